"""The size of a tiled run's or a census's page, and the time that its map takes to draw.

Run it as ``python -m benchmarks.atlas_page FOLDER/report.html``, with ``chromium`` on the path.
"""

import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
_FRAMES = 30

# Reading a pixel back makes the browser finish the drawing that it would otherwise put off.
_DRAW = """([frames, zoom, pan]) => {
    const { map } = report;
    map.camera.reset();
    map.draw();
    map.camera.magnify(zoom);
    return Array.from({ length: frames }, (_, i) => {
        const start = performance.now();
        if (pan) map.camera.drag(7, 0);
        else byId("time").value = Math.floor((i * DATA.times.length) / frames);
        report.draw();
        map.draw();
        map.pen.getImageData(0, 0, 1, 1);
        return performance.now() - start;
    }).sort((a, b) => a - b);
}"""


def main(path: Path) -> None:
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=program, args=_QUIET)
        page = browser.new_page(viewport={"width": 1400, "height": 900})
        page.goto(path.resolve().as_uri())
        opened, count = page.evaluate("[performance.now(), LIVES.length]")
        print(f"{count:,} lives, {path.stat().st_size / 1e6:.1f} MB, open in {opened / 1e3:.1f} s")
        for zoom in (1, 3, 10):
            for name, pan in (("time", False), ("pan", True)):
                times = page.evaluate(_DRAW, [_FRAMES, zoom, pan])
                least, median = times[0], times[_FRAMES // 2]
                print(f"zoom {zoom:2}, {name:4}: least {least:.0f} ms, median {median:.0f} ms")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
