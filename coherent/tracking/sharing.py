"""How much water the sets of two windows have in common.

It is the overlap of their outlines at a time when both are known. Past the end of the earlier set,
its water is carried on as points, since it may then be drawn out too far for an outline. Sets that
have no outlines, as in three dimensions, are compared by their tracers.
"""

from collections.abc import Collection, Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
import shapely
from scipy import sparse

from coherent.core.arrays import Floats, Ints
from coherent.core.notices import Silence, listening
from coherent.curves.interior import points_inside
from coherent.geometry.index import PointIndex
from coherent.sets.base import CoherentSet, CoherentSets
from coherent.sets.regions import has_outlines, outlined, place_sets, region_area, slack
from coherent.trajectories.base import Advect, Status, Trajectories

#: The points that stand for a set's water after its last outline, and the fewest that count.
_POINTS, _FEWEST_POINTS = 200, 5


class Shared(NamedTuple):
    """The water that two sets have in common: its amount, and its share of the smaller set."""

    old: int
    new: int
    amount: float
    overlap: float


def shared_water(
    old: CoherentSets, ids: Collection[int], new: CoherentSets, advect: Advect | None
) -> list[Shared]:
    """The pairs that share any water, of some sets of a window and all those of a later one."""
    if not (has_outlines(old) and has_outlines(new)):
        return [pair for pair in _by_tracers(old, new, advect) if pair.old in ids]
    if not old.carried and old.nodes.trajectories is None:
        advect = None  # such sets may stay in place while the water passes through
    earlier = _by_life([one for one in old.sets if one.id in ids])
    sense = np.sign(new.times[-1] - new.times[0])
    pairs: list[Shared] = []
    for (a, olds), (b, news) in product(earlier.items(), _by_life(new.sets).items()):
        time = float(sense * max(sense * old.times[a[0]], sense * new.times[b[0]]))
        if sense * (time - new.times[b[1]]) > slack(new.times):
            continue
        if sense * (time - old.times[a[1]]) <= slack(old.times):
            pairs += _by_outlines(olds, old.times, news, new, time, advect)
        elif advect:
            pairs += _by_points(olds, float(old.times[a[1]]), news, new, time, advect)
    return pairs


def _by_life(sets: Sequence[CoherentSet]) -> dict[tuple[int, int], list[CoherentSet]]:
    """The sets, by the first and last stored time at which they have an outline."""
    groups: dict[tuple[int, int], list[CoherentSet]] = {}
    for one in sets:
        first, last = outlined(one)[[0, -1]].tolist()
        groups.setdefault((first, last), []).append(one)
    return groups


def _by_outlines(
    olds: list[CoherentSet],
    times: Floats,
    news: list[CoherentSet],
    new: CoherentSets,
    time: float,
    advect: Advect | None,
) -> Iterator[Shared]:
    geometry = new.nodes.scene.geometry
    before = [one.region for one in place_sets(olds, times, time, geometry, advect)]
    after = [one.region for one in place_sets(news, new.times, time, geometry, advect)]
    for i, j in shapely.STRtree(after).query(before, "intersects").T:
        if amount := region_area(before[i] & after[j], geometry):
            least = min(region_area(before[i], geometry), region_area(after[j], geometry))
            yield Shared(olds[i].id, news[j].id, amount, min(1.0, amount / least))


def _by_points(
    olds: list[CoherentSet],
    end: float,
    news: list[CoherentSet],
    new: CoherentSets,
    time: float,
    advect: Advect,
) -> Iterator[Shared]:
    geometry = new.nodes.scene.geometry
    water = [points_inside(one.outlines[outlined(one)[-1]], _POINTS, geometry) for one in olds]
    owners = np.repeat(np.arange(len(olds)), [len(points) for points in water])
    with listening(Silence()):
        points = advect(np.concatenate(water), np.array([end, time])).positions[-1]
    seen = np.isfinite(points).all(axis=1)
    after = [one.region for one in place_sets(news, new.times, time, geometry, advect)]
    inside, at = shapely.STRtree(after).query(shapely.points(geometry.wrap(points[seen])), "within")
    pairs, counts = np.unique([owners[seen][inside], at], axis=1, return_counts=True)
    for (i, j), count in zip(pairs.T, counts, strict=True):
        share, area = count / len(water[i]), region_area(after[j], geometry)
        amount = min(share * olds[i].area, area)
        # A few stray points could otherwise fill a much smaller set.
        overlap = amount / min(olds[i].area, area) if count >= _FEWEST_POINTS else share
        yield Shared(olds[i].id, news[j].id, float(amount), float(overlap))


def _by_tracers(old: CoherentSets, new: CoherentSets, advect: Advect | None) -> list[Shared]:
    """The earlier tracers take the label of the later window's nearest node, at its start."""
    tracers, later = old.nodes.trajectories, new.nodes.trajectories
    if tracers is None or later is None:
        return []
    inside = old.labels > 0
    labels, weights = old.labels[inside], old.nodes.weights[inside]
    points = _positions(tracers, inside, float(later.times[0]), advect)
    if points is None or not inside.any():
        return []
    # A tracer that is merely not observed just now says nothing, but a lost one is gone.
    counted = np.isfinite(points).all(axis=1) | (tracers.status[inside] != Status.ACTIVE)
    whole, seen = (np.bincount(labels, w) for w in (weights, weights * counted))
    masses = np.bincount(new.labels, new.nodes.weights)
    pairs = sparse.csr_array((weights, (labels, _labels_at(points, later, new.labels)))).tocoo()
    real = (pairs.col > 0) & (pairs.data > 0)
    i, j = pairs.row[real], pairs.col[real]
    amounts = np.minimum(pairs.data[real] * whole[i] / seen[i], masses[j])
    overlaps = amounts / np.minimum(whole[i], masses[j])
    return list(map(Shared, i.tolist(), j.tolist(), amounts.tolist(), overlaps.tolist()))


def _positions(
    tracers: Trajectories, which: np.ndarray, time: float, advect: Advect | None
) -> Floats | None:
    """Where some tracers are at a time after their start, if that can be told."""
    elapsed, wanted = abs(tracers.times - tracers.times[0]), abs(time - tracers.times[0])
    index = int(np.searchsorted(elapsed, wanted + slack(elapsed))) - 1
    before: Floats = tracers.positions[index, which]
    if wanted - elapsed[index] <= slack(elapsed):
        return before
    if advect:
        with listening(Silence()):
            return np.asarray(advect(before, np.array([tracers.times[index], time])).positions[-1])
    if index + 1 == len(elapsed):
        return None
    after = tracers.scene.geometry.unwrap(tracers.positions[index + 1, which], before)
    share = (wanted - elapsed[index]) / (elapsed[index + 1] - elapsed[index])
    return np.asarray(before + share * (after - before))


def _labels_at(points: Floats, tracers: Trajectories, labels: Ints) -> Ints:
    """The label of the nearest tracer at a window's start, or 0 if none is near."""
    starts, geometry = tracers.positions[0], tracers.scene.geometry
    nearby, seen = np.zeros(len(points), np.int32), np.isfinite(points).all(axis=1)
    if seen.any() and np.isfinite(starts).all(axis=1).any():
        index = PointIndex(starts, geometry)
        distances, nearest = index.nearest(points[seen])
        # Beyond the nodes' own spacing, a point has left the domain.
        spacing = index.nearest(starts[nearest], [2 * geometry.dim + 1])[0]
        nearby[seen] = np.where(distances <= spacing[:, 0], labels[nearest], 0)
    return nearby
