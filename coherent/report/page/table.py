"""The table of sets: which quantities it shows, and how they read."""

import math
from dataclasses import dataclass, replace
from typing import Any

from coherent.results.result import StoredRun
from coherent.results.set_tables import measures


@dataclass(frozen=True)
class Column:
    """A quantity of a set. One that is not ``listed`` shows only for the chosen set."""

    key: str
    title: str
    meaning: str
    unit: str = ""
    listed: bool = True

    @property
    def is_text(self) -> bool:
        return self.key in ("rotation", "verdict", "doubt", "background")


@dataclass(frozen=True)
class Cell:
    """A quantity in its column's unit, or None if it does not apply; and its text."""

    value: float | str | None
    text: str


def number(value: float | None, digits: int = 3) -> str:
    """Rounded for reading, with all the digits of a whole part."""
    if value is None or math.isnan(value):
        return "–"
    size = abs(float(f"{value:.{digits}g}"))
    if value == 0 or isinstance(value, int) or 10 ** (digits - 1) <= size < 1e7:
        text = f"{value + 0:,.0f}"
    else:
        text = f"{value:#.{digits}g}".replace("e-0", "e-").replace("e+0", "e").replace("e+", "e")
    return text.replace("-", "−").replace("inf", "∞")


def table(result: StoredRun) -> tuple[list[Column], list[dict[str, Any]]]:
    """The columns that any set has a value in, and a row for each set and rejected candidate."""
    if result.sets is None:
        return [], []
    found = result.sets.sets + result.sets.rejected
    quantities = [measures(one, result.scene.clock) for one in found]
    for one, own in zip(found, quantities, strict=True):
        own["background"] = "yes" if one.background else ""
        own["life"] = one.death - one.birth
        for end, time in (("birth", one.birth), ("death", one.death)):
            # A date is sorted by its distance from the start of the window.
            if isinstance(own[end], str):
                own[end] = Cell(time - result.sets.times.min(), own[end].replace("T", " ")[:16])
    cells = {column: [_cell(column, own) for own in quantities] for column in _columns(result)}
    columns = [column for column, own in cells.items() if any(c.value is not None for c in own)]
    rows = [
        {
            "id": one.id,
            "rejected": index >= len(result.sets.sets),
            "fault": one.check.fault if one.check else "",
            "cells": [cells[column][index] for column in columns],
        }
        for index, one in enumerate(found)
    ]
    return columns, rows


def _cell(column: Column, quantities: dict[str, Any]) -> Cell:
    value = quantities.get(column.key)
    if isinstance(value, Cell):
        return value
    if isinstance(value, str):
        return Cell(value or None, value or "–")
    if value is None or math.isnan(value):
        return Cell(None, "–")
    if column.key == "reliability":
        value = round(value, 3) + 0.0
        return Cell(value, f"{value:.3f}".replace("-", "−"))
    if column.unit == "%":
        value = round(100 * value, 1) + 0.0
        return Cell(value, f"{value:,.1f}".replace("-", "−"))
    return Cell(value, number(value))


def _columns(result: StoredRun) -> list[Column]:
    geometry = result.scene.geometry
    unit, solid = geometry.length_unit, geometry.dim == 3
    if result.sets and result.sets.nodes.frames:
        name, power = ("Volume", "³") if solid else ("Area", "²")
        extent = Column("area", name, "At the first time", unit and unit + power)
    else:
        extent = Column("area", "Weight", "The sum of its nodes' weights")
    ideal = "4.836 for a ball" if solid else "3.545 for a disc"
    discs = "The median for discs of equal area placed at random"
    time = result.scene.clock.unit
    per = f"/{time.removesuffix('s') if len(time) > 2 else time}"
    sets = result.sets.sets if result.sets else ()
    kappa = next(
        (one.check.diffusivity for one in sets if one.check and one.check.diffusivity >= 0), None
    )
    mixing = f"{number(kappa, 2)} {f'{unit}²{per}' if unit and time else ''}".strip()
    doubted = bool(result.sets and result.sets.unverified)
    life = []
    if result.sets and result.sets.label_slices is not None:
        extent = replace(extent, meaning="At its birth if it was carried, or else at its strongest")
        life = [
            Column("birth", "Birth", "The first stored time of its life"),
            Column("death", "Death", "The last stored time of its life"),
            Column("life", "Life", "From its birth to its death", result.scene.clock.unit),
        ]
    return [
        *life,
        extent,
        Column("background", "Background", "It is only what the other sets leave over"),
        Column("radius", "Radius", "That of a disc or ball of this size", unit, listed=False),
        Column("verdict", "Verdict", "Unverified if a test could not be made", listed=doubted),
        Column("doubt", "Unverified because", "The test that could not be made", listed=False),
        Column("perimeter_ratio", "Perimeter ratio", "Its outline at its longest, over its circle"),
        _share("retention", "Fluid kept", f"What ends inside it, with a diffusivity of {mixing}"),
        Column("drift", "Drift", "From its first centroid to its last", unit),
        Column("drift_speed", "Drift speed", "Of its centroid", unit and time and unit + per),
        Column("cheeger_ratio", "Cheeger ratio", f"Boundary for its size: {ideal} that stays one"),
        Column("reliability", "Reliability", "Its vector's minimum: 0 at best"),
        _share("retained_mass", "Mass kept", "The share of its mass that ends in its image"),
        Column("residence_time", "Residence time", "Until its mass first leaves", time),
        Column("boundary_stretch", "Stretch", "Its advected outline's last length over its first"),
        Column("disc_stretch", "Discs' stretch", discs),
        _share("area_change", "Area change", "Of its advected outline"),
        _share("disc_area_change", "Discs' area change", discs, listed=False),
        Column("residence", "Residence", "How long fluid stays in it: 1 if it just passes through"),
        Column("turns", "Turns", "How often it went round its centroid, anticlockwise"),
        Column("period", "Period", "The time that one turn takes", time),
        Column("vorticity", "Vorticity", "The mean in it, anticlockwise", time and f"1{per}"),
        Column("rotation", "Rotation", "From its tracers' turns"),
        _share("lost", "Lost", "Its tracers that beached or left the data", listed=False),
        Column("size", "Nodes", "Its tracers, boxes or vertices", listed=not _checked(result)),
        Column("threshold", "Threshold", "The level on its vector", listed=not _checked(result)),
    ]


def _share(key: str, title: str, meaning: str, listed: bool = True) -> Column:
    return Column(key, title, meaning, "%", listed)


def _checked(result: StoredRun) -> bool:
    return bool(result.sets and any(one.check for one in result.sets.sets + result.sets.rejected))
