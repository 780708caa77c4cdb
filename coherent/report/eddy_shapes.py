"""Eddies on a map: the strong ones solid, and the water that they have shed faint."""

from collections import Counter
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import to_rgb, to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from coherent.report.basemap import LAND_LAYER, outline_path
from coherent.report.colours import ROTATIONS, by_rotation, set_colours
from coherent.report.projections import coordinates, on_map
from coherent.report.view import View
from coherent.sets.base import CoherentSet, CoherentSets
from coherent.sets.bodies import body_of, is_compact, water_of

_SHED_OPACITY = 0.28
_KEY_COLOUR = "#4a4a4a"


def are_eddies(sets: CoherentSets) -> bool:
    """Whether the sets are outlines that turn, or that were judged by the water that they hold."""
    judged = any(one.check and np.isfinite(one.check.held) for one in sets.sets)
    drawn = all(any(one.outlines) and not one.background for one in sets.sets)
    return drawn and sets.nodes.scene.geometry.dim == 2 and (judged or by_rotation(sets))


def grade_of(one: CoherentSet) -> str:
    """``strong``, ``weak``, ``unverified``; or ``verified`` if its strength was not measured."""
    if one.check is None or one.check.verdict != "verified":
        return "unverified"
    return one.check.strength or "verified"


def draw_eddies(ax: Axes, sets: CoherentSets, index: int, view: View, hollow: bool) -> bool:
    """Draw each eddy's body over all its water. Say whether any has shed some."""
    geometry, bodies, styles = view.geometry, [], []
    shed_paths, shed_colours, dots, dot_colours = [], [], [], []
    for one, colour in zip(sets.sets, set_colours(sets), strict=True):
        body = outline = one.outlines[index]
        alive = np.isfinite(one.centroids[index]).all()
        if alive and sets.carried and not is_compact(one, index, geometry):
            water, faint = water_of(sets, one, index), to_rgba(colour, _SHED_OPACITY)
            body = body_of(outline, water, one.centroids[index], one.radius, geometry)
            if outline:
                shed_paths.append(outline_path(outline, view))
                shed_colours.append(faint)
            else:
                dots.append(view.place(water))
                dot_colours += [faint] * len(water)
        bodies.append(outline_path(body, view))
        styles.append(_style(grade_of(one), colour))
    place: dict[str, Any] = {"transform": coordinates(ax), "zorder": LAND_LAYER - 0.6}
    # The edge keeps a filament in sight that is thinner than a pixel.
    ax.add_collection(
        PathCollection(shed_paths, color=shed_colours, lw=0.3, **place), autolim=False
    )
    if dot_colours:
        x, y = np.concatenate(dots).T
        ax.scatter(x, y, 1.0, dot_colours, lw=0, zorder=place["zorder"], **on_map(ax))
    shapes = PathCollection(
        bodies,
        facecolors="none" if hollow else [style["fc"] for style in styles],
        edgecolors=[style["ec"] for style in styles],
        linewidths=[style["lw"] for style in styles],
        linestyles=[style["ls"] for style in styles],
        **place | {"zorder": LAND_LAYER - 0.5},
    )
    ax.add_collection(shapes, autolim=False)
    return bool(shed_paths or dot_colours)


def eddy_key(sets: CoherentSets, shed: bool) -> list[Artist]:
    """What the colours and the fills mean, with a count of each."""
    key: list[Artist] = []
    if by_rotation(sets):
        checks = (one.check for one in sets.sets if not one.background)
        senses = Counter(check.rotation if check else "unknown" for check in checks)
        for sense, colour in ROTATIONS.items():
            if senses[sense]:
                key.append(Patch(fc=colour, label=f"{sense} ({senses[sense]})"))
    grades = Counter(map(grade_of, sets.sets))
    if are_eddies(sets) and set(grades) != {"verified"}:
        for grade in ("strong", "verified", "weak", "unverified"):
            if grades[grade]:
                key.append(Patch(**_style(grade, _KEY_COLOUR), label=f"{grade} ({grades[grade]})"))
    if shed:
        key.append(Line2D([], [], c=_KEY_COLOUR, alpha=0.5, lw=0.8, label="shed water"))
    return key


def _style(grade: str, colour: str) -> dict[str, Any]:
    rgb = np.array(to_rgb(colour))
    if grade == "unverified":
        return {"fc": to_rgba("white", 0.6), "ec": colour, "lw": 0.6, "ls": (0, (2.0, 1.5))}
    if grade == "weak":
        return {"fc": tuple(0.7 + 0.3 * rgb), "ec": colour, "lw": 0.6, "ls": "-"}
    return {"fc": colour, "ec": tuple(0.5 * rgb), "lw": 0.6, "ls": "-"}
