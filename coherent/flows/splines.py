"""Linear and cubic B-spline interpolation along an axis, evenly spaced or not."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from coherent.core.arrays import Floats, Ints, Sparse
from coherent.core.jit import kernel
from coherent.flows.elementary import FUSED

#: A cubic needs this many nodes beyond the last place where it is evaluated.
REACH = 4

Four = tuple[float, float, float, float]


class Ruler(NamedTuple):
    """An axis, prepared for the kernels.

    Attributes
    ----------
    guesses
        The cell in the middle of each of ``len(nodes) - 1`` equal parts of the axis.
    basis : (cell, spline, power)
        The four B-splines that meet each cell, as polynomials in the fraction of the cell.
    lower, upper
        The part of the axis that may be used.
    period
        Zero if there is none.
    """

    nodes: Floats
    inverse_widths: Floats
    guesses: Ints
    basis: Floats
    lower: float
    upper: float
    period: float


def ruler(nodes: Floats, lower: float, upper: float, period: float = 0.0) -> Ruler:
    nodes = np.array(nodes, dtype=float)
    edges = np.linspace(nodes[0], nodes[-1], len(nodes))
    guesses = np.searchsorted(nodes, (edges[1:] + edges[:-1]) / 2) - 1
    limits = float(lower), float(upper), float(period)
    return Ruler(nodes, 1 / np.diff(nodes), guesses.astype(np.uint32), _basis(nodes), *limits)


def _basis(nodes: Floats) -> Floats:
    """By the Cox-de Boor recursion at four places in each cell."""
    knots = np.pad(nodes, 2, mode="reflect", reflect_type="odd")
    cell = np.arange(len(nodes) - 1)[:, None] + 2
    fractions = np.linspace(0, 1, 4)
    x = knots[cell] + fractions * (knots[cell + 1] - knots[cell])
    splines = [np.ones_like(x)]
    for degree in (1, 2, 3):
        raised = [np.zeros_like(x)]
        for index, spline in enumerate(splines):
            left, right = knots[cell + index + 1 - degree], knots[cell + index + 1]
            raised[-1] += spline * (right - x) / (right - left)
            raised.append(spline * (x - left) / (right - left))
        splines = raised
    return np.asarray(np.stack(splines, 1) @ np.linalg.inv(np.vander(fractions, increasing=True)).T)


def prefilter(axis: Ruler) -> Sparse:
    """The matrix that turns values at the nodes into B-spline coefficients.

    Exact interpolation would tie every coefficient to every value. This takes the three-point
    quasi-interpolant Q, which is exact for cubics, and refines it once: 2Q − QBQ, where B
    evaluates a spline at the nodes. A coefficient then depends on three nodes to each side.
    """
    widths = np.diff(axis.nodes)
    before, after = widths[:-1], widths[1:]
    left = -(after**2) / (3 * before * (before + after))
    right = -(before**2) / (3 * after * (before + after))

    def tridiagonal(left: Floats, right: Floats) -> Sparse:
        bands = [np.r_[left, 0], np.r_[1, 1 - left - right, 1], np.r_[0, right]]
        return sparse.diags_array(bands, offsets=(-1, 0, 1), format="csr")

    quasi = tridiagonal(left, right)
    evaluate = tridiagonal(axis.basis[1:, 0, 0], axis.basis[1:, 2, 0])
    return 2 * quasi - quasi @ evaluate @ quasi


def coefficients(values: Floats, filters: list[Sparse]) -> Floats:
    """Apply each axis's `prefilter` (x first) to ``values`` ([z,] y, x)."""
    for matrix in filters[::-1]:
        filtered = matrix @ values.reshape(len(values), -1)
        values = np.moveaxis(filtered.reshape(values.shape), 0, -1)
    return values


@kernel(fastmath=FUSED)
def locate(axis: Ruler, x: Floats, cells: Ints, fractions: Floats, count: int) -> None:
    """Each point's cell and its place in it, from 0 to 1; NaN beyond the usable part."""
    nodes, inverse_widths, guesses, _, lower, upper, period = axis
    first, last = nodes[0], np.uint32(len(guesses) - 1)
    density, middle = len(guesses) / (nodes[-1] - first), (lower + upper) / 2
    turns, one = 1 / period if period else 0.0, np.uint32(1)
    for i in range(count):
        place = x[i] - period * np.rint((x[i] - middle) * turns)
        inside = lower <= place <= upper
        place = place if inside else middle
        cell = guesses[np.uint32(min(max((place - first) * density, 0.0), last))]
        while place < nodes[cell] and cell > 0:
            cell = np.uint32(cell - one)
        while place > nodes[cell + one] and cell < last:
            cell = np.uint32(cell + one)
        cells[i] = cell
        fractions[i] = (place - nodes[cell]) * inverse_widths[cell] if inside else np.nan


@kernel(fastmath=FUSED, forceinline=True)
def cubic_weights(basis: Floats, cell: int, f: float) -> tuple[Four, Four]:
    """The four B-splines at the fraction ``f`` of a cell, and their derivatives by ``f``."""
    g = 1 - f
    first, last = basis[cell, 0, 0] * g * g, basis[cell, 3, 3] * f * f
    c0, c1, c2, c3 = basis[cell, 1, 0], basis[cell, 1, 1], basis[cell, 1, 2], basis[cell, 1, 3]
    w0, w1, w3 = first * g, c0 + f * (c1 + f * (c2 + f * c3)), last * f
    d0, d1, d3 = -3 * first, c1 + f * (2 * c2 + 3 * f * c3), 3 * last
    return (w0, w1, 1 - w0 - w1 - w3, w3), (d0, d1, -d0 - d1 - d3, d3)


@kernel(fastmath=FUSED, forceinline=True)
def dot(a: Four, b: Four) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3]
