"""Drawing a backdrop beneath the sets."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from contourpy import contour_generator
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.ticker import MaxNLocator
from scipy import ndimage

from coherent.core.clock import Clock
from coherent.core.errors import InputError
from coherent.geometry.scene import cell_edges
from coherent.report.basemap import with_unit
from coherent.report.colours import DIVERGING, SEA_LEVELS
from coherent.report.maps import draw_image, side_bar
from coherent.report.projections import coordinates
from coherent.report.view import View
from coherent.results.result import SEA_LEVEL, Backdrop

#: A sea level with fewer nodes than this is refined, so that its contours are smooth.
_SMOOTH_NODES = 400_000


def backdrop_at(
    given: Backdrop | Sequence[Backdrop] | None, time: float, clock: Clock
) -> Backdrop | None:
    """The one that is at a time. A run without backdrops has an empty tuple of them."""
    fields: Any = given if isinstance(given, list | tuple) else [] if given is None else [given]
    if not all(isinstance(field, Backdrop) for field in fields):
        raise InputError("backdrop takes result.backdrops, or one of them.")
    matching = [field for field in fields if np.isclose(field.time, time, rtol=1e-12)]
    if fields and not matching:
        known = ", ".join(clock.format(field.time) for field in fields)
        raise InputError(
            f"The backdrop is at {known}, and the sets at {clock.format(time)}. Give such a time."
        )
    return next(iter(matching), None)


def draw_backdrop(ax: Axes, backdrop: Backdrop, view: View) -> None:
    """The field with its colour bar: quiet greys, or diverging colours for the vorticity."""
    x, y, values = backdrop.x, backdrop.y, backdrop.values
    known = values[np.isfinite(values)]
    largest = float(np.quantile(np.abs(known), 0.998)) if known.size else 1.0
    scale: dict[str, Any] = {"cmap": "gray_r", "vmin": 0.0, "vmax": 1.15 * largest or 1.0}
    lines: list[Any] = []
    if backdrop.name == "vorticity":
        scale |= {"cmap": DIVERGING, "vmin": -1.15 * largest or -1.0}
    elif backdrop.name == SEA_LEVEL and known.size:
        levels = np.array(MaxNLocator(14).tick_values(*np.quantile(known, [0.002, 0.998])))
        colours = LinearSegmentedColormap.from_list("sea level", SEA_LEVELS)
        scale = {"cmap": colours, "vmin": levels[0], "vmax": levels[-1]}
        values = _refined(values)
        x, y = (
            np.linspace(a[0], a[-1], n) for a, n in zip((x, y), values.shape[::-1], strict=True)
        )
        contours = contour_generator(x, y, np.ma.masked_invalid(values))
        lines = [line for level in levels for line in contours.lines(level)]
    (left, right), (bottom, top) = (cell_edges(axis)[[0, -1]] for axis in (x, y))
    image = None
    for shift in view.shifts(np.array([left, bottom]), np.array([right, top])):
        extent = (left + shift[0], right + shift[0], bottom + shift[1], top + shift[1])
        image = draw_image(ax, values, extent, scale)
        if lines:
            style: dict[str, Any] = {"color": "#3a4a5a", "alpha": 0.3, "lw": 0.25, "zorder": 1}
            moved = [line + shift for line in lines]
            ax.add_collection(LineCollection(moved, transform=coordinates(ax), **style), False)
    if image:
        side_bar(ax, image, with_unit(backdrop.name, backdrop.unit))


def _refined(values: np.ndarray) -> np.ndarray:
    """On a finer grid, and continued a little way under the land, so that it meets the coast."""
    gaps, nearest = ndimage.distance_transform_edt(np.isnan(values), return_indices=True)
    factor = int(np.clip(np.sqrt(_SMOOTH_NODES / values.size), 1, 4))
    fine = ndimage.zoom(values[tuple(nearest)].astype(float), factor, order=3, mode="nearest")
    return np.where(ndimage.zoom(gaps, factor, order=1) < 1, fine, np.nan)
