import io
import shutil

import netCDF4
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from typer.testing import CliRunner

import coherent
from coherent import Clock, CoherentWarning, InputError
from coherent.cli.app import app
from coherent.core.notices import Silence, listening
from coherent.readers.metadata.instants import on_clock
from coherent.studies.sweeps import reports
from tests.results.test_stored_runs import STORED
from tests.studies.drifting import CENSUS, config, sea_level

START = 18262.0  # 1 January 2020


@pytest.fixture(scope="module")
def census(tmp_path_factory):
    folder = tmp_path_factory.mktemp("census")
    sea_level(range(12)).to_netcdf(folder / "sea.nc")
    with listening(Silence()), pytest.MonkeyPatch.context() as patch:
        patch.setattr(reports, "write_reports", lambda *_: None)
        return coherent.sweep(config(folder / "sea.nc", sweep=CENSUS), folder / "out")


@pytest.fixture(scope="module")
def run(census):
    return census.member("time.start=2020-01-01")


@pytest.fixture(scope="module")
def floats(census, run):
    """Released just inside and just outside the outline, which is material: none can cross it."""
    (found,) = run.sets.sets
    ring = found.outlines[0][0]
    offsets = ring[:: len(ring) // 12] - found.centroids[0]
    points = found.centroids[0] + np.vstack([0.97 * offsets, 1.03 * offsets])
    flow = coherent.make_flow("gridded", path=str(census.folder.parent / "sea.nc"))
    days = np.array([0, 0.75, 2, 3, 5.25, 8])
    lon, lat = coherent.advect(flow, points, START + days).positions.T
    time = np.datetime64("2020-01-01", "ns") + (24 * days).astype("m8[h]")
    dims, inside = ("trajectory", "time"), np.repeat([1, 0], len(offsets))
    coordinates = {"lon": (dims, (lon + 180) % 360 - 180), "lat": (dims, lat), "time": time}
    return xr.Dataset({"truth": (dims, np.tile(inside[:, None], len(days)))}, coordinates)


def invoke(*arguments):
    return CliRunner().invoke(app, [str(one) for one in arguments])


def locate(*arguments):
    outcome = invoke("locate", *arguments)
    assert outcome.exit_code == 0, outcome.stderr
    return pd.read_csv(io.StringIO(outcome.stdout))


def test_floats_stay_on_their_side_of_the_outline_between_stored_times(run, floats, tmp_path):
    floats.to_netcdf(tmp_path / "floats.nc")
    table = locate(run.folder, tmp_path / "floats.nc")
    np.testing.assert_array_equal(table["status"] == "inside", floats["truth"].values.ravel())
    assert set(table["outline"].dropna()) == {"stored", "carried"}
    np.testing.assert_array_equal(run.mask(floats["truth"]), floats["truth"])


def test_without_its_data_a_run_says_what_is_approximated(run, floats, tmp_path):
    copy = shutil.copytree(run.folder, tmp_path / "copy")
    (copy / "config.yaml").write_text(run.config.replace("sea.nc", "gone.nc"))
    with pytest.warns(CoherentWarning, match="shifted.*cannot be opened"):
        coherent.load(copy).mask(floats)
    stored = floats["truth"].isel(time=[0, 2, 5])
    np.testing.assert_array_equal(coherent.load(copy).mask(stored), stored)

    sea_level(range(0, 12, 2)).to_netcdf(tmp_path / "other.nc")
    text = run.config.replace(str(run.folder.parents[2] / "sea.nc"), str(tmp_path / "other.nc"))
    (copy / "config.yaml").write_text(text)
    with pytest.warns(CoherentWarning, match="data have changed"):
        coherent.load(copy).mask(floats)


def test_a_table_keeps_its_rows_and_its_own_columns(census, tmp_path):
    centre = census.paths.iloc[0]
    (tmp_path / "stations.csv").write_text(
        "id,date,lat,lon,status,t90\n"
        f"007,2020-01-01,{centre.lat + 0.1},{centre.lon - 360},=1+1,-1.50\n"
        ",2020-01-02 12:00,33.6,178.1,b,2\nc,2020-01-02,10,10,c,3\n"
        "d,2021-01-01,35,180,d,4\ne,2020-01-02,,,e,5\n"
    )
    out = tmp_path / "found.csv"
    for _ in range(2):
        assert (
            invoke("locate", census.folder, tmp_path / "stations.csv", "--out", out).exit_code == 0
        )
    assert out.read_text().splitlines()[1].startswith("007,'=1+1,-1.50,2020-01-01T00:00:00,")
    table = pd.read_csv(out)
    assert table["status"].tolist() == ["inside", "outside", *["not covered"] * 2, "missing"]
    assert (table["track"][0], table["rotation"][0]) == (1, "anticyclone")
    assert table["distance"][0] == pytest.approx(11.12, abs=0.01)


@pytest.mark.parametrize(
    ("text", "more", "message"),
    [
        ("time,lon,lat\n1999-01-01,180,35\n", [], "known from 2020-01-01 to 2020-01-12"),
        ("time,lon,lat\n3.5,180,35\n", [], "flow.time_units"),
        ("time,x (km),y (km)\n2020-01-02,180,35\n", [], "lengths on a plane"),
        ("time,lon,lat\n2020-01-02,180,35\n", ["--set", "flow.tim=a"], "flow.time"),
        ("time,lon,lat\n2020-01-02,180,35\n", ["--out", "in.csv"], "overwritten"),
        ("time,lon,lat\n2020-01-02,180,35\n", ["--series", "2"], "Choose a series"),
    ],
)
def test_what_cannot_be_located_is_refused(census, elsewhere, tmp_path, text, more, message):
    (tmp_path / "in.csv").write_text(text)
    outcome = invoke("locate", census.folder, "in.csv", *more)
    assert (outcome.exit_code, (tmp_path / "in.csv").read_text()) == (2, text)
    assert message in outcome.stderr


def test_a_mask_fits_the_users_grid_and_has_the_sets_area(census, run):
    axes = {"longitude": np.arange(-183, -177, 0.02), "latitude": np.arange(37, 33, -0.02)}
    axes["t"] = np.array(["2020-01-01", "2020-01-02T06", "2021-01-01"], "M8[ns]")
    field = xr.DataArray(np.zeros([len(axis) for axis in axes.values()]), axes)
    with pytest.warns(CoherentWarning, match="1 of the 3 times"):
        mask = census.mask(field)
    xr.align(mask, field, join="exact")
    assert (mask.dims, mask.name) == (field.dims, "track")
    cell = (0.02 * 111.195) ** 2 * np.cos(np.radians(mask["latitude"]))
    areas = ((mask == 1) * cell).sum(["longitude", "latitude"])
    np.testing.assert_allclose(areas, run.sets.sets[0].area * np.array([1, 1, 0]), rtol=0.02)
    assert (mask[..., 2] == -1).all()
    assert run.mask(x=[170, 178.1, 180.3], y=35, time="2020-01-01").values.tolist() == [-1, 0, 1]
    with pytest.raises(InputError, match="no time"):
        run.mask(field.isel(t=0, drop=True))


def test_a_released_sweep_has_a_mask():
    sweep = coherent.load_sweep(STORED)
    first = sweep.sets
    x, y = (xr.DataArray(first[f"{axis}_initial"].values, dims="set") for axis in "xy")
    assert sweep.mask(x=x, y=y, time=0).values.tolist() == first["track"].tolist()
    with pytest.raises(InputError, match="earlier release"):
        _ = sweep.paths


def test_dates_keep_their_day_in_another_calendar():
    times = on_clock(START + np.array([0.5, 59, 60]), Clock.dated(), Clock.dated("noleap"), "")
    np.testing.assert_array_equal(times, 50 * 365 + np.array([0.5, np.nan, 59]))


@pytest.mark.parametrize("kind", ["census", "run"])
def test_the_atlas_has_the_names_and_units_of_py_eddy_tracker(kind, request, tmp_path):
    result = request.getfixturevalue(kind)
    assert invoke("export", result.folder, "--out", tmp_path).exit_code == 0
    with netCDF4.Dataset(tmp_path / "Cyclonic.nc") as empty:
        assert (empty.title, empty.rotation_type, len(empty["time"])) == ("Cyclonic", -1, 0)
    atlas = xr.load_dataset(tmp_path / "Anticyclonic.nc", decode_times=False)
    assert (atlas.rotation_type, atlas["time"][0], set(atlas["track"].values)) == (1, 25567, {1})
    assert atlas["observation_number"].values.tolist() == list(range(atlas.sizes["obs"]))
    rings = np.stack([atlas[f"effective_contour_{x}itude"] for x in ("long", "lat")], axis=-1)
    shapes = shapely.polygons(rings)
    assert shapely.contains_xy(shapes, atlas["longitude"], atlas["latitude"]).all()
    degree = 111_195**2 * np.cos(np.radians(35))
    np.testing.assert_allclose(shapely.area(shapes) * degree, atlas["effective_area"], rtol=0.03)


def test_a_plane_has_no_atlas(tmp_path):
    outcome = invoke("export", STORED, "--out", tmp_path)
    assert (outcome.exit_code, list(tmp_path.iterdir())) == (2, [])
