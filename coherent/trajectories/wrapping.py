"""Tracers that leave a box on one side and come back on the other, though no period is stated."""

import math

import numpy as np

from coherent.core.arrays import Floats, Ints
from coherent.trajectories.jumps import CROWD, JUMP, Steps, excess
from coherent.trajectories.observed import ObservedFlow

# It takes a crowd of crossings, and this share of the steps over half the box, to show a period.
_MOST = 0.7
# A crossing differs from the step beside it by a period, to within this share of one.
_TOLERANCE = 0.15
_ERRORS, _SAMPLE = 3, 200_000


def wrapped_axes(tracks: ObservedFlow) -> dict[int, tuple[float, float]]:
    """The estimated ends of each axis along which the tracers wrap, other than at a known seam.

    Along such an axis, the steps over half the box are ordinary ones but for one common length.
    """
    positions, geometry = tracks.positions, tracks.scene.geometry
    sample = positions[:: len(positions) // _SAMPLE + 1]
    widths = np.ptp(np.percentile(sample, [2, 98], axis=0), axis=0)
    moves = np.diff(positions, axis=0, append=np.nan)
    moves -= np.nan_to_num(geometry.periods, posinf=0) * np.rint(moves / geometry.periods)
    moves[tracks.starts[1:] - 1] = np.nan
    long = np.abs(moves) > np.where(widths > 0, widths / 2, np.inf)
    seams = {}
    for axis in np.flatnonzero(long.sum(axis=0) >= CROWD).tolist():
        steps = np.flatnonzero(long[:, axis])
        beside = _move_beside(moves[:, axis], steps, widths[axis] / 2)
        lengths = np.abs(moves[steps, axis] - beside)
        if np.isnan(lengths).mean() > 0.8:  # to and fro, as spikes and fast orbits go
            continue
        period = float(np.nanmedian(lengths))
        crosses = np.abs(lengths - period) < _TOLERANCE * period
        if crosses.sum() < max(CROWD, _MOST * np.isfinite(lengths).sum()):
            continue
        steps, lengths = steps[crosses], lengths[crosses]
        ends = positions[np.append(steps, steps + 1), axis]
        span = float(np.ptp(ends))
        if max(span, widths[axis]) > (1 + _TOLERANCE) * period:  # they go on beyond the edges
            continue
        # Other axes may wrap in the same step, which is then no witness.
        alone = steps[long[steps].sum(axis=1) == 1]
        if 2 * len(alone) < len(steps) or not _plausible(tracks, alone, axis, max(period, span)):
            continue
        stride = float(np.median(np.abs(period - np.abs(moves[steps, axis]))))
        # Some tracer comes very near each edge, unless they all keep to a lattice.
        least, most = span, span + 2 * _ERRORS * stride / len(steps)
        if period - _ERRORS * lengths.std() > span:
            error = _ERRORS * float(lengths.std()) / math.sqrt(len(steps))
            least, most = period - error, period + error
        seams[axis] = _round_ends(float(ends.min()), float(ends.max()), least, most)
    return seams


def _move_beside(moves: Floats, steps: Ints, longest: float) -> Floats:
    """The mean of the moves before and after each step; NaN if one goes back as far as it came."""
    beside = np.stack([moves[steps - 1], moves[steps + 1]])
    known = np.abs(beside) <= longest
    mean = np.where(known, beside, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    return np.where((np.abs(beside) > longest).any(axis=0), np.nan, mean)


def _plausible(tracks: ObservedFlow, steps: Ints, axis: int, period: float) -> bool:
    """Whether most of these steps are no jumps once the period is taken off."""
    start, end = tracks.positions[steps], tracks.positions[steps + 1]
    end[:, axis] -= period * np.sign(end[:, axis] - start[:, axis])
    every = Steps(tracks)
    pace = np.fmax(every.pace, np.fmin(every.speeds[steps - 1], every.speeds[steps + 1]))
    distances = tracks.scene.geometry.distance(start, end)
    return bool(np.mean(excess(distances, every.between(steps, steps + 1)[1], pace) < JUMP) > _MOST)


def _round_ends(lowest: float, highest: float, least: float, most: float) -> tuple[float, float]:
    """The plainest box that holds the tracers and whose period is within these limits."""
    least, most = least * (1 - 1e-6), most * (1 + 1e-6)
    middle = (least + most) / 2
    rounded = [float(f"{middle:.{digits}g}") for digits in range(1, 17)]
    plainest = [rounded[0], math.pi * round(middle / math.pi), *rounded[1:]]
    period = next(length for length in plainest if least <= length <= most)
    slack = 1e-6 * period
    starts = [0.0, -period / 2, *(float(f"{lowest:.{digits}g}") for digits in range(1, 17))]
    lower = next((x for x in starts if highest - period - slack <= x <= lowest + slack), lowest)
    return lower, lower + period
