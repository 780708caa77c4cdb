from functools import partial

import numpy as np
import pytest

from benchmarks.coasts import mediterranean, seeded
from coherent.flows.gridded import GriddedFlow
from coherent.geometry.spaces import Box
from coherent.trajectories.advect import advect
from coherent.trajectories.base import Status
from coherent.trajectories.deformation import flow_gradient
from tests.flows.grids import sampled

AXES = [np.arange(-30, 31.0)] * 2
UPSTREAM = np.stack([np.full(40, -12.0), np.linspace(-3, 3, 40)], -1)


def island(radius, **options):
    """A uniform current that takes no notice of a round island."""
    return sampled(
        lambda t, x, y: (np.where(np.hypot(x, y) < radius, np.nan, 1), 0), AXES, **options
    )


@pytest.mark.parametrize("interpolation", ["linear", "cubic"])
@pytest.mark.parametrize("radius", [0.5, 4])
def test_tracers_are_turned_round_an_island(interpolation, radius):
    flow = island(radius, interpolation=interpolation)
    found = advect(flow, UPSTREAM, np.linspace(0, 35, 141))
    assert not found.status.any()
    assert np.hypot(*found.positions.T).min() > 0.6 * radius
    assert (found.positions[-1, :, 0] > radius).mean() > 0.9


def test_they_are_hardly_squeezed_on_the_way():
    carry = partial(advect, island(2, interpolation="cubic"), rtol=1e-9)
    gradient = flow_gradient(carry, Box(), UPSTREAM, np.array([0, 12.0]))[-1]
    np.testing.assert_allclose(np.linalg.det(gradient), 1, atol=0.2)


def test_the_plain_method_beaches_them():
    found = advect(island(4, coast="no_slip"), UPSTREAM, [0, 5, 20])
    assert (found.status == Status.BEACHED).all()
    assert np.isfinite(found.positions[1]).all()
    assert np.isnan(found.positions[2]).all()


@pytest.mark.parametrize("coast", ["deflect", "free_slip", "no_slip"])
def test_land_is_no_place_to_start_and_the_open_sea_is_unchanged(coast):
    found = advect(island(4, coast=coast), [[0, 0], [3, 0], [-10, 6.5]], [0, 20])
    assert found.status.tolist() == [Status.BEACHED, Status.BEACHED, Status.ACTIVE]
    assert np.isnan(found.positions[:, :2]).all()
    np.testing.assert_allclose(found.positions[-1, 2], [10, 6.5])


def test_no_tracer_is_seeded_where_it_would_be_lost_at_once():
    bay = sampled(lambda t, x, y: (np.where((x < 0) | (y < 0), np.nan, 1), 1), AXES)
    points = np.random.default_rng(0).uniform(-1, 1, (2000, 2))
    assert advect(bay, points[~bay.scene.on_land(points)], [0]).status.any()
    assert not advect(bay, points[bay.seedable(points)], [0]).status.any()
    assert bay.seedable(points).mean() == pytest.approx(9 / 16, abs=0.05)


def test_free_slip_keeps_the_flow_along_a_wall_and_stops_the_flow_through_it():
    flow = sampled(lambda t, x, y: (np.where(y < 0, np.nan, 2), -1), AXES, coast="free_slip")
    np.testing.assert_allclose(flow.velocity(0, np.array([[0, -0.5]])), [[2, 0]], atol=1e-9)


def test_deflection_keeps_the_transport_along_a_wall():
    flow = sampled(lambda t, x, y: (np.where(y < 0, np.nan, 2), 0), AXES)
    y = np.linspace(-0.5, 2.5, 301)
    u, v = flow.velocity(0, np.stack([0 * y, y], -1)).T
    assert np.trapezoid(u, y) == pytest.approx(6, rel=1e-3)
    np.testing.assert_allclose(v, 0, atol=1e-6)


def test_the_region_hardly_matters_and_earlier_calls_not_at_all():
    def current(t, x, y):
        return np.where(y < 5 * np.sin(x / 7) + 20, np.nan, 1), -0.3 * np.sin(x / 11)

    axes, near = [np.arange(400.0)] * 2, np.array([[200, 27.0], [205, 23.0]])
    alone = advect(sampled(current, axes), near, [0, 10]).positions
    flow = sampled(current, axes)
    among = advect(flow, np.r_[near, [[0, 399], [399, 399]]], [0, 10]).positions[:, :2]
    np.testing.assert_allclose(among, alone, atol=0.02)
    np.testing.assert_array_equal(advect(flow, near, [0, 10]).positions, alone)


def test_few_mediterranean_tracers_beach():
    fields = mediterranean()
    points = seeded(fields, 0.3)

    def beached(**options):
        return advect(GriddedFlow(fields, **options), points, [0, 30]).status.astype(bool).mean()

    assert beached(coast="no_slip", interpolation="linear") > 0.15
    assert beached() < 0.005
