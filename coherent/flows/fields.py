"""Gridded data as a flow needs them, whatever file or simulation they come from."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from coherent.core.arrays import Bools, Floats
from coherent.core.errors import InputError
from coherent.flows.series import Series
from coherent.geometry.scene import Land, Scene
from coherent.geometry.spaces import Box


class FieldSeries(Series, ABC):
    """Fields on one rectilinear grid, read a piece at a time. It can be sent to a worker.

    Attributes
    ----------
    scene
        ``scene.land`` marks the nodes that are land, if there are any. A node with no value that is
        neither land nor `outside` is missing for a while.
    axes
        Strictly ascending x, y and perhaps z, evenly spaced or not. Longitudes run on across
        the dateline, and may be in another convention than the tracers. An axis that goes all
        the way round has no repeated node at its end.
    quantity
        ``velocity``: one component for each axis, in length units per time unit (eastward and
        northward km per day on the sphere). ``height``: one component, sea level in metres.
    outside
        The nodes (y, x) that the data never reach, as beyond a model's own grid or a radar's
        range. They read as NaN but are not land: a tracer that reaches them has left the data.
    """

    axes: tuple[Floats, ...]
    quantity: Literal["velocity", "height"]
    outside: Bools | None = None
    #: Whether these are velocities that their maker derived from the sea level.
    from_sea_level = False
    #: Opens the sea level that the files hold beside these velocities, if they hold one.
    open_sea_level: "Callable[[], FieldSeries] | None" = None

    def during(self, start: float, end: float) -> "FieldSeries":
        """The same fields, with the land and the coverage that hold between two times."""
        return self

    @abstractmethod
    def read(self, index: int, window: tuple[slice, ...]) -> Floats:
        """The field ([z,] y, x, component) at ``times[index]``, NaN on land.

        ``window`` holds one plain slice for each of `axes`, in their order (x first).
        """


class ArrayFields(FieldSeries):
    """Fields that are in memory.

    Parameters
    ----------
    values : (time, [z,] y, x, component)
        Nodes that are NaN at every time and depth are land, unless ``scene`` names its own.
    scene
        Flat space with plain times by default.
    """

    def __init__(
        self,
        axes: Sequence[ArrayLike],
        times: ArrayLike,
        values: ArrayLike,
        scene: Scene | None = None,
        quantity: Literal["velocity", "height"] = "velocity",
    ) -> None:
        self.axes = tuple(np.asarray(axis, dtype=float) for axis in axes)
        self.times = np.atleast_1d(np.asarray(times, dtype=float))
        self.values = np.ma.filled(values, np.nan)
        self.quantity = quantity
        self.scene = scene or Scene(Box((None,) * len(self.axes)))
        components = len(self.axes) if quantity == "velocity" else 1
        shape = (len(self.times), *(len(axis) for axis in self.axes[::-1]), components)
        if self.values.shape != shape:
            raise InputError(
                f"The values have the shape {self.values.shape}, but the times and axes call for "
                f"{shape}: (time, [z,] y, x, component)."
            )
        if self.scene.land is None:
            land = np.ones(shape[-3:-1], dtype=bool)
            for field in self.values:
                land &= np.isnan(field).any(axis=-1).reshape(-1, *land.shape).all(axis=0)
                if not land.any():
                    return
            self.scene = replace(self.scene, land=Land(self.axes[0], self.axes[1], land))

    def read(self, index: int, window: tuple[slice, ...]) -> Floats:
        return np.asarray(self.values[index][window[::-1]])
