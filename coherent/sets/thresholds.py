"""Thresholds that need no geometry (section 4.3). The vectors are columns (node, feature)."""

import numpy as np

from coherent.core.arrays import Floats, Ints


def unity_threshold(vectors: Floats) -> float:
    """The least threshold above which the vectors sum to at most 1 at each node (Algorithm 4.1)."""
    descending = _contested(vectors)
    return float(descending[np.cumsum(descending, axis=1) > 1].max(initial=0.0))


def disjoint_threshold(vectors: Floats) -> float:
    """The least threshold above which the vectors have disjoint supports (Algorithm 4.2)."""
    return float(_contested(vectors)[:, 1:2].max(initial=0.0))


def most_likely(vectors: Floats, threshold: float = 0.0) -> Ints:
    """Each node's largest column, counted from 1; or 0 where none exceeds the threshold."""
    labels = np.where(vectors.max(axis=1) > threshold, vectors.argmax(axis=1) + 1, 0)
    return labels.astype(np.int32)


def _contested(vectors: Floats) -> Floats:
    """The rows that can raise a threshold, without negative entries, in descending order."""
    rows = vectors[(np.count_nonzero(vectors > 0, axis=1) > 1) | (vectors > 1).any(axis=1)]
    return np.sort(np.maximum(rows, 0.0), axis=1)[:, ::-1]


#: The thresholds that are worked out from the features, by the name of their method.
RULES = {"partition_of_unity": unity_threshold, "disjoint": disjoint_threshold}
