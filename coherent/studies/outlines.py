"""A user's own outlines, put to the test that a run's sets get."""

import os
from collections.abc import Mapping
from math import nan
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from coherent.config import timing
from coherent.config.load import Source, load_config
from coherent.core.arrays import Floats
from coherent.core.errors import InputError
from coherent.core.notices import Silence, listening, note
from coherent.core.speeds import error_speed
from coherent.curves.outlines import Outline, area, centre_of, radius_of
from coherent.geometry.rings import in_one_piece
from coherent.geometry.spaces import Geometry
from coherent.pipeline.cache import Cache, cache_folder
from coherent.pipeline.pipeline import Pipeline
from coherent.pipeline.reopening import OpenData, reopen
from coherent.readers.outlines import GivenOutline, from_geojson, from_shapes, read_outlines
from coherent.results.runs import load
from coherent.sets.base import Check
from coherent.studies.locating.table import Columns
from coherent.verify.constants import ENSEMBLE
from coherent.verify.ensemble import Ensemble
from coherent.verify.error_size import error_size
from coherent.verify.holding import with_holding
from coherent.verify.limits import leaks

_MEASURES = ("held", "trapped", "strength", "turns", "rotation", "lost")
_SHAPE = ("coherency_index", "convexity_deficiency")
#: The outlines that are carried at once, which bounds the memory.
_BATCH = 500


def open_window(source: Source, overrides: Mapping[str, Any] | None) -> Pipeline:
    """The flow and window of a config, or of a run folder if its data are still the same."""
    if not isinstance(source, Mapping) and (folder := Path(source).expanduser()).is_dir():
        if not (folder / "results.nc").is_file():
            raise InputError(f"{folder} is not the folder of one run. Give one, or a config.")
        try:
            pipeline = reopen(load(folder), OpenData(Cache(cache_folder())))
        except InputError as error:
            raise InputError(f"{folder}: {error}. Give its config in its place.") from error
        if not overrides:
            return pipeline
        source = folder / "config.yaml"
    config = load_config(source, overrides)
    with config.locating_faults():
        return Pipeline(config, None)


def judge_outlines(outlines: Any, run: Pipeline) -> Columns:
    """The columns of a table, with a row for each outline at the start of the run's window."""
    if not (run.optional_flow and run.flow.velocity_field and run.flow.scene.geometry.dim == 2):
        raise InputError("Outlines can be tested only in a velocity field in two dimensions.")
    flow, geometry = run.flow.velocity_field, run.flow.scene.geometry
    origin = str(outlines) if isinstance(outlines, str | os.PathLike) else "outlines"
    given = _at_start(_read(outlines), run, origin)
    names = [number if one.name is None else one.name for number, one in enumerate(given, start=1)]
    rings = [
        _rings(one.shape, geometry, f"{origin}, outline {name}")
        for one, name in zip(given, names, strict=True)
    ]
    errors = (getattr(run.config[section], "error", "auto") for section in ("verify", "sets"))
    error = next((one for one in errors if one != "auto"), "auto")
    speed = error_speed(error, flow.scene.units, "verify.error")
    ensemble = Ensemble(flow, error_size(flow, run.bounds, float(run.times[0]), speed))
    checks: list[Check] = []
    with listening(Silence()):
        for at in range(0, len(rings), _BATCH):
            batch = rings[at : at + _BATCH]
            with ensemble.holding(np.concatenate([outline[0] for outline in batch])):
                checks += with_holding([Check(lost=1.0)] * len(batch), batch, ensemble, run.times)
    areas = [area(outline, geometry) for outline in rings]
    near = flow.scene.geometry.centred_on(np.transpose(run.bounds))
    centres = near.wrap(np.array([_centre(outline, geometry) for outline in rings]))
    faults = [_fault(check) for check in checks]
    return {
        "id": names,
        **{f"{axis}_initial": x.tolist() for axis, x in zip(geometry.axes, centres.T, strict=True)},
        "area": areas,
        "radius": radius_of(np.array(areas)).tolist(),
        "verdict": ["rejected" if fault else "verified" for fault in faults],
        **{name: [getattr(check, name) for check in checks] for name in (*_MEASURES, *_SHAPE)},
        "fault": faults,
    }


def _centre(outline: Outline, geometry: Geometry) -> Floats:
    centres = np.array([centre_of(ring, geometry) for ring in outline])
    return geometry.centroid(centres, np.array([area((ring,), geometry) for ring in outline]))


def _fault(check: Check) -> str:
    if check.held >= ENSEMBLE.share:
        return ""
    if check.lost > 1 - ENSEMBLE.share:
        return f"{check.lost:.0%} of its water is on land, or is not within the data throughout"
    if abs(check.turns) < ENSEMBLE.held_turns:
        return f"its water makes only {abs(check.turns):.2f} turns"
    return leaks(check)


def _read(outlines: Any) -> list[GivenOutline]:
    if isinstance(outlines, str | os.PathLike):
        return read_outlines(Path(outlines).expanduser())
    document = getattr(outlines, "__geo_interface__", outlines)
    return (
        from_geojson(document, "outlines")
        if isinstance(document, Mapping)
        else from_shapes(outlines)
    )


def _at_start(given: list[GivenOutline], run: Pipeline, origin: str) -> list[GivenOutline]:
    """Those with no time, and those of the window's first. A daily map may be dated at noon."""
    if not given:
        raise InputError(f"{origin} holds no outline.")
    clock, start = run.flow.scene.clock, float(run.times[0])
    times: dict[Any, float] = {None: start}
    for time in {one.time for one in given if isinstance(one.time, str | int | float)}:
        try:
            times[time] = timing.instant(time, clock, "time")
        except InputError as error:
            raise InputError(f"{origin}: the time {time!r} cannot be read. {error}") from error
    apart = np.abs([times.get(one.time, nan) - start for one in given])
    slack = min(0.5, np.ptp(run.times) / 20) if clock.calendar else 1e-6 * np.ptp(run.times)
    dated = apart[[one.time is not None for one in given]]
    nearest = min(np.nanmin(dated, initial=np.inf), slack)
    kept = [one for one, gap in zip(given, apart, strict=True) if gap <= nearest]
    if not kept:
        first, last = (
            clock.format(pick(t for key, t in times.items() if key is not None))
            for pick in (min, max)
        )
        raise InputError(
            f"{origin} has no outline at the start of the window, {clock.format(start)}. Its times "
            f"run from {first} to {last}. Set time.start to one of them."
        )
    if len(kept) < len(given):
        note(
            f"Testing the {len(kept):,} of {len(given):,} outlines that are of the window's start."
        )
    return kept


def _rings(shape: Any, geometry: Geometry, place: str) -> Outline:
    """Anticlockwise round each part, the largest first, and clockwise round its holes."""
    points = shapely.get_coordinates(shape)
    if not geometry.is_position(points).all():
        axes = " and ".join(geometry.axes)
        raise InputError(f"{place}: its coordinates must be {axes}, in that order.")
    if shape.geom_type in ("LineString", "LinearRing") and len(points) > 3 and shape.is_closed:
        shape = shapely.Polygon(points)
    parts = []
    for part in shapely.get_parts(shape):
        if rings := [shapely.get_coordinates(ring) for ring in shapely.get_rings(part)]:
            outer, *holes = (in_one_piece(ring, geometry) for ring in rings)
            valid = shapely.make_valid(shapely.Polygon(outer, holes), method="structure")
            parts += list(shapely.get_parts(valid))
    if not (parts := [part for part in parts if part.area > 0]):
        raise InputError(f"{place} is a {shape.geom_type} with no area. Give a polygon.")
    ordered = shapely.orient_polygons(sorted(parts, key=lambda part: -part.area))
    return tuple(map(shapely.get_coordinates, shapely.get_rings(ordered)))
