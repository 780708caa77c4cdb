"""Dates and durations as people write them."""

import math
import re
from datetime import timedelta
from typing import TYPE_CHECKING

from coherent.core.clock import MAX_DAYS, Clock
from coherent.core.errors import InputError
from coherent.core.wording import agreeing

if TYPE_CHECKING:
    from coherent.core.arrays import Floats

MAX_TIMES = 10_000
#: Times without dates lie within this, and lengths of time above its inverse, in any unit.
MAX_NUMBER = 1e30
# Two stored times must differ by so many roundings of a double.
_ROUNDINGS = 4

# Months and years are left out on purpose: they have no one length.
_SECONDS = {
    name: seconds
    for seconds, names in {
        1: "s sec secs second seconds",
        60: "min mins minute minutes",
        3600: "h hr hrs hour hours",
        86400: "d day days",
        604800: "w week weeks",
    }.items()
    for name in names.split()
}
_DURATION = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*([a-z]*)")
_DATE = re.compile(
    r"(\d{4})[-/](\d\d?)[-/](\d\d?)"
    r"(?:[T ]+(\d\d?)(?::(\d\d)(?::(\d\d(?:\.\d*)?))?)?)?"
    r"\s*(?:Z|UTC|([-+])(\d\d)(?::?(\d\d))?)?",
    re.IGNORECASE,
)


def parse_duration(given: float | str) -> tuple[float, str]:
    """The number and its unit, which is empty if none was given."""
    if not isinstance(given, str):
        return given, ""
    match = _DURATION.fullmatch(given.strip().lower())
    if not match or (match[2] and match[2] not in _SECONDS) or math.isinf(float(match[1])):
        raise ValueError(
            f"'{given}' is not a length of time. "
            "Write a number and seconds, minutes, hours, days or weeks, as in `90 days`"
        )
    return float(match[1]), match[2]


def parse_date(given: str) -> tuple[tuple[int, int, int], timedelta]:
    """The year, month and day, and the time in UTC since that day began."""
    match = _DATE.fullmatch(given.strip())
    hour, minute, second = (float(match[i] or 0) if match else 0 for i in (4, 5, 6))
    zone_hours, zone_minutes = (int(match[i] or 0) if match else 0 for i in (8, 9))
    if not match or hour > 24 or max(minute, zone_minutes) >= 60 or second >= 61 or zone_hours > 23:
        raise ValueError(
            f"'{given}' is not a date. Write year-month-day, as in 2005-04-01 or 2005-04-01T12:00"
        )
    zone = timedelta(hours=zone_hours, minutes=zone_minutes)
    of_day = timedelta(hours=hour, minutes=minute, seconds=second)
    day = (int(match[1]), int(match[2]), int(match[3]))
    return day, of_day + zone if match[7] == "-" else of_day - zone


def duration(given: float | str, clock: Clock, key: str) -> float:
    """A length of time in the clock's unit, if the clock can count it."""
    length = time_limit(given, clock, key)
    written = f"'{given}'" if isinstance(given, str) else f"{given:.10g}"
    if abs(length) > (MAX_DAYS if clock.calendar else MAX_NUMBER):
        most = f"{MAX_DAYS / 365.25:,.0f} years" if clock.calendar else f"{MAX_NUMBER:g}"
        raise InputError(f"{written} is too long: the limit is {most}. Check its unit.", key)
    if abs(length) < 1 / MAX_NUMBER and parse_duration(given)[0]:
        raise InputError(f"{written} is too short to tell from no time. Check its unit.", key)
    return length


def time_limit(given: float | str, clock: Clock, key: str) -> float:
    """As `duration`, for a length that others are only compared with. A huge one is no limit."""
    try:
        number, unit = parse_duration(given)
    except ValueError as error:
        raise InputError(f"{error}.", key) from None
    if not unit:
        return number
    if clock.unit not in _SECONDS:
        raise InputError(f"This flow's time has no unit. Write a plain number, not '{given}'.", key)
    return number * _SECONDS[unit] / _SECONDS[clock.unit]


def instant(given: float | str, clock: Clock, key: str) -> float:
    """A date or number as a time on the clock."""
    if clock.calendar is None:
        if isinstance(given, str):
            raise InputError(f"This flow has no calendar. Write a number, not '{given}'.", key)
        if abs(given) > MAX_NUMBER:
            raise InputError(f"{given:.10g} is too far off: the limit is ±{MAX_NUMBER:g}.", key)
        return given
    if not isinstance(given, str):
        raise InputError(f"This flow has dates. Write one like 2005-04-01, not {given:.10g}.", key)
    import cftime

    try:
        day, of_day = parse_date(given)
        has_year_zero = cftime.datetime(1, 1, 1, calendar=clock.calendar).has_year_zero
        midnight = cftime.datetime(*day, calendar=clock.calendar, has_year_zero=has_year_zero)
    except ValueError:
        raise InputError(f"{given} is no date of the {clock.calendar} calendar.", key) from None
    return float(clock.from_dates(midnight)) + of_day / timedelta(days=1)


def write_instant(time: float, clock: Clock) -> float | str:
    """The inverse of `instant`."""
    return clock.format(time) if clock.calendar else float(time)


def write_duration(length: float, clock: Clock) -> float | str:
    """The inverse of `duration`, in the largest unit that gives a whole number."""
    if clock.calendar is None:
        return float(length)
    seconds = round(length * 86400)
    unit = next(u for u in ("day", "hour", "minute", "second") if seconds % _SECONDS[u] == 0)
    count = seconds // _SECONDS[unit]
    return f"{count} {agreeing(count, unit + '(s)')}"


def stored_times(start: float, length: float, step: float) -> "Floats":
    """From ``start`` in equal steps, and then the end, whether or not the steps reach it."""
    import numpy as np

    steps = abs(length / step)
    if steps > MAX_TIMES:
        raise InputError(
            f"This stores {steps:{',.0f' if steps < 1e12 else '.2g'}} times, and the limit is "
            f"{MAX_TIMES:,}. Take a longer time.step, or a shorter time.duration.",
            "time.step",
        )
    for key, span in (("time.duration", length), ("time.step", step)):
        if abs(span) < _ROUNDINGS * math.ulp(start):
            raise InputError(
                f"This is so short that it is lost in the rounding of time.start. Lengthen {key}, "
                "or check time.start.",
                key,
            )
    count = max(1, math.ceil(steps - 1e-6))
    elapsed: Floats = np.append(math.copysign(step, length) * np.arange(count), length)
    return start + elapsed
