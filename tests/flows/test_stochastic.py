import numpy as np
import pytest

from coherent.flows.analytic import DoubleGyre, StandardMap
from coherent.flows.stochastic import StochasticFlow
from coherent.flows.user import PythonFlow
from coherent.geometry.scene import Scene
from coherent.geometry.spaces import Sphere
from coherent.trajectories.advect import advect
from tests.flows.grids import sampled


def test_a_point_release_spreads_as_an_ornstein_uhlenbeck_process():
    flow = StochasticFlow(PythonFlow(lambda t, x, y: (-x, 1)), 0.3, step=0.1)
    ends = advect(flow, np.zeros((8000, 2)), [0, 1, 2]).positions[-1]
    np.testing.assert_allclose(ends.mean(axis=0), [0, 2], atol=0.04)
    np.testing.assert_allclose(np.cov(ends.T), np.diag([0.3 * (1 - np.exp(-4)), 1.2]), 0.05, 0.02)


def test_diffusion_on_the_sphere_is_in_kilometres():
    flow = StochasticFlow(PythonFlow(lambda t, x, y: (0, 0), scene=Scene(Sphere())), 50, step=1)
    start = np.tile([179.9, 70], (4000, 1))
    offsets = Sphere().offset(start, advect(flow, start, [0, 4]).positions[-1])
    np.testing.assert_allclose(offsets.var(axis=0), 400, rtol=0.08)


def test_a_path_depends_on_the_seed_and_not_on_other_tracers():
    points = np.random.default_rng(0).uniform(0, 1, (50, 2))

    def ends(points, seed):
        flow = StochasticFlow(DoubleGyre(), 1e-3, step=0.1, seed=seed)
        return advect(flow, points, [0, 1]).positions[-1]

    np.testing.assert_array_equal(ends(points, 1)[::-3], ends(points[::-3], 1))
    assert (ends(points, 1) != ends(points, 2)).all()


def test_walls_hold_and_a_uniform_density_stays_uniform():
    points = np.random.default_rng(0).uniform(0, (2, 1), (8000, 2))
    ends = advect(StochasticFlow(DoubleGyre(), 0.05, step=0.1), points, [0, 2]).positions[-1]
    counts = np.histogram(ends[:, 1], 10, (0, 1))[0]
    assert counts.sum() == 8000
    np.testing.assert_allclose(counts, 800, rtol=0.12)


def test_no_tracer_is_kicked_ashore():
    sea = sampled(lambda t, x, y: (np.where(x > 20, np.nan, 0), 0), [np.arange(40.0)] * 2, (0, 9))
    found = advect(StochasticFlow(sea, 0.5, step=0.5), np.full((300, 2), 19.0), [0, 5])
    assert not found.status.any()
    assert found.positions[-1, :, 0].max() < 20.7


def test_a_map_is_kicked_after_each_iterate():
    flow = StochasticFlow(StandardMap(kick=0), 1e-4)
    ends = advect(flow, np.full((4000, 2), 0.5), [0, 3]).positions[-1]
    assert ends[:, 1].var() == pytest.approx(6e-4, rel=0.08)
    assert ends[:, 0].var() == pytest.approx(2e-4 * (3 + 4 + 1), rel=0.08)
