"""What kind of eddy a set is, from the current on circles round it at its first time.

The swirl is the mean of the velocity along a circle, so any current that carries the whole eddy
cancels. A Gaussian sea level A exp(−r²/2L²) has its greatest swirl, gA / (|f| L √e), at r = L.
"""

from collections.abc import Sequence
from dataclasses import replace
from math import nan

import numpy as np

from coherent.core.arrays import Floats
from coherent.core.notices import Silence, listening
from coherent.flows.base import VelocityFlow
from coherent.flows.local import BALANCE, EQUATOR
from coherent.sets.base import CoherentSet, CoherentSets
from coherent.sets.later import outlined_span
from coherent.verify.constants import SWIRL

#: Twice the rate at which the Earth turns, per day.
_TWO_OMEGA = 2 * 7.292115e-5 * 86400

_RADII = np.geomspace(*SWIRL.radii, SWIRL.circles)
_OUTWARD = np.exp(2j * np.pi * np.arange(SWIRL.points) / SWIRL.points)
_NEIGHBOURS = np.array([0, 1, -1, 1j, -1j, 1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j])


def with_swirl(catalogue: CoherentSets, flow: VelocityFlow) -> CoherentSets:
    """Give each eddy its greatest swirl, the radius of that, and what follows from them."""
    by_birth: dict[int, list[CoherentSet]] = {}
    for one in catalogue.sets:
        if one.is_eddy and any(map(len, one.outlines)):
            by_birth.setdefault(outlined_span(one, catalogue.times).start, []).append(one)
    measured: dict[CoherentSet, CoherentSet] = {}
    with listening(Silence()):
        for first, eddies in by_birth.items():
            centres = np.array([one.centroids[first] for one in eddies])
            swirling = _measure(eddies, centres, flow, catalogue.times[first])
            measured |= zip(eddies, swirling, strict=True)
    return replace(catalogue, sets=tuple(measured.get(one, one) for one in catalogue.sets))


def _measure(
    eddies: Sequence[CoherentSet], centres: Floats, flow: VelocityFlow, time: float
) -> list[CoherentSet]:
    geometry = flow.scene.geometry
    senses = np.sign([[one.check.turns] for one in eddies if one.check])
    sizes = np.array([one.radius for one in eddies])
    radii = np.outer(sizes, _RADII)
    profiles = senses * _swirl(flow, time, centres[:, None], radii)
    fastest = np.array([_peak(*pair)[1] for pair in zip(radii, profiles, strict=True)])
    fastest = np.where(np.isnan(fastest), sizes, fastest)[:, None]
    # A current shifts the water that an eddy holds to one side of its centre.
    for step in SWIRL.centring:
        tried = geometry.move(centres[:, None], _pairs(step * fastest * _NEIGHBOURS))
        speeds = np.nan_to_num(senses * _swirl(flow, time, tried, fastest), nan=-np.inf)
        centres = tried[np.arange(len(tried)), speeds.argmax(axis=1)]
    profiles = senses * _swirl(flow, time, centres[:, None], radii)

    measured = []
    for one, centre, circles, profile in zip(eddies, centres, radii, profiles, strict=True):
        assert one.check is not None
        (speed, radius), drift = _peak(circles, profile), one.check.drift_speed
        one = replace(one, swirl_speed=speed, swirl_radius=radius)
        one = replace(one, nonlinearity=speed / drift if drift else nan)
        if geometry.geographic and abs(centre[1]) >= EQUATOR and speed > 0:
            sine = abs(np.sin(np.radians(centre[1])))
            fall = _swirl_integral(circles, profile, radius) * sine / BALANCE
            one = replace(one, rossby_number=float(speed / (_TWO_OMEGA * sine * radius)))
            one = replace(one, amplitude=float(fall) if flow.altimetric else nan)
        measured.append(one)
    return measured


def _swirl(flow: VelocityFlow, time: float, centres: Floats, radii: Floats) -> Floats:
    """The mean anticlockwise speed on circles (eddy, circle); NaN if too little is in the water."""
    geometry = flow.scene.geometry
    points = geometry.move(centres[..., None, :], _pairs(radii[..., None] * _OUTWARD))
    velocity = flow.velocity(time, geometry.wrap(points).reshape(-1, 2)).reshape(points.shape)
    # On a sphere, north at a point of the circle is not north at its centre.
    inward = geometry.offset(points, centres[..., None, :])
    along = inward[..., 1] * velocity[..., 0] - inward[..., 0] * velocity[..., 1]
    along /= np.linalg.norm(inward, axis=-1)
    wet = np.isfinite(along).mean(axis=-1)
    return np.asarray(np.nan_to_num(along).mean(axis=-1) / np.where(wet >= SWIRL.wet, wet, nan))


def _pairs(numbers: np.ndarray) -> Floats:
    return np.stack([numbers.real, numbers.imag], axis=-1)


def _peak(radii: Floats, profile: Floats) -> tuple[float, float]:
    """The first clear maximum and its radius, by a parabola; NaN if the swirl never falls again."""
    ended = ~(profile >= SWIRL.fall * np.maximum.accumulate(profile).clip(0))
    ended[: np.argmax(profile > 0)] = False
    top = int(np.nan_to_num(profile[: np.append(ended, True).argmax() or 1]).argmax())
    if not 0 < top < len(profile) - 1:
        return nan, nan
    inner, middle, outer = profile[top - 1 : top + 2].tolist()
    if not middle > max(outer, 0):
        return nan, nan
    shift = (outer - inner) / (2 * (2 * middle - inner - outer))
    return middle + shift * (outer - inner) / 4, float(radii[top] * (radii[1] / radii[0]) ** shift)


def _swirl_integral(radii: Floats, profile: Floats, fastest: float) -> float:
    """From the centre to where the swirl stops falling. Times f/g, it is the fall in sea level."""
    falling = (np.diff(profile, prepend=0) < 0) & (profile > 0) & (radii < SWIRL.edge * fastest)
    count = np.append((radii > fastest * radii[1] / radii[0]) & ~falling, True).argmax()
    return float(np.trapezoid([0, *profile[:count]], [0, *radii[:count]]))
