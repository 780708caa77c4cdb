import multiprocessing
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from threadpoolctl import threadpool_info

from coherent.core.errors import InputError
from coherent.core.notices import warn
from coherent.core.parallel import (
    checkpoint,
    chunks,
    meanwhile,
    parallel_map,
    serial_blas,
    spread,
    thread_count,
)


@pytest.fixture(autouse=True)
def _two_threads(monkeypatch):
    monkeypatch.setenv("COHERENT_THREADS", "2")


def _squares():
    return parallel_map(lambda i: i * i, range(5))


def test_nested_calls_keep_their_order_and_do_not_wait_for_each_other():
    assert parallel_map(lambda i: _squares()[i], range(5)) == [0, 1, 4, 9, 16]


def test_chunks_cover_the_range_once():
    assert chunks(7, 3) == [slice(0, 3), slice(3, 6), slice(6, 7)]


def test_workers_speak_to_the_callers_listener(heard):
    parallel_map(warn, ["a", "b"])
    assert sorted(heard.warnings) == ["a", "b"]


def test_a_failure_stops_the_other_pieces_at_their_next_checkpoint():
    started = threading.Event()

    def work(fails):
        if fails:
            started.wait()
            raise ValueError("first")
        started.set()
        while True:
            checkpoint()

    with pytest.raises(ValueError, match="first"):
        parallel_map(work, [True, False])


def test_calls_from_two_threads_restore_the_blas_limit():
    with serial_blas():
        pass
    before = [pool["num_threads"] for pool in threadpool_info()]
    with ThreadPoolExecutor(2) as callers:
        results = list(callers.map(lambda _: _squares(), range(20)))
    assert results == [[0, 1, 4, 9, 16]] * 20
    assert [pool["num_threads"] for pool in threadpool_info()] == before


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child_gets_threads_of_its_own():
    expected = _squares()
    with multiprocessing.get_context("fork").Pool(1) as child:
        assert child.apply_async(_squares).get(60) == expected


def test_a_bad_thread_count_is_named(monkeypatch):
    monkeypatch.setenv("COHERENT_THREADS", "many")
    with pytest.raises(InputError, match="COHERENT_THREADS"):
        thread_count()


@pytest.mark.parametrize("threads", ["1", "2"])
def test_work_done_meanwhile_is_waited_for_and_its_error_raised(monkeypatch, threads):
    monkeypatch.setenv("COHERENT_THREADS", threads)
    done = []
    with meanwhile(lambda: done.extend(_squares())):
        pass
    assert done == [0, 1, 4, 9, 16]
    with pytest.raises(ZeroDivisionError), meanwhile(lambda: 1 / 0):
        pass


def test_an_error_in_the_block_stops_the_work_done_meanwhile():
    def endless():
        while True:
            checkpoint()

    with pytest.raises(ValueError, match="first"), meanwhile(endless):
        raise ValueError("first")


def test_spread_can_keep_to_one_call_at_once(monkeypatch):
    monkeypatch.setenv("COHERENT_THREADS", "4")

    def company(running, item):
        running.append(item)
        time.sleep(0.005)
        count = len(running)
        running.remove(item)
        return count

    assert spread(company, [], range(8), at_once=1) == [1] * 8
