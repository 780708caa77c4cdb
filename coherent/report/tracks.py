"""The map of a census's tracks, with a panel for each sense of rotation."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from coherent.core.arrays import Floats
from coherent.report.atlas.model import Atlas, Entry
from coherent.report.basemap import LAND_LAYER, draw_basemap, with_unit
from coherent.report.colours import FAINT, SEQUENTIAL
from coherent.report.figure_layout import grid_for, outer_labels, panel_figure
from coherent.report.maps import side_bar
from coherent.report.view import View

#: A panel has room for the path of one track in each square of so many radii a side.
_ROOM = 7.0
_LEAST_PATHS, _MOST_PATHS = 12, 600


def tracks_figure(atlas: Atlas) -> Figure:
    """The paths of the longest-lived tracks, by their lifetime, and a dot for each other one."""
    scene, view = atlas.scene, View(atlas.scene.geometry, atlas.extent)
    smoothing = _smoothing(atlas)
    over = f"{smoothing:.3g} {scene.clock.unit}".strip()
    title = f"{atlas.headline}. A path runs from its ring to its dot, and is smoothed over {over}. "
    title += "Grey dots are the births of the other tracks."
    rows, columns = grid_for(len(atlas.rotations), view.aspect)
    figure, panels = panel_figure(
        scene, rows, columns, aspect=view.aspect, shared=True, bar=True, title=title
    )
    lifetimes = [life.lifetime for life in atlas.lives]
    norm, most = Normalize(0, max(lifetimes)), _room(atlas, view)
    for ax, name in zip(panels.flat, atlas.rotations, strict=False):
        own = sorted((a for a in atlas.lives if a.rotation == name), key=lambda a: -a.lifetime)
        # Where no track outlasts a window, those of one window are all that there is to show.
        count = min(most, sum(len(life.found) > 1 for life in own) or len(own))
        lines = _draw_paths(ax, own[:count][::-1], view, norm, smoothing)
        births = view.place(np.reshape([life.path[0] for life in own[count:]], (-1, 2)))
        size = np.clip(1000 / len(own), 0.15, 4)
        ax.scatter(*births.T, s=size, color=FAINT, lw=0, zorder=LAND_LAYER + 0.5)
        draw_basemap(ax, scene, view)
        name = name.replace("unknown", "rotation unknown")
        ax.set_title(f"{name}: the {count:,} longest-lived of {len(own):,}", loc="left")
    side_bar(panels[0, -1], lines, with_unit("lifetime", scene.clock.unit))
    outer_labels(panels)
    return figure


def _room(atlas: Atlas, view: View) -> int:
    area = np.prod(np.diff(view.bounds)[:, 0] * view.scale)
    radius = np.median([life.radius for life in atlas.lives])
    return int(
        np.clip(area / (_ROOM * radius) ** 2 if radius > 0 else 0, _LEAST_PATHS, _MOST_PATHS)
    )


def _smoothing(atlas: Atlas) -> float:
    """Half a window, which is how long a track lives that one window found and none took in."""
    return min((life.lifetime for life in atlas.lives if not life.events), default=0.0) / 2


def _draw_paths(
    ax: Axes, lives: Sequence[Entry], view: View, norm: Normalize, smoothing: float
) -> LineCollection:
    paths = [(_smoothed(life, smoothing), life.lifetime) for life in lives]
    copies = [
        (path + shift, lifetime)
        for path, lifetime in paths
        for shift in view.shifts(path.min(axis=0), path.max(axis=0))
    ]
    size, layer = 1.0 if len(lives) < 100 else 0.45, LAND_LAYER + 1
    lines = LineCollection([path for path, _ in copies], zorder=layer, linewidths=1.2 * size)
    lines.set(array=[lifetime for _, lifetime in copies], cmap=f"{SEQUENTIAL}_r", norm=norm)
    ax.add_collection(lines, autolim=False)
    colours = lines.to_rgba(np.array([lifetime for _, lifetime in copies]))
    for end, fill in ((0, "white"), (-1, colours)):
        x, y = np.reshape([path[end] for path, _ in copies], (-1, 2)).T
        ax.scatter(x, y, 11 * size**2, fc=fill, ec=colours, lw=0.8 * size, zorder=layer)
    return lines


def _smoothed(life: Entry, duration: float) -> Floats:
    """A running mean, which takes out the loops of a core that circles its eddy's centre.

    It narrows towards the ends, so that they stay where they are.
    """
    times = life.times
    reach = np.minimum(duration / 2, np.minimum(times - times[0], times[-1] - times)) * (1 + 1e-6)
    first, last = (
        np.searchsorted(times, times - reach),
        np.searchsorted(times, times + reach, "right"),
    )
    sums = np.cumsum(np.vstack([np.zeros(2), life.path]), axis=0)
    return np.asarray((sums[last] - sums[first]) / (last - first)[:, None])
