"""A catalogue in which a node may belong to one set, and later to another."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from math import nan
from typing import Any

import numpy as np

from coherent.core.arrays import Floats, Ints
from coherent.core.errors import InputError
from coherent.curves.outlines import Outline
from coherent.detectors.lives.constants import LIVES
from coherent.discretisation.nodes import Nodes
from coherent.sets.base import Check, CoherentSet, CoherentSets
from coherent.sets.catalogue import new_set
from coherent.verify.limits import Limits
from coherent.verify.verdicts import judge


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A set at one time."""

    members: Ints
    centroid: Floats
    outline: Outline


@dataclass(frozen=True, eq=False)
class Life:
    """A set, and its members by the index of each time at which it is alive."""

    set: CoherentSet
    members: Mapping[int, Ints]

    @classmethod
    def of(
        cls, snapshots: Mapping[int, Snapshot], nodes: Nodes, area: float, **quantities: Any
    ) -> "Life":
        """From snapshots at consecutive times, and the other fields of a `CoherentSet`."""
        geometry, count = nodes.scene.geometry, len(nodes.frames)
        first, last = min(snapshots), max(snapshots)
        centroids = np.full((count, geometry.dim), nan)
        for index, snapshot in snapshots.items():
            centroids[index] = snapshot.centroid
        birth, death = sorted(nodes.frames[index].time for index in (first, last))
        outlines = tuple(snapshots[i].outline if i in snapshots else () for i in range(count))
        life = slice(first, last + 1)
        dated = new_set(
            area, centroids, outlines, geometry, life, birth=birth, death=death, **quantities
        )
        return cls(dated, {index: snapshots[index].members for index in sorted(snapshots)})

    @property
    def span(self) -> range:
        return range(min(self.members), max(self.members) + 1)

    @property
    def fault(self) -> str:
        return self.set.check.fault if self.set.check else ""

    def judged(self, check: Check, limits: Limits, nodes: Nodes) -> "Life":
        times = np.array([frame.time for frame in nodes.frames])
        return replace(self, set=judge(self.set, check, limits, times, nodes.scene.geometry))

    def failing(self, fault: str) -> "Life":
        return self.changed(check=replace(self.set.check or Check(), fault=fault, doubt=""))

    def changed(self, **quantities: Any) -> "Life":
        return replace(self, set=replace(self.set, **quantities))


def lives_of(sets: CoherentSets) -> list[Life]:
    """The accepted sets of a catalogue that `collect` made."""
    assert sets.label_slices is not None
    lives = []
    for one in sets.sets:
        inside = sets.label_slices == one.id
        times = np.flatnonzero(inside.any(axis=1)).tolist()
        lives.append(Life(one, {index: np.flatnonzero(inside[index]) for index in times}))
    return lives


def collect(lives: Sequence[Life], nodes: Nodes) -> CoherentSets:
    """Number the sets by birth. Those with a fault get no labels.

    A node's one label is that of the longest-lived set that it is ever in.
    """
    ordered = list(enumerate(sorted(lives, key=lambda life: life.set.birth), start=1))
    slices = np.zeros((len(nodes.frames), len(nodes.weights)), np.int32)
    labels = np.zeros(len(nodes.weights), np.int32)
    for label, life in sorted(ordered, key=lambda pair: len(pair[1].members)):
        if not life.fault:
            for index, members in life.members.items():
                slices[index, members] = labels[members] = label
    return CoherentSets(
        labels,
        tuple(replace(life.set, id=label) for label, life in ordered),
        np.array([frame.time for frame in nodes.frames]),
        nodes,
        label_slices=slices,
        constants={"lives": asdict(LIVES)},
    )


def check_verifiable(sets: CoherentSets, operator: str, suits: object) -> None:
    """Refuse sets that are not from this ``operator``, or have no outlines."""
    if sets.label_slices is None or not suits:
        raise InputError(f"This is only for the sets of operator.type: {operator}.", "verify.type")
    if sets.nodes.scene.geometry.dim != 2:
        message = "Only sets in two dimensions can be verified. Set this to false."
        raise InputError(message, "verify.enabled")
