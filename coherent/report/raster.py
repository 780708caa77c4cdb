"""Meshes as images. Each pixel's cell is found once, and every vector after that is a look-up."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from scipy.spatial import KDTree

from coherent.core.arrays import Floats, Ints
from coherent.core.jit import kernel
from coherent.discretisation.nodes import Frame, Nodes
from coherent.geometry.mesh import Mesh
from coherent.geometry.spaces import period_of
from coherent.report.view import View, live_points

#: About 1,200 by 400, or 700 square.
PIXELS = 480_000


@dataclass(frozen=True, eq=False)
class Raster:
    """Linear interpolation from mesh points to pixels. The first row is the lowest.

    Attributes
    ----------
    corners, weights : (corner, row, column)
        The mesh points around each pixel, and their shares, which are NaN off the mesh.
    """

    corners: Ints
    weights: Floats

    def image(self, values: Floats) -> Floats:
        """The values at the pixels."""
        return np.asarray((values.astype(np.float32).take(self.corners) * self.weights).sum(axis=0))

    def labels(self, labels: Ints) -> Ints:
        """The label with the most weight at each pixel, or −1."""
        around = labels[self.corners]
        votes = [((around == label) * self.weights).sum(axis=0) for label in around]
        best = np.take_along_axis(around, np.argmax(votes, axis=0)[None], axis=0)[0]
        return np.where(np.isnan(self.weights[0]), -1, best)


_RASTERS: WeakKeyDictionary[Frame, dict[tuple[View, int], Raster]] = WeakKeyDictionary()


def raster_of(frame: Frame, nodes: Nodes, view: View, pixels: int = PIXELS) -> Raster:
    """The frame's raster. The last few are kept for as long as the frame lives."""
    kept = _RASTERS.setdefault(frame, {})
    if (view, pixels) not in kept:
        raster = rasterise(frame.mesh, view, pixels)
        # A static mesh is the domain itself, but a tracer or box stands for what is around it.
        if len(nodes.frames) > 1 or nodes.boxes or not frame.mesh.cells.size:
            _fill_gaps(raster, frame, nodes, view)
        if len(kept) >= 4:
            del kept[next(iter(kept))]
        kept[view, pixels] = raster
    return kept[view, pixels]


def rasterise(mesh: Mesh, view: View, pixels: int = PIXELS) -> Raster:
    """Find the triangle, or the tetrahedron that the slice cuts, around each pixel's centre."""
    rows, columns = (round((pixels * side) ** 0.5) for side in (view.aspect, 1 / view.aspect))
    dim = mesh.geometry.dim
    count = dim + 1 if dim <= 3 and mesh.cells.size and mesh.cells.shape[1] == dim + 1 else 1
    corners = np.zeros((count, rows, columns), np.int32)
    weights = np.full((count, rows, columns), np.nan, np.float32)
    if count > 1:
        lower, upper = np.transpose(view.bounds)
        order = [*view.axes, *np.flatnonzero(lower == upper)]
        pixel, places, periods = np.ones(dim), np.zeros((len(mesh.points), 3)), np.zeros(3)
        pixel[order[:2]] = (upper - lower)[order[:2]] / (columns, rows)
        own = np.array([period_of(seam) if seam else 0.0 for seam in mesh.geometry.seams])
        places[:, :dim], periods[:dim] = (
            ((mesh.points - lower) / pixel)[:, order],
            (own / pixel)[order],
        )
        places[:, :2] -= 0.5
        cells = np.ascontiguousarray(mesh.cells, np.int32)
        _paint(places, periods, cells, corners, weights, np.zeros((6, 4)))
    return Raster(corners, weights)


def pixel_centres(view: View, shape: tuple[int, ...]) -> Floats:
    """The point (row, column, axis) at each pixel of an image with this shape."""
    points = np.tile(np.mean(view.bounds, axis=1), (*shape, 1))
    for axis, index in zip(view.axes, np.indices(shape, sparse=True)[::-1], strict=True):
        lower, upper = view.bounds[axis]
        points[..., axis] = lower + (index + 0.5) * (upper - lower) / index.size
    return points


@kernel(_nrt=False, no_cfunc_wrapper=True)
def _paint(
    places: Floats, periods: Floats, cells: Ints, corners: Ints, weights: Floats, work: Floats
) -> None:
    """Places are in pixels across and up, and then in height above a slice. Each cell is made
    whole across any seam, and painted in each of its periodic copies that comes into view."""
    count, rows, columns = weights.shape
    for cell in range(len(cells)):
        seen = True
        for axis in range(2, -1, -1):
            period, origin = periods[axis], places[cells[cell, 0], axis]
            low = high = origin
            for corner in range(count):
                x = places[cells[cell, corner], axis]
                if 0 < period < 2 * abs(x - origin):
                    x -= period * np.rint((x - origin) / period)
                work[axis, corner], low, high = x - origin, min(low, x), max(high, x)
            seen = not 0 < period < 2 * (high - low)  # else it goes round a pole
            shift = period * np.floor((high + 1e-6) / period) if period else 0.0
            low, high, last = (
                low - shift - 1e-6,
                high - shift + 1e-6,
                (columns - 1, rows - 1, 0)[axis],
            )
            work[3, axis], work[4, axis], work[5, axis] = origin - shift, low, high
            seen &= low <= last and high >= 0
            if not seen:
                break
        y_shift = 0.0
        while seen and work[4, 1] + y_shift < rows:
            x_shift = 0.0
            while work[4, 0] + x_shift < columns:
                _paint_cell(cells[cell], work, x_shift, y_shift, corners, weights)
                x_shift += periods[0] or np.inf
            y_shift += periods[1] or np.inf


@kernel(_nrt=False, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)
def _paint_cell(
    cell: Ints, work: Floats, x_shift: float, y_shift: float, corners: Ints, weights: Floats
) -> None:
    """``work`` has the edges from the first corner, that corner, and the cell's bounding box."""
    count, rows, columns = weights.shape
    left, right = np.ceil(work[4, 0] + x_shift), min(np.floor(work[5, 0] + x_shift), columns - 1)
    bottom, top = np.ceil(work[4, 1] + y_shift), min(np.floor(work[5, 1] + y_shift), rows - 1)
    ax, bx, cx, ay, by, cy = work[0, 1], work[0, 2], work[0, 3], work[1, 1], work[1, 2], work[1, 3]
    az, bz, cz = work[2, 1], work[2, 2], work[2, 3] if count == 4 else 1.0
    first = by * cz - bz * cy, bz * cx - bx * cz, bx * cy - by * cx
    second = cy * az - cz * ay, cz * ax - cx * az, cx * ay - cy * ax
    third = ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx
    volume, z = ax * first[0] + ay * first[1] + az * first[2], -work[3, 2]
    if not abs(volume) > 1e-12:
        return
    scale = 1 / volume
    for row in range(int(max(bottom, 0)), int(top) + 1):
        for column in range(int(max(left, 0)), int(right) + 1):
            x, y = column - work[3, 0] - x_shift, row - work[3, 1] - y_shift
            a = (first[0] * x + first[1] * y + first[2] * z) * scale
            b = (second[0] * x + second[1] * y + second[2] * z) * scale
            c = (third[0] * x + third[1] * y + third[2] * z) * scale
            shares = 1 - a - b - c, a, b, c
            if min(shares) >= -1e-4:
                for corner in range(count):
                    corners[corner, row, column] = cell[corner]
                    weights[corner, row, column] = shares[corner]


def _fill_gaps(raster: Raster, frame: Frame, nodes: Nodes, view: View) -> None:
    """Give each pixel off the mesh the value of a point within about one spacing, if any."""
    geometry, points = view.geometry, live_points(frame, nodes)
    live = np.flatnonzero(np.isfinite(points).all(axis=1))
    row, column = np.nonzero(np.isnan(raster.weights[0]))
    if len(live) == 0 or len(row) == 0:
        return
    centres = pixel_centres(view, raster.weights.shape[1:])[row, column]
    wet = ~nodes.scene.on_land(centres)
    # Beyond three dimensions, all points are projected.
    axes = list(view.axes) if geometry.dim > 3 else slice(None)
    (known, periods), (wanted, _) = geometry.embed(points[live]), geometry.embed(centres[wet])
    boxsize = None if periods is None else periods[axes]
    tree = KDTree(known[:, axes], boxsize=boxsize, balanced_tree=False, compact_nodes=False)
    sample = tree.data[:: max(1, len(live) // 500)]
    spacing = np.median(tree.query(sample, [min(len(live), 2 * geometry.dim + 1)])[0])
    reach = (0.9 if geometry.dim == 3 else 0.75) * spacing
    distance, nearest = tree.query(wanted[:, axes], distance_upper_bound=reach)
    found = np.isfinite(distance)
    row, column = row[wet][found], column[wet][found]
    raster.corners[:, row, column] = live[nearest[found]]
    raster.weights[:, row, column] = 1 / len(raster.weights)
