"""The lowest eigenpairs of a symmetric pencil, K u = θ M u.

A chaotic flow links each node to far-away neighbours, so that K cannot be factorised. The pencil
is coarsened by multigrid instead, and solved from the coarsest level up, each level's vectors
starting the block iteration on the next.
"""

import math

import numpy as np
import scipy.linalg
from scipy import sparse
from scipy.sparse.csgraph import connected_components, reverse_cuthill_mckee
from scipy.sparse.linalg import LinearOperator, eigsh, splu

from coherent.core.arrays import Floats, Ints, Sparse
from coherent.core.errors import InputError
from coherent.core.notices import progress, warn
from coherent.core.parallel import parallel_map, serial_blas
from coherent.spectra.block_vectors import Rows, to_batches, to_columns
from coherent.spectra.lobpcg import BlockIteration
from coherent.spectra.multigrid import Level, VCycle, coarsen
from coherent.spectra.simd import BATCH

#: Pencils up to this size, or up to this many times the block's width, are solved dense.
_DENSE_SIZE, _DENSE_WIDTHS = 600, 5

#: Single precision reaches a residual of about 1e-6; lower tolerances are met in double.
_SINGLE_REACH = 5e-5

#: Coarse levels only supply a start.
_COARSE_TOLERANCE, _COARSE_STEPS = 0.05, 8

MOST_STEPS = 300

#: Single precision's zero, for matrices with diagonals near 1.
_NEARLY_ZERO = 1e-4

#: Beyond this ratio of the stiffest node to the median, single precision and multigrid falter.
_ROUGH = 1e5

#: The most operations that a factorisation within the band may need.
_FACTORISABLE = 2e11

WRONG_SIGN = (
    "The Pencil has a positive eigenvalue, which no Laplacian has. It stands for K u = −λ M u, so "
    "the stiffness K must be positive semi-definite, as D − W is, and the mass M positive. Is the "
    "sign of K reversed?"
)


def lowest_pairs(
    stiffness: Sparse, mass: Sparse, count: int, tolerance: float
) -> tuple[Floats, Floats, Floats]:
    """The lowest θ, ascending; their M-orthonormal vectors (unknown, count); their residuals."""
    # Spare vectors speed up the last wanted ones, and keep a repeated eigenvalue whole.
    width = BATCH * math.ceil((count + max(4, count / 8)) / BATCH)
    # Entries near 1 keep single precision from overflowing, whatever the units.
    scales = [float(matrix.diagonal().mean()) or 1.0 for matrix in (stiffness, mass)]
    stiffness, mass = sparse.csr_array(stiffness / scales[0]), sparse.csr_array(mass / scales[1])
    if _is_small(stiffness, width):
        values, vectors, residuals = _dense(stiffness, mass, count)
    else:
        order = reverse_cuthill_mckee(stiffness, symmetric_mode=True)  # neighbours share the cache
        with serial_blas():
            stiffness, mass = parallel_map(lambda m: _permuted(m, order), (stiffness, mass))
            values, vectors, residuals = _sparse(stiffness, mass, count, width, tolerance)
        vectors = vectors[np.argsort(order)].astype(float)
    if values[0] < -10 * _NEARLY_ZERO:
        raise InputError(WRONG_SIGN, "operator.type")
    if count > 1 and values[-1] < _NEARLY_ZERO and (pieces := _free_pieces(stiffness)) > count:
        warn(
            f"The nodes fall into {pieces:,} pieces with no link between them, and {count} vectors "
            "show only an arbitrary mixture of those. "
            f"Raise spectrum.count above {pieces:,}, or link the pieces."
        )
    vectors /= np.sqrt(scales[1])
    values = np.where(values > max(1e-7 * values[-1], 1e-12), values, 0.0)  # zero, to rounding
    return values * (scales[0] / scales[1]), vectors, residuals


def _free_pieces(stiffness: Sparse) -> int:
    """The connected pieces that are nowhere held at zero. Each has an eigenvalue of 0."""
    count, piece = connected_components(stiffness != 0, directed=False)
    is_held = np.abs(stiffness.sum(axis=1)) > 1e-9 * stiffness.diagonal()
    return int(count - len(np.unique(piece[is_held])))


def _sparse(
    stiffness: Sparse, mass: Sparse, count: int, width: int, tolerance: float
) -> tuple[Floats, Floats, Floats]:
    """By the quickest means that converges."""
    rates = stiffness.diagonal() / mass.diagonal()
    rough = rates.max() > _ROUGH * np.median(rates)
    if not (rough and _is_narrow(stiffness)):
        levels = coarsen(stiffness, mass)
        single = tolerance >= _SINGLE_REACH and not rough
        for dtype in (np.float32, np.float64) if single else (np.float64,):
            found = _multilevel(levels, count, width, tolerance, dtype)
            if found[2].max() <= tolerance:
                return found
        if not _is_narrow(stiffness):
            return found
    return _factorised(stiffness, mass, count, width, float(rates.min()))


def _is_narrow(matrix: Sparse) -> bool:
    """Whether the band is narrow enough for a factorisation to be quick, as on one fixed mesh."""
    first = np.minimum.reduceat(np.append(matrix.indices, 0), matrix.indptr)[:-1]
    reach = np.maximum(np.arange(len(first)) - first, 0.0)
    return bool(reach @ reach < _FACTORISABLE)


def _factorised(
    stiffness: Sparse, mass: Sparse, count: int, width: int, lowest_rate: float
) -> tuple[Floats, Floats, Floats]:
    shift = max(lowest_rate / stiffness.shape[0], 1e-12)
    factors = splu(sparse.csc_array(stiffness + shift * mass))
    inverse = LinearOperator(stiffness.shape, factors.solve, dtype=float)
    start = np.random.default_rng(0).standard_normal(stiffness.shape[0])
    values, vectors = eigsh(stiffness, width, mass, -shift, v0=start, OPinv=inverse)
    lowest = np.argsort(values)[:count]
    values, vectors = values[lowest], vectors[:, lowest]
    residuals = stiffness @ vectors - mass @ vectors * values
    return values, vectors, _relative(residuals, factors.solve(residuals), values, shift)


def _relative(residuals: Floats, directions: Floats, values: Floats, shift: float) -> Floats:
    """As `BlockIteration.residuals`, with the exact (K + σM)⁻¹ r for directions."""
    energies = np.abs(np.einsum("ij,ij->j", residuals, directions))
    return np.asarray(np.sqrt(energies / (np.abs(values) + shift)))


def _is_small(matrix: Sparse, width: int) -> bool:
    return bool(matrix.shape[0] <= max(_DENSE_SIZE, _DENSE_WIDTHS * width))


def _permuted(matrix: Sparse, order: Ints) -> Sparse:
    rows = matrix[order]
    columns = np.argsort(order).astype(np.int32)[rows.indices]
    result = sparse.csr_array((rows.data, columns, rows.indptr.astype(np.int32)), matrix.shape)
    result.sort_indices()
    return result


def _dense(stiffness: Sparse, mass: Sparse, count: int) -> tuple[Floats, Floats, Floats]:
    left, right = stiffness.toarray(), mass.toarray()
    values, vectors = scipy.linalg.eigh(left, right, subset_by_index=(0, count - 1))
    shift = _shift(values)
    residuals = left @ vectors - right @ vectors * values
    directions = np.linalg.solve(left + shift * right, residuals)
    return values, vectors, _relative(residuals, directions, values, shift)


def _shift(values: Floats) -> float:
    """σ, small beside the wanted eigenvalues, that makes K + σM definite."""
    return max(float(values[-1]) / 50, 1e-9)


def _multilevel(
    levels: list[Level], count: int, width: int, tolerance: float, dtype: type
) -> tuple[Floats, Floats, Floats]:
    depth = next(i for i, level in enumerate(levels) if _is_small(level.stiffness, width))
    coarse = levels[depth]
    known = min(width, coarse.stiffness.shape[0])
    values, vectors = scipy.linalg.eigh(
        coarse.stiffness.toarray(), coarse.mass.toarray(), subset_by_index=(0, known - 1)
    )
    shift = _shift(values[: max(count, BATCH)])
    cycles = [VCycle(levels, shift, dtype)]
    while (coarser := cycles[-1].coarser) is not None:
        cycles.append(coarser)

    random = np.random.default_rng(0)
    batches = to_batches(np.pad(vectors, ((0, 0), (0, width - known))), dtype)
    for index in reversed(range(depth)):
        level = levels[index]
        batches = np.stack(parallel_map(Rows.of(level.prolongation, dtype).times, batches))
        for column in range(min(known, width - 2), width):
            batches[column // BATCH, :, column % BATCH] = random.standard_normal(batches.shape[1])
        known = width
        block = BlockIteration(level.stiffness, level.mass, cycles[index], shift, batches)
        if index:
            converge(block, count, _COARSE_TOLERANCE, _COARSE_STEPS, None)
        else:
            converge(block, count, tolerance, MOST_STEPS, "eigenpairs")
        batches = block.vectors
    vectors = to_columns(batches, np.arange(len(batches)), slice(0, batches.shape[1]))
    return block.values[:count], vectors[:, :count], block.residuals[:count]


def converge(
    block: BlockIteration, count: int, tolerance: float, steps: int, task: str | None
) -> None:
    """Iterate until the wanted residuals, all measured on the same vectors, meet the tolerance."""
    every = np.arange(len(block.values) // BATCH)
    active = every
    for step in range(steps + 1):
        block.measure(active)
        if block.residuals[:count].max() <= tolerance or step == steps:
            block.measure(np.setdiff1d(every, active))
            if block.residuals[:count].max() <= tolerance or step == steps:
                break
        if task:
            progress(task, _done(block.residuals[:count], tolerance), 1.0)
        active = np.flatnonzero(block.residuals.reshape(-1, BATCH).max(axis=1) > tolerance)
        block.improve(active)
    if task:
        progress(task, 1.0, 1.0)


def _done(residuals: Floats, tolerance: float) -> float:
    """The share of the digits that have been won."""
    return float(np.mean(np.log(np.clip(residuals, tolerance, 1)) / np.log(tolerance)))
