"""The sea level of a flow's data."""

from contextlib import suppress
from functools import partial

import numpy as np
from scipy import ndimage

from coherent.core.arrays import Floats
from coherent.core.errors import InputError
from coherent.core.notices import Silence, listening
from coherent.flows.base import Flow
from coherent.flows.fields import FieldSeries
from coherent.flows.subgrid import Subgrid, grid_axes


def sea_level_fields(flow: Flow | None) -> FieldSeries | None:
    """Those that give the flow, or that lie beside its velocities, if there are any."""
    sampled = flow.without_noise.sampled if flow else None
    fields = sampled.fields if sampled else None
    if not isinstance(fields, FieldSeries) or len(fields.axes) != 2:
        return None
    if fields.quantity == "height":
        return fields
    # It is no reason to refuse velocities, or to warn of a variable that they do not use.
    with suppress(InputError), listening(Silence()):
        heights = fields.open_sea_level() if fields.open_sea_level else None
        if heights and heights.scene.clock == fields.scene.clock:
            step = np.diff(fields.times).max(initial=0)
            early, late = heights.times[[0, -1]] - fields.times[[0, -1]]
            return heights if early <= step and late >= -step else None
    return None


def read_sea_level(fields: FieldSeries, subgrid: Subgrid, time: float) -> Floats:
    """The field (y, x) in metres, linear in time."""
    place = float(np.interp(time, fields.times, np.arange(len(fields.times))))
    weights = {int(place): 1 - place % 1} | ({int(place) + 1: place % 1} if place % 1 else {})
    parts = [w * subgrid.read(partial(fields.read, i))[..., 0] for i, w in weights.items()]
    return np.asarray(np.sum(parts, axis=0))


def sea_level_at(fields: FieldSeries, time: float, points: Floats) -> Floats:
    """At points (point, axis), by linear interpolation; NaN beside land."""
    axes = grid_axes(fields.axes, fields.scene.geometry)
    subgrid = Subgrid(axes, [axis.span(x, 2) for axis, x in zip(axes, points.T, strict=True)], 0)
    field = subgrid.pad(read_sea_level(fields, subgrid, time), 1)
    return np.asarray(
        ndimage.map_coordinates(field, subgrid.cells(points)[::-1], order=1, cval=np.nan)
    )
