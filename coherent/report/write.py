"""Everything that a run draws."""

from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from coherent.core.wording import counted
from coherent.features.base import Features
from coherent.report import charts, run_figures
from coherent.report.animation import write_animation, write_gif
from coherent.report.atlas.figures import tiled_figures, tiled_map
from coherent.report.atlas.from_tiles import tiled_atlas
from coherent.report.figure_layout import journal_style, panel_figure, save
from coherent.report.lives import dated_figures
from coherent.report.mosaic import mosaic_figure
from coherent.report.view import has_map
from coherent.results.result import StoredRun
from coherent.results.vtk import write_vtk
from coherent.sets.base import CoherentSets
from coherent.spectra.base import Spectrum

#: Beyond this many, panels get too small to read.
_MOST_PANELS = 12


def write_stage_figures(result: StoredRun, format: str) -> list[Path]:
    """Draw the stages before the sets. This needs nothing of the run's folder but its name."""
    with journal_style():
        return _save_all(_of_stages(result), result, format)


def write_set_pictures(
    result: StoredRun, *, figures: bool, format: str, animation: bool, vtk: bool
) -> None:
    """Write all the other pictures into the run's folder."""
    atlas = tiled_atlas(result) if result.tiled and result.sets else None
    gif = result.folder / "figures" / "animation.gif"
    with journal_style():
        if figures:
            _save_all(tiled_figures(atlas) if atlas else _of_sets(result), result, format)
        if animation and result.sets and atlas:
            write_gif(partial(tiled_map, atlas), result.sets.times, gif)
        elif animation and result.sets:
            write_animation(result.sets, gif)
    if vtk:
        write_vtk(result, result.folder / "vtk")


def _save_all(named: Iterable[tuple[str, Figure]], result: StoredRun, format: str) -> list[Path]:
    paths = []
    for name, figure in named:
        paths.append(result.folder / "figures" / f"{name}.{format}")
        save(figure, paths[-1])
    return paths


def _of_stages(result: StoredRun) -> Iterator[tuple[str, Figure]]:
    if result.spectrum and result.spectrum.slices:
        return
    if result.spectrum:
        yield from _of_spectrum(result.spectrum, result.features)
    elif result.nodes and not result.features and has_map(result.nodes):
        weights = result.nodes.weights / result.nodes.weights.max()
        title = "The nodes, on their meshes"
        yield "nodes", run_figures.evolution_figure(result.nodes, weights, "relative weight", title)
    elif result.trajectories and result.trajectories.scene.geometry.dim > 1:
        yield "trajectories", run_figures.trajectories_figure(result.trajectories)
    if result.features:
        yield from _of_features(result.features)


def _of_sets(result: StoredRun) -> Iterator[tuple[str, Figure]]:
    if result.spectrum and result.spectrum.slices:
        yield from dated_figures(result)
    elif result.sets:
        title = run_figures.sets_title(result.sets)
        yield "sets", run_figures.sets_figure(result.sets, title, result.backdrops)
        yield from _of_curves(result.sets)


def _of_spectrum(spectrum: Spectrum, features: Features | None) -> Iterator[tuple[str, Figure]]:
    if np.isfinite(spectrum.values).any():
        yield "spectrum", run_figures.spectrum_figure(spectrum)
    vectors = spectrum.vectors[:, : min(_MOST_PANELS, max(4, features.r) if features else 8)]
    kind = "eigenvectors" if spectrum.final_vectors is None else "left singular vectors"
    title = f"The leading {kind if np.isfinite(spectrum.values).any() else 'vectors'}"
    yield "eigenvectors", run_figures.vectors_figure(spectrum.nodes, vectors, "v", title)


def _of_features(features: Features) -> Iterator[tuple[str, Figure]]:
    nodes, count = features.nodes, features.vectors.shape[1]
    if count > _MOST_PANELS and has_map(nodes) and nodes.frames[0].mesh.geometry.dim == 2:
        yield "sparse-vectors", mosaic_figure(features)
    else:
        vectors = features.vectors[:, :_MOST_PANELS]
        title = f"Sparse vectors 1 to {vectors.shape[1]} of {count}"
        yield "sparse-vectors", run_figures.vectors_figure(nodes, vectors, "s", title)
    title = f"Superposition of {counted(features.k, 'reliable feature(s)')} (r = {features.r})"
    yield (
        "superposition",
        run_figures.evolution_figure(nodes, features.superposition, "value", title),
    )
    figure, axes = panel_figure(nodes.scene, aspect=0.4)
    charts.plot_minima(features, axes[0, 0])
    yield "minima", figure
    if features.scan:
        yield "heuristics", run_figures.heuristics_figure(features)


def _of_curves(sets: CoherentSets) -> Iterator[tuple[str, Figure]]:
    if any(one.curve is not None for one in sets.sets):
        figure, axes = panel_figure(sets.nodes.scene, aspect=0.55)
        charts.plot_cheeger(sets, axes[0, 0])
        yield "cheeger", figure
