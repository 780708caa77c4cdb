"""The atlas of a tiled run."""

from math import nan

import numpy as np

from coherent.core.arrays import Bounds, Floats
from coherent.curves.outlines import Outline, perimeter_ratio
from coherent.geometry.scene import Scene
from coherent.report.atlas.model import Atlas, Entry, Shape, as_bounds, known_path
from coherent.report.page.table import set_row
from coherent.results.result import StoredRun
from coherent.sets.base import CoherentSet


def tiled_atlas(result: StoredRun) -> Atlas:
    """The sets of a run whose summary has ``tiles``, ``domain`` and ``sea_area``."""
    sets, summary = result.sets, result.summary
    assert sets is not None
    bounds = as_bounds(summary["domain"])
    lives = (_life(one, sets.times, result.scene, bounds) for one in sets.sets)
    return Atlas(
        kind="set",
        scene=result.scene,
        bounds=bounds,
        span=(float(sets.times.min()), float(sets.times.max())),
        lives=tuple(life for life in lives if len(life.times)),
        windows=1,
        sea_edges=np.asarray(summary["sea_area"]["edges"], float),
        sea_areas=np.asarray(summary["sea_area"]["areas"], float),
        size_title="Its outline's length, over that of a circle of its area",
        backdrops=result.backdrops,
        headline=result.headline,
        summary={**summary, "constants": sets.constants},
        config=result.config,
        tiles=tuple(as_bounds(tile["bounds"]) for tile in summary["tiles"]),
    )


def _life(one: CoherentSet, times: Floats, scene: Scene, bounds: Bounds) -> Entry:
    geometry = scene.geometry
    every = zip(times, one.centroids, one.outlines or [()] * len(times), strict=True)
    shapes = [
        Shape(
            time,
            centre,
            outline,
            perimeter_ratio(_length(outline, geometry.scale(centre)), one.area),
        )
        for time, centre, outline in every
        if np.isfinite(centre).all()
    ]
    check = one.check
    return Entry(
        one.id,
        check.rotation if check else "unknown",
        one.radius,
        one.birth,
        one.death,
        *known_path(times, one.centroids, geometry, bounds),
        shapes=tuple(sorted(shapes, key=lambda shape: shape.time)),
        found=np.array([[s.centre[1], one.area * (s.time == times[0])] for s in shapes[:1]]),
        quantities=set_row(one, scene),
    )


def _length(outline: Outline, scale: Floats) -> float:
    """With the scale at its centre, which is near enough for an eddy and many times quicker."""
    return (
        sum(float(np.sqrt(np.diff(ring, axis=0) ** 2 @ scale**2).sum()) for ring in outline) or nan
    )
