"""Tracks whose motion makes no sense are mended, each change is said, and clean ones stay whole."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from coherent.config.load import load_config
from coherent.core.errors import InputError
from coherent.readers.trajectories.reader import open_trajectories
from tests.readers.currents import save

DIMS = ("trajectory", "time")
SECONDS = {"units": "seconds since 1970-01-01"}
START = 1577836800


def eddy(days, count=60, centre=(-40.0, 30.0), seed=0):
    """Drifters (drifter, time, axis) in a disc of half a degree that turns as one."""
    radius, angle = np.random.default_rng(seed).random((2, count, 1))
    radius, angle = np.sqrt(radius) / 2, 2 * np.pi * angle + 0.3 * np.asarray(days)
    return centre + np.stack([radius * np.cos(angle), radius * np.sin(angle)], axis=-1)


def at_sea(positions, days, **more):
    places = {"lon": (DIMS, positions[..., 0]), "lat": (DIMS, positions[..., 1])}
    return xr.Dataset(places | more, {"time": ("time", START + 86400.0 * days, SECONDS)})


def in_a_tank(positions):
    axes = {name: (DIMS, positions[..., i], {"units": "m"}) for i, name in enumerate("xy")}
    times = np.arange(positions.shape[1], dtype=float)
    return xr.Dataset(axes, {"time": ("time", times, {"units": "s"})})


def said(heard):
    return " ".join(heard.notes + heard.warnings)


@given(
    seed=st.integers(0, 10**6),
    count=st.integers(1, 60),
    length=st.integers(3, 40),
    kind=st.sampled_from(["walk", "lines", "orbits"]),
    scale=st.sampled_from([1e-4, 1.0, 1e5]),
    missing=st.sampled_from([0.0, 0.3]),
)
def test_clean_tracks_lose_nothing(seed, count, length, kind, scale, missing):
    random, times = np.random.default_rng(seed), np.arange(length)[:, None]
    starts = 10 * random.random((count, 1, 2))
    if kind == "walk":
        positions = starts + random.normal(size=(count, length, 2)).cumsum(axis=1)
    elif kind == "lines":  # at speeds that differ a hundredfold
        speeds = random.normal(size=(count, 1, 2)) * 10 ** random.uniform(-1, 1, (count, 1, 1))
        positions = starts + speeds * times
    else:
        positions = starts * np.cos(random.uniform(0.1, 3, (count, 1, 1)) * times + [0, np.pi / 2])
    positions[:, 2:][random.random((count, length - 2)) < missing] = np.nan
    tracks = open_trajectories(in_a_tank(scale * positions), stuck="kept")
    assert (tracks.count, len(tracks.times)) == (count, np.isfinite(positions[..., 0]).sum())
    assert not any(tracks.scene.geometry.seams)


@pytest.mark.parametrize(
    "wrong",
    [np.s_[3, 20], np.s_[3, 0], np.s_[3, -1], np.s_[3, 20:23], np.s_[::4, 30], np.s_[:, 30]],
    ids=["one", "first", "last", "three in a row", "several tracers", "a whole record"],
)
def test_just_the_spikes_are_left_out(heard, wrong):
    days = np.arange(49) / 24
    truth, spiked = eddy(days), np.zeros((60, 49), dtype=bool)
    spiked[wrong] = True
    data = at_sea(truth + spiked[..., None] * [3.0, 0.0], days)
    tracks = open_trajectories(data)
    assert tracks.count == 60
    np.testing.assert_allclose(tracks.positions, truth[~spiked])
    assert f"{spiked.sum()} of 2,940 fixes" in said(heard)
    assert "flow.jumps: kept" in said(heard)
    assert len(open_trajectories(data, jumps="kept").times) == 2940


def test_a_tracer_that_jumps_for_good_becomes_two(heard):
    days = np.arange(49) / 24
    positions = eddy(days)
    positions[7, 25:] += [5, 0]
    tracks = open_trajectories(at_sea(positions, days))
    assert len(tracks.times) == 60 * 49
    assert dict(zip(tracks.ids, np.diff(tracks.starts), strict=True))["7 (2)"] == 24
    assert "another tracer" in said(heard)


def test_a_gust_that_all_tracers_feel_is_no_jump(heard):
    days = np.arange(49) / 24
    positions = eddy(days)
    positions[:, 25:] += [0.04, 0]
    tracks = open_trajectories(at_sea(positions, days))
    assert (tracks.count, len(tracks.times)) == (60, 60 * 49)
    assert "jump" not in said(heard)


@pytest.mark.parametrize("ends", [(0.0, 1.0), (-np.pi, np.pi), (0.0, 250.0)])
def test_the_period_of_a_box_is_found(heard, ends):
    period = ends[1] - ends[0]
    starts = np.random.default_rng(0).random((300, 1, 2))
    data = in_a_tank(ends[0] + period * ((starts + [0.1, 0] * np.arange(11)[:, None]) % 1))
    tracks = open_trajectories(data)
    assert tracks.scene.geometry.seams == (pytest.approx(ends), None)
    halves = np.diff(tracks.resample(np.arange(21) / 2).positions[..., 0], axis=0) % period
    np.testing.assert_allclose(halves, 0.05 * period)
    assert "flow.periodic" in said(heard)
    assert not any(open_trajectories(data, jumps="kept").scene.geometry.seams)


@pytest.mark.parametrize("named", [True, False])
def test_drifters_with_no_known_identifier_are_not_spliced(tmp_path, named):
    number, step = np.repeat(np.arange(6), 50), np.tile(np.arange(50), 6)
    table = {
        "date": pd.Timestamp("2023-04-20") + pd.to_timedelta(600 * step + 97 * number, "s"),
        "lat": 54.5 + 0.05 * number,
        "lon": 10.3 + 0.001 * step,
    }
    path = tmp_path / "fixes.csv"
    pd.DataFrame(table | ({"D_number": 298 + number} if named else {})).to_csv(path, index=False)
    advice = "set flow.id: D_number" if named else "6 tracks, one after another"
    with pytest.raises(InputError, match=advice):
        open_trajectories(path)
    assert open_trajectories(path, jumps="kept").count == 1
    if named:
        assert open_trajectories(path, id="D_number").count == 6


DROGUED = (np.arange(60)[:, None] < 30) | (np.arange(10) <= 4)
LOST = np.where(DROGUED[:, -1], np.nan, START + 4.5 * 86400)
GDP_STATUS = {"flag_values": "1,0", "flag_meanings": "drogued, undrogued"}


@pytest.mark.parametrize(
    "marks",
    [
        {"drogue_status": (DIMS, DROGUED.astype("i1"), GDP_STATUS)},
        {"drogue_status": (DIMS, DROGUED)},
        {"undrogued": (DIMS, (~DROGUED).astype("i1"))},
        {"drogue": (DIMS, np.where(DROGUED, "on", "off"))},
        {"drogue_lost_date": ("trajectory", LOST, SECONDS)},
    ],
)
def test_fixes_without_a_drogue_are_left_out(heard, marks):
    days = np.arange(10)
    data = at_sea(eddy(days), days, **marks)
    np.testing.assert_allclose(open_trajectories(data).positions, eddy(days)[DROGUED])
    assert "150 of 600 fixes" in said(heard)
    assert len(open_trajectories(data, undrogued="kept").times) == 600


def test_drifters_that_never_had_a_drogue_are_all_used(heard):
    days = np.arange(10)
    data = at_sea(eddy(days), days, drogue_status=(DIMS, np.zeros((60, 10), "i1"), GDP_STATUS))
    assert len(open_trajectories(data).times) == 600
    assert "no drifter has a drogue" in said(heard)


def test_a_drogues_make_says_nothing_of_its_loss(heard):
    days = np.arange(10)
    data = at_sea(eddy(days), days, DrogueLength=("trajectory", np.zeros(60)))
    assert len(open_trajectories(data).times) == 600
    assert "drogue" not in said(heard).lower()


def test_argos_profiles_are_a_track_with_interpolated_fixes(tmp_path, heard):
    cycle, flags = np.arange(12), np.array([b"1"] * 5 + [b"8"] * 3 + [b"1"] * 4)
    variables = {
        "PLATFORM_NUMBER": ("N_PROF", np.full(12, b"5904471 ")),
        "JULD": ("N_PROF", 25000.0 + 10 * cycle, {"units": "days since 1950-01-01 00:00:00 UTC"}),
        "LATITUDE": ("N_PROF", -60 + 0.1 * cycle, {"units": "degree_north"}),
        "LONGITUDE": ("N_PROF", 0.3 * cycle, {"units": "degree_east"}),
        "POSITION_QC": ("N_PROF", flags, {"conventions": "Argo reference table 2"}),
        "TEMP": (("N_PROF", "N_LEVELS"), np.ones((12, 5))),
        "SCIENTIFIC_CALIB_COEFFICIENT": (("N_PROF", "N_CALIB", "N_PARAM"), np.ones((12, 1, 3))),
    }
    path = save(xr.Dataset(variables), tmp_path / "5904471_prof.nc")
    config = {"flow": {"path": str(path)}}
    assert "type: trajectories" in load_config(config).to_yaml()
    assert len(open_trajectories(path).times) == 12
    assert "flow.interpolated: dropped" in said(heard)
    assert len(open_trajectories(path, interpolated="dropped").times) == 9


@pytest.mark.parametrize("seen", [1, 2])
def test_a_crowd_that_is_hardly_ever_seen_is_left_out(heard, seen):
    days = np.arange(9)
    passing = eddy(days, centre=(-36, 30), seed=1)
    passing[:, seen:] = np.nan
    data = at_sea(np.concatenate([eddy(days), passing]), days)
    times = START / 86400 + days

    def present(**keys):
        positions = open_trajectories(data, **keys).resample(times).positions
        return np.isfinite(positions[..., 0]).any(axis=0).tolist()

    assert present() == [True] * 60 + [False] * 60
    assert "60 of 120 tracers are left out" in said(heard)
    assert all(present(brief="kept"))


def test_tracers_that_are_seldom_seen_among_others_stay():
    days = np.arange(9)
    positions = eddy(days, count=120)
    positions[::2, 2:] = np.nan
    tracers = open_trajectories(at_sea(positions, days)).resample(START / 86400 + days)
    assert np.isfinite(tracers.positions[0]).all()


@pytest.mark.parametrize(
    "name", ["2901746_Rtraj.nc", "barents.nc", "openoil.nc", "gnome_nc_particles.nc"]
)
def test_real_tracks_lose_nothing(shared, name):
    path = shared / "samples" / "trajectories" / name
    checked, plain = open_trajectories(path), open_trajectories(path, jumps="kept")
    np.testing.assert_array_equal(checked.positions, plain.positions)
    assert checked.count == plain.count


def test_an_unknown_choice_names_its_key():
    with pytest.raises(InputError, match="mended or kept") as caught:
        open_trajectories(in_a_tank(np.zeros((2, 3, 2))), jumps="dropped")
    assert caught.value.key == "flow.jumps"
