"""Alpha complexes: the Delaunay cells whose circumradius is at most α."""

from typing import Literal, TypeAlias

import numpy as np

from coherent.core.arrays import Floats, Ints
from coherent.core.errors import InputError
from coherent.geometry.coasts import spans_land
from coherent.geometry.delaunay import delaunay, largest_reach
from coherent.geometry.mesh import Mesh
from coherent.geometry.scene import Land
from coherent.geometry.simplices import circumradii
from coherent.geometry.spaces import Geometry

Alpha: TypeAlias = float | Literal["auto", "connected"]

#: ``auto`` in median circumradii, by dimension. Of the cells between uniformly random points,
#: under one in a million is larger: well-stirred tracers leave no holes.
_MEDIANS = {2: 3.5, 3: 2.0}

#: How far ``auto`` may grow, by dimension, where the points are sparser than elsewhere.
_GROWTH = {2: 4.0, 3: 1.0}

#: Keeps cells together whose radii are equal but for rounding, as on a grid.
_SLACK = 1 + 1e-6


def alpha_complex(
    geometry: Geometry, points: Floats, alpha: Alpha = "auto", land: Land | None = None
) -> Mesh:
    """The mesh of the Delaunay triangles or tetrahedra whose circumradius is at most α.

    Parameters
    ----------
    points : (point, axis)
        They keep their numbers in the mesh. NaN points are skipped, and of coincident points the
        first is used. If they are too few, the mesh has no cells.
    alpha
        A radius in the geometry's length unit, which may be infinite. ``connected`` is the lowest
        that joins all the points that can be joined. ``auto`` follows the points' spacing. No
        cell's radius exceeds a quarter of the period of a periodic axis.
    land
        Cells that overlap it are dropped.
    """
    return mesh_and_alpha(geometry, points, alpha, land)[0]


def mesh_and_alpha(
    geometry: Geometry, points: Floats, alpha: Alpha, land: Land | None = None, least: float = 0.0
) -> tuple[Mesh, float]:
    """`alpha_complex`, and the α that it used. ``auto`` chooses no less than ``least``."""
    if alpha not in ("auto", "connected") and (isinstance(alpha, str) or not alpha > 0):
        message = f"alpha is {alpha!r}. Give a positive radius, 'auto' or 'connected'."
        raise InputError(message, "operator.alpha")
    points = np.asarray(points, dtype=float)
    if points.ndim != 2 or points.shape[1] != geometry.dim:
        raise InputError(f"Points must have shape (n, {geometry.dim}), not {points.shape}.")

    if alpha == "auto":
        cells, used = _by_spacing(geometry, points, least)
        return _off_land(Mesh(geometry, points, cells), land), used
    cells, radii = _cells_within(geometry, points, np.inf if alpha == "connected" else alpha)
    mesh = Mesh(geometry, points, cells)
    if alpha != "connected":
        return _off_land(mesh, land), alpha
    if land is not None:
        wet = ~spans_land(mesh, land)
        cells, radii = cells[wet], radii[wet]
    used = _lowest_connecting(cells, radii, len(points))
    return Mesh(geometry, points, cells[radii <= used * _SLACK]), used


def _cells_within(geometry: Geometry, points: Floats, reach: float) -> tuple[Ints, Floats]:
    reach = min(reach * _SLACK, largest_reach(geometry), np.finfo(float).max)
    cells = delaunay(geometry, points, reach)
    radii = circumradii(Mesh(geometry, points, cells))
    small = radii <= reach
    return cells.compress(small, axis=0), radii[small]


def _off_land(mesh: Mesh, land: Land | None) -> Mesh:
    if land is None:
        return mesh
    return Mesh(mesh.geometry, mesh.points, mesh.cells.compress(~spans_land(mesh, land), axis=0))


def _by_spacing(geometry: Geometry, points: Floats, least: float) -> tuple[Ints, float]:
    """Keep the cells that are not much larger than the median, or than all their neighbours."""
    largest = largest_reach(geometry)
    reach = np.inf if np.isinf(largest) else max(_likely_reach(geometry, points), least)
    while True:
        cells, radii = _cells_within(geometry, points, reach)
        alpha = max(_MEDIANS[geometry.dim] * float(np.median(radii)), least) if len(radii) else 0.0
        if reach >= largest or 0 < alpha <= reach:
            break
        reach = max(2 * reach, alpha)

    keep = radii <= alpha
    doubtful = np.flatnonzero(~keep & (radii <= _GROWTH[geometry.dim] * alpha))
    if len(doubtful):
        # A harmonic mean, since a point on the boundary also has huge cells that span the void.
        corners = cells.ravel()
        curvature = np.bincount(corners, np.repeat(1 / radii, cells.shape[1]))
        around = np.bincount(corners)[cells[doubtful]] / curvature[cells[doubtful]]
        keep[doubtful] = radii[doubtful] <= _MEDIANS[geometry.dim] * around.min(axis=1)
    return cells.compress(keep, axis=0), alpha


def _likely_reach(geometry: Geometry, points: Floats) -> float:
    """A generous ``auto`` for points that fill their bounding box. It sizes the periodic copies."""
    present = points[np.isfinite(points @ np.ones(geometry.dim))]
    volume = np.prod([np.ptp(axis) for axis in present.T]) if len(present) else 0.0
    if not volume > 0:
        return np.inf
    spacing = (volume / len(present)) ** (1 / geometry.dim)
    return float(_MEDIANS[geometry.dim] * np.sqrt(_GROWTH[geometry.dim]) * spacing)


def _lowest_connecting(cells: Ints, radii: Floats, count: int) -> float:
    """The heaviest link of a minimum spanning forest of the graph from cells to their corners."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import minimum_spanning_tree

    if not len(cells):
        return 0.0
    corners, size = cells.shape[1], count + len(cells)
    starts = np.r_[np.zeros(count, np.int32), np.arange(0, cells.size + 1, corners, dtype=np.int32)]
    graph = csr_array((np.repeat(radii, corners), cells.ravel(), starts), shape=(size, size))
    forest = minimum_spanning_tree(graph.copy()).tocoo()
    # Every cell hangs on the forest, but only one with two links or more joins anything.
    links = np.bincount(np.maximum(forest.row, forest.col) - count, minlength=len(cells))
    return float(radii[links > 1].max())
