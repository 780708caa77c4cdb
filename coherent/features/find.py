"""From a spectrum to features, by SEBA."""

from collections.abc import Callable
from numbers import Integral
from typing import Literal, TypeAlias

import numpy as np

from coherent.core.errors import InputError
from coherent.core.notices import note, warn
from coherent.features import choice
from coherent.features.base import Features, Scan
from coherent.features.corners import warn_of_corners
from coherent.features.inflated import inflated_features
from coherent.features.scales import GAP, RELIABLE, RELIABLE_TOGETHER, Scale, survey
from coherent.features.scan import scan_basis
from coherent.features.seba import Basis, orthonormalise, sparsify
from coherent.spectra.base import Spectrum
from coherent.spectra.eigengap import gap_factors, splits_pair

Weights: TypeAlias = Literal["auto", "none"]

#: Given a function that computes the scan over r, returns its result, perhaps from a cache.
Memo: TypeAlias = Callable[[Callable[[], Scan]], Scan]


def find_features(
    spectrum: Spectrum,
    *,
    r: int | Literal["auto", "all"] = "auto",
    k: int | Literal["auto", "all"] = "auto",
    weights: Weights = "auto",
    cutoff: float | None = None,
    r_max: int | None = None,
    scan: bool = False,
    memo: Memo = lambda compute: compute(),
) -> Features:
    """Separate the features in a spectrum's leading vectors.

    Parameters
    ----------
    spectrum
        From `solve`.
    r
        How many vectors go in. ``auto`` runs SEBA at each gap in the spectrum, and takes the one
        that separates the features best. It warns if no gap is clear.
    k
        How many features become sets. ``auto`` takes all r at a gap with good minima, and
        otherwise those that are reliable.
    weights
        ``auto`` weighs each node by its area or mass; ``none`` weighs all alike.
    cutoff
        With ``k="auto"``, keep just the features whose minimum is at least this.
    r_max
        The largest r that ``auto`` considers. By default, all the vectors.
    scan
        Run SEBA for every r, to fill `Features.scan`. Where no gap is clear, ``auto`` then chooses
        r and k from that, as section 5.2.1 does.
    memo
        Is given a function that runs SEBA for every r, and returns its result. A run uses it to
        cache that work.

    Returns
    -------
    Features
        The sparse vectors, with the r and k that were chosen and the reason.

    References
    ----------
    G. Froyland, C. P. Rock and K. Sakellariou, Commun. Nonlinear Sci. Numer. Simul. 77 (2019)
    81-107, https://doi.org/10.1016/j.cnsns.2019.04.012

    Examples
    --------
    >>> import numpy as np
    >>> import coherent
    >>> triangles = np.kron(np.eye(2), 1 - np.eye(3))
    >>> triangles[2, 3] = triangles[3, 2] = 0.1  # a weak link between them
    >>> spectrum = coherent.solve(coherent.graph_laplacian(triangles), 2)
    >>> features = coherent.find_features(spectrum, r=2, k=2)
    >>> (features.vectors > 0.5).sum(axis=0).tolist()
    [3, 3]
    """
    if spectrum.slices:
        return _of_slices(spectrum, r, k, r_max, weights, cutoff, scan)
    available = spectrum.vectors.shape[1]
    limit = available if r_max is None else checked_count("r_max", r_max, available)
    given_r = None if r == "auto" else checked_count("r", available if r == "all" else r, available)
    given_k = None if k in ("auto", "all") else checked_count("k", k, given_r or limit)
    _check_cutoff(cutoff, k)
    reliable = RELIABLE if cutoff is None else cutoff

    scales = (
        _gap_scales(spectrum, limit, weights) if given_r else find_scales(spectrum, limit, weights)
    )
    chosen = _given(spectrum, given_r) if given_r else choice.from_gap(scales, given_k)
    scanned = None
    if scan or (chosen is None and (given_k or not scales)):
        scanned = memo(lambda: _scan(spectrum, limit, weights))
    pairs = choice.alternatives(scales)
    if scanned is not None and not any(scale.clear for scale in scales):
        pairs = [(run.r, run.k) for run in choice.natural_scales(scanned, reliable)]
    if chosen is None and scanned is not None:
        chosen = choice.from_scan(scanned, given_k and min(given_k, scanned.r_max), reliable)
    chosen = chosen or choice.without_gap(scales)

    sparse = sparsify(weighted_basis(spectrum, chosen.r, weights))
    vectors, reason, count = sparse.vectors, chosen.reason, chosen.k
    doubtful = sparse.minima.mean() < RELIABLE_TOGETHER
    if k != "auto":
        count = min(given_k or chosen.r, chosen.r)
    elif cutoff is not None or count is None or (count == chosen.r and doubtful):
        count = choice.count_reliable(sparse.minima, reliable)
        reason += f" Features with a minimum of at least {reliable:g} are kept: k = {count}."
    elif chosen.kept is not None:
        vectors = vectors[:, np.argsort(~chosen.kept, kind="stable")]
    for scale in scales:
        if scale.clear and scale.r == chosen.r and not (given_r or given_k):
            warn_of_corners(scale, vectors[:, :count], spectrum.nodes)
    others = tuple(pair for pair in pairs if pair[0] != chosen.r)
    if others and not given_r:
        advice = choice.describe_others(others, chosen.r)
        reason += f" {advice}"
        note(f"r = {chosen.r} and k = {count} were chosen. {advice}")
    return Features(
        vectors, chosen.r, count, spectrum.nodes, sparse.quality, reason, others, scanned
    )


def find_scales(spectrum: Spectrum, r_max: int, weights: Weights) -> list[Scale]:
    """The scales up to ``r_max``, the coarsest first. Vectors without values have none."""
    if np.isnan(spectrum.values).all():
        return []
    return survey(spectrum, weighted_basis(spectrum, r_max, weights))


def _gap_scales(spectrum: Spectrum, r_max: int, weights: Weights) -> list[Scale]:
    """Just the scales at gaps, which are few and quick to measure."""
    gaps = np.flatnonzero(gap_factors(spectrum)[:r_max] >= GAP)
    if len(gaps) == 0:
        return []
    return survey(spectrum, weighted_basis(spectrum, int(gaps[-1]) + 1, weights), only_gaps=True)


def weighted_basis(spectrum: Spectrum, r: int, weights: Weights) -> Basis:
    """The first r vectors, orthonormal on the nodes that take part."""
    if weights not in ("auto", "none"):
        raise InputError(f"weights is {weights!r}. Use 'auto' or 'none'.", "features.weights")
    nu = spectrum.nodes.weights
    return orthonormalise(spectrum.vectors[:, :r], nu if weights == "auto" else nu > 0)


def checked_count(name: str, value: object, most: int) -> int:
    """A setting that counts vectors or features, of which there are ``most``."""
    key = f"features.{name}"
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 1:
        raise InputError(f"{name} is {value!r}. Give a whole number of at least 1.", key)
    if int(value) > most:
        more = "features.r or spectrum.count" if name == "k" else "spectrum.count"
        raise InputError(
            f"{name} is {value}, but there are only {most} vectors. Lower it, or raise {more}.", key
        )
    return int(value)


def _check_cutoff(cutoff: float | None, k: int | str) -> None:
    if cutoff is not None and (k != "auto" or not cutoff <= 0):
        raise InputError("cutoff must be zero or negative, and needs k: auto.", "features.cutoff")


def _of_slices(
    spectrum: Spectrum,
    r: int | str,
    k: int | str,
    r_max: int | None,
    weights: Weights,
    cutoff: float | None,
    scan: bool,
) -> Features:
    if scan:
        raise InputError("An inflated operator has no scan over r. Remove this.", "features.scan")
    _check_cutoff(cutoff, k)
    most = 2 * spectrum.vectors.shape[1]  # with a companion for each
    given_r, given_k, limit = (
        None if value in ("auto", "all", None) else checked_count(name, value, most)
        for name, value in (("r", r), ("k", k), ("r_max", r_max))
    )
    return inflated_features(spectrum, given_r, given_k, limit, weights, cutoff)


def _given(spectrum: Spectrum, r: int) -> choice.Choice:
    if splits_pair(spectrum)[r - 1]:
        warn(
            f"r = {r} takes half of a complex pair of eigenvectors, which has no meaning alone. "
            f"Set features.r to {r - 1} or {r + 1}."
        )
    if r < len(spectrum.values) and gap_factors(spectrum)[r - 1] >= GAP:
        return choice.Choice(r, r, f"r = {r} was given, and the spectrum has a gap there.")
    return choice.Choice(r, None, f"r = {r} was given.")


def _scan(spectrum: Spectrum, r_max: int, weights: Weights) -> Scan:
    whole = [int(i) + 1 for i in np.flatnonzero(~splits_pair(spectrum)[:r_max])]
    counts = [r for r in whole if r > 1] or [1]
    return scan_basis(weighted_basis(spectrum, r_max, weights), counts)
