import numpy as np
import pytest
from hypothesis import given as given_values
from hypothesis import settings
from hypothesis import strategies as st
from scipy import linalg, sparse

from coherent.core.errors import InputError
from coherent.discretisation.nodes import Nodes
from coherent.features import choice
from coherent.features.base import Run, Scan
from coherent.features.find import find_features, find_scales
from coherent.features.kmeans import kmeans_features
from coherent.features.seba import seba
from coherent.operators.graph import graph_laplacian
from coherent.spectra.solve import solve
from tests.features.inputs import hills, matched, spectrum

LEVEL = -np.arange(1.0, 101)  # what Weyl's law predicts under Dirichlet conditions


def stepped(count, **factors):
    """A Dirichlet spectrum that grows by these factors after these r, written r3=1.5."""
    values = LEVEL[:count].copy()
    for name, factor in factors.items():
        values[int(name[1:]) :] *= factor
    return spectrum(values, boundary="dirichlet")


def scan_of(*rows):
    minima = np.full((len(rows) + 1,) * 2, np.nan)
    for row in rows:
        minima[len(row) - 1, : len(row)] = row
    return Scan(minima)


SCAN = scan_of(
    [-0.1, -0.5],
    [0, -0.01, -0.02],
    [0, -0.2, -0.3, -0.9],
    [0, -0.02, -0.03, -0.04, -0.1],
    [0, -0.1, -0.2, -0.3, -0.4, -0.5],
)


def planted_chain(sizes, noise, seed, count=20):
    """The singular vectors of a random chain that stays in its blocks, but for ``noise``."""
    blocks = np.repeat(np.arange(len(sizes)), sizes)
    rng = np.random.default_rng(seed)
    inside, anywhere = rng.random((2, len(blocks), len(blocks))) ** 8
    inside *= blocks[:, None] == blocks
    chain = (1 - noise) * inside / inside.sum(1)[:, None] + noise * anywhere / anywhere.sum(1)[
        :, None
    ]
    left, values, _ = np.linalg.svd(chain / np.sqrt(chain.sum(axis=0)))
    return spectrum(values[:count], left[:, :count], "markov"), np.eye(len(sizes))[blocks]


def test_the_curves_of_a_scan():
    assert SCAN.totals[1:] == pytest.approx([0.6, 0.03, 1.4, 0.19, 1.5])
    assert SCAN.stacked[3, :4] == pytest.approx([0, 0.2, 0.5, 1.4])
    assert SCAN.drops == [5, 3]
    assert SCAN.r_min.tolist() == [3, 3, 3, 5, 5, 6]
    assert SCAN.runs == (Run(3, 1, 3), Run(5, 4, 5), Run(6, 6, 6))


def test_the_longest_reliable_run_below_the_largest_r_is_chosen(heard):
    minima = np.where(np.tri(14, dtype=bool), -0.15, np.nan)
    minima[3, :2], minima[7, :5], minima[13] = 0.0, -0.01, -0.02
    scan = Scan(minima)
    assert scan.runs == (Run(4, 1, 2), Run(8, 3, 5), Run(14, 6, 14))
    chosen = choice.from_scan(scan, None, -0.2)
    assert (chosen.r, chosen.k) == (8, 3)
    assert choice.from_scan(scan, None, -0.005).r == choice.longest_scale(scan, 2).r == 4
    assert choice.from_scan(scan, 2, -0.2).r == 4
    assert not heard.warnings


def test_warns_when_the_best_r_is_the_last(heard):
    assert choice.from_scan(SCAN, 6, -0.2).r == 6
    assert "spectrum.count" in heard.warnings[0]


def rectangle(width, count, boundary="neumann"):
    """The Laplacian's exact eigenpairs on a featureless rectangle of height 1."""
    wave, first = (np.cos, 0) if boundary == "neumann" else (np.sin, 1)
    x, y = np.meshgrid(*[(np.arange(48) + 0.5) * np.pi / 48] * 2)
    modes = sorted(
        ((m / width) ** 2 + n**2, m, n) for m in range(first, 12) for n in range(first, 12)
    )[:count]
    vectors = np.column_stack([(wave(m * x) * wave(n * y)).ravel() for _, m, n in modes])
    return spectrum([-value for value, _, _ in modes], vectors, boundary=boundary)


def rooms(count, side, door, vectors):
    """The spectrum of a ring of square rooms, whose doors have this conductance."""
    path = sparse.diags_array([np.ones(side - 1)] * 2, offsets=[-1, 1])
    graph = sparse.block_diag([sparse.kronsum(path, path)] * count).tolil()
    for room in range(count):
        graph[room * side**2, ((room + 1) % count + 1) * side**2 - 1] = door
    return solve(graph_laplacian(graph, normalised=False), vectors)


def test_the_overlap_of_a_strips_halves_has_its_closed_form():
    [halves] = find_scales(rectangle(2, 3), 2, "none")
    assert halves.overlaps == pytest.approx(1 / 2 - np.sqrt(2) / np.pi, abs=2e-4)


@pytest.mark.parametrize("boundary", ["neumann", "dirichlet"])
@pytest.mark.parametrize("width", [1, 1.3, 2, 3, 5])
def test_a_featureless_domain_gives_a_warning(heard, width, boundary):
    find_features(rectangle(width, 20, boundary))
    [warning] = heard.warnings
    assert "no natural scale" in warning or "no evidence of a barrier" in warning


@settings(max_examples=15, derandomize=True, deadline=None)
@given_values(
    st.integers(2, 6), st.integers(5, 9), st.sampled_from([0, 0.01, 0.5]), st.integers(1, 30)
)
def test_rooms_are_not_cut_up_however_many_vectors_there_are(count, side, door, spare):
    """Each room's own symmetry leaves a wide gap, with good minima, at four features a room."""
    features = find_features(rooms(count, side, door, count + spare))
    assert (features.r, features.k) == (count, count)


def test_the_other_scales_are_named_and_can_be_had(heard):
    blocks = np.arange(120) // 20
    links = np.where(blocks[:, None] // 3 == blocks // 3, 0.01, 1e-4)
    given = solve(graph_laplacian(np.where(blocks[:, None] == blocks, 1, links)), 15)
    features = find_features(given)
    assert (features.r, features.k, features.scales) == (6, 6, ((2, 2),))
    assert "{r: 2, k: 2}" in features.reason
    assert "{r: 2, k: 2}" in heard.notes[-1]
    assert find_features(given, k=2).r == find_features(given, r_max=5).r == 2
    assert not heard.warnings


def test_without_a_gap_only_the_distinct_features_are_kept(heard):
    """Two hills that stand alone, beside a featureless square."""
    square = rectangle(1, 8).vectors
    vectors = linalg.block_diag(square, np.hanning(99)[:, None], np.hanning(99)[:, None])
    features = find_features(spectrum(LEVEL[:10], vectors, boundary="dirichlet"))
    assert (features.r, features.k) == (10, 2)
    assert not features.vectors[: len(square), :2].any()
    assert "no clear gap" in heard.warnings[0]


@pytest.mark.parametrize("sizes", [(150, 150), (40, 80, 120), (50,) * 7])
@pytest.mark.parametrize("noise", [0.02, 0.3])
def test_planted_blocks_are_found(sizes, noise):
    given, blocks = planted_chain(sizes, noise, seed=len(sizes))
    for found in (find_features(given), kmeans_features(given)):
        assert (found.r, found.k, found.scan) == (len(sizes), len(sizes), None)
        assert "clear gap" in found.reason
        assert np.array_equal(matched(found.vectors, blocks).argmax(axis=1), blocks.argmax(axis=1))


def test_without_a_gap_a_scan_chooses(heard):
    given = stepped(9)
    found = find_features(given, scan=True)
    for r in range(2, 10):
        assert found.scan.minima[r - 1, :r] == pytest.approx(seba(given.vectors[:, :r]).minima)
    assert found.scan.r_min[found.k - 1] == found.r
    assert "no clear gap" in found.reason
    assert find_features(given, k=4).r == found.scan.r_min[3]
    assert find_features(given, r_max=5, scan=True).scan.r_max == 5
    assert find_features(given, k="all", scan=True).k == found.r
    assert find_features(given, scan=True, memo=lambda compute: SCAN).r == 3


def test_k_for_a_given_r(heard):
    assert find_features(rooms(4, 5, 0.1, 12), r=4).k == 4
    given = stepped(12, r4=1.4)
    found = find_features(given, r="all", cutoff=-0.05)
    assert found.r == 12
    assert found.minima[found.k - 1] >= -0.05 > found.minima[found.k]
    assert find_features(given, r=6, k=2, scan=True).scan.r_max == 12


def test_a_complex_pair_stays_together(heard):
    imaginary = np.array([0, 0, 0.1, -0.1, 0])
    given = spectrum([np.nan] * 5, kind="markov", imaginary=imaginary)
    assert np.isnan(find_features(given).scan.minima[2]).all()
    find_features(given, r=3, k=1)
    assert "half of a complex pair" in heard.warnings[-1]


def test_one_vector_is_one_feature(heard):
    assert find_features(stepped(1)).k == 1


def test_node_weights_count_unless_they_are_switched_off():
    vectors, weights = hills(300, 4, seed=3), np.arange(300.0) % 4
    given = spectrum(LEVEL[:4], vectors, nodes=Nodes(weights))
    assert find_features(given, r=4, k=4).vectors == pytest.approx(seba(vectors, weights).vectors)
    plain = find_features(given, r=4, k=4, weights="none").vectors
    assert plain[weights > 0] == pytest.approx(seba(vectors[weights > 0]).vectors)
    assert not plain[weights == 0].any()


@pytest.mark.filterwarnings("ignore:Number of distinct clusters")
def test_k_means_leaves_its_largest_cluster_as_background():
    groups = np.repeat(np.eye(4), [20, 100, 30, 5], axis=0)
    given = spectrum(LEVEL[:2], groups[:, [0, 2]], nodes=Nodes(1 - groups[:, 3]))
    found = kmeans_features(given, r=2, background=True)
    assert found.k == 2
    assert np.array_equal(found.vectors[:, 2], groups[:, 1])
    assert np.array_equal(found.superposition, groups[:, 0] + groups[:, 2])
    with pytest.raises(InputError, match="only 3 groups"):
        kmeans_features(given, r=2, k=5)


@pytest.mark.parametrize(
    ("options", "key"),
    [
        ({"r": 9}, "r"),
        ({"r": 2.5}, "r"),
        ({"r": 3, "k": 4}, "k"),
        ({"k": 0}, "k"),
        ({"r_max": 9}, "r_max"),
        ({"cutoff": 0.1}, "cutoff"),
        ({"cutoff": -0.1, "k": 2}, "cutoff"),
        ({"weights": "area"}, "weights"),
    ],
)
def test_bad_options_name_their_key(options, key):
    with pytest.raises(InputError) as caught:
        find_features(stepped(5), **options)
    assert caught.value.key == f"features.{key}"
