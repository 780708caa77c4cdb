"""What each kind of page says and shows at first, for discs whose measurements are made up."""

from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pytest

import coherent
from coherent.report.atlas.page import write_atlas_page
from coherent.report.page import write_page
from coherent.report.page.introduction import caveats, which_data
from coherent.results.result import SEA_LEVEL, Backdrop, StoredRun
from coherent.sets.base import Check, Leakage
from coherent.verify.constants import ENSEMBLE
from tests.report import discs
from tests.report.reading import click, colour, go_to, is_in_sight, key, limit, listed, pixel

TIMES = np.arange(0, 31, 10.0)
#: 1.728 km a day is 2 cm/s.
CONSTANTS = {"ensemble": asdict(ENSEMBLE) | {"error": {"speed": 1.728}}}
CONFIG = "flow: {type: gridded, path: a.nc, height: adt}"
STORED = Path(__file__).parents[1] / "results" / "stored"


def eddy(id, centre, radius, rotation, turns, held, strength, **more):
    one = discs.disc(id, centre, radius, TIMES, rotation)
    check = Check(rotation=rotation, turns=turns, held=held, trapped=0.5, strength=strength, **more)
    kept = np.array([1, 0.9, 0.75, 0.6])
    leakage = Leakage(TIMES, kept, kept - 0.1, kept)
    return replace(one, check=check, leakage=leakage, area_low=one.area / 4, area_high=one.area * 4)


EDDIES = (
    eddy(1, (4, 30), 80, "cyclone", 3, 0.95, "strong"),
    eddy(2, (10, 32), 70, "anticyclone", -5, 0.9, "strong"),
    eddy(3, (16, 30), 60, "cyclone", 0.6, 0.75, "weak"),
    eddy(4, (20, 26), 50, "anticyclone", -1, 0.4, "", doubt="only 40% of its water stays"),
)


def candidate(id, centre):
    one = discs.disc(id, centre, 10, TIMES)
    one.centroids[1:] = np.nan
    fault = f"its water makes only 0.{id % 40 + 10} turns"
    return replace(one, outlines=(one.outlines[0], (), (), ()), check=Check(fault=fault))


def sea(rejected=1300, sets=EDDIES):
    """All the candidates but the first are on a line in the far south-west."""
    places = [(10, 27), *((1 + i / 1000, 25) for i in range(rejected))][:rejected]
    others = tuple(candidate(5 + i, place) for i, place in enumerate(places))
    found = replace(
        discs.window(sets, TIMES), rejected=others, detector="trapped", constants=CONSTANTS
    )
    x, y = np.arange(0.0, 25), np.arange(20.0, 40)
    levels = tuple(
        Backdrop(SEA_LEVEL, "m", time, x, y, np.add.outer(0 * y, x)) for time in TIMES[:3]
    )
    summary = discs.SUMMARY | {"name": "sea", "inputs": {"/data/a.nc": "0"}}
    return StoredRun(Path(), summary, CONFIG, sets=found, backdrops=levels)


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    folder, run = tmp_path_factory.mktemp("pages"), sea()
    write_page(run, folder / "run.html")
    tiled = discs.tiled(EDDIES, TIMES)
    tiles = {"tiles": [], "domain": [[0, 24], [22, 36]], "sea_area": tiled.summary["sea_area"]}
    write_page(replace(run, summary=run.summary | tiles), folder / "tiled.html")
    lives = replace(run.sets, label_slices=np.zeros((4, 0), int))
    write_page(replace(run, sets=lives), folder / "lives.html")
    write_atlas_page(
        replace(discs.census(), window_length=20, window_step=10), folder / "census.html"
    )
    return {path.stem: path for path in folder.iterdir()}


@pytest.mark.parametrize("size", [(1366, 768), (1920, 1080)])
@pytest.mark.parametrize("kind", ["run", "tiled", "lives", "census"])
def test_the_answer_fits_on_one_screen(visit, pages, kind, size):
    page = visit(pages[kind], *size)
    parts = ["#introduction", "header .caveat", "#map", "#time", "#main-figures", "#close-up"]
    parts += ["#key label >> nth=-1", "#sets tbody th >> nth=2"]
    parts += ["#leak"] * (kind != "census") + ["#timeline"] * (kind == "lives")
    assert [part for part in parts if not is_in_sight(page, part)] == []
    assert page.locator("#map").bounding_box()["height"] > 230


@pytest.mark.parametrize("kind", ["run", "tiled"])
def test_it_opens_with_what_was_found_and_tested(visit, pages, kind):
    page = visit(pages[kind])
    said = page.inner_text("#introduction")
    assert said.startswith(
        "Found: 4 eddies (2 cyclones and 2 anticyclones; 2 strong; 1 unverified) with a radius of "
        "50 to 80 km, in the currents from the sea level in a.nc, from 1970-01-01 to 1970-01-31."
    )
    assert "at least 70% of a set's water" in said
    assert "20 copies of the flow with errors of about 2 cm/s" in said
    assert "Not tested: larger errors" in said
    assert page.inner_text("#chosen-name") == "Set 1: strong cyclone"
    assert page.inner_text("#main-figures").split()[:10] == (
        ["Radius", "80", "km", "40", "to", "160", "Held", "water", "95.0", "%"]
    )
    assert not {"Retention", "Reliability"} & set(page.inner_text(".screen").split())
    go_to(page, 4)
    assert page.inner_text("#chosen-verdict") == "Unverified: only 40% of its water stays."


@pytest.mark.parametrize("kind", ["run", "tiled"])
def test_limits_combine_and_the_key_counts_what_is_left(visit, pages, kind):
    page = visit(pages[kind])
    strong, weak = colour(page, 4.4, 30.3), colour(page, 16.3, 30.3)
    assert weak[0] > strong[0] + 80
    limit(page, "radius", most=70)
    limit(page, "held", least=75)
    assert listed(page) == [2, 3]
    assert key(page)[:4] == [
        *("strong anticyclone (1)", "strong cyclone (0 of 1)"),
        *("weak cyclone (1)", "unverified anticyclone (0 of 1)"),
    ]
    assert colour(page, 4.4, 30.3) != strong
    page.click("#chips button >> nth=0")
    assert listed(page) == [1, 2, 3]


@pytest.mark.parametrize("kind", ["run", "tiled"])
@pytest.mark.parametrize(("column", "order"), [("turns", [3, 4, 1, 2]), ("strength", [4, 3, 1, 2])])
def test_strength_sorts_by_size_and_not_by_sign(visit, pages, kind, column, order):
    page = visit(pages[kind])
    for expected in (order, order[::-1]):
        page.click(f"th[data-key='{column}'] button")
        assert listed(page) == expected


@pytest.mark.parametrize("kind", ["run", "tiled"])
def test_one_clock_moves_the_map_the_sea_level_and_the_leak_curve(visit, pages, kind):
    page = visit(pages[kind])
    page.fill("#time", "2")
    assert page.inner_text("#leak figcaption").endswith("75% at 1970-01-21")
    assert sum(colour(page, 6.6, 28.6)) < sum(colour(page, 18.6, 28.6)) - 60
    page.fill("#time", "3")
    assert colour(page, 6.6, 28.6) == colour(page, 18.6, 28.6)
    assert "not stored for this time" in page.inner_text("#backdrop-legend")
    assert page.locator("[type=range]").count() == 1


@pytest.mark.parametrize("kind", ["run", "tiled"])
def test_a_chosen_row_comes_into_view_on_the_map(visit, pages, kind):
    page = visit(pages[kind])
    for _ in range(3):
        page.click("#zoom-in")
    width = page.locator("#map").bounding_box()["width"]
    assert pixel(page, 20, 26)[0] > width
    page.click("tr[data-id='4'] button")
    assert 0 < pixel(page, 20, 26)[0] < width


def test_a_keyboard_reaches_the_meaning_of_a_column(visit, pages):
    page = visit(pages["run"])
    page.focus("th[data-key='id'] button")
    page.keyboard.press("Tab")
    assert page.inner_text("#meaning").startswith("Radius: The radius of a disc of its area.")
    assert is_in_sight(page, "#meaning")


def test_rejected_candidates_answer_a_click_but_swamp_nothing(visit, pages, tmp_path):
    page = visit(pages["run"])
    assert listed(page) == [1, 2, 3, 4]
    assert key(page)[-1] == "rejected candidate (0 of 1,300)"
    assert click(page, 10.2, 27.1) == "Candidate 5"
    assert page.inner_text("#chosen-verdict") == "Rejected: its water makes only 0.15 turns."
    click(page, 15, 26)
    assert page.inner_text("#map-remark").startswith("No set is here")
    assert "1,300\tits water makes only … turns" in page.inner_text("#absent")
    page.check("#key input >> nth=-1")
    assert listed(page) == list(range(1, 101))
    write_page(sea(rejected=0), tmp_path / "none.html")
    assert pages["run"].stat().st_size - (tmp_path / "none.html").stat().st_size < 60_000


def test_a_number_that_does_not_exist_says_so(visit, pages):
    page = visit(pages["census"])
    go_to(page, 3)
    go_to(page, 222)
    assert page.inner_text("#not-found") == "This page has no track 222."
    assert page.inner_text("#chosen-name").startswith("Track 3")


def test_a_census_says_what_a_window_is_and_lists_its_mergers(visit, pages):
    page = visit(pages["census"])
    said = page.inner_text("#introduction")
    assert (
        "A window is one search for eddies that last 20 days; there are 3, starting 10 days" in said
    )
    assert page.locator("#mergers tbody tr").all_inner_texts() == [
        "1970-01-11\tTrack 3 merges into track 2"
    ]
    page.click("#mergers button >> nth=1")
    assert page.inner_text("#chosen-name").startswith("Track 2")
    assert page.inner_text("#now") == "1970-01-11"
    assert page.inner_text("#main-figures").split()[:10] == [
        "Life",
        "≥",
        "40",
        "days",
        "Radius",
        "90",
        "km",
        "35",
        "to",
        "90",
    ]
    assert is_in_sight(page, "#map")


def test_the_background_is_no_vortex(visit, tmp_path):
    write_page(sea(0, (replace(EDDIES[0], background=True), EDDIES[1])), tmp_path / "report.html")
    page = visit(tmp_path / "report.html")
    assert "1 eddy (1 anticyclone; 1 strong) besides the background" in page.inner_text("header")
    assert page.inner_text("#chosen-name") == "Set 2: strong anticyclone"
    go_to(page, 1)
    assert page.inner_text("#chosen-name") == "Set 1: background"
    assert "not a vortex" in page.inner_text("#chosen-verdict")


def test_a_sea_with_no_eddy_says_why(visit, tmp_path):
    write_page(sea(3, ()), tmp_path / "report.html")
    page = visit(tmp_path / "report.html")
    assert page.inner_text("#introduction").startswith("Found: no eddy, in the currents")
    assert listed(page) == [5, 6, 7]


@pytest.mark.parametrize(
    "summary", sorted(STORED.glob("release-*/*/summary.json")), ids=lambda path: path.parent.name
)
def test_the_run_of_an_earlier_release_claims_no_test_that_it_lacked(visit, tmp_path, summary):
    result = coherent.load(summary.parent)
    write_page(result, tmp_path / "report.html")
    page = visit(tmp_path / "report.html")
    assert "with errors" not in page.inner_text("#introduction")
    assert len(listed(page)) >= len(result.table)
    for option in page.locator("#layer option").all_inner_texts()[:4]:
        page.select_option("#layer", label=option)
        page.evaluate("report.map?.draw()")


@pytest.mark.parametrize(
    ("config", "inputs", "words"),
    [
        ("flow: {type: bickley}", [], "the model flow “bickley”"),
        ("flow: {type: gridded}", ["C:\\a\\b.nc", "c.nc"], "the velocity in b.nc and 1 more file"),
        ("flow: {type: trajectories}", ["/a/floats.csv"], "the trajectories in floats.csv"),
        ("flow: {path: currents/*.nc}", [], "the velocity in *.nc"),
        ("operator: {path: P.mat}", ["P.mat"], "the matrix in P.mat"),
        ("[not: {a config", [], "the data that it was given"),
    ],
)
def test_the_data_are_named(config, inputs, words):
    assert which_data({"inputs": inputs, "notes": []}, config) == words


def test_the_first_warning_and_a_band_that_was_not_searched_come_first():
    said = {
        "warnings": ["/a/b.nc: 'sla' is an anomaly.", "More."],
        "notes": ["α.", "A band is left out."],
    }
    assert caveats(said, discs.SCENE) == ["b.nc: 'sla' is an anomaly. A band is left out."]
