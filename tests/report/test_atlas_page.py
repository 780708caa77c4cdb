"""The page of a tiled run and of a census in a real browser."""

from dataclasses import replace

import numpy as np
import pytest

from coherent.geometry.scene import Land
from coherent.report.atlas.from_census import census_atlas
from coherent.report.atlas.page import write_atlas_page
from coherent.report.page import write_page
from coherent.results.track_tables import Series
from tests.report import discs
from tests.report.discs import NAME, census, disc, tiled
from tests.report.reading import click, colour, go_to, is_in_sight, key, limit, listed

playwright = pytest.importorskip("playwright.sync_api")

TIMES = np.arange(0, 31, 10.0)
SEA, LAND = [243, 247, 251], [217, 212, 199]


@pytest.fixture(scope="module")
def globe(tmp_path_factory):
    """Set 1 is cut by the seam, 2 goes over the dateline, and 3 has lost its last outline."""
    sets = [
        disc(1, (0.2, -30), 300, TIMES, "anticyclone"),
        disc(2, (178, 0.01), 200, TIMES, east=4 * discs.DEGREE / 30),
        disc(3, (90, -55), 150, TIMES),
        *(disc(4 + i, (30 + 2 * i, 30), 20 + i / 10, TIMES) for i in range(147)),
    ]
    sets[2] = replace(sets[2], outlines=(*sets[2].outlines[:-1], ()))
    path = tmp_path_factory.mktemp("globe") / "report.html"
    write_page(tiled(sets, TIMES), path)
    return path


@pytest.fixture(scope="module")
def tracks(tmp_path_factory):
    path = tmp_path_factory.mktemp("census") / "report.html"
    write_atlas_page(census(), path)
    return path


def kind(page, x, y):
    red, _, blue = colour(page, x, y)
    return "anticyclone" if red > blue + 80 else "cyclone" if blue > red + 80 else None


def close_up(page, id):
    for _ in range(6):
        page.press("#map", "+")
    go_to(page, id)


def test_a_set_on_the_seam_is_at_both_edges(visit, globe):
    page = visit(globe)
    assert kind(page, 1.5, -30) == kind(page, 358.5, -30) == "anticyclone"
    assert click(page, 90, -55) == "Set 3: cyclone"
    assert click(page, 359, -30) == "Set 1: anticyclone"


def test_an_outline_is_drawn_where_it_lies_as_the_slider_moves(visit, globe):
    page, radius = visit(globe), 200 / discs.DEGREE
    close_up(page, 2)
    for frame, centre in (("0", 178), ("3", 182)):
        page.fill("#time", frame)
        for dx, dy in np.array([(0.6, 0.8), (-0.8, 0.6), (-0.6, -0.8)]) * radius:
            assert kind(page, centre + 0.92 * dx, 0.92 * dy) == "cyclone"
            assert kind(page, centre + 1.08 * dx, 1.08 * dy) is None
    assert page.inner_text("#now") == "1970-01-31"
    assert "Ends at 178°W" in page.inner_text("#events")


def test_an_unknown_outline_is_not_filled(visit, globe):
    page = visit(globe)
    close_up(page, 3)
    assert kind(page, 90.5, -55.5) == "cyclone"
    page.fill("#time", "3")
    assert kind(page, 90.5, -55.5) is None


@pytest.mark.parametrize("x", [np.arange(0.5, 360), np.arange(-180.0, 181)])
def test_the_map_pans_round_the_globe_with_its_land(visit, tmp_path, x):
    y = discs.LAND.y
    land = Land(x, y, (abs(x % 360 - 180) > 160) & (abs(y - 50) < 10)[:, None])
    write_page(tiled([], TIMES, scene=replace(discs.SCENE, land=land)), tmp_path / "report.html")
    page = visit(tmp_path / "report.html")
    assert "No set was found" in page.inner_text("main")
    for _ in range(14):
        page.press("#map", "ArrowRight")
    assert page.evaluate("report.map.camera.centre[0]") > 330
    assert [colour(page, at, 52) for at in (-25, -15, 15, 25)] == [SEA, LAND, LAND, SEA]


def test_the_table_sorts_and_filters_all_the_sets_but_lists_a_hundred(visit, globe):
    page = visit(globe)
    assert listed(page) == [1, 2, 3, *range(150, 53, -1)]
    page.click("th[data-key='radius'] button")
    assert listed(page)[:2] == [4, 5]
    limit(page, "radius", 34.6)
    assert listed(page) == [150, 3, 2, 1]
    page.uncheck("#key input >> nth=0")
    assert listed(page) == [150, 3, 2]
    assert kind(page, 1.5, -30) is None


def test_the_table_turns_to_a_set_on_the_map_and_sorting_returns_to_the_top(visit, globe):
    page = visit(globe)
    assert click(page, 30, 30) == "Set 4: cyclone"
    assert is_in_sight(page, "tr[data-id='4'] th")
    page.click("th[data-key='id'] button")
    assert listed(page) == list(range(1, 101))
    assert is_in_sight(page, "tr[data-id='1'] th")
    page.click("#later")
    assert listed(page) == list(range(101, 151))


def test_a_track_tells_its_life_and_leads_to_the_one_that_took_it_in(visit, tracks):
    page = visit(tracks)
    page.fill("#time", "8")
    assert key(page) == ["anticyclone (1)", "cyclone (2 of 3)"]
    page.click("tr[data-id='3'] button")
    assert page.inner_text("#now") == "1970-01-11"
    assert page.locator("#events li").all_inner_texts() == [
        "1970-01-01 Already there at 4.5°E, 30°S",
        "1970-01-11 Merges into track 2",
        "1970-01-11 Last on its own at 4.5°E, 30°S",
    ]
    page.click("#events button")
    assert page.inner_text("#chosen-name") == "Track 2: cyclone"
    assert "Takes in track 3" in page.inner_text("#events")
    assert page.is_visible("#size svg")
    assert click(page, -5, -33) == "Track 4: cyclone"
    assert "1970-01-11 First found at 5°W, 33°S" in page.inner_text("#events")
    page.fill("#time", "1")
    assert kind(page, -5, -33) is None


def test_a_census_that_found_nothing_says_so(visit, tmp_path):
    atlas = census_atlas(Series({}, ["a"], []), 1, discs.SCENE, None, (0, 30), discs.SUMMARY, "")
    write_atlas_page(atlas, tmp_path / "report.html")
    page = visit(tmp_path / "report.html")
    assert "No set was found" in page.inner_text("main")
    assert "They cover" not in page.inner_text("header")


def test_play_moves_the_time(visit, tracks):
    page = visit(tracks)
    page.click("#play")
    playwright.expect(page.locator("#now")).not_to_have_text("1970-01-01")


@pytest.mark.parametrize(("name", "charts"), [("globe", 5), ("tracks", 6)])
def test_text_stays_text_and_fits_a_phone(visit, request, name, charts):
    page = visit(request.getfixturevalue(name), width=360)
    for place in ("h1", ".warnings li", ".credit", "#config pre"):
        assert page.inner_text(place) == NAME
    assert page.locator("#statistics svg").count() == charts
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
