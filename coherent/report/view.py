"""The part of space that a map shows, and the time at which it shows it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import product
from math import ceil, floor, isfinite
from typing import TypeAlias

import numpy as np

from coherent.core.arrays import Bounds, Floats
from coherent.core.clock import Clock
from coherent.core.errors import InputError
from coherent.discretisation.nodes import Frame, Nodes
from coherent.geometry.mesh import Mesh
from coherent.geometry.spaces import Geometry, period_of
from coherent.readers.metadata.instants import one_time

#: ``first``, ``last``, or a stored time as a date or as a number on the scene's clock.
TimeChoice: TypeAlias = str | float | date | np.datetime64

#: For some axes by name, the range to show, or in 3-D the value at which to cut.
Window: TypeAlias = Mapping[str, float | tuple[float, float]]

#: A map is drawn to scale unless one side is more than this many times the other.
_MOST_OBLONG = 12.0


@dataclass(frozen=True)
class View:
    """A rectangle of coordinates: in three dimensions a slice, and in more a projection.

    Attributes
    ----------
    bounds
        Along every axis. They may run across a seam. A slice has equal bounds on one axis.
    """

    geometry: Geometry
    bounds: Bounds

    @classmethod
    def around(cls, geometry: Geometry, first: Floats, later: Floats | None = None) -> "View":
        """The view of all the ``first`` points, and all but stray ones of the ``later``."""
        first = _finite(first)
        later = first if later is None else _finite(later)
        spans = zip(first.T, later.T, geometry.seams, strict=True)
        return cls(geometry, tuple(_span(*span) for span in spans))

    @property
    def axes(self) -> tuple[int, int]:
        """The axes that run across and up."""
        across, up = [axis for axis, (a, b) in enumerate(self.bounds) if a < b][:2]
        return across, up

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """Left, right, bottom and top."""
        return (*self.bounds[self.axes[0]], *self.bounds[self.axes[1]])

    @property
    def scale(self) -> Floats:
        """The length of a unit of each coordinate, at the middle."""
        return self.geometry.scale(np.mean(self.bounds, axis=1))

    @property
    def aspect(self) -> float:
        """The map's height over its width."""
        width, height = (np.diff(self.bounds)[:, 0] * self.scale)[list(self.axes)]
        true = float(height / width)
        return true if 1 / _MOST_OBLONG <= true <= _MOST_OBLONG else 0.5 if true < 1 else 2.0

    @property
    def cut(self) -> str:
        """Where the slice is, or nothing."""
        named = zip(self.geometry.axes, self.bounds, strict=True)
        unit = self.geometry.length_unit
        return "".join(f"{name} = {a:.3g} {unit}".strip() for name, (a, b) in named if a == b)

    def narrowed(self, window: Window | None = None) -> "View":
        """The part that a user asks for. A volume is cut half-way up unless told otherwise."""
        bounds, names = list(self.bounds), self.geometry.axes
        for name, wanted in (window or {}).items():
            if name not in names:
                raise InputError(f"The window has '{name}', but the axes are {', '.join(names)}.")
            ends = np.ravel(wanted).astype(float).tolist()
            if not all(map(isfinite, ends)) or not (len(ends) == 1 or _ascending_pair(ends)):
                raise InputError(f"The window's {name} is {wanted}. Give (lower, upper).")
            bounds[names.index(name)] = (ends[0], ends[-1])
        cuts = sum(a == b for a, b in bounds)
        if cuts > (len(bounds) == 3):
            raise InputError("A window cuts one axis of three at a value. Give (lower, upper).")
        if len(bounds) == 3 and not cuts:
            bounds[2] = (sum(bounds[2]) / 2,) * 2
        return replace(self, bounds=tuple(bounds))

    def shifts(self, lower: Floats, upper: Floats) -> list[Floats]:
        """The whole periods by which a thing between these corners moves into view."""
        choices: list[Sequence[float]] = []
        for seam, (a, b), low, high in zip(
            self.geometry.seams, self.bounds, lower, upper, strict=True
        ):
            if seam is None:
                choices.append([0.0] if low <= b and high >= a else [])
            else:
                period = period_of(seam)
                turns = range(ceil((a - high) / period), floor((b - low) / period) + 1)
                choices.append([period * turn for turn in turns])
        return [np.array(shift) for shift in product(*choices)]

    def place(self, points: Floats) -> Floats:
        """The periodic copy of each point that is nearest to the middle."""
        return self.geometry.unwrap(points, np.mean(self.bounds, axis=1))


def has_map(nodes: Nodes) -> bool:
    """Whether the nodes have places in two or more dimensions."""
    return bool(nodes.frames) and nodes.frames[0].mesh.geometry.dim > 1


def view_of(nodes: Nodes) -> View:
    """The view that holds the nodes at the first and the last time."""
    first, last = nodes.frames[0], nodes.frames[-1]
    points = first.mesh.points
    if boxes := nodes.boxes:  # out to their sides
        keys = boxes.locate(points)
        points = np.concatenate([boxes.points(keys, corner) for corner in (1e-9, 1 - 1e-9)])
    return View.around(first.mesh.geometry, points, live_points(last, nodes))


def live_points(frame: Frame, nodes: Nodes) -> Floats:
    """The frame's mesh points, with NaN for those that hold no mass."""
    mass = nodes.weights if frame.carry is None else frame.mass
    points = frame.mesh.points
    return points if mass is None else np.where(mass[:, None] > 0, points, np.nan)


def time_index(times: Floats, time: TimeChoice, clock: Clock) -> int:
    """Where a chosen time is among the stored times."""
    if isinstance(time, str) and time in ("first", "last"):
        return 0 if time == "first" else len(times) - 1
    listed = [clock.format(stored) for stored in times]
    listed = listed if len(listed) <= 12 else [*listed[:3], "…", *listed[-2:]]
    advice = f"Use 'first', 'last' or one of {', '.join(listed)}."
    try:
        number = one_time(time, clock)
    except InputError:
        raise InputError(f"time is {time!r}, which is no time of this run. {advice}") from None
    # A date is written to the second.
    slack = max(1e-9 * np.ptp(times), 0.6 / 86400 if clock.calendar else 0.0)
    if not (gaps := np.abs(times - number)).min() <= slack:
        raise InputError(f"Nothing is stored at the time {clock.format(number)}. {advice}")
    return int(gaps.argmin())


def frame_at(nodes: Nodes, time: TimeChoice) -> Frame:
    """The frame at a chosen time. Between the two that a run folder keeps, it is bare tracers."""
    times, tracers = np.array([frame.time for frame in nodes.frames]), nodes.trajectories
    if tracers is None or (isinstance(time, str) and time in ("first", "last")):
        return nodes.frames[time_index(times, time, nodes.scene.clock)]
    known = np.union1d(times, tracers.times)
    stored = known[time_index(known, time, nodes.scene.clock)]
    if stored in times:
        return nodes.frames[int(np.argmax(times == stored))]
    mesh, positions = nodes.frames[0].mesh, tracers.positions[np.argmax(tracers.times == stored)]
    return Frame(float(stored), Mesh(mesh.geometry, positions, mesh.cells[:0]))


def _ascending_pair(ends: list[float]) -> bool:
    return len(ends) == 2 and ends[0] < ends[1]


def _finite(points: Floats) -> Floats:
    return points[np.isfinite(points).all(axis=1)]


def _span(first: Floats, later: Floats, seam: tuple[float, float] | None) -> tuple[float, float]:
    if len(first) + len(later) == 0:
        return seam or (0.0, 1.0)
    if seam is not None:
        period = period_of(seam)
        ordered = np.unique(np.concatenate([first, later]))
        gaps = np.diff(ordered, prepend=ordered[-1] - period)
        if gaps.max() < 0.15 * period:
            return seam
        middle = ordered[gaps.argmax()] + (period - gaps.max()) / 2
        middle -= period * floor((middle - seam[0]) / period)
        first, later = (x - period * np.rint((x - middle) / period) for x in (first, later))
    if len(later):
        first = np.append(first, np.quantile(later, [0.002, 0.998], method="nearest"))
    lower, upper = float(first.min()), float(first.max())
    return (lower, upper) if lower < upper else (lower - 0.5, upper + 0.5)
