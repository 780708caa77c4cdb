"""The fields that ``report.backdrop`` draws behind the sets."""

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from coherent.core.arrays import Bounds, Floats
from coherent.core.errors import InputError
from coherent.core.notices import Silence, listening
from coherent.flows.base import Flow
from coherent.flows.sea_level import read_sea_level, sea_level_fields
from coherent.flows.subgrid import Subgrid, grid_axes
from coherent.flows.vorticity import vorticity
from coherent.results.result import SEA_LEVEL, Backdrop
from coherent.trajectories.base import Advect
from coherent.trajectories.deformation import ftle

_PIXELS = 120_000
#: The sea level is kept at every stored time if that takes no more values than this.
_MOST_SEA_LEVELS = 1_000_000


def check_backdrop(name: str, flow: Flow | None) -> None:
    """Refuse a backdrop that cannot be drawn, before anything is computed."""
    if name == "sea_level" and sea_level_fields(flow) is None:
        raise InputError(
            "The flow's files have no sea level on a grid. Set it to none.", "report.backdrop"
        )
    usable = flow and (flow.velocity_field if name == "vorticity" else flow.carries_tracers)
    if name in ("ftle", "vorticity") and (
        flow is None or not usable or flow.scene.geometry.dim != 2
    ):
        raise InputError(
            f"The {name} needs a two-dimensional velocity field. Set it to none.", "report.backdrop"
        )


def backdrops(
    name: str, flow: Flow, advect: Advect, bounds: Bounds, times: Floats
) -> tuple[Backdrop, ...]:
    """Forward from the first time, FTLE ridges repel; backward from the last, they attract."""
    size = np.sqrt(np.ptp(bounds, axis=1).prod() / _PIXELS)
    x, y = (np.linspace(a, b, max(2, round((b - a) / size))) for a, b in bounds)
    points, scene = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2), flow.scene
    unit = scene.clock.unit and f"1/{scene.clock.unit.removesuffix('s') or scene.clock.unit}"

    def at(window: Floats) -> Backdrop:
        time = float(window[0])
        if name == "vorticity" and flow.velocity_field:
            step = 2 * size * scene.geometry.scale(points)[:, 1]
            label, values = name, vorticity(flow.velocity_field, time, points, step)
        else:
            label, values = "FTLE", ftle(advect, scene.geometry, points, window)
        return Backdrop(label, unit, time, x, y, values.reshape(len(y), len(x)))

    with listening(Silence()):  # pixels on land are lost tracers, and no cause for alarm
        return at(times[[0, -1]]), at(times[[-1, 0]])


def sea_levels(
    flow: Flow | None, bounds: Bounds, times: Floats, most: int = _MOST_SEA_LEVELS
) -> tuple[Backdrop, ...]:
    """The sea level round a domain at the stored times, or for many at the first and the last.

    Many are those that take over ``most`` values. There is none if the data have none.
    """
    fields = sea_level_fields(flow)
    if fields is None:
        return ()
    axes = grid_axes(fields.axes, fields.scene.geometry)
    spans = [axis.span(np.linspace(*ends, 720), 8) for axis, ends in zip(axes, bounds, strict=True)]
    subgrid = Subgrid(axes, spans, 0)
    nodes = [
        axis.at(np.arange(first, last + 1))
        for axis, (first, last) in zip(axes, subgrid.spans, strict=True)
    ]
    thinning = max(1.0, np.sqrt(len(nodes[0]) * len(nodes[1]) / (_MOST_SEA_LEVELS / 2)))
    x, y = (np.linspace(a[0], a[-1], max(2, round(len(a) / thinning))) for a in nodes)

    def at(time: float) -> Backdrop:
        values = read_sea_level(fields, subgrid, time)
        even = RegularGridInterpolator(nodes[::-1], values, "nearest")((y[:, None], x))
        return Backdrop(SEA_LEVEL, "m", float(time), x, y, even)

    shown = times if len(times) * x.size * y.size <= most else times[[0, -1]]
    with listening(Silence()):
        return tuple(map(at, shown))
