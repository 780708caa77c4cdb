"""A flow that is interpolated on a model's own mesh."""

import threading
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from coherent.core.arrays import Bools, Bounds, Floats, Ints
from coherent.core.errors import InputError, suggest
from coherent.flows.motion import Motion
from coherent.flows.series import SampledFlow
from coherent.flows.splines import axis_index
from coherent.flows.unstructured.coast import walls_of
from coherent.flows.unstructured.fields import MeshFields
from coherent.flows.unstructured.held import HeldFields
from coherent.flows.unstructured.sampling import MeshSamples, mesh_rate
from coherent.flows.unstructured.surroundings import with_surroundings
from coherent.flows.unstructured.weights import centre_weights, point_weights
from coherent.geometry.index import PointIndex
from coherent.geometry.unstructured.boxtree import curve_order
from coherent.geometry.unstructured.triangles import (
    FACE,
    NEIGHBOURS,
    OPEN,
    SPARE,
    Triangles,
    triangulate,
)

Coast: TypeAlias = Literal["free_slip", "no_slip"]

#: As on a grid, ``rtol`` is relative to so many cells, and a step goes at most so much of one.
#: Here the cell is the one that the tracer is in.
_LENGTH, _STRIDE = 10.0, 0.4

_FOREVER = 1e300


class UnstructuredFlow(SampledFlow):
    """Velocity on the nodes or faces of a mesh, of second order in space and linear in time.

    The flow takes the data's own value at each node or at the centre of each face. A single time
    is a steady flow. Fields are read when they are needed, and a bounded number are held.

    Parameters
    ----------
    coast
        ``free_slip`` keeps the flow along a wall, and ``no_slip`` makes it zero there.
    """

    fields: MeshFields

    def __init__(self, fields: MeshFields, *, coast: Coast = "free_slip") -> None:
        if coast not in get_args(Coast):
            hint = suggest(str(coast), get_args(Coast))
            raise InputError(f"A mesh has no coast '{coast}'. {hint}", "flow.coast")
        self.fields, self.coast = fields, coast
        self._start: float | None = None
        faces, geometry = fields.faces, fields.scene.geometry
        self.mesh, origins = triangulate(faces, fields.walls)
        self._weights = point_weights(faces, fields.location, origins)
        self._walls = walls_of(self.mesh, geometry)
        self.mesh.links[self._walls.triangles, SPARE] = self._walls.starts
        self._sizes = faces.sizes.astype(np.float32)[self.mesh.links[:, FACE]]
        on_triangles = fields.location == "face" and (faces.counts == 3).any()
        self._centres = centre_weights(faces, self.mesh) if on_triangles else None
        self.scene = with_surroundings(fields, self.mesh)

        # A grid of this spacing would cover the mesh with as many cells.
        typical = np.sqrt(faces.areas.sum() / (faces.areas / faces.sizes**2).sum())
        spacing = typical / np.average(geometry.scale(faces.centres), axis=0, weights=faces.areas)
        self.extent = fields.extent(faces.bounds, tuple(spacing.tolist()))
        self.__setstate__({})

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self).items() if k not in ("_lock", "_held")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._lock = threading.Lock()
        rows = len(self.mesh.points) + len(self.mesh.links) * (self._centres is not None)
        self._held = HeldFields(self._prepare, len(self.fields.times), rows, len(self.fields.faces))

    def resolution(self, points: Floats) -> Floats:
        """The size of the faces around each point; beyond the mesh, of the nearest ones."""
        sizes = self.sizes_and_distances(np.reshape(points, (-1, 2)))[0]
        return sizes.reshape(np.shape(points)[:-1])

    def sizes_and_distances(self, points: Floats) -> tuple[Floats, Floats]:
        """The `resolution` at points (point, 2), and about how far outside the mesh each is."""
        triangles, weights = self.mesh.locate(points)
        sizes = np.sum(weights * self._point_sizes[self.mesh.links[triangles, :3]], axis=1)
        beyond = np.flatnonzero((triangles < 0) & np.isfinite(points).all(axis=1))
        distances = np.zeros(len(points))
        if beyond.size:
            index, rim = self._rim
            distances[beyond], nearest = index.nearest(points[beyond])
            sizes[beyond] = self._point_sizes[rim[nearest]]
        return sizes, np.maximum(distances - sizes, 0)

    @cached_property
    def _point_sizes(self) -> Floats:
        corners = self.mesh.links[:, :3].ravel()
        sizes = np.repeat(self._sizes, 3)
        return np.asarray(np.bincount(corners, sizes) / np.bincount(corners))

    @cached_property
    def _rim(self) -> tuple[PointIndex, Ints]:
        """An index of the points on the boundary, and their numbers."""
        triangles, apexes = np.nonzero(self.mesh.links[:, NEIGHBOURS:FACE] < 0)
        rim = self.mesh.links[triangles, (apexes + 1) % 3]
        return PointIndex(self.mesh.points[rim], self.scene.geometry), rim

    def during(self, start: float, end: float) -> "UnstructuredFlow":
        flow = object.__new__(type(self))  # a copy would not share the fields that are held
        vars(flow).update(vars(self), _start=start)
        return flow

    def seedable(self, points: Floats) -> Bools:
        """In the mesh and, for a flow `during` a window, under water at its start."""
        if self._start is None:
            return np.asarray(self.mesh.locate(points)[0] >= 0)
        return np.isfinite(
            self.local_flow(self._start, self._start).motion(self._start, points)[:, 0]
        )

    def layout(self) -> tuple[Any, ...]:
        fields = self.fields
        return fields.location, fields.faces.nodes, fields.faces.corners, fields.walls

    def values(self, index: int) -> tuple[Any, ...]:
        return self.fields.read(index)

    def cell_count(self, bounds: Bounds) -> float:
        """How many cells of a grid the mesh is worth within the bounds: about its nodes there."""
        faces = self.fields.faces
        within = faces.geometry.contains(bounds, faces.centres)
        return float(np.where(faces.counts == 3, 0.5, 1.0)[within].sum())

    def blocked(self, time: float, points: Floats) -> Bools:
        stuck: Bools = np.isnan(self.local_flow(time, time).motion(time, points)[:, 0])
        stuck[stuck] = (self.mesh.locate(points[stuck])[0] >= 0) | self.scene.on_land(points[stuck])
        return stuck

    def local_flow(
        self, start: float, end: float, points: Floats | None = None, margin: int = 0
    ) -> "LocalMeshFlow":
        """The whole mesh is held, wherever the points are."""
        times = self.fields.times
        known = times if len(times) > 1 else np.arange(2.0)
        span = self.fields.bracket(start, end)
        first, last = span[0], max(span[-1], 1)
        with self._lock:
            indices = self._held.within_block(first, last, forward=end >= start)
            velocity, dry = self._held.get(indices)
        held = slice(indices.start, indices.stop)
        samples = MeshSamples(
            axis_index(known[held], -_FOREVER, _FOREVER),
            self.mesh,
            velocity,
            dry,
            self._sizes,
            self._walls.segments,
            self.scene.geometry.degree,
        )
        motion = Motion(mesh_rate, samples, length=_LENGTH, stride=_STRIDE, graded=True)
        return LocalMeshFlow(motion, self.mesh, times[held])

    def _prepare(self, index: int) -> tuple[Floats, Bools]:
        values, dry = self.fields.read(index)
        values = np.where(np.isnan(values), 0.0, values)
        velocity = self._weights @ values
        if self.coast == "no_slip":
            velocity[self._walls.points] = 0
        else:
            self._walls.slip(velocity)
        if dry.any():  # so that a tracer is stranded only if its own face dries
            velocity[self.mesh.links[dry[self.mesh.links[:, FACE]], :3]] = 0
        if self._centres is not None:
            excess = self._centres @ np.concatenate([values, velocity])
            velocity = np.concatenate([velocity, excess])
        return velocity, dry


@dataclass(frozen=True, eq=False)
class LocalMeshFlow:
    """The motion between a few of the data's ``times``."""

    motion: Motion
    mesh: Triangles
    times: Floats

    def cuts_off(self, lost: Floats) -> bool:
        return False

    def outages(self, lost: Floats, when: Floats, direction: int) -> Floats:
        return np.full(len(lost), np.nan)

    def order(self, points: Floats) -> Ints:
        """An order in which tracers that follow one another use the same memory."""
        return curve_order(points)

    def ashore(self, lost: Floats) -> Bools:
        """Whether each of these tracers was lost to dry ground, not through an open boundary."""
        triangles, weights = self.mesh.locate(lost)
        at_exit = (weights < 1e-3) & (self.mesh.links[triangles, NEIGHBOURS:FACE] == OPEN)
        return np.asarray((triangles >= 0) & ~at_exit.any(axis=1))
