"""Whole figures, each of several maps or charts."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from coherent.core.arrays import Floats
from coherent.core.wording import counted
from coherent.discretisation.nodes import Nodes
from coherent.features.base import Features
from coherent.readers.metadata.times import format_span
from coherent.report import charts
from coherent.report.colours import BLUE, by_rotation
from coherent.report.eddy_shapes import are_eddies
from coherent.report.figure_layout import (
    Panels,
    grid_for,
    line_for,
    outer_labels,
    panel_figure,
    shared_bar,
    subscript,
)
from coherent.report.maps import (
    SIGNED,
    caption,
    draw_by_node,
    draw_values,
    plot_trajectories,
    scale_for,
    tracer_view,
)
from coherent.report.raster import PIXELS
from coherent.report.set_maps import KEY_STYLE, plot_sets, view_of_sets
from coherent.report.view import TimeChoice, View, has_map, view_of
from coherent.results.result import Backdrop
from coherent.sets.base import CoherentSets
from coherent.spectra.base import Spectrum
from coherent.trajectories.base import Trajectories


def spectrum_figure(spectrum: Spectrum, title: str = "") -> Figure:
    figure, panels = panel_figure(spectrum.nodes.scene, 1, 2, aspect=0.8, title=title)
    for ax, scaled in zip(panels.flat, (False, True), strict=True):
        charts.plot_spectrum(spectrum, ax, scaled=scaled)
        ax.set_title("Scaled by Weyl's law" if scaled else "Spectrum", loc="right")
    return figure


def heuristics_figure(features: Features) -> Figure:
    figure, panels = panel_figure(features.nodes.scene, 2, 1, aspect=0.45, bar=True)
    charts.plot_scan(features, panels[0, 0])
    charts.plot_scales(features, panels[1, 0])
    return figure


def vectors_figure(nodes: Nodes, vectors: Floats, symbol: str, title: str) -> Figure:
    """A panel for each column, scaled to a largest size of 1."""
    count, mapped = vectors.shape[1], has_map(nodes)
    aspect = view_of(nodes).narrowed().aspect if mapped else 0.4
    layout = grid_for(count, aspect)
    if mapped and (where := caption(nodes, nodes.frames[0].time, view_of(nodes).narrowed())):
        title += f", {where}"
    figure, panels = panel_figure(
        nodes.scene, *layout, aspect=aspect, shared=True, bar=True, title=title
    )
    draw_vectors(list(panels.flat)[:count], nodes, vectors, symbol)
    if mapped:
        shared_bar(panels, "value over the largest")
    outer_labels(panels)
    return figure


def draw_vectors(
    axes: Sequence[Any], nodes: Nodes, vectors: Floats, symbol: str, scale: dict[str, Any] = SIGNED
) -> None:
    """Draw a column on each Axes, scaled to a largest size of 1."""
    view = view_of(nodes).narrowed() if has_map(nodes) else None
    for number, (ax, vector) in enumerate(zip(axes, vectors.T, strict=True), start=1):
        values = vector / (np.abs(vector).max() or 1.0)
        if view:
            pixels = PIXELS if len(axes) <= 2 else PIXELS // 4
            draw_values(ax, nodes, nodes.frames[0], view, values, scale, pixels)
        else:
            draw_by_node(ax, nodes, values, BLUE)
            ax.set_ylim(-1.1, 1.1)
        ax.set_title(subscript(symbol, number))


def evolution_figure(
    nodes: Nodes, vector: Floats, label: str, title: str = "", final: Floats | None = None
) -> Figure:
    """A vector at the first time, and its image or the ``final`` values at the last."""
    if not has_map(nodes):
        figure, panels = panel_figure(nodes.scene, aspect=0.4, title=title)
        draw_by_node(panels[0, 0], nodes, vector, BLUE)
        panels[0, 0].set_ylabel(label)
        return figure
    figure, panels, scenes = _both_times(nodes, title, bar=True)
    scale = scale_for(vector if final is None else np.concatenate([vector, final]))
    for ax, (time, view) in zip(panels.flat, scenes, strict=True):
        frame = nodes.frames[0 if time == "first" else -1]
        values = frame.values(vector) if final is None or time == "first" else final
        draw_values(ax, nodes, frame, view, values, scale)
        ax.set_title(caption(nodes, frame.time, view))
    shared_bar(panels, label)
    if len(scenes) <= 2:
        outer_labels(panels)
    return figure


def sets_figure(sets: CoherentSets, title: str = "", backdrops: Sequence[Backdrop] = ()) -> Figure:
    """The sets at the first and the last time; in 3-D, three slices at each."""
    if not has_map(sets.nodes):
        figure, panels = panel_figure(sets.nodes.scene, aspect=0.5, title=title)
        plot_sets(sets, panels[0, 0])
        return figure
    figure, panels, scenes = _both_times(
        sets.nodes, title, bool(backdrops), has_key(sets), view_of_sets(sets)
    )
    for ax, (time, view) in zip(panels.flat, scenes, strict=True):
        cut = {n: a for n, (a, b) in zip(view.geometry.axes, view.bounds, strict=True) if a == b}
        plot_sets(sets, ax, time=time, window=cut, backdrop=backdrops)
    one_key(list(panels.flat))
    if backdrops:
        one_bar(panels)
    if len(scenes) <= 2:
        outer_labels(panels)
    return figure


def sets_title(sets: CoherentSets) -> str:
    """What the map shows, in words that need no knowledge of the method."""
    shown, clock = [one for one in sets.sets if not one.background], sets.nodes.scene.clock
    senses = {one.check.rotation if one.check else "unknown" for one in shown}
    eddies = bool(shown) and senses <= {"cyclone", "anticyclone"}
    title = counted(len(shown), "eddy|eddies" if eddies else "coherent set(s)")
    if clock.calendar and len(sets.times) > 1:
        span = format_span(float(np.ptp(sets.times)), clock)
        title += (
            f", followed for {span}" if sets.label_slices is None else f" in the course of {span}"
        )
    if sets.unverified and not are_eddies(sets):  # the key counts those of eddies
        title += f"; {sets.unverified} unverified"
    return title


def has_key(sets: CoherentSets) -> bool:
    """Whether a map of these sets may need room for a key."""
    return by_rotation(sets) or are_eddies(sets) or sets.nodes.scene.coverage is not None


def one_key(axes: Sequence[Any]) -> None:
    """Replace the key of each map by one for all, above the first one's title."""
    entries: dict[str, Any] = {}
    for ax in axes:
        if legend := ax.get_legend():
            names = (text.get_text() for text in legend.get_texts())
            entries |= dict(zip(names, legend.legend_handles, strict=True))
            legend.remove()
            ax.set_title(ax.get_title("left"), parse_math=False)
    if entries:
        figure = axes[0].figure
        width, height = figure.get_size_inches()
        place = (0.1 / width, axes[0].get_position().y1 + 0.33 / height)
        for rows in (1, 2, 3):
            style = KEY_STYLE | {"ncols": -(-len(entries) // rows), "borderaxespad": 0}
            key = figure.legend(
                entries.values(), entries, loc="center left", bbox_to_anchor=place, **style
            )
            if rows == 3 or key.get_window_extent().x1 < figure.bbox.x1:
                break
            key.remove()


def trajectories_figure(trajectories: Trajectories) -> Figure:
    aspect = tracer_view(trajectories).narrowed().aspect
    title = "Tracers, coloured by where they begin"
    if lost := np.count_nonzero(trajectories.status):
        title += f"; in red the {lost:,} that beach or leave the data"
    layout = line_for(2, aspect)
    figure, panels = panel_figure(
        trajectories.scene, *layout, aspect=aspect, shared=True, title=title
    )
    plot_trajectories(trajectories, panels.flat[0], time="first")
    plot_trajectories(trajectories, panels.flat[1], time="last")
    outer_labels(panels)
    return figure


def _both_times(
    nodes: Nodes, title: str, bar: bool, key: bool = False, whole: View | None = None
) -> tuple[Figure, Panels, list[tuple[TimeChoice, View]]]:
    whole = whole or view_of(nodes)
    times: list[TimeChoice] = ["first", "last"] if len(nodes.frames) > 1 else ["first"]
    views = [whole.narrowed()]
    layout = line_for(len(times), views[0].aspect)
    if whole.geometry.dim == 3:
        middles = zip(whole.geometry.axes, np.mean(whole.bounds, axis=1), strict=True)
        views, layout = [whole.narrowed({name: x}) for name, x in middles], (len(times), 3)
    aspect, shared = max(view.aspect for view in views), len(views) == 1
    figure, panels = panel_figure(
        nodes.scene, *layout, aspect=aspect, shared=shared, bar=bar, key=key, title=title
    )
    return figure, panels, [(time, view) for time in times for view in views]


def one_bar(panels: Panels) -> None:
    """Replace each backdrop's colour bar by one for all."""
    first = panels[0, 0]
    label, limits = first.child_axes[0].get_ylabel(), first.images[0].get_clim()
    for ax in panels.flat:
        for bar in list(ax.child_axes):
            bar.remove()
        for image in ax.images:
            image.set_clim(limits)
    shared_bar(panels, label)
