"""Whether a set of observed tracers holds together better than it would by chance.

An operator cuts any cloud of tracers into pieces, and picks those that happened to stay close. A
set is more than that if it is an eddy, if it ends as a clump of its own, or if the tracers in its
place spread far less than those in the same shape beside it, on every side.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from math import hypot

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from coherent.core.arrays import Bools, Floats, Ints
from coherent.curves.turns import count_turns
from coherent.geometry.index import PointIndex
from coherent.geometry.spaces import Geometry, period_of
from coherent.sets.base import Check, CoherentSet
from coherent.trajectories.brief import fleeting

#: Fewer tracers than this can do anything by chance.
FEWEST = 10
#: The tracers beside a set must spread this many times as much as its own, and more than its own
#: by this many standard errors.
MARGIN, _ERRORS = 2.0, 3.0
#: Spreading by less than this share of a set's mean square radius counts as none.
_SLIGHT = 0.02
#: An eddy or a clump is taken for what it seems only if it spreads by no more than this share.
_LOOSE = 1.0
_NEIGHBOURS, _DIRECTIONS = 9, 8
#: The shifts that are tried, in standard deviations of the set. The first is a disc's diameter.
_SHIFTS = (4.0, 2.0, 1.0)
#: A few strays must not decide a group's spread, so no tracer counts above this quantile.
_CORE = 0.85
#: A record that lacks four fixes in five has up to two thirds of its tracers fleeting by chance.
_MOSTLY = 0.75

_FEW = "it has too few tracers to tell from chance"
_SCATTERED = "it starts scattered among other tracers, as by chance"
_ORDINARY = "it holds together no better than the fluid beside it"
_FLEETING = "its tracers exist at only one or two of the stored times"
BY_CHANCE = (_FEW, _FLEETING, _SCATTERED, _ORDINARY)


@dataclass(frozen=True)
class _Spreading:
    """What a group's mean square radius gains on average, its standard error, and its first."""

    gain: float
    error: float
    size: float

    def beats(self, other: "_Spreading") -> bool:
        own = max(self.gain, _SLIGHT * self.size)
        return other.gain > max(MARGIN * own, own + _ERRORS * hypot(self.error, other.error))


@dataclass(frozen=True, eq=False)
class Chance:
    """The test, for tracers with these ``positions`` (time, tracer, axis)."""

    positions: Floats
    geometry: Geometry

    def judge(self, one: CoherentSet, members: Ints, check: Check) -> Check:
        """The check, with a fault if the set is no better than chance, or a doubt if untested."""
        counts = np.isfinite(self.positions[:, members, 0]).sum(axis=1)
        if len(members) < FEWEST:
            return replace(check, fault=_FEW)
        if fleeting(np.isfinite(self.positions[:, members, 0])).mean() > _MOSTLY:
            return replace(check, fault=_FLEETING)
        if not (drawn := np.array([bool(outline) for outline in one.outlines])).any():
            return replace(check, fault="it has no area")
        counts *= drawn
        start = int(np.argmax(counts >= 0.8 * counts.max()))
        spread = self._spreading(members, start)
        compact = spread is not None and spread.gain <= _LOOSE * spread.size
        if compact and (self._is_eddy(check) or self._ends_apart(members)):
            return check
        if counts[start] < FEWEST:
            return replace(check, doubt="too few of its tracers are seen at once")
        if self._girdles(self.positions[start, members]):
            return replace(check, doubt="it goes round the domain, so has nothing to compare with")
        place = _Place(self.positions[start], members, self.geometry)
        if place.inside[members].sum() < max(FEWEST, counts[start] / 2):
            return replace(check, fault=_SCATTERED)
        own = self._spreading(np.flatnonzero(place.inside), start)
        others = [each for copy in place.copies() if (each := self._spreading(copy, start))]
        if own is None or not others:
            return replace(check, doubt="there are too few tracers to compare it with")
        return check if all(map(own.beats, others)) else replace(check, fault=_ORDINARY)

    def _is_eddy(self, check: Check) -> bool:
        """Any piece of a cloud that turns as a whole turns too, and is no eddy for that."""
        turns = check.rotation not in ("unknown", "not an eddy")
        return turns and self._common_turns < 0.75 * abs(check.turns)

    @cached_property
    def _common_turns(self) -> float:
        each = count_turns(self.positions[:, :: self.positions.shape[1] // 1000 + 1], self.geometry)
        return 0.0 if each is None else float(np.quantile(np.sign(np.median(each)) * each, 0.25))

    def _ends_apart(self, members: Ints) -> bool:
        """Whether it ends as most of one of several clumps."""
        clumps = self._last_clumps[members]
        if len(clumps := clumps[clumps >= 0]) < FEWEST:
            return False
        most = np.bincount(clumps).argmax()
        whole, own = np.sum(self._last_clumps == most), np.sum(clumps == most)
        several = whole <= 0.9 * np.sum(self._last_clumps >= 0)
        return bool(several and own >= max(whole / 2, 0.9 * len(clumps)))

    @cached_property
    def _last_clumps(self) -> Ints:
        """For each tracer, its connected part of the graph of neighbours; -1 if it is not seen."""
        clumps = np.full(self.positions.shape[1], -1)
        there = np.flatnonzero(np.isfinite(self.positions[-1, :, 0]))
        if len(there) > _NEIGHBOURS:
            last = self.positions[-1, there]
            near = PointIndex(last, self.geometry).nearest(last, _NEIGHBOURS)[1].ravel()
            rows = np.repeat(np.arange(len(there)), _NEIGHBOURS)
            links = sparse.csr_array((np.ones(len(near)), (rows, near)), (len(there),) * 2)
            clumps[there] = connected_components(links, directed=False)[1]
        return clumps

    def _girdles(self, points: Floats) -> bool:
        for seam, x in zip(self.geometry.seams, points[np.isfinite(points[:, 0])].T, strict=True):
            if seam is not None:
                period = period_of(seam)
                around = np.sort(x % period)
                if np.diff(around, append=around[0] + period).max() < period / 8:
                    return True
        return False

    def _spreading(self, group: Ints, start: int) -> _Spreading | None:
        paths = self.positions[:, group[:: len(group) // 2000 + 1]]
        gains, sizes = [], []
        for later in np.delete(paths, start, axis=0):
            both = np.isfinite(paths[start, :, 0] + later[:, 0])
            if both.sum() >= FEWEST / 2:
                before = self._squares(paths[start, both])
                gains.append(np.full(len(both), np.nan))
                gains[-1][both] = self._squares(later[both]) - before
                sizes.append(before.mean())
        if not gains:
            return None
        each = np.nanmean(np.array(gains)[:, np.isfinite(gains).any(axis=0)], axis=0)
        each = np.minimum(each, np.quantile(each, _CORE))
        error = each.std() / np.sqrt(len(each))
        return _Spreading(float(each.mean()), float(error), float(np.mean(sizes)))

    def _squares(self, points: Floats) -> Floats:
        offsets = self.geometry.offset(self.geometry.centroid(points), points)
        # Strays would pull a mean away, and a median jumps about as the group turns.
        far = np.sum((offsets - np.median(offsets, axis=0)) ** 2, axis=1)
        middle = offsets[far <= 6 * np.median(far)].mean(axis=0)
        return np.asarray(np.sum((offsets - middle) ** 2, axis=1))


class _Place:
    """Where a set is at one time: around the tracers most of whose neighbours are members.

    A place holds all the tracers there, and not just those that were picked for staying close.
    """

    def __init__(self, points: Floats, members: Ints, geometry: Geometry) -> None:
        self._points, self._geometry = points, geometry
        self._there = np.flatnonzero(np.isfinite(points[:, 0]))
        self._index = PointIndex(points[self._there], geometry)
        distances, near = self._index.nearest(points[self._there], _NEIGHBOURS)
        self._reach = distances[:, 3]
        self.inside: Bools = np.zeros(len(points), dtype=bool)
        self.inside[self._there] = np.isin(self._there, members)[near].mean(axis=1) > 0.5

    def copies(self) -> list[Ints]:
        """The tracers in the same shape, moved in each direction as far as there are enough."""
        geometry, own = self._geometry, self._points[self.inside]
        centre = geometry.centroid(own)
        shape, flat = (geometry.offset(centre, p) for p in (own, self._points[self._there]))
        # The directions start from the set's long axis, along which a current would run.
        axes = np.linalg.eigh(np.cov(shape.T))[1]
        copies: list[Ints] = []
        for angle in np.arange(_DIRECTIONS) * 2 * np.pi / _DIRECTIONS:
            direction = axes @ [np.cos(angle), np.sin(angle)]
            for shift in np.std(shape @ direction) * np.array(_SHIFTS):
                back = flat - shift * direction
                close = np.flatnonzero(np.abs(back).max(axis=1) < 1.5 * np.abs(shape).max())
                distance, nearest = self._index.nearest(geometry.move(centre, back[close]))
                covered = self.inside[self._there[nearest]] & (distance <= self._reach[nearest])
                if covered.sum() >= max(FEWEST, len(own) / 4):
                    copies.append(self._there[close[covered]])
                    break
        return copies
