"""The fixes in one file, from any of the layouts that trajectories are stored in."""

import re
from dataclasses import dataclass, replace
from typing import Literal, get_args, get_origin, get_type_hints

import numpy as np

from coherent.core.arrays import Floats, Ints
from coherent.core.clock import MAX_DAYS, Clock
from coherent.core.errors import InputError
from coherent.readers.formats.columns import CsvColumn
from coherent.readers.metadata.axes import GeometryName, Periodic
from coherent.readers.metadata.dates import as_strings
from coherent.readers.metadata.findings import Findings
from coherent.readers.metadata.times import read_times
from coherent.readers.store.names import (
    AXIS_NAMES,
    by_name,
    is_axis,
    is_geographic,
    listing,
    look_up,
    time_candidates,
)
from coherent.readers.store.variables import Store, Variable
from coherent.readers.trajectories import flags, layouts
from coherent.readers.trajectories.layouts import own_dims

_DATE_PARTS = (("year", "yyyy"), ("month", "mon"), ("day", "dd"))
_CLOCK_PARTS = (("hour", "hh", "hr"), ("minute", "min"), ("second", "sec", "ss"))


@dataclass(frozen=True, kw_only=True)
class TrajectoryKeys:
    """What a user can say about trajectories. Each comes from the metadata unless it is given.

    Attributes
    ----------
    x, y, z, time, id
        Names of variables or columns. ``z`` makes the trajectories three-dimensional.
    time_units
        Replaces the time's own units.
    time_format
        The ``strptime`` format of dates in text.
    geometry
        Whether x and y are longitude and latitude.
    periodic
        The periodic axes of a plane.
    max_gap
        The longest time between fixes to interpolate over, in the clock's unit.
    stuck
        Whether tracers that stop for good are ``beached`` or ``kept``. With ``auto``, they are
        beached on the sphere, and on a plane if they stop dead from full speed.
    jumps
        Whether motion that is not plausible is ``mended`` or ``kept``.
    undrogued
        Whether the fixes of a drifter that has lost its drogue are ``dropped`` or ``kept``.
    interpolated
        Whether positions that are flagged as interpolated are ``kept`` or ``dropped``.
    brief
        Whether crowds of tracers that are hardly ever seen are ``dropped`` or ``kept``.
    """

    x: str | None = None
    y: str | None = None
    z: str | None = None
    time: str | None = None
    id: str | None = None
    time_units: str | None = None
    time_format: str | None = None
    geometry: GeometryName | None = None
    periodic: Periodic | None = None
    max_gap: float | None = None
    stuck: Literal["auto", "beached", "kept"] = "auto"
    jumps: Literal["mended", "kept"] = "mended"
    undrogued: Literal["dropped", "kept"] = "dropped"
    interpolated: Literal["kept", "dropped"] = "kept"
    brief: Literal["dropped", "kept"] = "dropped"

    def __post_init__(self) -> None:
        for key, kind in get_type_hints(type(self)).items():
            if get_origin(kind) is Literal and (given := getattr(self, key)) not in get_args(kind):
                choices = " or ".join(get_args(kind))
                raise InputError(f"Give {choices}, not '{given}'.", f"flow.{key}")


@dataclass(frozen=True, eq=False)
class Fixes:
    """A file's fixes, in the order of its ``coordinates`` when they are flattened.

    Attributes
    ----------
    track
        The number of each fix's trajectory; -1 for padding.
    labels
        Each trajectory's identifier, if the file has them.
    fate
        The `Status` at each fix, if the file has one.
    """

    coordinates: tuple[Variable, ...]
    time: Variable
    times: Floats
    clock: Clock
    track: Ints
    labels: np.ndarray | None
    fate: Ints | None


def find_positions(store: Store, keys: TrajectoryKeys) -> tuple[Variable, ...]:
    coordinates = []
    for axis, given in (("x", keys.x), ("y", keys.y)):
        candidates = [v for v in store.variables.values() if v.ndim and is_axis(v, axis)]
        if given:
            candidates = [look_up(store.variables, given, axis, store.origin)]
        if not candidates:
            raise InputError(
                f"{store.origin} has no {axis} or {'longitude' if axis == 'x' else 'latitude'} "
                f"among {listing(store.variables)}. Name it with flow.{axis}.",
                f"flow.{axis}",
            )
        # The largest: a drifter file also has each drifter's first and last position.
        size = max(np.prod(v.shape) for v in candidates)
        candidates = [v for v in candidates if np.prod(v.shape) == size]
        wanted = keys.geometry != "plane"
        candidates = [v for v in candidates if is_geographic(v, axis) == wanted] or candidates
        coordinates.append(by_name(candidates, AXIS_NAMES[axis]) or candidates[0])
    if keys.z:
        coordinates.append(look_up(store.variables, keys.z, "z", store.origin))
    return tuple(coordinates)


def read_fixes(store: Store, keys: TrajectoryKeys, findings: Findings) -> Fixes:
    store = layouts.with_one_list_of_fixes(store)
    coordinates = find_positions(store, keys)
    x = coordinates[0]
    for other in coordinates[1:]:
        if other.dims != x.dims or not 1 <= x.ndim <= 2:
            raise InputError(
                f"{x} and '{other.name}' have the dimensions ({listing(x.dims)}) and "
                f"({listing(other.dims)}), which are not those of trajectories. For velocities on "
                "a grid, set flow.type: gridded.",
                "flow.type",
            )
    by_time = layouts.counts_by_time(store, x)
    time = _find_time(store, by_time or x, keys)
    times, clock = read_times(time, findings, keys.time_units, keys.time_format)
    if by_time:
        times = np.append(times, np.nan)[layouts.rows_of(by_time, x)]
    identifier = layouts.find_id(store, x, keys.id)
    track: Ints
    if x.ndim == 2:
        axis = layouts.trajectory_axis(store, x, time, times, identifier, findings)
        track = np.broadcast_to(np.expand_dims(np.arange(x.shape[axis]), 1 - axis), x.shape)
        times = np.expand_dims(times, axis) if times.ndim == 1 else times
        times = times.T if time.dims == x.dims[::-1] else times
        identifier = identifier or store.variables.get(x.dims[axis])
        times, labels = np.broadcast_to(times, x.shape), layouts.row_labels(identifier, x, axis)
        layout = "one row of times for all" if time.ndim == 1 else "each with its own times"
        findings.read("layout", f"{store.format} array of trajectories, {layout}")
    else:
        track, labels = layouts.ragged(store, x, identifier, findings)
    names = zip(("x", "y", "z"), coordinates, strict=False)
    named = [f"{role} = {v.name}" for role, v in (*names, ("time", time), ("id", identifier)) if v]
    findings.read("variables", ", ".join(named))
    bad = flags.bad_fixes(
        store, (*coordinates, time), findings, interpolated=keys.interpolated == "dropped"
    )
    times = np.where(bad, np.nan, times).ravel()
    if clock.calendar and (absurd := np.abs(times) > MAX_DAYS).any():
        raise InputError(
            f"{time} reaches {times[absurd][0] / 365.25:.3g} years from 1970. Correct it, or set "
            "flow.time_units, as in 'milliseconds since 1970-01-01'.",
            "flow.time_units",
        )
    return Fixes(coordinates, time, times, clock, track.ravel(), labels, flags.fates(store, x))


def _find_time(store: Store, x: Variable, keys: TrajectoryKeys) -> Variable:
    variables = [v for v in store.variables.values() if own_dims(v)]
    fitting = [v for v in variables if set(own_dims(v)) <= set(x.dims)]
    if keys.time:
        time = look_up(store.variables, keys.time, "time", store.origin)
        if time not in fitting:
            raise InputError(f"{time} does not have the dimensions of '{x.name}'.", "flow.time")
    elif store.format == "CSV" and (joined := _joined_columns(store)):
        return joined
    else:
        candidates = sorted(time_candidates(fitting), key=lambda v: -len(own_dims(v)))
        if not candidates:
            raise InputError(
                f"{store.origin} has no time among {listing(store.variables)}. "
                "Name it with flow.time.",
                "flow.time",
            )
        time = candidates[0]
    return time


def _joined_columns(store: Store) -> Variable | None:
    """One column of dates, where a table spreads them over several."""
    columns = list(store.variables.values())
    date = by_name(columns, ("date", "date_utc", "utc_date"))
    hour = by_name(columns, ("time", "time_utc", "utc_time"))
    parts = [by_name(columns, names) for names in _DATE_PARTS]
    if date and hour and re.fullmatch(r"(\d\d?:\d\d.*)?", as_strings(hour)[0]):
        first, cells = date, map(" ".join, zip(as_strings(date), as_strings(hour), strict=True))
    elif parts[0] and all(parts) and not time_candidates(columns):
        first, parts = parts[0], parts + [by_name(columns, names) for names in _CLOCK_PARTS]
        rows = np.column_stack([p.values() if p else np.zeros(first.shape) for p in parts])
        cells = map(_date_of, rows)
    else:
        return None
    table, index = first.data.table, first.data.index
    table = replace(
        table, columns=(*table.columns[:index], list(cells), *table.columns[index + 1 :])
    )
    return replace(first, dtype=np.dtype(object), data=CsvColumn(table, index), attrs={})


def _date_of(parts: Floats) -> str:
    if np.isnan(parts).any():
        return ""
    year, month, day = map(int, parts[:3])
    seconds = (parts[2] - day) * 86400 + parts[3:] @ [3600, 60, 1]
    minutes, seconds = divmod(round(seconds, 3), 60)
    return f"{year}-{month:02}-{day:02} {minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
