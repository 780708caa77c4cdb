"""The constructions of the paper's Table 1 that start from transition matrices."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from coherent.core.arrays import Bools, Floats, Sparse
from coherent.core.errors import InputError
from coherent.discretisation.boxes import box_nodes, carried_nodes, reciprocal, report_loss
from coherent.discretisation.nodes import Nodes
from coherent.discretisation.pieces import strays
from coherent.discretisation.transport import Transport
from coherent.operators.base import Boundary, Operator
from coherent.operators.problems import Chain, Cocycle, Reversible, Singular

#: Above this share of lost mass, the leading value is no longer taken to be 1.
OPEN_SHARE = 0.01


def ulam_operator(source: Nodes | Transport) -> Operator:
    """Construction 5: finite-time coherent sets, from singular vectors (see `Singular`)."""
    nodes = source if isinstance(source, Nodes) else carried_nodes(source)
    matrix = source.transitions if isinstance(source, Nodes) else source.matrix
    if matrix is None:
        raise InputError("This operator needs nodes that are boxes.", "nodes.type")
    return Operator("markov", _boundary(nodes.lost), Singular(matrix, nodes.weights), nodes)


def almost_invariant_operator(transport: Transport) -> Operator:
    """Construction 1: left eigenvectors vP = λv, as densities with respect to the mass."""
    nodes, live, matrix = _autonomous(transport, transport.mass)
    expand = sparse.diags_array(reciprocal(nodes.weights)) @ selection(live)
    boundary = _boundary(report_loss(nodes.weights[live], matrix))
    return Operator("markov", boundary, Chain(matrix.T.tocsr(), expand), nodes)


def basin_operator(transport: Transport, holes: Bools | None = None) -> Operator:
    """Construction 3: right eigenvectors Pu = λu of an open system.

    Mass is lost where it leaves the states or enters one of the ``holes``. A vector with λ near
    1 is nearly constant on the states whose mass has the same fate.
    """
    mass = transport.mass if holes is None else transport.mass * ~holes
    nodes, live, matrix = _autonomous(transport, mass)
    boundary = _boundary(report_loss(nodes.weights[live], matrix, expected=True))
    return Operator("markov", boundary, Chain(matrix, selection(live)), nodes)


def symmetrised_operator(transport: Transport) -> Operator:
    """Construction 4: right eigenvectors of (P + P̂)/2, where P̂ is P reversed in time.

    It is the reversible chain whose flux from i to j is (p_i P_ij + p_j P_ji)/2. Mass that
    leaves the states is not counted.
    """
    nodes, live, matrix = _autonomous(transport, transport.mass)
    report_loss(nodes.weights[live], matrix)
    flux = selection(live) @ sparse.diags_array(nodes.weights[live]) @ matrix @ selection(live).T
    return Operator("markov", "neumann", Reversible((flux + flux.T).tocsr() / 2), nodes)


def oseledets_operator(
    past: Sequence[Transport], future: Sequence[Transport], nodes: Nodes | None = None
) -> Operator:
    """Construction 7: Oseledets vectors at the time between the ``past`` and ``future`` steps.

    They are the left singular vectors of the product of all the steps, pushed forward through
    the past (Froyland, Lloyd and Santitissadeekorn 2010). ``nodes`` may bring later frames.
    """
    present, count = future[0], len(future[0].mass)
    steps = tuple(step.matrix[:, :count] for step in (*past, *future))
    boundary = _boundary(report_loss(present.mass, steps[len(past)]))
    if nodes is None:
        nodes = box_nodes(present.mass, present)
    return Operator("markov", boundary, Cocycle(steps, [*past, present][0].mass, len(past)), nodes)


def selection(live: Bools) -> Sparse:
    """The matrix (node, unknown) that puts one unknown at each live node."""
    return sparse.eye_array(len(live), format="csr")[:, np.flatnonzero(live)]


def _autonomous(transport: Transport, mass: Floats) -> tuple[Nodes, Bools, Sparse]:
    """The nodes of a chain whose sets stay in place, which take part, and the matrix on these."""
    matrix = transport.matrix[:, : len(mass)]
    inside = sparse.diags_array(1.0 * (mass > 0))
    live = mass > 0
    live &= ~strays(inside @ matrix @ inside, live)
    nodes = box_nodes(mass * live, transport)
    step = float(abs(transport.times[-1] - transport.times[0]))
    return replace(nodes, transitions=matrix, step=step), live, matrix[live][:, live]


def _boundary(lost: float) -> Boundary:
    return "dirichlet" if lost > OPEN_SHARE else "neumann"
