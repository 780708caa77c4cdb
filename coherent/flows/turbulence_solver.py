"""Randomly forced two-dimensional Navier-Stokes flow on the torus [0, 2π)².

In terms of the vorticity ω = ∂v/∂x − ∂u/∂y,

    ∂ω/∂t + u·∇ω = ν Δω + f.

The solver is pseudo-spectral. Modes beyond a third of the resolution are dropped, so that the
quadratic term has no aliasing error. Viscosity is integrated exactly, and the rest by the
classical Runge-Kutta method. Arrays are indexed (y, x).
"""

from dataclasses import dataclass
from math import ceil
from typing import Any, TypeAlias

import numpy as np
from numpy import fft
from numpy.typing import NDArray

from coherent.core.arrays import Floats
from coherent.core.notices import progress
from coherent.core.parallel import checkpoint

Modes: TypeAlias = NDArray[np.complexfloating[Any, Any]]

#: The time between stored fields, and between draws of the forcing's phases.
INTERVAL = 0.25
FORCED_WAVENUMBERS = (3.5, 4.5)
#: The largest phase that any mode turns through in a step. Runge-Kutta is stable up to 2.83.
COURANT = 2.4


@dataclass(frozen=True)
class Turbulence:
    """One simulation.

    Parameters
    ----------
    resolution
        Grid points along each axis.
    forcing
        The mean rate at which the forcing adds to the mean square vorticity.
    wavenumber, speed
        Where the energy of the random first field peaks, and its root mean square speed.
    spin_up
        The time that is simulated and discarded before time 0.
    """

    resolution: int = 256
    viscosity: float = 3e-5
    forcing: float = 0.001
    wavenumber: float = 14.0
    speed: float = 0.16
    spin_up: float = 50.0
    duration: float = 50.0
    seed: int = 0

    @property
    def times(self) -> Floats:
        """The times of the stored fields."""
        return INTERVAL * np.arange(ceil(self.duration / INTERVAL) + 1.0)


class Torus:
    """The Fourier modes that a grid of ``resolution``² points holds without aliasing.

    It has scratch arrays, so threads cannot share one.
    """

    def __init__(self, resolution: int) -> None:
        self.resolution = resolution
        self.largest = (resolution - 1) // 3
        # Columns beyond the largest wavenumber are never stored, nor transformed along y.
        self.kx = np.arange(self.largest + 1.0)[None, :]
        self.ky = np.rint(fft.fftfreq(resolution) * resolution)[:, None]
        self.k = np.hypot(self.kx, self.ky)
        self.kept = (np.abs(self.ky) <= self.largest) & (self.k > 0)
        inverse_square = self.kept / np.maximum(self.k, 1) ** 2
        self._to_velocity = 1j * np.stack([self.ky * inverse_square, -self.kx * inverse_square])
        self._from_stress = self.kept * np.stack([self.kx**2 - self.ky**2, self.kx * self.ky])
        # Fresh arrays of this size cost more in page faults than their transforms do.
        self._grids = np.empty((3, resolution, resolution))
        self._rows = np.empty((resolution, resolution // 2 + 1), complex)
        self._padded = np.zeros_like(self._rows)

    def modes(self, values: Floats) -> Modes:
        fft.rfft(np.asarray(values, float), norm="forward", out=self._rows)
        return fft.fft(self._rows[:, : self.largest + 1], axis=0, norm="forward")

    def values(self, modes: Modes, out: Any = None) -> Floats:
        fft.ifft(modes, axis=0, norm="forward", out=self._padded[:, : self.largest + 1])
        return fft.irfft(self._padded, self.resolution, norm="forward", out=out)

    def velocity(self, vorticity: Modes, out: Any = None) -> Floats:
        """u and v on the grid."""
        out = np.empty_like(self._grids[:2]) if out is None else out
        for factor, component in zip(self._to_velocity, out, strict=True):
            self.values(factor * vorticity, component)
        return np.asarray(out)

    def advection(self, vorticity: Modes) -> Modes:
        """−u·∇ω = (∂yy − ∂xx)(uv) − ∂xy(v² − u²): four transforms, where u·∇ω takes five."""
        u, v = self.velocity(vorticity, self._grids[:2])
        shear = self.modes(np.multiply(u, v, out=self._grids[2]))
        normal = self.modes(np.subtract(np.square(v, out=v), np.square(u, out=u), out=v))
        shear *= self._from_stress[0]
        normal *= self._from_stress[1]
        shear += normal
        return shear

    def random_field(self, amplitudes: Floats, random: np.random.Generator) -> Modes:
        """A real field whose modes have these amplitudes and random phases."""
        noise = self.modes(random.standard_normal((self.resolution, self.resolution)))
        return np.asarray(self.kept * amplitudes * noise / np.abs(noise))

    def mean_square(self, modes: Modes | Floats) -> float:
        return float(np.sum(np.where(self.kx > 0, 2, 1) * self.kept * np.abs(modes) ** 2))


def evolve(
    torus: Torus,
    vorticity: Modes,
    duration: float,
    viscosity: float,
    force: Modes | float = 0.0,
    courant: float = COURANT,
) -> Modes:
    """The vorticity after a ``duration`` in which the force, and roughly the speed, is fixed."""
    fastest = np.abs(torus.velocity(vorticity)).sum(axis=0).max()
    steps = max(1, ceil(duration * fastest * torus.largest / courant))
    step = duration / steps
    half = np.exp(-viscosity * torus.k**2 * step / 2)
    for _ in range(steps):
        checkpoint()
        a = half * (torus.advection(vorticity) + force)
        middle = half * vorticity
        b = torus.advection(middle + step / 2 * a) + force
        c = torus.advection(middle + step / 2 * b) + force
        d = torus.advection(half * (middle + step * c)) + force
        vorticity = half * (middle + step / 6 * (a + 2 * (b + c))) + step / 6 * d
    return vorticity


def simulate(model: Turbulence) -> Floats:
    """The vorticity (time, y, x) at ``model.times``, in single precision."""
    torus = Torus(model.resolution)
    random = np.random.default_rng(model.seed)
    ratio = torus.k / model.wavenumber
    speeds = ratio**2 * np.exp(-(ratio**4) * 5 / 8)  # the energy of a shell peaks at ratio 1
    first = torus.k * speeds * model.speed / np.sqrt(torus.mean_square(speeds))
    vorticity = torus.random_field(first, random)
    band = 1.0 * ((torus.k > FORCED_WAVENUMBERS[0]) & (torus.k < FORCED_WAVENUMBERS[1]))
    band *= np.sqrt(model.forcing / INTERVAL / torus.mean_square(band))

    discarded, stored = ceil(model.spin_up / INTERVAL), len(model.times)
    fields = np.empty((stored, model.resolution, model.resolution), np.float32)
    for index in range(-discarded, stored):
        if index > -discarded:
            force = torus.random_field(band, random)
            vorticity = evolve(torus, vorticity, INTERVAL, model.viscosity, force)
        if index >= 0:
            fields[index] = torus.values(vorticity)
        progress("Simulating turbulence", index + discarded + 1, stored + discarded)
    return fields
