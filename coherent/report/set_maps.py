"""Maps of coherent sets."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import to_rgba, to_rgba_array

from coherent.core.errors import InputError
from coherent.curves.outlines import circles, length
from coherent.report.backdrop_maps import backdrop_at, draw_backdrop
from coherent.report.basemap import LAND_LAYER, draw_basemap, map_axes, outline_path
from coherent.report.colours import FAINT, INK, by_rotation, set_colours
from coherent.report.eddy_shapes import are_eddies, draw_eddies, eddy_key, grade_of
from coherent.report.figure_layout import axes_for
from coherent.report.maps import caption, draw_by_node, draw_image
from coherent.report.projections import coordinates
from coherent.report.raster import PIXELS
from coherent.report.set_numbers import draw_numbers, label_image
from coherent.report.set_tracers import labels_at, tracer_image
from coherent.report.view import TimeChoice, View, Window, has_map, time_index, view_of
from coherent.results.result import Backdrop
from coherent.sets.base import CoherentSet, CoherentSets

#: Where there are nodes, but no set.
_UNASSIGNED = "#f1f4f7"

KEY_STYLE: dict[str, Any] = {
    "fontsize": "small",
    "frameon": False,
    "handlelength": 1.0,
    "handletextpad": 0.4,
    "columnspacing": 1.0,
    "labelspacing": 0.2,
    "borderpad": 0,
}
_ABOVE: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0.4}

#: An outline has filaments if it is this many times as long as the circle of its area.
_FILAMENTED = 3.0


def plot_sets(
    sets: CoherentSets,
    ax: Axes | None = None,
    *,
    time: TimeChoice = "first",
    window: Window | None = None,
    backdrop: Backdrop | Sequence[Backdrop] | None = None,
    numbers: bool = True,
    legend: bool = True,
) -> Axes:
    """Map the sets. Without a geometry, show which nodes each one has.

    On the sphere, cyclones are blue and anticyclones red. Strong eddies are solid, weak ones pale,
    and unverified ones dashed. Once an eddy has shed filaments, its body is drawn in that way, and
    the rest of its water is faint. Where a carried outline is not known, tracers stand for it.

    Parameters
    ----------
    sets
        Such as ``result.sets``.
    ax
        Where to draw. It may have a Cartopy projection. By default, a new figure.
    time
        ``first``, ``last`` or one of ``sets.times``, which may be given as a date.
    window
        The range of some axes, as in ``{"lon": (20, 30)}``; in 3-D also a cut: ``{"x": 1.5}``.
    backdrop
        ``result.backdrops``, such as the sea level, or the one of them that is at this time.
    numbers
        Whether to write each set's id on it, where there is room.
    legend
        Whether to put a key above the map.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    if not isinstance(sets, CoherentSets):
        raise InputError(f"sets is a {type(sets).__name__}. Give a run's sets: result.sets.")
    nodes = sets.nodes
    if not has_map(nodes) and len(nodes.weights):
        return _plot_members(sets, axes_for(ax, nodes.scene, 0.5))
    index = time_index(sets.times, time, nodes.scene.clock)
    field = backdrop_at(backdrop, float(sets.times[index]), nodes.scene.clock)
    view = (view_of_sets(sets) if has_map(nodes) else _view_of_outlines(sets, field)).narrowed(
        window
    )
    ax = map_axes(ax, nodes.scene, view, window)
    if field is not None:
        draw_backdrop(ax, field, view)
    shed, dark = False, frozenset[int]()
    if not _are_smooth(sets, index):
        _draw_labels(ax, sets, index, view, 0.45 if field else 1.0)
    elif are_eddies(sets):
        hollow = field is not None and field.name == "vorticity"
        if field is None:
            ax.set_facecolor(_UNASSIGNED)
        shed = draw_eddies(ax, sets, index, view, hollow)
        if by_rotation(sets) and not hollow:
            dark = frozenset(one.id for one in sets.sets if grade_of(one) in ("strong", "verified"))
    else:
        _draw_outlines(ax, sets, index, view, field)
    ground = draw_basemap(ax, nodes.scene, view, keyed=False)
    if numbers:
        draw_numbers(ax, sets, index, view, dark)
    ax.set_title(caption(nodes, sets.times[index], view), parse_math=False)
    if legend and (key := eddy_key(sets, shed) + ground):
        _draw_key(ax, key)
    return ax


def _draw_key(ax: Axes, key: list[Artist]) -> None:
    """Put it above the map, in as few rows as fit, and the title above that."""
    ax.apply_aspect()
    points = 72 / ax.figure.dpi
    for rows in range(1, len(key) + 1):
        legend = ax.legend(handles=key, ncols=-(-len(key) // rows), **KEY_STYLE, **_ABOVE)
        box = legend.get_window_extent()
        if box.width <= ax.bbox.width:
            break
    ax.set_title(ax.get_title(_title_side()), y=1.0, pad=box.height * points + 7, parse_math=False)


def _title_side() -> Any:
    return rcParams["axes.titlelocation"]


def view_of_sets(sets: CoherentSets) -> View:
    """That of the nodes. For eddies it is where they were sought, and where they went."""
    if not are_eddies(sets) or sets.nodes.boxes:
        return view_of(sets.nodes)
    first = sets.nodes.frames[0].mesh
    rims = [circles(one.centroids, 1.5 * one.radius, 4, first.geometry) for one in sets.sets]
    places = np.concatenate([first.points, *(rim.reshape(-1, 2) for rim in rims)])
    return View.around(first.geometry, first.geometry.wrap(places))


def _view_of_outlines(sets: CoherentSets, field: Backdrop | None) -> View:
    """For sets that were stored without their nodes, as a tiled run's and a census's are."""
    geometry = sets.nodes.scene.geometry
    if field is not None:
        return View(geometry, ((field.x[0], field.x[-1]), (field.y[0], field.y[-1])))
    rings = [ring for one in sets.sets for outline in one.outlines for ring in outline]
    if not rings:
        raise InputError("There are no sets to map.")
    return View.around(geometry, geometry.wrap(np.concatenate(rings)))


def _are_smooth(sets: CoherentSets, index: int) -> bool:
    """Whether the sets have outlines, and few enough rings to draw them one by one."""
    rings = sum(len(one.outlines[index]) for one in sets.sets if one.outlines)
    if sets.label_slices is not None and sets.nodes.scene.geometry.dim == 2:
        return True
    if (sets.carried and index > 0) or not sets.nodes.frames:
        return True
    has_labels = labels_at(sets, index) is not None
    return not has_labels or 0 < rings <= 8 * len(sets.sets) + 40


def _draw_labels(ax: Axes, sets: CoherentSets, index: int, view: View, opacity: float) -> None:
    empty = _UNASSIGNED if opacity == 1 else "none"
    palette = to_rgba_array([empty, *set_colours(sets), "none"])
    palette[:, 3] *= opacity
    pixels = np.rint(255 * palette).astype(np.uint8)[label_image(sets, index, view, PIXELS)]
    draw_image(ax, pixels, view.extent, {})


def _draw_outlines(
    ax: Axes, sets: CoherentSets, index: int, view: View, backdrop: Backdrop | None
) -> None:
    colours = set_colours(sets)
    fills = [to_rgba(colour, 0.6 if backdrop else 1.0) for colour in colours]
    hollow = backdrop is not None and backdrop.name == "vorticity"
    if backdrop is None and len(sets.nodes.frames) == 1:  # a static mesh has a shape to show
        cover = label_image(sets, 0, view, PIXELS) >= 0
        pixels = to_rgba_array(["none", "#dde2e8"]).astype(np.float32)[cover.astype(int)]
        draw_image(ax, pixels, view.extent, {})
    elif backdrop is None:
        ax.set_facecolor(_UNASSIGNED)
    if sets.carried and (tracers := tracer_image(sets, index, view)) is not None:
        inks = to_rgba_array(["none", *([INK] * len(colours) if hollow else colours)])
        palette = np.rint(255 * inks).astype(np.uint8)
        draw_image(ax, palette[tracers], view.extent, {})
    edges, widths = [INK] * len(fills), [0.8 if hollow else 0.3] * len(fills)
    for i, one in enumerate(sets.sets):
        if sets.carried and _has_filaments(one, index, view):
            # A dark edge is wider than a filament, and would hide whose it is.
            edges[i], widths[i] = INK if hollow else colours[i], 0.25
    shapes = PathCollection(
        [outline_path(one.outlines[index] if one.outlines else (), view) for one in sets.sets],
        facecolors="none" if hollow else fills,
        edgecolors=edges,
        linewidths=widths,
        zorder=LAND_LAYER - 0.5,
        transform=coordinates(ax),
    )
    ax.add_collection(shapes, autolim=False)


def _has_filaments(one: CoherentSet, index: int, view: View) -> bool:
    if index == 0 or not one.outlines:
        return False
    return length(one.outlines[index], view.geometry) > _FILAMENTED * 2 * np.pi * one.radius


def _plot_members(sets: CoherentSets, ax: Axes) -> Axes:
    labels = sets.labels.astype(float)
    for number, colour in enumerate([FAINT, *set_colours(sets)]):
        draw_by_node(ax, sets.nodes, labels, colour, sets.labels == number)
    ax.set_ylabel("set (0 for none)")
    ax.locator_params(axis="y", integer=True)
    return ax
