"""The point that each of the paper's figures makes, and whether ours makes it.

The answer is measured on the run that drew the figure, so it holds for any data and settings.
"""

from collections.abc import Callable, Iterable
from typing import TypeAlias

import numpy as np
from scipy.sparse.csgraph import connected_components

from coherent.core.arrays import Bools
from coherent.core.wording import counted
from coherent.discretisation.pieces import mesh_links
from coherent.features.scales import GAP
from coherent.geometry.mesh import Mesh
from coherent.report.paper.comparisons import most_compact
from coherent.report.paper.thresholds import synthetic_vectors
from coherent.sets.base import CoherentSets
from coherent.sets.thresholds import disjoint_threshold, unity_threshold
from coherent.spectra.eigengap import eigengaps, gap_factors
from coherent.studies.paper.experiments import Experiment

#: ``yes``, ``partly`` or ``no``, and the measurements behind it.
Finding: TypeAlias = tuple[str, str]

#: A compact set's Cheeger ratio is at most this. A rigid disc has 3.5.
_COMPACT = 5.0

#: In still water the slowest mode is a cosine. This share of it lies in the middle third of its
#: range, so a front must have clearly less.
_COSINE_MIDDLE = 0.21


def judged(figure: int, run: Experiment | None) -> dict[str, str]:
    """What to see in the paper's figure, whether ours shows it, and the evidence."""
    if run is None:
        point = "Disjoint supports need a higher threshold than a sub-partition of unity does."
        shown, evidence = _thresholds()
    else:
        point, measure = _POINTS[figure]
        shown, evidence = measure(run)
    return {"paper": point, "shown": shown, "ours": evidence}


def _answer(*tests: object) -> str:
    return "yes" if all(tests) else "partly" if any(tests) else "no"


def _percentages(shares: Iterable[float]) -> str:
    return ", ".join(f"{share:.0%}" for share in shares)


def _thresholds() -> Finding:
    vectors = synthetic_vectors()
    unity, disjoint = unity_threshold(vectors), disjoint_threshold(vectors)
    return _answer(disjoint > unity), f"On our own vectors they are {disjoint:.2f} and {unity:.2f}."


def _blobs(run: Experiment) -> Finding:
    high = run.features(r=4).vectors > 0.5
    patches = [_patches(run, column) for column in high.T]
    shared = np.mean(high.sum(axis=1) > 1)
    return _answer(patches == [1] * 4 and not shared), (
        f"The four sparse vectors exceed 0.5 on {counted(sum(patches), 'patch(es)')} in all, and "
        f"{shared:.0%} of the nodes are in two."
    )


def _quarters(run: Experiment) -> Finding:
    in_disc = np.hypot(*run.nodes.frames[0].mesh.points.T[:2]) < 1
    four, five = (
        np.bincount(run.clusters(4, count).labels, in_disc)[1:] / max(1, in_disc.sum())
        for count in (4, 5)
    )
    return _answer(np.abs(four - 0.25).max() < 0.1, five.max() > 0.75), (
        f"The four clusters hold {_percentages(np.sort(four))} of the disc. Of the five, one holds "
        f"{five.max():.0%} of it."
    )


def _vortices_and_halves(run: Experiment) -> Finding:
    features = run.features(r=8)
    small = int(np.sum(np.mean(features.vectors > 0.5, axis=0) < 0.1))
    negative = np.mean(features.vectors.min(axis=1) < -0.02)
    return _answer(small == 6), (
        f"Of the eight, {small} are as small as a vortex. The paper removed the negative values "
        f"and we draw them: {negative:.1%} of the tracers have one below -0.02."
    )


def _two_gaps(run: Experiment) -> Finding:
    drops = eigengaps(run.spectrum)[:3]
    return _answer({2, 8} <= set(drops), set(drops[:2]) == {2, 8}), (
        f"Our largest drops come after r = {', '.join(map(str, drops))}, in that order. The order "
        "depends on the number of tracers, as the manual explains."
    )


def _unassigned(sets: CoherentSets) -> float:
    return float(np.average(sets.labels == 0, weights=sets.nodes.weights))


def _jet_between(run: Experiment) -> Finding:
    unity, disjoint = (run.sets(method, r=2) for method in ("partition_of_unity", "disjoint"))
    same = np.mean(unity.labels == disjoint.labels)
    return _answer(len(unity.sets) == 2 and _unassigned(unity) > 0.01, same > 0.99), (
        f"The threshold leaves {_unassigned(unity):.0%} of the fluid to neither set, and the two "
        f"algorithms agree on {same:.0%} of the tracers."
    )


def _wider_jet(run: Experiment) -> Finding:
    unity, disjoint = (_unassigned(run.sets(m, r=8)) for m in ("partition_of_unity", "disjoint"))
    return _answer(unity < 0.05, disjoint > unity), (
        f"(a) leaves {unity:.1%} of the fluid unassigned, and (b) {disjoint:.1%}."
    )


def _patches(run: Experiment, inside: Bools) -> int:
    """How many connected patches these nodes form, leaving out specks beside the largest."""
    mesh = run.nodes.frames[0].mesh
    cells = mesh.cells[inside[mesh.cells].all(axis=1)]
    pieces = connected_components(mesh_links([Mesh(mesh.geometry, mesh.points, cells)]), False)[1]
    sizes = np.bincount(pieces, inside)
    return int(np.sum(sizes > sizes.max() / 20))


def _both_signs(run: Experiment) -> Finding:
    vector = run.spectrum.vectors[:, 1]
    high, low = (_patches(run, sign * vector > np.abs(vector).max() / 3) for sign in (1, -1))
    return _answer(high and low, high + low > 1), (
        f"Beyond a third of its largest size, it is positive on {counted(high, 'patch(es)')} and "
        f"negative on {low}."
    )


def _several_vortices(run: Experiment) -> Finding:
    count = _patches(run, run.features(r=2, k=2, scan=False).superposition > 1 / 3)
    return _answer(
        count > 1
    ), f"The superposition exceeds a third on {counted(count, 'patch(es)')}."


def _no_gap(run: Experiment) -> Finding:
    factors = np.nan_to_num(gap_factors(run.spectrum))
    factors[:3] = 0  # the first few part whole basins or bays, as the paper's r = 3 does
    widest = int(factors.argmax()) + 1
    return _answer(factors.max() < GAP), (
        f"At the widest later gap, after r = {widest}, the scaled spectrum grows "
        f"{factors.max():.2f}-fold. A clear gap needs {GAP:g}."
    )


def _envelope_drops(run: Experiment) -> Finding:
    drops = run.scan.drops
    largest = ", ".join(map(str, drops[:3])) or "none"
    return _answer(
        drops
    ), f"The envelope has {counted(len(drops), 'drop(s)')}, the largest at r = {largest}."


def _level_runs(run: Experiment) -> Finding:
    scan, scale = run.scan, run.fine_scale
    count = sum(one.last_k - one.k >= 2 and one.r < scan.r_max for one in scan.runs)
    return _answer(count > 1, scale["r"] < scan.r_max), (
        f"Below r_max = {scan.r_max}, {counted(count, 'run(s) spans|span')} three or more values "
        f"of k. We take (k, r) = ({scale['k']}, {scale['r']})."
    )


def _plateau(run: Experiment) -> Finding:
    scan = run.scan
    best = scan.r_min[: max(1, scan.r_max // 2)]
    early = int(np.sum(best < scan.r_max))
    return _answer(early == len(best), early > len(best) / 2), (
        f"Of the first {len(best)} curves, {early} are lowest before r_max = {scan.r_max}."
    )


def _compact(sets: CoherentSets) -> int:
    return sum(one.cheeger_ratio <= _COMPACT for one in sets.sets)


def _mostly_compact(sets: CoherentSets, what: str) -> Finding:
    count, total = _compact(sets), len(sets.sets)
    return _answer(count >= 0.75 * total > 0, count >= total / 3 > 0), (
        f"Of {total} {what}, {count} are compact: their Cheeger ratio is at most {_COMPACT:g}, "
        "where a rigid disc has 3.5."
    )


def _stay_compact(run: Experiment, scale: dict[str, object]) -> Finding:
    return _mostly_compact(run.bright_parts(**scale), "features, each cut at a half")


def _keeps_coarse_sets(run: Experiment) -> Finding:
    coarse, fine = (run.sets("cheeger", **scale) for scale in (run.coarse_scale, run.fine_scale))
    kept = len(set(coarse.labels[fine.labels > 0]) - {0})
    return _answer(kept == len(coarse.sets), len(fine.sets) > len(coarse.sets)), (
        f"Our {len(fine.sets)} sets overlap {kept} of the {len(coarse.sets)} in Figure 15."
    )


def _clusters_fray(run: Experiment) -> Finding:
    scale = run.fine_scale
    clusters, sets = run.clusters(scale["r"], scale["k"] + 1), run.bright_parts(**scale)
    return _answer(
        _compact(clusters) < _compact(sets), 2 * _compact(clusters) < len(clusters.sets)
    ), (
        f"Of {len(clusters.sets)} clusters, {_compact(clusters)} are compact. Of the "
        f"{len(sets.sets)} features of the same vectors, each cut at a half, {_compact(sets)} are."
    )


def _front(run: Experiment) -> Finding:
    vector = run.spectrum.vectors[run.nodes.weights > 0, run.front_number - 1]
    low, high = np.quantile(vector, [0.05, 0.95])
    middle = np.mean(np.abs(vector - (low + high) / 2) < (high - low) / 6)
    return _answer(middle < 0.6 * _COSINE_MIDDLE, middle < 0.8 * _COSINE_MIDDLE), (
        f"{middle:.0%} of the tracers have values in the middle third of its range. With no "
        f"front, {_COSINE_MIDDLE:.0%} would. We have no temperatures to compare it with."
    )


def _round_eddies(run: Experiment) -> Finding:
    shown = most_compact(run.bright_parts(**run.fine_scale))
    ratios = " and ".join(f"{one.cheeger_ratio:.1f}" for one in shown)
    tracers = " and ".join(f"{one.size:,}" for one in shown)
    return _answer(*(one.cheeger_ratio <= _COMPACT for one in shown)), (
        f"Cut at a half, they have Cheeger ratios of {ratios}, and hold {tracers} tracers."
    )


_NO_GAP = "The spectrum has no clear gap beyond its first few values, so it cannot choose r."
_RUNS = "The best r stays level over runs of k, which are the flow's natural scales."
_FRAYS = "k-means must assign all the fluid, so it makes filaments and misses coherent sets."

_POINTS: dict[int, tuple[str, Callable[[Experiment], Finding]]] = {
    1: ("The eigenfunctions mix the four blobs, and each sparse vector holds just one.", _blobs),
    2: (
        "With four clusters, k-means gives each blob about a quarter of the disc, and it needs a "
        "fifth to set the blobs apart.",
        _quarters,
    ),
    3: (
        "The eigenvectors mix the features, and the sparse vectors are six vortices and the two "
        "sides of the jet.",
        _vortices_and_halves,
    ),
    4: ("Weyl's scaling brings out the gaps after r = 2 and 8, ahead of that after 15.", _two_gaps),
    6: (
        "Two sparse vectors give the two sides, and leave the jet between them unassigned, which "
        "k-means cannot.",
        _jet_between,
    ),
    7: (
        "(a) assigns nearly all the fluid, as k-means does, and (b) leaves the jet out.",
        _wider_jet,
    ),
    8: ("One singular vector marks several coherent regions, of both signs.", _both_signs),
    9: ("From only two vectors, SEBA highlights several coherent regions.", _several_vortices),
    10: (_NO_GAP, _no_gap),
    11: (
        "The upper envelope drops at some r, where the features separate better.",
        _envelope_drops,
    ),
    12: (_RUNS, _level_runs),
    13: (
        "At a coarse scale, a few features stand out, and stay compact to the end.",
        lambda run: _stay_compact(run, run.coarse_scale),
    ),
    14: (
        "At a finer scale, many more features stand out, and stay compact too.",
        lambda run: _stay_compact(run, run.fine_scale),
    ),
    15: (
        "The least Cheeger ratio cuts a highly coherent set from each feature of Figure 13.",
        lambda run: _mostly_compact(run.sets("cheeger", **run.coarse_scale), "sets"),
    ),
    16: ("The finer scale keeps the sets of Figure 15, and gains more.", _keeps_coarse_sets),
    17: (_FRAYS, _clusters_fray),
    18: ("One eigenfunction parts the sea at a sharp front, there the Gulf Stream.", _front),
    19: (_NO_GAP, _no_gap),
    20: ("The lower curves level off before r_max, so there are enough vectors.", _plateau),
    21: (_RUNS, _level_runs),
    22: (
        "Many eddies stand out and stay together, beside some partial features at the edge.",
        lambda run: _stay_compact(run, run.fine_scale),
    ),
    23: ("Half-way through, two sparse vectors outline eddies between the tracers.", _round_eddies),
    24: (_FRAYS, _clusters_fray),
}
