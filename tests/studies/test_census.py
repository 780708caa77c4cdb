import numpy as np
import pytest
import shapely

import coherent
from coherent.geometry import tiles
from coherent.recipes import window
from coherent.studies.sweeps import reports
from tests.studies.drifting import CENSUS, config, sea_level

pytestmark = pytest.mark.usefixtures("elsewhere")


@pytest.fixture(autouse=True)
def _no_pictures(monkeypatch):
    monkeypatch.setattr(reports, "write_reports", lambda *_: None)


def computed(heard):
    found = [note.split(":")[0][-2:] for note in heard.notes if ": done (" in note]
    heard.notes.clear()
    return found


def test_only_windows_with_new_or_changed_data_are_computed(tmp_path, heard):
    census = config(tmp_path / "*.nc", sweep=CENSUS)
    sea_level(range(9)).to_netcdf("a.nc")
    coherent.sweep(census, "out")
    assert computed(heard) == ["01"]

    sea_level(range(12)).to_netcdf("a.nc")
    coherent.sweep(census, "out")
    assert computed(heard) == ["04"]

    sea_level(range(12, 15)).to_netcdf("b.nc")
    found = coherent.sweep(census, "out")
    assert computed(heard) == ["07"]

    (track,) = found.tracks.itertuples()
    assert (track.birth, track.death, track.windows) == ("2020-01-01", "2020-01-15", 3)
    assert (track.origin, track.fate, track.rotation) == ("unknown", "unknown", "anticyclone")
    paths, shapes = found.paths, found.outlines["outline"]
    days = (paths["time"].to_numpy("M8[D]") - np.datetime64("2020-01-01")).astype(float)
    np.testing.assert_allclose(paths["lon"] % 360, 180.3 - 0.04 * days, atol=0.15)
    degree = 111.195**2 * np.cos(np.radians(35))
    np.testing.assert_allclose(shapely.area(shapes) * degree, paths["area"], rtol=0.02)
    assert found.events.empty

    revised = sea_level(range(12))
    revised["adt"][9] *= 1.01
    revised.to_netcdf("a.nc")
    coherent.sweep(census, "out")
    assert computed(heard) == ["04", "07"]


def test_a_member_is_small_unless_its_vectors_are_asked_for(tmp_path, heard):
    sea_level(range(9)).to_netcdf("a.nc")
    census = config(tmp_path / "a.nc", sweep=CENSUS)
    small = coherent.sweep(census, "small").member("time.start=2020-01-01")
    whole = coherent.sweep(census, "whole", overrides={"sweep.vectors": True})
    whole = whole.member("time.start=2020-01-01")
    assert whole.trajectories.positions.shape == (5, 780, 2)
    stored = [(member.folder / "results.nc").stat().st_size for member in (small, whole)]
    assert stored[0] < stored[1] / 2
    np.testing.assert_array_equal(small.trajectories.positions, whole.trajectories.positions)
    assert small.table.equals(whole.table)
    np.testing.assert_array_equal(small.sets.sets[0].outlines[-1], whole.sets.sets[0].outlines[-1])
    assert small.headline == "1 coherent set"
    assert small.dataset.label.equals(whole.dataset.label)
    drawn = coherent.plot_sets(small.sets, time="last").collections
    paths = [path for collection in drawn for path in collection.get_paths()]
    assert any(path.contains_point(small.sets.sets[0].centroids[-1]) for path in paths)


def test_a_tiled_census_is_linked_and_masked(tmp_path, heard, monkeypatch):
    monkeypatch.setattr(tiles, "SIDE", 20)
    monkeypatch.setattr(window, "MOST_CELLS", 100)
    sea_level(range(12)).to_netcdf("a.nc")
    domain = {"x": [177.2, 182.8], "y": [33.5, 36.5]}
    found = coherent.sweep(config(tmp_path / "a.nc", sweep=CENSUS, domain=domain), "out")
    assert len(found.member("time.start=2020-01-04").summary["tiles"]) > 1
    assert found.tracks["windows"].tolist() == [2]
    assert found.leakage.groupby("member")["age"].max().tolist() == [11, 8]
    assert found.transport(1000, x=180.1).crossings["track"].tolist() == [1]
    heard.warnings.clear()
    assert found.mask(x=[177.3, -180], y=35, time="2020-01-11").values.tolist() == [0, 1]
    assert not heard.warnings
