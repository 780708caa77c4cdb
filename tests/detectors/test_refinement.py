"""Refined outlines, judged by closed forms and by a plain measurement of their own."""

from functools import partial

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

import coherent
from coherent.detectors.refined import rings
from tests.detectors.planes import NO_EDDY, run_in_plane, vortex

pytestmark = pytest.mark.usefixtures("elsewhere")
run = partial(run_in_plane, type="refined")


def perimeter_ratio(flow, found, times):
    geometry, rim = flow.scene.geometry, shapely.LineString(found.outlines[0][0])
    points = shapely.get_coordinates(rim.interpolate(np.linspace(0, 1, 1501), normalized=True))
    paths = coherent.advect(flow, points, times, rtol=1e-8).positions
    area = shapely.Polygon(geometry.offset(points[0], points)).area
    return geometry.distance(paths[:, 1:], paths[:, :-1]).sum(1).max() / np.sqrt(4 * np.pi * area)


@pytest.mark.parametrize(("length", "second"), [(1.0, 1.0), (1e-3, 0.1), (2e3, 5e3)])
def test_one_vortex_is_one_set_that_reaches_to_half_a_turn(length, second):
    (found,) = run(*vortex(), 20, length, second).sets.sets
    half_turn = np.sqrt(2 * np.log(20 / np.pi))
    assert 0.95 * half_turn < found.radius / length < 1.02 * half_turn
    np.testing.assert_allclose(found.centroids / length, 0, atol=0.1)


def test_a_vortex_in_a_current_keeps_to_its_separatrix():
    """Of a vortex that is held in a stream, only the water within the saddle's loop stays."""
    speed = 0.15
    saddle = brentq(lambda y: y * np.exp(-(y**2) / 2) - speed, 1, 5)
    x, y = np.meshgrid(*[np.linspace(-4, 4, 801)] * 2)
    stream = np.exp(-(x**2 + y**2) / 2) + speed * y
    trapped = (stream > np.exp(-(saddle**2) / 2) + speed * saddle) & (y < saddle)
    u, v = vortex()
    (found,) = run(u + speed, v, 30, use_features=False).sets.sets
    assert 0.8 < found.area / (trapped.sum() * 0.01**2) < 1.25


def test_the_limits_are_settings():
    fields = vortex(-2, 0) + vortex(2, 0, -1)
    usual = run(*fields, 20, use_features=False)
    assert usual.spectrum is None
    assert sorted(usual.table.rotation) == ["anticlockwise", "clockwise"]
    for change in ({"max_perimeter_ratio": 1.1}, {"min_turns": 2}):
        stricter = run(*fields, 20, use_features=False, **change).table
        assert len(stricter) == 2
        assert stricter.area.max() < usual.table.area.min()
        assert stricter.perimeter_ratio.max() <= change.get("max_perimeter_ratio", 2)
        assert stricter.turns.abs().min() >= change.get("min_turns", 0.5)


@pytest.mark.parametrize("name", NO_EDDY)
def test_a_flow_with_no_eddy_has_no_sets(name):
    with pytest.warns(coherent.CoherentWarning) as said:
        assert not run(*NO_EDDY[name], 15).sets.sets
    assert any("There may be no eddy here" in str(one.message) for one in said)


@pytest.mark.slow
def test_a_part_of_the_mediterranean_holds_its_water():
    sea = {"path": "builtin:dt_med_allsat_phy_l4_2005T2.nc"}
    domain = {"x": [3, 8], "y": [37, 39.5], "shape": [80, 50]}
    time = {"start": "2005-04-01", "duration": "30 days"}
    config = {"flow": sea, "domain": domain, "time": time, "report": {"figures": False}}
    config["sets"] = {"type": "refined"}
    result, flow = coherent.run(config, "out"), coherent.make_flow("gridded", **sea)
    found, starts = result.sets.sets, result.trajectories.positions[0]
    assert sum(one.area for one in found) > 2500
    shapes = [shapely.Polygon(one.outlines[0][0]).buffer(0) for one in found]
    assert shapely.union_all(shapes).area == pytest.approx(sum(s.area for s in shapes), rel=1e-3)
    for one, shape in zip(found, shapes, strict=True):
        assert perimeter_ratio(flow, one, result.sets.times) < 2.05
        assert shapely.box(3, 37, 8, 39.5).contains(shapely.Point(one.centroids[0]))
        assert (shapely.contains_xy(shape, *starts.T) != (result.sets.labels == one.id)).sum() <= 1


def test_python_refines_as_a_run_does():
    flow = coherent.make_flow("double_gyre", epsilon=0.0)
    points = coherent.regular_grid(flow.scene.geometry, flow.extent.bounds, (40, 20))
    operator = coherent.dynamic_laplacian(coherent.advect(flow, points, [0, 5]))
    features = coherent.find_features(coherent.solve(operator, 4), r=2, k=2)
    found = coherent.find_sets(features, method="refined", flow=flow).sets
    np.testing.assert_allclose(sorted(one.centroids[0, 0] for one in found), [0.5, 1.5], atol=0.05)
    with pytest.raises(coherent.InputError, match="needs a two-dimensional velocity field"):
        coherent.find_sets(features, method="refined")


@given(st.floats(0.2, 5), st.lists(st.floats(0, 100), min_size=1, max_size=5))
def test_a_spline_through_an_ellipse_stays_on_it(width, places):
    def ellipse(numbers):
        angles = np.array([numbers]) * 2 * np.pi / 48
        return np.stack([width * np.cos(angles), np.sin(angles)], axis=-1)

    found = rings.spline_points(ellipse(range(48)), np.array([places]))
    np.testing.assert_allclose(found, ellipse(places), atol=1e-5)
