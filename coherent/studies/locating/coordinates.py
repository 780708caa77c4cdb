"""The places and times of a user's xarray object, in a run's own units."""

from typing import Any

import numpy as np
import xarray

from coherent.core.arrays import Floats
from coherent.core.errors import InputError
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


def times_of(time: xarray.DataArray, scene: Scene) -> Floats:
    """On the run's clock, in the coordinate's own shape."""
    times = on_clock(*read_times(_variable(time), Findings()), scene.clock, "The time")
    if not np.isfinite(times).any():
        raise InputError("time has no value. Give at least one time.")
    return times


def coordinate_of(grid: Any, role: str, given: Any, scene: Scene) -> xarray.DataArray:
    """One of x, y and the time: as it is given, or else found in the grid."""
    name = {"x": scene.geometry.axes[0], "y": scene.geometry.axes[1]}.get(role, role)
    grid = xarray.Dataset() if grid is None else grid
    if not isinstance(grid, xarray.DataArray | xarray.Dataset):
        raise InputError(
            f"The grid is an xarray object, not a {type(grid).__name__}. For plain arrays, write "
            "mask(x=…, y=…, time=…)."
        )
    if isinstance(given, str) and given in getattr(grid, "coords", ()):
        given = grid[given]
    elif isinstance(given, str) and role != "time":
        listed = ", ".join(map(str, grid.coords)) or "none"
        raise InputError(f"{role} is '{given}', which is not among the coordinates ({listed}).")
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
    variables = variables_of(grid)
    if role == "time":
        found = time_candidates(variables)[:1]
    else:
        found = [one for one in variables if is_axis(one, role)]
        suited = [one for one in found if is_geographic(one, role) == scene.geometry.geographic]
        found = [by_name(suited, AXIS_NAMES[role]) or suited[0]] if suited else []
    if not found:
        listed = ", ".join(one.name for one in variables) or "none"
        raise InputError(f"There is no {name} among the coordinates ({listed}). Give {role}=….")
    coordinate: xarray.DataArray = grid[found[0].name]
    return coordinate


def variables_of(grid: xarray.DataArray | xarray.Dataset) -> list[Variable]:
    """Those that may be its coordinates, as the readers see them."""
    every = grid.coords if isinstance(grid, xarray.DataArray) else grid.variables
    plain = xarray.Dataset({str(key): grid[key].variable for key in every})
    return list(open_stores(plain)[0].variables.values()) if every else []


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


def values_of(coordinate: xarray.DataArray, scene: Scene) -> Floats:
    variable = _variable(coordinate)
    if not scene.geometry.geographic:
        return axes.in_length_unit(variable, scene.geometry.length_unit)
    if axes.length_unit(variable):
        raise InputError(f"'{coordinate.name}' is a length. Give longitudes and latitudes.")
    return axes.in_degrees(variable)


def sizes_of(*coordinates: xarray.DataArray) -> dict[Any, int]:
    sizes: dict[Any, int] = {}
    for coordinate in coordinates:
        for dim, size in coordinate.sizes.items():
            if sizes.setdefault(dim, size) != size or not size:
                raise InputError(f"The dimension '{dim}' is empty, or has two different lengths.")
    return sizes
