import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import linear_sum_assignment

from coherent.core.errors import CoherentWarning, InputError
from coherent.features.seba import seba
from coherent.sets.thresholds import disjoint_threshold, most_likely, unity_threshold
from tests.features.inputs import hills, matched, plain_seba


@pytest.mark.parametrize("case", ["bickley_r2", "bickley_r8", "symmetric_saddle", "sea_r24"])
def test_the_authors_results(shared, case):
    with np.load(shared / "reference" / "seba-cases.npz") as cases:
        known = {name.split("/")[1]: cases[name] for name in cases if name.startswith(f"{case}/")}
    found = seba(known["input"])
    assert found.minima == pytest.approx(known["vectors"].min(axis=0), abs=1e-6)
    vectors = found.vectors[:, linear_sum_assignment(-known["vectors"].T @ found.vectors)[1]]
    assert np.abs(vectors - known["vectors"]).max() < 1e-6
    for name, rule in [("unity", unity_threshold), ("disjoint", disjoint_threshold)]:
        assert rule(vectors) == pytest.approx(known[f"tau_{name}"], abs=1e-6)
        assert np.array_equal(most_likely(vectors, rule(vectors)), known[f"labels_{name}"])


@pytest.mark.parametrize(
    ("p", "r"), [(300, 1), (300, 3), (2000, 7), (3000, 20), (9000, 14), (40, 15)]
)
def test_equals_the_plain_iteration(p, r):
    given = hills(p, r, seed=r)
    vectors, quality = plain_seba(given)
    found = seba(given)
    assert np.abs(matched(found.vectors, vectors) - vectors).max() < 1e-7
    assert list(vars(found.quality).values()) == pytest.approx(quality, abs=1e-6)


@given(st.integers(0, 10**6), st.integers(1, 6))
def test_mixed_indicators_are_unmixed(seed, r):
    rng = np.random.default_rng(seed)
    indicators = np.repeat(np.eye(r + 1)[:, :r], rng.integers(5, 30, r + 1), axis=0)
    found = seba(indicators @ rng.normal(size=(r, r)))
    assert np.abs(matched(found.vectors, indicators) - indicators).max() < 1e-7


@pytest.mark.parametrize("p", [2, 10, 401, 4000])
def test_escapes_the_saddle_of_a_constant_beside_a_symmetric_vector(p):
    given = np.column_stack([np.ones(p), np.cos(np.linspace(0, np.pi, p))])
    first, second = seba(given).vectors.T
    assert first == pytest.approx(second[::-1], abs=1e-7)
    assert first.min() == 0
    assert np.array_equal(first, seba(given).vectors[:, 0])


@given(st.integers(0, 10**6))
def test_integer_weights_equal_repeated_rows(seed):
    vectors = hills(200, 4, seed)
    weights = np.random.default_rng(seed).integers(0, 4, 200)
    weighted, repeated = seba(vectors, weights), seba(np.repeat(vectors, weights, axis=0))
    assert np.abs(np.repeat(weighted.vectors, weights, axis=0) - repeated.vectors).max() < 1e-7
    assert not weighted.vectors[weights == 0].any()
    assert vars(weighted.quality) == pytest.approx(vars(repeated.quality), abs=1e-7)


def test_scale_sign_layout_and_type_do_not_matter():
    given = hills(500, 4, seed=1)
    before, expected = given.copy(), seba(given).vectors
    for same in (
        given * [1e-200, -3, 1e200, -1],
        given @ np.triu(np.full((4, 4), 100.0) - 99 * np.eye(4)),
        np.asfortranarray(given),
        given.tolist(),
        given + 0j,
        sparse.csr_array(given),
    ):
        assert np.abs(seba(same).vectors - expected).max() < 1e-7
    assert np.abs(seba(given, np.full(500, 1e306)).vectors - expected).max() < 1e-7
    assert np.array_equal(given, before)


def test_a_row_of_weight_zero_may_be_missing():
    given = hills(100, 2, seed=1)
    padded = np.vstack([given, [np.nan, np.nan]])
    assert seba(padded, np.arange(101) < 100).vectors[:100] == pytest.approx(seba(given).vectors)


@pytest.mark.parametrize(
    ("vectors", "weights", "message"),
    [
        (np.ones((2, 5)), None, "transpose"),
        (np.ones((5, 2)), None, "Vector 2 is zero, or a combination"),
        (np.zeros((5, 1)), None, "Vector 1 is zero"),
        (np.ones((3, 2, 2)), None, "shape"),
        (np.ones((5, 0)), None, "shape"),
        ([[1, 0], [np.nan, 1], [0, 1]], None, "first in row 1"),
        (np.ma.masked_equal([[1, 0], [9, 1], [0, 1]], 9), None, "first in row 1"),
        (np.eye(3) * 1j, None, "complex"),
        ([["a"]], None, "array of numbers"),
        (np.eye(3), [1, 1], "one for each of 3 rows"),
        (np.eye(3), [1, -1, 1], "not negative"),
        (np.eye(3), [0, 0, 0], "not all zero"),
    ],
)
def test_bad_input_is_named(vectors, weights, message):
    with pytest.raises(InputError, match=message):
        seba(vectors, weights)


def test_says_when_it_has_not_converged():
    with pytest.warns(CoherentWarning, match="not converged"):
        assert not seba(hills(500, 5, seed=1), max_iterations=3).converged
