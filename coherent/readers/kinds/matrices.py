"""Transition matrices. They are no flow: a run starts from them at its operator."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from coherent.core.errors import InputError
from coherent.core.notices import Listener, listening
from coherent.core.wording import counted
from coherent.discretisation.transport import Transport
from coherent.readers.formats.arrays import UNNAMED, Arrays, read_arrays
from coherent.readers.kinds.base import axis_units
from coherent.readers.matrices import ROUNDING, is_square, read_transport
from coherent.readers.metadata.findings import Option
from coherent.readers.store.names import AXIS_NAMES, simple_name

# A larger netCDF file is not read whole just to see what else it might be.
_LARGEST_NETCDF = 2**28
_MATRIX_NAME = re.compile(r"[pt](_\w+|\d*)|\w*(matrix|transition|transfer|ulam|markov|counts)\w*")


@dataclass(frozen=True, eq=False)
class MatrixDescription:
    """As a `Description`, for the keys of the operator type ``transition_matrix``."""

    options: Mapping[str, Option]
    needs: Mapping[str, str]
    lines: Sequence[tuple[str, str]]


class _Said(Listener):
    def __init__(self) -> None:
        self.lines: list[tuple[str, str]] = []

    def warn(self, message: str) -> None:
        self.lines.append(("warning", message))

    def note(self, message: str) -> None:
        self.lines.append(("assumed", message))


def arrays_in(path: Path) -> Arrays | None:
    """A file's arrays, if it has any and they are worth reading."""
    if not path.is_file() or (path.suffix[:3] == ".nc" and path.stat().st_size > _LARGEST_NETCDF):
        return None
    try:
        return read_arrays(path)
    except InputError:
        return None


def matrix_names(file: Arrays) -> list[str]:
    """The arrays that look like transition matrices, and not like square fields on a grid."""
    short = {name: simple_name(name.rpartition("/")[2]) for name in file.arrays}
    on_a_grid = not set(short.values()).isdisjoint(AXIS_NAMES["x"])
    found = []
    for name, array in file.arrays.items():
        if sparse.issparse(array):
            found.append(name)
        elif is_square(array) and array.dtype.kind in "fiu":
            sums = (array.sum(axis=axis) for axis in (0, 1))
            stochastic = any(np.median(np.abs(own - 1)) < ROUNDING for own in sums)
            named = name == UNNAMED or _MATRIX_NAME.fullmatch(short[name])
            likely = (named or np.mean(array == 0) > 0.5) and len(array) > 4 and not on_a_grid
            if (stochastic or likely) and np.mean(array < 0) < 0.1:
                found.append(name)
    return found


def holds_matrix(path: Path) -> bool:
    file = arrays_in(path)
    return file is not None and bool(matrix_names(file))


def describe_matrices(paths: Sequence[Path], **keys: Any) -> MatrixDescription:
    """Open a transition matrix, or one for each step, and say how it was understood.

    Parameters
    ----------
    paths
        The files.
    **keys
        Those of `read_transport`.

    Returns
    -------
    MatrixDescription
    """
    options, needs, heard = {}, {}, _Said()
    file = read_arrays(paths[0], "operator.path")
    names = matrix_names(file)
    if not keys.get("variable") and len(names) == 1 and names[0] != UNNAMED:
        keys["variable"] = names[0]
        options["variable"] = Option(names[0], "the one transition matrix in the file")
    try:
        with listening(heard):
            transport = read_transport(paths[0], **keys)
    except InputError as error:
        if error.key != "operator.orientation":
            raise
        needs["orientation"] = str(error)
        keys["orientation"] = "rows"
        with listening(heard):
            transport = read_transport(paths[0], **keys)
    more = f" and {len(paths) - 1} more" * (len(paths) > 1)
    lines = [("files", f"{paths[0]}{more} (a transition matrix{' each' * bool(more)})")]
    if keys.get("variable"):
        lines.append(("variables", f"matrix = {keys['variable']}"))
    if more:
        reason = "one matrix for each step, in the order of the files' names"
        options["construction"] = Option("oseledets", reason)
    lines += [*_lines(transport, oriented=not needs), *heard.lines]
    lines += [("needed", f"operator.{key}: {message}") for key, message in needs.items()]
    return MatrixDescription(options, needs, lines)


def _lines(transport: Transport, oriented: bool) -> list[tuple[str, str]]:
    matrix, boxes = transport.matrix, transport.boxes
    lines = [("states", f"{matrix.shape[0]:,}, with {counted(matrix.nnz, 'transition(s)')}")]
    if oriented:
        lost = 1 - np.average(matrix.sum(axis=1), weights=transport.mass)
        lines.append(("mass", f"{lost:.2%} is lost in a step" if lost > 1e-6 else "none is lost"))
    if boxes is None:
        unknown = "the file does not say where the states are: set operator.grid to get maps"
        return [*lines, ("axes", unknown)]
    units = axis_units(transport.scene)
    for name, edges, unit in zip(boxes.geometry.axes, boxes.edges, units, strict=True):
        span = f"{edges[0]:.6g} to {edges[-1]:.6g}{unit}"
        lines.append(("axes", f"{name} from {span}, {counted(len(edges) - 1, 'box(es)')}"))
    return lines
