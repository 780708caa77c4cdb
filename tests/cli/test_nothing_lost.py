"""Real processes that are interrupted, killed, short of disk or of memory, or run side by side."""

import json
import os
import signal
import subprocess
import sys
import zipfile

import numpy as np
import pytest

import coherent
from tests.pipeline.small import GYRE

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals and resource limits")

#: Kills the process just before it renames the nth finished file into place.
KILL_AT_RENAME = """
import itertools, os, pathlib, signal
count, rename = itertools.count(1), pathlib.Path.replace
def replace(path, target):
    if next(count) == {}:
        os.kill(os.getpid(), signal.SIGKILL)
    return rename(path, target)
pathlib.Path.replace = replace
"""
#: No file can grow beyond this many bytes, as on a full disk.
FULL_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))"


@pytest.fixture(autouse=True)
def _config(tmp_path, elsewhere):
    (tmp_path / "gyre.yaml").write_text(json.dumps(GYRE))


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return coherent.run(GYRE, tmp_path_factory.mktemp("expected"), cache=False)


def start(*options, prelude=""):
    code = f"{prelude}\nfrom coherent.cli import main\nmain()"
    command = [sys.executable, "-c", code, "run", "gyre.yaml", "--out", "out", *options]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def assert_same(result, expected):
    np.testing.assert_array_equal(result.features.vectors, expected.features.vectors)
    np.testing.assert_array_equal(result.sets.labels, expected.sets.labels)


@pytest.mark.parametrize("rename", [1, 2, 3, 4, 6, 10])
def test_a_rerun_after_kill_9_resumes(rename, expected):
    """The first six renames store a stage each. The tenth is amid the run folder's files."""
    killed = start(prelude=KILL_AT_RENAME.format(rename))
    killed.communicate()
    assert killed.returncode == -signal.SIGKILL
    again = coherent.run("gyre.yaml", "out")
    assert len(again.summary["cached"]) == min(rename - 1, 6)
    assert_same(again, expected)


def test_ctrl_c_is_heard_inside_the_integrator(expected):
    hours = ["--set", "time={duration: 10000000, step: 10000000}"]
    prelude = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "import coherent.trajectories.advect as module\n"
        "integrate = module.integrate\n"
        "module.integrate = lambda *a, **k: print('in', flush=True) or integrate(*a, **k)"
    )
    with start(*hours, prelude=prelude) as process:
        try:
            assert process.stdout.readline() == "in\n"
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(1.5)
            process.send_signal(signal.SIGINT)
            assert "Interrupted" in process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert process.returncode == 130


def test_a_full_disk_leaves_the_earlier_run_whole(expected):
    coherent.run("gyre.yaml", "out")
    process = start("--set", "features.r=3", "--set", "time.duration=3", prelude=FULL_DISK)
    said = process.communicate()[1]
    assert process.returncode == 1
    assert "could not be written" in said
    assert "Traceback" not in said
    assert_same(coherent.load("out"), expected)


def test_two_processes_share_a_cache_and_a_folder(expected):
    processes = [start(), start()]
    printed = "".join(process.communicate()[0] for process in processes)
    assert [process.returncode for process in processes] == [0, 0]
    assert printed.count("cached") == 6
    assert_same(coherent.load("out"), expected)


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"domain.shape": [100_000, 50_000]}, "domain.shape"),
        ({"domain.shape": [1000, 500], "time.step": 0.001}, "time.step"),
        ({"domain.shape": [1000, 500], "spectrum.count": 2000}, "spectrum.count"),
    ],
)
def test_what_cannot_fit_is_refused_at_once(changes, key, monkeypatch):
    monkeypatch.setenv("COHERENT_MEMORY_GB", "8")
    with pytest.raises(coherent.InputError, match=rf"GB of memory.*{key}"):
        coherent.run(GYRE, overrides=changes)


def test_no_stored_file_is_a_pickle(tmp_path):
    coherent.run(GYRE, "out", overrides={"operator.type": "ulam"})
    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert not any(path.read_bytes().startswith(b"\x80") for path in files)
    archives = [path for path in files if zipfile.is_zipfile(path)]
    assert len(archives) > 4
    for path in archives:
        with np.load(path, allow_pickle=False) as archive:
            assert all(archive[name].dtype != object for name in archive)


def test_a_terminated_run_leaves_no_scratch_folder(tmp_path):
    prelude = (
        "import os, signal, coherent.results.runs as runs\n"
        "runs.load = lambda _: os.kill(os.getpid(), signal.SIGTERM)"
    )
    process = start(prelude=prelude)
    process.communicate()
    assert process.returncode == -signal.SIGTERM
    assert [path.name for path in (tmp_path / "out").rglob("*") if path.is_dir()] == [".coherent"]
