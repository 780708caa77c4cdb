import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import KDTree

from coherent.geometry.scene import Land, Scene
from coherent.geometry.spaces import Box, Sphere

CYLINDER = Box(((2.0, 12.0), None))
places = st.tuples(st.floats(-400, 400), st.floats(-80, 80)).map(np.array)
offsets = st.tuples(st.floats(-4, 4), st.floats(-4, 4)).map(np.array)


def test_distance_takes_the_short_way_round():
    assert CYLINDER.distance(np.array([2.5, 0]), np.array([9.5, 4])) == pytest.approx(5)
    quarter = Sphere().distance(np.array([170.0, 0]), np.array([-100.0, 0]))
    assert quarter == pytest.approx(np.pi / 2 * 6371)


@pytest.mark.parametrize("geometry", [CYLINDER, Sphere()])
@given(origin=places, offset=offsets)
def test_move_undoes_offset(geometry, origin, offset):
    moved = geometry.wrap(geometry.move(origin, offset))
    np.testing.assert_allclose(geometry.offset(origin, moved), offset, atol=1e-7)
    assert geometry.distance(origin, moved) == pytest.approx(np.hypot(*offset), abs=1e-5)


@given(places)
def test_wrapped_points_lie_between_the_seams_and_have_not_moved(point):
    wrapped = CYLINDER.wrap(point)
    assert 2 <= wrapped[0] < 12
    assert CYLINDER.distance(point, wrapped) < 1e-9


def test_centroid_across_a_seam_ignores_missing_points():
    points = np.array([[11.0, 1], [4.0, 3], [np.nan, np.nan]])
    np.testing.assert_allclose(CYLINDER.centroid(points), [2.5, 2])
    np.testing.assert_allclose(
        Sphere().centroid(np.array([[179.0, 5], [-177, -5]])), [-179, 0], atol=1e-9
    )


def test_a_small_triangle_at_sixty_north_has_half_the_area():
    corners = np.array([[0, 0], [0.01, 0], [0, 0.01]])
    areas = Sphere().measure(np.array([corners, corners + np.array([179.995, 60])]))
    np.testing.assert_allclose(areas, np.array([0.5, 0.25]) * np.radians(63.71) ** 2, rtol=1e-3)


def test_a_tree_finds_neighbours_across_a_seam():
    points, periods = CYLINDER.embed(np.array([[2.1, -5], [11.9, -5], [3.0, -5]]))
    assert KDTree(points, boxsize=periods).query(points[0], 2)[1][1] == 1


def test_land_is_found_in_either_longitude_convention():
    land = Land(np.array([349.0, 350]), np.array([0.0, 1]), np.array([[False, True]] * 2))
    points = np.array([[-10.2, 0], [-10.8, 0], [350, 1.4], [350, 1.6], [np.nan, 0]])
    assert Scene(Sphere(), land=land).on_land(points).tolist() == [True, False, True, False, False]
