import numpy as np
import pytest
from pydantic import ValidationError

from coherent.config.load import load_config
from coherent.config.registry import look_up
from coherent.flows import analytic
from coherent.pipeline.pipeline import Pipeline
from coherent.trajectories.advect import advect


def make(name, folder=None, **keys):
    stage = look_up("flow", name)
    return stage.function(stage.settings.model_validate(keys, context={"folder": folder}), None)


@pytest.mark.parametrize(
    ("name", "model"),
    [
        ("bickley", analytic.BickleyJet),
        ("double_gyre", analytic.DoubleGyre),
        ("abc", analytic.ABCFlow),
        ("standard_map", analytic.StandardMap),
    ],
)
def test_a_config_has_the_defaults_of_the_python_api(name, model):
    assert make(name) == model()


def test_parameters_and_noise_reach_the_flow():
    flow = make("double_gyre", epsilon=0, noise={"diffusivity": 0.01, "seed": 3})
    assert (flow.flow.epsilon, flow.diffusivity, flow.seed, flow.extent.period) == (0, 0.01, 3, 0)


@pytest.mark.parametrize(
    ("keys", "end"),
    [
        ({}, [3, 0]),
        ({"periodic": {"x": [0, 2]}}, [1, 0]),
        ({"sphere": True}, [np.degrees(3 / 6371), 0]),
        ({"discrete": True}, [1.5, 0]),
    ],
)
def test_a_python_flow_in_each_space(tmp_path, keys, end):
    (tmp_path / "my.py").write_text("def velocity(t, x, y, speed):\n    return speed, 0\n")
    flow = make("python", tmp_path, path="my.py", parameters={"speed": 1.5}, **keys)
    np.testing.assert_allclose(advect(flow, [[0, 0]], [0, 2]).positions[-1, 0], end)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"sphere": True, "dimension": 3}, "its own two axes"),
        ({"periodic": {"z": [0, 1]}}, "needs dimension: 3"),
        ({"periodic": {"x": [1, 0]}}, "lower below upper"),
        ({"inverse": "back"}, "only a map"),
    ],
)
def test_settings_that_contradict_each_other_are_refused(tmp_path, keys, message):
    (tmp_path / "my.py").touch()
    with pytest.raises(ValidationError, match=message):
        make("python", tmp_path, path="my.py", **keys)


def test_a_periodic_axis_gives_the_domain_its_range(tmp_path):
    (tmp_path / "my.py").write_text("def velocity(t, x, y):\n    return 1, 0\n")
    flow = {"type": "python", "path": str(tmp_path / "my.py"), "periodic": {"y": [2, 6]}}
    config = load_config({"flow": flow, "domain": {"x": [0, 1]}, "time": {"duration": 1}})
    domain = Pipeline(config, None).config["domain"]
    assert (domain.x, domain.y) == ((0, 1), (2, 6))
