"""A user's own starting points."""

import re
from pathlib import Path

import numpy as np

from coherent.core.arrays import Floats
from coherent.core.errors import InputError
from coherent.geometry.spaces import Geometry
from coherent.readers.formats.tables import read_numbers, read_table
from coherent.readers.store.names import AXIS_NAMES


def read_points(path: Path, geometry: Geometry, key: str) -> Floats:
    """Points (point, axis) from a CSV file: by the columns' names, or else in their order."""
    table = read_table(path)
    words = [re.split(r"[^a-z]", name.lower())[0] for name in table.names]
    named = [[i for i, word in enumerate(words) if word in AXIS_NAMES[axis]] for axis in "xyz"]
    named = named[: geometry.dim]
    if all(len(columns) == 1 for columns in named):
        points = np.column_stack([table.numbers(column) for (column,) in named])
    else:
        points = read_numbers(path)
        if any(named) or points.shape[1] != geometry.dim:
            axes = ", ".join(geometry.axes)
            raise InputError(f"{path} needs one column for each of {axes}, headed so.", key)
    faulty = ~geometry.is_position(points)
    if faulty.any():
        row = int(faulty.argmax())
        values = ", ".join(f"{a} = {v:g}" for a, v in zip(geometry.axes, points[row], strict=True))
        raise InputError(f"{path}, line {table.lines[row]}: {values} is not a position.", key)
    return points
