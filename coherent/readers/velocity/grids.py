"""Where a variable's values are: its coordinates, and its place on a staggered grid."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from coherent.core.arrays import Floats
from coherent.core.errors import InputError
from coherent.readers.metadata.axes import in_degrees, in_length_unit, length_unit
from coherent.readers.metadata.projections import Projection, is_rotated_pole, mapping_of
from coherent.readers.series.coordinates import Coordinates, stated_frame
from coherent.readers.series.keys import VelocityKeys
from coherent.readers.store.names import (
    is_axis,
    is_geographic,
    listing,
    time_candidates,
)
from coherent.readers.store.variables import Variable
from coherent.readers.velocity.grid_coordinates import (
    choose_coordinate,
    fits,
    last_sizes,
    nemo_shift,
    stagger_of,
)


@dataclass(frozen=True, eq=False)
class Grid(Coordinates):
    """The horizontal grid of one variable.

    Attributes
    ----------
    x, y
        The coordinates: an axis each, or a value at every node.
    dims
        The variable's dimensions along y and x.
    shift
        Where the variable's first node lies among the coordinates' nodes (row, column).
    mapping
        The CF grid mapping that turns ``x`` and ``y`` into longitude and latitude, if one must.
    """

    dims: tuple[str, str]
    shift: tuple[float, float] = (0.0, 0.0)
    mapping: Variable | None = None

    def nodes(self, sphere: bool) -> tuple[Floats, Floats]:
        """x and y, as axes if each varies along one dimension only, or else as (row, column)."""
        if self.mapping:
            unit = length_unit(self.x)
            x, y = np.meshgrid(*(in_length_unit(c, unit) for c in (self.x, self.y)))
            return Projection(self.mapping, self.x, self.y).to_degrees(x, y)
        unit = length_unit(self.x)
        still = map(_at_first_time, (self.x, self.y))
        x, y = (in_degrees(c) if sphere else in_length_unit(c, unit) for c in still)
        if x.ndim == 1:
            return x, y
        if self.x.dims[-2:] == self.dims[::-1]:
            x, y = x.T, y.T
        return (x[0], y[:, 0]) if _is_constant(x, 0) and _is_constant(y, 1) else (x, y)

    def on_tile(self, fixed: Mapping[str, int]) -> "Grid":
        """The grid of the chosen tile, where the coordinates have one for each, as ECCO's do."""
        if not fixed.keys() & set(self.x.dims[:-2]):
            return self
        index = (*(fixed.get(dim, 0) for dim in self.x.dims[:-2]), slice(None), slice(None))
        x, y = (_in_memory(c, c.dims[-2:], c.raw(index)) for c in (self.x, self.y))
        return replace(self, x=x, y=y)

    def holds(self, variable: Variable) -> bool:
        """Whether a variable has one value at each node of the coordinates."""
        nodes = {pair for c in (self.x, self.y) for pair in last_sizes(c)}
        return variable.ndim == 2 and set(last_sizes(variable)) == nodes

    def by_rows(self, variable: Variable, values: Floats) -> Floats:
        """The values of a variable that this grid holds, as (row, column)."""
        rows = self.dims[0] if set(variable.dims) == set(self.dims) else self.x.dims[-2]
        return values if variable.dims[0] == rows else values.T


def find_grid(
    variable: Variable, point: str, pool: Mapping[str, Variable], keys: VelocityKeys
) -> Grid:
    """``pool`` holds the variables of this one's file, and then those of the other files.

    ``point`` is u or v for a component, and t for anything else.
    """
    x, y = (
        _without_time(choose_coordinate(variable, point, pool, axis, keys), variable, pool)
        for axis in "xy"
    )
    if x.ndim == y.ndim == 1:
        if x.dims == y.dims:
            raise InputError(
                f"{variable} is on an unstructured mesh or along a track: '{x.name}' and "
                f"'{y.name}' share the dimension '{x.dims[0]}'. For a mesh, set flow.type: "
                "unstructured, and name any file of its own with flow.mesh.",
                "flow.path",
            )
        if not (fits(x, variable) and fits(y, variable)):
            raise InputError(
                f"{variable} has the dimensions {listing(variable.dims)}, so it does not lie "
                f"along '{x.name}' and '{y.name}'.",
                "flow.y" if fits(x, variable) else "flow.x",
            )
        mapping = mapping_of(variable, x, pool)
        projected = mapping and not is_geographic(x, "x") and keys.geometry != "plane"
        if mapping and is_rotated_pole(mapping):
            projected = x.text("standard_name") != "longitude"
        return Grid(x, y, (y.dims[0], x.dims[0]), mapping=mapping if projected else None)
    if x.ndim < 2 or x.dims != y.dims:
        message = f"{x} and '{y.name}' are not the coordinates of one grid. Set flow.x and flow.y."
        raise InputError(message, "flow.x")
    if not fits(x, variable):
        if _is_named_for_x(x.dims[-2]):
            x, y = (_in_memory(c, c.dims[::-1], c.raw().T) for c in map(_at_first_time, (x, y)))
        return _staggered(variable, x, y, pool)
    rows, columns = x.dims[-2:]
    along_x = pool.get(rows)
    transposed = along_x and along_x.ndim == 1 and is_axis(along_x, "x")
    # On some of a model's tiles the columns run south, and so does u.
    turned = is_geographic(x, "x") and (stated_frame(variable) == "grid" or "CS" in pool)
    turned = turned and (columns.lower() in ("i", "i_g") or _is_named_for_x(columns))
    if transposed or _is_named_for_x(rows) or (_runs_down_the_rows(x) and not turned):
        rows, columns = columns, rows
    return Grid(x, y, (rows, columns), nemo_shift(variable, x))


def moving_grid(x: Variable, how: str) -> InputError:
    return InputError(
        f"{x} moves with time, {how}. Name files of a fixed grid in flow.path, such as the parent "
        "of a moving nest, or interpolate the fields to one.",
        "flow.path",
    )


def _without_time(axis: Variable, variable: Variable, pool: Mapping[str, Variable]) -> Variable:
    """An axis that is repeated at every time, as joining files can leave it, just once."""
    if axis.ndim != 2 or variable.ndim < 3:
        return axis
    times = {time.dims[0] for time in time_candidates(pool.values()) if time.ndim == 1}
    if axis.dims[0] not in times:
        return axis
    values = axis.values()
    if np.ptp(values, axis=0).max() > 0.1 * np.abs(np.diff(values[0])).min(initial=np.inf):
        raise moving_grid(axis, "so the fields are not on one grid")
    return _in_memory(axis, axis.dims[1:], axis.raw()[0])


def _at_first_time(coordinate: Variable) -> Variable:
    if coordinate.ndim <= 2:
        return coordinate
    stored = coordinate.raw((0,) * (coordinate.ndim - 2) + (slice(None),) * 2)
    return _in_memory(coordinate, coordinate.dims[-2:], stored)


def _in_memory(variable: Variable, dims: tuple[str, ...], stored: np.ndarray) -> Variable:
    return replace(variable, dims=dims, shape=stored.shape, data=stored, chunks=None)


def _is_named_for_x(dim: str) -> bool:
    return re.fullmatch(r"n?x|n?lon|rlon|xi(_.*)?|west_east.*", dim.lower()) is not None


def _runs_down_the_rows(x: Variable) -> bool:
    """Whether x changes from row to row only, as MATLAB's ``ndgrid`` makes it."""
    corner = x.values((0,) * (x.ndim - 2) + (slice(0, 3), slice(None)))
    return bool((corner == corner[:, :1]).all() and (np.diff(corner[:, 0]) != 0).all())


def _staggered(variable: Variable, x: Variable, y: Variable, pool: Mapping[str, Variable]) -> Grid:
    """A variable at other points of the cells than x and y, or whose dimensions are renamed."""
    named = [[dim for dim in variable.dims if dim.startswith(start)] for start in ("eta_", "xi_")]
    dims = (named[0][0], named[1][0]) if all(named) else (variable.dims[-2], variable.dims[-1])
    shift = []
    for dim, (other, size), half in zip(dims, last_sizes(x), nemo_shift(variable, x), strict=True):
        fewer = size - variable.shape[variable.dims.index(dim)]
        if abs(fewer) > 1:
            raise InputError(
                f"{variable} has the shape {variable.shape}, which does not fit the {x.shape} of "
                f"'{x.name}'. Cut the grid file to the same part as the data.",
                "flow.path",
            )
        shift.append(fewer / 2 or half or stagger_of(dim, pool) - stagger_of(other, pool))
    return Grid(x, y, dims, (shift[0], shift[1]))


def _is_constant(values: Floats, axis: int) -> bool:
    spread = np.ptp(values, axis=axis).max()
    return bool(spread <= 1e-3 * np.abs(np.diff(values, axis=1 - axis)).min(initial=np.inf))
