"""The points inside an outline."""

import numpy as np
import shapely

from coherent.core.arrays import Bools, Floats, Ints
from coherent.curves.outlines import Outline, circles_pole, on_chart
from coherent.geometry.index import PointIndex
from coherent.geometry.rings import in_one_piece
from coherent.geometry.spaces import Geometry

#: Steps along the two axes with which points fill a square most evenly: 1/ρ and 1/ρ², where ρ is
#: the plastic number.
_EVEN_STEPS = np.array([0.7548776662466927, 0.5698402909980532])
_MOST_TRIES = 200_000
#: The step, in turns, with which points go round a circle most evenly.
GOLDEN = (3 - 5**0.5) / 2


def even_points(lower: Floats, upper: Floats, count: int) -> Floats:
    """Points that fill a rectangle evenly, however many of the first are taken."""
    steps = np.arange(1, count + 1)[:, None]
    return np.asarray(lower + (upper - lower) * ((0.5 + steps * _EVEN_STEPS) % 1))


def points_inside(outline: Outline, count: int, geometry: Geometry) -> Floats:
    """Up to ``count`` points that share the area inside an outline evenly."""
    paths = [in_one_piece(ring, geometry) for ring in outline]
    centre, polar = geometry.centroid(paths[0]), circles_pole(paths[0], geometry)
    if polar:
        paths = [geometry.offset(centre, path) for path in paths]
    else:
        paths = [path + geometry.unwrap(path[0], paths[0].mean(axis=0)) - path[0] for path in paths]
        paths[0] = in_one_piece(outline[0], geometry)
    lower, upper = np.min(np.vstack(paths), axis=0), np.max(np.vstack(paths), axis=0)
    tries = 2 * count
    while True:
        points = even_points(lower, upper, tries)
        kept = _within(paths, points)
        if not polar:  # coordinates crowd together towards a pole
            shares = geometry.scale(points).prod(axis=1)
            kept &= np.arange(1, tries + 1) * np.sqrt(2) % 1 * shares.max() <= shares
        if kept.sum() >= count or tries > _MOST_TRIES:
            points = points[kept][:count]
            return geometry.move(centre, points) if polar else points
        tries *= 4


def contains(outline: Outline, points: Floats, geometry: Geometry) -> Bools | None:
    """Whether each point is inside, or None if the outline is too long to lie on one chart."""
    centre = geometry.centroid(outline[0])
    flat = [geometry.offset(centre, ring) for ring in outline]
    for ring, drawn in zip(outline, flat, strict=True):
        longest = geometry.distance(ring[:-1], ring[1:]).max()
        if not np.linalg.norm(np.diff(drawn, axis=0), axis=1).max() <= 1.5 * longest:
            return None
    return _within(flat, geometry.offset(centre, points))


def members(outline: Outline, points: PointIndex) -> Ints:
    """The numbers of the indexed points that are inside, in ascending order."""
    geometry = points.geometry
    centre = geometry.centroid(outline[0])
    flat = [on_chart(ring, centre, geometry) for ring in outline]
    near = np.sort(points.within(centre, np.linalg.norm(np.vstack(flat), axis=1).max()))
    return near[_within(flat, geometry.offset(centre, points.points[near]))]


def _within(rings: list[Floats], points: Floats) -> Bools:
    inside = np.zeros(len(points), dtype=bool)
    for ring in (ring for ring in rings if len(ring) > 3):
        inside ^= shapely.contains_xy(shapely.Polygon(ring), *points.T)
    return inside
