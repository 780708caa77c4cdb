"""On a first run, compile the later stages' kernels on another core.

numba compiles one kernel at a time in a process, so this takes a second process. It runs those
stages on a tiny problem, and the command finds their kernels in numba's cache on disk.
"""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from numba.core import event

import coherent
from coherent.core.parallel import thread_count

#: If a kernel of these has to be compiled, those of the later stages are unlikely to be ready.
_EARLY = ("coherent.flows.", "coherent.trajectories.")
#: It watches its parent before it begins on the slow imports.
_PROGRAM = f"""
from coherent.core.forks import end_with_pipe
end_with_pipe(0)
from {__name__} import run_later_stages
run_later_stages()
"""


class _Starter(event.Listener):  # type: ignore[misc]
    """Starts the second process once an early kernel is not found on disk."""

    process: subprocess.Popen[bytes] | None = None

    def on_start(self, compilation: Any) -> None:
        dispatcher = compilation.data["dispatcher"]
        early = str(dispatcher.py_func.__module__).startswith(_EARLY)
        if self.process is None and early and dispatcher.stats.cache_path and thread_count() > 1:
            with suppress(OSError):  # then the command compiles them itself
                self.process = subprocess.Popen(
                    [sys.executable, "-P", "-c", _PROGRAM],
                    env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                )

    def on_end(self, compilation: Any) -> None:
        pass


@contextmanager
def compiling_ahead() -> Iterator[None]:
    """Let a second process compile while the block runs, if there is need. It ends with it."""
    starter = _Starter()
    try:
        with event.install_listener("numba:compile", starter):
            yield
    finally:
        if starter.process:
            starter.process.kill()
            starter.process.communicate()


def run_later_stages() -> None:
    """The eigensolver comes last, since the command itself gets to it before this process could."""
    from coherent.report.raster import rasterise
    from coherent.report.view import view_of
    from coherent.trajectories.steps import compile_parts

    compile_parts()
    points = np.stack(np.meshgrid(*2 * [np.linspace(-1, 1, 30)]), axis=-1).reshape(-1, 2)
    tracers = coherent.Trajectories(np.arange(2.0), np.stack([points, points]))
    operator = coherent.dynamic_laplacian(tracers)
    rasterise(operator.nodes.frames[0].mesh, view_of(operator.nodes), 100)
    hills = np.exp(-8 * np.square(points[:, None] - [[-0.5, 0], [0.5, 0]]).sum(axis=-1))
    coherent.seba(np.tile(hills, (60, 1)))  # so many rows take the path of a large problem
    coherent.find_sets(coherent.Features(hills, 2, 2, operator.nodes), method="cheeger")
    coherent.solve(operator, 4)
