"""Trajectories alone: clouds with no coherent set give none, and rings among noise come out."""

import numpy as np
import pytest
import xarray as xr

import coherent
from coherent.geometry.spaces import Box
from coherent.report.page import write_page
from coherent.sets.base import Check, CoherentSet
from coherent.verify.chance import Chance
from tests.sets import clouds

pytestmark = [
    pytest.mark.usefixtures("elsewhere"),
    pytest.mark.filterwarnings("ignore::coherent.CoherentWarning"),
]


def run(paths, **config):
    dims = ("trajectory", "time")
    places = {
        "lon": (dims, paths[..., 0].T, {"units": "degrees_east"}),
        "lat": (dims, paths[..., 1].T + 10, {"units": "degrees_north"}),
    }
    time = "time", np.arange(len(paths), dtype=float), {"units": "days since 2021-03-01"}
    xr.Dataset(places, {"time": time}).to_netcdf("cloud.nc")
    flow = {"type": "trajectories", "path": "cloud.nc"}
    return coherent.run({"flow": flow, "report": {"figures": False}, **config}, "out", cache=False)


def judged(paths, r):
    scene = coherent.Scene(coherent.Box())
    tracers = coherent.Trajectories(clouds.TIMES[::4], paths[::4], scene)
    spectrum = coherent.solve(coherent.dynamic_laplacian(tracers), r)
    found = coherent.find_sets(coherent.find_features(spectrum, r=r, k=r))
    return coherent.verify_sets(found, against_chance=True, max_relative_stretch=None)


@pytest.mark.parametrize("noise", [0, 0.05])
@pytest.mark.parametrize("cloud", clouds.NULLS)
def test_the_pieces_of_a_featureless_cloud_are_rejected(cloud, noise):
    checked = judged(cloud(np.random.default_rng(3), 800, noise), 5)
    assert checked.rejected or cloud is clouds.shuffled
    assert not checked.sets


def test_clumps_that_part_without_turning_pass():
    first = np.random.default_rng(0).uniform(-1, 1, (800, 2))
    paths = first + np.sign(first[:, :1]) * clouds.TIMES[:, None, None] * [0.1, 0]
    assert [one.check.verdict for one in judged(paths, 2).sets] == ["verified"] * 2


def test_a_spill_has_no_sets_and_the_run_says_why():
    result = run(clouds.spill(np.random.default_rng(5), 1000, 0))
    assert result.headline.startswith("0 coherent sets")
    assert any("against_chance" in warning for warning in result.summary["warnings"])


def test_particles_that_pile_up_on_a_shore_form_no_set():
    random = np.random.default_rng(2)
    paths = random.uniform(0, 1, (700, 2)) + np.arange(31)[:, None, None] * [0, 0.06]
    paths[..., 1] = np.minimum(paths[..., 1], 1 + random.uniform(0, 0.01, 700))
    assert not run(paths).sets.sets


@pytest.mark.parametrize(
    ("seed", "noise"),
    [(2, 0.1), *(pytest.param(s, n, marks=pytest.mark.slow) for s in (3, 4) for n in (0.03, 0.2))],
)
def test_rings_come_out_whole_from_a_noisy_background(seed, noise):
    paths, owner = clouds.rings(np.random.default_rng(seed), 1500, noise)
    found = run(paths).sets
    assert [one.check.verdict for one in found.sets] == ["verified"] * 3
    for ring in range(3):
        label = np.bincount(found.labels[owner == ring]).argmax()
        both = np.sum((found.labels == label) & (owner == ring))
        assert both > 0.85 * np.sum((found.labels == label) | (owner == ring))


@pytest.mark.slow
@pytest.mark.parametrize("cloud", clouds.NULLS)
def test_a_search_of_every_scale_finds_nothing_in_a_featureless_cloud(cloud):
    assert not run(cloud(np.random.default_rng(4), 1500, 0.03)).sets.sets


def test_an_unverified_set_says_so_wherever_it_is_shown(tmp_path):
    paths, _ = clouds.rings(np.random.default_rng(0), 400, 0.0, spin=1.2)
    limits = {"against_chance": False, "eddies_only": True}
    result = run(paths[::2], features={"r": 2, "k": 2}, verify=limits, sets="maximum_likelihood")
    doubted = result.table[result.table.rotation == "unknown"]
    assert set(doubted.verdict) == {"unverified"}
    assert "unverified" in coherent.load("out").headline
    write_page(result, tmp_path / "report.html")
    assert "its rotation is unknown" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(("seen", "fleeting"), [([3], True), ([3, 4], True), ([0, 8], False)])
def test_a_set_whose_tracers_hardly_exist_is_rejected(seen, fleeting):
    positions = np.full((9, 50, 2), np.nan)
    positions[seen] = np.random.default_rng(0).random((50, 2))
    outlines = ((np.array([[0, 0], [1, 0], [0, 1], [0, 0.0]]),),) * 9
    one = CoherentSet(1, -1, np.nan, 50, 1.0, 0.5, np.zeros((9, 2)), outlines)
    check = Chance(positions, Box()).judge(one, np.arange(50), Check())
    assert ("only one or two" in check.fault) == fleeting
