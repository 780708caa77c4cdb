"""SEBA for every number of input vectors (section 5.2.1)."""

from collections.abc import Iterable

import numpy as np

from coherent.core.arrays import Floats
from coherent.core.parallel import spread
from coherent.features.base import Scan
from coherent.features.seba import Basis, sparsify


def scan_basis(basis: Basis, counts: Iterable[int] | None = None) -> Scan:
    """The column minima of SEBA on the first r vectors, for each r in ``counts``.

    By default r runs from 2 to all. Each r starts afresh: a start from the result for r − 1
    would be quicker, but can end in another local minimum.
    """
    r_max = basis.columns.shape[1]
    # The longest go first, so that no core is left with one at the end.
    tried = sorted(range(min(2, r_max), r_max + 1) if counts is None else counts, reverse=True)
    minima = np.full((r_max, r_max), np.nan)
    for r, found in zip(tried, spread(_minima, basis, tried, "SEBA for each r"), strict=True):
        minima[r - 1, :r] = found
    return Scan(minima)


def _minima(basis: Basis, r: int) -> Floats:
    return sparsify(basis.leading(r)).minima
