import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coherent.geometry.boxes import NOWHERE, Boxes
from coherent.geometry.spaces import Box, Sphere

UNEQUAL = Boxes(Box(), (np.array([0.0, 1, 3, 4]), np.array([-1.0, 0, 5])))


def test_x_runs_fastest_and_boxes_may_be_unequal():
    points = np.array([[0.5, -0.5], [2, -0.5], [0.5, 1], [np.nan, np.nan]])
    assert UNEQUAL.locate(points).tolist() == [0, 1, 3, NOWHERE]
    assert UNEQUAL.measures(UNEQUAL.keys).tolist() == [1, 2, 1, 5, 10, 5]


def test_a_point_on_a_wall_is_inside():
    assert UNEQUAL.locate(np.array([[4, 5], [-1e-9, -1]])).tolist() == [5, 0]


@given(st.floats(-1e5, 1e5), st.floats(-1e5, 1e5))
def test_any_point_lies_in_the_box_that_it_is_given(x, y):
    point = np.array([[x, y]])
    key = UNEQUAL.locate(point)
    assert (np.abs(UNEQUAL.points(key) - point) <= 0.502 * UNEQUAL.sides(key)).all()
    assert UNEQUAL.locate(UNEQUAL.points(key)) == key


def test_boxes_tile_the_sphere_and_cross_the_dateline():
    globe = Boxes.regular(Sphere(), ((0, 360), (-90, 90)), (180, 90))
    assert globe.measures(globe.keys).sum() == pytest.approx(4 * np.pi * 6371**2, rel=1e-4)
    assert globe.neighbours(np.array([179]), 0) == 0
    pacific = Boxes.regular(Sphere(), ((170, 190), (0, 10)), (2, 1))
    assert pacific.locate(np.array([[175.0, 5], [-175, 5]])).tolist() == [0, 1]


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("periodic", [False, True])
def test_the_mesh_fills_the_space_between_the_centres_with_positive_cells(dim, periodic):
    geometry = Box(((0.0, 5.0) if periodic else None,) * dim)
    boxes = Boxes.regular(geometry, ((0, 5),) * dim, (5,) * dim)
    keys = np.random.default_rng(0).permutation(boxes.keys)
    mesh = boxes.mesh(keys, np.ones(boxes.count, bool))
    assert mesh.cell_measures().sum() == pytest.approx((5 if periodic else 4) ** dim)
    assert (np.linalg.det(geometry.flatten(mesh.points[mesh.cells])[:, 1:]) > 0).all()


def test_no_cell_touches_an_unused_box():
    boxes = Boxes.regular(Box(), ((0, 5),) * 2, (5, 5))
    mesh = boxes.mesh(boxes.keys, boxes.keys != 12)
    assert len(mesh.cells) == 32 - 6
    assert 12 not in mesh.cells
