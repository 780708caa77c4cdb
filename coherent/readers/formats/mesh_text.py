"""Meshes in text files: FESOM's nod2d.out and elem2d.out, ADCIRC's fort.14, SCHISM's hgrid.gr3."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from coherent.core.arrays import Floats
from coherent.core.errors import InputError
from coherent.readers.formats.text_files import read_text
from coherent.readers.store.variables import Store, Variable, in_memory

_NODES, _ELEMENTS = "nod2d.out", "elem2d.out"
_GRID_SUFFIXES = (".14", ".gr3", ".ll", ".grd")
_COMMENT = re.compile(r"[!=#].*")
_PLAIN = str.maketrans("dD,", "ee ")


def is_text_mesh(path: Path) -> bool:
    if path.is_dir():
        return (path / _NODES).is_file()
    return path.name.lower() in (_NODES, _ELEMENTS) or path.suffix.lower() in _GRID_SUFFIXES


def open_text_mesh(path: Path) -> Store:
    """The variables that a netCDF file would have for it. A folder gives FESOM's two files."""
    variables: list[Variable] = []
    for file in [path / _NODES, path / _ELEMENTS] if path.is_dir() else [path]:
        readers = {_NODES: _fesom_nodes, _ELEMENTS: _fesom_elements}
        variables += readers.get(file.name.lower(), _grid_file)(_Lines(file))
    return Store(str(path), "text", {variable.name: variable for variable in variables})


class _Lines:
    """Takes the lines of a file in turn, passing over blank ones."""

    def __init__(self, path: Path) -> None:
        self.origin, self.number = str(path), 0
        self.lines = read_text(path).split("\n")

    def skip_title(self) -> None:
        self.number = 1

    @property
    def finished(self) -> bool:
        return not any(line.strip() for line in self.lines[self.number :])

    def fault(self, what: str) -> InputError:
        return InputError(f"{self.origin}, line {self.number}: {what}.", "flow.mesh")

    def rows(self, count: int, least: int, what: str) -> Iterator[list[float]]:
        """The numbers at the start of each of so many lines: at least ``least``."""
        while count:
            if self.number >= len(self.lines):
                raise self.fault(f"the file is truncated: it ends where {what} should follow")
            line = self.lines[self.number]
            self.number += 1
            if not line.strip():
                continue
            row = []
            for word in _COMMENT.sub("", line).translate(_PLAIN).split():
                try:
                    row.append(float(word))
                except ValueError:
                    break
            if len(row) < least or not np.isfinite(sum(row)):
                raise self.fault(f"expected {what}, and found {line.strip()[:60]!r}")
            yield row
            count -= 1

    def counts(self, how_many: int, what: str) -> list[int]:
        row = next(self.rows(1, how_many, what))[:how_many]
        if any(number < 0 or number % 1 for number in row):
            raise self.fault(f"expected {what}, as whole numbers")
        return [int(number) for number in row]

    def nodes(self, count: int) -> Floats:
        nodes = []
        for number, row in enumerate(self.rows(count, 3, "a node's number, x and y"), 1):
            if row[0] != number or len(row) > 4:
                raise self.fault(f"expected node {number}, with its x, y and one more number")
            nodes.append(row[1:3])
        return np.reshape(nodes, (-1, 2))

    def check_finished(self, count: int) -> None:
        if not self.finished:
            raise self.fault(f"more lines follow the {count:,} that the first line announces")


def _coordinates(origin: str, names: Sequence[str], nodes: Floats) -> list[Variable]:
    return [in_memory(origin, n, ("node",), v) for n, v in zip(names, nodes.T, strict=True)]


def _table(origin: str, rows: Floats) -> Variable:
    return in_memory(origin, "elements", ("face", "corner"), rows, start_index=1)


def _fesom_nodes(lines: _Lines) -> list[Variable]:
    (count,) = lines.counts(1, "the number of nodes")
    nodes = lines.nodes(count)
    lines.check_finished(count)
    return _coordinates(lines.origin, ("lon", "lat"), nodes)


def _fesom_elements(lines: _Lines) -> list[Variable]:
    (count,) = lines.counts(1, "the number of elements")
    rows = [[*row, np.nan][:4] for row in lines.rows(count, 3, "the three nodes of an element")]
    lines.check_finished(count)
    return [_table(lines.origin, np.reshape(rows, (-1, 4)))]


def _grid_file(lines: _Lines) -> list[Variable]:
    lines.skip_title()
    faces, count = lines.counts(2, "the numbers of elements and of nodes")
    nodes, rows = lines.nodes(count), []
    for row in lines.rows(faces, 5, "an element's number, its count of nodes, and the nodes"):
        if row[1] not in (3, 4) or len(row) < 2 + row[1]:
            raise lines.fault("expected an element of three or four nodes")
        rows.append([*row[2 : 2 + int(row[1])], np.nan][:4])
    names = ("lon", "lat") if lines.origin.lower().endswith(".ll") else ("x", "y")
    variables = [
        *_coordinates(lines.origin, names, nodes),
        _table(lines.origin, np.reshape(rows, (-1, 4))),
    ]
    if not lines.finished:
        opened = [node for _, stretch in _boundaries(lines, "open") for node in stretch]
        variables.append(in_memory(lines.origin, "open_boundary_nodes", ("open_node",), opened))
    if not lines.finished and (others := list(_boundaries(lines, "land"))):
        # These go by the names that ADCIRC's netCDF files give them. Some types are rivers.
        listed = [node for _, stretch in others for node in stretch]
        variables += [
            in_memory(lines.origin, "ibtype", ("nbou",), [kind for kind, _ in others]),
            in_memory(lines.origin, "nvell", ("nbou",), [len(stretch) for _, stretch in others]),
            in_memory(lines.origin, "nbvv", ("nvel",), listed),
        ]
    return variables


def _boundaries(lines: _Lines, kind: str) -> Iterator[tuple[float, list[float]]]:
    """The type and the nodes of each boundary in a list of them. The type may be left out."""
    (count,) = lines.counts(1, f"the number of {kind} boundaries")
    if count or not lines.finished:
        lines.counts(1, f"the number of nodes on {kind} boundaries")
    for _ in range(count):
        length, *rest = next(lines.rows(1, 1, f"the number of nodes on one {kind} boundary"))
        if length < 0 or length % 1:
            raise lines.fault(f"expected the number of nodes on one {kind} boundary")
        nodes = [row[0] for row in lines.rows(int(length), 1, f"a node of the {kind} boundary")]
        yield (rest or [0])[0], nodes
