"""LAVD as a type of ``sets``. It is registered, and draws on the run, as any plug-in would."""

from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from coherent.config.registry import register
from coherent.config.settings import Settings
from coherent.core.errors import InputError
from coherent.core.notices import detail
from coherent.detectors.lavd.constants import LAVD
from coherent.pipeline.context import Context

if TYPE_CHECKING:
    from coherent.flows.base import VelocityFlow
    from coherent.sets.base import CoherentSets


_Positive = Annotated[float, Field(gt=0, strict=True)]


class LAVDSettings(Settings):
    convexity_deficiency: _Positive = 0.03
    """The most that a contour's convex hull may exceed its area by, as a share of that area."""
    density: _Positive | Literal["auto"] = "auto"
    """Tracers along the side of a cell of the data. `auto` is 8, or fewer if that would come to
    over 500,000. A formula's domain counts as 40 cells across."""
    steps: Annotated[int, Field(ge=2, strict=True)] | Literal["auto"] = "auto"
    """Intervals in the integral over time. `auto` is two for each of the data's, from 60 to 120."""
    min_radius: _Positive | Literal["auto"] = "auto"
    """That of the smallest vortex, in km on the sphere. `auto` is 0.7 of a cell."""


def _flow(run: Context) -> "VelocityFlow":
    flow = run.optional_flow
    if flow and flow.noisy:
        raise InputError("LAVD needs a flow with no noise. Remove flow.noise.", "sets.type")
    if not (flow and flow.material_field):
        message = "LAVD needs a velocity in two dimensions. Choose another type, such as cheeger."
        raise InputError(message, "sets.type")
    return flow.material_field


def _sizes(settings: LAVDSettings, run: Context) -> tuple[float, float, float]:
    """The side of a cell, the tracers' spacing, and the area of the domain."""
    import numpy as np

    flow, (lower, upper) = _flow(run), np.transpose(run.bounds)
    sample = lower + (upper - lower) * np.random.default_rng(0).random((2000, 2))
    area = np.prod(upper - lower) * flow.scene.geometry.scale(sample).prod(axis=1).mean()
    cells = flow.resolution(sample)
    cell = np.nanmedian(cells) if np.isfinite(cells).any() else np.sqrt(area) / LAVD.cells_across
    if settings.density != "auto":
        return float(cell), float(cell / settings.density), float(area)
    wet = area * np.mean(~flow.scene.on_land(sample))
    return (
        float(cell),
        float(max(cell / LAVD.density, np.sqrt(wet / LAVD.most_tracers))),
        float(area),
    )


def _memory(settings: LAVDSettings, run: Context) -> dict[str, float]:
    _, spacing, area = _sizes(settings, run)
    return {"sets.density": 300 * area / spacing**2}


@register("sets", "lavd", LAVDSettings, memory=_memory)
def lavd(settings: LAVDSettings, run: Context) -> "CoherentSets":
    """The outermost convex contours of the vorticity deviation (LAVD). It needs no spectrum."""

    import numpy as np

    from coherent.core.notices import Silence, listening, warn
    from coherent.detectors.lavd.vortices import convex_contours, even_axes, lavd_field, vortex_sets

    flow, nodes, (cell, spacing, _) = _flow(run), run.nodes, _sizes(settings, run)
    geometry, start, end = flow.scene.geometry, run.times[0], run.times[-1]
    if (steps := settings.steps) == "auto":
        interval = flow.extent.time_step
        steps = int(np.clip(round(2 * abs(end - start) / interval), 60, 120)) if interval else 60
    radius = LAVD.smallest_radius * cell if settings.min_radius == "auto" else settings.min_radius
    axes = even_axes(run.bounds, spacing, geometry)
    grid = np.stack(np.meshgrid(*axes), axis=-1)
    width = cell if flow.extent.spacing else spacing / 100
    with listening(Silence()):
        times = np.linspace(start, end, steps + 1)
        field = lavd_field(flow, run.advect, grid.reshape(-1, 2), times, width)
        field = field.reshape(grid.shape[:2])
        rings = convex_contours(axes, field, geometry, settings.convexity_deficiency, radius)
        sets = vortex_sets(rings, nodes, run.advect)
    run.keep("lavd.npz", {**dict(zip(geometry.axes, axes, strict=True)), "lavd": field})
    apart = f"{spacing:.2g} {geometry.length_unit}".strip()
    detail(f"LAVD has tracers {apart} apart, {cell / spacing:.2g} along a cell of the data.")
    if not rings:
        warn(
            "LAVD has no convex contour. If vortices are expected, raise sets.convexity_deficiency "
            "or sets.density, or shorten time.duration."
        )
    return sets
