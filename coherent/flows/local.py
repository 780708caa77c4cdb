"""A gridded flow over one subgrid and a few times, ready for the integrator."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product

import numpy as np
from scipy import ndimage

from coherent.core.arrays import Bools, Floats, Ints
from coherent.core.parallel import checkpoint
from coherent.flows import sampling
from coherent.flows.coast import ZONE, CoastalTransport, Extrapolation, shore_distance
from coherent.flows.fields import FieldSeries
from coherent.flows.motion import Motion
from coherent.flows.splines import axis_index, coefficients, may_be_below, prefilter
from coherent.flows.subgrid import Subgrid
from coherent.geometry.spaces import Geometry

#: g / 2Ω, such that a slope in m/km, over the sine of the latitude, gives km/day.
BALANCE = 9.80665 / (2 * 7.292115e-5) * 86400 / 1e6

#: Geostrophy fails within this many degrees of the equator.
EQUATOR = 5.0

#: ``rtol`` is relative to this many cells.
_LENGTH = 10.0

#: A step goes at most this much of a cell, since the error estimate can miss the kinks between
#: cells. Longer steps save no work: more of them are refused.
_STRIDE = 0.4

_FOREVER = 1e300


class Preparer:
    """Turns the fields of one subgrid into what the kernels interpolate."""

    def __init__(
        self, fields: FieldSeries, subgrid: Subgrid, interpolation: str, coast: str
    ) -> None:
        self.fields, self.subgrid = fields, subgrid
        self.geometry = geometry = fields.scene.geometry
        self.degree = geometry.degree
        self._height, self._no_slip = fields.quantity == "height", coast == "no_slip"
        cubic = interpolation == "cubic"
        self.method = sampling.CUBIC if cubic else sampling.LINEAR
        if cubic and self._height and not self._no_slip:
            self.method = sampling.GEOSTROPHIC
        self._filters = [prefilter(axis) for axis in subgrid.axis_indices]
        self._depth = (5 if cubic else 1) + (self._height and self.method != sampling.GEOSTROPHIC)
        self._extrapolate: Extrapolation | None = None
        self._transport: CoastalTransport | None = None

        self._land = subgrid.mask(fields.scene.land.mask if fields.scene.land else None)
        self._outside = subgrid.mask(fields.outside)
        self.land = land = subgrid.pad_mask(self._land)
        self._water = ~subgrid.pad_mask(self._land | self._outside)
        barred = subgrid.pad_mask(self._outside) | (land & self._no_slip)
        self.flags = _flags(barred)
        self.shore: Floats = np.zeros(0)
        if geometry.dim == 2 and land.any() and not self._no_slip:
            distance = shore_distance(land)
            spline = coefficients(distance / ZONE, self._filters)
            self.flags[may_be_below(spline, 1, subgrid.axis_indices)] |= sampling.COASTAL
            self.shore = spline.ravel()
            if coast == "deflect" and not land.all():
                self._transport = CoastalTransport(land, distance, self._depth)

    @property
    def components(self) -> int:
        own = 1 if self.method == sampling.GEOSTROPHIC else self.geometry.dim
        return own + (self._transport is not None)

    def serves(self, fields: FieldSeries) -> bool:
        """Whether these fields, of another window, have the same land and the same edge."""
        own = self.fields
        return fields.scene.land is own.scene.land and fields.outside is own.outside

    def behind_coastline(self, points: Floats) -> Bools:
        """Whether each point is on the land's side of the smooth coastline, if there is one."""
        if not self.shore.size:
            return np.zeros(len(points), dtype=bool)
        shore, places = self.shore.reshape(self.subgrid.shape), self.subgrid.cells(points)[::-1]
        return np.asarray(ndimage.map_coordinates(shore, places, order=3, prefilter=False) < 0)

    def prepare(self, index: int) -> Floats:
        """The values (component, node) at one of the data's times."""
        checkpoint()
        field = self.subgrid.read(partial(self.fields.read, index))
        planes = self._volume(field) if self.geometry.dim == 3 else self._surface(field)
        if self.method != sampling.LINEAR:
            planes = [coefficients(plane, self._filters) for plane in planes]
        if self._depth > 2 and self._extrapolate is not None:
            # A spline needs holes filled deeply, but tracers may go no further in than otherwise.
            planes[0][self.subgrid.pad_mask(self._extrapolate.remote) & self._water] = np.nan
        return np.stack(planes).reshape(len(planes), -1)

    @cached_property
    def _solid(self) -> Bools:
        """The nodes of a volume that have no value at the first, the middle or the last time."""
        count = len(self.fields.times)
        fields = (
            self.subgrid.read(partial(self.fields.read, index))
            for index in {0, count // 2, count - 1}
        )
        return np.asarray(np.all([np.isnan(field.sum(axis=-1)) for field in fields], axis=0))

    def _volume(self, field: Floats) -> list[Floats]:
        solid: Bools = ~np.isfinite(field.sum(axis=-1))
        if solid.any():
            solid &= self._solid
        self._water = ~self.subgrid.pad_mask(solid)
        self.land = self.subgrid.pad_mask(solid & ~self._outside)
        self.flags = self.subgrid.pad_mask(solid).astype(np.uint8) * np.uint8(sampling.BARRED)
        return [self.subgrid.pad(np.where(solid, 0.0, field[..., axis]), 1) for axis in range(3)]

    def _surface(self, field: Floats) -> list[Floats]:
        components = list(np.moveaxis(field, -1, 0))
        missing = self._land | ~np.isfinite(sum(components))
        if self._extrapolate is None or not np.array_equal(missing, self._extrapolate.missing):
            self._extrapolate = Extrapolation(missing, self._land, self._depth)
        parity = 1 if self._height else -1
        planes = [self.subgrid.pad(self._extrapolate(plane), parity) for plane in components]
        if self._height and self.method != sampling.GEOSTROPHIC:
            planes = self._geostrophic(planes[0])
        if self._no_slip:
            planes = [np.where(self.land, 0.0, plane) for plane in planes]
        if self._transport is not None:
            planes.append(self._transport(*self._edge_transports(planes)))
        return planes

    def _metric(self) -> tuple[Floats, Floats, Floats]:
        """For each row, the length of a unit of x and of y, and g / f."""
        y = self.subgrid.axis_indices[1].nodes[:, None]
        scale = self.geometry.scale(np.stack([0 * y, y], axis=-1))
        latitude = np.copysign(np.clip(np.abs(y), EQUATOR / 2, 90), y)
        return scale[..., 0], scale[..., 1], BALANCE / np.sin(np.radians(latitude))

    def _geostrophic(self, height: Floats) -> list[Floats]:
        """(u, v) = (g / f) (−∂h/∂y, ∂h/∂x) at the nodes, by central differences."""
        x, y = (axis.nodes for axis in self.subgrid.axis_indices)
        east, north, factor = self._metric()
        by_y, by_x = np.gradient(height, y, x)
        east = np.where(np.abs(east) > 1e-9 * north, east, np.inf)  # a row on a pole
        return [-factor * by_y / north, factor * by_x / east]

    def _edge_transports(self, planes: list[Floats]) -> tuple[Floats, Floats]:
        """The change of the stream function, ∫ v dx − u dy, along each edge of the grid."""
        east, north, factor = self._metric()
        if self.method == sampling.GEOSTROPHIC:
            between = (factor[1:] + factor[:-1]) / 2
            return factor * np.diff(planes[0], axis=1), between * np.diff(planes[0], axis=0)
        (u, v), (x, y) = planes, (axis.nodes for axis in self.subgrid.axis_indices)
        return (
            (v[:, 1:] + v[:, :-1]) * (east * np.diff(x) / 2),
            (u[1:] + u[:-1]) * (north[1:] * np.diff(y)[:, None] / -2),
        )

    def local_flow(
        self, indices: range, before: "LocalFlow | None", prepared: Mapping[int, Floats]
    ) -> "LocalFlow":
        """The flow between the data's times with these indices, reusing those that are at hand."""
        values = np.empty((self.components, max(len(indices), 2), np.prod(self.subgrid.shape)))
        for slot, index in enumerate(indices):
            if before is not None and index in before.indices:
                values[:, slot] = before.motion.data.values[:, before.indices.index(index)]
            else:
                values[:, slot] = prepared[index] if index in prepared else self.prepare(index)
        times = np.asarray(self.fields.times[indices.start : indices.stop], dtype=float)
        if len(times) == 1:
            values[:, 1] = values[:, 0]
        axis_indices = self.subgrid.axis_indices
        samples = sampling.Samples(
            axis_index(times if len(times) > 1 else np.arange(2.0), -_FOREVER, _FOREVER),
            axis_indices[0],
            axis_indices[1],
            axis_indices[-1],
            values,
            self.flags.ravel(),
            bool(self.flags.any()),
            self.shore,
            self.method,
            self._transport is not None,
            self.degree,
            BALANCE,
            EQUATOR if self._height else 0.0,
        )
        cell = np.array([np.median(np.diff(axis.nodes)) for axis in self.subgrid.axes])
        rate = sampling.volume_rate if self.geometry.dim == 3 else sampling.surface_rate
        motion = Motion(rate, samples, _LENGTH * cell, _STRIDE * cell, own=sampling.with_own_work)
        return LocalFlow(
            motion, self.subgrid, indices, times, self.land, self._water, self.geometry
        )


def _flags(barred: Bools) -> np.ndarray:
    near = ndimage.maximum_filter(barred, 3) if barred.any() else barred
    return np.asarray(barred * sampling.BARRED + near * sampling.NEAR_BARRED, dtype=np.uint8)


@dataclass(frozen=True, eq=False)
class LocalFlow:
    """The motion in a subgrid, between the data's ``times``, which have these ``indices``."""

    motion: Motion
    subgrid: Subgrid
    indices: range
    times: Floats
    land: Bools
    water: Bools
    geometry: Geometry

    def order(self, points: Floats) -> Ints:
        return self.subgrid.order(points)

    def cuts_off(self, lost: Floats) -> bool:
        """Whether any of these tracers was lost only because the subgrid is too small."""
        return bool(self.subgrid.near_edge(self.geometry.wrap(lost), 1.0, of_data=False).any())

    def outages(self, lost: Floats, when: Floats, direction: int) -> Floats:
        """The time of the field whose missing values stopped each tracer; NaN if none did.

        ``when`` is the time at which each was lost, and ``direction`` the sign of its steps.
        """
        dates = np.full(len(lost), np.nan)
        if not len(lost):
            return dates
        places = self.subgrid.cells(self.geometry.wrap(lost))[::-1]
        shifts = np.transpose(list(product(range(-2, 4), repeat=len(places))))[..., None]
        around = np.floor(places).astype(int)[:, None] + shifts
        nodes = np.ravel_multi_index(tuple(around), self.subgrid.shape, mode="clip")
        water, values = self.water.ravel()[nodes], self.motion.data.values[0]
        # A tracer is lost just short of the time from which it would need the field.
        slot = np.interp(when, self.times, np.arange(len(self.times))) + 1e-3 * direction
        for rounded in (np.ceil, np.floor)[::direction]:
            slots = rounded(slot).clip(0, len(self.times) - 1).astype(int)
            holed = (np.isnan(values[slots, nodes]) & water).any(axis=0)
            dates[holed] = self.times[slots[holed]]
        return dates

    def ashore(self, lost: Floats) -> Bools:
        """Whether each of these tracers was lost to land, not to the end of the data."""
        lost = self.geometry.wrap(lost)
        places = self.subgrid.cells(lost)[::-1]
        beside_land = ndimage.map_coordinates(self.land.view(np.uint8), places, float, order=1) > 0
        return np.asarray(beside_land & ~self.subgrid.near_edge(lost, 0.01, of_data=True))
