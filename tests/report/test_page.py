"""report.html in a real browser."""

from dataclasses import replace

import numpy as np
import pytest

import coherent
from coherent.report.page import snapshots, write_page
from tests.pipeline.small import GYRE
from tests.report.reading import click, listed, picture

playwright = pytest.importorskip("playwright.sync_api")

NAME = "</script><img src=x onerror=alert(1)> $x^2$ & {{ 7 * 7 }}"


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    changes = {"name": NAME, "features": {"r": 4, "k": 4}, "report.figures": True}
    changes |= {"spectrum.count": 6}
    result = coherent.run(GYRE, tmp_path_factory.mktemp("run"), overrides=changes)
    return result, result.folder / "report.html"


@pytest.fixture
def page(visit, report):
    return visit(report[1])


def test_the_slider_and_the_play_button_move_the_map(page):
    first = picture(page)
    page.press("#time", "End")
    assert page.inner_text("#now").endswith("2")
    assert picture(page) != first
    page.click("#play")
    playwright.expect(page.locator("#now")).not_to_have_text("2")
    assert page.inner_text("#play") == "Pause"


def test_choosing_a_row_shows_that_set(page):
    first = picture(page, "close-up")
    page.click("tr[data-id='3'] button")
    assert page.inner_text("#chosen-name") == "Set 3"
    assert picture(page, "close-up") != first
    assert page.is_visible("#curve svg")


def test_clicking_the_map_chooses_the_set_there(page, report):
    for id, one in report[0].table.iterrows():
        if click(page, one.x_initial, one.y_initial) == f"Set {id}":
            assert page.get_attribute("#sets .chosen", "data-id") == str(id)
        else:  # a ring's centre lies in the set that it surrounds
            assert one.area > report[0].table.area.min()


def test_sorting_by_a_column_and_back(page, report):
    ascending = report[0].table["radius"].sort_values().index.tolist()
    orders = []
    for _ in range(2):
        page.click("th[data-key='radius'] button")
        orders.append(listed(page))
    assert sorted(orders) == sorted([ascending, ascending[::-1]])


def test_a_name_stays_text(page, report):
    assert page.inner_text("h1") == NAME
    assert "<img src=x" not in report[0]._repr_html_()


def test_a_phone_needs_no_sideways_scrolling(page):
    page.set_viewport_size({"width": 360, "height": 740})
    picture(page)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def coloured(page, canvas, colour):
    """How many pixels of a canvas have this red, green and blue."""
    picture(page, canvas)
    count = """([id, colour]) => {
        const canvas = document.getElementById(id);
        const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
        return data.filter((_, at) => at % 4 === 0 && colour.every((c, i) => data[at + i] === c))
            .length;
    }"""
    return page.evaluate(count, [canvas, colour])


def reopen(page, result, folder, **changes):
    write_page(replace(result, **changes), folder / "report.html")
    page.goto((folder / "report.html").as_uri())


def test_the_maps_clock_moves_a_sets_water_also_between_the_stored_times(page, report):
    assert "should stay together" in page.inner_text("#water")
    assert coloured(page, "close-up", [0x0B, 0x62, 0xA4]) > 100
    assert coloured(page, "close-up", [0xE8, 0x82, 0x1E]) > 100
    first = picture(page, "close-up")
    page.fill("#time", "1")
    assert float(page.inner_text("#now")) == pytest.approx(
        report[0].sets.sets[0].particles.times[1], abs=1e-4
    )
    assert picture(page, "close-up") != first
    assert coloured(page, "map", [0x2F, 0x6D, 0xB5]) > 100


def test_every_eigenvector_that_went_into_seba_is_on_the_page(page, report, tmp_path, monkeypatch):
    monkeypatch.setattr(snapshots, "EIGENVECTOR_BYTES", 400)
    reopen(page, report[0], tmp_path)
    group = page.locator("#layer optgroup[label^='The eigenvectors']")
    assert group.locator("option").all_inner_texts() == [f"eigenvector {i}" for i in range(1, 5)]
    count = len(report[0].spectrum.values)
    assert group.get_attribute("label").endswith(f"the first 4 of {count}")


def test_a_cheeger_ratio_that_is_not_on_its_chart_is_explained(page, report, tmp_path):
    sets, curve = report[0].sets, np.array([[0.2, 7], [0.5, 6.03], [0.8, 9]])
    on, off = (replace(one, curve=curve, threshold=0.5) for one in sets.sets[:2])
    both = replace(on, cheeger_ratio=6.03), replace(off, cheeger_ratio=3.84)
    reopen(page, report[0], tmp_path, sets=replace(sets, sets=(*both, *sets.sets[2:])))
    assert "final outline" not in page.text_content("#cheeger")
    page.click("tr[data-id='2'] button")
    assert "final outline: 3.84" in page.text_content("#cheeger")


@pytest.mark.parametrize("spectrum", [True, False])
def test_a_set_that_came_from_no_vector_is_shown_without_one(page, report, tmp_path, spectrum):
    result = report[0]
    one = replace(result.sets.sets[0], feature=-1, threshold=np.nan, reliability=np.nan)
    sets = replace(result.sets, sets=(one, *result.sets.sets[1:]))
    without = {} if spectrum else {"features": None, "spectrum": None}
    reopen(page, result, tmp_path, sets=sets, **without)
    page.click("tr[data-id='2'] button")
    assert page.is_visible("#vector") == spectrum
    page.click("tr[data-id='1'] button")
    assert not page.is_visible("#vector")
    assert page.inner_text("#layer option:checked") == "set"
    for option in page.locator("#layer option").all_inner_texts():
        page.select_option("#layer", label=option)
        picture(page)


@pytest.mark.parametrize("rejected", [False, True])
def test_a_set_with_no_outline_is_shown_by_its_tracers(page, report, tmp_path, rejected):
    sets = report[0].sets
    last = replace(sets.sets[-1], outlines=(sets.sets[-1].outlines[0], (), ()), particles=None)
    if rejected:
        sets = replace(sets, sets=sets.sets[:-1], rejected=(last,), labels=sets.labels % last.id)
    else:
        sets = replace(sets, sets=(*sets.sets[:-1], last))
    reopen(page, report[0], tmp_path, sets=sets)
    if rejected:
        page.check("#key input >> nth=-1")
    page.click(f"tr[data-id='{last.id}'] button")
    page.select_option("#layer", label="set")
    colour = [0x3D, 0x4B, 0x5A] if rejected else [0xD1, 0x45, 0x2F]
    before = coloured(page, "map", colour)
    page.press("#time", "End")
    assert coloured(page, "map", colour) > 10 * before + 1000
    assert page.inner_text("#close-up-caption").startswith("Its tracers")


def test_a_run_of_boxes_shows_a_set_with_no_outline_by_its_particles(page, tmp_path):
    changes = {"operator.type": "ulam", "flow.noise.diffusivity": 1e-4, "report.figures": True}
    result = coherent.run(GYRE, tmp_path, overrides=changes)
    page.goto((tmp_path / "report.html").as_uri())
    page.locator("#time").fill("1")
    assert coloured(page, "map", [0x2F, 0x6D, 0xB5]) > 100
    [image] = coherent.plot_sets(result.sets, time=1.0).images
    assert (image.get_array() == (0x2F, 0x6D, 0xB5, 255)).all(axis=-1).sum() > 400
