"""The sets of a run or a census as a mask on the user's own grid and times."""

from typing import Any

import numpy as np
import xarray

from coherent.core.notices import warn
from coherent.core.wording import counted
from coherent.results.result import StoredRun
from coherent.results.sweeps import StoredSweep
from coherent.studies.locating.coordinates import coordinate_of, sizes_of, times_of, values_of
from coherent.studies.locating.search import search
from coherent.studies.locating.windows import SearchedWindows

#: The value where, or when, no sets were looked for.
NOT_COVERED = -1


def mask(
    result: StoredRun | StoredSweep, grid: Any, x: Any, y: Any, time: Any, series: int | None = None
) -> xarray.DataArray:
    """See `Result.mask`."""
    windows = SearchedWindows(result, series)
    scene = windows.scene
    given = {"x": x, "y": y, "time": time}
    x, y, time = (coordinate_of(grid, role, value, scene) for role, value in given.items())
    times = times_of(time, scene).ravel()

    # The dimensions that the time and the place share, as along a track, are walked together.
    dims = tuple(dict.fromkeys((*time.dims, *y.dims, *x.dims)))
    sizes = sizes_of(time, y, x)
    moves = bool(set(time.dims) & {*x.dims, *y.dims})
    own = {dim: sizes[dim] for dim in dims if moves or dim not in time.dims}
    both: list[Any] = [xarray.Variable(c.dims, values_of(c, scene)) for c in (x, y)]
    places = [coordinate.set_dims(own).values for coordinate in both]
    points = np.stack(places, axis=-1).reshape(len(times) if moves else 1, -1, 2)

    values = np.full((len(times), points.shape[1]), NOT_COVERED, np.int32)
    largest, covered = np.zeros(values.shape, np.float32), np.zeros(len(times), bool)
    for window, rows in search(windows, times, points.shape[1]):
        asked = points[rows if moves else np.zeros_like(rows)].reshape(-1, 2)
        held = window.finder.holding(asked, np.repeat(times[rows], points.shape[1])).sets
        sets, shape = window.finder.centres.sets, (len(rows), -1)
        # The last entries stand for no set.
        labels = np.array([*(window.label(one) for one in sets), 0])[held].reshape(shape)
        areas = np.array([*(one.area for one in sets), 0], np.float32)[held].reshape(shape)
        searched = window.in_domain(asked).reshape(shape) & (values[rows] == NOT_COVERED)
        values[rows] = np.where(searched | (areas > largest[rows]), labels, values[rows])
        largest[rows], covered[rows] = np.maximum(largest[rows], areas), True
    distinct = np.unique(times)
    if missed := len(np.unique(times[~covered])):
        first, last = map(scene.clock.format, windows.span)
        warn(
            counted(
                missed,
                f"of the {len(distinct):,} times is|are in no window, and the mask is "
                f"{NOT_COVERED} at those. The sets are known from {first} to {last}.",
            )
        )

    name = "track" if isinstance(result, StoredSweep) else "set"
    coordinates = {key: c.variable for one in (time, y, x) for key, c in one.coords.items()}
    coordinates |= {one.name: one.variable for one in (time, y, x)}
    about = f"number of the coherent {name}; 0 in none; {NOT_COVERED} where none was looked for"
    shaped = values.reshape([sizes[dim] for dim in dims])
    labelled = xarray.DataArray(shaped, coordinates, dims, name, {"long_name": about})
    labelled.attrs |= {"source": scene.credit} if scene.credit else {}
    order = [dim for dim in getattr(grid, "dims", ()) if dim in dims]
    return labelled.transpose(..., *order) if isinstance(grid, xarray.DataArray) else labelled
