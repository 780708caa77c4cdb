"""A run's or a census's eddies as the observations of an atlas."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from coherent.core.errors import InputError
from coherent.core.notices import Silence, listening, progress, warn
from coherent.core.wording import counted
from coherent.geometry.outlines import ring_area
from coherent.results.eddy_atlas import SENSES, Observation, write_atlas
from coherent.results.result import StoredRun
from coherent.results.sweeps import StoredSweep, damaged
from coherent.sets.base import CoherentSet
from coherent.sets.bodies import body_of, is_compact, water_of
from coherent.studies.locating.windows import SearchedWindow, SearchedWindows
from coherent.verify.swirl import measure_swirl


class _Seen(NamedTuple):
    """The set that stands for a track at one of a window's stored times."""

    track: int
    rotation: str
    set: CoherentSet
    step: int


def export_atlas(
    result: StoredRun | StoredSweep, out: Path, series: int | None = None
) -> dict[Path, int]:
    """See `coherent.export`."""
    scene = result.scene
    if not (scene.geometry.geographic and scene.clock.calendar):
        raise InputError(
            f"The atlas format needs longitudes, latitudes and dates, which {result.folder} lacks. "
            "Its outlines are in outlines.csv."
        )
    observations, rotations, reasons = list[Observation](), dict[int, str](), dict[str, None]()
    for window, seen in _sightings(SearchedWindows(result, series)):
        rotations |= {one.track: one.rotation for one in seen}
        eddies = [one for one in seen if one.rotation in SENSES]
        observations += _observe(window, eddies)
        if eddies and isinstance(window.flow, str):
            reasons[window.flow] = None
    counts = Counter(rotations.values())
    if others := counts.total() - sum(counts[sense] for sense in SENSES):
        message = counted(
            others, f"of {counts.total():,} is|are not known to be cyclones or anticyclones"
        )
        if others == counts.total():
            raise InputError(f"{message}. A run tells them apart with verify.enabled: true.")
        warn(f"{message}, and are left out.")
    for reason in reasons:
        warn(f"Amplitudes and speeds are those of each set's first day, if any, because {reason}.")
    if scene.clock.calendar not in ("standard", "proleptic_gregorian"):
        warn(f"The {scene.clock.calendar} calendar's dates are written as Gregorian ones.")
    return write_atlas(observations, scene, out)


def _sightings(windows: SearchedWindows) -> Iterator[tuple[SearchedWindow, list[_Seen]]]:
    """A run's sets at all their times, or those that a census's paths follow."""
    result = windows.result
    if isinstance(result, StoredSweep):
        table, tracks, outlines = result.paths, result.tracks, len(result.outlines)
        if len(table) != outlines:  # earlier releases did not record the numbers of rows
            shorter = "paths.csv" if len(table) < outlines else "outlines.csv"
            raise damaged(result.folder / shorter, "has been cut short")
        paths = dict(iter(table.groupby("member")))
        rotations = dict(zip(tracks["track"], tracks.get("rotation", ()), strict=False))
    for window in windows.covering(windows.stored_times):
        sets, clock, seen = window.sets, windows.scene.clock, []
        if isinstance(result, StoredRun):
            for one in sets.sets:
                rotation = one.check.rotation if one.check else "unknown"
                steps = np.flatnonzero(np.isfinite(one.centroids).all(axis=1)).tolist()
                seen += [_Seen(one.id, rotation, one, step) for step in steps]
        elif window.member in paths:
            by_id = {one.id: one for one in sets.sets}
            by_date = {clock.format(time): step for step, time in enumerate(sets.times)}
            for row in paths[window.member].itertuples():
                followed, step = by_id.get(row.id), by_date.get(row.time.removesuffix("T00:00:00"))
                if followed is None or step is None:
                    raise damaged(result.folder / "paths.csv", f"does not fit {window.member}")
                seen.append(_Seen(row.track, rotations.get(row.track, "unknown"), followed, step))
        yield window, seen


def _observe(window: SearchedWindow, seen: list[_Seen]) -> Iterator[Observation]:
    sets, scene = window.sets, window.result.scene
    for step in sorted({one.step for one in seen}):
        progress(f"Exporting {window.member}".strip(), step + 1, len(sets.times))
        now = [one for one in seen if one.step == step]
        swirling = _swirling(window, [one.set for one in now], step)
        for (track, rotation, one, _), swirl in zip(now, swirling, strict=True):
            outline, centre = one.outlines[step] if one.outlines else (), one.centroids[step]
            if not is_compact(one, step, scene.geometry):
                water = water_of(sets, one, step)
                outline = body_of(outline, water, centre, one.radius, scene.geometry)
            ring = max(outline, key=ring_area, default=None)
            date = scene.clock.format(sets.times[step])
            measures = (swirl.amplitude, swirl.swirl_speed, swirl.swirl_radius)
            yield Observation(track, date, rotation, centre, one.radius, ring, *measures)


def _swirling(window: SearchedWindow, eddies: list[CoherentSet], step: int) -> list[CoherentSet]:
    """With their swirl at a stored time, or without the flow, that which the run stored."""
    if isinstance(window.flow, str) or not all(one.check for one in eddies):
        return eddies
    centres = np.array([one.centroids[step] for one in eddies])
    with listening(Silence()):
        bare = [replace(one, amplitude=np.nan) for one in eddies]
        return measure_swirl(bare, centres, window.flow, window.sets.times[step])
