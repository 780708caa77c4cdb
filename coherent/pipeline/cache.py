"""The folder of stage results that runs share, one file for each content key."""

import os
import re
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import platformdirs

from coherent.core.errors import CoherentError
from coherent.core.files import replacing_file
from coherent.core.locks import locked
from coherent.core.notices import note

Value = TypeVar("Value")

#: After a run, the entries used longest ago go until the rest fit.
MAX_BYTES = 20 * 10**9

#: An entry, or the part of one that was being written.
_ENTRY = re.compile(r"\.?(?P<key>(?P<stage>\w[\w.]*)-[0-9a-f]{32})\.(npz|[\w.-]*part)")


@dataclass(frozen=True)
class Entry:
    path: Path
    key: str
    stage: str
    size: int
    last_used: float


def cache_folder() -> Path:
    """``COHERENT_CACHE``, or else the user's cache folder."""
    chosen = os.environ.get("COHERENT_CACHE")
    return Path(chosen).expanduser() if chosen else platformdirs.user_cache_path("coherent")


@dataclass(frozen=True)
class Cache:
    """Whatever goes wrong here costs a recomputation, never a result."""

    folder: Path

    @contextmanager
    def claim(self, key: str) -> Iterator[None]:
        """Hold a key, so that another run waits for its value and does not compute it too."""
        with ExitStack() as held:
            with suppress(OSError):  # read-only
                self.folder.mkdir(parents=True, exist_ok=True)
                held.enter_context(locked(self.folder / f"{key}.lock"))
            yield

    def read(self, key: str, known: Callable[[str], Any]) -> Any | None:
        from coherent.pipeline import codec

        path = self.folder / f"{key}.npz"
        try:
            value = codec.load(path, known)
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (CoherentError, MemoryError):
            raise
        except Exception as error:  # zipfile and numpy have many names for damage
            note(f"The cache entry {path} is damaged ({error}), so it is computed again.")
            return None
        with suppress(OSError):
            path.touch()
        return value

    def write(self, key: str, value: Any, known: Mapping[str, Any]) -> None:
        """Call it within `claim`."""
        from coherent.pipeline import codec

        try:
            with replacing_file(self.folder / f"{key}.npz", flush=False) as file:
                codec.dump(value, file, known)
        except codec.NotStorableError as error:
            note(f"A result is not cached: {error}.")
        except OSError as error:
            note(
                f"Results are not cached in {self.folder}: {error.strerror or error}. "
                "Free space with `coherent cache --clear`, or set COHERENT_CACHE."
            )

    def entries(self) -> list[Entry]:
        """What is stored, the entry used longest ago first. Other files are never listed."""
        listed = []
        for path in self.folder.glob("*-*.*"):
            if match := _ENTRY.fullmatch(path.name):
                with suppress(OSError):  # another run may have removed it
                    status = path.stat()
                    names = match["key"], match["stage"]
                    listed.append(Entry(path, *names, status.st_size, status.st_mtime))
        return sorted(listed, key=lambda entry: entry.last_used)

    def prune(self, max_bytes: float = MAX_BYTES, max_days: float = float("inf")) -> list[Entry]:
        """Remove old entries, but none that a run is working on. Returns those removed."""
        entries = self.entries()
        total = sum(entry.size for entry in entries)
        removed = []
        for entry in entries:
            if total <= max_bytes and time.time() - entry.last_used <= max_days * 86400:
                break
            with suppress(OSError), locked(self.folder / f"{entry.key}.lock", timeout=0):
                entry.path.unlink()
                total -= entry.size
                removed.append(entry)
        return removed


def _nothing_known(name: str) -> Any:
    raise KeyError(name)


def fetch(
    cache: Cache | None,
    key: Callable[[], str],
    compute: Callable[[], Value],
    *,
    known: Callable[[str], Any] = _nothing_known,
    shared: Callable[[], Mapping[str, Any]] = dict,
) -> tuple[Value, bool]:
    """A value, read from the cache or else computed and stored, and whether it was read.

    ``shared`` names the parts of a new value that are stored elsewhere, and ``known`` gives one of
    those back by its name. Without a cache, no ``key`` is made.
    """
    if cache is None:
        return compute(), False
    name = key()
    with cache.claim(name):
        if (stored := cache.read(name, known)) is not None:
            return stored, True
        value = compute()
        cache.write(name, value, shared())
    return value, False
