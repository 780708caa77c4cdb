"""The sets of sliding windows, linked into tracks by the water that they share.

Two sets overlap by the water that they have in common, over that of the smaller one: 1 for the
same water, and also for a core and the set around it.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from math import inf, isnan, nan
from typing import Any, Literal, NamedTuple

import numpy as np

from coherent.core.arrays import Floats
from coherent.curves.outlines import area
from coherent.geometry.rings import region
from coherent.geometry.spaces import Geometry
from coherent.sets.base import CoherentSet, CoherentSets
from coherent.sets.regions import centre_at, has_outlines, slack
from coherent.tracking.sharing import Shared, shared_water
from coherent.trajectories.base import Advect

#: A track's outlines are simplified to within this share of their radius.
OUTLINE_TOLERANCE = 0.005

#: After its last set has ended, a track is still looked for until so many windows have missed it.
MOST_MISSES = 2

_TURNING = ("cyclone", "anticyclone", "clockwise", "anticlockwise")


@dataclass(frozen=True, eq=False)
class Sighting:
    """A track's set in one window.

    Attributes
    ----------
    window
        The window's place among those that were linked, from 0.
    set
        With its first outline alone.
    times
        Those of its centroids, and of ``areas`` and ``regions``.
    span
        The first and last time at which the set is known, the way that the window runs.
    regions
        Simplified shapely shapes, or None where it has no outline.
    overlap
        With the track's earlier sets. NaN for the first.
    """

    window: int
    set: CoherentSet
    times: Floats
    span: tuple[float, float]
    areas: Floats
    regions: tuple[Any, ...]
    overlap: float = nan

    @property
    def length(self) -> float:
        return abs(self.span[1] - self.span[0])

    def area_at(self, time: float) -> float:
        """At the nearest of its times."""
        return float(self.areas[np.abs(self.times - np.median([time, *self.span])).argmin()])

    def covers(self, time: float) -> bool:
        return min(self.span) - slack(self.times) <= time <= max(self.span) + slack(self.times)


class Step(NamedTuple):
    """A track at one time: the sighting that stands for it, and which of that one's times.

    Its ``area`` is the track's, and not only that sighting's.
    """

    time: float
    seen: Sighting
    time_index: int
    area: float

    @property
    def centroid(self) -> Floats:
        return np.asarray(self.seen.set.centroids[self.time_index])


@dataclass(frozen=True, eq=False)
class Event:
    """A track ends in another one by a merger, or begins from it by a split."""

    kind: Literal["merger", "split"]
    time: float
    other: "Track"
    overlap: float


@dataclass(frozen=True, eq=False)
class Track:
    """One body of water, in each window that found it, and at most one event of each kind."""

    sightings: list[Sighting] = field(default_factory=list)
    events: dict[str, Event] = field(default_factory=dict)

    @property
    def span(self) -> tuple[float, float]:
        """From its first set's start to its last one's end, the way that the windows run."""
        return self.sightings[0].span[0], self.sightings[-1].span[1]

    @property
    def life(self) -> tuple[float, float]:
        """Its birth and death. A merger cuts it short, as its water is then another track's."""
        times = [time for seen in self.sightings for time in seen.span]
        split, merger = self.events.get("split"), self.events.get("merger")
        birth = max(min(times), split.time if split else -inf)
        return birth, max(birth, min(max(times), merger.time if merger else inf))

    @property
    def lifetime(self) -> float:
        return self.life[1] - self.life[0]

    @cached_property
    def steps(self) -> list[Step]:
        """From birth to death. Where windows overlap, the largest of their sets stands for it."""
        (birth, death), ranked = self.life, sorted(self.sightings, key=lambda s: -s.set.area)
        steps: list[Step] = []
        for rank, seen in enumerate(ranked):
            larger = [one for one in ranked[:rank] if _meet(one, seen)]
            steps += [
                Step(time, seen, time_index, self.area_at(time))
                for time_index, time in enumerate(seen.times.tolist())
                if birth - slack(seen.times) <= time <= death + slack(seen.times)
                and np.isfinite(seen.set.centroids[time_index]).all()
                and not any(one.covers(time) for one in larger)
            ]
        return sorted(steps, key=lambda step: step.time)

    def area_at(self, time: float) -> float:
        """The mean of its sets' areas, so that it does not jump where one window takes over.

        A set counts most in the middle of its life, and not at all a whole life from there.
        """
        distances = [abs(time - sum(one.span) / 2) / (one.length or inf) for one in self.sightings]
        near = [
            (one, 1 - far) for one, far in zip(self.sightings, distances, strict=True) if far < 1
        ]
        return sum(weight * one.area_at(time) for one, weight in near) / sum(w for _, w in near)

    def water_age(self, time: float) -> float:
        """The time since the earliest of its sets began that still holds half of its water."""
        ages = [nan]
        for seen in self.sightings:
            age = (time - seen.span[0]) * np.sign(seen.times[-1] - seen.times[0])
            if 0 <= age <= seen.set.half_life + slack(seen.times):
                ages.append(age)
        return float(np.fmax.reduce(ages))

    @property
    def censored(self) -> tuple[bool, bool]:
        """Whether its birth and its death are only a window's edge, which it may have outlived."""
        edges = [time for seen in self.sightings for time in seen.times[[0, -1]].tolist()]
        birth, death = self.life
        return (
            birth in edges and "split" not in self.events,
            death in edges and "merger" not in self.events,
        )

    @property
    def path(self) -> Floats:
        """Its centroids (time, axis), from birth to death."""
        return np.array([step.centroid for step in self.steps])

    def distance(self, geometry: Geometry) -> float:
        """The length of its path, without the jumps from one window's centroid to another's."""
        total = 0.0
        for before, after in pairwise(self.steps):
            ends, times = np.array([before.centroid, after.centroid]), [before.time, after.time]
            both = [seen for seen in (before.seen, after.seen) if all(map(seen.covers, times))]
            if both and before.seen is not after.seen:
                ends = centre_at(both[0].set.centroids, both[0].times, np.array(times), geometry)
            total += float(geometry.distance(*ends))
        return total


class _Open(NamedTuple):
    """A window that later ones are still compared with, and its sets' tracks, by id."""

    number: int
    sets: CoherentSets
    tracks: dict[int, Track]


def can_link(sets: CoherentSets) -> bool:
    """Whether the sets are known at several times, by their outlines or their tracers."""
    return len(sets.times) > 1 and (has_outlines(sets) or sets.nodes.trajectories is not None)


def link_tracks(
    windows: Iterable[CoherentSets], advect: Advect | None = None, min_overlap: float = 0.5
) -> list[Track]:
    """Put each set on one track. Only the windows that are still open are held whole in memory.

    Of the tracks and sets that overlap by at least ``min_overlap`` and turn the same way, those
    that share the most water are joined first. A track that is left over has merged into the set
    that it overlaps, and a set that is left over has split from the track that it overlaps.

    Parameters
    ----------
    windows
        In the order of their starts, along the direction in which their time runs.
    advect
        Carries sets to a start that is not a stored time. Without it they are interpolated, and
        are not followed beyond their own window.

    Returns
    -------
    list of Track
        In the order in which they were first found.
    """
    tracks: list[Track] = []
    earlier: list[_Open] = []
    for number, sets in enumerate(windows):
        earlier = [one for one in earlier if one.tracks and _is_open(one, number, sets)]
        pairs = _candidates(earlier, sets, advect, min_overlap) if sets.sets else []
        links: dict[int, tuple[Track, float]] = {}
        continued: set[Track] = set()
        for track, pair in pairs:
            if pair.new not in links and track not in continued:
                links[pair.new] = track, pair.overlap
                continued.add(track)
        own = {}
        for found in sets.sets:
            if found.background:
                continue
            track, overlap = links.get(found.id) or (Track(), nan)
            if not track.sightings:
                tracks.append(track)
            track.sightings.append(_sighting(number, found, sets, overlap))
            own[found.id] = track
        changed = _record_events(pairs, own, continued, forward=sets.times[-1] > sets.times[0])
        for window in earlier:  # these sets hold water that is now another track's
            for id in [id for id, track in window.tracks.items() if track in changed]:
                del window.tracks[id]
        earlier.append(_Open(number, sets, own))
    return tracks


def _is_open(window: _Open, number: int, later: CoherentSets) -> bool:
    times = window.sets.times
    overlaps = abs(later.times[0] - times[0]) <= np.ptp(times) + slack(times)
    return bool(overlaps) or number - window.number <= MOST_MISSES


def _candidates(
    earlier: list[_Open], sets: CoherentSets, advect: Advect | None, min_overlap: float
) -> list[tuple[Track, Shared]]:
    """Each track's latest overlap with each set, those that share the most water first."""
    latest: dict[tuple[Track, int], Shared] = {}
    for window in earlier:
        for pair in shared_water(window.sets, window.tracks, sets, advect):
            opposed = _sense(window.sets.sets[pair.old - 1]) * _sense(sets.sets[pair.new - 1]) < 0
            if pair.overlap >= min_overlap and not (opposed or sets.sets[pair.new - 1].background):
                latest[window.tracks[pair.old], pair.new] = pair
    pairs = [(track, pair) for (track, _), pair in latest.items()]
    return sorted(pairs, key=lambda both: -both[1].amount)


def _record_events(
    pairs: list[tuple[Track, Shared]], own: dict[int, Track], continued: set[Track], forward: bool
) -> set[Track]:
    """Give the tracks that are left over their events. Returns those that lost water by one."""
    joins: Literal["merger", "split"] = "merger" if forward else "split"
    leaves: Literal["merger", "split"] = "split" if forward else "merger"
    changed = set()
    for old, pair in pairs:
        new = own[pair.new]
        time = new.sightings[-1].span[0]
        if old not in continued and joins not in old.events:
            old.events[joins] = Event(joins, time, new, pair.overlap)
            changed.add(old)
        elif new not in continued and leaves not in new.events:
            new.events[leaves] = Event(leaves, time, old, pair.overlap)
            changed.add(old)
    return changed


def _sighting(window: int, found: CoherentSet, sets: CoherentSets, overlap: float) -> Sighting:
    geometry = sets.nodes.scene.geometry
    known = np.asarray(np.isfinite(found.centroids).all(axis=1))
    span = sets.times[known][[0, -1]] if known.any() else sets.times[[0, -1]]
    areas = np.full(len(sets.times), found.area)
    regions = [None] * len(sets.times)
    for time_index, outline in enumerate(found.outlines):
        if outline and known[time_index]:
            areas[time_index] = abs(area(outline, geometry))
            radius = found.radius / geometry.scale(found.centroids[time_index]).max()
            regions[time_index] = region(outline).simplify(OUTLINE_TOLERANCE * radius)
    leakage = found.leakage if isnan(overlap) else None  # a track shows its first set's alone
    light = replace(found, outlines=found.outlines[:1], curve=None, particles=None, leakage=leakage)
    if light.outlines:  # a view would keep all of its window's vertices in memory
        light = replace(light, outlines=(tuple(ring.copy() for ring in light.outlines[0]),))
    first, last = span.tolist()
    return Sighting(window, light, sets.times, (first, last), areas, tuple(regions), overlap)


def _sense(found: CoherentSet) -> float:
    """1 or −1 for an eddy that turns anticlockwise or clockwise, and otherwise 0."""
    check = found.check
    return float(np.sign(check.turns)) if check and check.rotation in _TURNING else 0.0


def _meet(one: Sighting, other: Sighting) -> bool:
    return any(map(one.covers, other.span)) or any(map(other.covers, one.span))
