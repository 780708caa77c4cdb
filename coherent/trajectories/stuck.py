"""Tracers that stop for good and go on being written, as models and grounded drifters do."""

from typing import Literal, TypeAlias

import numpy as np

from coherent.core.arrays import Bools, Floats, Ints
from coherent.geometry.index import PointIndex
from coherent.geometry.spaces import Geometry

#: ``abrupt`` takes only a dead stop from full speed. In a closed box a tracer may also rest, or
#: creep along a wall into a corner, and still be fluid. ``any`` takes those too.
Stops: TypeAlias = Literal["abrupt", "any"]

# A tracer is still while it keeps within this share of one of its usual steps from its last place.
_STILL = 0.05
# The intervals that it takes to show a dead stop, and one with creep or a receiver's jitter.
_DEAD_STEPS, _STILL_STEPS = 2, 5
# Positions are rounded, so a stop shows only if the tracer would have gone this many roundings.
_ROUNDINGS = 10


def stopping_fixes(
    starts: Ints, times: Floats, positions: Floats, geometry: Geometry, stops: Stops, least: float
) -> Ints:
    """The fix at which each tracer stops for good.

    Parameters
    ----------
    starts, times, positions
        The fixes by tracer and time. Those of tracer i are ``starts[i]:starts[i + 1]``.
    geometry
        Measures the steps.
    stops
        Which stops count.
    least
        How long a tracer that creeps or jitters must stay in one place.

    Returns
    -------
    ndarray
        An index into the fixes for each tracer, or -1 if it does not stop.
    """
    first, last = starts[:-1], starts[1:] - 1
    steps = np.append(0.0, geometry.distance(positions[:-1], positions[1:]))
    steps[1:][(positions[:-1] == positions[1:]).all(axis=1)] = 0
    steps[first] = 0
    intervals = np.diff(times, prepend=np.inf)
    intervals[first] = np.nan
    if steps.any():  # a step across a gap is many steps
        steps *= np.fmin(1, np.nanmedian(intervals) / intervals)
    path = np.add.reduceat(steps, first)
    moved = path > 0
    if not moved.any():
        return np.full(len(first), -1)
    # Weighted by length, so that the stop itself does not count; capped, against a wild fix.
    usual = np.add.reduceat(steps**2, first) / np.where(moved, path, 1)
    usual = np.minimum(usual, np.median(usual[moved]))

    stop = _last_where(steps > 0, first)
    rounding = _rounding(positions, steps)
    dead = (last - stop >= _DEAD_STEPS) & (usual * (last - stop) > _ROUNDINGS * rounding)
    if stops == "abrupt":
        before = np.maximum(steps[stop], steps[np.maximum(stop - 1, first)])
        dead &= (before > _STILL * usual) & (last - stop > _longest_pause(steps, starts))
        return np.where(dead, stop, -1)

    sizes = np.diff(starts)
    away = geometry.distance(positions, np.repeat(positions[last], sizes, axis=0))
    arrival = np.minimum(_last_where(away > np.repeat(_STILL * usual, sizes), first) + 1, last)
    still = moved & (last - arrival >= _STILL_STEPS) & (times[last] - times[arrival] >= least)
    still &= usual * (last - arrival) > _ROUNDINGS * rounding
    resting = ~moved & (last - first >= _DEAD_STEPS)
    resting &= np.median(usual[moved]) * (last - first) > _ROUNDINGS * rounding
    ashore = _side_by_side(resting, positions[first], geometry)
    return np.select([still, dead, ashore], [arrival, stop, first], -1)


def _last_where(condition: Bools, first: Ints) -> Ints:
    """Each tracer's last fix that meets the condition, or else its first fix."""
    fixes = np.where(condition, np.arange(len(condition)), 0)
    return np.asarray(np.maximum(np.maximum.reduceat(fixes, first), first))


def _rounding(positions: Floats, steps: Floats) -> float:
    """The length of the least step, if the coordinates are whole numbers of such steps."""
    moves = np.flatnonzero(steps > 0)
    moves = moves[:: max(1, len(moves) // 20_000)]
    changes = np.abs(positions[moves] - positions[moves - 1])
    least = changes[changes > 0].min()
    multiples = changes[changes < 50 * least] / least
    rounded = np.abs(multiples - np.rint(multiples)).max() < 0.05
    # Equal steps are multiples of themselves, but only rounding makes a tracer halt and go on.
    halts = (steps[moves - 1] == 0) & (steps[moves - 2] > 0)
    halts &= (positions[moves - 1] == positions[moves - 2]).all(axis=1)
    return float(steps[moves].min()) if rounded and halts.any() else 0.0


def _longest_pause(steps: Floats, starts: Ints) -> int:
    """The most intervals for which any tracer stands still and then moves again."""
    marks = steps > 0
    marks[starts[:-1]] = True
    fixes = np.flatnonzero(marks)
    return int((np.diff(fixes) - 1)[steps[fixes[1:]] > 0].max(initial=0))


def _side_by_side(resting: Bools, points: Floats, geometry: Geometry) -> Bools:
    """Those that rest beside another, as on land. One alone may be at the centre of an eddy."""
    ashore = np.zeros_like(resting)
    if resting.sum() > 1:
        _, near = PointIndex(points, geometry).nearest(points[resting], min(5, len(points)))
        ashore[resting] = resting[near].sum(axis=1) > 1
    return ashore
