"""The spectrum, the heuristics for r and k, and the Cheeger curves."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from coherent.core.errors import InputError
from coherent.features.base import Features, Scan
from coherent.report.basemap import with_unit
from coherent.report.colours import BLUE, FAINT, INK, RED, SEQUENTIAL, set_colours
from coherent.report.figure_layout import axes_for
from coherent.report.maps import side_bar
from coherent.sets.base import CoherentSets
from coherent.spectra.base import Spectrum
from coherent.spectra.eigengap import decay_rates, eigengaps, weyl_scaled


def plot_spectrum(spectrum: Spectrum, ax: Axes | None = None, *, scaled: bool = False) -> Axes:
    """Plot λᵣ against r, or log λᵣ for a transfer operator.

    Parameters
    ----------
    spectrum
        From `solve`.
    ax
        Where to draw. By default, a new figure.
    scaled
        Divide by the growth that Weyl's law predicts, and mark the three largest drops.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    nodes = spectrum.nodes
    ax = axes_for(ax, nodes.scene)
    values = weyl_scaled(spectrum) if scaled else -decay_rates(spectrum)
    r = np.arange(1, len(values) + 1)
    ax.plot(r, values, "o-", c=BLUE, lw=0.5, ms=_dot(len(r)), mew=0)
    name = "λᵣ" if spectrum.kind == "laplace" else "log λᵣ"
    if spectrum.kind == "markov" and spectrum.imaginary is not None:
        name = "log |λᵣ|"
    if scaled:
        power = {1: "²", 2: ""}.get(nodes.dim, f"^(2/{nodes.dim})")
        name += f" / {'r' if spectrum.boundary == 'dirichlet' else '(r − 1)'}{power}"
        gaps = eigengaps(spectrum)[:3]
        for gap in gaps:
            ax.plot(r[gap - 1 : gap + 1], values[gap - 1 : gap + 1], c=RED, lw=1.2, zorder=1.9)
        if gaps:
            label = f"largest drops: after r = {', '.join(map(str, gaps))}"
            ax.legend(ax.lines[-1:], [label], frameon=False, handlelength=1.0)
    ax.ticklabel_format(axis="y", scilimits=(-2, 4))
    ax.set_ylabel(with_unit(name, _spectrum_unit(spectrum)), parse_math=False)
    _count_along(ax, "r")
    return ax


def plot_minima(features: Features, ax: Axes | None = None) -> Axes:
    """Plot each sparse vector's minimum. The reliable ones, near zero, are blue.

    Parameters
    ----------
    features
        From `find_features`.
    ax
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax = axes_for(ax, features.nodes.scene)
    minima, k = features.minima, features.k
    number = np.arange(1, len(minima) + 1)
    style: dict[str, Any] = {"ms": _dot(len(minima)), "mew": 0}
    ax.axhline(0, c=FAINT, lw=0.5)
    ax.plot(number[:k], minima[:k], "o", c=BLUE, label=f"reliable (k = {k})", **style)
    if k < len(minima):
        ax.plot(number[k:], minima[k:], "o", c=FAINT, label="the others", **style)
    ax.legend(loc="lower left", frameon=False)
    ax.set_ylabel("minimum of the sparse vector")
    _count_along(ax, "feature")
    return ax


def plot_scan(features: Features, ax: Axes | None = None) -> Axes:
    """Plot Min(S⁽ʳ⁾, k) against r for each k, with a dot at each curve's lowest point.

    Parameters
    ----------
    features
        From `find_features` with ``scan=True``.
    ax
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    curves = _scan(features).r_max
    return draw_scan(features, axes_for(ax, features.nodes.scene), curves)


def draw_scan(features: Features, ax: Axes, curves: int) -> Axes:
    """`plot_scan` for k up to ``curves``."""
    scan = _scan(features)
    tried = np.flatnonzero(np.isfinite(scan.totals))
    stacked, k, best = scan.stacked, np.arange(1, curves + 1), scan.r_min[:curves]
    paths = [np.column_stack([tried + 1, column]) for column in stacked[tried, :curves].T]
    lines = LineCollection(paths, array=k, cmap=SEQUENTIAL, linewidths=0.6)
    ax.add_collection(lines)
    if curves < scan.r_max:
        tried = tried[tried < curves]
    ax.plot(tried + 1, scan.totals[tried], c=INK, lw=1.0, label="Min(S⁽ʳ⁾), with k = r")
    lowest = stacked[best - 1, k - 1]
    ax.plot(best, lowest, "o", c=RED, ms=2.5, mew=0, label="the best r for each k")
    ax.axvline(features.r, c=FAINT, lw=0.6, ls="--", label=f"chosen: r = {features.r}")
    ax.legend(loc="upper left", frameon=False)
    ax.set_ylabel("Min(S⁽ʳ⁾, k)")
    _count_along(ax, "number of vectors r")
    side_bar(ax, lines, "k")
    return ax


def plot_scales(features: Features, ax: Axes | None = None) -> Axes:
    """Plot the best r against k. Each level run is a natural scale, and is tagged (k, r).

    Parameters
    ----------
    features
        From `find_features` with ``scan=True``.
    ax
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    scan = _scan(features)
    ax = axes_for(ax, features.nodes.scene)
    k = np.arange(1, scan.r_max + 1)
    ax.plot(k, k, c=FAINT, lw=0.5, ls=":")
    ax.plot(k, scan.r_min, "o", c=BLUE, ms=_dot(len(k)), mew=0)
    chosen = f"chosen: k = {features.k}, r = {features.r}"
    ax.plot(features.k, features.r, "o", mfc="none", mec=RED, ms=7, label=chosen)
    for run in sorted(scan.runs, key=lambda run: run.k - run.last_k)[:4]:
        if run.last_k > run.k:
            tag, at = f"({run.k}, {run.r})", (run.k, run.r)
            ax.annotate(tag, at, (-2, 4), textcoords="offset points", c=RED, size="small")
    ax.legend(loc="lower right", frameon=False)
    ax.margins(y=0.08)
    ax.set_ylabel("best number of vectors, rₘᵢₙ(k)")
    ax.locator_params(axis="y", integer=True)
    _count_along(ax, "number of features k")
    return ax


def plot_cheeger(sets: CoherentSets, ax: Axes | None = None) -> Axes:
    """Plot each set's Cheeger ratio against the threshold, with a dot at the one chosen.

    Parameters
    ----------
    sets
        Found with the method ``cheeger``.
    ax
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    curves = [
        (one, one.curve, colour)
        for one, colour in zip(sets.sets, set_colours(sets), strict=True)
        if one.curve is not None
    ]
    if not curves:
        raise InputError("These sets have no Cheeger curves. Run with sets.type: cheeger.")
    ax = axes_for(ax, sets.nodes.scene)
    few = len(curves) <= 16
    for one, curve, colour in curves:
        ax.plot(*curve.T, c=colour, lw=1.0 if few else 0.5, alpha=1.0 if few else 0.5, label=one.id)
    chosen = np.array([(one.threshold, one.cheeger_ratio) for one, _, _ in curves])
    colours = [colour for *_, colour in curves]
    ax.scatter(chosen[:, 0], chosen[:, 1], s=14, c=colours, ec=INK, lw=0.4, zorder=3)
    keys = list(ax.lines[-len(curves) :]) if few else []
    lowest = float(np.nanmin(chosen[:, 1], initial=np.inf))
    if sets.nodes.frames[0].mesh.geometry.dim == 2:
        keys.append(ax.axhline(2 * np.pi**0.5, c=INK, lw=0.6, ls="--", label="rigid disc"))
        lowest = min(lowest, 2 * np.pi**0.5)
    if 0 < lowest < np.inf:
        ax.set(yscale="log", ylim=(0.9 * lowest, 2.5 * np.nanmax(chosen[:, 1])))
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 1.5, 2, 3, 4, 5, 7)))
        ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        ax.yaxis.set_minor_formatter(NullFormatter())
    if keys:
        ax.legend(handles=keys, loc="upper center", ncols=9, handlelength=1.2, columnspacing=1.0)
    ax.set(xlim=(0, 1), xlabel="threshold", ylabel="Cheeger ratio")
    return ax


def _scan(features: Features) -> Scan:
    if features.scan is None:
        raise InputError("These features have no scan over r. Run with features.scan: true.")
    return features.scan


def _spectrum_unit(spectrum: Spectrum) -> str:
    """Per time for a generator, and per area for a Laplacian on a mesh. Others have none."""
    if spectrum.rates:
        time = spectrum.nodes.scene.clock.unit
        return time and f"{time.removesuffix('s') if len(time) > 2 else time}⁻¹"
    frames = spectrum.nodes.frames
    meshed = bool(frames) and frames[0].mesh.cells.size > 0 and frames[-1].carry is None
    unit = spectrum.nodes.scene.geometry.length_unit
    return f"{unit}⁻²" if unit and meshed and spectrum.kind == "laplace" else ""


def _count_along(ax: Axes, label: str) -> None:
    ax.set_xlabel(label)
    ax.locator_params(axis="x", integer=True, steps=[1, 2, 5, 10])


def _dot(count: int) -> float:
    return 4.0 if count <= 30 else 2.6
