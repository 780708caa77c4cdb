"""A sweep's folder, written and read back. docs/large-runs.md describes the format."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from coherent import __version__
from coherent.core.errors import InputError
from coherent.geometry.scene import Scene
from coherent.results import runs
from coherent.results.folder import is_unchanged, recover, warn_of_changes
from coherent.results.result import StoredRun
from coherent.results.set_tables import LEAKAGE_COLUMNS, unguarded, write_table
from coherent.results.track_tables import Series, write_tracks
from coherent.sets.table import columns, dated

if TYPE_CHECKING:
    import pandas

FORMAT_VERSION = 2

FILES = (
    "sweep.json",
    "runs.csv",
    "sets.csv",
    "tracks.csv",
    "paths.csv",
    "outlines.csv",
    "events.csv",
    "leakage.csv",
)

Row = Mapping[str, Any]


@dataclass(frozen=True, eq=False, repr=False)
class StoredSweep:
    """A sweep's folder. The public `SweepResult` adds what needs the members' flow."""

    folder: Path
    summary: dict[str, Any]
    flow_dataset: Any = None

    @property
    def runs(self) -> "pandas.DataFrame":
        """One row for each member."""
        return self._table("runs")

    @property
    def sets(self) -> "pandas.DataFrame":
        """One row for each set of each member."""
        return self._table("sets")

    @property
    def tracks(self) -> "pandas.DataFrame":
        """One row for each track. It is empty without sliding windows."""
        return self._table("tracks")

    @property
    def paths(self) -> "pandas.DataFrame":
        """Each track's centroid and size at each stored time of its life."""
        return self._table("paths")

    @property
    def outlines(self) -> "pandas.DataFrame":
        """Row for row with `paths`: each track's outline as a shapely shape, or None."""
        table = self._table("outlines")
        texts = [text if isinstance(text, str) else None for text in table["outline"]]
        return table.assign(outline=shapely.from_wkt(texts))

    @property
    def events(self) -> "pandas.DataFrame":
        """One row for each merger and each split."""
        return self._table("events")

    @property
    def leakage(self) -> "pandas.DataFrame":
        """The leak curve of each set of each member, with its track in a census."""
        return self._table("leakage")

    @cached_property
    def scene(self) -> Scene:
        """The geometry, clock, land and credit of the first member that was finished."""
        done = self.runs.query("status == 'done'")["member"]
        return self.member(done.iloc[0]).scene if len(done) else Scene()

    @property
    def headline(self) -> str:
        """What was found, in a few words."""
        counts = self.summary["counts"].items()
        return ", ".join(f"{n:,} {what if n > 1 else what.rstrip('s')}" for what, n in counts if n)

    def member(self, name: str) -> StoredRun:
        run = runs.load(self.folder / "members" / name)
        areas = [one.area for one in run.sets.sets] if run.sets else []
        listed = self._areas.get(name, [])
        if len(areas) != len(listed) or not np.allclose(areas, listed, 1e-6, 0, equal_nan=True):
            raise InputError(
                f"{run.folder} does not hold the sets that {self.folder / 'sets.csv'} lists for "
                "it, so they come from different sweeps. Run the sweep again."
            )
        return replace(run, flow_dataset=self.flow_dataset)

    @cached_property
    def _areas(self) -> dict[str, list[float]]:
        table = self.sets
        return {} if table.empty else table.groupby("member")["area"].agg(list).to_dict()

    def __repr__(self) -> str:
        return f"<SweepResult '{self.summary['name']}' in {self.folder}: {self.headline}>"

    def _table(self, name: str) -> "pandas.DataFrame":
        import pandas

        path = self.folder / f"{name}.csv"
        if not path.is_file():
            old = name not in self.summary.get("rows", ())
            why = "An earlier release wrote it: run" if old else "Run"
            raise InputError(f"{self.folder} has no {name}.csv. {why} the sweep again.")
        try:
            table = pandas.read_csv(path, keep_default_na=False, na_values=[""])
        except ValueError as error:
            raise damaged(path, f"cannot be read ({str(error).strip()})") from error
        if not is_unchanged(self.folder, path.name):
            written = self.summary.get("rows", self.summary.get("counts", {})).get(name, 0)
            if len(table) < written or not path.read_bytes().endswith(b"\n"):
                raise damaged(path, "has been cut short")
            warn_of_changes(self.folder, [path.name])
        for column in table.select_dtypes(exclude=["number", "bool"]):
            table[column] = table[column].map(unguarded)
        return dated(table.rename(columns=unguarded))


def damaged(table: Path, fault: str) -> InputError:
    return InputError(
        f"{table} {fault}. Remove it and run the sweep again, which keeps its finished members."
    )


def series_members(census: StoredSweep, series: int | None) -> "pandas.DataFrame":
    """The rows of ``runs.csv`` for the finished windows of one series, which counts from 1."""
    table = census.runs
    if not isinstance(series, int | np.integer | None):
        raise InputError(f"series is {series!r}. Give a whole number, from 1.")
    if not census.summary["config"]["sweep"].get("windows"):
        raise InputError(
            f"{census.folder} has no sliding windows, so its members are separate answers. Use "
            f"one of them, such as {census.folder / 'members' / table['member'][0]}."
        )
    keys = [key for key in table.columns[1 : list(table).index("status")] if key != "time.start"]
    values = [", ".join(f"{key} = {row[key]}" for key in keys) for row in table.to_dict("records")]
    distinct = list(dict.fromkeys(values))
    if series is None and len(distinct) == 1:
        series = 1
    if series is None or not 1 <= series <= len(distinct):
        listed = "; ".join(f"{i} for {text or 'all'}" for i, text in enumerate(distinct[:20], 1))
        raise InputError(f"Choose a series of {census.folder}, with --series or series=: {listed}.")
    own = table[[text == distinct[series - 1] for text in values]].query("status == 'done'")
    if own.empty:
        raise InputError(f"No window of {census.folder} was finished. Its runs.csv says why.")
    return own


def save(
    folder: Path,
    about: Row,
    members: Sequence[Row],
    sets: Sequence[Row],
    leakage: Sequence[Row],
    series: Sequence[Series],
    scene: Scene,
) -> None:
    write_table(folder / "runs.csv", members)
    values = takewhile("status".__ne__, members[0])
    usual = [*values, *columns([], scene), *(("track", "overlap") if series else ())]
    write_table(folder / "sets.csv", sets, () if sets else usual)
    owners = ("member", "track") if series else ("member",)
    write_table(folder / "leakage.csv", leakage, (*owners, *LEAKAGE_COLUMNS))
    counts, rows = write_tracks(folder, series, scene)
    failed = sum(row["status"] == "failed" for row in members)
    summary = {
        "format_version": FORMAT_VERSION,
        **about,
        "counts": {
            "runs": len(members),
            "failed": failed,
            "sets": len(sets),
            **counts,
        },
        "rows": {"runs": len(members), "sets": len(sets), "leakage": len(leakage), **rows},
        "length_unit": scene.geometry.length_unit,
        "time_unit": scene.clock.unit,
        "credit": scene.credit,
        "stand_in": scene.stand_in,
        "versions": {"coherent": __version__},
    }
    (folder / "sweep.json").write_text(json.dumps(summary, indent=1) + "\n")


def load_sweep(folder: str | os.PathLike[str]) -> StoredSweep:
    """Open a sweep's folder. Its tables are read when they are asked for."""
    path = Path(folder).expanduser()
    recover(path)
    try:
        summary = json.loads((path / "sweep.json").read_bytes())
        version = int(summary["format_version"])
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is no sweep's folder: its sweep.json cannot be read.") from error
    runs.check_version(path, version, FORMAT_VERSION)
    return StoredSweep(path, summary)
