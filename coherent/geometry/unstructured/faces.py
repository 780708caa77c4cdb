"""The polygons of a model's mesh, and how they join."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from coherent.core.arrays import Bools, Bounds, Floats, Ints, cross
from coherent.geometry.spaces import Geometry, period_of


@dataclass(frozen=True, eq=False)
class Faces:
    """Polygons over nodes. A side runs from its tail to its head, with its face on the left.

    Attributes
    ----------
    nodes : (node, 2)
        A face may cross a seam. Nodes that no face uses are ignored.
    corners : (face, corner)
        Anticlockwise, and padded at the end with -1.
    """

    geometry: Geometry
    nodes: Floats
    corners: Ints

    def __len__(self) -> int:
        return len(self.corners)

    @cached_property
    def counts(self) -> Ints:
        """The number of sides of each face."""
        return np.asarray((self.corners >= 0).sum(axis=1))

    @cached_property
    def owners(self) -> Ints:
        """The face of each side."""
        return np.repeat(np.arange(len(self), dtype=np.int32), self.counts)

    @cached_property
    def tails(self) -> Ints:
        return np.asarray(self.corners[self.corners >= 0])

    @cached_property
    def heads(self) -> Ints:
        heads = np.roll(self.tails, -1)
        heads[np.cumsum(self.counts) - 1] = self.corners[:, 0]
        return heads

    @cached_property
    def twins(self) -> Ints:
        """The same edge as a side of the neighbouring face; -1 on the boundary."""
        return twin_sides(self.tails, self.heads)

    @cached_property
    def boundary(self) -> Ints:
        """The sides that have no face on their right."""
        return np.flatnonzero(self.twins < 0)

    def ends(self, sides: Ints) -> Ints:
        """The nodes (side, 2) at either end."""
        return np.stack([self.tails[sides], self.heads[sides]], axis=-1)

    def between(self, start: Floats, end: Floats) -> Floats:
        """The difference of coordinates, the short way round."""
        if not any(self.geometry.seams):
            return end - start
        return self.geometry.unwrap(end - start, np.zeros(2))

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        """Each face's signed area and centroid, in the plane of the coordinates."""
        origins = self.nodes[self.corners[:, 0]]
        areas, moments = np.zeros(len(self)), np.zeros((len(self), 2))
        for corner in range(2, self.corners.shape[1]):
            rows = np.flatnonzero(self.counts > corner) if corner > 2 else slice(None)
            a, b = (
                self.between(origins[rows], self.nodes[self.corners[rows, end]])
                for end in (corner - 1, corner)
            )
            part = cross(a, b) / 2
            areas[rows] += part
            moments[rows] += part[:, None] * (a + b) / 3
        return areas, origins + moments / np.where(areas == 0, 1.0, areas)[:, None]

    @property
    def signed_areas(self) -> Floats:
        """In the plane of the coordinates: negative for a face that runs clockwise."""
        return self._moments[0]

    @property
    def centres(self) -> Floats:
        return self._moments[1]

    @cached_property
    def areas(self) -> Floats:
        """In length units."""
        return np.asarray(self.signed_areas * self.geometry.scale(self.centres).prod(axis=1))

    @cached_property
    def sizes(self) -> Floats:
        """The spacing of a square grid with as many nodes to an area as each face has."""
        return np.asarray(np.sqrt(np.abs(self.areas) * np.where(self.counts == 3, 2, 1)))

    @cached_property
    def used(self) -> Bools:
        """Whether each node is a corner."""
        return np.asarray(np.bincount(self.tails, minlength=len(self.nodes)) > 0)

    @cached_property
    def bounds(self) -> Bounds:
        """Around the nodes; the whole period of an axis that the mesh goes all the way round."""
        nodes, found = self.nodes[self.used], []
        for axis, seam in enumerate(self.geometry.seams):
            lower, upper = float(nodes[:, axis].min()), float(nodes[:, axis].max())
            if seam:
                x, period = self.nodes[:, axis], period_of(seam)
                crossed = np.abs(x[self.heads] - x[self.tails]).max() > period / 2
                lower, upper = seam if crossed or upper - lower >= period else (lower, upper)
            found.append((lower, upper))
        return tuple(found)


def edge_keys(a: Ints, b: Ints) -> Ints:
    """One number for each pair of nodes, in whichever order."""
    return np.asarray(np.minimum(a, b).astype(np.int64) << 32 | np.maximum(a, b))


def twin_sides(tails: Ints, heads: Ints) -> Ints:
    """For each side, another one between the same nodes, or -1."""
    keys = edge_keys(tails, heads)
    order = np.argsort(keys).astype(np.int32)
    same = np.flatnonzero(np.diff(keys[order]) == 0)
    twins = np.full(len(keys), -1, dtype=np.int32)
    twins[order[same]], twins[order[same + 1]] = order[same + 1], order[same]
    return twins
