"""Figures of sets that are born and die, and of the vectors in time that they come from."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from coherent.core.arrays import Floats
from coherent.core.wording import counted
from coherent.discretisation.nodes import Nodes
from coherent.features.base import Features
from coherent.geometry.scene import Scene
from coherent.report.basemap import time_label, with_unit
from coherent.report.colours import FAINT, INK, set_colours
from coherent.report.figure_layout import (
    axes_for,
    grid_for,
    outer_labels,
    panel_figure,
    shared_bar,
    subscript,
)
from coherent.report.maps import LIKELIHOOD, SIGNED, draw_values
from coherent.report.raster import PIXELS
from coherent.report.run_figures import has_key, one_bar, one_key, sets_title, spectrum_figure
from coherent.report.set_maps import plot_sets, view_of_sets
from coherent.report.view import frame_at, view_of
from coherent.results.result import StoredRun
from coherent.sets.base import CoherentSets
from coherent.spectra.base import Slices

#: The most vectors, and the most times, in one figure.
_VECTORS, _TIMES = 12, 9


def plot_timeline(sets: CoherentSets, ax: Axes | None = None) -> Axes:
    """Draw each set as a bar from its birth to its death.

    Parameters
    ----------
    sets
        Such as ``result.sets``. An arrowhead marks a set that is alive at an end of the window.
    ax
        Where to draw. By default, a new figure.

    Returns
    -------
    Axes
        With time across, and a row for each set.
    """
    scene, ids = sets.nodes.scene, np.array([one.id for one in sets.sets])
    ax = axes_for(ax, scene, 0.45)
    births, deaths = np.reshape([(one.birth, one.death) for one in sets.sets], (-1, 2)).T
    ax.barh(ids, deaths - births, 0.7, births, color=set_colours(sets) or None)
    for ends, end, mark in ((births, sets.times.min(), "<"), (deaths, sets.times.max(), ">")):
        ax.plot(ends[ends == end], ids[ends == end], mark, c=INK, ms=3.5, mew=0)
    ax.set(ylim=(max(len(ids), 1) + 0.7, 0.3), ylabel="set")
    ax.yaxis.set_major_locator(MaxNLocator(20, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    _time_axis(ax, scene, sets.times)
    return ax


def dated_figures(result: StoredRun) -> Iterator[tuple[str, Figure]]:
    """The figures of a run with an inflated operator, by name."""
    assert result.spectrum is not None
    assert result.spectrum.slices is not None
    nodes, modes = result.spectrum.nodes, result.spectrum.slices
    assert nodes.trajectories is not None
    times = nodes.trajectories.times
    yield "spectrum", spectrum_figure(result.spectrum)
    leading = range(min(_VECTORS, modes.values.shape[2]))
    yield "eigenvectors", _at_their_peaks(nodes, times, modes, leading, "v", "The leading modes")
    if not (result.features and (features := result.features.slices)):
        return
    used = [one.feature for one in result.sets.sets] if result.sets else []
    columns = list(dict.fromkeys(used or range(result.features.k)))[:_VECTORS]
    title = "Sparse vectors of the sets" if used else "Sparse vectors"
    yield "sparse-vectors", _at_their_peaks(nodes, times, features, columns, "s", title)
    shown = _telling_times(times, result.sets)
    yield "superposition", _superposition_figure(result.features, times, shown)
    if result.sets:
        yield "sets", _sets_figure(result, shown)
        yield "timeline", _timeline_figure(result.sets, features)


def _panels(
    nodes: Nodes, count: int, title: str, bar: bool, sets: CoherentSets | None = None
) -> tuple[Figure, Any, list[Axes]]:
    aspect = (view_of_sets(sets) if sets else view_of(nodes)).narrowed().aspect
    key = sets is not None and has_key(sets)
    figure, panels = panel_figure(
        nodes.scene,
        *grid_for(count, aspect),
        aspect=aspect,
        shared=True,
        bar=bar,
        key=key,
        title=title,
    )
    return figure, panels, list(panels.flat)[:count]


def _draw(ax: Axes, nodes: Nodes, slices: Slices, time: float, values: Floats, scale: Any) -> None:
    frame = frame_at(nodes, time) if slices.material else nodes.frames[0]
    draw_values(ax, nodes, frame, view_of(nodes).narrowed(), values, scale, PIXELS // 4)


def _at_their_peaks(
    nodes: Nodes, times: Floats, slices: Slices, columns: Sequence[int], symbol: str, title: str
) -> Figure:
    figure, panels, axes = _panels(nodes, len(columns), f"{title}, each at its strongest", True)
    peaks = slices.strongest_times()
    for ax, column in zip(axes, columns, strict=True):
        time, values = float(times[peaks[column]]), slices.values[peaks[column], :, column]
        _draw(ax, nodes, slices, time, values / (np.abs(values).max() or 1.0), SIGNED)
        ax.set_title(f"{subscript(symbol, column + 1)}, {time_label(nodes.scene, time)}", size=7)
    shared_bar(panels, "value over the largest")
    outer_labels(panels)
    return figure


def _telling_times(times: Floats, sets: CoherentSets | None) -> list[int]:
    """Even steps through the window, of which some are moved to show a set that they miss."""
    shown = np.linspace(0, len(times) - 1, min(len(times), _TIMES)).round().astype(int)
    for one in sets.sets if sets else ():
        alive = np.flatnonzero((one.birth <= times) & (times <= one.death))
        if not np.isin(shown, alive).any():
            middle = alive[len(alive) // 2]
            shown[1 + np.abs(shown[1:-1] - middle).argmin()] = middle
    return sorted(set(shown.tolist()))


def _superposition_figure(features: Features, times: Floats, shown: list[int]) -> Figure:
    nodes, slices = features.nodes, features.slices
    assert slices is not None
    title = f"Superposition of {counted(features.k, 'feature(s)')} (r = {features.r})"
    figure, panels, axes = _panels(nodes, len(shown), title, True)
    for ax, index in zip(axes, shown, strict=True):
        _draw(ax, nodes, slices, float(times[index]), features.superposition_at(index), LIKELIHOOD)
        ax.set_title(time_label(nodes.scene, times[index]), parse_math=False)
    shared_bar(panels, "value")
    outer_labels(panels)
    return figure


def _sets_figure(result: StoredRun, shown: list[int]) -> Figure:
    assert result.sets is not None
    sets = result.sets
    fields = result.backdrops if len(result.backdrops) == len(sets.times) else ()
    figure, panels, axes = _panels(sets.nodes, len(shown), sets_title(sets), bool(fields), sets)
    for ax, index in zip(axes, shown, strict=True):
        plot_sets(sets, ax, time=float(sets.times[index]), backdrop=fields)
    one_key(axes)
    if fields:
        one_bar(panels)
    outer_labels(panels)
    return figure


def _timeline_figure(sets: CoherentSets, features: Slices) -> Figure:
    title = "The life of each set, and the peak of its feature"
    figure, panels = panel_figure(sets.nodes.scene, 2, 1, aspect=0.4, shared=True, title=title)
    plot_timeline(sets, panels[0, 0])
    ax, heights = panels[1, 0], features.values.max(axis=1)
    for one, colour in zip(sets.sets, set_colours(sets), strict=True):
        alive = (one.birth <= sets.times) & (sets.times <= one.death)
        ax.plot(sets.times, heights[:, one.feature], c=FAINT, lw=0.4, zorder=1)
        ax.plot(sets.times[alive], heights[alive, one.feature], c=colour, lw=1.0)
    ax.axhline(0.5, c=FAINT, lw=0.5, ls=":")
    ax.set(ylim=(0, 1.05), ylabel="peak of the feature")
    _time_axis(ax, sets.nodes.scene, sets.times)
    outer_labels(panels)
    return figure


def _time_axis(ax: Axes, scene: Scene, times: Floats) -> None:
    margin, clock = 0.015 * np.ptp(times), scene.clock
    ax.set_xlim(times.min() - margin, times.max() + margin)
    ax.grid(axis="x", lw=0.3, c="#dddddd")
    ax.set_axisbelow(True)
    if clock.calendar:
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        ax.xaxis.set_major_formatter(FuncFormatter(lambda time, _: clock.format(time)))
    else:
        ax.set_xlabel(with_unit("time", clock.unit), parse_math=False)
