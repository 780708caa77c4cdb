"""An outline at one time: its length, its area, its shape and points along it."""

from typing import Any, TypeAlias

import numpy as np
import shapely

from coherent.core.arrays import Floats, cross
from coherent.geometry.outlines import ring_area
from coherent.geometry.rings import in_one_piece
from coherent.geometry.spaces import Geometry

#: Closed rings (vertex, axis) whose last vertex repeats the first: anticlockwise around the set,
#: clockwise around its holes. A ring runs on across a seam, and so may stick out beyond it.
Outline: TypeAlias = tuple[Floats, ...]


def closed(ring: Floats) -> Floats:
    """The ring with its first vertex repeated at its end, if it is not already."""
    ring = np.asarray(ring, dtype=float)
    return ring if (ring[0] == ring[-1]).all() else np.vstack([ring, ring[:1]])


def length(outline: Outline, geometry: Geometry) -> float:
    """The length of all its rings."""
    return float(sum(geometry.distance(ring[:-1], ring[1:]).sum() for ring in outline))


def radius_of(area: Any) -> Any:
    """The radius of the disc with this area."""
    return np.sqrt(area / np.pi)


def perimeter_ratio(length: Any, area: Any) -> Any:
    """A length over the circumference of the circle with this area: 1 for a disc."""
    return length / (2 * np.sqrt(np.pi * area))


def on_chart(ring: Floats, centre: Floats, geometry: Geometry) -> Floats:
    """A ring's flat coordinates round a centre, in one piece however far it reaches."""
    if geometry.geographic:
        return geometry.offset(centre, ring)
    return np.asarray(beside(in_one_piece(ring, geometry), centre, geometry) - centre)


def beside(path: Floats, centre: Floats, geometry: Geometry) -> Floats:
    """The periodic copy of an unbroken path that is on ``centre``'s side of any seam."""
    middle = path.mean(axis=0)
    return np.asarray(path + (geometry.unwrap(middle, centre) - middle))


def area(outline: Outline, geometry: Geometry) -> float:
    """The area inside an outline, however far it is drawn out."""
    total = 0.0
    for ring in outline:
        path = in_one_piece(ring, geometry)
        if circles_pole(path, geometry):
            total += ring_area(geometry.offset(geometry.centroid(ring), ring))
        else:  # the sinusoidal projection
            total += ring_area((path - path[0]) * geometry.scale(ring))
    return total


def circles(centres: Floats, radii: Any, sides: int, geometry: Geometry) -> Floats:
    """Closed, regular polygons (centre, vertex, axis), with one radius for all or for each."""
    angles = np.arange(sides + 1) % sides * (2 * np.pi / sides)
    unit = np.column_stack([np.cos(angles), np.sin(angles)])
    return geometry.move(centres[:, None], np.reshape(radii, (-1, 1, 1)) * unit)


def centre_of(rings: Floats, geometry: Geometry) -> Floats:
    """The centre of the area inside a closed ring (..., vertex, axis)."""
    flat = geometry.offset(rings[..., :1, :], rings)
    starts, ends = flat[..., :-1, :], flat[..., 1:, :]
    wedges = cross(starts, ends)[..., None]
    centres = np.sum(wedges * (starts + ends), axis=-2) / (3 * wedges.sum(axis=-2))
    return geometry.wrap(geometry.move(rings[..., 0, :], centres))


def convexity_deficiency(outline: Outline, geometry: Geometry) -> float:
    """The area that the convex hull adds, as a share of the outline's: 0 for a convex one."""
    centre = geometry.centroid(outline[0])
    flat = [on_chart(ring, centre, geometry) for ring in outline]
    inside = abs(sum(map(ring_area, flat)))
    hull = shapely.multipoints(np.vstack(flat)).convex_hull.area
    return float(max(hull / inside - 1, 0.0)) if inside else np.nan


def points_along(ring: Floats, count: int, geometry: Geometry) -> Floats:
    """Points at equal distances round a closed ring, from its first vertex."""
    along = np.concatenate([[0.0], np.cumsum(geometry.distance(ring[:-1], ring[1:]))])
    wanted = np.linspace(0, along[-1], count, endpoint=False)
    return np.column_stack([np.interp(wanted, along, x) for x in in_one_piece(ring, geometry).T])


def subdivided(outline: Outline, count: int, geometry: Geometry) -> Outline:
    """The same polygons, with their sides cut so that they have at least ``count`` in all."""
    longest, rings = length(outline, geometry) / count, []
    for ring in outline:
        pieces = np.ceil(geometry.distance(ring[:-1], ring[1:]) / longest).clip(1)
        vertices = np.concatenate([[0.0], np.cumsum(pieces)])
        wanted, path = np.arange(vertices[-1] + 1), in_one_piece(ring, geometry)
        rings.append(np.column_stack([np.interp(wanted, vertices, x) for x in path.T]))
    return tuple(rings)


def circles_pole(path: Floats, geometry: Geometry) -> bool:
    return geometry.geographic and bool(abs(path[-1, 0] - path[0, 0]) > 180)
