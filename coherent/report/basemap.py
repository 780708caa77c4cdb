"""What every map has: labelled axes to scale, land, and shapes repeated across seams."""

from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from contourpy import FillType, contour_generator
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.legend import Legend
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.ticker import FuncFormatter, MaxNLocator

from coherent.core.arrays import Bools, Floats
from coherent.geometry.scene import Coverage, Land, Scene, cell_edges
from coherent.report.colours import COAST, LAND, MISSING, OUTSIDE
from coherent.report.figure_layout import axes_for, plain
from coherent.report.projections import coordinates, frame_projection, is_projected
from coherent.report.view import View, Window

#: Images lie below the land, and sets and text above it.
LAND_LAYER = 2

_STYLES: dict[str, dict[str, Any]] = {
    "land": {"fc": LAND, "ec": COAST, "lw": 0.3},
    "beyond the data": {"fc": OUTSIDE, "ec": "none"},
    "missing at times": {"fc": "none", "ec": MISSING, "lw": 0.3, "hatch": "////"},
}

_ABOVE = {
    "loc": "lower left",
    "bbox_to_anchor": (0, 1),
    "ncols": 3,
    "borderpad": 0,
    "borderaxespad": 0.3,
    "columnspacing": 0.8,
}

#: What fills less of a map than this is drawn, but is not worth a key.
_LEAST_KEYED = 0.005


def map_axes(ax: Axes | None, scene: Scene, view: View, window: Window | None) -> Axes:
    """The Axes for a map. With a projection it is framed now, before anything is drawn."""
    if ax is not None and is_projected(ax):
        frame_projection(ax, view, narrowed=bool(window))
    return axes_for(ax, scene, view.aspect)


def draw_basemap(
    ax: Axes, scene: Scene, view: View, *, crowded: bool = False, keyed: bool = True
) -> list[Artist]:
    """Frame the view, label its axes and draw its land. Call it last: it fixes the limits.

    It returns the entries of the key to where there are no values. If it is ``keyed``, a figure's
    first map gets that key, above it if it is ``crowded``.
    """
    if not is_projected(ax):
        _draw_axes(ax, view)
    key = _draw_ground(ax, scene, view) if view.axes == (0, 1) else []
    if key and keyed and ax is ax.figure.axes[0]:
        place: dict[str, Any] = _ABOVE if crowded else {"loc": "upper right"}
        names = [str(entry.get_label()) for entry in key]
        legend = Legend(ax, key, names, fontsize="small", edgecolor="none", **place)
        ax.add_artist(legend).set_clip_on(False)
    return key


def _draw_axes(ax: Axes, view: View) -> None:
    left, right, bottom, top = view.extent
    ax.set(xlim=(left, right), ylim=(bottom, top))
    ax.set_aspect(view.aspect * (right - left) / (top - bottom))
    geometry = view.geometry
    for axis, index in zip((ax.xaxis, ax.yaxis), view.axes, strict=True):
        # Longitudes to a hundredth of a degree are too long to stand as close as usual.
        wide = geometry.geographic and axis is ax.xaxis and right - left < 1
        # Multiples of 50° are no longer round beyond the dateline.
        steps = [1, 2, 3, 6, 10] if geometry.geographic and right - left > 120 else [1, 2, 5, 10]
        axis.set_major_locator(MaxNLocator(4 if wide else "auto", steps=steps, min_n_ticks=3))
        if geometry.geographic:
            axis.set_label_text(geometry.axis_titles[index])
            axis.set_major_formatter(FuncFormatter((_longitude, _latitude)[index]))
        else:
            name = with_unit(geometry.axes[index], geometry.coordinate_units[index])
            axis.set_label_text(name, parse_math=False)


def _draw_ground(ax: Axes, scene: Scene, view: View) -> list[Artist]:
    """Draw where there are no values. That needs a key, unless it is all land."""
    if is_projected(ax):  # its corners reach beyond the view
        (left, right), (bottom, top) = view.bounds
        margin = min(right - left, (360 - (right - left)) / 2)
        wider = ((left - margin, right + margin), (2 * bottom - top, 2 * top - bottom))
        view = replace(view, bounds=wider)
    keyed = []
    for name, path in _ground(scene.land, scene.coverage, view).items():
        ax.add_artist(
            PathPatch(path, zorder=LAND_LAYER, transform=coordinates(ax), **_STYLES[name])
        )
        if _share_of_view(path, view) > _LEAST_KEYED:
            keyed.append(name)
    return [Patch(**_STYLES[name], label=name) for name in keyed] if set(keyed) - {"land"} else []


@lru_cache(maxsize=4)
def _ground(land: Land | None, coverage: Coverage | None, view: View) -> dict[str, Path]:
    paths = {}
    if coverage is not None:
        for name, mask in (
            ("missing at times", coverage.missing),
            ("beyond the data", coverage.beyond),
        ):
            if mask.any():
                paths[name] = _mask_path(coverage.x, coverage.y, mask, view)
    if land is not None and land.coastline is not None:
        # One shift for all the rings, or a lake could come into view without the land round it.
        points, rings = land.coastline.points, land.coastline.rings
        shifts = view.shifts(points.min(axis=0), points.max(axis=0))
        copies = (Path(ring + shift, closed=True) for shift in shifts for ring in rings)
        paths["land"] = Path.make_compound_path(*copies)
    elif land is not None:
        paths["land"] = _mask_path(land.x, land.y, land.mask, view)
    return paths


def _share_of_view(path: Path, view: View) -> float:
    """About how much of the view a path encloses."""
    left, right, bottom, top = view.extent
    area = 0.0
    for ring in np.split(np.asarray(path.vertices), np.flatnonzero(path.codes == Path.MOVETO)[1:]):
        x, y = np.clip(ring, (left, bottom), (right, top)).T
        area += float(np.trapezoid(y, x))
    return abs(area) / ((right - left) * (top - bottom))


def _mask_path(x: Floats, y: Floats, mask: Bools, view: View) -> Path:
    """The part of a mask that is in view, outlined half-way between its nodes and the others."""
    # A rim of copies takes the outermost nodes out to their cells' edges.
    x, y = (np.insert(cell_edges(axis)[[0, -1]], 1, axis) for axis in (x, y))
    mask = np.pad(mask, 1, mode="edge")
    lower, upper = np.transpose(view.bounds)
    lower[:2], upper[:2] = (x[0], y[0]), (x[-1], y[-1])
    left, right, bottom, top = view.extent
    paths = []
    for shift in view.shifts(lower, upper):
        across, up = _covering(x + shift[0], left, right), _covering(y + shift[1], bottom, top)
        grid = (x[across] + shift[0], y[up] + shift[1], mask[up, across].astype(float))
        shapes = contour_generator(*grid, fill_type=FillType.OuterCode).filled(0.5, 2.0)
        paths += [Path(points, codes) for points, codes in zip(*shapes, strict=True)]
    return Path.make_compound_path(*paths)


def outline_path(rings: Iterable[Floats], view: View) -> Path:
    """A two-dimensional outline, with each ring wherever it comes into view."""
    copies = [
        ring + shift for ring in rings for shift in view.shifts(ring.min(axis=0), ring.max(axis=0))
    ]
    return Path.make_compound_path(*(Path(ring, closed=True) for ring in copies))


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({plain(unit)})" if unit else name


def time_label(scene: Scene, time: float) -> str:
    text = plain(scene.clock.format(time))
    return text.replace("T", " ") if scene.clock.calendar else f"t = {text}"


def _covering(axis: Floats, lower: float, upper: float) -> slice:
    start, stop = np.searchsorted(axis, [lower, upper])
    return slice(max(0, start - 2), stop + 2)


def _longitude(value: float, _: int | None) -> str:
    return _degrees((value + 180) % 360 - 180, "EW")


def _latitude(value: float, _: int | None) -> str:
    return _degrees(value, "NS")


def _degrees(value: float, sides: str) -> str:
    size = round(abs(value), 8)
    return f"{size:g}°{'' if size in (0, 180) else sides[int(value < 0)]}"
