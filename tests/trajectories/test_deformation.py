from functools import partial

import numpy as np
import pytest

from coherent.flows.analytic import BickleyJet
from coherent.flows.user import PythonFlow
from coherent.geometry.scene import Scene
from coherent.geometry.spaces import Box, Sphere
from coherent.trajectories.advect import advect
from coherent.trajectories.deformation import flow_gradient, ftle
from tests.flows.grids import rotation_over_the_poles, sampled

POINTS = np.random.default_rng(0).uniform(0, 1, (30, 2))


def test_a_shear_across_a_seam():
    cylinder = Box(((0, 1), None))
    carry = partial(advect, PythonFlow(lambda t, x, y: (y, 0), scene=Scene(cylinder)))
    gradient = flow_gradient(carry, cylinder, np.r_[POINTS, [[0, 0]]], np.array([0, 3.0]))
    np.testing.assert_allclose(gradient[0] - np.eye(2), 0, atol=1e-9)
    np.testing.assert_allclose(gradient[1] - [[1, 3], [0, 1]], 0, atol=1e-8)


@pytest.mark.parametrize(("end", "exponent"), [(2.0, 0.7), (-2.0, 0.3)])
def test_a_saddle_has_its_own_exponents(end, exponent):
    carry = partial(advect, PythonFlow(lambda t, x, y: (0.7 * x, -0.3 * y)))
    np.testing.assert_allclose(ftle(carry, Box(), POINTS, np.array([0, end])), exponent, rtol=1e-3)


def test_a_turning_sphere_is_not_deformed():
    carry = partial(advect, PythonFlow(rotation_over_the_poles, scene=Scene(Sphere())), rtol=1e-8)
    gradient = flow_gradient(carry, Sphere(), POINTS * (360, 80), np.array([0, 0.3]))[-1]
    np.testing.assert_allclose(gradient @ gradient.swapaxes(1, 2) - np.eye(2), 0, atol=1e-3)


def test_the_jet_preserves_area():
    jet = BickleyJet()
    carry = partial(advect, jet, rtol=1e-9)
    gradient = flow_gradient(carry, jet.scene.geometry, POINTS * (20, 3), np.array([0, 2.0]))
    np.testing.assert_allclose(np.linalg.det(gradient), 1, atol=1e-3)


def test_differences_are_one_sided_on_the_edge_of_the_data_and_nan_beyond():
    flow = sampled(lambda t, x, y: (-x, -y), [np.linspace(-1, 1, 5)] * 2)
    points, times = np.array([[1.0, 1.0], [2.0, 0.0]]), np.array([0, 1.0])
    gradient = flow_gradient(partial(advect, flow), Box(), points, times, step=0.01)[-1]
    np.testing.assert_allclose(gradient[0], np.eye(2) / np.e, atol=1e-4)
    assert np.isnan(gradient[1]).all()
