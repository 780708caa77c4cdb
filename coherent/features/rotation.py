"""The iteration at the heart of SEBA."""

from dataclasses import dataclass

import numpy as np

from coherent.core.arrays import Floats
from coherent.core.parallel import checkpoint


def soft_threshold(values: Floats, mu: float) -> Floats:
    return np.asarray(values - np.clip(values, -mu, mu))


def plain_step(basis: Floats, weights: Floats, mu: float, rotation: Floats) -> Floats:
    sparse = soft_threshold(basis @ rotation.T, mu)
    sparse /= np.sqrt(weights @ sparse**2)
    left, _, right = np.linalg.svd((sparse * weights[:, None]).T @ basis)
    return np.asarray(left @ right)


@dataclass(frozen=True, eq=False)
class Rotation:
    matrix: Floats
    iterations: int
    converged: bool


def find_rotation(basis: Floats, weights: Floats, mu: float, max_iterations: int) -> Rotation:
    r = basis.shape[1]
    rotation, nudged = np.eye(r), False
    for iteration in range(1, max_iterations + 1):
        checkpoint()
        previous, rotation = rotation, plain_step(basis, weights, mu, rotation)
        step = np.abs(rotation - previous).max()
        if step < 1e-8 and not nudged:
            rotation, nudged = rotation + 1e-6 * np.random.default_rng(0).normal(size=(r, r)), True
        elif step < 1e-11:
            return Rotation(rotation, iteration, True)
    return Rotation(rotation, max_iterations, False)
