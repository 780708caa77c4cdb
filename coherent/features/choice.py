"""How many vectors go into SEBA (r), and how many of its features to trust (k)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from coherent.core.arrays import Bools, Floats
from coherent.core.notices import warn
from coherent.core.wording import counted
from coherent.features.base import Run, Scan
from coherent.features.scales import RELIABLE, Scale


@dataclass(frozen=True)
class Choice:
    """An r, the k that goes with it if there is one, and the reason.

    ``kept`` says which features those are, if they are not simply the k most reliable.
    """

    r: int
    k: int | None
    reason: str
    kept: Bools | None = None


def from_gap(scales: Sequence[Scale], k: int | None = None) -> Choice | None:
    """The clear scale that separates best, or the first with k features, if there is one."""
    clear = [scale for scale in scales if scale.clear and scale.r >= (k or 1)]
    if not clear:
        return None
    best = clear[0] if k else max(clear, key=lambda scale: scale.separation)
    if best.mere_halves and not k:
        warn(
            "The two features fade into each other as the halves of any oblong domain do, so "
            "they are no evidence of a barrier. To seek vortices inside them, set "
            "operator.boundary: dirichlet if the operator has that key, or raise features.r."
        )
    growth = f"grows {best.gap:.3g}-fold" if best.gap < 1e3 else "leaps from nearly zero"
    reason = (
        f"The spectrum has a clear gap after r = {best.r}: Weyl-scaled, it {growth}, and "
        f"{best.distinct} of the features there stand apart from the others."
    )
    if len(clear) > 1 and not k:
        reason += f" Of the {len(clear)} clear gaps, it separates them best."
    return Choice(best.r, best.r, reason)


def without_gap(scales: Sequence[Scale]) -> Choice:
    """The coarsest scale with the most distinct features, when none is clear. It warns."""
    best = max(scales, key=lambda scale: 0 if scale.mere_halves else scale.distinct)
    if best.mere_halves or not best.distinct:
        best = max(scales, key=lambda scale: (scale.minima.mean() >= RELIABLE, scale.gap))
        warn(
            f"There is no natural scale up to r = {scales[-1].r}: no feature stands apart from the "
            "others, so the sets may be arbitrary pieces of the domain. Try a longer "
            "time.duration or a larger spectrum.count, or set features.r."
        )
        return Choice(best.r, None, f"No r gives a distinct feature, so r = {best.r} is a guess.")
    warn(
        f"The spectrum has no clear gap, so r = {best.r} is only the best up to {scales[-1].r}, "
        "and more vectors may reveal more features. Raise spectrum.count to see, or set "
        "features.r."
    )
    reason = (
        f"The spectrum has no clear gap. Of its lesser gaps, r = {best.r} gives the most distinct "
        f"features, {best.distinct}."
    )
    if best.mostly_distinct:
        return Choice(best.r, None, reason)
    reason += " Only those are kept, since most of the others merely tile what lies between."
    return Choice(best.r, best.distinct, reason, best.is_distinct)


def alternatives(scales: Sequence[Scale]) -> list[tuple[int, int]]:
    """The (r, k) of the clear scales, or else of those with a distinct feature and no bad one."""
    clear = [scale for scale in scales if scale.clear]
    fair = (scale for scale in scales if scale.distinct and scale.minima.min() >= RELIABLE)
    return [(scale.r, scale.k) for scale in clear or fair]


def describe_others(others: Sequence[tuple[int, int]], r: int) -> str:
    """A sentence that names the other scales nearest to r, and says how to get one."""
    nearest = sorted(sorted(others, key=lambda pair: abs(np.log(pair[0] / r)))[:3])
    named = " or ".join(f"{{r: {other_r}, k: {other_k}}}" for other_r, other_k in nearest)
    return f"For another natural scale, set features to {named}."


def from_scan(scan: Scan, k: int | None, cutoff: float) -> Choice:
    """The r that separates k features best; without a k, the longest natural scale."""
    if k is not None:
        r = int(scan.r_min[k - 1])
        choice = Choice(
            r, k, f"Of all r up to {scan.r_max}, r = {r} separates {counted(k, 'feature(s)')} best."
        )
    else:
        run = longest_scale(scan, scan.r_max // 2, cutoff)
        if scan.minima[run.r - 1, run.k - 1] < cutoff:
            warn(
                f"There is no natural scale up to r = {scan.r_max}: no r gives a reliable feature. "
                "Try more vectors, or set features.r."
            )
        choice = Choice(
            run.r,
            run.k,
            f"The spectrum has no clear gap. Of all r up to {scan.r_max}, r = {run.r} separates "
            f"k features best for k = {run.k} to {run.last_k}. This is the longest such run "
            "that can be trusted, and its first k is the conservative choice.",
        )
    if choice.r == scan.r_max:
        warn(
            f"The best r is the largest that was tried, {scan.r_max}, so more vectors may "
            "reveal more features. Raise spectrum.count, and features.r_max if it is set."
        )
    return choice


def natural_scales(scan: Scan, cutoff: float = RELIABLE) -> list[Run]:
    """The runs whose first k features are all reliable, the finest first.

    A lone k is no evidence of a scale, so it counts only if there is nothing else.
    """
    runs = scan.runs
    reliable = [run for run in runs if scan.minima[run.r - 1, run.k - 1] >= cutoff]
    lasting = [run for run in reliable if run.last_k > run.k]
    return (lasting or reliable or [runs[0]])[::-1]


def longest_scale(scan: Scan, most_features: int, cutoff: float = RELIABLE) -> Run:
    """The natural scale that spans the most values of k, and starts at this k or below.

    The paper picks its scales by eye. It takes the first k of a long run, with under half of
    r_max features, and distrusts a run at r_max, since a larger r might be better (section 5.3).
    """
    runs = natural_scales(scan, cutoff)
    allowed = [run for run in runs if run.k <= most_features] or runs[-1:]
    return max(allowed, key=lambda run: (run.r < scan.r_max, run.last_k - run.k, run.k))


def count_reliable(minima: Floats, cutoff: float) -> int:
    """How many features have a minimum of at least ``cutoff``; the best one if none has."""
    if minima[0] < cutoff:
        warn(
            f"No feature has a minimum of {cutoff:g} or more, so only the best ({minima[0]:.2g}) "
            "is kept. Try another features.r, or lower features.cutoff."
        )
    return max(1, int(np.sum(minima >= cutoff)))
