import subprocess
import sys
from contextlib import suppress
from types import SimpleNamespace

import pytest
from numba.core import event

from coherent.cli import compiling


def _compile(module, cache_path="somewhere"):
    function, stats = SimpleNamespace(__module__=module), SimpleNamespace(cache_path=cache_path)
    with event.trigger_event(
        "numba:compile", {"dispatcher": SimpleNamespace(py_func=function, stats=stats)}
    ):
        pass


@pytest.fixture
def started(monkeypatch):
    processes, start = [], subprocess.Popen

    def sleeper(_, **options):
        processes.append(start([sys.executable, "-c", "import time; time.sleep(60)"], **options))
        return processes[-1]

    monkeypatch.setattr(subprocess, "Popen", sleeper)
    monkeypatch.setenv("COHERENT_THREADS", "2")
    return processes


def test_one_process_is_started_and_ends_with_the_command(started):
    with suppress(KeyboardInterrupt), compiling.compiling_ahead():
        _compile("coherent.flows.analytic")
        _compile("coherent.trajectories.stepper")
        raise KeyboardInterrupt
    assert len(started) == 1
    assert started[0].returncode is not None


def test_none_is_started_where_it_could_not_help(started, monkeypatch):
    with compiling.compiling_ahead():
        _compile("coherent.geometry.levelsets")
        _compile("coherent.flows.analytic", cache_path=None)
        monkeypatch.setenv("COHERENT_THREADS", "1")
        _compile("coherent.flows.analytic")
    assert not started


def test_the_tiny_problem_reaches_the_later_kernels():
    from coherent.features import supports
    from coherent.geometry import levelsets

    compiling.run_later_stages()
    assert supports._advance.signatures
    assert levelsets._sweep.signatures


def test_the_process_ends_when_its_parents_pipe_closes():
    command = [sys.executable, "-c", compiling._PROGRAM]
    done = subprocess.run(command, input=b"", capture_output=True, timeout=60, check=False)
    assert (done.returncode, done.stderr) == (1, b"")
