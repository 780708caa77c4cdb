"""What models really write, where that differs from what their files seem to say."""

import struct

import numpy as np
import pytest
import xarray as xr

from coherent.core.errors import InputError
from coherent.readers.describe import describe
from coherent.readers.unstructured.reader import open_unstructured
from coherent.readers.velocity.reader import open_velocity
from tests.readers import models
from tests.readers.currents import DAYS, WHOLE, assert_same, clean, save
from tests.readers.models import UNIT_NODES, saved
from tests.readers.test_unstructured import assert_reads_the_current, opened, wall_middles

pytestmark = pytest.mark.usefixtures("heard")

FIRST_DAY = 18319  # of `clean`


def means(stamp, method="time: mean"):
    data = clean()
    data["time_bnds"] = ("time", "nv"), DAYS[:, None] + [-0.5, 0.5]
    data["time"] = "time", DAYS + stamp, data.time.attrs | {"bounds": "time_bnds"}
    for name in ("uo", "vo"):
        data[name].attrs["cell_methods"] = method
    return data


@pytest.mark.parametrize("stamp", [-0.5, 0, 0.5])
@pytest.mark.parametrize("form", ["file", "decoded", "all coordinates"])
def test_a_mean_stands_for_the_middle_of_its_bounds(stamp, form, tmp_path):
    path = save(means(stamp), tmp_path / "a.nc")
    coordinates = form == "decoded" or "all"
    source = path if form == "file" else xr.load_dataset(path, decode_coords=coordinates)
    assert list(assert_same(source).times) == list(FIRST_DAY + DAYS)


def test_snapshots_and_stale_bounds_move_no_time():
    assert open_velocity(means(0.5, "time: point")).times[0] == FIRST_DAY + 0.5
    fields = open_velocity(means(40))
    assert fields.times[0] == FIRST_DAY + 40
    assert "do not fit" in str(fields.findings.lines)


@pytest.mark.parametrize("about", [{"valid_min": 0.0, "valid_max": 0.0}, {"valid_range": [0, 0]}])
def test_a_valid_range_of_zero_to_zero_says_nothing(about):
    data = clean()
    for name in ("uo", "vo"):
        data[name].attrs |= about
    assert_same(data)


def test_wps_has_its_winds_in_uu_and_vv():
    data, mass = {}, ("south_north", "west_east")
    sides = {"M": mass, "U": (mass[0], "west_east_stag"), "V": ("south_north_stag", mass[1])}
    for point, dims in sides.items():
        y, x = (0.1 * (np.arange(9 + ("stag" in d)) - 0.5 * ("stag" in d)) for d in dims)
        lon, lat = np.meshgrid(x, y)
        data[f"XLONG_{point}"] = ("Time", *dims), lon[None], {"units": "degrees longitude"}
        data[f"XLAT_{point}"] = ("Time", *dims), lat[None], {"units": "degrees latitude"}
        data[f"HGT_{point}"] = ("Time", *dims), 500 + lon[None], {"units": "meters MSL"}
        if point != "M":
            winds = np.multiply.outer([[3.0 if point == "U" else 4.0, 9, 20]], 1 + 0 * lon)
            data[2 * point] = ("Time", "num_metgrid_levels", *dims), winds, {"units": "m s-1"}
    data["Times"] = "Time", [b"2020-01-01_00:00:00"]
    field = open_velocity(xr.Dataset(data), steady=True).read(0, WHOLE)
    np.testing.assert_allclose(field[5, 5] / 86.4, [3, 4])


@pytest.mark.parametrize("name", ["bay.slf", "results"])
def test_a_binary_format_that_is_not_read(name, tmp_path):
    size = struct.pack(">i", 80)
    (tmp_path / name).write_bytes(
        size + b"a bay".ljust(72) + b"SERAFIN " + size + bytes(range(256))
    )
    with pytest.raises(InputError, match=r"binary file.*Convert it.*Selafin"):
        describe(tmp_path / name)


@pytest.mark.parametrize(
    ("attributes", "names"),
    [
        (None, "uv"),
        ({"FESOM_autorotate_back_to_geo": 0, "FESOM_force_rotation": 0}, "uv"),
        ({}, ("unod_sfc", "vnod_sfc")),
    ],
)
def test_fesom_s_frame_is_asked_for(attributes, names, tmp_path):
    files = models.fesom(**attributes or {})
    for index, name in enumerate(names):
        files[index] = files[index].rename({"uv"[index]: name})
        files[index].attrs = {} if attributes is None else files[index].attrs
    with pytest.raises(InputError, match=r"rotated frame.*flow\.pole"):
        open_unstructured(saved(tmp_path, files))
    assert_reads_the_current(opened(saved(tmp_path, files), pole=(0, 90)))


def test_fesom_without_leap_years(tmp_path):
    paths = saved(tmp_path, models.fesom(FESOM_include_fleapyear=0))
    assert open_unstructured(paths).scene.clock.calendar == "noleap"


@pytest.mark.parametrize("decoded", [False, True])
@pytest.mark.parametrize("zone", [" +08", "+0800", ""])
def test_schism_counts_its_time_zone_westward(zone, decoded):
    data = models.older_schism()
    data.time.attrs["units"] = f"seconds since 2019-12-31 16:00:00{zone}"
    assert_reads_the_current(opened(xr.decode_cf(data) if decoded else data))


def test_schism_s_zone_with_no_base_date_is_asked_for():
    data = models.older_schism()
    data.time.attrs = {"units": "seconds since 2019-12-31 16:00:00 +08"}
    mended = "seconds since 2019-12-31 16:00:00 -08"
    with pytest.raises(InputError, match=mended):
        open_unstructured(data)
    assert_reads_the_current(opened(data, time_units=mended))


def test_schism_s_surface_goes_before_a_depth_average_with_a_standard_name(tmp_path):
    files = models.schism()
    for axis in "XY":
        about = {"standard_name": f"sea_water_{axis.lower()}_velocity", "units": "m s-1"}
        files[2][f"depthAverageVel{axis}"].attrs = about
    assert_reads_the_current(opened(saved(tmp_path, files)))


@pytest.mark.parametrize("kind", [22, 30])
@pytest.mark.parametrize("text", [False, True])
def test_adcirc_s_rivers_are_open(kind, text, tmp_path):
    south, west = (np.flatnonzero(UNIT_NODES[:, axis] == -1) + 1 for axis in (1, 0))
    data, keys = models.adcirc(), {}
    if text:
        parts = [
            2,
            len(south) + len(west),
            f"{len(south)} 20",
            *south,
            f"{len(west)} {kind}",
            *west,
        ]
        keys = {"mesh": tmp_path / "fort.14", "geometry": "sphere"}
        keys["mesh"].write_text(models.grid_file() + "\n".join(map(str, parts)))
        data = data[["u-vel", "v-vel"]]
    else:
        data["nbvv"] = "nvel", [*south, *west, 0, 0, 0]
        data["nvell"], data["ibtype"] = ("nbou", [len(south), len(west)]), ("nbou", [20, kind])
    middles = wall_middles(open_unstructured(data, **keys))
    assert len(middles) == 2 * (len(south) - 1)
    assert (np.abs(middles[:, 1]) == 1).all()


def test_degrees_that_are_labelled_metres(heard):
    data = models.adcirc()
    data.x.attrs = data.y.attrs = {"units": "m"}
    open_unstructured(data)
    assert "flow.geometry: sphere" in heard.warnings[0]
    assert_reads_the_current(opened(data, geometry="sphere"))
