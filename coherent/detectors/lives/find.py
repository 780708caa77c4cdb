"""From the features of an inflated operator to sets, each dated by the height of its peak."""

from dataclasses import replace

import numpy as np

from coherent.core.errors import InputError
from coherent.core.notices import Silence, listening, warn
from coherent.core.parallel import parallel_map
from coherent.curves.outlines import Outline
from coherent.detectors.lives.episodes import (
    Episode,
    hill_episodes,
    joined,
    run_around,
    whole_episode,
)
from coherent.detectors.lives.life import Life, Snapshot, collect
from coherent.discretisation.nodes import Nodes
from coherent.features.base import Features
from coherent.geometry.levelsets import LevelSets
from coherent.geometry.outlines import outline
from coherent.sets.base import CoherentSets
from coherent.sets.candidates import Candidate, make_disjoint
from coherent.sets.cheeger import choose_thresholds
from coherent.sets.level_sets import lifted
from coherent.sets.ratio import RatioMeter
from coherent.sets.thresholds import RULES


def find_dated_sets(
    features: Features,
    method: str,
    threshold: float | None,
    *,
    every_frame: bool,
    superposition: bool,
    connected: bool,
    tolerance: float,
    min_size: int,
) -> CoherentSets:
    """`find_sets` for features with slices.

    A set is alive while its feature's peak is above half of its highest, and above the threshold.
    The Cheeger threshold is a share of the peak at each time, so the set does not shrink as it
    fades. Its area and ratio are those of the time at which its feature peaks.
    """
    assert features.slices is not None
    if superposition:
        message = "Sets with different lives need thresholds of their own. Remove this."
        raise InputError(message, "sets.superposition")
    nodes, values = features.nodes, features.slices.values[..., : features.k]
    meshes = level_sets(nodes)
    if connected:
        by_feature = parallel_map(
            lambda j: hill_episodes(j, values[..., j], meshes), range(features.k)
        )
        episodes = joined([episode for hills in by_feature for episode in hills])
    else:
        episodes = joined([whole_episode(j, values[..., j]) for j in range(features.k)])

    def meter(episode: Episode) -> RatioMeter:
        others = sorted(episode.hills if every_frame else set(episode.span))
        moving = features.slices is not None and features.slices.material
        times = [episode.peak, *(index for index in others if moving and index != episode.peak)]
        return RatioMeter(replace(nodes, frames=tuple(nodes.frames[i] for i in times)), True)

    if method == "cheeger":
        with listening(Silence()):
            cut = [_at_least_ratio(one, meter(one), tolerance, min_size) for one in episodes]
        episodes = [one for one in cut if one is not None]
    else:
        if threshold is None:
            threshold = max(map(RULES[method], values)) if method in RULES else 0.0
        min_size, episodes = 1, [_at_level(one, threshold) for one in episodes]
    episodes = _disjoint(episodes, len(nodes.weights))

    lives, minima = [], features.minima
    for episode in episodes:
        hill, alive = episode.hills[episode.peak], np.zeros(len(meshes), dtype=bool)
        alive[list(episode.hills)] = [len(each.members) > 0 for each in episode.hills.values()]
        if len(hill.members) < min_size:
            continue
        hills = {i: lifted(episode.hills[i], meshes[i]) for i in run_around(alive, episode.peak)}
        top = hills[episode.peak]
        with listening(Silence()):
            over_life = meter(replace(episode, hills=hills))
            [area], [ratio] = over_life.measure([top], [np.array([top.level])])
        life = Life.of(
            {index: snapshot(each, meshes[index], nodes) for index, each in hills.items()},
            nodes,
            float(area[0]),
            feature=hill.feature,
            threshold=hill.threshold,
            size=len(hill.members),
            reliability=float(minima[hill.feature]),
            cheeger_ratio=float(ratio[0]),
            curve=hill.curve,
        )
        lives.append(life)
    if not lives:
        warn(f"No feature gives a set (k = {features.k}). Raise domain.shape.")
    return collect(lives, nodes)


def level_sets(nodes: Nodes) -> list[LevelSets]:
    """An index of each frame's mesh. Frames that share a mesh share it."""
    distinct = {mesh: LevelSets(mesh) for mesh in {frame.mesh for frame in nodes.frames}}
    return [distinct[frame.mesh] for frame in nodes.frames]


def snapshot(candidate: Candidate, index: LevelSets, nodes: Nodes) -> Snapshot:
    """A candidate's members, centroid and outline on one mesh."""
    mesh, members = index.mesh, candidate.members
    centroid = mesh.geometry.centroid(mesh.points[members], nodes.weights[members])
    rings: Outline = ()
    if mesh.geometry.dim == 2 and len(cells := index.cells_around(members)):
        values = candidate.dense(len(mesh.points))
        rings = outline(replace(mesh, cells=cells), values, candidate.level, centroid)
    return Snapshot(members, centroid, rings)


def hill_at(life: Life, index: int, features: Features, mesh: LevelSets) -> Candidate:
    """The hill that a set stands on at one time, scaled to a peak of 1."""
    assert features.slices is not None
    values, members = features.slices.values[index, :, : features.k], life.members[index]
    # A set that was joined from several features is on one or another of them.
    feature = int(np.argmax(values[members].sum(axis=0)))
    nodes = np.flatnonzero(values[:, feature] > 0)
    peak = np.searchsorted(nodes, members[values[members, feature].argmax()])
    heights = mesh.hill(nodes, values[nodes, feature], int(peak))
    return Candidate(feature, nodes, heights / heights.max())


def _at_level(episode: Episode, level: float) -> Episode:
    hills = {i: replace(hill, level=level, threshold=level) for i, hill in episode.hills.items()}
    return replace(episode, hills=hills)


def _at_least_ratio(
    episode: Episode, meter: RatioMeter, tolerance: float, min_size: int
) -> Episode | None:
    hills = {i: replace(h, values=h.values / h.values.max()) for i, h in episode.hills.items()}
    cut = choose_thresholds([hills[episode.peak]], meter, tolerance=tolerance, min_size=min_size)
    if not cut:
        return None
    return _at_level(replace(episode, hills=hills | {episode.peak: cut[0]}), cut[0].level)


def _disjoint(episodes: list[Episode], count: int) -> list[Episode]:
    shared = [replace(episode, hills=dict(episode.hills)) for episode in episodes]
    for index in {index for episode in episodes for index in episode.hills}:
        alive = [episode for episode in shared if index in episode.hills]
        hills = make_disjoint([episode.hills[index] for episode in alive], count)
        for episode, hill in zip(alive, hills, strict=True):
            episode.hills[index] = hill
    return shared
