"""Open any supported file as a `Store`. The format is told from the contents, not the name."""

import glob
import os
import re
from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, Union

from coherent.core.errors import InputError
from coherent.core.notices import progress
from coherent.core.wording import counted
from coherent.readers.formats.columns import table_store
from coherent.readers.formats.datasets import tree_stores
from coherent.readers.formats.grib import open_grib
from coherent.readers.formats.matlab import open_matlab
from coherent.readers.formats.mesh_text import is_text_mesh, open_text_mesh
from coherent.readers.formats.netcdf import open_netcdf
from coherent.readers.formats.signatures import Format, format_of, read_head
from coherent.readers.formats.tables import read_table
from coherent.readers.formats.text_files import is_binary
from coherent.readers.formats.vectors.files import open_pivlab, open_text_vectors
from coherent.readers.store.variables import Store, as_text, in_memory

if TYPE_CHECKING:
    import xarray

#: A path, a pattern with ``*``, a list of these, or an xarray Dataset.
Source: TypeAlias = Union[str, Path, Sequence[str | Path], "xarray.Dataset"]

_UNSUPPORTED = {
    Format.ZIP: "a zip archive or a workbook. Unpack it, or save the sheet as CSV",
    Format.GZIP: "compressed with gzip. Unpack it",
    Format.BZIP2: "compressed with bzip2. Unpack it",
    Format.HDF4: "an HDF4 file. Convert it to netCDF",
    Format.NUMPY: "a bare NumPy array, which has no axes or times. Save it as netCDF",
    Format.TECPLOT_BINARY: "a binary Tecplot file. Save it as Tecplot ASCII",
    Format.GIT_LFS: "a Git LFS pointer, not the data. Fetch it with `git lfs pull`",
}
# Binary formats that are told by their suffixes, and what can convert each of them to netCDF.
_CONVERTERS = {
    (".slf", ".ser", ".srf", ".sel"): "Selafin, as the package xarray-selafin",
    (".dfsu", ".dfs2", ".dfs3"): "MIKE's files, as the package mikeio",
    (".data",): "MITgcm's files, as the package xmitgcm",
    (".vtk", ".vtu", ".vts"): "VTK, as the package meshio",
}
# In a folder with no netCDF or Zarr, the files with the first of these that occurs are read.
_OTHER_SUFFIXES = (
    *(".grib", ".grib2", ".grb", ".grb2", ".h5", ".hdf5"),
    *(".vec", ".dat", ".txt", ".csv", ".mat"),
)


def open_stores(source: Source, **axes: str | None) -> list[Store]:
    """The metadata of each file. ``axes`` are any names that the user gave for x, y, z and time."""
    if hasattr(source, "data_vars"):
        return tree_stores(source, "the Dataset", "xarray")
    if not isinstance(source, str | os.PathLike | Sequence):
        raise InputError(f"Give paths or an xarray Dataset, not a {type(source).__name__}.", "flow")
    names: Any = [source] if isinstance(source, str | os.PathLike) else source
    paths = list(dict.fromkeys(path for name in names for path in _expand(Path(name))))
    if not paths:
        raise InputError("Name at least one file.", "flow.path")
    stores: list[Store] = []
    for done, path in enumerate(paths, 1):
        stores += _open(path, stores[-1] if stores else None, axes)
        if len(paths) > 200:
            progress("Reading metadata", done, len(paths))
    return stores


def summarise(stores: Sequence[Store]) -> str:
    """The files in a few words, for messages."""
    others = len({store.origin for store in stores}) - 1
    return stores[0].origin + (f" and {counted(others, 'more file(s)')}" if others else "")


def _expand(path: Path) -> list[Path]:
    path = path.expanduser()
    if path.is_dir() and not _is_zarr(path):
        found = sorted(p for p in path.iterdir() if p.suffix in (".nc", ".nc4", ".zarr"))
        for suffix in _OTHER_SUFFIXES:
            found = found or sorted(p for p in path.glob("[!.]*") if p.suffix.lower() == suffix)
        if not found:
            message = f"The folder {path} holds no files of a known kind. Name the files to read."
            raise InputError(message, "flow.path")
        return found
    if path.exists():
        return [path]
    matches = sorted(map(Path, glob.glob(str(path), recursive=True)))  # noqa: PTH207
    if not matches:
        raise InputError(f"No file matches {path}.", "flow.path")
    return matches


def _is_zarr(path: Path) -> bool:
    return any((path / name).exists() for name in (".zgroup", ".zmetadata", "zarr.json"))


def _open(path: Path, previous: Store | None, axes: Mapping[str, str | None]) -> list[Store]:
    if path.is_dir():
        return _open_zarr(path)
    try:
        head = read_head(path)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.", "flow.path") from error
    match kind := format_of(path, head):
        case Format.NETCDF3 | Format.HDF5:
            return open_netcdf(path, previous, axes)
        case Format.MATLAB | Format.MATLAB_HDF5:
            hdf5 = kind is Format.MATLAB_HDF5
            return [open_pivlab(path, hdf5=hdf5) or open_matlab(path, hdf5=hdf5, axes=axes)]
        case Format.PARQUET:
            return [_open_parquet(path)]
        case Format.GRIB:
            _require("cfgrib", "grib", path)
            return open_grib(path)
    _refuse_impostor(path, head)
    if is_text_mesh(path):
        return [open_text_mesh(path)]
    return [open_text_vectors(path, previous) or table_store(read_table(path))]


def _refuse_impostor(path: Path, head: bytes) -> None:
    what = _UNSUPPORTED.get(format_of(path, head))
    if not head:
        what = "empty. Download or copy it again"
    elif head.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
        title = re.search(rb"<title>([^<]{1,80})", head, re.IGNORECASE)
        saying = f" ({as_text(title[1])!r})" if title else ""
        what = f"an HTML or XML page{saying}, not data. The download failed: fetch it again"
    elif not what and path.suffix.lower() in (".nc", ".nc4", ".cdf", ".h5", ".mat", ".parquet"):
        what = f"not what its name says: it begins {head[:40]!r}. Download or copy it again"
    elif not what and path.suffix.lower() in (".vc7", ".im7", ".vec") and b"\0\0\0\0" in head:
        what = "in DaVis' own format. Export the vectors as text or as Tecplot ASCII"
    elif not what and is_binary(head):
        what = _unknown_binary(path, head)
    if what:
        raise InputError(f"{path} is {what}.", "flow.path")


def _unknown_binary(path: Path, head: bytes) -> str:
    suffix = ".slf" if re.search(rb"SE[RL]A[FP]", head[76:84]) else path.suffix.lower()
    tools = (f"{tool} does" for suffixes, tool in _CONVERTERS.items() if suffix in suffixes)
    return (
        "a binary file in a format that is not read. Convert it to netCDF, or to a CSV table, with "
        f"the program that wrote it or another that reads {next(tools, 'its format')}"
    )


def _require(package: str, extra: str, path: Path) -> None:
    if find_spec(package) is None:
        raise InputError(
            f"Reading {path} needs the {package} package: pip install {package}. "
            f"The extra `{extra}` brings it too.",
            "flow.path",
        )


def _open_zarr(path: Path) -> list[Store]:
    _require("zarr", "zarr", path)
    import xarray

    consolidated = (path / ".zmetadata").exists()
    try:
        tree = xarray.open_datatree(
            path.absolute(), engine="zarr", decode_cf=False, cache=False, consolidated=consolidated
        )
    except Exception as error:  # Zarr's versions and codecs raise many kinds
        raise InputError(f"{path} cannot be read as Zarr: {error}", "flow.path") from error
    return tree_stores(tree, str(path), "Zarr")


def _open_parquet(path: Path) -> Store:
    _require("pyarrow", "parquet", path)
    import pyarrow
    import pyarrow.parquet

    def decoded(metadata: Mapping[bytes, bytes] | None) -> dict[str, Any]:
        return {as_text(key).lower(): as_text(value) for key, value in (metadata or {}).items()}

    try:
        table = pyarrow.parquet.read_table(path)
    except (OSError, pyarrow.ArrowException) as error:
        message = f"{path} cannot be read as Parquet ({error}). It may be truncated."
        raise InputError(message, "flow.path") from error
    variables = {
        field.name: in_memory(
            str(path), field.name, ("row",), column.to_numpy(), **decoded(field.metadata)
        )
        for field, column in zip(table.schema, table.columns, strict=True)
    }
    return Store(str(path), "Parquet", variables, decoded(table.schema.metadata))
