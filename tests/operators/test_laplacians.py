"""The finite-element Laplacians against closed forms."""

from itertools import product

import numpy as np
import pytest
import shapely
import skfem
from scipy.special import jn_zeros, jnp_zeros
from skfem.models import laplace, mass

from coherent import Box, InputError, Scene, Sphere, Status, Trajectories, regular_grid, solve
from coherent.geometry.polygons import mesh_polygon
from coherent.operators.cauchy_green import cauchy_green
from coherent.operators.dynamic_laplacian import dynamic_laplacian
from coherent.operators.laplace_beltrami import laplace_beltrami

SQUARE = ((0.0, 2 * np.pi), (0.0, 2 * np.pi))
TORUS = Box(SQUARE)


def carried(geometry, *positions):
    times = np.arange(len(positions))
    return Trajectories(times, [geometry.wrap(p) for p in positions], Scene(geometry))


def rates(operator, count):
    return -solve(operator, count, tolerance=1e-7).values


def lowest(rate, waves, count):
    return np.sort([rate(m, n) for m, n in product(waves, repeat=2)])[:count]


def rectangle(n):
    return regular_grid(Box(), ((0, 2), (0, 1)), (2 * n + 1, n + 1))


def sheared(points, times=(0, 1)):
    return carried(TORUS, *(points + t * points[:, ::-1] * [1, 0] for t in times))


def shear_rates(count):
    """The wave (m, n) becomes (m, n − m)."""
    return lowest(lambda m, n: m**2 + (n**2 + (n - m) ** 2) / 2, range(-4, 5), count)


def assert_order(operator_for, exact, sizes, order, within):
    errors = [np.abs(rates(operator_for(n), len(exact)) - exact).max() for n in sizes]
    assert errors[1] < within * exact.max()
    assert np.log(errors[0] / errors[1]) / np.log(sizes[1] / sizes[0]) == pytest.approx(
        order, abs=0.3
    )


@pytest.mark.parametrize(("boundary", "first"), [("neumann", 0), ("dirichlet", 1)])
def test_a_rectangle_at_rest(boundary, first):
    exact = lowest(lambda m, n: np.pi**2 * (m**2 / 4 + n**2), range(first, 6), 6)

    def operator(n):
        return dynamic_laplacian(carried(Box(), rectangle(n), rectangle(n)), boundary=boundary)

    assert_order(operator, exact, (16, 32), order=2, within=0.01)


def test_a_torus_at_rest():
    def operator(n):
        return dynamic_laplacian(carried(TORUS, *[regular_grid(TORUS, SQUARE, (n, n))] * 2))

    exact = lowest(lambda m, n: m**2 + n**2, range(-3, 4), 13)
    assert_order(operator, exact, (24, 48), order=2, within=0.01)


def test_the_sphere_at_rest():
    sphere = Sphere()

    def operator(n):
        index = np.arange(n * n) + 0.5
        spiral = np.c_[index * 180 * (3 - 5**0.5), np.degrees(np.arcsin(2 * index / n**2 - 1))]
        return dynamic_laplacian(carried(sphere, spiral, spiral))

    degrees = np.repeat(np.arange(4), 2 * np.arange(4) + 1)
    assert_order(operator, degrees * (degrees + 1) / sphere.radius**2, (25, 50), 2, within=0.01)


def test_a_rigid_rotation_changes_nothing():
    points = np.random.default_rng(0).random((1500, 2))
    turned = [points @ [[np.cos(a), np.sin(a)], [-np.sin(a), np.cos(a)]] + a for a in (0, 1, 2.5)]
    still = rates(dynamic_laplacian(carried(Box(), points, points)), 6)
    moving = rates(dynamic_laplacian(carried(Box(), *turned)), 6)
    np.testing.assert_allclose(moving, still, rtol=1e-7, atol=1e-9)


def test_a_shear():
    def operator(n):
        return dynamic_laplacian(sheared(regular_grid(TORUS, SQUARE, (n, n))))

    assert_order(operator, shear_rates(9), (24, 48), order=2, within=0.02)


@pytest.mark.parametrize(("degree", "within"), [(1, 0.05), (2, 1e-3)])
def test_the_cauchy_green_form_converges_to_the_same_spectrum(degree, within):
    def operator(n):
        return cauchy_green(sheared(regular_grid(TORUS, SQUARE, (n, n))), sheared, degree=degree)

    assert_order(operator, shear_rates(9), (16, 32), 2 * degree, within)


def test_the_weighted_form_sees_an_expansion():
    tracers = carried(Box(), rectangle(12), 2 * rectangle(12))
    plain, weighted = (rates(dynamic_laplacian(tracers, weighted=w), 5) for w in (False, True))
    np.testing.assert_allclose(weighted, plain * (1 + 1 / 4) / 2, rtol=1e-7, atol=1e-9)


def test_a_cube_at_rest():
    cube = Box(((0.0, 2 * np.pi),) * 3)
    points = regular_grid(cube, cube.seams, (14, 14, 14))
    found = rates(dynamic_laplacian(carried(cube, points, points)), 7)
    np.testing.assert_allclose(found, [0] + [1] * 6, atol=0.04)


def test_the_compiled_assembly_equals_scikit_fem():
    points = rectangle(10) + np.random.default_rng(0).normal(0, 0.01, (231, 2))
    operator = dynamic_laplacian(carried(Box(), points, points), alpha=0.2, safeguards=False)
    cells = operator.nodes.frames[0].mesh.cells
    basis = skfem.Basis(skfem.MeshTri(points.T.copy(), cells.T.copy()), skfem.ElementTriP1())
    pencil = operator.problem
    for ours, form in ((pencil.stiffness, laplace), (pencil.mass, mass)):
        on_nodes = (pencil.expand @ ours @ pencil.expand.T).toarray()
        np.testing.assert_allclose(on_nodes, form.assemble(basis).toarray(), atol=1e-10)


def test_missing_fixes_leave_the_spectrum_close():
    points = regular_grid(TORUS, SQUARE, (48, 48))
    positions = np.tile(points, (11, 1, 1))
    positions[np.random.default_rng(0).random(positions.shape[:2]) < 0.3] = np.nan
    found = rates(dynamic_laplacian(carried(TORUS, *positions)), 5)
    np.testing.assert_allclose(found, [0, 1, 1, 1, 1], atol=0.02)


def test_separate_basins_each_have_a_constant():
    points = np.vstack([rectangle(10), rectangle(10) + np.array([5, 0])])
    found = rates(dynamic_laplacian(carried(Box(), points, points)), 4)
    np.testing.assert_allclose(found, [0, 0, np.pi**2 / 4, np.pi**2 / 4], atol=0.02)


@pytest.mark.parametrize("boundary", ["neumann", "dirichlet"])
def test_tracers_that_beach_together_make_no_feature(boundary):
    points = rectangle(16)
    lost = np.linalg.norm(points - [1, 0.5], axis=1) < 0.2
    later = np.where(lost[:, None], np.nan, points)
    status = np.where(lost, Status.BEACHED, Status.ACTIVE).astype(np.int8)
    tracers = Trajectories([0, 1, 2], [points, later, later], status=status)
    vectors = solve(dynamic_laplacian(tracers, boundary=boundary), 6).vectors
    assert not vectors[lost].any()


def test_collapsed_tracers_do_not_poison_the_matrix():
    points = rectangle(16)
    later = points.copy()
    later[100:400:7] = later[101:401:7] + 1e-11
    operator = dynamic_laplacian(carried(Box(), points, later))
    assert abs(operator.problem.stiffness).max() < 1e4


def test_too_few_tracers():
    with pytest.raises(InputError, match="too few"):
        dynamic_laplacian(carried(Box(), rectangle(1), rectangle(1)))


@pytest.mark.parametrize("boundary", ["neumann", "dirichlet"])
def test_the_laplace_beltrami_operator_of_a_disc(boundary):
    mesh = mesh_polygon(Box(), shapely.Point(0, 0).buffer(1, 64), 3000)
    roots = {
        "neumann": [0, *[jnp_zeros(1, 1)[0]] * 2, *[jnp_zeros(2, 1)[0]] * 2],
        "dirichlet": [jn_zeros(n, 1)[0] for n in (0, 1, 1, 2, 2)],
    }
    found = rates(laplace_beltrami(mesh, boundary=boundary), 5)
    np.testing.assert_allclose(found, np.square(roots[boundary]), rtol=0.005, atol=1e-9)
