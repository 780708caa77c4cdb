"""What one file says about one variable: its place, times, level and unit."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from coherent.core.arrays import Floats
from coherent.core.clock import Clock
from coherent.core.errors import InputError
from coherent.readers.metadata.findings import Findings
from coherent.readers.metadata.times import read_times
from coherent.readers.series import scales
from coherent.readers.series.coordinates import Coordinates
from coherent.readers.series.keys import VelocityKeys
from coherent.readers.series.levels import choose_levels, level_values
from coherent.readers.series.means import at_middles
from coherent.readers.store.names import is_vertical, listing, look_up, time_candidates
from coherent.readers.store.variables import Store, Variable

Place = TypeVar("Place", bound=Coordinates, covariant=True)
AnyPlace = TypeVar("AnyPlace", bound=Coordinates)


@dataclass(frozen=True, eq=False)
class FileField(Generic[Place]):
    """One variable in one file.

    Attributes
    ----------
    time, times, clock
        With no time variable, the times merely count the fields.
    numbers
        The frame numbers of fields that have no time variable, if the file gives any.
    fixed
        The index along each dimension that is neither space nor time.
    levels
        The vertical coordinates at those indices.
    """

    variable: Variable
    place: Place
    z: Variable | None
    time: Variable | None
    time_dim: str | None
    times: Floats
    clock: Clock
    numbers: Floats | None
    fixed: Mapping[str, int]
    levels: list[float]
    unit: str


def describe_field(
    place: AnyPlace,
    variable: Variable,
    store: Store,
    pool: Mapping[str, Variable],
    keys: VelocityKeys,
    findings: Findings,
    choose: Callable[..., dict[str, int]] = choose_levels,
    z: Variable | None = None,
) -> FileField[AnyPlace]:
    """The times, level and unit of a variable whose place is known. ``choose`` picks the level."""
    spatial = (*place.dims, *(z.dims if z else ()))
    free = [dim for dim in variable.dims if dim not in spatial]
    timing = find_times(variable, spatial, store.variables, keys, findings)
    time, times, clock = timing or (None, np.zeros(1), Clock())
    numbers = None
    if time:
        time_dim = next((dim for dim in time.dims if dim in free), None)
        times = at_middles(variable, time, times, clock, store.variables, keys.time_units, findings)
    elif time_dim := _frame_dimension(variable, free, store.variables, keys):
        times = np.arange(float(variable.shape[variable.dims.index(time_dim)]))
        axis = store.variables.get(time_dim)
        numbers = axis.values() if axis and axis.is_numeric and axis.shape == times.shape else None
    used = {*spatial, *([time_dim] if time_dim else ())}
    fixed = choose(variable, used, pool, keys.select or {}, findings)
    unit = scales.stated_unit(variable, keys, findings)
    levels = level_values(variable, fixed, store.variables)
    return FileField(variable, place, z, time, time_dim, times, clock, numbers, fixed, levels, unit)


def find_times(
    variable: Variable,
    spatial: tuple[str, ...],
    siblings: Mapping[str, Variable],
    keys: VelocityKeys,
    findings: Findings,
) -> tuple[Variable, Floats, Clock] | None:
    """The time variable among the ``siblings`` in the variable's file, and its times; or None."""
    free = [dim for dim in variable.dims if dim not in spatial]

    def fits(candidate: Variable) -> bool:
        dims = candidate.dims[:-1] if candidate.dtype == "S1" else candidate.dims
        return not dims or (len(dims) == 1 and (dims[0] in free or candidate.shape[0] == 1))

    def along_one(candidate: Variable) -> Variable:
        return _one_forecast(candidate, free, siblings, keys, findings)

    if keys.time:
        candidates = [along_one(look_up(siblings, keys.time, "time", variable.origin))]
        if not fits(candidates[0]):
            raise InputError(
                f"{candidates[0]} does not lie along a dimension of '{variable.name}' that could "
                f"be its time ({listing(free)}).",
                "flow.time",
            )
    else:
        candidates = list(filter(fits, map(along_one, time_candidates(siblings.values()))))
        # A forecast has one time at which it was made, and many at which it holds.
        along = [c for c in candidates if c.ndim and c.dims[0] in free and c.shape[0] > 1]
        candidates = along or candidates
    failure = None
    for candidate in candidates:
        layout = None if candidate.is_numeric else keys.time_format
        try:
            times, clock = read_times(candidate, findings, keys.time_units, layout)
        except InputError as error:
            failure = failure or error
            continue
        if failure and not clock.calendar:
            continue  # such as a step counter
        if np.isfinite(times).any():
            return candidate, np.ravel(times), clock
        failure = failure or InputError(f"{candidate} holds no times.", "flow.time")
    if failure and not (keys.steady and candidates[0].shape in ((), (1,))):
        raise failure
    return None


def _one_forecast(
    time: Variable,
    free: list[str],
    siblings: Mapping[str, Variable],
    keys: VelocityKeys,
    findings: Findings,
) -> Variable:
    """Times by (start, lead) along one of the two, if the other is selected or has one value."""
    if time.ndim != 2 or not set(time.dims) <= set(free):
        return time
    select = keys.select or {}
    for axis, (dim, size) in enumerate(zip(time.dims, time.shape, strict=True)):
        if dim in select or (size == 1 and not select.keys() & set(time.dims)):
            other = time.dims[1 - axis]
            chosen = {dim: select[dim]} if dim in select else {}
            data = time.raw().take(
                choose_levels(time, {other}, siblings, chosen, findings)[dim], axis
            )
            return replace(time, dims=(other,), shape=data.shape, data=data, chunks=None)
    return time


def _frame_dimension(
    variable: Variable, free: list[str], siblings: Mapping[str, Variable], keys: VelocityKeys
) -> str | None:
    """The one dimension that is left for time, where ``time_step`` says that there is one."""
    left = [
        dim
        for dim in free
        if variable.shape[variable.dims.index(dim)] > 1
        and dim not in (keys.select or {})
        and not any(
            is_vertical(dim, v) for v in [None, *siblings.values()] if not v or v.dims == (dim,)
        )
    ]
    return left[0] if keys.time_step is not None and len(left) == 1 else None


def check_one_level(fields: Sequence[FileField[Coordinates]]) -> None:
    """Refuse components or files whose levels differ, as when one lacks the level asked for."""
    for other in fields[1:]:
        for mine, theirs in zip(fields[0].levels, other.levels, strict=False):
            if not np.isclose(abs(mine), abs(theirs), rtol=0.02, atol=0.01, equal_nan=True):
                raise InputError(
                    f"{fields[0].variable} would be read at the level {mine:g}, but "
                    f"{other.variable} at {theirs:g}. Choose one that both have with flow.select.",
                    "flow.select",
                )
