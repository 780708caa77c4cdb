"""How mass moves between the sets of a transfer operator, and how long it stays in each."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.sparse.linalg import bicgstab, spsolve

from coherent.core.arrays import Floats, Ints, Sparse
from coherent.discretisation.nodes import Nodes

#: A state that keeps all but this share of its mass in its set leaks only by rounding.
_ROUNDING = 1e-12


def connectivity(nodes: Nodes, labels: Ints, final_labels: Ints) -> Floats:
    """The share (label, label) of each set's mass that ends in each. Label 0 is no set.

    What a row lacks of 1 is lost.
    """
    assert nodes.transitions is not None
    count, moves = int(labels.max(initial=0)) + 1, nodes.transitions.tocoo()
    pairs = labels[moves.row].astype(np.int64) * count + final_labels[moves.col]
    flux = np.bincount(pairs, nodes.weights[moves.row] * moves.data, count**2)
    mass = np.bincount(labels, nodes.weights, count)
    return np.asarray(flux.reshape(count, count) / np.where(mass > 0, mass, 1.0)[:, None])


def residence_steps(transitions: Sparse, mass: Floats, members: Ints) -> float:
    """The mean number of steps until a set's mass first leaves it, or is lost.

    With Q the transitions within the set, each state's mean τ solves (I − Q)τ = 1. It is
    infinite if some mass never leaves.
    """
    within = sparse.csr_array(transitions[members][:, members])
    within.eliminate_zeros()
    leaks = np.flatnonzero(within.sum(axis=1) < 1 - _ROUNDING)
    if len(leaks) == 0 or np.isinf(dijkstra(within.T, indices=leaks, min_only=True)).any():
        return np.inf
    system, ones = sparse.eye_array(len(members), format="csr") - within, np.ones(len(members))
    # A chaotic flow's factors fill in, so they are only the last resort.
    with np.errstate(all="ignore"):
        steps = bicgstab(system, ones, rtol=1e-10, maxiter=2000)[0]
        if not np.abs(system @ steps - 1).max() < 1e-6:
            steps = spsolve(system, ones)
    return float(np.average(steps, weights=mass[members]))
