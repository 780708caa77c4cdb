"""What the names of a series of files say about their times: dates, or frame numbers."""

import os
import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from coherent.core.arrays import Floats
from coherent.core.errors import InputError
from coherent.readers.metadata.dates import days_since_1970, parse_dates
from coherent.readers.store.variables import in_memory

_YEAR = r"(?P<year>(?:1[89]|2[01])\d\d)"
_DAY = rf"(?<!\d){_YEAR}[-_./m]?(?P<month>\d\d)[-_./d]?(?P<day>\d\d)"
# What follows a date is its time, unless it is a second date or has a unit, as in _15m.
_OF_DAY = (
    r"(?:(?:[-_. /]?[Tt]|[-_. /h]|)(?!\d{4}[-_.]?[01]\d[-_.]?[0-3]\d(?!\d))(?P<hour>\d\d)"
    r"(?:[-_.:h]?(?P<minute>\d\d)(?:[-_.:m]?(?P<second>\d\d)(?P<fraction>[._]?\d{3})?)?)?"
    r"(?!(?i:[kc]?m|hpa|pa|deg|d|hr)))?(?!\d)"
)
_YEAR_FIRST = (
    _DAY + _OF_DAY,
    rf"{_DAY}(?!\d)",
    rf"(?<!\d){_YEAR}[-_./](?P<month>\d\d?)[-_./](?P<day>\d\d?)(?!\d){_OF_DAY}",
    rf"(?<!\d){_YEAR}(?P<day_of_year>\d{{3}}){_OF_DAY}",
    rf"(?<!\d){_YEAR}[-_m]?(?P<month>\d\d)(?![-_.]?\d)",
)
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_YEAR_LAST = rf"(?i)(?<!\d)(\d\d)[-_.]?(\d\d|{_MONTHS})[-_.]?{_YEAR}{_OF_DAY}"
_LEAD = re.compile(r"(?:(?<![A-Za-z])f|\+)(\d{2,3})(?!\d)")  # a forecast's hours, as in .f006
_DIRECTIVES = {"Y": r"\d{4}", "j": r"\d{3}", "b": "[A-Za-z]{3}", "B": "[A-Za-z]+", "f": r"\d+"}


class NamedDates(NamedTuple):
    """Dates that were found in names.

    Attributes
    ----------
    days
        Since 1970.
    may_count
        Whether the digits could also be frame numbers.
    doubtful
        Whether another reading is just as likely.
    """

    days: Floats
    may_count: bool = False
    doubtful: bool = False


def dates_in_names(paths: Sequence[str], layout: str | None = None) -> NamedDates | None:
    """The dates that tell files apart.

    Parameters
    ----------
    paths
        The files of one series. Their folders count if their own names do not suffice.
    layout
        A ``strptime`` format for the date within each name.

    Returns
    -------
    NamedDates or None
        None unless every file has a date of its own.
    """
    if layout:
        return NamedDates(_by_layout(paths, layout))
    for names in ([_stem(PurePath(path).name) for path in paths], _below_common_folder(paths)):
        for pattern in _YEAR_FIRST:
            # Of two dates in a name, the second is the end of a mean or the day of production.
            for matches in zip(*(re.finditer(pattern, name) for name in names), strict=False):
                if found := _year_first(matches):
                    return found
        if found := _year_last(names, paths[0]):
            return found
    return None


def numbers_in_names(paths: Sequence[str]) -> Floats:
    """The frame numbers that tell files apart.

    Parameters
    ----------
    paths
        Two or more files of one series.

    Returns
    -------
    Floats
        The number of each file.
    """
    names = _below_common_folder(paths)
    # t0.25 comes before t0.5, but case1.9 comes before case1.10.
    wholes = {match[1] for name in names if (match := re.search(r"(\d+)\.\d", name))}
    decimal = len(wholes) > 1 or any(int(whole) == 0 for whole in wholes)
    pattern = r"\d+(?:\.\d+)?" if decimal else r"\d+"
    rows = [re.findall(pattern, name) for name in names]
    odd = next((i for i, row in enumerate(rows) if not row or len(row) != len(rows[0])), None)
    if odd is None:
        table = np.array(rows, dtype=float)
        for numbers in table.T:
            rising = np.diff(table[np.argsort(numbers)], axis=0) >= 0
            if len(np.unique(numbers)) == len(names) and rising.all():
                return np.array(numbers)
    first, other = paths[0], paths[odd or -1]
    raise InputError(
        f"The files have no time variable, and no date or one frame number in their names puts "
        f"them in order (compare {first} and {other}). Name the files of one series in "
        "flow.path, or the time variable with flow.time, or set flow.time_format to the form of "
        "the dates in the names.",
        "flow.path",
    )


def _stem(name: str) -> str:
    """Without the suffix, in which a digit (h5, nc4) is no number. `uv.0003` has none."""
    return re.sub(r"\.[A-Za-z][A-Za-z]*\d?$", "", name)


def _below_common_folder(paths: Sequence[str]) -> list[str]:
    """The part of each path from the year's folder on, or else from where they differ."""
    parts = [PurePath(path).parts for path in paths]
    shared = len(os.path.commonprefix([own[:-1] for own in parts]))  # noqa: RUF071
    dated = re.search(rf"(?:^|/){_YEAR}(?:/\d\d){{0,2}}$", "/".join(parts[0][:shared]))
    if dated:
        shared -= len(dated[0].strip("/").split("/"))
    return [_stem("/".join(own[shared:])) for own in parts]


def _year_first(matches: Sequence[re.Match[str]]) -> NamedDates | None:
    leads = [_LEAD.search(match.string, match.end()) for match in matches]
    try:
        dates = [
            _date(match) + timedelta(hours=int(lead[1]) if lead else 0)
            for match, lead in zip(matches, leads, strict=True)
        ]
    except ValueError:
        return None
    # The same 24 in every name is the length of a mean.
    if len(set(dates)) < len(dates) or {m.groupdict().get("hour") for m in matches} == {"24"}:
        return None
    if len({date.date() for date in dates}) == 1 and not any(leads):
        # Only the time of day differs, and run_20200101_0001, _0002 may as well count frames.
        tails = [match.string[match.start("hour") : match.end()] for match in matches]
        digits = all(map(str.isdigit, tails))
        return NamedDates(_days(dates), digits, digits and 1 in np.diff(sorted(map(int, tails))))
    short = all(re.fullmatch(r"\d{6,7}", match[0]) for match in matches)
    # 200103 is March 2001, or 3 January 2020.
    twofold = all(re.fullmatch(r"\d\d(0[1-9]|1[0-2])\d\d", match[0]) for match in matches)
    return NamedDates(_days(dates), short, twofold)


def _date(match: re.Match[str]) -> datetime:
    parts = {name: int(text.strip("._")) for name, text in match.groupdict().items() if text}
    later = timedelta(milliseconds=parts.pop("fraction", 0))
    if "day_of_year" in parts:
        if not 1 <= parts["day_of_year"] <= 366:
            raise ValueError(match[0])
        later += timedelta(days=parts.pop("day_of_year") - 1)
    if parts.get("hour") == 24:
        later += timedelta(hours=parts.pop("hour"))
    return datetime(**{"month": 1, "day": 1, **parts}) + later  # type: ignore[arg-type]


def _year_last(names: Sequence[str], origin: str) -> NamedDates | None:
    """As for a column of dates, the series as a whole must show which is the day."""
    matches = [match for name in names if (match := re.search(_YEAR_LAST, name))]
    written = [
        f"{m[1]}-{m[2]}-{m['year']} {m['hour'] or '00'}:{m['minute'] or '00'}:{m['second'] or '00'}"
        for m in matches
        if 0 < int(m[1]) < 32 and (m[2].isalpha() or 0 < int(m[2]) < 32)
    ]
    if len(set(written)) < len(names):
        return None
    try:
        return NamedDates(parse_dates(in_memory(origin, "name", ("file",), written)))
    except InputError:
        raise InputError(
            f"{origin}: the order of day and month in '{matches[0][0]}' cannot be told. Set "
            "flow.time_format to the form of the date in the names, as in '%d-%m-%Y' or '%m%d%Y'.",
            "flow.time_format",
        ) from None


def _by_layout(paths: Sequence[str], layout: str) -> Floats:
    pattern = re.sub(r"%(.)", lambda m: _DIRECTIVES.get(m[1], r"\d\d?"), re.escape(layout))
    dates = []
    for path in paths:
        name = PurePath(path).as_posix() if "/" in layout else PurePath(path).name
        match = re.search(rf"(?<!\d){pattern}(?!\d)", name)
        try:
            dates.append(datetime.strptime(match[0] if match else name, layout))
        except (ValueError, re.error):
            message = f"The name of {path} holds no date of the form '{layout}'."
            raise InputError(message, "flow.time_format") from None
    return _days(dates)


def _days(dates: Sequence[datetime]) -> Floats:
    return days_since_1970(np.array(dates, dtype="M8[us]"))
