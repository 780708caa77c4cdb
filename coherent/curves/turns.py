"""How often a set's tracers go round its centroid."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import nan

import numpy as np

from coherent.core.arrays import Floats, Ints
from coherent.curves.carry import carry_groups
from coherent.geometry.spaces import Geometry
from coherent.trajectories.base import Advect

#: With a larger angle between two times, the sense of rotation could be an alias.
_RESOLVED = np.pi / 2

#: In an eddy, three tracers in four go at least this far round, and the same way.
EDDY_TURNS = 0.5

#: The numbers of steps in which new tracers are followed, until their turns can be told.
_STEPS = (128, 1024)


@dataclass(frozen=True, eq=False)
class Followed:
    """A group of new tracers: their paths (time, tracer, axis), and their turns forward in time."""

    paths: Floats
    turns: Floats | None

    @property
    def lost(self) -> float:
        """The share of them that beached or left the data."""
        first, last = np.isfinite(self.paths[[0, -1], :, 0]).sum(axis=1)
        return float(1 - last / first) if first else nan


def follow(
    groups: Sequence[Floats], advect: Advect, times: Floats, geometry: Geometry
) -> list[Followed]:
    """Carry groups of points through a window, and count their turns round their centroid."""
    followed = [Followed(points[None], None) for points in groups]
    unresolved = [index for index, points in enumerate(groups) if len(points)]
    for steps in _STEPS:
        instants = np.linspace(times[0], times[-1], steps + 1)
        moved = carry_groups([groups[i] for i in unresolved], advect, instants)
        for index, paths in zip(unresolved, moved, strict=True):
            made = count_turns(paths, geometry)
            forward = None if made is None else made * np.sign(times[-1] - times[0])
            followed[index] = Followed(paths, forward)
        unresolved = [index for index in unresolved if followed[index].turns is None]
    return followed


def count_turns(positions: Floats, geometry: Geometry) -> Floats | None:
    """Each tracer's anticlockwise turns, or None if the times are too far apart to tell.

    ``positions`` is (time, tracer, axis). Gaps are made up for in proportion, but not the times
    before a tracer's first fix or after its last.
    """
    east, north = np.moveaxis(geometry.offset(_centres(positions, geometry), positions), -1, 0)
    steps = (np.diff(np.arctan2(north, east), axis=0) + np.pi) % (2 * np.pi) - np.pi
    seen = np.isfinite(steps).any(axis=0)
    if not seen.any() or np.nanquantile(np.abs(steps), 0.9) > _RESOLVED:
        return None
    return np.asarray(np.nanmean(steps[:, seen], axis=0) * spans(positions)[seen] / (2 * np.pi))


def spans(positions: Floats) -> Ints:
    """The number of intervals from each tracer's first fix to its last."""
    there = np.isfinite(positions[..., 0])
    return np.asarray(len(there) - 1 - there[::-1].argmax(axis=0) - there.argmax(axis=0))


def _centres(positions: Floats, geometry: Geometry) -> Floats:
    """The mean (time, 1, axis) of the tracers that are there, as seen from one of them."""
    there = np.isfinite(positions).all(axis=2, keepdims=True)
    anchors = np.take_along_axis(positions, there.argmax(axis=1, keepdims=True), axis=1)
    total = np.nansum(geometry.offset(anchors, positions), axis=1, keepdims=True)
    return geometry.move(anchors, total / np.maximum(there.sum(axis=1, keepdims=True), 1))


def rotation_name(turns: Floats | None, centre: Floats, geometry: Geometry) -> str:
    """The name of `Check.rotation` for tracers that made these turns, forward in time."""
    if turns is None:
        return "unknown"
    sense = np.sign(np.median(turns))
    if np.quantile(sense * turns, 0.25) < EDDY_TURNS:
        return "not an eddy"
    return geometry.rotation_name(sense, centre)
