"""A user's own outlines, in a vortex whose water turns at a known rate."""

import json
from pathlib import Path

import numpy as np
import pytest
import shapely
import xarray as xr
from typer.testing import CliRunner

import coherent
from coherent.cli.app import app

pytestmark = pytest.mark.usefixtures("elsewhere")
KM = 111.195


@pytest.fixture
def config():
    """On the dateline, water circles once in five days near the centre, and hardly beyond 1°."""
    lon, lat = np.arange(176, 184.1, 0.125), np.arange(-4, 4.1, 0.125)
    x, y = np.meshgrid(lon - 180, lat)
    rate = 2 * np.pi / (5 * 86400) * np.exp(-(x**2 + y**2) / (2 * 0.5**2)) * KM * 1000
    fields = {"u": -rate * y, "v": rate * x}
    axes = {
        "lon": ("lon", lon, {"units": "degrees_east"}),
        "lat": ("lat", lat, {"units": "degrees_north"}),
    }
    data = xr.Dataset({k: (("lat", "lon"), v, {"units": "m/s"}) for k, v in fields.items()}, axes)
    data.expand_dims(time=np.array(["2020-01-01", "2020-01-21"], "M8[ns]")).to_netcdf("sea.nc")
    Path("sea.yaml").write_text(
        "flow: {path: sea.nc}\ntime: {duration: 20 days}\nverify: {error: 0}\n"
    )
    return "sea.yaml"


def disc(radius, lon=180.0, lat=0.0):
    return shapely.Point(lon, lat).buffer(radius)


def test_the_share_that_is_held_is_that_within_half_a_turn(config):
    half_turn = 0.5 * np.sqrt(2 * np.log(8))
    shapes = [disc(0.5), disc(2 * half_turn), disc(0.5, 183, 3), disc(0.5, 100)]
    table = coherent.verify_outlines(shapes, config)
    assert table.verdict.tolist() == ["verified", "rejected", "rejected", "rejected"]
    np.testing.assert_allclose(table.held, [1, 0.25, 0, 0], atol=0.06)
    assert table.radius[1] == pytest.approx(0.5 * KM, rel=0.01)
    assert "turns" in table.fault[3]
    assert "not within the data" in table.fault[4]


def test_every_way_to_give_an_outline_means_the_same(config):
    ring = shapely.get_coordinates(disc(0.5))
    wrapped = np.column_stack([(ring[:, 0] + 180) % 360 - 180, ring[:, 1]])
    halves = shapely.MultiPolygon(
        [disc(0.5) & shapely.box(170, -9, 180, 9), disc(0.5, -180) & shapely.box(-180, -9, 0, 9)]
    )
    dated = [("2020-01-01", "a", halves), ("2020-01-02", "a", disc(2))]
    features = [
        {"type": "Feature", "properties": {"time": t, "name": n}, "geometry": s.__geo_interface__}
        for t, n, s in dated
    ]
    Path("a.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    Path("a.csv").write_text(
        f'My rings\nName; time; WKT\n \nring; 2020-01-01; "{disc(0.5).wkt}"\n', encoding="utf-8-sig"
    )
    contours = {
        f"effective_contour_{name}": (("obs", "NbSample"), [x, x + 1])
        for name, x in zip(("longitude", "latitude"), ring.T, strict=True)
    }
    noons = np.array(["2020-01-01T12", "2020-01-02T12"], "M8[ns]")
    xr.Dataset(contours | {"time": ("obs", noons), "track": ("obs", [7, 7])}).to_netcdf("atlas.nc")
    for given in ([ring[::-1]], [wrapped], "a.geojson", "a.csv", "atlas.nc", disc(0.5)):
        (row,) = coherent.verify_outlines(given, config).itertuples()
        assert (row.held, row.strength) == (1, "strong")
        assert row.radius == pytest.approx(0.5 * KM, rel=0.01)
        assert row.lon_initial == pytest.approx(180, abs=0.01)
        assert row.convexity_deficiency < 0.001


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"type": "Feature", "geometry": {"type": "Poly', "not whole GeoJSON"),
        ('{"type": "Point", "coordinates": [180, 0]}', "Point with no area"),
        ('{"type": "FeatureCollection", "features": []}', "holds no outline"),
        ('{"features": [3]}', "feature 1"),
        ("lon,lat\n1,2\n", "column `outline`"),
        ("id,outline\n1,POLYGON\n", "line 2"),
        ('id,outline\n1,"POLYGON ((0 180, 1 180, 1 181, 0 180))"\n', "in that order"),
        ('time,outline\n2021-01-01,"POLYGON ((0 0, 1 0, 1 1, 0 0))"\n', "Set time.start"),
    ],
)
def test_a_file_that_cannot_be_used_is_named(config, text, message):
    Path("mine.txt").write_text(text)
    with pytest.raises(coherent.InputError, match=f"mine.txt.*{message}"):
        coherent.verify_outlines("mine.txt", config)


def test_the_command_writes_a_table_and_overwrites_only_its_own(config):
    Path("mine.csv").write_text(f'id,outline\n=1+1,"{disc(0.5).wkt}"\n')
    for _ in range(2):
        assert (
            CliRunner().invoke(app, ["verify", config, "mine.csv", "--out", "t.csv"]).exit_code == 0
        )
    assert Path("t.csv").read_text().splitlines()[1].startswith("'=1+1,180")
    assert (
        CliRunner().invoke(app, ["verify", config, "mine.csv", "--out", "mine.csv"]).exit_code == 2
    )
