"""What a user can say about gridded data."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from coherent.readers.metadata.axes import GeometryName, Periodic


@dataclass(frozen=True, kw_only=True)
class SeriesKeys:
    """The keys of velocities on a grid or a mesh. Each comes from the metadata unless it is given.

    Attributes
    ----------
    u, v, x, y, time
        Names of variables.
    units, time_units
        Replace the file's own, for the velocity (or sea level) and for the time.
    time_step
        The time from one field to the next, where the files give none: ``"6 hours"``, or a number.
    time_format
        The ``strptime`` format of dates in text, or in the files' names.
    select
        The value to take along each further dimension, or the index if it has no coordinate.
    steady
        Hold the first field for all time.
    max_gap
        The longest time between fields to interpolate over, in the clock's unit.
    geometry
        Whether x and y are longitude and latitude.
    periodic
        The periodic axes of a plane.
    region
        The (west, east, south, north) of the part of a curvilinear grid or a mesh to use.
    """

    u: str | None = None
    v: str | None = None
    x: str | None = None
    y: str | None = None
    time: str | None = None
    units: str | None = None
    time_units: str | None = None
    time_step: float | str | None = None
    time_format: str | None = None
    select: Mapping[str, float | str] | None = None
    steady: bool = False
    max_gap: float | None = None
    geometry: GeometryName | None = None
    periodic: Periodic | None = None
    region: tuple[float, float, float, float] | None = None


@dataclass(frozen=True, kw_only=True)
class VelocityKeys(SeriesKeys):
    """The further keys of a grid.

    Attributes
    ----------
    w, z, height
        Names of variables. ``w`` makes the flow three-dimensional, and ``height`` geostrophic.
    land
        ``auto``, ``missing`` (all nodes that never have a value), ``none``, or a mask's name.
    components
        Whether u and v on a model's own grid point along its axes, or east and north.
    """

    w: str | None = None
    height: str | None = None
    z: str | None = None
    land: str = "auto"
    components: Literal["grid", "east_north"] | None = None
