"""The iteration at the heart of SEBA: R ← Polar(SᵀV), where S is VRᵀ after soft thresholding."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from coherent.core.arrays import Floats
from coherent.core.parallel import checkpoint, serial_blas
from coherent.features.supports import Supports, plain_product

#: Sizes of a step, as the largest change in an entry of R. Below the first, momentum speeds up
#: the slow approach to the minimum. At the second, R is nudged. The third is convergence.
_SLOW, _STALLED, _CONVERGED = 1e-5, 1e-8, 1e-11

_NUDGE = 1e-6


@dataclass(frozen=True, eq=False)
class Rotation:
    matrix: Floats
    iterations: int
    converged: bool


def polar(matrix: Floats) -> Floats:
    """The orthogonal matrix nearest to a square one.

    SᵀV is nearly orthogonal, so a few products beat its singular value decomposition. Each round
    multiplies X by the series of (XᵀX)^(−1/2) to second order, which never flips a sign.
    """
    identity, nearer = np.eye(len(matrix)), matrix
    for _ in range(8):
        defect = identity - nearer.T @ nearer
        size = np.sqrt(np.vdot(defect, defect))
        if size > len(matrix):
            break
        nearer = nearer + nearer @ (0.5 * defect + 0.375 * (defect.T @ defect))
        if size < 1e-5:
            return nearer
    left, _, right = np.linalg.svd(matrix)
    return np.asarray(left @ right)


def find_rotation(basis: Floats, weights: Floats, mu: float, max_iterations: int) -> Rotation:
    """The local minimum that the iteration reaches from R = I."""
    p, r = basis.shape
    if r * r > 4 * p or r > 400:  # the moments' r³ numbers would cost more than they save
        return _iterate(partial(plain_product, basis, weights, mu), r, max_iterations)
    with serial_blas():
        return _iterate(Supports(basis, weights, mu).product, r, max_iterations)


def _iterate(product: Callable[[Floats], Floats], r: int, max_iterations: int) -> Rotation:
    """The paper's own iterates while R moves quickly, which settles the minimum that it finds.

    Then Nesterov's momentum, dropped whenever it points uphill. Unlike an extrapolation to the
    fixed point, it is still repelled by a saddle. Exact symmetry can hold the iteration on one, so
    it gets a small, fixed nudge before it may stop: from a minimum it just comes back.
    """
    rotation: Floats = np.eye(r)
    ahead = rotation
    nudged, streak = False, 0
    for iteration in range(1, max_iterations + 1):
        checkpoint()
        previous, rotation = rotation, polar(product(ahead))
        step, velocity = rotation - ahead, rotation - previous
        size = np.abs(step).max()
        if size < _STALLED and not nudged:
            ahead = rotation + _NUDGE * np.random.default_rng(0).normal(size=(r, r))
            nudged, streak = True, 0
            continue
        if size < _CONVERGED:
            return Rotation(rotation, iteration, True)
        streak = streak + 1 if size < _SLOW and np.vdot(step, velocity) > 0 else 0
        ahead = rotation + streak / (streak + 3) * velocity
    return Rotation(rotation, max_iterations, False)
