"""Checksums of settings, input files and code: what a cached result depends on."""

import hashlib
import inspect
import json
import math
import os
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
from coherent.core.files import file_checksum
from coherent.core.parallel import parallel_map
from coherent.flows.base import Flow
from coherent.pipeline.cache import Cache, fetch
from coherent.pipeline.foreign_code import dependencies
from coherent.readers.formats.stores import open_stores
from coherent.trajectories.observed import ObservedFlow

#: The libraries whose releases can change a result.
LIBRARIES = (
    *("numpy", "scipy", "numba", "scikit-fem", "pyamg", "pythoncdt", "scikit-learn"),
    *("shapely", "contourpy", "xarray", "pandas", "netCDF4", "h5py", "cftime", "pint", "pyproj"),
)

_LARGE_BYTES = 20 * 10**6
#: No more of a Dataset than this is read from disk or a server only to tell whether it has changed.
MOST_UNREAD_BYTES = 10**9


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
        for path in sorted([*package.rglob("*.py"), *package.rglob("*.png")])
        if path.relative_to(package).parts[0] not in ("cli", "report")
    ]
    return digest([file_checksum(path) for path in sources], library_versions())


@cache
def drawing_version() -> str:
    """Changes with the source files and libraries that draw, which `code_version` leaves out."""
    sources = sorted((Path(__file__).parents[1] / "report").rglob("*.py"))
    return digest(list(map(file_checksum, sources)), version("matplotlib"), version("pillow"))


def function_version(function: Callable[..., Any]) -> str:
    """Changes with a stage type's file and all that it imports. With no file, nothing is reused."""
    if function.__module__.startswith("coherent."):
        return ""  # `code_version` covers it
    with suppress(OSError, TypeError):
        path = Path(inspect.getfile(inspect.unwrap(function)))
        return digest(file_checksum(path), dependencies(path, function.__module__, LIBRARIES))
    return uuid.uuid4().hex


def understood(flow: Flow) -> Any:
    """What was made of the data besides their contents: names and folders give dates and ids."""
    plain = flow.without_noise
    if isinstance(plain, ObservedFlow):
        return _array_checksum(plain.ids)
    if plain.sampled is None or plain.extent.simulated:
        return None
    return repr(plain.scene.clock), _array_checksum(np.asarray(plain.sampled.fields.times))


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


def dataset_checksum(dataset: Any) -> str | None:
    """That of an xarray object's values and metadata. None if too much is yet to be read."""
    groups = [node.to_dataset() for node in getattr(dataset, "subtree", ())] or [dataset]
    variables = (one for group in groups for one in group.variables.values())
    unread = (one.nbytes for one in variables if not getattr(one, "_in_memory", False))
    if sum(unread) > MOST_UNREAD_BYTES:
        return None

    def metadata(attributes: Mapping[Any, Any]) -> list[tuple[str, str]]:
        return sorted(
            (str(k), _array_checksum(np.asarray(v, object))) for k, v in attributes.items()
        )

    parts: list[Any] = [metadata(group.attrs) for group in groups]
    # The readers' own view of the values and attributes, which is all that a run can depend on.
    for store in open_stores(dataset):
        for name, one in sorted(store.variables.items()):
            rows = max(1, _LARGE_BYTES // max(1, one.dtype.itemsize * math.prod(one.shape[1:])))
            slabs = (
                [slice(at, at + rows) for at in range(0, one.shape[0], rows)] if one.shape else [()]
            )
            values = [_array_checksum(np.asarray(one.data[slab])) for slab in slabs]
            parts.append([name, one.dims, metadata(one.attrs), metadata(one.encoding), values])
    return digest(parts)


def fingerprint(value: Any, sums: Mapping[Path, str]) -> Any:
    """Settings as plain data, with the contents of files in place of where they are."""
    if isinstance(value, Files):
        paths = value.paths
        # Among several files, a name may say which time or which component one holds.
        shared = len(os.path.commonprefix([path.parts for path in paths]))  # noqa: RUF071
        return [
            (path.parts[shared:] or path.suffix, sums[path])
            + ((dependencies(path, "", LIBRARIES),) if path.suffix == ".py" else ())
            for path in paths
        ]
    if isinstance(value, BaseModel | Mapping):
        return {str(key): fingerprint(part, sums) for key, part in dict(value).items()}
    if isinstance(value, list | tuple):
        return [fingerprint(part, sums) for part in value]
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, np.ndarray | np.generic):
        return _array_checksum(value)
    return uuid.uuid4().hex  # a function may depend on anything


def _array_checksum(array: Any) -> str:
    total = hashlib.sha256(f"{array.dtype}{array.shape}".encode())
    total.update(repr(array.tolist()).encode() if array.dtype.hasobject else array.tobytes())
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
