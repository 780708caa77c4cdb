"""The water inside an outline: its vorticity, and how much of it stays."""

from collections.abc import Sequence
from itertools import compress, pairwise
from math import nan

import numpy as np

from coherent.core.arrays import Bools, Floats
from coherent.curves.carry import MaterialCurve, carry_groups
from coherent.curves.interior import contains, points_inside
from coherent.curves.outlines import area
from coherent.discretisation.nodes import Nodes
from coherent.flows.base import VelocityFlow
from coherent.flows.vorticity import vorticity
from coherent.trajectories.base import Advect
from coherent.verify.constants import VERIFY
from coherent.verify.stretch import is_resolved


def default_diffusivity(flow: VelocityFlow, nodes: Nodes) -> float:
    """The κ with which √(2κT) is a set share of the data's median cell, for a window T."""
    mesh, duration = nodes.frames[0].mesh, abs(nodes.frames[-1].time - nodes.frames[0].time)
    points = mesh.points[np.isfinite(mesh.points).all(axis=1)]
    cells = flow.resolution(points[:: len(points) // 2000 + 1])
    if np.isfinite(cells).any():
        cell = np.nanmedian(cells)
    else:
        cell = np.sqrt(mesh.cell_measures().sum()) / VERIFY.cells_across
    return float(f"{(VERIFY.spread * cell) ** 2 / (2 * duration):.2g}")


def retention(
    curves: Sequence[MaterialCurve],
    flow: VelocityFlow,
    advect: Advect,
    times: Floats,
    diffusivity: float,
) -> list[float]:
    """The share of each set's water that ends inside its carried outline, if it also diffuses."""
    geometry = flow.scene.geometry
    starts = [points_inside(one.rings(0), VERIFY.parcels, geometry) for one in curves]
    starts = [points[~flow.scene.on_land(points)] for points in starts]
    ends = _diffuse(starts, flow, advect, times, diffusivity)
    inside: list[Bools | None] = [
        contains(one.rings(-1), end, geometry) if is_resolved(one) else None
        for one, end in zip(curves, ends, strict=True)
    ]
    # Among filaments, it is surer to carry the parcels back and ask the first outline.
    if tangled := [index for index, known in enumerate(inside) if known is None]:
        back = carry_groups([ends[i] for i in tangled], advect, times[[-1, 0]])
        for index, (_, points) in zip(tangled, back, strict=True):
            inside[index] = contains(curves[index].rings(0), points, geometry)
    return [
        nan if parcels is None or not len(parcels) else float(parcels.mean()) for parcels in inside
    ]


def _diffuse(
    starts: list[Floats], flow: VelocityFlow, advect: Advect, times: Floats, diffusivity: float
) -> list[Floats]:
    """Kick in the middle of each step. All sets get the same kicks, so none depends on another."""
    points, step = np.concatenate(starts), (times[-1] - times[0]) / VERIFY.kicks
    rank = np.concatenate([np.arange(len(parcels)) for parcels in starts])
    kicks = np.random.default_rng(0).normal(size=(VERIFY.kicks, VERIFY.parcels, 2))
    kicks *= np.sqrt(2 * diffusivity * abs(step))
    stops = [times[0], *(times[0] + step * (np.arange(VERIFY.kicks) + 0.5)), times[-1]]
    for index, leg in enumerate(pairwise(stops)):
        points = advect(points, np.array(leg)).positions[-1]
        if index < VERIFY.kicks and (alive := np.flatnonzero(np.isfinite(points[:, 0]))).size:
            kicked = flow.scene.geometry.move(points[alive], kicks[index, rank[alive]])
            free = ~flow.blocked(leg[1], kicked)
            points[alive[free]] = kicked[free]
    return np.split(points, np.cumsum([len(parcels) for parcels in starts])[:-1])


def mean_vorticity(
    curves: Sequence[MaterialCurve], flow: VelocityFlow, advect: Advect, times: Floats
) -> Floats:
    """The vorticity of each set's water, averaged over its area and over the times."""
    history = np.empty((len(times), len(curves)))
    resolved = np.array([is_resolved(one) for one in curves])
    if resolved.any():
        history[:, resolved] = _by_circulation(list(compress(curves, resolved)), flow, times)
    if not resolved.all():
        tangled = list(compress(curves, ~resolved))
        history[:, ~resolved] = _by_parcels(tangled, flow, advect, times)
    return np.asarray(np.trapezoid(history, times, axis=0) / (times[-1] - times[0]))


def _by_parcels(
    curves: Sequence[MaterialCurve], flow: VelocityFlow, advect: Advect, times: Floats
) -> Floats:
    """The mean (time, set) over parcels inside, for outlines whose filaments are not resolved."""
    geometry, firsts = flow.scene.geometry, [one.rings(0) for one in curves]
    starts = [points_inside(first, VERIFY.parcels // 2, geometry) for first in firsts]
    owner = np.repeat(np.arange(len(starts)), [len(parcels) for parcels in starts])
    steps = np.sqrt([abs(area(first, geometry)) for first in firsts])[owner] / 100
    history = []
    for time, points in zip(times, advect(np.concatenate(starts), times).positions, strict=True):
        curl, alive = np.full(len(points), nan), np.isfinite(points[:, 0])
        if alive.any():
            curl[alive] = vorticity(flow, time, points[alive], steps[alive])
        with np.errstate(invalid="ignore"):
            total = np.bincount(owner, np.nan_to_num(curl), len(starts))
            history.append(total / np.bincount(owner, np.isfinite(curl), len(starts)))
    return np.array(history)


def _by_circulation(curves: Sequence[MaterialCurve], flow: VelocityFlow, times: Floats) -> Floats:
    """The circulation (time, set) round each outline, over the area inside it."""
    geometry, history = flow.scene.geometry, []
    for time_index, time in enumerate(times.tolist()):
        outlines = [one.rings(time_index) for one in curves]
        points = np.concatenate([ring for outline in outlines for ring in outline])
        velocity = flow.velocity(time, geometry.wrap(points))
        ahead = geometry.unwrap(points[1:], points[:-1])
        sides = (ahead - points[:-1]) * geometry.scale((ahead + points[:-1]) / 2)
        along = np.append(np.sum((velocity[1:] + velocity[:-1]) / 2 * sides, axis=1), 0.0)
        along[np.cumsum([len(ring) for outline in outlines for ring in outline]) - 1] = 0.0
        owner = np.repeat(np.arange(len(outlines)), [sum(map(len, one)) for one in outlines])
        areas = [area(outline, geometry) for outline in outlines]
        history.append(np.bincount(owner, along) / areas)
    return np.array(history)
