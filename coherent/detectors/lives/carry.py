"""Carry outlines forward and back through the stored times, until they tear."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np
import shapely

from coherent.core.arrays import Floats, Ints
from coherent.core.parallel import checkpoint
from coherent.curves.interior import members
from coherent.curves.outlines import (
    Outline,
    area,
    closed,
    length,
    perimeter_ratio,
)
from coherent.detectors.lives.constants import LIVES
from coherent.detectors.lives.find import snapshot
from coherent.detectors.lives.life import Snapshot
from coherent.discretisation.nodes import Nodes
from coherent.geometry.index import PointIndex
from coherent.geometry.levelsets import LevelSets
from coherent.geometry.outlines import ring_area
from coherent.geometry.rings import in_one_piece
from coherent.geometry.spaces import Geometry
from coherent.sets.candidates import Candidate
from coherent.trajectories.base import Advect


@dataclass(frozen=True, eq=False)
class Start:
    """A region of the fluid: where ``hill`` exceeds its level at the stored time ``index``."""

    index: int
    hill: Candidate


@dataclass(eq=False)
class Fate:
    """What became of a `Start`, by the index of each time that it reached whole.

    Attributes
    ----------
    lengths, areas
        Those of its outline.
    snapshots
        Empty unless they were asked for.
    """

    lengths: dict[int, float] = field(default_factory=dict)
    areas: dict[int, float] = field(default_factory=dict)
    snapshots: dict[int, Snapshot] = field(default_factory=dict)

    def add(self, start: int, index: int, length: float, area: float, limit: float) -> bool:
        """Record an outline, unless it is over ``limit`` times as long as a circle of its area."""
        least = min(area, self.areas.get(start, area))
        if not (least > 0 and perimeter_ratio(length, least) <= limit):
            return False
        self.lengths[index], self.areas[index] = float(length), float(area)
        return True


class Carrier(Protocol):
    @property
    def nodes(self) -> Nodes: ...

    @property
    def meshes(self) -> Sequence[LevelSets]: ...

    def __call__(
        self, starts: Sequence[Start], limit: float, points: int, keep: bool = False
    ) -> list[Fate]:
        """Follow each start both ways until its perimeter ratio passes ``limit``.

        An outline has ``points`` points, where that applies. ``keep`` asks for snapshots.
        """


@dataclass(frozen=True, eq=False)
class MeshCarrier:
    """For tracks without a velocity: the outline round the same tracers on each time's mesh."""

    nodes: Nodes
    meshes: Sequence[LevelSets]

    def __call__(
        self, starts: Sequence[Start], limit: float, points: int, keep: bool = False
    ) -> list[Fate]:
        return [self._follow(start, limit, keep) for start in starts]

    def _follow(self, start: Start, limit: float, keep: bool) -> Fate:
        checkpoint()
        carried, hill = Fate(), start.hill
        for times in (range(start.index, len(self.meshes)), range(start.index, -1, -1)):
            for index in times:
                mesh = self.meshes[index]
                if keep:
                    now = snapshot(hill, mesh, self.nodes)
                    # A hole is only a place without tracers.
                    now = replace(now, outline=tuple(r for r in now.outline if ring_area(r) > 0))
                    size = _size(now.outline, self.nodes.scene.geometry)
                else:
                    [inside], [around] = mesh.measure(
                        hill.nodes, hill.values, np.array([hill.level])
                    )
                    size = around, inside
                if not carried.add(start.index, index, *size, limit):
                    break
                if keep:
                    carried.snapshots[index] = now
        return carried


@dataclass(frozen=True, eq=False)
class FlowCarrier:
    """Carries each outline with the flow, with a fixed number of points.

    `carry_curves` would take each through the whole window. Here most tear within a few stored
    times, and are dropped there.
    """

    nodes: Nodes
    meshes: Sequence[LevelSets]
    advect: Advect

    def __call__(
        self, starts: Sequence[Start], limit: float, points: int, keep: bool = False
    ) -> list[Fate]:
        geometry, times = self.nodes.scene.geometry, [frame.time for frame in self.nodes.frames]
        carried = [Fate() for _ in starts]
        first = np.reshape([self._ring(start, points) for start in starts], (-1, points, 2))
        begins = np.array([start.index for start in starts], dtype=int)
        inside = [self._members(*pair) for pair in zip(first, begins, strict=True) if keep]
        for step in (1, -1):
            # All share one pass through the times, so that the data are read once each way.
            rings, whole = first.copy(), np.zeros(len(starts), dtype=bool)
            for index in range(len(times))[::step]:
                if whole.any():
                    window = np.array([times[index - step], times[index]])
                    moved = self.advect(rings[whole].reshape(-1, 2), window).positions[-1]
                    rings[whole] = moved.reshape(-1, points, 2)
                whole |= begins == index
                for i in np.flatnonzero(whole):
                    size = _size((closed(rings[i]),), geometry)
                    whole[i] = carried[i].add(begins[i], index, *size, limit)
                    if keep and whole[i]:
                        carried[i].snapshots[index] = _snapshot(rings[i], inside[i], geometry)
        return carried

    def _ring(self, start: Start, points: int) -> Floats:
        """The start's outer ring, evenly sampled and freed of the kinks that the mesh gives it."""
        geometry = self.nodes.scene.geometry
        now = snapshot(start.hill, self.meshes[start.index], self.nodes)
        if not now.outline:
            return np.full((points, 2), np.nan)
        ring = now.outline[0]
        along = np.r_[0, np.cumsum(geometry.distance(ring[:-1], ring[1:]))]
        if np.abs(geometry.unwrap(ring, now.centroid) - ring).max() > 1e-9 * along[-1]:
            return np.full((points, 2), np.nan)  # it goes round a periodic axis
        flat = geometry.offset(now.centroid, ring)
        even = np.interp(
            np.arange(LIVES.fine_points) / LIVES.fine_points,
            along / along[-1],
            flat[:, 0] + 1j * flat[:, 1],
        )
        waves = np.fft.fftfreq(LIVES.fine_points, 1 / LIVES.fine_points)
        spacing = np.sqrt(self.nodes.weights[now.members].mean())
        damping = np.exp(-0.5 * (2 * np.pi * waves * LIVES.smoothing * spacing / along[-1]) ** 2)
        smooth = np.fft.ifft(np.fft.fft(even) * np.where(np.abs(waves) > 1, damping, 1.0))
        chosen = smooth[:: LIVES.fine_points // points]
        return geometry.wrap(geometry.move(now.centroid, np.c_[chosen.real, chosen.imag]))

    def _members(self, ring: Floats, index: int) -> Ints:
        """The tracers within a ring, which stay within it."""
        if not np.isfinite(ring).all():
            return np.zeros(0, int)
        tracers = PointIndex(self.nodes.frames[index].mesh.points, self.nodes.scene.geometry)
        inside = members((closed(ring),), tracers)
        return np.asarray(inside[self.nodes.weights[inside] > 0])


def _size(outline: Outline, geometry: Geometry) -> tuple[float, float]:
    return length(outline, geometry), area(outline, geometry)


def _snapshot(ring: Floats, members: Ints, geometry: Geometry) -> Snapshot:
    path = in_one_piece(ring, geometry)
    shape = shapely.Polygon(path)
    middle = shapely.get_coordinates(shape.centroid)[0]
    centroid = geometry.wrap(middle)
    rim = shape.simplify(LIVES.stored_tolerance * np.sqrt(shape.area / np.pi)).exterior
    return Snapshot(members, centroid, (shapely.get_coordinates(rim) + centroid - middle,))
