"""What the numbers on a time axis mean."""

from dataclasses import dataclass
from typing import Any

EPOCH = "days since 1970-01-01"
#: Dates can be computed this far from 1970, and over spans as long: 100,000 years.
MAX_DAYS = 36_525_000


@dataclass(frozen=True)
class Clock:
    """Times are plain floats everywhere; this says how to read them.

    With a CF ``calendar`` they are days since 1970-01-01 in that calendar. Without one they
    are in the flow's own ``unit``, which is empty for a dimensionless flow.

    Parameters
    ----------
    unit
        The unit of time, such as ``days`` or ``s``.
    calendar
        A CF calendar, such as ``standard`` or ``noleap``, or None if the times are not dates.

    Examples
    --------
    >>> import coherent
    >>> coherent.Clock.dated().format(12874)
    '2005-04-01'
    """

    unit: str = ""
    calendar: str | None = None

    @classmethod
    def dated(cls, calendar: str = "standard") -> "Clock":
        """A clock whose times are dates.

        Parameters
        ----------
        calendar
            A CF calendar.

        Returns
        -------
        Clock
            It counts days since 1970-01-01.
        """
        return cls("days", calendar)

    @property
    def cf_units(self) -> str:
        """The ``units`` attribute of these times in a netCDF file."""
        return EPOCH if self.calendar else self.unit or "1"

    def from_dates(self, dates: Any) -> Any:
        """Turn dates into times.

        Parameters
        ----------
        dates
            One or many ``cftime`` or ``datetime`` dates.

        Returns
        -------
        float or numpy.ndarray
            Days since 1970-01-01 in this calendar.
        """
        import cftime

        return cftime.date2num(dates, EPOCH, self.calendar) * 1.0

    def format(self, time: float) -> str:
        """Write a time for people to read.

        Parameters
        ----------
        time
            On this clock.

        Returns
        -------
        str
            An ISO date, with the time of day unless it is midnight; or the plain number.
        """
        if self.calendar is None:
            return f"{time:.10g} {self.unit}".strip()
        if not abs(time) <= 2 * MAX_DAYS:
            return f"{time:.3g} {EPOCH}"
        import cftime

        date = cftime.num2date(round(time * 86400), "seconds since 1970-01-01", self.calendar)
        return str(date.isoformat()).removesuffix("T00:00:00")
