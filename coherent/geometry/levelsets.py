"""The size of the region where a function on a mesh exceeds a level, and of its contour.

The function is linear on each cell, so both have closed forms. The share of a simplex with corner
values v₀ ≤ … ≤ vₙ that lies above τ obeys the recurrence of a B-spline,

    F(v₀ … vₙ) = [(vₙ − τ) F(v₁ … vₙ) + (τ − v₀) F(v₀ … vₙ₋₁)] / (vₙ − v₀),

and by the coarea formula the contour's length or area is −|∇v| · volume · dF/dτ. One pass over
the cells gives both for all levels, with no contour traced.
"""

from functools import cached_property
from typing import TypeAlias

import numpy as np

from coherent.core.arrays import Bools, Floats, Ints
from coherent.core.jit import kernel
from coherent.geometry.mesh import Mesh

Vector: TypeAlias = tuple[float, float, float]


class LevelSets:
    """A mesh of one to three dimensions, indexed so that work is done only near a support."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        self.cells = np.ascontiguousarray(mesh.cells, dtype=np.int32)
        # The cells around point i are around[starts[i] : starts[i + 1]].
        self._starts = np.zeros(len(mesh.points) + 1, np.int32)
        self._around = np.empty(self.cells.size, np.int32)
        _index(self.cells, self._starts, self._around)
        #: Whether each point is the corner of a cell.
        self.used: Bools = np.diff(self._starts) > 0

        embedded, periods = mesh.geometry.embed(mesh.points)
        self._points, self._periods = np.zeros((len(embedded), 3)), np.zeros(3)
        self._points[:, : embedded.shape[1]] = embedded
        self._periods[: embedded.shape[1]] = 0.0 if periods is None else periods

    def cells_around(self, points: Ints) -> Ints:
        """The cells (cell, corner) that have one of these distinct points as a corner."""
        marked = np.zeros(len(self.used), dtype=bool)
        marked[points] = True
        return _cells_around(self.cells, self._starts, self._around, points.astype(np.intp), marked)

    def measure(
        self, points: Ints, values: Floats, levels: Floats, simplices: Ints | None = None
    ) -> tuple[Floats, Floats]:
        """The size of the region above each level, and of its contour.

        The function has ``values`` at ``points`` and is zero elsewhere. ``levels`` ascend, and
        are not negative. The contour leaves out the mesh's own `edge`. With ``simplices``, such
        as facets of that edge, these are measured in place of the cells.
        """
        dense, ranks = np.zeros(len(self.used)), np.zeros(len(self.used), np.int32)
        dense[points] = values
        ranks[points] = found = np.searchsorted(levels, values)
        if simplices is None:
            simplices = self.cells_around(points[found > 0])
        whole, part, contour = np.zeros((3, len(levels) + 1))
        _sweep(self._points, self._periods, simplices, dense, ranks, levels, whole, part, contour)
        return np.cumsum(whole[:0:-1])[::-1] + part[:-1], contour[:-1]

    def sizes(self, simplices: Ints) -> Floats:
        """The length, area or volume of each simplex; 1 for a point."""
        return _sizes(self._points, self._periods, simplices)

    @cached_property
    def edge(self) -> Ints:
        """The facets (facet, corner) that belong to just one cell."""
        salts = np.random.default_rng(0).integers(0, 2**63, len(self.used))
        on_edge = _facet_parity(self.cells, salts) != 0
        near = self.cells_around(np.flatnonzero(on_edge))
        facets = np.concatenate([np.delete(near, i, axis=1) for i in range(near.shape[1])])
        facets = np.sort(facets[on_edge[facets].all(axis=1)], axis=1)
        distinct, counts = np.unique(facets, axis=0, return_counts=True)
        return np.ascontiguousarray(distinct[counts == 1])

    def hill(self, points: Ints, values: Floats, peak: int) -> Floats:
        """For each of ``points``, the highest level at which it is joined to ``points[peak]``.

        Above any level, the result's region is the part of the function's that holds the peak.
        """
        heights, joined = np.zeros((2, len(self.used)))
        heights[points] = values
        joined[points[peak]] = values[peak]
        order = points[np.argsort(-values, kind="stable")].astype(np.intp)
        while _spread(self.cells, self._starts, self._around, order, heights, joined):
            order = order[::-1].copy()  # downhill and uphill by turns
        return np.asarray(joined[points])


@kernel
def _index(cells: Ints, starts: Ints, around: Ints) -> None:
    """Sort the cells by their corners, by counting. Unsigned indices spare a test for each."""
    for cell in range(len(cells)):
        for corner in range(cells.shape[1]):
            starts[np.uint32(cells[cell, corner])] += 1
    for point in range(1, len(starts)):
        starts[point] += starts[point - 1]
    for cell in range(len(cells) - 1, -1, -1):
        for corner in range(cells.shape[1]):
            at = np.uint32(cells[np.uint32(cell), corner])
            starts[at] -= 1
            around[np.uint32(starts[at])] = cell


@kernel
def _cells_around(cells: Ints, starts: Ints, around: Ints, points: Ints, marked: Bools) -> Ints:
    most = 0
    for point in points:
        most += starts[point + 1] - starts[point]
    found, count = np.empty((min(most, len(cells)), cells.shape[1]), np.int32), 0
    for point in points:
        for at in range(starts[point], starts[point + 1]):
            cell, corner = around[at], 0
            while not marked[cells[cell, corner]]:
                corner += 1
            # A cell's first marked corner reports it, so that it is found once.
            if cells[cell, corner] == point and count < len(found):
                for corner in range(cells.shape[1]):
                    found[count, corner] = cells[cell, corner]
                count += 1
    return found[:count]


@kernel
def _facet_parity(cells: Ints, salts: Ints) -> Ints:
    """The XOR of the hashes of each point's facets. A facet that two cells share cancels."""
    parity = np.zeros(len(salts), np.int64)
    for cell in range(len(cells)):
        total = 0
        for corner in range(cells.shape[1]):
            total += salts[np.uint32(cells[cell, corner])]
        every = 0
        for corner in range(cells.shape[1]):  # a facet's hash is the square of its salts' sum
            every ^= (total - salts[np.uint32(cells[cell, corner])]) ** 2
        for corner in range(cells.shape[1]):  # a corner is in all facets but the opposite one
            point = np.uint32(cells[cell, corner])
            parity[point] ^= every ^ (total - salts[point]) ** 2
    return parity


@kernel
def _spread(
    cells: Ints, starts: Ints, around: Ints, order: Ints, heights: Floats, joined: Floats
) -> bool:
    changed = False
    for point in order:
        if joined[point] > 0:
            for at in range(starts[point], starts[point + 1]):
                for corner in range(cells.shape[1]):
                    other = cells[around[at], corner]
                    level = min(joined[point], heights[other])
                    if level > joined[other]:
                        joined[other], changed = level, True
    return changed


@kernel
def _side(points: Floats, periods: Floats, a: int, b: int) -> Vector:
    x, y, z = points[b, 0] - points[a, 0], points[b, 1] - points[a, 1], points[b, 2] - points[a, 2]
    return _shortest(x, periods[0]), _shortest(y, periods[1]), _shortest(z, periods[2])


@kernel
def _shortest(step: float, period: float) -> float:
    return step - np.copysign(period, step) if 2 * abs(step) > period else step


@kernel
def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@kernel
def _add(s: float, a: Vector, t: float, b: Vector) -> Vector:
    return s * a[0] + t * b[0], s * a[1] + t * b[1], s * a[2] + t * b[2]


@kernel
def _length(a: Vector) -> float:
    return float(np.sqrt(a[0] * a[0] + a[1] * a[1] + a[2] * a[2]))


@kernel(inline="always")
def _size_and_variation(
    points: Floats, periods: Floats, simplices: Ints, at: int, v: Floats
) -> tuple[float, float]:
    """A simplex's size, and |∇v| times it. Neither divides, so a flat simplex is harmless."""
    corners, origin = simplices.shape[1], simplices[at, 0]
    if corners == 1:
        return 1.0, 0.0
    a = _side(points, periods, origin, simplices[at, 1])
    if corners == 2:
        return _length(a), abs(v[1] - v[0])
    b = _side(points, periods, origin, simplices[at, 2])
    normal, slope = _cross(a, b), _add(v[1] - v[0], b, v[0] - v[2], a)
    if corners == 3:
        return _length(normal) / 2, _length(slope) / 2
    c = _side(points, periods, origin, simplices[at, 3])
    volume = abs(normal[0] * c[0] + normal[1] * c[1] + normal[2] * c[2])
    return volume / 6, _length(_add(1.0, _cross(slope, c), v[3] - v[0], normal)) / 6


@kernel
def _sizes(points: Floats, periods: Floats, simplices: Ints) -> Floats:
    sizes, zeros = np.zeros(len(simplices)), np.zeros(4)
    for at in range(len(simplices)):
        sizes[at] = _size_and_variation(points, periods, simplices, at, zeros)[0]
    return sizes


@kernel
def _share_above(v: Floats, n: int, level: float, table: Floats) -> tuple[float, float]:
    """F and −dF/dτ for the ascending values v₀ … vₙ, with v₀ ≤ level < vₙ."""
    density = 0.0
    for i in range(n + 1):
        table[i] = v[i] > level
    for span in range(1, n + 1):
        density = n * (table[1] - table[0]) / (v[n] - v[0])
        for i in range(n + 1 - span):
            low, high = v[i], v[i + span]
            if low <= level < high:
                table[i] = ((high - level) * table[i + 1] + (level - low) * table[i]) / (high - low)
    return table[0], density


@kernel
def _sweep(
    points: Floats,
    periods: Floats,
    simplices: Ints,
    values: Floats,
    ranks: Ints,
    levels: Floats,
    whole: Floats,
    part: Floats,
    contour: Floats,
) -> None:
    """Add each simplex to ``whole`` at the number of levels that it is wholly above, and to
    ``part`` and ``contour`` at those that cut it. ``ranks`` counts the levels below each value."""
    n = simplices.shape[1] - 1
    v, table = np.zeros(4), np.zeros(4)
    for at in range(len(simplices)):
        first, last = len(levels), 0
        for corner in range(n + 1):
            point = simplices[at, corner]
            v[corner] = values[point]
            first, last = min(first, ranks[point]), max(last, ranks[point])
        if last == 0:
            continue
        size, variation = _size_and_variation(points, periods, simplices, at, v)
        whole[first] += size
        if first == last:
            continue
        for i in range(n):
            for j in range(n - i):
                v[j], v[j + 1] = min(v[j], v[j + 1]), max(v[j], v[j + 1])
        if n != 2:
            for level in range(first, last):
                share, density = _share_above(v, n, levels[level], table)
                part[level] += size * share
                contour[level] += variation * density
            continue
        # The recurrence, written out for a triangle.
        low, middle, high = v[0], v[1], v[2]
        below, above = 1 / ((middle - low) * (high - low)), 1 / ((high - middle) * (high - low))
        for level in range(first, last):
            if levels[level] < middle:
                rise = levels[level] - low
                part[level] += size * (1 - rise * rise * below)
                contour[level] += 2 * variation * rise * below
            else:
                fall = high - levels[level]
                part[level] += size * fall * fall * above
                contour[level] += 2 * variation * fall * above
