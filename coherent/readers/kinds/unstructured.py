"""Velocities on an unstructured mesh."""

from collections.abc import Iterator, Sequence

import numpy as np

from coherent.core.wording import counted
from coherent.flows.unstructured.flow import UnstructuredFlow
from coherent.readers.kinds.base import Kind, Reading, axis_units
from coherent.readers.kinds.gridded import open_regardless, time_lines
from coherent.readers.series.values import typical_magnitude
from coherent.readers.store.variables import Store
from coherent.readers.unstructured.keys import MeshKeys
from coherent.readers.unstructured.reader import unstructured_of
from coherent.readers.unstructured.recognition import is_on_mesh
from coherent.readers.unstructured.series import MeshSeries

_SHAPES = {3: "triangle(s)", 4: "quadrilateral(s)", 5: "pentagon(s)", 6: "hexagon(s)"}


def _read(stores: Sequence[Store], keys: MeshKeys) -> Reading:
    needs: dict[str, str] = {}
    series = open_regardless(unstructured_of, stores, keys, needs)
    velocity = series.decode(len(series.times) - 1, ahead=False)[0]
    speed = typical_magnitude(np.hypot(*velocity.T))
    lines = [*_mesh_lines(series), *time_lines(series)]
    return Reading(UnstructuredFlow(series), series.findings, speed, lines, needs)


def _mesh_lines(series: MeshSeries) -> Iterator[tuple[str, str]]:
    faces, geometry = series.faces, series.scene.geometry
    shapes = [
        counted(count, _SHAPES.get(sides, f"face(s) of {sides} sides"))
        for sides, count in enumerate(np.bincount(faces.counts).tolist())
        if count
    ]
    least, usual, most = np.percentile(faces.sizes, [0, 50, 100])
    yield "grid", f"an unstructured mesh of {faces.used.sum():,} nodes, {', '.join(shapes)}"
    span = f"{least:.3g} to {most:.3g} {geometry.length_unit}".rstrip()
    yield "grid", f"the nodes are {span} apart, with a median of {usual:.3g}"
    units = axis_units(series.scene)
    for name, (lower, upper), unit in zip(geometry.axes, faces.bounds, units, strict=True):
        yield "axes", f"{name} from {lower:.6g} to {upper:.6g}{unit}"


UNSTRUCTURED = Kind("unstructured", MeshKeys, is_on_mesh, _read)
