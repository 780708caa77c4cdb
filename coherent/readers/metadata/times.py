"""Times in any CF calendar, as MATLAB datenums, as text, or as plain numbers."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date

import numpy as np

from coherent.core.arrays import Floats
from coherent.core.clock import Clock
from coherent.core.errors import InputError
from coherent.core.units import convert, is_dimensionless
from coherent.readers.metadata.dates import days_since_1970, parse_dates
from coherent.readers.metadata.epochs import calendar_name, epoch_in_days
from coherent.readers.metadata.findings import Findings
from coherent.readers.store.variables import Variable, in_memory, units_of

_DATENUM_OF_1970 = 719529
_DATENUMS = (675_700, 803_535)  # the years 1850 to 2200
_SECONDS = {"seconds": 1.0, "minutes": 60.0, "hours": 3600.0, "days": 86400.0}
_GREGORIAN_REFORM = -141_427  # 15 October 1582


def read_times(
    variable: Variable, findings: Findings, units: str | None = None, layout: str | None = None
) -> tuple[Floats, Clock]:
    """A variable's times, NaN where they are missing, and the clock that they are on.

    ``units`` replaces the file's own. ``layout`` is a ``strptime`` format for dates in text.
    """
    if units and not variable.is_numeric and "units" in variable.encoding:
        variable = as_in_the_file(variable)
    if layout or not variable.is_numeric:
        return _decoded_times(variable, layout)
    values, unit = variable.values(), units or units_of(variable)
    present = values[np.isfinite(values)]
    span = f"{present.min():.10g} to {present.max():.10g}" if present.size else "nothing"
    if not unit and present.size and _DATENUMS[0] < present.min() <= present.max() < _DATENUMS[1]:
        unit = "datenum"
        findings.assume(
            f"'{variable.name}' has no units, and its values are read as MATLAB datenums.",
            time_units=unit,
        )
    if re.fullmatch(r"(?i)datenums?|days since 0+-0+-0+[ 0:]*", unit):
        return _dated(values - _DATENUM_OF_1970)
    if unit.startswith("day as %Y%m%d"):  # CDO's absolute time axis
        calendar = calendar_name(variable.text("calendar"))
        with suppress(ValueError, OverflowError):
            days = [epoch_in_days(f"{int(value):08}", calendar) for value in values.flat]
            return _dated(np.reshape(days, values.shape) + values % 1, calendar)
    step, since, origin = _split(unit)
    calendar = calendar_name(variable.text("calendar"))
    if is_dimensionless(unit):
        return values, Clock()
    if re.match("(?i)months?$", step) and calendar == "360_day":
        seconds: float | None = 30 * 86400.0
    elif re.match("(?i)month|year|yr", step):
        raise InputError(
            f"{variable} runs from {span} in '{unit}', but months and years have no fixed "
            "length. Rewrite the times in days. Set flow.time_units only if that unit is wrong.",
            "flow.time_units",
        )
    else:
        seconds = seconds_in(step)
    if seconds is None:
        raise InputError(
            f"{variable} runs from {span} in '{unit}', which is no unit of time. "
            "Set flow.time_units, as in 'hours since 2020-01-01'.",
            "flow.time_units",
        )
    if not since or re.match("(?i)[a-z ]+$", origin):  # "seconds since initialization"
        return in_named_unit(values, seconds)
    try:
        epoch = epoch_in_days(origin, calendar)
    except (ValueError, TypeError) as error:
        raise InputError(
            f"{variable} runs from {span} in '{unit}' ({calendar} calendar), which "
            f"cannot be decoded: {error}. Set flow.time_units, as in 'hours since 2020-01-01'.",
            "flow.time_units",
        ) from None
    return _dated(epoch + values * (seconds / 86400), calendar)


def seconds_in(unit: str) -> float | None:
    """The length of a unit of time; None if it is no such unit."""
    return _SECONDS.get(unit.lower().removesuffix("s") + "s") or convert(unit, "s")


def in_named_unit(values: Floats, seconds: float) -> tuple[Floats, Clock]:
    """Undated times in units of so many ``seconds``, on a clock whose unit a config can name."""
    name = next((name for name, length in _SECONDS.items() if length == seconds), "seconds")
    return values * (seconds / _SECONDS[name]), Clock(name)


def on_one_clock(
    parts: Sequence[tuple[Floats, Clock]], variables: Sequence[Variable], *, in_days: bool
) -> tuple[list[Floats], Clock]:
    """The times of several files on one clock, which counts days if ``in_days``."""
    first = parts[0][1]
    if in_days and not first.unit:
        present = parts[0][0][np.isfinite(parts[0][0])]
        start = f", and starts at {present.min():.10g}" if present.size else ""
        raise InputError(
            f"{variables[0]} has no units{start}. Set flow.time_units, as in 'days', "
            "'seconds since 1970-01-01', 'datenum', or 'days since 1899-12-30' for a spreadsheet.",
            "flow.time_units",
        )
    clock = Clock("days", first.calendar) if in_days else first
    for (_, other), variable in zip(parts, variables, strict=True):
        if other.calendar != clock.calendar or bool(other.unit) != bool(clock.unit):
            raise InputError(
                f"{variable} has {_kind(other)}, but {variables[0]} has {_kind(first)}. "
                "Name files of one kind.",
                "flow.path",
            )
    unit = _SECONDS.get(clock.unit, 1.0)
    return [times * (_SECONDS.get(own.unit, 1.0) / unit) for times, own in parts], clock


def format_span(length: float, clock: Clock) -> str:
    """A length of time, in the largest unit of which it makes one or more."""
    if not clock.unit:
        return f"{length:.4g}"
    seconds = length * _SECONDS[clock.unit]
    name = next((n for n in reversed(_SECONDS) if seconds > 0.999 * _SECONDS[n]), "seconds")
    count = f"{seconds / _SECONDS[name]:.4g}"
    return f"{count} {name.removesuffix('s') if count == '1' else name}"


def _kind(clock: Clock) -> str:
    if clock.calendar:
        return f"the {clock.calendar} calendar"
    return "no dates" if clock.unit else "no units"


def _dated(days: Floats, calendar: str = "standard") -> tuple[Floats, Clock]:
    """Rounded, so that one instant is one number, whatever epoch it was counted from."""
    if calendar == "proleptic_gregorian" and not (days < _GREGORIAN_REFORM).any():
        calendar = "standard"
    return np.asarray(np.rint(days * 86_400_000) / 86_400_000), Clock.dated(calendar)


def as_in_the_file(variable: Variable) -> Variable:
    """The numbers that xarray decoded, for other units or another calendar to apply to them."""
    step, since, origin = _split(variable.encoding["units"])
    times, clock = _decoded_times(variable, None)
    calendar = calendar_name(variable.encoding.get("calendar", ""))
    if since and clock.calendar:
        times = 86400 * (times - epoch_in_days(origin, calendar))
    numbers = times / (seconds_in(step) or 30 * 86400)
    return in_memory(variable.origin, variable.name, variable.dims, numbers, calendar=calendar)


def _split(unit: str) -> tuple[str, str, str]:
    return re.sub(r"(?i)\s+(since|after|from)\s+", " since ", unit).partition(" since ")


def _decoded_times(variable: Variable, layout: str | None) -> tuple[Floats, Clock]:
    """Dates that xarray or Parquet has decoded already, or that are text."""
    if variable.dtype.kind == "m":
        return variable.raw() / np.timedelta64(1, "s"), Clock("seconds")
    if variable.dtype.kind == "M":
        return _dated(days_since_1970(variable.raw()), "proleptic_gregorian")
    stored = variable.raw()
    sample = next((item for item in stored.flat if hasattr(item, "year")), None)
    if sample is None:
        return _dated(parse_dates(variable, layout), "proleptic_gregorian")
    if isinstance(sample, date):
        return _dated(days_since_1970(stored.astype("M8[us]")), "proleptic_gregorian")
    present = np.reshape([hasattr(item, "year") for item in stored.flat], stored.shape)
    days = np.full(stored.shape, np.nan)
    days[present] = Clock.dated(sample.calendar).from_dates(stored[present])
    return _dated(days, calendar_name(sample.calendar))
