"""The errors of the ensemble, and its carrying against a plain integration."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import coherent
from coherent.flows.errors import ErrorField, ErrorSize
from coherent.verify.constants import ENSEMBLE
from coherent.verify.ensemble import Ensemble
from coherent.verify.error_size import error_size

SIZE = ErrorSize(speed=2.0, length=40.0, time=7.0)
SPACES = {
    "plane": (coherent.Box(), [[4e6, 5e6], [4.001e6, 5.001e6]]),
    "torus": (coherent.Box(((0, 900), (0, 700))), [[0, 0], [900, 700]]),
    "sphere": (coherent.Sphere(), [[170, 60], [200, 85]]),
}


@pytest.mark.parametrize("name", SPACES)
def test_an_error_has_its_size_along_each_axis(name):
    geometry, corners = SPACES[name]
    points = np.random.default_rng(0).uniform(*corners, (500, 2))
    fields = [ErrorField(SIZE, geometry, seed, ENSEMBLE.waves) for seed in range(40)]
    velocity = np.concatenate([field.velocity(3.0, points) for field in fields])
    np.testing.assert_allclose(np.sqrt(np.mean(velocity**2, axis=0)), SIZE.speed, rtol=0.06)


@given(st.sampled_from(sorted(SPACES)), st.integers(0, 1000), st.floats(0.1, 0.9))
def test_as_much_leaves_a_circle_as_enters_it(name, seed, place):
    geometry, (lower, upper) = SPACES[name]
    centre = np.add(lower, place * np.subtract(upper, lower))
    angles = np.linspace(0, 2 * np.pi, 400, endpoint=False)
    ring = geometry.move(centre, 60 * np.column_stack([np.cos(angles), np.sin(angles)]))
    along = geometry.offset(ring, np.roll(ring, -1, 0)) - geometry.offset(ring, np.roll(ring, 1, 0))
    u, v = ErrorField(SIZE, geometry, seed, ENSEMBLE.waves).velocity(0.0, ring).T
    outward = u * along[:, 1] - v * along[:, 0]
    assert abs(outward.sum()) < 1e-3 * np.abs(outward).sum()


@pytest.mark.parametrize(("name", "shift"), [("torus", [900, -700]), ("sphere", [360, 0])])
def test_an_error_has_no_seam(name, shift):
    geometry, corners = SPACES[name]
    field, points = ErrorField(SIZE, geometry, 1, 32), np.linspace(*corners, 50)
    np.testing.assert_allclose(
        field.velocity(0, points + shift), field.velocity(0, points), atol=1e-2
    )
    # The wrapping of the coordinates must not hide a jump.
    edges = np.array([[-1e-6, 70.0], [1e-6, 70.0]])
    np.testing.assert_allclose(*field.velocity(0, edges), atol=1e-2)


def spin(t, x, y):
    return -y, x


def test_members_go_where_a_plain_integration_of_their_flow_goes():
    flow = coherent.PythonFlow(spin, {}, coherent.Scene(), coherent.Extent())
    size, start = ErrorSize(0.05, 1.0, 3.0), np.random.default_rng(0).uniform(-1, 1, (9, 2))
    fates = Ensemble(flow, size).follow(start[None], np.array([0.0, 5.0]), range(2))
    for seed in range(2):
        error = ErrorField(size, flow.scene.geometry, seed, ENSEMBLE.waves)

        def rate(t, flat, error=error):
            points = flat.reshape(-1, 2)
            return (flow.velocity(t, points) + error.velocity(t, points)).ravel()

        end = solve_ivp(rate, (0, 5), start.ravel(), rtol=1e-6).y[:, -1].reshape(-1, 2)
        exact = coherent.advect(flow, start, [0, 5]).positions[-1]
        wanted, unmoved = (points - np.median(points, axis=0) for points in (end, exact))
        assert np.abs(fates.last[seed, 0] - wanted).max() < np.abs(unmoved - wanted).max() / 4


@pytest.mark.parametrize("end", [10.0, -10.0])
def test_turns_are_counted_forward_in_time(end):
    flow = coherent.PythonFlow(spin, {}, coherent.Scene(), coherent.Extent())
    square = np.array([[[1.0, 0], [0, 1], [-1, 0], [0, -1]]])
    fates = Ensemble(flow, ErrorSize(0, 1, 1)).follow(square, np.array([0, end]), None)
    np.testing.assert_allclose(fates.turns, 10 / (2 * np.pi), rtol=1e-3)
    np.testing.assert_allclose(fates.farthest, 1, rtol=1e-3)


def test_the_usual_error_of_altimetry_and_of_a_formula():
    sea = coherent.make_flow("gridded", path="builtin:dt_med_allsat_phy_l4_2005T2.nc")
    size = error_size(sea, sea.extent.bounds, sea.extent.times[0])
    assert (size.speed, size.length, size.time) == pytest.approx((1.728, 3 * 111.195 / 8, 7), 1e-3)
    gyre = coherent.make_flow("double_gyre")
    assert error_size(gyre, gyre.extent.bounds, 0.0).speed == 0
