"""What a reader sees and does on a page."""


def picture(page, canvas="map"):
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    return page.evaluate(f"document.getElementById('{canvas}').toDataURL()")


def listed(page):
    return page.eval_on_selector_all("#sets tbody tr", "rows => rows.map(r => +r.dataset.id)")


def key(page):
    return [" ".join(text.split()) for text in page.locator("#key label").all_inner_texts()]


def go_to(page, number):
    page.locator("#find").fill("")
    page.locator("#find").press_sequentially(str(number))
    page.press("#find", "Enter")


def limit(page, column, least="", most=""):
    page.select_option("#figure", column)
    page.fill("#least", str(least))
    page.fill("#most", str(most))


def pixel(page, x, y):
    """Where the copy of a place that is nearest to the middle of the map is."""
    picture(page)
    where = "at => [...report.map.project(...nearestCopy(at, report.map.camera.centre))]"
    return page.evaluate(where, [x, y])[:2]


def colour(page, x, y):
    read = """([x, y]) => {
        const pen = new OffscreenCanvas(1, 1).getContext("2d");
        pen.drawImage(report.map.canvas, -Math.floor(x), -Math.floor(y));
        return [...pen.getImageData(0, 0, 1, 1).data].slice(0, 3);
    }"""
    return page.evaluate(read, pixel(page, x, y))


def click(page, x, y):
    page.click("#map", position=dict(zip("xy", pixel(page, x, y), strict=True)))
    return page.inner_text("#chosen-name")


def is_in_sight(page, selector):
    """Whether all of an element is on the screen, and not scrolled out of a box that holds it."""
    seen = """target => new Promise(done => {
        new IntersectionObserver(([entry]) => done(entry.intersectionRatio)).observe(target);
    })"""
    return page.locator(selector).evaluate(seen) > 0.97
