"""Named arrays from NumPy, MATLAB, Matrix Market, HDF5, netCDF and CSV files.

The format is told from a file's first bytes. No pickle is ever loaded.
"""

import gzip
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import io as scipy_io
from scipy import sparse

from coherent.core.errors import InputError, suggest
from coherent.core.hdf5 import HDF5_LOCK
from coherent.readers.formats.matlab import as_complex, read_matlab
from coherent.readers.formats.signatures import Format, format_of, read_head
from coherent.readers.formats.tables import read_numbers

#: The name of the array in a file that holds just one, without a name.
UNNAMED = "array"

_PICKLE = "holds pickled objects, which could run code and are not read. Save plain arrays, or use "
_PICKLE += "scipy.sparse.save_npz for a sparse matrix."


@dataclass(frozen=True, eq=False)
class Arrays:
    """A file's dense and sparse arrays, by name. Names in groups and structs hold a ``/``."""

    path: Path
    arrays: Mapping[str, Any]

    def named(self, name: str, key: str) -> Any:
        """The numeric array that a setting names. The group may be left out, if that is clear."""
        wanted = name if name in self.arrays else name.replace(".", "/").strip("/")
        found = [n for n in self.arrays if n == wanted]
        found = found or [n for n in self.arrays if n.endswith(f"/{wanted}")]
        if len(found) != 1:
            hint = suggest(name, found or self.arrays)
            raise InputError(f"{self.path} has no one variable '{name}'. {hint}", key)
        if not _is_numeric(self.arrays[found[0]]):
            raise InputError(f"{self.path}: '{name}' does not hold numbers.", key)
        return self.arrays[found[0]]

    def choose(self, name: str | None, key: str, what: str, *tests: Callable[[Any], bool]) -> str:
        """``name``, or else that of the one array that passes the first test that any passes."""
        if name is not None:
            return name
        numeric = {n: array for n, array in self.arrays.items() if _is_numeric(array)}
        for test in tests:
            if found := [n for n, array in numeric.items() if test(array)]:
                if len(found) == 1:
                    return found[0]
                raise InputError(
                    f"{self.path} has several variables that could be {what}: "
                    f"{self._list(found)}. Name one.",
                    key,
                )
        contents = self._list(list(self.arrays)) or "nothing"
        raise InputError(f"Nothing in {self.path} could be {what}. It holds {contents}.", key)

    def place(self, name: str) -> str:
        """The file and the variable, for a message."""
        return str(self.path) if name == UNNAMED else f"{self.path}, variable '{name}'"

    def _list(self, names: list[str]) -> str:
        return ", ".join(f"'{name}' {self.arrays[name].shape}" for name in names[:20])


def read_arrays(path: str | Path, key: str | None = None) -> Arrays:
    """All the arrays in a file. MATLAB's have the rows and columns that MATLAB shows."""
    path = Path(path)
    try:
        return Arrays(path, _reader(path)(path))
    except InputError as error:
        raise InputError(str(error), key) from error
    except MemoryError:
        raise InputError(f"{path} holds more than fits in memory.", key) from None
    except Exception as error:  # each library has errors of its own for a damaged file
        reason = _PICKLE if "pickle" in str(error) else f"cannot be read: {error}. Is it complete?"
        raise InputError(f"{path} {reason}", key) from error


def is_table(path: str | Path) -> bool:
    """Whether a file is in none of the binary and Matrix Market formats."""
    return _reader(Path(path)) is _table


def _reader(path: Path) -> Callable[[Path], dict[str, Any]]:
    if not path.is_file():
        raise InputError(f"{path} is not a file.")
    kind = format_of(path, read_head(path))
    if kind is Format.HDF5 and path.suffix.lower().startswith(".nc"):
        return _netcdf
    readers = {
        **dict.fromkeys((Format.NUMPY, Format.ZIP, Format.PICKLE), _numpy),
        **dict.fromkeys((Format.HDF5, Format.MATLAB_HDF5), _hdf5),
        **dict.fromkeys((Format.MATRIX_MARKET, Format.GZIP), _matrix_market),
        Format.NETCDF3: _netcdf,
        Format.MATLAB: _matlab,
    }
    return readers.get(kind, _table)


def _is_numeric(array: Any) -> bool:
    return array.dtype.kind in "biufc" and 0 not in array.shape


def _table(path: Path) -> dict[str, Any]:
    return {UNNAMED: read_numbers(path)}


def _matrix_market(path: Path) -> dict[str, Any]:
    zipped = format_of(path, read_head(path)) is Format.GZIP
    with (gzip.open if zipped else open)(path, "rb") as file:
        matrix = scipy_io.mmread(file)
    return {UNNAMED: sparse.csr_array(matrix) if sparse.issparse(matrix) else matrix}


def _numpy(path: Path) -> dict[str, Any]:
    with path.open("rb") as file:
        loaded = np.load(file, allow_pickle=False)
        if isinstance(loaded, np.ndarray):
            return {UNNAMED: loaded}
        arrays = {name: np.asarray(loaded[name]) for name in loaded.files}
    if {"format", "shape", "data"} <= arrays.keys():
        parts = ("format", "shape", "data", "indices", "indptr", "row", "col", "coords", "offsets")
        arrays = {name: array for name, array in arrays.items() if name not in parts}
        arrays[UNNAMED] = _checked(sparse.load_npz(path))
    return arrays


def _checked(matrix: Any) -> Any:
    """SciPy trusts a compressed matrix's indices, and would crash on bad ones."""
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    return sparse.csr_array(matrix)


def _matlab(path: Path, *, hdf5: bool = False) -> dict[str, Any]:
    variables = read_matlab(path, hdf5=hdf5)
    return {name: _checked(v) if sparse.issparse(v) else v for name, v in variables.items()}


def _hdf5(path: Path) -> dict[str, Any]:
    import h5py

    arrays: dict[str, Any] = {}

    def add(name: str, item: Any) -> None:
        if name.rpartition("/")[0] in arrays:
            return
        if isinstance(item, h5py.Group):
            if (matrix := _sparse_group(item)) is not None:
                arrays[name] = _checked(matrix)
        elif item.shape is not None:
            arrays[name] = as_complex(np.asarray(item[()]))

    with HDF5_LOCK, h5py.File(path, "r") as file:
        if (whole := _sparse_group(file)) is not None:
            return {UNNAMED: _checked(whole)}
        items = (item for item in file.values() if item is not None)
        if not any(item.attrs.keys() & {"MATLAB_class", "MATLAB_sparse"} for item in items):
            file.visititems(add)
            return arrays
    return _matlab(path, hdf5=True)


def _sparse_group(group: Any) -> Any:
    """The matrix in a group as AnnData and its like write them, or None."""
    if not {"data", "indices", "indptr"} <= set(group):
        return None
    size = group["shape"][()] if "shape" in group else group.attrs.get("shape")
    labels = [group.attrs.get(name) for name in ("encoding-type", "format", "h5sparse_format")]
    kind = sparse.csc_array if "csc" in str(labels) else sparse.csr_array
    parts = (group["data"][()], group["indices"][()], group["indptr"][()])
    return kind(parts, None if size is None else tuple(size))


def _netcdf(path: Path) -> dict[str, Any]:
    import xarray as xr

    with HDF5_LOCK, xr.open_dataset(path, decode_times=False, decode_timedelta=False) as dataset:
        return {str(name): variable.values for name, variable in dataset.variables.items()}
