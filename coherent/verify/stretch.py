"""How outlines stretch: those of sets, and those of discs that are placed at random."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from math import isnan, nan
from typing import Any, TypeAlias

import numpy as np

from coherent.core.arrays import Floats
from coherent.curves.carry import MaterialCurve, Resolution, carry_curves
from coherent.curves.outlines import (
    Outline,
    area,
    circles,
    length,
    perimeter_ratio,
    subdivided,
)
from coherent.discretisation.nodes import Nodes
from coherent.flows.base import Flow
from coherent.geometry.index import PointIndex
from coherent.geometry.levelsets import LevelSets
from coherent.geometry.outlines import outline
from coherent.geometry.spaces import Geometry
from coherent.sets.base import Check, CoherentSet, CoherentSets
from coherent.trajectories.advect import advect as advect_in
from coherent.trajectories.base import Advect
from coherent.verify.constants import VERIFY

#: The fields of a `Check` that tell how an outline stretches.
Stretch: TypeAlias = dict[str, Any]


def has_outline(one: CoherentSet) -> bool:
    """A set of tracers that are all released later has none at the first time."""
    return one.radius > 0 and bool(one.outlines and one.outlines[0])


def carry_afresh(
    outlines: Sequence[Outline], advect: Advect, geometry: Geometry, times: Floats
) -> list[MaterialCurve]:
    """Carry outlines at the resolution that tells a short one from a long one."""
    return carry_curves(
        outlines, advect, geometry, times, Resolution(VERIFY.gap, VERIFY.most_points)
    )


def carry_closely(
    outlines: Sequence[Outline], flow: Flow, geometry: Geometry, times: Floats
) -> list[MaterialCurve]:
    """Carry short outlines with many points, and with a tolerance to match."""
    dense = [subdivided(outline, VERIFY.dense_points, geometry) for outline in outlines]
    precise = partial(advect_in, flow, rtol=VERIFY.dense_tolerance, atol=0.0)
    resolution = Resolution(VERIFY.gap / 2, 3 * VERIFY.dense_points)
    return carry_curves(dense, precise, geometry, times, resolution)


def is_resolved(curve: MaterialCurve) -> bool:
    """Whether it has enough points to tell what is inside it: both sides of every filament."""
    longest = VERIFY.most_points * VERIFY.gap * curve.radius / 2
    return bool(curve.area > 0 and curve.lengths[-1] <= longest)


def stretch_of_curve(curve: MaterialCurve) -> Stretch:
    """Where a part of the curve is lost, only the stretch of the rest is known."""
    before, after = curve.sides[[0, -1]]
    kept = np.isfinite(after)
    if not (before[kept].sum() > 0 and curve.area > 0):
        return {}
    last_area = area(curve.rings(-1), curve.geometry) if is_resolved(curve) else nan
    return {
        "boundary_stretch": float(after[kept].sum() / before[kept].sum()),
        "area_change": last_area / curve.area - 1,
        "perimeter_ratio": curve.perimeter_ratio,
    }


def stretch_of_sizes(lengths: Sequence[float], areas: Sequence[float]) -> Stretch:
    """From an outline's length and area at each time of its life, or 0 where it has none."""
    if not (areas[0] > 0 and areas[-1] > 0):
        return {}
    return {
        "boundary_stretch": float(lengths[-1] / lengths[0]),
        "area_change": float(areas[-1] / areas[0] - 1),
        "perimeter_ratio": float(perimeter_ratio(max(lengths), areas[0])),
    }


def stretch_of_outlines(outlines: Sequence[Outline], geometry: Geometry) -> Stretch:
    """Of outlines that were drawn round the same tracers, where no velocity can carry one."""
    lengths = [length(one, geometry) for one in outlines]
    return stretch_of_sizes(lengths, [area(one, geometry) for one in outlines])


def with_discs(sets: CoherentSets, checks: list[Check], advect: Advect | None) -> list[Check]:
    """Add the quantities of random discs, for the sets whose own stretch is known."""
    checks = list(checks)
    if known := [i for i, check in enumerate(checks) if not isnan(check.boundary_stretch)]:
        radii = np.array([sets.sets[i].radius for i in known])
        typical = disc_deformation(sets.nodes, radii, advect).tolist()
        for index, (stretch, change) in zip(known, typical, strict=True):
            checks[index] = replace(checks[index], disc_stretch=stretch, disc_area_change=change)
    return checks


def disc_deformation(nodes: Nodes, radii: Floats, advect: Advect | None) -> Floats:
    """The median stretch and change of area (radius, 2) of random discs of these sizes."""
    ladder, geometry = _ladder(radii), nodes.scene.geometry
    centres = np.concatenate([_disc_centres(nodes, radius) for radius in ladder])
    sizes = np.repeat(ladder, VERIFY.discs)
    if advect is None:
        discs = _observed_discs(nodes, centres, sizes)
    else:
        rims = [(ring,) for ring in circles(centres, sizes, VERIFY.disc_sides, geometry)]
        window = np.array([nodes.frames[0].time, nodes.frames[-1].time])
        discs = list(map(stretch_of_curve, carry_afresh(rims, advect, geometry, window)))
    quantities = np.transpose(
        [[disc.get(name, nan) for name in ("boundary_stretch", "area_change")] for disc in discs]
    )
    return np.column_stack(
        [
            np.interp(np.log(radii), np.log(ladder), [_median(rung) for rung in quantity])
            for quantity in quantities.reshape(2, -1, VERIFY.discs)
        ]
    )


def _observed_discs(nodes: Nodes, centres: Floats, radii: Floats) -> list[Stretch]:
    """From the outlines around the same nodes on the first and last mesh."""
    geometry, ends = nodes.scene.geometry, (nodes.frames[0], nodes.frames[-1])
    indexes = [LevelSets(frame.mesh) for frame in ends]

    def traced(centre: Floats, radius: float) -> Stretch:
        closeness = np.nan_to_num(2 - geometry.distance(centre, ends[0].mesh.points) / radius)
        outlines = []
        for frame, index in zip(ends, indexes, strict=True):
            values = frame.values(np.maximum(closeness, 0.0))
            inside = np.flatnonzero(values > 1)
            near = replace(frame.mesh, cells=index.cells_around(inside))
            middle = geometry.centroid(frame.mesh.points[inside])
            outlines.append(outline(near, values, 1.0, middle) if len(near.cells) else ())
        return stretch_of_outlines(outlines, geometry)

    return [traced(*disc) for disc in zip(centres, radii.tolist(), strict=True)]


def _ladder(radii: Floats) -> Floats:
    """Radii of discs, each twice the last, between which every set's radius lies.

    Many discs of a few sizes give a steadier median than a few of every size, for less work.
    """
    powers = np.log2(radii)
    return np.asarray(2.0 ** np.arange(np.floor(powers.min()), np.ceil(powers.max()) + 1))


def _median(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else nan


def _disc_centres(nodes: Nodes, radius: float) -> Floats:
    """Seeded draws from the domain, of discs that touch no land if there is room for them."""
    first = nodes.frames[0].mesh.points
    points = first[(nodes.weights > 0) & np.isfinite(first).all(axis=1)]
    # Drawn by place and not by node, so that other tracers in the same domain get the same discs.
    geometry, random = nodes.scene.geometry, np.random.default_rng(0)
    drawn = random.uniform(points.min(axis=0), points.max(axis=0), (100 * VERIFY.discs, 2))
    areas = geometry.scale(drawn).prod(axis=1)
    drawn = drawn[random.uniform(0, areas.max(), len(drawn)) < areas]
    spacing = np.sqrt(nodes.frames[0].mesh.cell_measures().sum() / len(points))
    stray = PointIndex(points, geometry).nearest(drawn)[0] > 2 * spacing
    ashore = nodes.scene.on_land(circles(drawn, radius, VERIFY.disc_sides, geometry)).sum(axis=1)
    return np.asarray(
        drawn[np.lexsort((ashore, stray | nodes.scene.on_land(drawn)))[: VERIFY.discs]]
    )
