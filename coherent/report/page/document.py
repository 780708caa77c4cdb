"""The page of a run: what goes into its template."""

import os
import re
from collections import Counter
from typing import Any

import numpy as np

from coherent.report.colours import FAINT, set_colours
from coherent.report.page import introduction
from coherent.report.page.charts import charts, rounded
from coherent.report.page.frame import write_framed
from coherent.report.page.map_data import map_data
from coherent.report.page.snapshots import by_node, snapshots
from coherent.report.page.table import Row, life_cells, set_columns, set_row, time_text, with_kind
from coherent.report.page.water import water_data
from coherent.results.result import StoredRun
from coherent.sets.base import CoherentSet, CoherentSets

#: In the order in which they need each other.
_SCRIPTS = ("close-up", "water", "layers", "timeline", "main")
#: A sparse vector, which peaks at 1, is over this somewhere in a set that came from it.
_ON_VECTOR = 0.3
#: All that is known of a rejected candidate that is only a place.
_OF_A_PLACE = ("id", "place_0", "place_1", "remark", "kind", "look", "colour")
_MOST_REASONS = 12


def write_page(result: StoredRun, path: str | os.PathLike[str]) -> None:
    """Write the page of a run, whichever stages it reached."""
    if result.tiled and result.sets:
        from coherent.report.atlas.from_tiles import tiled_atlas
        from coherent.report.atlas.page import write_atlas_page

        write_atlas_page(tiled_atlas(result), path)
        return
    sets, scene, shown = result.sets, result.scene, snapshots(result)
    outlined, rows = _table(sets) if sets else ((), [])
    spectrum, rejected = result.spectrum, sets.rejected if sets else ()
    data: dict[str, Any] = {
        "noun": "Set",
        "order": ("id", 1),
        "nothingHere": "No set is here" + (", and no candidate near here." if rejected else "."),
        "sets": [_about(one, result) for one in outlined],
        "charts": charts(result),
        "vectors": {
            "name": "eigenvector"
            if not spectrum or spectrum.final_vectors is None
            else "singular vector",
            "count": spectrum.vectors.shape[1] if spectrum else 0,
        },
    }
    if shown:
        data["mapData"] = map_data(result, outlined, shown)
        data["carried"] = bool(sets and sets.carried)
        data["water"] = water_data(outlined, scene, shown, data["mapData"])
    elif spectrum or result.features:
        data["profile"] = by_node(result)
    write_framed(
        path,
        "page/assets/page.html",
        [f"page/assets/{name}.js" for name in _SCRIPTS],
        data,
        scene=scene,
        times=np.array([snapshot.time for snapshot in shown]),
        columns=set_columns(scene, rows, placed=bool(sets and sets.nodes.frames)),
        rows=rows,
        summary=result.summary,
        headline=result.headline,
        introduction=_introduction(result, rows),
        config=result.config,
        searched=sets is not None,
        sought=introduction.sought(rows, scene),
        result=result,
        reasons=_reasons(rejected),
    )


def _table(sets: CoherentSets) -> tuple[tuple[CoherentSet, ...], list[Row]]:
    """The sets and candidates that have outlines, and the rows: theirs, then those of places."""
    scene = sets.nodes.scene
    places = [one for one in sets.rejected if _is_place(one, sets)]
    outlined = (*sets.sets, *(one for one in sets.rejected if not _is_place(one, sets)))
    colours, rows = set_colours(sets), []
    for index, one in enumerate((*outlined, *places)):
        row, is_kept = set_row(one, scene), index < len(colours)
        if sets.label_slices is not None:
            is_cut_short = one.birth <= sets.times.min() or one.death >= sets.times.max()
            row |= life_cells(one.birth, one.death, is_cut_short, scene.clock)
        row = (
            with_kind(row, colours[index])
            if is_kept
            else with_kind(row | {"verdict": "rejected"}, FAINT)
        )
        rows.append(row if index < len(outlined) else {key: row.get(key) for key in _OF_A_PLACE})
    return outlined, rows


def _is_place(candidate: CoherentSet, sets: CoherentSets) -> bool:
    """Whether it was given up before it had an outline. The one that it has only marks it."""
    return sets.detector == "trapped" and bool(np.isnan(candidate.centroids[1:]).all())


def _introduction(result: StoredRun, rows: list[Row]) -> list[tuple[str, str]]:
    scene, sets, timed = result.scene, result.sets, result.sets or result.trajectories
    data = introduction.which_data(result.summary, result.config)
    data += introduction.which_times(scene, timed.times if timed else ())
    if sets is None:
        stopped = "the run stopped before it looked for sets."
        return [("Computed:", f"{result.headline}, for {data}."), ("Not tested:", stopped)]
    found = introduction.what_was_found(rows, introduction.noun_for(rows, scene), scene)
    during = "during the run" if sets.label_slices is None else "during its life"
    tests = introduction.what_was_tested(rows, sets.constants, scene, result.config, during)
    return [("Found:", f"{found}, in {data}."), *tests]


def _reasons(rejected: tuple[CoherentSet, ...]) -> list[tuple[str, int]]:
    """The commonest reasons with their counts. Those that differ only in a number are one."""
    faults = [(one.check and one.check.fault) or "it was not kept" for one in rejected]
    return Counter(re.sub(r"\d+(\.\d+)?", "…", fault) for fault in faults).most_common(
        _MOST_REASONS
    )


def _about(one: CoherentSet, result: StoredRun) -> dict[str, Any]:
    """What the scripts need of a set besides its row."""
    return {
        "feature": one.feature if _has_vector(one, result) else None,
        "threshold": one.threshold,
        "curve": None if one.curve is None else [rounded(axis) for axis in one.curve.T],
        "life": _life(one, result.sets),
    }


def _has_vector(one: CoherentSet, result: StoredRun) -> bool:
    """Whether ``feature`` is a sparse vector of this set. A detector may number other things."""
    features, sets = result.features, result.sets
    if not (features and sets and 0 <= one.feature < features.vectors.shape[1]):
        return False
    if np.isfinite(one.reliability):
        return True
    return bool((features.vectors[sets.labels == one.id, one.feature] > _ON_VECTOR).any())


def _life(one: CoherentSet, sets: CoherentSets | None) -> dict[str, Any] | None:
    """Where a set's bar goes on the timeline, if the sets have lives of their own."""
    if sets is None or sets.label_slices is None:
        return None
    clock = sets.nodes.scene.clock
    start, end = np.sort(
        (np.array([one.birth, one.death]) - sets.times[0]) / np.diff(sets.times[[0, -1]])
    )
    return {
        "from": start,
        "to": end,
        "text": " to ".join(time_text(clock, time) for time in (one.birth, one.death)),
    }
