"""The sets of overlapping tiles, joined into one catalogue."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from coherent.core.arrays import Bounds, Floats
from coherent.curves.overlap import largest_disjoint
from coherent.discretisation.nodes import Nodes
from coherent.geometry.scene import Scene
from coherent.sets.base import CoherentSets
from coherent.sets.catalogue import strong_first

#: Neighbours that touch may share this much of the smaller one, since polygons cut corners.
_TOUCHING = 0.002
_NO_LABELS = np.zeros(0, np.int32)


def join(
    parts: Sequence[CoherentSets], times: Floats, scene: Scene, domain: Bounds
) -> CoherentSets:
    """The sets that start in the domain, in order of size. Of two that overlap, the larger stays.

    They have no nodes, since no one mesh holds the tiles' tracers.
    """
    geometry, sets = scene.geometry, [one for part in parts for one in part.sets]
    rings, areas = [one.outlines[0][0] for one in sets], [one.area for one in sets]
    taken = [sets[i] for i in largest_disjoint(rings, areas, geometry, touching=_TOUCHING)[0]]
    taken = [one for one in taken if geometry.contains(domain, one.centroids[0])]
    if parts and parts[0].detector == "trapped":
        taken = strong_first(taken)
    every = enumerate([*taken, *(one for part in parts for one in part.rejected)], start=1)
    numbered = tuple(replace(one, id=new, feature=-1) for new, one in every)
    about = (
        replace(parts[0], sets=numbered[: len(taken)], rejected=numbered[len(taken) :])
        if parts
        else CoherentSets(_NO_LABELS, (), times, no_nodes(scene))
    )
    return replace(about, nodes=no_nodes(scene), carried=True)


def without_nodes(sets: CoherentSets) -> CoherentSets:
    """The same sets, known by their outlines alone."""
    nodes = no_nodes(sets.nodes.scene)
    return replace(sets, labels=_NO_LABELS, nodes=nodes, final_labels=None, label_slices=None)


def no_nodes(scene: Scene) -> Nodes:
    return Nodes(np.zeros(0), scene.geometry.dim, scene)
