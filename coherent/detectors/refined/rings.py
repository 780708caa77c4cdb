"""Closed curves, many at once. A ring is (vertex, axis), and its first vertex is not repeated."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import ndimage

from coherent.core.arrays import Floats, Ints, cross
from coherent.detectors.refined.constants import REFINED
from coherent.flows.base import VelocityFlow
from coherent.trajectories.advect import advect
from coherent.trajectories.base import Advect


@dataclass(frozen=True, eq=False)
class TwoWayFlow:
    """Carries points from the middle of a window to both of its ends.

    An error in a curve's place grows with the time for which it is carried, and often
    exponentially. So a curve that is drawn in the middle needs far less precision than one that is
    drawn at the start.
    """

    flow: VelocityFlow
    advect: Advect
    times: Floats

    @classmethod
    def over(cls, flow: VelocityFlow, advect: Advect, stored: Floats) -> "TwoWayFlow":
        times = stored[
            np.linspace(0, len(stored) - 1, min(len(stored), REFINED.most_times)).astype(int)
        ]
        pieces = -(-(REFINED.fewest_times - 1) // (len(times) - 1))
        places = np.arange(pieces * (len(times) - 1) + 1) / pieces
        return cls(flow, advect, np.interp(places, np.arange(len(times)), times))

    @property
    def precise(self) -> "TwoWayFlow":
        """At the usual tolerance, noise in close neighbours' paths can double a ring's length."""
        return replace(self, advect=partial(advect, self.flow, rtol=1e-8, atol=0.0))

    @property
    def middle(self) -> int:
        return len(self.times) // 2

    @property
    def instant(self) -> float:
        """A time so short that no eddy turns far in it."""
        return float(self.times[self.middle + 1] - self.times[self.middle]) / 100

    def carry(self, points: Floats) -> tuple[Floats, Floats]:
        """The paths (time, ..., axis) of points, and where they are an instant later."""
        now, flat = self.times[self.middle], points.reshape(-1, 2)
        if not len(flat):
            return np.empty((len(self.times), *points.shape)), points
        flat = np.where(self.flow.blocked(now, flat)[:, None], np.nan, flat)
        later = np.insert(self.times[self.middle :], 1, now + self.instant)
        ahead = self.advect(flat, later).positions
        behind = self.advect(flat, self.times[self.middle :: -1]).positions
        paths = np.concatenate([behind[::-1], ahead[2:]])
        return paths.reshape(-1, *points.shape), ahead[1].reshape(points.shape)


def following(values: Floats, axis: int = -2) -> Floats:
    """The values at each vertex's successor."""
    return np.roll(values, -1, axis)


def areas(rings: Floats) -> Floats:
    """The area inside flat rings. It is negative if they run clockwise."""
    return np.asarray(cross(rings, following(rings)).sum(axis=-1) / 2)


def even_places(sides: Floats, count: int) -> Floats:
    """Fractional vertex numbers (ring, count) that divide the sum of ``sides`` evenly."""
    reached = np.cumsum(np.pad(sides, ((0, 0), (1, 0))), axis=1)
    shares, numbers = np.arange(count) / count, np.arange(reached.shape[1])
    places = [np.interp(shares * own[-1], own, numbers) for own in reached]
    return np.reshape(places, (len(sides), count))


def spline_points(rings: Floats, places: Floats) -> Floats:
    """Points of the periodic cubic spline through each ring, at fractional vertex numbers."""
    coefficients = ndimage.spline_filter1d(rings, axis=1, mode="grid-wrap")
    return spline_values(coefficients, np.arange(len(rings))[:, None], places)


def spline_values(coefficients: Floats, rings: Ints, places: Floats) -> Floats:
    """The same from B-spline coefficients, with the number of a ring for each of the places."""
    first, f = np.floor(places).astype(int), (places % 1)[..., None]
    weights = (1 - f) ** 3, 4 - 6 * f**2 + 3 * f**3, 1 + 3 * (f + f**2 - f**3), f**3
    count = coefficients.shape[1]
    terms = [w * coefficients[rings, (first + k - 1) % count] for k, w in enumerate(weights)]
    return np.asarray(np.sum(terms, axis=0) / 6)
