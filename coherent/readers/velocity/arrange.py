"""Bring every file and component onto one rectilinear grid, by reordering or resampling."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from coherent.core.arrays import Floats, Ints
from coherent.core.errors import InputError
from coherent.geometry.spaces import Geometry, period_of
from coherent.readers.metadata.axes import Axis, ordered_axis
from coherent.readers.metadata.findings import Findings
from coherent.readers.series.keys import VelocityKeys
from coherent.readers.store.variables import Variable
from coherent.readers.velocity.directions import grid_angle, onto_map, points_along_grid
from coherent.readers.velocity.grids import Grid
from coherent.readers.velocity.halos import column_sources, has_folded_row
from coherent.readers.velocity.locate import ModelGrid
from coherent.readers.velocity.resample import Resampler, bilinear, grid_directions

#: One component: its variable and grid in each file.
_Files: TypeAlias = Sequence[tuple[Variable, Grid]]

# Coordinates at every node are as costly to read as a field, so only so many files' are compared.
_GRIDS_COMPARED = 20


@dataclass(frozen=True, eq=False)
class Layout:
    """The x and y ``axes``, and for each component and file, the ``orders`` of its nodes."""

    axes: tuple[Floats, ...]
    orders: list[list[tuple[Ints, ...]]]
    resampler: Resampler | None = None


def arrange(
    components: Sequence[_Files],
    pool: Mapping[str, Variable],
    geometry: Geometry,
    keys: VelocityKeys,
    findings: Findings,
) -> Layout:
    variable, grid = components[0][0]
    model = _model(grid, geometry)
    if geometry.geographic and np.nanmax(np.abs(model.y)) > 90.001:
        raise InputError(
            f"{grid.y} reaches {np.nanmax(np.abs(model.y)):g}, so it is no latitude. Name the "
            "coordinates with flow.x and flow.y, or set flow.geometry: plane.",
            "flow.y",
        )
    if min(model.shape) < 2:
        raise InputError(f"{variable} has fewer than two nodes along an axis.", "flow.path")
    shifts = tuple(_shift(own[0], components[0][0], model) for own in components)
    staggered = any(map(any, shifts))
    findings.read("variables", f"x = {grid.x.name}, y = {grid.y.name}")
    angle, on_map, turned = None, None, False
    if len(components) > 1:
        angle = grid_angle(pool, grid, model) if model.x.ndim > 1 else None
        turned = points_along_grid(variable, model, staggered, angle is not None, keys, findings)
        on_map = onto_map(variable, grid, model, pool, staggered, keys, findings)
    if model.x.ndim == 1 and not staggered and on_map is None:
        return _reorder(components, model)

    orders = [_native_orders(files, model) for files in components]
    if has_folded_row(model):
        orders = [[(x, y[: model.shape[0] - 1]) for x, y in files] for files in orders]
        model = ModelGrid(model.x[:-1], model.y[:-1], geometry)
        angle = None if angle is None else angle[:-1]
    sources = column_sources(model)
    placement = model.place(keys.region, sources != np.arange(len(sources)))
    backward = _runs_backward(grid, pool)
    turn = grid_directions(model, placement, angle, backward, sources) if turned else None
    if on_map is not None:
        rows, columns = np.nan_to_num(np.broadcast_arrays(placement.rows, placement.columns))
        parts = [bilinear(on_map[..., i, j], rows, columns) for i, j in np.ndindex(2, 2)]
        on_map = np.stack(parts, axis=-1).reshape(*rows.shape, 2, 2)
        turn = on_map if turn is None else turn @ on_map
    kinds = ["staggered"] * staggered
    kinds += ["projected" if grid.mapping else "curvilinear"] * (model.x.ndim > 1)
    findings.read(
        "grid",
        f"{' '.join(kinds) or 'projected'}, {model.shape[1]} × {model.shape[0]} nodes, resampled"
        + (", with u and v turned from its axes to east and north" if turned else "")
        + (", with u and v as they appear on the map" if on_map is not None else ""),
    )
    return Layout(placement.axes, orders, Resampler(placement, shifts, turn))


def _runs_backward(grid: Grid, pool: Mapping[str, Variable]) -> bool:
    """Whether the model's own x decreases from column to column."""
    axis = pool.get(grid.dims[1])
    return bool(axis and axis.ndim == 1 and np.diff(axis.values()[:2])[0] < 0)


def _model(grid: Grid, geometry: Geometry) -> ModelGrid:
    return ModelGrid(*grid.nodes(geometry.geographic), geometry)


def _shift(
    own: tuple[Variable, Grid], first: tuple[Variable, Grid], model: ModelGrid
) -> tuple[float, float]:
    grid = own[1]
    if grid.x is first[1].x and grid.y is first[1].y:
        return grid.shift
    other = _model(grid, model.geometry)
    if other.x.ndim == 1 == model.x.ndim and other.shape == model.shape:
        mine, theirs = _axes(model, first[1]), _axes(other, grid)
        periods = _periods(model.geometry)
        if all(map(_aligned, theirs, mine, periods)):
            return grid.shift
    shift = model.shift_of(other)
    if max(map(abs, shift)) > 1 or np.abs(np.subtract(other.shape, model.shape)).max() > 1:
        raise _other_grid(own[0], first[0])
    return shift[0] + grid.shift[0], shift[1] + grid.shift[1]


def _periods(geometry: Geometry) -> list[float | None]:
    return [period_of(seam) if seam else None for seam in geometry.seams[:2]]


def _axes(model: ModelGrid, grid: Grid) -> list[Axis]:
    x_period, y_period = _periods(model.geometry)
    return [
        ordered_axis(model.x, grid.x, "x", x_period),
        ordered_axis(model.y, grid.y, "y", y_period),
    ]


def _aligned(axis: Axis, reference: Axis, period: float | None) -> Axis | None:
    """``axis`` counted from where the reference starts, if it has the same nodes."""
    axis = axis.starting_at(float(reference.nodes[0]), period) if period else axis
    return axis if axis.matches(reference.nodes) else None


def _reorder(components: Sequence[_Files], model: ModelGrid) -> Layout:
    first, first_grid = components[0][0]
    reference, periods = _axes(model, first_grid), _periods(model.geometry)
    known: dict[bytes, tuple[Ints, ...]] = {}
    orders: list[list[tuple[Ints, ...]]] = [[] for _ in components]
    for own, own_orders in zip(components, orders, strict=True):
        for variable, grid in own:
            nodes = model if grid is first_grid else _model(grid, model.geometry)
            key = nodes.x.tobytes() + b"|" + nodes.y.tobytes()
            if key not in known:
                axes = _axes(nodes, grid) if nodes.x.ndim == 1 else []
                aligned = list(filter(None, map(_aligned, axes, reference, periods)))
                if len(aligned) < 2:
                    raise _other_grid(variable, first)
                known[key] = column_sources(nodes)[aligned[0].order], aligned[1].order
            own_orders.append(known[key])
    return Layout(tuple(axis.nodes for axis in reference), orders)


def _native_orders(files: _Files, model: ModelGrid) -> list[tuple[Ints, ...]]:
    def shape(variable: Variable, grid: Grid) -> list[int]:
        return [variable.shape[variable.dims.index(dim)] for dim in reversed(grid.dims)]

    geometry = model.geometry
    reference = _model(files[0][1], geometry) if len(files) > 1 else None
    for index, (variable, grid) in enumerate(files):
        if shape(variable, grid) != shape(*files[0]):
            raise _other_grid(variable, files[0][0])
        if (
            reference
            and index
            and (len(files) - 1 - index) % -(-len(files) // _GRIDS_COMPARED) == 0
        ):
            apart = geometry.distance(_model(grid, geometry).points, reference.points)
            if np.nanmax(apart) > 0.1 * np.nanmedian(geometry.distance(*reference.points[:2])):
                raise _other_grid(variable, files[0][0])
    columns, rows = map(np.arange, shape(*files[0]))
    return [(column_sources(model) if len(columns) == model.shape[1] else columns, rows)] * len(
        files
    )


def _other_grid(variable: Variable, first: Variable) -> InputError:
    return InputError(
        f"{variable} is on another grid than {first}. Name files of one grid, which does not "
        "move with time, in flow.path.",
        "flow.path",
    )
