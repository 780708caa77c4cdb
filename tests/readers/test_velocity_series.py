"""Times, series of files, formats, damaged files, and lazy reading."""

import multiprocessing
import pickle
from concurrent.futures import ThreadPoolExecutor

import h5py
import numpy as np
import pytest
import xarray as xr
from scipy.io import savemat

import coherent
from coherent.core.errors import InputError
from coherent.flows.gridded import GriddedFlow
from coherent.readers.store.variables import Variable
from coherent.readers.velocity.reader import open_velocity
from coherent.trajectories.advect import advect
from tests.readers.currents import (
    DAYS,
    KM_PER_DAY,
    LAT,
    LON,
    STARTS,
    WHOLE,
    assert_same,
    clean,
    save,
)

DATENUM = 737848  # 27 February 2020


def with_time(data, values, **attrs):
    return data.assign_coords(time=("time", np.asarray(values, dtype=float), attrs))


def test_files_out_of_order_each_with_its_own_epoch(tmp_path):
    epochs = [
        (0, "seconds since 2020-02-27 00:00:00"),
        (24, "hours since 2020-02-27T00:00:00Z"),
        (25626, "days since 1950-1-1"),
        (-60, "minutes since 2020-03-01 03:00:00 +02:00"),
        (737487, "days since 0001-01-01"),  # through the Julian years of the standard calendar
        (0.5, "Days Since 2020/03/02 12:00"),
    ]
    for day, (name, (value, units)) in enumerate(zip("fbdace", epochs, strict=True)):
        save(with_time(clean(days=[day]), [value], units=units), tmp_path / f"{name}.nc")
    fields = assert_same(tmp_path)
    np.testing.assert_array_equal(fields.times, 18319 + DAYS)


def test_the_longitude_convention_changes_part_way(tmp_path):
    save(clean(np.arange(0.0, 360, 2), days=DAYS[:2]), tmp_path / "a.nc")
    save(clean(np.arange(-180.0, 181, 2), LAT[::-1], DAYS[2:]), tmp_path / "b.nc")
    assert_same(tmp_path / "*.nc")
    assert_same([tmp_path / "b.nc", tmp_path / "a.nc"])


def test_files_of_two_grids(tmp_path):
    save(clean(days=DAYS[:2]), tmp_path / "a.nc")
    save(clean(LON + 0.25, days=DAYS[2:]), tmp_path / "b.nc")
    with pytest.raises(InputError, match=r"b\.nc: 'uo' is on another grid"):
        open_velocity(tmp_path)


def test_one_file_for_each_component_and_scalar_time(tmp_path):
    for day in range(6):
        for name in ("uo", "vo"):
            save(clean()[[name]].isel(time=day), tmp_path / f"{name}{day}.nc")
    assert_same(tmp_path)
    (tmp_path / "vo3.nc").unlink()
    with pytest.raises(InputError, match="'uo' but no 'vo' for 2020-03-01"):
        open_velocity(tmp_path)


def test_a_repeated_time(tmp_path):
    save(clean(days=DAYS[:3]), tmp_path / "a.nc")
    later = clean(days=DAYS[2:])
    save(later, tmp_path / "b.nc")
    assert len(assert_same(tmp_path).times) == 6
    later.vo[0, 3, 3] += 0.01
    save(later, tmp_path / "b.nc")
    with pytest.raises(InputError, match=r"a\.nc and .*b\.nc: 'vo' is given twice for 2020-02-29"):
        open_velocity(tmp_path)


def test_a_gap_is_named_and_interpolated_across(heard):
    data = clean(days=[0, 1, 4, 5])
    fields = assert_same(data)
    assert "between 2020-02-28 and 2020-03-02 (3 days)" in heard.warnings[0]
    with pytest.raises(InputError, match="2020-02-28 and 2020-03-02") as caught:
        assert_same(data, max_gap=2)
    assert caught.value.key == "flow.max_gap"
    fields.check_gaps(*fields.times[:2])
    assert len(set(heard.warnings)) == 1


def test_a_long_gap_matters_only_to_a_run_that_crosses_it():
    fields = assert_same(clean(days=[0, 1, 2, 3, 4, 300]))
    assert GriddedFlow(fields).extent.window == tuple(fields.times[[0, 4]])
    with pytest.raises(InputError, match="296 days"):
        fields.check_gaps(fields.times[4] + 1, fields.times[3])


def test_an_empty_field_is_not_land():
    data = clean()
    data.uo[2] = np.nan
    with pytest.raises(InputError, match="NaN everywhere at 2020-02-29"):
        assert_same(data)


@pytest.mark.parametrize("decoded", [False, True])
@pytest.mark.parametrize(
    ("calendar", "last"),
    [("gregorian", "2020-03-03"), ("noleap", "2020-03-04"), ("360_day", "2020-03-02")],
)
def test_calendars(calendar, last, decoded):
    data = clean()
    data.time.attrs["calendar"] = calendar
    fields = assert_same(xr.decode_cf(data) if decoded else data)
    assert fields.scene.clock.format(fields.times[-1]) == last


def test_an_undecodable_time_that_is_not_needed(tmp_path):
    data = clean().assign(
        tau=("time", DAYS, {"units": "hours since analysis"}),
        climate=("time", DAYS, {"units": "months since 0000-00-00", "standard_name": "time"}),
    )
    assert_same(save(data, tmp_path / "a.nc"))


def test_the_valid_time_of_a_forecast():
    data = clean().rename(time="valid_time").swap_dims(valid_time="step")
    made = {"units": "days since 2020-02-27", "standard_name": "forecast_reference_time"}
    assert_same(data.assign_coords(time=((), 0.0, made), step=("step", DAYS * 24, {"units": "h"})))


def test_months_are_refused_with_the_range():
    with pytest.raises(InputError, match="'time' runs from 0 to 5 in 'months since 2020-01-01'"):
        open_velocity(with_time(clean(), DAYS, units="months since 2020-01-01"))


def test_times_with_no_dates_or_no_units():
    assert assert_same(with_time(clean(), DAYS * 86400, units="second")).scene.clock.unit == "days"
    with pytest.raises(InputError, match=r"flow\.time_units"):
        open_velocity(with_time(clean(), DAYS * 24))
    assert_same(with_time(clean(), DAYS * 24), time_units="hours since 2001-01-01")


def test_a_domain_outside_the_data(tmp_path):
    config = {"flow": {"dataset": clean()}, "domain": {"x": [50, 60], "y": [38, 42]}}
    with pytest.raises(InputError, match=r"outside the data.*-6, 6"):
        coherent.run(config, tmp_path, until="trajectories")


def test_a_window_outside_the_data():
    fields = open_velocity(clean())
    with pytest.raises(InputError, match="2020-02-27 to 2020-03-03"):
        advect(GriddedFlow(fields), STARTS, fields.times[0] + np.array([0, 9.0]))


@pytest.mark.parametrize("data", [clean(days=[0]), clean().isel(time=0, drop=True)])
def test_one_time_must_be_called_steady(data):
    with pytest.raises(InputError, match=r"one time only.*flow\.steady"):
        open_velocity(data)
    velocity = GriddedFlow(open_velocity(data, steady=True)).velocity(1e5, np.array([[0.0, 40]]))
    np.testing.assert_allclose(velocity / KM_PER_DAY, [[0.3, -0.1]], rtol=1e-5)


@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF4"])
def test_netcdf_whole_and_truncated(tmp_path, kind):
    path = save(clean().assign_attrs(title="Ströme"), tmp_path / "a b é.nc", format=kind)
    assert_same(path)
    whole = path.read_bytes()
    for length in (len(whole) - 40, len(whole) // 2, 30):
        path.write_bytes(whole[:length])
        with pytest.raises(InputError, match=r"é\.nc.* truncated"):
            open_velocity(path)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"\n<!DOCTYPE html><html><title>401 Unauthorized</title>", "HTML.*401 Unauthorized"),
        (b"", "empty"),
        (b"GRIB\0\0", "GRIB"),
        (b'{"error": "quota"}', "quota"),
        (b"version https://git-lfs", "LFS"),
    ],
)
def test_files_that_are_not_netcdf(tmp_path, content, cause):
    (tmp_path / "a.nc").write_bytes(content)
    with pytest.raises(InputError, match=rf"a\.nc is .*{cause}"):
        open_velocity(tmp_path / "a.nc")


def test_all_nan(tmp_path):
    data = clean()
    data.vo[:] = np.nan
    with pytest.raises(InputError, match=r"a\.nc: 'vo' is NaN"):
        open_velocity(save(data, tmp_path / "a.nc"))


@pytest.mark.parametrize("version", [2, 3])
def test_zarr(tmp_path, version):
    pytest.importorskip("zarr")
    packing = {"dtype": "i2", "scale_factor": 1e-4, "_FillValue": -32000}
    clean(land=True).to_zarr(
        tmp_path / "a.zarr", zarr_format=version, consolidated=False, encoding={"uo": packing}
    )
    fields = assert_same(tmp_path / "a.zarr", atol=1e-4)
    assert np.isnan(pickle.loads(pickle.dumps(fields)).read(0, WHOLE)).sum() == 32


def save_version_7_3(path, arrays):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in arrays.items():
            file[name] = np.atleast_2d(array).T
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


@pytest.mark.parametrize("write", [savemat, save_version_7_3])
@pytest.mark.parametrize("layout", ["vectors", "square", "meshgrid", "ndgrid"])
def test_matlab(tmp_path, write, layout):
    lon = LON[2:-2] if layout == "square" else LON
    data, order = clean(lon), (2, 1, 0) if layout == "ndgrid" else (1, 2, 0)
    x, y = lon, LAT
    if layout.endswith("grid"):
        x, y = np.meshgrid(lon, LAT, indexing="ij" if layout == "ndgrid" else "xy")
    u, v = data.uo.values.transpose(order), data.vo.values.transpose(order)
    write(tmp_path / "a.mat", {"lon": x, "lat": y, "time": DATENUM + DAYS, "U": u, "V": v})
    fields = assert_same(tmp_path / "a.mat", units="m/s")
    assert fields.scene.clock.format(fields.times[0]) == "2020-02-27"


def test_a_matlab_struct(tmp_path):
    data = clean().transpose("lon", "lat", "time")
    struct = {name: data[name].values for name in data.variables} | {"time": DATENUM + DAYS}
    savemat(tmp_path / "a.mat", {"currents": struct})
    assert_same(tmp_path / "a.mat", units="m/s")


@pytest.fixture
def reads(monkeypatch):
    """The shape of each piece of 'uo' that is read."""
    shapes, raw = [], Variable.raw

    def counted(variable, index=...):
        values = raw(variable, index)
        shapes.extend([values.shape] * (variable.name == "uo"))
        return values

    monkeypatch.setattr(Variable, "raw", counted)
    return shapes


def test_only_the_window_is_read(tmp_path, reads):
    fields = open_velocity(save(clean(days=np.arange(40)), tmp_path / "a.nc"))
    assert len(reads) < 20
    reads.clear()
    fields.read(7, (slice(3, 8), slice(4, 6)))
    assert reads == [(1, 2, 5)]


def test_a_chunk_of_times_is_decompressed_once(tmp_path, reads):
    data = clean(days=np.arange(40))
    chunked = {"zlib": True, "chunksizes": (20, 7, 10)}
    fields = open_velocity(save(data, tmp_path / "a.nc", encoding={"uo": chunked}))
    reads.clear()
    for index in range(39, -1, -1):
        x, y = slice(2 + index % 3, 9), slice(8, 12)
        expected = data.uo.values[index, y, x] * KM_PER_DAY
        np.testing.assert_allclose(fields.read(index, (x, y))[..., 0], expected)
    assert reads == [(20, 7, 10)] * 2


def total(fields):
    return sum(fields.read(index, WHOLE).sum() for index in range(len(fields.times)))


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_threads_forks_and_pickles(tmp_path):
    data = clean()
    path = save(data, tmp_path / "a.nc", encoding={"uo": {"zlib": True, "chunksizes": (2, 7, 9)}})
    fields = open_velocity(path)
    expected = pytest.approx(float((data.uo + data.vo).sum()) * KM_PER_DAY)
    with ThreadPoolExecutor(4) as threads:
        sums = threads.map(lambda i: total(fields if i % 2 else open_velocity(path)), range(24))
        if "fork" in multiprocessing.get_all_start_methods():
            with multiprocessing.get_context("fork").Pool(1) as pool:
                assert pool.apply_async(total, (fields,)).get(60) == expected
        assert list(sums) == [expected] * 24
