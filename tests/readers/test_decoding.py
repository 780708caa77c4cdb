"""Our reading of CF against xarray, netCDF4, cftime and pyproj; a file against its Dataset."""

from datetime import datetime, timedelta

import cftime
import h5py
import netCDF4
import numpy as np
import pyproj
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from coherent.core.errors import InputError
from coherent.readers.formats.stores import open_stores
from coherent.readers.metadata.findings import Findings
from coherent.readers.metadata.projections import Projection
from coherent.readers.metadata.times import read_times
from coherent.readers.store.variables import in_memory
from coherent.readers.velocity.reader import open_velocity
from tests.readers.currents import LAT, assert_same, clean, save, scaled

pytestmark = pytest.mark.filterwarnings("ignore::xarray.SerializationWarning")


def write(path, stored, **attrs):
    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("n", len(stored))
        variable = file.createVariable("a", stored.dtype, "n", fill_value=attrs.pop("fill", None))
        variable.set_auto_maskandscale(False)
        variable.setncatts(attrs)
        variable[:] = stored
    return path


def ours(source):
    variable = open_stores(source)[0].variables["a"]
    return variable.unpack(variable.raw(), ranged=True)


def assert_read_as(path, expected, atol=1e-9):
    for source in (path, xr.load_dataset(path), xr.load_dataset(path, decode_cf=False)):
        np.testing.assert_allclose(ours(source), expected, rtol=1e-6, atol=atol)


@settings(max_examples=40)
@given(
    kind=st.sampled_from(["i1", "u1", "i2", "u2", "i4", "f4", "f8"]),
    scale=st.sampled_from([None, 0.01, -0.002, np.float32(0.0003), 2.0]),
    offset=st.sampled_from([None, -1.5, np.float32(0.25)]),
    other_sign=st.booleans(),
    marks=st.sets(st.sampled_from(["missing_value", "valid_range", "valid_min", "valid_max"])),
    seed=st.integers(0, 999),
)
def test_any_packing(tmp_path, kind, scale, offset, other_sign, marks, seed):
    random, attrs = np.random.default_rng(seed), {}
    meant = kind
    if other_sign and kind[0] != "f":
        meant = {"i": "u", "u": "i"}[kind[0]] + kind[1]
        attrs["_Unsigned"] = str(meant[0] == "u").lower()
    limits = np.iinfo("i2" if kind[0] == "f" else meant)
    numbers = random.integers(limits.min, limits.max, 40).astype(meant)
    stored, (lower, upper) = numbers.view(kind), np.sort(numbers)[[5, -5]]
    attrs |= {"scale_factor": scale, "add_offset": offset, "fill": stored[0]}
    attrs = {name: value for name, value in attrs.items() if value is not None}
    ends = np.array([lower, upper]).view(kind)
    offered = {"valid_range": ends, "valid_min": ends[0], "valid_max": ends[1]}
    attrs |= {name: (offered | {"missing_value": stored[1]})[name] for name in marks}
    path = write(tmp_path / "a.nc", stored, **attrs)

    # xarray leaves out the valid range, and a missing_value of the other sign.
    expected = xr.load_dataset(path).a.values.astype(float)
    expected[(numbers == numbers[1]) & ("missing_value" in marks)] = np.nan
    expected[(numbers < lower) & bool(marks & {"valid_range", "valid_min"})] = np.nan
    expected[(numbers > upper) & bool(marks & {"valid_range", "valid_max"})] = np.nan
    assert_read_as(path, expected, atol=1e-5)
    if meant == kind:
        with netCDF4.Dataset(path) as file:
            np.testing.assert_allclose(
                ours(path), file["a"][:].astype(float).filled(np.nan), 1e-6, 1e-5
            )


@pytest.mark.parametrize(
    ("scale", "limits", "highest"),
    [
        (0.01, np.array([-300, 300], "f4"), 300),  # real, in cm/s
        (0.001, np.array([-3, 3], "f8"), 3),
        (0.001, np.array([-3, 3], "i8"), 3),
        (0.001, np.array([-2.5, 2.5], "f4"), 2.5),
        (0.001, np.array([-300, 300], "f4"), 32),  # left over from cm/s
        (0.001, np.array([-3000, 3000], "f4"), 3),  # packed
        (0.001, np.array([-3000, 3000], "i4"), 3),
        (-0.001, np.array([-3000, 3000], "i2"), 3),
    ],
)
def test_a_valid_range_in_packed_or_real_units(tmp_path, scale, limits, highest):
    stored = np.arange(-32000, 32001, 500, dtype="i2")
    path = write(tmp_path / "a.nc", stored, scale_factor=scale, valid_range=limits)
    assert_read_as(path, np.where(np.abs(stored * scale) <= highest, stored * scale, np.nan))


def test_fills_that_xarray_misses(tmp_path):
    unwritten = np.array([100, -32767], "i2")
    assert_read_as(write(tmp_path / "a.nc", unwritten, scale_factor=0.01), [1, np.nan])
    assert_read_as(write(tmp_path / "b.nc", unwritten, _Unsigned="true"), [100, 32769])
    single = np.array([1, -999.9], "f4")
    assert_read_as(write(tmp_path / "c.nc", single, missing_value=-999.9), [1, np.nan])


def test_a_packed_range_beside_unpacked_values(tmp_path):
    path = write(tmp_path / "a.nc", np.array([-0.5, 1]), valid_range=np.array([0, 60000], "u2"))
    assert_read_as(path, [-0.5, 1])


def times_of(values, units, **attrs):
    return read_times(in_memory("f", "time", ("n",), values, units=units, **attrs), Findings())


@settings(max_examples=120)
@given(
    epoch=st.datetimes(datetime(1000, 1, 1), datetime(2200, 1, 1)),
    day=st.sampled_from(
        ["{0:%Y-%m-%d}", "{0.year}-{0.month}-{0.day}", "{0:%Y/%m/%d}", "{0:%Y%m%d}"]
    ),
    between=st.sampled_from([" ", "T", "  ", "_"]),
    time=st.sampled_from(["%H", "%H:%M", "%H:%M:%S", "%H:%M:%S.0", "%H%M"]),
    zone=st.sampled_from(
        [("", 0), ("Z", 0), (" UTC", 0), (" -6:00", -6), ("+05:30", 5.5), (" +1", 1)]
    ),
    unit=st.sampled_from(["seconds", "minutes", "hours", "days", "hour", "milliseconds"]),
    calendar=st.sampled_from(
        ["standard", "gregorian", "proleptic_gregorian", "julian", "noleap", "366_day", "360_day"]
    ),
)
def test_any_epoch(epoch, day, between, time, zone, unit, calendar):
    minute, second = epoch.minute * ("M" in time), epoch.second * ("S" in time)
    epoch = epoch.replace(day=1 + epoch.day % 4, minute=minute, second=second, microsecond=0)
    values = np.array([-7.0, 0, 12.0, 40000])
    written = f"{day.format(epoch)}{between}{epoch:{time}}{zone[0]}"
    days, clock = times_of(values, f"{unit} since {written}", calendar=calendar)
    dates = cftime.num2date(values, f"{unit} since {epoch}", calendar) - timedelta(hours=zone[1])
    expected = cftime.date2num(dates, "days since 1970-01-01", calendar)
    np.testing.assert_allclose(days, expected, rtol=0, atol=1e-8)
    assert clock.format(days[1]) == dates[1].isoformat().removesuffix("T00:00:00")

    attrs = {"units": f"{unit} since {epoch}", "calendar": calendar}
    decoded = open_stores(xr.decode_cf(xr.Dataset({"time": ("n", values, attrs)})))[0]
    same, same_clock = read_times(decoded.variables["time"], Findings())
    np.testing.assert_allclose(same - zone[1] / 24, days, rtol=0, atol=2e-8)
    assert same_clock == clock


@pytest.mark.parametrize(
    "origin", ["1-JAN-1970 12:00", "1970-01-01 12:00 PM", "January 1, 1970 12:00", "1/1/1970 12:00"]
)
def test_epochs_as_people_write_them(origin):
    assert times_of([6.0], f"hours since {origin}")[0] == [0.75]


@pytest.mark.parametrize(
    "origin", ["2020-01-01 12:00 EST", "01-02-2020", "03/04/2020", "2020-01-01 27:00", "2020-02-30"]
)
def test_an_epoch_is_understood_whole_or_refused(origin):
    with pytest.raises(InputError, match=r"cannot be decoded.*flow\.time_units"):
        times_of([0.0], f"hours since {origin}")


def test_absolute_times_of_cdo():
    assert list(times_of([19700102.25], "day as %Y%m%d.%f")[0]) == [1.25]


@pytest.mark.parametrize("calendar", ["utc", "none", "tai", "GREGORIAN"])
def test_calendars_that_cftime_lacks(tmp_path, calendar):
    data = clean()
    data.time.attrs["calendar"] = calendar
    assert assert_same(save(data, tmp_path / "a.nc")).times[0] == 18319


def test_time_units_overrule_a_decoded_dataset_as_they_do_its_file(tmp_path):
    data = clean()
    data.time.attrs["units"] = "hours since 1950-01-01 06"
    path = save(data, tmp_path / "a.nc")
    for source in (path, xr.load_dataset(path)):
        assert assert_same(source, time_units="days since 2020-02-27").times[0] == 18319


_MAPS = {
    "+proj=tmerc +k=0.9996 +lat_0={lat} +lon_0={lon}": {
        "grid_mapping_name": "transverse_mercator",
        "scale_factor_at_central_meridian": 0.9996,
    },
    "+proj=lcc +lat_1={near} +lat_0={lat} +lon_0={lon}": {
        "grid_mapping_name": "lambert_conformal_conic"
    },
    "+proj=laea +lat_0={lat} +lon_0={lon}": {"grid_mapping_name": "lambert_azimuthal_equal_area"},
    "+proj=merc +lat_ts={near} +lon_0={lon}": {"grid_mapping_name": "mercator"},
    "+proj=stere +lat_0={pole} +lat_ts={near} +lon_0={lon}": {
        "grid_mapping_name": "polar_stereographic"
    },
}
_EARTHS = {
    "+R=6371229": [
        {"earth_radius": 6371229.0},
        {"earth_radius": 6371.229},
        {"semi_major_axis": 6371229.0, "inverse_flattening": 0.0},
    ],
    "+a=6378388 +rf=297": [{"semi_major_axis": 6378388.0, "inverse_flattening": 297.0}],
}


@settings(max_examples=40)
@given(
    proj=st.sampled_from(list(_MAPS)),
    earth=st.sampled_from([(text, cf) for text, own in _EARTHS.items() for cf in own]),
    lon=st.integers(-170, 170),
    lat=st.integers(20, 70),
    south=st.booleans(),
    unit=st.sampled_from([("m", 1.0), ("km", 1000.0), ("ft", 0.3048)]),
    false=st.sampled_from([(0.0, 0.0), (5e5, 0.0), (4e5, -1e5), (3.5e6, 1e7)]),
    stated=st.sampled_from(["cf", "cf in metres", "cf with a datum shift", "wkt", "proj4"]),
)
def test_any_projection(proj, earth, lon, lat, south, unit, false, stated):
    lat, near, pole = np.array([lat, lat + 5, 90.0]) * (-1 if south else 1)
    text = proj.format(lon=lon, lat=lat, near=near, pole=pole)
    text += f" {earth[0]} +x_0={false[0]} +y_0={false[1]}"
    size = 1.0 if stated == "cf in metres" and unit[0] == "km" else unit[1]
    cf = (
        _MAPS[proj]
        | earth[1]
        | {"false_easting": false[0] / size, "false_northing": false[1] / size}
    )
    cf |= {"longitude_of_central_meridian": lon, "longitude_of_projection_origin": lon}
    cf |= {"latitude_of_projection_origin": pole if "stere" in proj else lat}
    cf |= {"standard_parallel": near} if "near" in proj else {}
    cf |= {"towgs84": [0.0, 0.0, 0.0]} if "shift" in stated else {}
    cf = {"wkt": pyproj.CRS(text).to_cf(), "proj4": {"proj4": text}}.get(stated, cf)
    places = np.array([lon, lat])[:, None] + [[-2, 1, 3], [1, -2, 2]]
    x, y = np.array(pyproj.Proj(text)(*places)) / unit[1]
    axes = (in_memory("f", "axis", ("n",), values, units=unit[0]) for values in (x, y))
    projection = Projection(in_memory("f", "crs", (), 0, **cf), *axes)
    np.testing.assert_allclose(projection.to_degrees(x, y), places, atol=1e-6)


def test_a_map_in_grads_from_the_meridian_of_paris():
    x, y = np.array([6e5]), np.array([2.2e6])
    axes = (in_memory("f", "axis", ("n",), values, units="m") for values in (x, y))
    projection = Projection(in_memory("f", "crs", (), 0, epsg_code="EPSG:27572"), *axes)
    np.testing.assert_allclose(projection.to_degrees(x, y), [[2.33723], [46.8]], atol=1e-4)


@pytest.mark.parametrize("suffix", ["nc", "zarr"])
@pytest.mark.parametrize("inherited", [False, True])
def test_a_group(tmp_path, suffix, inherited):
    data, path = clean(), tmp_path / f"a.{suffix}"
    root = data.coords.to_dataset() if inherited else None
    tree = xr.DataTree.from_dict({"/": root, "model/ocean": data})
    tree.to_netcdf(path) if suffix == "nc" else tree.to_zarr(path, consolidated=False)
    assert_same(path)
    assert_same(tree, u="model/ocean/uo", v="model/ocean/vo")


def test_groups_with_the_same_names_keep_their_own_axes(tmp_path, heard):
    other = scaled(clean(lat=LAT - 30, days=np.arange(6.0) + 50), -1, units="m/s")
    tree = xr.DataTree.from_dict({"north": clean(), "south": other})
    for source in (save(tree, tmp_path / "a.nc"), tree):
        assert_same(source)
        assert "north/uo and north/vo, not south/uo and south/vo" in heard.notes[0]
        fields = open_velocity(source, u="south/uo", v="south/vo")
        assert (fields.axes[1][0], fields.times[0]) == (5, 18369)


def test_plain_hdf5_on_a_square_grid(tmp_path, heard):
    data = clean(lon=np.linspace(-6, 6, len(LAT)))
    with h5py.File(tmp_path / "a.h5", "w") as file:
        for name, variable in data.variables.items():
            file[f"{'fields' if variable.ndim > 1 else 'grid'}/{name}"] = variable.values
    assert_same(tmp_path, units="m/s", time_units="days")
    assert "(time, y, x)" in heard.notes[0]
