import numba
import numpy as np
import pytest

from coherent.flows import elementary
from coherent.flows.analytic import ABCFlow, BickleyJet, DoubleGyre, StandardMap
from coherent.trajectories.advect import advect


def bickley_stream(t, x, y):
    speed, width, k = 62.66 * 0.0864, 1.77, np.array([2, 4, 6]) / 6.371
    phases = k * (x[:, None] - speed * np.array([0.1446, 0.205, 0.461]) * t)
    waves = np.cos(phases) @ [0.0075, 0.15, 0.3]
    return speed * width * (waves / np.cosh(y / width) ** 2 - np.tanh(y / width))


def gyre_stream(t, x, y):
    sway = 0.25 * np.sin(2 * np.pi * t)
    return 0.25 * np.sin(np.pi * (sway * x**2 + (1 - 2 * sway) * x)) * np.sin(np.pi * y)


@pytest.mark.parametrize(
    ("flow", "stream"), [(BickleyJet(), bickley_stream), (DoubleGyre(), gyre_stream)]
)
def test_the_velocity_is_the_curl_of_the_stream_function(flow, stream):
    points = np.random.default_rng(0).uniform(-4, 4, (200, 2))
    x, y, step = *points.T, 1e-30j  # the complex step differentiates exactly
    curl = np.stack([-stream(7.3, x, y + step).imag, stream(7.3, x + step, y).imag], -1) / 1e-30
    np.testing.assert_allclose(flow.velocity(7.3, points), curl, atol=1e-10)


def test_the_abc_flow_is_its_own_curl():
    flow, points = ABCFlow(), np.random.default_rng(0).uniform(0, 7, (20, 3))
    d = [
        (flow.velocity(0, points + h) - flow.velocity(0, points - h)).T / 2e-4
        for h in 1e-4 * np.eye(3)
    ]
    curl = np.stack([d[1][2] - d[2][1], d[2][0] - d[0][2], d[0][1] - d[1][0]], -1)
    np.testing.assert_allclose(curl, flow.velocity(0, points), atol=1e-6)
    np.testing.assert_allclose(flow.velocity(0, np.zeros((1, 3))), [[1, 3**0.5, 2**0.5]])


def test_the_polynomials_match_the_library():
    evaluate = numba.njit(lambda x: (*elementary.sincos(x), elementary.tanh(x)))
    x = np.concatenate([np.linspace(-30, 30, 2001), [1e3, -1e3, np.nan]])
    expected = np.stack([np.sin(x), np.cos(x), np.tanh(x)], -1)
    np.testing.assert_allclose([evaluate(value) for value in x], expected, rtol=0, atol=2e-12)


def test_the_standard_map_iterates_and_inverts():
    flow = StandardMap(kick=1.0)
    there = advect(flow, [[np.pi / 2, 5.0]], [0, 1, 4])
    np.testing.assert_allclose(there.positions[1], [[6 - 1.5 * np.pi, 6]])
    back = advect(flow, there.positions[-1], [4, 0])
    np.testing.assert_allclose(back.positions[-1], there.positions[0])
