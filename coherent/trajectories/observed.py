"""Trajectories that were observed or simulated elsewhere, with no velocity field."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from coherent.core.arrays import Bools, Bounds, Floats, Ints
from coherent.core.errors import InputError
from coherent.core.notices import note, warn
from coherent.core.wording import counted
from coherent.flows.base import Extent, Flow
from coherent.geometry.scene import Scene
from coherent.geometry.spaces import period_of
from coherent.trajectories.base import Status, Trajectories
from coherent.trajectories.brief import hardly_seen, unaccompanied
from coherent.trajectories.stuck import Stops, stopping_fixes

#: By default a gap is bridged up to between so many usual intervals; see `ObservedFlow.max_gap`.
GAP_STEPS = (1.5, 4.0)

# A fix this near to a time, in usual intervals, is at that time.
_SNAP = 1e-3
_SAMPLE = 20_000


class ObservedFlow(Flow):
    """Fixes of many tracers, each at its own times.

    Parameters
    ----------
    track, times, positions
        For each fix: its tracer's number, its time on ``scene.clock``, and its coordinates. They
        may come in any order. Fixes with a NaN are dropped, and so are tracers with no others.
        Of a tracer's fixes at one time, the first is kept.
    status
        For each tracer's number, its `Status` after its last fix.
    max_gap
        The longest time between fixes to interpolate over.
    ids
        For each tracer's number, its identifier. By default, that number.
    lost_at
        For each tracer's number, the time after which its fixes do not count.
    stops
        Which tracers that stop for good are beached there. By default, none.
    keep_brief
        Whether `resample` keeps the crowds of tracers that are hardly ever seen.

    Attributes
    ----------
    count
        The number of tracers.
    ids, status
        Of each tracer.
    stopped
        How many are beached because they stop.
    times, positions, starts
        The fixes by tracer and time. Those of tracer i are ``starts[i]:starts[i + 1]``.
    fix_of_row
        For each fix as it was given, the index of the one that is kept for its tracer and time;
        -1 if there is none. It is empty once `beach` has been called.
    conflicts
        How many dropped fixes were not where the kept one is.
    """

    def __init__(
        self,
        track: Ints,
        times: Floats,
        positions: Floats,
        scene: Scene,
        *,
        status: Ints | None = None,
        max_gap: float | None = None,
        ids: np.ndarray | None = None,
        lost_at: Floats | None = None,
        stops: Stops | None = None,
        keep_brief: bool = True,
    ) -> None:
        self.keep_brief = keep_brief
        kept = np.flatnonzero(np.isfinite(times) & np.isfinite(positions).all(axis=1))
        if not kept.size:
            raise InputError("There is no fix with both a time and a position.", "flow.path")
        # The record goes on after its tracers are lost, and so may a run's window.
        span = (float(times[kept].min()), float(times[kept].max()))
        if lost_at is not None:
            kept = kept[times[kept] <= lost_at[track[kept]]]
        track, times = track[kept], times[kept]
        change = np.diff(track)
        if ((change < 0) | ((change == 0) & (np.diff(times) < 0))).any():
            order = np.lexsort((times, track))
            kept, track, times = kept[order], track[order], times[order]
        again = np.append(False, (np.diff(track) == 0) & (np.diff(times) == 0))
        repeats = np.flatnonzero(again)
        moved = scene.geometry.distance(positions[kept[repeats]], positions[kept[repeats - 1]])
        self.conflicts = int((moved > 1e-9).sum())
        self.fix_of_row: Ints = np.full(len(positions), -1)
        self.fix_of_row[kept] = np.cumsum(~again) - 1
        track, self.times, positions = track[~again], times[~again], positions[kept[~again]]

        first = np.flatnonzero(np.append(True, np.diff(track) != 0))
        self.count, self.starts = len(first), np.append(first, len(track))
        self.status = np.zeros(self.count, np.int8)
        if status is not None:
            self.status[:] = status[track[first]]
        self.ids = track[first] if ids is None else ids[track[first]]
        self.stopped = 0
        geometry = scene.geometry
        if any(geometry.seams):
            # In one piece first: 179° and -179° are neighbours, whatever the file says.
            centre = geometry.centroid(positions[:: max(1, len(positions) // _SAMPLE)])
            together = geometry.unwrap(positions, centre)
            if (np.ptp(together, axis=0) < 0.9 * np.ptp(positions, axis=0)).any():
                geometry = geometry.centred_on(together)
            else:
                geometry = geometry.centred_on(positions)
        self.scene = replace(scene, geometry=geometry)
        self.positions = geometry.wrap(positions)
        if max_gap is not None:
            self.max_gap = max_gap
        self._measure(span)
        if stops:
            self.beach(stops)

    def _measure(self, span: tuple[float, float] | None) -> None:
        for stale in ("_has_next", "released_together"):
            vars(self).pop(stale, None)
        self.extent = Extent(
            bounds=self._bounds(),
            times=span,
            time_step=self._usual_interval(),
            window=self._busiest_window(),
        )

    def beach(self, stops: Stops) -> None:
        """Drop the fixes after each tracer's stop, and count it as beached there."""
        scene, positions, self.fix_of_row = self.scene, self.positions, np.zeros(0, dtype=int)
        day = 1.0 if scene.clock.unit == "days" else 0.0
        stop = stopping_fixes(self.starts, self.times, positions, scene.geometry, stops, day)
        stuck = stop >= 0
        # If many all stop at one time, it is the flow that has ended.
        ended = self.count > 2 and stuck.all() and np.ptp(self.times[stop]) == 0
        if stuck.any() and not ended:
            self.stopped = int((stuck & (self.status == Status.ACTIVE)).sum())
            self.status[stuck & (self.status == Status.ACTIVE)] = Status.BEACHED
            last = np.where(stuck, stop, self.starts[1:] - 1)
            kept = np.arange(len(self.times)) <= np.repeat(last, np.diff(self.starts))
            self.starts = np.append(0, np.cumsum(last + 1 - self.starts[:-1]))
            self.times, self.positions = self.times[kept], positions[kept]
            self._measure(self.extent.times)

    @cached_property
    def max_gap(self) -> float:
        """The longest time between fixes that is interpolated over.

        By default, missing fixes are bridged only as far as a straight line stays within about a
        quarter of the tracers' spacing of the true path. Its error grows as the square of the
        gap, and is measured by leaving out fixes that are there.
        """
        step = self.extent.time_step
        if step is None:
            return 0.0
        middle = self._sample(np.flatnonzero(self._has_next[:-1] & self._has_next[1:]) + 1)
        span = self.times[middle + 1] - self.times[middle - 1]
        middle, span = middle[span <= 3 * step], span[span <= 3 * step]
        if not middle.size:
            return GAP_STEPS[0] * step
        line = self._between(middle - 1, middle + 1, self.times[middle])
        miss = self.scene.geometry.distance(line, self.positions[middle])
        error = np.percentile(miss * (step / span) ** 2, 75)
        with np.errstate(divide="ignore", invalid="ignore"):
            steps = np.sqrt(0.25 * self.spacing() / error)
        return float(np.clip(np.nan_to_num(steps, nan=np.inf), *GAP_STEPS) * step)

    @property
    def typical_speed(self) -> float:
        """The median speed from fix to fix, in length units per time unit."""
        fix = self._sample(np.flatnonzero(self._has_next))
        if not fix.size:
            return 0.0
        length = self.scene.geometry.distance(self.positions[fix], self.positions[fix + 1])
        return float(np.median(length / (self.times[fix + 1] - self.times[fix])))

    @cached_property
    def released_together(self) -> bool:
        """Whether most tracers start where and when another does, and so cannot be meshed then."""
        first = self._sample(self.starts[:-1])
        releases = np.column_stack([self.times[first], self.positions[first]])
        return 2 * len(np.unique(releases, axis=0)) < len(first)

    @property
    def gap_count(self) -> int:
        """The number of gaps that are too long to interpolate over."""
        return int((np.diff(self.times)[self._has_next[:-1]] > self.max_gap * (1 + _SNAP)).sum())

    @property
    def observed_count(self) -> int:
        return self.count

    def resample(self, times: Floats, bounds: Bounds | None = None) -> Trajectories:
        """The positions at ``times``: NaN before the first fix, after the last, and in long gaps.

        With ``bounds``, only the tracers whose first position at these times is inside are kept.
        """
        times = np.asarray(times, dtype=float)
        self.check_times(float(times[0]), float(times[-1]))
        positions = np.full((len(times), self.count, self.positions.shape[1]), np.nan)
        in_gaps = np.zeros(self.count, dtype=int)
        for slice_, (tracers, places, skipped) in zip(positions, self._at(times), strict=True):
            slice_[tracers] = places
            in_gaps[skipped] += 1
        ended = self.times[self.starts[1:] - 1] <= times.max() + self._slack
        status = np.where(ended, self.status, Status.ACTIVE).astype(np.int8)
        ids = self.ids
        if bounds is not None:
            first = np.isfinite(positions[..., 0]).argmax(axis=0)
            inside = self.scene.geometry.contains(bounds, positions[first, np.arange(self.count)])
            positions, status, in_gaps = positions[:, inside], status[inside], in_gaps[inside]
            ids = ids[inside]
        if in_gaps.any():
            unit = self.scene.clock.unit
            note(
                f"{counted(in_gaps.sum(), 'position(s) falls|fall')} in gaps of more than "
                f"{f'{self.max_gap:.3g} {unit}'.strip()} between fixes, where none is filled in. "
                "flow.max_gap sets that limit."
            )
        if not self.keep_brief:
            positions[:, self._too_brief(positions, status)] = np.nan
        return Trajectories(times, positions, self.scene, status, ids=ids)

    def _too_brief(self, positions: Floats, status: Ints) -> Bools:
        """The tracers to leave out for being hardly ever seen. Lost ones are judged as such."""
        seen = np.isfinite(positions[..., 0])
        brief, present = hardly_seen(seen) & (status == Status.ACTIVE), int(seen.any(axis=0).sum())
        rarely = f"seen at only one or two of the {len(seen):,} stored times"
        if brief.any() and brief.sum() == present:
            warn(
                f"Every tracer is {rarely}, so none shows what holds together through the window. "
                "Shorten time.duration or time.step, or raise flow.max_gap."
            )
            return np.zeros(len(brief), dtype=bool)
        alone = unaccompanied(positions, brief, self.scene.geometry)
        if alone.any():
            text = counted(alone.sum(), f"of {present:,} tracers is|are left out: it|they is|are")
            note(
                f"{text} {rarely}, among others that are seen as seldom. Shorten time.step, or set "
                "flow.brief: kept to use them."
            )
        return alone

    def _at(self, times: Floats) -> Iterator[tuple[Ints, Floats, Ints]]:
        """For each time: the tracers that have a position, those positions, and those in a gap."""
        for time in times:
            after = self._first_fix_from(time - self._slack)
            tracers = np.flatnonzero(after < self.starts[1:])
            after = after[tracers]
            exact = self.times[after] <= time + self._slack
            between = ~exact & (after > self.starts[tracers])
            short = self.times[after] - self.times[after - 1] <= self.max_gap * (1 + _SNAP)
            places, bridged = self.positions[after], between & short
            places[bridged] = self._between(after[bridged] - 1, after[bridged], time)
            yield tracers[exact | bridged], places[exact | bridged], tracers[between & ~short]

    def _first_fix_from(self, time: float) -> Ints:
        """For each tracer, its first fix at or after ``time``, by bisecting them all at once."""
        low, high = self.starts[:-1], self.starts[1:]
        while (searching := low < high).any():
            middle = (low + high) // 2
            early = searching & (self.times.take(middle, mode="clip") < time)
            low, high = np.where(early, middle + 1, low), np.where(early, high, middle)
        return low

    def _between(self, before: Ints, after: Ints, time: Floats | float) -> Floats:
        """Linear interpolation between two fixes, the short way round."""
        geometry, start = self.scene.geometry, self.positions[before]
        end = geometry.unwrap(self.positions[after], start)
        share = ((time - self.times[before]) / (self.times[after] - self.times[before]))[:, None]
        points = start + share * (end - start)
        # Near a pole, a straight line in coordinates is a detour.
        stretch = np.linalg.norm((end - start) * geometry.scale((start + end) / 2), axis=1)
        bent = stretch > 1.01 * geometry.distance(start, end) + 1e-9
        offsets = geometry.offset(start[bent], end[bent])
        points[bent] = geometry.move(start[bent], share[bent] * offsets)
        return geometry.wrap(points)

    @cached_property
    def _has_next(self) -> Bools:
        """Whether the next fix is of the same tracer."""
        has_next = np.ones(len(self.times), dtype=bool)
        has_next[self.starts[1:] - 1] = False
        return has_next

    @property
    def _slack(self) -> float:
        return _SNAP * (self.extent.time_step or 0.0)

    @staticmethod
    def _sample(fixes: Ints) -> Ints:
        if len(fixes) <= _SAMPLE:
            return fixes
        return np.asarray(np.random.default_rng(0).choice(fixes, _SAMPLE, replace=False))

    def _usual_interval(self) -> float | None:
        """The sampling interval, even where most fixes are missing; else the upper quartile."""
        fix = self._sample(np.flatnonzero(self._has_next))
        if not fix.size:
            return None
        intervals = self.times[fix + 1] - self.times[fix]
        classes = np.rint(np.log(intervals) / 0.02)
        values, counts = np.unique(classes, return_counts=True)
        common = values[counts >= max(0.15 * len(fix), 0.6 * counts.max())]
        if common.size:
            return float(np.median(intervals[classes == common[0]]))
        return float(np.percentile(intervals, 75))

    def _busiest_window(self) -> tuple[float, float] | None:
        """While the tracers that are out number at least 40% of the most that ever are."""
        first, last = self.starts[:-1], self.starts[1:] - 1
        if self.released_together:
            first = np.minimum(first + 1, last)
        begins, ends = np.sort(self.times[first]), np.sort(self.times[last])

        def out_at(times: Floats) -> Ints:
            return np.searchsorted(begins, times, "right") - np.searchsorted(ends, times, "left")

        enough = 0.4 * out_at(begins).max()
        start, end = begins[out_at(begins) >= enough][0], ends[out_at(ends) >= enough][-1]
        return (float(start), float(end)) if start < end else None

    def _bounds(self) -> Bounds:
        geometry = self.scene.geometry
        lower, upper = self.positions.min(axis=0), self.positions.max(axis=0)
        return tuple(
            seam if seam and b - a > 0.95 * period_of(seam) else (float(a), float(b))
            for a, b, seam in zip(lower, upper, geometry.seams, strict=True)
        )

    def spacing(self) -> float:
        """The distance between tracers, were they spread evenly over where most of them go."""
        points = self.positions[self._sample(np.arange(len(self.times)))]
        lower, upper = np.percentile(points, [5, 95], axis=0)
        sides = (upper - lower) * self.scene.geometry.scale((lower + upper) / 2)
        return float((sides.prod() / self.count) ** (1 / len(sides)))
