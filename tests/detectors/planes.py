"""Flows in a plane whose eddies are known, and a run on them."""

import numpy as np
import xarray as xr

import coherent

AXIS = np.linspace(-6, 6, 49)
X, Y = np.meshgrid(AXIS, AXIS)


def run_in_plane(u, v, duration, length=1.0, second=1.0, **sets):
    """A run with the defaults on steady or changing fields, in any units."""
    times = np.linspace(0, duration, 11) * second
    dims, shape = ("time", "y", "x"), (len(times), *X.shape)
    fields = {
        name: (dims, np.broadcast_to(part * length / second, shape), {"units": "m/s"})
        for name, part in (("u", u), ("v", v))
    }
    axes = {name: (name, AXIS * length, {"units": "m"}) for name in "xy"}
    data = xr.Dataset(fields, axes | {"time": ("time", times, {"units": "seconds"})})
    side = [-4 * length, 4 * length]
    config = {
        "flow": {"dataset": data, "interpolation": "cubic"},
        "domain": {"x": side, "y": side, "shape": [48, 48]},
        "time": {"duration": times[-1]},
        "report": {"figures": False},
    }
    return coherent.run(config | {"sets": sets}, "out", cache=False)


def vortex(x=0.0, y=0.0, sense=1):
    """Water at the distance r circles at the rate exp(−r²/2)."""
    rate = sense * np.exp(-((X - x) ** 2 + (Y - y) ** 2) / 2)
    return np.array([-rate * (Y - y), rate * (X - x)])


NOISE = np.random.default_rng(0).normal(size=(2, 11, *X.shape))
NO_EDDY = {
    "shear": (0.02 * Y, 0 * X),
    "strain": (0.02 * X, -0.02 * Y),
    "jet": (0.1 / np.cosh(Y) ** 2, 0 * X),
    "noise": 0.1 * NOISE,
    "rest": (0 * X, 0 * X),
}
