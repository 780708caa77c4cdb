"""Each example runs, and finds what was planted in it."""

import runpy
import sys
import tomllib
from importlib.metadata import EntryPoint
from pathlib import Path

import numpy as np
import pytest

import coherent
from coherent.config import registry

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda name: runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")


def starts(sets):
    return np.array(sorted(one.centroids[0].round(1).tolist() for one in sets.sets))


def test_every_example_has_a_test():
    assert {f"test_{path.stem}" for path in EXAMPLES.glob("*.py")} <= set(globals())


def test_stage_by_stage(run):
    sets = run("stage_by_stage")["sets"]
    assert len(sets.sets) == 6
    # The jet runs east, so the vortices north of it turn anticlockwise.
    north = [one.centroids[0, 1] > 0 for one in sets.sets]
    assert sum(north) == 3
    assert [one.check.rotation == "anticlockwise" for one in sets.sets] == north


def test_own_velocity(run):
    centres = np.pi * np.array([[0.5, 0.5], [0.5, 1.5], [1.5, 0.5], [1.5, 1.5]])
    found = starts(run("own_velocity")["result"].sets)
    assert len(found) == 4
    assert np.linalg.norm(found[:, None] - centres, axis=-1).min(axis=0).max() < 0.5


def test_own_netcdf(run):
    table = run("own_netcdf")["result"].table.sort_values("lon_initial")
    assert table["rotation"].tolist() == ["anticyclone", "cyclone"]
    planted = [[-45, 33.5], [-42, 34.5]]
    np.testing.assert_allclose(table[["lon_initial", "lat_initial"]], planted, atol=0.3)


def test_loaded_matrix(run):
    names = run("loaded_matrix")
    pairs = set(zip(names["blocks"], names["result"].sets.labels, strict=True))
    assert len(pairs) == len({label for _, label in pairs} - {0}) == 3


def test_seba_alone(run):
    np.testing.assert_allclose(run("seba_alone")["peaks"], [0.2, 0.5, 0.8], atol=0.003)


@pytest.mark.parametrize("name", ["cats-eyes", "homebodies"])
def test_the_plugin_runs_through_cache_folder_and_report(name, elsewhere, monkeypatch):
    folder = EXAMPLES / "plugin"
    groups = tomllib.loads((folder / "pyproject.toml").read_text())["project"]["entry-points"]
    monkeypatch.setattr(
        registry,
        "entry_points",
        lambda group: [EntryPoint(*entry, group) for entry in groups[group].items()],
    )
    for stage in ("flow", "operator", "sets"):
        monkeypatch.setitem(registry._types, stage, registry.registered(stage))
    monkeypatch.syspath_prepend(folder)
    monkeypatch.delitem(sys.modules, "cats_eyes", raising=False)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    coherent.run(folder / f"{name}.yaml", "first", overrides={"report.figures": False})
    again = coherent.run(folder / f"{name}.yaml", "again")
    assert {"nodes", "sets"} <= set(again.summary["cached"])
    assert (again.spectrum is None) == (name == "homebodies")
    assert (again.folder / "report.html").is_file()
    assert (again.folder / "figures" / "sets.png").is_file()
    found = starts(coherent.load("again").sets)
    np.testing.assert_allclose(found, [[np.pi, 0], [3 * np.pi, 0]], atol=0.4)
