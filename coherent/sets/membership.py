"""Which set each of many points is in, at a time within the sets' window."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from coherent.core.arrays import Floats, Ints
from coherent.geometry.index import PointIndex
from coherent.geometry.spaces import Geometry
from coherent.sets.base import CoherentSet, CoherentSets
from coherent.sets.regions import Placed, outlined, place_sets, slack
from coherent.trajectories.base import Advect

#: With fewer stored times, the centroids say too little of where a set may be in between.
_TELLING_TIMES = 5


class Points:
    """Points (point, axis), indexed to find those near a place. Any may be NaN."""

    def __init__(self, points: Floats, geometry: Geometry) -> None:
        self.geometry, self.wrapped = geometry, geometry.wrap(points)
        self._index = PointIndex(self.wrapped, geometry)

    def distance_from(self, centres: Floats) -> Floats:
        """At most the distance from each centre to its nearest point."""
        return self._index.nearest(centres)[0]

    def within(self, placed: Placed) -> Ints:
        """The numbers of the points in a set's region, or on its edge."""
        if placed.region.is_empty:
            return np.zeros(0, int)
        sides = np.ptp(np.reshape(placed.region.bounds, (2, 2)), axis=0)
        edge = shapely.get_coordinates(placed.region.segmentize(sides.max() / 8))
        reach = self.geometry.distance(placed.centre, edge).max()
        near = self._index.within(placed.centre, 1.2 * reach)
        return np.asarray(near[shapely.intersects_xy(placed.region, *self.wrapped[near].T)])


class Held(NamedTuple):
    """A set, where it is, and the numbers of the points that are in it."""

    set: CoherentSet
    placed: Placed
    points: Ints


class Finder:
    """Finds the points in one window's sets. Only the sets near some point are moved."""

    def __init__(self, sets: CoherentSets) -> None:
        self.times, self.geometry = sets.times, sets.nodes.scene.geometry
        self.sets = [one for one in sets.sets if len(outlined(one))]
        shape = (len(self.sets), len(self.times), 2)
        self._centroids = np.reshape([one.centroids for one in self.sets], shape)
        self._known = np.isfinite(self._centroids).all(axis=2)
        lives = np.where(self._known, self.times, np.nan)
        self._births, self._deaths = np.nanmin(lives, axis=1), np.nanmax(lives, axis=1)
        self._reaches = np.array([self._reach(one) for one in self.sets])

    def covers(self, times: Floats) -> np.ndarray:
        """Whether each time is within the window."""
        margin = slack(self.times)
        return np.asarray(
            (times >= self.times.min() - margin) & (times <= self.times.max() + margin)
        )

    def is_stored(self, time: float) -> bool:
        """Whether every set that is alive then has an outline for this very time."""
        index = np.abs(self.times - time).argmin()
        stored = abs(self.times[index] - time) <= slack(self.times)
        return stored and all(self.sets[i].outlines[index] for i in self._alive(time))

    def near(self, time: float, points: Points) -> list[CoherentSet]:
        """The sets that are alive at a time, but for those that are surely far from all points."""
        alive = self._alive(time)
        if len(self.times) >= _TELLING_TIMES and len(alive):
            nearest = np.where(self._known[alive], abs(self.times - time), np.inf).argmin(axis=1)
            distances = points.distance_from(self._centroids[alive, nearest])
            alive = alive[distances <= self._reaches[alive]]
        return [self.sets[i] for i in alive]

    def holding(
        self, sets: list[CoherentSet], time: float, points: Points, advect: Advect | None
    ) -> Iterator[Held]:
        """Where some living sets are, and which of the points each holds."""
        places = place_sets(sets, self.times, time, self.geometry, advect)
        for one, placed in zip(sets, places, strict=True):
            yield Held(one, placed, points.within(placed))

    def _alive(self, time: float) -> Ints:
        margin = slack(self.times)
        return np.flatnonzero((self._births - margin <= time) & (time <= self._deaths + margin))

    def _reach(self, one: CoherentSet) -> float:
        """A generous bound on how far the set extends from its nearest stored centroid."""
        distance, stored = self.geometry.distance, outlined(one)
        rings = [np.concatenate(one.outlines[i]) for i in stored]
        centres = np.repeat(one.centroids[stored], [len(ring) for ring in rings], axis=0)
        steps = np.nan_to_num(distance(one.centroids[:-1], one.centroids[1:]))
        return float(2 * distance(centres, np.concatenate(rings)).max() + 2 * steps.max(initial=0))
