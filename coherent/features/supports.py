"""SᵀV for SEBA's step, at a cost that does not depend on the number of rows.

Let ρ be row j of the rotation, A the rows i where |vᵢ·ρ| > μ, and σᵢ the sign there. Column j of S
is vᵢ·ρ − μσᵢ on A, so with the moments G = Σ νᵢvᵢvᵢᵀ, b = Σ νᵢσᵢvᵢ and m = Σ νᵢ over A,

    SⱼᵀV = Gρ − μb    and    ‖Sⱼ‖² = ρ·(Gρ − μb) − μ (ρ·b − μm).

The moments change only when an entry crosses ±μ, and entry i cannot do so before ρ has travelled
||vᵢ·ρ| − μ| / ‖vᵢ‖. So each entry is looked at again only when that distance is up.

Single precision only ever says which entries to skip, with a margin for its error. The result is
that of the plain formula, to rounding.
"""

import numpy as np

from coherent.core.arrays import Floats, Ints
from coherent.core.jit import kernel
from coherent.core.parallel import checkpoint, chunks, parallel_map

#: This many entries share one earliest due distance, so that most are never read.
_BLOCK = 16

#: Rows go through matrix products in pieces that stay in the processor's cache.
_PIECE = 1024

#: A thread takes this many rows at a time.
_SHARE = 16 * _PIECE

#: While the rows of the rotation move further than this in a step, so many entries cross that
#: summing over the supports is quicker than updating their moments.
_RAPID = 0.015

_FAST = {"reassoc", "contract", "nsz", "nnan"}


class Supports:
    """The moments of each column's support, kept up to date as the rotation moves."""

    def __init__(self, basis: Floats, weights: Floats, mu: float) -> None:
        p, r = basis.shape
        self.basis, self.weights, self.mu = np.ascontiguousarray(basis), weights, mu
        self.single = self.basis.astype(np.float32)
        norms = np.sqrt(np.einsum("ij,ij->i", basis, basis))
        self.reciprocals = (1 / np.maximum(norms, 1e-6 * mu)).astype(np.float32)
        #: A bound on the error of vᵢ·ρ / ‖vᵢ‖ in single precision.
        self.error = np.float32((r + 8) * np.finfo(np.float32).eps)
        # Most entries are near zero. After this distance so many of them are due that one matrix
        # product for the whole column is quicker than looking at each.
        self.reach = float(0.6 * mu * np.quantile(self.reciprocals, 0.1))

        self.rotation = np.zeros((r, r))
        self.tracking = False
        self.travelled = np.zeros(r)  # since each column's last survey
        self.signs = np.zeros((r, p), np.int8)
        self.due = np.full((r, -(-p // _BLOCK) * _BLOCK), np.inf, np.float32)
        self.earliest = np.zeros((r, self.due.shape[1] // _BLOCK), np.float32)
        self.second, self.first, self.mass = np.zeros((r, r, r)), np.zeros((r, r)), np.zeros(r)

    def product(self, rotation: Floats) -> Floats:
        """SᵀV in the weighted product, for the unit columns S that this rotation gives."""
        change = rotation - self.rotation
        steps = np.sqrt(np.einsum("ij,ij->i", change, change))
        self.rotation = rotation
        self.travelled += steps
        if not self.tracking:
            if steps.mean() > _RAPID:
                sums = sum(parallel_map(self._sum_share, chunks(len(self.basis), _SHARE)))
                return np.asarray(sums[:, :-1] / np.sqrt(sums[:, -1:]))  # type: ignore[index]
            self._start_tracking()
        elif self.travelled.max() > self.reach:
            self._survey(np.flatnonzero(self.travelled > self.reach / 2))
        product = np.empty_like(rotation)
        data = (self.basis, self.single, self.weights, self.reciprocals, self.mu, self.error)
        state = (self.signs, self.due, self.earliest, self.second, self.first, self.mass)
        _advance(rotation, self.travelled, *data, *state, product)
        return product

    def _sum_share(self, share: slice) -> Floats:
        """These rows' part of SᵀV before the columns are scaled, and last, of their squares."""
        r = len(self.rotation)
        sums, columns = np.zeros((r, r + 1)), self.rotation.T.astype(np.float32)
        for start in range(share.start, share.stop, _PIECE):
            piece = slice(start, start + _PIECE)
            bars = np.float32(self.mu) - self.error / self.reciprocals[piece]
            rows = (self.basis[piece], self.weights[piece])
            _sum_supports(self.single[piece] @ columns, bars, *rows, self.mu, self.rotation, sums)
        return sums

    def _start_tracking(self) -> None:
        """Sum the moments over the supports as they seem. `_advance` corrects doubtful entries."""
        rows = self.rotation.astype(np.float32)
        for share in chunks(len(self.basis), _PIECE):
            rotated = rows @ self.single[share].T
            self.signs[:, share] = (rotated > self.mu).view(np.int8) - (rotated < -self.mu)

        def sum_moments(j: int) -> None:
            support = np.flatnonzero(self.signs[j] != 0)
            self.mass[j] = self.weights[support].sum()
            for piece in chunks(len(support), _PIECE):
                at = support[piece]
                roots = np.sqrt(self.weights[at])
                scaled = self.basis[at] * roots[:, None]
                self.second[j] += scaled.T @ scaled
                self.first[j] += (roots * self.signs[j, at]) @ scaled

        parallel_map(sum_moments, range(len(rows)))
        self._survey(np.arange(len(rows)))
        self.tracking = True

    def _survey(self, columns: Ints) -> None:
        """Set the due distances of these columns afresh."""
        rows, mu = self.rotation[columns].astype(np.float32), np.float32(self.mu)
        state = (self.reciprocals, self.signs, self.due, self.earliest)

        def survey(share: slice) -> None:
            for start in range(share.start, share.stop, _PIECE):
                rotated = rows @ self.single[start : start + _PIECE].T
                _set_due(rotated, columns, start, mu, self.error, *state)

        checkpoint()
        parallel_map(survey, chunks(len(self.basis), _SHARE))
        self.travelled[columns] = 0.0


@kernel(fastmath=_FAST)
def _sum_supports(
    rough: Floats,
    bars: Floats,
    basis: Floats,
    weights: Floats,
    mu: float,
    rotation: Floats,
    sums: Floats,
) -> None:
    """Add the entries of S to ``sums``, skipping those whose ``rough`` value is below its bar."""
    r = len(rotation)
    found, values = np.empty(r + 1, np.int64), np.empty(r)
    for i in range(len(basis)):
        count = 0
        for j in range(r):
            found[count] = j
            count += abs(rough[i, j]) >= bars[i]
        for at in range(count):
            j, value = found[at], 0.0
            for a in range(r):
                value += basis[i, a] * rotation[j, a]
            values[at] = value - min(mu, max(-mu, value))
        for at in range(count):
            j, weighted = found[at], values[at] * weights[i]
            for a in range(r):
                sums[j, a] += weighted * basis[i, a]
            sums[j, r] += weighted * values[at]


@kernel(fastmath=_FAST)
def _set_due(
    rotated: Floats,
    columns: Ints,
    start: int,
    mu: np.float32,
    error: np.float32,
    reciprocals: Floats,
    signs: Ints,
    due: Floats,
    earliest: Floats,
) -> None:
    """The distance to the nearest crossing, which is negative for an entry that has crossed."""
    stop = start + rotated.shape[1]
    scales = reciprocals[start:stop]
    for at in range(len(columns)):
        j = columns[at]
        values, known, distances = rotated[at], signs[j, start:stop], due[j, start:stop]
        for i in range(len(values)):
            sign = np.float32(known[i])
            slack = mu - abs(values[i]) if sign == 0 else sign * values[i] - mu
            distances[i] = slack * scales[i] - error
        for block in range(start // _BLOCK, (stop + _BLOCK - 1) // _BLOCK):
            earliest[j, block] = _least(due, j, block)


@kernel(fastmath=_FAST, inline="always")
def _least(due: Floats, j: int, block: int) -> float:
    start = np.uint64(block * _BLOCK)  # unsigned, so that the loop can use vector lanes
    least = due[j, start]
    for i in range(_BLOCK):
        least = min(least, due[j, start + np.uint64(i)])
    return least  # type: ignore[no-any-return]


@kernel(fastmath=_FAST)
def _advance(
    rotation: Floats,
    travelled: Floats,
    basis: Floats,
    single: Floats,
    weights: Floats,
    reciprocals: Floats,
    mu: float,
    error: np.float32,
    signs: Ints,
    due: Floats,
    earliest: Floats,
    second: Floats,
    first: Floats,
    mass: Floats,
    product: Floats,
) -> None:
    """Look at the entries that are due, update the moments, and fill ``product``."""
    r = len(rotation)
    row = np.empty(r, np.float32)
    blocks, entries = (
        np.empty(earliest.shape[1] + 1, np.int32),
        np.empty(due.shape[1] + 1, np.int32),
    )
    for j in range(r):
        # Listing them first, without a branch, lets the processor fetch several rows at once.
        now, opened, count = np.float32(travelled[j]), 0, 0
        for block in range(earliest.shape[1]):
            if earliest[j, block] <= now:
                blocks[opened] = block
                opened += 1
        for at in range(opened):
            for i in range(blocks[at] * _BLOCK, (blocks[at] + 1) * _BLOCK):
                entries[count] = i
                count += due[j, i] <= now
        for a in range(r):
            row[a] = rotation[j, a]
        for at in range(count):
            i, rough = entries[at], np.float32(0.0)
            for a in range(r):
                rough += single[i, a] * row[a]
            slack = mu - abs(rough) if signs[j, i] == 0 else signs[j, i] * rough - mu
            due[j, i] = now + slack * reciprocals[i] - error
        for at in range(count):
            i = entries[at]
            if due[j, i] <= now:
                _settle(i, j, rotation, basis, weights, mu, signs, second, first, mass)
        for at in range(opened):
            earliest[j, blocks[at]] = _least(due, j, blocks[at])

        square = mu * mu * mass[j]
        for a in range(r):
            total = 0.0
            for c in range(r):
                total += second[j, a, c] * rotation[j, c]
            product[j, a] = total - mu * first[j, a]
            square += rotation[j, a] * (total - 2 * mu * first[j, a])
        for a in range(r):
            product[j, a] /= np.sqrt(square)


@kernel(fastmath=_FAST)
def _settle(
    i: int,
    j: int,
    rotation: Floats,
    basis: Floats,
    weights: Floats,
    mu: float,
    signs: Ints,
    second: Floats,
    first: Floats,
    mass: Floats,
) -> None:
    """Find an entry's sign in double precision, and update the moments if it has changed."""
    r, value = len(rotation), 0.0
    for a in range(r):
        value += basis[i, a] * rotation[j, a]
    old, new = signs[j, i], (value > mu) - (value < -mu)
    if new != old:
        signs[j, i] = new
        gain = (abs(new) - abs(old)) * weights[i]
        mass[j] += gain
        for a in range(r):
            first[j, a] += (new - old) * weights[i] * basis[i, a]
            scaled = gain * basis[i, a]
            for c in range(r):
                second[j, a, c] += scaled * basis[i, c]
