from dataclasses import replace
from datetime import date, datetime
from itertools import combinations

import cftime
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

import coherent
from coherent import Box, Clock, InputError, Scene
from coherent.curves.interior import points_inside
from coherent.curves.outlines import area, circles
from coherent.report.backdrops import check_backdrop, sea_levels
from coherent.report.colours import LAND, RED
from coherent.report.figure_layout import pixels_of
from coherent.report.run_figures import sets_title
from coherent.report.view import time_index
from coherent.sets.bodies import body_of
from tests.report.discs import SPHERE, disc, window
from tests.studies.drifting import sea_level

TIMES = np.array([0.0, 10, 20])


def eddy(id, centre, radius, **check):
    one = disc(id, centre, radius, TIMES, "anticyclone")
    return replace(one, check=replace(one.check, **{"held": 0.9, "strength": "strong"} | check))


def colour_at(ax, position):
    image = np.asarray(pixels_of(ax.figure)) / 255
    x, y = ax.transData.transform(position).round().astype(int)
    return image[len(image) - y, x]


@pytest.mark.parametrize(
    "time",
    [
        *(10, "1970-01-11", "1970-01-11 00:00", date(1970, 1, 11), datetime(1970, 1, 11)),
        *(np.datetime64("1970-01-11"), pd.Timestamp("1970-01-11"), cftime.datetime(1970, 1, 11)),
        xr.DataArray(np.datetime64("1970-01-11", "ns")),
    ],
)
def test_a_stored_time_may_be_any_kind_of_date(time):
    assert time_index(TIMES, time, Clock.dated()) == 1


def test_a_date_is_read_in_the_runs_calendar():
    assert time_index(np.array([58.0, 59]), "1970-02-30", Clock.dated("360_day")) == 1


@pytest.mark.parametrize("time", ["1970-01-12", "middle", None, [0, 10], np.nan, 1e300])
def test_another_time_is_refused_with_the_stored_dates(time):
    with pytest.raises(InputError, match=r"time.*1970-01-01, 1970-01-11, 1970-01-21"):
        time_index(TIMES, time, Clock.dated())


def test_strength_shows_and_the_key_is_off_the_map():
    kinds = [{}, {"strength": "weak"}, {"doubt": "too small"}]
    sets = window([eddy(i + 1, (30 + 2 * i, 30), 60, **k) for i, k in enumerate(kinds)], TIMES)
    ax = coherent.plot_sets(sets, Figure().subplots(), numbers=False)
    strong, weak, unverified = (colour_at(ax, (x, 30)) for x in (30, 32, 34))
    np.testing.assert_allclose(strong, to_rgb(RED), atol=0.01)
    assert strong.sum() < weak.sum() < unverified.sum()
    names = [text.get_text() for text in ax.get_legend().get_texts()]
    assert names == ["anticyclone (3)", "strong (1)", "weak (1)", "unverified (1)"]
    key = ax.get_legend().get_window_extent()
    assert ax.bbox.y1 <= key.y0 < key.y1 <= ax.title.get_window_extent().y0
    assert sets_title(sets) == "3 eddies, followed for 20 days"


def test_no_number_hides_another():
    places = np.random.default_rng(0).normal((60, 20), 2.0, (90, 2))
    sets = window([eddy(i + 1, place, 15) for i, place in enumerate(places)], TIMES)
    ax = coherent.plot_sets(sets, Figure(dpi=200).subplots())
    pixels_of(ax.figure)
    boxes = [text.get_window_extent().padded(-1) for text in ax.texts]
    assert len(boxes) > 70
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_a_body_is_the_disc_without_its_filament():
    centre = np.array([359.9, 40.0])
    ring = circles(centre[None], 50.0, 200, SPHERE)[0]
    water = points_inside((ring,), 600, SPHERE)
    ring = SPHERE.unwrap(ring, centre)
    ring[100] += (-5, 0)
    for outline, points in (((ring,), water[:0]), ((), water)):
        (body,) = body_of(outline, points, centre, 50.0, SPHERE)
        assert area((body,), SPHERE) == pytest.approx(np.pi * 50**2, rel=0.07)
        assert SPHERE.distance(centre, body).max() < 55
    dispersed = centre + 3 * (SPHERE.unwrap(water, centre) - centre)
    assert body_of((), dispersed, centre, 50.0, SPHERE) == ()


@pytest.mark.parametrize("velocities", [False, True])
def test_the_sea_level_is_that_of_the_data_also_beside_velocities(velocities, heard):
    data = sea_level(range(4))
    if velocities:
        still = (0 * data["adt"] + 0.1).assign_attrs(units="m/s")
        data = data.assign(uo=still, vo=still)
    flow = coherent.make_flow("gridded", dataset=data)
    fields = sea_levels(flow, ((178, 182), (33, 37)), 18262 + np.array([0, 1.5]))
    assert flow.geostrophic != velocities
    for field, truth in zip(fields, (data["adt"][0], data["adt"][1:3].mean("time")), strict=True):
        np.testing.assert_allclose(field.values, truth, atol=1e-6)
        np.testing.assert_allclose(field.x % 360, truth["lon"])
    if velocities:
        with pytest.raises(InputError, match="no sea level"):
            check_backdrop("sea_level", coherent.make_flow("gridded", dataset=data[["uo", "vo"]]))


@pytest.mark.parametrize("name", ["Mercator", "LambertConformal", "Orthographic", "Robinson"])
def test_a_projection_puts_eddies_and_land_in_their_places(name):
    crs = pytest.importorskip("cartopy.crs")
    projection = getattr(crs, name)(central_longitude=10)
    ax = Figure().add_subplot(projection=projection)
    sets = window([eddy(1, (0.5, 30), 300)], TIMES)
    coherent.plot_sets(sets, ax, window={"lon": (-15, 25), "lat": (22, 50)}, numbers=False)
    for place, colour in (((-1, 31), RED), ((2, 29), RED), ((-3, 44), LAND), ((12, 44), LAND)):
        position = projection.transform_point(*place, crs.PlateCarree())
        np.testing.assert_allclose(colour_at(ax, position), to_rgb(colour), atol=0.1)
    assert colour_at(ax, projection.transform_point(8, 31, crs.PlateCarree())).min() > 0.8


def test_a_projected_image_is_in_its_place_across_the_dateline(heard):
    crs = pytest.importorskip("cartopy.crs")
    flow = coherent.make_flow("gridded", dataset=sea_level(range(2)))
    (field,) = sea_levels(flow, ((178, 182), (33, 37)), np.array([18262.0]))
    ax = Figure().add_subplot(projection=crs.Stereographic(35, 170))
    coherent.plot_sets(window([eddy(1, (179, 34), 9)], TIMES), ax, backdrop=replace(field, time=0))
    image, (left, right, bottom, top) = ax.images[0].get_array(), ax.images[0].get_extent()
    row, column = np.argwhere(image.filled(0) > 0.38).mean(axis=0) / image.shape
    peak = (left + column * (right - left), bottom + row * (top - bottom))
    lon, lat = crs.PlateCarree().transform_point(*peak, ax.projection)
    assert (lon % 360, lat) == pytest.approx((180.3, 35), abs=0.03)


def test_a_plane_is_refused_on_a_projection():
    crs = pytest.importorskip("cartopy.crs")
    sets = window([eddy(1, (5, 5), 50)], TIMES, Scene(Box()))
    with pytest.raises(InputError, match="not on the sphere"):
        coherent.plot_sets(sets, Figure().add_subplot(projection=crs.Mercator()))
