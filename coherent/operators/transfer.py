"""The constructions of the paper's Table 1 that start from transition matrices."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from coherent.core.arrays import Bools, Floats, Ints, Sparse
from coherent.core.errors import InputError
from coherent.core.notices import note, warn
from coherent.core.parallel import parallel_map
from coherent.geometry.boxes import Boxes, positions_in
from coherent.geometry.scene import Scene
from coherent.operators.base import Boundary, Frame, Nodes, Operator
from coherent.operators.problems import Chain, Cocycle, Reversible, Singular
from coherent.operators.transport import Transport
from coherent.trajectories.base import Trajectories

#: Above this share of lost mass, the leading value is no longer taken to be 1.
OPEN_SHARE = 0.01
#: Above this share, the lost mass is worth a warning.
HEAVY_LOSS = 0.25
#: A cut-off piece is a stray if it has at most this many states, and the largest is 100 times it.
STRAY_SIZE = 4


def ulam_operator(transport: Transport, centres: Trajectories | None = None) -> Operator:
    """Construction 5: finite-time coherent sets, from singular vectors (see `Singular`).

    ``centres`` are the paths of the boxes' centres, if they are known.
    """
    matrix = transport.matrix
    boundary = _report_loss(transport.mass, matrix)
    mass = transport.mass * (matrix.sum(axis=1) > 0)
    flux = sparse.diags_array(mass) @ matrix
    mass = mass * ~strays(sparse.block_array([[None, flux], [flux.T, None]]), mass > 0)
    nodes = box_nodes(mass, transport.scene, transport.boxes, transport.keys, transport.times[0])
    if nodes.frames:
        later = parallel_map(lambda i: _frame(transport, mass, i), range(1, len(transport.times)))
        nodes = replace(nodes, frames=(*nodes.frames, *later))
    if nodes.frames or matrix.shape[0] == matrix.shape[1]:
        nodes = replace(nodes, transitions=matrix)
    if transport.boxes is not None:
        _report_boxes(transport, mass)
    if centres is not None:
        paths = nodes.scene.geometry.wrap(centres.positions)
        nodes = replace(nodes, trajectories=replace(centres, positions=paths, scene=nodes.scene))
    return Operator("markov", boundary, Singular(matrix, mass), nodes)


def almost_invariant_operator(transport: Transport) -> Operator:
    """Construction 1: left eigenvectors vP = λv, as densities with respect to the mass."""
    nodes, live, matrix = _autonomous(transport, transport.mass)
    expand = sparse.diags_array(reciprocal(nodes.weights)) @ selection(live)
    boundary = _report_loss(nodes.weights[live], matrix)
    return Operator("markov", boundary, Chain(matrix.T.tocsr(), expand), nodes)


def basin_operator(transport: Transport, holes: Bools | None = None) -> Operator:
    """Construction 3: right eigenvectors Pu = λu of an open system.

    Mass is lost where it leaves the states or enters one of the ``holes``. A vector with λ near
    1 is nearly constant on the states whose mass has the same fate.
    """
    mass = transport.mass if holes is None else transport.mass * ~holes
    nodes, live, matrix = _autonomous(transport, mass)
    boundary = _report_loss(nodes.weights[live], matrix, expected=True)
    return Operator("markov", boundary, Chain(matrix, selection(live)), nodes)


def symmetrised_operator(transport: Transport) -> Operator:
    """Construction 4: right eigenvectors of (P + P̂)/2, where P̂ is P reversed in time.

    It is the reversible chain whose flux from i to j is (p_i P_ij + p_j P_ji)/2. Mass that
    leaves the states is not counted.
    """
    nodes, live, matrix = _autonomous(transport, transport.mass)
    _report_loss(nodes.weights[live], matrix)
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
    boundary = _report_loss(present.mass, steps[len(past)])
    if nodes is None:
        nodes = box_nodes(
            present.mass, present.scene, present.boxes, present.keys, present.times[0]
        )
    return Operator("markov", boundary, Cocycle(steps, [*past, present][0].mass, len(past)), nodes)


def box_nodes(
    mass: Floats, scene: Scene, boxes: Boxes | None, keys: Sequence[Ints], time: float
) -> Nodes:
    """States at one time, on the mesh of their boxes' centres if they have boxes."""
    if boxes is None:
        return Nodes(mass, scene=scene)
    mesh, scene = boxes.mesh(keys[0], mass > 0), replace(scene, geometry=boxes.geometry)
    centres = Trajectories(np.array([time], float), mesh.points[None], scene)
    return Nodes(mass, len(boxes.shape), scene, (Frame(float(time), mesh),), centres)


def strays(links: Sparse, live: Bools) -> Bools:
    """The ``live`` nodes in tiny pieces that are cut off from the rest, and so seem coherent.

    The nodes are the first vertices of the graph ``links``.
    """
    pieces = connected_components(links > 0, directed=False)[1][: len(live)]
    sizes = np.bincount(pieces, live)
    stray = (sizes > 0) & (sizes <= min(STRAY_SIZE, sizes.max() / 100))
    if stray.any():
        note(f"{sizes[stray].sum():,.0f} nodes are cut off from the rest, and take no part.")
    if (count := np.count_nonzero(sizes[~stray])) > 1:
        note(f"The nodes fall into {count:,} pieces that exchange nothing.")
    return np.asarray(live & stray[pieces])


def selection(live: Bools) -> Sparse:
    """The matrix (node, unknown) that puts one unknown at each live node."""
    return sparse.eye_array(len(live), format="csr")[:, np.flatnonzero(live)]


def reciprocal(values: Floats) -> Floats:
    """1 / values, and 0 where they are 0."""
    return np.asarray(np.divide(1.0, values, out=np.zeros(len(values)), where=values > 0))


def _autonomous(transport: Transport, mass: Floats) -> tuple[Nodes, Bools, Sparse]:
    """The nodes of a chain whose sets stay in place, which take part, and the matrix on these."""
    matrix = transport.matrix[:, : len(mass)]
    inside = sparse.diags_array(1.0 * (mass > 0))
    live = mass > 0
    live &= ~strays(inside @ matrix @ inside, live)
    nodes = box_nodes(
        mass * live, transport.scene, transport.boxes, transport.keys, transport.times[0]
    )
    return replace(nodes, transitions=matrix), live, matrix[live][:, live]


def _frame(transport: Transport, mass: Floats, index: int) -> Frame:
    """The push-forward f ↦ (p f) P / q to one of the later times."""
    boxes, keys = transport.boxes, transport.keys[index]
    assert boxes is not None
    flux = (transport.matrices[index - 1].T @ sparse.diags_array(mass)).tocsr()
    arrived = flux.sum(axis=1)
    if not arrived.all():
        wet = ~transport.scene.on_land(boxes.points(keys))
        flux = _gap_filler(boxes, keys, arrived > 0, wet) @ flux
    totals = flux.sum(axis=1)
    carry = (sparse.diags_array(reciprocal(totals)) @ flux).tocsr()
    return Frame(float(transport.times[index]), boxes.mesh(keys, totals > 0), carry, arrived)


def _gap_filler(boxes: Boxes, keys: Ints, reached: Bools, wet: Bools) -> Sparse:
    """The identity, except that a box that the points missed by chance pools its neighbours.

    Otherwise each such box would be a hole in a set's image, and add to its boundary.
    """
    empty = np.flatnonzero(~reached & wet)
    steps = [(axis, step) for axis in range(len(boxes.shape)) for step in (-1, 1)]
    around = np.array([positions_in(keys, boxes.neighbours(keys[empty], *s)) for s in steps])
    filled = (around >= 0) & reached[around]
    filled &= filled.sum(axis=0) > len(boxes.shape)
    pairs = (empty[np.nonzero(filled)[1]], around[filled])
    pooling = sparse.csr_array((np.ones(filled.sum()), pairs), shape=(len(keys),) * 2)
    return sparse.eye_array(len(keys), format="csr") + pooling


def _report_loss(mass: Floats, matrix: Sparse, expected: bool = False) -> Boundary:
    kept = float(mass @ matrix.sum(axis=1))
    if not kept > 0:
        raise InputError(
            "All the mass is lost before the end. Shorten the time, or move the domain.",
            "time.duration",
        )
    lost = 1 - kept / mass.sum()
    if lost > HEAVY_LOSS and not expected:
        warn(
            f"{lost:.0%} of the mass is lost on the way, and sets are found only in the rest. "
            "Shorten time.duration, or move the domain."
        )
    elif lost > 1e-9:
        note(f"{100 * lost:.2g}% of the mass is lost on the way.")
    return "dirichlet" if lost > OPEN_SHARE else "neumann"


def _report_boxes(transport: Transport, mass: Floats) -> None:
    count, live = len(mass), mass > 0
    arrived = mass @ transport.matrix
    if (ratio := mass.max() / mass[live].min()) > 1.001:
        note(f"The boxes are unequal: the largest has {ratio:.3g} times the smallest one's mass.")
    if not live.all():
        note(f"{np.sum(~live):,} of {count:,} boxes start empty or lose all their mass.")
    if missed := np.sum(live & (arrived[:count] == 0)):
        note(f"{missed:,} of {count:,} boxes receive no mass.")
    if outside := np.count_nonzero(arrived[count:]):
        share = 100 * arrived[count:].sum() / mass.sum()
        note(f"{share:.2g}% of the mass ends outside the domain, in {outside:,} more boxes.")
