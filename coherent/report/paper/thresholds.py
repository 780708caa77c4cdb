"""The two threshold algorithms, shown on three synthetic vectors."""

import numpy as np
from matplotlib.figure import Figure

from coherent.core.arrays import Floats
from coherent.geometry.scene import Scene
from coherent.report.colours import FAINT, INK, set_colour
from coherent.report.figure_layout import panel_figure, subscript
from coherent.sets.thresholds import disjoint_threshold, most_likely, unity_threshold


def synthetic_vectors() -> Floats:
    """The first two vectors sum to over 1 in places; the last two overlap, but sum to less."""
    node = np.arange(1, 5001)
    scaled = (node[:, None] - [1000, 2600, 3900, 1200]) / np.array([900, 1200, 1100, 700])
    bumps = np.where(np.abs(scaled) < 1, np.cos(np.pi / 2 * scaled) ** 2, 0.0)
    return np.asarray(bumps[:, :3] + np.outer(bumps[:, 3], [0, 0.2, 0]))


def thresholds_figure() -> Figure:
    vectors = synthetic_vectors()
    node = np.arange(1, len(vectors) + 1)
    rules = {"Sub-partition of unity": unity_threshold, "Disjoint supports": disjoint_threshold}
    title = "The two thresholds on three synthetic sparse vectors: dotted before, solid after"
    figure, panels = panel_figure(Scene(), 2, 2, aspect=0.6, title=title)
    for (upper, lower), (name, rule) in zip(panels.T, rules.items(), strict=True):
        threshold = rule(vectors)
        labels = most_likely(vectors, threshold)
        lower.plot(node, np.where(labels == 0, 0, np.nan), c=FAINT, lw=3, solid_capstyle="butt")
        for number, vector in enumerate(vectors.T, start=1):
            colour, symbol = set_colour(number), subscript("s", number)
            upper.plot(node, vector, ":", c=colour, lw=0.9)
            upper.plot(node, vector * (vector > threshold), c=colour, lw=1.2, label=symbol)
            own = np.where(labels == number, number, np.nan)
            lower.plot(node, own, c=colour, lw=3, solid_capstyle="butt")
        upper.axhline(threshold, c=INK, lw=0.6, ls="--")
        upper.set(title=f"{name}: τ = {threshold:.2f}", xlabel="node", ylabel="value")
        upper.set_ylim(-0.03, 1.22)
        upper.legend(loc="upper center", ncols=3, frameon=False, borderaxespad=0.1)
        lower.set(title="The partition", xlabel="node", ylabel="set (0 for none)", yticks=range(4))
    return figure
