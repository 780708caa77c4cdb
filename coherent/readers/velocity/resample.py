"""Fields of a staggered, rotated or curvilinear grid, as east and north on a rectilinear one."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from coherent.core.arrays import Bools, Floats, Ints, cross
from coherent.readers.series.component import Component
from coherent.readers.velocity.locate import ModelGrid, Placement


@dataclass(frozen=True, eq=False)
class Resampler:
    """Interpolates each component from its own nodes, and then turns the vector.

    Attributes
    ----------
    shifts
        The row and column of the model's grid at each component's first node.
    turn
        (y, x, component, east or north): the direction of each component. None if they are east
        and north already.
    walls
        For each component, its nodes that the model's masks close. Empty if there are no masks.
    """

    placement: Placement
    shifts: tuple[tuple[float, float], ...]
    turn: Floats | None
    walls: tuple[Bools, ...] = ()

    @property
    def outside(self) -> Bools:
        return np.asarray(np.isnan(self.placement.rows) | np.isnan(self.placement.columns))

    def read(
        self, components: Sequence[Component], index: int, window: Sequence[slice], ahead: bool
    ) -> Floats:
        part = (window[1], window[0])
        rows, columns = (
            at[part] for at in np.broadcast_arrays(self.placement.rows, self.placement.columns)
        )
        inside = np.isfinite(rows)
        field = np.full((*rows.shape, len(components)), np.nan)
        if not inside.any():
            return field
        staggered = len(set(self.shifts)) > 1
        values, dry, unknown = [], [], []
        for axis, (component, shift) in enumerate(zip(components, self.shifts, strict=True)):
            j, i = rows[inside].astype(float) - shift[0], columns[inside].astype(float) - shift[1]
            x, y = (_span(at, size) for at, size in zip((i, j), component.shape, strict=True))
            native = component.read(index, (x, y), ahead=ahead)
            j, i = j - y.start, i - x.start
            wall = self.walls[axis][y, x] if self.walls else np.zeros(native.shape, dtype=bool)
            native[wall] = np.nan
            dry.append(nearest(np.isnan(native), j, i))
            unknown.append(dry[-1] & ~nearest(wall, j, i))
            # A face with no value is a wall, through which nothing flows.
            values.append(bilinear(np.nan_to_num(native) if staggered else native, j, i))
        vectors = np.stack(values, axis=-1)
        if self.turn is not None:
            vectors = np.einsum("nc,nce->ne", vectors, self.turn[part][inside])
        vectors[np.all(dry, axis=0) & np.any(unknown, axis=0)] = np.nan
        field[inside] = vectors
        return field


def grid_directions(
    grid: ModelGrid, placement: Placement, angle: Floats | None, backward: bool, sources: Ints
) -> Floats:
    """The directions of a model's x and y at the new nodes, from its ``angle`` or its coordinates.

    y is always to the left of x. With ``backward``, x decreases from column to column.
    ``sources`` has the column that each one repeats, or itself.
    """
    if angle is not None:
        along = np.stack([np.cos(angle), np.sin(angle)], axis=-1)
        left = np.stack([-np.sin(angle), np.cos(angle)], axis=-1)
    else:
        along, left = grid.direction(1) * (-1 if backward else 1), grid.direction(0)
        left *= np.sign(np.nanmedian(cross(along, left)))
    rows, columns = np.broadcast_arrays(placement.rows, placement.columns)
    inside = np.isfinite(rows)
    j, i = rows[inside].astype(float), columns[inside].astype(float)
    targets = np.stack(np.meshgrid(*placement.axes), axis=-1)[inside]
    turn = np.zeros((*rows.shape, 2, 2), dtype=np.float32)
    # East swings round near a pole, so directions are interpolated as short steps in space.
    step = 1e-3 * np.nanmedian(grid.geometry.distance(*grid.points[:2]))
    east, north = (_displacement(grid, targets, step * unit) for unit in np.eye(2))
    for component, direction in enumerate((along, left)):
        with np.errstate(invalid="ignore"):
            unit = (direction / np.linalg.norm(direction, axis=-1, keepdims=True))[:, sources]
        moved = _displacement(grid, grid.points, step * unit)
        there = np.stack([bilinear(part, j, i) for part in np.moveaxis(moved, -1, 0)], axis=-1)
        local = np.stack([(there * east).sum(axis=-1), (there * north).sum(axis=-1)], axis=-1)
        turn[inside, component] = local / np.linalg.norm(local, axis=-1, keepdims=True)
    return turn


def _displacement(grid: ModelGrid, points: Floats, offsets: Floats) -> Floats:
    ends = np.stack([points, grid.geometry.move(points, offsets)], axis=-2)
    return np.asarray(np.diff(grid.geometry.flatten(ends), axis=-2)[..., 0, :])


def nearest(values: np.ndarray, rows: Floats, columns: Floats) -> np.ndarray:
    j, i = (
        np.clip(np.floor(np.nan_to_num(at) + 0.5), 0, size - 1).astype(int)
        for at, size in zip((rows, columns), values.shape, strict=True)
    )
    return np.asarray(values[j, i])


def bilinear(values: Floats, rows: Floats, columns: Floats) -> Floats:
    """Interpolate at fractional indices between those of the four corners that have a value."""
    from scipy.ndimage import map_coordinates

    def interpolate(array: Floats) -> Floats:
        return np.asarray(map_coordinates(array, [rows, columns], order=1, mode="nearest"))

    known = np.isfinite(values)
    if known.all():
        return interpolate(values)
    with np.errstate(invalid="ignore"):
        return interpolate(np.where(known, values, 0.0)) / interpolate(known.astype(float))


def _span(at: Floats, size: int) -> slice:
    start, stop = np.clip([np.floor(at.min()), np.ceil(at.max())], 0, size - 1)
    return slice(int(start), int(stop) + 1)
