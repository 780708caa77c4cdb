"""The neighbours of points, in any geometry."""

from typing import Any

import numpy as np

from coherent.core.arrays import Floats, Ints
from coherent.geometry.spaces import Geometry


class PointIndex:
    """Points (point, axis) in a tree. On the sphere, its distances are chords.

    A point with a NaN is left out, and the others keep their numbers.
    """

    def __init__(self, points: Floats, geometry: Geometry) -> None:
        from scipy.spatial import KDTree

        self.points, self.geometry = points, geometry
        known = np.flatnonzero(np.isfinite(points).all(axis=1))
        embedded, periods = geometry.embed(points[known])
        self._tree = KDTree(embedded, boxsize=periods, balanced_tree=False)
        self._numbers = np.append(known, -1)

    def nearest(
        self, points: Floats, count: Any = 1, within: float = np.inf
    ) -> tuple[Floats, Ints]:
        """The distances and numbers of each point's ``count`` nearest; −1 if there are too few."""
        distances, places = self._tree.query(
            self.geometry.embed(points)[0], count, distance_upper_bound=within
        )
        return distances, self._numbers[places]

    def within(self, centre: Floats, radius: float) -> Ints:
        """The numbers of the points within a distance of one place."""
        places = self._tree.query_ball_point(self.geometry.embed(centre[None])[0][0], radius)
        return np.asarray(self._numbers[np.array(places, int)])
