"""The mean of a field round the sets' centres, in coordinates that are scaled by their radii."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import xarray

from coherent.core.arrays import Floats, Ints
from coherent.core.errors import InputError
from coherent.core.notices import note
from coherent.readers.store.names import time_candidates
from coherent.results.result import StoredRun
from coherent.results.sweeps import StoredSweep
from coherent.sets.base import CoherentSet
from coherent.studies.locating.coordinates import (
    coordinate_of,
    sizes_of,
    times_of,
    values_of,
    variables_of,
)
from coherent.studies.locating.map_sampling import map_sampler
from coherent.studies.locating.search import search
from coherent.studies.locating.windows import SearchedWindow, SearchedWindows

#: The most cells from the centre to an edge.
_MOST_CELLS = 200
#: About so many values are sampled at once.
_BATCH = 2_000_000


class _Sighting(NamedTuple):
    """One set at one time. Its ``label`` is its id, or in a census its track."""

    label: int
    set: CoherentSet
    centre: Floats


class _Sums:
    """The running count, mean and spread (cell, layer) of one sense of rotation."""

    def __init__(self, cells: int, layers: int) -> None:
        self.count, self.labels = np.zeros((cells, layers), int), set[int]()
        self._total, self._squares = np.zeros((2, cells, layers))
        self._origin: float | None = None

    def add(self, labels: Ints, cells: Ints, values: Floats) -> None:
        known = np.isfinite(values)
        if not known.any():
            return
        if self._origin is None:  # squares about zero would lose a small spread on a large mean
            self._origin = float(values[known].mean())
        values = np.where(known, values - self._origin, 0.0)
        for sums, terms in ((self.count, known), (self._total, values), (self._squares, values**2)):
            np.add.at(sums, cells, terms.astype(sums.dtype))
        self.labels |= set(np.unique(labels[known.any(axis=1)]).tolist())

    def statistics(self) -> tuple[Floats, Floats, Ints]:
        count = np.where(self.count > 0, self.count, np.nan)
        mean = self._total / count
        scatter = (self._squares - count * mean**2).clip(0)
        spread = np.sqrt(scatter / np.where(count > 1, count - 1, np.nan))
        return mean + (self._origin or 0.0), spread, self.count


def composite(
    result: StoredRun | StoredSweep,
    field: Any,
    given: dict[str, Any],
    reach: float,
    step: float,
    ids: Iterable[int] | None,
    series: int | None,
) -> xarray.Dataset:
    """See `coherent.composite`. The user's x, y and time are ``given``, or None."""
    _check(field)
    axis, windows = _cell_centres(reach, step), SearchedWindows(result, series)
    chosen, scene = _chosen(ids, result), windows.scene
    x, y = (coordinate_of(field, role, given[role], scene) for role in "xy")
    if given["time"] is None and not time_candidates(variables_of(field)):
        if undated := [dim for dim in field.dims if "time" in str(dim).lower()]:
            raise InputError(f"The dimension '{undated[0]}' of field has no times. Give time=….")
        times = xarray.DataArray(windows.stored_times, dims="stored time")
    else:
        time = coordinate_of(field, "time", given["time"], scene)
        times = xarray.DataArray(times_of(time, scene), dims=time.dims)
    sizes_of(field, x, y, times)
    if foreign := set(x.dims + y.dims) - set(field.dims):
        raise InputError(f"x and y have the dimension '{foreign.pop()}', which field lacks.")
    layers = [dim for dim in field.dims if dim not in (*x.dims, *y.dims, *times.dims)]
    shape = [field.sizes[dim] for dim in layers]
    places = [xarray.DataArray(values_of(one, scene), dims=one.dims) for one in (x, y)]

    sums: dict[str, _Sums] = {}
    is_map = len({*x.dims, *y.dims}) > 1 and set(times.dims).isdisjoint(x.dims + y.dims)
    samples = _from_maps if is_map else _along_tracks
    for rotations, labels, cells, values in samples(
        windows, field, places, times, layers, axis, chosen
    ):
        for sense in set(rotations.tolist()):
            own = rotations == sense
            sums.setdefault(sense, _Sums(len(axis) ** 2, values.shape[1]))
            sums[sense].add(labels[own], cells[own], values[own])
    senses = sorted(sense for sense in sums if sums[sense].labels)
    if not senses:
        raise InputError(
            f"field has no value within {reach:g} radii of any {'chosen ' * (ids is not None)}set. "
            "Check that its places and times are those of the run."
        )

    mean, spread, count = (
        np.reshape(part, (len(senses), len(axis), len(axis), *shape))
        for part in zip(*(sums[sense].statistics() for sense in senses), strict=True)
    )
    dims, name = ("rotation", "y", "x", *layers), field.name or "the field"
    unit = {"units": field.attrs["units"]} if "units" in field.attrs else {}
    variables: dict[str, Any] = {
        "mean": (dims, mean, {"long_name": f"mean of {name}"} | unit),
        "std": (dims, spread, {"long_name": f"standard deviation of {name}"} | unit),
        "count": (dims, count, {"long_name": "number of values"}),
        "eddies": ("rotation", [len(sums[sense].labels) for sense in senses]),
    }
    words = ("east", "north") if scene.geometry.geographic else ("along x", "along y")
    coordinates: dict[Any, Any] = {
        key: (key, axis, {"long_name": f"radii {word}"})
        for key, word in zip("xy", words, strict=True)
    }
    coordinates |= {k: c for k, c in field.coords.items() if c.dims and set(c.dims) <= set(layers)}
    about = {"source": scene.credit} if scene.credit else {}
    return xarray.Dataset(variables, coordinates | {"rotation": senses}, about)


def _check(field: Any) -> None:
    if not isinstance(field, xarray.DataArray):
        hint = "one variable, as in data['sst']" if hasattr(field, "data_vars") else "a DataArray"
        raise InputError(f"field is a {type(field).__name__}. Give {hint}.")
    if field.dtype.kind not in "fiub":
        raise InputError(f"field holds {field.dtype}, and not real numbers.")


def _cell_centres(reach: float, step: float) -> Floats:
    for name, value in (("reach", reach), ("step", step)):
        if isinstance(value, bool) or not (isinstance(value, Real) and 0 < float(value) < np.inf):
            raise InputError(f"{name} is {value!r}. Give a number of radii above zero.")
    if not 1 <= (count := int(reach / step + 1e-9)) <= _MOST_CELLS:
        raise InputError(f"step is {step:g}. Give one from reach/{_MOST_CELLS} up to reach.")
    return np.round(step * np.arange(-count, count + 1.0), 12)


def _chosen(ids: Any, result: StoredRun | StoredSweep) -> frozenset[int] | None:
    if ids is None:
        return None
    numbers = np.atleast_1d(list(ids) if isinstance(ids, set | frozenset) else ids)
    if numbers.dtype.kind not in "iu" or numbers.ndim > 1:
        raise InputError("ids takes one or more whole numbers, such as the index of a table.")
    known = result.tracks["track"] if isinstance(result, StoredSweep) else result.table.index
    if unknown := sorted(set(numbers.tolist()) - set(known)):
        kind = "track" if isinstance(result, StoredSweep) else "set"
        raise InputError(f"ids has {unknown[0]}, but {result.folder} has no such {kind}.")
    return frozenset(numbers.tolist())


def _is_wanted(one: CoherentSet, window: SearchedWindow, chosen: frozenset[int] | None) -> bool:
    return not one.background and (chosen is None or window.label(one) in chosen)


def _sense(one: CoherentSet) -> str:
    return one.check.rotation if one.check else "unknown"


def _from_maps(
    windows: SearchedWindows,
    field: xarray.DataArray,
    places: list[xarray.DataArray],
    times: xarray.DataArray,
    layers: list[Any],
    axis: Floats,
    chosen: frozenset[int] | None,
) -> Iterator[tuple[np.ndarray, Ints, Ints, Floats]]:
    """The field at each cell round each set, at each time. One map is read at a time."""
    geometry, (x, y) = windows.scene.geometry, places
    sample, dims = map_sampler(x, y, geometry), tuple(dict.fromkeys((*y.dims, *x.dims)))
    offsets = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    for row, sightings in _sightings(windows, times.values.ravel(), chosen).items():
        when = dict(zip(times.dims, np.unravel_index(row, times.shape), strict=True))
        snapshot = field.isel(when, missing_dims="ignore").transpose(*dims, *layers)
        values = np.asarray(snapshot, float).reshape(np.prod(snapshot.shape[: len(dims)]), -1)
        size = max(1, _BATCH // (len(offsets) * values.shape[1]))
        for some in (sightings[at : at + size] for at in range(0, len(sightings), size)):
            radii = np.array([seen.set.radius for seen in some])[:, None, None]
            points = geometry.move(
                np.array([seen.centre for seen in some])[:, None], radii * offsets
            )
            yield (
                np.repeat([_sense(seen.set) for seen in some], len(offsets)),
                np.repeat([seen.label for seen in some], len(offsets)),
                np.tile(np.arange(len(offsets)), len(some)),
                sample(values, geometry.wrap(points).reshape(-1, 2)),
            )


def _sightings(
    windows: SearchedWindows, times: Floats, chosen: frozenset[int] | None
) -> dict[int, list[_Sighting]]:
    """By the number of the time. Of the sets that several windows have for a track, the largest."""
    by_time: dict[int, dict[int, _Sighting]] = {}
    for window, rows in search(windows, times):
        paths = window.finder.centres
        for place, one in enumerate(paths.sets):
            if not _is_wanted(one, window, chosen):
                continue
            label, centres = (
                window.label(one),
                paths.at_times(np.full(len(rows), place), times[rows]),
            )
            bare = replace(one, outlines=(), particles=None)  # a census's outlines are many
            for row, centre in zip(rows.tolist(), centres, strict=True):
                others = by_time.setdefault(row, {})
                if np.isfinite(centre).all() and (
                    label not in others or others[label].set.area < one.area
                ):
                    others[label] = _Sighting(label, bare, centre)
    if len(by_time) < len(times):
        note(f"The composite is of the {len(by_time):,} of {len(times):,} times that have sets.")
    return {row: list(by_time[row].values()) for row in sorted(by_time)}


def _along_tracks(
    windows: SearchedWindows,
    field: xarray.DataArray,
    places: list[xarray.DataArray],
    times: xarray.DataArray,
    layers: list[Any],
    axis: Floats,
    chosen: frozenset[int] | None,
) -> Iterator[tuple[np.ndarray, Ints, Ints, Floats]]:
    """Each value goes to its cell round the nearest set, if that is a chosen one."""
    x, y, times = xarray.broadcast(*places, times)
    repeats = {dim: size for dim, size in x.sizes.items() if dim not in field.dims}
    values = field.expand_dims(repeats).transpose(*x.dims, *layers)
    points, when = np.stack([x.values.ravel(), y.values.ravel()], axis=-1), times.values.ravel()
    when = np.where(np.isfinite(points).all(axis=1), when, np.nan)
    offsets, labels = np.full(points.shape, np.inf), np.zeros(len(points), int)
    senses = np.full(len(points), "", object)
    for window, rows in search(windows, when):
        paths = window.finder.centres
        nearest, centres = paths.nearest(points[rows], when[rows])
        any_set = nearest >= 0
        rows, nearest, centres = rows[any_set], nearest[any_set], centres[any_set]
        scaled = paths.geometry.offset(centres, points[rows]) / paths.radii[nearest, None]
        nearer = np.hypot(*scaled.T) < np.hypot(*offsets[rows].T)
        rows, nearest = rows[nearer], nearest[nearer]
        wanted = [_sense(one) * _is_wanted(one, window, chosen) for one in paths.sets]
        offsets[rows], senses[rows] = scaled[nearer], np.array(wanted, object)[nearest]
        labels[rows] = np.array([window.label(one) for one in paths.sets], int)[nearest]
    cells = np.rint((offsets - axis[0]) / (axis[1] - axis[0]))
    kept = (senses != "") & ((cells >= 0) & (cells < len(axis))).all(axis=1)
    numbers = cells[kept].astype(int) @ np.array([1, len(axis)])
    yield (
        senses[kept],
        labels[kept],
        numbers,
        np.asarray(values, float).reshape(len(kept), -1)[kept],
    )
