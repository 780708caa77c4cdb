"""The finite-element Laplacians."""

from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from coherent.config.choices import Choices
from coherent.config.registry import register
from coherent.config.settings import Auto, Count, Files, Settings
from coherent.pipeline.context import Context
from coherent.stages.nodes import AlphaSettings

if TYPE_CHECKING:
    from coherent.operators.base import Operator


class BoundarySettings(Settings):
    boundary: Literal["neumann", "dirichlet"] = "neumann"
    """Whether sets may touch the domain's edge (`neumann`) or must keep off it (`dirichlet`)."""


class DynamicLaplacianSettings(AlphaSettings, BoundarySettings):
    weighted: bool = False
    """Weight each cell by the fluid's density, for a flow that does not preserve area."""
    safeguards: bool = True
    """Guard against land, lost and collapsed tracers and strays; false is the paper's method."""

    @property
    def keep_lost(self) -> bool:
        return self.boundary == "dirichlet" or not self.safeguards

    @property
    def initial_weights(self) -> bool:
        return self.weighted


def _defaults(settings: DynamicLaplacianSettings, choices: Choices) -> None:
    from coherent.recipes.methods import prefer_suitable_recipe

    if settings.safeguards:
        prefer_suitable_recipe(choices)


def pencil_memory(settings: Settings, run: Context) -> dict[str, float]:
    """The matrices of finite elements, and the solver's hierarchy."""
    return {
        "domain.shape": run.node_count * (3000.0 if run.flow.scene.geometry.dim == 3 else 1200.0)
    }


@register(
    "operator",
    "dynamic_laplacian",
    DynamicLaplacianSettings,
    nodes="tracers",
    memory=pencil_memory,
    defaults=_defaults,
)
def dynamic_laplacian(settings: DynamicLaplacianSettings, run: Context) -> "Operator":
    """The dynamic Laplacian on alpha complexes of the tracers."""
    from coherent.operators.dynamic_laplacian import laplacian_on

    return laplacian_on(run.nodes, **settings.model_dump(exclude={"alpha"}))


class CauchyGreenSettings(AlphaSettings, BoundarySettings):
    degree: Annotated[Count, Field(le=2)] = 1
    """1 for linear elements, or 2 for quadratic ones, which need far fewer tracers."""


@register("operator", "cauchy_green", CauchyGreenSettings, nodes="tracers", memory=pencil_memory)
def cauchy_green(settings: CauchyGreenSettings, run: Context) -> "Operator":
    """The dynamic Laplacian on one mesh, from the flow map's derivative. For mild stretching."""
    from coherent.core.errors import InputError
    from coherent.operators.cauchy_green import cauchy_green

    if run.flow.noisy:
        message = "A noisy flow has no derivative. Use dynamic_laplacian, or drop flow.noise."
        raise InputError(message, "operator.type")
    return cauchy_green(run.trajectories, run.advect, **settings.model_dump())


class LaplaceBeltramiSettings(BoundarySettings):
    path: Files
    """A polygon (GeoJSON, WKT, CSV) or a mesh (`points` and `cells` arrays, a meshio format)."""
    nodes: Annotated[Count, Field(ge=10, le=20_000_000)] = 10_000
    """About how many nodes a polygon's mesh has."""
    sphere: bool | Auto = "auto"
    """Whether coordinates are longitude and latitude. `auto` goes by the format and header."""


@register("operator", "laplace_beltrami", LaplaceBeltramiSettings, nodes="own")
def laplace_beltrami(settings: LaplaceBeltramiSettings, run: Context) -> "Operator":
    """The Laplace-Beltrami operator of a polygon or a mesh. It needs no flow."""
    from coherent.operators.laplace_beltrami import laplace_beltrami
    from coherent.readers.meshes import read_domain

    sphere = None if settings.sphere == "auto" else settings.sphere
    mesh = read_domain(settings.path.path, nodes=settings.nodes, sphere=sphere)
    return laplace_beltrami(mesh, boundary=settings.boundary)
