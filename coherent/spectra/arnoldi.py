"""The leading eigenpairs of an operator that is not symmetric, and a real basis for them."""

from functools import partial
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import linalg
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from coherent.core.arrays import Floats
from coherent.core.errors import ComputationError
from coherent.spectra.filtered import DENSE_SIZE, Action

Complex: TypeAlias = NDArray[np.complexfloating[Any, Any]]

#: ARPACK's names for the largest real part and the largest modulus.
Which: TypeAlias = Literal["LR", "LM"]


def leading_pairs(
    action: Action, size: int, count: int, which: Which, tolerance: float
) -> tuple[Complex, Complex, Floats]:
    """Values in order, unit vectors, and the residuals ‖Au − λu‖, of a real operator.

    Arnoldi's method sees one vector of a repeated eigenvalue at first. So the subspace that it
    found is projected out, and the search goes on until nothing that is left would come first.
    """
    rank = np.real if which == "LR" else np.abs
    if size <= max(DENSE_SIZE, 5 * count):
        basis = np.eye(size)
    else:
        basis, found = np.zeros((size, 0)), np.zeros(0)
        for attempt in range(count):
            rest = partial(_deflated, action, basis)
            values, vectors = _arnoldi(
                rest, size, 2 if attempt else count, which, tolerance, attempt
            )
            if attempt and rank(values).max() <= max(np.sort(found)[-count], 0) + tolerance:
                break
            basis = linalg.orth(np.hstack([basis, vectors.real, vectors.imag]), rcond=1e-10)
            found = np.concatenate([found, rank(values)])
    images = action(basis)
    values, rotation = linalg.eig(basis.T @ images)
    order = np.argsort(-rank(values), kind="stable")[:count]
    values, rotation = values[order], rotation[:, order]
    vectors = basis @ rotation
    return values, vectors, np.linalg.norm(images @ rotation - vectors * values, axis=0)


def real_basis(values: Complex, vectors: Complex) -> Floats:
    """Real vectors with the same span: the two axes of the ellipse that a complex pair traces.

    A vector whose conjugate is not next to it gives its longer axis alone.
    """
    phases = np.exp(-0.5j * np.angle(np.sum(vectors**2, axis=0)))
    turned = vectors * phases
    basis = turned.real.copy()
    column = 0
    while column < len(values) - 1:
        value, following = values[column : column + 2]
        if value.imag != 0 and abs(following - value.conjugate()) <= 1e-6 * abs(value.imag):
            basis[:, column + 1] = turned[:, column].imag
            column += 1
        column += 1
    return np.asarray(basis)


def _deflated(action: Action, basis: Floats, vector: Floats) -> Floats:
    image = action(vector)
    return np.asarray(image - basis @ (basis.T @ image))


def _arnoldi(
    action: Action, size: int, count: int, which: Which, tolerance: float, seed: int
) -> tuple[Complex, Complex]:
    operator = LinearOperator((size, size), matvec=action, dtype=float)
    start = np.random.default_rng(seed).standard_normal(size)
    room = min(size, max(3 * count, 50))
    try:
        values, vectors = eigs(
            operator, count, which=which, v0=start, ncv=room, tol=tolerance, maxiter=2000
        )
    except ArpackError as error:
        raise ComputationError(
            f"The eigensolver did not converge ({error}). Lower spectrum.count, or spread the "
            "eigenvalues with a longer time.step or more operator.diffusion."
        ) from error
    return values, vectors
