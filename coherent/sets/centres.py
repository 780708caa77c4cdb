"""Where the sets' centres are at any time of their window, and which is nearest to a point."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from coherent.core.arrays import Bools, Floats, Ints
from coherent.curves.outlines import centre_of, closed, points_along
from coherent.geometry.index import PointIndex
from coherent.sets.base import CoherentSets
from coherent.sets.bodies import is_compact
from coherent.sets.regions import outlined, slack
from coherent.trajectories.base import Advect

#: Opens what carries the sets' water, which takes a while. It gives None if nothing can.
Carrier: TypeAlias = Callable[[], Advect | None]

#: A path between two stored times is followed in so many parts, by a ring of so many points.
_PARTS, _RING = 12, 64


class Centres:
    """The paths of one window's sets. A set is known by its place in `sets`.

    Attributes
    ----------
    sets
        Those that have an outline, from the smallest to the largest.
    known : (set, time)
        Whether each is alive at each stored time.
    """

    def __init__(self, catalogue: CoherentSets, carrier: Carrier) -> None:
        self.times, self.geometry = catalogue.times, catalogue.nodes.scene.geometry
        self.sets = sorted((s for s in catalogue.sets if len(outlined(s))), key=lambda s: s.area)
        shape = (len(self.sets), len(self.times), 2)
        self.stored = np.reshape([one.centroids for one in self.sets], shape)
        self.known = np.isfinite(self.stored).all(axis=2)
        self.radii = np.array([one.radius for one in self.sets])
        self._carrier, self._paths = carrier, dict[int, Floats]()

    def covers(self, times: Floats) -> Bools:
        """Whether each time is within the window."""
        margin = slack(self.times)
        return np.asarray(
            (times >= self.times.min() - margin) & (times <= self.times.max() + margin)
        )

    def steps(self, times: Floats) -> tuple[Ints, Floats]:
        """The stored time that each time is at or follows, and its share of the way to the next."""
        order = np.argsort(self.times)
        places = np.interp(times, self.times[order], order)
        nearest = np.rint(places).astype(int)
        places = np.where(abs(self.times[nearest] - times) <= slack(self.times), nearest, places)
        return places.astype(int), places % 1

    def alive(self, sets: Ints | int, step: int, shares: Floats) -> Bools:
        """Whether sets are alive at these shares of a step. The arrays broadcast."""
        following = min(step + 1, len(self.times) - 1)
        return np.asarray(self.known[sets, step] & ((shares == 0) | self.known[sets, following]))

    def at(self, sets: Ints | int, step: int, shares: Floats) -> Floats:
        """The centres (..., axis) of sets at these shares of a step. The arrays broadcast."""
        start = self.stored[sets, step]
        if not np.any(shares):
            return np.asarray(start + np.zeros((*np.shape(shares), 1)))
        if step not in self._paths:
            self._paths[step] = self._paths_through(step)
        part, rest = (_PARTS * shares).astype(int), (_PARTS * shares % 1)[..., None]
        before, after = (self._paths[step][sets, part + side] for side in (0, 1))
        between = self.geometry.wrap(before + rest * (after - before))
        return np.where(shares[..., None] == 0, start, between)

    def at_times(self, sets: Ints, times: Floats) -> Floats:
        """The centre (pair, axis) of each set at its own time; NaN if it is not alive then."""
        (steps, shares), centres = self.steps(times), np.empty((len(sets), 2))
        for step in np.unique(steps).tolist():
            rows = steps == step
            centres[rows] = self.at(sets[rows], step, shares[rows])
        return centres

    def nearest(self, points: Floats, times: Floats) -> tuple[Ints, Floats]:
        """For each point, the set whose centre is the fewest of its radii away, and that centre.

        They are −1 and NaN if no set is alive. The background does not count.
        """
        chosen, centres = np.full(len(points), -1), np.full(points.shape, np.nan)
        steps, shares = self.steps(times)
        eligible = np.array([not one.background for one in self.sets], bool) & (self.radii > 0)
        for step in np.unique(steps).tolist():
            living, rows = (
                np.flatnonzero(self.known[:, step] & eligible),
                np.flatnonzero(steps == step),
            )
            starts, count = self.stored[living, step], 4
            travel = 0.0
            if shares[rows].any() and len(living):
                path = self.at(living[:, None], step, np.arange(_PARTS + 1) / (_PARTS + 1e-9))
                travel = float(np.nanmax(self.geometry.distance(starts[:, None], path)))
            index = PointIndex(starts, self.geometry)
            # More and more neighbours are tried, until none further off can be fewer radii away.
            while len(rows) and len(living):
                gaps, near = index.nearest(points[rows], range(1, min(count, len(living)) + 1))
                sets, when = living[near], shares[rows, None]
                places = self.at(sets, step, when)
                radii = self.geometry.distance(places, points[rows, None]) / self.radii[sets]
                radii = np.where(self.alive(sets, step, when), radii, np.inf)
                best = np.arange(len(rows)), radii.argmin(axis=1)
                any_alive = np.isfinite(radii[best])
                chosen[rows[any_alive]] = sets[best][any_alive]
                centres[rows[any_alive]] = places[best][any_alive]
                unsure = gaps[:, -1] - travel < radii[best] * self.radii[living].max()
                rows, count = rows[unsure & (count < len(living))], 4 * count
        return chosen, centres

    def _paths_through(self, step: int) -> Floats:
        """Unbroken paths (set, part, axis): straight, or as a compact outline's centre goes."""
        geometry, shares = self.geometry, np.linspace(0, 1, _PARTS + 1)[:, None]

        def chords(first: Floats, last: Floats) -> Floats:
            return np.asarray(first[:, None] + shares * (last - first)[:, None])

        start, end = self.stored[:, step], self.stored[:, step + 1]
        paths = chords(start, geometry.unwrap(end, start))
        compact = [
            place
            for place, one in enumerate(self.sets)
            if is_compact(one, step, geometry) and len(one.outlines[step]) == 1
        ]
        if compact and (advect := self._carrier()):
            rings = [points_along(self.sets[i].outlines[step][0], _RING, geometry) for i in compact]
            times = np.linspace(self.times[step], self.times[step + 1], _PARTS + 1)
            moved = advect(np.concatenate([closed(ring) for ring in rings]), times).positions
            moved = moved.reshape(len(times), len(compact), -1, 2).swapaxes(0, 1)
            with np.errstate(all="ignore"):
                bent = geometry.unwrap(centre_of(moved, geometry), paths[compact])
            # A ring that does not end near the stored centre was lost, or was too coarse.
            sound = geometry.distance(bent[:, -1], end[compact]) < self.radii[compact] / 4
            paths[np.array(compact)[sound]] += (bent - chords(bent[:, 0], bent[:, -1]))[sound]
        return paths
