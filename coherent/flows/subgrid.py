"""The part of a grid that some tracers need, also across a seam or a pole."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from coherent.core.arrays import Bools, Floats, Ints
from coherent.flows.splines import REACH, AxisIndex, axis_index
from coherent.geometry.spaces import Geometry, period_of

#: A tracer on the data's very edge is still inside by this much of a cell.
_SLACK = 1e-3

_TILE = 16


@dataclass(frozen=True, eq=False)
class GridAxis:
    """One axis of the data.

    Attributes
    ----------
    period
        Of the coordinate; zero if it has none.
    closed
        Whether the data go all the way round. Indices then run on past either end.
    poles
        Whether the data reach the pole at each end.
    """

    nodes: Floats
    period: float
    closed: bool
    poles: tuple[bool, bool] = (False, False)

    @property
    def bounds(self) -> tuple[float, float]:
        first, last = float(self.nodes[0]), float(self.nodes[-1])
        if self.closed:
            return first, first + self.period
        return -90.0 if self.poles[0] else first, 90.0 if self.poles[1] else last

    @property
    def whole(self) -> tuple[int, int]:
        """The `span` of everything."""
        return 0, len(self.nodes) - (not self.closed)

    def at(self, indices: Ints) -> Floats:
        turns, rest = np.divmod(indices, len(self.nodes))
        return np.asarray(self.nodes[rest] + self.period * turns)

    def span(self, coordinates: Floats, margin: int) -> tuple[int, int]:
        """The first and last node of the shortest run round the coordinates, with a margin.

        They are rounded outwards to a multiple of `_TILE`, so that they seldom change.
        """
        count = len(self.nodes)
        coordinates = nearest_copy(coordinates, *self.bounds, self.period)
        if self.closed:
            cells = np.flatnonzero(np.bincount(np.searchsorted(self.nodes, coordinates) % count))
            gaps = np.diff(cells, append=cells[0] + count)
            last = int(cells[gaps.argmax()])
            first = last + int(gaps.max()) - count
        else:
            first, last = np.searchsorted(
                self.nodes, [coordinates.min(), coordinates.max()]
            ).tolist()
        first, last = (first - 1 - margin) // _TILE * _TILE, -(-(last + margin) // _TILE) * _TILE
        if self.closed:
            return (first, last) if last - first < count else self.whole
        return max(first, 0), min(last, count - 1)

    def within(self, inner: tuple[int, int], outer: tuple[int, int]) -> bool:
        """Whether one `span` lies in another."""
        lead = (inner[0] - outer[0]) % len(self.nodes) if self.closed else inner[0] - outer[0]
        return outer == self.whole or 0 <= lead <= outer[1] - outer[0] - (inner[1] - inner[0])


def grid_axes(axes: tuple[Floats, ...], geometry: Geometry) -> tuple[GridAxis, ...]:
    found = []
    for nodes, seam in zip(axes, geometry.seams, strict=True):
        period = period_of(seam) if seam else 0.0
        if period:
            nodes = nodes[nodes < nodes[0] + period - _SLACK * np.diff(nodes).min()]
        closed = bool(period and nodes[0] + period - nodes[-1] < 1.5 * np.diff(nodes).max())
        found.append(GridAxis(np.asarray(nodes, dtype=float), period, closed))
    if geometry.geographic and found[0].closed:
        y = found[1].nodes
        poles = bool(y[0] + 90 < 1.01 * (y[1] - y[0])), bool(90 - y[-1] < 1.01 * (y[-1] - y[-2]))
        found[1] = GridAxis(y, 0.0, False, poles)
    return tuple(found)


def nearest_copy(x: Floats, lower: float, upper: float, period: float) -> Floats:
    return x - period * np.rint((x - (lower + upper) / 2) / period) if period else x


class Subgrid:
    """A block of nodes: a core where tracers may go, a halo of data, and ghosts beyond the data.

    Attributes
    ----------
    spans
        The core's first and last node along each axis.
    axis_indices
        The axes of the whole block.
    """

    def __init__(self, axes: tuple[GridAxis, ...], spans: list[tuple[int, int]], halo: int) -> None:
        (south, north), rows = spans[1], len(axes[1].nodes)
        self.poles = (
            axes[1].poles[0] and south < REACH,
            axes[1].poles[1] and north >= rows - REACH,
        )
        if any(self.poles):
            spans = [axes[0].whole, *spans[1:]]
        self.axes, self.spans = axes, spans
        self._indices: list[Ints] = []
        self._ghosts: list[tuple[int, int]] = []
        self.axis_indices: list[AxisIndex] = []
        for axis, (first, last) in zip(axes, spans, strict=True):
            indices = np.arange(first - halo, last + halo + 1)
            if not axis.closed:
                indices = indices[(indices >= 0) & (indices < len(axis.nodes))]
            inside = first - indices[0], indices[-1] - last
            ghosts = (REACH * int(inside[0] < REACH), REACH * int(inside[1] < REACH))
            self._indices.append(indices)
            self._ghosts.append(ghosts)
            nodes = np.pad(axis.at(indices), ghosts, mode="reflect", reflect_type="odd")
            lower, upper = axis.at(np.array([first, last]))
            if axis is axes[1]:
                for pole, beyond, mirrored in self._reflections(nodes):
                    nodes[beyond] = 2 * pole - nodes[mirrored]
                lower = axis.bounds[0] if self.poles[0] else lower
                upper = axis.bounds[1] if self.poles[1] else upper
            slack = _SLACK * np.diff(nodes).min()
            self.axis_indices.append(axis_index(nodes, lower - slack, upper + slack, axis.period))

    @property
    def shape(self) -> tuple[int, ...]:
        """([z,] y, x)."""
        return tuple(len(axis.nodes) for axis in self.axis_indices[::-1])

    def read(self, source: Callable[[tuple[slice, ...]], Any], dim: int | None = None) -> Any:
        """The core and halo, from a source that takes a slice for each of the first axes."""
        pieces = []
        for axis, indices in list(zip(self.axes, self._indices, strict=True))[:dim]:
            wanted, order = np.unique(indices % len(axis.nodes), return_inverse=True)
            runs = np.split(wanted, np.flatnonzero(np.diff(wanted) > 1) + 1)
            pieces.append(([slice(int(run[0]), int(run[-1]) + 1) for run in runs], order))
        blocks = [source(window) for window in product(*(slices for slices, _ in pieces))]
        for along, (slices, order) in enumerate(pieces[::-1]):
            if (n := len(slices)) > 1:
                blocks = [
                    np.concatenate(blocks[at : at + n], along) for at in range(0, len(blocks), n)
                ]
            if not np.array_equal(order, np.arange(len(order))):
                blocks = [block.take(order, axis=along) for block in blocks]
        return blocks[0]

    def mask(self, whole: Bools | None) -> Bools:
        """A mask (y, x) of the whole grid, on the core and halo."""
        if whole is None:
            return np.zeros([len(indices) for indices in self._indices[1::-1]], dtype=bool)
        return np.asarray(self.read(lambda window: whole[window[::-1]], dim=2))

    def pad_mask(self, mask: Bools) -> Bools:
        return np.pad(mask, self._ghosts[mask.ndim - 1 :: -1], mode="edge")

    def pad(self, values: Floats, parity: int) -> Floats:
        """Add the ghosts to one component, by linear extrapolation.

        Beyond a pole they are the values on the opposite meridian, times ``parity``.
        """
        padded = np.pad(values, self._ghosts[::-1], mode="reflect", reflect_type="odd")
        x = self.axis_indices[0].nodes
        for _, beyond, mirrored in self._reflections(self.axis_indices[1].nodes):
            opposite = x[0] + (x + 180 - x[0]) % 360
            padded[beyond] = [parity * np.interp(opposite, x, row) for row in padded[mirrored]]
        return padded

    def _reflections(self, y: Floats) -> list[tuple[float, Ints, Ints]]:
        """For each pole, its ghost rows and the rows that they mirror."""
        found: list[tuple[float, Ints, Ints]] = []
        ends = (-90.0, REACH, -1), (90.0, len(y) - 1 - REACH, 1)
        for reached, (pole, edge, outward) in zip(self.poles, ends, strict=True):
            if reached:
                steps = outward * np.arange(1, REACH + 1)
                on_pole = abs(y[edge] - pole) < _SLACK * abs(y[edge] - y[edge - outward])
                found.append((pole, edge + steps, edge - steps + (0 if on_pole else outward)))
        return found

    def cells(self, points: Floats) -> list[Floats]:
        """The points' places along each axis, counted in nodes of the block."""
        return [
            np.interp(nearest_copy(x, r.lower, r.upper, r.period), r.nodes, np.arange(len(r.nodes)))
            for x, r in zip(points.T, self.axis_indices, strict=True)
        ]

    def order(self, points: Floats) -> Ints:
        """An order in which neighbours follow each other, which suits the processor's cache."""
        tiles = np.zeros(len(points), np.uint16)  # NumPy sorts such short keys in linear time
        most = int(2 ** (16 / len(self.axes)))
        for x, r in list(zip(points.T, self.axis_indices, strict=True))[::-1]:
            count = min(len(r.nodes) // 4 + 1, most - 1)
            share = (nearest_copy(x, r.lower, r.upper, r.period) - r.lower) / (r.upper - r.lower)
            tiles = tiles * np.uint16(most) + (count * share.clip(0, 1)).astype(np.uint16)
        return np.argsort(tiles, kind="stable")

    def near_edge(self, points: Floats, cells: float, *, of_data: bool) -> Bools:
        """Whether points are within so many cells of, or beyond, an edge of the core.

        It is either an edge of the data, or one where the data go on.
        """
        near = np.zeros(len(points), dtype=bool)
        places = self.cells(points)
        for axis, r, (first, last), place in zip(
            self.axes, self.axis_indices, self.spans, places, strict=True
        ):
            count = len(axis.nodes)
            if axis.closed and last - first >= count:
                continue
            lower, upper = np.interp([r.lower, r.upper], r.nodes, np.arange(len(r.nodes)))
            if (first == 0 and not axis.closed) == of_data:
                near |= place < lower + cells
            if (last == count - 1 and not axis.closed) == of_data:
                near |= place > upper - cells
        return near
