"""Gridded data as a flow needs them, whatever file or simulation they come from."""

from abc import ABC, abstractmethod
from typing import Literal

from coherent.core.arrays import Bools, Floats
from coherent.geometry.scene import Scene


class FieldSeries(ABC):
    """Fields on one rectilinear grid, read a piece at a time. It can be sent to a worker.

    Attributes
    ----------
    scene
        ``scene.land`` marks the nodes that have no value, if there are any.
    axes
        Strictly ascending x, y and perhaps z, evenly spaced or not. Longitudes run on across
        the dateline, and may be in another convention than the tracers. An axis that goes all
        the way round has no repeated node at its end.
    times
        Strictly ascending, on ``scene.clock``. A steady flow has one.
    quantity
        ``velocity``: one component for each axis, in length units per time unit (eastward and
        northward km per day on the sphere). ``height``: one component, sea level in metres.
    outside
        For fields resampled from a model's own grid, the nodes (y, x) beyond its footprint. They
        read as NaN but are not land: a tracer that reaches them has left the data.
    """

    scene: Scene
    axes: tuple[Floats, ...]
    times: Floats
    quantity: Literal["velocity", "height"]
    outside: Bools | None = None

    def check_gaps(self, start: float, end: float) -> None:  # noqa: B027
        """Warn of missing fields between two times, and refuse a gap that is too long."""

    @abstractmethod
    def read(self, index: int, window: tuple[slice, ...]) -> Floats:
        """The field ([z,] y, x, component) at ``times[index]``, NaN on land.

        ``window`` holds one plain slice for each of `axes`, in their order (x first).
        """
