"""The sets in motion, as a GIF."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from coherent.core.arrays import Floats
from coherent.core.notices import note
from coherent.core.wording import counted
from coherent.report.figure_layout import panel_figure, pixels_of
from coherent.report.run_figures import has_key, one_key
from coherent.report.set_maps import plot_sets, view_of_sets
from coherent.report.view import has_map
from coherent.sets.base import CoherentSets

MOST_FRAMES = 120

_DPI = 130
_MILLISECONDS = 6000


def write_animation(sets: CoherentSets, path: Path) -> None:
    """A frame for each stored time. A volume is shown by its middle slice."""
    if not has_map(sets.nodes) or len(sets.times) < 2:
        note("These sets do not move on a map, so there is no animation.")
        return
    aspect = view_of_sets(sets).narrowed().aspect

    def draw(time: float) -> Figure:
        figure, panels = panel_figure(sets.nodes.scene, aspect=aspect, key=has_key(sets))
        plot_sets(sets, panels[0, 0], time=time, numbers=len(sets.sets) <= 30)
        one_key([panels[0, 0]])
        return figure

    write_gif(draw, sets.times, path)


def write_gif(draw: Callable[[float], Figure], times: Floats, path: Path) -> None:
    """The figure that ``draw`` gives for each time, or for as many of them as a GIF should hold."""
    if len(times) < 5:
        note(
            f"The animation has only {counted(len(times), 'frame(s)')}. Shorten time.step for more."
        )
    chosen = np.linspace(0, len(times) - 1, min(len(times), MOST_FRAMES)).round()
    frames = []
    for time in times[chosen.astype(int)]:
        figure = draw(float(time))
        figure.set_dpi(_DPI)
        frames.append(pixels_of(figure))
    # One palette for all, or the colours would flicker.
    some = np.vstack([np.asarray(frame) for frame in frames[:: 1 + len(frames) // 12]])
    palette = Image.fromarray(some).quantize(255, Image.Quantize.FASTOCTREE)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    pause = int(np.clip(_MILLISECONDS / len(frames), 60, 500))
    path.parent.mkdir(parents=True, exist_ok=True)
    first.save(path, save_all=True, append_images=rest, duration=pause, loop=0)
