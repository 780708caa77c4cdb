"""What each of the paper's figures shows. The titles are ours."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from matplotlib.figure import Figure

from coherent.features.base import Features
from coherent.report import charts, run_figures
from coherent.report.paper import comparisons, tracer_maps
from coherent.studies.paper.experiments import Experiment

Drawing: TypeAlias = Callable[[Experiment], Figure]

_SUBJECTS = {
    "bickley": "Bickley jet",
    "mediterranean-paper": "Mediterranean",
    "north-atlantic": "North Atlantic",
}


def _disc_vectors(disc: Experiment) -> Figure:
    title = "Laplace-Beltrami eigenfunctions of a disc with four blobs, and their sparse basis"
    return comparisons.two_bases(disc.spectrum, disc.features(r=4), title, side_by_side=False)


def _disc_clusters(disc: Experiment) -> Figure:
    maps = {f"{count} clusters": disc.clusters(4, count) for count in (4, 5)}
    return comparisons.partitions(maps, "k-means on the disc's second to fourth eigenfunctions")


def _jet_vectors(jet: Experiment) -> Figure:
    title = "Bickley jet: the dynamic Laplacian's eigenvectors, and their sparse basis"
    return comparisons.two_bases(jet.spectrum, jet.features(r=8), title, side_by_side=True)


def _jet_halves(jet: Experiment) -> Figure:
    maps = {
        "Thresholded: sub-partition of unity": jet.sets("partition_of_unity", r=2),
        "k-means, 2 clusters": jet.clusters(2, 2),
    }
    return comparisons.vectors_and_partitions(jet.features(r=2), maps, "Bickley jet with r = k = 2")


def _jet_partitions(jet: Experiment) -> Figure:
    maps = {
        "(a) Sub-partition of unity": jet.sets("partition_of_unity", r=8),
        "(b) Disjoint supports": jet.sets("disjoint", r=8),
        "(c) k-means, 8 clusters": jet.clusters(8, 8),
    }
    return comparisons.partitions(maps, "Bickley jet with r = 8")


def _spectrum(run: Experiment) -> Figure:
    title = f"{_subject(run)}: the spectrum and its largest drops"
    return run_figures.spectrum_figure(run.spectrum, title)


def _singular_vectors(run: Experiment) -> Figure:
    spectrum = run.spectrum
    assert spectrum.final_vectors is not None
    title = "Turbulence: the second left singular vector, and the second right one"
    left, right = spectrum.vectors[:, 1], spectrum.final_vectors[:, 1]
    return run_figures.evolution_figure(run.nodes, left, "value", title, right)


def _front(run: Experiment) -> Figure:
    which = "third eigenfunction"
    if run.front_number == 2:
        which = "second eigenfunction (the paper shows its third, as a gulf takes up its second)"
    vector = run.spectrum.vectors[:, run.front_number - 1]
    title = f"{_subject(run)}: the {which}, and its image"
    return tracer_maps.values_figure(run.nodes, vector / np.abs(vector).max(), "value", title)


def _scan(run: Experiment) -> Figure:
    title = f"{_subject(run)}: the sums of the sparse vectors' minima, stacked"
    return comparisons.chart(charts.plot_scan, _scanned(run), title)


def _lower_scan(run: Experiment) -> Figure:
    """As in the paper, the curves of the larger k are left out, since they would hide the rest."""
    features, scan = _scanned(run), run.scan
    most = min(scan.r_max, max(features.k, scan.r_max // 2))
    title = f"{_subject(run)}: the sums of the sparse vectors' minima, stacked, for k up to {most}"
    return comparisons.chart(partial(charts.draw_scan, curves=most), features, title)


def _scales(run: Experiment) -> Figure:
    title = f"{_subject(run)}: the best r for each number of features; tags are (k, r)"
    return comparisons.chart(charts.plot_scales, _scanned(run), title)


def _scanned(run: Experiment) -> Features:
    return replace(run.features(**run.fine_scale), scan=run.scan)


def _superposition(run: Experiment, **scale: Any) -> Figure:
    features = run.features(**scale)
    title = f"{_subject(run)}: the superposition and its image, {_scale(features)}"
    draw = tracer_maps.values_figure if _on_tracers(run) else run_figures.evolution_figure
    return draw(run.nodes, features.superposition, "superposition", title)


def _cheeger_sets(run: Experiment, **scale: Any) -> Figure:
    which = _scale(run.features(**scale))
    title = f"Turbulence: Cheeger thresholds, {which}. Set 1 is the most reliable"
    return run_figures.sets_figure(run.sets("cheeger", **scale), title)


def _clusters(run: Experiment) -> Figure:
    r, count = run.fine_scale["r"], run.fine_scale["k"] + 1
    title = f"{_subject(run)}: k-means with k + 1 = {count} clusters, r = {r}"
    draw = tracer_maps.labels_figure if _on_tracers(run) else comparisons.clusters
    return draw(run.clusters(r, count), title)


def _close_ups(run: Experiment) -> Figure:
    features = run.features(**run.fine_scale)
    title = f"{_subject(run)}: two sparse vectors and their tracers, {_scale(features)}"
    return comparisons.close_ups(features, run.bright_parts(**run.fine_scale), title)


def _on_tracers(run: Experiment) -> bool:
    return run.preset in ("mediterranean-paper", "north-atlantic") and (
        run.nodes.frames[-1].carry is None
    )


def _subject(run: Experiment) -> str:
    return _SUBJECTS.get(run.preset, "Turbulence")


def _scale(features: Features) -> str:
    return f"(k, r) = ({features.k}, {features.r})"


#: By number: the experiment and the drawing. Figure 5 is synthetic, and needs no experiment.
FIGURES: dict[int, tuple[str, Drawing]] = {
    1: ("disc", _disc_vectors),
    2: ("disc", _disc_clusters),
    3: ("bickley", _jet_vectors),
    4: ("bickley", _spectrum),
    6: ("bickley", _jet_halves),
    7: ("bickley", _jet_partitions),
    8: ("early", _singular_vectors),
    9: ("early", lambda run: _superposition(run, r=2, k=2, scan=False)),
    10: ("turbulence", _spectrum),
    11: ("turbulence", _scan),
    12: ("turbulence", _scales),
    13: ("turbulence", lambda run: _superposition(run, **run.coarse_scale)),
    14: ("turbulence", lambda run: _superposition(run, **run.fine_scale)),
    15: ("turbulence", lambda run: _cheeger_sets(run, **run.coarse_scale)),
    16: ("turbulence", lambda run: _cheeger_sets(run, **run.fine_scale)),
    17: ("turbulence", _clusters),
    18: ("front", _front),
    19: ("ocean", _spectrum),
    20: ("ocean", _lower_scan),
    21: ("ocean", _scales),
    22: ("ocean", lambda run: _superposition(run, **run.fine_scale)),
    23: ("ocean", _close_ups),
    24: ("ocean", _clusters),
}
