import numpy as np
import pytest

from coherent.core.errors import InputError
from coherent.geometry.seeding import mercator_grid, regular_grid
from coherent.geometry.spaces import Box, Sphere


def test_x_varies_fastest_and_the_ends_are_included():
    points = regular_grid(Box(), ((0, 2), (5, 6)), (3, 2))
    assert points.tolist() == [[0, 5], [1, 5], [2, 5], [0, 6], [1, 6], [2, 6]]


def test_a_full_period_has_no_repeated_column():
    cylinder = Box(((0, 4), None))
    assert regular_grid(cylinder, ((0, 4), (0, 1)), (4, 2))[:4, 0].tolist() == [0, 1, 2, 3]
    assert regular_grid(cylinder, ((0, 3), (0, 1)), (4, 2))[:4, 0].tolist() == [0, 1, 2, 3]


def test_more_than_a_period_is_refused():
    with pytest.raises(InputError, match="longer than the period"):
        regular_grid(Sphere(), ((0, 400), (0, 1)), (4, 2))


def test_each_pole_has_one_point():
    points = regular_grid(Sphere(), ((0, 360), (-90, 90)), (8, 5))
    assert len(points) == 8 * 3 + 2
    assert (np.abs(points[:, 1]) == 90).sum() == 2


def test_mercator_cells_have_the_same_proportions_everywhere():
    sphere = Sphere()
    grid = mercator_grid(sphere, ((-65, -35), (30, 50)), (291, 224)).reshape(224, 291, 2)
    wide = sphere.distance(grid[1:-1, 0], grid[1:-1, 1])
    high = sphere.distance(grid[:-2, 0], grid[2:, 0]) / 2
    assert np.ptp(high / wide) < 1e-5
    assert grid[[0, -1], 0, 1].tolist() == [30, 50]


@pytest.mark.parametrize(("geometry", "north"), [(Box(), 50), (Sphere(), 90)])
def test_mercator_needs_a_sphere_without_its_poles(geometry, north):
    with pytest.raises(InputError, match="Mercator"):
        mercator_grid(geometry, ((0, 10), (0, north)), (4, 4))
