"""The natural scales of a spectrum: what SEBA makes of the vectors before each of its gaps.

Section 4.2 of the paper asks for a gap, and for minima near zero. Both are needed, and they are
not enough: the symmetry of a featureless disc gives it a wide gap after three vectors, which SEBA
turns into three sectors with no negative entry. But nothing parts those sectors, so each fades
into the next, and `overlaps` measures that.
"""

from dataclasses import dataclass, replace

import numpy as np

from coherent.core.arrays import Bools, Floats, Ints
from coherent.core.notices import Silence, listening
from coherent.core.parallel import spread
from coherent.features.seba import Basis, sparsify
from coherent.spectra.base import Spectrum
from coherent.spectra.eigengap import gap_factors, splits_pair

#: A feature whose minimum is below this is not cleanly separated from the others.
RELIABLE = -0.2

#: At a gap, all r features are trusted together if the mean of their minima is at least this.
RELIABLE_TOGETHER = -0.15

#: The least growth of the Weyl-scaled spectrum that counts as a gap.
GAP = 1.25

#: The same for r = 1, where there is no overlap to go by. No featureless domain reaches it: the
#: disc has the widest first gap, of 1.27, and the ball has 1.29.
FIRST_GAP = 1.3

#: A distinct feature overlaps the others by less than this. The quarters of a featureless square
#: overlap by 0.097, and the thirds of a disc by 0.22.
DISTINCT = 0.08

#: The halves of a featureless strip overlap by 1/2 − √2/π = 0.0498, which is little enough to
#: count as distinct. Two features that overlap by more than this may be no more than that.
_HALVES = 0.045

#: A feature on fewer nodes than this has little overlap merely because it is not resolved.
_RESOLVED = 12


@dataclass(frozen=True, eq=False)
class Scale:
    """The features of the first r vectors.

    Attributes
    ----------
    gap
        The growth of the Weyl-scaled spectrum after r, or 0 if that is not known.
    minima, overlaps, sizes : (r,)
        Those of each feature, the most reliable first. Its size counts the nodes that it covers.
    clear
        Whether there is a gap, the minima are good, and at least half the features are distinct.
    """

    r: int
    gap: float
    minima: Floats
    overlaps: Floats
    sizes: Ints
    clear: bool = False

    @property
    def is_distinct(self) -> Bools:
        """Which features are reliable, and stand apart. Only a gap can vouch for a tiny one."""
        if self.r == 1:
            return np.array([self.gap >= FIRST_GAP])
        resolved = self.sizes >= (0 if self.gap >= GAP else _RESOLVED)
        return (self.minima >= RELIABLE) & (self.overlaps < DISTINCT) & resolved

    @property
    def distinct(self) -> int:
        """How many features are distinct."""
        return int(self.is_distinct.sum())

    @property
    def mostly_distinct(self) -> bool:
        return 2 * self.distinct >= self.r

    @property
    def mere_halves(self) -> bool:
        """Whether these are two features that any oblong domain would give."""
        return self.r == 2 and bool(self.overlaps.min() > _HALVES)

    @property
    def separation(self) -> float:
        """A feature scores 1 with no overlap, 0 with one of `DISTINCT`, and less beyond that.

        So a finer scale gains by finding new sets, and loses by cutting up the old ones.
        """
        return float(np.sum(1 - self.overlaps / DISTINCT))

    @property
    def k(self) -> int:
        """All the features if they are trusted together, and otherwise the reliable ones."""
        if self.clear and self.minima.mean() >= RELIABLE_TOGETHER:
            return self.r
        return max(1, int(np.sum(self.minima >= RELIABLE)))


def survey(spectrum: Spectrum, basis: Basis, only_gaps: bool = False) -> list[Scale]:
    """The scales at each gap and, if wanted, at each lesser peak of the gap factor and the end.

    Whether a scale is clear depends on the first r + 1 eigenpairs alone.
    """
    r_max = basis.columns.shape[1]
    gaps = np.r_[0.0, np.nan_to_num(gap_factors(spectrum)), 0.0]  # indexed by r
    last = max(1, r_max - int(splits_pair(spectrum)[r_max - 1]))
    tried = [
        r
        for r in range(last, 0, -1)  # the longest first, so that no core is left with one
        if gaps[r] >= GAP
        or (not only_gaps and (r == last or gaps[r] > max(1 + 1e-9, gaps[r - 1], gaps[r + 1])))
    ]
    measured = dict(zip(tried, spread(_measure, basis, tried, "SEBA at each gap"), strict=True))
    scales: list[Scale] = []
    for r in reversed(tried):
        scale = Scale(r, float(gaps[r]), *measured[r])
        scales.append(replace(scale, clear=_is_clear(scale, scales[-1] if scales else None)))
    return scales


def overlaps(features: Floats, weights: Floats) -> Floats:
    """The share of each unit column's squared norm that lies where another column is larger.

    The columns are taken before SEBA thresholds them, which would hide their tails.
    """
    squares = features**2
    kept = np.bincount(squares.argmax(axis=1), weights * squares.max(axis=1), features.shape[1])
    return np.asarray(np.maximum(1 - kept, 0.0))


def _measure(basis: Basis, r: int) -> tuple[Floats, Floats, Ints]:
    leading = basis.leading(r)
    with listening(Silence()):  # the r that is chosen runs again, and may warn then
        sparse = sparsify(leading)
    shares = overlaps(leading.columns @ sparse.rotation.T, leading.weights)
    return sparse.minima, shares, np.sum(sparse.vectors > 0, axis=0)


def _is_clear(scale: Scale, before: Scale | None) -> bool:
    # One stray eigenvalue inside a gap splits it in two. If its vector spoils the features, the
    # scale is the first of the two.
    if (
        before is not None
        and before.clear
        and before.r == scale.r - 1
        and scale.minima.sum() < before.minima.sum() + RELIABLE
    ):
        return False
    reliable = scale.minima.mean() >= RELIABLE
    return bool(scale.gap >= GAP and reliable and scale.mostly_distinct)
