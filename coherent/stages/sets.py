"""The config types of the ``sets`` stage."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, model_validator

from coherent.config.registry import register
from coherent.config.settings import Count, ErrorSpeed, Number, Positive, Settings
from coherent.pipeline.context import Context
from coherent.recipes.trapped import trapped_defaults

if TYPE_CHECKING:
    from coherent.detectors.find import Method
    from coherent.sets.base import CoherentSets


class ManualSettings(Settings):
    threshold: Annotated[Number, Field(ge=0, lt=1)]
    """A node belongs to its most likely feature if that exceeds this. Features peak at 1."""


class CheegerSettings(Settings):
    times: Literal["ends", "all"] = "ends"
    """Average the ratio over the first and last time, or over all stored times."""
    tolerance: Annotated[Number, Field(ge=0)] = 0.05
    """Take the largest set whose ratio is within this share of the least."""
    superposition: bool = False
    """Find one threshold for the superposition vector, and not one for each feature."""
    connected: bool = False
    """Make a set of the connected part around each distinct peak of a feature."""
    min_size: Count = 12
    """The fewest tracers or boxes that a set may have."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.superposition and self.connected:
            raise ValueError("superposition and connected exclude each other: set just one")
        return self


@register("sets", "partition_of_unity")
def partition_of_unity(settings: Settings, run: Context) -> "CoherentSets":
    """The least threshold above which the features sum to at most 1 at each node."""
    return _find("partition_of_unity", settings, run)


@register("sets", "disjoint")
def disjoint(settings: Settings, run: Context) -> "CoherentSets":
    """The least threshold above which no two features overlap."""
    return _find("disjoint", settings, run)


@register("sets", "maximum_likelihood")
def maximum_likelihood(settings: Settings, run: Context) -> "CoherentSets":
    """No threshold: each node goes to its most likely feature, if any is positive."""
    return _find("maximum_likelihood", settings, run)


@register("sets", "manual", ManualSettings)
def manual(settings: ManualSettings, run: Context) -> "CoherentSets":
    """One given threshold for all features."""
    return _find("manual", settings, run)


@register("sets", "cheeger", CheegerSettings)
def cheeger(settings: CheegerSettings, run: Context) -> "CoherentSets":
    """For each feature, the level set with the shortest boundary for its size as it moves."""
    return _find("cheeger", settings, run)


class RefinedSettings(Settings):
    max_perimeter_ratio: Annotated[Number, Field(ge=1.1, le=4)] = 2.0
    """The longest that an outline may get, over the circumference of a circle of its area."""
    min_turns: Annotated[Number, Field(ge=0.05)] = 0.5
    """The least that an outline's points must go round its centroid during the window."""
    min_radius: Positive | None = None
    """The radius of the smallest set (km on the sphere). By default, 0.7 of a cell of the data."""
    use_features: bool = True
    """Whether features are candidates beside the centres of rotation. False needs no spectrum."""


@register("sets", "refined", RefinedSettings)
def refined(settings: RefinedSettings, run: Context) -> "CoherentSets":
    """Round each candidate, the largest outline that stays tight in the data as they are."""
    from coherent.detectors.refined.refine import refine
    from coherent.detectors.requirements import check_flow

    flow = check_flow(run.optional_flow, "refined")
    features = run.features if settings.use_features else None
    limits = settings.model_dump(exclude={"use_features"})
    return refine(
        features.nodes if features else run.nodes, features, flow, run.advect, run.bounds, **limits
    )


class TrappedSettings(Settings):
    error: Annotated[ErrorSpeed, Field(examples=["2 cm/s"])] = "auto"
    """How wrong each component of the velocity may be. `auto` is 2 cm/s for altimetry, a tenth of
    the typical speed for other data, and 0 for a formula."""
    min_radius: Positive | None = None
    """The radius of the smallest set (km on the sphere). By default, 0.7 of a cell of the data."""
    use_features: bool = True
    """Whether features are candidates beside the centres of rotation. False needs no spectrum."""


@register("sets", "trapped", TrappedSettings, defaults=trapped_defaults)
def trapped(settings: TrappedSettings, run: Context) -> "CoherentSets":
    """Level sets that hold their water although the data have errors. The default for a sea."""
    from coherent.detectors.requirements import check_flow, check_nodes
    from coherent.detectors.trapped.find import find_trapped
    from coherent.verify.error_size import ensemble_round

    flow = check_flow(run.optional_flow, "trapped")
    features = run.features if settings.use_features else None
    nodes = check_nodes(features.nodes if features else run.nodes, features, "trapped")
    ensemble = ensemble_round(nodes, flow, settings.error, "sets.error")
    return find_trapped(nodes, features, ensemble, run.advect, run.bounds, settings.min_radius)


def _find(method: "Method", settings: Settings, run: Context) -> "CoherentSets":
    from coherent.detectors.find import find_sets

    return find_sets(run.features, method=method, **settings.model_dump())
