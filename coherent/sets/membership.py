"""Which set each of many points is in, each at its own time within the sets' window.

A set is a body of water. So a point is in it if the flow carries the point back into the set's
last stored outline. That stays exact when a later outline is too long to store.
"""

from typing import Any, NamedTuple

import numpy as np
import shapely

from coherent.core.arrays import Bools, Floats, Ints
from coherent.curves.carry import carry_groups
from coherent.curves.interior import points_inside
from coherent.curves.outlines import radius_of
from coherent.geometry.index import PointIndex
from coherent.sets.base import CoherentSets
from coherent.sets.centres import Carrier, Centres
from coherent.sets.regions import folded_region, outlined, region_area
from coherent.trajectories.base import Advect
from coherent.trajectories.own_times import carry_to

#: How a point's place in a set is known. See `Placed`.
METHODS = np.array(["stored", "carried", "shifted"], object)
_STORED, _CARRIED, _SHIFTED = range(3)

#: With fewer stored times, the centroids say too little of where a set may be in between.
_TELLING_TIMES = 5
#: The error that is allowed in a carried point, in radii of the smallest set.
_TOLERANCE = 5e-3
#: So many points of its water show where to look for a set among many more points.
_WATER_POINTS = 1000
#: They are looked at so often from one stored time to the next.
_WATER_TIMES = 7


class Held(NamedTuple):
    """For each point: its set's place in `Centres.sets` or −1, its radius, and the method."""

    sets: Ints
    radii: Floats
    methods: Ints


class _Region(NamedTuple):
    shape: Any
    #: How far it extends from the set's centre, with room to spare.
    reach: float
    radius: float


class Finder:
    """Finds the points in one window's sets.

    Attributes
    ----------
    approximated
        Whether any outline had to be shifted, for want of a flow.
    """

    def __init__(self, sets: CoherentSets, carrier: Carrier) -> None:
        self.centres, self._carrier = Centres(sets, carrier), carrier
        self.times, self.geometry, self.approximated = sets.times, sets.nodes.scene.geometry, False
        self._drawn = np.zeros_like(self.centres.known)
        for place, one in enumerate(self.centres.sets):
            self._drawn[place, outlined(one)] = True
        self._regions: dict[tuple[int, int], _Region] = {}
        self._water: dict[int, Floats] = {}

    def holding(self, points: Floats, times: Floats) -> Held:
        """The set at each point (point, axis) and time. Where sets overlap, the largest."""
        count = len(points)
        held = Held(np.full(count, -1), np.full(count, np.nan), np.zeros(count, np.int8))
        steps, shares = self.centres.steps(times)
        known = np.isfinite(points).all(axis=1)
        for step in np.unique(steps[known]).tolist():
            rows, living = np.flatnonzero(known & (steps == step)), self.centres.known[:, step]
            if not living.any():
                continue
            rows = rows[self._within_reach(points[rows], step)]
            if not len(rows):
                continue
            exact = not shares[rows].any() and self._drawn[living, step].all()
            advect = None if exact else self._carrier()
            if advect and shares[rows].any():
                places = np.flatnonzero(living).tolist()
                rows = rows[self._near_water(points[rows], places, step, advect, moving=True)]
            if exact or advect:
                parts = self._by_carrying(points[rows], times[rows], step, shares[rows], advect)
            else:
                parts = self._by_shifting(points[rows], step, shares[rows])
            for place, index, inside in sorted(parts, key=lambda part: part[0]):
                inside = rows[inside][self.centres.alive(place, step, shares[rows[inside]])]
                stored = (shares[inside] == 0) & (index == step)
                held.sets[inside], held.radii[inside] = place, self._region(place, index).radius
                held.methods[inside] = np.where(stored, _STORED, _CARRIED if advect else _SHIFTED)
        return held

    def _by_carrying(
        self, points: Floats, times: Floats, step: int, shares: Floats, advect: Advect | None
    ) -> list[tuple[int, int, Ints]]:
        """Each set's place, the stored time of the outline that was used, and the points in it."""
        if advect and len(points):
            times = np.where(shares == 0, self.times[step], times)
            tolerance = _TOLERANCE * self.centres.radii.min()
            points = carry_to(points, times, self.times[step], advect, self.geometry, tolerance)
        index = PointIndex(self.geometry.wrap(points), self.geometry)
        living, drawn = self.centres.known[:, step], self._drawn[:, step]
        parts = [(p, step, self._inside(p, step, index)) for p in np.flatnonzero(drawn).tolist()]
        last_drawn = {
            place: int(np.flatnonzero(self._drawn[place, :step])[-1])
            for place in np.flatnonzero(
                living & ~drawn & self._drawn[:, :step].any(axis=1)
            ).tolist()
        }
        if (
            advect
            and last_drawn
            and len(rows := self._near_water(points, [*last_drawn], step, advect))
        ):
            earliest = min(last_drawn.values())
            paths = advect(points[rows], self.times[earliest : step + 1][::-1]).positions[::-1]
            indices = {
                earlier: PointIndex(self.geometry.wrap(paths[earlier - earliest]), self.geometry)
                for earlier in set(last_drawn.values())
            }
            for place, earlier in last_drawn.items():
                parts.append((place, earlier, rows[self._inside(place, earlier, indices[earlier])]))
        return parts

    def _by_shifting(
        self, points: Floats, step: int, shares: Floats
    ) -> list[tuple[int, int, Ints]]:
        """As `_by_carrying`, with the nearest stored outline moved along with the set's centre."""
        geometry, parts = self.geometry, []
        index, reaches = PointIndex(geometry.wrap(points), geometry), self._reaches(step)
        for place in np.flatnonzero(self.centres.known[:, step]).tolist():
            near = index.within(self.centres.stored[place, step], reaches[place])
            near = near[self.centres.alive(place, step, shares[near])]
            drawn = np.flatnonzero(self._drawn[place])
            nearest = drawn[abs(drawn - step - shares[near, None]).argmin(axis=1)]
            self.approximated |= bool((nearest != step + shares[near]).any())
            for stored in np.unique(nearest).tolist():
                rows, origin = near[nearest == stored], self.centres.stored[place, stored]
                shifts = (
                    geometry.unwrap(self.centres.at(place, step, shares[rows]), origin) - origin
                )
                x, y = geometry.wrap(points[rows] - shifts).T
                inside = shapely.intersects_xy(self._region(place, stored).shape, x, y)
                parts.append((place, stored, rows[inside]))
        return parts

    def _inside(self, place: int, step: int, index: PointIndex) -> Ints:
        """The numbers of the points in a set's stored outline, or on its edge."""
        region = self._region(place, step)
        near = index.within(self.centres.stored[place, step], region.reach)
        return np.asarray(near[shapely.intersects_xy(region.shape, *index.points[near].T)])

    def _region(self, place: int, step: int) -> _Region:
        if (place, step) not in self._regions:
            shape = folded_region(self.centres.sets[place].outlines[step], self.geometry)
            reach = 0.0
            if not shape.is_empty:
                sides = np.ptp(np.reshape(shape.bounds, (2, 2)), axis=0)
                edge = shapely.get_coordinates(shape.segmentize(sides.max() / 8))
                reach = 1.2 * self.geometry.distance(self.centres.stored[place, step], edge).max()
                shapely.prepare(shape)
            radius = radius_of(region_area(shape, self.geometry))
            self._regions[place, step] = _Region(shape, reach, radius)
        return self._regions[place, step]

    def _within_reach(self, points: Floats, step: int) -> Bools:
        """False for the points that are surely far from all sets during a step."""
        living = self.centres.known[:, step]
        if not self._drawn[living, step : step + 2].all():
            return np.ones(len(points), bool)  # filaments may be anywhere
        gaps = PointIndex(self.centres.stored[living, step], self.geometry).nearest(points)[0]
        return np.asarray(gaps <= self._reaches(step)[living].max())

    def _reaches(self, step: int) -> Floats:
        """A generous bound on how far each living set extends from its centre at a step's start."""
        reaches, distance = np.full(len(self._drawn), np.inf), self.geometry.distance
        if len(self.times) >= _TELLING_TIMES:
            for place in np.flatnonzero(self.centres.known[:, step]).tolist():
                one, drawn = self.centres.sets[place], np.flatnonzero(self._drawn[place])
                closest = drawn[np.argsort(abs(drawn - step - 0.5))[:2]]
                extent = max(
                    distance(one.centroids[i], np.concatenate(one.outlines[i])).max()
                    for i in closest
                )
                moves = np.nan_to_num(distance(one.centroids[:-1], one.centroids[1:]))
                reaches[place] = 2 * extent + 2 * moves.max()
        return reaches

    def _near_water(
        self, points: Floats, places: list[int], step: int, advect: Advect, moving: bool = False
    ) -> Ints:
        """The points that may be in these sets at a stored time, or if ``moving`` until the next.

        If the points are few, it is quicker to try them all.
        """
        rows = np.flatnonzero(np.isfinite(points).all(axis=1))
        if len(rows) <= _WATER_POINTS * len(places):
            return rows
        firsts = {p: int(self._drawn[p].argmax()) for p in places if p not in self._water}
        for first in set(firsts.values()):
            group = [place for place in firsts if firsts[place] == first]
            outlines = (self.centres.sets[place].outlines[first] for place in group)
            seeds = [points_inside(outline, _WATER_POINTS, self.geometry) for outline in outlines]
            paths = carry_groups(seeds, advect, self.times[first:])
            self._water |= dict(zip(group, paths, strict=True))
        groups = [self._water[place][step - len(self.times)] for place in places]
        water = np.concatenate(groups)[None]
        margins = np.repeat(self.centres.radii[places], [len(group) for group in groups])
        if moving:
            water = advect(
                water[0], np.linspace(self.times[step], self.times[step + 1], _WATER_TIMES)
            ).positions
            strides = np.nan_to_num(self.geometry.distance(water[:-1], water[1:])).max(axis=0)
            margins = np.maximum(margins, strides)
        index = PointIndex(self.geometry.wrap(water).reshape(-1, 2), self.geometry)
        gaps, nearest = index.nearest(points[rows], within=margins.max(initial=0.0))
        return np.asarray(rows[gaps <= margins[nearest % len(margins)]])
