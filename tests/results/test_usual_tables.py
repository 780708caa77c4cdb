"""Tables have the same columns and kinds of values, whatever was found."""

import numpy as np
import pandas as pd
import pytest

import coherent
from coherent.results.track_tables import track_row
from coherent.studies.sweeps import reports
from coherent.tracking.tracks import link_tracks
from tests.studies.drifting import CENSUS, config, sea_level
from tests.tracking.test_tracks import window


@pytest.fixture(scope="module")
def censuses(tmp_path_factory):
    """One that finds an eddy, stored at midnight and at noon by turns, and one that finds none."""
    folder = tmp_path_factory.mktemp("censuses")
    sea_level(range(12)).to_netcdf(folder / "sea.nc")
    census, keys = config(folder / "sea.nc", sweep=CENSUS), {"time.step": "36 hours"}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(reports, "write_reports", lambda *_: None)
        full = coherent.sweep(census, folder / "full", overrides=keys)
        empty = coherent.sweep(census, folder / "empty", overrides=keys | {"sets.min_radius": 1e3})
    return full, empty


@pytest.mark.parametrize("name", ["sets", "tracks", "paths", "outlines", "events"])
def test_an_empty_census_has_the_usual_columns(censuses, name):
    full, empty = (getattr(census, name) for census in censuses)
    assert empty.empty
    assert list(empty) == list(full)


def test_an_empty_run_has_the_usual_columns(censuses):
    full, empty = (census.member("time.start=2020-01-01") for census in censuses)
    assert (len(full.table), len(empty.table)) == (1, 0)
    assert list(empty.table) == list(full.table)
    assert list(pd.read_csv(empty.folder / "sets.csv")) == ["id", *full.table]


@pytest.mark.parametrize("name", ["paths", "outlines", "members/time.start=2020-01-01/outlines"])
def test_a_column_of_midnights_and_noons_is_read_as_dates(censuses, name):
    times = pd.read_csv(censuses[0].folder / f"{name}.csv", parse_dates=["time"])["time"]
    assert times[:2].tolist() == [pd.Timestamp("2020-01-01"), pd.Timestamp("2020-01-02 12:00")]


def test_one_large_set_does_not_raise_a_tracks_median_radius():
    radii = [1.0, 1.1, 2.0, 0.9, 1.05]
    windows = [window(start, (0, radius), length=12) for start, radius in enumerate(radii)]
    (track,) = link_tracks(windows)
    assert track_row(track, 4, coherent.Scene())["radius"] == np.median(radii)
