"""Dated sets, on flows whose vortices are switched on and off at known times."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

import coherent
from coherent import Box, InputError, PythonFlow
from coherent.detectors.lives.dating import verify_lives
from coherent.detectors.lives.residence import verify_residence
from coherent.flows.switching import ChildressSoward
from coherent.geometry.boxes import Boxes
from coherent.operators.inflated_generator import inflated_generator

CENTRES = np.pi * np.array([(0.5, 0.5), (0.5, 1.5), (1.5, 0.5), (1.5, 1.5)])


def candidates(flow, times, count, shape=(26, 26)):
    points = coherent.regular_grid(flow.scene.geometry, flow.extent.bounds, shape)
    operator = coherent.inflated_laplacian(coherent.advect(flow, points, times))
    features = coherent.find_features(coherent.solve(operator, count, tolerance=0.01))
    return coherent.find_sets(features, method="cheeger", connected=True), features


def lives(found):
    return np.array([(one.birth, one.death) for one in found.sets])


@pytest.fixture(scope="module")
def two_eras():
    flow = ChildressSoward(speed=25, mixing=((0.7, 1.3),))
    return flow, *candidates(flow, np.linspace(0, 2.2, 56), 12)


@pytest.fixture(scope="module")
def dated(two_eras):
    flow, rough, features = two_eras
    return verify_lives(rough, features, flow)


def test_each_vortex_is_found_once_in_each_era(dated):
    np.testing.assert_allclose(lives(dated), [(0, 0.7)] * 4 + [(1.3, 2.2)] * 4, atol=0.1)
    for era, index in ((dated.sets[:4], 5), (dated.sets[4:], -5)):
        centroids = np.array([one.centroids[index] for one in era])
        apart = np.linalg.norm(centroids[:, None] - CENTRES, axis=-1)
        assert apart.min(axis=0).max() < 0.15
        senses = np.sign(np.sin(centroids).prod(axis=1))
        assert np.array_equal(np.sign([one.check.turns for one in era]), senses)


def test_a_set_exists_only_during_its_life(dated):
    for one in dated.sets:
        alive = (one.birth <= dated.times) & (dated.times <= one.death)
        assert np.array_equal([bool(outline) for outline in one.outlines], alive)
        assert np.array_equal(np.isfinite(one.centroids[:, 0]), alive)
        assert np.array_equal((dated.label_slices == one.id).sum(axis=1), one.size * alive)


def test_the_outline_at_birth_stays_tight_until_death(two_eras, dated):
    for one in dated.sets:
        times = dated.times[(one.birth <= dated.times) & (dated.times <= one.death)]
        ring = shapely.LinearRing(next(outline for outline in one.outlines if outline)[0])
        points = shapely.get_coordinates(ring.interpolate(np.linspace(0, 1, 600), normalized=True))
        paths = coherent.advect(two_eras[0], points, times).positions
        lengths = two_eras[0].scene.geometry.distance(paths[:, 1:], paths[:, :-1]).sum(axis=1)
        assert lengths.max() < 2.1 * 2 * np.pi * one.radius


def test_trajectories_alone_give_the_same_dates(two_eras):
    found = verify_lives(*two_eras[1:])
    np.testing.assert_allclose(lives(found), [(0, 0.7)] * 4 + [(1.3, 2.2)] * 4, atol=0.15)


def test_a_short_life_can_be_rejected(two_eras):
    found = verify_lives(*two_eras[1:], min_life=0.87)
    assert len(found.sets) == 4
    assert lives(found).min() > 1
    assert sum("lasts only" in one.check.fault for one in found.rejected) >= 4


@pytest.mark.parametrize(
    "options",
    [
        {"method": "partition_of_unity"},
        {"method": "disjoint"},
        {"method": "maximum_likelihood"},
        {"method": "manual", "threshold": 0.4},
    ],
)
def test_every_threshold_dates_its_sets_by_their_peaks(two_eras, options):
    spectrum = coherent.solve(coherent.inflated_laplacian(two_eras[1].nodes), 7, tolerance=0.01)
    features = coherent.find_features(spectrum)
    assert features.r == 8
    found = coherent.find_sets(features, **options)
    np.testing.assert_allclose(lives(found), [(0, 0.7)] * 4 + [(1.3, 2.2)] * 4, atol=0.35)


def test_nothing_is_found_where_all_is_mixing(heard):
    flow = ChildressSoward(mixing=((-1.0, 9.0),))
    rough, features = candidates(flow, np.linspace(0, 1.6, 41), 12)
    assert not verify_lives(rough, features, flow).sets
    assert any("None of the" in warning for warning in heard.warnings)


def test_a_window_may_run_backward():
    flow = ChildressSoward(speed=25, mixing=((-1.0, 0.6),))
    rough, features = candidates(flow, np.linspace(1.4, 0, 36), 6, (22, 22))
    found = verify_lives(rough, features, flow)
    np.testing.assert_allclose(lives(found), [(0.6, 1.4)] * 4, atol=0.1)
    for one in found.sets:
        assert np.sign(one.check.turns) == np.sign(np.sin(one.centroids[0]).prod())


def test_what_cannot_date_a_set_says_so(two_eras):
    _, rough, features = two_eras
    with pytest.raises(InputError, match="only for the sets of"):
        verify_lives(replace(rough, label_slices=None), features)
    with pytest.raises(InputError, match="thresholds of their own"):
        coherent.find_sets(features, method="cheeger", superposition=True)


def stream_with_vortex(t, x, y, strength):
    """A uniform stream, in which a clockwise vortex stands near (2, 1.5) from t = 6 to 14."""
    swirl = strength * (6 < np.mean(t) < 14) * np.exp(-((x - 2) ** 2 + (y - 1.5) ** 2))
    return 1 + swirl * (y - 1.5), -swirl * (x - 2)


def in_place(strength, boundary):
    flow = PythonFlow(stream_with_vortex, {"strength": strength})
    boxes = Boxes.regular(Box(), ((0.5, 3.5), (0, 3)), (28, 28))
    operator = inflated_generator(flow, boxes, np.linspace(0, 20, 21), boundary=boundary)
    features = coherent.find_features(coherent.solve(operator, 8))
    rough = coherent.find_sets(features, method="cheeger", connected=True)
    return verify_residence(rough, features, flow)


def test_a_vortex_that_stands_in_a_stream_for_a_while(heard):
    [one] = in_place(5, "dirichlet").sets
    np.testing.assert_allclose((one.birth, one.death), (6, 14), atol=2)
    assert np.linalg.norm(one.centroids[10] - (2, 1.4)) < 0.3
    assert one.check.rotation == "clockwise"


@pytest.mark.parametrize("boundary", ["neumann", "dirichlet"])
def test_a_uniform_stream_has_no_set(heard, boundary):
    found = in_place(0, boundary)
    assert found.rejected
    assert not found.sets
    assert max(one.check.residence for one in found.rejected) < 1.05
