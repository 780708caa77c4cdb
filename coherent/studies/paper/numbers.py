"""The numbers that the paper reports, each with the figure that it belongs to."""

import time
from collections.abc import Iterable, Iterator
from typing import TypeAlias

import numpy as np

from coherent.core.notices import Silence, listening
from coherent.detectors.find import find_sets
from coherent.features.base import Features
from coherent.spectra.eigengap import eigengaps
from coherent.studies.paper.experiments import Experiment

#: What it is, the paper's value, and ours.
Pair: TypeAlias = tuple[str, str, str]

_QUALITIES = ("subspace error", "absolute sparsity", "relative sparsity")


def compared(figure: int, run: Experiment) -> list[dict[str, str]]:
    """The rows of the index page's table for one figure."""
    why_not = _why_not(run)
    return [
        {"what": what, "paper": paper, "ours": ours, "verdict": why_not or _verdict(paper, ours)}
        for what, paper, ours in _pairs(figure, run)
    ]


def _why_not(run: Experiment) -> str:
    if run.nodes.scene.stand_in:
        return "Not comparable: stand-in data."
    return f"Not comparable: {', '.join(run.changed)} changed." if run.changed else ""


def _verdict(paper: str, ours: str) -> str:
    if paper == ours:
        return "Comparable: the same."
    if paper.endswith("%"):
        return f"Comparable: {float(ours[:-1]) - float(paper[:-1]):+.1f} points."
    if paper.endswith(" s"):
        return "Not comparable: another machine."
    return "Comparable: they differ."


def _pairs(figure: int, run: Experiment) -> Iterator[Pair]:
    match figure:
        case 1:
            yield "mesh nodes", "10,774", f"{len(run.nodes.weights):,}"
        case 3:
            features = run.features(r=8)
            yield from _quality(features, 6.4, 14.1, 44.6)
            yield "sparse vectors with no negative entry", "6", str(np.sum(features.minima > -1e-9))
            yield "lowest minimum", "above -0.02", f"{features.minima.min():.2f}"
        case 4:
            yield "largest Weyl drops, after r", "2, 8, 15", _listed(eigengaps(run.spectrum)[:3])
        case 6:
            yield from _quality(run.features(r=2), 11.8, 45.2, 65.0)
        case 9:
            yield from _quality(run.features(r=2, k=2, scan=False), 31.6, 38.4, 54.6)
        case 11:
            drops = sorted(run.scan.drops[:3])
            yield "largest drops of Min(S), at r", "5, 30, 36", _listed(drops)
        case 12:
            yield from _best_r(run, {7: 30, 21: 38})
        case 13:
            yield from _scale(run.features(**run.coarse_scale), "(7, 30)", 10.4, 7.7, 26.8)
        case 14:
            yield from _scale(run.features(**run.fine_scale), "(21, 38)", 9.8, 7.1, 25.2)
        case 16:
            yield _cheeger_time(run.features(**run.fine_scale))
        case 18:
            yield "tracers", "56,205", f"{len(run.nodes.weights):,}"
        case 19:
            drops = sorted(eigengaps(run.spectrum)[:2])
            yield "largest Weyl drops, after r", "3, 30", _listed(drops)
        case 21:
            yield from _best_r(run, {36: 96})
        case 22:
            yield from _scale(run.features(**run.fine_scale), "(36, 96)", 3.9, 3.0, 19.1)


def _scale(features: Features, paper: str, *quality: float) -> Iterator[Pair]:
    yield "(k, r)", paper, f"({features.k}, {features.r})"
    yield from _quality(features, *quality)


def _quality(features: Features, *paper: float) -> Iterator[Pair]:
    for name, theirs in zip(_QUALITIES, paper, strict=True):
        ours = getattr(features.quality, name.replace(" ", "_"))
        yield f"{name}, r = {features.r}", f"{theirs:.1f}%", f"{ours:.1%}"


def _best_r(run: Experiment, paper: dict[int, int]) -> Iterator[Pair]:
    best = run.scan.r_min
    for k, r in paper.items():
        yield f"the best r for k = {k}", str(r), str(best[k - 1]) if k <= len(best) else "not tried"


def _cheeger_time(features: Features) -> Pair:
    """Timed afresh, since the figure's own thresholds may have come from the cache."""
    with listening(Silence()):
        start = time.perf_counter()
        find_sets(features, method="cheeger")
    what = f"time for Cheeger thresholds (21 vectors in the paper, {features.k} here)"
    return what, "about 120 s", f"{time.perf_counter() - start:.1f} s"


def _listed(numbers: Iterable[int]) -> str:
    return ", ".join(map(str, numbers)) or "none"
