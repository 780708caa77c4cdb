"""The sections of a config that have no ``type``."""

import math
from contextlib import suppress
from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from coherent.config.settings import Count, Duration, Files, Number, Settings
from coherent.config.timing import parse_date, parse_duration

Interval = tuple[Number, Number]
Side = Annotated[Count, Field(ge=2)]


class Domain(Settings):
    """Where the tracers or boxes start. The default is the flow's own extent."""

    x: Interval | None = None
    """The range of x or longitude. `[170, -170]` crosses the dateline."""
    y: Interval | None = None
    """The range of y or latitude."""
    z: Interval | None = None
    """The range of z, for a flow in three dimensions."""
    shape: Annotated[tuple[Side, ...], Field(min_length=2, max_length=3)] | None = None
    """The number of tracers or boxes along each axis. Tracers on land are left out."""
    seeding: Literal["regular", "mercator", "graded"] = "regular"
    """Even steps in each coordinate or in the Mercator projection, or steps that follow a mesh."""
    points: Files | None = None
    """Your own tracers instead: a CSV file with one column for each axis."""

    @field_validator("y", "z")
    @classmethod
    def _ascending(cls, interval: Interval | None) -> Interval | None:
        if interval and interval[0] >= interval[1]:
            raise ValueError("give the lower end first, and a higher one second")
        return interval

    @model_validator(mode="after")
    def _one_seeding(self) -> Self:
        if self.points and self.seeding != "regular":
            raise ValueError("give either seeding or points")
        return self


def _date_as_text(value: Any) -> Any:
    return value.isoformat() if isinstance(value, date) else value


def _readable_date(instant: float | str | None) -> float | str | None:
    if isinstance(instant, str):
        with suppress(ValueError):  # a number in quotes
            if math.isfinite(number := float(instant)):
                return number
        parse_date(instant)
    return instant


#: A date, or a number on a clock without a calendar.
Instant = Annotated[
    Number | str | None, BeforeValidator(_date_as_text), AfterValidator(_readable_date)
]


class Time(Settings):
    """The window. Flows without a calendar take plain numbers."""

    start: Instant = None
    """A date such as `2005-04-01` or `2005-04-01T12:00`. The default is the flow's first time."""
    duration: Duration | None = None
    """Such as `90 days` or `36 hours`. A negative one runs backward."""
    step: Duration | None = None
    """The time between stored positions. The end of the window is always stored."""

    @field_validator("duration", "step")
    @classmethod
    def _readable_duration(cls, duration: float | str | None) -> float | str | None:
        if duration is not None and parse_duration(duration)[0] == 0:
            raise ValueError("give a time other than zero")
        return duration


class Report(Settings):
    """What is drawn."""

    figures: bool = True
    """Whether to write `figures/` and `report.html`."""
    format: Literal["png", "pdf", "svg"] = "png"
    """The format of the figures."""
    animation: bool = False
    """Also write an animation of the sets moving."""
    vtk: bool = False
    """Also write `vtk/`, for ParaView."""
    backdrop: Literal["auto", "none", "sea_level", "ftle", "vorticity"] = "auto"
    """A field to draw behind the sets. `auto` is the sea level, if the data have one."""
