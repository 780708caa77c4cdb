"""A mask's values at a field's nodes, though its file may name, order and cut them differently."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from coherent.core.arrays import Floats, Ints
from coherent.core.units import convert
from coherent.readers.series.component import Piece
from coherent.readers.store.names import is_axis, is_geographic, is_vertical
from coherent.readers.store.variables import Variable, units_of
from coherent.readers.velocity.grid_coordinates import counts_nodes

#: A level less than this many metres down may take the top level of a mask that gives no depths.
_SHALLOW = 20.0

#: A variable, and its dimension that runs along the rows or the columns.
Side = tuple[Variable, str]


def depth_of(piece: Piece, pool: Mapping[str, Variable]) -> float:
    """How far the level that is read lies from the surface, in metres; zero if that is unknown."""
    listed = piece.variable.text("coordinates").split()
    for level in pool.values():
        along = level.ndim == 1 and level.dims[0] in piece.fixed
        scalar = level.ndim == 0 and (level.name in listed or level.name.lower() == "depth")
        if (along or scalar) and level.is_numeric and is_vertical("", level):
            value = _metres(level)[piece.fixed[level.dims[0]] if along else 0]
            if np.isfinite(value):
                return float(value)
    return 0.0


def _metres(level: Variable) -> Floats:
    unit = units_of(level).lower()
    factor = 1.0 if unit in ("", "dbar", "decibar", "model_levels") else convert(unit, "m")
    return np.asarray(np.abs(np.ravel(level.values())) * (factor or np.nan))


@dataclass(frozen=True, eq=False)
class GridFiles:
    """The variables of all files: in one ``pool`` by name, and ``by_file`` by their origin."""

    pool: Mapping[str, Variable]
    by_file: Mapping[str, Mapping[str, Variable]]

    def values(self, mask: Variable, sides: Sequence[Side], piece: Piece) -> Floats | None:
        """(row, column) in the data's order, at the piece's level; None if it lies elsewhere."""
        if not mask.is_numeric or mask.ndim < 2:
            return None
        dims = [dim for _, dim in sides]
        if not set(dims) <= set(mask.dims):
            dims = list(mask.dims[-2:])
            first = self._axis(mask, dims[0])
            dims = dims[::-1] if first and is_axis(first, "x") else dims
        places = [self._places((mask, dim), side) for dim, side in zip(dims, sides, strict=True)]
        levels = {dim: self._level(mask, dim, piece) for dim in mask.dims if dim not in dims}
        if places[0] is None or places[1] is None or None in levels.values():
            return None
        values = mask.values(tuple(levels.get(dim, slice(None)) for dim in mask.dims))
        values = values if mask.dims.index(dims[0]) < mask.dims.index(dims[1]) else values.T
        return np.asarray(values[np.ix_(places[0], places[1])])

    def _axis(self, variable: Variable, dim: str) -> Variable | None:
        """The positions along a dimension, by the variable's own file."""
        along = (v for v in self.by_file[variable.origin].values() if v.dims == (dim,))
        axes = (v for v in along if v.is_numeric and (is_axis(v, "x") or is_axis(v, "y")))
        return next((axis for axis in axes if not counts_nodes(axis)), None)

    def _places(self, mask: Side, data: Side) -> Ints | None:
        """Where each of the data's nodes along one side is in the mask."""
        sizes = [variable.shape[variable.dims.index(dim)] for variable, dim in (mask, data)]
        have, want = self._axis(*mask), self._axis(*data)
        if not (have and want) or have is want or sizes[1] < 2:
            return np.arange(sizes[0]) if sizes[0] == sizes[1] else None
        scale = convert(units_of(have), units_of(want)) if convert(units_of(have), "m") else 1.0
        positions, wanted = have.values() * (scale or 1.0), want.values()
        step = np.median(np.abs(np.diff(wanted)))
        if is_geographic(want, "x"):
            west = wanted.min() - step / 2
            positions, wanted = (west + (lon - west) % 360 for lon in (positions, wanted))
        order = np.argsort(positions)
        places = order[np.searchsorted((positions[order][1:] + positions[order][:-1]) / 2, wanted)]
        return places if np.abs(positions[places] - wanted).max() <= 0.1 * step else None

    def _level(self, mask: Variable, dim: str, piece: Piece) -> int | None:
        size, siblings = mask.shape[mask.dims.index(dim)], self.by_file[mask.origin]
        sizes = dict(zip(piece.variable.dims, piece.variable.shape, strict=True))
        if size == 1 or dim == piece.time_dim:
            return 0
        if dim in piece.fixed and sizes[dim] == size:
            return piece.fixed[dim]
        if not (is_vertical(dim, siblings.get(dim)) or dim == "k"):
            return None
        depth = depth_of(piece, self.pool)
        along = [v for v in siblings.values() if v.dims == (dim,) and is_vertical("", v)]
        for levels in [siblings["gdept_1d"]] if "gdept_1d" in siblings else along:
            depths = _metres(levels)
            counted = np.array_equal(depths, np.arange(size) + depths[0].round())
            if depth and len(depths) == size and np.isfinite(depths).all() and not counted:
                return int(np.abs(depths - depth).argmin())
        alike = [index for other, index in piece.fixed.items() if sizes[other] == size]
        if alike:
            return alike[0]
        return 0 if depth < _SHALLOW and not any(piece.fixed.values()) else None
