"""Where the mass of each box goes: Ulam's transition matrices, from a flow or from tracers."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np
from scipy import sparse

from coherent.core.arrays import Floats, Ints, Sparse
from coherent.core.errors import InputError
from coherent.core.notices import detail, progress, warn
from coherent.core.parallel import chunks, parallel_map
from coherent.core.wording import counted
from coherent.geometry.boxes import NOWHERE, Boxes, lattice, positions_in
from coherent.geometry.scene import Scene
from coherent.trajectories.base import Advect, Status, Trajectories

#: The positions that are held at once, over all times.
BATCH_POSITIONS = 4_000_000
#: With fewer tracers in the typical box, the matrix is mostly sampling noise.
FEW_TRACERS = 4


@dataclass(frozen=True, eq=False)
class Transport:
    """The mass of some states, and where it is at later times.

    Attributes
    ----------
    mass : (state,)
        Zero for a state that takes no part, such as a box on land.
    matrices : (state, end state) each
        For each time but the first, the share of a state's mass that is in each end state.
        What a row lacks of 1 was lost.
    boxes, keys
        The grid, if there is one, and for each time the box of each state. End states begin
        with the states themselves, and go on with the boxes outside that an open flow reaches.
    stationary
        Whether a loaded matrix seems to be one step of a chain that repeats, as that of pooled
        drifters is, and not the whole of a window.
    """

    mass: Floats
    matrices: tuple[Sparse, ...]
    times: Floats = field(default_factory=lambda: np.arange(2.0))
    scene: Scene = field(default_factory=Scene)
    boxes: Boxes | None = None
    keys: tuple[Ints, ...] = ()
    stationary: bool = False

    @property
    def matrix(self) -> Sparse:
        """The transitions from the first time to the last."""
        return self.matrices[-1]


def sample_flow(
    advect: Advect,
    boxes: Boxes,
    times: Floats,
    scene: Scene | None = None,
    points_per_side: int = 4,
    diffusion: float = 0.0,
    seed: int = 0,
) -> Transport:
    """Ulam's estimate P_ij = m(B_i ∩ T⁻¹B_j) / m(B_i), from a lattice of points in each box.

    Points on land have no mass. With ``diffusion``, each point also jumps to a random place
    within that distance before it is carried, and again after.
    """
    scene = scene or Scene(boxes.geometry)
    fractions = lattice(points_per_side, len(boxes.shape))
    mass = np.zeros(boxes.count)
    tallies: list[list[_Tally]] = [[] for _ in times[1:]]
    size = max(1, BATCH_POSITIONS // (len(fractions) * max(len(times), 8)))

    def tally(index: int, start: Ints, shares: Floats, positions: Floats) -> "_Tally":
        jumped = _jump(positions, boxes, scene, diffusion, (seed, int(start[0]), index))
        return _tally(start, boxes.locate(jumped), shares)

    for batch in chunks(boxes.count, size):
        keys = boxes.keys[batch]
        points = boxes.points(keys, fractions).swapaxes(0, 1)
        density = boxes.geometry.scale(points).prod(axis=-1)
        water = ~scene.on_land(points)
        masses = (density * boxes.measures(keys)[:, None] / density.sum(axis=1)[:, None])[water]
        start = keys[np.nonzero(water)[0]]
        if len(start):
            mass += np.bincount(start, masses, boxes.count)
            first = _jump(points[water], boxes, scene, diffusion, (seed, int(start[0]), 0))
            paths = advect(first, times).positions
            work = [(i, start, masses / mass[start], paths[i]) for i in range(1, len(times))]
            for parts, part in zip(tallies, parallel_map(lambda w: tally(*w), work), strict=True):
                parts.append(part)
        progress("Carrying the boxes", batch.stop, boxes.count)
    if not mass.any():
        raise InputError("Every box is on land. Move the domain.", "domain")
    return _assemble(boxes, mass, tallies, times, scene)


def count_tracers(tracers: Trajectories, boxes: Boxes, diffusion: float = 0.0) -> Transport:
    """Ulam's estimate from the tracers that are in each box at the first time.

    A tracer that beached or left the data is lost mass. One that was merely not observed at some
    time does not count at that time.
    """
    tallies = [[_tracer_tally(tracers, boxes, [(0, i)], diffusion)] for i in _later(tracers)]
    return _from_counts(tracers, boxes, tallies, tracers.times)


def count_steps(tracers: Trajectories, boxes: Boxes, diffusion: float = 0.0) -> Transport:
    """Like `count_tracers` for one time step, with the moves of all steps counted together."""
    steps = [(i - 1, i) for i in _later(tracers)]
    tally = _tracer_tally(tracers, boxes, steps, diffusion)
    return _from_counts(tracers, boxes, [[tally]], tracers.times[:2])


def mean_step(steps: Sequence[Transport]) -> Transport:
    """The mean of some steps' transitions among the same boxes. What leaves them is lost."""
    first, count = steps[0], len(steps[0].mass)
    matrix = sum(step.matrix[:, :count] for step in steps) / len(steps)
    return replace(first, matrices=(matrix,), times=first.times[[0, -1]], keys=first.keys[:1] * 2)


#: Start boxes, the keys of end boxes, and the summed weight of the points that join each pair.
_Tally: TypeAlias = tuple[Ints, Ints, Floats]


def _tally(start: Ints, end: Ints, weights: Floats) -> _Tally:
    keys, columns = np.unique(end, return_inverse=True)
    shape = (start.max(initial=0) + 1, max(len(keys), 1))
    summed = sparse.csr_array((weights, (start, columns)), shape=shape).tocoo()
    return summed.row.astype(np.int32), keys[summed.col], summed.data


def _assemble(
    boxes: Boxes, mass: Floats, tallies: list[list[_Tally]], times: Floats, scene: Scene
) -> Transport:
    matrices, keys = [], [boxes.keys]
    while tallies:  # each time's tallies are freed as its matrix is made
        start, end, shares = map(np.concatenate, zip(*tallies.pop(0), strict=True))
        keys.append(np.concatenate([boxes.keys, np.unique(end[end >= boxes.count])]))
        arrived = end != NOWHERE
        places = (start[arrived], positions_in(keys[-1], end[arrived]).astype(np.int32))
        matrices.append(sparse.csr_array((shares[arrived], places), (boxes.count, len(keys[-1]))))
    scene = replace(scene, geometry=boxes.geometry)
    return Transport(mass, tuple(matrices), np.asarray(times, float), scene, boxes, tuple(keys))


def _jump(points: Floats, boxes: Boxes, scene: Scene, radius: float, seed: Sequence[int]) -> Floats:
    """Move each point at random within a ball.

    A jump onto land or across the grid's edge is not made. That keeps a uniform density uniform,
    and a closed domain closed.
    """
    if radius == 0:
        return points
    random = np.random.default_rng(seed)
    offsets = random.standard_normal(points.shape)
    lengths = radius * random.random((len(points), 1)) ** (1 / points.shape[1])
    offsets *= lengths / np.linalg.norm(offsets, axis=1, keepdims=True)
    moved = boxes.geometry.wrap(boxes.geometry.move(points, offsets))
    crossed = (boxes.locate(moved) < boxes.count) != (boxes.locate(points) < boxes.count)
    return np.where((crossed | scene.on_land(moved))[:, None], points, moved)


def _later(tracers: Trajectories) -> range:
    return range(1, len(tracers.times))


def _tracer_tally(
    tracers: Trajectories, boxes: Boxes, pairs: Sequence[tuple[int, int]], diffusion: float
) -> _Tally:
    """Count the moves between each pair of time indices."""
    starts, ends = [], []
    for first, last in pairs:
        start, end = (
            boxes.locate(_jump(tracers.positions[i], boxes, tracers.scene, diffusion, (i, side)))
            for side, i in enumerate((first, last))
        )
        lost = (tracers.status != Status.ACTIVE) & (end == NOWHERE)
        lost[lost] = np.isnan(tracers.positions[last:, lost, 0]).all(axis=0)
        counted = (start != NOWHERE) & (start < boxes.count) & ((end != NOWHERE) | lost)
        starts.append(start[counted])
        ends.append(end[counted])
    start, end = np.concatenate(starts), np.concatenate(ends)
    return _tally(start, end, np.ones(len(start)))


def _from_counts(
    tracers: Trajectories, boxes: Boxes, tallies: list[list[_Tally]], times: Floats
) -> Transport:
    for [(start, _, weights)] in tallies:
        counts = np.bincount(start, weights, boxes.count)
        weights /= counts[start]
    if not counts.any():
        raise InputError(
            "No tracer is seen in the domain at one end of the time span and again at the other. "
            "Shorten the time, or move the domain.",
            "time.duration",
        )
    typical = np.median(counts[counts > 0])
    detail(
        f"The typical box has {counted(typical, 'tracer(s)')}, and "
        f"{counted(np.sum(counts == 0), 'box(es) has|have none')}."
    )
    if typical < FEW_TRACERS:
        warn(
            f"With {typical:g} tracers in the typical box, the transition matrix is mostly noise. "
            "Lower domain.shape, or choose operator.type: diffusion_map."
        )
    mass = boxes.measures(boxes.keys) * (counts > 0)
    return _assemble(boxes, mass, tallies, times, tracers.scene)
