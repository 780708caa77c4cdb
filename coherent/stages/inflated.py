"""The inflated operators, and the verification of the sets that are born and die in them."""

from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from coherent.config.choices import Choices
from coherent.config.registry import register
from coherent.config.settings import Auto, Duration, Number, Positive, Settings
from coherent.core.errors import InputError
from coherent.pipeline.context import Context
from coherent.stages.laplacians import BoundarySettings
from coherent.stages.nodes import AlphaSettings
from coherent.stages.verify import ErrorSettings, SortedSettings

if TYPE_CHECKING:
    from coherent.flows.base import VelocityFlow
    from coherent.operators.base import Operator
    from coherent.sets.base import CoherentSets

#: Bytes for a node at one time: the matrices and their hierarchy, by dimension; and each vector.
_UNKNOWN, _VECTOR = {2: 900.0, 3: 2500.0}, 56.0


class InflatedSettings(BoundarySettings):
    a: Positive | Auto = "auto"
    """The temporal parameter. A larger one favours longer lives; `auto` balances time and space."""
    temporal_modes: Literal["auto", "remove", "keep"] = "auto"
    """Whether the spectrum lists the modes that are constant in space. `auto` removes them."""


class InflatedLaplacianSettings(AlphaSettings, InflatedSettings):
    @property
    def keep_lost(self) -> bool:
        return self.boundary == "dirichlet"


class InflatedGeneratorSettings(InflatedSettings):
    diffusivity: Annotated[Number, Field(ge=0)] | Auto = "auto"
    """Added to the scheme's own: the authors' ε²/2. `auto` is 0.05 × median speed × box side."""


def _memory(settings: Settings, run: Context) -> dict[str, float]:
    unknowns = run.node_count * len(run.times)
    return {
        "time.step": unknowns * _UNKNOWN.get(run.flow.scene.geometry.dim, _UNKNOWN[2]),
        "spectrum.count": unknowns * _VECTOR * getattr(run.settings("spectrum"), "count", 0),
    }


def _laplacian_defaults(settings: Settings, choices: Choices) -> None:
    from coherent.recipes.lives import material_lives

    material_lives(choices)


def _generator_defaults(settings: Settings, choices: Choices) -> None:
    from coherent.recipes.lives import lives_in_place

    lives_in_place(choices)


@register(
    "operator",
    "inflated_laplacian",
    InflatedLaplacianSettings,
    nodes="tracers",
    defaults=_laplacian_defaults,
    memory=_memory,
)
def inflated_laplacian(settings: InflatedLaplacianSettings, run: Context) -> "Operator":
    """Material sets that are born and die within the window, such as eddies."""
    from coherent.operators.inflated_laplacian import inflated_laplacian
    from coherent.recipes.lives import eddy_size

    return inflated_laplacian(
        run.nodes, size=eddy_size(run.flow, run.nodes), **settings.model_dump()
    )


@register(
    "operator",
    "inflated_generator",
    InflatedGeneratorSettings,
    nodes="own",
    defaults=_generator_defaults,
    memory=_memory,
)
def inflated_generator(settings: InflatedGeneratorSettings, run: Context) -> "Operator":
    """Sets that stay in place for a while, such as atmospheric blocks."""
    from coherent.operators.inflated_generator import inflated_generator
    from coherent.stages.transfer import run_boxes

    return inflated_generator(_velocity(run), run_boxes(run), run.times, **settings.model_dump())


class DatedSettings(SortedSettings):
    enabled: bool = True
    """Without it, every candidate is a set, and is dated by the peak of its feature alone."""
    min_life: Duration | None = None
    """The shortest life that a set may have, such as `20 days`."""
    eddies_only: bool = False
    """Reject the sets that do not rotate."""

    def shortest(self, run: Context) -> float:
        from coherent.config import timing

        clock = run.flow.scene.clock
        return abs(timing.duration(self.min_life, clock, "verify.min_life")) if self.min_life else 0


class LifespanSettings(ErrorSettings, DatedSettings):
    max_perimeter_ratio: Annotated[Number, Field(gt=1)] = 2.0
    """An outline tears when it is this many times as long as the circle of its area."""


@register("verify", "lifespan", LifespanSettings)
def lifespan(settings: LifespanSettings, run: Context) -> "CoherentSets":
    """For the inflated Laplacian: carry each outline both ways, and date it by where it tears."""
    import numpy as np

    from coherent.detectors.lives.dating import verify_lives

    sets, flow = run.sets, run.flow
    tracers = np.concatenate([frame.mesh.points[::10] for frame in sets.nodes.frames])
    with flow.holding(tracers):
        return verify_lives(
            sets,
            run.features,
            flow,
            run.advect,
            max_perimeter_ratio=settings.max_perimeter_ratio,
            min_life=settings.shortest(run),
            eddies_only=settings.eddies_only,
            sort=settings.sort,
            error=settings.chosen_error(run),
            min_held=settings.min_held or 0.0,
        )


class ResidenceSettings(DatedSettings):
    min_residence: Annotated[Number, Field(ge=0)] = 1.5
    """How many times longer fluid must stay in a set than the typical flow takes to cross it."""


@register("verify", "residence", ResidenceSettings)
def residence(settings: ResidenceSettings, run: Context) -> "CoherentSets":
    """For the inflated generator: reject the sets that fluid simply passes through."""
    from coherent.detectors.lives.residence import verify_residence

    return verify_residence(
        run.sets,
        run.features,
        _velocity(run),
        min_residence=settings.min_residence,
        min_life=settings.shortest(run),
        eddies_only=settings.eddies_only,
        sort=settings.sort,
    )


def _velocity(run: Context) -> "VelocityFlow":

    if run.flow.velocity_field is None:
        raise InputError(
            "The generator needs a velocity with no noise. Choose inflated_laplacian, or give the "
            "noise as operator.diffusivity.",
            "operator.type",
        )
    return run.flow.velocity_field
