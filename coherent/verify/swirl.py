"""What kind of eddy a set is, from the current on circles round it at its first time.

The swirl is the mean of the velocity along a circle, so any current that carries the whole eddy
cancels. A Gaussian sea level A exp(−r²/2L²) has its greatest swirl, gA / (|f| L √e), at r = L.
"""

from collections.abc import Sequence
from dataclasses import replace
from math import nan
from typing import Any

import numpy as np

from coherent.core.arrays import Floats
from coherent.core.errors import InputError
from coherent.core.notices import Silence, listening
from coherent.flows.base import VelocityFlow
from coherent.flows.fields import FieldSeries
from coherent.flows.local import BALANCE, EQUATOR
from coherent.flows.sea_level import sea_level_at, sea_level_fields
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
            swirling = measure_swirl(eddies, centres, flow, catalogue.times[first])
            measured |= zip(eddies, swirling, strict=True)
    return replace(catalogue, sets=tuple(measured.get(one, one) for one in catalogue.sets))


def measure_swirl(
    eddies: Sequence[CoherentSet], centres: Floats, flow: VelocityFlow, time: float
) -> list[CoherentSet]:
    """The eddies with their swirl at any time, at which they are near these ``centres``."""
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

    speeds, fastest = np.transpose([_peak(*pair) for pair in zip(radii, profiles, strict=True)])
    inner = [_within_edge(*three) for three in zip(radii, profiles, fastest, strict=True)]
    sines = np.abs(np.sin(np.radians(centres[:, 1])))
    sines[(np.abs(centres[:, 1]) < EQUATOR) | np.isnan(speeds) | (not geometry.geographic)] = nan
    amplitudes = np.full(len(eddies), nan)
    if flow.altimetric:  # by geostrophy, the sea level falls by f/g times the swirl's integral
        amplitudes = sines / BALANCE * [np.trapezoid(swirl, out) for out, swirl in inner]
    elif geometry.geographic and (heights := sea_level_fields(flow)):
        amplitudes = _amplitudes(heights, time, centres, np.array([out[-1] for out, _ in inner]))
        amplitudes[np.isnan(speeds)] = nan
    drifts = [(one.check and one.check.drift_speed) or nan for one in eddies]
    columns: dict[str, Any] = {
        "swirl_speed": speeds,
        "swirl_radius": fastest,
        "amplitude": amplitudes,
        "rossby_number": speeds / (_TWO_OMEGA * sines * fastest),
        "nonlinearity": speeds / drifts,
    }
    return [
        replace(one, **{name: values[i].item() for name, values in columns.items()})
        for i, one in enumerate(eddies)
    ]


def _amplitudes(heights: FieldSeries, time: float, centres: Floats, edges: Floats) -> Floats:
    """The sea level at each centre against its mean on a circle, for data that store it."""
    geometry = heights.scene.geometry
    points = geometry.move(centres[:, None], _pairs(edges[:, None] * np.append(0, _OUTWARD)))
    try:
        levels = sea_level_at(heights, time, geometry.wrap(points).reshape(-1, 2))
    except InputError:  # the run does not depend on this variable
        return np.full(len(centres), nan)
    levels = np.ma.masked_invalid(levels.reshape(len(centres), -1))
    return np.asarray(np.abs(levels[:, 0] - levels[:, 1:].mean(axis=1)).filled(nan))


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


def _within_edge(radii: Floats, profile: Floats, fastest: float) -> tuple[Floats, Floats]:
    """The radii and the swirl from the centre to where that stops falling."""
    falling = (np.diff(profile, prepend=0) < 0) & (profile > 0) & (radii < SWIRL.edge * fastest)
    beyond = (radii > fastest * radii[1] / radii[0]) & ~falling
    count = int(np.append(beyond, True).argmax()) if fastest > 0 else 0
    return np.append(0, radii[:count]), np.append(0, profile[:count])
