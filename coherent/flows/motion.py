"""What the integrator asks of a flow."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from coherent.core.arrays import Floats
from coherent.flows.base import Flow, VelocityFlow
from coherent.geometry.spaces import Geometry

#: ``rate(t, x, out, count, data)`` writes the rate of change of the coordinates ``x[:, i]`` at
#: the time ``t[i]`` to ``out[:, i]``, for each i below ``count``. NaN means "no flow here".
Rate: TypeAlias = Callable[[Floats, Floats, Floats, int, Any], None]


@dataclass(frozen=True, eq=False)
class Motion:
    """The right-hand side of the tracers' equation, for a block of tracers at once.

    Attributes
    ----------
    rate, data
        A compiled kernel or a plain function, and its last argument.
    length
        A length of the flow along each axis, in coordinates. ``rtol`` is relative to it.
    stride
        The farthest that one step may go along each axis.
    lockstep
        Whether ``rate`` is only quick when the tracers share one time.
    graded
        Whether the data's cells differ in size. ``out`` then has further rows. One for each axis
        takes the size of the tracer's cell, by which ``length`` and ``stride`` are multiplied. The
        last takes the cell's number, and on entry holds the tracer's previous one, or NaN.
    own
        If ``rate`` writes to its data, this makes of ``data`` a version that no thread shares.
    """

    rate: Rate
    data: Any
    length: float | Floats = 1.0
    stride: float | Floats = np.inf
    lockstep: bool = False
    graded: bool = False
    own: Callable[[Any], Any] | None = None

    def own_data(self) -> Any:
        """The last argument of ``rate``, for one caller."""
        return self.own(self.data) if self.own else self.data

    def __call__(self, time: float, points: Floats) -> Floats:
        """The rate of change of the coordinates (point, axis)."""
        return self.evaluate(time, points)[:, : np.shape(points)[1]]

    def evaluate(self, time: float, points: Floats) -> Floats:
        """All that ``rate`` writes (point, row)."""
        x = np.array(np.transpose(points), dtype=float, order="C")
        out = np.full((2 * len(x) + 1, len(points)), np.nan) if self.graded else np.empty_like(x)
        if len(points):
            self.rate(np.full(len(points), float(time)), x, out, len(points), self.own_data())
        return out.T


class FormulaFlow(VelocityFlow, ABC):
    """A flow that can be evaluated anywhere, with each tracer at a time of its own."""

    @abstractmethod
    def motion(self, time: float, points: Floats) -> Motion:
        """The equation of some tracers, in the form that the integrator calls.

        Parameters
        ----------
        time
            On the scene's clock.
        points : (point, axis)
            Coordinates.

        Returns
        -------
        callable
            Gives the rate of change of the coordinates, from a time and points.
        """

    def velocity(self, time: float, points: Floats) -> Floats:
        points = np.asarray(points, dtype=float)
        return self.motion(time, points)(time, points) * self.scene.geometry.scale(points)


class DiscreteMap(Flow, ABC):
    """A flow whose times are whole numbers."""

    @property
    def carries_tracers(self) -> bool:
        return True

    @property
    def discrete(self) -> bool:
        return True

    @abstractmethod
    def forward(self, time: int, points: Floats) -> Floats:
        """Where the points (point, axis) at ``time`` are at ``time + 1``."""

    @abstractmethod
    def backward(self, time: int, points: Floats) -> Floats:
        """Where the points at ``time`` were at ``time - 1``."""


def motion_of(flow: VelocityFlow, time: float, points: Floats) -> Motion:
    """The equation of any flow, even one that offers nothing but `VelocityFlow.velocity`."""
    if isinstance(flow, FormulaFlow):
        return flow.motion(time, points)
    geometry = flow.scene.geometry
    data = (flow.velocity, geometry, True)
    return Motion(interpreted_rate, data, typical_length(flow, points), lockstep=True)


def typical_length(flow: Flow, points: Floats) -> float:
    """A tenth of the flow's domain or, if it names none, of the cloud of tracers."""
    if flow.extent.bounds is not None:
        return min(upper - lower for lower, upper in flow.extent.bounds) / 10
    present = points[np.isfinite(points).all(axis=1)]
    return (float(np.ptp(present, axis=0).max()) if len(present) else 0.0) / 10 or 0.1


def interpreted_rate(
    t: Floats,
    x: Floats,
    out: Floats,
    count: int,
    data: tuple[Callable[[Any, Floats], Floats], Geometry, bool],
) -> None:
    """The `Rate` of ``velocity(time, points)``, which may want one time for all its points."""
    velocity, geometry, one_time = data
    out[:, :count] = np.nan
    present = np.flatnonzero(np.isfinite(x[:, :count]).all(axis=0))
    if not present.size:
        return
    groups: list[Any] = [slice(count) if present.size == count else present]
    if one_time and np.ptp(t[present]) > 0:
        present = present[np.argsort(t[present], kind="stable")]
        groups = np.split(present, np.flatnonzero(np.diff(t[present])) + 1)
    for group in groups:
        points, time = x[:, group].T, t[group]
        scale = geometry.scale(points)
        # Past a pole the first scale is negative, and east and north have both turned round.
        scale = np.copysign(scale, scale[:, :1])
        scale[:, 0] = np.abs(scale[:, 0])
        found = velocity(float(time[0]) if one_time else time, geometry.wrap(points))
        out[:, group] = (found / scale).T
