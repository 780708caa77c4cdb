"""A rectilinear grid of boxes, continued beyond its edges for mass that flows out."""

from dataclasses import dataclass
from itertools import combinations, permutations
from math import prod
from typing import Self

import numpy as np
import shapely

from coherent.core.arrays import Bools, Bounds, Floats, Ints
from coherent.geometry.mesh import Mesh
from coherent.geometry.rings import goes_round
from coherent.geometry.spaces import Geometry, period_of

#: The key of a missing point's box.
NOWHERE = -1


@dataclass(frozen=True, eq=False)
class Boxes:
    """Boxes between ascending ``edges`` along each axis.

    A box is named by an integer key. The grid's own boxes have the keys 0 to ``count`` − 1, with
    x running fastest. Beyond the grid the outermost boxes repeat, with larger keys.
    """

    geometry: Geometry
    edges: tuple[Floats, ...]

    @classmethod
    def regular(cls, geometry: Geometry, bounds: Bounds, shape: tuple[int, ...]) -> Self:
        spans = zip(bounds, shape, strict=True)
        return cls(geometry, tuple(np.linspace(*span, count + 1) for span, count in spans))

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of boxes along each axis, x first."""
        return tuple(len(edges) - 1 for edges in self.edges)

    @property
    def count(self) -> int:
        return prod(self.shape)

    @property
    def keys(self) -> Ints:
        return np.arange(self.count)

    @property
    def periodic(self) -> tuple[bool, ...]:
        """Whether the grid goes all the way round each axis."""
        return tuple(
            seam is not None and edges[-1] - edges[0] > period_of(seam) * (1 - 1e-6)
            for seam, edges in zip(self.geometry.seams, self.edges, strict=True)
        )

    def locate(self, points: Floats) -> Ints:
        """The key of the box that holds each point (point, axis)."""
        middle = np.array([(edges[0] + edges[-1]) / 2 for edges in self.edges])
        places = []
        for x, edges in zip(self.geometry.unwrap(points, middle).T, self.edges, strict=True):
            place = np.searchsorted(edges[1:-1], x, side="right").astype(float)
            # A point on a wall, or past it by an integrator's error, is still inside.
            below, above = (edges[0] - x) / (edges[1] - edges[0]), x - edges[-1]
            above /= edges[-1] - edges[-2]
            places.append(place + np.ceil(np.maximum(above - 1e-3, 0)))
            places[-1] -= np.ceil(np.maximum(below - 1e-3, 0))
        return self._keys(np.stack(places, axis=-1))

    def neighbours(self, keys: Ints, axis: int, step: int = 1) -> Ints:
        """The key of the box ``step`` further along ``axis`` from each box."""
        places = self._places(keys)
        places[:, axis] += step
        return self._keys(places)

    def points(self, keys: Ints, fractions: Floats | float = 0.5) -> Floats:
        """The point (box, axis) at these fractions of each box's sides: its centre by default.

        With fractions (point, 1, axis), the result is (point, box, axis).
        """
        lower, sides = self._extents(keys)
        return self.geometry.wrap(lower + fractions * sides)

    def sides(self, keys: Ints) -> Floats:
        """Each box's extent (box, axis) in coordinates."""
        return self._extents(keys)[1]

    def measures(self, keys: Ints) -> Floats:
        """Each box's area or volume, by the midpoint rule."""
        lengths = self.sides(keys) * self.geometry.scale(self.points(keys))
        return np.asarray(np.abs(lengths).prod(axis=-1))

    def outline(self, keys: Ints, centre: Floats) -> tuple[Floats, ...]:
        """The rings round these boxes of a plane grid, whole across a seam and near ``centre``."""
        places, shifts = self._places(keys), np.zeros(2)
        for axis in np.flatnonzero(self.periodic):
            # Those before an empty column move on by a period, so that no seam cuts the set.
            empty = np.setdiff1d(np.arange(self.shape[axis]), places[:, axis])
            if len(empty):
                places[places[:, axis] < empty[0], axis] += self.shape[axis]
        # Whole numbers join exactly, and the corners get their coordinates afterwards.
        union = shapely.union_all(shapely.box(*places.T, *(places + 1).T))
        parts = shapely.get_parts(shapely.orient_polygons(union))
        rings = []
        for ring in shapely.get_rings(parts[np.argsort(-shapely.area(parts))]):
            corners = shapely.get_coordinates(ring).T
            rings.append(np.column_stack([self._edge(axis, x) for axis, x in enumerate(corners)]))
        if not goes_round(rings, self.geometry):
            middle = (np.concatenate(rings).min(axis=0) + np.concatenate(rings).max(axis=0)) / 2
            shifts = self.geometry.unwrap(middle, centre) - middle
        return tuple(ring + shifts for ring in rings)

    def mesh(self, keys: Ints, used: Bools) -> Mesh:
        """Kuhn's triangulation of the centres of the ``used`` boxes among ``keys``."""
        dim = len(self.edges)
        live = np.flatnonzero(used)
        # The last entry stands for "no such box", and leads to itself.
        following = np.full((dim, len(keys) + 1), -1, np.int32)
        for axis in range(dim):
            if self.shape[axis] > 2 or not self.periodic[axis]:
                found = positions_in(keys, self.neighbours(keys[live], axis))
                following[axis, live] = np.where(used[found], found, -1)
        cells = []
        for order in permutations(range(dim)):
            corners = [live.astype(np.int32)]
            for axis in order:
                corners.append(following[axis, corners[-1]])
            whole = corners[-1] >= 0
            if sum(a > b for a, b in combinations(order, 2)) % 2:  # keep the orientation positive
                corners[:2] = corners[1::-1]
            cells.append(np.stack(corners, axis=-1)[whole])
        return Mesh(self.geometry, self.points(keys), np.concatenate(cells))

    @property
    def _reach(self) -> int:
        """How many boxes from the origin a key can name along each axis."""
        return int(2 ** (60 // len(self.edges) - 1))

    def _edge(self, axis: int, corners: Floats) -> Floats:
        """The lower edge of the box at each place, which may be beyond the grid or a seam."""
        edges, places = self.edges[axis], corners.astype(np.int64)
        if self.periodic[axis]:
            turns, places = np.divmod(places, self.shape[axis])
            return np.asarray(edges[places] + turns * (edges[-1] - edges[0]))
        nearest = places.clip(0, len(edges) - 1)
        sides = np.diff(edges)[nearest.clip(0, len(edges) - 2)]
        return np.asarray(edges[nearest] + (places - nearest) * sides)

    def _keys(self, places: Floats | Ints) -> Ints:
        """Keys from whole-numbered places (box, axis) along the axes."""
        known = (np.abs(places) < self._reach).all(axis=-1)
        columns = np.where(known, places.T, 0).astype(np.int64)
        inside = known.copy()
        for column, count, periodic in zip(columns, self.shape, self.periodic, strict=True):
            if periodic:
                column %= count
            inside &= (column >= 0) & (column < count)
        dim = len(self.edges)
        own = np.cumprod([1, *self.shape[:-1]]) @ columns
        if inside.all():
            return np.asarray(own)
        beyond = self.count + (2 * self._reach) ** np.arange(dim) @ (columns + self._reach)
        return np.where(inside, own, np.where(known, beyond, NOWHERE))

    def _places(self, keys: Ints) -> Ints:
        inside = keys < self.count
        places = np.empty((len(keys), len(self.edges)), np.int64)
        places[inside] = np.transpose(np.unravel_index(keys[inside], self.shape, order="F"))
        strides = (2 * self._reach) ** np.arange(len(self.edges))
        beyond = keys[~inside, None] - self.count
        places[~inside] = beyond // strides % (2 * self._reach) - self._reach
        return places

    def _extents(self, keys: Ints) -> tuple[Floats, Floats]:
        lower, sides = [], []
        for place, edges in zip(self._places(keys).T, self.edges, strict=True):
            nearest = np.clip(place, 0, len(edges) - 2)
            sides.append(np.diff(edges)[nearest])
            lower.append(edges[nearest] + (place - nearest) * sides[-1])
        return np.stack(lower, axis=-1), np.stack(sides, axis=-1)


def lattice(per_axis: int, dim: int) -> Floats:
    """Evenly spaced fractions (point, 1, axis) for `Boxes.points`."""
    fractions = (np.indices((per_axis,) * dim).reshape(dim, -1).T + 0.5) / per_axis
    return np.asarray(fractions[:, None, :])


def positions_in(keys: Ints, wanted: Ints) -> Ints:
    """Where each wanted key is among the distinct ``keys``, or −1."""
    order = np.argsort(keys, kind="stable")
    found = order[np.minimum(np.searchsorted(keys[order], wanted), len(keys) - 1)]
    return np.where(keys[found] == wanted, found, -1)
