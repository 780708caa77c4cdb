"""A model's faces cut into triangles, and the search for the triangle that holds a point."""

from typing import Any, NamedTuple

import numpy as np

from coherent.core.arrays import Bools, Floats, Ints, cross
from coherent.core.jit import kernel
from coherent.geometry.spaces import period_of
from coherent.geometry.unstructured.boxtree import LEAF_SIZE, box_tree, curve_order, next_leaf
from coherent.geometry.unstructured.faces import Faces, edge_keys, twin_sides

#: In place of a neighbour: nothing lies beyond this side, or a wall bars it.
OPEN, WALL = -1, -2

#: Columns of `Triangles.links`. The side opposite corner k leads to the triangle in NEIGHBOURS + k.
NEIGHBOURS, FACE, SPARE, COLUMNS = 3, 6, 7, 8

#: A point is in a triangle unless one of its barycentric coordinates is below this.
INSIDE = -1e-9

_INLINE = {"_nrt": False, "forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


class Triangles(NamedTuple):
    """Anticlockwise triangles, with those that are close in space close in memory.

    Attributes
    ----------
    points : (point, 2)
    links : (triangle, 8) int32
        Three corners, three neighbours, the face that it is part of, and a spare column.
    tree
        The triangles' `box_tree`.
    x_period, y_period
        Zero for an open axis.
    """

    points: Floats
    links: Ints
    tree: Floats
    x_period: float
    y_period: float

    def locate(self, points: Floats) -> tuple[Ints, Floats]:
        """Each point's triangle, or -1, and its barycentric coordinates (point, 3) there."""
        return _locate(self, np.array(points, dtype=float, order="C").reshape(-1, 2))


def triangulate(faces: Faces, walls: Ints) -> tuple[Triangles, Ints]:
    """Cut each face of more than three sides into a fan round its centre.

    Parameters
    ----------
    walls : (wall, 2)
        The pairs of nodes between which nothing passes.

    Returns
    -------
    triangles
    origins : (point,)
        The node that each point is, or the number of nodes plus the face whose centre it is.
    """
    every = np.concatenate([faces.nodes, faces.centres])
    fanned = _sees_all_sides(faces) & (faces.counts > 3)
    sides = np.flatnonzero(fanned[faces.owners])
    whole = np.flatnonzero(faces.counts == 3)
    concave, concave_owners = _cut_concave(faces, np.flatnonzero(~fanned & (faces.counts > 3)))
    fans = np.column_stack([faces.ends(sides), len(faces.nodes) + faces.owners[sides]])
    corners = np.concatenate([fans, faces.corners[whole, :3], concave]).astype(np.int32)
    owners = np.concatenate([faces.owners[sides], whole, concave_owners])

    every[np.flatnonzero(~faces.used)] = faces.centres[0]  # they may be anywhere, or NaN
    order = curve_order(every)
    rank = np.empty(len(every), dtype=np.int32)
    rank[order] = np.arange(len(every))
    by_face = np.argsort(rank[len(faces.nodes) + owners], kind="stable")
    corners, owners = corners[by_face], owners[by_face]
    origins = order[np.bincount(corners.ravel(), minlength=len(every))[order] > 0]
    rank[origins] = np.arange(len(origins))
    points, corners, walls = every[origins], rank[corners], rank[walls]

    links = np.full((len(corners), COLUMNS), -1, dtype=np.int32)
    links[:, :3], links[:, FACE] = corners, owners
    links[:, NEIGHBOURS:FACE] = _neighbours(corners, walls, len(points))
    first = points[corners[:, 0]]
    second, third = (first + faces.between(first, points[corners[:, k]]) for k in (1, 2))
    lower, upper = (f(f(first, second), third) for f in (np.minimum, np.maximum))
    slack = -4 * INSIDE * (upper - lower)
    periods = (float(period_of(seam)) if seam else 0.0 for seam in faces.geometry.seams)
    return Triangles(points, links, box_tree(lower - slack, upper + slack), *periods), origins


def _sees_all_sides(faces: Faces) -> Bools:
    sides = np.flatnonzero(faces.counts[faces.owners] > 3)
    owners = faces.owners[sides]
    a, b = (faces.between(faces.centres[owners], faces.nodes[end]) for end in faces.ends(sides).T)
    hidden = cross(a, b) <= 1e-9 * faces.signed_areas[owners]
    return np.asarray(np.bincount(owners[hidden], minlength=len(faces)) == 0)


def _cut_concave(faces: Faces, chosen: Ints) -> tuple[Ints, Ints]:
    """Triangles between the corners of faces that no fan covers, and the face of each."""
    corners, owners = [], []
    for face in chosen:
        import shapely

        own = faces.corners[face, : faces.counts[face]]
        ring = faces.between(faces.nodes[own[0]], faces.nodes[own])
        for part in shapely.constrained_delaunay_triangles(shapely.Polygon(ring)).geoms:
            found = shapely.get_coordinates(shapely.orient_polygons(part))[:3]
            corners.append(own[np.abs(found[:, None] - ring).sum(axis=-1).argmin(axis=1)])
            owners.append(face)
    return np.array(corners, dtype=np.int32).reshape(-1, 3), np.array(owners, dtype=np.int32)


def _neighbours(corners: Ints, walls: Ints, count: int) -> Ints:
    tails, heads = corners[:, [1, 2, 0]].ravel(), corners[:, [2, 0, 1]].ravel()
    neighbours = twin_sides(tails, heads) // 3  # -1 stays OPEN
    walled = np.bincount(walls.ravel(), minlength=count) > 0
    likely = np.flatnonzero(walled[tails] & walled[heads])
    barred = np.isin(edge_keys(tails[likely], heads[likely]), edge_keys(*walls.T))
    neighbours[likely[barred]] = WALL
    return neighbours.reshape(-1, 3)


@kernel(**_INLINE)
def short_way(difference: float, period: float) -> float:
    if period > 0 and abs(difference) > 0.5 * period:
        return float(difference - period * np.rint(difference / period))
    return difference


@kernel(**_INLINE)
def barycentric(mesh: Triangles, triangle: int, x: float, y: float) -> tuple[float, float, float]:
    # Flat indices, whose strides are then known when this is compiled.
    points: Any = mesh.points.flat
    links, row = mesh.links.flat, COLUMNS * int(triangle)
    a, b, c = 2 * links[row], 2 * links[row + 1], 2 * links[row + 2]
    ax, ay = points[a], points[a + 1]
    bx, cx, x = points[b] - ax, points[c] - ax, x - ax
    by, cy, y = points[b + 1] - ay, points[c + 1] - ay, y - ay
    if mesh.x_period > 0 and abs(bx) + abs(cx) + abs(x) > 0.5 * mesh.x_period:
        period = mesh.x_period
        bx, cx, x = short_way(bx, period), short_way(cx, period), short_way(x, period)
    if mesh.y_period > 0:
        period = mesh.y_period
        by, cy, y = short_way(by, period), short_way(cy, period), short_way(y, period)
    per_area = 1 / (bx * cy - by * cx)
    second, third = (x * cy - y * cx) * per_area, (bx * y - by * x) * per_area
    return 1 - second - third, second, third


@kernel(_nrt=False)
def find(mesh: Triangles, x: float, y: float) -> int:
    """The first triangle that holds a point, or -1."""
    tree = mesh.tree
    # A triangle across a seam sticks out of the period, so that a point has two copies to try.
    if mesh.x_period > 0:
        x -= mesh.x_period * np.floor((x - tree[1, 0]) / mesh.x_period)
    if mesh.y_period > 0:
        y -= mesh.y_period * np.floor((y - tree[1, 1]) / mesh.y_period)
    for across in range(1 + (mesh.x_period > 0)):
        for up in range(1 + (mesh.y_period > 0)):
            px, py = x + across * mesh.x_period, y + up * mesh.y_period
            first = next_leaf(tree, -1, px, py, px, py)
            while first >= 0:
                for triangle in range(first, min(first + LEAF_SIZE, len(mesh.links))):
                    a, b, c = barycentric(mesh, triangle, px, py)
                    if (a >= INSIDE) & (b >= INSIDE) & (c >= INSIDE):
                        return triangle
                first = next_leaf(tree, first, px, py, px, py)
    return -1


@kernel
def _locate(mesh: Triangles, points: Floats) -> tuple[Ints, Floats]:
    found, weights = np.empty(len(points), np.int32), np.full((len(points), 3), np.nan)
    for i in range(len(points)):
        found[i] = find(mesh, points[i, 0], points[i, 1])
        if found[i] >= 0:
            a, b, c = barycentric(mesh, found[i], points[i, 0], points[i, 1])
            weights[i, 0], weights[i, 1], weights[i, 2] = a, b, c
    return found, weights
