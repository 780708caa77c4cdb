"""MATLAB files, version 5 to 7.3. Their arrays have no named dimensions, so lengths name them."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from coherent.core.errors import InputError
from coherent.core.hdf5 import HDF5_LOCK
from coherent.readers.formats.dimensions import MATLAB_ORDER, dimensions_by_length
from coherent.readers.store.variables import Store, Variable


@dataclass(frozen=True)
class _Hdf5Array:
    """A version 7.3 array without its dimensions of length one, which HDF5 holds transposed."""

    path: Path
    name: str
    stored_shape: tuple[int, ...]
    dtype: np.dtype[Any]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(size for size in reversed(self.stored_shape) if size != 1)

    def __getitem__(self, index: Any) -> np.ndarray:
        import h5py

        parts = [slice(None)] * len(self.shape) if index is ... else list(index)
        full = tuple(0 if size == 1 else parts.pop() for size in self.stored_shape)
        with HDF5_LOCK, h5py.File(self.path, "r") as file:
            return np.asarray(file[self.name][full]).T


def open_matlab(path: Path, *, hdf5: bool, axes: Mapping[str, str | None]) -> Store:
    """``axes`` holds the names that the user gave for x, y, z and time."""
    try:
        found = list(_hdf5_arrays(path) if hdf5 else _version5_arrays(path))
    except Exception as error:  # SciPy's reader raises many kinds on a damaged file
        raise InputError(
            f"{path} cannot be read as a MATLAB file ({error}). It may be truncated or damaged.",
            "flow.path",
        ) from error
    # A struct's field goes by its own name, unless another has it too.
    uses = Counter(name.rpartition(".")[2] for name, _ in found)
    arrays = {
        (short if uses[short := name.rpartition(".")[2]] == 1 else name): array
        for name, array in found
    }
    dims = dimensions_by_length({n: array.shape for n, array in arrays.items()}, MATLAB_ORDER, axes)
    variables = {
        name: Variable(str(path), name, dims[name], array.shape, array.dtype, array)
        for name, array in arrays.items()
    }
    return Store(str(path), "MATLAB", variables)


def _version5_arrays(path: Path) -> Iterator[tuple[str, Any]]:
    from scipy.io import loadmat

    def walk(struct: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
        for name, value in struct.items():
            if isinstance(value, dict):
                yield from walk(value, f"{prefix}{name}.")
            elif isinstance(value, np.ndarray | int | float):
                array = np.asarray(value)
                if array.dtype.kind in "fiub" and array.size:
                    yield prefix + name, array

    return walk(loadmat(path, simplify_cells=True), "")


def _hdf5_arrays(path: Path) -> list[tuple[str, Any]]:
    import h5py

    found = []

    def visit(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and item.dtype.kind in "fiub" and name[0] != "#":
            is_text = item.attrs.get("MATLAB_class") in (b"char", "char")
            if not is_text and not item.attrs.get("MATLAB_empty"):
                array = _Hdf5Array(path.absolute(), name, item.shape, item.dtype)
                found.append((name.replace("/", "."), array))

    with HDF5_LOCK, h5py.File(path, "r") as file:
        file.visititems(visit)
    return found
