"""Sparse eigenbasis approximation: Algorithm 3.1 and section 4.4 of the paper.

Froyland, Rock and Sakellariou, Commun. Nonlinear Sci. Numer. Simul. 77 (2019) 81-107.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, sparse

from coherent.core.arrays import Bools, Floats
from coherent.core.errors import InputError
from coherent.core.notices import warn
from coherent.features.base import Quality
from coherent.features.rotation import find_rotation, soft_threshold

MAX_ITERATIONS = 20_000

#: A vector that keeps less than this share of its norm off the span of those before it is
#: taken to depend on them.
_INDEPENDENT = 1e-10


@dataclass(frozen=True, eq=False)
class SparseBasis:
    """What `seba` returns.

    Attributes
    ----------
    vectors : (p, r)
        The paper's S. Each column has a maximum of 1, and the most reliable comes first.
    minima : (r,)
        Each column's smallest entry, in descending order.
    """

    vectors: Floats
    minima: Floats
    quality: Quality
    iterations: int
    converged: bool


@dataclass(frozen=True, eq=False)
class Basis:
    """Columns that are orthonormal in the product ⟨u, v⟩ = Σ νᵢuᵢvᵢ.

    Attributes
    ----------
    columns : (row that takes part, r)
        The first n of them span the same space as the first n vectors that were given.
    weights : (row that takes part,)
        ν, scaled to a sum of 1.
    active : (p,)
        Which of the given rows take part.
    """

    columns: Floats
    weights: Floats
    active: Bools

    @property
    def mu(self) -> float:
        """The sparsity parameter 0.99 / √‖ν‖₁, just too small to erase a constant vector."""
        return 0.99

    def leading(self, r: int) -> "Basis":
        return Basis(np.ascontiguousarray(self.columns[:, :r]), self.weights, self.active)


def seba(
    V: ArrayLike, weights: ArrayLike | None = None, *, max_iterations: int = MAX_ITERATIONS
) -> SparseBasis:
    """A sparse basis of nearly the same space as the columns of ``V``.

    Seeks unit columns S and a rotation R that minimise ½‖V − SR‖² + μ‖S‖₁ locally, starting
    from R = I. The result is deterministic.

    Parameters
    ----------
    V : (p, r)
        Linearly independent columns, such as leading eigenvectors. They are orthonormalised.
    weights : (p,), optional
        The area or mass of each row. A weight of 2 is the same as repeating the row, and a row
        of weight 0 is left out and gets zeros.
    max_iterations
        A `CoherentWarning` says so if these do not suffice.
    """
    if max_iterations < 1:
        raise InputError(f"max_iterations is {max_iterations}. It must be at least 1.")
    return sparsify(orthonormalise(V, weights), max_iterations)


def orthonormalise(vectors: ArrayLike, weights: ArrayLike | None = None) -> Basis:
    """Check the input, and apply Gram-Schmidt to it in the weighted product."""
    matrix = _real(vectors, "The vectors")
    if matrix.ndim == 1:
        matrix = matrix[:, None]
    if matrix.ndim != 2 or matrix.size == 0:
        raise InputError(f"The vectors have shape {matrix.shape}. Give them as (p, r) columns.")
    nu = _checked_weights(weights, len(matrix))
    active = nu > 0
    if not active.all():
        matrix, nu = matrix[active], nu[active]
    p, r = matrix.shape
    if r > p:
        raise InputError(
            f"There are {r} vectors of only {p} entries each. "
            "Each vector is a column: transpose the array, or use fewer."
        )
    if not np.isfinite(matrix).all():
        rows = np.flatnonzero(active)[~np.isfinite(matrix).all(axis=1)]
        raise InputError(
            f"The vectors are NaN or infinite in {len(rows)} rows, first in row {rows[0]} "
            "(from 0). Remove these rows, or give them a weight of zero."
        )
    nu = nu / nu.max()
    nu /= nu.sum()
    root = np.sqrt(nu)[:, None]
    largest = np.maximum(matrix.max(axis=0), -matrix.min(axis=0))
    columns = _gram_schmidt(matrix / np.where(largest > 0, largest, 1.0) * root)
    columns /= root
    return Basis(columns, nu, active)


def sparsify(basis: Basis, max_iterations: int = MAX_ITERATIONS) -> SparseBasis:
    """SEBA on a basis that is orthonormal already."""
    nu, r = basis.weights, basis.columns.shape[1]
    rotation = find_rotation(basis.columns, nu, basis.mu, max_iterations)
    if not rotation.converged:
        warn(
            f"SEBA had not converged for r = {r} after {rotation.iterations} iterations, so "
            "some features may be mixed. Try another features.r."
        )
    rotated = rotation.matrix @ basis.columns.T
    rows = soft_threshold(rotated, basis.mu)
    norms, sizes = np.sqrt(rows**2 @ nu), np.abs(rows) @ nu
    # For unit columns ‖V − SR‖² = 2r − 2 Σ⟨Sⱼ, (VRᵀ)ⱼ⟩, and each product is a norm plus μ‖Sⱼ‖₁.
    quality = Quality(
        subspace_error=max(0.0, float(2 - 2 * np.mean(norms + basis.mu * sizes / norms))),
        absolute_sparsity=float(np.count_nonzero(rows, axis=0) @ nu / r),
        relative_sparsity=float(np.sum(sizes / norms) / np.sum(nu @ np.abs(basis.columns))),
    )
    rows *= np.where(rows @ nu < 0, -1.0, 1.0)[:, None]
    rows /= rows.max(axis=1, keepdims=True)
    rows += 0.0  # no negative zeros
    minima = rows.min(axis=1)
    order = np.argsort(-minima, kind="stable")
    vectors = np.zeros((r, len(basis.active)))
    vectors[:, basis.active] = rows[order]
    return SparseBasis(vectors.T, minima[order], quality, rotation.iterations, rotation.converged)


def _gram_schmidt(matrix: Floats) -> Floats:
    """The Q of a QR factorisation whose R has a positive diagonal."""
    gram = matrix.T @ matrix
    norms = np.sqrt(np.diag(gram))
    if norms.all() and np.linalg.cond(gram / np.outer(norms, norms)) < 1e3:
        # Cholesky's factor is several times quicker, and as good for so well-behaved a basis.
        return np.asarray(matrix @ np.linalg.inv(np.linalg.cholesky(gram)).T)
    q, triangle = linalg.qr(matrix, mode="economic", check_finite=False)
    diagonal = np.diag(triangle)
    if (dependent := np.flatnonzero(np.abs(diagonal) <= _INDEPENDENT * norms)).size:
        raise InputError(
            f"Vector {dependent[0] + 1} is zero, or a combination of those before it. "
            "SEBA needs linearly independent vectors: leave it out."
        )
    return np.ascontiguousarray(q * np.sign(diagonal))


def _checked_weights(weights: ArrayLike | None, rows: int) -> Floats:
    if weights is None:
        return np.ones(rows)
    nu = _real(weights, "The weights")
    if nu.shape not in ((rows,), (rows, 1), (1, rows)):
        raise InputError(f"The weights have shape {nu.shape}. Give one for each of {rows} rows.")
    if not np.isfinite(nu).all() or (nu < 0).any() or not nu.any():
        raise InputError("The weights must be finite, not negative, and not all zero.")
    return nu.ravel()


def _real(given: ArrayLike, name: str) -> Floats:
    try:
        array = np.asanyarray(given.toarray() if sparse.issparse(given) else given)  # type: ignore[union-attr]
        if not (np.iscomplexobj(array) and array.imag.any()):
            return np.asarray(np.ma.filled(array.real.astype(float, copy=False), np.nan))
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers: {error}") from error
    raise InputError(
        f"{name} are complex. Replace each conjugate pair by its real and imaginary parts."
    )
