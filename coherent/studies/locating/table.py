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

from coherent.core.errors import InputError, suggest
from coherent.core.notices import note
from coherent.core.wording import counted
from coherent.readers.trajectories.fixes import TrajectoryKeys
from coherent.readers.trajectories.positions import Positions, read_positions
from coherent.results.result import StoredRun
from coherent.results.set_tables import guarded, in_one_format
from coherent.results.sweeps import StoredSweep
from coherent.sets.membership import Points
from coherent.sets.regions import region_area
from coherent.studies.locating.search import search
from coherent.studies.locating.windows import SearchedWindows

Columns = dict[str, Sequence[Any] | np.ndarray]

_KEYS = ("x", "y", "time", "id", "time_units", "time_format", "geometry")
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")


def locate(
    result: StoredRun | StoredSweep,
    files: Sequence[str],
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
    times, inverse = np.unique(positions.times, return_inverse=True)
    dates = [
        scene.clock.format(t) if scene.clock.calendar and t == t else t for t in times.tolist()
    ]
    ours: Columns = {"time": np.array(in_one_format(dates), object)[inverse]}
    ours |= dict(zip(scene.geometry.axes, positions.points.T, strict=True))
    ours |= _memberships(windows, positions)
    counts = Counter(ours["status"])
    note(
        f"Of {counted(len(inverse), 'position(s)')}: "
        + ", ".join(f"{n:,} {s}" for s, n in counts.items())
        + "."
    )
    theirs: Columns = {}
    for name, cells in positions.columns.items():
        while name in ours or name in theirs:
            name += "_given"
        theirs[name] = cells
    return theirs | ours


def _keys(overrides: Mapping[str, Any]) -> TrajectoryKeys:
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
    valid = np.flatnonzero(np.isfinite(positions.times) & np.isfinite(positions.points).all(axis=1))
    valid = valid[np.argsort(positions.times[valid], kind="stable")]
    times, starts = np.unique(positions.times[valid], return_index=True)
    groups = np.split(valid, starts[1:])

    census = ("track", "member") if isinstance(windows.result, StoredSweep) else ()
    centres = [f"centre_{axis}" for axis in geometry.axes]
    names = ("status", *census, "set", "rotation", "distance", "radius", *centres, "outline")
    table = {name: np.full(count, None, object) for name in names}
    status, largest = table["status"], np.full(count, -np.inf)
    status[:], status[valid] = "missing", "not covered"

    def points_at(time_index: int) -> Points:
        return Points(positions.points[groups[time_index]], geometry)

    for window, time_index, points, held in search(windows, times, points_at):
        rows = groups[time_index]
        status[rows[window.in_domain(points.wrapped) & (status[rows] != "inside")]] = "outside"
        for found, placed, inside in held:
            own = rows[inside[largest[rows[inside]] < found.area]]
            largest[own] = found.area
            quantities = {
                "status": "inside",
                "track": window.tracks.get(found.id),
                "member": window.member,
                "set": found.id,
                "rotation": found.check.rotation if found.check else None,
                "distance": geometry.distance(placed.centre, positions.points[own]),
                "radius": math.sqrt(region_area(placed.region, geometry) / math.pi),
                **dict(zip(centres, placed.centre.tolist(), strict=True)),
                "outline": placed.method,
            }
            for name in names:
                table[name][own] = quantities[name]
    return dict(table)


def as_csv(columns: Columns) -> str:
    """The table as text. Users' cells stay as they were typed, but none passes for a formula."""

    def cell(value: Any) -> Any:
        if isinstance(value, float):
            return f"{value:.10g}" if math.isfinite(value) else ""
        return value if isinstance(value, str) and _NUMBER.fullmatch(value) else guarded(value)

    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerow(map(cell, columns))
    writer.writerows(zip(*(map(cell, cells) for cells in columns.values()), strict=True))
    return text.getvalue()


def check_target(path: Path, files: Sequence[str]) -> None:
    """Refuse to write over anything but an earlier table of ours."""
    if not path.parent.is_dir():
        raise InputError(f"There is no folder {path.parent}. Make it, or choose another --out.")
    if not path.exists():
        return
    if path.is_file() and not any(Path(name).exists() and path.samefile(name) for name in files):
        with path.open("rb") as file:
            if re.search(rb",radius,centre_\w+,centre_\w+,outline\s*$", file.readline(1 << 20)):
                return
    raise InputError(f"{path} would be overwritten. Move it, or choose another --out.")
