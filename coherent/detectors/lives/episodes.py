"""The stretches of time for which a feature marks one set."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from coherent.core.arrays import Floats, Ints
from coherent.detectors.lives.constants import LIVES
from coherent.geometry.levelsets import LevelSets
from coherent.sets.candidates import Candidate


@dataclass(frozen=True, eq=False)
class Episode:
    """A hill of a feature, at consecutive stored times.

    Attributes
    ----------
    peak
        The index of the time at which it is highest.
    hills
        By the index of each time.
    """

    peak: int
    hills: dict[int, Candidate]

    @property
    def span(self) -> tuple[int, int]:
        return min(self.hills), max(self.hills)

    def height(self, index: int) -> float:
        return float(self.hills[index].values.max()) if index in self.hills else 0.0

    def core(self, index: int) -> Ints:
        hill = self.hills[index]
        return hill.nodes[hill.values > LIVES.alive_share * self.height(index)]


def whole_episode(feature: int, values: Floats) -> Episode:
    """All of a feature (time, node), for the unbroken time around its peak that it is alive."""
    heights = values.max(axis=1)
    peak = int(heights.argmax())
    times = run_around(heights > LIVES.alive_share * heights[peak], peak)
    return Episode(peak, {index: Candidate.above(feature, values[index]) for index in times})


def hill_episodes(feature: int, values: Floats, meshes: Sequence[LevelSets]) -> list[Episode]:
    """An episode for each distinct peak that a feature (time, node) has in time and space."""
    left, episodes = np.array(values), list[Episode]()

    def climb(index: int, node: int) -> Candidate:
        nodes = np.flatnonzero(values[index] > 0)
        hill = meshes[index].hill(nodes, values[index, nodes], int(np.searchsorted(nodes, node)))
        left[index, nodes[hill >= LIVES.highest_pass * values[index, nodes]]] = 0
        return Candidate(feature, nodes[hill > 0], hill[hill > 0])

    while len(episodes) < LIVES.most_peaks and (top := left.max()) >= LIVES.least_peak:
        peak, node = map(int, np.unravel_index(left.argmax(), left.shape))
        hills = {peak: climb(peak, node)}
        for step in (1, -1):
            for index in range(peak + step, len(values) if step > 0 else -1, step):
                last = hills[index - step]
                summit = last.nodes[last.values >= LIVES.highest_pass * last.values.max()]
                node = int(summit[values[index, summit].argmax()])
                if left[index, node] <= LIVES.alive_share * top:
                    break
                hills[index] = climb(index, node)
        episodes.append(Episode(peak, hills))
    return episodes


def joined(episodes: list[Episode]) -> list[Episode]:
    """Join the episodes of which one takes over from another, on much the same nodes."""
    groups = DisjointSet(range(len(episodes)))
    for i, j in combinations(range(len(episodes)), 2):
        if _same_set(episodes[i], episodes[j]):
            groups.merge(i, j)
    ordered = sorted(sorted(group) for group in groups.subsets())
    return [_union([episodes[i] for i in group]) for group in ordered]


def run_around(alive: np.ndarray, index: int) -> range:
    """The unbroken run of true entries that holds ``index``."""
    dead = np.flatnonzero(~alive)
    return range(dead[dead < index].max(initial=-1) + 1, dead[dead > index].min(initial=len(alive)))


def _same_set(one: Episode, other: Episode) -> bool:
    start, end = max(one.span[0], other.span[0]), min(one.span[1], other.span[1])
    # Two peaks of one feature were told apart already.
    if start > end + 1 or one.hills[one.peak].feature == other.hills[other.peak].feature:
        return False
    cores = [each.core(int(np.clip((start + end) // 2, *each.span))) for each in (one, other)]
    shared = len(np.intersect1d(cores[0], cores[1], assume_unique=True))
    return 2 * shared > max(map(len, cores))


def _union(parts: list[Episode]) -> Episode:
    hills = {
        index: parts[int(np.argmax([part.height(index) for part in parts]))].hills[index]
        for index in sorted({index for part in parts for index in part.hills})
    }
    return Episode(max(parts, key=lambda part: part.height(part.peak)).peak, hills)
