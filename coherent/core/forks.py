"""Work in pure Python, such as drawing, that a copy of this process does on another core."""

import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

from coherent.core.notices import Silence, listening
from coherent.core.parallel import has_free_core

_allowed: ContextVar[bool] = ContextVar("forks allowed", default=False)


@contextmanager
def allowing_forks() -> Iterator[None]:
    """For a program that knows all its threads: a copy would wait for ever for their locks."""
    token = _allowed.set(sys.platform == "linux")
    try:
        yield
    finally:
        _allowed.reset(token)


@contextmanager
def aside(write: Callable[[], object]) -> Iterator[None]:
    """Let a copy of the process call ``write`` while the block runs. Only its files remain.

    If there can be no copy, or it fails, this process makes the call after the block.
    """
    child, lifeline = None, None
    try:
        if _allowed.get() and has_free_core():
            child, lifeline = _forked(write)
        yield
        status = os.waitpid(child, 0)[1] if child else 1
    except BaseException:
        if child:
            with suppress(OSError):
                os.kill(child, signal.SIGKILL)
                os.waitpid(child, 0)
        raise
    finally:
        if lifeline is not None:
            os.close(lifeline)
    if status:
        write()


def end_with_pipe(descriptor: int) -> None:
    """End this process when the one at the other end of a pipe does, even if that is killed."""

    def watch() -> None:
        os.read(descriptor, 1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _forked(write: Callable[[], object]) -> tuple[int | None, int]:
    """The copy's process id, if one could be made, and our end of the pipe that it watches."""
    theirs, ours = os.pipe()
    child = None
    with suppress(OSError), warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # our other threads are idle
        child = os.fork()
    if child != 0:
        os.close(theirs)
        return child, ours
    status = 1
    try:
        os.close(ours)
        end_with_pipe(theirs)
        with listening(Silence()):
            write()
        status = 0
    finally:
        os._exit(status)
