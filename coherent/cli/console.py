"""Progress and messages on stderr, and failures as exit statuses."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, NoReturn

import typer
from rich.console import Console
from rich.progress import (
    BarColumn,
    Progress,
    SpinnerColumn,
    TaskID,
    TaskProgressColumn,
    TextColumn,
    TimeElapsedColumn,
)
from rich.text import Text

from coherent.core.errors import CoherentError, InputError, unspellable
from coherent.core.notices import Listener, listening

_TIDYING_SECONDS = 5

Debug = Annotated[
    bool, typer.Option("--debug", help="Show every note and step, and the traceback of a failure.")
]


class Terminal(Listener):
    """Says each thing once, with bars on a terminal.

    ``everything`` adds the details, and in a log a line for each task that ends.
    """

    def __init__(self, everything: bool = False) -> None:
        self.everything = everything
        self.console = Console(file=sys.stderr, highlight=False, soft_wrap=True)
        self.bars = Progress(
            SpinnerColumn(),
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TaskProgressColumn(),
            TimeElapsedColumn(),
            console=self.console,
            transient=True,
            redirect_stdout=False,
            disable=not self.console.is_terminal,
        )
        self._tasks: dict[str, TaskID] = {}
        self._said: set[tuple[str, str]] = set()
        self._lock = threading.RLock()

    def say(self, label: str, style: str, message: str) -> None:
        with self._lock:
            if (label, message) not in self._said:
                self._said.add((label, message))
                self.console.print(Text.assemble((f"{label}: ", style), message))

    def warn(self, message: str) -> None:
        self.say("warning", "bold yellow", message)

    def note(self, message: str) -> None:
        self.say("note", "dim", message)

    def detail(self, message: str) -> None:
        if self.everything:
            self.note(message)

    def progress(self, task: str, done: float, total: float) -> None:
        with self._lock:
            if not self.console.is_terminal:
                if self.everything and total and done >= total:
                    self.say("done", "dim", task)
                return
            if task not in self._tasks:
                self._tasks[task] = self.bars.add_task(task, total=None)
            if total and done >= total:
                self.bars.remove_task(self._tasks.pop(task))
            else:
                self.bars.update(self._tasks[task], completed=done, total=total or None)


@contextmanager
def _ending_tidily() -> Iterator[None]:
    """Tidy up as for Ctrl-C when asked to end, as by a job's scheduler, and then end."""
    asked: list[int] = []
    requests = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    requests = [number for number in requests if signal.getsignal(number) == signal.SIG_DFL]
    if threading.current_thread() is not threading.main_thread():
        requests = []

    def unwind(number: int, frame: object) -> None:
        asked.append(number)
        signal.signal(number, signal.SIG_DFL)
        # A compiler's callback may swallow the exception.
        deadline = threading.Timer(_TIDYING_SECONDS, os.kill, (os.getpid(), number))
        deadline.daemon = True
        deadline.start()
        raise KeyboardInterrupt

    for number in requests:
        signal.signal(number, unwind)
    try:
        yield
    finally:
        for number in requests:
            signal.signal(number, signal.SIG_DFL)
        if asked:
            signal.raise_signal(asked[0])


@contextmanager
def command(debug: bool) -> Iterator[None]:
    """Show what the work within says. Exit with 2 for a fault in the input, else with 1."""
    terminal = Terminal(everything=debug)

    def fail(message: str, status: int) -> NoReturn:
        terminal.say("error", "bold red", message)
        raise typer.Exit(status)

    try:
        with _ending_tidily(), listening(terminal), terminal.bars:
            yield
    except (typer.Exit, BrokenPipeError):
        raise
    except (Exception, KeyboardInterrupt) as error:
        if debug:
            terminal.console.print_exception()
        match error:
            case KeyboardInterrupt():
                fail("Interrupted. Finished stages are cached: run it again to go on.", 130)
            case CoherentError():
                fail(str(error), 2 if isinstance(error, InputError) else 1)
            case UnicodeEncodeError():
                fail(str(unspellable(error)), 2)
            case MemoryError():
                fail("Out of memory. Lower domain.shape or spectrum.count.", 1)
            case _:
                fail(f"{type(error).__name__}: {error}\nAdd --debug to see where it failed.", 1)
