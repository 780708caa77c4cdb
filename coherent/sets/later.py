"""What the sets look like at later times: their first outlines, carried by the flow."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace

import numpy as np

from coherent.core.arrays import Floats
from coherent.core.errors import ComputationError
from coherent.core.notices import Silence, detail, listening, note, progress
from coherent.core.wording import agreeing
from coherent.curves.carry import MaterialCurve, Resolution, carry_curves
from coherent.curves.outlines import Outline, closed, radius_of
from coherent.flows.base import Flow
from coherent.geometry.outlines import ring_area
from coherent.geometry.rings import folded, goes_round, thinned
from coherent.geometry.scene import Scene
from coherent.geometry.spaces import Geometry
from coherent.sets.base import CoherentSet, CoherentSets
from coherent.sets.catalogue import places_of
from coherent.trajectories.base import Advect, Status, Trajectories

#: The most points that an outline may gain.
MOST_POINTS = 12_000
#: A stored circle keeps within this share of its radius of the carried one. A longer outline
#: keeps closer, so that its filaments keep their area.
_STORED = 2e-3
#: The most positions that the curves which are carried together can come to.
_HELD = 20_000_000
_TASK = "Carrying outlines"


def move_with(catalogue: CoherentSets, flow: Flow | None) -> bool:
    """Whether these are sets in a plane or on the sphere that this flow can carry."""
    frames = catalogue.nodes.frames
    if flow is None or not flow.carries_tracers or len(frames) < 2:
        return False
    first, last = frames[0], frames[-1]
    ours, theirs = first.mesh.geometry, flow.scene.geometry
    in_place = last.carry is None and np.array_equal(first.mesh.points, last.mesh.points)
    return ours.dim == 2 and ours.axes == theirs.axes and not in_place


def carry_sets(
    catalogue: CoherentSets, flow: Flow, advect: Advect, most_points: int = MOST_POINTS
) -> CoherentSets:
    """Replace each later outline by the material curve, or by none where that is not known.

    Parameters
    ----------
    catalogue
        Sets that `move_with` the flow. If they are ``carried`` already, they are only thinned.
    advect
        ``advect(points, times)`` carries new tracers with ``flow``.
    most_points
        How many points an outline may gain before it counts as too long to resolve.

    Returns
    -------
    CoherentSets
        With the same first outlines, labels and quantities. Rejected candidates keep only their
        first outline.
    """
    geometry, times = catalogue.nodes.frames[0].mesh.geometry, catalogue.times
    rejected = tuple(_with_later(one, times, []) for one in catalogue.rejected)
    catalogue, sets = replace(catalogue, rejected=rejected), list(catalogue.sets)
    if catalogue.carried:
        return replace(catalogue, sets=tuple(_thinned_later(one, times, geometry) for one in sets))
    if flow.diffuses:
        if sets:
            note(
                "With noise no curve holds a set's fluid, so the sets have no outline after the "
                "first. Their own tracers are drawn instead."
            )
        bare = tuple(_with_later(one, times, []) for one in sets)
        return replace(catalogue, sets=bare, carried=True)

    lost, unresolved, carry = [], [], forgiving(advect, flow.scene)
    resolution = Resolution(gap=1 / 8, sag=1 / 400, most_points=most_points, rounds=14)
    for done, (batch, span) in enumerate(batches := list(_batches(catalogue, most_points))):
        progress(_TASK, done, len(batches))
        firsts = [tuple(map(closed, sets[i].outlines[span.start])) for i in batch]
        with holding(replace(catalogue, sets=tuple(sets[i] for i in batch)), flow):
            curves = carry_curves(firsts, carry, geometry, times[span], resolution)
        for i, first, curve in zip(batch, firsts, curves, strict=True):
            centres = sets[i].centroids[span][1:]
            later = [_outline(curve, t, first, at) for t, at in enumerate(centres, start=1)]
            sets[i] = _with_later(sets[i], times, later)
            missing = np.array([not outline for outline in later])
            lost += [sets[i].id] * bool(curve.lost.any())
            unresolved += [sets[i].id] * bool((missing & ~curve.lost[1:]).any())
    progress(_TASK, 1, 1)
    _comment(lost, unresolved)
    return replace(catalogue, sets=tuple(sets), carried=True)


def holding(catalogue: CoherentSets, flow: Flow) -> AbstractContextManager[None]:
    """Within this, the flow keeps its data round all the sets' paths ready for many passes."""
    return flow.without_noise.holding(places_of(catalogue.sets))


def outlined_span(one: CoherentSet, times: Floats) -> slice:
    """The stored times from a set's first outline to the end of its life."""
    first = next((i for i, outline in enumerate(one.outlines) if len(outline)), len(times))
    alive = np.flatnonzero(~((times < one.birth) | (times > one.death)))
    return slice(first, max(first, int(alive.max(initial=-1)) + 1))


def forgiving(advect: Advect, scene: Scene) -> Advect:
    """The same, but a point that cannot be followed is lost, and is no fault of the run."""

    def carry(points: Floats, times: Floats) -> Trajectories:
        try:
            with listening(Silence()):
                return advect(points, times)
        except ComputationError:
            nowhere = np.full((len(times), *points.shape), np.nan)
            return Trajectories(times, nowhere, scene, np.full(len(points), Status.FAILED))

    return carry


def _batches(catalogue: CoherentSets, most_points: int) -> Iterator[tuple[list[int], slice]]:
    """The places of the sets that are carried together, and through which times."""
    groups: dict[tuple[int, int], list[int]] = {}
    for i, one in enumerate(catalogue.sets):
        span = outlined_span(one, catalogue.times)
        if span.stop - span.start > 1:
            groups.setdefault((span.start, span.stop), []).append(i)
    for (start, stop), group in groups.items():
        count = max(1, _HELD // (max(most_points, 1000) * (stop - start)))
        for at in range(0, len(group), count):
            yield group[at : at + count], slice(start, stop)


def _with_later(one: CoherentSet, times: Floats, later: Sequence[Outline]) -> CoherentSet:
    """The set with these outlines after its first, and then none."""
    if not one.outlines:
        return one
    outlines = (*one.outlines[: outlined_span(one, times).start + 1], *later)
    return replace(one, outlines=outlines + ((),) * (len(times) - len(outlines)))


def _thinned_later(one: CoherentSet, times: Floats, geometry: Geometry) -> CoherentSet:
    later = one.outlines[outlined_span(one, times).start + 1 :]
    return _with_later(one, times, [_thinned(outline, geometry) for outline in later])


def _outline(curve: MaterialCurve, index: int, first: Outline, centre: Floats) -> Outline:
    """The curve at one time, as it is stored."""
    geometry = curve.geometry
    if not (curve.drawable[index] and (moved := curve.outline(index, centre))):
        return ()
    # A map may be a reflection.
    pairs = zip(moved, first, strict=True)
    rings = [
        ring[:: 1 if ring_area(ring) * ring_area(before) >= 0 else -1] for ring, before in pairs
    ]
    if goes_round(rings, geometry):
        crack = _STORED * curve.radius / geometry.scale(first[0]).max()
        return _thinned(folded(rings, geometry, crack * goes_round(first, geometry)), geometry)
    return _thinned(tuple(rings), geometry)


def _thinned(outline: Outline, geometry: Geometry) -> Outline:
    if not len(outline):
        return ()
    scale = geometry.scale(np.concatenate(outline)).mean(axis=0)
    radius = float(radius_of(abs(sum(map(ring_area, outline))) * scale.prod())) or 1.0
    length = sum(np.hypot(*(np.diff(ring, axis=0) * scale).T).sum() for ring in outline)
    tolerance = _STORED * radius * np.sqrt(2 * np.pi * radius / (length or 1.0))
    return tuple(thinned(ring, scale, tolerance) for ring in outline)


def _comment(lost: list[int], unresolved: list[int]) -> None:
    reasons = [
        f"{why} ({_named(ids)})"
        for ids, why in (
            (unresolved, "grows too long and thin to resolve"),
            (lost, "beaches or leaves the data in part"),
        )
        if ids
    ]
    if reasons:
        detail(
            f"No outline is stored for a time at which it {', or '.join(reasons)}. "
            "The set's own tracers are drawn instead."
        )


def _named(ids: list[int]) -> str:
    listed = ", ".join(map(str, sorted(ids)[:8]))
    more = f" and {len(ids) - 8} more" if len(ids) > 8 else ""
    return f"{agreeing(len(ids), 'set(s)')} {listed}{more}"
