"""Carry tracers with a flow."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from numba.extending import is_jitted
from numpy.typing import ArrayLike

from coherent.core.arrays import Bools, Floats, Ints
from coherent.core.errors import InputError
from coherent.core.notices import progress
from coherent.core.parallel import checkpoint, chunks, spread
from coherent.flows.base import Flow
from coherent.flows.motion import DiscreteMap, Motion, motion_of
from coherent.flows.series import MARGIN, SampledFlow, stops_between
from coherent.flows.stochastic import StochasticFlow
from coherent.trajectories.base import Status, Trajectories
from coherent.trajectories.losses import report_failures, report_outages
from coherent.trajectories.stepper import Advanced, Control, integrate

#: The most tracers in one piece of work. Fewer still make several pieces, down to `_LEAST_BATCH`.
BATCH, _LEAST_BATCH = 8192, 1000

_TASK = "Advecting tracers"

#: Yields each time that is reached, and the positions (tracer, axis) then.
Snapshots: TypeAlias = Iterator[tuple[float, Floats]]


@dataclass(eq=False)
class _Tracers:
    """The tracers under way. Those that are lost have a position of NaN."""

    points: Floats
    steps: Floats
    status: Ints
    control: Control
    #: The times of the fields in whose missing values some were lost.
    outages: set[float] = field(default_factory=set)

    @property
    def active(self) -> Ints:
        return np.flatnonzero(self.status == Status.ACTIVE)

    def lose(self, lost: Ints, status: Ints | Status) -> None:
        self.points[lost] = np.nan
        self.status[lost] = status


def advect(
    flow: Flow, points: ArrayLike, times: ArrayLike, *, rtol: float = 1e-6, atol: float = 1e-8
) -> Trajectories:
    """Carry tracers with a flow, by the adaptive Dormand-Prince method.

    Parameters
    ----------
    flow
        From `make_flow`, or your own.
    points : (tracer, axis)
        Where the tracers are at the first time.
    times
        Ascending, or descending to go back in time.
    rtol, atol
        Each step of each tracer keeps its error within ``atol + rtol * length``, in coordinates,
        where the length is one of the flow, such as a jet's width or ten grid cells.

    Returns
    -------
    Trajectories
        Positions are NaN once a tracer is lost, and throughout if it starts on land or outside
        the data.

    Raises
    ------
    ComputationError
        If the integration fails for most tracers. If it fails for a few, they get the status
        ``FAILED``, with a warning. Losing tracers where values are missing is a warning too.

    References
    ----------
    J. R. Dormand and P. J. Prince, J. Comput. Appl. Math. 6 (1980) 19-26,
    https://doi.org/10.1016/0771-050X(80)90013-3

    Examples
    --------
    >>> import coherent
    >>> flow = coherent.make_flow("double_gyre")
    >>> points = coherent.regular_grid(flow.scene.geometry, ((0, 2), (0, 1)), (40, 20))
    >>> tracers = coherent.advect(flow, points, [0, 0.5, 1])
    >>> tracers.positions.shape
    (3, 800, 2)
    """
    points, times = np.array(points, dtype=float), np.array(times, dtype=float)
    _check(flow, points, times)
    if not (rtol >= 0 and atol >= 0 and 0 < rtol + atol < np.inf):
        raise InputError("rtol and atol cannot be negative, or both zero.", "integrator.rtol")
    flow = flow.during(times[0], times[-1])
    scene = replace(flow.scene, geometry=flow.scene.geometry.centred_on(points))
    tracers = _release(flow, points, times, rtol, atol)
    positions = np.full((len(times), *points.shape), np.nan)
    rows = {time: row for row, time in enumerate(times.tolist())}
    for time, reached in _move(flow, tracers, times, _TASK):
        if time in rows:
            positions[rows[time]] = scene.geometry.wrap(reached)
    report_failures(tracers.status, np.isfinite(positions[0, :, 0]))
    report_outages(tracers.outages, scene.clock)
    return Trajectories(times, positions, scene, tracers.status, flow.open_edges)


def in_legs(
    flow: Flow, points: Floats, times: Floats, rtol: float
) -> Iterator[tuple[float, Floats, np.ndarray]]:
    """Carry tracers from each time to the next. The caller may move those that are yielded.

    Each tracer keeps the length of its step from leg to leg, which `advect` would have to find
    again. Coordinates are not wrapped, and only the `Status` that comes with them tells of losses.
    """
    tracers = _release(flow, np.array(points, dtype=float), times, rtol, 0.0)
    for leg in pairwise(times):
        for _ in _move(flow, tracers, np.array(leg), None):
            pass
        yield leg[1], tracers.points, tracers.status


def _release(flow: Flow, points: Floats, times: Floats, rtol: float, atol: float) -> _Tracers:
    # Through a calm spell the step would grow without bound, and could jump over what follows.
    control = Control(rtol, atol, longest=abs(times[-1] - times[0]) / 10)
    first_steps = np.full(len(points), control.longest / 100)
    tracers = _Tracers(points, first_steps, np.zeros(len(points), np.int8), control)
    tracers.lose(np.flatnonzero(~np.isfinite(points).all(axis=1)), Status.LEFT_DATA)
    tracers.lose(np.flatnonzero(flow.scene.on_land(points)), Status.BEACHED)
    return tracers


def _check(flow: Flow, points: Floats, times: Floats) -> None:
    dim = flow.scene.geometry.dim
    if points.ndim != 2 or points.shape[1] != dim:
        raise InputError(f"The points must have the shape (tracer, {dim}), not {points.shape}.")
    if times.ndim != 1 or not times.size or not np.isfinite(times).all():
        raise InputError("The times must be a list of finite numbers.", "time")
    if not ((np.diff(times) > 0).all() or (np.diff(times) < 0).all()):
        raise InputError("The times must ascend or descend, with none repeated.", "time")
    flow.check_times(times[0], times[-1])
    flow.check_points(points)


def _move(flow: Flow, tracers: _Tracers, times: Floats, task: str | None) -> Snapshots:
    """Move the tracers through the times. The first that it yields is ``times[0]``."""
    if isinstance(flow, StochasticFlow):
        return _diffuse(flow, tracers, times, task)
    if isinstance(flow, DiscreteMap):
        return _iterate(flow, tracers, times)
    if flow.sampled:
        return _stream(flow.sampled, tracers, times, task)
    if field := flow.velocity_field:
        motion, active = motion_of(field, times[0], tracers.points), tracers.active
        advanced = _integrate(motion, tracers, active, times, np.ones(len(times), bool), task)
        return _arrive(tracers, active, advanced, times, Status.LEFT_DATA)
    raise InputError(
        "This flow has no velocity with which to carry new tracers. Choose an operator that "
        "works from its trajectories, such as dynamic_laplacian.",
        "operator.type",
    )


def _stream(flow: SampledFlow, tracers: _Tracers, times: Floats, task: str | None) -> Snapshots:
    """Go a few fields at a time, holding of a grid only the part around the tracers."""
    now, end, margin = times[0], times[-1], MARGIN
    while (active := tracers.active).size:
        local = flow.local_flow(now, end, tracers.points[active], margin)
        stops = stops_between(now, times, local.times)
        kept = np.isin(stops, times)
        kept[-1] = True
        active = active[local.order(tracers.points[active])]
        advanced = _integrate(local.motion, tracers, active, stops, kept, None)
        gone = np.isnan(advanced.positions[-1, :, 0])
        lost = advanced.last[gone]
        if local.cuts_off(lost):
            margin *= 2
            continue
        dates = local.outages(lost, advanced.times[gone], -1 if end < now else 1)
        tracers.outages.update(dates[np.isfinite(dates)].tolist())
        fates = np.where(local.ashore(lost) & np.isnan(dates), Status.BEACHED, Status.LEFT_DATA)
        for time, reached in _arrive(tracers, active, advanced, stops[kept], fates):
            if time != now or time == times[0]:
                yield time, reached
        now = stops[-1]
        if now == end:
            break
        if task:
            progress(task, abs(now - times[0]), abs(end - times[0]))
    if task:
        progress(task, 1, 1)


def _integrate(
    motion: Motion, tracers: _Tracers, active: Ints, stops: Floats, kept: Bools, task: str | None
) -> Advanced:
    """The active tracers' positions at the kept stops. ``tracers`` is not changed."""
    points, steps = tracers.points[active], tracers.steps[active]
    if len(stops) == 1 or not len(points):
        inside = np.isfinite(motion(stops[0], points)).all(axis=1, keepdims=True)
        positions = np.tile(np.where(inside, points, np.nan), (kept.sum(), 1, 1))
        now, failed = np.full(len(points), stops[0]), np.zeros(len(points), dtype=bool)
        return Advanced(positions, points, steps, now, failed)
    pieces = min(4 * math.ceil(len(points) / (4 * BATCH)), math.ceil(len(points) / _LEAST_BATCH))
    size = BATCH if not is_jitted(motion.rate) else min(BATCH, math.ceil(len(points) / pieces))
    batches = [(points[batch], steps[batch]) for batch in chunks(len(points), size)]
    parts = spread(_integrate_batch, (motion, stops, kept, tracers.control), batches, task)
    return Advanced(
        np.concatenate([part.positions for part in parts], axis=1),
        np.concatenate([part.last for part in parts]),
        np.concatenate([part.steps for part in parts]),
        np.concatenate([part.times for part in parts]),
        np.concatenate([part.failed for part in parts]),
    )


def _integrate_batch(
    shared: tuple[Motion, Floats, Bools, Control], batch: tuple[Floats, Floats]
) -> Advanced:
    motion, stops, kept, control = shared
    return integrate(motion, batch[0], stops, batch[1], control, kept)


def _arrive(
    tracers: _Tracers, active: Ints, advanced: Advanced, stops: Floats, fates: Ints | Status
) -> Snapshots:
    for time, positions in zip(stops.tolist(), advanced.positions, strict=True):
        tracers.points[active] = positions
        yield time, tracers.points
    tracers.steps[active] = advanced.steps
    tracers.lose(active[np.isnan(advanced.positions[-1, :, 0])], fates)
    tracers.lose(active[advanced.failed], Status.FAILED)


def _whole(times: Floats) -> Ints:
    whole: Ints = np.rint(times).astype(int)
    if np.abs(times - whole).max() > 1e-9:
        raise InputError(
            f"A discrete map has whole times only, not {times[np.abs(times - whole).argmax()]:g}. "
            "Make time.start, time.duration and time.step whole numbers.",
            "time.step",
        )
    return whole


def _iterate(flow: DiscreteMap, tracers: _Tracers, times: Floats) -> Snapshots:
    yield times[0], tracers.points
    for (start, end), time in zip(pairwise(_whole(times).tolist()), times[1:], strict=True):
        apply, direction = (flow.forward, 1) if end > start else (flow.backward, -1)
        for now in range(start, end, direction):
            checkpoint()
            if (active := tracers.active).size:
                images = apply(now, flow.scene.geometry.wrap(tracers.points[active]))
                tracers.points[active] = images
                tracers.lose(active[~np.isfinite(images).all(axis=1)], Status.LEFT_DATA)
        yield time, tracers.points


def _diffuse(flow: StochasticFlow, tracers: _Tracers, times: Floats, task: str | None) -> Snapshots:
    """Kick in the middle of each step (Strang's splitting), or after each iterate of a map."""
    streams = flow.streams(tracers.points)
    discrete = flow.discrete
    step = 1.0 if discrete else flow.step or np.ptp(times) / 100
    instants = _whole(times) if discrete else times

    def carry(start: float, end: float) -> None:
        for _ in _move(flow.flow, tracers, np.array([start, end]), None):
            pass

    yield from _move(flow.flow, tracers, times[:1], None)
    for (now, end), time in zip(pairwise(instants), times[1:], strict=True):
        count = max(1, int(np.ceil(abs(end - now) / step - 1e-9)))
        for before, after in pairwise(np.linspace(now, end, count + 1)):
            instant = after if discrete else (before + after) / 2
            carry(now, instant)
            now, active = instant, tracers.active
            tracers.points[active] = flow.kick(
                tracers.points[active], streams[active], before, after
            )
            if task:
                progress(task, abs(after - times[0]), abs(times[-1] - times[0]))
        if now != end:
            carry(now, end)
        yield time, tracers.points
