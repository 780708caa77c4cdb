"""Which cells of a mesh reach onto land."""

from itertools import product

import numpy as np

from coherent.core.arrays import Bools, Floats, Ints
from coherent.core.jit import kernel
from coherent.geometry.mesh import Mesh
from coherent.geometry.scene import Land, cell_edges
from coherent.geometry.simplices import short_way
from coherent.geometry.spaces import period_of

#: The share of a land cell's width that a triangle may overlap, so that it can touch the coast.
_GRAZE = 1e-6


def spans_land(mesh: Mesh, land: Land) -> Bools:
    """Whether each cell overlaps a cell of the land mask, or the land behind a coastline.

    The test is exact, with edges straight in the mask's coordinates, so it finds an island that
    lies inside a triangle and a spit between two corners. A tetrahedron is judged by its shadow.
    """
    if mesh.cells.shape[1] == 4:  # three faces cover the shadow
        faces = mesh.cells[:, [[0, 1, 2], [0, 1, 3], [0, 2, 3]]].reshape(-1, 3)
        shadows = spans_land(Mesh(mesh.geometry, mesh.points, faces), land)
        return np.asarray(shadows.reshape(-1, 3).any(axis=1))

    if land.coastline is not None:
        corners, middle = mesh.points[mesh.cells], np.array([land.x.mean(), land.y.mean()])
        first = mesh.geometry.unwrap(corners[:, :1], middle)
        return land.coastline.overlaps(mesh.geometry.unwrap(corners, first))

    edges = [cell_edges(np.asarray(axis, dtype=float)) for axis in (land.x, land.y)]
    middle = np.zeros(mesh.geometry.dim)
    middle[:2] = [(axis[0] + axis[-1]) / 2 for axis in edges]
    points = np.ascontiguousarray(mesh.geometry.unwrap(mesh.points, middle)[:, :2])
    periods = np.array([period_of(seam) if seam else 0.0 for seam in mesh.geometry.seams[:2]])
    cells, mask = np.ascontiguousarray(mesh.cells, np.int32), np.array(land.mask, bool, order="C")
    found = np.zeros(len(cells), dtype=bool)
    # A triangle across a seam meets the mask's periodic copies.
    for dx, dy in product(*({0.0, period, -period} for period in periods)):
        _mark_overlaps(points, periods, cells, edges[0] + dx, edges[1] + dy, mask, found)
    return found


@kernel
def _mark_overlaps(
    points: Floats, periods: Floats, cells: Ints, xs: Floats, ys: Floats, mask: Bools, found: Bools
) -> None:
    """Mark each triangle that no side separates from a masked rectangle in its bounding box."""
    for cell in range(len(cells)):
        a, b, c = cells[cell, 0], cells[cell, 1], cells[cell, 2]
        x, y = points[a, 0], points[a, 1]
        ux = short_way(points[b, 0] - x, periods[0])
        vx = short_way(points[c, 0] - x, periods[0])
        west, east = x + min(0.0, ux, vx), x + max(0.0, ux, vx)
        if east <= xs[0] or west >= xs[-1]:
            continue
        uy = short_way(points[b, 1] - y, periods[1])
        vy = short_way(points[c, 1] - y, periods[1])
        if ux * vy < uy * vx:
            ux, uy, vx, vy = vx, vy, ux, uy
        south, north = y + min(0.0, uy, vy), y + max(0.0, uy, vy)
        first = _interval(xs, west)
        for j in range(_interval(ys, south), len(ys) - 1):
            if found[cell] or ys[j] >= north:
                break
            for i in range(first, len(xs) - 1):
                if xs[i] >= east:
                    break
                if not mask[j, i]:
                    continue
                cx, cy = (xs[i] + xs[i + 1]) / 2, (ys[j] + ys[j + 1]) / 2
                hx, hy = (xs[i + 1] - xs[i]) * (0.5 - _GRAZE), (ys[j + 1] - ys[j]) * (0.5 - _GRAZE)
                found[cell] |= (
                    west - hx < cx < east + hx
                    and south - hy < cy < north + hy
                    and _reaches_left(ux, uy, cx - x, cy - y, hx, hy)
                    and _reaches_left(vx - ux, vy - uy, cx - x - ux, cy - y - uy, hx, hy)
                    and _reaches_left(-vx, -vy, cx - x, cy - y, hx, hy)
                )


@kernel
def _reaches_left(dx: float, dy: float, cx: float, cy: float, hx: float, hy: float) -> bool:
    """Whether the rectangle c ± h has a part to the left of the line through 0 along d."""
    return dx * cy - dy * cx + abs(dx) * hy + abs(dy) * hx > 0


@kernel
def _interval(edges: Floats, value: float) -> int:
    """The interval that holds a value, or the nearest. An even axis needs no search."""
    last = len(edges) - 2
    index = int(min(max((value - edges[0]) / (edges[-1] - edges[0]) * (last + 1), 0.0), last))
    while index > 0 and edges[index] > value:
        index -= 1
    while index < last and edges[index + 1] <= value:
        index += 1
    return index
