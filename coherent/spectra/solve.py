"""The leading spectrum of any operator."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from coherent.core.arrays import Floats
from coherent.core.errors import InputError
from coherent.core.notices import warn
from coherent.core.wording import agreeing, counted
from coherent.operators.base import Operator, Pencil, Problem
from coherent.operators.inflation import InflatedGenerator, InflatedPencil
from coherent.operators.problems import Chain, Cocycle, Generator, Reversible, Singular
from coherent.spectra import inflated, markov
from coherent.spectra.base import Spectrum
from coherent.spectra.pencil import WRONG_SIGN, lowest_pairs
from coherent.spectra.signs import peak_signs

TOLERANCE = 1e-3

_KEY = "operator.type"


def solve(operator: Operator, count: int, *, tolerance: float = TOLERANCE) -> Spectrum:
    """The slowest-decaying eigenpairs or singular triples. The result is repeatable.

    Parameters
    ----------
    operator
        Such as a `dynamic_laplacian`.
    count
        How many values and vectors are wanted.
    tolerance
        Bounds each pair's relative residual. For a symmetric problem the vectors' error is of that
        order, and the values' of its square.

    Returns
    -------
    Spectrum
        With the values in descending order.

    Examples
    --------
    >>> import coherent
    >>> path = [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
    >>> spectrum = coherent.solve(coherent.graph_laplacian(path, normalised=False), 3)
    >>> spectrum.values[1:].round(6).tolist()
    [-1.0, -3.0]
    """
    if count < 1:
        raise InputError(f"Ask for at least one vector, not {count}.", "spectrum.count")
    if not 0 < tolerance < 1:
        message = f"The tolerance must lie between 0 and 1, and is {tolerance}."
        raise InputError(message, "spectrum.tolerance")
    problem = operator.problem
    for kind, solver in _SOLVERS.items():
        if isinstance(problem, kind) and type(problem).solve is Problem.solve:
            spectrum = solver(problem, operator, count, tolerance)
            return replace(spectrum, rates=kind in (Generator, InflatedGenerator))
    values, vectors = map(np.asarray, problem.solve(count, tolerance))
    _check_decay(values, operator)
    return Spectrum(values, vectors, operator.kind, operator.boundary, operator.nodes)


def solve_pencil(problem: Pencil, operator: Operator, count: int, tolerance: float) -> Spectrum:
    """Eigenpairs of K u = −λ M u, with M-orthonormal vectors."""
    unknowns = problem.stiffness.shape[0]
    if count > unknowns:
        raise InputError(
            f"{count:,} eigenvectors were asked for, but the operator has only "
            f"{counted(unknowns, 'free node(s)')}. Lower spectrum.count, or use more nodes.",
            "spectrum.count",
        )
    _check_pencil(problem)
    values, vectors, residuals = lowest_pairs(problem.stiffness, problem.mass, count, tolerance)
    if failed := int(np.sum(~(residuals <= tolerance))):
        warn(
            f"The eigensolver did not converge: {failed} of {counted(count, 'residual(s)')} "
            f"{agreeing(failed, 'is|are')} above {tolerance:g}, and the largest is "
            f"{residuals.max():.1e}. Raise spectrum.tolerance if that is enough, or change "
            "spectrum.count."
        )
    vectors *= peak_signs(vectors)
    return Spectrum(
        0.0 - values,
        problem.expand @ vectors,
        operator.kind,
        operator.boundary,
        operator.nodes,
        residuals,
    )


def _check_pencil(problem: Pencil) -> None:
    """The solver would answer for any matrices, but rightly only for those that it assumes."""
    x, y = np.random.default_rng(0).standard_normal((2, problem.mass.shape[0]))
    for name, matrix in (("stiffness", problem.stiffness), ("mass", problem.mass)):
        if not np.isfinite(matrix.data).all():
            raise InputError(f"The Pencil's {name} has entries that are not finite.", _KEY)
        if abs(x @ (matrix @ y) - y @ (matrix @ x)) > 1e-5 * np.linalg.norm(matrix.data):
            raise InputError(
                f"The Pencil's {name} is not symmetric. Average it with its transpose, or write "
                "a Problem with its own method `solve`.",
                _KEY,
            )
    products = problem.stiffness.diagonal() * problem.mass.diagonal()
    if products.min() < -1e-9 * abs(products.max()):
        raise InputError(WRONG_SIGN, _KEY)


def _check_decay(values: Floats, operator: Operator) -> None:
    """A user's solver must give the values of the kind of operator that it claims."""
    known, bound = values.real[np.isfinite(values)], int(operator.kind == "markov")
    if known.size and known.max() > bound + 1e-2 * np.abs(known).max() + 1e-6:
        raise InputError(
            f"{type(operator.problem).__name__}.solve returned the value {known.max():.3g}, but "
            f"those of a '{operator.kind}' operator are at most {bound}. Change their sign or "
            "scale, or the operator's kind.",
            _KEY,
        )


_SOLVERS: dict[type[Problem], Callable[[Any, Operator, int, float], Spectrum]] = {
    Pencil: solve_pencil,
    Singular: markov.solve_singular,
    Reversible: markov.solve_reversible,
    Chain: markov.solve_chain,
    Generator: markov.solve_generator,
    Cocycle: markov.solve_cocycle,
    InflatedPencil: inflated.solve_inflated_pencil,
    InflatedGenerator: inflated.solve_inflated_generator,
}
