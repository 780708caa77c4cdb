"""Maps of vectors and of tracers."""

from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.transforms import ScaledTranslation, blended_transform_factory

from coherent.core.arrays import Floats
from coherent.core.errors import InputError
from coherent.discretisation.nodes import Frame, Nodes
from coherent.report.basemap import LAND_LAYER, draw_basemap, map_axes, time_label, with_unit
from coherent.report.colours import BLUE, DIVERGING, OUTSIDE, RED, SEQUENTIAL
from coherent.report.figure_layout import axes_for, colour_bar
from coherent.report.projections import is_projected, on_map, warped
from coherent.report.raster import PIXELS, raster_of
from coherent.report.view import TimeChoice, View, Window, frame_at, has_map, time_index, view_of
from coherent.trajectories.base import Status, Trajectories

#: Colour scales for signed vectors with a largest size of 1, and for likelihoods.
SIGNED: dict[str, Any] = {"cmap": DIVERGING, "vmin": -1.0, "vmax": 1.0}
LIKELIHOOD: dict[str, Any] = {"cmap": SEQUENTIAL, "vmin": 0.0, "vmax": 1.0}


def plot_vector(
    nodes: Nodes,
    vector: Floats,
    ax: Axes | None = None,
    *,
    time: TimeChoice = "first",
    window: Window | None = None,
    label: str | None = "",
) -> Axes:
    """Map a vector, or its image at a later time. Without a geometry, plot it by node.

    Parameters
    ----------
    nodes
        Such as ``result.spectrum.nodes``.
    vector : (node,)
        Such as a column of the spectrum's or the features' vectors. If it has a negative entry, the
        colours diverge from zero.
    ax
        Where to draw. It may have a Cartopy projection. By default, a new figure.
    time
        ``first``, ``last`` or a stored time, which may be given as a date.
    window
        The range of some axes, as in ``{"lon": (20, 30)}``; in 3-D also a cut: ``{"x": 1.5}``.
    label
        That of the colour bar. With None there is no bar.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    vector = np.asarray(vector, dtype=float)
    if vector.shape != nodes.weights.shape:
        raise InputError(
            f"The vector's shape is {vector.shape}, but there are {len(nodes.weights):,} nodes. "
            "Give one column, as in vectors[:, 0]."
        )
    if not has_map(nodes):
        ax = axes_for(ax, nodes.scene, 0.4)
        draw_by_node(ax, nodes, vector, BLUE)
        ax.set_ylabel(label or "", parse_math=False)
        return ax
    view, frame = view_of(nodes).narrowed(window), frame_at(nodes, time)
    ax = map_axes(ax, nodes.scene, view, window)
    image = draw_values(ax, nodes, frame, view, frame.values(vector), scale_for(vector))
    ax.set_title(caption(nodes, frame.time, view), parse_math=False)
    if label is not None:
        side_bar(ax, image, label)
    return ax


def plot_trajectories(
    trajectories: Trajectories,
    ax: Axes | None = None,
    *,
    time: TimeChoice = "last",
    window: Window | None = None,
) -> Axes:
    """Map the tracers, coloured by where they began. Those that get lost are red.

    A volume is seen from above, or along the axis that ``window`` cuts.

    Parameters
    ----------
    trajectories
        The tracers, from `advect` or a run.
    ax
        Where to draw. It may have a Cartopy projection. By default, a new figure.
    time
        ``first``, ``last`` or a stored time, which may be given as a date.
    window
        The range of some axes, as in ``{"lon": (20, 30)}``; in 3-D also a cut: ``{"x": 1.5}``.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    scene, positions = trajectories.scene, trajectories.positions
    index = time_index(trajectories.times, time, scene.clock)
    view = tracer_view(trajectories).narrowed(window)
    ax = map_axes(ax, scene, view, window)
    some = np.sort(np.random.default_rng(0).permutation(positions.shape[1])[:60_000])
    first_seen = np.isfinite(positions[:, some, 0]).argmax(axis=0)
    origins = view.place(positions[first_seen, some])[:, view.axes[0]]
    x, y = view.place(positions[index, some])[:, view.axes].T
    size = float(np.clip(40_000 / max(1, len(some)), 0.8, 12))
    style: dict[str, Any] = {"s": size, "linewidths": 0, "rasterized": True} | on_map(ax)
    lost = trajectories.status[some] != Status.ACTIVE
    left, right = view.extent[:2]
    ax.scatter(x[~lost], y[~lost], c=origins[~lost], vmin=left, vmax=right, **style)
    ax.scatter(x[lost], y[lost], color=RED, zorder=LAND_LAYER + 1, **style)
    draw_basemap(ax, scene, view)
    ax.set_title(time_label(scene, trajectories.times[index]), parse_math=False)
    return ax


def tracer_view(trajectories: Trajectories) -> View:
    positions = trajectories.positions
    later = positions[1:, :: max(1, positions.shape[1] // 5000)].reshape(-1, positions.shape[2])
    return View.around(trajectories.scene.geometry, positions[0], later)


def scale_for(vector: Floats) -> dict[str, Any]:
    """Colours that diverge from zero for a signed vector, and rise from it for any other."""
    finite = vector[np.isfinite(vector)]
    largest = float(np.abs(finite).max(initial=0.0)) or 1.0
    if finite.min(initial=0.0) < -1e-6 * largest:
        return SIGNED | {"vmin": -largest, "vmax": largest}
    return LIKELIHOOD | {"vmax": largest}


def draw_values(
    ax: Axes,
    nodes: Nodes,
    frame: Frame,
    view: View,
    values: Floats,
    scale: dict[str, Any],
    pixels: int = PIXELS,
) -> ScalarMappable:
    """Map values on a frame's mesh points."""
    image = draw_image(ax, raster_of(frame, nodes, view, pixels).image(values), view.extent, scale)
    draw_basemap(ax, nodes.scene, view)
    if len(nodes.frames) == 1 and nodes.trajectories is None:
        ax.set_facecolor(OUTSIDE)  # or a static mesh's shape would vanish where it is zero
    return image


def draw_image(
    ax: Axes, pixels: np.ndarray, extent: tuple[float, float, float, float], scale: dict[str, Any]
) -> ScalarMappable:
    if is_projected(ax):
        pixels, extent = warped(ax, pixels, extent), (*ax.get_xlim(), *ax.get_ylim())
    return ax.imshow(pixels, extent=extent, origin="lower", interpolation="none", **scale)


def draw_by_node(
    ax: Axes, nodes: Nodes, values: Floats, colour: str, members: Any = slice(None)
) -> None:
    """Plot values against the nodes' numbers, or against their places on a line."""
    x, name = np.arange(len(values), dtype=float), "node"
    if nodes.frames:
        mesh = nodes.frames[0].mesh
        x, name = mesh.points[:, 0], with_unit("x", mesh.geometry.length_unit)
    size = float(np.clip(60 / len(values) ** 0.5, 1.0, 4.0))
    ax.plot(x[members], values[members], "o", c=colour, ms=size, mew=0, rasterized=len(x) > 2000)
    ax.set_xlabel(name, parse_math=False)


def side_bar(ax: Axes, scale: ScalarMappable, label: str) -> None:
    """A colour bar as tall as the map, whatever its aspect."""
    inches = ax.figure.dpi_scale_trans + ScaledTranslation(1, 0, cast(Any, ax.transAxes))
    beside = blended_transform_factory(inches, ax.transAxes)
    colour_bar(scale, ax.inset_axes((0.1, 0.0, 0.09, 1.0), transform=beside), label)


def caption(nodes: Nodes, time: float, view: View) -> str:
    """When and where a map is. A static problem has no time."""
    when = time_label(nodes.scene, time) if len(nodes.frames) > 1 else ""
    return ", ".join(part for part in (when, view.cut) if part)
