import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg

from coherent.features.rotation import polar
from coherent.features.seba import orthonormalise, seba
from coherent.features.supports import Supports, plain_product
from tests.features.inputs import hills


@given(st.integers(0, 10**6), st.integers(30, 2500), st.integers(1, 12))
def test_equals_the_plain_formula_along_any_path(seed, p, r):
    rng = np.random.default_rng(seed)
    vectors = hills(p, r, seed) + 1e-3 * rng.normal(size=(p, r))
    vectors[::7] = 0
    basis = orthonormalise(vectors, rng.uniform(0.1, 1, p))
    supports, rotation = Supports(basis.columns, basis.weights, basis.mu), np.eye(r)
    for size in [0.3, 1e-3, *10 ** rng.uniform(-7, -0.5, 25)]:
        turn = size * rng.normal(size=(r, r))
        rotation = linalg.expm(turn - turn.T) @ rotation
        expected = plain_product(basis.columns, basis.weights, basis.mu, rotation)
        assert np.abs(supports.product(rotation) - expected).max() < 1e-11


@given(st.integers(0, 10**6), st.integers(1, 30), st.sampled_from([0.1, 0.6, 0.99]))
def test_polar_equals_that_of_the_singular_value_decomposition(seed, r, spread):
    rng = np.random.default_rng(seed)
    left, right = np.linalg.qr(rng.normal(size=(2, r, r)))[0]
    values = rng.uniform(1 - spread, 1 + spread, r)
    assert polar(left * values @ right) == pytest.approx(left @ right, abs=1e-12)


def test_the_thread_count_changes_nothing(monkeypatch):
    vectors, results = hills(40_000, 6, seed=2), []
    for threads in "13":
        monkeypatch.setenv("COHERENT_THREADS", threads)
        results.append(seba(vectors).vectors)
    assert np.array_equal(*results)
