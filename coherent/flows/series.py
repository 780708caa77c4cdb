"""Fields at a series of times, on a grid or a mesh, and the flows that are sampled from them."""

from abc import ABC, abstractmethod
from typing import Any, Protocol

import numpy as np

from coherent.core.arrays import Bools, Bounds, Floats, Ints
from coherent.flows.base import Extent, VelocityFlow
from coherent.flows.motion import Motion
from coherent.geometry.scene import Scene

#: The room that tracers are given at first, in cells. It doubles if they run out of it.
MARGIN = 16


class Series:
    """The times of some fields.

    Attributes
    ----------
    times
        Strictly ascending, on ``scene.clock``. A steady flow has one.
    """

    scene: Scene
    times: Floats

    @property
    def unbroken(self) -> tuple[float, float] | None:
        """The longest stretch between gaps that are too long; None if there are none."""
        return None

    def check_gaps(self, start: float, end: float) -> None:
        """Warn of missing fields between two times, and refuse a gap that is too long."""

    def bracket(self, start: float, end: float) -> range:
        """The indices of two or more fields that span the times, or of the only one."""
        count = len(self.times)
        if count == 1:
            return range(1)
        first = int(np.searchsorted(self.times, min(start, end), side="right")) - 1
        first = min(max(first, 0), count - 2)
        last = min(max(int(np.searchsorted(self.times, max(start, end))), first + 1), count - 1)
        return range(first, last + 1)

    def extent(self, bounds: Bounds, spacing: tuple[float, ...]) -> Extent:
        """That of a flow with these times."""
        times, steady = self.times, len(self.times) == 1
        return Extent(
            bounds=bounds,
            times=None if steady else (float(times[0]), float(times[-1])),
            spacing=spacing,
            time_step=None if steady else float(np.median(np.diff(times))),
            window=self.unbroken,
            period=0.0 if steady else None,
        )


class LocalMotion(Protocol):
    """A sampled flow round some tracers and between a few of its times, for the integrator."""

    @property
    def motion(self) -> Motion: ...

    @property
    def times(self) -> Floats: ...

    def order(self, points: Floats) -> Ints:
        """An order in which tracers that follow one another use the same memory."""

    def ashore(self, lost: Floats) -> Bools:
        """Whether each of these tracers was lost to land, not to the end of the data."""

    def cuts_off(self, lost: Floats) -> bool:
        """Whether any of these tracers was lost only because too little of the data is held."""

    def outages(self, lost: Floats, when: Floats, direction: int) -> Floats:
        """The time of the field whose missing values stopped each tracer; NaN if none did."""


class SampledFlow(VelocityFlow, ABC):
    """A flow that is interpolated from fields, and is linear in time between them."""

    fields: Series

    @property
    def sampled(self) -> "SampledFlow":
        return self

    def check_times(self, start: float, end: float) -> None:
        super().check_times(start, end)
        self.fields.check_gaps(min(start, end), max(start, end))

    def velocity(self, time: float, points: Floats) -> Floats:
        """As tracers feel it: NaN on land or dry ground, and where the data give none."""
        super().check_times(time, time)
        points = self.scene.geometry.wrap(points)
        velocity = self.local_flow(time, time, points).motion(time, points)
        velocity[np.isnan(velocity).any(axis=1)] = np.nan
        return velocity * self.scene.geometry.scale(points)

    @abstractmethod
    def local_flow(
        self, start: float, end: float, points: Floats, margin: int = MARGIN
    ) -> LocalMotion:
        """The flow within ``margin`` cells of the points, from ``start`` towards ``end``."""

    @abstractmethod
    def layout(self) -> tuple[Any, ...]:
        """The arrays and words that say where the fields' values are, for a checksum."""

    @abstractmethod
    def values(self, index: int) -> tuple[Any, ...]:
        """All the arrays of one field, for a checksum."""

    def cell_count(self, bounds: Bounds) -> float | None:
        """The data's cells within the bounds, or None if their even spacing tells that."""
        return None


def stops_between(now: float, wanted: Floats, times: Floats) -> Floats:
    """The times from ``now`` that fields at ``times`` can serve: those wanted, and their own.

    The velocity has a kink at each of the data's times, which no step should straddle.
    """
    sign = -1 if wanted[-1] < wanted[0] else 1
    now, wanted, theirs = sign * now, sign * wanted, np.sort(sign * times)
    # The window may pass the end of the data by a rounding error.
    end = theirs[-1] if now < theirs[-1] < wanted[-1] else wanted[-1]
    stops = np.union1d(wanted, theirs)
    return np.asarray(sign * np.union1d([now, end], stops[(stops > now) & (stops < end)]))
