"""The centres of rotation of a flow, round which an eddy may be sought."""

import numpy as np

from coherent.core.arrays import Floats, Ints
from coherent.flows.base import VelocityFlow
from coherent.flows.vorticity import velocity_gradient
from coherent.geometry.index import PointIndex
from coherent.geometry.spaces import Geometry

#: A tracer is compared with no more than so many of its nearest.
_NEIGHBOURS = 32


def rotation_rates(flow: VelocityFlow, times: Floats, paths: Floats, cells: Floats) -> Floats:
    """√det ∇u, the rate at which water circles, as a mean along each path (time, tracer, axis).

    An eddy may be weak or out of shape at any one time.
    """
    rates = []
    for time, points in zip(times, paths, strict=True):
        g = velocity_gradient(flow, time, points, cells)
        rates.append(np.sqrt(np.fmax(g[:, 0, 0] * g[:, 1, 1] - g[:, 0, 1] * g[:, 1, 0], 0.0)))
    return np.asarray(np.mean(rates, axis=0))


def peaks_above(
    values: Floats, least: float, points: Floats, reach: Floats, geometry: Geometry
) -> Ints:
    """The points whose value exceeds ``least``, and that of every other within their reach."""
    high = np.flatnonzero(values > least)
    distances, others = PointIndex(points[high], geometry).nearest(points[high], _NEIGHBOURS)
    near, rank = np.nonzero(distances[:, 1:] <= reach[high, None])
    first, second = np.sort([near, others[near, rank + 1]], axis=0)
    return np.delete(high, np.where(values[high[first]] < values[high[second]], first, second))
