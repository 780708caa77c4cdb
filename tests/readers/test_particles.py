"""Flags, layouts and identifiers of particles and drifters, as real files have them."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import coherent
from coherent.core.errors import InputError
from coherent.geometry.spaces import Box, Sphere
from coherent.readers.trajectories.reader import open_trajectories
from coherent.trajectories.base import Status
from tests.readers.currents import save
from tests.readers.test_trajectories import (
    DAYS,
    SINCE,
    START,
    STEP,
    TRACK,
    assert_same,
    contiguous,
    incomplete,
    indexed,
    listed,
    orthogonal,
    parcels,
    table,
)


def with_a_wild_fix(**flags):
    """The four drifters, and one more fix of the first, far off. Flags are (good, bad, attrs)."""
    data = listed().assign(id=("obs", TRACK))
    wild = data.isel(obs=[0]).assign(lon=("obs", [60.0]), time=("obs", [12.0], SINCE))
    data = xr.concat([data, wild], "obs")
    for name, (good, bad, attrs) in flags.items():
        data[name] = ("obs", np.array([good] * len(TRACK) + [bad]), attrs)
    return data


@pytest.mark.parametrize(
    ("name", "good", "bad", "attrs"),
    [
        ("POSITION_QC", b"1", b"4", {}),
        ("TIME_QC", b"2", b"3", {}),
        ("lon_qc", 8, 9, {}),
        ("qartod_location_flag", 1, 4, {}),
        ("quality_flag", 4, 1, {"flag_values": [1, 4], "flag_meanings": "bad_data good_data"}),
        ("position_flags", 1, 3, {"flag_masks": [1, 2], "flag_meanings": "gps failed_speed_test"}),
        ("quality", "good", "Bad", {}),
        ("checked", 0, 1, {"flag_values": "0, 1", "flag_meanings": "pass fail"}),
        ("status_codes", 2, 0, {"flag_meanings": "0: not_released, 2: in_water"}),
    ],
)
def test_flagged_fixes_are_left_out(tmp_path, heard, name, good, bad, attrs):
    data = with_a_wild_fix(**{name: (good, bad, attrs)})
    data.lon.attrs["ancillary_variables"] = "checked"
    path = save(data, tmp_path / "a.nc")
    for source in (path, xr.load_dataset(path)):
        assert len(assert_same(source).times) == len(TRACK)
    assert name in heard.notes[0]


@pytest.mark.parametrize("name", ["TEMP_QC", "location_quality"])
def test_flags_that_do_not_condemn_a_fix(name):
    tracks = open_trajectories(with_a_wild_fix(**{name: (1, 3, {})}), jumps="kept")
    assert len(tracks.times) == len(TRACK) + 1


def test_flags_in_a_table_and_on_a_shared_time(tmp_path):
    text = table("id,time,lon,lat,position_qc").replace("\nb", ",1\nb").replace("qc,1", "qc")
    (tmp_path / "a.csv").write_text(text + "b0,2020-03-11T12:00Z,60,95,4\n")
    assert len(assert_same(tmp_path / "a.csv").times) == len(TRACK)
    data = orthogonal().assign(time_qc=("time", [1, 1, 1, 1, 4]))
    assert open_trajectories(data).extent.times == (START, START + 3)
    with pytest.raises(InputError, match="flagged as bad"):
        open_trajectories(data.assign(time_qc=("time", [4] * 5)))


def test_oceansites_gives_each_variable_its_own_dimension():
    variables = {
        "TIME": ("TIME", DAYS, SINCE),
        "LONGITUDE": ("LONGITUDE", DAYS),
        "LATITUDE": ("LATITUDE", -DAYS),
        "POSITION_QC": ("POSITION", [1, 1, 4, 1, 1]),
    }
    tracks = open_trajectories(xr.Dataset(variables))
    assert tracks.positions.tolist() == [[0, 0], [1, -1], [3, -3], [4, -4]]


def time_by_time():
    order = np.argsort(STEP, kind="stable")
    data = listed().drop_vars("time").assign(id=("obs", 700 + TRACK)).isel(obs=order)
    counts = ("time", np.bincount(STEP), {"ragged_row_count": "particles at each time"})
    return data.assign(count=counts, time=("time", DAYS * 24, SINCE))


def test_gnome_lists_particles_time_by_time(tmp_path):
    assert list(assert_same(save(time_by_time(), tmp_path / "a.nc")).ids) == [700, 702, 703, 701]
    with pytest.raises(InputError, match="which particle is which"):
        open_trajectories(time_by_time().drop_vars("id"))


def test_gnome_says_what_became_of_a_particle():
    data = time_by_time()
    codes = np.select([data.id == 702, data.id == 703], [3, 7], 2)
    codes[:3] = 2
    meanings = {"flag_meanings": "0:not_released 2:in_water 3:on_land 7:off_maps"}
    tracks = open_trajectories(data.assign(status_codes=("obs", codes, meanings)))
    assert list(tracks.status) == [0, Status.BEACHED, Status.LEFT_DATA, 0]
    assert list(np.diff(tracks.starts)) == [5, 2, 2, 3]


@pytest.mark.parametrize(
    ("mesh", "geometry"), [("FlatMesh()", Box), ("flat", Box), ("SphericalMesh(radius=1)", Sphere)]
)
def test_the_mesh_of_parcels_4(mesh, geometry):
    data = incomplete().assign_attrs(parcels_grid_mesh=mesh)
    data.lon.attrs["units"], data.lat.attrs["units"] = "degrees_east", "degrees_north"
    assert isinstance(open_trajectories(data).scene.geometry, geometry)


LONG = 300234060000000001  # more digits than a float holds


@pytest.mark.parametrize(
    ("make", "ids"),
    [
        (contiguous, ["a", "bb", "c", "d"]),
        (parcels, [7, 8, 9, 10]),
        (lambda: indexed().assign(wmo=("traj", [5.0, 3, 9, 1])), [5, 3, 9, 1]),
        (lambda: orthogonal().assign(id=("trajectory", LONG + np.arange(4))), LONG + np.arange(4)),
        (
            lambda: orthogonal().assign(id=("trajectory", list("aaba"))),
            ["a", "a (2)", "b", "a (3)"],
        ),
        (
            lambda: listed().assign(id=("obs", [f"00{n}" for n in TRACK])),
            ["000", "001", "002", "003"],
        ),
        (orthogonal, [0, 1, 2, 3]),
    ],
)
def test_identifiers_stay_with_their_tracers(make, ids):
    tracks = open_trajectories(make())
    assert list(tracks.resample(START + DAYS).ids) == list(ids)
    assert list(tracks.resample(START + DAYS, ((170, 190), (-9, 0))).ids) == list(ids[2:])


def disc(days, centre=10.0, seed=0, ids=None, clock=None):
    """Forty particles that circle once in three weeks."""
    radius, angle = np.random.default_rng(seed).random((2, 40, 1))
    turn = 2 * np.pi * angle + 0.3 * np.asarray(days if clock is None else clock)
    dims = ("trajectory", "time")
    return xr.Dataset(
        {"lon": (dims, centre + radius * np.cos(turn)), "lat": (dims, radius * np.sin(turn))},
        {
            "time": ("time", np.asarray(days, float), {"units": "days since 2020-01-01"}),
            "trajectory": np.arange(40) if ids is None else ids,
        },
    )


FIRST, NEXT, LATE = range(10), range(10, 20), range(200, 210)
NAMES = [f"buoy {n}" for n in range(40)]
SERIES = {
    "one run in two files": ([disc(FIRST), disc(NEXT)], 40),
    "which share a time": ([disc(FIRST), disc(range(9, 20))], 40),
    "with a file missing": ([disc(FIRST), disc(range(15, 25))], 40),
    "a file for each time": ([disc([day]) for day in range(4)], 40),
    "named drifters after a long silence": ([disc(FIRST, ids=NAMES), disc(LATE, 14, 1, NAMES)], 40),
    "a release elsewhere": ([disc(FIRST), disc(NEXT, 40)], 80),
    "a release in the same place": ([disc(FIRST), disc(NEXT, seed=1)], 80),
    "a release from the same points": ([disc(range(3)), disc(range(3, 6), clock=range(3))], 80),
    "a release much later": ([disc(FIRST), disc(LATE, 14)], 80),
    "a release as the first one ends": ([disc(FIRST), disc(range(9, 20), 12)], 80),
    "two runs in two files each": ([disc(d, x) for d in (FIRST, NEXT) for x in (10, 40)], 80),
    "releases pasted into one file": ([xr.concat([disc(FIRST), disc(NEXT, 40)], "time")], 80),
}


@pytest.mark.parametrize("series", SERIES)
def test_a_tracer_goes_on_only_if_it_need_not_jump(tmp_path, heard, series):
    files, count = SERIES[series]
    for number, data in enumerate(files):
        save(data, tmp_path / f"{9 - number}.nc")
    tracks = open_trajectories(tmp_path)
    assert tracks.count == len(set(tracks.ids)) == count
    assert bool(heard.notes) == (count == 80)


def test_one_identifier_that_is_used_again(tmp_path):
    later = disc(NEXT, ids=NAMES)
    later.lon[3] += 50
    save(disc(FIRST, ids=NAMES), tmp_path / "a.nc")
    save(later, tmp_path / "b.nc")
    extra = set(open_trajectories(tmp_path).ids) - set(NAMES)
    assert extra == {"a.nc:buoy 3", "b.nc:buoy 3"}


def test_particles_that_stop_are_beached_unless_kept(heard):
    data = disc(FIRST)
    for name in ("lon", "lat"):
        data[name][:5, 4:] = data[name][:5, 4].values[:, None]
    found = open_trajectories(data).resample(18262.0 + np.arange(10))
    assert list(found.status) == [Status.BEACHED] * 5 + [Status.ACTIVE] * 35
    assert np.isfinite(found.positions[..., 0]).sum(axis=0).tolist() == [5] * 5 + [10] * 35
    assert "5 of 40" in heard.notes[0]
    assert not open_trajectories(data, stuck="kept").status.any()


def plain_reading(path):
    """A table of id, time, lon and lat, by xarray and pandas alone."""
    if path.suffix == ".csv":
        fixes = pd.read_csv(path).set_axis(["id", "time", "lon", "lat"], axis=1)
        return fixes.assign(time=pd.to_datetime(fixes.time, format="ISO8601").dt.tz_localize(None))
    data = xr.open_dataset(path, decode_times="Rtraj" not in path.name, decode_timedelta=False)
    if "Rtraj" in path.name:
        data = data.isel(N_MEASUREMENT=(data.POSITION_QC == b"1") & (data.JULD_QC == b"1"))
        time = pd.Timestamp("1950") + pd.to_timedelta(data.JULD.values, "D")
        columns = (2901746, time, data.LONGITUDE, data.LATITUDE)
    elif "gnome" in path.name:
        time = np.repeat(data.time.values, data.particle_count)
        columns = (data.id, time, data.longitude, data.latitude)
    else:
        names = data.get("drifter_names", data.trajectory)
        columns = [a.values.ravel() for a in xr.broadcast(data.lon, data.lat, names, data.time)]
        columns = columns[2:] + columns[:2]
    return pd.DataFrame(dict(zip(["id", "time", "lon", "lat"], columns, strict=True)))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "name",
    [
        *("2901746_Rtraj.nc", "barents.nc", "bug05_pos.csv", "gnome_nc_particles.nc"),
        *("openoil.nc", "opv2025_subset.nc", "parcels.zarr", "toy_data_01.nc"),
    ],
)
def test_real_files_are_read_as_xarray_reads_them(shared, name):
    if name.endswith("zarr"):
        pytest.importorskip("zarr")
    path = shared / "samples/trajectories" / name
    plain = plain_reading(path).dropna().query("abs(lat) <= 90").drop_duplicates(["id", "time"])
    plain = plain.sort_values(["id", "time"])
    tracks = open_trajectories(path, stuck="kept")
    ours = pd.DataFrame(tracks.positions, columns=["lon", "lat"])
    ours = ours.assign(id=np.repeat(tracks.ids, np.diff(tracks.starts)), time=tracks.times)
    ours = ours.sort_values(["id", "time"])
    assert list(ours.id) == list(plain.id)
    zero = pd.Timedelta(0) if plain.time.dtype.kind == "m" else pd.Timestamp(0)
    np.testing.assert_allclose(ours.time, (plain.time - zero) / pd.Timedelta("1D"), 0, 2e-8)
    np.testing.assert_allclose(ours[["lon", "lat"]], plain[["lon", "lat"]], 0, 1e-9)


@pytest.mark.parametrize("names", [[f"=buoy {n}" for n in range(40)], 9000 - np.arange(40)])
def test_the_results_say_which_drifter_is_in_which_set(tmp_path, names):
    west, east = disc(FIRST, ids=names), disc(FIRST, 14, seed=1, ids=names)
    data = xr.concat(
        [west.isel(trajectory=slice(20)), east.isel(trajectory=slice(20, 40))], "trajectory"
    )
    config = {
        "flow": {"path": str(save(data, tmp_path / "a.nc"))},
        "recipe": "none",
        "operator": {"type": "diffusion_map", "bandwidth": 150},
        "features": {"r": 2, "k": 2},
        "report": {"figures": False},
    }
    coherent.run(config, tmp_path / "out", cache=False)
    result = coherent.load(tmp_path / "out")
    table = result.tracers
    assert list(result.dataset.id.values) == list(table.index) == list(names)
    assert {frozenset(table.index[table.set == n]) for n in (1, 2)} == {
        frozenset(names[:20]),
        frozenset(names[20:]),
    }
    np.testing.assert_allclose(table.lon_final, data.lon[:, -1])
    written = pd.read_csv(tmp_path / "out" / "tracers.csv")
    assert list(written.set) == list(table.set)
    assert not str(written.id[0]).startswith("=")
