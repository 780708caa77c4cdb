"""Figures that set several results side by side."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, hsv_to_rgb
from matplotlib.figure import Figure

from coherent.core.errors import ComputationError
from coherent.features.base import Features
from coherent.geometry.simplices import boundary_points
from coherent.report.basemap import draw_basemap
from coherent.report.colours import INK
from coherent.report.figure_layout import (
    line_for,
    outer_labels,
    panel_figure,
    shared_bar,
    subscript,
)
from coherent.report.maps import LIKELIHOOD, caption, draw_image, draw_values
from coherent.report.raster import raster_of
from coherent.report.run_figures import draw_vectors
from coherent.report.set_maps import plot_sets
from coherent.report.view import View, view_of
from coherent.sets.base import CoherentSet, CoherentSets
from coherent.spectra.base import Spectrum

_TRACERS: dict[str, Any] = {"c": INK, "mec": "white", "ms": 1.8, "mew": 0.25, "rasterized": True}


def two_bases(spectrum: Spectrum, features: Features, title: str, *, side_by_side: bool) -> Figure:
    """The vectors that went into SEBA and those that came out, in two columns or two rows."""
    nodes, r = spectrum.nodes, features.r
    layout = (r, 2) if side_by_side else (2, r)
    aspect = view_of(nodes).aspect
    figure, panels = panel_figure(
        nodes.scene, *layout, aspect=aspect, shared=True, bar=True, title=title
    )
    before, after = panels.T if side_by_side else panels
    draw_vectors(list(before), nodes, spectrum.vectors[:, :r], "v")
    draw_vectors(list(after), nodes, features.vectors, "s")
    shared_bar(panels, "value over the largest")
    outer_labels(panels)
    return figure


def partitions(maps: Mapping[str, CoherentSets], title: str) -> Figure:
    """Several sets of the same nodes at the first time, each under its name."""
    nodes = next(iter(maps.values())).nodes
    aspect = view_of(nodes).aspect
    layout = line_for(len(maps), aspect)
    figure, panels = panel_figure(nodes.scene, *layout, aspect=aspect, shared=True, title=title)
    _draw_partitions(list(panels.flat), maps)
    outer_labels(panels)
    return figure


def vectors_and_partitions(
    features: Features, maps: Mapping[str, CoherentSets], title: str
) -> Figure:
    """The sparse vectors in the upper row, and as many partitions below."""
    nodes = features.nodes
    aspect = view_of(nodes).aspect
    figure, panels = panel_figure(
        nodes.scene, 2, len(maps), aspect=aspect, shared=True, bar=True, title=title
    )
    draw_vectors(list(panels[0]), nodes, features.vectors, "s")
    _draw_partitions(list(panels[1]), maps)
    shared_bar(panels, "sparse vector")
    outer_labels(panels)
    return figure


def chart(plot: Callable[[Features, Axes], Axes], features: Features, title: str) -> Figure:
    figure, panels = panel_figure(features.nodes.scene, aspect=0.55, bar=True, title=title)
    plot(features, panels[0, 0])
    return figure


def clusters(sets: CoherentSets, title: str) -> Figure:
    """A partition at both times, with its largest cluster pale."""
    nodes, scale = sets.nodes, cluster_scale(sets)
    view, title = view_of(nodes), f"{title}. The largest is pale grey"
    layout = line_for(2, view.aspect)
    figure, panels = panel_figure(
        nodes.scene, *layout, aspect=view.aspect, shared=True, title=title
    )
    final = sets.labels if sets.final_labels is None else sets.final_labels
    for ax, index, labels in zip(panels.flat, (0, -1), (sets.labels, final), strict=True):
        frame = nodes.frames[index]
        pixels = raster_of(frame, nodes, view).labels(labels)
        draw_image(ax, np.where(pixels > 0, pixels, np.nan), view.extent, scale)
        draw_basemap(ax, nodes.scene, view)
        ax.set_title(caption(nodes, frame.time, view))
    outer_labels(panels)
    return figure


def cluster_scale(sets: CoherentSets) -> dict[str, Any]:
    """A colour for each id. The usual ones repeat, which would join neighbouring clusters."""
    count = len(sets.sets)
    rank = np.argsort(np.argsort([-one.size for one in sets.sets]))
    # Steps of the golden ratio keep the hues of the large clusters far apart.
    hues = (0.618034 * rank + 0.95) % 1
    colours = hsv_to_rgb(np.c_[hues, 0.5 + 0.4 * (rank % 2), 0.95 - 0.2 * (rank % 3)])
    colours[rank == 0] = 0.9
    return {"cmap": ListedColormap(colours), "vmin": 0.5, "vmax": count + 0.5}


def most_compact(sets: CoherentSets) -> list[CoherentSet]:
    """The two sets of least Cheeger ratio, among the larger half of those clear of the edge."""
    if not sets.sets:
        raise ComputationError("No feature gives a set to zoom in on. Use more tracers.")
    on_edge = set(sets.labels[boundary_points(sets.nodes.frames[0].mesh)])
    inner = [one for one in sets.sets if one.id not in on_edge] or list(sets.sets)
    typical = np.median([one.size for one in inner])
    resolved = sorted((s for s in inner if s.size >= typical), key=lambda s: s.cheeger_ratio)
    return resolved[:1] + [one for one in resolved if one.feature != resolved[0].feature][:1]


def close_ups(features: Features, sets: CoherentSets, title: str) -> Figure:
    """The vectors of the `most_compact` sets at the middle time, with a dot for each tracer."""
    chosen, nodes, middle = most_compact(sets), features.nodes, len(sets.times) // 2
    frame, geometry = nodes.frames[middle], nodes.scene.geometry
    figure, panels = panel_figure(nodes.scene, 1, len(chosen), aspect=1.0, bar=True, title=title)
    for ax, one in zip(panels.flat, chosen, strict=True):
        centre = one.centroids[middle]
        reach = 2 * one.radius / geometry.scale(centre)
        view = View(geometry, tuple(zip(centre - reach, centre + reach, strict=True)))
        ax.plot(*view.place(frame.mesh.points).T, "o", **_TRACERS)
        draw_values(ax, nodes, frame, view, features.vectors[:, one.feature], LIKELIHOOD)
        ax.locator_params(nbins=4)
        ax.set_title(f"{subscript('s', one.feature + 1)}, {caption(nodes, frame.time, view)}")
    shared_bar(panels, "sparse vector")
    return figure


def _draw_partitions(axes: list[Axes], maps: Mapping[str, CoherentSets]) -> None:
    for ax, (name, sets) in zip(axes, maps.items(), strict=True):
        plot_sets(sets, ax, legend=False).set_title(name)
