"""Loaded transition matrices: their provinces, the transitions between those, and their boxes."""

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import coherent
from coherent.config.load import load_config
from coherent.discretisation.traps import traps
from coherent.geometry.boxes import Boxes
from coherent.geometry.rings import region
from coherent.geometry.spaces import Box, Sphere
from coherent.pipeline.pipeline import Pipeline
from coherent.readers.velocity.world import land_under
from coherent.sets.connectivity import residence_steps
from tests.operators.markov_cases import same_partition


@pytest.fixture
def run(tmp_path):
    def run(matrix, sections=None, **keys):
        path = matrix
        if isinstance(matrix, np.ndarray):
            np.save(path := tmp_path / "P.npy", matrix)
            keys = {"orientation": "rows"} | keys
        config = {
            "operator": {"type": "transition_matrix", "path": str(path), **keys},
            "report": {"figures": False},
        }
        return coherent.run(config | (sections or {}), tmp_path / "out", cache=False)

    return run


def lumped(moves, blocks):
    """A chain that goes between blocks as ``moves`` says, and to any state of a block alike."""
    return np.asarray(moves)[blocks][:, blocks] / np.bincount(blocks)[blocks]


def transitions(result):
    table = pd.read_csv(result.folder / "connectivity.csv")
    return table.pivot(index="from", columns="to", values="probability").fillna(0)


@pytest.mark.parametrize("count", [1, 7, 3000])
def test_a_random_walks_residence_has_its_closed_form(count):
    """From the ith of n states, the walk takes i(n + 1 − i) steps to leave them."""
    walk = sparse.diags_array([0.5, 0.5], offsets=[-1, 1], shape=(count + 2,) * 2, format="csr")
    steps = residence_steps(walk, np.ones(count + 2), np.arange(1, count + 1))
    assert steps == pytest.approx((count + 1) * (count + 2) / 6, rel=1e-6)


def test_residence_is_weighed_by_mass_and_is_infinite_if_some_never_leaves():
    chain = sparse.csr_array([[0.5, 0.5, 0], [0, 0.75, 0.25], [0, 0, 1]])
    assert residence_steps(chain, np.array([3.0, 1, 1]), np.arange(2)) == pytest.approx(22 / 4)
    assert residence_steps(chain, np.ones(3), np.arange(3)) == np.inf
    assert residence_steps(sparse.diags_array([0.5, 1]).tocsr(), np.ones(2), np.arange(2)) == np.inf


@pytest.mark.parametrize("construction", ["ulam", "almost_invariant", "symmetrised", "basins"])
def test_connectivity_and_residence_are_those_of_the_lumped_chain(run, construction):
    moves = np.array([[0.97, 0.02, 0.005], [0.01, 0.98, 0.01], [0.03, 0, 0.96]])
    blocks = np.repeat(range(3), [20, 30, 25])
    sections = {"features": {"r": 3, "k": 3}, "spectrum": {"count": 3}}
    result = run(lumped(moves, blocks), sections, construction=construction)
    assert same_partition(result.sets.labels, blocks)
    ids, table = result.sets.labels[[0, 20, 50]], transitions(result)
    np.testing.assert_allclose(table.loc[ids, ids], moves, atol=1e-12)
    np.testing.assert_allclose(table.loc[ids, -1], [0.005, 0, 0.01], atol=1e-12)
    stored = coherent.load(result.folder).table
    np.testing.assert_allclose(stored.residence_time[ids], 1 / (1 - np.diag(moves)))


def test_a_set_that_moves_has_connectivity_but_no_residence(run):
    blocks = np.arange(64) % 8 // 4
    grid = {"x": [0, 8], "y": [0, 8], "shape": [8, 8]}
    result = run(lumped([[0.1, 0.9], [0.9, 0.1]], blocks), {"spectrum": {"count": 3}}, grid=grid)
    np.testing.assert_allclose(transitions(result), [[0.9, 0.1], [0.1, 0.9]])
    assert result.table.residence_time.isna().all()
    assert result.table.area.tolist() == [32, 32]


def test_a_flows_residence_is_in_its_unit_of_time(heard):
    config = {
        "flow": {"type": "double_gyre"},
        "domain": {"shape": [16, 8]},
        "time": {"duration": 2, "step": 2},
        "operator": {"type": "symmetrised", "points_per_side": 2},
        "spectrum": {"count": 3},
        "features": {"r": 2, "k": 2},
    }
    sets = Pipeline(load_config(config), None).sets
    inside = sets.labels == 1
    within = sets.nodes.transitions.toarray()[inside][:, inside]
    survival = sum(np.linalg.matrix_power(within, n).sum(axis=1).mean() for n in range(600))
    assert sets.sets[0].residence_time == pytest.approx(2 * survival, rel=1e-6)


def drifters():
    """Two seas of 110 boxes, a box and a pair of boxes that no drifter left, and the outside."""
    matrix = np.zeros((224, 224))
    matrix[:220, :220] = lumped([[0.97, 0.02], [0.02, 0.97]], np.arange(220) // 110)
    matrix[:220, [220, 221, 223]] = 0.002, 0.002, 0.006
    matrix[[220, 221, 222, 223], [220, 222, 221, 0]] = 1
    return matrix


def test_traps_and_the_outside_are_in_no_province(run):
    with pytest.warns(coherent.CoherentWarning, match=r"3 states \(221, 222, 223"):
        result = run(drifters(), {"spectrum": {"count": 5}}, outside="last")
    assert same_partition(result.sets.labels[:220], np.arange(220) // 110)
    assert not result.sets.labels[220:].any()
    np.testing.assert_allclose(transitions(result)[-1], 0.006)  # to the outside alone
    assert any("basins" in note for note in result.summary["notes"])


def test_a_named_construction_keeps_its_attractors(run):
    sections = {"features": {"r": 4, "k": 4}, "spectrum": {"count": 4}}
    sections["sets"] = {"type": "maximum_likelihood"}
    result = run(drifters(), sections, outside="last", construction="basins")
    assert result.sets.labels[220:].all()
    assert any("operator.traps" in note for note in result.summary["notes"])


def test_the_ends_of_a_small_chain_are_no_traps():
    assert not traps(sparse.csr_array([[1, 0, 0], [0.5, 0, 0.5], [0, 0, 1]]), np.ones(3)).any()


@pytest.mark.parametrize(("drift", "construction"), [(0.0, "ulam"), (0.2, "basins")])
def test_a_short_step_that_piles_mass_up_is_stationary(run, drift, construction):
    blocks = np.arange(120) // 60
    matrix = (0.5 - drift) * lumped([[0.99, 0.01], [0.01, 0.99]], blocks) + 0.5 * np.eye(120)
    matrix[np.arange(120), 60 * blocks] += drift
    result = run(matrix, {"spectrum": {"count": 4}})
    assert f"construction: {construction}" in (result.folder / "config.yaml").read_text()
    assert same_partition(result.sets.labels, blocks)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.sets(st.integers(0, 29), min_size=1), st.booleans(), st.booleans())
def test_an_outline_of_boxes_encloses_just_those(keys, periodic_x, periodic_y):
    geometry = Box(((0.0, 9.0) if periodic_x else None, (0.0, 5.0) if periodic_y else None))
    boxes = Boxes(geometry, (np.array([0.0, 1, 3, 4, 4.5, 7, 9]), np.arange(6.0)))
    keys = np.array(sorted(keys))
    shape = region(boxes.outline(keys, boxes.points(keys)[0]))
    assert shape.area == pytest.approx(boxes.measures(keys).sum())
    shifts = [(x, y) for x in (-9, 0, 9) for y in (-5, 0, 5)]
    held = [shapely.contains_xy(shape, *(boxes.points(boxes.keys) + by).T) for by in shifts]
    assert np.flatnonzero(np.any(held, axis=0)).tolist() == keys.tolist()


def test_a_set_across_the_seam_stays_whole():
    boxes = Boxes.regular(Sphere(), ((-180, 180), (-90, 90)), (36, 18))
    keys = boxes.locate(np.array([[-175.0, 5], [175, 5]]))
    assert region(boxes.outline(keys, np.array([179.0, 5]))).bounds == (170, 0, 190, 10)


def test_only_boxes_that_keep_to_the_sea_get_a_coast():
    boxes = Boxes.regular(Sphere(), ((-40, 20), (10, 30)), (12, 4))
    assert land_under(boxes, boxes.keys) is None
    assert land_under(boxes, boxes.keys[boxes.points(boxes.keys)[:, 0] < -15]).mask.any()


@pytest.mark.filterwarnings("ignore:The spectrum has no clear gap")
@pytest.mark.parametrize("count", [12, 40])
def test_the_atlantics_drifters_give_its_provinces(run, shared, count):
    result = run(shared / "samples/matrices/ulam_sqr_500.h5", {"spectrum": {"count": count}})
    sets, nodes = result.sets, result.sets.nodes
    mexico, guinea, gyre = (
        sets.labels[Sphere().distance(np.array(place), nodes.frames[0].mesh.points).argmin()]
        for place in ([-93.0, 24], [3.0, 2], [-30.0, 30])
    )
    assert sorted([mexico, guinea, gyre]) == [one.id for one in sets.sets] == [1, 2, 3]
    assert [one.area for one in sets.sets] == pytest.approx(
        np.bincount(sets.labels, nodes.weights)[1:]
    )
    np.testing.assert_allclose(transitions(result).sum(axis=1), 1)
    assert result.scene.on_land(np.array([[0.0, 20], [-40, 20]])).tolist() == [True, False]
