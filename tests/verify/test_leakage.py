"""Leak curves and swirl, for Gaussian eddies whose fate is known."""

from dataclasses import replace

import contourpy
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

import coherent
from coherent import Box, CoherentSets, Extent, Nodes, Scene, Sphere
from coherent.curves.outlines import circles
from coherent.flows.errors import ErrorSize
from coherent.geometry.outlines import ring_area
from coherent.sets.base import Check
from coherent.sets.catalogue import new_set
from coherent.verify.ensemble import Ensemble
from coherent.verify.leakage import with_leakage
from coherent.verify.swirl import with_swirl

PLANE = Box()
WINDOW = np.linspace(0, 20, 11)


class Eddy(coherent.VelocityFlow):
    """ψ = −a(t) exp(−r²/2), whose core turns at the rate a, in a current along x.

    The eddy ``drifts`` with the current, or else stays in place. No data lie beyond ``edge``.
    """

    scene, extent = Scene(), Extent()

    def __init__(self, strength, current=0.0, drifts=False, edge=np.inf):
        self.strength, self.current, self.drifts, self.edge = strength, current, drifts, edge

    def velocity(self, time, points):
        x, y = (points - [self.drifts * self.current * time, 0]).T
        rate = self.strength(time) * np.exp(-(x**2 + y**2) / 2)
        velocity = np.column_stack([self.current - rate * y, rate * x])
        return np.where(points[:, :1] > self.edge, np.nan, velocity)


def catalogue(ring, centre, times=WINDOW, geometry=PLANE, turns=3.0, radius=None, first=0):
    size = np.pi * radius**2 if radius else ring_area(ring)
    outlines = tuple((ring,) if index == first else () for index in range(len(times)))
    check = Check(turns=turns, rotation="cyclone", drift_speed=2.0)
    life = {"birth": min(times[first:]), "death": max(times[first:])}
    one = new_set(size, np.tile(centre, (len(times), 1)), outlines, geometry, check=check, **life)
    return CoherentSets(np.zeros(0, int), (one,), times, Nodes(np.zeros(0), scene=Scene(geometry)))


def disc(radius=0.7, centre=(0.0, 0.0), geometry=PLANE, **more):
    ring = circles(np.array([centre]), radius, 64, geometry)[0]
    return catalogue(ring, centre, geometry=geometry, radius=radius, **more)


def followed(sets, flow, end, error=0.0):
    return with_leakage(sets, Ensemble(flow, ErrorSize(error, 1.0, 5.0)), end).sets[0]


def fading(when):
    return lambda time: 1 - np.tanh(4 * (abs(time) - when))


@pytest.mark.parametrize(
    ("when", "current", "error"), [(12, 0.0, 0.0), (33, 0.3, 0.0), (33, 0.0, 0.01), (52, 0.3, 0.01)]
)
def test_an_eddy_that_fades_loses_its_water_then(when, current, error):
    """Nothing parts the water afterwards. Half a turn takes about 1.8."""
    one = followed(disc(), Eddy(fading(when), current, drifts=True), 60, error)
    assert when - 0.5 < one.half_life_low <= one.half_life <= one.half_life_high < when + 2.5
    assert not one.half_life_censored
    curve = one.leakage
    assert curve.held[0] == 1
    assert (curve.held[curve.times < when - 1] > 0.95).all()
    assert curve.held[-1] <= 0.05
    assert curve.times[-1] < when + 7


def test_time_may_run_backward_and_a_life_may_begin_late():
    one = followed(disc(times=-WINDOW), Eddy(fading(33)), -60)
    assert one.half_life == pytest.approx(34, abs=1.5)
    assert one.leakage.times[:2].tolist() == [0, -2]
    one = followed(disc(first=3), Eddy(fading(33)), 60)
    assert one.half_life == pytest.approx(34 - 6, abs=1.5)
    assert one.leakage.times[0] == 6


def test_a_record_that_ends_first_gives_a_bound():
    one = followed(disc(), Eddy(lambda _: 2.0), 45)
    assert (one.half_life, one.half_life_low, one.half_life_censored) == (45, 45, True)
    assert one.leakage.times[-3:].tolist() == [42, 44, 45]
    assert one.leakage.held[-1] > 0.97


def test_an_eddy_that_leaves_the_data_has_not_leaked():
    one = followed(disc(), Eddy(lambda _: 2.0, 0.2, drifts=True, edge=6.7), 60)
    assert one.half_life_censored
    assert one.half_life == pytest.approx(30.5, abs=1.5)
    assert one.leakage.held[-1] > 0.85


def test_a_flow_that_fails_after_the_window_ends_the_curve(heard):
    class Brief(Eddy):
        def check_times(self, start, end):
            if end > 35:
                raise coherent.InputError("There is a gap.")

    one = followed(disc(), Brief(lambda _: 2.0), 60)
    assert (one.half_life, one.half_life_censored) == (30, True)


def test_water_that_does_not_turn_has_no_curve():
    sets = disc()
    still = replace(sets, sets=(replace(sets.sets[0], check=Check(rotation="not an eddy")),))
    one = followed(still, Eddy(lambda _: 0.0), 60)
    assert one.leakage is None
    assert np.isnan(one.half_life)


def trapped_area(strength, current):
    """That within the stream line through the saddle."""
    if strength * np.exp(-0.5) <= current:
        return 0.0
    saddle = brentq(lambda y: strength * y * np.exp(-(y**2) / 2) - current, 1, 9)
    x, y = np.meshgrid(*[np.linspace(-4, saddle, 500)] * 2)
    level = strength * np.exp(-(saddle**2) / 2) + current * saddle
    inside = strength * np.exp(-(x**2 + y**2) / 2) + current * y > level
    return 2 * np.sum(inside & (x < 0)) * (x[0, 1] - x[0, 0]) ** 2


def test_an_eddy_that_weakens_in_a_current_holds_what_its_separatrix_encloses():
    """Slow change keeps the area within each particle's orbit, until the separatrix is smaller."""
    current, strength = 0.8, lambda time: 4 - time / 30
    axis = np.linspace(-3, 3, 200)
    x, y = np.meshgrid(axis, axis)
    stream = strength(0) * np.exp(-(x**2 + y**2) / 2) + current * y
    (ring,) = (r for r in contourpy.contour_generator(x, y, stream).lines(2.2) if r[:, 1].min() < 0)
    sets = catalogue(ring, ring.mean(axis=0))
    one = followed(sets, Eddy(strength, current), 100)

    def share(time):
        return min(1.0, trapped_area(strength(time), current) / one.area)

    assert one.half_life == pytest.approx(brentq(lambda t: share(t) - 0.5, 0, 90), rel=0.06)
    expected = np.array([share(time) for time in one.leakage.times])
    # Towards the end, its turns are too slow for the change to count as slow.
    assert (np.abs(one.leakage.held - expected) < np.where(expected > 0.4, 0.05, 0.13)).all()


class SeaLevel(coherent.VelocityFlow):
    """The geostrophic current of a Gaussian hill, with the Coriolis parameter of its centre."""

    scene, extent, altimetric = Scene(Sphere()), Extent(), True

    def __init__(self, height, width, centre):
        self.height, self.width, self.centre = height, width, np.array(centre)
        self.coriolis = 2 * 7.292115e-5 * np.sin(np.radians(centre[1]))

    def velocity(self, time, points):
        away = -1e3 * Sphere().offset(points, self.centre)
        level = self.height * np.exp(-np.sum(away**2, axis=1) / (2e6 * self.width**2))
        rate = 9.80665 / self.coriolis * level / (1e3 * self.width) ** 2
        return 86.4 * rate[:, None] * away[:, ::-1] * [1, -1] + [0.0, -4.0]


@given(
    st.sampled_from([-0.3, 0.1]),
    st.floats(20, 120),
    st.sampled_from([(179.9, -35.0), (10.0, 20.0), (-40.0, 70.0)]),
    st.floats(0.3, 2),
)
def test_the_swirl_of_a_gaussian_eddy_in_a_current(height, width, centre, size):
    flow, sphere = SeaLevel(height, width, centre), Sphere()
    beside = sphere.move(np.array(centre), np.array([0.2, 0.1]) * width)
    sets = disc(size * width, beside, sphere, turns=-np.sign(height * centre[1]))
    (one,) = with_swirl(sets, flow).sets
    speed = 9.80665 * abs(height / flow.coriolis) / (1e3 * width * np.sqrt(np.e))
    assert one.swirl_speed == pytest.approx(86.4 * speed, rel=0.01)
    assert one.swirl_radius == pytest.approx(width, rel=0.01)
    assert one.amplitude == pytest.approx(abs(height), rel=0.02)
    assert one.rossby_number == pytest.approx(speed / abs(flow.coriolis * 1e3 * width), rel=0.02)
    assert one.nonlinearity == pytest.approx(86.4 * speed / 2, rel=0.01)


@pytest.mark.parametrize("west", [-3.0, 177.0, 300.0])
def test_a_model_has_an_amplitude_if_it_stores_its_sea_level(west):
    lon, lat = west + np.arange(0, 6, 0.1), np.arange(32, 38, 0.1)
    points = np.stack(np.meshgrid(lon, lat), axis=-1)
    centre = np.array([west + 3.2, 34.8])
    u, v = np.moveaxis(SeaLevel(0.2, 60, centre).velocity(0, points.reshape(-1, 2)) / 86.4, -1, 0)
    level = 1 + 0.5 * np.exp(-(Sphere().distance(centre, points) ** 2) / (2 * 60**2))
    data = xr.Dataset(coords={"lon": lon, "lat": lat})
    for name, values, unit in (("uo", u, "m/s"), ("vo", v, "m/s"), ("zos", level, "m")):
        data[name] = ("lat", "lon"), values.reshape(level.shape), {"units": unit}
    for dataset, amplitude in ((data, 0.5), (data.drop_vars("zos"), np.nan)):
        flow = coherent.make_flow("gridded", dataset=dataset, steady=True)
        sets = disc(50, flow.scene.geometry.wrap(centre), flow.scene.geometry, turns=-3)
        (one,) = with_swirl(sets, flow).sets
        assert one.amplitude == pytest.approx(amplitude, rel=0.03, nan_ok=True)


def test_a_plane_has_no_sea_level_and_a_solid_body_no_greatest_swirl():
    (one,) = with_swirl(disc(), Eddy(lambda _: 2.0)).sets
    assert (one.swirl_speed, one.swirl_radius) == pytest.approx((2 * np.exp(-0.5), 1), rel=0.01)
    assert np.isnan([one.amplitude, one.rossby_number]).all()
    solid = coherent.PythonFlow(lambda t, x, y: (-y, x))
    assert np.isnan(with_swirl(disc(), solid).sets[0].swirl_speed)
