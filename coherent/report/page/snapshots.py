"""What the map shows at each time: points, and the values that colour them.

Points are in a seeded random order, so the first so many are an even sample. The times in
between hold fewer of them than the first and last, and share the same values.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from coherent.core.arrays import Floats, Ints
from coherent.curves.outlines import Outline
from coherent.discretisation.nodes import Frame
from coherent.report.page.packing import Quantiser, pack, pack_vector, packed_bytes
from coherent.results.result import StoredRun
from coherent.sets.base import CoherentSet

#: Limits that keep a page under 10 MB, however large the run.
MOST_TIMES, MOST_POINTS, MOST_BETWEEN = 61, 120_000, 500_000
SPARSE_BYTES, EIGENVECTOR_BYTES, MOST_EIGENVECTORS = 1_600_000, 1_200_000, 20
#: For an inflated operator: the bytes of all snapshots' values, and the modes among them.
SLICED_BYTES, SLICED_MODES = 4_000_000, 3
#: So few stored times do not show how a set moves.
_FEW_TIMES = 4
#: Without a map, values are plotted against the number of their node.
MOST_PLOTTED = 10_000


@dataclass(frozen=True, eq=False)
class ShownTime:
    """A time on the clock. ``pushed`` is its frame if its points are end states and not the nodes.

    Its ``index`` among the stored times is None if it lies between them.
    """

    index: int | None
    time: float
    points: Floats | None
    pushed: Frame | None = None

    def outline(self, one: CoherentSet) -> Outline:
        return one.outlines[self.index] if one.outlines and self.index is not None else ()


def snapshots(result: StoredRun) -> list[ShownTime]:
    """Evenly chosen stored times. There are none if the run has no places to show."""
    if result.scene.geometry.dim not in (2, 3):
        return []
    tracers, frames = result.trajectories, result.nodes.frames if result.nodes else ()
    known: dict[float, tuple[Floats, Frame | None]] = {}
    if tracers:
        known = {t: (x, None) for t, x in zip(tracers.times, tracers.positions, strict=True)}
    for frame in frames:
        known[frame.time] = (frame.mesh.points, None if frame.carry is None else frame)
    times: list[float] = list(result.sets.times if result.sets else known)
    indices = {float(time): index for index, time in enumerate(times)}
    times = _with_water(times, result.sets.sets) if result.sets else times
    if result.spectrum and result.spectrum.slices:  # it has values for the stored times alone
        times = [time for time in times if time in indices]
    chosen = np.linspace(0, len(times) - 1, min(len(times), MOST_TIMES)).round().astype(int)
    return [
        ShownTime(indices.get(times[i]), float(times[i]), *known.get(times[i], (None, None)))
        for i in chosen
    ]


def _with_water(stored: list[float], sets: tuple[CoherentSet, ...]) -> list[float]:
    """The times for one clock, which moves both the map and the sets' particles.

    They are the stored times that the particles have too. If those are too few to show any motion,
    the particles' other times are added, at which they stand for their sets.
    """
    waters = [one.particles for one in sets if one.particles]
    if not waters:
        return stored
    times = np.unique(np.concatenate([stored, *(water.times for water in waters)]))
    for water in waters:
        beyond = (times < water.times.min()) | (times > water.times.max())
        times = times[
            beyond | np.isin(times, water.times) | np.isin(times, stored[:: len(stored) - 1])
        ]
    positions = sum(water.inside[..., 0].size for water in waters)
    if len(stored) > _FEW_TIMES or len(waters) < len(sets) or positions > MOST_BETWEEN:
        times = times[np.isin(times, stored)]
    return list(times if stored[0] < stored[-1] else times[::-1])


def packed_snapshots(
    result: StoredRun, shown: list[ShownTime], quantiser: Quantiser, stretch: Floats
) -> dict[str, Any]:
    """The packed points of each snapshot, and the values on the nodes and on any end states.

    ``stretch`` is the length on the map of one unit of each coordinate.
    """
    pushed = shown[-1].pushed
    copies = 2 if pushed else 1
    cost = copies * packed_bytes(result.features.vectors) if result.features else 0.0
    most = min(MOST_POINTS, int(SPARSE_BYTES / max(cost, 1.0)))
    if result.features:  # fewer nodes are better than leaving out a vector that went into SEBA
        most = min(most, EIGENVECTOR_BYTES // (copies * min(result.features.r, MOST_EIGENVECTORS)))
    if sliced := bool(result.spectrum and result.spectrum.slices):
        most = _most_in_time(result, shown)
    nodes = _sample(_live(result), most)
    states = _sample(np.unique(pushed.mesh.cells), most) if pushed else nodes
    dotted = sum(snapshot.points is not None for snapshot in shown)
    between = nodes[: MOST_BETWEEN // max(dotted - 2, 1)]
    count = min(MOST_EIGENVECTORS, EIGENVECTOR_BYTES // max(copies * len(nodes), 1))

    packed, reach = list[dict[str, Any]](), 0.0
    for snapshot in shown:
        entry: dict[str, Any] = {}
        rows = states if snapshot is shown[-1] else nodes if snapshot is shown[0] else between
        if snapshot.points is not None and len(rows):
            points = snapshot.points[rows]
            present = np.isfinite(points).all(axis=1)
            if present.any():
                # Tracers that gather or spread keep the size that they had at first.
                reach = reach or _reach(points[present] * stretch) * len(rows) ** (1 / len(stretch))
            entry |= {
                "points": quantiser.pack(points),
                "reach": reach / len(rows) ** (1 / len(stretch)),
                "pushed": snapshot.pushed is not None,
                "values": len(packed) if sliced else int(snapshot.pushed is not None),
            }
        packed.append(entry)
    dyes = _dyes(shown[0], nodes, None)
    if sliced:
        values = [_values_at(result, nodes, snapshot.index or 0) | dyes for snapshot in shown]
    else:
        values = [_values(result, nodes, None, count) | dyes]
    if pushed:
        values.append(_values(result, states, pushed, count) | _dyes(shown[0], states, pushed))
    fewest = between if dotted > 2 else nodes
    return {"snapshots": packed, "values": values, "sampled": len(fewest) < len(_live(result))}


def by_node(result: StoredRun) -> dict[str, Any]:
    """The values of evenly spaced nodes in their own order, for a run with no map."""
    live = _live(result)
    rows = live[:: -(-len(live) // MOST_PLOTTED)]
    values = _values(result, rows, None, MOST_EIGENVECTORS)
    return {"nodes": pack(rows, "u4"), "values": [values], "sampled": len(rows) < len(live)}


def _live(result: StoredRun) -> Ints:
    if result.nodes:
        return np.flatnonzero(result.nodes.weights > 0)
    return np.arange(len(result.trajectories.status) if result.trajectories else 0)


def _sample(rows: Ints, most: int) -> Ints:
    return np.random.default_rng(0).permutation(rows)[:most]


def _reach(points: Floats) -> float:
    """The radius of the dots that just cover the space between points."""
    if len(points) < 8:
        return float(np.ptp(points, axis=0).max() / 50)
    tree = KDTree(points, balanced_tree=False, compact_nodes=False)
    return 0.85 * float(np.median(tree.query(points[:500], [7])[0]))


def _carried(rows: Ints, pushed: Frame | None, vectors: Floats) -> Floats:
    if pushed is None or pushed.carry is None:
        return vectors[rows]
    return np.asarray(pushed.carry[rows] @ vectors)


def _dyes(first: ShownTime, rows: Ints, pushed: Frame | None) -> dict[str, Any]:
    """Each coordinate of the first position, from above 0 to 1: this shows the stirring."""
    if first.points is None or not np.isfinite(first.points).any():
        return {}
    shares = first.points - np.nanmin(first.points, axis=0)
    shares = np.nan_to_num(0.01 + 0.99 * shares / np.maximum(np.nanmax(shares, axis=0), 1e-300))
    return {"dye": [pack_vector(share, 1.0) for share in _carried(rows, pushed, shares).T]}


def _most_in_time(result: StoredRun, shown: list[ShownTime]) -> int:
    """How many nodes fit if each snapshot has values of its own."""
    cost = (6.0 + SLICED_MODES) * len(shown)
    if result.features and (slices := result.features.slices):
        cost += sum(packed_bytes(_clear(slices.values[snapshot.index or 0])) for snapshot in shown)
    return min(MOST_BETWEEN // len(shown), int(SLICED_BYTES / cost))


def _clear(values: Floats) -> Floats:
    """Without the entries that are too faint to see, which are most."""
    return np.where(np.abs(values) < 0.04, 0.0, values)


def _values_at(result: StoredRun, rows: Ints, index: int) -> dict[str, Any]:
    """`_values` for an inflated operator, at one stored time."""
    values: dict[str, Any] = {"sparse": [], "eigen": []}
    if result.sets and result.sets.label_slices is not None:
        values["labels"] = pack(result.sets.label_slices[index, rows], "u2")
    if result.features and (slices := result.features.slices):
        values["superposition"] = pack_vector(result.features.superposition_at(index)[rows], 1.0)
        values["sparse"] = [pack_vector(own, 1.0) for own in _clear(slices.values[index, rows]).T]
    if result.spectrum and (slices := result.spectrum.slices):
        scales = np.abs(result.spectrum.vectors[:, :SLICED_MODES]).max(axis=0)
        values["eigen"] = [
            pack_vector(slices.values[index, rows, mode], scale or 1.0)
            for mode, scale in enumerate(scales)
        ]
    return values


def _values(result: StoredRun, rows: Ints, pushed: Frame | None, count: int) -> dict[str, Any]:
    """The labels and vectors at these nodes, or at these end states of ``pushed``."""
    carried = partial(_carried, rows, pushed)
    values: dict[str, Any] = {"sparse": [], "eigen": []}
    if result.sets:
        labels = result.sets.final_labels if pushed else result.sets.labels
        if labels is not None:
            values["labels"] = pack(labels[rows], "u2")
    if features := result.features:
        values["superposition"] = pack_vector(carried(features.superposition), 1.0)
        columns = np.ascontiguousarray(carried(features.vectors).T, np.float32)
        values["sparse"] = [pack_vector(column, 1.0) for column in columns]
    if result.spectrum:
        vectors = result.spectrum.vectors[:, :count]
        scales = np.abs(vectors).max(axis=0)
        for column, scale in zip(carried(vectors).T, scales, strict=True):
            values["eigen"].append(pack_vector(column, scale or 1.0))
    return values
