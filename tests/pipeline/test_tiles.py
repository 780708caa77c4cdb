"""Tiled runs on planted eddies, with tiles made small so that the runs are quick."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

import coherent
from coherent.cli.app import app
from coherent.config.load import load_config
from coherent.geometry import tiles
from coherent.pipeline import tiles as tiled_runs
from coherent.pipeline.memory import check_memory, estimate, tiles_at_once
from coherent.pipeline.pipeline import Pipeline
from coherent.recipes import window
from coherent.recipes.starter import starter_config

pytestmark = pytest.mark.usefixtures("elsewhere")
EARTH = coherent.Sphere()


@pytest.fixture(autouse=True)
def _small_tiles(monkeypatch):
    monkeypatch.setattr(tiles, "SIDE", 30)
    monkeypatch.setattr(window, "MOST_CELLS", 1000)


def sea(centres, lat, step=0.5):
    """Steady Gaussian vortices whose cores make two turns in ten days."""
    lon = np.arange(0, 360, step)
    points = np.stack(np.meshgrid(lon, lat), axis=-1)
    velocity = np.zeros(points.shape)
    for centre in centres:
        east, north = np.moveaxis(EARTH.offset(points, np.array(centre, float)), -1, 0)
        rate = 1.2 * np.exp(-(east**2 + north**2) / 2 / 110**2)
        velocity += np.stack([rate * north, -rate * east], axis=-1)
    dims, units = ("time", "lat", "lon"), {"units": "km/day"}
    fields = {name: (dims, np.stack([velocity[..., i]] * 2), units) for i, name in enumerate("uv")}
    time = ("time", [0.0, 10.0], {"units": "days since 2020-01-01"})
    return xr.Dataset(fields, {"lon": lon, "lat": lat, "time": time})


def run(data, x, y, **options):
    if data is not None:
        data.to_netcdf("sea.nc")
    config = {"flow": {"path": "sea.nc", "interpolation": "cubic"}, "domain": {"x": x, "y": y}}
    config |= {"time": {"duration": "10 days"}, "report": {"figures": False}}
    return coherent.run(config, "out", **options)


def assert_finds_each_once(result, centres):
    found = np.array([one.centroids[0] for one in result.sets.sets])
    assert len(found) == len(centres)
    assert EARTH.distance(np.array(centres, float)[:, None], found).min(axis=1).max() < 25
    half_turn = 110 * np.sqrt(2 * np.log(12 / np.pi))
    np.testing.assert_allclose(result.table.radius, half_turn, rtol=0.12)


def test_eddies_on_edges_corners_and_the_dateline_come_out_once_and_whole(monkeypatch):
    inside = [(180, 35), (171, 35), (180, 27), (188, 42), (162.5, 27)]
    data = sea([*inside, (160.5, 42)], np.arange(15, 56, 0.5))
    result = run(data, [162, -162], [22, 48])
    assert len(result.summary["tiles"]) >= 4
    assert_finds_each_once(coherent.load("out"), inside)
    assert (result.folder / "outlines.csv").read_text().count("POLYGON") == 11 * len(inside)
    assert "shape" not in result.config
    assert [one.id for one in result.sets.rejected] == [
        len(inside) + 1 + place for place in range(len(result.sets.rejected))
    ]
    zone = EARTH.radius**2 * np.radians(36) * np.ptp(np.sin(np.radians([22, 48])))
    assert sum(result.summary["sea_area"]["areas"]) == pytest.approx(zone, rel=0.03)

    monkeypatch.setattr(tiled_runs, "_compute", None)  # every tile is in the cache
    assert run(None, [162, -162], [22, 48]).table.equals(result.table)


def test_eddies_near_a_pole_come_out_once():
    centres = [(10, 86.5), (200, 84)]
    assert_finds_each_once(run(sea(centres, np.arange(76, 90.1, 0.5)), [0, 360], [82, 90]), centres)


def test_sea_level_leaves_the_equator_out_and_init_proposes_the_rest():
    lon, lat = np.arange(0, 20.1, 0.5), np.arange(-20, 20.1, 0.5)
    points = np.stack(np.meshgrid(lon, lat), axis=-1)
    bumps = [np.exp(-((EARTH.distance(points, np.array([10.0, y])) / 150) ** 2)) for y in (-13, 13)]
    height = (("time", "lat", "lon"), np.stack([0.4 * sum(bumps)] * 2), {"units": "m"})
    time = ("time", [0.0, 10.0], {"units": "days since 2020-01-01"})
    xr.Dataset({"adt": height}, {"lon": lon, "lat": lat, "time": time}).to_netcdf("sea.nc")
    text = starter_config(["sea.nc"], {})
    assert "[-20.0, 20.0]" in text
    assert "in tiles, which take roughly" in text
    result = coherent.run({"flow": {"path": "sea.nc"}}, "out")
    assert sorted(result.table.lat_initial.round()) == [-13, 13]
    assert any("that band is left out" in said for said in result.summary["notes"])
    assert (result.folder / "report.html").is_file()
    with pytest.raises(coherent.InputError, match="within 5° of the equator"):
        coherent.run({"flow": {"path": "sea.nc"}, "domain": {"y": [-3, 4]}}, "out")


def test_an_early_stop_is_not_tiled():
    data = sea([(180, 35)], np.arange(15, 56, 0.5))
    assert run(data, [162, 198], [22, 48], until="trajectories").trajectories is not None


@given(st.floats(-360, 360), st.floats(20, 360), st.floats(-89, 60), st.floats(5, 29))
def test_tiles_cover_the_domain_once(west, width, south, height):
    domain = ((west, west + width), (south, south + height))
    cut = tiles.cut(EARTH, domain, ((0, 360), (-90, 90)), (0.25, 0.25))
    points = np.random.default_rng(0).uniform(*np.transpose(domain), (200, 2))
    assert (sum(EARTH.contains(tile.bounds, points) for tile in cut) == 1).all()
    for tile in cut:
        own = points[EARTH.contains(tile.bounds, points)]
        assert EARTH.contains(tile.seeded, own).all()


def test_a_tiled_run_locates_masks_and_exports_across_the_dateline():
    result = run(sea([(180, 35), (171, 27)], np.arange(15, 56, 0.5)), [162, -162], [22, 48])
    on_dateline = int((result.table.lat_initial > 30).idxmax())
    mask = result.mask(x=[-179.5, 171, 188, 100], y=[35], time="2020-01-05")
    assert mask.values.ravel().tolist() == [on_dateline, 0, 0, -1]

    Path("floats.csv").write_text("lon,lat,time\n-179.5,35,2020-01-05\n188,42,2020-01-05\n")
    assert (
        CliRunner().invoke(app, ["locate", "out", "floats.csv", "--out", "at.csv"]).exit_code == 0
    )
    assert pd.read_csv("at.csv")["set"].fillna(0).tolist() == [on_dateline, 0]
    assert CliRunner().invoke(app, ["export", "out", "--out", "atlas"]).exit_code == 0
    tracks = [xr.load_dataset(path).track.values for path in Path("atlas").glob("*.nc")]
    assert sorted(len(np.unique(own)) for own in tracks)[-1] == 2


def wide_sea(**time):
    data = xr.Dataset(
        {"adt": (("time", "lat", "lon"), np.zeros((2, 64, 800)), {"units": "m"})},
        {
            "time": np.array(["2020-01-01", "2020-01-09"], "M8[ns]"),
            "lat": 30 + np.arange(64) / 8,
            "lon": np.arange(800) / 8,
        },
    )
    return {"flow": {"type": "gridded", "dataset": data}, "time": {"duration": "8 days", **time}}


def test_a_tiled_run_that_cannot_fit_is_refused_and_blames_the_step(tmp_path, monkeypatch):
    monkeypatch.setenv("COHERENT_MEMORY_GB", "3")
    with pytest.raises(
        coherent.InputError, match=r"one tile at a time, so raise time\.step"
    ) as caught:
        coherent.run(wide_sea(step="70 seconds"), tmp_path)
    assert "domain.shape" not in str(caught.value)


def test_only_as_many_tiles_as_fit_are_in_hand(monkeypatch):
    run = Pipeline(load_config(wide_sea(step="1 hour")), None)
    monkeypatch.setenv("COHERENT_MEMORY_GB", str(0.41 + sum(estimate(run).values()) / 1e9))
    check_memory(run)
    assert tiles_at_once(run) == 1
    monkeypatch.setenv("COHERENT_MEMORY_GB", "64")
    assert tiles_at_once(run) > 8
