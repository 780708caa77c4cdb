import numpy as np
import pytest
from scipy import sparse
from sklearn.cluster import SpectralClustering
from sklearn.datasets import make_blobs, make_moons
from sklearn.metrics import adjusted_rand_score
from sklearn.utils.estimator_checks import parametrize_with_checks

from coherent.core.errors import InputError
from coherent.features.estimator import SEBAClustering


def noisy_blobs(noise=300):
    centres = [[-5, -5], [5, -4], [0, 5], [7, 6]]
    points, labels = make_blobs(600, centers=centres, cluster_std=0.7, random_state=7)
    background = np.random.default_rng(7).uniform(-10, 12, (noise, 2))
    return np.vstack([points, background]), np.append(labels, np.full(noise, -1))


@parametrize_with_checks([SEBAClustering()])
def test_scikit_learn_checks(estimator, check, heard):
    check(estimator)


@pytest.mark.filterwarnings("ignore:Graph is not fully connected")
@pytest.mark.parametrize("n_clusters", [4, "auto"])
def test_leaves_background_noise_out_where_k_means_cannot(n_clusters):
    points, truth = noisy_blobs()
    model = SEBAClustering(n_clusters).fit(points)
    assert model.n_clusters_ == 4
    assert np.mean(model.labels_[truth == -1] == -1) > 0.8
    assert np.mean(model.labels_[truth >= 0] == -1) < 0.05
    peer = SpectralClustering(5, affinity="nearest_neighbors", random_state=0).fit_predict(points)
    assert adjusted_rand_score(truth, model.labels_) > adjusted_rand_score(truth, peer) + 0.2


def test_follows_curved_clusters():
    points, truth = make_moons(600, noise=0.05, random_state=7)
    assert adjusted_rand_score(truth, SEBAClustering(2, leak=0).fit_predict(points)) == 1


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_planted_communities_in_a_precomputed_graph(form):
    truth = np.repeat([0, 1, 2, -1], [40, 30, 50, 2])
    chance = np.where(truth[:, None] == truth, 0.5, 0.01) * np.outer(truth >= 0, truth >= 0)
    links = np.triu(np.random.default_rng(0).random(chance.shape) < chance, 1)
    model = SEBAClustering(affinity="precomputed").fit(form(links + links.T))
    assert adjusted_rand_score(truth, model.labels_) == 1
    assert model.labels_[-2:].tolist() == [-1, -1]
    assert np.array_equal(model.membership_.argmax(axis=1)[:-2], model.labels_[:-2])


def test_a_threshold_keeps_the_cores():
    points, _ = noisy_blobs(noise=0)
    model = SEBAClustering(4, threshold=0.8).fit(points)
    assert np.array_equal(model.labels_ >= 0, model.membership_.max(axis=1) > 0.8)
    assert 0 < np.mean(model.labels_ == -1) < 0.5


@pytest.mark.parametrize(
    "options",
    [
        {"n_clusters": 0},
        {"n_clusters": 50},
        {"n_components": 0},
        {"affinity": "rbf"},
        {"n_neighbors": 2.5},
        {"bandwidth": 0},
        {"leak": -1},
        {"threshold": 1},
    ],
)
def test_bad_parameters_are_named(options):
    with pytest.raises(InputError, match=f"^{next(iter(options))} is"):
        SEBAClustering(**options).fit(np.random.default_rng(0).random((30, 2)))
