"""The tables of a census: its tracks, their paths and outlines, and their mergers and splits."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from coherent.geometry.scene import Scene
from coherent.results.set_tables import write_table
from coherent.sets.table import CENSORED
from coherent.tracking.tracks import OUTLINE_TOLERANCE, Step, Track

Row = dict[str, Any]

_TRACKS = ("track", "series", "birth", "death", "lifetime", "origin", "fate", "windows", "radius")
_HALF_LIFE = ("half_life", "half_life_low", "half_life_high", "half_life_censored")


class Series(NamedTuple):
    """One series of windows: its values in the grid, its linked members' names, and its tracks."""

    values: Mapping[str, Any]
    members: Sequence[str]
    tracks: Sequence[Track]


def write_tracks(
    folder: Path, every: Sequence[Series], scene: Scene
) -> tuple[dict[str, int], dict[str, int]]:
    """Write the four tables. Count the tracks, mergers and splits, and the rows of each table."""
    numbers = {t: i for i, t in enumerate((t for one in every for t in one.tracks), start=1)}
    tracks, paths, outlines, events = [], [], [], []
    for index, series in enumerate(every, start=1):
        for track in series.tracks:
            own = {"track": numbers[track]}
            last = len(series.members) - 1
            tracks.append(
                {**own, "series": index, **series.values, **track_row(track, last, scene)}
            )
            for step in track.steps:
                when = own | {"time": _time(step.time, scene)}
                paths.append(when | {"member": series.members[step.seen.window]})
                paths[-1] |= _place(step, scene) | {"water_age": track.water_age(step.time)}
                outlines.append(when | {"outline": _wkt(step, scene)})
            events += [own | row for row in _events(track, numbers, scene)]
    axes = scene.geometry.axes
    ends = [f"{axis}_{end}" for end in ("initial", "final") for axis in axes]
    usual = [*(every[0].values if every else ()), "start", "end", "distance", *CENSORED]
    usual += [*_HALF_LIFE, "water_age", "rotation", *ends]
    write_table(folder / "tracks.csv", tracks, _TRACKS if tracks else (*_TRACKS, *usual))
    sizes = ("area", "radius", "member", "id", "set_area", "water_age")
    write_table(folder / "paths.csv", paths, ("track", "time", *axes, *sizes))
    write_table(folder / "outlines.csv", outlines, ("track", "time", "outline"))
    events.sort(key=lambda row: row["time"])
    write_table(
        folder / "events.csv", events, ("time", "event", "track", "other", *axes, "overlap")
    )
    kinds = Counter(row["event"] for row in events)
    tables = {"tracks": tracks, "paths": paths, "outlines": outlines, "events": events}
    counts = {"tracks": len(tracks), "mergers": kinds["merger"], "splits": kinds["split"]}
    return counts, {name: len(table) for name, table in tables.items()}


def _time(time: float, scene: Scene) -> float | str:
    return scene.clock.format(time) if scene.clock.calendar else time


def track_row(track: Track, last_window: int, scene: Scene) -> Row:
    geometry, path = scene.geometry, track.path
    found = [seen.set for seen in track.sightings]
    at_edge = [track.sightings[0].window == 0, track.sightings[-1].window == last_window]
    at_birth, at_death = at_edge if track.span[0] <= track.span[1] else at_edge[::-1]
    times = zip(("birth", "death", "start", "end"), (*track.life, *track.span), strict=True)
    row: Row = {name: _time(time, scene) for name, time in times}
    row |= {
        "lifetime": track.lifetime,
        "origin": "split" if "split" in track.events else "unknown" if at_birth else "formed",
        "fate": "merger" if "merger" in track.events else "unknown" if at_death else "ended",
        "windows": len(found),
        # Not over its steps, at each of which the largest of several sets stands for it.
        "radius": np.median([one.radius for one in found]),
        "distance": track.distance(geometry),
    }
    row |= dict(zip(CENSORED, track.censored, strict=True))
    row |= {name: getattr(found[0], name) for name in _HALF_LIFE}
    row["water_age"] = np.fmax.reduce([math.nan, *(track.water_age(s.time) for s in track.steps)])
    if rotations := Counter(one.check.rotation for one in found if one.check):
        row["rotation"] = rotations.most_common(1)[0][0]
    for name, point in zip(("initial", "final"), path[[0, -1]] if len(path) else (), strict=False):
        row |= {f"{axis}_{name}": x for axis, x in zip(geometry.axes, point, strict=True)}
    return row


def step_radius(step: Step, scene: Scene) -> float:
    found = step.seen.set
    growth = step.area / found.area if found.area else 1.0
    return float(found.radius * growth ** (1 / scene.geometry.dim))


def _place(step: Step, scene: Scene) -> Row:
    quantities = dict(zip(scene.geometry.axes, step.centroid, strict=True))
    quantities |= {"area": step.area, "radius": step_radius(step, scene)}
    quantities["set_area"] = step.seen.areas[step.time_index]
    return {name: float(f"{x:.8g}") for name, x in quantities.items()} | {"id": step.seen.set.id}


def _wkt(step: Step, scene: Scene) -> str | None:
    if (shape := step.seen.regions[step.time_index]) is None or not step.seen.set.radius > 0:
        return None
    radius = step.seen.set.radius / scene.geometry.scale(step.centroid).max()
    digits = max(0, math.ceil(-math.log10(OUTLINE_TOLERANCE * radius / 5)))
    return str(shapely.to_wkt(shape, rounding_precision=digits))


def _events(track: Track, numbers: Mapping[Track, int], scene: Scene) -> Iterator[Row]:
    for kind, event in track.events.items():
        place = track.path[0 if kind == "split" else -1] if track.steps else ()
        yield {
            "time": _time(event.time, scene),
            "event": kind,
            "other": numbers[event.other],
            **dict(zip(scene.geometry.axes, place, strict=False)),
            "overlap": event.overlap,
        }
