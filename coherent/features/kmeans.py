"""k-means on the leading vectors: the baseline that the paper compares SEBA with."""

from typing import Literal

import numpy as np
from sklearn.cluster import KMeans
from threadpoolctl import threadpool_limits

from coherent.core.errors import InputError
from coherent.core.wording import counted
from coherent.features import choice
from coherent.features.base import Features
from coherent.features.find import Weights, checked_count, find_scales, weighted_basis
from coherent.spectra.base import Spectrum


def kmeans_features(
    spectrum: Spectrum,
    *,
    r: int | Literal["auto", "all"] = "auto",
    k: int | Literal["auto"] = "auto",
    background: bool = False,
    weights: Weights = "auto",
) -> Features:
    """The indicator vectors of k clusters of the nodes, the tightest first.

    Parameters
    ----------
    spectrum
        From `solve`.
    r
        How many vectors are the nodes' coordinates. ``auto`` takes a clear Weyl gap, or else all.
    k
        The number of clusters that become sets. ``auto`` is r.
    background
        Ask for one more cluster, and leave the largest out of the sets (section 5.2.3). Its
        indicator is the last vector.
    weights
        ``auto`` weighs each node by its area or mass; ``none`` weighs all alike.

    Returns
    -------
    Features
        Its vectors are 1 in a cluster and 0 elsewhere.

    References
    ----------
    G. Froyland, C. P. Rock and K. Sakellariou, Commun. Nonlinear Sci. Numer. Simul. 77 (2019)
    81-107, https://doi.org/10.1016/j.cnsns.2019.04.012
    """
    if spectrum.slices:
        raise InputError("k-means cannot date a set. Use seba.", "features.type")
    available = spectrum.vectors.shape[1]
    if r != "auto":
        r = checked_count("r", available if r == "all" else r, available)
        reason = f"r = {r} was given."
    elif gap := choice.from_gap(find_scales(spectrum, available, weights)):
        r, reason = gap.r, gap.reason
    else:
        r, reason = (
            available,
            f"The spectrum has no clear gap, so all {available} vectors are used.",
        )
    basis = weighted_basis(spectrum, r, weights)
    if isinstance(k, int) and k + background > len(basis.weights):
        raise InputError(f"k is {k}, but there are only {len(basis.weights)} nodes.", "features.k")
    k = r if k == "auto" else checked_count("k", k, len(basis.weights))

    count = k + background
    with threadpool_limits(1):  # the order of its sums would depend on the threads
        model = KMeans(count, n_init=5, random_state=0)
        labels = model.fit_predict(basis.columns, sample_weight=basis.weights)
    mass = np.bincount(labels, basis.weights, count)
    if not mass.all():
        raise InputError(
            f"The vectors tell only {counted(np.count_nonzero(mass), 'group(s)')} of nodes apart. "
            "Ask for fewer clusters, or raise features.r.",
            "features.k",
        )
    squares = np.sum((basis.columns - model.cluster_centers_[labels]) ** 2, axis=1)
    spread = np.bincount(labels, basis.weights * squares, count) / mass
    if background:
        spread[mass.argmax()] = np.inf
    vectors = np.zeros((len(basis.active), count))
    vectors[basis.active] = labels[:, None] == np.argsort(spread, kind="stable")
    return Features(
        vectors,
        r,
        k,
        spectrum.nodes,
        reason=f"{reason} k-means made {counted(count, 'cluster(s)')}.",
    )
