"""Times for fields that have none: from dates in the files' names, or from a given step."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from coherent.core.arrays import Floats
from coherent.core.clock import Clock
from coherent.core.errors import InputError
from coherent.core.notices import warn
from coherent.core.wording import counted
from coherent.readers.metadata.filenames import dates_in_names, numbers_in_names
from coherent.readers.metadata.findings import Findings
from coherent.readers.metadata.times import in_named_unit, read_times, seconds_in
from coherent.readers.store.variables import in_memory

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


class MissingStepError(InputError):
    """The fields are in order, but the time between them is not known."""


@dataclass(frozen=True, eq=False)
class Snapshots:
    """The ``count`` fields of one variable in the file ``origin``, with any frame ``numbers``."""

    origin: str
    count: int = 1
    numbers: Floats | None = None


class TimeStep(NamedTuple):
    """A ``number`` of units of so many ``seconds``, which is None for a plain number."""

    number: float
    seconds: float | None


def parse_step(given: float | str) -> TimeStep:
    """Read ``flow.time_step``.

    Parameters
    ----------
    given
        A number, or text such as ``6 hours``, ``2 ms`` or ``1/15 s``.

    Returns
    -------
    Step
        Above zero.
    """
    match = re.fullmatch(rf"({_NUMBER})(?:\s*/\s*({_NUMBER}))?\s*([^\W\d]*)", str(given).strip())
    if match and float(match[2] or 1) and not re.match("(?i)mo|y", match[3]):
        number, seconds = float(match[1]) / float(match[2] or 1), seconds_in(match[3] or "-")
        if 0 < number < math.inf and (seconds or not match[3]):
            return TimeStep(number, seconds)
    raise InputError(
        f"'{given}' is no time between fields. Write a number above zero and a unit of fixed "
        "length, as in `6 hours`, `2 ms` or `1/15 s`.",
        "flow.time_step",
    )


def snapshot_times(
    series: Sequence[Sequence[Snapshots]],
    findings: Findings,
    *,
    step: float | str | None,
    units: str | None = None,
    layout: str | None = None,
    sphere: bool,
) -> tuple[list[list[Floats]], Clock]:
    """The times of fields that have no time variable.

    Parameters
    ----------
    series
        For each variable, its files in any order.
    findings
        Receives where the times came from.
    step, units, layout
        The keys ``time_step``, ``time_units`` and ``time_format``.
    sphere
        Whether the fields are on the sphere, where times are in days.

    Returns
    -------
    list of list of Floats, Clock
        The times in each file of each variable, and their clock.
    """
    given = parse_step(step) if step is not None else None
    dated = _from_dates(series, findings, given, layout, sphere)
    if dated:
        return dated, Clock.dated()
    frames, source = _frames(series, findings)
    first = series[0][0].origin
    if given is None:
        raise MissingStepError(
            f"{first} has no time variable, and {source} give only the order of the fields. Set "
            "flow.time_step to the time from one to the next, as in `6 hours` or `0.01 s`. If the "
            "names hold dates, set flow.time_format instead.",
            "flow.time_step",
        )
    if sphere and not (given.seconds or units):
        raise InputError(f"Give the step a unit, as in `{step} hours`.", "flow.time_step")
    findings.read("times", f"from {source} and flow.time_step")

    def on_clock(counts: Floats) -> tuple[Floats, Clock]:
        elapsed = counts * given.number
        if units:
            own = seconds_in(units.partition(" since")[0].strip())
            elapsed *= given.seconds / own if given.seconds and own else 1.0
            times, clock = read_times(in_memory(first, "time", ("time",), elapsed), findings, units)
        elif given.seconds:
            times, clock = in_named_unit(elapsed, given.seconds)
        else:
            return elapsed, Clock()
        if sphere and not clock.calendar:
            return times * (seconds_in(clock.unit) or 1.0) / 86400, Clock("days")
        return times, clock

    return [[on_clock(counts)[0] for counts in own] for own in frames], on_clock(np.zeros(1))[1]


def _from_dates(
    series: Sequence[Sequence[Snapshots]],
    findings: Findings,
    step: TimeStep | None,
    layout: str | None,
    sphere: bool,
) -> list[list[Floats]] | None:
    several = any(file.count > 1 for own in series for file in own)
    if (several and not (step and step.seconds)) or (len(series[0]) == 1 and not layout):
        return None
    length = step.number * (step.seconds or 0.0) / 86400 if step else 0.0
    times = []
    for own in series:
        named = dates_in_names([file.origin for file in own], layout)
        if named is None:
            return None
        least = np.diff(np.sort(named.days)).min(initial=np.inf)
        agrees = math.isclose(least, length * own[0].count, rel_tol=1e-3)
        hourly = sphere and math.isclose(least, 1 / 24, rel_tol=1e-3)
        if (named.may_count and not agrees) if step else (named.doubtful and not hourly):
            return None
        if step and not (agrees or several or np.isinf(least)):
            raise InputError(
                f"The names of {own[0].origin} and the other files hold dates, which are "
                f"{least * 24:.6g} hours apart. Remove flow.time_step.",
                "flow.time_step",
            )
        days = (day + length * np.arange(f.count) for day, f in zip(named.days, own, strict=True))
        times.append([np.rint(day * 86_400_000) / 86_400_000 for day in days])
    findings.assume(
        "There is no time variable, so the dates in the files' names are used: "
        f"{PurePath(series[0][-1].origin).name} is {Clock.dated().format(times[0][-1][0])} UTC."
    )
    return times


def _frames(
    series: Sequence[Sequence[Snapshots]], findings: Findings
) -> tuple[list[list[Floats]], str]:
    """How many steps each field is from the first, and what says so."""
    numbers = [[file.numbers for file in own if file.numbers is not None] for own in series]
    if all(
        len(held) == len(own) and len({float(n[0]) for n in held}) == len(own)
        for held, own in zip(numbers, series, strict=True)
    ):
        return _in_steps(numbers, findings), "the frame numbers"
    if all(len(own) == 1 for own in series):
        return [[np.arange(float(own[0].count))] for own in series], "the indices"
    named = [numbers_in_names([file.origin for file in own]) for own in series]
    places = _in_steps([list(own[:, None]) for own in named], findings)
    frames = []
    for own, own_places in zip(series, places, strict=True):
        order = np.argsort(np.concatenate(own_places))
        count, last = own[order[0]].count, own[order[-1]]
        for file in own:
            if file.count != count and not (file is last and file.count < count):
                raise InputError(
                    f"{file.origin} holds {counted(file.count, 'field(s)')} and "
                    f"{own[order[0]].origin} {count}, so their times cannot be told. Add a time "
                    "variable to the files.",
                    "flow.path",
                )
        frames.append(
            [at * count + np.arange(f.count) for at, f in zip(own_places, own, strict=True)]
        )
    return frames, "the numbers in the files' names"


def _in_steps(numbers: list[list[Floats]], findings: Findings) -> list[list[Floats]]:
    distinct = np.unique(np.concatenate([part for own in numbers for part in own]))
    steps = np.sort(np.diff(distinct))
    usual = float(steps[(len(steps) - 1) // 2]) if len(steps) else 1.0
    stride = 1.0 if len(steps) and steps[0] == 1 else usual
    if stride != 1:
        findings.assume(
            f"The frames are numbered {stride:g} apart. flow.time_step is taken to be the time "
            f"from one to the next, as from {distinct[0]:g} to {distinct[0] + stride:g}."
        )
    elif usual > 1:  # too many gaps for the series itself to see that they are gaps
        span = distinct[-1] - distinct[0] + 1
        warn(
            f"Only {len(distinct)} of the {span:g} frames from {distinct[0]:g} to {distinct[-1]:g} "
            "are in flow.path. The flow is interpolated across each gap."
        )
    return [[(part - distinct[0]) / stride for part in own] for own in numbers]
