"""Features: one vector for each candidate set."""

from dataclasses import dataclass

import numpy as np

from coherent.core.arrays import Floats, Ints
from coherent.core.reprs import short_repr
from coherent.discretisation.nodes import Nodes
from coherent.spectra.base import Slices


@dataclass(frozen=True)
class Quality:
    """The paper's three measures (section 5), as fractions. Lower is better."""

    subspace_error: float
    absolute_sparsity: float
    relative_sparsity: float


@dataclass(frozen=True)
class Run:
    """Consecutive k that share one r_min(k): a natural spatial scale.

    ``k`` is the first of them, which is the paper's conservative choice.
    """

    r: int
    k: int
    last_k: int


@dataclass(frozen=True, eq=False)
class Scan:
    """SEBA's column minima for each r (section 5.2.1).

    Attributes
    ----------
    minima : (r_max, r_max)
        Row r − 1 holds the r minima for r input vectors, in descending order, then NaN.
        A row is all NaN if that r was not tried.
    """

    minima: Floats

    @property
    def r_max(self) -> int:
        """The largest r that was tried."""
        return int(np.isfinite(self.minima).sum(axis=1).max())

    @property
    def stacked(self) -> Floats:
        """Min(S^(r), k) at [r − 1, k − 1]: minus the sum of the k best minima. NaN for k > r."""
        return np.asarray(np.cumsum(-self.minima, axis=1))

    @property
    def totals(self) -> Floats:
        """Min(S^(r)) at [r − 1]: the upper envelope of `stacked`."""
        return np.diagonal(self.stacked)

    @property
    def drops(self) -> list[int]:
        """Each r at which Min(S^(r)) is lower than at the r before, the largest drop first."""
        tried = np.flatnonzero(np.isfinite(self.totals))
        change = np.diff(self.totals[tried])
        return [int(tried[i + 1]) + 1 for i in np.argsort(change, kind="stable") if change[i] < 0]

    @property
    def r_min(self) -> Ints:
        """r_min(k) at [k − 1]: the smallest r that separates k features best."""
        # Rounding keeps the iteration's last digits from breaking a tie.
        return np.asarray(np.nanargmin(self.stacked[:, : self.r_max].round(8), axis=0) + 1)

    @property
    def runs(self) -> tuple[Run, ...]:
        """The runs of equal r_min(k), in order of k."""
        best = self.r_min
        starts = np.flatnonzero(np.diff(best, prepend=0))
        ends = [*starts[1:], len(best)]
        return tuple(
            Run(int(best[start]), int(start) + 1, int(end))
            for start, end in zip(starts, ends, strict=True)
        )


@dataclass(frozen=True, eq=False)
class Features:
    """Vectors whose entries are the likelihood that a node belongs to a feature.

    Attributes
    ----------
    vectors : (node, feature)
        Each has a maximum of 1. The most reliable comes first.
    r
        How many of the spectrum's vectors went in.
    k
        How many of the leading features are reliable, and become sets.
    nodes
        What the rows stand for.
    quality
        SEBA's ``subspace_error``, ``absolute_sparsity`` and ``relative_sparsity``, as fractions.
    reason
        Why this r and k, in a sentence or two.
    scales
        The other natural scales, as (r, k).
    scan
        The minima that SEBA gave for every r, if it was run for them.
    slices
        For an inflated operator, the whole features. ``vectors`` then has each at its strongest
        time, where its maximum may be a little under 1.
    """

    vectors: Floats
    r: int
    k: int
    nodes: Nodes
    quality: Quality | None = None
    reason: str = ""
    scales: tuple[tuple[int, int], ...] = ()
    scan: Scan | None = None
    slices: Slices | None = None

    __repr__ = short_repr

    @property
    def minima(self) -> Floats:
        """Each vector's smallest entry. Near zero, its feature is cleanly separated."""
        if self.slices:
            return np.asarray(self.slices.values.min(axis=(0, 1)))
        return np.asarray(self.vectors.min(axis=0))

    @property
    def superposition(self) -> Floats:
        """The likelihood that a node belongs to one of the k reliable features."""
        return _superposed(self.vectors[:, : self.k])

    def superposition_at(self, index: int) -> Floats:
        """The `superposition` at one of the stored times, which matters if there are slices.

        Parameters
        ----------
        index
            Which stored time, from 0.

        Returns
        -------
        (node,)
            Likelihoods between 0 and 1.
        """
        return _superposed(
            (self.slices.values[index] if self.slices else self.vectors)[:, : self.k]
        )


def _superposed(vectors: Floats) -> Floats:
    return np.asarray(np.minimum(1.0, np.maximum(vectors, 0.0).sum(axis=1)))
