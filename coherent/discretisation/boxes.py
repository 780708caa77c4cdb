"""Boxes as nodes: the mesh of their centres, and the push-forward to each later time."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from coherent.core.arrays import Bools, Floats, Ints, Sparse
from coherent.core.errors import InputError
from coherent.core.notices import Silence, detail, listening, note, warn
from coherent.core.parallel import parallel_map
from coherent.core.wording import counted
from coherent.discretisation.nodes import Frame, Nodes
from coherent.discretisation.pieces import strays
from coherent.discretisation.transport import Transport
from coherent.geometry.boxes import Boxes, positions_in
from coherent.trajectories.base import Advect, Trajectories

#: Above this share, the lost mass is worth a warning.
HEAVY_LOSS = 0.25


def carried_nodes(transport: Transport, centres: Trajectories | None = None) -> Nodes:
    """The states of a transport, with a frame for each of its times if they have boxes.

    ``centres`` are the paths of the boxes' centres, if they are known.
    """
    matrix = transport.matrix
    lost = report_loss(transport.mass, matrix)
    mass = transport.mass * (matrix.sum(axis=1) > 0)
    flux = sparse.diags_array(mass) @ matrix
    mass = mass * ~strays(sparse.block_array([[None, flux], [flux.T, None]]), mass > 0)
    nodes = replace(box_nodes(mass, transport), lost=lost)
    if nodes.frames:
        later = parallel_map(lambda i: _frame(transport, mass, i), range(1, len(transport.times)))
        nodes = replace(nodes, frames=(*nodes.frames, *later))
        _report_boxes(transport, mass)
    if nodes.frames or matrix.shape[0] == matrix.shape[1]:
        nodes = replace(nodes, transitions=matrix)
    if centres is not None:
        paths = nodes.scene.geometry.wrap(centres.positions)
        nodes = replace(nodes, trajectories=replace(centres, positions=paths, scene=nodes.scene))
    return nodes


def box_nodes(mass: Floats, transport: Transport) -> Nodes:
    """A transport's states at its first time, on the mesh of their boxes' centres if any."""
    boxes, time = transport.boxes, float(transport.times[0])
    if boxes is None:
        return Nodes(mass, scene=transport.scene)
    mesh = boxes.mesh(transport.keys[0], mass > 0)
    scene = replace(transport.scene, geometry=boxes.geometry)
    centres = Trajectories(np.array([time]), mesh.points[None], scene)
    return Nodes(mass, len(boxes.shape), scene, (Frame(time, mesh),), centres, boxes=boxes)


def reciprocal(values: Floats) -> Floats:
    """1 / values, and 0 where they are 0."""
    return np.asarray(np.divide(1.0, values, out=np.zeros(len(values)), where=values > 0))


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


def report_loss(mass: Floats, matrix: Sparse, expected: bool = False) -> float:
    """Say what share of the mass is lost on the way, and return it."""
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
    return float(lost)


def _report_boxes(transport: Transport, mass: Floats) -> None:
    count, live = len(mass), mass > 0
    arrived = mass @ transport.matrix
    if (ratio := mass.max() / mass[live].min()) > 1.001:
        note(f"The boxes are unequal: the largest has {ratio:.3g} times the smallest one's mass.")
    if not live.all():
        detail(
            counted(
                np.sum(~live),
                f"of {count:,} boxes starts|start empty or loses|lose all its|their mass.",
            )
        )
    if missed := np.sum(live & (arrived[:count] == 0)):
        detail(counted(missed, f"of {count:,} boxes receives|receive no mass."))
    if outside := np.count_nonzero(arrived[count:]):
        share = 100 * arrived[count:].sum() / mass.sum()
        note(
            f"{share:.2g}% of the mass ends outside the domain, in "
            f"{counted(outside, 'more box(es)')}."
        )


def nodes_with_centres(transport: Transport, boxes: Boxes, advect: Advect, times: Floats) -> Nodes:
    """`carried_nodes`, with the paths of the boxes' centres."""
    with listening(Silence()):  # the lost mass is reported for the boxes as a whole
        centres = advect(boxes.points(boxes.keys), times)
    return carried_nodes(transport, centres)
