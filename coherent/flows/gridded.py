"""A flow that is interpolated from fields on a grid."""

import copy
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from coherent.core.arrays import Bools, Bounds, Floats
from coherent.core.errors import InputError, suggest
from coherent.core.notices import note, warn
from coherent.core.wording import agreeing
from coherent.flows.fields import FieldSeries
from coherent.flows.local import EQUATOR, LocalFlow, Preparer
from coherent.flows.series import MARGIN, SampledFlow
from coherent.flows.subgrid import GridAxis, Subgrid, grid_axes, nearest_copy

Interpolation: TypeAlias = Literal["auto", "linear", "cubic"]
Coast: TypeAlias = Literal["deflect", "free_slip", "no_slip"]

#: The fields that are held at one time take about this many bytes, though never fewer than two
#: are held, nor more than `_MOST_FIELDS`.
_BUDGET = 64e6
_MOST_FIELDS = 11
#: The bytes of fields that are kept for many passes through one window.
_HOLDING_BUDGET = 400e6

#: A grid of no more nodes than this is read whole, and its fields are kept once they are prepared.
_SMALL_GRID = 65_536


#: Nodes that are read around a subgrid, for the splines alone and for the coast's transport.
_HALO, _COAST_HALO = 12, 36

_NO_BALANCE = (
    f"Sea level gives no velocity within {EQUATOR:g}° of the equator, where geostrophy fails"
)
_MOVE = "Keep domain.y away from it, or use a file with velocities."


@dataclass(eq=False)
class _Held:
    """What was last read and prepared. A flow shares it with those of its windows."""

    lock: threading.Lock = field(default_factory=threading.Lock)
    preparer: Preparer | None = None
    local: LocalFlow | None = None
    spans: list[tuple[int, int]] = field(default_factory=list)
    #: During `GriddedFlow.holding`: the spans that serve all points within them, and their fields.
    fixed: list[tuple[int, int]] | None = None
    prepared: dict[int, Floats] = field(default_factory=dict)

    def __reduce__(self) -> tuple[type["_Held"], tuple[()]]:
        return _Held, ()


class GriddedFlow(SampledFlow):
    """Velocity or sea level on a grid, linear in time. A single time is a steady flow.

    Only the subgrid around the tracers is read, a few times at once.

    Parameters
    ----------
    interpolation
        In space. ``auto`` is cubic for sea level, whose slope is needed, and otherwise linear.
    coast
        How the flow meets land: see `coherent.flows.coast`. In three dimensions it is always
        ``no_slip``.
    """

    fields: FieldSeries

    def __init__(
        self,
        fields: FieldSeries,
        *,
        interpolation: Interpolation = "auto",
        coast: Coast = "deflect",
    ) -> None:
        _check(fields, interpolation=(interpolation, Interpolation), coast=(coast, Coast))
        if interpolation == "auto":
            interpolation = "cubic" if fields.quantity == "height" else "linear"
        self.fields, self.interpolation, self.coast = fields, interpolation, coast
        self.scene = fields.scene
        self._axes = grid_axes(fields.axes, self.scene.geometry)
        bounds = [axis.bounds for axis in self._axes]
        if not self.scene.geometry.geographic:
            seams = zip(self.scene.geometry.seams, self._axes, strict=True)
            bounds = [seam if seam and axis.closed else axis.bounds for seam, axis in seams]
        spacing = tuple(float(np.median(np.diff(axis.nodes))) for axis in self._axes)
        self.extent = fields.extent(tuple(bounds), spacing)
        self._held = _Held()
        self._window: tuple[float, float] | None = None

    def during(self, start: float, end: float) -> "GriddedFlow":
        fields = self.fields.during(start, end)
        if fields is self.fields and self._window is not None:
            return self
        flow = copy.copy(self)
        flow.fields, flow.scene, flow._window = fields, fields.scene, (start, end)
        return flow

    def separate(self) -> "GriddedFlow":
        flow = copy.copy(self)
        flow._held = _Held()
        return flow

    def with_plain_coast(self) -> "GriddedFlow":
        if self.coast != "deflect" or self.scene.land is None:
            return self
        flow = self.separate()
        flow.coast = "free_slip"
        return flow

    def describe_domain(self, bounds: Bounds) -> None:
        south, north = bounds[1]
        if not self.geostrophic or south >= EQUATOR or north <= -EQUATOR:
            return
        if max(north, -south) <= EQUATOR:
            raise InputError(f"{_NO_BALANCE}. {_MOVE}", "domain.y")
        note(f"{_NO_BALANCE}, so that band is left out.")

    @contextmanager
    def holding(self, points: Floats) -> Iterator[None]:
        held, points = self._held, self.scene.geometry.wrap(points)
        points = points[self._covered(points)]
        if held.fixed is not None or not len(points):
            yield
            return
        held.fixed = self._spans(points, 2 * MARGIN)
        try:
            yield
        finally:
            held.fixed = None
            if not self._is_small:
                held.prepared.clear()

    @property
    def can_be_tiled(self) -> bool:
        return True

    @property
    def geostrophic(self) -> bool:
        return self.fields.quantity == "height"

    @property
    def altimetric(self) -> bool:
        return self.geostrophic or self.fields.from_sea_level

    def check_points(self, points: Floats) -> None:
        if (self._covered(points) & self._equatorial(points)).any():
            raise InputError(f"{_NO_BALANCE}. {_MOVE}", "domain.y")

    def seedable(self, points: Floats) -> Bools:
        seedable = super().seedable(points) & ~self._equatorial(points)
        if self.fields.outside is not None:
            seedable &= ~self.scene.masked(points, self.fields.axes, self.fields.outside)
        inside = np.flatnonzero(seedable & self._covered(points))
        if inside.size and self.scene.land is not None:
            with self._held.lock:  # the coastline cuts the corners of some cells of sea
                preparer = self._preparer_for(points[inside], MARGIN)
            seedable[inside] = ~preparer.behind_coastline(points[inside])
        if self._window and self.scene.coverage and self.scene.coverage.missing.any():
            seedable[seedable] = ~self._in_outage(self._window[0], points[seedable])
        return seedable

    def _in_outage(self, time: float, points: Floats) -> Bools:
        """Whether each point lacks a velocity at the start, because values are missing then."""
        local = self.local_flow(time, time, points)
        lacking: Bools = np.isnan(local.motion(time, points).sum(axis=1))
        dates = local.outages(points[lacking], np.full(lacking.sum(), time), 1)
        lacking[lacking] = np.isfinite(dates)
        if lacking.any():
            date = self.scene.clock.format(float(np.nanmin(dates)))
            warn(
                f"Values are missing on {date}, so {lacking.sum():,} of {len(points):,} tracers "
                f"{agreeing(lacking.sum(), 'is|are')} not seeded. Choose another time.start or "
                "domain to avoid that."
            )
        return lacking

    def layout(self) -> tuple[Any, ...]:
        fields, land = self.fields, self.scene.land
        return fields.quantity, *fields.axes, land and land.mask, fields.outside

    def values(self, index: int) -> tuple[Any, ...]:
        return (self.fields.read(index, tuple(slice(0, len(axis)) for axis in self.fields.axes)),)

    def blocked(self, time: float, points: Floats) -> Bools:
        local = self.local_flow(time, time, points)
        stuck: Bools = np.isnan(local.motion(time, points).sum(axis=1))
        stuck[stuck] = local.ashore(points[stuck]) | self._equatorial(points[stuck])
        return stuck

    def local_flow(
        self, start: float, end: float, points: Floats, margin: int = MARGIN
    ) -> LocalFlow:
        points = self.scene.geometry.wrap(points)
        points = points[self._covered(points)]
        if not len(points):
            points = np.array([[axis.nodes[0] for axis in self._axes]])
        held = self._held
        with held.lock:
            preparer = self._preparer_for(points, margin)
            size = 8 * preparer.components * np.prod(preparer.subgrid.shape)
            indices = self._indices(start, end, int(np.clip(_BUDGET // size, 2, _MOST_FIELDS)))
            if held.local is None or held.local.indices != indices:
                held.local = preparer.local_flow(indices, held.local, held.prepared)
                lasting = held.spans == held.fixed or self._is_small
                if lasting and len(held.prepared) * size < _HOLDING_BUDGET:
                    values = held.local.motion.data.values
                    for slot, index in enumerate(indices):
                        if index not in held.prepared:
                            held.prepared[index] = values[:, slot].copy()
            return held.local

    def _covered(self, points: Floats) -> Bools:
        """Whether each point is within the grid's bounds, or very nearly."""
        covered = np.ones(len(points), dtype=bool)
        for axis, x in zip(self._axes, points.T, strict=True):
            lower, upper = axis.bounds
            reach = nearest_copy(x, lower, upper, axis.period) - (lower + upper) / 2
            covered &= np.abs(reach) <= 0.501 * (upper - lower)
        return covered

    def _equatorial(self, points: Floats) -> Bools:
        return np.asarray((np.abs(points[:, 1]) < EQUATOR) & self.geostrophic)

    @property
    def _is_small(self) -> bool:
        return bool(np.prod([len(axis.nodes) for axis in self._axes]) <= _SMALL_GRID)

    def _spans(self, points: Floats, margin: int) -> list[tuple[int, int]]:
        if self._is_small:
            return [axis.whole for axis in self._axes]
        return [axis.span(x, margin) for axis, x in zip(self._axes, points.T, strict=True)]

    def _preparer_for(self, points: Floats, margin: int) -> Preparer:
        """The subgrid depends on the arguments alone, so that earlier calls change no result."""
        held, spans = self._held, self._spans(points, margin)
        if held.fixed and all(map(GridAxis.within, self._axes, spans, held.fixed)):
            spans = held.fixed
        if held.preparer is None or spans != held.spans or not held.preparer.serves(self.fields):
            held.local = held.preparer = None
            held.prepared.clear()
            deflects = self.coast == "deflect" and self.scene.land and len(self._axes) == 2
            subgrid = Subgrid(self._axes, spans, _COAST_HALO if deflects else _HALO)
            held.preparer = Preparer(self.fields, subgrid, self.interpolation, self.coast)
            held.spans = spans
        return held.preparer

    def _indices(self, start: float, end: float, most: int) -> range:
        """At most so many of the data's times, from the last before ``start`` towards ``end``."""
        if start == end and (exact := np.flatnonzero(self.fields.times == start)).size:
            return range(exact[0], exact[0] + 1)
        indices = self.fields.bracket(start, end)
        return indices[:most] if end >= start else indices[-most:]


def _check(fields: FieldSeries, **choices: tuple[str, Any]) -> None:
    for key, (choice, kind) in choices.items():
        if choice not in get_args(kind):
            hint = suggest(str(choice), get_args(kind))
            raise InputError(f"There is no {key} '{choice}'. {hint}", f"flow.{key}")
    geometry = fields.scene.geometry
    if len(fields.axes) != geometry.dim or geometry.dim not in (2, 3):
        raise InputError(
            f"The fields have {len(fields.axes)} axes and their space has {geometry.dim}. Both "
            "must be 2, or both 3."
        )
    for name, axis in zip(geometry.axes, fields.axes, strict=True):
        if len(axis) < 2 or not (np.diff(axis) > 0).all():
            raise InputError(f"The axis {name} must have two or more nodes, in ascending order.")
    if not len(fields.times) or not (np.diff(fields.times) > 0).all():
        raise InputError("The fields' times must ascend, with none repeated.")
    if fields.quantity == "height" and not geometry.geographic:
        raise InputError(
            "Sea level gives a velocity only on a grid of longitude and latitude. Name the "
            "velocities with flow.u and flow.v.",
            "flow.height",
        )
