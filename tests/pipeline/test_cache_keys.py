"""Whatever changes the answer misses the cache."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import coherent
from coherent.config.load import load_config
from coherent.pipeline.cache import Cache
from coherent.pipeline.pipeline import Pipeline

pytestmark = pytest.mark.usefixtures("elsewhere", "heard")

AXIS = np.linspace(0, 1e5, 5)


def snapshot(speed):
    fields = {"u": speed, "v": 0.0}
    variables = {n: (("y", "x"), np.full((5, 5), s), {"units": "m/s"}) for n, s in fields.items()}
    return xr.Dataset(variables, {name: (name, AXIS, {"units": "m"}) for name in "xy"})


def last_x(flow, cache):
    """Where a tracer is after two days, and whether that came from the cache."""
    config = {
        "flow": {"type": "gridded", **flow},
        "domain": {"x": [1e4, 2e4], "y": [4e4, 5e4], "shape": [2, 2]},
        "time": {"start": "2020-01-01", "duration": "2 days", "step": "1 day"},
    }
    pipeline = Pipeline(load_config(config), cache)
    return pipeline.trajectories.positions[-1, 0, 0], bool(pipeline.cached)


def write(folder, days, speeds):
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for day, speed in zip(days, speeds, strict=True):
        snapshot(speed).to_netcdf(folder / f"u_202001{day:02}.nc")
    return {"path": str(folder / "*.nc")}


RECORDS = st.tuples(
    st.sampled_from([(1, 2, 3), (1, 3, 5), (1, 2, 4), (3, 2, 1)]),
    st.sampled_from([(0.1, 0.2, 0.3), (0.1, 0.2, 0.2), (0.3, 0.2, 0.1)]),
    st.sampled_from([None, "cm/s"]),
)


@settings(max_examples=8)
@given(st.lists(RECORDS, min_size=2, max_size=3))
def test_each_state_of_the_files_gives_its_own_answer(tmp_path, records):
    cache = Cache(Path(tempfile.mkdtemp(dir=tmp_path)))
    for days, speeds, units in records:
        flow = write(tmp_path / "data", days, speeds) | {"units": units}
        order = np.argsort(days)
        at_midnight = np.interp([1, 2, 3], np.take(days, order), np.take(speeds, order))
        truth = 1e4 + 86400 * np.trapezoid(at_midnight) * (0.01 if units else 1)
        assert last_x(flow, cache)[0] == pytest.approx(truth)


def test_snapshots_that_are_renamed_miss_and_those_that_are_moved_hit(tmp_path):
    cache, speeds = Cache(tmp_path / "cache"), (0.1, 0.2, 0.3)
    first, _ = last_x(write(tmp_path / "a", (1, 2, 3), speeds), cache)
    shutil.copytree("a", "b")
    assert last_x({"path": "b/*.nc"}, cache) == (first, True)
    Path("b/u_20200103.nc").rename("b/u_20200105.nc")
    assert last_x({"path": "b/*.nc"}, cache) == last_x({"path": "b/*.nc"}, None) != (first, False)


def test_a_dataset_that_is_changed_in_place_misses(tmp_path):
    dates = np.array(["2020-01-01", "2020-01-03"], "M8[ns]")
    data = xr.concat([snapshot(0.1)] * 2, "time").assign_coords(time=dates)
    for speed in (0.1, 0.2):
        data.u[:] = speed
        x, _ = last_x({"dataset": data}, Cache(tmp_path))
        assert x == pytest.approx(1e4 + 2 * 86400 * speed)


def test_a_module_that_a_python_flow_imports_is_watched(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    Path("flow.py").write_text("import tide\ndef velocity(t, x, y): return tide.U + 0 * x, 0 * y\n")
    config = {
        "flow": {"type": "python", "path": "flow.py", "function": "velocity"},
        "domain": {"x": [0, 1], "y": [0, 1], "shape": [2, 2]},
        "time": {"start": 0, "duration": 1},
        "report": {"figures": False},
    }
    for speed, cached in ((1, []), (1, ["trajectories"]), (2, [])):
        Path("tide.py").write_text(f"U = {speed}\n")
        result = coherent.run(config, until="trajectories")
        del sys.modules["tide"]
        assert result.trajectories.positions[-1, 0, 0] == pytest.approx(speed)
        assert result.summary["cached"] == cached


RELEASE = "Metadata-Version: 2.1\nName: {}\nVersion: {}\n"
PLUG_IN = {
    "plug/__init__.py": "def drift(settings, run):\n    from . import parts\n",
    "plug/parts.py": "import physics\n",
    "plug-1.dist-info/METADATA": RELEASE.format("plug", 1) + "Requires-Dist: tables>=1\n",
    "plug-1.dist-info/entry_points.txt": "[coherent.stages]\nflow.drift = plug\n",
    "physics.py": "",
    "physics-1.dist-info/METADATA": RELEASE.format("physics", 1),
    "physics-1.dist-info/top_level.txt": "physics\n",
    "tables-1.dist-info/METADATA": RELEASE.format("tables", 1),
    "other-1.dist-info/METADATA": RELEASE.format("other", 1),
}


@pytest.mark.slow
def test_a_plug_in_is_known_by_its_sources_and_by_the_releases_that_it_uses(tmp_path):
    site = tmp_path / "site-packages"
    for name, text in PLUG_IN.items():
        (site / name).parent.mkdir(parents=True, exist_ok=True)
        (site / name).write_text(text)

    def version():
        code = (
            "import plug; from coherent.pipeline.fingerprints import function_version\n"
            "print(function_version(plug.drift))"
        )
        env = os.environ | {"PYTHONPATH": os.pathsep.join([str(site), *sys.path])}
        return subprocess.check_output([sys.executable, "-c", code], env=env)

    def upgrade(name):
        path = site / f"{name}-1.dist-info/METADATA"
        path.write_text(path.read_text().replace("\nVersion: 1", "\nVersion: 2"))

    versions = [version()]
    upgrade("other")
    assert version() == versions[0]
    for name in ("plug", "physics", "tables"):
        upgrade(name)
        versions.append(version())
    (site / "plug/parts.py").write_text("import physics\nSPEED = 2\n")
    assert len({*versions, version()}) == 5
