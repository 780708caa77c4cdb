"""The default eddies of a sea, judged by closed forms and by flows that have none."""

import numpy as np
import pytest
import shapely
import xarray as xr
from scipy.optimize import brentq

import coherent
from coherent.config import registry
from coherent.config.load import load_config
from coherent.pipeline.pipeline import Pipeline
from tests.detectors.planes import NO_EDDY, Y, run_in_plane, vortex

pytestmark = pytest.mark.usefixtures("elsewhere")
SEA = {
    "flow": {"path": "builtin:dt_med_allsat_phy_l4_2005T2.nc"},
    "domain": {"x": [17, 22], "y": [32.5, 36], "shape": [60, 50]},
    "time": {"start": "2005-04-01", "duration": "30 days"},
    "report": {"figures": False},
}


def run(*arguments, **sets):
    return run_in_plane(*arguments, **{"use_features": False} | sets)


@pytest.mark.parametrize(("length", "second"), [(1.0, 1.0), (2e3, 5e3)])
def test_an_exact_vortex_reaches_to_half_a_turn_in_any_units(length, second):
    (eddy,) = run(*vortex(), 20, length, second, error=0).sets.sets
    assert eddy.radius / length == pytest.approx(np.sqrt(2 * np.log(20 / np.pi)), rel=0.04)
    np.testing.assert_allclose(eddy.centroids / length, 0, atol=0.15)
    assert eddy.area_low == eddy.area == eddy.area_high
    assert (eddy.check.rotation, eddy.check.verdict) == ("anticlockwise", "verified")
    # The water that makes a whole turn is a disc too.
    assert eddy.check.trapped == pytest.approx(np.log(10 / np.pi) / np.log(20 / np.pi), abs=0.07)
    assert eddy.check.strength == "weak"
    assert abs(eddy.check.coherency_index) < 0.02
    assert eddy.check.convexity_deficiency < 0.005


@pytest.mark.parametrize("speed", [0.1, 0.2])
def test_a_translating_eddy_carries_the_water_within_its_separatrix(speed):
    saddle = brentq(lambda y: y * np.exp(-(y**2) / 2) - speed, 1, 5)
    x, y = np.meshgrid(*[np.linspace(-4, 4, 801)] * 2)
    stream = np.exp(-(x**2 + y**2) / 2) + speed * y
    within = (stream > np.exp(-(saddle**2) / 2) + speed * saddle) & (y < saddle)
    duration, axis = 60, np.arange(-6, 18, 0.25)
    times = np.linspace(0, duration, 121)
    east, north = axis - speed * times[:, None, None], Y[None, :, :1]
    rate = np.exp(-(east**2 + north**2) / 2)
    fields = {"u": -rate * north, "v": rate * east}
    data = xr.Dataset(
        {name: (("time", "y", "x"), part, {"units": "1"}) for name, part in fields.items()},
        {"time": times, "x": axis, "y": Y[:, 0]},
    )
    config = {
        "flow": {"dataset": data, "interpolation": "cubic", "geometry": "plane"},
        "domain": {"x": [-4, 4], "y": [-4, 4], "shape": [40, 40]},
        "time": {"duration": duration},
        "sets": {"error": 0, "use_features": False},
        "report": {"figures": False},
    }
    (eddy,) = coherent.run(config, "out", cache=False).sets.sets
    assert eddy.area == pytest.approx(within.sum() * 0.01**2, rel=0.12)
    assert eddy.drift == pytest.approx(speed * duration, rel=0.05)
    assert eddy.check.strength == "strong"


def test_errors_shrink_an_eddy_and_large_ones_leave_none():
    u, v = vortex()
    exact, wrong = (run(u + 0.15, v, 30, error=e).sets.sets[0] for e in (0, "5 cm/s"))
    assert wrong.area_low < wrong.area < wrong.area_high
    assert wrong.area < exact.area
    with pytest.warns(coherent.CoherentWarning, match="No eddy holds its water"):
        result = run(u + 0.15, v, 30, error="1 m/s")
    assert not result.sets.sets
    assert any(one.check.fault.startswith("with errors") for one in result.sets.rejected)


@pytest.mark.parametrize("name", NO_EDDY)
def test_a_flow_with_no_eddy_has_no_sets(name, heard):
    assert not run(*NO_EDDY[name], 15, use_features=True).sets.sets
    assert any("no eddy" in warning.lower() for warning in heard.warnings)


def test_the_current_that_is_added_along_a_coast_makes_no_eddy(heard):
    """All streamlines of the data are straight, and run to and from the shore."""
    lon, lat = np.arange(10, 13.6, 0.125), np.arange(40, 44, 0.125)
    u = np.where(lon < 13, 0.2 * np.sin(2 * np.pi * lat[:, None]), np.nan)
    fields = {"u": u, "v": 0 * u}
    data = xr.Dataset(
        {name: (("lat", "lon"), part, {"units": "m/s"}) for name, part in fields.items()},
        {
            "lon": ("lon", lon, {"units": "degrees_east"}),
            "lat": ("lat", lat, {"units": "degrees_north"}),
        },
    ).expand_dims(time=np.datetime64("2020-01-01") + np.arange(11).astype("m8[D]"))
    config = {
        "flow": {"dataset": data},
        "domain": {"x": [11.8, 13.2], "y": [41, 43], "shape": [28, 40]},
        "time": {"duration": "10 days"},
        "report": {"figures": False},
    }
    assert not coherent.run(config, "out", cache=False).sets.sets
    tight = coherent.run(config | {"sets": {"type": "refined"}}, "out", cache=False).table
    assert len(tight)
    assert (tight.verdict == "unverified").all()


def test_a_part_of_the_mediterranean():
    result = coherent.run(SEA, "out")
    table, sets = result.table, result.sets
    assert (sets.detector, result.summary["constants"]["ensemble"]["error"]["time"]) == (
        "trapped",
        7,
    )
    assert "error: 2 cm/s" in result.config
    assert len(table) >= 3
    assert (table.verdict == "verified").all()
    assert (table.held >= 0.7).all()
    assert ((table.area_low <= table.area) & (table.area <= table.area_high)).all()
    assert table.strength.is_monotonic_increasing
    shapes = [shapely.Polygon(one.outlines[0][0]) for one in sets.sets]
    assert shapely.union_all(shapes).area == pytest.approx(sum(shape.area for shape in shapes))
    rejected = np.genfromtxt(result.folder / "rejected.csv", delimiter=",", max_rows=1, dtype=str)
    assert {"lon_initial", "lat_initial", "fault"} <= set(rejected)
    assert all(one.check.fault and np.isfinite(one.centroids[0]).all() for one in sets.rejected)
    # The run's own outlines, from its own files, get the same figures as anyone's would.
    for file in ("sets.geojson", "outlines.csv"):
        again = coherent.verify_outlines(result.folder / file, result)
        np.testing.assert_allclose(again.held, table.held, atol=0.05)
        np.testing.assert_allclose(again.area, table.area, rtol=1e-3)


def test_python_finds_them_as_a_run_does():
    flow = coherent.make_flow("double_gyre", epsilon=0.0)
    points = coherent.regular_grid(flow.scene.geometry, flow.extent.bounds, (40, 20))
    operator = coherent.dynamic_laplacian(coherent.advect(flow, points, [0, 5]))
    features = coherent.find_features(coherent.solve(operator, 4), r=2, k=2)
    gyres = coherent.find_sets(features, method="trapped", flow=flow, error=0.01).sets
    np.testing.assert_allclose(sorted(one.centroids[0, 0] for one in gyres), [0.5, 1.5], atol=0.1)
    with pytest.raises(coherent.InputError, match="has no units"):
        coherent.find_sets(features, method="trapped", flow=flow, error="2 cm/s")


@pytest.mark.parametrize(
    ("error", "message"),
    [
        ("-2 cm/s", "cannot be negative"),
        (-1, "cannot be negative"),
        (0.02, "Say in which unit"),
        ("2 kg", "no unit of speed"),
        ("large", "not a speed"),
    ],
)
def test_a_wrong_error_is_refused_by_its_key(error, message):
    with pytest.raises(coherent.InputError, match=f"sets.error: .*{message}"):
        coherent.run(SEA | {"sets": {"error": error}}, "out")


def test_a_plug_in_of_an_earlier_release_keeps_the_name(monkeypatch):
    monkeypatch.setitem(registry._types, "sets", registry.registered("sets"))
    ours = registry.look_up("sets", "trapped")

    @coherent.register("sets", "trapped")
    def theirs(settings, run):
        """As in the example of version 0.2."""

    assert registry.look_up("sets", "trapped").function is theirs
    chosen = Pipeline(load_config(SEA), None).config
    assert (chosen.types["sets"], chosen.stage_type("sets")) == ("coherent.trapped", ours)
