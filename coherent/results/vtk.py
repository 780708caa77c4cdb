"""A result as VTK's XML files, for ParaView."""

import base64
import os
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import numpy as np

from coherent.core.arrays import Floats, Ints
from coherent.core.errors import InputError
from coherent.discretisation.nodes import Frame
from coherent.geometry.mesh import Mesh
from coherent.results.result import StoredRun

#: VTK's vertex, line, triangle and tetrahedron, by their number of corners.
_CELL_TYPES = {1: 1, 2: 3, 3: 5, 4: 10}
_NUMBER_TYPES = {"f": "Float", "i": "Int", "u": "UInt"}

#: A time, the points and cells at that time, and named values on the points.
_Step = tuple[float, Mesh, Mapping[str, np.ndarray]]


def write_vtk(result: StoredRun, folder: str | os.PathLike[str]) -> list[Path]:
    """Write the series that the run has into ``folder``, and return the files to open.

    ``mesh.pvd`` has the first and last mesh, of tracers or of the centres of boxes, with the
    labels and all vectors. ``tracers.pvd`` has the labelled points at every stored time.
    """
    if result.scene.geometry.dim > 3:
        raise InputError("VTK files hold at most three dimensions.")
    series = {"mesh": _meshes(result), "tracers": _tracers(result)}
    written = [_write_series(Path(folder) / f"{name}.pvd", steps) for name, steps in series.items()]
    return [path for path in written if path]


def _meshes(result: StoredRun) -> Iterator[_Step]:
    for frame in result.nodes.frames if result.nodes else ():
        yield frame.time, frame.mesh, _fields(result, frame)


def _fields(result: StoredRun, frame: Frame) -> dict[str, np.ndarray]:
    fields: dict[str, np.ndarray] = {}

    def add(name: str, vectors: Floats) -> None:
        digits = len(str(vectors.shape[1]))  # ParaView lists them in the order of their names
        for number, vector in enumerate(vectors.T.astype(np.float32), start=1):
            fields[f"{name}_{number:0{digits}}"] = vector

    if sets := result.sets:
        labels = sets.labels if frame.carry is None else sets.final_labels
        if labels is not None:
            fields["label"] = labels.astype(np.int32)
    if features := result.features:
        fields["superposition"] = frame.values(features.superposition).astype(np.float32)
        add("sparse_vector", frame.values(features.vectors))
    if spectrum := result.spectrum:
        right = None if frame.carry is None else spectrum.final_vectors
        add("eigenvector", frame.values(spectrum.vectors) if right is None else right)
    return fields


def _tracers(result: StoredRun) -> Iterator[_Step]:
    tracers = result.trajectories
    if tracers is None or (result.nodes and len(tracers.times) < 2):
        return
    fields = {"label": result.sets.labels.astype(np.int32)} if result.sets else {}
    fields["status"] = tracers.status.astype(np.int32)
    for time, points in zip(tracers.times, tracers.positions, strict=True):
        present = np.flatnonzero(np.isfinite(points).all(axis=1))
        yield float(time), Mesh(tracers.scene.geometry, points, present[:, None]), fields


def _write_series(path: Path, steps: Iterator[_Step]) -> Path | None:
    root = Element("VTKFile", type="Collection", version="1.0")
    collection = SubElement(root, "Collection")
    for index, (time, mesh, fields) in enumerate(steps):
        name = f"{path.stem}-{index:03}.vtu"
        _save(_grid(mesh, fields), path.with_name(name))
        SubElement(collection, "DataSet", timestep=repr(time), file=name)
    if len(collection) == 0:
        return None
    _save(root, path)
    return path


def _whole_cells(mesh: Mesh) -> tuple[Floats, Ints, Ints]:
    """Points, the cells on them, and the mesh point that each is a copy of.

    A cell that crosses a seam sticks out beyond it, on periodic copies of its corners. Cells
    share these copies, so that isosurfaces stay in one piece.
    """
    geometry, count = mesh.geometry, len(mesh.points)
    corners = mesh.points[mesh.cells]
    whole = geometry.unwrap(corners, corners[:, :1])
    middles = whole.mean(axis=1, keepdims=True)
    periods = geometry.periods
    turns = np.rint((whole - middles + geometry.wrap(middles) - corners) / periods).astype(np.int64)
    names = mesh.cells + count * ((turns + 1) @ 3 ** np.arange(geometry.dim))
    distinct, first, cells = np.unique(names, return_index=True, return_inverse=True)
    source = distinct % count
    shifts = turns.reshape(-1, geometry.dim)[first] * np.where(np.isfinite(periods), periods, 0.0)
    return mesh.points[source] + shifts, cells.reshape(mesh.cells.shape), source


def _grid(mesh: Mesh, fields: Mapping[str, np.ndarray]) -> Element:
    points, cells, source = _whole_cells(mesh)
    count, corners = cells.shape
    root = Element(
        "VTKFile",
        type="UnstructuredGrid",
        version="1.0",
        byte_order="LittleEndian",
        header_type="UInt64",
        compressor="vtkZLibDataCompressor",
    )
    sizes = {"NumberOfPoints": str(len(points)), "NumberOfCells": str(count)}
    piece = SubElement(SubElement(root, "UnstructuredGrid"), "Piece", sizes)
    values = SubElement(piece, "PointData", Scalars=next(iter(fields)))
    for name, field in fields.items():
        _array(values, name, field[source])
    _array(values, "node", source.astype(np.int32))
    _array(
        SubElement(piece, "Points"), "points", np.pad(points, [(0, 0), (0, 3 - points.shape[1])])
    )
    topology = SubElement(piece, "Cells")
    _array(topology, "connectivity", cells.astype(np.int32).ravel())
    _array(topology, "offsets", corners * np.arange(1, count + 1, dtype=np.int32))
    _array(topology, "types", np.full(count, _CELL_TYPES[corners], np.uint8))
    return root


def _array(parent: Element, name: str, values: np.ndarray) -> None:
    kind = f"{_NUMBER_TYPES[values.dtype.kind]}{8 * values.itemsize}"
    element = SubElement(parent, "DataArray", type=kind, Name=name, format="binary")
    if values.ndim == 2:
        element.set("NumberOfComponents", str(values.shape[1]))
    raw = values.astype(values.dtype.newbyteorder("<")).tobytes()
    packed = zlib.compress(raw, 1)
    # One block: the number of blocks, the size of a full one and of the last, and its packed size.
    header = np.array([1, len(raw), len(raw), len(packed)], "<u8").tobytes()
    element.text = (base64.b64encode(header) + base64.b64encode(packed)).decode()


def _save(root: Element, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    indent(root, " ")
    ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)
