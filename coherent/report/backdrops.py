"""The fields that ``report.backdrop`` draws behind the sets, at the first and last time."""

import numpy as np

from coherent.core.arrays import Bounds, Floats
from coherent.core.errors import InputError
from coherent.core.notices import Silence, listening
from coherent.flows.base import Flow
from coherent.flows.vorticity import vorticity
from coherent.results.result import Backdrop
from coherent.trajectories.base import Advect
from coherent.trajectories.deformation import ftle

_PIXELS = 120_000


def check_backdrop(name: str, flow: Flow | None) -> None:
    """Refuse a backdrop that cannot be drawn, before anything is computed."""
    usable = flow and (flow.velocity_field if name == "vorticity" else flow.carries_tracers)
    if name != "none" and (flow is None or not usable or flow.scene.geometry.dim != 2):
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
