"""The map's extent and all that is drawn on it, described for ``assets/map.js``."""

from typing import Any

import contourpy
import numpy as np
import shapely

from coherent.core.arrays import Bools, Floats
from coherent.geometry.scene import Scene, cell_edges
from coherent.geometry.spaces import Geometry, period_of
from coherent.report.page.backdrops import packed_backdrops
from coherent.report.page.packing import Quantiser, pack
from coherent.report.page.snapshots import ShownTime, packed_snapshots
from coherent.report.page.water import middles
from coherent.results.result import StoredRun
from coherent.sets.base import CoherentSet

#: Limits that keep a page under 10 MB, however large the run.
MOST_VERTICES, MOST_COAST = 250_000, 60_000


def map_data(
    result: StoredRun, found: tuple[CoherentSet, ...], shown: list[ShownTime]
) -> dict[str, Any]:
    geometry = result.scene.geometry
    centroids = np.reshape(
        [_centroid(one, at, geometry) for one in found for at in shown], (-1, geometry.dim)
    )
    lower, upper = _extent(result, shown, found, centroids)
    quantiser = Quantiser.around(lower, upper)
    outlines = [at.outline(one) for one in found for at in shown]
    rings = [ring for outline in outlines for ring in outline]
    view = packed_view(geometry, lower, upper, quantiser)
    return (
        packed_snapshots(result, shown, quantiser, view["stretch"])
        | view
        | {
            **packed_ground(result.scene, quantiser, (lower[0] + upper[0]) / 2),
            "outlines": _rings(rings, quantiser, MOST_VERTICES),
            "ringCounts": pack(np.array([len(outline) for outline in outlines]), "u4"),
            "centroids": quantiser.pack(centroids),
            "backdrops": packed_backdrops(result.backdrops, np.array([at.time for at in shown])),
        }
    )


def packed_view(
    geometry: Geometry, lower: Floats, upper: Floats, quantiser: Quantiser
) -> dict[str, Any]:
    """The axes and the scales of a map between two corners."""
    scale, units = geometry.scale((lower + upper) / 2), geometry.unit_symbols
    return {
        "axes": [{"name": a, "unit": u} for a, u in zip(geometry.axes, units, strict=True)],
        "lower": lower,
        "upper": upper,
        "stretch": np.maximum(scale / scale.max(), 0.3),  # near a pole, a map would have no width
        "unitLength": scale[1],
        "geographic": geometry.geographic,
        "periods": [period_of(seam) if seam else 0 for seam in geometry.seams],
        "origin": quantiser.origin,
        "step": quantiser.step,
    }


def _centroid(one: CoherentSet, at: ShownTime, geometry: Geometry) -> Floats:
    """Between the stored times, it is the middle of the set's particles."""
    if at.index is not None:
        return np.asarray(one.centroids[at.index])
    if one.particles is None or at.time not in one.particles.times:
        return np.full(geometry.dim, np.nan)
    return np.asarray(middles(one.particles.inside[one.particles.times == at.time], geometry)[0])


def _extent(
    result: StoredRun, shown: list[ShownTime], found: tuple[CoherentSet, ...], centroids: Floats
) -> tuple[Floats, Floats]:
    """Around all points at first, nearly all at the end, and the sets' paths."""
    geometry = result.scene.geometry
    ends = [m.points[np.isfinite(m.points).all(axis=1)] for m in shown if m.points is not None]
    ends = [points for points in ends if len(points)] or [np.zeros((1, geometry.dim))]
    held = [ends[0], np.percentile(ends[-1], [1, 99], axis=0)]
    held += [centroids]
    held += [
        geometry.wrap(one.outlines[-1][0]) for one in found if any(map(len, one.outlines[-1:]))
    ]
    points = np.concatenate(held)
    lower, upper = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
    margin = np.maximum(0.01 * (upper - lower), 0.01 * (upper - lower).max() or 0.5)
    lower, upper = lower - margin, upper + margin
    for axis, seam in enumerate(geometry.seams):
        if seam and upper[axis] - lower[axis] > 0.9 * period_of(seam):
            lower[axis], upper[axis] = seam
    return lower, upper


def packed_ground(scene: Scene, quantiser: Quantiser, middle: float) -> dict[str, dict[str, str]]:
    """The land, what is beyond the data, and what is missing for a while."""
    land, known, seam = scene.land, scene.coverage, scene.geometry.seams[0]

    def around(x: Floats, y: Floats, mask: Bools) -> list[Floats]:
        if seam:  # the grid may count longitudes otherwise than the map, whose x has this middle
            period = period_of(seam)
            if x[0] + period - x[-1] < 1.5 * np.diff(x).max():
                x, order = np.unique(x - period * np.rint((x - middle) / period), return_index=True)
                mask = mask[:, order]
            else:
                x = x - period * np.rint(((x[0] + x[-1]) / 2 - middle) / period)
        return _around(x, y, mask)

    coast = land.coastline.rings if land and land.coastline else None
    rings = {
        "land": coast or (around(land.x, land.y, land.mask) if land else []),
        "beyond": around(known.x, known.y, known.beyond) if known else [],
        "missing": around(known.x, known.y, known.missing) if known else [],
    }
    most = {"land": MOST_COAST, "beyond": MOST_COAST // 4, "missing": MOST_COAST // 4}
    return {name: _rings(rings[name], quantiser, most[name]) for name in rings}


def _around(x: Floats, y: Floats, mask: Bools) -> list[Floats]:
    """Rings around a mask, which runs on to the edge of its grid."""
    if not mask.any():
        return []
    x, y = (np.r_[cell_edges(axis)[0], axis, cell_edges(axis)[-1]] for axis in (x, y))
    height = np.pad(mask, 1, "edge").astype(float)
    points, offsets = contourpy.contour_generator(x, y, height).filled(0.5, 2.0)[:2]
    return [
        np.asarray(ring)
        for polygon, starts in zip(points, offsets, strict=True)
        for ring in np.split(np.asarray(polygon), np.asarray(starts)[1:-1])
    ]


def _rings(rings: list[Floats], quantiser: Quantiser, most: int) -> dict[str, str]:
    """Rings end to end, simplified until they have at most ``most`` vertices or no detail left."""
    points, counts = np.zeros((0, 2)), np.zeros(0, int)
    if rings:
        owners = np.repeat(np.arange(len(rings)), [len(ring) for ring in rings])
        lines = shapely.linestrings(np.concatenate(rings) / quantiser.step, indices=owners)
        for tolerance in 2.0 ** np.arange(-1, 8):
            lines = shapely.simplify(lines, tolerance, preserve_topology=False)
            counts = shapely.get_num_coordinates(lines)
            if counts.sum() <= most:
                break
        points = shapely.get_coordinates(lines) * quantiser.step
    return {
        "points": quantiser.pack(points, clip=True) if rings else "",
        "counts": pack(counts, "u4"),
    }
