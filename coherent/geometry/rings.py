"""Closed rings of points: laid out across seams, thinned, and made into regions."""

from collections.abc import Sequence
from itertools import product
from math import floor
from typing import Any

import numpy as np
import shapely
from shapely.affinity import translate

from coherent.core.arrays import Floats
from coherent.geometry.outlines import ring_area
from coherent.geometry.spaces import Geometry, period_of


def region(rings: Sequence[Floats]) -> Any:
    """The shapely region inside the anticlockwise rings and outside the clockwise ones."""
    # The sign of the area tells a ring's sense even where the sides of a thin filament cross.
    sized = [(ring_area(ring), _inside(ring)) for ring in rings if len(ring) > 3]
    holes = [(-area, shape) for area, shape in sized if area <= 0]
    tree, parts = shapely.STRtree([shape for _, shape in holes]), []
    for area, shape in (pair for pair in sized if pair[0] > 0):
        # A larger hole is one in which this part is an island.
        own = [holes[i][1] for i in tree.query(shape) if holes[i][0] <= area]
        parts.append(shape.difference(shapely.union_all(own)) if own else shape)
    if len(parts) < 2:
        return parts[0] if parts else shapely.Polygon()
    return shapely.union_all(parts)  # at once, since a filament may fall into thousands of parts


def in_one_piece(path: Floats, geometry: Geometry) -> Floats:
    """The path with no jump at a seam. A ring round an axis then ends a period from its start."""
    jumps = np.zeros(np.shape(path))
    jumps[1:] = geometry.unwrap(path[1:], path[:-1]) - path[1:]
    return np.asarray(path + np.cumsum(jumps, axis=0))


def unbroken(ring: Floats, geometry: Geometry, centre: Floats) -> Floats | None:
    """A ring of wrapped points in one piece, near ``centre``. None if it goes round an axis.

    On the sphere, a ring round a pole is closed along the map's edge at that pole.
    """
    path = in_one_piece(ring, geometry)
    if (np.abs(path[-1] - path[0]) > geometry.periods / 2).any():
        if not geometry.geographic:
            return None
        pole = np.copysign(90.0, path[:, 1].mean())
        path = np.vstack([path, [path[-1, 0], pole], [path[0, 0], pole], path[0]])
    path[-1] = path[0]
    middle = np.median(path, axis=0)
    if np.isfinite(centre).all():
        path += geometry.unwrap(middle, centre) - middle
    return path


def goes_round(rings: Sequence[Floats], geometry: Geometry) -> bool:
    """Whether the rings together reach a whole period along some axis."""
    return bool((np.ptp(np.concatenate(rings), axis=0) >= (1 - 1e-9) * geometry.periods).any())


def folded(rings: Sequence[Floats], geometry: Geometry, crack: float = 0.0) -> tuple[Floats, ...]:
    """The rings of the same region, cut at the seams and moved between them.

    Pieces that are less than ``crack`` apart are joined: a band's first outline was cut open at
    the seam, and the two sides of that cut have since moved together.
    """
    whole = shapely.Polygon()
    for ring in sorted(rings, key=lambda ring: -abs(ring_area(ring))):
        inside = shapely.union_all(_tiles(_inside(ring), geometry))
        if ring_area(ring) < 0:
            whole = whole.difference(inside)
            continue
        if crack:
            inside = inside.buffer(crack, join_style="mitre").buffer(-crack, join_style="mitre")
        whole = whole.union(inside)
    parts = shapely.orient_polygons(_polygons(whole))
    parts = parts[np.argsort(-shapely.area(parts))]
    return tuple(shapely.get_coordinates(ring) for ring in shapely.get_rings(parts))


def thinned(ring: Floats, scale: Floats, tolerance: float) -> Floats:
    """Some of a ring's vertices, which keep within ``tolerance`` of it and add no crossing.

    ``scale`` is the length of a unit of each coordinate.
    """
    if len(ring) < 8:
        return ring
    # The third coordinate is only taken along, and says which vertices are left.
    line = shapely.LineString(np.column_stack([(ring - ring[0]) * scale, np.arange(len(ring))]))
    fewer = line.simplify(tolerance, preserve_topology=False)
    if not fewer.is_simple and line.is_simple:
        fewer = line.simplify(tolerance, preserve_topology=True)
    kept = shapely.get_coordinates(fewer, include_z=True)[:, 2].astype(int)
    short = ring[kept]
    return short if len(short) > 3 and ring_area(short) * ring_area(ring) > 0 else ring


def _inside(ring: Floats) -> Any:
    return shapely.make_valid(shapely.Polygon(ring), method="structure", keep_collapsed=False)


def _polygons(shape: Any) -> Any:
    parts = shapely.get_parts(shapely.get_parts(shape))
    return parts[shapely.area(parts) > 0]


def _tiles(shape: Any, geometry: Geometry) -> list[Any]:
    """The part of a shape in each period, moved between the seams."""
    if shape.is_empty:
        return []
    choices = []
    for seam, (low, high) in zip(geometry.seams, np.reshape(shape.bounds, (2, 2)).T, strict=True):
        if seam is None:
            choices.append([(2 * low - high, 2 * high - low, 0.0)])
        else:
            period = period_of(seam)
            turns = range(floor((low - seam[0]) / period), floor((high - seam[0]) / period) + 1)
            choices.append([(*seam, period * turn) for turn in turns])
    tiles = []
    for (left, right, x), (bottom, top, y) in product(*choices):
        moved = shapely.make_valid(translate(shape, -x, -y))
        tiles += list(_polygons(moved & shapely.box(left, bottom, right, top)))
    return tiles
