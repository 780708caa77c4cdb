"""Material curves, their interiors and their overlap, against closed forms and plain loops."""

from functools import partial

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import coherent
from coherent.curves.carry import AS_GIVEN, Resolution, carry_curves
from coherent.curves.interior import members, points_inside
from coherent.curves.outlines import area, closed, length, perimeter_ratio
from coherent.curves.overlap import largest_disjoint
from coherent.geometry.index import PointIndex

PLANE, TORUS, EARTH = coherent.Box(), coherent.Box(((0, 10), (0, 10))), coherent.Sphere()


def circle(centre, radius, geometry=PLANE, count=200):
    angles = np.arange(count) * 2 * np.pi / count
    offsets = radius * np.column_stack([np.cos(angles), np.sin(angles)])
    return closed(geometry.wrap(geometry.move(np.array(centre, float), offsets)))


@pytest.mark.parametrize(
    ("geometry", "centre", "radius"),
    [(PLANE, (3, 3), 2), (TORUS, (0.1, 9.9), 2), (EARTH, (179.9, 60), 80), (EARTH, (0, 90), 80)],
)
def test_a_disc_is_the_same_anywhere(geometry, centre, radius):
    ring = (circle(centre, radius, geometry),)
    assert area(ring, geometry) == pytest.approx(np.pi * radius**2, rel=1e-3)
    assert perimeter_ratio(length(ring, geometry), area(ring, geometry)) == pytest.approx(1, 1e-3)
    points = geometry.wrap(points_inside(ring, 400, geometry))
    distances = geometry.distance(np.array(centre, float), points)
    assert np.mean(distances < radius / 2) == pytest.approx(0.25, abs=0.03)
    half = (circle(centre, radius / 2, geometry, 2000),)
    inside = members(half, PointIndex(points, geometry))
    np.testing.assert_array_equal(inside, np.flatnonzero(distances < radius / 2))


@pytest.mark.parametrize("resolution", [Resolution(0.1, 4000), Resolution(0.1, 4000, sag=0.002)])
def test_strain_draws_a_square_into_a_rectangle(resolution):
    flow = coherent.PythonFlow(lambda t, x, y: (x, -y), {}, coherent.Scene(), coherent.Extent())
    square, times = closed(np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]])), np.array([0.0, 1, 2])
    carry = partial(coherent.advect, flow)
    [curve] = carry_curves([(square,)], carry, PLANE, times, resolution)
    np.testing.assert_allclose(curve.lengths, 4 * np.cosh(times), rtol=1e-4)
    np.testing.assert_allclose(curve.centroids[-1], np.exp([2, -2]) / 2, rtol=1e-4)
    assert curve.sides[1:].max() <= 0.1 * curve.radius
    assert len(carry_curves([(square,)], carry, PLANE, times, AS_GIVEN)[0].start) == 5
    assert carry_curves([], carry, PLANE, times, resolution) == []


@given(st.integers(0, 10_000))
def test_the_largest_disjoint_rings_are_those_of_a_plain_search(seed):
    random = np.random.default_rng(seed)
    centres, radii = random.uniform(0, 10, (15, 2)), random.uniform(0.2, 1.5, 15)
    rings = [circle(*disc, count=24) for disc in zip(centres, radii, strict=True)]
    expected = []
    for i in np.argsort(-radii):
        if not any(
            shapely.Polygon(rings[i]).intersects(shapely.Polygon(rings[j])) for j in expected
        ):
            expected.append(i)
    taken, beaten = largest_disjoint(rings, radii**2, PLANE)
    assert taken == expected
    assert all(radii[winner] >= radii[loser] for loser, winner in beaten.items())
    assert sorted([*taken, *beaten]) == list(range(15))


def test_rings_meet_across_a_seam():
    rings = [circle((0.5, 5), 1, TORUS), circle((9.5, 5), 0.5, TORUS), circle((5, 5), 0.2, TORUS)]
    assert largest_disjoint(rings, [1, 0.25, 0.04], TORUS) == ([0, 2], {1: 0})
