import numpy as np
import pytest
from scipy import sparse
from sklearn.metrics import adjusted_rand_score

from coherent.core.errors import InputError
from coherent.features.seba import seba
from coherent.geometry.scene import Scene
from coherent.geometry.spaces import Box
from coherent.operators.diffusion_map import CUTOFF, diffusion_map
from coherent.operators.graph import graph_laplacian
from coherent.spectra.solve import solve
from coherent.trajectories.base import Trajectories
from tests.operators.markov_cases import torus_boxes


@pytest.mark.parametrize(("normalised", "scale"), [(True, 1), (False, 2)])
def test_a_cycle_has_its_known_spectrum_even_if_edges_are_listed_one_way(normalised, scale):
    edges = sparse.csr_array(np.roll(np.eye(40), 1, axis=1) + 7 * np.eye(40))
    values = solve(graph_laplacian(edges, normalised), 5).values
    exact = scale * (np.cos(2 * np.pi * np.array([0, 1, 1, 2, 2]) / 40) - 1)
    np.testing.assert_allclose(values, exact, atol=1e-8)


def test_lone_vertices_take_no_part(heard):
    adjacency = sparse.block_diag([np.ones((5, 5)), [[0.0]]])
    spectrum = solve(graph_laplacian(adjacency), 2)
    np.testing.assert_allclose(spectrum.values, [0, -5 / 4], atol=1e-9)
    assert spectrum.nodes.weights.tolist() == [4] * 5 + [0]


@pytest.mark.parametrize("bad", [np.ones((2, 3)), -np.ones((2, 2)), np.eye(3), [[0, np.nan]] * 2])
def test_what_is_no_graph_is_refused(bad):
    with pytest.raises(InputError):
        graph_laplacian(np.array(bad))


@pytest.mark.parametrize("shape", [(200,), (24, 24), (9, 9, 9)])
def test_the_diffusion_map_of_a_moving_lattice_is_the_kernels_fourier_transform(shape):
    boxes, bandwidth = torus_boxes(*shape), 1.3 * 2 * np.pi / shape[0]
    points = boxes.points(boxes.keys)
    positions = boxes.geometry.wrap(np.stack([points, points + 1.234]))
    tracers = Trajectories(np.arange(2.0), positions, Scene(boxes.geometry))
    spectrum = solve(diffusion_map(tracers, bandwidth), 2 * len(shape) + 1)
    offsets = boxes.geometry.offset(points[0], points[1:])
    squares = np.sum(offsets**2, axis=1) / bandwidth**2
    kernel = np.exp(-squares) * (squares <= CUTOFF**2)
    np.testing.assert_allclose(spectrum.values[1:], kernel @ np.cos(offsets[:, 0]) / kernel.sum())
    assert len(spectrum.nodes.frames) == (0 if len(shape) == 1 else 2)
    assert spectrum.nodes.weights.sum() == pytest.approx((2 * np.pi) ** len(shape), rel=0.25)


def test_clouds_that_travel_together_are_found_in_five_dimensions_with_half_the_fixes():
    random, groups = np.random.default_rng(0), np.repeat(np.arange(3), 80)
    positions = 1.2 * random.standard_normal((12, 3, 5))[:, groups]
    positions += random.standard_normal((12, 240, 5))
    positions[random.random((12, 240)) < 0.5] = np.nan
    tracers = Trajectories(np.arange(12.0), positions, Scene(Box((None,) * 5)))
    spectrum = solve(diffusion_map(tracers), 3)
    assert adjusted_rand_score(seba(spectrum.vectors).vectors.argmax(axis=1), groups) > 0.95


def test_a_bandwidth_that_joins_nothing_is_refused():
    points = np.random.default_rng(0).random((2, 30, 2))
    with pytest.raises(InputError) as caught:
        diffusion_map(Trajectories(np.arange(2.0), points), 1e-9)
    assert caught.value.key == "operator.bandwidth"
