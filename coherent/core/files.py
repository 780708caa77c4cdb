"""Files that are written whole or not at all, and their checksums."""

import errno
import glob
import hashlib
import os
import shutil
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

import psutil

from coherent.core.errors import ComputationError


class WriteError(ComputationError):
    """An output could not be written, and the earlier one is whole."""


def file_checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@contextmanager
def replacing_file(path: Path, *, flush: bool = True) -> Iterator[IO[bytes]]:
    """Yields a hidden file, which takes the place of ``path`` if the block ends well.

    Without ``flush`` it is quicker, but a power cut may leave the file damaged.
    """
    path = path.resolve()  # a link stays a link
    stem = f".{path.name[:56]}."
    for left in path.parent.glob(f"{glob.escape(stem)}*-*.part"):
        with suppress(OSError, ValueError, OverflowError):
            if not psutil.pid_exists(int(left.name.removeprefix(stem).partition("-")[0])):
                left.unlink()  # its writer was killed
    part = path.with_name(f"{stem}{os.getpid()}-{threading.get_native_id()}.part")
    try:
        with part.open("wb") as file:
            yield file
            if flush:
                file.flush()
                os.fsync(file.fileno())
        with suppress(OSError):
            shutil.copymode(path, part)
        part.replace(path)
    finally:
        with suppress(OSError):
            part.unlink()


@contextmanager
def writing(out: Path) -> Iterator[None]:
    """Explain a failure to write this file or folder. Our hidden files are not named."""
    try:
        yield
    except OSError as error:
        named = [Path(os.fsdecode(name)) for name in (error.filename, error.filename2) if name]
        shown = [p for p in named if ".coherent" not in p.parts and p.suffix != ".part"]
        advice = "Free some space"
        if error.errno in (errno.EACCES, errno.EPERM, errno.EBUSY, errno.EROFS):
            advice = "Close any program that has it open" if shown else "Check its permissions"
        raise WriteError(
            f"{shown[0] if shown else out} could not be written: {error.strerror or error}. "
            f"Earlier results there are whole. {advice}, or choose another --out."
        ) from error
