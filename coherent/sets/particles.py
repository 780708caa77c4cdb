"""Particles in each set and in a ring round it, so that a reader can watch which stay."""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import shapely

from coherent.core.arrays import Bools, Floats
from coherent.curves.interior import even_points
from coherent.flows.base import Flow
from coherent.geometry.rings import region
from coherent.geometry.spaces import Geometry
from coherent.sets.base import CoherentSet, CoherentSets, Particles
from coherent.sets.later import forgiving, outlined_span
from coherent.trajectories.base import Advect

#: The positions of all particles at all times, which keeps the files and the page small.
MOST_POSITIONS = 800_000
#: The fewest and the most particles of one set, with those of its ring.
_FEWEST, _MOST = 100, 800
#: The fewest steps that look like motion, and the most that are kept.
_FEWEST_STEPS, _MOST_STEPS = 30, 60
#: The ring's width in radii. Round a disc, it holds about as much water as the disc.
RING_WIDTH = 0.4


def release_particles(catalogue: CoherentSets, flow: Flow, advect: Advect) -> CoherentSets:
    """Give each set its `Particles`. Of some hundreds of sets, only the largest get it.

    Parameters
    ----------
    catalogue
        Sets that `move_with` the flow.
    advect
        ``advect(points, times)`` carries new tracers with ``flow``.

    Returns
    -------
    CoherentSets
        The same, but for `CoherentSet.particles`.
    """
    geometry, sets = catalogue.nodes.frames[0].mesh.geometry, list(catalogue.sets)
    shown_times = _shown_times(catalogue.times, flow.discrete)
    spans = {i: outlined_span(one, catalogue.times) for i, one in enumerate(sets)}
    chosen = [i for i, span in spans.items() if span.stop - span.start > 1]
    chosen.sort(key=lambda i: -sets[i].area)
    chosen = chosen[: MOST_POSITIONS // (_FEWEST * len(shown_times))]
    count = min(_MOST, MOST_POSITIONS // (len(shown_times) * max(len(chosen), 1)))
    groups: dict[tuple[float, float], list[int]] = {}
    for i in chosen:
        groups.setdefault(tuple(catalogue.times[spans[i]][[0, -1]]), []).append(i)
    for (start, end), group in groups.items():
        between = shown_times[(shown_times - start) * (shown_times - end) < 0]
        times = np.concatenate([[start], between, [end]])
        seeds = [_seeds(sets[i], spans[i].start, count // 2, geometry) for i in group]
        points = np.concatenate([part for pair in seeds for part in pair])
        owners = np.repeat(np.arange(2 * len(group)), [len(p) for pair in seeds for p in pair])
        wet = _in_fluid(points, start, catalogue, flow.without_noise)
        if not wet.any():
            continue
        paths = forgiving(advect, flow.scene)(points[wet], times).positions
        owners = np.where(np.isfinite(paths[0, :, 0]), owners[wet], -1)
        for place, i in enumerate(group):
            inside, ring = (paths[:, owners == 2 * place + side] for side in (0, 1))
            if inside.size:
                sets[i] = replace(sets[i], particles=Particles(times, inside, ring))
    return replace(catalogue, sets=tuple(sets))


def _shown_times(times: Floats, whole: bool) -> Floats:
    """The stored times, with more between them or with some left out."""
    steps = len(times) - 1
    if steps >= _FEWEST_STEPS:
        kept = np.linspace(0, steps, min(steps, _MOST_STEPS) + 1).round().astype(int)
        return np.asarray(times[kept])
    parts = -(-_FEWEST_STEPS // steps)
    shown_times = np.interp(np.arange(steps * parts + 1) / parts, np.arange(len(times)), times)
    if whole:
        shown_times = np.unique(np.rint(shown_times))[:: 1 if times[0] < times[-1] else -1]
    return shown_times


def _seeds(one: CoherentSet, index: int, count: int, geometry: Geometry) -> tuple[Floats, Floats]:
    """Points spread evenly over a set at one time, and over the ring round it."""
    scale = geometry.scale(np.concatenate(one.outlines[index])).mean(axis=0)
    water = region([ring * scale for ring in one.outlines[index]])
    width = RING_WIDTH * np.sqrt(water.area / np.pi)
    ring = water.simplify(width / 100).buffer(width)  # a buffer's work grows fast with its vertices
    periods = [(0, period, -period) if period < np.inf else (0,) for period in geometry.periods]
    for shift in product(*periods):  # a band must not count as its water neighbour
        ring = ring.difference(shapely.transform(water, lambda xy, by=shift: xy + scale * by))
    return _spread(water, count) / scale, _spread(ring, count) / scale


def _spread(shape: Any, count: int) -> Floats:
    if not shape.area > 0:
        return np.zeros((0, 2))
    lower, upper = np.reshape(shape.bounds, (2, 2))
    draws = min(2 * count * np.prod(upper - lower) / shape.area, 1e6)
    points = even_points(lower, upper, int(draws))
    return np.asarray(points[shapely.contains_xy(shape, *points.T)][:count])


def _in_fluid(points: Floats, time: float, catalogue: CoherentSets, flow: Flow) -> Bools:
    """Whether each point is in the fluid. A formula may mean nothing beyond the run's domain."""
    geometry = flow.scene.geometry
    wet = np.ones(len(points), dtype=bool)
    if not flow.extent.spacing:
        nodes = np.concatenate([frame.mesh.points for frame in catalogue.nodes.frames])
        within = (points >= np.nanmin(nodes, axis=0)) & (points <= np.nanmax(nodes, axis=0))
        wet = (within | [seam is not None for seam in geometry.seams]).all(axis=1)
    if wet.any():
        wet[wet] = ~flow.blocked(time, geometry.wrap(points[wet]))
    return wet
