"""A set's water and that of the ring round it, described for ``assets/water.js``."""

from typing import Any

import numpy as np

from coherent.core.arrays import Bools, Floats
from coherent.geometry.scene import Scene
from coherent.geometry.spaces import Geometry
from coherent.report.page.packing import FULL, GONE, Quantiser, pack
from coherent.report.page.snapshots import ShownTime
from coherent.sets.base import CoherentSet

#: The view is this many times as wide as the ring is at first: at least, and at most if the set
#: is later drawn out.
_WIDTHS = (1.25, 2.2)


def water_data(
    found: tuple[CoherentSet, ...], scene: Scene, shown: list[ShownTime], map_data: dict[str, Any]
) -> dict[int, Any]:
    """Each set's particles by its id, at those of the shown times that they have."""
    waters = {one: one.particles for one in found if one.particles}
    quantiser = Quantiser(map_data["origin"], map_data["step"])
    frames = {at.time: frame for frame, at in enumerate(shown)}
    span = (map_data["upper"] - map_data["lower"]) / [2 if p else 1 for p in map_data["periods"]]
    sets = {}
    for one, water in waters.items():
        paths = np.concatenate([water.inside, water.ring], axis=1)
        centres = middles(water.inside, scene.geometry)
        offsets = scene.geometry.unwrap(paths, centres[:, None]) - centres[:, None]
        apart = np.nan_to_num(np.abs(offsets * map_data["stretch"]).max(axis=-1))
        needed = 1.2 * np.quantile(apart[:, : water.inside.shape[1]], 0.98, axis=1).max()
        reach = float(np.clip(needed, *np.multiply(_WIDTHS, apart[0].max()))) or 1.0
        ranges = np.minimum(reach / map_data["stretch"], span)
        codes = np.rint(offsets / ranges * FULL)
        kept = np.isin(water.times, list(frames))
        codes, centres = codes[kept], centres[kept]
        sets[one.id] = {
            "frames": [frames[time] for time in water.times[kept].tolist()],
            "inside": water.inside.shape[1],
            "centres": pack(centres, "f8"),
            "reach": reach,
            "ranges": ranges,
            "codes": pack(np.where((np.abs(codes) <= FULL).all(-1)[..., None], codes, GONE), "i1"),
            # These stand in for tracers in a run of boxes, and between the stored times.
            "tracers": {
                i: quantiser.pack(water.inside[water.times == at.time].reshape(-1, 2))
                for i, at in enumerate(shown)
                if (at.pushed or at.points is None) and not at.outline(one)
            },
        }
    return sets


def middles(paths: Floats, geometry: Geometry) -> Floats:
    """The middle of the particles at each time. Those that are drawn far out do not pull it."""
    known = np.isfinite(paths[..., :1])
    anchors = np.take_along_axis(paths, known.argmax(axis=1, keepdims=True), axis=1)
    means = geometry.move(anchors, _mean(geometry.offset(anchors, paths), known))
    flat = geometry.offset(means, paths)
    ranks = np.maximum(known.sum(axis=1, keepdims=True) - 1, 0) // 2
    medians = np.take_along_axis(np.sort(flat, axis=1), ranks, axis=1)
    medians[0], reach = 0.0, 1.5 * np.linalg.norm(flat[0], axis=-1).max()
    near = np.linalg.norm(flat - medians, axis=-1, keepdims=True) <= reach
    centres = geometry.move(means, medians + _mean(flat - medians, near))[:, 0]
    return geometry.wrap(centres[np.minimum(np.arange(len(paths)), known.any(axis=1).sum() - 1)])


def _mean(flat: Floats, counted: Bools) -> Floats:
    total = np.where(counted, flat, 0.0).sum(axis=1, keepdims=True)
    return np.asarray(total / np.maximum(counted.sum(axis=1, keepdims=True), 1))
