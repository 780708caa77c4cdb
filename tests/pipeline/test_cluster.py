"""A real scheduler and worker processes on loopback."""

import socket

import numpy as np
import psutil
import pytest
from pandas.testing import assert_frame_equal

import coherent
from coherent.core.notices import Silence, listening
from coherent.geometry import tiles
from coherent.pipeline import cluster
from coherent.recipes import window
from tests.pipeline.small import GYRE
from tests.pipeline.test_tiles import run, sea

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def workers():
    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as made:
        yield made


class Killer(Silence):
    """Kills a worker as soon as a task has made some progress."""

    def __init__(self, workers, task):
        self.task, self.victim, self.killed = task, workers.workers[0].pid, False

    def progress(self, task, done, total):
        if task == self.task and 0 < done < total and not self.killed:
            psutil.Process(self.victim).kill()
            self.killed = True


def test_one_runs_tracers_and_scan_equal_the_local_ones(workers, tmp_path):
    changes = {"domain.shape": [200, 100], "features.scan": True}
    local = coherent.run(GYRE, tmp_path / "local", overrides=changes, cache=False)
    with distributed.Client(workers) as client, distributed.get_task_stream(client) as stream:
        address = workers.scheduler_address
        spread = coherent.run(GYRE, tmp_path, overrides=changes, cache=False, scheduler=address)
    assert len(stream.data) >= 6  # three batches of tracers, and three values of r
    np.testing.assert_array_equal(spread.trajectories.positions, local.trajectories.positions)
    np.testing.assert_allclose(spread.features.scan.minima, local.features.scan.minima, atol=1e-9)


def test_gridded_data_reach_the_workers(workers, tmp_path):
    changes = {"domain.shape": [240, 112], "time.duration": "3 days", "report.figures": False}
    options = {"overrides": changes, "until": "trajectories", "cache": False}
    local = coherent.run("mediterranean", tmp_path / "local", **options)
    spread = coherent.run("mediterranean", tmp_path, scheduler=workers.scheduler_address, **options)
    np.testing.assert_array_equal(spread.trajectories.positions, local.trajectories.positions)


@pytest.mark.slow
def test_tiles_equal_the_local_ones(workers, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tiles, "SIDE", 30)
    monkeypatch.setattr(window, "MOST_CELLS", 1000)
    data, box = sea([(180, 35), (171, 27)], np.arange(15, 56, 0.5)), ([162, -162], [22, 48])
    local = run(data, *box, cache=False)
    with distributed.Client(workers) as client, distributed.get_task_stream(client) as stream:
        spread = run(None, *box, cache=False, scheduler=workers.scheduler_address)
    assert len(stream.data) >= len(local.summary["tiles"]) >= 4
    assert len(local.table) == 2
    assert_frame_equal(spread.table, local.table)


@pytest.mark.slow
def test_a_sweep_that_loses_a_worker_equals_the_local_one(workers, tmp_path):
    config = GYRE | {"sweep": {"windows": {"every": 1, "until": 9}}}
    local = coherent.sweep(config, tmp_path / "local", cache=False)
    with listening(killer := Killer(workers, "members")):
        spread = coherent.sweep(config, tmp_path, cache=False, scheduler=workers.scheduler_address)
    assert killer.killed
    assert set(spread.runs["status"]) == {"done"}
    assert_frame_equal(spread.sets, local.sets)
    assert_frame_equal(spread.tracks, local.tracks)


def test_an_address_where_nothing_answers(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 1)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(coherent.InputError, match="No scheduler answers"):
            coherent.run(GYRE, tmp_path, scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")
