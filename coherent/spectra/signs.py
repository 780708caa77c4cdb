"""An eigenvector's sign is arbitrary, so it is fixed by a rule."""

import numpy as np

from coherent.core.arrays import Floats


def peak_signs(vectors: Floats) -> Floats:
    """For each column, the sign that makes its largest entry positive.

    An odd vector has equal peaks of both signs, between which rounding would choose. Of the
    entries that are within 1% of the largest, the first therefore decides.
    """
    peaks = 0.99 * np.maximum(vectors.max(axis=0), -vectors.min(axis=0))
    first = ((vectors >= peaks) | (vectors <= -peaks)).argmax(axis=0)
    return np.where(vectors[first, np.arange(vectors.shape[1])] < 0, -1.0, 1.0)
