"""What every flow says about itself."""

from abc import ABC, abstractmethod
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from coherent.core.arrays import Bools, Bounds, Floats
from coherent.core.errors import InputError
from coherent.geometry.scene import Scene

if TYPE_CHECKING:
    from coherent.flows.series import SampledFlow


@dataclass(frozen=True)
class Extent:
    """Where and when a flow is known, and how finely. A config's defaults come from here.

    Attributes
    ----------
    bounds
        The data's coverage, or a model's usual domain. None if the user must give one.
    times
        The data's first and last time. None for a flow that is known at all times.
    spacing
        The typical distance between grid nodes along each axis, in coordinates.
    time_step
        The typical time between fields or fixes.
    window
        A model's usual (start, end).
    period
        The flow's period in time: 0 if it is steady, None if it has none.
    simulated
        Whether the grid is that of our own simulation, so that a model's defaults apply.
    """

    bounds: Bounds | None = None
    times: tuple[float, float] | None = None
    spacing: tuple[float, ...] | None = None
    time_step: float | None = None
    window: tuple[float, float] | None = None
    period: float | None = None
    simulated: bool = field(default=False, repr=False)


class Flow:
    """Anything that carries tracers. Making one is cheap: data are read when they are needed.

    Attributes
    ----------
    scene
        The geometry, clock, land and credit.
    extent
        Where and when it is known.
    """

    scene: Scene
    extent: Extent

    @property
    def open_edges(self) -> bool:
        """Whether these are data that fluid enters and leaves, as in any part of a sea."""
        return bool(self.extent.spacing) and not all(self.scene.geometry.seams)

    @property
    def noisy(self) -> bool:
        """Whether its tracers get random kicks."""
        return self.without_noise is not self

    @property
    def without_noise(self) -> "Flow":
        """The flow beneath any noise."""
        return self

    @property
    def velocity_field(self) -> "VelocityFlow | None":
        """The flow without its noise, if that has a velocity. A map or tracks have none."""
        plain = self.without_noise
        return plain if isinstance(plain, VelocityFlow) else None

    @property
    def material_field(self) -> "VelocityFlow | None":
        """This flow, if it has material curves: a velocity in two dimensions, with no noise."""
        return None if self.noisy or self.scene.geometry.dim != 2 else self.velocity_field

    @property
    def sampled(self) -> "SampledFlow | None":
        """This flow, if it is interpolated from fields on a grid or a mesh."""
        return None

    @property
    def carries_tracers(self) -> bool:
        """Whether it can move new tracers, by a velocity or a map."""
        return self.velocity_field is not None

    @property
    def discrete(self) -> bool:
        """Whether its times are whole numbers, as a map's are."""
        return False

    @property
    def observed_count(self) -> int:
        """How many tracers it was observed with, or 0 if it is not a set of trajectories."""
        return 0

    @property
    def can_be_tiled(self) -> bool:
        """Whether a part of its data can be read and prepared without the rest."""
        return False

    @property
    def diffuses(self) -> bool:
        """Whether its noise is more than zero."""
        return False

    @property
    def geostrophic(self) -> bool:
        """Whether its velocity is derived from the sea level."""
        return False

    @property
    def altimetric(self) -> bool:
        """Whether it is a sea level, or velocities that their maker derived from one."""
        return self.geostrophic

    def during(self, start: float, end: float) -> "Flow":
        """The same flow, with the land and the gaps that its data have between two times.

        Parameters
        ----------
        start, end
            The ends of the window, on the scene's clock.

        Returns
        -------
        Flow
            This one, if nothing about it depends on the window.
        """
        return self

    def separate(self) -> "Flow":
        """The same flow for another thread and place, which shares no data that it holds ready.

        Returns
        -------
        Flow
            This one, if it holds no data.
        """
        return self

    def describe_domain(self, bounds: Bounds) -> None:
        """Say what part of a domain is left out, or refuse it if that is all of it.

        Parameters
        ----------
        bounds
            The (lower, upper) coordinates along each axis.
        """

    def holding(self, points: Floats) -> AbstractContextManager[None]:
        """Within this, keep the data around some points ready for many passes through a window.

        Parameters
        ----------
        points : (point, axis)
            Coordinates.

        Returns
        -------
        context manager
            For a ``with`` statement. The data are released at its end.
        """
        return nullcontext()

    def resolution(self, points: Floats) -> Floats:
        """The size of the data's cells at each point.

        Parameters
        ----------
        points : (point, axis)
            Coordinates.

        Returns
        -------
        (point,)
            In length units; NaN for a formula.
        """
        sides = self.scene.geometry.scale(points) * np.array(self.extent.spacing or np.nan)
        return np.asarray(np.abs(sides).max(axis=-1))

    def blocked(self, time: float, points: Floats) -> Bools:
        """Whether each point lies on land or behind a wall.

        Parameters
        ----------
        time
            On the scene's clock.
        points : (point, axis)
            Coordinates.

        Returns
        -------
        (point,) bool
            True where there is no fluid.
        """
        return self.scene.on_land(points)

    def seedable(self, points: Floats) -> Bools:
        """Whether a grid of tracers should keep each point.

        Parameters
        ----------
        points : (point, axis)
            Coordinates.

        Returns
        -------
        (point,) bool
            False on land, and where the data have no values.
        """
        return ~self.scene.on_land(points)

    def check_points(self, points: Floats) -> None:
        """Refuse starting points at which the flow makes no sense.

        Parameters
        ----------
        points : (point, axis)
            Coordinates.
        """

    def check_times(self, start: float, end: float) -> None:
        """Refuse a window that reaches outside the data.

        Parameters
        ----------
        start, end
            The ends of the window, on the scene's clock.
        """
        first, last = self.extent.times or (start, end)
        first, last = min(first, last), max(first, last)
        slack = 1e-9 * (last - first)
        if min(start, end) < first - slack or max(start, end) > last + slack:
            say = self.scene.clock.format
            raise InputError(
                f"The window from {say(start)} to {say(end)} reaches outside the data, which run "
                f"from {say(first)} to {say(last)}. Change time.start or time.duration.",
                "time.duration" if first <= start <= last else "time.start",
            )


class VelocityFlow(Flow, ABC):
    """A flow that is given by its velocity.

    A subclass needs a `Scene` as ``scene``, an `Extent` as ``extent``, and `velocity`.

    Attributes
    ----------
    scene
        The geometry, clock, land and credit.
    extent
        Where and when it is known.

    Examples
    --------
    >>> import numpy as np
    >>> import coherent
    >>> class Drift(coherent.VelocityFlow):
    ...     scene, extent = coherent.Scene(), coherent.Extent()
    ...     def velocity(self, time, points):
    ...         return np.ones_like(points)
    >>> coherent.advect(Drift(), [[0, 0]], [0, 2]).positions[-1].round(6).tolist()
    [[2.0, 2.0]]
    """

    @classmethod
    def __subclasshook__(cls, other: type) -> Any:
        offers = cls is VelocityFlow and issubclass(other, Flow) and hasattr(other, "velocity")
        return offers or NotImplemented

    def with_plain_coast(self) -> "VelocityFlow":
        """The same data, with no current added to lead the water round the land.

        Returns
        -------
        VelocityFlow
            This one, if it adds none.
        """
        return self

    @abstractmethod
    def velocity(self, time: float, points: Floats) -> Floats:
        """The velocity at some points.

        Parameters
        ----------
        time
            On the scene's clock.
        points : (point, axis)
            Coordinates.

        Returns
        -------
        (point, axis)
            In length units per time unit, and NaN outside the data. On the sphere it is eastward
            and northward, in km per day.
        """
