"""`recipe: paper`: the settings that it chooses, and the sets that they give."""

import numpy as np
import pytest
from ruamel.yaml import YAML

import coherent
from coherent.config.load import load_config
from coherent.recipes.defaults import choose_defaults
from coherent.recipes.starter import starter_config

pytestmark = pytest.mark.usefixtures("elsewhere")

SEA = {
    "flow": {"path": "builtin:dt_med_allsat_phy_l4_2005T2.nc"},
    "domain": {"x": [16, 22], "y": [33, 36], "shape": [40, 24]},
    "time": {"duration": "6 days"},
}


def chosen(**sections):
    config = load_config({"recipe": "paper"} | sections)
    return choose_defaults(config, config.open_flow() if "flow" in sections else None).config


def test_a_sea_gets_none_of_the_defaults_for_eddies():
    config = chosen(**SEA)
    operator, features = config["operator"], config["features"]
    assert operator.boundary == "neumann"
    assert operator.alpha == "connected"
    assert not operator.safeguards
    assert (features.r, features.k, features.weights) == ("auto", "auto", "none")
    assert features.scan
    assert config.types["sets"] == "cheeger"
    assert (config["sets"].times, config["sets"].tolerance) == ("ends", 0)
    assert not config["verify"].enabled


def test_a_given_key_wins():
    config = chosen(**SEA, operator={"boundary": "dirichlet"}, features={"r": 5}, sets="disjoint")
    assert config["operator"].boundary == "dirichlet"
    assert not config["features"].scan
    assert config["features"].weights == "none"
    assert config.types["sets"] == "disjoint"


@pytest.mark.parametrize("operator", ["dynamic_laplacian", "ulam", "inflated_laplacian"])
def test_any_operator_takes_it(operator):
    features = chosen(flow={"type": "double_gyre"}, operator=operator)["features"]
    assert features.weights == "none"
    assert features.scan == (operator != "inflated_laplacian")


def test_init_writes_it_out():
    written = YAML().load(starter_config([SEA["flow"]["path"]], {"recipe": "paper"}))
    assert written["recipe"] == {"type": "paper"}
    assert written["operator"]["boundary"] == "neumann"


def test_it_finds_the_blocks_of_a_chain():
    counts = 0.001 + np.kron(np.eye(3), np.ones((20, 20)))
    counts *= np.random.default_rng(0).uniform(0.5, 1, counts.shape)
    np.save("P.npy", counts / counts.sum(axis=1, keepdims=True))
    config = {"recipe": "paper", "operator": {"type": "transition_matrix", "path": "P.npy"}}
    labels = coherent.run(config, "out", overrides={"report.figures": False}).sets.labels
    blocks = labels.reshape(3, 20)
    assert sorted(blocks[:, 0]) == [1, 2, 3]
    assert (blocks == blocks[:, :1]).all()


def test_tracers_that_beach_make_no_set_in_a_run_or_from_python(heard):
    coast = SEA | {"flow": SEA["flow"] | {"coast": "no_slip", "interpolation": "linear"}}
    coast |= {"domain": {"x": [1, 4], "y": [36.5, 37.5], "shape": [60, 24]}, "recipe": "paper"}
    result = coherent.run(coast, "out", overrides={"report.figures": False}, until="spectrum")
    lost = result.trajectories.status != 0
    assert lost.any()
    assert not result.spectrum.nodes.weights[lost].any()

    flow = coherent.make_flow("gridded", **coast["flow"])
    settings = coherent.recipe(flow, "paper", domain=coast["domain"], time=coast["time"])
    operator = coherent.dynamic_laplacian(result.trajectories, **settings["operator"])
    np.testing.assert_allclose(operator.nodes.weights, result.spectrum.nodes.weights)
    values = coherent.solve(operator, **{"count": 20} | settings["spectrum"]).values
    np.testing.assert_allclose(values, result.spectrum.values, rtol=1e-5, atol=1e-10)
