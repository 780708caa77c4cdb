"""Dates that are written as text."""

import re
from typing import Any

import numpy as np

from coherent.core.arrays import Floats
from coherent.core.errors import InputError
from coherent.readers.formats.columns import CsvColumn
from coherent.readers.formats.tables import BLANKS
from coherent.readers.store.variables import Variable, as_text

_YEAR_LAST = r"^(\d\d?)[-/. ]+(\d\d?)[-/. ]+(\d{4}|\d\d)(?!\d),?(.*)$"
_HAS_YEAR = r"\d{4}|\d[- ][A-Za-z]{3,}[- ]\d\d"


def days_since_1970(dates: np.ndarray) -> Floats:
    return np.asarray((dates.astype("M8[us]") - np.datetime64(0, "us")) / np.timedelta64(1, "D"))


def as_strings(variable: Variable) -> np.ndarray:
    """A variable's values as text. The last dimension of a netCDF character array is joined."""
    if isinstance(variable.data, CsvColumn):
        return np.array(variable.data.cells, dtype=object)
    stored = variable.raw()
    if stored.dtype == "S1" and stored.ndim:
        stored = np.ascontiguousarray(stored).view(f"S{stored.shape[-1]}")[..., 0]
    return np.array([as_text(item) for item in stored.flat], dtype=object).reshape(stored.shape)


def parse_dates(variable: Variable, layout: str | None = None) -> Floats:
    """Days since 1970 in UTC, NaN where there is no date. ``layout`` is a ``strptime`` format.

    Whether the day or the month comes first is settled by the column as a whole, or not at all.
    """
    import pandas as pd

    strings = as_strings(variable)
    codes, distinct = pd.factorize(strings.ravel())
    written = pd.Series(distinct, dtype=object)
    blank = written.str.lower().isin(BLANKS)

    def refuse(faulty: Any, fault: str) -> InputError:
        first = int(np.argmax(faulty))
        place = str(variable)
        if isinstance(variable.data, CsvColumn):
            place = variable.data.table.place(int(np.argmax(codes == first)), variable.data.index)
        return InputError(f"{place}: '{written[first]}' {fault}", "flow.time_format")

    text = written.mask(blank, "")
    if layout:
        try:
            dates = pd.to_datetime(text, format=layout, utc=True, errors="coerce")
        except (ValueError, re.error) as error:
            raise InputError(f"'{layout}' is no date format: {error}", "flow.time_format") from None
    else:
        text = text.str.replace(r"\s*(UTC|GMT)$|(?<=\d) (?=Z$)", "", regex=True)
        text = text.str.replace(r"(?<=\d)_(?=\d)", " ", regex=True)
        text = text.str.replace(r"(:\d\d),(?=\d)", r"\1.", regex=True)
        parts = text.str.extract(_YEAR_LAST)
        year_last = parts[0].notna()
        if year_last.any():
            first, second = parts[0].astype(float), parts[1].astype(float)
            day_first, month_first = (first > 12).any(), (second > 12).any()
            # Day.Month.Year is the only order that is written with dots.
            day_first |= not month_first and text[year_last].str.match(r"\d+\.").all()
            short = (parts[2].str.len() == 2).fillna(False)
            if short.any() or (day_first == month_first and (first != second)[year_last].any()):
                fault = "year, month and day" if short.any() else "day and month"
                raise refuse(
                    short if short.any() else year_last & (first != second),
                    f"is ambiguous: the order of {fault} cannot be told. "
                    "Set flow.time_format, as in '%d/%m/%Y %H:%M' or '%m/%d/%Y %H:%M'.",
                )
            day, month = (parts[0], parts[1]) if day_first else (parts[1], parts[0])
            text = text.mask(year_last, parts[2] + "-" + month + "-" + day + parts[3])
        dates = pd.to_datetime(text, format="ISO8601", utc=True, errors="coerce").dt.as_unit("us")
        # Without a year, the general parser would fill in today's.
        others = dates.isna() & text.str.contains(_HAS_YEAR)
        if others.any():
            general = pd.to_datetime(text[others], format="mixed", utc=True, errors="coerce")
            dates[others] = general.dt.as_unit("us")
    unread = dates.isna() & ~blank
    if unread.any():
        fault = f"does not fit '{layout}'" if layout else "is not a date"
        raise refuse(unread, f"{fault}. Correct it, or set flow.time_format.")
    days: Floats = days_since_1970(dates.dt.tz_localize(None).to_numpy())[codes]
    return days.reshape(strings.shape)
