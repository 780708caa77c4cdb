"""The type of ``sets`` for trajectories with no velocity."""

from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from coherent.config.registry import register
from coherent.config.settings import Count, Settings
from coherent.pipeline.context import Context

if TYPE_CHECKING:
    from coherent.sets.base import CoherentSets
    from coherent.spectra.base import Spectrum

#: With fewer tracers for each vector, the sets are too small to tell from chance.
_TRACERS_PER_VECTOR = 25


class MultiscaleSettings(Settings):
    count: Annotated[Count, Field(ge=2)] = 60
    """The most vectors in which to look further."""


@register("sets", "multiscale", MultiscaleSettings)
def multiscale(settings: MultiscaleSettings, run: Context) -> "CoherentSets":
    """As `partition_of_unity`, but where that is no better than chance, try other values of r."""
    from coherent.detectors.multiscale import search_scales
    from coherent.spectra.solve import solve

    def deeper() -> "Spectrum":
        count = min(settings.count, int((run.nodes.weights > 0).sum()) // _TRACERS_PER_VECTOR)
        return solve(run.operator, count) if count > len(run.spectrum.values) else run.spectrum

    return search_scales(run.features, deeper)
