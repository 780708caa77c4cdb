"""The sets as rows of plain values: the table that Python users get, and that of ``sets.csv``."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from coherent.core.arrays import Bools, Floats
from coherent.core.clock import Clock
from coherent.geometry.scene import Scene
from coherent.sets.base import Check, CoherentSet

if TYPE_CHECKING:
    import pandas

#: The columns that hold times, which are dates if the flow has a calendar.
_TIMES = ("time", "time.start", "birth", "death", "start", "end")
_DAY = re.compile(r"-?\d+-\d\d-\d\d")


#: The single quantities of a set, in the order of the columns.
MEASURES = (
    "id",
    "feature",
    "size",
    "area",
    "radius",
    "drift",
    "reliability",
    "threshold",
    "cheeger_ratio",
    "retained_mass",
    "birth",
    "death",
    "background",
    "residence_time",
    "area_low",
    "area_high",
    "half_life",
    "half_life_low",
    "half_life_high",
    "half_life_censored",
    "amplitude",
    "swirl_speed",
    "swirl_radius",
    "rossby_number",
    "nonlinearity",
)

#: Whether a life's ends are only those of the window.
CENSORED = ("birth_censored", "death_censored")


def measures(found: CoherentSet, clock: Clock) -> dict[str, Any]:
    own = {name: getattr(found, name) for name in MEASURES}
    if clock.calendar:
        own |= {
            end: clock.format(own[end]) for end in ("birth", "death") if math.isfinite(own[end])
        }
    return own | (asdict(found.check) | {"verdict": found.check.verdict} if found.check else {})


def rows(sets: Iterable[CoherentSet], scene: Scene, times: Floats) -> list[dict[str, Any]]:
    """One row for each set."""
    edges = [*times[:1], *times[-1:]]
    return [
        measures(found, scene.clock)
        | {
            f"{axis}_{end}": value
            for end, centroid in zip(
                ("initial", "final"), end_centroids(found, times), strict=False
            )
            for axis, value in zip(scene.geometry.axes, centroid, strict=False)
        }
        | {
            name: end in edges
            for name, end in zip(CENSORED, (found.birth, found.death), strict=True)
        }
        for found in sets
    ]


def columns(table: Sequence[Mapping[str, Any]], scene: Scene) -> list[str]:
    """Those of some `rows`. With none, those that a verified set would have."""
    if table:
        return list(dict.fromkeys(name for row in table for name in row))
    ends = [f"{axis}_{end}" for end in ("initial", "final") for axis in scene.geometry.axes]
    return [*MEASURES, *asdict(Check()), "verdict", *ends, *CENSORED]


def as_frame(table: Sequence[Mapping[str, Any]], scene: Scene) -> "pandas.DataFrame":
    """Some `rows` in pandas, indexed by id."""
    import pandas

    return dated(pandas.DataFrame(table, columns=columns(table, scene))).set_index("id")


def end_centroids(found: CoherentSet, times: Floats) -> Any:
    """A set's first and last centroid within its life. There are none without a geometry."""
    return found.centroids[alive_at(found, times)][[0, -1]] if len(found.centroids) else ()


def dated(table: Any) -> Any:
    """A table by columns, whose columns of times have been put `in_one_format`."""
    for name in _TIMES:
        if name in table and any(isinstance(cell, str) for cell in table[name]):
            table[name] = in_one_format(table[name])
    return table


def in_one_format(times: Iterable[Any]) -> list[Any]:
    """If any date has a time of day, all get one. A mixed column is not read as dates."""
    cells = list(times)
    if not any(isinstance(cell, str) and "T" in cell for cell in cells):
        return cells
    return [
        f"{cell}T00:00:00" if isinstance(cell, str) and _DAY.fullmatch(cell) else cell
        for cell in cells
    ]


def alive_at(found: CoherentSet, times: Floats) -> Bools:
    return np.asarray(~((times < found.birth) | (times > found.death)))
