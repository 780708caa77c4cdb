"""The page of a run: what goes into its template."""

import os
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from coherent.report.colours import DIVERGING, FAINT, SEQUENTIAL, set_colours
from coherent.report.page.charts import Chart, charts, rounded
from coherent.report.page.frame import write_framed
from coherent.report.page.map_data import map_data
from coherent.report.page.snapshots import by_node, snapshots
from coherent.report.page.table import table
from coherent.report.page.water import water_data
from coherent.results.result import StoredRun
from coherent.sets.base import CoherentSet, CoherentSets

#: In the order in which they need each other.
_SCRIPTS = (
    *("data", "charts", "camera", "dots", "map", "close-up", "player", "water", "table"),
    *("layers", "timeline", "main"),
)
#: A map that is this many times as wide as it is high goes above the table, not beside it.
_WIDE = 1.5
#: A sparse vector, which peaks at 1, is over this somewhere in a set that came from it.
_ON_VECTOR = 0.3


def write_page(result: StoredRun, path: str | os.PathLike[str]) -> None:
    """Write the page of a run, whichever stages it reached."""
    if result.tiled and result.sets:
        from coherent.report.atlas.from_tiles import tiled_atlas
        from coherent.report.atlas.page import write_atlas_page

        write_atlas_page(tiled_atlas(result), path)
        return
    drawn, (columns, rows) = charts(result), table(result)
    data = _data(result, drawn)
    write_framed(
        path,
        "page/assets/page.html",
        ["page/assets/page.css"],
        [f"page/assets/{name}.js" for name in _SCRIPTS],
        data,
        summary=result.summary,
        scene=result.scene,
        headline=result.headline,
        config=result.config,
        facts=_facts(result),
        result=result,
        columns=columns,
        rows=rows,
        charts=drawn,
        wide=_is_wide(data),
    )


def _data(result: StoredRun, drawn: list[Chart]) -> dict[str, Any]:
    found = result.sets.sets + result.sets.rejected if result.sets else ()
    colours = set_colours(result.sets) if result.sets else []
    colours += [FAINT] * (len(found) - len(colours))
    sets = [
        {
            "id": one.id,
            "feature": one.feature if _has_vector(one, result) else None,
            "threshold": one.threshold,
            "colour": colour,
            "background": one.background,
            "curve": None if one.curve is None else [rounded(axis) for axis in one.curve.T],
            "life": _life(one, result.sets),
        }
        for one, colour in zip(found, colours, strict=True)
    ]
    ramps = {
        name: [to_hex(colour) for colour in colormaps[ramp].resampled(17)(range(17))]
        for name, ramp in {"signed": DIVERGING, "plain": SEQUENTIAL, "shade": "Greys"}.items()
    }
    data: dict[str, Any] = {"sets": sets, "ramps": ramps, "charts": drawn}
    if shown := snapshots(result):
        data["mapData"] = map_data(result, shown)
        data["carried"] = bool(result.sets and result.sets.carried)
        data["water"] = water_data(found, result.scene, shown, data["mapData"])
    elif result.spectrum or result.features:
        data["profile"] = by_node(result)
    return data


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
    say = sets.nodes.scene.clock.format
    start, end = np.sort(
        (np.array([one.birth, one.death]) - sets.times[0]) / np.diff(sets.times[[0, -1]])
    )
    return {"from": start, "to": end, "text": f"{say(one.birth)} to {say(one.death)}"}


def _is_wide(data: dict[str, Any]) -> bool:
    if "mapData" not in data:
        return True
    sides = (data["mapData"]["upper"] - data["mapData"]["lower"]) * data["mapData"]["stretch"]
    return len(sides) == 2 and bool(sides[0] > _WIDE * sides[1])


def _facts(result: StoredRun) -> list[str]:
    """The run's size and window, for the heading."""
    facts, clock = [], result.scene.clock
    timed = result.sets or result.trajectories
    if timed and len(times := timed.times) > 1:
        facts.append(f"{clock.format(times[0])} to {clock.format(times[-1])}")
    if result.nodes:
        facts.append(f"{(result.nodes.weights > 0).sum():,} nodes")
    if result.sets and result.sets.rejected:
        facts.append(f"{len(result.sets.rejected):,} more rejected")
    return facts
