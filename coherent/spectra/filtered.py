"""The largest eigenpairs of a symmetric operator that is known only by its action.

Subspace iteration with a Chebyshev filter (Zhou, Saad, Tiago and Chelikowsky 2006). Unlike
Lanczos' method it cannot miss a repeated eigenvalue, and its columns spread over cores.
"""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np
from scipy import linalg

from coherent.core.arrays import Floats
from coherent.core.notices import progress, warn
from coherent.core.parallel import checkpoint, chunks, parallel_map

Action: TypeAlias = Callable[[Floats], Floats]

DENSE_SIZE = 400
COLUMNS = 16
MAX_DEGREE = 60
MAX_ROUNDS = 200
#: The most that a filter may favour one vector over another, so that rounding loses neither.
MAX_GROWTH = 1e7


def largest_pairs(
    action: Action, size: int, count: int, lowest: float, tolerance: float
) -> tuple[Floats, Floats, Floats]:
    """Descending values, orthonormal vectors and residuals, for a spectrum in [``lowest``, 1].

    A residual is ‖Au − λu‖ / (1 − λ_count), since values crowd near 1 and differ by their decay.
    """
    dense = size <= max(DENSE_SIZE, 5 * count)
    basis: Floats
    if dense:
        basis = np.eye(size)
    else:
        width = count + max(8, count // 4)
        basis = _orthonormal(np.random.default_rng(0).standard_normal((size, width)))
    for _ in range(MAX_ROUNDS):
        images = _by_columns(action, basis)
        values, rotation = linalg.eigh(basis.T @ images)
        values, rotation = values[::-1], np.ascontiguousarray(rotation[:, ::-1])
        basis, images = basis @ rotation, images @ rotation[:, :count]
        images -= basis[:, :count] * values[:count]
        residuals = np.linalg.norm(images, axis=0) / max(1 - values[count - 1], 1e-6)
        progress("Converging vectors", int(np.sum(residuals <= tolerance)), count)
        if dense or residuals.max() <= tolerance:
            break
        # Damp all below the block. If the block is one cluster, start a little lower.
        cut = max(min(values[-1], values[count - 1] - 1e-4), lowest + 1e-9)
        degree = _degree(lowest, cut, values[count - 1], residuals.max() / tolerance)
        smooth = partial(_chebyshev, action, lowest, cut, degree)
        basis = _orthonormal(_by_columns(smooth, basis))
    else:
        warn(
            f"The eigensolver stopped at a residual of {residuals.max():.1g}. "
            "Change spectrum.count, or raise spectrum.tolerance."
        )
    return values[:count], np.ascontiguousarray(basis[:, :count]), residuals


def _degree(lowest: float, cut: float, wanted: float, excess: float) -> int:
    """A degree that should shrink the residual at ``wanted`` by ``excess``, within the limits."""
    top, last = np.arccosh(np.maximum(2 * (np.array([1, wanted]) - lowest) / (cut - lowest) - 1, 1))
    needed = np.log(4 * excess) / max(last, 1e-9)
    return int(max(1, min(np.ceil(needed), np.log(MAX_GROWTH) / top, MAX_DEGREE)))


def _chebyshev(action: Action, lowest: float, cut: float, degree: int, block: Floats) -> Floats:
    """T_degree of the operator, shifted so that [``lowest``, ``cut``] becomes [−1, 1]."""
    centre, radius = (cut + lowest) / 2, (cut - lowest) / 2
    previous = block
    current: Floats = (action(block) - centre * block) / radius
    for _ in range(degree - 1):
        checkpoint()
        following = action(current)
        following -= centre * current
        following *= 2 / radius
        following -= previous
        previous, current = current, following
    return current


def _by_columns(action: Action, block: Floats) -> Floats:
    pieces = chunks(block.shape[1], COLUMNS)
    return np.hstack(parallel_map(lambda piece: action(block[:, piece].copy()), pieces))


def _orthonormal(block: Floats) -> Floats:
    block = block / np.linalg.norm(block, axis=0)
    gram = block.T @ block
    if np.linalg.cond(gram) > 1e6:
        return np.ascontiguousarray(linalg.qr(block, mode="economic", check_finite=False)[0])
    return np.asarray(block @ linalg.inv(linalg.cholesky(gram)))  # far quicker, where it is safe
