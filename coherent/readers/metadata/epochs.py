"""The reference date in CF's units of time, and the names of calendars."""

import re
from datetime import timedelta
from functools import lru_cache

from coherent.core.clock import Clock
from coherent.core.errors import InputError
from coherent.readers.metadata.dates import parse_dates
from coherent.readers.store.variables import in_memory

# The leap seconds that set utc and tai apart are nothing to a flow. Under `none`, times are still
# intervals from a reference date.
_CALENDARS = {
    **dict.fromkeys(("", "gregorian", "utc", "tai", "none"), "standard"),
    **dict.fromkeys(("365_day", "365_days", "365", "no_leap"), "noleap"),
    **dict.fromkeys(("366_day", "366_days", "366"), "all_leap"),
    **dict.fromkeys(("360_days", "360", "360d"), "360_day"),
}
_DATES = (
    r"(?P<year>-?\d{1,4})(?:-(?P<month>\d\d?)(?:-(?P<day>\d\d?))?)?",
    r"(?P<year>\d{4})[/.](?P<month>\d\d?)[/.](?P<day>\d\d?)",
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
)
_TIMES = (
    r"(?:[T_ ]+(?P<hour>\d\d?)(?::(?P<minute>\d\d?)(?::(?P<second>\d\d?(?:\.\d*)?))?)?)?",
    r"[T_ ]*(?P<hour>\d\d)(?:(?P<minute>\d\d)(?P<second>\d\d(?:\.\d*)?)?)?",
)
_ZONE = r" ?\(?(?:Z|UTC?|GMT)?\)?(?: ?(?P<sign>[-+ ])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?)?"


def calendar_name(given: str) -> str:
    """cftime's name for the calendar that a file's attribute gives."""
    name = re.sub(r"[- ]", "_", given.lower())
    return _CALENDARS.get(name, name)


@lru_cache(maxsize=256)
def epoch_in_days(origin: str, calendar: str) -> float:
    """The days from 1970 to a reference date.

    cftime does the calendar, but not the text: it drops whatever it cannot parse, such as a bare
    hour or the name of a time zone.

    Parameters
    ----------
    origin
        What follows "since".
    calendar
        As `calendar_name` gives it.

    Returns
    -------
    float
        In that calendar, and in UTC.

    Raises
    ------
    ValueError
        Unless the whole of ``origin`` is understood.
    """
    import cftime

    text = " ".join(origin.upper().split())
    patterns = (day + time + _ZONE for day in _DATES for time in _TIMES)
    matches = (re.fullmatch(pattern, text) for pattern in patterns)
    match = next((m for m in matches if m and _is_in_order(m)), None)
    if not match or re.match(r"\d\d?-\d\d?-\d{3}", text):  # 01-02-2020 is not in the year 1
        return epoch_in_days(_in_iso_form(text), calendar)
    hour, minute, second, hours, minutes = (
        float(match[name] or 0) for name in ("hour", "minute", "second", "hours", "minutes")
    )
    if hour > 24 or minute >= 60 or second > 61 or hours > 14 or minutes >= 60:
        raise ValueError(f"'{origin}' has no valid time of day")
    zone = timedelta(hours=hours, minutes=minutes) * (-1 if match["sign"] == "-" else 1)
    of_day = timedelta(hours=hour, minutes=minute, seconds=second) - zone
    day = (int(match[name] or 1) for name in ("year", "month", "day"))
    midnight = Clock.dated(calendar).from_dates(cftime.datetime(*day, calendar=calendar))
    return float(midnight + of_day / timedelta(days=1))


def _is_in_order(match: re.Match[str]) -> bool:
    """Digits are a time only after a day, and a zone with no sign only after a time."""
    if not match["day"]:
        return not (match["hour"] or match["sign"])
    return match["sign"] != " " or bool(match["hour"])


def _in_iso_form(text: str) -> str:
    """A date as people write it, such as 1-JAN-1950 3:00 PM."""
    months = "JAN|FEB|MAR|APR|MAY|JUN|JUL|AUG|SEP|OCT|NOV|DEC"
    for word in re.findall("[A-Z]+", text):
        if not re.fullmatch(rf"({months})[A-Z]*|[AP]M|T|Z|UTC|GMT", word):
            raise ValueError(f"'{word}' is not understood; write a time zone as in -05:00")
    try:
        days = float(parse_dates(in_memory("", "", ("row",), [text]))[0])
    except InputError:
        raise ValueError(f"'{text}' is no date, or an ambiguous one") from None
    return Clock.dated("proleptic_gregorian").format(days)
