"""Grids whose coordinates move with time, such as a nest that follows a storm."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from coherent.core.arrays import Floats, Ints
from coherent.readers.metadata.findings import Findings
from coherent.readers.series.keys import VelocityKeys
from coherent.readers.store.variables import Store, Variable
from coherent.readers.velocity.grids import Grid, find_grid, moving_grid

# Coordinates are as costly to read as fields, so only so many times' are searched for motion.
_TIMES_COMPARED = 12
_FEWEST_NODES = 8
_TILES = ("tile", "face", "nf")


def cut_to_fixed_grid(
    stores: Sequence[Store], name: str, keys: VelocityKeys, findings: Findings
) -> Sequence[Store]:
    """Cut a grid that moves by whole cells down to the nodes that it covers at every time.

    Parameters
    ----------
    stores
        The files.
    name
        The variable whose grid counts.
    keys, findings
        What the user said, and the record that receives the cut.

    Returns
    -------
    Sequence of Store
        The same ones, unless the grid moves.
    """
    holders = [store for store in stores if name in store.variables]
    catalogue = {n: v for store in reversed(stores) for n, v in store.variables.items()}

    def grid_of(store: Store) -> Grid:
        return find_grid(store.variables[name], "u", {**catalogue, **store.variables}, keys)

    if holders[0].variables[name].ndim < 3 or (first := grid_of(holders[0])).x.ndim != 3:
        return stores
    if first.x.dims[0] in (*_TILES, *(keys.select or ())):
        return stores
    grids = {store: grid_of(store) for store in holders}
    if any(g.x.ndim != 3 or g.x.shape[1:] != first.x.shape[1:] for g in grids.values()):
        return stores  # to be refused as files of different grids
    steps = [(grid, step) for grid in grids.values() for step in range(grid.x.shape[0])]
    start = _points(first, 0)
    sides = (np.linalg.norm(np.diff(start, axis=axis), axis=-1) for axis in (0, 1))
    tolerance = 0.1 * min(float(np.nanmedian(side)) for side in sides)
    sampled = np.unique(np.linspace(0, len(steps) - 1, _TIMES_COMPARED).astype(int))
    if all(_coincide(start, _points(*steps[index]), tolerance) for index in sampled[1:]):
        return stores

    offsets = np.array([_offset(start, *step, tolerance) for step in steps])
    lost = np.ptp(offsets, axis=0)
    kept = start.shape[:2] - lost
    if kept.min() < _FEWEST_NODES:
        raise moving_grid(first.x, "so far that next to no place is covered at all times")
    findings.assume(
        f"The grid moves with time. Only the {kept[1]} × {kept[0]} of its {start.shape[1]} × "
        f"{start.shape[0]} nodes that it covers at all times are used. Fewer times leave more."
    )
    ends = np.cumsum([grid.x.shape[0] for grid in grids.values()])
    corners = dict(zip(holders, np.split(offsets.max(axis=0) - offsets, ends[:-1]), strict=True))
    return [
        _cut(store, first.x.dims, corners[store], lost) if store in corners else store
        for store in stores
    ]


def _points(grid: Grid, step: int) -> Floats:
    index = (step, slice(None), slice(None))
    return np.stack([grid.x.values(index), grid.y.values(index)], axis=-1)


def _coincide(a: Floats, b: Floats, tolerance: float) -> bool:
    apart = np.abs(a - b)
    return not (np.minimum(apart, np.abs(apart - 360)) > tolerance).any()


def _offset(start: Floats, grid: Grid, step: int, tolerance: float) -> Ints:
    """The row and column of the grid at the ``start`` at which a later one has its first node."""
    later = _points(grid, step)
    shape = np.array(later.shape[:2])
    # Two windows of one size that overlap have a corner of each inside the other.
    for corner in np.array([[0, 0], [0, 1], [1, 0], [1, 1]]) * (shape - 1):
        apart = np.nan_to_num(np.abs(start - later[tuple(corner)]).max(axis=-1), nan=np.inf)
        offset: Ints = np.array(np.unravel_index(np.argmin(apart), apart.shape)) - corner
        here, there = (
            tuple(map(slice, np.maximum(by, 0), shape + np.minimum(by, 0)))
            for by in (offset, -offset)
        )
        if apart.min() <= tolerance and _coincide(start[here], later[there], tolerance):
            return offset
    raise moving_grid(grid.x, "and does not keep to the nodes that it has at first")


@dataclass(frozen=True, eq=False)
class _Window:
    """An array of a ``shape`` that starts, at each time, at other indices along some axes."""

    data: Any
    shape: tuple[int, ...]
    time_axis: int
    starts: Mapping[int, Ints]

    def __getitem__(self, index: Any) -> np.ndarray:
        parts = [slice(None)] * len(self.shape) if index is ... else index
        wanted = [range(size)[part] for size, part in zip(self.shape, parts, strict=True)]
        spans = [own if isinstance(own, range) else range(own, own + 1) for own in wanted]
        fields = []
        for step in spans[self.time_axis]:
            shifts = [
                int(self.starts[a][step]) if a in self.starts else 0 for a in range(len(spans))
            ]
            box = [
                slice(s.start + by, s.stop + by, s.step)
                for s, by in zip(spans, shifts, strict=True)
            ]
            box[self.time_axis] = slice(step, step + 1)
            fields.append(np.asarray(self.data[tuple(box)]))
        shape = [len(own) for own in wanted if isinstance(own, range)]
        return np.concatenate(fields, axis=self.time_axis).reshape(shape)


def _cut(store: Store, dims: tuple[str, ...], corners: Ints, lost: Ints) -> Store:
    time, *horizontal = (dim.removesuffix("_stag") for dim in dims)
    variables: dict[str, Variable] = {}
    for name, variable in store.variables.items():
        stems = [dim.removesuffix("_stag") for dim in variable.dims]
        moved = {axis: horizontal.index(dim) for axis, dim in enumerate(stems) if dim in horizontal}
        if not moved:
            variables[name] = variable
        elif time in stems:  # any other cannot say where its values are
            shape = tuple(
                size - int(lost[moved[axis]]) if axis in moved else size
                for axis, size in enumerate(variable.shape)
            )
            starts = {axis: corners[:, along] for axis, along in moved.items()}
            data = _Window(variable.data, shape, stems.index(time), starts)
            variables[name] = replace(variable, shape=shape, data=data, chunks=None)
    return replace(store, variables=variables)
