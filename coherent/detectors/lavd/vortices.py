"""The Lagrangian-averaged vorticity deviation, and the vortices that its convex contours bound.

References
----------
G. Haller, A. Hadjighasem, M. Farazmand and F. Huhn, J. Fluid Mech. 795 (2016) 136-173,
https://doi.org/10.1017/jfm.2016.151
"""

from collections.abc import Sequence
from dataclasses import asdict
from math import nan

import contourpy
import numpy as np
import shapely

from coherent.core.arrays import Bounds, Floats
from coherent.curves.carry import AS_GIVEN, carry_curves
from coherent.curves.overlap import largest_disjoint
from coherent.detectors.lavd.constants import LAVD
from coherent.discretisation.nodes import Nodes
from coherent.flows.base import VelocityFlow
from coherent.geometry.spaces import Geometry, period_of
from coherent.sets.base import CoherentSets
from coherent.sets.catalogue import label_nodes, set_of_curve
from coherent.trajectories.base import Advect

_CORNERS = np.array([[1.0, 0.0], [0.0, 1.0], [-1.0, 0.0], [0.0, -1.0]])


def lavd_field(
    flow: VelocityFlow, advect: Advect, points: Floats, times: Floats, width: float
) -> Floats:
    """∫ |ω − ω̄| dt along each trajectory, where ω̄ is the mean over all of them by area.

    Parameters
    ----------
    flow, advect
        The velocity, and what carries points with it.
    points : (point, axis)
        Nodes of a grid that is even in the coordinates, at ``times[0]``.
    times
        Those of the trapezoid rule.
    width
        The length over which the velocity is differenced, except beside land.

    Returns
    -------
    (point,)
        NaN for a tracer that is lost.
    """
    geometry, total = flow.scene.geometry, np.zeros(len(points))
    areas, steps = geometry.scale(points).prod(axis=1), np.abs(np.diff(times))
    weights = (np.append(steps, 0) + np.append(0, steps)) / 2
    alive = np.flatnonzero(flow.seedable(points))
    now = points[alive]
    with flow.holding(now):
        for index, (time, weight) in enumerate(zip(times.tolist(), weights, strict=True)):
            if index:
                now = advect(now, times[index - 1 : index + 1]).positions[-1]
            there = np.isfinite(now[:, 0])
            now, alive = now[there], alive[there]
            curl = _vorticity(flow, time, now, width) if len(now) else np.zeros(0)
            if (coastal := np.isnan(curl)).any():
                curl[coastal] = _vorticity(flow, time, now[coastal], width / 100)
            known = np.isfinite(curl)
            now, alive, curl = now[known], alive[known], curl[known]
            if not len(now):
                break
            total[alive] += weight * np.abs(curl - np.average(curl, weights=areas[alive]))
    field = np.full(len(points), nan)
    field[alive] = total[alive]
    return field


def _vorticity(flow: VelocityFlow, time: float, points: Floats, width: float) -> Floats:
    """The circulation round a small cell of the coordinates, over its area."""
    geometry, circulation = flow.scene.geometry, np.zeros(len(points))
    scale = geometry.scale(points)
    for outward in _CORNERS:
        middles = geometry.wrap(points + outward * width / 2 / scale)
        velocity = flow.velocity(time, middles) * geometry.scale(middles) / scale
        circulation += velocity @ [-outward[1], outward[0]]
    return circulation / width


def convex_contours(
    axes: Sequence[Floats], field: Floats, geometry: Geometry, deficiency: float, radius: float
) -> list[Floats]:
    """The outermost closed contours round high values that are nearly convex, the largest first.

    Parameters
    ----------
    axes, field
        An even grid, and the values (y, x) on it. NaN is outside.
    geometry
        Contours go on across a seam that the grid closes.
    deficiency
        The largest (hull's area − area) / area, where the area leaves out any lower ground inside.
    radius
        That of the smallest disc whose area a contour must have.

    Returns
    -------
    list of (vertex, axis)
        Closed and anticlockwise.
    """
    if not len(known := field[field > LAVD.faint]):
        return []
    levels = np.union1d(
        np.linspace(known.min(), known.max(), LAVD.levels),
        np.quantile(known, np.linspace(0, 1, LAVD.levels)),
    )
    (x, y), field, home = _across_seams(axes, field, geometry)
    lines = contourpy.contour_generator(x, y, np.ma.masked_invalid(field), line_type="Separate")
    kept: list[Floats] = []
    shapes, areas = np.empty(0, object), []
    for level in levels:
        rings = [np.asarray(line) for line in lines.lines(level)]
        rings = [ring for ring in rings if len(ring) > 4 and (ring[0] == ring[-1]).all()]
        if not rings:
            continue
        owners = np.repeat(np.arange(len(rings)), [len(ring) for ring in rings])
        edges = shapely.linearrings(np.concatenate(rings), indices=owners)
        polygons, high = shapely.polygons(edges), shapely.is_ccw(edges)
        area, starts = shapely.area(polygons), shapely.points([ring[0] for ring in rings])
        centres = shapely.get_coordinates(shapely.centroid(polygons))
        true = area * geometry.scale(centres).prod(axis=1)
        fit = (
            high & (true >= np.pi * radius**2) & ((home[0] <= centres) & (centres < home[1])).all(1)
        )
        fit[shapely.STRtree(shapes).query(starts, "within")[0]] = False
        chosen = np.flatnonzero(fit)
        outer, hole = shapely.STRtree(starts[~high]).query(polygons[chosen], "contains")
        solid = area[chosen] - np.bincount(outer, area[~high][hole], len(chosen))
        chosen = chosen[
            shapely.area(shapely.convex_hull(edges[chosen])) <= (1 + deficiency) * solid
        ]
        kept += [rings[index] for index in chosen]
        areas += true[chosen].tolist()
        shapes = np.append(shapes, polygons[chosen])
    # A vortex on a seam has contours whose centres lie on either side of it.
    return [kept[index] for index in largest_disjoint(kept, areas, geometry)[0]]


def _across_seams(
    axes: Sequence[Floats], field: Floats, geometry: Geometry
) -> tuple[list[Floats], Floats, Floats]:
    """The grid with half a period more beyond each closed seam, and its first (lower, upper)."""
    wider, home = list(axes), np.array([[-np.inf, -np.inf], [np.inf, np.inf]])
    for axis, (nodes, seam) in enumerate(zip(axes, geometry.seams, strict=True)):
        step, extra = nodes[1] - nodes[0], len(nodes) // 2
        if seam and np.isclose(step * len(nodes), period_of(seam)):
            indices = np.arange(-extra, len(nodes) + extra)
            wider[axis] = nodes[0] + step * indices
            field = field.take(indices, axis=1 - axis, mode="wrap")
            home[:, axis] = nodes[0] - step, nodes[-1] + step
    return wider, field, home


def even_axes(bounds: Bounds, spacing: float, geometry: Geometry) -> list[Floats]:
    """The centres of cells about ``spacing`` wide that tile a domain."""
    sides = np.ptp(bounds, axis=1) * geometry.scale(np.mean(bounds, axis=1))
    counts = np.ceil(sides / spacing).clip(4)
    return [
        lower + (upper - lower) * (np.arange(count) + 0.5) / count
        for (lower, upper), count in zip(bounds, counts, strict=True)
    ]


def vortex_sets(rings: list[Floats], nodes: Nodes, advect: Advect) -> CoherentSets:
    """A set for each ring, which labels the nodes inside it.

    Later outlines are the rings' own vertices, carried, and are empty once one is lost.
    """
    geometry, times = nodes.scene.geometry, np.array([frame.time for frame in nodes.frames])
    curves = carry_curves([(ring,) for ring in rings], advect, geometry, times, AS_GIVEN)
    sets = [
        set_of_curve(ring, curve, np.array([geometry.centroid(at[:-1]) for at in curve.paths]))
        for ring, curve in zip(rings, curves, strict=True)
    ]
    return label_nodes(sets, nodes, detector="lavd", constants={"lavd": asdict(LAVD)})
