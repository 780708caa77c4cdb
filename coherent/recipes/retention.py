"""Where, and for how long, most tracers stay within the data: found by releasing a few."""

import numpy as np

from coherent.core.arrays import Bools, Bounds, Floats
from coherent.core.notices import Silence, Transcript, listening, warn
from coherent.flows.base import VelocityFlow
from coherent.flows.survey import lattice, outflow, wet_velocity
from coherent.geometry.spaces import period_of

#: The defaults are left alone if this share of the tracers stays.
ENOUGH = 0.75
#: A smaller domain must keep this share, which leaves room for the error of so small a trial.
AIM = 0.8
#: Eddies need time to turn, so up to this share of the domain's water is given up before the
#: window is shortened.
MOST_GIVEN_UP = 0.75

_TRACERS = 1600
# No trial is made if the outflow, kept up for the whole window, is less than this share.
_SLIGHT_OUTFLOW = 0.15
# For a window that is fixed, no domain is chosen with less than this share of the water.
_SMALLEST = 0.1


def retaining(
    flow: VelocityFlow, bounds: Bounds, start: float, lengths: Floats, *, movable: bool
) -> tuple[Bounds, float] | None:
    """A domain and a window in which most tracers stay.

    Parameters
    ----------
    flow
        A flow with open edges.
    bounds
        The domain that is preferred.
    start
        When the window starts.
    lengths
        The windows to choose from, the longest and best first. Negative ones go back in time.
    movable
        Whether a part of the domain may be chosen.

    Returns
    -------
    tuple or None
        The domain and one of the lengths. None if the first choices serve, or if none does.
    """
    from coherent.trajectories.advect import advect

    longest = float(lengths[0])
    rates = (outflow(flow, bounds, start + part * longest, longest) for part in (0, 0.5, 1))
    if all(rate < _SLIGHT_OUTFLOW for rate in rates):
        return None
    points = lattice(bounds, _TRACERS)
    velocity = wet_velocity(flow, start, points.reshape(-1, len(bounds)))
    wet: Bools = np.isfinite(velocity.sum(axis=-1)).reshape(points.shape[:-1])
    if not wet.any():
        return None
    with listening(heard := Transcript(shown=Silence())):
        trial = advect(flow, points[wet], start + np.r_[0, lengths[::-1]], rtol=1e-4)
    stays = np.zeros((len(lengths), *wet.shape), dtype=bool)
    stays[:, wet] = np.isfinite(trial.positions[:0:-1, :, 0])
    found = _choose(stays, wet, bounds, lengths, flow, movable)
    if found is None or found == (bounds, longest):
        return None
    for message in heard.warnings:  # or the choice would hide an outage
        warn(f"The default domain or window is cut down, after a trial with all of it: {message}")
    return found


def _choose(
    stays: Bools, wet: Bools, bounds: Bounds, lengths: Floats, flow: VelocityFlow, movable: bool
) -> tuple[Bounds, float] | None:
    """The longest window with a large enough domain, given who ``stays`` (length, x, y[, z])."""
    seams = zip(flow.scene.geometry.seams, np.ptp(bounds, axis=1), strict=True)
    whole = [bool(seam and side > 0.99 * period_of(seam)) for seam, side in seams]
    for length, staying in zip(lengths.tolist(), stays, strict=True):
        if staying.sum() >= ENOUGH * wet.sum():
            return bounds, length
        least = _SMALLEST if length == lengths[-1] else 1 - MOST_GIVEN_UP
        box = _best_box(staying, wet, whole) if movable else None
        if box and wet[box].sum() >= least * wet.sum():
            edges = (np.linspace(*ends, n + 1) for ends, n in zip(bounds, wet.shape, strict=True))
            part = zip(edges, box, strict=True)
            return tuple((float(at[s.start]), float(at[s.stop])) for at, s in part), length
    return None


def _best_box(staying: Bools, wet: Bools, whole: list[bool]) -> tuple[slice, ...] | None:
    """Of the boxes of the lattice in which `AIM` of the tracers stay, the one with most that do."""
    counts, spans = np.stack([staying, wet]).astype(np.int32), []
    for axis, size in enumerate(wet.shape, start=1):
        first, last = ([0], [size]) if whole[axis - 1] else np.triu_indices(size + 1, 3)
        totals = np.insert(counts.cumsum(axis), 0, 0, axis)
        counts = totals.take(last, axis) - totals.take(first, axis)
        spans.append((first, last))
    score = np.where(counts[0] >= AIM * counts[1], counts[0], 0)
    if not score.any():
        return None
    best = np.unravel_index(score.argmax(), score.shape)
    return tuple(slice(first[at], last[at]) for (first, last), at in zip(spans, best, strict=True))
