"""Locating, composites and the atlas from Python, on eddies whose truth is known."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import coherent
from coherent import Box, CoherentWarning, InputError, Trajectories
from coherent.core.notices import Silence, listening
from coherent.curves.interior import contains, points_inside
from coherent.pipeline import fingerprints
from coherent.sets.centres import Centres
from coherent.studies.sweeps import reports
from coherent.trajectories.own_times import carry_to
from tests.report.discs import DEGREE, SPHERE, disc, window
from tests.studies.drifting import CENSUS, config, sea_level

START = 18262.0  # 1 January 2020
DATA = sea_level(range(12))


def in_memory(data, **more):
    return config("", **{"flow": {"dataset": data}, "sets": {"use_features": False}} | more)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    with listening(Silence()):
        return coherent.run(in_memory(DATA), tmp_path_factory.mktemp("run"))


@pytest.fixture(scope="module")
def floats(run):
    """Each fix has its own time. A float that starts in the outline stays in it."""
    random, (one,) = np.random.default_rng(0), run.sets.sets
    geometry = run.scene.geometry
    points = geometry.move(one.centroids[0], one.radius * random.uniform(-1.2, 1.2, (3000, 2)))
    days = np.append(0, np.sort(random.uniform(0, 8, 300)))
    paths = coherent.advect(coherent.make_flow("gridded", dataset=DATA), points, START + days)
    when = random.integers(1, len(days), len(points))
    lon, lat = paths.positions[when, np.arange(len(points))].T
    columns = {"time": pd.to_datetime(START + days[when], unit="D"), "lon": lon, "lat": lat}
    inside = contains(one.outlines[0], points, geometry)
    return pd.DataFrame(columns | {"truth": inside}, 10 + np.arange(len(lon))[::-1]).dropna()


def water_centres(run, days):
    """The mean of the set's water at some days. A drift puts it beside the sea level's peak."""
    water = points_inside(run.sets.sets[0].outlines[0], 1000, run.scene.geometry)
    hours = np.arange(8 * 24 + 1) / 24
    paths = coherent.advect(coherent.make_flow("gridded", dataset=DATA), water, START + hours)
    lon, lat = paths.positions.T
    return np.column_stack([np.interp(days, hours, x.mean(axis=0)) for x in (lon % 360, lat)])


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.floats(0.1, 40), st.sampled_from([-1, 1]))
def test_points_with_their_own_times_are_carried_as_a_rotation_takes_them(rate, direction):
    def turn(points, times):
        moved = (points @ [1, 1j]) * np.exp(1j * rate * (times[:, None] - times[0]))
        return Trajectories(times, np.stack([moved.real, moved.imag], axis=-1))

    times = 5 + direction * np.linspace(0, 1, 500)
    x, y = carry_to(np.tile([1.0, 0], (500, 1)), times, 5.0, turn, Box(), 0.005).T
    assert abs(x + 1j * y - np.exp(1j * rate * (5 - times))).max() < 0.005


def test_the_nearest_set_is_the_fewest_radii_away():
    random, times = np.random.default_rng(1), np.array([0.0, 5, 10])
    places, radii = random.uniform((-10, 20), (10, 40), (60, 2)), np.geomspace(5, 150, 60)
    sets = [disc(i + 1, places[i], radii[i], times, east=8) for i in range(60)]
    points, when = (
        SPHERE.wrap(random.uniform((-12, 18), (12, 42), (400, 2))),
        random.uniform(0, 10, 400),
    )
    east = 8 * when[:, None] / DEGREE / np.cos(np.radians(places[:, 1]))
    centres = places + east[..., None] * [1, 0]
    truth = (SPHERE.distance(centres, points[:, None]) / radii).argmin(axis=1)
    chosen, _ = Centres(window(sets, times), lambda: None).nearest(points, when)
    np.testing.assert_array_equal(chosen, truth)


@pytest.mark.parametrize("later_outlines", [True, False])
def test_floats_are_found_in_their_water_also_where_no_outline_is_stored(
    run, floats, later_outlines
):
    if not later_outlines:
        (one,) = run.sets.sets
        bare = replace(one, outlines=(one.outlines[0], *[()] * (len(one.outlines) - 1)))
        run = replace(run, sets=replace(run.sets, sets=(bare,)))
    table = coherent.locate(run, floats)
    assert table.index.equals(floats.index)
    assert table["truth"].equals(floats["truth"])
    assert ((table["status"] == "inside") != floats["truth"]).mean() < 0.003
    days = (floats["time"] - pd.Timestamp("2020-01-01")) / pd.Timedelta("1D")
    centres = water_centres(run, days)
    radii = SPHERE.distance(centres, floats[["lon", "lat"]].values) / run.sets.sets[0].radius
    searched = table["status"] != "not covered"
    np.testing.assert_allclose(table["nearest_radii"][searched], radii[searched], atol=0.04)


def test_a_run_back_in_time_is_located_too(floats, tmp_path, heard):
    time = {"start": "2020-01-09", "duration": "-8 days", "step": "2 days"}
    back = coherent.run(in_memory(DATA, time=time), tmp_path)
    flow, some = coherent.make_flow("gridded", dataset=DATA), floats[:60]
    days = (some["time"] - pd.Timestamp("1970-01-01")) / pd.Timedelta("1D")
    ends = [
        coherent.advect(flow, [point], [day, START + 8]).positions[-1, 0]
        for point, day in zip(some[["lon", "lat"]].values, days, strict=True)
    ]
    inside = contains(back.sets.sets[0].outlines[0], np.array(ends), back.scene.geometry)
    assert 10 < inside.sum() < 50
    np.testing.assert_array_equal(coherent.locate(back, some)["status"] == "inside", inside)


def test_without_sets_all_is_outside_and_the_atlas_is_empty(run, floats, tmp_path):
    empty = replace(run, sets=replace(run.sets, sets=()))
    table = coherent.locate(empty, floats[:20])
    assert (set(table["status"]), table["nearest_radii"].count()) == ({"outside"}, 0)
    assert (empty.mask(DATA["adt"][:3]) <= 0).all()
    assert list(coherent.export(empty, tmp_path).values()) == [0, 0]
    with pytest.raises(InputError, match="no value"):
        coherent.composite(empty, DATA["adt"][:3])


def test_a_file_a_frame_and_a_mapping_are_located_alike(run, floats, tmp_path):
    some = floats[:30].assign(time=floats["time"].dt.round("s")).reset_index(drop=True)
    some = some.assign(depth=np.arange(30.5, 60), id="007")
    some.to_csv(tmp_path / "floats.csv", index=False)
    expected = coherent.locate(run, tmp_path / "floats.csv")
    assert (expected["id"][0], expected["depth"][0]) == ("007", 30.5)
    zoned = some.assign(time=some["time"].dt.tz_localize("UTC").dt.tz_convert("Etc/GMT-9"))
    texts = some.assign(time=some["time"].astype(str)).to_dict("list")
    for positions in (some, zoned, texts, some.set_index("time")):
        table = coherent.locate(run, positions)
        assert table["time"].tolist() == expected["time"].tolist()
        np.testing.assert_allclose(table["nearest_distance"], expected["nearest_distance"])
    assert coherent.locate(run, {"time": "2020-01-02", "lon": -179.7, "lat": 35})["set"][0] == 1


def test_a_run_on_a_dataset_is_cached_until_a_value_changes(run, tmp_path, heard):
    def cached(data):
        return coherent.run(in_memory(data), tmp_path, until="trajectories").summary["cached"]

    data = DATA.copy(deep=True)
    cached(data)
    assert cached(data.copy(deep=True)) == ["trajectories"]
    data["adt"][3, 15, 15] += 0.01
    assert cached(data) == []
    data["adt"].attrs["units"] = "dm"
    assert cached(data) == []


def test_a_vast_dataset_on_disk_is_not_read_for_a_checksum(tmp_path, monkeypatch):
    DATA.to_netcdf(tmp_path / "sea.nc")
    monkeypatch.setattr(fingerprints, "MOST_UNREAD_BYTES", 1000)
    with xr.open_dataset(tmp_path / "sea.nc") as data:
        assert fingerprints.dataset_checksum(data) is None
        assert fingerprints.dataset_checksum(data.load())


def test_a_stored_run_says_how_to_give_its_dataset_again(run, floats, tmp_path):
    assert 'overrides={"flow.dataset": dataset}' in run.config
    with listening(Silence()):
        again = coherent.run(run.folder / "config.yaml", tmp_path, overrides={"flow.dataset": DATA})
    pd.testing.assert_frame_equal(again.table, run.table)
    with pytest.warns(CoherentWarning, match="shifted.*dataset="):
        coherent.locate(run.folder, floats)
    with pytest.warns(CoherentWarning, match="data have changed"):
        coherent.locate(coherent.load(run.folder, dataset=DATA.isel(lon=slice(1, None))), floats)
    table = coherent.locate(coherent.load(run.folder, dataset=DATA), floats)
    assert set(table["outline"].dropna()) == {"carried"}


def test_sets_have_a_table_and_results_are_short_in_a_notebook(run):
    pd.testing.assert_frame_equal(run.sets.table, run.table)
    parts = (run.sets, run.sets.sets[0], run.nodes, run.trajectories, run.scene, run.backdrops[0])
    assert max(len(repr(part)) for part in parts) < 800


def true_sea_level(run, mean):
    """The Gaussian of the data, at a composite's cells."""
    days = np.arange(9)
    lon, lat = (xr.DataArray(x, dims="day") for x in water_centres(run, days).T)
    x, y = (mean[axis] * run.sets.sets[0].radius / DEGREE for axis in "xy")
    east = lon + x / np.cos(np.radians(lat + y)) - 180.3 + 0.04 * xr.DataArray(days, dims="day")
    return 0.4 * np.exp(-((east / 1.2) ** 2) - ((lat + y - 35) / 0.75) ** 2).mean("day")


def scattered(field):
    points = field.stack(fix=field.dims).reset_index("fix")
    return points.assign_coords(time=points["time"] + np.timedelta64(1, "s"))


LAYOUTS = {
    "plain": lambda field: field,
    "flipped": lambda field: field[:, ::-1].assign_coords(lon=(field.lon + 180) % 360 - 180).T,
    "curvilinear": lambda field: xr.DataArray(
        field.values,
        dims=("time", "j", "i"),
        coords={"time": field.time}
        | {c.name: (("j", "i"), c.values) for c in xr.broadcast(field.lat, field.lon)},
    ),
    "scattered": scattered,
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_composite_of_the_sea_level_is_the_eddys_own_shape(run, layout, heard):
    fine = DATA["adt"].interp(lon=np.arange(177, 183, 0.05), lat=np.arange(32, 38, 0.05))
    mean = coherent.composite(run, LAYOUTS[layout](fine), reach=1.4, step=0.2)
    assert mean["eddies"].to_series().to_dict() == {"anticyclone": 1}
    assert mean["mean"].notnull().all()
    assert abs(mean["mean"] - true_sea_level(run, mean)).max() < 0.015
    assert layout == "scattered" or (mean["count"] == 9).all()


def test_a_composite_keeps_depths_and_counts_only_values(run, heard):
    days = xr.DataArray(np.arange(12.0), {"time": DATA["time"]})
    field = (1e8 + days + 0 * DATA["adt"]).where(DATA["lat"] < 35.5).expand_dims(depth=[0, 50])
    mean = coherent.composite(run, field + field["depth"], reach=1, step=0.5).squeeze("rotation")
    np.testing.assert_allclose(mean["mean"].sel(x=0, y=-1) - 1e8, [4, 54], atol=1e-6)
    np.testing.assert_allclose(mean["std"].sel(x=0, y=-1), np.std(range(9), ddof=1))
    assert (mean["count"].sel(y=1) == 0).all()
    assert mean["mean"].sel(y=1).isnull().all()
    still = coherent.composite(run, DATA["adt"].isel(time=0, drop=True), reach=1)
    assert still["count"].max() == len(run.sets.times)


def test_a_census_on_a_dataset_counts_each_track_once(tmp_path, monkeypatch, heard):
    monkeypatch.setattr(reports, "write_reports", lambda *_: None)
    census = coherent.sweep(in_memory(DATA, sweep=CENSUS), tmp_path / "census")
    mean = coherent.composite(census, DATA["adt"], reach=1, ids=[1])
    assert (mean["count"].max(), mean["eddies"].item()) == (12, 1)
    table = coherent.locate(census, {"time": "2020-01-05 07:00", "lon": 180.1, "lat": 35})
    assert table.loc[0, ["track", "nearest_track", "outline"]].tolist() == [1, 1, "carried"]
    atlas = xr.load_dataset(next(iter(coherent.export(census))), decode_times=False)
    assert atlas["time"].values.tolist() == list(range(25567, 25579))


def test_the_atlas_is_daily_with_the_true_drift_and_swirl(run, tmp_path):
    assert list(coherent.export(run, tmp_path / "atlas").values()) == [1, 0]
    atlas = xr.load_dataset(tmp_path / "atlas" / "Anticyclonic.nc", decode_times=False)
    assert atlas["time"].values.tolist() == list(range(25567, 25576))
    assert atlas["observation_flag"].values.tolist() == [0, 1] * 4 + [0]
    centres = np.column_stack([atlas["longitude"], atlas["latitude"]])
    np.testing.assert_allclose(centres, water_centres(run, np.arange(9)), atol=0.03)
    # A round Gaussian of the same area has its greatest speed, gA / (fL√e), at L.
    scale = 1e3 * DEGREE * np.sqrt(1.2 * np.cos(np.radians(35)) * 0.75 / 2)
    speed = 9.81 * 0.4 / (2 * 7.292e-5 * np.sin(np.radians(35)) * scale * np.sqrt(np.e))
    np.testing.assert_allclose(atlas["speed_average"], speed, rtol=0.05)
    np.testing.assert_allclose(atlas["speed_radius"], scale, rtol=0.05)
    np.testing.assert_allclose(atlas["amplitude"], 0.4, rtol=0.05)
    with pytest.warns(CoherentWarning, match="first day"):
        coherent.export(shutil.copytree(run.folder, tmp_path / "copy"))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda run: coherent.locate(run.sets, "a.csv"), "result is a CoherentSets"),
        (lambda run: coherent.locate(run, np.zeros((3, 2))), "positions is a ndarray"),
        (lambda run: coherent.locate(run, {"lon": [1, 2], "lat": [1]}), "positions is no table"),
        (lambda run: coherent.locate(run, {"lon": [180], "lat": [35]}), "time"),
        (lambda run: coherent.locate(run, pd.DataFrame()), "positions needs"),
        (lambda run: coherent.composite(run, DATA), "field is a Dataset"),
        (lambda run: coherent.composite(run, DATA["adt"], reach=-1), "reach is -1"),
        (lambda run: coherent.composite(run, DATA["adt"], step=1e-5), "step is"),
        (lambda run: coherent.composite(run, DATA["adt"], ids=[7]), "ids has 7"),
        (lambda run: coherent.composite(run, DATA["adt"], x="east"), "x is 'east'"),
        (lambda run: coherent.composite(run, DATA["adt"].drop_vars("time")), "has no times"),
        (lambda run: coherent.composite(run, DATA["adt"] * np.nan), "field has no value"),
        (lambda run: coherent.export(run, 3), "out is a int"),
        (lambda run: coherent.load(run.folder, dataset="sea.nc"), "dataset is a str"),
        (lambda run: coherent.plot_sets(run), "sets is a Result"),
        (lambda run: coherent.plot_sets(run.sets, backdrop="adt"), "backdrop takes"),
    ],
)
def test_a_bad_argument_is_named(run, heard, call, message):
    with pytest.raises(InputError, match=message):
        call(run)
