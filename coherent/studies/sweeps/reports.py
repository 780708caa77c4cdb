"""The page and the figures of each series of a census."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from coherent import __version__
from coherent.core.arrays import Bounds
from coherent.core.errors import CoherentError
from coherent.core.notices import Silence, listening, note, progress
from coherent.geometry.scene import Scene
from coherent.geometry.spaces import period_of
from coherent.pipeline.reopening import OpenData
from coherent.report.atlas.figures import statistics_figure
from coherent.report.atlas.from_census import census_atlas
from coherent.report.atlas.model import Atlas
from coherent.report.atlas.packed import slider_times
from coherent.report.atlas.page import write_atlas_page
from coherent.report.backdrops import sea_levels
from coherent.report.figure_layout import journal_style, save
from coherent.report.tracks import tracks_figure
from coherent.results.result import Backdrop
from coherent.results.track_tables import Series
from coherent.studies.sweeps.plan import Member

#: With more series than this, only the first ones get a page and figures.
MOST_SERIES = 24
#: A page lists no more warnings than this, and no more of the windows' notes.
MOST_WARNINGS = 20
#: The values of sea level that a page may hold, at a byte each.
MOST_SEA_LEVELS = 4_000_000


def write_reports(
    staging: Path,
    folders: Mapping[str, Path],
    every: Sequence[tuple[Series, Sequence[Member]]],
    errors: Mapping[str, str],
    scene: Scene,
    config: str,
    data: OpenData,
) -> None:
    """``report.html``, ``figures/tracks`` and ``figures/statistics``, numbered for several series.

    Parameters
    ----------
    folders
        Where each finished member is.
    every
        Each series with all of its members, also those that failed with one of the ``errors``.
    """
    if len(every) > MOST_SERIES:
        note(f"Only the first {MOST_SERIES} of {len(every)} series get a page and figures.")
    first_id = 1
    for number, (series, members) in enumerate(every[:MOST_SERIES], start=1):
        progress("report", number - 1, min(len(every), MOST_SERIES))
        if not series.members:
            continue
        times = [time for member in members for time in member.window or ()]
        times += [time for track in series.tracks for time in track.life]
        summary = _summary(folders, series, members, errors)
        domain, span = _domain(members[0], scene), (min(times), max(times))
        atlas = census_atlas(series, first_id, scene, domain, span, summary, config)
        atlas = replace(atlas, backdrops=_sea_levels(members[0], data, atlas), **_windows(members))
        first_id += len(series.tracks)
        suffix = "" if len(every) == 1 else f"-{number}"
        write_atlas_page(atlas, staging / f"report{suffix}.html")
        format = members[0].config["report"].format
        with journal_style():
            for name, draw in (("tracks", tracks_figure), ("statistics", statistics_figure)):
                if atlas.lives:
                    save(draw(atlas), staging / "figures" / f"{name}{suffix}.{format}")
    progress("report", 1, 1)


def _sea_levels(member: Member, data: OpenData, atlas: Atlas) -> tuple[Backdrop, ...]:
    """A file that could not be read has failed its windows, and need not fail the page too."""
    if atlas.scene.geometry.geographic and member.config["report"].backdrop != "none":
        with suppress(CoherentError), listening(Silence()):
            flow = data.pipeline(member.config).flow
            return sea_levels(flow, atlas.extent, slider_times(atlas), MOST_SEA_LEVELS)
    return ()


def _windows(members: Sequence[Member]) -> dict[str, Any]:
    """How long the windows are, and how far apart they start."""
    windows = np.array([member.window for member in members if member.window])
    if not len(windows):
        return {}
    steps = np.diff(np.unique(windows[:, 0]))
    step = steps.min() if len(steps) else np.nan
    return {"window_length": np.ptp(windows[0]), "window_step": step}


def _domain(member: Member, scene: Scene) -> Bounds | None:
    domain, seam = member.config["domain"], scene.geometry.seams[0]
    if domain.points or not (domain.x and domain.y):
        return None
    west, east = domain.x
    return (west, east + period_of(seam) if seam and east <= west else east), tuple(domain.y)


def _summary(
    folders: Mapping[str, Path],
    series: Series,
    members: Sequence[Member],
    errors: Mapping[str, str],
) -> dict[str, Any]:
    """What the members' summaries say, taken together."""
    timings: Counter[str] = Counter()
    said: dict[str, dict[str, list[str]]] = {"warnings": {}, "notes": {}}
    inputs: dict[str, str] = {}
    summary: dict[str, Any] = {}
    for name in series.members:
        summary = json.loads((folders[name] / "summary.json").read_bytes())
        timings.update(summary["timings"])
        inputs |= summary.get("inputs", {})
        for kind, by_member in said.items():
            by_member[name] = summary[kind]
    warnings = [f"{one.name} failed: {errors[one.name]}" for one in members if one.name in errors]
    warnings += _told_once(said["warnings"])
    notes = [
        *_told_once(said["notes"])[:MOST_WARNINGS],
        "The timings are the sums over the windows.",
    ]
    if len(warnings) > MOST_WARNINGS:
        notes.append("There are more warnings than are listed here. runs.csv has them all.")
    return {
        "name": members[0].config.name,
        "warnings": warnings[:MOST_WARNINGS],
        "notes": notes,
        "timings": dict(timings),
        "cached": [],
        "inputs": inputs,
        "constants": summary.get("constants"),
        "versions": summary["versions"] | {"coherent": __version__},
        "sea_area": summary.get("sea_area"),
    }


def _told_once(by_member: Mapping[str, Sequence[str]]) -> list[str]:
    """The commonest first. Messages that differ only in their numbers count as one."""
    alike = defaultdict(list)
    for name, messages in by_member.items():
        for message in messages:
            alike[re.sub(r"\d[\d.,]*", "0", message)].append((name, message))
    told = []
    for (name, message), *others in sorted(alike.values(), key=len, reverse=True):
        if all(message in messages for messages in by_member.values()):
            told.append(message)
        else:
            more = f" (And {len(others):,} more like it.)" if others else ""
            told.append(f"{name}: {message}{more}")
    return told
