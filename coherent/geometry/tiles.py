"""A large two-dimensional domain, cut into tiles that overlap."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from coherent.core.arrays import Bounds
from coherent.geometry.spaces import Geometry, period_of

#: In cells of the data: the longest side of a tile, and how far beyond it tracers are seeded.
SIDE, OVERLAP = 150, 10
#: The spacing, in cells, of the lattice on which centres of rotation are sought. It starts a
#: quarter of a step from the data's corner, and a tile's tracers lie on it.
LATTICE = 2 / 3


@dataclass(frozen=True)
class Tile:
    """A part of the domain, and the grid of tracers over it and its overlap.

    ``keeps`` is the part with half the overlap. A set whose centroid is there had its rivals seen.
    """

    bounds: Bounds
    keeps: Bounds
    seeded: Bounds
    shape: tuple[int, ...]


def cut(
    geometry: Geometry, domain: Bounds, covered: Bounds, spacing: tuple[float, ...]
) -> list[Tile]:
    """Tiles that are about square, in rows along y, for data with this coverage and spacing.

    Their tracers lie on a lattice that is fixed to the data, so where tiles overlap they share
    them, and find the same sets.
    """
    tiles = []
    for row in _parts(domain[1], SIDE * spacing[1]):
        ys = np.clip(np.linspace(*row, 9), *covered[1])
        scales = geometry.scale(np.column_stack([0 * ys, ys]))
        # Towards a pole, cells get narrow and eddies do not.
        widths = np.maximum(spacing[1] * scales[:, 1] / np.maximum(scales[:, 0], 1e-9), spacing[0])
        steps = (LATTICE * spacing[0] * np.floor(widths.min() / spacing[0]), LATTICE * spacing[1])
        margins = (OVERLAP * widths.max(), OVERLAP * spacing[1])
        for column in _parts(domain[0], SIDE * np.median(widths)):
            own = (column, row)
            keeps = tuple((a - m / 2, b + m / 2) for (a, b), m in zip(own, margins, strict=True))
            axes = map(_lattice, own, margins, steps, covered, geometry.seams)
            seeded, shape = zip(*axes, strict=True)
            if min(shape) > 1:
                tiles.append(Tile(own, keeps, seeded, shape))
    return tiles


def _parts(interval: tuple[float, float], longest: float) -> list[tuple[float, float]]:
    count = max(1, int(np.ceil((interval[1] - interval[0]) / longest)))
    return list(pairwise(np.linspace(*interval, count + 1).tolist()))


def _lattice(
    interval: tuple[float, float],
    margin: float,
    step: float,
    covered: tuple[float, float],
    seam: tuple[float, float] | None,
) -> tuple[tuple[float, float], int]:
    """The ends and the number of the lattice's points that are within the margin and the data."""
    lower, upper, origin = interval[0] - margin, interval[1] + margin, covered[0] + step / 4
    period = period_of(seam)
    if upper - lower >= period:
        return (origin, origin + period), round(period / step)
    if seam:  # the data may count their longitudes otherwise
        shift = period * round((lower + upper - covered[0] - covered[1]) / 2 / period)
        covered, origin = (covered[0] + shift, covered[1] + shift), origin + shift
    if covered[1] - covered[0] < period - 3 * step:
        lower, upper = max(lower, covered[0]), min(upper, covered[1])
    first, last = np.ceil((lower - origin) / step), np.floor((upper - origin) / step)
    return (float(origin + first * step), float(origin + last * step)), int(last - first + 1)
