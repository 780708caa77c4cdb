"""The catalogue of sets, for spreadsheets and map programs."""

import csv
import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.affinity import translate

from coherent.core.arrays import Floats
from coherent.core.clock import Clock
from coherent.core.parallel import checkpoint, parallel_map
from coherent.curves.outlines import Outline
from coherent.geometry import rings
from coherent.geometry.scene import Scene
from coherent.sets.base import CoherentSet, CoherentSets
from coherent.sets.connectivity import connectivity
from coherent.sets.table import (
    alive_at,
    columns,
    dated,
    in_one_format,
    measures,
    rows,
)

#: Text that has apostrophes of its own in front is guarded too, so that the guard can be undone.
_FORMULA = re.compile(r"'*\s*[-=+@]")


#: The decimals of an outline's coordinates.
_DIGITS, _MOST_DIGITS = 6, 9

_compact = json.JSONEncoder(separators=(",", ":")).encode


LEAKAGE_COLUMNS = ("id", "time", "held", "held_low", "held_high", "age")


def leakage_rows(sets: Iterable[CoherentSet], clock: Clock) -> list[dict[str, Any]]:
    """One row for each time of each leak curve."""
    label = cache(clock.format if clock.calendar else float)
    return [
        dict(zip(LEAKAGE_COLUMNS, (one.id, label(time), *values), strict=True))
        for one in sets
        if (curve := one.leakage)
        for time, *values in np.column_stack(
            [
                curve.times,
                np.round([curve.held, curve.low, curve.high], 4).T,
                abs(curve.times - curve.times[0]),
            ]
        ).tolist()
    ]


def write(folder: Path, sets: CoherentSets, *, geojson: bool = True) -> None:
    scene = sets.nodes.scene
    table = rows(sets.sets, scene, sets.times)
    write_table(folder / "sets.csv", table, columns(table, scene))
    if sets.rejected:
        write_table(folder / "rejected.csv", rows(sets.rejected, scene, sets.times))
    if "leakage" in sets.constants:
        write_table(folder / "leakage.csv", leakage_rows(sets.sets, scene.clock), LEAKAGE_COLUMNS)
    if sets.nodes.transitions is not None:
        write_table(folder / "connectivity.csv", _transitions(sets), ("from", "to", "probability"))
    if not len(sets.times):
        return
    labels = [scene.clock.format(t) if scene.clock.calendar else t for t in sets.times.tolist()]
    labels = in_one_format(labels)
    texts = parallel_map(lambda one: _texts(one, scene, sets.times, labels), sets.sets)
    outlines = [row for own, _ in texts for row in own]
    write_table(folder / "outlines.csv", outlines, ("id", "time", *scene.geometry.axes, "outline"))
    if scene.geometry.geographic and geojson:
        with (folder / "sets.geojson").open("w", encoding="utf-8") as file:
            file.write(f'{{"type":"FeatureCollection","credit":{_compact(scene.credit)},')
            file.write('"features":[')
            features = (one for _, own in texts for one in own)
            file.writelines(f",{one}" if number else one for number, one in enumerate(features))
            file.write("]}\n")


def _transitions(sets: CoherentSets) -> list[dict[str, Any]]:
    """From each set to each, then to no set (0) and out of the system (−1), if any mass goes so."""
    images = sets.labels if sets.final_labels is None else sets.final_labels
    table = []
    for start, shares in enumerate(connectivity(sets.nodes, sets.labels, images)[1:], start=1):
        rest = {0: shares[0], -1: 1 - shares.sum()}
        ends = dict(enumerate(shares[1:], start=1))
        ends |= {end: share for end, share in rest.items() if share > 1e-12}
        table += [{"from": start, "to": end, "probability": share} for end, share in ends.items()]
    return table


def _texts(
    found: CoherentSet, scene: Scene, times: Floats, labels: list[Any]
) -> tuple[list[dict[str, Any]], list[str]]:
    """A set at each stored time of its life: as a row of ``outlines.csv``, and as GeoJSON.

    GEOS's text for each shape goes straight into the file: as lists it takes thrice as long.
    """
    checkpoint()
    alive, axes = np.flatnonzero(alive_at(found, times)).tolist(), scene.geometry.axes
    centroids = found.centroids.tolist()
    table = [
        {"id": found.id, "time": labels[t], **dict(zip(axes, centroids[t], strict=True))}
        for t in alive
    ]
    regions, digits = _regions([found.outlines[t] if found.outlines else () for t in alive])
    features = []
    if scene.geometry.geographic:
        quantities = _compact(plain(measures(found, scene.clock)))
        for row, shape in zip(table, _geojson(regions, digits), strict=True):
            about = _compact(plain({name: row[name] for name in ("time", *axes)}))
            about = f"{about[:-1]},{quantities[1:]}"
            features.append(f'{{"type":"Feature","properties":{about},"geometry":{shape}}}')
    texts = shapely.to_wkt(regions, rounding_precision=digits)
    return [row | {"outline": text} for row, text in zip(table, texts, strict=True)], features


def _regions(outlines: list[Outline]) -> tuple[Any, int]:
    """Valid shapes in few decimals, and the number of those. Most outlines are one plain ring."""
    regions, digits = np.full(len(outlines), None), _DIGITS
    if single := [i for i, one in enumerate(outlines) if len(one) == 1 and len(one[0]) > 3]:
        points = np.concatenate([outlines[i][0] for i in single]).round(_DIGITS)
        owners = np.repeat(np.arange(len(single)), [len(outlines[i][0]) for i in single])
        rims = shapely.linearrings(points, indices=owners)
        simple = shapely.is_simple(rims) & shapely.is_ccw(rims)
        regions[single] = np.where(simple, shapely.polygons(rims), None)
    for index in np.flatnonzero(shapely.is_missing(regions)):
        regions[index], own = _rounded(rings.region(outlines[index]))
        digits = max(digits, own)
    return regions, digits


def _geojson(regions: Any, digits: int) -> list[str]:
    """GeoJSON wants longitudes from −180 to 180, and shapes cut where they cross."""
    west, _, east, _ = shapely.bounds(regions).T
    turns, moved = np.floor((np.array([west, east]) + 180) / 360), regions.copy()
    if turns.any():
        points, owners = shapely.get_coordinates(regions, return_index=True)
        points[:, 0] = (points[:, 0] - 360 * turns[0, owners]).round(digits)
        shapely.set_coordinates(moved, points)
    for index in np.flatnonzero(turns[0] < turns[1]):
        world, crossed = (
            shapely.box(-180, -90, 180, 90),
            np.arange(turns[0, index], turns[1, index] + 1),
        )
        pieces = shapely.get_parts([translate(regions[index], -360 * n) & world for n in crossed])
        moved[index] = shapely.union_all(pieces[shapely.area(pieces) > 0], grid_size=10.0**-_DIGITS)
    texts = shapely.to_geojson(shapely.orient_polygons(moved))
    return list(np.where(shapely.is_empty(moved), "null", texts))


def write_table(path: Path, table: Sequence[Mapping[str, Any]], first: Iterable[str] = ()) -> None:
    """Write rows as CSV. A missing quantity is empty, and no text can pass for a formula."""
    names = dict.fromkeys([*first, *(name for row in table for name in row)])
    cells = dated({name: [row.get(name) for row in table] for name in names})
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(map(guarded, names))
        writer.writerows(map(guarded, plain(row)) for row in zip(*cells.values(), strict=True))


def plain(value: Any) -> Any:
    """As JSON can hold it: lists for arrays, and None for what is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: plain(part) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return [plain(part) for part in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def guarded(value: Any) -> Any:
    """A cell that no spreadsheet takes for a formula."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def unguarded(cell: Any) -> Any:
    """A cell of `write_table`, without the apostrophe that kept it from passing for a formula."""
    return cell.removeprefix("'") if isinstance(cell, str) and _FORMULA.match(cell) else cell


def _rounded(region: Any) -> tuple[Any, int]:
    """The region in few decimals, and their number. Filaments get more, or they would cross."""
    for digits in (_DIGITS, _MOST_DIGITS):
        rounded = shapely.set_precision(region, 10.0**-digits, mode="pointwise")
        if rounded.is_valid:
            return rounded, digits
    if not region.is_valid:
        region = shapely.make_valid(region, method="structure", keep_collapsed=False)
    return shapely.set_precision(region, 10.0**-_DIGITS), _DIGITS
