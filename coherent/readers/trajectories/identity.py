"""Which trajectories of several files are one tracer, and an identifier for each tracer.

An equal identifier is not enough, since a model numbers each release from zero again. A trajectory
goes on in another file only if it need not jump to do so.
"""

import os
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from coherent.core.arrays import Bools, Floats, Ints
from coherent.geometry.index import PointIndex
from coherent.geometry.spaces import Geometry
from coherent.readers.metadata.findings import Findings
from coherent.readers.trajectories.fixes import Fixes
from coherent.trajectories.jumps import BREAK, CROWD, JUMP, ORDINARY, excess
from coherent.trajectories.observed import ObservedFlow

REUSED = "The files use the same identifiers for different tracers: all are kept, apart."

# Given time a tracer can get anywhere, so mere row numbers are trusted over so many intervals only.
_TRUSTED_STEPS = 4


class _Pieces:
    """The trajectories of all files, each with its fixes in the order of time."""

    def __init__(
        self, piece: Ints, times: Floats, positions: Floats, count: int, geometry: Geometry
    ) -> None:
        order = np.flatnonzero(np.isfinite(times))
        order = order[np.lexsort((times[order], piece[order]))]
        piece, self.times, self.positions = piece[order], times[order], positions[order]
        self.geometry = geometry
        starts = np.searchsorted(piece, np.arange(count + 1))
        self.first, self.last = starts[:-1], starts[1:] - 1
        self.present = self.first <= self.last
        self._span = 2 * np.ptp(self.times) or 1.0
        self._ranks = piece + (self.times - self.times.min()) / self._span

        fix = np.flatnonzero((np.diff(piece) == 0) & (np.diff(self.times) > 0))
        intervals = self.times[fix + 1] - self.times[fix]
        lengths = geometry.distance(self.positions[fix], self.positions[fix + 1])
        self.step = float(np.median(intervals)) if fix.size else 0.0
        duration = np.bincount(piece[fix], intervals, count)
        self.timed = duration > 0
        self.mean_speed = np.bincount(piece[fix], lengths, count) / np.where(
            self.timed, duration, 1
        )
        self.speeds = np.zeros(len(order))  # from each fix to the next
        self.speeds[fix] = lengths / intervals
        self.top_speed = np.zeros(count)
        np.maximum.at(self.top_speed, piece[fix], lengths / intervals)

    def jumps(self, before: Ints, after: Ints, counted: bool) -> tuple[float, Bools]:
        """The share of the pairs that do not fit, and the pairs that are surely two tracers."""
        swapped = self.times[self.first[after]] < self.times[self.first[before]]
        before, after = np.where(swapped, after, before), np.where(swapped, before, after)
        start = self.first[after]
        rank = before + (self.times[start] - self.times.min()) / self._span
        near = np.clip(np.searchsorted(self._ranks, rank), self.first[before], self.last[before])
        gap = np.abs(self.times[start] - self.times[near]) + self.step / 6
        distance = self.geometry.distance(self.positions[near], self.positions[start])
        mean, top = (np.maximum(s[before], s[after]) for s in (self.mean_speed, self.top_speed))
        mean = np.max([mean, self.speeds[start], self.speeds[near - 1]], axis=0)
        trusted = np.minimum(gap, _TRUSTED_STEPS * self.step) if counted else gap
        misfit = excess(distance, trusted, mean) > ORDINARY
        origin = self.first[before]
        misfit |= (distance > 0) & (self.positions[origin] == self.positions[start]).all(axis=1)
        known = (self.timed[before] | self.timed[after]) & ((mean > 0) | (distance > 0))
        if not known.any():
            return 0.0, known
        sure = excess(distance, gap, np.maximum(top, np.median(top[known]))) > JUMP
        # A few drifters are no crowd to take a vote in: one of them may well speed up.
        share = (misfit if counted or known.sum() >= CROWD else sure)[known].mean()
        return float(share), known & sure


def identify(
    files: Sequence[Fixes],
    times: Floats,
    positions: Floats,
    geometry: Geometry,
    findings: Findings,
    *,
    joined: bool,
) -> tuple[Ints, np.ndarray]:
    """The number of each fix's tracer, and each tracer's identifier.

    Without ``joined``, no trajectory goes on from one file to another.
    """
    counts = [int(f.track.max(initial=-1)) + 1 for f in files]
    offsets = np.cumsum([0, *counts])
    piece = np.concatenate([f.track + offset for f, offset in zip(files, offsets, strict=False)])
    tracer = np.arange(offsets[-1])
    if joined and len(files) > 1:
        pieces = _Pieces(piece, times, positions, offsets[-1], geometry)
        _join(files, offsets, pieces, tracer, findings)
    heads, tracer = np.unique(tracer, return_inverse=True)
    return tracer[piece], _identifiers(files, offsets, heads)


def restarts(tracks: ObservedFlow) -> Floats:
    """The times at which most tracers jump at once, as where releases were pasted together."""
    if tracks.count < CROWD:
        return np.zeros(0)
    lengths = tracks.scene.geometry.distance(tracks.positions[:-1], tracks.positions[1:])
    intervals = np.diff(tracks.times)
    intervals[tracks.starts[1:-1] - 1] = np.nan
    # Names are seldom used again, so it takes more to part tracers that have them.
    counted = tracks.ids.dtype.kind == "i"
    longest = _TRUSTED_STEPS * (tracks.extent.time_step or 1.0) if counted else np.inf
    usual = lengths / intervals
    around = np.maximum(usual[:-2], usual[2:])
    judged = (around > 0) & np.isfinite(intervals[1:-1])
    excesses = excess(lengths[1:-1], np.minimum(intervals[1:-1], longest), around)
    arrivals = tracks.times[2:-1]
    times, jumps = np.unique(
        arrivals[judged & (excesses > (JUMP if counted else BREAK))], return_counts=True
    )
    cuts = []
    for time, count in zip(times[jumps >= CROWD], jumps[jumps >= CROWD], strict=True):
        steps = np.flatnonzero(judged & (arrivals == time))
        # A gust may be all but a break, though it cannot be told from one after a long gap.
        mild = np.median(excesses[steps]) <= BREAK and np.median(intervals[steps + 1]) <= longest
        if 2 * count > len(steps) and not (mild and _are_carried(tracks, steps + 1)):
            cuts.append(time)
    return np.array(cuts)


def _are_carried(tracks: ObservedFlow, fixes: Ints) -> bool:
    """Whether neighbours at these fixes are so at the next, and not back where they all began."""
    geometry, before, after = tracks.scene.geometry, *tracks.positions[[fixes, fixes + 1]]
    began = tracks.positions[tracks.starts[np.searchsorted(tracks.starts, fixes, "right") - 1]]
    nearest = PointIndex(before, geometry).nearest(before, 2)[1][:, 1]
    apart, later = (np.median(geometry.distance(p, p[nearest])) for p in (before, after))
    return bool(later <= ORDINARY * apart and np.median(geometry.distance(began, after)) > 0)


def split_at(cuts: Floats, track: Ints, times: Floats, ids: np.ndarray) -> tuple[Ints, np.ndarray]:
    """The tracers' numbers and identifiers, if each of the ``cuts`` starts a new release."""
    release = np.searchsorted(cuts, np.nan_to_num(times, nan=-np.inf), "right")
    names = [f"release {n + 1}:{name}" for n in range(len(cuts) + 1) for name in ids]
    return track + len(ids) * release, np.array(names)


def numbered(names: Iterable[str]) -> list[str]:
    """The names, with a number after each one that has come before, as in ``buoy (2)``."""
    uses: Counter[str] = Counter()
    distinct = []
    for name in names:
        uses[name] += 1
        distinct.append(name if uses[name] == 1 else f"{name} ({uses[name]})")
    return distinct


def _join(
    files: Sequence[Fixes], offsets: Ints, pieces: _Pieces, tracer: Ints, findings: Findings
) -> None:
    """Give each trajectory in ``tracer`` the number of the one that it continues."""
    named = []
    for index, fixes in enumerate(files):
        rows = np.flatnonzero(pieces.present[offsets[index] : offsets[index + 1]])
        if fixes.labels is not None and rows.size:
            by_id = dict(zip(fixes.labels[rows].tolist(), rows + offsets[index], strict=True))
            if len(by_id) == len(rows) and by_id.keys() != {""}:
                named.append((pieces.times[pieces.first[rows + offsets[index]]].min(), by_id))
    releases: list[dict[str, int]] = []  # the latest trajectory of each identifier
    for _, by_id in sorted(named, key=lambda pair: pair[0]):
        counted = all(map(str.isdecimal, by_id)) and max(map(int, by_id)) <= 10 * len(by_id)
        fits = []
        for release in releases:
            if common := [(release[name], by_id[name]) for name in by_id.keys() & release.keys()]:
                before, after = np.transpose(common)
                share, apart = pieces.jumps(before, after, counted)
                fits.append((share, release, before[~apart], after[~apart], apart.any()))
        if not fits and releases:
            releases[-1].update(by_id)
            continue
        best = min(fits, key=lambda fit: fit[0], default=None)
        if best and (best[0] >= 0.5 or best[4]):
            findings.assume(REUSED)
        if best is None or best[0] >= 0.5:
            releases.append(by_id)
        else:
            _, release, before, after, _ = best
            tracer[after] = tracer[before]
            release.update(by_id)


def _identifiers(files: Sequence[Fixes], offsets: Ints, heads: Ints) -> np.ndarray:
    """The file's own, or else the row. The file's name goes in front where two would be alike."""
    origins = [f.coordinates[0].origin for f in files]
    folder = os.path.commonprefix([Path(origin).parent.parts for origin in origins])  # noqa: RUF071
    sources = ["/".join(Path(origin).parts[len(folder) :]) for origin in origins]
    names: list[str] = []
    for fixes, source, count in zip(files, sources, np.diff(offsets), strict=True):
        labels = [""] * count if fixes.labels is None else fixes.labels[:count].tolist()
        names += [label or (source if count == 1 else str(i)) for i, label in enumerate(labels)]
    names = [names[head] for head in heads]
    if len(set(names)) < len(names):
        uses, owners = Counter(names), np.searchsorted(offsets, heads, "right") - 1
        names = numbered(
            f"{sources[owner]}:{name}" if uses[name] > 1 and len(files) > 1 else name
            for name, owner in zip(names, owners, strict=True)
        )
    if all(map(re.compile(r"0|-?[1-9][0-9]{0,17}").fullmatch, names)):
        return np.array(names).astype(np.int64)
    return np.array(names)
