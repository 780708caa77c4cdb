"""MATLAB files, version 5 to 7.3. Their arrays have no named dimensions, so lengths name them."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from coherent.core.errors import InputError
from coherent.core.hdf5 import HDF5_LOCK
from coherent.readers.formats.dimensions import MATLAB_ORDER, dimensions_by_length
from coherent.readers.store.variables import Store, Variable, as_text


@dataclass(frozen=True)
class _Hdf5Array:
    """A version 7.3 array, which HDF5 holds transposed. It is read when it is needed."""

    path: Path
    name: str
    stored_shape: tuple[int, ...]
    dtype: np.dtype[Any]
    squeezed: bool = False

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(n for n in reversed(self.stored_shape) if n != 1 or not self.squeezed)

    def squeeze(self) -> "_Hdf5Array":
        return replace(self, squeezed=True)

    def __getitem__(self, index: Any) -> np.ndarray:
        import h5py

        parts = [slice(None)] * len(self.shape) if index is ... else list(index)
        full = tuple(0 if n == 1 and self.squeezed else parts.pop() for n in self.stored_shape)
        with HDF5_LOCK, h5py.File(self.path, "r") as file:
            return _decoded(file[self.name], full)


def read_matlab(path: Path, *, hdf5: bool, names: Collection[str] | None = None) -> dict[str, Any]:
    """The variables of a file, with the rows and columns that MATLAB shows.

    Parameters
    ----------
    path, hdf5
        The file, and whether it is of version 7.3.
    names
        The variables to read, if not all.

    Returns
    -------
    dict
        Arrays of numbers, text or cells, and sparse matrices. A struct's fields are named as in
        ``flow/u``.
    """
    variables = _variables(path, hdf5, names)
    return {name: v[...] if isinstance(v, _Hdf5Array) else v for name, v in variables.items()}


def matlab_names(path: Path, *, hdf5: bool) -> set[str]:
    """The names of a file's variables, without reading them."""
    import h5py
    from scipy.io import whosmat

    if not hdf5:
        return {name for name, *_ in whosmat(path)}
    with HDF5_LOCK, h5py.File(path, "r") as file:
        return set(file)


def open_matlab(path: Path, *, hdf5: bool, axes: Mapping[str, str | None]) -> Store:
    """``axes`` holds the names that the user gave for x, y, z and time."""
    try:
        variables = _variables(path, hdf5, None)
    except Exception as error:  # SciPy's reader raises many kinds on a damaged file
        raise InputError(
            f"{path} cannot be read as a MATLAB file ({error}). It may be truncated or damaged.",
            "flow.path",
        ) from error
    numeric = {
        name.replace("/", "."): array.squeeze()
        for name, array in variables.items()
        if isinstance(array, np.ndarray | _Hdf5Array)
        if array.dtype.kind in "fiub" and 0 not in array.shape
    }
    # A struct's field goes by its own name, unless another has it too.
    uses = Counter(name.rpartition(".")[2] for name in numeric)
    arrays = {
        (short if uses[short := name.rpartition(".")[2]] == 1 else name): array
        for name, array in numeric.items()
    }
    dims = dimensions_by_length({n: array.shape for n, array in arrays.items()}, MATLAB_ORDER, axes)
    named = {
        name: Variable(str(path), name, dims[name], array.shape, array.dtype, array)
        for name, array in arrays.items()
    }
    return Store(str(path), "MATLAB", named)


def _variables(path: Path, hdf5: bool, names: Collection[str] | None) -> dict[str, Any]:
    import h5py
    from scipy.io import loadmat

    if hdf5:
        with HDF5_LOCK, h5py.File(path, "r") as file:
            wanted = [n for n in file if n[0] != "#" and (names is None or n in names)]
            return dict(pair for n in wanted for pair in _hdf5_fields(path.absolute(), file[n]))
    stored = loadmat(path, variable_names=names)
    return dict(pair for n in stored if n[:2] != "__" for pair in _version5_fields(n, stored[n]))


def _version5_fields(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _version5_fields(f"{name}/{field}", value[field].item())
    elif value.dtype == object and value.size == 1 and hasattr(value.item(), "dtype"):
        yield from _version5_fields(name, value.item())
    else:
        yield name, value


def _hdf5_fields(path: Path, item: Any) -> Iterator[tuple[str, Any]]:
    import h5py
    from scipy import sparse

    name = item.name.lstrip("/")
    if "MATLAB_sparse" in item.attrs:
        starts = item["jc"][()].astype(np.int64)
        shape = (int(item.attrs["MATLAB_sparse"]), len(starts) - 1)
        if "data" not in item:
            yield name, sparse.csc_array(shape)
        else:
            parts = (as_complex(item["data"][()]), item["ir"][()].astype(np.int64), starts)
            yield name, sparse.csc_array(parts, shape)
    elif isinstance(item, h5py.Group):
        for field in item.values():
            yield from _hdf5_fields(path, field)
    elif item.attrs.get("MATLAB_empty") or item.shape is None:
        yield name, np.zeros(0)
    else:
        dtype = np.dtype("U") if _is_text(item) else item.dtype
        yield name, _Hdf5Array(path, name, item.shape, dtype)


def _decoded(item: Any, index: Any = ()) -> np.ndarray:
    if not hasattr(item, "dtype") or item.attrs.get("MATLAB_empty"):
        return np.zeros(0)
    values = as_complex(np.asarray(item[index])).T
    if _is_text(item):
        return np.array(["".join(map(chr, values.ravel()))])
    if values.dtype != object:
        return values
    cells = np.empty(values.shape, dtype=object)
    for place, reference in np.ndenumerate(values):
        cells[place] = _decoded(item.file[reference]) if reference else np.zeros(0)
    return cells


def _is_text(item: Any) -> bool:
    return as_text(item.attrs.get("MATLAB_class", "")) == "char"


def as_complex(values: np.ndarray) -> np.ndarray:
    """HDF5's pairs of a real and an imaginary part as numbers. Other arrays stay as they are."""
    if values.dtype.names == ("real", "imag"):
        return np.asarray(values["real"] + 1j * values["imag"])
    return values
