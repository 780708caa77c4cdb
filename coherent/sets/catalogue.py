"""How sets are made, numbered and selected, whatever found them."""

from collections.abc import Sequence
from dataclasses import replace
from math import nan
from typing import Any

import numpy as np

from coherent.core.arrays import Floats
from coherent.core.errors import InputError
from coherent.curves.carry import MaterialCurve
from coherent.curves.interior import members
from coherent.curves.outlines import Outline, beside
from coherent.discretisation.nodes import Nodes
from coherent.geometry.index import PointIndex
from coherent.geometry.spaces import Geometry
from coherent.sets.base import CoherentSet, CoherentSets
from coherent.sets.ratio import ball_volume


def new_set(
    area: float,
    centroids: Floats,
    outlines: tuple[Outline, ...],
    geometry: Geometry,
    life: slice = slice(None),
    **quantities: Any,
) -> CoherentSet:
    """A set with its radius and its drift over its ``life``, and any other fields."""
    path = centroids[life]
    derived: dict[str, Any] = {
        "radius": (area / ball_volume(geometry.dim)) ** (1 / geometry.dim),
        "drift": float(geometry.distance(path[0], path[-1])) if len(centroids) > 1 else nan,
    }
    unset: dict[str, Any] = {"id": 0, "feature": -1, "threshold": nan, "size": 0}
    return CoherentSet(
        area=area, centroids=centroids, outlines=outlines, **(unset | derived | quantities)
    )


def set_of_curve(
    first: Floats, curve: MaterialCurve, centroids: Floats, **quantities: Any
) -> CoherentSet:
    """The set inside the ring ``first``, whose later outlines are those of its ``curve``."""
    later = (curve.outline(index, centroids[index]) for index in range(1, len(centroids)))
    outlines = ((beside(first, centroids[0], curve.geometry),), *later)
    ratio = float(curve.lengths.mean() / np.sqrt(curve.area))
    return new_set(
        curve.area, centroids, outlines, curve.geometry, cheeger_ratio=ratio, **quantities
    )


def label_nodes(sets: Sequence[CoherentSet], nodes: Nodes, **about: Any) -> CoherentSets:
    """Number sets that have outlines of their own, and label the nodes that start in each."""
    first = nodes.frames[0].mesh.points
    index = PointIndex(np.where(nodes.weights[:, None] > 0, first, nan), nodes.scene.geometry)
    labels, numbered = np.zeros(len(first), np.int32), []
    for number, one in enumerate(sets, start=1):
        inside = members(one.outlines[0], index)
        inside = inside[labels[inside] == 0]
        labels[inside] = number
        numbered.append(replace(one, id=number, size=len(inside)))
    times = np.array([frame.time for frame in nodes.frames], dtype=float)
    return CoherentSets(labels, tuple(numbered), times, nodes, **about)


def select_sets(sets: CoherentSets, ids: Sequence[int]) -> CoherentSets:
    """Keep the sets with these ids, and number them from 1 in this order.

    The others lose their labels and join `CoherentSets.rejected`, ahead of those already there.
    """
    by_id = {one.id: one for one in sets.sets}
    if len(set(ids)) < len(ids) or not by_id.keys() >= set(ids):
        raise InputError(f"Give distinct ids from 1 to {len(by_id)}, not {list(ids)}.")
    kept = [by_id.pop(old) for old in ids]
    ordered = [*kept, *by_id.values(), *sets.rejected]
    numbered = tuple(replace(one, id=new) for new, one in enumerate(ordered, start=1))
    new_ids = np.zeros(len(sets.sets) + 1, np.int32)
    new_ids[list(ids)] = np.arange(1, len(kept) + 1)
    return replace(
        sets,
        labels=new_ids[sets.labels],
        sets=numbered[: len(kept)],
        final_labels=None if sets.final_labels is None else new_ids[sets.final_labels],
        rejected=numbered[len(kept) :],
        label_slices=None if sets.label_slices is None else new_ids[sets.label_slices],
    )


def rank(one: CoherentSet, sort: str | None) -> float:
    """The key that sorts by a quantity of a set or its check. A leading ``-`` reverses it."""
    if sort is None:
        return 0.0
    name = sort.removeprefix("-")
    value = getattr(one if hasattr(one, name) else one.check, name, np.nan)
    return np.inf if np.isnan(value) else float(value if name == sort else -value)


def strong_first(sets: Sequence[CoherentSet]) -> list[CoherentSet]:
    """The strong eddies and then the others, each in the order given."""
    return sorted(sets, key=lambda one: not (one.check and one.check.strength == "strong"))


def places_of(sets: Sequence[CoherentSet]) -> Floats:
    """The known points (point, 2) of the sets' outlines and centroids, at all times."""
    rings = [ring for one in sets for outline in one.outlines for ring in outline]
    points = np.concatenate([np.zeros((0, 2)), *rings, *(one.centroids for one in sets)])
    return np.asarray(points[np.isfinite(points).all(axis=1)])
