"""Maps of a box of tracers that spreads over a sea.

The last time is drawn as the tracers themselves, as in the paper's Figure 22. The mesh that joins
even the furthest stray spans much water about which they say nothing.
"""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from coherent.core.arrays import Floats
from coherent.discretisation.nodes import Frame, Nodes
from coherent.report.basemap import draw_basemap
from coherent.report.colours import OUTSIDE
from coherent.report.figure_layout import Panels, panel_figure
from coherent.report.maps import caption, draw_values, scale_for, side_bar
from coherent.report.paper.comparisons import cluster_scale
from coherent.report.view import View, live_points, view_of
from coherent.sets.base import CoherentSets


def values_figure(nodes: Nodes, vector: Floats, label: str, title: str) -> Figure:
    """A vector on the first mesh, and on the tracers where they end."""
    figure, panels, (box, sea) = _layout(nodes, title, bar=True)
    first, scale = nodes.frames[0], scale_for(vector)
    image = draw_values(panels[0, 0], nodes, first, box, vector, scale)
    panels[0, 0].set_title(caption(nodes, first.time, box))
    _draw_dots(panels[1, 0], nodes, nodes.frames[-1], sea, vector, scale)
    panels[1, 0].set_facecolor(OUTSIDE)  # or the tracers whose value is zero might vanish
    side_bar(panels[0, 0], image, label)
    return figure


def labels_figure(sets: CoherentSets, title: str) -> Figure:
    """A partition at both times, with its largest cluster pale."""
    nodes, scale = sets.nodes, cluster_scale(sets)
    figure, panels, views = _layout(nodes, f"{title}. The largest is pale grey", bar=False)
    for ax, frame, view in zip(
        panels.flat, (nodes.frames[0], nodes.frames[-1]), views, strict=True
    ):
        _draw_dots(ax, nodes, frame, view, sets.labels.astype(float), scale)
    return figure


def _layout(nodes: Nodes, title: str, bar: bool) -> tuple[Figure, Panels, tuple[View, View]]:
    sea = view_of(nodes)
    box = View.around(sea.geometry, live_points(nodes.frames[0], nodes))
    figure, panels = panel_figure(nodes.scene, 2, 1, aspect=sea.aspect, bar=bar, title=title)
    return figure, panels, (box, sea)


def _draw_dots(
    ax: Axes, nodes: Nodes, frame: Frame, view: View, values: Floats, scale: dict[str, Any]
) -> None:
    # In a shuffled order, or the tracers that were seeded last would hide the others.
    order = np.random.default_rng(0).permutation(np.flatnonzero(nodes.weights))
    first = View.around(view.geometry, live_points(nodes.frames[0], nodes))
    height = ax.get_position().height * ax.figure.bbox.height * 72 / ax.figure.dpi
    side = height * np.ptp(first.extent[2:]) / np.ptp(view.extent[2:])
    size = 2.5 * side**2 / first.aspect / len(order)  # the dots just cover the first box
    x, y = view.place(frame.mesh.points[order]).T
    ax.scatter(x, y, size, values[order], linewidths=0, rasterized=True, **scale)
    draw_basemap(ax, nodes.scene, view)
    ax.set_title(caption(nodes, frame.time, view))
