"""Carry points that each have a time of their own, as the fixes of floats do, to one time.

One call of the integrator for each time would be slow. But where a place's water is at the target
time is a smooth function of when it was at that place. So each point is released at three times
that it shares with many others, and a cubic gives the result for its own.
"""

import numpy as np

from coherent.core.arrays import Floats
from coherent.geometry.spaces import Geometry
from coherent.trajectories.base import Advect

#: The Lobatto nodes. They are not in whole ratios, so that no orbit's period can hide between them.
_NODES = (1 + np.array([-1, -(5**-0.5), 5**-0.5, 1])) / 2
#: Their polynomials' coefficients (power, node), from the highest power down.
_CUBICS = np.linalg.inv(np.vander(_NODES))
#: The most that the cubic term adds to a parabola, for each unit of its coefficient.
_CUBIC_SHARE = 1 / 32
#: A point that is lost from some of the times is given up after so many halvings.
_HALVINGS_OF_LOST = 2


def carry_to(
    points: Floats,
    times: Floats,
    target: float,
    advect: Advect,
    geometry: Geometry,
    tolerance: float,
    halvings: int = 0,
) -> Floats:
    """Where the water that is at ``points`` (point, axis) at ``times`` is at the ``target``.

    The times are all on one side of the target. The result is NaN for water that is lost on the
    way, and otherwise errs by less than about the length ``tolerance``.
    """
    distinct, carried = np.unique(times), points.copy()
    if len(distinct) <= len(_NODES):
        for time in distinct[distinct != target]:
            rows = times == time
            carried[rows] = advect(points[rows], np.array([time, target])).positions[-1]
        return carried

    span = max(distinct[[0, -1]] - target, key=abs)
    ends = [
        advect(points, target + span * np.array([node, 0])).positions[-1] for node in _NODES[1:]
    ]
    offsets = geometry.offset(points, np.array([points, *ends]))
    coefficients = np.einsum("cn,npx->cpx", _CUBICS, offsets)
    shares = (times - target) / span
    carried = geometry.move(points, np.einsum("pc,cpx->px", np.vander(shares, 4), coefficients))

    rough = _CUBIC_SHARE * np.linalg.norm(coefficients[0], axis=1) > tolerance
    if halvings < _HALVINGS_OF_LOST:
        rough |= np.isnan(coefficients[0, :, 0])
    near, far, middle = rough & (shares <= 0.5), rough & (shares > 0.5), target + span / 2
    rest = (advect, geometry, tolerance, halvings + 1)
    carried[near] = carry_to(points[near], times[near], target, *rest)
    if far.any():
        halfway = carry_to(points[far], times[far], middle, *rest)
        carried[far] = advect(halfway, np.array([middle, target])).positions[-1]
    return geometry.wrap(carried)
