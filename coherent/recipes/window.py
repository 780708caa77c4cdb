"""The domain, the window and their sizes, chosen from the flow, each with a reason."""

import math

import numpy as np

from coherent.config import placement, timing
from coherent.config.choices import Choices
from coherent.core.arrays import Bounds
from coherent.core.errors import InputError
from coherent.core.notices import Silence, listening, note
from coherent.core.parallel import thread_count
from coherent.flows.base import Flow, VelocityFlow
from coherent.flows.survey import Survey, liveliest_part, survey
from coherent.geometry.spaces import period_of
from coherent.recipes.methods import finds_eddies_locally, prefer_trapped
from coherent.recipes.retention import retaining

#: Tracers for a model flow, and the least and most for gridded data.
MODEL_TRACERS = 20_000
FEWEST_TRACERS, MOST_TRACERS = 15_000, 70_000
#: Larger data are searched in tiles, or else cut down to a box of this many cells.
MOST_CELLS = 30_000
#: A tiled run takes about this long for a cell, and as much again for each `STIRRING`.
_SECONDS_PER_CELL = 6e-4
#: The window is this many periods of the main eddies, whose rims are half as quick as their cores.
#: With fewer than the second number, the largest eddies hardly make the turn that tells one.
TURNS, FEWEST_TURNS = 2.0, 1.5
#: Where nothing turns, the window times the velocity gradient.
STIRRING = 15.0
#: The data's cells for each eigenvector: about one vector for each eddy that they resolve.
CELLS_PER_VECTOR, MOST_VECTORS = 100, 160
#: Geostrophy fails near the equator, and tracers drift.
TROPICS = 10.0

_DAYS = (1 / 24, 1 / 8, 1 / 4, 1 / 2, 1, 2, 3, 5, 7, 10, 15, 20, 30, 45, 60, 90, 120, 180, 360)


class WindowChooser:
    """Chooses where and when a run takes place, each choice building on those before."""

    def __init__(self, choices: Choices, flow: Flow, tiles: bool) -> None:
        self.choices, self._choose = choices, choices.choose
        self.flow = flow.without_noise
        self._surveys: dict[Bounds, Survey] = {}
        on_grid = bool(flow.velocity_field and flow.extent.spacing)
        self.is_gridded = on_grid and not flow.extent.simulated
        self.is_observed = bool(self.flow.observed_count)
        self._may_tile = tiles and flow.can_be_tiled and finds_eddies_locally(choices)

    @property
    def _field(self) -> VelocityFlow:
        assert self.flow.velocity_field
        return self.flow.velocity_field

    @property
    def is_tiled(self) -> bool:
        """Whether the domain is too large for one mesh of tracers at the data's resolution."""
        domain = self.choices["domain"]
        free = domain.shape is None and not domain.points and domain.seeding == "regular"
        return self._may_tile and free and self._survey.cells > MOST_CELLS

    def choose_extent(self) -> None:
        """The start, the domain and the duration."""
        self._choose_start()
        self._choose_domain()
        self._choose("time.duration", self._duration)
        if self.is_tiled:
            self._say_cost()
        elif self.is_gridded and self.flow.open_edges and not self.choices["domain"].points:
            self._retain_tracers()

    def _say_cost(self) -> None:
        length = timing.duration(
            self.choices["time"].duration, self.flow.scene.clock, "time.duration"
        )
        work = self._survey.cells * (1 + abs(length) * self._survey.shear / STIRRING)
        minutes = max(1.0, _two_digits(work * _SECONDS_PER_CELL / 60 / thread_count()))
        cost = f"in tiles, which take roughly {minutes:,.0f} min on this machine"
        for key in ("domain.x", "domain.y"):
            self.choices.reasons[key] = f"{self.choices.reasons.get(key, 'as given')}; {cost}"

    def _retain_tracers(self) -> None:
        """Cut down the domain or the window, where they are ours, if most tracers would leave."""
        assert self.flow.extent.spacing is not None
        choices, clock = self.choices, self.flow.scene.clock
        axes = placement.AXES[: self.flow.scene.geometry.dim]
        movable = all(f"domain.{axis}" in choices.reasons for axis in axes)
        length = timing.duration(choices["time"].duration, clock, "time.duration")
        lengths = {length}
        if "time.duration" in choices.reasons:
            lengths |= {min(length, self._round(length * 0.8**n)) for n in range(1, 18)}
            if (stored := choices["time"].step) is not None:
                least = min(length, abs(timing.duration(stored, clock, "time.step")))
                lengths = {each for each in lengths if each >= least}
        elif not movable:
            return
        placement.within_data(np.array([self.start, self.start + length]), self.flow)
        box = placement.bounds(choices["domain"], self.flow)
        longest_first = np.array(sorted(lengths, reverse=True))
        retained = retaining(self._field, box, self.start, longest_first, movable=movable)
        if retained is None:
            return
        part, shorter = retained
        if shorter != length:
            duration = timing.write_duration(shorter, clock)
            choices.config = choices.config.updated("time", duration=duration)
            choices.reasons["time.duration"] = "short enough for most tracers to stay in the data"
        if part != box:
            for axis, old, new, step in zip(axes, box, part, self.flow.extent.spacing, strict=True):
                interval = old if new == old else _inward(new, step)
                choices.config = choices.config.updated("domain", **{axis: interval})
                choices.reasons[f"domain.{axis}"] = "the part where most tracers stay in the data"
            note(
                "No domain is given and the flow soon leaves the data, so this is the part in "
                "which most tracers stay. Set domain.x and domain.y for another."
            )

    def _choose_start(self) -> None:
        extent, clock = self.flow.extent, self.flow.scene.clock
        duration = self.choices["time"].duration
        backward = duration is not None and timing.parse_duration(duration)[0] < 0
        start = (extent.window or extent.times or (0.0, 0.0))[backward]
        why = f"the {'last' if backward else 'first'} time of the data"
        self._choose("time.start", lambda: (timing.write_instant(start, clock), why))
        self.start = timing.instant(self.choices["time"].start, clock, "time.start")
        self.start = float(placement.within_data(np.array([self.start]), self.flow)[0])

    def _choose_domain(self) -> None:
        domain = self.choices["domain"]
        given = [getattr(domain, axis) for axis in placement.AXES[: self.flow.scene.geometry.dim]]
        if self.flow.extent.bounds is not None:
            box, why = self.flow.extent.bounds, "all that the data cover"
            if self.is_gridded and not any(given) and not domain.points:
                box, why = self._workable_box(box)
            if self.is_observed and self._meshes_tracers and not any(given):
                return
            for axis, interval in zip(placement.AXES, box, strict=False):
                self._choose(f"domain.{axis}", lambda: (interval, why))  # noqa: B023
        elif not self.is_observed:
            for axis, seam in zip(placement.AXES, self.flow.scene.geometry.seams, strict=False):
                if seam:
                    self.choices.prefer(f"domain.{axis}", seam, "one period of this axis")

    @property
    def _meshes_tracers(self) -> bool:
        return self.choices.config.stage_type("operator").nodes == "tracers"

    def _workable_box(self, box: Bounds) -> tuple[Bounds, str]:
        assert self.flow.extent.spacing is not None
        why = "all that the data cover"
        whole = self._may_tile and self.choices["domain"].shape is None
        if self.flow.geostrophic and not whole and box[1][0] < TROPICS and box[1][1] > -TROPICS:
            south, north = box[1]
            if max(north, -south) > 1.5 * TROPICS:
                box = (box[0], (TROPICS, north) if north >= -south else (south, -TROPICS))
                why = "clear of the equator, where sea level gives no velocity"
        closed = all(self.flow.scene.geometry.seams)  # water would leave any part of a torus
        if not (closed or whole) and survey(self._field, box, self.start).cells > MOST_CELLS:
            box = liveliest_part(self._field, box, self.start, MOST_CELLS)
            why = "the data are large, so this is the part with the fastest flow"
            note(f"No domain is given and {why}. Set domain.x and domain.y for another.")
        periods = [seam and period_of(seam) for seam in self.flow.scene.geometry.seams]
        rounded = (
            interval if period and np.ptp(interval) > period - step / 2 else _inward(interval, step)
            for interval, step, period in zip(box, self.flow.extent.spacing, periods, strict=True)
        )
        return tuple(rounded), why

    @property
    def _survey(self) -> Survey:
        box = placement.bounds(self.choices["domain"], self.flow)
        if box not in self._surveys:
            with listening(Silence()):
                self.flow.describe_domain(box)
            self._surveys[box] = survey(self._field, box, self.start)
        return self._surveys[box]

    def _shape(self) -> tuple[tuple[int, ...], str]:
        geometry = self.flow.scene.geometry
        box = placement.bounds(self.choices["domain"], self.flow)
        sides = np.ptp(box, axis=1) * geometry.scale(np.mean(box, axis=1))
        count, wet = float(MODEL_TRACERS), 1.0
        if self.is_observed:
            count = self.flow.observed_count / 10
        elif self.is_gridded:
            count = min(max(4 * self._survey.cells, FEWEST_TRACERS), MOST_TRACERS)
            wet = self._survey.wet
        spacing = (wet * sides.prod() / count) ** (1 / len(sides))
        shape = tuple(max(4, round(side / spacing)) for side in sides)
        why = (
            f"about {_two_digits(count):,.0f} tracers, {spacing:.2g} {geometry.length_unit}".strip()
        )
        cells = (
            f", {count / self._survey.cells:.2g} to a cell of the data" if self.is_gridded else ""
        )
        return shape, f"{why} apart{cells}"

    def _step(self) -> tuple[float | str, str]:
        extent, clock = self.flow.extent, self.flow.scene.clock
        length = abs(timing.duration(self.choices["time"].duration, clock, "time.duration"))
        step, why = length, "the first and last time"
        if self.is_gridded or self.is_observed:
            step, why = length / 10, "eleven stored times"
            if self.is_observed and extent.time_step:
                step = min(length, extent.time_step * max(1, round(step / extent.time_step)))
                why = "a whole number of the intervals between fixes"
            if clock.calendar:
                step = max(step, 1 / 86400)
        return timing.write_duration(step, clock), why

    def _duration(self) -> tuple[float | str, str]:
        extent, clock = self.flow.extent, self.flow.scene.clock
        options = []
        if extent.times is None and extent.window:
            options.append((extent.window[1] - extent.window[0], "the flow's usual window"))
        ends = {extent.times[1]: "to the end of the data"} if extent.times else {}
        if extent.times and extent.window:
            ends.setdefault(extent.window[1], "while the record is at its fullest")
        options += [(end - self.start, why) for end, why in ends.items() if end > self.start]
        if self.is_gridded and self._survey.shear > 0:
            stirred = STIRRING / self._survey.shear
            if (turning := TURNS * self._survey.period) < 4 * stirred:
                why = "long enough for the cores of the main eddies to turn about twice"
                options.append((self._round(turning), why))
            else:
                options.append((self._round(stirred), "long enough for the flow to stir its water"))
        if self.is_gridded and self._survey.speed > 0:
            leaves = self._survey.shear > 0 and not all(self.flow.scene.geometry.seams)
            if leaves or not options:
                crossing = self._round(self._survey.width / self._survey.speed)
                options.append((crossing, "about the time that fluid takes to cross the domain"))
        if not options:
            raise InputError("Say how long the window is, such as 10.", "time.duration")
        length, why = min(options)
        turns = length / self._survey.period if self.is_gridded else 0.0
        if why in ends.values() and 0 < turns < FEWEST_TURNS:
            few = f"the cores of the main eddies turn only {turns:.1f} times"
            why += f", which is too short: {few}"
            note(f"The record is too short: {few}. Slow eddies may be missed, or be called weak.")
        return timing.write_duration(length, clock), why

    def _round(self, length: float) -> float:
        if self.flow.scene.clock.calendar and _DAYS[0] <= length <= _DAYS[-1]:
            return min(_DAYS, key=lambda days: abs(math.log(days / length)))
        return _two_digits(length)

    def choose_sizes(self) -> None:
        """The number of tracers, stored times and vectors."""
        self._choose("time.step", self._step)
        if self.is_tiled:  # each tile chooses its own
            written = self.choices.config.document.data
            if not (written.get("spectrum") or written.get("features")):
                prefer_trapped(self.choices)
                why = "true adds each tile's features as candidates, and takes longer"
                self.choices.prefer("sets.use_features", False, why)
            return
        if not (self._meshes_tracers and (self.choices["domain"].points or self.is_observed)):
            self._choose("domain.shape", self._shape)
        if self.is_gridded:
            self._choose("spectrum.count", self._count)
        elif self.is_observed:
            count = min(20, max(2, self.flow.observed_count // 10))
            self.choices.prefer("spectrum.count", count, "the most features to look for")

    def _count(self) -> tuple[int, str]:
        seeded = np.prod(self.choices["domain"].shape or np.inf) * self._survey.wet
        count = min(
            max(self._survey.cells / CELLS_PER_VECTOR, 12), MOST_VECTORS, max(2, seeded / 100)
        )
        return round(count), "about one vector for each eddy that the data can resolve"


def _two_digits(value: float) -> float:
    return float(f"{value:.2g}")


def _inward(interval: tuple[float, float], spacing: float) -> tuple[float, float]:
    """Rounder numbers, at most one cell further in."""
    digits = -math.floor(math.log10(spacing))
    lower, upper = (round(end * 10**digits, 4) for end in interval)
    inner = math.ceil(lower) / 10**digits, math.floor(upper) / 10**digits
    return inner if inner[0] < inner[1] else interval
