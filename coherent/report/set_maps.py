"""Maps of coherent sets."""

from collections import Counter

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import to_rgba, to_rgba_array
from matplotlib.patches import Patch
from matplotlib.transforms import offset_copy
from scipy import ndimage

from coherent.core.arrays import Floats, Ints
from coherent.core.errors import InputError
from coherent.curves.outlines import length
from coherent.geometry.scene import cell_edges
from coherent.report.basemap import LAND_LAYER, draw_basemap, outline_path, with_unit
from coherent.report.colours import DIVERGING, FAINT, INK, ROTATIONS, by_rotation, set_colours
from coherent.report.figure_layout import axes_for
from coherent.report.maps import caption, draw_by_node, draw_image, side_bar
from coherent.report.raster import PIXELS, raster_of
from coherent.report.set_tracers import labels_at, tracer_image
from coherent.report.view import TimeChoice, View, Window, frame_at, has_map, time_index, view_of
from coherent.results.result import Backdrop
from coherent.sets.base import CoherentSet, CoherentSets

#: Where there are nodes, but no set.
_UNASSIGNED = "#f1f4f7"

#: With more sets than this, their numbers would hide them.
_MOST_NUMBERED = 150

#: An outline has filaments if it is this many times as long as the circle of its area.
_FILAMENTED = 3.0


def plot_sets(
    sets: CoherentSets,
    ax: Axes | None = None,
    *,
    time: TimeChoice = "first",
    window: Window | None = None,
    backdrop: Backdrop | None = None,
    numbers: bool = True,
) -> Axes:
    """Map the sets. Without a geometry, show which nodes each one has.

    On the sphere, verified sets are blue for cyclones and red for anticyclones. A set whose
    carried outline is not known at that time is shown by its tracers.

    Parameters
    ----------
    sets
        Such as ``result.sets``.
    ax
        Where to draw. By default, a new figure.
    time
        ``first``, ``last`` or one of ``sets.times``.
    window
        The range of some axes, as in ``{"lon": (20, 30)}``; in 3-D also a cut: ``{"x": 1.5}``.
    backdrop
        One of ``result.backdrops``, at the same time.
    numbers
        Whether to write each set's id on it.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    nodes = sets.nodes
    if not has_map(nodes) and len(nodes.weights):
        return _plot_members(sets, axes_for(ax, nodes.scene, 0.5))
    whole = view_of(nodes) if has_map(nodes) else _view_of_outlines(sets)
    view, index = whole.narrowed(window), time_index(sets.times, time)
    if backdrop is not None and not np.isclose(backdrop.time, sets.times[index], rtol=1e-12):
        raise InputError(
            f"The backdrop is at {nodes.scene.clock.format(backdrop.time)}, and the sets at "
            f"{nodes.scene.clock.format(sets.times[index])}. Give time=backdrop.time."
        )
    ax = axes_for(ax, nodes.scene, view.aspect)
    if backdrop is not None:
        draw_backdrop(ax, backdrop, view)
    if _are_smooth(sets, index):
        _draw_outlines(ax, sets, index, view, backdrop)
    else:
        _draw_labels(ax, sets, index, view, 0.45 if backdrop else 1.0)
    if numbers and len(sets.sets) <= _MOST_NUMBERED:
        _draw_numbers(ax, sets, index, view)
    if by_rotation(sets):
        _draw_legend(ax, sets)
    draw_basemap(ax, nodes.scene, view)
    ax.set_title(caption(nodes, sets.times[index], view), parse_math=False)
    return ax


def draw_backdrop(ax: Axes, backdrop: Backdrop, view: View) -> None:
    """The field in grey, or in diverging colours if it is the vorticity, with its colour bar."""
    values = backdrop.values[np.isfinite(backdrop.values)]
    largest = float(np.quantile(np.abs(values), 0.998)) if values.size else 1.0
    scale = {"cmap": "gray_r", "vmin": 0.0, "vmax": 1.15 * largest or 1.0}
    if backdrop.name == "vorticity":
        scale |= {"cmap": DIVERGING, "vmin": -1.15 * largest or -1.0}
    (left, right), (bottom, top) = (cell_edges(axis)[[0, -1]] for axis in (backdrop.x, backdrop.y))
    for x, y in view.shifts(np.array([left, bottom]), np.array([right, top])):
        draw_image(ax, backdrop.values, (left + x, right + x, bottom + y, top + y), scale)
    if ax.images:
        side_bar(ax, ax.images[-1], with_unit(backdrop.name, backdrop.unit))


def _view_of_outlines(sets: CoherentSets) -> View:
    """For sets that were stored without their nodes, as a tiled run's and a census's are."""
    geometry = sets.nodes.scene.geometry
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


def _label_image(sets: CoherentSets, index: int, view: View, pixels: int) -> Ints:
    frame, labels = frame_at(sets.nodes, float(sets.times[index])), labels_at(sets, index)
    assert labels is not None
    return raster_of(frame, sets.nodes, view, pixels).labels(labels)


def _draw_labels(ax: Axes, sets: CoherentSets, index: int, view: View, opacity: float) -> None:
    empty = _UNASSIGNED if opacity == 1 else "none"
    palette = to_rgba_array([empty, *set_colours(sets), "none"])
    palette[:, 3] *= opacity
    pixels = np.rint(255 * palette).astype(np.uint8)[_label_image(sets, index, view, PIXELS)]
    ax.imshow(pixels, extent=view.extent, origin="lower", interpolation="none")


def _draw_outlines(
    ax: Axes, sets: CoherentSets, index: int, view: View, backdrop: Backdrop | None
) -> None:
    colours = set_colours(sets)
    fills = [to_rgba(colour, 0.6 if backdrop else 1.0) for colour in colours]
    hollow = backdrop is not None and backdrop.name == "vorticity"
    if backdrop is None and len(sets.nodes.frames) == 1:  # a static mesh has a shape to show
        cover = _label_image(sets, 0, view, PIXELS) >= 0
        pixels = to_rgba_array(["none", "#dde2e8"]).astype(np.float32)[cover.astype(int)]
        ax.imshow(pixels, extent=view.extent, origin="lower", interpolation="none")
    elif backdrop is None:
        ax.set_facecolor(_UNASSIGNED)
    if sets.carried and (tracers := tracer_image(sets, index, view)) is not None:
        inks = to_rgba_array(["none", *([INK] * len(colours) if hollow else colours)])
        palette = np.rint(255 * inks).astype(np.uint8)
        ax.imshow(palette[tracers], extent=view.extent, origin="lower", interpolation="none")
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
    )
    ax.add_collection(shapes, autolim=False)


def _has_filaments(one: CoherentSet, index: int, view: View) -> bool:
    if index == 0 or not one.outlines:
        return False
    return length(one.outlines[index], view.geometry) > _FILAMENTED * 2 * np.pi * one.radius


def _draw_numbers(ax: Axes, sets: CoherentSets, index: int, view: View) -> None:
    """Write each id inside its set, or just above a set that is too small for it."""
    left, right, bottom, top = view.extent
    ax.apply_aspect()
    points_per_unit = ax.bbox.width * 72 / ax.figure.dpi / (right - left)
    size = 5.0 if len(sets.sets) > 30 else 7.0
    root = ax.get_figure(root=True)
    backgrounds = {one.id for one in sets.sets if one.background}
    for number, (x, y), room in _anchors(sets, index, view):
        if left <= x <= right and bottom <= y <= top and number not in backgrounds:
            radius = room * points_per_unit
            lift = 0.0 if radius > 0.8 * size else radius + 0.6 * size
            where = offset_copy(ax.transData, root, 0, lift, "points")
            text = ax.text(x, y, str(number), size=size, c=INK, ha="center", va="center_baseline")
            text.set(transform=where, clip_on=True, zorder=LAND_LAYER + 1)
            if not lift:
                text.set_bbox({"boxstyle": "round,pad=0.12", "fc": "#ffffffb8", "lw": 0})


def _anchors(sets: CoherentSets, index: int, view: View) -> list[tuple[int, Floats, float]]:
    """Each set's id, a point well inside it, and its radius there in units of the x axis."""
    left, right, bottom, top = view.extent
    radii = np.array([one.radius for one in sets.sets]) / view.scale[view.axes[0]]
    small = view.geometry.dim == 2 and bool(np.all(radii < 0.03 * (right - left)))
    at_centroids = {
        one.id: (one.id, view.place(one.centroids[index])[list(view.axes)], radius)
        for one, radius in zip(sets.sets, radii, strict=True)
    }
    if small or not sets.nodes.frames or labels_at(sets, index) is None or _are_carried(sets):
        return list(at_centroids.values())
    # The centroid of a band or a ring can lie outside it.
    labels, anchors = _label_image(sets, index, view, PIXELS // 8), []
    pixel = np.array([right - left, top - bottom]) / labels.shape[::-1]
    for number, box in enumerate(ndimage.find_objects(np.maximum(labels, 0)), start=1):
        if box is not None:
            depth = ndimage.distance_transform_edt(np.pad(labels[box] == number, 1))
            row, column = np.unravel_index(depth.argmax(), depth.shape)
            place = np.array([box[1].start + column, box[0].start + row]) - 0.5
            anchors.append((number, place * pixel + (left, bottom), depth.max() * pixel[0]))
    if sets.carried:  # an outline may hold too few of the run's tracers to fill a pixel
        anchors += [at_centroids[id_] for id_ in at_centroids.keys() - {a[0] for a in anchors}]
    return anchors


def _are_carried(sets: CoherentSets) -> bool:
    """Whether the sets are outlines that were carried through their lives, and so are compact."""
    return sets.label_slices is not None and all(one.check for one in sets.sets)


def _draw_legend(ax: Axes, sets: CoherentSets) -> None:
    checks = (one.check for one in sets.sets if not one.background)
    counts = Counter(check.rotation if check else "unknown" for check in checks)
    keys = [
        Patch(fc=colour, ec=INK, lw=0.3, label=f"{kind} ({counts[kind]})")
        for kind, colour in ROTATIONS.items()
        if counts[kind]
    ]
    ax.legend(handles=keys, loc="lower left", handlelength=1.0, fontsize="small", edgecolor="none")


def _plot_members(sets: CoherentSets, ax: Axes) -> Axes:
    labels = sets.labels.astype(float)
    for number, colour in enumerate([FAINT, *set_colours(sets)]):
        draw_by_node(ax, sets.nodes, labels, colour, sets.labels == number)
    ax.set_ylabel("set (0 for none)")
    ax.locator_params(axis="y", integer=True)
    return ax
