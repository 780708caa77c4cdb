from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from coherent.core.errors import InputError
from coherent.detectors.find import find_sets
from coherent.discretisation.nodes import Nodes
from coherent.geometry.outlines import ring_area
from coherent.sets.catalogue import select_sets
from coherent.sets.thresholds import disjoint_threshold, most_likely, unity_threshold
from tests.sets.scenes import PLANE, TORUS, boxes, bump, features, grid, moved, shift, tracers

METHODS = ["partition_of_unity", "disjoint", "maximum_likelihood", "manual", "cheeger"]


def find(found, method):
    return find_sets(found, method=method, threshold=0.4 if method == "manual" else None)


@given(st.integers(0, 10**6), st.integers(1, 5))
def test_each_threshold_is_the_least_that_does_its_job(seed, r):
    vectors = np.random.default_rng(seed).uniform(-1, 1, (12, r)) ** 3
    tried = np.sort(np.append(vectors[vectors > 0], 0))
    above = vectors > tried[:, None, None]
    assert unity_threshold(vectors) == tried[((vectors * above).sum(axis=2) <= 1).all(axis=1)][0]
    assert disjoint_threshold(vectors) == tried[(above.sum(axis=2) <= 1).all(axis=1)][0]


@given(st.integers(0, 10**6), st.sampled_from([0.0, 0.25, 0.6]))
def test_labels_are_the_most_likely_feature_even_where_they_tie(seed, threshold):
    vectors = np.vstack([np.eye(3), np.random.default_rng(seed).integers(-1, 5, (30, 3)) / 4])
    found = find_sets(
        features(Nodes(np.ones(33)), *vectors.T), method="manual", threshold=threshold
    )
    assert np.array_equal(found.labels, most_likely(vectors, threshold))


@pytest.mark.parametrize("method", METHODS)
def test_every_method_fills_the_catalogue(method):
    mesh = grid(PLANE, 61)
    nodes = tracers(mesh, moved(mesh, lambda x: x + np.array([3, 4])))
    second = bump(mesh, (0.65, 0.5), 0.25) - 0.1 * bump(mesh, (0.1, 0.1), 0.1)
    found = find(features(nodes, bump(mesh, (0.35, 0.5), 0.25), second), method)
    assert found.times.tolist() == [0, 1]
    assert found.final_labels is None
    assert [one.reliability for one in found.sets] == pytest.approx([0, -0.1])
    for one in found.sets:
        assert one.size == np.sum(found.labels == one.id)
        assert one.area == pytest.approx(nodes.weights[found.labels == one.id].sum(), rel=0.04)
        assert one.area == pytest.approx(np.pi * one.radius**2)
        assert [ring_area(rings[0]) for rings in one.outlines] == pytest.approx([one.area] * 2)
        assert one.drift == pytest.approx(5)
        assert 3.54 < one.cheeger_ratio < 3.9
        assert np.isnan(one.retained_mass)
        assert (one.curve is not None) == (method == "cheeger")
    assert found.sets[0].outlines[0][0][:, 0].max() < 0.51  # the outlines do not overlap


def test_indicators_are_outlined_halfway_to_their_neighbours():
    mesh = grid(TORUS, 40)
    stripe = (mesh.points[:, 0] < 0.249) * 1.0
    found = find_sets(features(boxes(mesh, shift(40, 7, 3)), stripe, 1 - stripe))
    assert [one.area for one in found.sets] == pytest.approx([0.25, 0.75])
    assert [one.cheeger_ratio for one in found.sets] == pytest.approx([4, 4])
    assert [one.retained_mass for one in found.sets] == pytest.approx([1, 1])
    assert np.array_equal(found.final_labels, found.labels @ shift(40, 7, 3))


@pytest.mark.parametrize("method", METHODS[:-1])
def test_without_frames_all_but_geometry_is_measured(method):
    chain = sparse.csr_array(np.kron([[0.9, 0.1], [0.2, 0.8]], np.full((3, 3), 1 / 3)))
    nodes = Nodes(np.repeat([2.0, 1.0], 3), transitions=chain)
    found = find(features(nodes, *np.repeat(np.eye(2), 3, axis=1)), method)
    assert found.labels.tolist() == [1, 1, 1, 2, 2, 2]
    assert [one.retained_mass for one in found.sets] == pytest.approx([0.9, 0.8])
    first = found.sets[0]
    assert (first.area, first.outlines, first.centroids.shape) == (6, (), (0, 2))
    assert np.isnan([first.radius, first.drift, first.cheeger_ratio]).all()


def test_frames_without_cells_still_give_centroids():
    mesh = grid(PLANE, 21)
    cloud = replace(mesh, cells=mesh.cells[:0])
    nodes = replace(tracers(cloud, moved(cloud, lambda x: x + 1)), weights=np.ones(441))
    (one,) = find_sets(features(nodes, bump(mesh, (0.5, 0.5), 0.22))).sets
    assert one.centroids == pytest.approx(np.array([[0.5, 0.5], [1.5, 1.5]]))
    assert one.outlines == ((), ())


def test_only_the_k_reliable_features_count():
    found = replace(features(Nodes(np.ones(3)), [1, 0.5, 0], [0, 0.9, 1]), k=1)
    assert find_sets(found, method="disjoint").labels.tolist() == [1, 1, 0]


def test_selecting_renumbers_and_rejects():
    mesh = grid(TORUS, 30)
    hills = [bump(mesh, (x, 0.5), 0.14) for x in (0.2, 0.5, 0.8)]
    found = find_sets(features(boxes(mesh, shift(30, 0, 5)), *hills))
    chosen = select_sets(found, [3, 1])
    assert [(one.id, one.feature) for one in chosen.sets] == [(1, 2), (2, 0)]
    assert np.array_equal(chosen.labels, np.array([0, 2, 0, 1])[found.labels])
    assert np.array_equal(chosen.final_labels, np.array([0, 2, 0, 1])[found.final_labels])
    none = select_sets(chosen, [])
    assert [(one.id, one.feature) for one in none.rejected] == [(1, 2), (2, 0), (3, 1)]
    assert not none.labels.any()
    with pytest.raises(InputError, match="distinct ids"):
        select_sets(found, [1, 1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "cheger"}, "Did you mean 'cheeger'"),
        ({"method": "manual"}, "takes a threshold"),
        ({"threshold": 0.5}, "takes a threshold"),
        ({"method": "manual", "threshold": 1}, "below 1"),
        ({"times": "last"}, "'ends' or 'all'"),
        ({"tolerance": np.nan}, "0 or more"),
        ({"connected": True}, "for the method 'cheeger'"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        find_sets(features(Nodes(np.ones(2)), [1, 0]), **options)


def test_a_threshold_near_one_is_warned_of(heard):
    mesh = grid(PLANE, 41)
    twins = features(tracers(mesh), bump(mesh, (0.45, 0.5), 0.3), bump(mesh, (0.55, 0.5), 0.3))
    find_sets(twins, method="disjoint")
    assert "threshold is 0.97" in heard.warnings[0]
