"""Drawing on Cartopy's axes. Cartopy is imported only once the user has passed some."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from coherent.core.errors import InputError
from coherent.report.view import View

_WARPED_PIXELS = 800_000


def is_projected(ax: Axes) -> bool:
    return hasattr(getattr(ax, "projection", None), "transform_points")


def coordinates(ax: Axes) -> Any:
    """The transform that takes a map's own coordinates to the screen."""
    if not is_projected(ax):
        return ax.transData
    return _degrees()._as_mpl_transform(ax)


def on_map(ax: Axes) -> dict[str, Any]:
    """The keyword with which a method of the Axes takes a map's own coordinates."""
    return {"transform": _degrees()} if is_projected(ax) else {}


def frame_projection(ax: Any, view: View, *, narrowed: bool) -> None:
    """Show the view, unless the user has set an extent. Call it first: images are cut to it."""
    if not view.geometry.geographic:
        raise InputError(
            "ax has a map projection, but this flow is not on the sphere. Give plain axes."
        )
    if narrowed or ax.get_autoscalex_on():
        left, right, bottom, top = view.extent
        try:
            ax.set_extent((left, min(right, left + 359.999), bottom, top), _degrees())
        except ValueError:  # the view is wider than the projection
            ax.set_global()
        if not np.ptp(ax.get_xlim()) > 0:
            ax.set_global()
    if not any(type(artist).__name__ == "Gridliner" for artist in ax.artists):
        lines = ax.gridlines(draw_labels=["left", "bottom"], lw=0.3, color="#00000030")
        lines.rotate_labels = lines.x_inline = lines.y_inline = False


def warped(ax: Any, pixels: np.ndarray, extent: tuple[float, ...]) -> np.ndarray:
    """An image of longitudes and latitudes, as one that fills the axes. Cartopy's way is slow."""
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    columns = int(np.sqrt(_WARPED_PIXELS * abs((right - left) / (top - bottom))))
    x, y = np.meshgrid(
        *(
            start + (end - start) * (np.arange(count) + 0.5) / count
            for start, end, count in (
                (left, right, columns),
                (bottom, top, _WARPED_PIXELS // columns),
            )
        )
    )
    lon, lat = np.moveaxis(_degrees().transform_points(ax.projection, x, y), -1, 0)[:2]
    west, east, south, north = extent
    with np.errstate(invalid="ignore"):  # beyond the horizon
        shares = np.stack([(lat - south) / (north - south), (lon - west) % 360 / (east - west)])
    seen = ((shares >= 0) & (shares < 1)).all(axis=0)
    image = np.full(
        (*seen.shape, *pixels.shape[2:]), np.nan if pixels.ndim == 2 else 0, pixels.dtype
    )
    image[seen] = pixels[tuple((shares[:, seen].T * pixels.shape[:2]).astype(int).T)]
    return image


def _degrees() -> Any:
    from cartopy.crs import PlateCarree

    return PlateCarree()
