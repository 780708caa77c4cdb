"""The statistics and figures of a tiled run and a census, against discs of known size and speed."""

from dataclasses import replace

import numpy as np
import pytest

import coherent
from coherent.report.atlas import packed
from coherent.report.atlas.from_census import census_atlas
from coherent.report.atlas.from_tiles import tiled_atlas
from coherent.report.atlas.statistics import bands, coherent_share, statistics
from coherent.report.tracks import tracks_figure
from coherent.report.write import write_set_pictures
from coherent.results.track_tables import Series
from coherent.studies.sweeps.reports import _told_once
from tests.pipeline.small import GYRE
from tests.report import discs
from tests.report.discs import census, disc, tiled

TIMES = np.arange(0, 31, 10.0)


def values(atlas, key):
    chart = next(chart for chart in statistics(atlas) if chart.key == key)
    return {one.name: one.values for one in chart.series}


@pytest.mark.parametrize("times", [TIMES, -TIMES])
def test_statistics_by_latitude_and_rotation(times):
    sets = [disc(i + 1, (359.9, -50 + i), 40 + 10 * i, times, east=3) for i in range(3)]
    sets.append(disc(4, (0.1, 35), 100, times, "anticyclone", east=-4))
    atlas, nan = tiled_atlas(tiled(sets, times)), np.nan
    edges, areas = bands(atlas)
    assert edges.tolist() == [-60, -30, 0, 30, 60]
    assert areas.tolist() == [3e6, 2e6, 2e6, 3e6]
    assert values(atlas, "count")["cyclone"].tolist() == [3, 0, 0, 0]
    np.testing.assert_allclose(values(atlas, "radius")["cyclone"], [50, nan, nan, nan])
    np.testing.assert_allclose(values(atlas, "drift_x")["cyclone"], [3, nan, nan, nan])
    np.testing.assert_allclose(values(atlas, "drift_x")["anticyclone"], [nan, nan, nan, -4])
    assert values(atlas, "drift_y")["cyclone"][0] == pytest.approx(0)
    held = np.pi * np.array([40**2 + 50**2 + 60**2, 0, 0, 100**2])
    np.testing.assert_allclose(values(atlas, "share")["all"], 100 * held / areas)
    assert coherent_share(atlas) == pytest.approx(held.sum() / 1e7)
    assert [shape.size for shape in atlas.lives[0].shapes] == pytest.approx([1] * 4, rel=1e-3)


def test_a_set_that_is_born_later_is_no_part_of_the_share():
    late = disc(2, (90, 30), 80, TIMES)
    late.centroids[0] = np.nan
    atlas = tiled_atlas(tiled([disc(1, (0, 30), 50, TIMES), late], TIMES))
    assert coherent_share(atlas) == pytest.approx(np.pi * 50**2 / 1e7)


def test_a_band_that_was_not_searched_has_no_count():
    sets = [disc(i + 1, (i, 35), 20, TIMES[:2]) for i in range(300)]
    atlas = tiled_atlas(tiled(sets, TIMES[:2]))
    for key in ("count", "share"):
        assert np.flatnonzero(np.isnan(values(atlas, key)["cyclone"])).tolist() == [5, 6]


def test_a_census_averages_its_share_over_the_windows():
    atlas = census()
    sea = discs.DEGREE**2 * 20 * np.degrees(np.sin(np.radians(36)) - np.sin(np.radians(24)))
    held = np.pi * sum(radius**2 for radius in (50, 60, 70, 35, 25, 90, 90, 40, 40))
    assert coherent_share(atlas) == pytest.approx(held / 3 / sea, rel=1e-4)
    assert np.nanmax(values(atlas, "lifetime")["anticyclone"]) == 40
    assert np.nanmax(values(atlas, "drift_x")["anticyclone"]) == pytest.approx(-5)
    told = {life.id: [(e.time, e.words, e.other) for e in life.events] for life in atlas.lives}
    assert told == {1: [], 2: [(10, "Takes in", 3)], 3: [(10, "Merges into", 2)], 4: []}


def test_land_is_no_part_of_the_sea():
    domain = ((0, 40), (40, 60))
    atlas = census_atlas(Series({}, ["a"], []), 1, discs.SCENE, domain, (0, 1), discs.SUMMARY, "")
    half = discs.DEGREE**2 * 20 * np.degrees(np.sin(np.radians(60)) - np.sin(np.radians(40)))
    assert atlas.sea_areas.sum() == pytest.approx(half, rel=1e-4)


def test_the_track_map_draws_the_lasting_tracks_in_one_piece():
    panels = tracks_figure(census()).axes[:2]
    assert [ax.get_title("left") for ax in panels] == [
        "cyclone: the 2 longest-lived of 3",
        "anticyclone: the 1 longest-lived of 1",
    ]
    [path] = panels[1].collections[0].get_segments()
    gone = 200 / discs.DEGREE / np.cos(np.radians(30))
    np.testing.assert_allclose(path, np.linspace([1, -30], [1 - gone, -30], 9))


def test_a_page_keeps_the_longest_lives_that_fit(monkeypatch):
    monkeypatch.setattr(packed, "MOST_POINTS", 18)
    monkeypatch.setattr(packed, "MOST_SHAPES", 10)
    lives, every = packed.drawn_lives(census())
    assert ([life.id for life in lives], every) == ([1, 2], 2)
    assert [shape.time for shape in lives[0].shapes] == [0, 10, 20, 30, 40]


@pytest.mark.parametrize("count", [0, 2])
def test_a_tiled_run_gets_its_own_figures(tmp_path, count):
    sets = [disc(1, (0, 30), 80, TIMES), replace(disc(2, (90, 30), 80, TIMES), check=None)]
    result = tiled(sets[:count], TIMES, tmp_path)
    write_set_pictures(result, figures=True, format="png", animation=True, vtk=False)
    written = {path.stem for path in (tmp_path / "figures").iterdir()}
    assert written == {"sets", "animation"} | ({"statistics"} if count else set())


def test_a_census_tells_what_its_windows_said():
    said = {"a": ["It is sla.", "3 were lost."], "b": ["It is sla.", "4 were lost.", "Odd."]}
    assert _told_once(said) == ["It is sla.", "a: 3 were lost. (And 1 more like it.)", "b: Odd."]


def test_each_series_of_a_census_gets_a_page(tmp_path):
    sweep = {"grid": {"flow.epsilon": [0.0, 0.05]}, "windows": {"every": 1, "until": 3}}
    config = GYRE | {"operator": {"boundary": "dirichlet"}, "sweep": sweep}
    found = coherent.sweep(config, tmp_path)
    for number, own in found.tracks.groupby("series"):
        page = (tmp_path / f"report-{number}.html").read_text("utf-8")
        assert f"</strong> {len(own)} tracks" in page
        assert "that last 2; there are 2, starting 1 apart" in page
        assert "of the domain searched" in page
        assert (tmp_path / "figures" / f"statistics-{number}.png").is_file()
    assert number == 2
