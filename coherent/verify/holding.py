"""How much of the water inside an outline it holds, in flows that played no part in drawing it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from coherent.core.arrays import Floats
from coherent.curves.interior import points_inside
from coherent.curves.outlines import Outline, area, convexity_deficiency, radius_of
from coherent.curves.turns import rotation_name
from coherent.geometry.spaces import Geometry
from coherent.sets.base import Check
from coherent.verify.constants import ENSEMBLE
from coherent.verify.ensemble import TESTING, Ensemble


def with_holding(
    checks: Sequence[Check], outlines: Sequence[Outline], ensemble: Ensemble, window: Floats
) -> list[Check]:
    """Add what becomes of the water in outlines that are given at the first time of a window.

    A check that has no rotation yet gets that of this water, and its losses.
    """
    if not outlines:
        return []
    geometry, count = ensemble.flow.scene.geometry, ENSEMBLE.exact_particles
    groups = np.array([filling(outline, count, geometry) for outline in outlines])
    radii = radius_of(np.abs([area(outline, geometry) for outline in outlines]))
    exact = ensemble.follow(groups, window, None)
    tested = ensemble.follow(groups[:, : ENSEMBLE.particles], window, TESTING)
    held, trapped = (
        tested.stays(radii, turns).mean(axis=(0, 2)).tolist()
        for turns in (ENSEMBLE.held_turns, ENSEMBLE.trapped_turns)
    )
    spread = _variance(exact.last[0]) / _variance(geometry.offset(groups[:, :1], groups))
    measured = []
    for i, (check, outline) in enumerate(zip(checks, outlines, strict=True)):
        kept = np.isfinite(exact.farthest[0, i])
        if check.rotation == "unknown" and kept.any():
            turns = np.median(exact.turns[0, i, kept], keepdims=True)
            rotation = rotation_name(turns, groups[i, 0], geometry)
            check = replace(
                check, turns=turns.item(), rotation=rotation, lost=1 - kept.mean().item()
            )
        strength = "strong" if trapped[i] >= ENSEMBLE.share else "weak"
        measured.append(
            replace(
                check,
                held=held[i],
                trapped=trapped[i],
                strength=strength if held[i] >= ENSEMBLE.share else "",
                coherency_index=float(1 - spread[i]),
                convexity_deficiency=convexity_deficiency(outline, geometry),
            )
        )
    return measured


def filling(outline: Outline, count: int, geometry: Geometry) -> Floats:
    """A sliver may have room for too few points, which then count more than once."""
    inside = points_inside(outline, count, geometry)
    return np.resize(inside if len(inside) else outline[0], (count, 2))


def _variance(offsets: Floats) -> Floats:
    """Of the positions (group, particle, axis) that are known; NaN if they are all one place."""
    variance = np.ma.masked_invalid(offsets).var(axis=1).sum(axis=1)
    return np.asarray(np.ma.masked_equal(variance, 0).filled(np.nan))
