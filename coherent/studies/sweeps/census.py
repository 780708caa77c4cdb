"""What joins a sweep's members: the tables of runs, sets and tracks, and a census's report."""

import json
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from coherent.config.document import Document
from coherent.config.load import write_yaml
from coherent.config.sweep import Sweep
from coherent.core.errors import CoherentError
from coherent.core.notices import Silence, listening, progress, warn
from coherent.geometry.scene import Scene
from coherent.pipeline.reopening import OpenData
from coherent.results import runs, set_tables, sweeps
from coherent.results.result import StoredRun
from coherent.results.track_tables import Series
from coherent.sets.base import CoherentSets
from coherent.sets.table import rows as set_rows
from coherent.studies.sweeps.members import Outcome
from coherent.studies.sweeps.plan import Member, as_text
from coherent.tracking.tracks import can_link, link_tracks

Row = dict[str, Any]

_FIGURES = ("r", "k", "subspace_error", "absolute_sparsity", "relative_sparsity")


@dataclass
class _Tables:
    """The rows so far. Each member's folder is read once, and only its rows are kept."""

    runs: dict[str, Row] = field(default_factory=dict)
    sets: dict[tuple[str, int], Row] = field(default_factory=dict)
    leakage: list[Row] = field(default_factory=list)
    scene: Scene = field(default_factory=Scene)

    def read(self, member: Member, outcome: Outcome) -> CoherentSets | None:
        values = {key: _cell(value) for key, value in member.values.items()}
        row = self.runs[member.name] = {"member": member.name, **values, "status": "failed"}
        try:
            result = runs.load(outcome.folder) if outcome.folder else None
        except CoherentError as error:
            warn(str(error))
            result, outcome = None, Outcome("failed", str(error))
        if result is None or result.sets is None:
            row["error"] = outcome.error
            return None
        row |= _figures(result)
        self.scene = result.scene
        for measured in set_rows(result.sets.sets, result.scene, result.sets.times):
            self.sets[member.name, measured["id"]] = {"member": member.name, **values, **measured}
        curves = set_tables.leakage_rows(result.sets.sets, result.scene.clock)
        self.leakage += [{"member": member.name, **point} for point in curves]
        return result.sets


def write_census(
    staging: Path,
    document: Document,
    settings: Sweep,
    members: list[Member],
    outcomes: list[Outcome],
    data: OpenData,
) -> None:
    """Write into ``staging`` what the members found."""
    tables = _Tables()
    series: dict[str, list[tuple[Member, Outcome]]] = {}
    for member, outcome in zip(members, outcomes, strict=True):
        series.setdefault(as_text(member.series), []).append((member, outcome))

    every: list[Series] = []
    count = 0
    for group in series.values():
        names: list[str] = []
        windows = _windows(group, tables, names, len(members))
        if settings.windows is None:
            deque(windows, maxlen=0)
            continue
        tracks = link_tracks(windows, _carrier(group[0][0], data), settings.min_overlap)
        for track in tracks:
            count += 1
            for seen in track.sightings:
                row = tables.sets[names[seen.window], seen.set.id]
                row |= {"track": count, "overlap": seen.overlap}
        values = {key: _cell(value) for key, value in group[0][0].series.items()}
        every.append(Series(values, names, tracks))

    about = {
        "name": members[0].config.name,
        "config": json.loads(as_text(document.data)),
        "traces": {m.name: o.trace for m, o in zip(members, outcomes, strict=True) if o.trace},
    }
    listed = [tables.runs[member.name] for member in members]
    for point in tables.leakage if every else ():
        point["track"] = tables.sets[point["member"], point["id"]].get("track")
    sets = list(tables.sets.values())
    sweeps.save(staging, about, listed, sets, tables.leakage, every, tables.scene)
    if every and tables.scene.geometry.dim > 1:
        from coherent.studies.sweeps.reports import write_reports

        groups = [[member for member, _ in group] for group in series.values()]
        errors = {row["member"]: row["error"] for row in listed if row["status"] == "failed"}
        config = write_yaml(about["config"])
        both = list(zip(every, groups, strict=True))
        folders = {m.name: o.folder for m, o in zip(members, outcomes, strict=True) if o.folder}
        write_reports(staging, folders, both, errors, tables.scene, config, data)


def _windows(
    group: list[tuple[Member, Outcome]], tables: _Tables, names: list[str], total: int
) -> Iterator[CoherentSets]:
    """Fills the tables, and yields the sets that can be linked, adding their members' names."""
    for member, outcome in group:
        sets = tables.read(member, outcome)
        progress("tables", len(tables.runs), total)
        if sets is not None and can_link(sets):
            names.append(member.name)
            yield sets


def _carrier(member: Member, data: OpenData) -> Any:
    with listening(Silence()):
        pipeline = data.pipeline(member.config)
    return pipeline.advect if pipeline.flow.carries_tracers else None


def _figures(result: StoredRun) -> Row:
    summary = result.summary
    return {
        "status": "done",
        "sets": sum(not one.get("background") for one in summary["sets"]),
        "rejected": len(summary["rejected"]),
        **{name: summary.get(name) for name in _FIGURES},
        "seconds": round(sum(summary["timings"].values()), 2),
        "warnings": " ".join(summary["warnings"]),
    }


def _cell(value: Any) -> Any:
    return value if type(value) in (int, float) else as_text(value)
