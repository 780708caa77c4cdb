"""The table of `coherent locate`: which set each position is in, and how far from its centre."""

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from coherent.core.arrays import Floats, Ints
from coherent.core.clock import Clock
from coherent.core.errors import InputError, suggest
from coherent.core.notices import note
from coherent.core.wording import counted
from coherent.readers.formats.stores import Source
from coherent.readers.store.variables import Store, in_memory
from coherent.readers.trajectories.fixes import TrajectoryKeys
from coherent.readers.trajectories.positions import Positions, read_positions
from coherent.results.result import StoredRun
from coherent.results.set_tables import guarded
from coherent.results.sweeps import StoredSweep
from coherent.sets.membership import METHODS
from coherent.studies.locating.search import search
from coherent.studies.locating.windows import SearchedWindow, SearchedWindows

Columns = dict[str, Sequence[Any] | np.ndarray]

_KEYS = ("x", "y", "time", "id", "time_units", "time_format", "geometry")
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")


def locate(
    result: StoredRun | StoredSweep,
    files: Source | Store,
    overrides: Mapping[str, Any] | None = None,
    series: int | None = None,
) -> Columns:
    """Say which set each position in some tables or trajectory files is in.

    Parameters
    ----------
    result
        A run or a census.
    overrides
        What the files leave open, by the keys of a flow, such as ``flow.time_format``.
    series
        Which series of windows, if the census has several.

    Returns
    -------
    dict
        The files' own columns and then ours, with a row for each position, in the files' order.
    """
    keys, windows = _keys(overrides or {}), SearchedWindows(result, series)
    scene = windows.scene
    positions = read_positions(files, scene, keys)
    ours: Columns = {"time": _written(positions.times, scene.clock)}
    ours |= dict(zip(scene.geometry.axes, positions.points.T, strict=True))
    ours |= _memberships(windows, positions)
    counts = Counter(ours["status"])
    note(
        f"Of {counted(len(positions.times), 'position(s)')}: "
        + ", ".join(f"{n:,} {s}" for s, n in counts.items())
        + "."
    )
    theirs: Columns = {}
    for name, cells in positions.columns.items():
        while name in ours or name in theirs:
            name += "_given"
        theirs[name] = cells
    return theirs | ours


def frame_store(frame: Any) -> Store:
    """A DataFrame as the readers see a table. A named or dated index counts as columns."""
    import pandas

    if isinstance(frame.index, pandas.DatetimeIndex) and frame.index.name is None:
        frame = frame.rename_axis("time")
    levels = [name for name in frame.index.names if name is not None and name not in frame]
    variables = {}
    for name, column in (frame.reset_index(levels) if levels else frame).items():
        if isinstance(column.dtype, pandas.DatetimeTZDtype):
            column = column.dt.tz_convert(None)
        if isinstance(column.dtype, np.dtype) and column.dtype.kind != "O":
            values = column.to_numpy()
        elif pandas.api.types.is_numeric_dtype(column):
            values = column.to_numpy(float, na_value=np.nan)
        else:
            values = column.astype(object).where(column.notna(), "").to_numpy()
        variables[str(name)] = in_memory("positions", str(name), ("row",), values)
    return Store("positions", "DataFrame", variables, {})


def _written(times: Floats, clock: Clock) -> np.ndarray:
    """Dates to the second, in one format. The calendar is slow, and is asked once for each day."""
    if not clock.calendar:
        return times
    known, dates = np.isfinite(times), np.full(len(times), np.nan, object)
    days, seconds = np.divmod(np.rint(86400 * times[known]), 86400)
    distinct, inverse = np.unique(days, return_inverse=True)
    dates[known] = np.array([clock.format(day) for day in distinct.tolist()], object)[inverse]
    if seconds.any():
        dates[known] += [
            text[10:] for text in seconds.astype(int).astype("M8[s]").astype(str).tolist()
        ]
    return dates


def _keys(overrides: Mapping[str, Any]) -> TrajectoryKeys:
    if not isinstance(overrides, Mapping):
        raise InputError('overrides is a mapping, such as {"flow.time": "Date"}.')
    known = [f"flow.{key}" for key in _KEYS]
    for key in overrides:
        if key not in known:
            raise InputError(f"Positions are read without the key {key}. {suggest(key, known)}")
    given: dict[str, Any] = {key.removeprefix("flow."): str(v) for key, v in overrides.items()}
    if given.get("geometry", "plane") not in ("plane", "sphere"):
        raise InputError(f"flow.geometry is sphere or plane, not '{given['geometry']}'.")
    return TrajectoryKeys(**given)


def _memberships(windows: SearchedWindows, positions: Positions) -> Columns:
    geometry, count = windows.scene.geometry, len(positions.times)
    valid = np.isfinite(positions.times) & np.isfinite(positions.points).all(axis=1)
    census = ("track", "member") if isinstance(windows.result, StoredSweep) else ()
    which, centres = (*census, "set", "rotation"), [f"centre_{axis}" for axis in geometry.axes]
    names = ("status", *which, "distance", "radius", *centres, "outline")
    names += (*(f"nearest_{name}" for name in (*which, "distance")), "nearest_radii")
    table = {name: np.full(count, None, object) for name in names}
    status, largest, fewest = table["status"], np.zeros(count), np.full(count, np.inf)
    status[:], status[valid] = "missing", "not covered"

    def describe(window: SearchedWindow, rows: Ints, places: Ints, prefix: str) -> None:
        sets = window.finder.centres.sets
        values = {
            "track": [window.tracks.get(one.id) for one in sets],
            "member": [window.member] * len(sets),
            "set": [one.id for one in sets],
            "rotation": [one.check.rotation if one.check else None for one in sets],
        }
        for name in which:
            table[prefix + name][rows] = np.array(values[name], object)[places]

    for window, rows in search(windows, np.where(valid, positions.times, np.nan)):
        paths, points, times = window.finder.centres, positions.points[rows], positions.times[rows]
        held, searched = window.finder.holding(points, times), window.in_domain(points)
        status[rows[searched & (status[rows] != "inside")]] = "outside"
        areas = np.array([*(one.area for one in paths.sets), 0.0])[held.sets]
        won = np.flatnonzero(areas > largest[rows])
        inside, middles = rows[won], paths.at_times(held.sets[won], times[won])
        status[inside], largest[inside] = "inside", areas[won]
        describe(window, inside, held.sets[won], "")
        table["distance"][inside] = geometry.distance(middles, points[won])
        table["radius"][inside] = held.radii[won]
        table["outline"][inside] = METHODS[held.methods[won]]
        for name, values in zip(centres, middles.T, strict=True):
            table[name][inside] = values

        covered = np.flatnonzero(searched | (held.sets >= 0))
        places, middles = paths.nearest(points[covered], times[covered])
        distances = geometry.distance(middles, points[covered])
        radii = distances / np.append(paths.radii, np.nan)[places]
        nearer = radii < fewest[rows[covered]]
        changed = rows[covered[nearer]]
        describe(window, changed, places[nearer], "nearest_")
        table["nearest_distance"][changed] = distances[nearer]
        table["nearest_radii"][changed] = fewest[changed] = radii[nearer]
    return dict(table)


def as_csv(columns: Mapping[str, Any]) -> str:
    """The table as text. Users' cells stay as they were typed, but none passes for a formula."""

    def cell(value: Any) -> Any:
        if isinstance(value, float):
            return f"{value:.10g}" if math.isfinite(value) else ""
        return value if isinstance(value, str) and _NUMBER.fullmatch(value) else guarded(value)

    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerow(map(cell, columns))
    writer.writerows(zip(*(map(cell, cells) for cells in columns.values()), strict=True))
    return text.getvalue()


#: How the header of a table of located positions ends.
_LAST_COLUMNS = rb",radius,centre_\w+,centre_\w+,outline(,nearest_\w+)*"


def check_target(path: Path, files: Sequence[str], last_columns: bytes = _LAST_COLUMNS) -> None:
    """Refuse to write over anything but an earlier table, whose header ends in this pattern."""
    if not path.parent.is_dir():
        raise InputError(f"There is no folder {path.parent}. Make it, or choose another --out.")
    if not path.exists():
        return
    if path.is_file() and not any(Path(name).exists() and path.samefile(name) for name in files):
        with path.open("rb") as file:
            if re.search(last_columns + rb"\s*$", file.readline(1 << 20)):
                return
    raise InputError(f"{path} would be overwritten. Move it, or choose another --out.")
