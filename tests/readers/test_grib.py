"""GRIB files, which ecCodes writes here."""

import pickle

import numpy as np
import pyproj
import pytest

from coherent.core.errors import InputError
from coherent.readers.velocity.reader import open_velocity
from tests.readers.currents import LAT, LON, WHOLE, assert_same, current

eccodes = pytest.importorskip("eccodes")

REGULAR = {
    "Ni": len(LON),
    "Nj": len(LAT),
    "longitudeOfFirstGridPointInDegrees": 354.0,
    "longitudeOfLastGridPointInDegrees": 6.0,
    "latitudeOfFirstGridPointInDegrees": 45.0,
    "latitudeOfLastGridPointInDegrees": 35.0,
    "iDirectionIncrementInDegrees": 0.5,
    "jDirectionIncrementInDegrees": 0.5,
}
DAILY = [(day, 0) for day in range(6)]


def write(path, times=DAILY, *, edition=2, grid=REGULAR, nodes=None, turn=0, levels=(500, 850)):
    """The current at 500 hPa, for each (day of the start, hours ahead), and its opposite else."""
    lon, lat = nodes or np.meshgrid(LON, LAT[::-1])
    with path.open("wb") as file:
        for day, hours in times:
            u, v = current(lon, lat, day + hours / 24)
            velocity = (u + 1j * v) * np.exp(1j * turn)
            for level in levels:
                for name, part in (("u", velocity.real), ("v", velocity.imag)):
                    message = eccodes.codes_grib_new_from_samples(f"regular_ll_pl_grib{edition}")
                    keys = grid | {"dataDate": 20200301 + day, "dataTime": 0, "step": hours}
                    kind = {"level": level} if level else {"typeOfLevel": "maxWind"}
                    keys |= level if isinstance(level, dict) else kind
                    for key, value in (keys | {"shortName": name, "bitsPerValue": 24}).items():
                        eccodes.codes_set(message, key, value)
                    eccodes.codes_set_values(message, part.ravel() * (1 if level == 500 else -1))
                    eccodes.codes_write(message, file)
                    eccodes.codes_release(message)
    return path


@pytest.mark.parametrize("edition", [1, 2])
def test_a_pressure_level(tmp_path, edition):
    path = write(tmp_path / "winds", edition=edition)
    with pytest.raises(InputError, match=r"850, 500.*flow\.select"):
        open_velocity(path)
    fields = assert_same(path, select={"level": 500})
    assert fields.times[0] == 18322
    np.testing.assert_array_equal(
        pickle.loads(pickle.dumps(fields)).read(1, WHOLE), fields.read(1, WHOLE)
    )
    assert list(tmp_path.iterdir()) == [path]


def test_a_file_for_each_hour_of_a_forecast(tmp_path):
    for hours in range(0, 97, 48):
        write(tmp_path / f"f{hours}.grib2", [(0, hours)], levels=(0, 500, 850))
    assert list(assert_same(tmp_path, select={"isobaricInhPa": 500}).times) == [18322, 18324, 18326]


def test_forecasts_that_follow_one_another_or_overlap(tmp_path):
    chain = write(tmp_path / "a", [(d, h) for d in (0, 2, 4) for h in (0, 24)], levels=[500])
    assert len(assert_same(chain).times) == 6
    overlap = write(tmp_path / "b", [(d, h) for d in (0, 4) for h in (0, 96)], levels=[500])
    with pytest.raises(InputError, match=r"flow\.select"):
        open_velocity(overlap)
    assert list(open_velocity(overlap, select={"step": 96}).times) == [18326, 18330]
    assert list(assert_same(overlap, select={"time": "2020-03-01T00:00"}).times) == [18322, 18326]


@pytest.mark.parametrize("along_grid", [0, 1])
def test_winds_on_a_lambert_grid(tmp_path, along_grid):
    proj = pyproj.Proj("+proj=lcc +lat_1=40 +lat_0=40 +lon_0=30 +R=6371229")
    x, y = np.array(proj(0, 40))[:, None] + 3e4 * np.arange(-15, 16)
    lon, lat = proj(*np.meshgrid(x, y), inverse=True)
    grid = {"gridType": "lambert", "shapeOfTheEarth": 6, "Nx": 31, "Ny": 31, "jScansPositively": 1}
    grid |= {f"{key}InDegrees": 40.0 for key in ("LaD", "Latin1", "Latin2")}
    grid |= {"LoVInDegrees": 30.0, "DxInMetres": 3e4, "DyInMetres": 3e4}
    grid |= {"longitudeOfFirstGridPointInDegrees": lon[0, 0] % 360}
    grid |= {"latitudeOfFirstGridPointInDegrees": lat[0, 0], "uvRelativeToGrid": along_grid}
    turn = along_grid * np.radians(lon - 30) * np.sin(np.radians(40))
    path = write(tmp_path / "a", grid=grid, nodes=(lon, lat), turn=turn, levels=[500])
    assert_same(path, atol=3e-4)


def test_files_that_cannot_be_used(tmp_path):
    path = write(tmp_path / "a.grib", DAILY[:2], levels=[500])
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(InputError, match="truncated"):
        open_velocity(path)
    message = eccodes.codes_grib_new_from_samples("reduced_gg_pl_32_grib2")
    path.write_bytes(eccodes.codes_get_message(message))
    with pytest.raises(InputError, match=r"reduced_gg.*Interpolate"):
        open_velocity(path)


def test_a_forecast_with_winds_on_many_kinds_of_level(tmp_path):
    kinds = [{"typeOfLevel": "tropopause"}, {"typeOfLevel": "heightAboveSea", "level": 1829}]
    path = write(tmp_path / "gfs", [(0, 0), (0, 96)], levels=(0, *kinds, 500, 850))
    with pytest.raises(InputError, match=r"850, 500 hPa.*tropopause.*flow\.select"):
        open_velocity(path)
    assert_same(path, select={"level": 500})
