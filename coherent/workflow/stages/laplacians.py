"""The finite-element Laplacians."""

from typing import TYPE_CHECKING, Literal

from coherent.workflow.context import Context
from coherent.workflow.registry import register
from coherent.workflow.settings import Positive, Settings

if TYPE_CHECKING:
    from coherent.operators.base import Operator


class DynamicLaplacianSettings(Settings):
    boundary: Literal["neumann", "dirichlet"] = "neumann"
    """Whether sets may touch the domain's edge (neumann) or must keep off it (dirichlet)."""
    alpha: Positive | Literal["auto", "connected"] = "auto"
    """The largest circumradius of a cell (km on the sphere); connected is the paper's rule."""
    weighted: bool = False
    """Weight each cell by the fluid's density, for a flow that does not preserve area."""
    safeguards: bool = True
    """Guard against land, lost and collapsed tracers and strays; false is the paper's method."""


@register("operator", "dynamic_laplacian", DynamicLaplacianSettings)
def dynamic_laplacian(settings: DynamicLaplacianSettings, run: Context) -> "Operator":
    """The dynamic Laplacian on alpha complexes of the tracers."""
    from coherent.operators.dynamic_laplacian import dynamic_laplacian

    return dynamic_laplacian(run.trajectories, **settings.model_dump())
