"""A candidate set as a level set, and its image under a transfer operator."""

from dataclasses import dataclass, replace

import numpy as np

from coherent.core.arrays import Floats, Ints, Sparse
from coherent.geometry.levelsets import LevelSets


@dataclass(frozen=True, eq=False)
class Candidate:
    """Where a function exceeds ``level``. It has ``values`` at ``nodes``, and is zero elsewhere.

    Attributes
    ----------
    feature
        The column that it came from.
    threshold
        The threshold on that column, as it is reported.
    curve
        Thresholds, and the Cheeger ratio at each.
    background
        Whether it is only what the other candidates leave over.
    """

    feature: int
    nodes: Ints
    values: Floats
    level: float = 0.0
    threshold: float = 0.0
    curve: Floats | None = None
    background: bool = False

    @classmethod
    def above(cls, feature: int, vector: Floats, threshold: float = 0.0) -> "Candidate":
        nodes = np.flatnonzero(vector > 0)
        return cls(feature, nodes, vector[nodes], threshold, threshold)

    @property
    def members(self) -> Ints:
        return self.nodes[self.values > self.level]

    def dense(self, count: int) -> Floats:
        values = np.zeros(count)
        values[self.nodes] = self.values
        return values

    def rim(self, mesh: LevelSets) -> Floats:
        """The highest value in each cell at the end of the support, where the function is cut."""
        corners = self.dense(len(mesh.used))[mesh.cells_around(self.nodes).T]
        highest = corners.max(axis=0)
        return np.asarray(highest[(corners.min(axis=0) <= 0) & (highest > 0)])


def make_disjoint(candidates: list[Candidate], count: int) -> list[Candidate]:
    """Give each of ``count`` nodes to the candidate whose level it exceeds most, or the first.

    Each function is lowered by its rivals' excess, so that its contour follows the new border.
    """
    best, second, owner = np.zeros(count), np.zeros(count), np.full(count, -1)
    for index, candidate in enumerate(candidates):
        nodes, excess = candidate.nodes, candidate.values - candidate.level
        second[nodes] = np.maximum(second[nodes], np.minimum(best[nodes], excess))
        owner[nodes[excess > best[nodes]]] = index
        best[nodes] = np.maximum(best[nodes], excess)
    disjoint = []
    for index, candidate in enumerate(candidates):
        nodes, level = candidate.nodes, candidate.level
        won = np.maximum(candidate.values - second[nodes], level * (1 + 1e-12) + 1e-100)
        lost = np.minimum(candidate.values - best[nodes], level)
        disjoint.append(replace(candidate, values=np.where(owner[nodes] == index, won, lost)))
    return disjoint


def sum_above(values: Floats, amounts: Floats, levels: Floats) -> Floats:
    """For each ascending level, the sum of the ``amounts`` whose value exceeds it."""
    bins = np.bincount(np.searchsorted(levels, values), amounts, len(levels) + 1)
    return np.asarray(np.cumsum(bins[:0:-1])[::-1], dtype=float)


class PushForward:
    """The push-forward of a transfer operator, applied to level sets.

    It smears a function, so no level keeps its meaning. A set's image is the region above the
    level at which the carried function holds as much mass as arrives from the set.

    Parameters
    ----------
    carry : (end state, node)
        Its rows average over the nodes that the mass came from.
    mass : (end state,)
        The mass that arrives.
    """

    def __init__(self, carry: Sparse, mass: Floats) -> None:
        self.carry, self.mass = carry.tocsc(), mass
        #: The mass of each node that arrives anywhere.
        self.arriving: Floats = mass @ self.carry

    def images(self, candidate: Candidate, levels: Floats) -> tuple[Candidate, Floats]:
        """The carried function, and its level for each of the candidate's ``levels``."""
        carried = self.carry[:, candidate.nodes] @ np.maximum(candidate.values, 0.0)
        image = Candidate.above(candidate.feature, carried)
        if len(image.nodes) == 0:
            return image, np.zeros(len(levels))
        order = np.argsort(-image.values)
        mass = self.mass[image.nodes[order]]
        # Half of a state's mass lies above its value, and a level of zero would need one more.
        held = np.cumsum(mass)
        reached = np.concatenate([[0.0], held - mass / 2, held[-1:] + mass[-1] / 2])
        heights = np.concatenate([image.values[order[:1]], image.values[order], [0.0]])
        wanted = sum_above(candidate.values, self.arriving[candidate.nodes], levels)
        found = np.interp(wanted, reached, heights)
        # States of equal value stay together, on the side where most of their mass is wanted.
        tied = found * (1 - 1e-9), found * (1 + 1e-9)
        more, less = (sum_above(image.values, self.mass[image.nodes], side) for side in tied)
        return image, np.maximum.accumulate(np.where(more - wanted < wanted - less, *tied))

    def image(self, candidate: Candidate) -> Candidate:
        image, levels = self.images(candidate, np.array([candidate.level]))
        return replace(image, level=float(levels[0]))
