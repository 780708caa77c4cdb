"""A flow type from outside the package: Stuart's row of vortices in a shear layer."""

import numpy as np
from pydantic import Field

import coherent


class CatsEyesSettings(coherent.Settings):
    concentration: float = Field(0.5, ge=0, lt=1)
    """From 0, a plain shear layer, towards 1, a row of point vortices."""
    wobble: float = 0.1
    """The speed at which the row is shaken across the stream."""


def velocity(t, x, y, concentration, wobble):
    y = y - wobble * np.sin(t)
    denominator = np.cosh(y) + concentration * np.cos(x)
    return np.sinh(y) / denominator, concentration * np.sin(x) / denominator


@coherent.register("flow", "cats_eyes", CatsEyesSettings)
def cats_eyes(settings, run):
    """Two of Stuart's vortices, on a cylinder."""
    period = (0.0, 4 * np.pi)
    scene = coherent.Scene(coherent.Box((period, None)))
    extent = coherent.Extent(bounds=(period, (-2.5, 2.5)), window=(0.0, 30.0))
    return coherent.PythonFlow(velocity, settings.model_dump(), scene, extent)
