"""An atlas as compact text, which ``assets/lives.js`` unpacks."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from coherent.core.arrays import Bounds, Floats
from coherent.geometry.scene import Scene, cell_edges
from coherent.geometry.spaces import Geometry, period_of
from coherent.report.atlas.model import Atlas, Entry
from coherent.report.page.backdrops import packed_backdrops
from coherent.report.page.map_data import packed_ground, packed_view
from coherent.report.page.packing import MISSING, Quantiser, pack

#: Limits that keep a page under about 25 MB, however long the census.
MOST_LIVES, MOST_POINTS, MOST_SHAPES, MOST_VERTICES = 40_000, 500_000, 80_000, 3_000_000
MOST_TIMES = 2_000
#: How far a thinned outline may lie from the true one, in radii: the least that fits the limit.
_TOLERANCES = (0.01, 0.02, 0.04, 0.08, 0.16)
_LEAST_SAMPLED = 150


def drawn_lives(atlas: Atlas) -> tuple[list[Entry], int]:
    """The longest and largest that fit into a page, with one in so many of their shapes."""
    ranked = sorted(atlas.lives, key=lambda life: (-life.lifetime, -life.radius))[:MOST_LIVES]
    ranked = ranked[: (np.cumsum([len(life.times) for life in ranked]) <= MOST_POINTS).sum()]
    every = max(1, -(-sum(len(life.shapes) for life in ranked) // MOST_SHAPES))
    thinned = [replace(life, shapes=life.shapes[::every]) for life in ranked]
    return sorted(thinned, key=lambda life: life.id), every


def slider_times(atlas: Atlas) -> Floats:
    """The times of the paths, or as many of them as a slider can tell apart."""
    times = np.unique(np.concatenate([atlas.span, *(life.times for life in atlas.lives)]))
    # Windows reach the same time by different sums, which round differently.
    times = times[np.diff(times, prepend=-np.inf) > 1e-6 * np.ptp(times)]
    chosen = np.linspace(0, len(times) - 1, min(len(times), MOST_TIMES)).round().astype(int)
    return np.asarray(times[chosen])


def packed_map(atlas: Atlas, times: Floats) -> dict[str, Any]:
    lower, upper = np.transpose(atlas.extent)
    quantiser = _ground_quantiser(atlas.scene, atlas.extent)
    return packed_view(atlas.scene.geometry, lower, upper, quantiser) | {
        "backdrops": packed_backdrops(atlas.backdrops, times),
        "tiles": atlas.tiles,
        **packed_ground(
            atlas.scene, quantiser, quantiser.origin[0] + quantiser.step[0] * (MISSING - 1) / 2
        ),
    }


def packed_lives(atlas: Atlas, lives: Sequence[Entry]) -> dict[str, Any]:
    """Times count from the first, and places from the map's corner, so that four bytes do."""
    start, corner = atlas.span[0], np.transpose(atlas.extent)[0]
    shapes = [shape for life in lives for shape in life.shapes]
    return {
        "pointCounts": pack(np.array([len(life.times) for life in lives]), "u4"),
        "times": pack(np.concatenate([[], *(life.times - start for life in lives)]), "f4"),
        "paths": pack(np.concatenate([[], *((life.path - corner).flat for life in lives)]), "f4"),
        "shapeCounts": pack(np.array([len(life.shapes) for life in lives]), "u4"),
        "shapeTimes": pack(np.array([shape.time - start for shape in shapes]), "f4"),
        "sizes": pack(np.array([shape.size for shape in shapes]), "f4"),
        "ringCounts": pack(np.array([len(shape.outline) for shape in shapes]), "u2"),
        **_packed_rings(lives, atlas.scene.geometry),
    }


def _ground_quantiser(scene: Scene, extent: Bounds) -> Quantiser:
    """It ends where the land's grid does, so that copies round the globe meet without a crack."""
    lower, upper = np.transpose(extent)
    if grid := scene.land or scene.coverage:
        lower, upper = np.transpose([cell_edges(axis)[[0, -1]] for axis in (grid.x, grid.y)])
    for axis, seam in enumerate(scene.geometry.seams):
        # Where a grid repeats its first cells, the copies would overlap.
        excess = max(upper[axis] - lower[axis] - period_of(seam), 0) if seam else 0
        lower[axis], upper[axis] = lower[axis] + excess / 2, upper[axis] - excess / 2
    return Quantiser(lower, (upper - lower) / (MISSING - 1))


def _packed_rings(lives: Sequence[Entry], geometry: Geometry) -> dict[str, str]:
    """Each ring as its box about its shape's centre, and a byte along each axis for a vertex."""
    thinned = [_thinned(life, geometry) for life in lives]
    lines = np.concatenate([np.empty(0, object), *(own for own, _ in thinned)])
    radii = np.concatenate([np.empty((0, 2)), *(own for _, own in thinned)])
    for tolerance in _TOLERANCES[1:]:
        if shapely.get_num_coordinates(lines).sum() > MOST_VERTICES:
            lines = shapely.simplify(lines, tolerance, preserve_topology=False)
    points, owners = shapely.get_coordinates(lines, return_index=True)
    lower, upper = np.split(shapely.bounds(lines), 2, axis=1)
    steps = np.maximum(upper - lower, 1e-9) / 255
    return {
        "boxes": pack(np.hstack([lower * radii, steps * radii]), "f4"),
        "vertexCounts": pack(shapely.get_num_coordinates(lines), "u4"),
        "vertices": pack(np.rint((points - lower[owners]) / steps[owners]), "u1"),
    }


def _sampled(ring: Floats) -> Floats:
    """Every so many vertices of a long ring, since thinning tens of millions takes minutes."""
    every = len(ring) // _LEAST_SAMPLED
    return np.concatenate([ring[:-1:every], ring[-1:]]) if every > 1 else ring


def _thinned(life: Entry, geometry: Geometry) -> tuple[np.ndarray, Floats]:
    """Its rings in radii from their centres, and for each the coordinates that a radius spans."""
    rings = [(_sampled(ring), shape.centre) for shape in life.shapes for ring in shape.outline]
    if not rings:
        return np.empty(0, object), np.empty((0, 2))
    centres = np.array([centre for _, centre in rings])
    middles = np.array([(ring[0] + ring[len(ring) // 2]) / 2 for ring, _ in rings])
    centres = geometry.unwrap(centres, middles)
    scales = geometry.scale(centres)
    radii = life.radius / np.maximum(scales, 1e-3 * scales.max())
    owners = np.repeat(np.arange(len(rings)), [len(ring) for ring, _ in rings])
    points = (np.concatenate([ring for ring, _ in rings]) - centres[owners]) / radii[owners]
    lines = shapely.linestrings(points, indices=owners)
    return np.asarray(shapely.simplify(lines, _TOLERANCES[0], preserve_topology=False)), radii
