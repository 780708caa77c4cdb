"""netCDF 3 and 4 files, and plain HDF5 files that the netCDF library can read.

No file stays open between reads, so a variable can be pickled or survive a fork, a series may
have any number of files, and a user can overwrite one.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from coherent.core.errors import InputError
from coherent.core.hdf5 import HDF5_LOCK
from coherent.readers.formats.dimensions import NUMPY_ORDER, dimensions_by_length
from coherent.readers.formats.groups import join_groups
from coherent.readers.store.variables import Store, Variable, lower_keys

# Axes and times are read with the metadata, to spare each file of a series a second opening.
_EAGER_SIZE = 100_000


@dataclass(frozen=True)
class _Array:
    path: Path
    group: str
    name: str

    def __getitem__(self, index: Any) -> np.ndarray:
        with _opened(self.path) as file:
            return np.array((file[self.group] if self.group else file).variables[self.name][index])


def open_netcdf(path: Path, previous: Store | None, axes: Mapping[str, str | None]) -> list[Store]:
    """Read the metadata.

    Parameters
    ----------
    path
        The file.
    previous
        The file before it in a series, with which equal axes share their memory.
    axes
        The names that the user gave for x, y, z and time.

    Returns
    -------
    list of Store
        One, unless the file has groups that share names.
    """
    earlier = previous.variables if previous else {}
    groups = {}
    with _opened(path) as file:
        if file.data_model.startswith("NETCDF3"):
            _check_length(path, file)
        pending = [file]
        for group in pending:
            pending += group.groups.values()
            variables = {
                name: _variable(path, source, earlier.get(name))
                for name, source in group.variables.items()
            }
            store = Store(str(path), "netCDF", variables, lower_keys(group.__dict__))
            groups[group.path.strip("/")] = store
    return [_with_named_dimensions(store, axes) for store in join_groups(groups)]


def _with_named_dimensions(store: Store, axes: Mapping[str, str | None]) -> Store:
    """In plain HDF5 the library makes dimensions up, and confuses those of equal length."""
    dims = {dim for variable in store.variables.values() for dim in variable.dims}
    if not dims or not all(dim.startswith("phony_dim") for dim in dims):
        return store
    named = dimensions_by_length(
        {n: v.shape for n, v in store.variables.items()}, NUMPY_ORDER, axes
    )
    variables = {name: replace(v, dims=named[name]) for name, v in store.variables.items()}
    return replace(store, format="HDF5", variables=variables)


def _variable(path: Path, source: Any, earlier: Variable | None) -> Variable:
    data: Any = _Array(path.absolute(), source.group().path.strip("/"), source.name)
    if source.ndim <= 1 and prod(source.shape) <= _EAGER_SIZE:
        data = np.array(source[...])
        if earlier and isinstance(earlier.data, np.ndarray) and _identical(earlier.data, data):
            data = earlier.data
    chunks = source.chunking()
    return Variable(
        origin=str(path),
        name=source.name,
        dims=source.dimensions,
        shape=source.shape,
        dtype=np.dtype(object if source.dtype is str else source.dtype),
        data=data,
        attrs=lower_keys(source.__dict__),
        chunks=tuple(chunks) if isinstance(chunks, list) else None,
    )


def _identical(a: np.ndarray, b: np.ndarray) -> bool:
    return a.dtype == b.dtype and a.shape == b.shape and a.tobytes() == b.tobytes()


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import netCDF4

    try:
        with HDF5_LOCK, netCDF4.Dataset(path) as file:
            file.set_auto_maskandscale(False)
            file.set_auto_chartostring(False)
            yield file
    except (OSError, RuntimeError) as error:
        raise InputError(
            f"{path} cannot be read ({getattr(error, 'strerror', None) or error}). "
            "It may be truncated or damaged: download or copy it again.",
            "flow.path",
        ) from error


def _check_length(path: Path, file: Any) -> None:
    """Refuse a truncated classic file, whose missing end the library would read as zeros."""

    def padded(size: int) -> int:
        return -(-size // 4) * 4

    def attribute_bytes(attrs: Mapping[str, Any]) -> int:
        sizes = (
            (len(name), len(value) if isinstance(value, str | bytes) else np.asarray(value).nbytes)
            for name, value in attrs.items()
        )
        return 8 + sum(12 + padded(name) + padded(value) for name, value in sizes)

    least = 24 + attribute_bytes(file.__dict__) + sum(8 + padded(len(d)) for d in file.dimensions)
    for name, variable in file.variables.items():
        least += 20 + padded(len(name)) + 4 * variable.ndim + attribute_bytes(variable.__dict__)
        least += prod(variable.shape) * variable.dtype.itemsize
    size = path.stat().st_size
    if size < least:
        raise InputError(
            f"{path} is truncated: it has {size:,} bytes, and its header promises {least:,}. "
            "Download or copy it again.",
            "flow.path",
        )
