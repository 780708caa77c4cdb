"""Where and when a flow takes place, and whose data it is."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from coherent.core.arrays import Bools, Floats
from coherent.core.clock import Clock
from coherent.core.errors import InputError
from coherent.core.reprs import short_repr
from coherent.geometry.spaces import Box, Geometry

if TYPE_CHECKING:
    from coherent.geometry.unstructured.coastline import Coastline


@dataclass(frozen=True, eq=False)
class Land:
    """A land mask on a grid. Each node stands for its cell.

    Parameters
    ----------
    x, y
        The ascending axes, each with two nodes or more.
    mask : (y, x)
        True on land.
    coastline
        The exact outline, where a model's mesh gives one. The mask is then only a sketch of it.
    """

    x: Floats
    y: Floats
    mask: Bools
    coastline: "Coastline | None" = None

    __repr__ = short_repr

    def __post_init__(self) -> None:
        for name, kind in (("x", float), ("y", float), ("mask", bool)):
            object.__setattr__(self, name, np.asarray(getattr(self, name), dtype=kind))
        for name, axis in (("x", self.x), ("y", self.y)):
            if axis.ndim != 1 or len(axis) < 2 or not (np.diff(axis) > 0).all():
                raise InputError(f"The land's {name} must be two or more numbers that ascend.")
        if self.mask.shape != (len(self.y), len(self.x)):
            raise InputError(
                f"The land's mask has the shape {self.mask.shape}, but its axes call for "
                f"{len(self.y), len(self.x)}: (y, x)."
            )


@dataclass(frozen=True, eq=False)
class Coverage:
    """Where gridded data have no values although there is no land, on ascending axes.

    Attributes
    ----------
    beyond : (y, x)
        The data never reach there, as past a radar's range or the edge of a model's grid.
    missing : (y, x)
        Values are missing for a while, as under ice or in an outage.
    """

    x: Floats
    y: Floats
    beyond: Bools
    missing: Bools

    __repr__ = short_repr


@dataclass(frozen=True, eq=False)
class Scene:
    """What every stage's result carries along from its flow.

    Parameters
    ----------
    geometry
        A `Box` or a `Sphere`. By default, the plane.
    clock
        How to read the times.
    land
        Where there is no fluid, if anywhere.
    credit
        The origin and licence of the data, shown with every result.
    stand_in
        Says what the data stand in for, if they do. Shown on every figure.
    coverage
        Where the data have no values, apart from the land.
    """

    geometry: Geometry = field(default_factory=Box)
    clock: Clock = field(default_factory=Clock)
    land: Land | None = None
    credit: str = ""
    stand_in: str = ""
    coverage: Coverage | None = None

    @property
    def units(self) -> tuple[str, str]:
        """Those of length and time; empty if there is none."""
        return self.geometry.length_unit, self.clock.unit

    def on_land(self, points: Floats) -> Bools:
        """Whether each point is in a cell of land, or behind the coastline if there is one.

        Parameters
        ----------
        points : (..., axis)
            Coordinates.

        Returns
        -------
        (...) bool
            All False if the scene has no land.
        """
        if self.land is None:
            return np.zeros(points.shape[:-1], dtype=bool)
        if self.land.coastline is not None:
            middle = np.array([self.land.x.mean(), self.land.y.mean()])
            return self.land.coastline.contains(self.geometry.unwrap(points, middle))
        return self.masked(points, (self.land.x, self.land.y), self.land.mask)

    def masked(self, points: Floats, axes: tuple[Floats, ...], mask: Bools) -> Bools:
        """Whether each point is in a cell that a mask marks.

        Parameters
        ----------
        points : (..., axis)
            Coordinates.
        axes
            The mask's ascending x and y.
        mask : (y, x)
            True in the marked cells.

        Returns
        -------
        (...) bool
            One for each point.
        """
        found: Bools = np.zeros(points.shape[:-1], dtype=bool)
        axes = axes[:2]
        middle = np.zeros(points.shape[-1])
        middle[:2] = [(axis[0] + axis[-1]) / 2 for axis in axes]
        x, y = np.moveaxis(self.geometry.unwrap(points, middle), -1, 0)[:2]
        i, j = _cell(axes[0], x), _cell(axes[1], y)
        inside = (i >= 0) & (i < len(axes[0])) & (j >= 0) & (j < len(axes[1]))
        found[inside] = mask[j[inside], i[inside]]
        return found


def cell_edges(centres: Floats) -> Floats:
    """The edges of the cells around two or more ascending centres."""
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])


def _cell(centres: Floats, values: Floats) -> np.ndarray:
    return np.asarray(np.searchsorted(cell_edges(centres), values, side="right") - 1)
