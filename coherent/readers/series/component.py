"""One variable over a series of files, read a window at a time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np

from coherent.core.arrays import Floats, Ints
from coherent.core.clock import Clock
from coherent.core.errors import InputError
from coherent.readers.store.variables import Variable

_BLOCK_BYTES = 48 * 2**20

#: A range of indices along each of a variable's dimensions.
_Box = tuple[tuple[int, int], ...]


@dataclass(frozen=True, eq=False)
class Piece:
    """A variable in one file.

    Attributes
    ----------
    dims
        Its dimensions along x, y and perhaps z.
    orders
        For each of those, where the grid's nodes are in the file.
    fixed
        The index along each dimension that is neither space nor time.
    factor
        Turns its values into the flow's units.
    """

    variable: Variable
    dims: tuple[str, ...]
    orders: tuple[Ints, ...]
    time_dim: str | None
    fixed: Mapping[str, int]
    factor: float = 1.0


class Component:
    """The fields of one variable in order of time.

    ``times`` holds each piece's times. A time that is there twice must have the same field twice.
    """

    def __init__(self, pieces: Sequence[Piece], times: Sequence[Floats], clock: Clock) -> None:
        self.pieces, self.clock = list(pieces), clock
        self.fills: tuple[float, ...] = ()
        joined = np.concatenate(times)
        order = np.argsort(joined, kind="stable")[: np.isfinite(joined).sum()]
        self._piece = np.repeat(np.arange(len(times)), [len(own) for own in times])[order]
        self._step = np.concatenate([np.arange(len(own)) for own in times])[order]
        self.times, starts = np.unique(joined[order], return_index=True)
        self._starts = np.append(starts, len(order))
        self._blocks: tuple[tuple[Piece, _Box, np.ndarray], ...] = ()

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_blocks": ()}

    @property
    def variable(self) -> Variable:
        return self.pieces[0].variable

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of nodes along x, y and perhaps z."""
        return tuple(len(order) for order in self.pieces[0].orders)

    @property
    def repeated(self) -> Ints:
        """The indices of the times that are there more than once."""
        return np.flatnonzero(np.diff(self._starts) > 1)

    def piece_at(self, index: int) -> Piece:
        return self.pieces[int(self._piece[self._starts[index]])]

    def read(self, index: int, window: Sequence[slice], *, ahead: bool = True) -> Floats:
        """The field ([z,] y, x), for a window that names x first.

        With ``ahead``, other times that must be decompressed anyway are kept for later.
        """
        copies = [
            (self.pieces[self._piece[at]], int(self._step[at]))
            for at in range(self._starts[index], self._starts[index + 1])
        ]
        field = self._read(*copies[0], window, ahead)
        for piece, step in copies[1:]:
            pair = (copies[0][0], piece)
            rounding = sum(p.variable.resolution * p.factor for p in pair) * 0.51
            other = self._read(piece, step, window, ahead)
            if not np.allclose(field, other, rtol=1e-6, atol=rounding, equal_nan=True):
                files = " and ".join(dict.fromkeys(p.variable.origin for p in pair))
                raise InputError(
                    f"{files}: '{piece.variable.name}' is given twice for "
                    f"{self.clock.format(self.times[index])}, with different values. Remove one "
                    "of the two, or leave its file out of flow.path.",
                    "flow.path",
                )
        return field

    def _read(self, piece: Piece, step: int, window: Sequence[slice], ahead: bool) -> Floats:
        variable = piece.variable
        wanted = {d: o[w] for d, o, w in zip(piece.dims, piece.orders, window, strict=True)}
        shape = [len(indices) for indices in wanted.values()][::-1]
        if 0 in shape:
            return np.zeros(shape)
        ranges = {dim: (index, index + 1) for dim, index in piece.fixed.items()}
        ranges |= {dim: (int(at.min()), int(at.max()) + 1) for dim, at in wanted.items()}
        box = tuple(ranges.get(dim, (step, step + 1)) for dim in variable.dims)
        stored = self._fetch(piece, box) if ahead else variable.raw(_slices(box))
        spatial = [variable.dims.index(dim) for dim in reversed(piece.dims)]
        stored = np.moveaxis(stored, spatial, range(-len(spatial), 0))
        stored = stored.reshape(stored.shape[-len(spatial) :])
        for axis, (dim, indices) in enumerate(reversed(wanted.items())):
            if (np.diff(indices) != 1).any():
                stored = stored.take(indices - ranges[dim][0], axis=axis)
        field = variable.unpack(np.ascontiguousarray(stored), ranged=True)
        field *= piece.factor
        for fill in self.fills:
            field[field == fill] = np.nan
        return field

    def _fetch(self, piece: Piece, box: _Box) -> np.ndarray:
        # The tuple of blocks is only ever replaced whole, so threads need no lock.
        for owner, held, block in self._blocks:
            if owner is piece and all(
                a <= c and d <= b for (a, b), (c, d) in zip(held, box, strict=True)
            ):
                return block[_slices(box, held)]
        held = _whole_chunks(piece, box)
        block = piece.variable.raw(_slices(held))
        if held != box:
            # Two, because a window across the seam of a global grid comes in two parts.
            self._blocks = (*self._blocks[-1:], (piece, held, block))
        return block[_slices(box, held)]


def _whole_chunks(piece: Piece, box: _Box) -> _Box:
    """``box`` grown towards the edges of its chunks, in time first, as far as memory allows."""
    variable = piece.variable
    if piece.time_dim is None or variable.chunks is None:
        return box
    time = variable.dims.index(piece.time_dim)
    if variable.chunks[time] == 1:
        return box
    grown = list(box)

    def room() -> float:
        return _BLOCK_BYTES / (prod(b - a for a, b in grown) * variable.dtype.itemsize)

    def aligned(axis: int, size: int) -> tuple[int, int]:
        start, stop = box[axis]
        return start // size * size, min(-(-stop // size) * size, variable.shape[axis])

    grown[time] = aligned(time, max(1, min(variable.chunks[time], int(room()))))
    for axis in map(variable.dims.index, piece.dims):
        start, stop = aligned(axis, variable.chunks[axis])
        if stop - start <= room() * (box[axis][1] - box[axis][0]):
            grown[axis] = start, stop
    return tuple(grown)


def _slices(box: _Box, within: _Box | None = None) -> tuple[slice, ...]:
    origins = [start for start, _ in within] if within else [0] * len(box)
    return tuple(slice(a - o, b - o) for (a, b), o in zip(box, origins, strict=True))
