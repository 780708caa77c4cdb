"""The config types of the ``verify`` stage."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field, field_validator

from coherent.config.registry import register
from coherent.config.settings import (
    Auto,
    Duration,
    ErrorSpeed,
    Fraction,
    Number,
    Positive,
    Settings,
)
from coherent.config.timing import parse_duration
from coherent.core.errors import suggest
from coherent.pipeline.context import Context
from coherent.stages.sets import TrappedSettings

if TYPE_CHECKING:
    from coherent.sets.base import CoherentSets


#: The columns by which sets can be sorted.
_COLUMNS = (
    "area",
    "drift",
    "reliability",
    "cheeger_ratio",
    "boundary_stretch",
    "area_change",
    "turns",
    "perimeter_ratio",
    "retention",
    "vorticity",
    "period",
    "drift_speed",
    "held",
    "trapped",
    "coherency_index",
)


class SortedSettings(Settings):
    sort: Annotated[str | None, Field(examples=["-area"])] = None
    """Number the sets by `area`, `drift`, `reliability`, `cheeger_ratio`, `boundary_stretch`,
    `area_change`, `turns`, `perimeter_ratio`, `retention`, `vorticity`, `period`, `drift_speed`,
    `held`, `trapped` or `coherency_index`. With a `-` in front, the largest comes first."""

    @field_validator("sort")
    @classmethod
    def _known_figure(cls, sort: str | None) -> str | None:
        if sort is not None and sort.removeprefix("-") not in _COLUMNS:
            raise ValueError(f"there is no column '{sort}'. {suggest(sort, _COLUMNS)}")
        return sort


class ErrorSettings(Settings):
    error: Annotated[ErrorSpeed, Field(examples=["2 cm/s"])] = "auto"
    """How wrong the velocity may be, for each set's `held`. `auto` is `sets.error`, or else its
    usual value."""
    min_held: Fraction | None = None
    """The least share of its water that a set must hold. It is 0.7 for `trapped`. Any other set
    that holds less than that is kept, but is not called verified."""
    leakage: Annotated[Literal[False] | Duration, Field(examples=["365 days"])] = "auto"
    """The longest that each eddy's water is followed from the window's start, for its leak curve
    and half-life. `auto` is six windows, and `false` follows none."""

    @field_validator("leakage", mode="before")
    @classmethod
    def _readable_leakage(cls, given: Any) -> Any:
        if isinstance(given, bool) or given == "auto":
            return given and "auto"
        if isinstance(given, int | float | str) and not parse_duration(given)[0] > 0:
            raise ValueError("give a time above zero, as in `365 days`, or false")
        return given

    def chosen_error(self, run: Context) -> float | str:
        sets = run.settings("sets")
        return (
            sets.error if self.error == "auto" and isinstance(sets, TrappedSettings) else self.error
        )


class MaterialSettings(ErrorSettings, SortedSettings):
    enabled: bool = False
    """On by default for velocity data and trajectories in two dimensions."""
    max_stretch: Annotated[Positive, Field(ge=1)] | None = None
    """The most that an outline's length may grow by."""
    max_relative_stretch: Positive | None = 1.0
    """The same, as a share of what the outlines of random discs grow by. An outline that at most
    doubles passes. `null` lifts this or any other limit."""
    max_perimeter_ratio: Annotated[Number, Field(gt=1)] | None = None
    """The longest that a carried outline may get, over the length of a circle of its area."""
    max_cheeger_ratio: Positive | None = None
    """The largest Cheeger ratio. For velocity data on the sphere the default is 5."""
    max_lost: Fraction | None = 0.05
    """The largest share of a set's tracers that may beach or leave the data."""
    eddies_only: bool = False
    """Reject the sets that do not rotate. On by default for velocity data on the sphere."""
    against_chance: bool = False
    """Without a velocity, reject the sets that hold together no better than they would by chance.
    On by default for trajectories."""
    diffusivity: Annotated[Number, Field(ge=0)] | Auto = "auto"
    """For each set's `retention`, in the flow's length² per time: km²/day on the sphere, where
    1 m²/s is 0.0864. With `auto`, water spreads by half a cell of the data over the window."""

    @property
    def limits(self) -> dict[str, Any]:
        given = self.model_dump(exclude={"enabled", "leakage"}, exclude_none=True)
        return {name: value for name, value in given.items() if value != "auto"}


@register("verify", "material", MaterialSettings)
def material(settings: MaterialSettings, run: Context) -> "CoherentSets":
    """Tests of each set that do not use the operator. Sets that fail lose their label."""
    from coherent.verify.material import verify

    sets = run.sets
    flow = run.optional_flow if len(sets.times) > 1 else None
    keys: dict[str, Any] = settings.limits | {"error": settings.chosen_error(run)}
    return verify(sets, flow, run.advect, **keys)
