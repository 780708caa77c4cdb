"""Sparse eigenbasis approximation: Algorithm 3.1 and section 4.4 of the paper.

Froyland, Rock and Sakellariou, Commun. Nonlinear Sci. Numer. Simul. 77 (2019) 81-107.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, sparse

from coherent.core.arrays import Bools, Floats, Ints
from coherent.core.errors import InputError
from coherent.core.notices import warn
from coherent.core.parallel import chunks, parallel_map
from coherent.core.wording import counted
from coherent.features.base import Quality
from coherent.features.rotation import find_rotation
from coherent.features.supports import soft_threshold

MAX_ITERATIONS = 20_000

#: A vector that keeps less than this share of its norm off the span of those before it is
#: taken to depend on them.
_INDEPENDENT = 1e-10

#: Rows are taken in pieces, which spares the time and memory of whole copies.
_PIECE = 2048


@dataclass(frozen=True, eq=False)
class SparseBasis:
    """What `seba` returns.

    Attributes
    ----------
    vectors : (p, r)
        The paper's S. Each column has a maximum of 1, and the most reliable comes first.
    minima : (r,)
        Each column's smallest entry, in descending order.
    rotation : (r, r)
        The paper's R for the orthonormalised input, with a row for each column of ``vectors``.
    """

    vectors: Floats
    minima: Floats
    quality: Quality
    iterations: int
    converged: bool
    rotation: Floats = field(default_factory=lambda: np.empty((0, 0)))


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

    Returns
    -------
    SparseBasis
        Its ``vectors`` (p, r) are the paper's S: each column has a maximum of 1, and the most
        reliable comes first. It also has the columns' ``minima``, the basis's ``quality``, the
        number of ``iterations`` and whether they ``converged``.

    References
    ----------
    G. Froyland, C. P. Rock and K. Sakellariou, Commun. Nonlinear Sci. Numer. Simul. 77 (2019)
    81-107, https://doi.org/10.1016/j.cnsns.2019.04.012

    Examples
    --------
    >>> import numpy as np
    >>> import coherent
    >>> mixed = np.array([[1, 2], [1, 2], [1, -1], [1, -1], [1, -1]])
    >>> vectors = coherent.seba(mixed).vectors
    >>> sorted((vectors.T > 0.5).astype(int).tolist())
    [[0, 0, 1, 1, 1], [1, 1, 0, 0, 0]]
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
            f"There are {r} vectors of only {counted(p, 'entry|entries')} each. "
            "Each vector is a column: transpose the array, or use fewer."
        )
    nu = nu / nu.max()
    nu /= nu.sum()
    if (columns := _by_cholesky(matrix, nu)) is not None:
        return Basis(columns, nu, active)
    if not np.isfinite(matrix).all():
        rows = np.flatnonzero(active)[~np.isfinite(matrix).all(axis=1)]
        raise InputError(
            f"The vectors are NaN or infinite in {counted(len(rows), 'row(s)')}, first in row "
            f"{rows[0]} (from 0). Remove these rows, or give them a weight of zero."
        )
    return Basis(_by_reflections(matrix, nu), nu, active)


def sparsify(basis: Basis, max_iterations: int = MAX_ITERATIONS) -> SparseBasis:
    """SEBA on a basis that is orthonormal already."""
    p, r = basis.columns.shape
    rotation = find_rotation(basis.columns, basis.weights, basis.mu, max_iterations)
    if not rotation.converged:
        warn(
            f"SEBA had not converged for r = {r} after "
            f"{counted(rotation.iterations, 'iteration(s)')}, so some features may be mixed. Try "
            "another features.r."
        )

    def entries(piece: slice) -> tuple[Ints, Floats, float]:
        rotated = (basis.columns[piece] @ rotation.matrix.T).ravel()
        found = np.flatnonzero(np.abs(rotated) > basis.mu)
        size = float(np.sum(basis.weights[piece] @ np.abs(basis.columns[piece])))
        return found + piece.start * r, soft_threshold(rotated[found], basis.mu), size

    places, parts, input_sizes = zip(*parallel_map(entries, chunks(p, _PIECE)), strict=True)
    (rows, columns), values = np.divmod(np.concatenate(places), r), np.concatenate(parts)
    nu = basis.weights[rows]
    sums, sizes, squares = (np.bincount(columns, nu * x) for x in (values, abs(values), values**2))
    norms = np.sqrt(squares)
    # For unit columns ‖V − SR‖² = 2r − 2 Σ⟨Sⱼ, (VRᵀ)ⱼ⟩, and each product is a norm plus μ‖Sⱼ‖₁.
    quality = Quality(
        subspace_error=max(0.0, float(2 - 2 * np.mean(norms + basis.mu * sizes / norms))),
        absolute_sparsity=float(nu.sum() / r),
        relative_sparsity=float(np.sum(sizes / norms) / sum(input_sizes)),
    )

    signs = np.where(sums < 0, -1.0, 1.0)
    values *= signs[columns]
    maxima, minima = np.zeros(r), np.where(np.bincount(columns) < p, 0.0, 1.0)
    np.maximum.at(maxima, columns, values)
    values /= maxima[columns]
    np.minimum.at(minima, columns, values)
    order = np.argsort(-minima, kind="stable")
    vectors = np.zeros((r, len(basis.active))).T
    vectors[np.flatnonzero(basis.active)[rows], np.argsort(order)[columns]] = values
    matrix = (signs[:, None] * rotation.matrix)[order]
    return SparseBasis(
        vectors, minima[order], quality, rotation.iterations, rotation.converged, matrix
    )


def _by_cholesky(matrix: Floats, nu: Floats) -> Floats | None:
    """The quick way, for a basis that is near enough to orthogonal; None for any other."""

    def products(piece: slice) -> Floats:
        with np.errstate(all="ignore"):
            scaled = matrix[piece] * np.sqrt(nu[piece, None])
            return scaled.T @ scaled

    with np.errstate(all="ignore"):
        gram = sum(parallel_map(products, chunks(len(matrix), _PIECE)), np.zeros(()))
    norms = np.sqrt(np.diag(gram))
    usual = np.all((norms > 1e-100) & (norms < 1e100))
    if not usual or np.linalg.cond(gram / np.outer(norms, norms)) > 1e3:
        return None
    inverse, columns = np.linalg.inv(np.linalg.cholesky(gram)).T, np.empty(matrix.shape)
    parallel_map(
        lambda piece: np.matmul(matrix[piece], inverse, out=columns[piece]),
        chunks(len(matrix), _PIECE),
    )
    return columns


def _by_reflections(matrix: Floats, nu: Floats) -> Floats:
    root, largest = np.sqrt(nu)[:, None], np.abs(matrix).max(axis=0)
    scaled = matrix / np.where(largest > 0, largest, 1.0) * root
    q, triangle = linalg.qr(scaled, mode="economic", check_finite=False)
    diagonal = np.diag(triangle)
    dependent = np.flatnonzero(np.abs(diagonal) <= _INDEPENDENT * np.linalg.norm(scaled, axis=0))
    if dependent.size:
        raise InputError(
            f"Vector {dependent[0] + 1} is zero, or a combination of those before it. "
            "SEBA needs linearly independent vectors: leave it out."
        )
    return np.ascontiguousarray(q * np.sign(diagonal) / root)


def _checked_weights(weights: ArrayLike | None, rows: int) -> Floats:
    if weights is None:
        return np.ones(rows)
    nu = _real(weights, "The weights")
    if nu.shape not in ((rows,), (rows, 1), (1, rows)):
        raise InputError(
            f"The weights have shape {nu.shape}. Give one for each of {counted(rows, 'row(s)')}."
        )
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
