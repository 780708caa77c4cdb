"""Any flow, with diffusion."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from coherent.core.arrays import Bools, Bounds, Floats, Ints
from coherent.core.errors import InputError
from coherent.flows.base import Flow, VelocityFlow


@dataclass
class StochasticFlow(VelocityFlow):
    """dx = u dt + √(2κ) dW, by turns of the plain flow and a random kick.

    Parameters
    ----------
    diffusivity
        κ, in the flow's length unit squared per time unit.
    step
        The longest time between kicks: by default a hundredth of the run. A map is kicked after
        every iterate.
    """

    flow: Flow
    diffusivity: float
    step: float | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        if not 0 <= self.diffusivity < np.inf:
            raise InputError("The diffusivity must be zero or more.", "flow.noise.diffusivity")
        if self.step is not None and not self.step > 0:
            raise InputError("The time between kicks must be positive.", "flow.noise.step")
        self.scene, self.extent = self.flow.scene, self.flow.extent

    @property
    def without_noise(self) -> Flow:
        return self.flow

    @property
    def carries_tracers(self) -> bool:
        return self.flow.carries_tracers

    @property
    def diffuses(self) -> bool:
        return self.diffusivity > 0

    @property
    def discrete(self) -> bool:
        return self.flow.discrete

    def during(self, start: float, end: float) -> "StochasticFlow":
        return replace(self, flow=self.flow.during(start, end))

    def resolution(self, points: Floats) -> Floats:
        return self.flow.resolution(points)

    def describe_domain(self, bounds: Bounds) -> None:
        self.flow.describe_domain(bounds)

    def seedable(self, points: Floats) -> Bools:
        return self.flow.seedable(points)

    def check_points(self, points: Floats) -> None:
        self.flow.check_points(points)

    def check_times(self, start: float, end: float) -> None:
        self.flow.check_times(start, end)

    def velocity(self, time: float, points: Floats) -> Floats:
        """The velocity of the plain flow."""
        if (field := self.velocity_field) is None:
            raise InputError("A discrete map has no velocity. Choose another operator.", "operator")
        return field.velocity(time, points)

    def streams(self, points: Floats) -> Ints:
        """A key to each tracer's random numbers, made from the seed and where it starts.

        Its path then does not depend on the other tracers. Those that start at one place are
        told apart by their order.
        """
        keys: Ints = _scramble(np.full(len(points), self.seed % 2**64, dtype=np.uint64))
        for coordinate in points.T:
            keys = _scramble(keys ^ (coordinate + 0.0).view(np.uint64))
        order = np.argsort(keys, kind="stable")
        rank = np.empty(len(keys), dtype=np.uint64)
        rank[order] = np.arange(len(keys)) - np.searchsorted(keys[order], keys[order])
        return _scramble(keys + rank)

    def kick(self, points: Floats, streams: Ints, start: float, end: float) -> Floats:
        """The points after diffusing from ``start`` to ``end``.

        A kick onto land or through a wall is not taken, which keeps a uniform density uniform.
        """
        time_bits = _scramble(np.array([start + 0.0]).view(np.uint64))
        axes = np.arange(points.shape[1], dtype=np.uint64)
        bits = _scramble(_scramble(streams ^ time_bits)[:, None] + axes)
        normal = ndtri(((bits >> 12) + 0.5) * 2.0**-52)
        spread = np.sqrt(2 * self.diffusivity * abs(end - start))
        moved = self.scene.geometry.move(points, spread * normal)
        return np.where(self.flow.blocked(end, moved)[:, None], points, moved)


def _scramble(keys: np.ndarray) -> np.ndarray:
    """The SplitMix64 hash."""
    keys = keys + np.uint64(0x9E3779B97F4A7C15)
    keys = (keys ^ (keys >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    keys = (keys ^ (keys >> 27)) * np.uint64(0x94D049BB133111EB)
    return np.asarray(keys ^ (keys >> 31))
