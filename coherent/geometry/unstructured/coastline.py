"""Land as polygons, from the boundary of a model's mesh."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from coherent.core.arrays import Bools, Bounds, Floats, Ints
from coherent.core.jit import kernel
from coherent.geometry.spaces import period_of
from coherent.geometry.unstructured.boxtree import LEAF_SIZE, box_tree, curve_order, next_leaf
from coherent.geometry.unstructured.faces import Faces, edge_keys
from coherent.geometry.unstructured.triangles import Triangles

#: The land is drawn this far beyond the mesh, as a share of its width and height.
_MARGIN = 0.1

#: The share of a triangle's size by which it may overlap land, so that it can touch the coast.
_GRAZE = 1e-6


@dataclass(frozen=True, eq=False)
class Coastline:
    """Closed rings with the land on their left.

    Attributes
    ----------
    points : (vertex, 2)
        The rings end to end. Each repeats its first vertex.
    counts : (ring,)
        The number of vertices in each.
    """

    points: Floats
    counts: Ints

    @property
    def rings(self) -> list[Floats]:
        return np.split(self.points, np.cumsum(self.counts))[:-1]

    @cached_property
    def _segments(self) -> tuple[Floats, Floats]:
        """The ends (segment, 4) of the rings' segments, and their `box_tree`."""
        starts = np.delete(np.arange(len(self.points)), np.cumsum(self.counts) - 1)
        starts = starts[curve_order(self.points[starts])]
        a, b = self.points[starts], self.points[starts + 1]
        return np.hstack([a, b]), box_tree(np.minimum(a, b), np.maximum(a, b))

    def contains(self, points: Floats) -> Bools:
        """Whether each point (..., 2) is on land. The coast itself is not."""
        flat = np.array(points, dtype=float, order="C").reshape(-1, 2)
        return _contains(*self._segments, flat).reshape(np.shape(points)[:-1])

    def overlaps(self, corners: Floats) -> Bools:
        """Whether each triangle (triangle, 3, 2) covers any land."""
        centres = corners.mean(axis=1, keepdims=True)
        shrunk = np.ascontiguousarray(corners + _GRAZE * (centres - corners))
        return _crossed(*self._segments, shrunk) | self.contains(centres[:, 0])


@kernel
def _contains(segments: Floats, tree: Floats, points: Floats) -> Bools:
    """Count the coast's crossings of a ray to the east."""
    inside = np.zeros(len(points), dtype=np.bool_)
    for i in range(len(points)):
        x, y, touches = points[i, 0], points[i, 1], False
        first = next_leaf(tree, -1, x, y, np.inf, y)
        while first >= 0:
            for s in range(first, min(first + LEAF_SIZE, len(segments))):
                ax, ay = segments[s, 0] - x, segments[s, 1] - y
                bx, by = segments[s, 2] - x, segments[s, 3] - y
                turn, square = ax * by - ay * bx, (bx - ax) ** 2 + (by - ay) ** 2
                touches |= (abs(turn) <= 1e-9 * square) & (ax * bx + ay * by <= 0)
                inside[i] ^= ((ay > 0) != (by > 0)) & ((turn > 0) == (by > ay))
            first = next_leaf(tree, first, x, y, np.inf, y)
        inside[i] &= not touches
    return inside


@kernel
def _crossed(segments: Floats, tree: Floats, corners: Floats) -> Bools:
    """Whether any segment has a part in each triangle."""
    crossed = np.zeros(len(corners), dtype=np.bool_)
    for i in range(len(corners)):
        x, y = corners[i, :, 0], corners[i, :, 1]
        west, east = min(x[0], x[1], x[2]), max(x[0], x[1], x[2])
        south, north = min(y[0], y[1], y[2]), max(y[0], y[1], y[2])
        sense = np.sign((x[1] - x[0]) * (y[2] - y[0]) - (y[1] - y[0]) * (x[2] - x[0]))
        first = next_leaf(tree, -1, west, south, east, north)
        while first >= 0 and not crossed[i]:
            for s in range(first, min(first + LEAF_SIZE, len(segments))):
                enter, leave = 0.0, 1.0  # the part of the segment that is left of every side
                for k in range(3):
                    dx, dy = sense * (x[k] - x[k - 1]), sense * (y[k] - y[k - 1])
                    a = dx * (segments[s, 1] - y[k]) - dy * (segments[s, 0] - x[k])
                    b = dx * (segments[s, 3] - y[k]) - dy * (segments[s, 2] - x[k])
                    if a <= 0:
                        enter = max(enter, a / (a - b) if b > 0 else 1.0)
                    elif b <= 0:
                        leave = min(leave, a / (a - b))
                crossed[i] |= enter < leave
            first = next_leaf(tree, first, west, south, east, north)
    return crossed


def frame_of(faces: Faces) -> Bounds:
    """The box within which land is known: a little more than the mesh, and at most one period."""
    frame = []
    for (lower, upper), seam, unit in zip(
        faces.bounds, faces.geometry.seams, faces.geometry.coordinate_units, strict=True
    ):
        spare = period_of(seam) - (upper - lower) if seam else np.inf
        margin = min(_MARGIN * (upper - lower), spare / 2)
        limit = 90.0 if unit == "degrees_north" else np.inf
        frame.append((max(lower - margin, -limit), min(upper + margin, limit)))
    return tuple(frame)


def coastline_of(faces: Faces, walls: Ints, triangles: Triangles) -> Coastline | None:
    """What lies outside the mesh and nearer to a wall than to an open boundary; None if nothing."""
    import shapely

    pairs = faces.ends(faces.boundary)
    closed = np.isin(edge_keys(*pairs.T), edge_keys(*walls.T))
    if not closed.any():
        return None
    (west, east), (south, north) = frame_of(faces)
    frame = shapely.box(west, south, east, north)
    segments, origins = _periodic_copies(faces, faces.nodes[pairs])
    lines = shapely.line_merge(shapely.multilinestrings(segments))
    pieces = shapely.get_parts(shapely.polygonize([shapely.union(lines, frame.exterior)]))
    probes = shapely.get_coordinates(shapely.point_on_surface(pieces))
    pieces = pieces[(triangles.locate(probes)[0] < 0) & shapely.contains_xy(frame, *probes.T)]
    if not closed.all():
        stretch = faces.geometry.scale(faces.centres.mean(axis=0))
        pieces = _without_open_sea(pieces, segments, closed[origins], stretch)
    rings = shapely.get_rings(shapely.orient_polygons(pieces))
    if not len(rings):
        return None
    return Coastline(shapely.get_coordinates(rings), shapely.get_num_coordinates(rings))


def _periodic_copies(faces: Faces, segments: Floats) -> tuple[Floats, Ints]:
    """Each segment (segment, end, 2) wherever it meets the frame, and which one each copy is."""
    lower, upper = np.transpose(frame_of(faces))
    periods = np.array([period_of(seam) if seam else 0.0 for seam in faces.geometry.seams])
    turns = np.zeros_like(segments)  # whole periods, so that copies of a node agree to the last bit
    turns[:, 1] = np.rint((segments[:, 0] - segments[:, 1]) / np.where(periods, periods, np.inf))
    copies, origins = [], []
    for shift in product(*((-1, 0, 1) if period else (0,) for period in periods)):
        moved = segments + (turns + shift) * periods
        meets = ((moved.max(axis=1) >= lower) & (moved.min(axis=1) <= upper)).all(axis=1)
        copies.append(moved[meets])
        origins.append(np.flatnonzero(meets))
    return np.concatenate(copies), np.concatenate(origins)


def _without_open_sea(pieces: Any, segments: Floats, closed: Bools, stretch: Floats) -> Any:
    """The pieces less what is nearest to an open segment. ``stretch`` makes lengths of x and y."""
    import shapely

    kept, tree = list(pieces), shapely.STRtree(shapely.linestrings(segments))
    mouths = shapely.STRtree(tree.geometries[~closed])
    for index in np.unique(mouths.query(pieces, predicate="intersects")[0]):
        own = tree.query(pieces[index], predicate="intersects")
        if not closed[own].any():
            kept[index] = shapely.Polygon()
            continue
        sea = _open_sea(segments[own] * stretch, closed[own])
        kept[index] -= shapely.make_valid(shapely.transform(sea, lambda points: points / stretch))
    parts = shapely.get_parts(kept)
    return parts[shapely.area(parts) > 0]


def _open_sea(segments: Floats, closed: Bools) -> Any:
    """What is nearer to an open segment than to a closed one, and not far for that opening."""
    import shapely

    # A river's mouth says nothing of what lies far behind it.
    openings = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(segments[~closed])))
    widths = shapely.length(openings)
    reach = shapely.union_all(shapely.buffer(shapely.simplify(openings, 0.1 * widths), widths))
    # A site just inside each end of a segment puts the divide at the node where the coast ends,
    # however unequal the segments on either side are.
    along = segments[:, 1] - segments[:, 0]
    lengths = np.linalg.norm(along, axis=1, keepdims=True)
    inset = along / lengths * lengths.min() / 4
    sites = np.concatenate([segments[:, 0] + inset, segments[:, 1] - inset])
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(sites), extend_to=reach))
    wet = shapely.STRtree(cells).query(shapely.points(sites[~np.tile(closed, 2)]), "within")[1]
    return shapely.union_all(shapely.make_valid(cells[wet])) & reach
