"""The presets' sets lie where their flows' structures are, which scipy finds from the formulas."""

from pathlib import Path

import numpy as np
import pytest
import shapely
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, fsolve

import coherent
from coherent.config.load import load_config
from coherent.pipeline.pipeline import Pipeline

pytestmark = pytest.mark.slow

PI = np.pi


@pytest.fixture
def run(tmp_path):
    return lambda preset: coherent.run(preset, tmp_path, overrides={"report.figures": False})


def labels_at(result, points):
    """The label of the node nearest to each point, at the first time."""
    nodes = result.spectrum.nodes.frames[0].mesh.points
    return np.array(
        [result.sets.labels[result.scene.geometry.distance(nodes, one).argmin()] for one in points]
    )


def one_set_each(result, centres, reach):
    """The sets that hold these points. No two share one, and each is the middle of its own."""
    labels = labels_at(result, centres)
    assert labels.all()
    assert len(set(labels)) == len(centres)
    found = [result.sets.sets[label - 1] for label in labels]
    centroids = np.array([one.centroids[0] for one in found])
    assert result.scene.geometry.distance(centroids, centres).max() < reach
    return found


def gyre_centres():
    """The elliptic fixed points of the double gyre's map over one period."""

    def velocity(t, point):
        (x, y), sway = point, 0.25 * np.sin(2 * PI * t)
        f, slope = x + sway * x * (x - 2), 1 + 2 * sway * (x - 1)
        along = [-np.sin(PI * f) * np.cos(PI * y), np.cos(PI * f) * np.sin(PI * y) * slope]
        return PI / 4 * np.array(along)

    def moved(point):
        return solve_ivp(velocity, (0, 1), point, rtol=1e-9, atol=1e-11).y[:, -1] - point

    return np.array([fsolve(moved, [x, 0.5]) for x in (0.5, 1.5)])


@pytest.mark.parametrize("preset", ["double-gyre", "almost-invariant", "cauchy-green"])
def test_the_gyres_surround_the_fixed_points_of_the_period_map(run, preset):
    result, centres = run(preset), gyre_centres()
    found = one_set_each(result, centres, reach=0.04)
    assert len(result.sets.sets) == 2
    np.testing.assert_allclose([one.centroids[-1] for one in found], centres, atol=0.04)
    # The chaotic sea lies along the walls and the swaying line between the gyres.
    assert not labels_at(result, [(1.0, y) for y in np.linspace(0.1, 0.9, 5)]).any()


def test_the_generator_parts_the_left_gyre_from_the_right(run):
    result = run("generator")
    found = one_set_each(result, gyre_centres(), reach=0.1)
    assert len(result.sets.sets) == 2
    assert all(0.5 < one.area <= 1 for one in found)


@pytest.mark.parametrize(
    ("preset", "count"), [("oseledets", 6), ("diffusion-map", 8), ("bickley", 8)]
)
def test_the_bickley_vortices_ride_on_the_third_wave(run, preset, count):
    """In that wave's frame the flow is nearly steady, and stands still at six centres."""
    result, period, speed = run(preset), PI * 6.371, 0.461 * 5.413824
    y = 1.77 * brentq(lambda y: (1 - 0.6 * np.tanh(y)) / np.cosh(y) ** 2 - 0.461, 0, 3)
    centres = np.array([(i * period / 6, y if i % 2 else -y) for i in range(6)])
    # The two weaker waves shift a vortex by up to an eighth of the distance to the next.
    found = one_set_each(result, centres, reach=0.6)
    ends = np.array([one.centroids[-1] for one in found])
    assert result.scene.geometry.distance(ends, centres + np.array([40 * speed, 0])).max() < 0.8
    assert max(one.area for one in found) < 7
    assert len(result.sets.sets) == count
    if count == 8:  # the rest of the fluid, on either side of the jet
        south, north = (labels_at(result, [(x, side) for x in (1, 8, 15)]) for side in (-2.9, 2.9))
        assert len(set(south)) == len(set(north)) == 1
        assert len({0, south[0], north[0], *(one.id for one in found)}) == 9


@pytest.mark.parametrize("preset", ["abc", "abc-ulam"])
def test_the_abc_tubes_follow_the_lines_of_fastest_flow(run, preset):
    """Each component of the velocity is greatest on one line along its axis, and least on one."""
    result, tubes = run(preset), []
    for axis in range(3):
        for across in ((0, PI / 2), (PI, 3 * PI / 2)):
            # For u that is (y, z), and the others follow in turn.
            line = [np.roll((along, *across), axis) for along in np.arange(12) * PI / 6]
            labels = labels_at(result, line)
            tubes.append(np.bincount(labels).argmax())
            assert np.mean(labels == tubes[-1]) >= 0.5  # a tube winds around its line
            centroid = result.sets.sets[tubes[-1] - 1].centroids[0].copy()
            centroid[axis] = 0
            assert result.scene.geometry.distance(centroid, line[0]) < 0.1
    assert sorted(tubes) == [1, 2, 3, 4, 5, 6]
    assert len(result.sets.sets) == 6


def test_each_basin_holds_the_points_that_end_in_its_well(run):
    def velocity(t, state):
        x, y = state.reshape(2, -1)
        return np.r_[y, x - x**3 - 0.25 * y]

    result, starts = run("basins"), np.random.default_rng(0).uniform(-2, 2, (400, 2))
    wells = np.sign(solve_ivp(velocity, (0, 60), starts.T.ravel(), rtol=1e-7).y[:400, -1])
    left, right = labels_at(result, [(-1, 0), (1, 0)])
    assert {left, right} == {1, 2}
    assert np.mean(labels_at(result, starts) == np.where(wells > 0, right, left)) > 0.95


def test_the_discs_sets_are_its_blobs(run):
    path = Path(__file__).parents[2] / "data" / "disc-blobs.csv"
    corners = np.genfromtxt(path, delimiter=",")
    shape = shapely.Polygon(corners[np.isfinite(corners).all(axis=1)])
    # Shrinking the shape cuts its narrow channels. The largest part that is left is the disc.
    parts = sorted(shapely.get_parts(shape.buffer(-0.15)), key=lambda part: part.area)
    blobs = [part.buffer(0.15) for part in parts[:-1]]
    result = run("disc-blobs")
    found = one_set_each(result, shapely.get_coordinates(shapely.centroid(blobs)), reach=0.05)
    assert len(blobs) == len(result.sets.sets) == 4
    np.testing.assert_allclose([one.area for one in found], shapely.area(blobs), rtol=0.1)


@pytest.mark.parametrize(
    ("preset", "r", "k"),
    [
        ("abc", 6, 6),
        ("abc-ulam", 9, 6),
        ("almost-invariant", 3, 3),  # the two cores, and the chaotic sea
        ("basins", 2, 2),
        ("bickley", 8, 8),
        ("cauchy-green", 2, 2),
        ("diffusion-map", 8, 8),
        ("disc-blobs", 5, 5),  # the four blobs, and the disc
        ("double-gyre", 2, 2),
        ("generator", 2, 2),
        ("oseledets", 7, 7),  # the six vortices, and the jet
        ("symmetrised", 2, 2),  # the main island, and the sea
    ],
)
def test_r_and_k_need_not_be_given(heard, preset, r, k):
    config = load_config(preset, overrides={"features.r": "auto", "features.k": "auto"})
    features = Pipeline(config, None).features
    assert (features.r, features.k) == (r, k)
    assert not any("fill corners" in warning for warning in heard.warnings)
