"""Volumes, transports and leak curves of whole runs, for an eddy that drifts west."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import coherent
from coherent import Box, Scene, Sphere
from coherent.studies import transport
from coherent.studies.sweeps import reports
from coherent.tracking.crossings import Section, net_crossings
from tests.studies.drifting import CENSUS, config, sea_level

#: Its centre is at 180.3° − 0.04° a day.
MERIDIAN = 180.1


@pytest.fixture(scope="module")
def sea(tmp_path_factory):
    path = tmp_path_factory.mktemp("sea") / "a.nc"
    sea_level(range(15)).to_netcdf(path)
    return path


@pytest.fixture(scope="module")
def result(sea):
    return coherent.load(coherent.run(config(sea), sea.parent / "run").folder)


@pytest.fixture(autouse=True)
def _no_pictures(monkeypatch):
    monkeypatch.setattr(reports, "write_reports", lambda *_: None)


def test_the_leak_curve_runs_past_the_window_to_the_end_of_the_data(result):
    table = pd.read_csv(result.folder / "leakage.csv")
    pd.testing.assert_frame_equal(table, result.leakage)
    assert table["time"].iloc[[0, -1]].tolist() == ["2020-01-01", "2020-01-15"]
    assert (table["held_low"] <= table["held"]).all()
    assert (table["held"] <= table["held_high"]).all()
    (one,) = result.table.itertuples()
    assert table["held"][4] == pytest.approx(one.held, abs=0.05)
    assert (one.half_life, one.half_life_censored) == (14, True)
    assert one.birth_censored
    assert one.death_censored
    assert one.amplitude == pytest.approx(0.4, rel=0.05)


def test_a_key_bounds_the_curve(sea, tmp_path):
    short = coherent.run(config(sea), tmp_path, overrides={"verify.leakage": "10 days"})
    assert short.leakage["age"].max() == 10
    none = coherent.run(config(sea), tmp_path, overrides={"verify.leakage": False})
    assert none.leakage.empty
    assert not (tmp_path / "leakage.csv").exists()
    assert none.table["swirl_speed"].notna().all()


@pytest.mark.parametrize("given", [0, "-3 days", "long", [1]])
def test_a_bad_bound_is_named(sea, tmp_path, given):
    with pytest.raises(coherent.InputError, match=r"verify\.leakage"):
        coherent.run(config(sea), tmp_path, overrides={"verify.leakage": given})


def test_the_transport_is_the_volume_over_the_time(result):
    (one,) = result.table.itertuples()
    assert result.volume(500)["volume"].tolist() == pytest.approx([one.area / 2])
    carried = result.transport(500, x=MERIDIAN)
    whole = one.area * 1e6 * 500 / (8 * 86400) / 1e6
    assert carried.value == pytest.approx(-whole, rel=0.05)
    assert carried.low <= carried.value <= carried.high < 0
    assert carried.crossings["time"].str[:10].between("2020-01-04", "2020-01-08").all()
    assert result.transport(500, x=MERIDIAN - 360).value == pytest.approx(carried.value)
    southward = [(MERIDIAN, 37), (MERIDIAN, 36), (MERIDIAN - 360, 33)]
    assert result.transport(500, line=southward).value == pytest.approx(-carried.value)
    assert result.transport(500, x=MERIDIAN, rotation="anticyclone").value == carried.value
    for missed in (
        {"x": MERIDIAN, "rotation": "cyclone"},
        {"x": 0.1},
        {"y": 36},
        {"line": southward[:2]},
    ):
        assert result.transport(500, **missed).crossings.empty
    assert repr(result.transport(500, y=36)) == "<Transport 0 Sv (0 to 0), by 0 crossings>"


@pytest.mark.parametrize(
    ("depth", "section", "message"),
    [
        (-1, {"x": 0}, "depth"),
        ("deep", {"x": 0}, "depth"),
        (np.nan, {"x": 0}, "depth"),
        (1, {"x": 0, "rotation": "ring"}, "rotation must be 'cyclone' or 'anticyclone'"),
        (1, {}, "one section"),
        (1, {"x": 0, "y": 0}, "x and y"),
        (1, {"x": [0, 1]}, "x must"),
        (1, {"y": 120}, "y has a latitude"),
        (1, {"line": [(0, 0)]}, "line must"),
        (1, {"line": "equator"}, "line must"),
        (1, {"line": [(0, 5), (360, 5)]}, "no length"),
    ],
)
def test_bad_arguments_are_named(result, depth, section, message):
    with pytest.raises(coherent.InputError, match=message):
        result.transport(depth, **section)


def test_a_census_counts_an_eddy_once_and_follows_it_as_the_record_grows(tmp_path, heard):
    census = config(tmp_path / "a.nc", sweep=CENSUS)
    sea_level(range(9)).to_netcdf(tmp_path / "a.nc")
    assert coherent.sweep(census, tmp_path / "out").tracks["half_life"].tolist() == [8]
    sea_level(range(12)).to_netcdf(tmp_path / "a.nc")
    grown = coherent.sweep(census, tmp_path / "out")
    assert any(note.startswith("time.start=2020-01-01: kept") for note in heard.notes)
    (track,) = grown.tracks.itertuples()
    assert (track.lifetime, track.half_life, track.water_age) == (11, 11, 11)
    assert (track.birth_censored, track.death_censored, track.half_life_censored) == (True,) * 3
    first = grown.member("time.start=2020-01-01")
    afresh = coherent.run(config(tmp_path / "a.nc"), tmp_path / "run")
    pd.testing.assert_frame_equal(first.leakage, afresh.leakage)
    assert grown.leakage.groupby(["member", "track"])["age"].max().tolist() == [11, 8]

    carried = grown.transport(1000, x=MERIDIAN)
    assert (carried.crossings["track"].tolist(), carried.duration) == ([1], 11)
    volume = grown.volume(1000).loc[1, "volume"]
    assert carried.value == pytest.approx(-volume * 1e3 / (11 * 86400), rel=0.1)
    assert first.transport(1000, x=MERIDIAN).duration == 8


@given(st.lists(st.integers(-3, 3), min_size=2, max_size=12), st.sampled_from([0.0, 180.0]))
def test_a_path_that_wavers_crosses_once_at_most(offsets, meridian):
    path = Sphere().wrap(np.array([[meridian + x, 10.0] for x in offsets]))
    section = Section(np.array([[meridian, 0], [meridian, 1.0]]), Sphere(), endless=True)
    senses = [one.sense for one in net_crossings(section.crossings(np.arange(len(path)), path))]
    net = (offsets[-1] >= 0) - (offsets[0] >= 0)
    assert senses == [net] * abs(net)


def test_an_eddy_on_two_tracks_is_counted_once():
    times, scene = np.array([0.0, 10.0]), Scene(Box())

    def body(number, y, area):
        path = np.array([[-1.0, y], [1.0, y]])
        return transport._Body(number, "", times, path, lambda _: np.full(3, area))

    bodies = iter([body(1, 0.5, 1.0), body(2, 0.0, np.pi), body(3, 2.0, 1.0)])
    section = transport._section(0, None, None, scene.geometry)
    crossed = transport._distinct(list(transport._crossed(bodies, section, times[None])), scene)
    assert [one.number for one, _ in crossed] == [2, 3]


def test_a_long_gap_after_the_window_ends_the_curve_and_not_the_run(tmp_path, heard):
    sea_level([*range(13), *range(40, 44)]).to_netcdf(tmp_path / "a.nc")
    (one,) = coherent.run(config(tmp_path / "a.nc"), tmp_path / "run").table.itertuples()
    assert (one.half_life, one.half_life_censored) == (12, True)
