from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from coherent.core.errors import InputError
from coherent.detectors.find import find_sets
from coherent.discretisation.nodes import Nodes
from coherent.geometry.outlines import ring_area
from coherent.geometry.spaces import Box, Sphere
from coherent.trajectories.base import Trajectories
from tests.sets.scenes import (
    CYLINDER,
    DISC,
    PLANE,
    TORUS,
    boxes,
    bump,
    features,
    grid,
    moved,
    shift,
    tracers,
    without,
)

SQUARE = grid(PLANE, 81)
HILL = bump(SQUARE, (0.5, 0.5), 0.3)


def cheeger(nodes, *vectors, **options):
    return find_sets(features(nodes, *vectors), method="cheeger", **options)


def ratio_at_half(nodes, vector=HILL):
    return find_sets(features(nodes, vector), method="manual", threshold=0.5).sets[0].cheeger_ratio


def turn(points):
    return points @ np.array([[0.6, 0.8], [-0.8, 0.6]]) + 3


@pytest.mark.parametrize(
    ("mesh", "motion", "centre", "radius"),
    [
        (SQUARE, turn, (0.5, 0.5), 0.3),
        (SQUARE, turn, (0.41, 0.33), 0.12),
        (grid(CYLINDER, 80), lambda x: x + np.array([0.45, 0]), (0.5, 0.5), 0.3),
        (grid(TORUS, 80), lambda x: x + 0.3, (0.02, 0.97), 0.3),
        (
            grid(Sphere(), 80, [(170, 190), (55, 65)]),
            lambda x: x + np.array([4, 0]),
            (179, 60),
            400,
        ),
    ],
    ids=["plane", "small", "cylinder", "torus", "sphere"],
)
def test_a_rigidly_moving_disc_scores_two_root_pi(mesh, motion, centre, radius):
    (one,) = cheeger(tracers(mesh, moved(mesh, motion)), bump(mesh, centre, radius)).sets
    end = mesh.geometry.wrap(motion(np.array(centre, dtype=float)))
    assert one.cheeger_ratio == pytest.approx(DISC, rel=0.01)
    assert one.threshold <= 0.2  # the minimum is flat, so the set is large
    assert one.radius == pytest.approx(radius * np.sqrt(1 - one.threshold), rel=0.01)
    assert mesh.geometry.distance(one.centroids[-1], end) < 0.02 * radius
    assert one.drift == pytest.approx(mesh.geometry.distance(np.array(centre), end), rel=0.02)
    assert [len(rings) for rings in one.outlines] == [1, 1]
    distances = mesh.geometry.distance(end, one.outlines[-1][0])
    assert distances == pytest.approx(one.radius, rel=0.03)


def test_a_ball_scores_its_closed_form_across_seams():
    mesh = grid(Box(((0.0, 1.0),) * 3), 28)
    nodes = tracers(mesh, moved(mesh, lambda x: x + 0.4))
    (one,) = cheeger(nodes, bump(mesh, (0.1, 0.5, 0.9), 0.4)).sets
    assert one.cheeger_ratio == pytest.approx((36 * np.pi) ** (1 / 3), rel=0.01)
    assert one.radius == pytest.approx(0.4 * np.sqrt(1 - one.threshold), rel=0.01)
    assert one.outlines == ((), ())


def test_a_polar_cap_scores_its_closed_form():
    mesh = grid(Sphere(radius=1.0), 90, [(-180.0, 180.0), (-90, 90)])
    found = find_sets(features(tracers(mesh), mesh.points[:, 1]), method="manual", threshold=0.5)
    (cap,) = found.sets
    area = 2 * np.pi * (1 - np.sqrt(0.5))
    assert cap.area == pytest.approx(area, rel=0.01)
    assert cap.cheeger_ratio == pytest.approx(2 * np.pi * np.sqrt(0.5 / area), rel=0.01)
    assert [ring_area(ring) for ring in cap.outlines[0]] == pytest.approx([360 * 45])


def test_the_ratio_is_the_mean_over_the_chosen_times():
    stretched = moved(SQUARE, lambda x: x * [2, 0.5])
    ellipse = 8.578421 / np.sqrt(np.pi)  # semi-axes 2 and 1/2
    nodes = tracers(SQUARE, stretched, SQUARE)
    assert cheeger(nodes, HILL).sets[0].cheeger_ratio == pytest.approx(DISC, rel=0.005)
    (one,) = cheeger(nodes, HILL, times="all").sets
    assert one.cheeger_ratio == pytest.approx((2 * DISC + ellipse) / 3, rel=0.005)
    assert one.cheeger_ratio == pytest.approx(np.interp(one.threshold, *one.curve.T))


def test_the_threshold_stops_where_filaments_begin():
    distance = np.linalg.norm(SQUARE.points - 0.5, axis=1)

    def fray(points):
        waves = np.sin(9 * np.arctan2(*(points - 0.5).T))
        return 0.5 + (points - 0.5) * (1 + 3 * np.clip(distance - 0.2, 0, 0.1) * waves)[:, None]

    nodes = tracers(SQUARE, moved(SQUARE, fray))
    radii = [cheeger(nodes, HILL, tolerance=t).sets[0].radius for t in (0.002, 0.05, 0.2)]
    assert radii[0] == pytest.approx(0.2, abs=0.012)
    assert radii[0] < radii[1] < radii[2] < 0.28


def test_a_band_round_a_cylinder_has_two_sides_and_the_domain_edge_is_free():
    mesh = grid(CYLINDER, 41)
    y = mesh.points[:, 1]
    nodes = tracers(mesh, moved(mesh, lambda x: x + x[:, ::-1] * [0.3, 0]))
    assert ratio_at_half(nodes, 1 - abs(y - 0.5) / 0.2) == pytest.approx(2 / np.sqrt(0.2))
    assert ratio_at_half(nodes, 1 - y / 0.6) == pytest.approx(1 / np.sqrt(0.3))
    assert ratio_at_half(nodes, 1 - y / 1.4) == pytest.approx(1 / np.sqrt(0.3))


@pytest.mark.parametrize("lost", [False, True])
def test_an_image_that_leaves_the_mesh_never_looks_good(lost):
    x = SQUARE.points[:, 0]
    ring = (HILL > 0.3) & (HILL < 0.8)
    for gone in (ring, x > 0.5, (HILL > 0.2) & (HILL < 0.52)):
        assert ratio_at_half(tracers(SQUARE, without(SQUARE, gone, lost))) > 1.3 * DISC
    assert ratio_at_half(tracers(SQUARE, without(SQUARE, HILL > 0, lost))) == np.inf
    assert ratio_at_half(tracers(SQUARE, without(SQUARE, x > -1, lost))) == np.inf


def test_a_tear_around_the_set_is_boundary_and_a_void_within_it_is_not():
    torn = without(SQUARE, HILL <= 0.5)
    assert DISC < ratio_at_half(tracers(SQUARE, torn)) < 1.15 * DISC
    inner = np.flatnonzero((HILL[SQUARE.cells] > 0.7).all(axis=1))[::23]
    pitted = replace(SQUARE, cells=np.delete(SQUARE.cells, inner, axis=0))
    assert ratio_at_half(tracers(SQUARE, pitted)) == pytest.approx(DISC, rel=0.02)


def test_gaps_in_the_observations_are_no_loss():
    from scipy.spatial import Delaunay

    meshes = [SQUARE]
    for seed in (1, 2):
        seen = np.flatnonzero(np.random.default_rng(seed).random(len(HILL)) < 0.5)
        points = np.full_like(SQUARE.points, np.nan)
        points[seen] = SQUARE.points[seen]
        meshes.append(replace(SQUARE, points=points, cells=seen[Delaunay(points[seen]).simplices]))
    tracks = Trajectories(np.arange(3.0), np.stack([mesh.points for mesh in meshes]))
    assert ratio_at_half(tracers(*meshes, trajectories=tracks)) == pytest.approx(DISC, rel=0.01)


def test_a_smeared_image_holds_the_same_mass():
    n = 64
    mesh = grid(TORUS, n)
    blur = sum(shift(n, 30 + i, j) for i in (-2, -1, 0, 1, 2) for j in (-2, -1, 0, 1, 2)) / 25
    found = cheeger(boxes(mesh, sparse.csr_array(blur)), bump(mesh, (0.5, 0.5), 0.25))
    (one,) = found.sets
    assert one.cheeger_ratio == pytest.approx(DISC, rel=0.01)
    assert found.final_labels.sum() == pytest.approx(one.size, rel=0.02)
    assert ring_area(one.outlines[1][0]) == pytest.approx(one.area, rel=0.02)
    assert one.centroids[1] == pytest.approx([0.5 + 30 / n, 0.5])
    inside, image = found.labels == 1, found.final_labels == 1
    assert one.retained_mass == pytest.approx(blur[inside][:, image].sum() / one.size)


def test_mass_that_is_lost_counts_against_a_set():
    mesh = grid(TORUS, 48)
    hill = bump(mesh, (0.5, 0.5), 0.3)
    leaky = sparse.csr_array(sparse.diags_array((hill > 0.75) * 1.0) @ shift(48, 3, 0))
    assert ratio_at_half(boxes(mesh, leaky), hill) > 2 * DISC


def test_connected_gives_a_set_for_each_distinct_peak():
    peaks = bump(SQUARE, (0.25, 0.3), 0.2) + 0.7 * bump(SQUARE, (0.6, 0.3), 0.2)
    vector = peaks + 0.3 * bump(SQUARE, (0.5, 0.8), 0.15)
    found = cheeger(tracers(SQUARE, SQUARE), vector, connected=True)
    assert [one.feature for one in found.sets] == [0, 0]
    centres = np.array([one.centroids[0] for one in found.sets])
    assert centres == pytest.approx(np.array([[0.25, 0.3], [0.6, 0.3]]), abs=0.01)
    assert [len(one.outlines[0]) for one in found.sets] == [1, 1]
    assert all(one.cheeger_ratio < 1.05 * DISC and one.radius > 0.13 for one in found.sets)


def test_one_threshold_for_the_superposition():
    hills = [bump(SQUARE, (x, 0.5), 0.2) for x in (0.25, 0.75)]
    found = cheeger(tracers(SQUARE, SQUARE), *hills, superposition=True)
    first, second = found.sets
    assert first.threshold == second.threshold
    assert first.curve[:, 1].min() == pytest.approx(np.sqrt(2) * DISC, rel=0.01)
    assert first.cheeger_ratio == pytest.approx(DISC, rel=0.01)
    assert np.array_equal(found.labels, (hills > np.array(first.threshold)).T @ [1, 2])


def test_a_spike_of_a_few_nodes_is_no_set(heard):
    nodes, spike = tracers(SQUARE, SQUARE), bump(SQUARE, (0.1, 0.1), 0.02)
    assert [one.feature for one in cheeger(nodes, spike, HILL).sets] == [1]
    assert "sets.min_size" in heard.notes[0]
    assert cheeger(nodes, spike).sets == ()
    assert "sets.min_size" in heard.warnings[0]
    assert len(cheeger(nodes, spike, min_size=3).sets) == 1


def test_cheeger_needs_a_mesh():
    with pytest.raises(InputError, match="no mesh or grid") as caught:
        cheeger(Nodes(np.ones(len(HILL))), HILL)
    assert caught.value.key == "sets.type"
