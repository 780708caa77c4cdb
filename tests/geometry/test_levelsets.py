from dataclasses import replace

import numpy as np
import pytest
import shapely
from contourpy import contour_generator
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from coherent.geometry.levelsets import LevelSets
from coherent.geometry.outlines import outline, ring_area
from coherent.geometry.spaces import Box
from tests.sets.scenes import CYLINDER, PLANE, TORUS, bump, grid


def measure(mesh, values, levels):
    return LevelSets(mesh).measure(np.arange(len(values)), values, np.array(levels, dtype=float))


@pytest.mark.parametrize(
    ("dim", "size", "contour"),
    [(1, 0.7, 1), (2, 0.7**2 / 2, 0.7 * 2**0.5), (3, 0.7**3 / 6, 0.7**2 * 3**0.5 / 2)],
)
def test_a_plane_that_cuts_off_a_corner_is_exact(dim, size, contour):
    mesh = grid(Box((None,) * dim), 5)
    found = measure(mesh, 1 - mesh.points.sum(axis=1), [0.3, 2])
    assert np.array(found) == pytest.approx(np.array([[size, 0], [contour, 0]]))


@pytest.mark.parametrize("dim", [2, 3])
def test_a_level_through_mesh_points_is_counted_once(dim):
    mesh = grid(Box((None,) * dim), 5)
    assert np.ravel(measure(mesh, mesh.points[:, 0], [0.25])) == pytest.approx([0.75, 1])


def test_a_circle_converges_at_second_order():
    errors = []
    for n in (21, 41, 81):
        mesh = grid(PLANE, n)
        _, length = measure(mesh, bump(mesh, (0.5, 0.5), 0.5), [0.5])
        errors.append(abs(length[0] - np.pi / np.sqrt(2)))
    assert np.log2(errors[0] / errors[2]) / 2 == pytest.approx(2, abs=0.2)


def test_lengths_agree_with_marching_squares():
    mesh = grid(PLANE, 120)
    x, y = mesh.points.T
    values, levels = np.sin(9 * x) * np.cos(7 * y + x), [0.1, 0.5, 0.8]
    lines = contour_generator(*(a.reshape(120, 120) for a in (x, y, values))).multi_lines(levels)
    lengths = [shapely.MultiLineString(parts).length for parts in lines]
    assert measure(mesh, values, levels)[1] == pytest.approx(lengths, rel=0.003)


@pytest.mark.parametrize(("geometry", "size"), [(PLANE, 4), (CYLINDER, 2), (TORUS, 0)])
def test_the_edge_of_a_mesh(geometry, size):
    index = LevelSets(grid(geometry, 7))
    assert index.sizes(index.edge).sum() == pytest.approx(size)


@given(st.integers(0, 10**6), st.floats(0, 0.9))
def test_a_hill_is_the_connected_part_around_its_peak(seed, level):
    values = np.random.default_rng(seed).random(144)
    hill = LevelSets(grid(PLANE, 12)).hill(np.arange(144), values, values.argmax())
    parts = ndimage.label(values.reshape(12, 12) > level, [[1, 1, 0], [1, 1, 1], [0, 1, 1]])[0]
    assert np.array_equal(hill > level, parts.ravel() == parts.ravel()[values.argmax()])


@given(st.integers(0, 10**6), st.floats(0.05, 0.95), st.sampled_from([PLANE, CYLINDER, TORUS]))
def test_outlines_enclose_the_measured_area(seed, level, geometry):
    rng = np.random.default_rng(seed)
    mesh = grid(geometry, 9)
    mesh = replace(mesh, cells=rng.permuted(mesh.cells[rng.random(len(mesh.cells)) < 0.9], axis=1))
    values = rng.random(81)
    rings = outline(mesh, values, level, rng.random(2))
    assert all(np.array_equal(ring[0], ring[-1]) for ring in rings)
    assert sum(map(ring_area, rings)) == pytest.approx(measure(mesh, values, [level])[0][0])


def test_a_ring_across_a_seam_is_whole_and_its_hole_runs_clockwise():
    mesh = grid(TORUS, 80)
    centre = np.array([0.95, 0.0])
    outer, hole = outline(mesh, -abs(TORUS.distance(centre, mesh.points) - 0.2), -0.1, centre)
    assert [ring_area(outer), ring_area(hole)] == pytest.approx([0.09 * np.pi, -0.01 * np.pi], 0.01)
    assert np.linalg.norm(outer - centre, axis=1) == pytest.approx(0.3, rel=0.01)


def test_a_band_round_a_cylinder_is_cut_at_the_seam():
    mesh = grid(CYLINDER, 21)
    (ring,) = outline(mesh, mesh.points[:, 1], 0.62, np.array([0.13, 0.8]))
    assert shapely.Polygon(ring).is_valid
    assert shapely.Polygon(ring).bounds == pytest.approx((0, 0.62, 1, 1))
    assert ring_area(ring) == pytest.approx(0.38)
