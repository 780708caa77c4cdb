"""What the page and the figures are told, whether it comes from tiles or from windows."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from math import nan
from typing import Any, Literal

import numpy as np

from coherent.core.arrays import Bounds, Floats
from coherent.curves.outlines import Outline
from coherent.geometry.rings import in_one_piece
from coherent.geometry.scene import Scene, cell_edges
from coherent.geometry.spaces import Geometry, period_of
from coherent.report.colours import BLUE, FAINT, RED, ROTATIONS
from coherent.report.page.table import Row, per_time
from coherent.results.result import Backdrop

_COLOURS = {"anticlockwise": BLUE, "clockwise": RED, **ROTATIONS}


@dataclass(frozen=True, eq=False)
class Shape:
    """An eddy at one time. Its ``outline`` is empty if that is not known.

    Attributes
    ----------
    size
        The quantity that is charted through its life.
    """

    time: float
    centre: Floats
    outline: Outline
    size: float


@dataclass(frozen=True)
class EventText:
    """A merger or a split, as words that are followed by the other track's id."""

    time: float
    words: str
    other: int


@dataclass(frozen=True, eq=False)
class Entry:
    """A set through its window, or a track through all of its windows.

    Attributes
    ----------
    times, path
        Ascending times, and its centre (time, axis) at each, in one piece across seams.
    shapes
        In the order of time.
    found : (window, 2)
        Its y and its area at the start of each window that found it.
    quantities
        Its row of the table.
    """

    id: int
    rotation: str
    radius: float
    birth: float
    death: float
    times: Floats
    path: Floats
    shapes: tuple[Shape, ...]
    found: Floats
    quantities: Row = field(default_factory=dict)
    events: tuple[EventText, ...] = ()

    @property
    def lifetime(self) -> float:
        return self.death - self.birth


@dataclass(frozen=True, eq=False)
class Atlas:
    """Many lives in a plane or on the sphere.

    Attributes
    ----------
    kind
        What a life is called. Only tracks have lifetimes of their own.
    bounds
        Of the domain that was searched.
    span
        The first and the last time.
    windows
        How many were searched.
    sea_edges, sea_areas
        Bands along y, and the area that was searched in each: NaN if that is not known.
    size_title
        What `Shape.size` is.
    summary
        The ``name``, ``warnings``, ``notes``, ``timings``, ``cached``, ``inputs`` and
        ``versions``, as in a run's summary, and perhaps its ``constants``.
    window_length, window_step
        For a census, how long a window is, and how far apart they start.
    """

    kind: Literal["set", "track"]
    scene: Scene
    bounds: Bounds
    span: tuple[float, float]
    lives: tuple[Entry, ...]
    windows: int
    sea_edges: Floats
    sea_areas: Floats
    size_title: str
    headline: str
    summary: Mapping[str, Any]
    config: str
    tiles: tuple[Bounds, ...] = ()
    backdrops: tuple[Backdrop, ...] = ()
    window_length: float = nan
    window_step: float = nan

    @cached_property
    def rotations(self) -> dict[str, str]:
        """The colour of each sense of rotation that occurs."""
        present = {life.rotation for life in self.lives}
        names = [name for name in _COLOURS if name in present] + sorted(present - set(_COLOURS))
        return {name: _COLOURS.get(name, FAINT) for name in names}

    @cached_property
    def extent(self) -> Bounds:
        """The domain and the eddies that leave it, but no more than once round."""
        geometry, land = self.scene.geometry, self.scene.land
        points = np.concatenate([np.transpose(self.bounds), *(life.path for life in self.lives)])
        least, most = points.min(axis=0), points.max(axis=0)
        radius = max((life.radius for life in self.lives), default=0.0)
        margin = np.minimum(radius / geometry.scale((least + most) / 2), 0.05 * (most - least))
        limits = np.array([least - margin, most + margin])
        if land is not None:  # which would end short of a wider map
            grid = np.transpose([cell_edges(axis)[[0, -1]] for axis in (land.x, land.y)])
            grid += geometry.unwrap(grid.mean(axis=0), limits.mean(axis=0)) - grid.mean(axis=0)
            limits = np.clip(limits, np.minimum(grid[0], least), np.maximum(grid[1], most))
        bounds = []
        for own, (lower, upper), seam in zip(self.bounds, limits.T, geometry.seams, strict=True):
            if seam and upper - lower > 0.95 * (period := period_of(seam)):
                lower = (own[0] + own[1] - period) / 2
                upper = lower + period
            bounds.append((lower, upper))
        return as_bounds(bounds)


def as_bounds(bounds: Iterable[Iterable[float]]) -> Bounds:
    return tuple((float(lower), float(upper)) for lower, upper in bounds)


def known_path(
    times: Floats, points: Floats, geometry: Geometry, bounds: Bounds
) -> tuple[Floats, Floats]:
    """The points that are known, by ascending time, in one piece that starts in the domain."""
    known = np.isfinite(points).all(axis=1)
    times, order = np.unique(times[known], return_index=True)
    points = points[known][order]
    points[:1] = geometry.unwrap(points[:1], np.mean(bounds, axis=1))
    return times, in_one_piece(points, geometry)


def drift_velocity(life: Entry, geometry: Geometry) -> Floats:
    """The mean velocity of its centre along x and y, in length units. NaN with one point."""
    if len(life.times) < 2:
        return np.full(2, np.nan)
    steps = np.diff(life.path, axis=0) * geometry.scale((life.path[1:] + life.path[:-1]) / 2)
    return np.asarray(steps.sum(axis=0) / (life.times[-1] - life.times[0]))


def speed_unit(scene: Scene) -> str:
    return per_time(scene.geometry.length_unit, scene.clock)


def drift_titles(geometry: Geometry) -> tuple[str, str]:
    return f"Drift {geometry.directions[0]}", f"Drift {geometry.directions[1]}"
