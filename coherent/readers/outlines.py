"""A user's own outlines: from GeoJSON, a table with well-known text, or an eddy atlas."""

import csv
import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.errors import ShapelyError

from coherent.core.errors import InputError
from coherent.readers.formats.text_files import read_text

_NAMES, _SHAPES = ("id", "name", "track"), ("outline", "wkt", "geometry")
_HEADER = re.compile(rf'(^|[,;\t]) *"?({"|".join(_SHAPES)})"? *($|[,;\t])', re.IGNORECASE)
_ATLAS = ("effective_contour_longitude", "effective_contour_latitude")


@dataclass(frozen=True)
class GivenOutline:
    """A shapely shape, with its name and its time as the user wrote them; None if it has none."""

    shape: Any
    name: Any = None
    time: Any = None


def read_outlines(path: Path) -> list[GivenOutline]:
    try:
        with path.open("rb") as file:
            head = file.read(4)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from error
    if head.startswith((b"CDF", b"\x89HDF")):
        return _from_atlas(path)
    text = read_text(path)
    if not text.lstrip().startswith("{"):
        return _from_table(text, path)
    try:
        return from_geojson(json.loads(text), str(path))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not whole GeoJSON: {error}.") from error


def from_geojson(document: Mapping[str, Any], origin: str) -> list[GivenOutline]:
    """Of a collection, a feature or a bare geometry. Features with no geometry are left out."""
    outlines = []
    for number, feature in enumerate(document.get("features", [document]) or (), start=1):
        try:
            about = feature.get("properties") or {}
            if geometry := feature.get("geometry", feature):
                name = next((about[key] for key in _NAMES if key in about), feature.get("id"))
                shape = shapely.from_geojson(json.dumps(geometry))
                outlines.append(GivenOutline(shape, name, about.get("time")))
        except (ShapelyError, AttributeError, TypeError) as error:
            raise InputError(f"{origin}: feature {number} has no shape to read: {error}") from error
    return outlines


def from_shapes(shapes: Iterable[Any]) -> list[GivenOutline]:
    """Of shapely shapes, or of arrays (vertex, axis)."""
    try:
        return [
            GivenOutline(one if isinstance(one, shapely.Geometry) else shapely.Polygon(one))
            for one in shapes
        ]
    except (ShapelyError, TypeError, ValueError) as error:
        raise InputError(
            "outlines must be a file, or a list of shapely polygons or of arrays (vertex, 2)."
        ) from error


def _from_table(text: str, path: Path) -> list[GivenOutline]:
    """Our reader of tables looks for rows of numbers, and these have none."""
    lines = text.split("\n")
    headers = (i for i, line in enumerate(lines) if _HEADER.search(line))
    if (top := next(headers, None)) is None:
        raise InputError(
            f"{path} has no outlines. Give GeoJSON, an atlas of py-eddy-tracker, or a table with "
            "a column `outline` of well-known text, such as POLYGON ((...))."
        )
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))
    rows = csv.reader(
        lines[top:], delimiter=max(",;\t", key=lines[top].count), skipinitialspace=True
    )
    titles, outlines = [title.strip().lower() for title in next(rows)], []
    for cells in rows:
        row = {title: cell.strip() for title, cell in zip(titles, cells, strict=False)}
        if not any(row.values()):
            continue
        written = next((row[title] for title in _SHAPES if title in row), "")
        if (shape := shapely.from_wkt(written, on_invalid="ignore")) is None:
            raise InputError(
                f"{path}, line {top + rows.line_num}: {written[:30]!r} is not a shape in "
                "well-known text. One with commas needs quotes round it."
            )
        name = next((row[key] for key in _NAMES if row.get(key)), None)
        if not shape.is_empty:
            outlines.append(GivenOutline(shape, name, row.get("time") or None))
    return outlines


def _from_atlas(path: Path) -> list[GivenOutline]:
    import xarray

    with xarray.open_dataset(path) as atlas:
        if missing := [name for name in (*_ATLAS, "time") if name not in atlas.variables]:
            raise InputError(f"{path} is no atlas of py-eddy-tracker: it has no '{missing[0]}'.")
        rings = np.stack([atlas[name].values for name in _ATLAS], axis=-1).astype(float)
        dates = atlas["time"].values.astype("datetime64[s]").astype(str).tolist()
        names = atlas["track"].values.tolist() if "track" in atlas else [None] * len(dates)
    whole = np.isfinite(rings).all(axis=(1, 2))
    shapes = np.full(len(rings), None)
    shapes[whole] = shapely.polygons(rings[whole])
    return [GivenOutline(*row) for row in zip(shapes, names, dates, strict=True) if row[0]]
