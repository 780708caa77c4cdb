"""Plausible errors of a velocity field: smooth, free of divergence, and seeded."""

from dataclasses import dataclass

import numpy as np

from coherent.core.arrays import Floats
from coherent.geometry.spaces import Geometry

#: The points whose waves are summed at once, so that the work stays in the processor's cache.
_BLOCK = 4096


@dataclass(frozen=True)
class ErrorSize:
    """How large an error is, in the flow's units.

    Attributes
    ----------
    speed
        The root mean square of each component of the velocity.
    length, time
        Its stream function is like white noise under a Gaussian filter of these widths.
    """

    speed: float
    length: float
    time: float


class ErrorField:
    """One error: the curl of ψ = a Σ sin(k · x + ωt + φ), a sum of random plane waves.

    The waves are those of the space in which the geometry is embedded. So the error is the same
    function of place and time whatever the domain, the tile or the grid, and has no seam or pole.
    """

    def __init__(self, size: ErrorSize, geometry: Geometry, seed: int, waves: int) -> None:
        self.geometry, random = geometry, np.random.default_rng(seed)
        origin, periods = geometry.embed(np.zeros((1, 2)))
        numbers = random.normal(size=(origin.shape[1], waves)) / (np.sqrt(2) * size.length)
        for axis in np.flatnonzero(periods if periods is not None else ()):
            assert periods is not None
            longest = 2 * np.pi / periods[axis]
            numbers[axis] = longest * np.rint(numbers[axis] / longest)
        self._numbers = numbers
        self._frequencies = random.normal(size=waves) / (np.sqrt(2) * size.time)
        self._phases = random.uniform(0, 2 * np.pi, waves)
        # Each wave adds a²k²/2 to the mean square of the gradient, and the axes share that.
        self._amplitude = size.speed * np.sqrt(2 * len(numbers) / (np.sum(numbers**2) or 1.0))

    def velocity(self, time: float, points: Floats) -> Floats:
        """At points (point, axis), as `VelocityFlow.velocity` gives it."""
        places = self.geometry.embed(points)[0]
        # Single precision is several times quicker, and is enough for distances from one point.
        origin = np.nan_to_num(places[np.isfinite(places[:, 0]).argmax()])
        phases = (origin @ self._numbers + time * self._frequencies + self._phases) % (2 * np.pi)
        numbers, gradient = self._numbers.astype(np.float32), (places - origin).astype(np.float32)
        for start in range(0, len(points), _BLOCK):
            block = gradient[start : start + _BLOCK]
            block[:] = np.cos(block @ numbers + phases.astype(np.float32)) @ numbers.T
        slopes = np.einsum("pae,pe->pa", self.geometry.tangents(points), gradient)
        return np.asarray(self._amplitude * slopes[:, ::-1] * [-1, 1])
