"""A real browser for the tests of the pages."""

import shutil

import pytest

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="module")
def tab():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("chromium is not on the path")
    with playwright.sync_playwright() as driver:
        page, faults = driver.chromium.launch(executable_path=program, args=QUIET).new_page(), []
        page.on("console", lambda said: said.type == "error" and faults.append(said.text))
        page.on("pageerror", faults.append)
        page.on("dialog", faults.append)
        page.on("request", lambda ask: ask.is_navigation_request() or faults.append(ask.url))
        yield page, faults


@pytest.fixture
def visit(tab):
    """Opens a file. Each test also fails on a console error, a dialog or a request."""
    page, faults = tab
    faults.clear()

    def go(path, width=1366, height=768):
        page.set_viewport_size({"width": width, "height": height})
        page.goto(path.as_uri())
        page.evaluate(
            "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"
        )
        return page

    yield go
    assert faults == []
