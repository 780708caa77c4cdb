"""The test of plausible motion, and the stray fixes and breaks in tracks that it reveals.

No speed is impossible in itself, since tracers may be in a tank, the sea or the stratosphere. A
step is a jump if it is several times too long for the pace of all that it can be compared with:
the tracers as a whole, the same tracer just before and after, and its neighbours at that time.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from coherent.core.arrays import Bools, Floats, Ints
from coherent.geometry.index import PointIndex
from coherent.trajectories.observed import ObservedFlow

#: In multiples of a pace: the most that is ordinary, a jump, and a jump that no flow explains.
ORDINARY, JUMP, BREAK = 2.0, 5.0, 15.0
#: So many tracers are enough to take a vote among.
CROWD = 10

# A step of less than this share of the distance between tracers changes no set.
_HARMLESS = 0.1
# A tracer's pace is the median of so many steps on either side.
_SIDE = 5
# Its neighbours' pace is that which three of the nearest eight reach.
_NEIGHBOURS, _WITNESSES = 8, 3
# What it costs, in fixes, to keep a jump short of a break: two outweigh a fix, and one does not.
_JUMP_COST = 0.75
# A break costs a fifth of its track's fixes, within these limits.
_BREAK_SHARE, _BREAK_COSTS = 0.2, (1.5, 12.0)
_MOST_LEGS_SKIPPED = 8
_BLOCK = 100_000


def excess(distance: Floats, interval: Floats | float, pace: Floats | float) -> Floats:
    """How many times as far as its pace takes a tracer in an interval. No move has no excess."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(distance == 0, 0.0, distance / (pace * interval))


@dataclass(frozen=True, eq=False)
class Steps:
    """The steps of some tracks. Step i leads from fix i to the next, if that is of one tracer."""

    tracks: ObservedFlow

    @cached_property
    def tracer(self) -> Ints:
        """The tracer of each fix."""
        return np.repeat(np.arange(self.tracks.count), np.diff(self.tracks.starts))

    @cached_property
    def speeds(self) -> Floats:
        """The speed of each step; NaN at a tracer's last fix."""
        distances, intervals = self.between(slice(-1), slice(1, None))
        # A position that is rounded, or repeated while a receiver waits, then catches up at once.
        arrived = np.append(True, distances > 0)
        arrived[self.tracks.starts[:-1]] = True
        since = np.maximum.accumulate(np.where(arrived, np.arange(len(arrived)), 0))[:-1]
        intervals += self.tracks.times[:-1] - self.tracks.times[since]
        speeds = np.append(distances / intervals, np.nan)
        speeds[self.tracks.starts[1:] - 1] = np.nan
        return speeds

    @cached_property
    def pace(self) -> float:
        """The upper quartile of the speeds at which the tracers move, spikes apart."""
        steps = np.flatnonzero(self.speeds > 0)
        if not steps.size:
            return 0.0
        if len(steps) > _BLOCK:
            steps = np.random.default_rng(0).choice(steps, _BLOCK)
        speeds = self.speeds[steps]
        # A step counts for no more than the way that is made by it and one beside it.
        for first in (steps - 1, steps):
            paired = np.isfinite(self.speeds[first] + self.speeds[first + 1])
            onward = self.between(first[paired], first[paired] + 2)[0]
            onward /= self.between(steps[paired], steps[paired] + 1)[1]
            speeds[paired] = np.minimum(speeds[paired], onward)
        return float(np.percentile(speeds, 75))

    @cached_property
    def suspects(self) -> Ints:
        """The steps that are too long for the pace of the tracers as a whole."""
        steps = np.flatnonzero(self.speeds > JUMP * self.pace)
        return steps[self.between(steps, steps + 1)[0] > _HARMLESS * self.tracks.spacing()]

    def between(self, first: Ints | slice, second: Ints | slice) -> tuple[Floats, Floats]:
        """The distance and the time from fixes to later ones.

        The time is the usual interval at least, or a receiver's jitter would pass for speed.
        """
        tracks = self.tracks
        distances = tracks.scene.geometry.distance(
            tracks.positions[first], tracks.positions[second]
        )
        intervals = tracks.times[second] - tracks.times[first]
        return distances, np.maximum(intervals, tracks.extent.time_step or 1.0)

    def jumps(self) -> tuple[Ints, Floats]:
        """The steps that are jumps, and the pace that each was held against."""
        steps = self.suspects
        blocks = np.array_split(steps, len(steps) // _BLOCK + 1)
        paces = np.maximum(self.pace, np.concatenate([self._pace_around(b) for b in blocks]))
        too_fast = self.speeds[steps] > JUMP * paces
        steps, paces = steps[too_fast], paces[too_fast]
        if steps.size:
            paces = np.maximum(paces, self._pace_of_neighbours(steps))
        too_fast = self.speeds[steps] > JUMP * paces
        return steps[too_fast], paces[too_fast]

    def _pace_around(self, steps: Ints) -> Floats:
        """The lower median of the same tracer's speeds before and after each step."""
        around = steps[:, None] + np.r_[-_SIDE:0, 1 : _SIDE + 1]
        inside = (around >= 0) & (self.tracer.take(around, mode="clip") == self.tracer[steps, None])
        speeds = np.sort(np.where(inside, self.speeds.take(around, mode="clip"), np.nan), axis=1)
        middle = (np.isfinite(speeds).sum(axis=1) - 1) // 2
        return np.asarray(np.nan_to_num(speeds[np.arange(len(steps)), middle]))

    def _pace_of_neighbours(self, steps: Ints) -> Floats:
        """That of the other tracers which are near both ends of each step, at about its time."""
        tracks = self.tracks
        moments = np.rint((tracks.times - tracks.times.min()) / (tracks.extent.time_step or 1.0))
        others = np.flatnonzero(np.isin(moments, moments[steps]) & np.isfinite(self.speeds))
        others = others[np.argsort(moments[others], kind="stable")]
        order = np.argsort(moments[steps], kind="stable")
        paces = np.zeros(len(steps))
        groups = _by_value(others, moments[others]), _by_value(order, moments[steps[order]])
        for present, asked in zip(*groups, strict=True):
            if len(present) <= _WITNESSES:
                continue
            # Strays may be each other's neighbours at one end of a step, but seldom at both.
            paces[asked] = np.minimum(*(self._witnessed(steps[asked], present, e) for e in (0, 1)))
        # One fault may throw many tracers off at once, so no witness excuses a step there and back,
        # nor one that touches the very origin, which is how unwritten values read.
        paces[self._there_and_back(steps)] = 0
        paces[~(tracks.positions[steps].any(axis=1) & tracks.positions[steps + 1].any(axis=1))] = 0
        return paces

    def _witnessed(self, steps: Ints, present: Ints, end: int) -> Floats:
        """The pace of those ``present`` steps whose start (0) or end (1) is near these steps'."""
        positions = self.tracks.positions
        index = PointIndex(positions[present + end], self.tracks.scene.geometry)
        nearest = index.nearest(positions[steps + end], _NEIGHBOURS + 1)[1]
        strangers = (nearest >= 0) & (self.tracer[present[nearest]] != self.tracer[steps, None])
        speeds = np.where(strangers, self.speeds[present[nearest]], 0.0)
        return np.sort(speeds, axis=1)[:, -_WITNESSES]

    def _there_and_back(self, steps: Ints) -> Bools:
        """Which of these steps the one before or after, which is also among them, undoes."""
        pairs = np.flatnonzero(np.diff(steps) == 1)
        detour = self.between(steps[pairs], steps[pairs] + 1)[0]
        pairs = pairs[JUMP * self.between(steps[pairs], steps[pairs] + 2)[0] < detour]
        returns = np.zeros(len(steps), dtype=bool)
        returns[pairs] = returns[pairs + 1] = True
        return returns


def strays_and_breaks(tracks: ObservedFlow) -> tuple[Bools, Bools]:
    """Which fixes are off their tracks, and at which fixes a track goes on as another tracer's.

    Jumps cut a track into legs. Those legs are kept that hold the most fixes, less a cost for each
    jump that remains between them. So a short excursion is dropped, and a long one is parted.
    """
    steps = Steps(tracks)
    strays, breaks = np.zeros((2, len(tracks.times)), dtype=bool)
    jumps, paces = steps.jumps()
    if not jumps.size:
        return strays, breaks
    tracers = np.unique(steps.tracer[jumps])
    # The way back from a jump may hide among other jumps, so their tracks are cut at all suspects.
    cuts = steps.suspects[np.isin(steps.tracer[steps.suspects], tracers)]
    first = np.union1d(tracks.starts[tracers], cuts + 1)
    last = np.union1d(tracks.starts[tracers + 1] - 1, cuts)
    # A leg that only repeats one position, as a fill value does, counts as one fix.
    moves = np.append(0, np.cumsum(steps.speeds > 0))
    sizes = np.where(moves[last] > moves[first], last + 1 - first, 1)
    pace = np.full(tracks.count, np.inf)
    np.minimum.at(pace, steps.tracer[jumps], paces)
    # For each leg, the excess of the step to it from each of the legs before, the nearest first.
    excesses = np.empty((len(first), _MOST_LEGS_SKIPPED + 1))
    for skipped in range(excesses.shape[1]):
        earlier = np.maximum(np.arange(len(first)) - 1 - skipped, 0)
        excesses[:, skipped] = excess(
            *steps.between(last[earlier], first), pace[steps.tracer[first]]
        )
    excused = ~np.isin(first - 1, jumps)
    excesses[excused, 0] = np.minimum(excesses[excused, 0], JUMP)

    for legs in _by_value(np.arange(len(first)), steps.tracer[first]):
        chain = _best_chain(sizes[legs], excesses[legs])
        for leg in np.delete(legs, chain):
            strays[first[leg] : last[leg] + 1] = True
        later = legs[chain[1:]]
        breaks[first[later]] = excesses[later, np.diff(chain) - 1] > BREAK
    return strays, breaks


def _best_chain(sizes: Ints, excesses: Floats) -> Ints:
    """The legs of one track to keep, by dynamic programming."""
    break_cost = np.clip(_BREAK_SHARE * sizes.sum(), *_BREAK_COSTS)
    costs = np.where(excesses > BREAK, break_cost, _JUMP_COST * (excesses > ORDINARY)).tolist()
    scores: list[float] = []
    before: list[int] = []
    for leg, size in enumerate(sizes.tolist()):
        links = zip(range(leg - 1, -1, -1), costs[leg], strict=False)
        score, link = max([(0.0, -1), *((scores[other] - cost, other) for other, cost in links)])
        scores.append(score + size)
        before.append(link)
    chain = [int(np.argmax(scores))]
    while before[chain[-1]] >= 0:
        chain.append(before[chain[-1]])
    return np.array(chain[::-1])


def _by_value(items: Ints, ascending: Floats | Ints) -> list[Ints]:
    """The items in groups that have one value each."""
    return np.split(items, np.flatnonzero(np.diff(ascending)) + 1)
