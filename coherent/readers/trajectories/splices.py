"""Tables in which several tracers pass for one, since nothing was found to tell them apart."""

import re
from collections.abc import Iterator

import numpy as np

from coherent.core.arrays import Floats, Ints
from coherent.core.errors import InputError
from coherent.geometry.spaces import Geometry
from coherent.readers.metadata.dates import as_strings
from coherent.readers.store.names import is_axis, listing, simple_name, time_candidates
from coherent.readers.store.variables import Store
from coherent.readers.trajectories.fixes import Fixes
from coherent.readers.trajectories.layouts import own_dims
from coherent.trajectories.jumps import CROWD, JUMP

# So many fixes are each compared with so many before them.
_SAMPLE, _EARLIER = 100, 250
# In km a day: 3 m/s, which hardly any current keeps up.
_FASTEST_WATER = 260.0
_OF_THE_CLOCK = re.compile("h(ou)?r?s?|hh|min(ute)?s?|sec(ond)?s?|ss")


def refuse_spliced(
    store: Store, fixes: Fixes, times: Floats, positions: Floats, geometry: Geometry
) -> None:
    """Ask for ``flow.id`` if a track goes to and fro between what must be several tracers.

    All of its steps may then be jumps, so there is no pace to hold them against. The sign is that
    fixes lie far nearer to some earlier fix than to the last. A coarse orbit has that too, so it
    also takes a column that parts the track into smooth ones, or a speed that no water has.
    """
    rows = np.flatnonzero(np.isfinite(times))
    if fixes.coordinates[0].ndim > 1 or not rows.size or fixes.track.max() >= CROWD:
        return
    rows = rows[fixes.track[rows] == np.bincount(fixes.track[rows]).argmax()]
    in_time = rows[np.argsort(times[rows], kind="stable")]
    if len(rows) < CROWD or not _revisits(positions[in_time], geometry):
        return
    distances = geometry.distance(positions[in_time[:-1]], positions[in_time[1:]])
    stride, smoothest, advice = np.percentile(distances, 75), np.inf, ""
    for name, labels in _groupings(store, fixes, times, rows):
        order = np.lexsort((times[rows], labels))
        same = np.diff(labels[order]) == 0
        if same.mean() < 0.6:
            continue
        parted = positions[rows[order]]
        length = np.percentile(geometry.distance(parted[:-1], parted[1:])[same], 75)
        if JUMP * length < stride and length < smoothest:
            smoothest, count = length, len(same) - same.sum() + 1
            advice = (
                f"'{name}' parts them into {count:,} smooth tracks. If it names the tracers, set "
                f"flow.id: {name}."
                if name
                else f"The rows seem to list {count:,} tracks, one after another. Add a column "
                "that tells them apart, and name it with flow.id."
            )
    too_fast = geometry.geographic and distances.sum() > _FASTEST_WATER * np.ptp(times[rows])
    if advice or too_fast:
        advice = advice or (
            "Name the variable that tells them apart with flow.id. There are "
            f"{listing(store.variables)}."
        )
        raise InputError(
            f"{store.origin}: as one track, the fixes jump to and fro, so they seem to be those of "
            f"several tracers. {advice} If it is one tracer, set flow.jumps: kept.",
            "flow.id",
        )


def _revisits(points: Floats, geometry: Geometry) -> bool:
    """Whether a good part of the fixes are a jump from the last, by the measure of earlier ones."""
    sample = np.unique(np.linspace(len(points) // 2, len(points) - 1, _SAMPLE).astype(int))
    earlier = np.maximum(sample[:, None] - np.arange(1, _EARLIER + 1), 0)
    distances = geometry.distance(points[sample, None], points[earlier])
    return bool(np.mean(distances[:, 0] > JUMP * distances.min(axis=1)) > 0.25)


def _groupings(store: Store, fixes: Fixes, times: Floats, rows: Ints) -> Iterator[tuple[str, Ints]]:
    """The ways to part the rows: by each column, and with no name, where the time starts again."""
    import pandas as pd

    dated = time_candidates(store.variables.values())
    for column in store.variables.values():
        placed = any(is_axis(column, axis) for axis in "xy") or column in fixes.coordinates
        timed = column in dated or _OF_THE_CLOCK.fullmatch(simple_name(column.name))
        if placed or timed or own_dims(column) != fixes.coordinates[0].dims:
            continue
        cells = column.values()[rows] if column.is_numeric else as_strings(column)[rows]
        if not column.is_numeric or (cells == np.rint(cells)).all():
            yield column.name, pd.factorize(cells)[0]
    onward = np.sign(np.diff(times[rows]))
    yield "", np.append(0, np.cumsum(onward == -np.sign(np.median(onward))))
