"""Tiny closed classes of a chain: a few states that mass enters and never leaves."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from coherent.core.arrays import Bools, Floats, Sparse
from coherent.discretisation.boxes import reciprocal
from coherent.discretisation.pieces import STRAY_SIZE
from coherent.discretisation.transport import Transport

#: A class that loses more than this share of its mass in a step does not outrank the true sets.
_LEAKY = 0.1


def traps(transitions: Sparse, mass: Floats) -> Bools:
    """The states in closed classes that are as small as strays, but that others lead into.

    Each class has an eigenvalue of 1, and so outranks every true set. It may be an attractor, or
    just a box in which the only drifter died.
    """
    live = np.flatnonzero(mass > 0)
    matrix = transitions[live][:, live]
    count, classes = connected_components(matrix > 0, connection="strong")
    start, end = (classes[states] for states in matrix.nonzero())
    closed = np.bincount(start[start != end], minlength=count) == 0
    entered = np.bincount(end[start != end], minlength=count) > 0
    sizes = np.bincount(classes)
    lasting = np.bincount(classes, matrix.sum(axis=1)) >= (1 - _LEAKY) * sizes
    tiny = sizes <= min(STRAY_SIZE, len(live) / 100)
    trapped = np.zeros(len(mass), bool)
    trapped[live] = (tiny & closed & entered & lasting)[classes]
    return trapped


def without_traps(transport: Transport, trapped: Bools) -> Transport:
    """The chain in which no move ends in a trap: each state's other moves take their share.

    As a loss, those moves would drain a whole province, and any small bay would outrank it.
    """
    before, after = transport.matrix, transport.matrix.multiply(~trapped).tocsr()
    scale = sparse.diags_array(before.sum(axis=1) * reciprocal(after.sum(axis=1)))
    return replace(transport, mass=transport.mass * ~trapped, matrices=((scale @ after).tocsr(),))
