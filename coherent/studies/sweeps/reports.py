"""The page and the figures of each series of a census."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from coherent import __version__
from coherent.core.arrays import Bounds
from coherent.core.notices import note, progress
from coherent.geometry.scene import Scene
from coherent.geometry.spaces import period_of
from coherent.report.atlas.figures import statistics_figure
from coherent.report.atlas.from_census import census_atlas
from coherent.report.atlas.page import write_atlas_page
from coherent.report.figure_layout import journal_style, save
from coherent.report.tracks import tracks_figure
from coherent.results.track_tables import Series
from coherent.studies.sweeps.plan import Member

#: With more series than this, only the first ones get a page and figures.
MOST_SERIES = 24
#: A page lists no more warnings than this.
MOST_WARNINGS = 20


def write_reports(
    staging: Path,
    folders: Mapping[str, Path],
    every: Sequence[tuple[Series, Sequence[Member]]],
    errors: Mapping[str, str],
    scene: Scene,
    config: str,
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
        first_id += len(series.tracks)
        suffix = "" if len(every) == 1 else f"-{number}"
        write_atlas_page(atlas, staging / f"report{suffix}.html")
        format = members[0].config["report"].format
        with journal_style():
            for name, draw in (("tracks", tracks_figure), ("statistics", statistics_figure)):
                if atlas.lives:
                    save(draw(atlas), staging / "figures" / f"{name}{suffix}.{format}")
    progress("report", 1, 1)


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
    warned = defaultdict(list)
    summary: dict[str, Any] = {}
    for name in series.members:
        summary = json.loads((folders[name] / "summary.json").read_bytes())
        timings.update(summary["timings"])
        for warning in summary["warnings"]:
            warned[re.sub(r"\d[\d.,]*", "0", warning)].append(f"{name}: {warning}")
    warnings = [f"{one.name} failed: {errors[one.name]}" for one in members if one.name in errors]
    # Warnings that differ only in their numbers are told once.
    for first, *others in sorted(warned.values(), key=len, reverse=True):
        warnings.append(first + (f" (And {len(others):,} more like it.)" if others else ""))
    notes = ["The timings are the sums over the windows."]
    if len(warnings) > MOST_WARNINGS:
        notes.append("There are more warnings than are listed here. runs.csv has them all.")
    return {
        "name": members[0].config.name,
        "warnings": warnings[:MOST_WARNINGS],
        "notes": notes,
        "timings": dict(timings),
        "cached": [],
        "inputs": {},
        "versions": summary["versions"] | {"coherent": __version__},
        "sea_area": summary.get("sea_area"),
    }
