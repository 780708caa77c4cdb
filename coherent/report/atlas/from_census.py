"""The atlas of one series of a census's windows."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import median, mode
from typing import Any

import numpy as np
import shapely

from coherent.core.arrays import Bounds, Floats
from coherent.core.wording import counted
from coherent.curves.outlines import Outline
from coherent.geometry.scene import Scene
from coherent.geometry.spaces import Box
from coherent.report.atlas.model import Atlas, Entry, EventText, Shape, as_bounds, known_path
from coherent.report.basemap import with_unit
from coherent.report.page.table import RANGED, Row, is_known, life_cells, set_row
from coherent.report.view import View
from coherent.results.track_tables import Series, step_radius, track_row
from coherent.tracking.tracks import Step, Track

#: What an event is to the track that ends or begins by it, and to the other one.
EVENT_WORDS = {"merger": ("Merges into", "Takes in"), "split": ("Splits from", "Sheds")}

#: The quantities of a track that are the medians of its sets'.
MEDIANS = (
    "radius",
    "held",
    "trapped",
    "turns",
    "swirl_speed",
    "amplitude",
    "boundary_stretch",
    "residence",
)

#: And those that are its first set's, as in tracks.csv.
_OF_FIRST = (
    "place_0",
    "place_1",
    "leakage",
    "half_life",
    "half_life_low",
    "half_life_high",
    "half_life_censored",
)

#: The sea is measured in so many bands, each by so many rows of so many points.
_BANDS, _ROWS, _COLUMNS = 60, 8, 720


def census_atlas(
    series: Series,
    first_id: int,
    scene: Scene,
    domain: Bounds | None,
    span: tuple[float, float],
    summary: Mapping[str, Any],
    config: str,
) -> Atlas:
    """The tracks, numbered from ``first_id`` as in the tables. A volume is seen from above.

    Parameters
    ----------
    domain
        What each window searched, or None if that was no rectangle.
    summary
        As for `Atlas`, and with the ``sea_area`` of a window if that was tiled.
    """
    flat, geometry = scene, scene.geometry
    if geometry.dim > 2:
        flat = replace(scene, geometry=Box(geometry.seams[:2], geometry.length_unit))
        seen = "The map and the drifts are of x and y alone, and each set is drawn as a circle."
        summary = {**summary, "notes": [*summary["notes"], seen]}
    bounds = domain[:2] if domain else _around(series.tracks, flat)
    edges, areas = _sea_area(flat, bounds)
    if tiled := summary.get("sea_area"):
        edges, areas = np.array(tiled["edges"], float), np.array(tiled["areas"], float)
    ids = {track: id for id, track in enumerate(series.tracks, start=first_id)}
    events = _events(ids)
    lives = tuple(
        _life(track, id, track_row(track, len(series.members) - 1, scene), scene, flat, bounds)
        for track, id in ids.items()
        if track.steps
    )
    count, lasting = len(ids), sum(len(track.sightings) > 1 for track in ids)
    headline = f"{counted(count, 'track(s)')}, {lasting:,} of them in more than one window"
    return Atlas(
        kind="track",
        scene=flat,
        bounds=bounds,
        span=span,
        lives=tuple(replace(life, events=events.get(life.id, ())) for life in lives),
        windows=len(series.members),
        sea_edges=edges,
        sea_areas=areas if domain and geometry.dim == 2 else np.full_like(areas, np.nan),
        size_title=with_unit("Its radius", geometry.length_unit),
        headline=", ".join([headline, *(f"{key} = {v}" for key, v in series.values.items())]),
        summary=summary,
        config=config,
    )


def _life(
    track: Track, id: int, row: Mapping[str, Any], scene: Scene, flat: Scene, bounds: Bounds
) -> Entry:
    times = np.array([step.time for step in track.steps])
    shapes = [
        Shape(step.time, step.centroid[:2], _outline(step), step_radius(step, scene))
        for step in track.steps
    ]
    found = []
    for seen in track.sightings:
        y = seen.set.centroids[:, 1]
        if np.isfinite(y).any():
            # A set that is born within its window holds no water at the start.
            found.append((y[np.isfinite(y)][0], seen.set.area if np.isfinite(y[0]) else 0.0))
    return Entry(
        id,
        row.get("rotation", "unknown"),
        row["radius"],
        *track.life,
        *known_path(times, track.path[:, :2], flat.geometry, bounds),
        shapes=tuple(shapes),
        found=np.array(found),
        quantities=_over_windows(track, scene)
        | {key: row[key] for key in ("distance", "windows", "water_age")}
        | life_cells(*track.life, any(track.censored), scene.clock),
    )


def _over_windows(track: Track, scene: Scene) -> Row:
    """The medians of its sets' quantities, with their ranges, and what most of its sets are."""
    rows = [set_row(seen.set, scene) for seen in track.sightings]
    merged: Row = {key: rows[0].get(key) for key in _OF_FIRST}
    for key in MEDIANS:
        if values := [row[key] for row in rows if is_known(row.get(key))]:
            merged[key] = median(values)
            if key in RANGED:
                ends = [row.get(f"{key}_{end}") for row in rows for end in ("low", "high")]
                values += [end for end in ends if is_known(end)]
                merged |= {f"{key}_low": min(values), f"{key}_high": max(values)}
    for key in ("strength", "verdict", "background"):
        merged[key] = mode(row.get(key) for row in rows)
    merged["remark"] = next(
        row["remark"] for row in rows if row.get("verdict") == merged["verdict"]
    )
    return merged


def _outline(step: Step) -> Outline:
    parts = shapely.get_parts(step.seen.regions[step.time_index])
    return tuple(shapely.get_coordinates(ring) for ring in shapely.get_rings(parts))


def _events(ids: Mapping[Track, int]) -> dict[int, tuple[EventText, ...]]:
    """Each merger and split, told for both of its tracks."""
    told = defaultdict(list)
    for track, id in ids.items():
        for event in track.events.values():
            own, others = EVENT_WORDS[event.kind]
            told[id].append(EventText(event.time, own, ids[event.other]))
            told[ids[event.other]].append(EventText(event.time, others, id))
    return {id: tuple(sorted(own, key=lambda event: event.time)) for id, own in told.items()}


def _around(tracks: Sequence[Track], scene: Scene) -> Bounds:
    """A rectangle with the tracks in it, for a census that was given none."""
    paths = [track.path[:, :2] for track in tracks if track.steps]
    points = scene.geometry.wrap(np.concatenate([np.empty((0, 2)), *paths]))
    return as_bounds(View.around(scene.geometry, points).bounds)


def _sea_area(scene: Scene, bounds: Bounds) -> tuple[Floats, Floats]:
    """The edges of equal bands along y, and the area in each of the sea that has data."""
    counts = (_COLUMNS, _BANDS * _ROWS)
    steps = np.diff(bounds)[:, 0] / counts
    axes = [
        own[0] + (np.arange(n) + 0.5) * h for own, n, h in zip(bounds, counts, steps, strict=True)
    ]
    points = np.stack(np.meshgrid(*axes), axis=-1)
    dry = scene.on_land(points)
    if known := scene.coverage:
        dry = dry | scene.masked(points, (known.x, known.y), known.beyond)
    areas = np.where(dry, 0, (scene.geometry.scale(points) * steps).prod(axis=-1))
    return np.linspace(*bounds[1], _BANDS + 1), areas.reshape(_BANDS, -1).sum(axis=1)
