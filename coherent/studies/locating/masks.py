"""The sets of a run or a census as a mask on the user's own grid and times."""

from typing import Any

import numpy as np
import xarray

from coherent.core.arrays import Floats
from coherent.core.errors import InputError
from coherent.core.notices import warn
from coherent.core.wording import counted
from coherent.geometry.scene import Scene
from coherent.readers.formats.stores import open_stores
from coherent.readers.metadata import axes
from coherent.readers.metadata.findings import Findings
from coherent.readers.metadata.instants import on_clock
from coherent.readers.metadata.times import read_times
from coherent.readers.store.names import (
    AXIS_NAMES,
    by_name,
    is_axis,
    is_geographic,
    time_candidates,
)
from coherent.readers.store.variables import Variable
from coherent.results.result import StoredRun
from coherent.results.sweeps import StoredSweep
from coherent.sets.membership import Points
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
    names = dict(zip(("x", "y", "time"), (*scene.geometry.axes, "time"), strict=True))
    given = {"x": x, "y": y, "time": time}
    x, y, time = (_coordinate(grid, role, given[role], name, scene) for role, name in names.items())
    times = on_clock(*read_times(_variable(time), Findings()), scene.clock, "The time").ravel()
    if not np.isfinite(times).any():
        raise InputError("The mask needs at least one time.")

    # The dimensions that the time and the place share, as along a track, are walked together.
    dims = tuple(dict.fromkeys((*time.dims, *y.dims, *x.dims)))
    sizes = _sizes(time, y, x)
    moves = bool(set(time.dims) & {*x.dims, *y.dims})
    own = {dim: sizes[dim] for dim in dims if moves or dim not in time.dims}
    both: list[Any] = [xarray.Variable(c.dims, _values(c, scene)) for c in (x, y)]
    places = [coordinate.set_dims(own).values for coordinate in both]
    points = np.stack(places, axis=-1).reshape(len(times) if moves else 1, -1, 2)
    distinct, inverse = np.unique(times, return_inverse=True)
    rows = np.split(np.argsort(inverse, kind="stable"), np.cumsum(np.bincount(inverse))[:-1])
    fixed = None if moves else Points(points[0], scene.geometry)

    def points_at(time_index: int) -> Points:
        return fixed or Points(points[rows[time_index]].reshape(-1, 2), scene.geometry)

    values = np.full((len(times), points.shape[1]), NOT_COVERED, np.int32)
    claims: dict[int, list[tuple[float, int, np.ndarray]]] = {}
    for window, time_index, asked, held in search(windows, distinct, points_at):
        if time_index not in claims:
            covered = window.in_domain(asked.wrapped).reshape(-1, points.shape[1])
            values[rows[time_index]] = np.where(covered, 0, NOT_COVERED)
        claims.setdefault(time_index, []).extend(
            (one.set.area, window.tracks.get(one.set.id, one.set.id), one.points) for one in held
        )
    for time_index, found in claims.items():
        for _, label, inside in sorted(found, key=lambda claim: claim[0]):  # the largest wins
            row, column = np.divmod(inside, points.shape[1])
            values[rows[time_index][row] if moves else rows[time_index][:, None], column] = label
    if missed := len(distinct) - len(claims):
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


def _coordinate(grid: Any, role: str, given: Any, name: str, scene: Scene) -> xarray.DataArray:
    """One of x, y and the time: as it is given, or else found in the grid."""
    grid = xarray.Dataset() if grid is None else grid
    if not isinstance(grid, xarray.DataArray | xarray.Dataset):
        raise InputError(
            f"The grid is an xarray object, not a {type(grid).__name__}. For plain arrays, write "
            "mask(x=…, y=…, time=…)."
        )
    if isinstance(given, str) and given in getattr(grid, "coords", ()):
        given = grid[given]
    if isinstance(given, xarray.DataArray):
        return given if given.name is not None else given.rename(name)
    if given is not None:
        if np.ndim(given) > (1 if role == "time" else 2):
            raise InputError(f"Give {role} as a DataArray, so that its dimensions have names.")
        values = np.asarray(given)
        if role == "time" and values.dtype.kind == "U" and scene.clock.calendar:
            values = _dates(values, scene)
        dims = [(), (name,), ("row", "column")][values.ndim]
        return xarray.DataArray(values, dims=dims, name=name)
    every = grid.coords if isinstance(grid, xarray.DataArray) else getattr(grid, "variables", {})
    plain = xarray.Dataset({str(key): grid[key].variable for key in every})
    variables = list(open_stores(plain)[0].variables.values()) if every else []
    if role == "time":
        found = time_candidates(variables)[:1]
    else:
        found = [one for one in variables if is_axis(one, role)]
        suited = [one for one in found if is_geographic(one, role) == scene.geometry.geographic]
        found = [by_name(suited, AXIS_NAMES[role]) or suited[0]] if suited else []
    if not found:
        listed = ", ".join(map(str, every)) or "none"
        raise InputError(f"There is no {name} among the coordinates ({listed}). Give {role}=….")
    coordinate: xarray.DataArray = grid[found[0].name]
    return coordinate


def _dates(texts: np.ndarray, scene: Scene) -> np.ndarray:
    """Dates in text, as xarray holds those of this calendar."""
    from coherent.config.timing import instant

    days = np.reshape([instant(str(text), scene.clock, "time") for text in texts.flat], texts.shape)
    about = {"units": scene.clock.cf_units, "calendar": scene.clock.calendar}
    numbers = xarray.Dataset({"dates": (["time"][: texts.ndim], days, about)})
    return np.asarray(xarray.decode_cf(numbers)["dates"].values)


def _variable(coordinate: xarray.DataArray) -> Variable:
    """As the readers see it, with its units."""
    name = str(coordinate.name)
    return open_stores(xarray.Dataset({name: coordinate.variable}))[0].variables[name]


def _values(coordinate: xarray.DataArray, scene: Scene) -> Floats:
    variable = _variable(coordinate)
    if not scene.geometry.geographic:
        return axes.in_length_unit(variable, scene.geometry.length_unit)
    if axes.length_unit(variable):
        raise InputError(f"'{coordinate.name}' is a length. Give longitudes and latitudes.")
    return axes.in_degrees(variable)


def _sizes(*coordinates: xarray.DataArray) -> dict[Any, int]:
    sizes: dict[Any, int] = {}
    for coordinate in coordinates:
        for dim, size in coordinate.sizes.items():
            if sizes.setdefault(dim, size) != size or not size:
                raise InputError(f"The dimension '{dim}' is empty, or has two different lengths.")
    return sizes
