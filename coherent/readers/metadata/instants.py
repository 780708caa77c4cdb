"""Times that a user asks about, put on the clock of a run."""

from contextlib import suppress
from typing import Any

import numpy as np

from coherent.core.arrays import Floats
from coherent.core.clock import EPOCH, Clock
from coherent.core.errors import InputError
from coherent.readers.metadata.epochs import epoch_in_days
from coherent.readers.metadata.findings import Findings
from coherent.readers.metadata.times import read_times, seconds_in
from coherent.readers.store.variables import in_memory

_GREGORIAN = ("standard", "proleptic_gregorian")


def one_time(given: Any, clock: Clock) -> float:
    """A date in text or of any library, or a number that is on the clock already."""
    values = np.asarray(given).ravel()
    if len(values) != 1:
        raise InputError("Give one time.")
    if values.dtype.kind in "iuf":
        return float(values[0])
    try:
        if values.dtype.kind == "U" and clock.calendar:  # such as 30 February
            return epoch_in_days(str(values[0]), clock.calendar)
        read = read_times(in_memory("time", "time", ("time",), values), Findings())
    except (ValueError, TypeError) as error:
        raise InputError(f"{given!r} is no time.") from error
    return float(on_clock(*read, clock, "The time")[0])


def on_clock(times: Floats, given: Clock, wanted: Clock, what: str) -> Floats:
    """Times on a run's clock. A date that its calendar lacks becomes NaN."""
    if bool(given.calendar) != bool(wanted.calendar):
        fix = "Give dates, or units such as 'days since 1950-01-01' (flow.time_units)."
        if given.calendar:
            raise InputError(f"{what} has dates, but the run has no calendar. Give plain numbers.")
        raise InputError(f"{what} has plain numbers, but the run has dates. {fix}")
    if not given.calendar:
        ours, theirs = (seconds_in(clock.unit) if clock.unit else None for clock in (wanted, given))
        return times * (theirs / ours) if ours and theirs else times
    if given.calendar == wanted.calendar or {given.calendar, wanted.calendar} <= {*_GREGORIAN}:
        return times
    import cftime

    days, inverse = np.unique(np.floor(times), return_inverse=True)
    moved = np.full(len(days), np.nan)
    for index in np.flatnonzero(np.isfinite(days)):
        date = cftime.num2date(days[index], EPOCH, given.calendar)
        with suppress(ValueError):
            same = cftime.datetime(date.year, date.month, date.day, calendar=wanted.calendar)
            moved[index] = wanted.from_dates(same)
    return np.asarray(moved[inverse].reshape(np.shape(times)) + times % 1)
