"""A user's domain: a polygon to be meshed, or a finished mesh."""

import io
from contextlib import redirect_stderr, redirect_stdout
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from coherent.core.arrays import Floats, Ints
from coherent.core.errors import InputError
from coherent.core.notices import note
from coherent.geometry.mesh import Mesh
from coherent.geometry.polygons import mesh_polygon
from coherent.geometry.spaces import Box, Geometry, Sphere
from coherent.readers.formats.arrays import Arrays, read_arrays
from coherent.readers.formats.tables import read_table
from coherent.readers.formats.text_files import read_text

_KEY = "operator.path"
_OUTLINES = (".geojson", ".json", ".wkt", ".csv", ".tsv", ".txt")
_ARRAYS = (".npz", ".mat", ".h5", ".hdf5", ".nc")
_POINTS = ("points", "vertices", "nodes", "p")
_CELLS = (
    "cells",
    "triangles",
    "tetrahedra",
    "simplices",
    "faces",
    "elements",
    "connectivitylist",
    "t",
)


def read_domain(path: str | Path, *, nodes: int = 10_000, sphere: bool | None = None) -> Mesh:
    """The mesh in a file, or a mesh of about ``nodes`` points of the polygon in it.

    Polygons come from GeoJSON, WKT, or a table of corners in order, whose rings are parted by a
    row of NaN or numbered in a column ``ring``. Meshes come from the arrays ``points`` and
    ``cells`` in a NumPy, MATLAB, HDF5 or netCDF file, or from any file that meshio reads.

    ``sphere`` says whether the coordinates are longitude and latitude. By default they are in
    GeoJSON, and in a table whose header says so.
    """
    path = Path(path)
    if path.suffix.lower() in _OUTLINES:
        polygon, geographic = _outline(path)
        corners = shapely.get_coordinates(polygon)
        geometry = _geometry(path, corners, geographic if sphere is None else sphere)
        try:
            return mesh_polygon(geometry, polygon, nodes)
        except InputError as error:
            raise InputError(f"{path}: {error}", _KEY) from error

    points, cells = _from_arrays(path) if path.suffix.lower() in _ARRAYS else _from_meshio(path)
    if not cells.size or cells.min() < 0 or cells.max() >= len(points):
        raise InputError(f"{path}: the cells must number points 0 to {len(points) - 1}.", _KEY)
    if not np.isfinite(points[cells]).all():
        raise InputError(f"{path}: a cell has a corner whose coordinates are missing.", _KEY)
    if points.shape[1] == 3 == cells.shape[1] and np.ptp(points[cells, 2]) == 0:
        points = points[:, :2]
    geometry = _geometry(path, points, bool(sphere))
    return Mesh(geometry, geometry.wrap(points), cells.astype(np.int32))


def _geometry(path: Path, points: Floats, sphere: bool) -> Geometry:
    if not sphere:
        return Box((None,) * points.shape[1])
    if points.shape[1] != 2 or (np.abs(points) > (720, 90)).any():
        raise InputError(
            f"The coordinates in {path} are not longitude and latitude. Set operator.sphere to "
            "false.",
            "operator.sphere",
        )
    return Sphere().centred_on(points)


def _outline(path: Path) -> tuple[Any, bool]:
    """The polygon, and whether the file says that it is in longitude and latitude."""
    suffix = path.suffix.lower()
    if suffix not in (".geojson", ".json", ".wkt"):
        return _from_table(path)
    text = read_text(path)
    try:
        shape = shapely.from_wkt(text) if suffix == ".wkt" else shapely.from_geojson(text)
    except shapely.errors.ShapelyError as error:
        raise InputError(f"{path} cannot be read: {error}", _KEY) from error
    parts = shapely.get_parts(shapely.get_parts(shapely.force_2d(shape)))
    polygons = _checked(path, [part for part in parts if isinstance(part, shapely.Polygon)])
    return shapely.union_all(polygons), suffix != ".wkt"


def _from_table(path: Path) -> tuple[Any, bool]:
    table = read_table(path)
    names = [name.lower() for name in table.names]
    for pair in (("lon", "lat"), ("longitude", "latitude"), ("x", "y")):
        if set(pair) <= set(names):
            columns, geographic = [names.index(name) for name in pair], "x" not in pair
            break
    else:
        columns, geographic = [0, 1], False
        if len(names) != 2:
            raise InputError(f"{path} needs the columns x and y, or lon and lat.", _KEY)
    corners = np.column_stack([table.numbers(column) for column in columns])
    present = np.asarray(np.isfinite(corners).all(axis=1))
    labels = np.array(table.columns[names.index("ring")] if "ring" in names else present)
    runs = np.split(np.arange(len(corners)), np.flatnonzero(labels[1:] != labels[:-1]) + 1)
    rings = [corners[run[present[run]]] for run in runs if present[run].any()]
    if any(len(ring) < 3 for ring in rings):
        raise InputError(f"{path} has a ring of fewer than three corners.", _KEY)
    polygons = _checked(path, [shapely.Polygon(ring) for ring in rings])
    return reduce(shapely.symmetric_difference, polygons), geographic  # a ring inside is a hole


def _checked(path: Path, polygons: list[Any]) -> list[Any]:
    if not polygons:
        raise InputError(f"{path} holds no polygon.", _KEY)
    for polygon in polygons:
        if not polygon.is_valid:
            raise InputError(
                f"{path} does not hold a valid polygon: {shapely.is_valid_reason(polygon)}. List "
                "the corners in order round the outline.",
                _KEY,
            )
    return polygons


def _from_arrays(path: Path) -> tuple[Floats, Ints]:
    arrays = read_arrays(path, _KEY)
    points, cells = _table_of(arrays, _POINTS, (2, 3)), _table_of(arrays, _CELLS, (3, 4))
    if (cells != np.rint(cells)).any():
        raise InputError(f"{path}: the cells must be whole numbers of points.", _KEY)
    if cells.shape[1] > points.shape[1] + 1:
        if path.suffix.lower() != ".mat" or len(np.unique(cells[:, 3])) > len(cells) / 2:
            raise InputError(f"{path} has cells with four corners. Give triangles.", _KEY)
        cells = cells[:, :3]  # MATLAB's PDE toolbox adds the number of the subdomain
    if cells.min() >= 1 and (cells.max() == len(points) or path.suffix.lower() == ".mat"):
        note(f"The cells in {path.name} count points from 1.")
        cells = cells - 1
    return points, cells.astype(np.int64)


def _table_of(arrays: Arrays, names: tuple[str, ...], widths: tuple[int, ...]) -> Floats:
    """The array with one of these names, turned so that it has one of these widths."""
    known = {name.rpartition("/")[2].lower(): name for name in arrays.arrays}
    for name in names:
        if name in known:
            array = np.asarray(arrays.named(known[name], _KEY), dtype=float)
            for turned in (array, array.T):
                if turned.ndim == 2 and len(turned) and turned.shape[1] in widths:
                    return turned
            raise InputError(
                f"{arrays.place(known[name])} has shape {array.shape}, and needs "
                f"{widths[0]} or {widths[1]} columns.",
                _KEY,
            )
    held = ", ".join(arrays.arrays) or "nothing"
    raise InputError(f"{arrays.path} has no array named '{names[0]}'. It holds {held}.", _KEY)


def _from_meshio(path: Path) -> tuple[Floats, Ints]:
    try:
        import meshio
    except ImportError:
        raise InputError(
            f"{path} is none of {', '.join(_OUTLINES + _ARRAYS)}. For Gmsh, VTK, OBJ, PLY, STL "
            "and other meshes, install meshio.",
            _KEY,
        ) from None
    try:
        # meshio prints its validation_messages, and exits on a file that it cannot read.
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
            mesh = meshio.read(path)
    except (Exception, SystemExit) as error:
        message = f"{path} cannot be read as a mesh. Is it complete, and its extension right?"
        raise InputError(message, _KEY) from error
    highest = max((block.dim for block in mesh.cells), default=0)
    blocks = [block for block in mesh.cells if block.dim == highest]
    kinds = {block.type for block in blocks}
    if not kinds or not kinds <= {"triangle", "triangle6", "tetra", "tetra10"}:
        held = ", ".join(sorted(kinds)) or "no"
        raise InputError(f"{path} has {held} cells. Give triangles or tetrahedra only.", _KEY)
    cells = np.vstack([block.data[:, : highest + 1] for block in blocks])
    return np.asarray(mesh.points, dtype=float), cells.astype(np.int64)
