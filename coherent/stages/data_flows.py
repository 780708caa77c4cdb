"""Flows that come from data: velocities or sea level on a grid, and trajectories."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator
from pydantic.json_schema import SkipJsonSchema

from coherent.config import timing
from coherent.config.choices import Choices
from coherent.config.registry import register
from coherent.config.settings import Duration, Files, Number, Settings
from coherent.pipeline.context import Context
from coherent.stages.model_flows import NoisySettings, Period

if TYPE_CHECKING:
    from coherent.flows.base import Flow


def _positive(length: float | str) -> float | str:
    if timing.parse_duration(length)[0] <= 0:
        raise ValueError("give a length of time above zero, such as `3 days`")
    return length


def _dataset(value: Any) -> Any:
    if value is not None and not hasattr(value, "data_vars"):
        raise ValueError("this takes an xarray Dataset, from Python. Name files with `path`")
    return value


def _box(corners: tuple[float, float, float, float]) -> tuple[float, float, float, float]:
    if corners[0] >= corners[1] or corners[2] >= corners[3]:
        raise ValueError("give [west, east, south, north], with west < east and south < north")
    return corners


Gap = Annotated[Duration, AfterValidator(_positive)]
Units = Annotated[str, Field(coerce_numbers_to_str=True)]
LonLatBox = Annotated[tuple[Number, Number, Number, Number], AfterValidator(_box)]


class DataSettings(Settings):
    """The keys that all flows from data have."""

    path: Files | None = None
    """The files: a path, a pattern such as `currents/*.nc`, or a list of these."""
    dataset: SkipJsonSchema[Annotated[Any, AfterValidator(_dataset)]] = Field(
        None, exclude=True, repr=False
    )
    """From Python, an xarray Dataset in place of `path`."""
    x: str | None = None
    """The variable that holds x or the longitude. By default, found from the metadata."""
    y: str | None = None
    """The variable that holds y or the latitude."""
    time: str | None = None
    """The variable that holds the time."""
    time_units: str | None = None
    """Replaces the time's units: `hours since 2020-01-01`, `seconds` or `datenum`."""
    geometry: Literal["sphere", "plane"] | None = None
    """Whether x and y are longitude and latitude, if the metadata do not tell."""
    periodic: dict[Literal["x", "y", "z"], Period] = Field(default_factory=dict)
    """The periodic axes of a plane and their ranges, such as `{x: [0, 20]}`."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.path is None) == (self.dataset is None):
            raise ValueError("name the files with `path`, or from Python give a `dataset` instead")
        return self

    @property
    def source(self) -> Any:
        return self.path.paths if self.path else self.dataset

    def explaining(self) -> AbstractContextManager[None]:
        """A context in which a reader's error gains what the files seem to be."""
        from coherent.readers.kinds.unusable import explaining

        return explaining(self.path.paths if self.path else ())

    def reader_keys(self, *others: str) -> dict[str, Any]:
        """The settings, but for the source and some ``others``."""
        skipped = ("path", "dataset", "max_gap", *others)
        return {key: value for key, value in self if key not in skipped}


class GriddedSettings(NoisySettings, DataSettings):
    u: str | None = None
    """The variable that holds the eastward or x velocity. By default, found from the metadata."""
    v: str | None = None
    """The variable that holds the northward or y velocity."""
    w: str | None = None
    """The variable that holds the z velocity. Naming it makes the flow three-dimensional."""
    z: str | None = None
    """The variable that holds the z axis, with `w`."""
    height: str | None = None
    """The variable that holds the sea level, whose geostrophic flow is then used."""
    units: Units | None = None
    """Replaces the units of the velocity or sea level: `cm/s`, `degrees/day`, `m`, or `1`."""
    time_step: Number | str | None = None
    """The time between snapshots that have no times, such as `6 hours` or `2 ms`."""
    time_format: str | None = None
    """How dates are written in the files' names, such as `'%d-%m-%Y'`, where that is ambiguous."""
    select: dict[str, Number | str] = Field(default_factory=dict)
    """The level or member to use, such as `{depth: 15}`. By default, the top level."""
    components: Literal["grid", "east_north"] | None = None
    """Which way u and v point on a curvilinear grid, if the metadata do not tell."""
    region: LonLatBox | None = None
    """The part of a curvilinear grid to use: `[west, east, south, north]`. By default, all."""
    steady: bool = False
    """Holds the first field for all time. Data with one time need it."""
    max_gap: Gap | None = None
    """The longest time between fields to interpolate over. By default, five usual steps."""
    interpolation: Literal["auto", "linear", "cubic"] = "auto"
    """In space. `auto` is cubic for sea level, and linear for velocities."""
    land: str = "auto"
    """What is land: `auto`, `missing` (all that never has a value), `none`, or a mask's name."""
    coast: Literal["deflect", "free_slip", "no_slip"] = "deflect"
    """How the flow meets land. `no_slip` is the plain method: zero velocity on land."""

    @model_validator(mode="after")
    def _one_quantity(self) -> Self:
        if self.height and (self.u or self.v or self.w):
            raise ValueError("name the velocity (u and v) or the sea level (height), not both")
        if bool(self.u) != bool(self.v):
            raise ValueError("name both u and v, or neither")
        if self.z and not self.w:
            raise ValueError("z is the axis of a flow with w. To choose one level, use `select`")
        return self


def date_of_steady_field(settings: Settings, choices: Choices) -> None:
    flow = choices.flow.without_noise.sampled if choices.flow else None
    if flow and flow.extent.times is None:
        date = timing.write_instant(float(flow.fields.times[0]), flow.scene.clock)
        choices.prefer("time.start", date, "the time of the data")


@register("flow", "gridded", GriddedSettings, defaults=date_of_steady_field)
def gridded(settings: GriddedSettings, run: Context) -> "Flow":
    """Velocities or sea level on a grid, from netCDF, Zarr or MATLAB files or PIV tables."""
    from coherent.flows.gridded import GriddedFlow
    from coherent.readers.velocity.reader import open_velocity

    keys = settings.reader_keys("noise", "interpolation", "coast")
    with settings.explaining():
        fields = open_velocity(settings.source, **keys)
    if settings.max_gap is not None:
        fields.max_gap = timing.time_limit(settings.max_gap, fields.scene.clock, "flow.max_gap")
    flow = GriddedFlow(fields, interpolation=settings.interpolation, coast=settings.coast)
    return settings.with_noise(flow)


class TrajectoriesSettings(DataSettings):
    z: str | None = None
    """The variable that holds z. Naming it makes the trajectories three-dimensional."""
    id: str | None = None
    """The variable or column that tells the tracers apart."""
    time_format: str | None = None
    """How dates in text are written, such as `'%d/%m/%Y %H:%M'`, where that is ambiguous."""
    max_gap: Gap | None = None
    """The longest time between fixes to interpolate over. By default, 1.5 to 4 usual steps."""
    stuck: Literal["auto", "beached", "kept"] = "auto"
    """What tracers that stop for good are. On a plane, `auto` beaches only abrupt stops."""
    jumps: Literal["mended", "kept"] = "mended"
    """`mended` drops spikes, parts tracks that jump, and finds the period of a box that wraps."""
    undrogued: Literal["dropped", "kept"] = "dropped"
    """What becomes of the fixes that a drifter made after it lost its drogue."""
    interpolated: Literal["kept", "dropped"] = "kept"
    """What becomes of positions that are flagged as interpolated, as by Argo's flag 8."""
    brief: Literal["dropped", "kept"] = "dropped"
    """What becomes of crowds of tracers that are seen at only one or two of the stored times."""


def _holds_trajectories(keys: Mapping[str, Any]) -> bool:
    from coherent.readers.describe import flow_type_of

    source: Any = keys["path"] if "path" in keys else keys.get("dataset")
    return flow_type_of(source, keys) == "trajectories"


@register("flow", "trajectories", TrajectoriesSettings, recognises=_holds_trajectories)
def trajectories(settings: TrajectoriesSettings, run: Context) -> "Flow":
    """Tracks of drifters, floats or particles, from netCDF, Zarr, Parquet, CSV or MATLAB files."""
    from coherent.readers.trajectories.reader import open_trajectories

    with settings.explaining():
        tracks = open_trajectories(settings.source, **settings.reader_keys())
    if settings.max_gap is not None:
        tracks.max_gap = timing.time_limit(settings.max_gap, tracks.scene.clock, "flow.max_gap")
    return tracks
