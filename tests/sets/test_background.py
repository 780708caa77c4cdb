import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import coherent
from coherent.detectors.find import find_sets
from coherent.geometry.spaces import Box
from coherent.report.colours import BACKGROUND, set_colours
from coherent.tracking.tracks import link_tracks
from tests.sets.scenes import CYLINDER, PLANE, TORUS, bump, features, grid, tracers


def marks(mesh, *vectors, **keys):
    sets = find_sets(features(tracers(mesh), *(1.0 * vector for vector in vectors)), **keys)
    return [(one.feature, one.background) for one in sets.sets]


@settings(max_examples=20, derandomize=True, deadline=None)
@given(
    st.sampled_from([PLANE, CYLINDER, TORUS, Box((None,) * 3)]),
    st.floats(0.12, 0.18),
    st.integers(1, 2),
    st.sampled_from(["partition_of_unity", "maximum_likelihood"]),
)
def test_the_sea_round_islands_is_the_background_and_comes_last(geometry, radius, count, method):
    mesh = grid(geometry, 30 if geometry.dim == 2 else 16)
    islands = [bump(mesh, [x] * geometry.dim, radius) for x in (0.3, 0.7)[:count]]
    expected = [*((j + 1, False) for j in range(count)), (0, True)]
    assert marks(mesh, sum(islands) == 0, *islands, method=method) == expected


@pytest.mark.parametrize("geometry", [PLANE, CYLINDER, TORUS])
@pytest.mark.parametrize("cuts", [[0.5], [0.4], [0.2, 0.8]])
def test_bands_are_true_sets(geometry, cuts):
    mesh = grid(geometry, 30)
    band = np.digitize(mesh.points[:, 1], cuts)
    assert not any(mark for _, mark in marks(mesh, *(band == j for j in range(len(cuts) + 1))))


def test_the_halves_of_a_jet_are_true_sets_although_they_hold_vortices():
    mesh = grid(CYLINDER, 40)
    vortices = [bump(mesh, centre, 0.1) for centre in ([0.3, 0.17], [0.7, 0.7])]
    rest, north = sum(vortices) == 0, mesh.points[:, 1] > 0.35
    assert not any(mark for _, mark in marks(mesh, rest & north, rest & ~north, *vortices))


def test_a_large_vortex_is_not_the_background_of_a_small_one():
    mesh = grid(TORUS, 40)
    vortices = bump(mesh, [0.3, 0.3], 0.3), bump(mesh, [0.8, 0.8], 0.1)
    assert marks(mesh, *vortices) == [(0, False), (1, False)]


def test_the_background_is_stored_but_not_counted_coloured_or_tracked(tmp_path):
    config = {
        "flow": {"type": "double_gyre"},
        "domain": {"shape": [60, 30]},
        "time": {"duration": 20, "step": 10},
        "spectrum": {"count": 6},
        "report": {"figures": False},
    }
    coherent.run(config, tmp_path / "run", cache=False)
    result = coherent.load(tmp_path / "run")
    assert result.table.background.tolist() == [False, False, True]
    assert result.headline.startswith("2 coherent sets and the background")
    assert set_colours(result.sets)[-1] == BACKGROUND
    assert len(link_tracks([result.sets] * 2, None, 0.5)) == 2
