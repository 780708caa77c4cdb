"""Where and when a flow takes place, and whose data it is."""

from dataclasses import dataclass, field

import numpy as np

from coherent.core.arrays import Bools, Floats
from coherent.core.clock import Clock
from coherent.geometry.spaces import Box, Geometry


@dataclass(frozen=True, eq=False)
class Land:
    """The data's own land mask (y, x) on ascending axes. Each node stands for its cell."""

    x: Floats
    y: Floats
    mask: Bools


@dataclass(frozen=True, eq=False)
class Scene:
    """What every stage's result carries along from its flow.

    Parameters
    ----------
    credit
        The origin and licence of the data, shown with every result.
    stand_in
        Says what the data stand in for, if they do. Shown on every figure.
    """

    geometry: Geometry = field(default_factory=Box)
    clock: Clock = field(default_factory=Clock)
    land: Land | None = None
    credit: str = ""
    stand_in: str = ""

    def on_land(self, points: Floats) -> Bools:
        """Whether the grid node nearest to each point is land. Beyond the grid, nothing is."""
        found: Bools = np.zeros(points.shape[:-1], dtype=bool)
        if self.land is None:
            return found
        axes = (self.land.x, self.land.y)
        middle = np.zeros(points.shape[-1])
        middle[:2] = [(axis[0] + axis[-1]) / 2 for axis in axes]
        x, y = np.moveaxis(self.geometry.unwrap(points, middle), -1, 0)[:2]
        i, j = _cell(axes[0], x), _cell(axes[1], y)
        inside = (i >= 0) & (i < len(axes[0])) & (j >= 0) & (j < len(axes[1]))
        found[inside] = self.land.mask[j[inside], i[inside]]
        return found


def cell_edges(centres: Floats) -> Floats:
    """The edges of the cells around two or more ascending centres."""
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])


def _cell(centres: Floats, values: Floats) -> np.ndarray:
    return np.asarray(np.searchsorted(cell_edges(centres), values, side="right") - 1)
