"""Material curves: outlines that the flow carries, and that gain points as they stretch.

Where two neighbours get too far apart, points are put between their *starting* positions and
carried through the whole window. So every point lies on the true curve.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf, nan

import numpy as np

from coherent.core.arrays import Bools, Floats, Ints
from coherent.core.parallel import checkpoint
from coherent.curves.outlines import Outline, area, centre_of, perimeter_ratio, radius_of
from coherent.geometry.rings import unbroken
from coherent.geometry.spaces import Geometry
from coherent.trajectories.base import Advect

#: A side is cut into at most so many pieces at once, since its new points may show less stretch.
_MOST_PIECES = 8


@dataclass(frozen=True)
class Resolution:
    """How finely a curve is followed. Lengths are in radii of the disc with its first area.

    Attributes
    ----------
    gap
        The longest side.
    most_points
        About the most that it may have, or with a ``sag``, gain.
    sag
        How far a side may stray from the curve. A drawing needs this, to show every fold and the
        tip of every filament, and the times at which that takes too many points are given up.
        Without it, the points are spread more thinly instead, and a length is a lower bound.
    most_ratio
        A curve gains no more points once its perimeter ratio is known to be over this.
    rounds
        How often points are added.
    """

    gap: float
    most_points: int
    sag: float | None = None
    most_ratio: float = inf
    rounds: int = 6


#: An outline's own vertices, and no more.
AS_GIVEN = Resolution(inf, 1, rounds=0)


@dataclass(frozen=True, eq=False)
class MaterialCurve:
    """One outline at each of some times, with its rings end to end.

    Attributes
    ----------
    start : (vertex, axis)
        The points at the first time, as they were given or put in between.
    ends, given : (vertex,)
        Whether a vertex is the last of its ring; whether the first outline had it.
    paths : (time, vertex, axis)
        Wrapped coordinates. A vertex is NaN once it is lost.
    area
        At the first time.
    drawable : (time,)
        Whether the whole curve is known to within the ``sag`` that was asked for.
    """

    start: Floats
    ends: Bools
    given: Bools
    paths: Floats
    area: float
    drawable: Bools
    geometry: Geometry

    @property
    def radius(self) -> float:
        return float(radius_of(abs(self.area))) or 1.0

    @cached_property
    def sides(self) -> Floats:
        """The distance (time, vertex) to the next vertex of the same ring."""
        embedded, periods = self.geometry.embed(self.paths)
        steps = np.diff(embedded, axis=1, append=embedded[:, -1:])
        if periods is not None:
            steps -= periods * np.rint(steps / np.where(periods > 0, periods, np.inf))
        steps[:, self.ends] = 0.0
        return np.asarray(np.sqrt(np.einsum("tvi,tvi->tv", steps, steps)))

    @property
    def lengths(self) -> Floats:
        """At each time; NaN once a vertex is lost."""
        return np.asarray(self.sides.sum(axis=1))

    @property
    def lost(self) -> Bools:
        """Whether any point has beached or left the data, at each time."""
        return np.asarray(np.isnan(self.paths[..., 0]).any(axis=1))

    @property
    def perimeter_ratio(self) -> float:
        """The longest that it gets, over the circumference of a circle of its first area."""
        return float(perimeter_ratio(self.lengths.max(), self.area)) if self.area > 0 else nan

    @property
    def centroids(self) -> Floats:
        """The centre (time, axis) of the area inside a curve of one ring."""
        return centre_of(self.paths, self.geometry)

    def rings(self, index: int) -> Outline:
        """At one time, in wrapped coordinates."""
        return tuple(np.split(self.paths[index], np.flatnonzero(self.ends)[:-1] + 1))

    def outline(self, index: int, centre: Floats) -> Outline:
        """The rings in one piece near ``centre``. There are none if one is lost or torn open."""
        if np.isnan(self.paths[index]).any():
            return ()
        rings = [unbroken(ring, self.geometry, centre) for ring in self.rings(index)]
        whole = tuple(ring for ring in rings if ring is not None)
        return whole if len(whole) == len(rings) else ()


def carry_curves(
    outlines: Sequence[Outline],
    advect: Advect,
    geometry: Geometry,
    times: Floats,
    resolution: Resolution,
) -> list[MaterialCurve]:
    """Carry outlines, each of one closed ring or more, from ``times[0]`` through the others."""
    starts = [np.concatenate(outline) for outline in outlines]
    curves, moved = [], carry_groups(starts, advect, times)
    for outline, start, paths in zip(outlines, starts, moved, strict=True):
        ends, given = np.zeros(len(start), dtype=bool), np.ones(len(start), dtype=bool)
        ends[np.cumsum([len(ring) for ring in outline]) - 1] = True
        drawable = np.full(len(times), resolution.sag is not None)
        curves.append(
            MaterialCurve(start, ends, given, paths, area(outline, geometry), drawable, geometry)
        )
    rule = _pieces_to_measure if resolution.sag is None else _pieces_to_draw
    growing = list(range(len(curves)))
    for done in range(resolution.rounds + 1):
        checkpoint()
        added = {}
        for index in growing:
            pieces = rule(curves[index], resolution, done == resolution.rounds)
            if pieces.max() > 1:
                curves[index], added[index] = _divided(curves[index], pieces)
        growing = list(added)
        moved = carry_groups([curves[i].start[new] for i, new in added.items()], advect, times)
        for (index, new), paths in zip(added.items(), moved, strict=True):
            curves[index].paths[:, new] = paths
    return curves


def carry_groups(groups: Sequence[Floats], advect: Advect, times: Floats) -> list[Floats]:
    """The paths (time, point, axis) of several groups of points, from one pass through the flow."""
    if not groups:
        return []
    cuts = np.cumsum([len(group) for group in groups])[:-1]
    return np.split(advect(np.concatenate(groups), times).positions, cuts, axis=1)


def _divided(curve: MaterialCurve, pieces: Ints) -> tuple[MaterialCurve, Bools]:
    """The curve with each side cut into so many pieces, and which points are yet to be carried."""
    source = np.repeat(np.arange(len(pieces)), pieces)
    share = (np.arange(len(source)) - (np.cumsum(pieces) - pieces)[source]) / pieces[source]
    sides = np.roll(curve.start, -1, axis=0) - curve.start
    finer = replace(
        curve,
        start=curve.start[source] + share[:, None] * sides[source],
        ends=curve.ends[source],
        given=curve.given[source] & (share == 0),
        paths=curve.paths[:, source],
    )
    return finer, share > 0


def _pieces_to_measure(curve: MaterialCurve, resolution: Resolution, last: bool) -> Ints:
    """Into how many to cut the side after each vertex, for the curve's length."""
    count = len(curve.start)
    if last or count > resolution.most_points or curve.perimeter_ratio > resolution.most_ratio:
        return np.ones(count, int)
    widest = np.nan_to_num(curve.sides).max(axis=0)
    gap = max(resolution.gap * curve.radius, 2 * widest.sum() / resolution.most_points)
    return np.asarray(np.ceil(widest / gap).clip(1, _MOST_PIECES), int)


def _pieces_to_draw(curve: MaterialCurve, resolution: Resolution, last: bool) -> Ints:
    """The same for its shape. The times at which it is longest are struck from ``drawable``."""
    limit = curve.given.sum() + resolution.most_points
    curve.drawable[curve.lost] = False
    times = 1 + np.flatnonzero(curve.drawable[1:])
    gaps, wanted = _wanted(curve, curve.paths[times], resolution)
    affordable = 2 * gaps <= limit
    if last:
        curve.drawable[times] = affordable & (wanted <= 2).all(axis=1)
        return np.ones(len(curve.start), int)
    for longest in np.argsort(-gaps):
        if wanted[affordable].max(axis=0, initial=1).sum() <= limit:
            break
        affordable[longest] = False
    curve.drawable[times] = affordable
    return np.asarray(wanted[affordable].max(axis=0, initial=1))


def _wanted(curve: MaterialCurve, paths: Floats, resolution: Resolution) -> tuple[Floats, Ints]:
    """At each time, the curve's length in longest sides, and the pieces that each side needs."""
    assert resolution.sag is not None
    geometry, given = curve.geometry, curve.given
    steps = geometry.unwrap(np.roll(paths, -1, axis=1), paths) - paths
    steps[:, curve.ends] = 0.0
    sides = (steps * geometry.scale(paths)) @ np.array([1, 1j]) / curve.radius
    lengths = np.abs(sides)
    bends = np.abs(np.angle(sides * np.roll(sides, 1, axis=1).conj()))
    # A corner of the first outline stays one, and its new neighbours show any bend near it.
    corners = given & ~np.roll(given, 1) & ~np.roll(given, -1)
    bends[(lengths == 0) | np.roll(lengths == 0, 1, axis=1) | corners] = 0.0
    # The short side across a filament's tip may hide as much as the long ones beside it.
    sags = bends * np.maximum(lengths, np.roll(lengths, 1, axis=1)) / 8
    sags = np.maximum(sags, np.roll(sags, -1, axis=1))
    wanted = np.ceil(np.maximum(lengths / resolution.gap, np.sqrt(sags / resolution.sag)))
    wanted[:, curve.ends] = 1
    return lengths.sum(axis=1) / resolution.gap, wanted.clip(1, _MOST_PIECES).astype(int)
