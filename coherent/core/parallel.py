"""Work spread over this machine's cores, or over a cluster.

Cut work into pieces whose size does not depend on the number of threads, so that the result
does not either. Keep a piece to about a second: Ctrl-C is heard between pieces.
"""

import math
import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import cache
from typing import Any, Protocol, TypeVar

from coherent.core.cgroups import cpu_quotas
from coherent.core.errors import ComputationError, InputError
from coherent.core.notices import progress

Item = TypeVar("Item")
Shared = TypeVar("Shared")
Value = TypeVar("Value")


class WorkerDiedError(ComputationError):
    """A task was lost with each of the workers that tried it."""


class Cluster(Protocol):
    def as_finished(
        self, function: Callable[[Any, Any], Any], shared: Any, items: Sequence[Any]
    ) -> Iterator[tuple[int, Any]]:
        """Each item's index, with ``function(shared, item)`` or a `WorkerDiedError`."""


_cluster: ContextVar[Cluster | None] = ContextVar("cluster", default=None)
_abandoned: ContextVar[threading.Event | None] = ContextVar("abandoned", default=None)
_nested: ContextVar[bool] = ContextVar("nested", default=False)


def thread_count() -> int:
    """``COHERENT_THREADS``, or else the cores that this process may use, within any CPU quota."""
    if wanted := os.environ.get("COHERENT_THREADS"):
        if not wanted.isdecimal() or int(wanted) < 1:
            raise InputError(f"COHERENT_THREADS is '{wanted}'. Set it to 1 or more, or unset it.")
        return int(wanted)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, math.floor(min([cores or 1, *cpu_quotas()])))


def has_free_core() -> bool:
    """Whether there are several cores, and this is no part of other work that fills them."""
    return thread_count() > 1 and not _nested.get()


def chunks(count: int, size: int) -> list[slice]:
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def parallel_map(
    function: Callable[[Item], Value], items: Iterable[Item], task: str | None = None
) -> list[Value]:
    """``function`` of each item, in order, on all cores; ``task`` names a progress bar.

    BLAS keeps to one thread meanwhile, and a call from within ``function`` runs serially.
    """
    items = list(items)
    if not has_free_core() or len(items) < 2:
        return _gather(map(function, items), len(items), task)

    abandoned, pool = threading.Event(), _pool(thread_count())

    def work(item: Item) -> Value:
        _abandoned.set(abandoned)
        _nested.set(True)
        return function(item)

    with serial_blas():
        futures = [pool.submit(copy_context().run, work, item) for item in items]
        try:
            return _gather((future.result() for future in futures), len(items), task)
        except BaseException:
            abandoned.set()
            wait([future for future in futures if not future.cancel()])
            raise


def spread(
    function: Callable[[Shared, Item], Value],
    shared: Shared,
    items: Iterable[Item],
    task: str | None = None,
    at_once: int | None = None,
) -> list[Value]:
    """Like `parallel_map`, but on the cluster if one is in use.

    ``function`` must be defined at the top of a module and return its result, since it may run
    in another process. ``shared`` is sent to each worker once. Without a cluster, no more than
    ``at_once`` calls run together.
    """
    if _cluster.get() is None:
        room = threading.Semaphore(at_once or thread_count())

        def call(item: Item) -> Value:
            with room:
                checkpoint()
                return function(shared, item)

        return parallel_map(call, items, task)
    items, values = list(items), {}
    for index, value in as_finished(function, shared, items):
        if isinstance(value, WorkerDiedError):
            raise value
        values[index] = value
        if task:
            progress(task, len(values), len(items))
    return [values[index] for index in range(len(items))]


def as_finished(
    function: Callable[[Shared, Item], Value], shared: Shared, items: Sequence[Item]
) -> Iterator[tuple[int, Value | WorkerDiedError]]:
    """Each item's index and value: from the cluster if one is in use, or else one at a time."""
    if (cluster := _cluster.get()) is not None:
        return cluster.as_finished(function, shared, items)
    return enumerate(function(shared, item) for item in items)


@contextmanager
def meanwhile(function: Callable[[], object]) -> Iterator[None]:
    """Call ``function`` in another thread while the block runs, and wait for it at the end.

    This pays if either of them releases the GIL. With one core, the call comes first.
    """
    if not has_free_core():
        function()
        yield
        return
    abandoned = threading.Event()

    def work() -> None:
        _abandoned.set(abandoned)
        function()

    with ThreadPoolExecutor(1) as thread:  # not one of the pool's, which it may need itself
        future = thread.submit(copy_context().run, work)
        try:
            yield
            future.result()
        except BaseException:
            abandoned.set()
            raise


def checkpoint() -> None:
    """Stop here if the caller was interrupted. A long piece of work calls this now and then."""
    if (abandoned := _abandoned.get()) is not None and abandoned.is_set():
        raise KeyboardInterrupt


@contextmanager
def using_cluster(cluster: Cluster | None) -> Iterator[None]:
    token = _cluster.set(cluster)
    try:
        yield
    finally:
        _cluster.reset(token)


class _BlasLimit:
    """Counts its users, since the limit is the whole process's and threads may overlap."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.users = 0
        self.limiter: Any = None


_blas = _BlasLimit()


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep BLAS to one thread, whose spinning helpers would fight ours for the cores."""
    limit = _blas
    with limit.lock:
        if limit.users == 0:
            limit.limiter = _blas_controller().limit(limits=1, user_api="blas")
        limit.users += 1
    try:
        yield
    finally:
        with limit.lock:
            limit.users -= 1
            if limit.users == 0:
                limit.limiter.restore_original_limits()


def _gather(values: Iterable[Value], total: int, task: str | None) -> list[Value]:
    gathered = []
    for value in values:
        checkpoint()
        gathered.append(value)
        if task:
            progress(task, len(gathered), total)
    return gathered


@cache
def _pool(threads: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads, thread_name_prefix="coherent")


@cache
def _blas_controller() -> Any:
    import scipy.linalg  # noqa: F401  (SciPy brings a second BLAS, which must be loaded to be seen)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _forget_threads() -> None:
    global _blas
    _pool.cache_clear()
    _blas = _BlasLimit()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_threads)
