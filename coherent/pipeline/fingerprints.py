"""Checksums of settings, input files and code: what a cached result depends on."""

import hashlib
import inspect
import json
import sys
import time
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import cache
from importlib.metadata import distributions, version
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from coherent.config.settings import Files
from coherent.core.errors import InputError
from coherent.core.parallel import parallel_map
from coherent.pipeline.cache import Cache, fetch
from coherent.results.folder import file_checksum

#: The libraries whose releases can change a result.
LIBRARIES = ("numpy", "scipy", "numba", "scikit-fem", "pyamg", "pythoncdt", "scikit-learn")

_LARGE_BYTES = 20 * 10**6


def digest(*parts: Any) -> str:
    text = json.dumps(parts, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


@cache
def library_versions() -> dict[str, str]:
    """Of those that are installed: pyamg may not be."""
    found = {name: next(iter(distributions(name=name)), None) for name in LIBRARIES}
    return {name: one.version for name, one in found.items() if one}


@cache
def code_version() -> str:
    """Changes with any source file that computes, so also between releases."""
    package = Path(__file__).parents[1]
    sources = [
        path
        for path in sorted(package.rglob("*.py"))
        if path.relative_to(package).parts[0] not in ("cli", "report")
    ]
    return digest([file_checksum(path) for path in sources], library_versions())


@cache
def drawing_version() -> str:
    """Changes with the source files and libraries that draw, which `code_version` leaves out."""
    sources = sorted((Path(__file__).parents[1] / "report").rglob("*.py"))
    return digest(list(map(file_checksum, sources)), version("matplotlib"), version("pillow"))


def function_version(function: Callable[..., Any]) -> str:
    """The checksum of the file that defines a stage type. Without one, nothing is reused."""
    with suppress(OSError, TypeError):
        return file_checksum(Path(inspect.getfile(function)))
    return uuid.uuid4().hex


def input_files(value: Any) -> Iterator[Path]:
    """Every file or folder that some settings name."""
    if isinstance(value, Files):
        yield from value.paths
    elif isinstance(value, BaseModel | Mapping):
        for part in dict(value).values():
            yield from input_files(part)
    elif isinstance(value, list | tuple):
        for part in value:
            yield from input_files(part)


def checksums(paths: list[Path], store: Cache | None) -> dict[Path, str]:
    """The SHA-256 of each file, or of all the files in a folder."""

    def checksum(path: Path) -> str:
        try:
            if path.is_dir():
                files = sorted(file for file in path.rglob("*") if file.is_file())
                listing = [(str(file.relative_to(path)), checksum(file)) for file in files]
                return hashlib.sha256(json.dumps(listing).encode()).hexdigest()
            return _remembered_sha256(path, store)
        except OSError as error:
            raise InputError(f"{path} cannot be read: {error.strerror}.") from error

    return dict(zip(paths, parallel_map(checksum, paths), strict=True))


def fingerprint(value: Any, sums: Mapping[Path, str]) -> Any:
    """Settings as plain data, with contents in place of the names of files."""
    if isinstance(value, Files):
        return [(path.suffix, sums[path]) for path in value.paths]
    if isinstance(value, BaseModel | Mapping):
        return {str(key): fingerprint(part, sums) for key, part in dict(value).items()}
    if isinstance(value, list | tuple):
        return [fingerprint(part, sums) for part in value]
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, np.ndarray | np.generic):
        return _array_checksum(value)
    xarray = sys.modules.get("xarray")
    if xarray and isinstance(value, xarray.Dataset):
        return [repr(value.attrs)] + [
            (str(name), variable.dims, repr(variable.attrs), _array_checksum(variable))
            for name, variable in value.variables.items()
        ]
    return uuid.uuid4().hex  # such as a function, which may depend on anything


def _array_checksum(array: Any) -> str:
    total = hashlib.sha256(f"{array.dtype}{array.shape}".encode())
    for piece in array if array.ndim > 2 else [array]:  # a lazy array is read a field at a time
        values = np.asarray(piece)
        total.update(repr(values.tolist()).encode() if values.dtype.hasobject else values.tobytes())
    return total.hexdigest()


def _remembered_sha256(path: Path, store: Cache | None) -> str:
    """Reads a large file again only once it has been written to."""
    status = path.stat()
    # A file written a moment ago could change again within one tick of the clock.
    if store is None or status.st_size < _LARGE_BYTES or time.time() - status.st_ctime < 5:
        return file_checksum(path)
    identity = (str(path), status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    key = f"checksum-{digest(identity)}"
    return fetch(store, lambda: key, lambda: file_checksum(path))[0]
