"""A netCDF file of your own. This one is made up: two eddies that drift west in a weak strain."""

import numpy as np
import pandas as pd
import xarray as xr

import coherent

grid = xr.Dataset(
    coords={
        "time": pd.date_range("2020-03-01", periods=31),
        "lat": ("lat", np.arange(30, 38, 0.125), {"units": "degrees_north"}),
        "lon": ("lon", np.arange(-50, -38, 0.125), {"units": "degrees_east"}),
    }
)
days = (grid.time - grid.time[0]) / np.timedelta64(1, "D")


def eddy(lon, lat, height):
    distance = np.hypot((grid.lon - lon + 0.03 * days) * np.cos(np.radians(lat)), grid.lat - lat)
    return height * np.exp(-((distance / 0.7) ** 2))


strain = 0.004 * (grid.lon + 44) * (grid.lat - 34)
grid["adt"] = eddy(-45, 33.5, 0.25) + eddy(-42, 34.5, -0.25) + strain
grid["adt"].attrs = {"standard_name": "sea_surface_height_above_geoid", "units": "m"}
grid.to_netcdf("sea-level.nc")

# Variables and units come from the metadata, and all other settings from a look at the data.
result = coherent.run({"name": "own-netcdf", "flow": {"type": "gridded", "path": "sea-level.nc"}})
print(result.table[["radius", "rotation", "lon_initial", "lat_initial"]])
