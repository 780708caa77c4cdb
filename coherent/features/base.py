"""Features: one vector for each candidate set."""

from dataclasses import dataclass

import numpy as np

from coherent.core.arrays import Floats
from coherent.operators.base import Nodes


@dataclass(frozen=True)
class Quality:
    """The paper's three figures (section 5), as fractions. Lower is better."""

    subspace_error: float
    absolute_sparsity: float
    relative_sparsity: float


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
    reason
        Why this r and k, in a sentence or two.
    scales
        The other natural scales, as (r, k).
    """

    vectors: Floats
    r: int
    k: int
    nodes: Nodes
    quality: Quality | None = None
    reason: str = ""
    scales: tuple[tuple[int, int], ...] = ()
    scan: Scan | None = None

    @property
    def minima(self) -> Floats:
        """Each vector's smallest entry. Near zero, its feature is cleanly separated."""
        return np.asarray(self.vectors.min(axis=0))

    @property
    def superposition(self) -> Floats:
        """The likelihood that a node belongs to one of the k reliable features."""
        return np.asarray(np.minimum(1.0, np.maximum(self.vectors[:, : self.k], 0.0).sum(axis=1)))
