"""Graphs from edge lists and adjacency matrices."""

import csv
from pathlib import Path

import numpy as np
from scipy import sparse

from coherent.core.arrays import Floats, Sparse
from coherent.core.errors import InputError
from coherent.core.notices import note
from coherent.core.wording import counted
from coherent.readers.formats.arrays import is_table, read_arrays
from coherent.readers.formats.tables import read_table
from coherent.readers.formats.text_files import read_text
from coherent.readers.matrices import checked_matrix, is_square

#: The usual headers of an edge list's two columns of vertices.
END_NAMES = {"source", "target", "src", "dst", "from", "to", "u", "v", "i", "j", "node1", "node2"}


def read_graph(path: str | Path, variable: str | None = None) -> tuple[Sparse, np.ndarray]:
    """The adjacency matrix, and the name of each vertex.

    A table of two or three columns is an edge list: two vertices and perhaps a weight. Its
    vertices are numbered in the order of their names.
    """
    if is_table(path) and (edges := _edge_list(Path(path))) is not None:
        return edges
    file = read_arrays(path, "operator.path")
    name = file.choose(variable, "operator.variable", "an adjacency matrix", is_square)
    matrix = checked_matrix(file.named(name, "operator.variable"), file.place(name))
    if not is_square(matrix):
        message = f"{file.place(name)} has the shape {matrix.shape}, but must be square."
        raise InputError(message, "operator.variable")
    return matrix, np.arange(matrix.shape[0])


def _edge_list(path: Path) -> tuple[Sparse, np.ndarray] | None:
    if (pairs := _named_pairs(path)) is not None:
        return _adjacency(path, pairs, np.ones(len(pairs)))
    table = read_table(path)
    columns = list(range(len(table.columns)))
    if len(columns) > 2 and not table.names[0] and table.names[1]:
        del columns[0]  # the row numbers that pandas and R write
    headed = [column for column in columns if table.names[column].lower() in END_NAMES]
    weighed = any(table.names[column].lower() == "weight" for column in columns)
    if len(columns) == 2 and weighed:
        other = next((name for name in table.names if name.lower() not in ("", "weight")), "")
        raise InputError(
            f"{path} has the columns '{other}' and 'weight', but an edge needs two vertices. Add "
            "the column of its other end, as in `source,target,weight`.",
            "operator.path",
        )
    if weighed:
        columns.sort(key=lambda column: table.names[column].lower() == "weight")
    if len(headed) == 2:
        columns = headed + [column for column in columns if column not in headed]
    elif not 2 <= len(columns) <= 3:
        return None
    for column in columns[:2]:
        if "" in table.columns[column]:
            place = table.place(table.columns[column].index(""), column)
            raise InputError(f"{place}: a vertex is missing.", "operator.path")
    ends = np.column_stack([table.columns[column] for column in columns[:2]])
    weights: Floats = np.ones(len(ends))
    named = [column for column in columns[2:] if table.names[column].lower() == "weight"]
    if named or len(columns) == 3:
        column = (named or columns[2:])[0]
        weights = table.numbers(column)
        if np.isnan(weights).all():
            message = f"{table.place(0, column)}: the column is empty. Fill it in, or remove it."
            raise InputError(message, "operator.path")
        if len(bad := np.flatnonzero(~(np.isfinite(weights) & (weights >= 0)))):
            message = f"{table.place(int(bad[0]), column)}: a weight must be zero or more."
            raise InputError(message, "operator.path")
    elif len(columns) > 3:
        note(f"{path} has no column named 'weight', so all edges weigh the same.")
    return _adjacency(path, ends, weights)


def _named_pairs(path: Path) -> np.ndarray | None:
    """The rows of a list of two names each, which has no numbers for `read_table` to go by."""
    lines = [line.strip() for line in read_text(path).split("\n")]
    lines = [line for line in lines if line and line[0] not in "#%"]
    for delimiter in "\t;, ":
        rows = list(csv.reader(lines[:1000], delimiter=delimiter, skipinitialspace=True))
        third = [row[2].strip() if len(row) == 3 else None for row in rows]
        if len(rows) > 1 and third[0] and set(third[1:]) == {""}:
            message = f"{path}: the column '{third[0]}' is empty. Fill it in, or remove it."
            raise InputError(message, "operator.path")
        if len(rows) > 1 and all(len(row) == 2 for row in rows):
            if all(cell.strip().isdecimal() for row in rows[1:] for cell in row):
                return None
            if "weight" in (cell.strip().lower() for cell in rows[0]):
                return None
            rows = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
            for row in rows:
                if len(row) != 2 or not all(row):
                    headed = rows[0][0].strip().lower() in END_NAMES
                    column = row.index("") if len(row) == 2 else 1
                    name = f"'{rows[0][column]}'" if headed else column + 1
                    raise InputError(
                        f"{path}: every line must name two vertices, but "
                        f"'{delimiter.join(row)[:60]}' does not. See the column {name}.",
                        "operator.path",
                    )
            return np.char.strip(rows[rows[0][0].strip().lower() in END_NAMES :])
    return None


def _adjacency(path: Path, ends: np.ndarray, weights: Floats) -> tuple[Sparse, np.ndarray]:
    try:
        numbers = ends.astype(float)
    except ValueError:
        pass
    else:
        if not (np.isfinite(numbers) & (numbers == np.rint(numbers))).all():
            raise InputError(
                f"{path}: the first two columns must name vertices, and hold no fractions.",
                "operator.path",
            )
        if np.abs(numbers).max() < 2**53:
            ends = numbers.astype(np.int64)
    names, places = np.unique(ends, return_inverse=True)
    note(
        f"{counted(len(ends), 'edge(s) joins|join')} {len(names):,} vertices, from {names[0]} to "
        f"{names[-1]}."
    )
    first, second = places.reshape(-1, 2).T
    return sparse.csr_array((weights, (first, second)), shape=(len(names),) * 2), names
