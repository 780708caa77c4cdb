"""Figures of a journal's width, laid out by arithmetic: matplotlib's solver triples their cost."""

import textwrap
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray
from PIL import Image

from coherent.geometry.scene import Scene
from coherent.report.colours import INK, RED

#: Axes by (row, column).
Panels: TypeAlias = NDArray[Any]

WIDTH, TALLEST, DPI = 7.2, 8.6, 200

_STYLE: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.titlepad": 3.5,
    "axes.labelpad": 2.5,
    "axes.linewidth": 0.5,
    "axes.formatter.limits": (-3, 5),
    "legend.fontsize": 7,
    "text.parse_math": False,
    "text.hinting": "no_hinting",
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.hashsalt": "coherent",
    **{f"{axis}tick.labelsize": 7 for axis in "xy"},
    **{f"{axis}tick.major.{key}": 2.0 for axis in "xy" for key in ("size", "pad")},
    **{f"{axis}tick.major.width": 0.5 for axis in "xy"},
}
_UNDATED: dict[str, Any] = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}}
_LINE = 0.115
_CREDIT = "credit"
_DRAWING = threading.RLock()


@contextmanager
def journal_style() -> Iterator[None]:
    """Our settings in place of the user's, for one thread at a time."""
    with _DRAWING, matplotlib.rc_context(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)
        yield


def panel_figure(
    scene: Scene,
    rows: int = 1,
    columns: int = 1,
    *,
    aspect: float = 0.7,
    shared: bool = False,
    bar: bool = False,
    key: bool = False,
    title: str = "",
    tallest: float = 4.6,
) -> tuple[Figure, Panels]:
    """A figure with a grid of panels, and the scene's credit and stand-in label below them.

    Parameters
    ----------
    aspect
        Each panel's height over its width.
    shared
        Whether the panels show the same axes, so that only the outer ones need `outer_labels`.
    bar
        Whether to leave room for a colour bar at the right.
    key
        Whether to leave room for a key under the title.
    tallest
        The most that one panel may measure, in inches.
    """
    left, right, gap_x, gap_y = (
        0.62,
        0.72 if bar else 0.18,
        *((0.16, 0.24) if shared else (0.7, 0.6)),
    )
    width = (WIDTH - left - right - gap_x * (columns - 1)) / columns
    height = min(width * aspect, (TALLEST - gap_y * rows) / rows, tallest)
    width = height / aspect
    across = columns * (width + gap_x) - gap_x
    total_x = max(left + across + right, 4.0)
    heading = _wrapped(title, total_x, 8.5)
    notes = [_wrapped(text, total_x, 6.5) for text in (scene.credit, _stand_in(scene))]
    top, bottom = 0.26 + 0.16 * len(heading) + 0.22 * key, 0.46 + _LINE * sum(map(len, notes))
    total_y = top + rows * (height + gap_y) - gap_y + bottom

    figure = Figure((total_x, total_y), DPI)
    FigureCanvasAgg(figure)
    panels = np.empty((rows, columns), dtype=object)
    for row, column in np.ndindex(rows, columns):
        x, y = left + column * (width + gap_x), bottom + (rows - 1 - row) * (height + gap_y)
        box = (x / total_x, y / total_y, width / total_x, height / total_y)
        panels[row, column] = figure.add_axes(box)
    figure.text(0.1 / total_x, 1 - 0.07 / total_y, "\n".join(heading), size=8.5, va="top")
    sign(figure, scene)
    return figure, panels


def grid_for(count: int, aspect: float) -> tuple[int, int]:
    """Rows and columns that make ``count`` panels large, with few places empty."""

    def merit(columns: int) -> float:
        rows = -(-count // columns)
        return min(WIDTH / columns, 6.0 / rows / aspect) * count / (rows * columns)

    columns = max(range(count, 0, -1), key=merit)
    return -(-count // columns), columns


def line_for(count: int, aspect: float) -> tuple[int, int]:
    """Rows and columns that put wide panels one above the other, and others side by side."""
    return (count, 1) if aspect < 0.7 else (1, count)


def outer_labels(panels: Panels) -> None:
    """Drop empty panels, and the ticks and labels of those with a neighbour below or left."""
    used = np.vectorize(Axes.has_data)(panels)
    for (row, column), ax in np.ndenumerate(panels):
        if not used[row, column]:
            ax.remove()
        if used[row + 1 :, column].any():
            ax.xaxis.set_visible(False)
        locator = ax.xaxis.get_major_locator()
        if used[row, column + 1 :].any() and isinstance(locator, MaxNLocator):
            locator.set_params(prune="upper")  # or it could meet the neighbour's first label
        if column > 0:
            ax.yaxis.set_visible(False)


def shared_bar(panels: Panels, label: str) -> None:
    """One colour bar to the right of panels whose images have the same scale."""
    figure, (width, height) = panels[0, 0].figure, panels[0, 0].figure.get_size_inches()
    upper, lower = panels[0, -1].get_position(), panels[-1, 0].get_position()
    length = min(upper.y1 - lower.y0, 2.6 / height)
    box = (upper.x1 + 0.1 / width, (upper.y1 + lower.y0 - length) / 2, 0.09 / width, length)
    colour_bar(panels[0, 0].images[0], figure.add_axes(box), label)


def colour_bar(scale: ScalarMappable, cax: Axes, label: str) -> None:
    bar = cax.figure.colorbar(scale, cax=cax)
    bar.set_label(plain(label), parse_math=False)
    cax.locator_params(nbins=5)


def axes_for(ax: Axes | None, scene: Scene, aspect: float = 0.7) -> Axes:
    """The user's Axes, or a new pyplot figure's, signed with the scene's credit."""
    if ax is None:
        from matplotlib import pyplot

        size = (WIDTH, min(6.0, 6.0 * aspect + 1.1))
        figure, ax = pyplot.subplots(figsize=size)
        figure.set_layout_engine("constrained", rect=(0, 0.3 / size[1], 1, 1 - 0.3 / size[1]))
    root = ax.get_figure(root=True)
    assert root is not None
    sign(root, scene)
    _keep_clear_of_credit(root)
    return ax


def _keep_clear_of_credit(figure: Figure) -> None:
    """A constrained layout does not know of the credit, and would put the lowest labels on it."""
    engine = figure.get_layout_engine()
    lines = sum(old.get_text().count("\n") + 1 for old in figure.texts if old.get_gid() == _CREDIT)
    if lines and isinstance(engine, ConstrainedLayoutEngine):
        left, bottom, width, height = engine.get()["rect"]
        lift = (0.05 + _LINE * lines) / figure.get_size_inches()[1] - bottom
        if 0 < lift < height / 2:
            engine.set(rect=(left, bottom + lift, width, height - lift))


def sign(figure: Figure, scene: Scene) -> None:
    """Write the data's credit and stand-in label in the bottom corner, if they are not there."""
    width, height = figure.get_size_inches()
    for text, colour in ((scene.credit, INK), (_stand_in(scene), RED)):
        there = [old.get_text() for old in figure.texts if old.get_gid() == _CREDIT]
        wrapped = "\n".join(_wrapped(text, width, 6.5))
        if wrapped and wrapped not in there:
            y = 0.05 + _LINE * sum(old.count("\n") + 1 for old in there)
            style: dict[str, Any] = {"size": 6.5, "color": colour, "va": "bottom", "gid": _CREDIT}
            figure.text(0.1 / width, y / height, wrapped, parse_math=False, **style)


def save(figure: Figure, path: Path) -> None:
    """Write a figure in the format of the path's suffix. The same figure gives the same bytes."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix == ".png":
        pixels_of(figure).save(path, compress_level=2, dpi=(DPI, DPI))
    else:
        figure.savefig(path, dpi=300, metadata=_UNDATED[path.suffix])


def pixels_of(figure: Figure) -> Image.Image:
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def plain(text: str) -> str:
    """Text from a file, on one line and without the characters that SVG cannot hold."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def subscript(symbol: str, number: int) -> str:
    return symbol + str(number).translate(str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉"))


def _stand_in(scene: Scene) -> str:
    text = scene.stand_in
    return text if not text or "stand-in" in text.lower() else f"Stand-in: {text}"


def _wrapped(text: str, inches: float, points: float) -> list[str]:
    return textwrap.wrap(plain(text), int((inches - 0.2) * 130 / points), max_lines=4)
