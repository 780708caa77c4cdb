"""Velocities on the mesh of a coastal or ocean model."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from coherent.config import timing
from coherent.config.choices import Choices
from coherent.config.registry import register
from coherent.config.settings import Files, Number, Settings
from coherent.pipeline.context import Context
from coherent.stages.data_flows import DataSettings, Gap, LonLatBox, Units, date_of_steady_field
from coherent.stages.model_flows import NoisySettings
from coherent.stages.nodes import AlphaSettings

if TYPE_CHECKING:
    from coherent.flows.base import Flow


class UnstructuredSettings(NoisySettings, DataSettings):
    mesh: Files | None = None
    """The mesh, if it is in no file of `path`: netCDF, `fort.14`, `hgrid.gr3` or FESOM's folder."""
    faces: str | None = None
    """The variable that lists the nodes of each face. By default, found from the metadata."""
    u: str | None = None
    """The variable that holds the eastward or x velocity, on the nodes or on the faces."""
    v: str | None = None
    """The variable that holds the northward or y velocity."""
    units: Units | None = None
    """Replaces the units of the velocity, such as `cm/s`."""
    time_step: Gap | None = None
    """The time from one file to the next, where they give no times."""
    time_format: str | None = None
    """How dates are written in text or in the files' names, where that is ambiguous."""
    select: dict[str, Number | str] = Field(default_factory=dict)
    """The layer to use, such as `{siglay: 4}`. By default, the top one."""
    region: LonLatBox | None = None
    """The part of the mesh to use: `[west, east, south, north]`. By default, all."""
    open_boundary: Literal["auto", "none", "all"] | list[LonLatBox] = "auto"
    """Where the boundary is open, and no coast: a list of `[west, east, south, north]`."""
    pole: tuple[Number, Annotated[Number, Field(ge=-90, le=90)]] | None = None
    """The longitude and latitude that v points to, if a model works in a rotated frame."""
    steady: bool = False
    """Holds the first field for all time. Data with one time need it."""
    max_gap: Gap | None = None
    """The longest time between fields to interpolate over. By default, five usual steps."""
    coast: Literal["free_slip", "no_slip"] = "free_slip"
    """Whether the flow runs along the coast, or is zero there."""

    @model_validator(mode="after")
    def _both_components(self) -> Self:
        if bool(self.u) != bool(self.v):
            raise ValueError("name both u and v, or neither")
        return self


def _defaults(settings: Settings, choices: Choices) -> None:
    from coherent.flows.unstructured.seeding import is_graded

    date_of_steady_field(settings, choices)
    operator, domain = choices.config.stage_type("operator"), choices["domain"]
    if operator.nodes != "tracers" or not issubclass(operator.settings, AlphaSettings):
        return  # the other operators work at one scale
    flow: Any = choices.flow and choices.flow.without_noise
    graded = is_graded(flow)
    if graded and not (domain.points or domain.shape):
        choices.prefer("domain.seeding", "graded", "as many tracers to a small face as to a large")
    uneven = choices["domain"].seeding == "graded" or (graded and domain.points)
    if uneven and "alpha" not in choices["nodes"].model_fields_set:
        choices.prefer("operator.alpha", "local", "the tracers' spacing varies from place to place")


def _holds_mesh(keys: Mapping[str, Any]) -> bool:
    from coherent.readers.unstructured.recognition import names_a_mesh

    return names_a_mesh(keys.get("path") or keys.get("dataset"), keys)


@register(
    "flow",
    "unstructured",
    UnstructuredSettings,
    defaults=_defaults,
    recognises=_holds_mesh,
)
def unstructured(settings: UnstructuredSettings, run: Context) -> "Flow":
    """Velocities on an unstructured mesh: UGRID, FVCOM, SELFE, SCHISM, ADCIRC or FESOM."""
    from coherent.flows.unstructured.flow import UnstructuredFlow
    from coherent.readers.unstructured.reader import open_unstructured

    keys = settings.reader_keys("noise", "coast", "mesh")
    fields = open_unstructured(settings.source, mesh=settings.mesh and settings.mesh.paths, **keys)
    if settings.max_gap is not None:
        fields.max_gap = timing.time_limit(settings.max_gap, fields.scene.clock, "flow.max_gap")
    return settings.with_noise(UnstructuredFlow(fields, coast=settings.coast))
