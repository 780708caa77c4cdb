"""The discs round an eddy may reach into the band where sea level gives no velocity."""

import numpy as np
import pytest
import xarray as xr

import coherent


@pytest.mark.usefixtures("elsewhere")
def test_an_eddy_beside_the_band_is_found():
    lon, lat = np.arange(140, 148.1, 0.25), np.arange(2, 11.1, 0.25)
    hill = 0.03 * np.exp(-((lon - 144) ** 2 + (lat[:, None] - 6.4) ** 2) / 2 / 0.6**2)
    time = ("time", [0.0, 20.0], {"units": "days since 2020-01-01"})
    height = (("time", "lat", "lon"), np.stack([hill] * 2), {"units": "m"})
    xr.Dataset({"adt": height}, {"lon": lon, "lat": lat, "time": time}).to_netcdf("sea.nc")
    config = {
        "flow": {"path": "sea.nc"},
        "domain": {"x": [142, 146], "y": [5.5, 8.5], "shape": [24, 18]},
        "time": {"duration": "20 days"},
        "sets": {"type": "trapped", "use_features": False},
        "report": {"figures": False},
    }
    [eddy] = coherent.run(config, "out").sets.sets
    np.testing.assert_allclose(eddy.centroids[0], [144, 6.4], atol=0.15)
    assert eddy.check.rotation == "anticyclone"
