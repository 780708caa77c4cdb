"""A table in a text file, as a `Store` with a variable for each column."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from coherent.readers.formats.tables import Table
from coherent.readers.store.variables import Store, Variable

_NAME_AND_UNIT = re.compile(r"(.+?)\s*[(\[](.*)[)\]]")


@dataclass(frozen=True)
class CsvColumn:
    """A column of a CSV file. It is parsed only if it is used, so others may hold anything."""

    table: Table
    index: int

    @property
    def cells(self) -> Sequence[str]:
        return self.table.columns[self.index]

    def __getitem__(self, rows: Any) -> Any:
        if self.table.is_numeric(self.index):
            return self.table.numbers(self.index)[rows]
        return np.array(self.cells, dtype=object)[rows]


def table_store(table: Table) -> Store:
    variables = {}
    for index, (header, unit) in enumerate(zip(table.names, table.units, strict=True)):
        match = _NAME_AND_UNIT.fullmatch(header)
        name = (match[1] if match else header) or f"column {index + 1}"
        if name in variables:
            name = f"{name} ({index + 1})"
        variables[name] = Variable(
            origin=table.path,
            name=name,
            dims=("row",),
            shape=(len(table.lines),),
            dtype=np.dtype(float if table.is_numeric(index) else object),
            data=CsvColumn(table, index),
            attrs={"units": match[2] if match else unit},
        )
    return Store(table.path, "CSV", variables)
