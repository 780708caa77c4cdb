"""The table that every page has: its columns, a set's row, and both packed for ``table.js``."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from coherent.core.clock import Clock
from coherent.geometry.scene import Scene
from coherent.report.page.packing import pack
from coherent.sets.base import CoherentSet
from coherent.sets.table import measures
from coherent.verify.constants import ENSEMBLE

#: A set's or a track's quantities by the keys of the columns: numbers, text or `Ranked` text.
Row = dict[str, Any]

#: The quantities that may have a range, under the same key with ``_low`` and ``_high``.
RANGED = ("radius", "held", "half_life")

_GRADES = ("unverified", "weak", "strong")
_NOUNS = {"clockwise": "clockwise vortex", "anticlockwise": "anticlockwise vortex"}
_NOUNS |= {"not an eddy": "set that does not rotate", "unknown": "coherent set"}


@dataclass(frozen=True)
class Column:
    """A quantity of a set or a track.

    Attributes
    ----------
    place
        It is in the ``table``, or only among the chosen set's ``details``, or among the
        ``method``'s diagnostics; or it is ``unseen``, and serves the scripts.
    by_size
        Whether it is sorted and limited without its sign, which only tells the sense of rotation.
    """

    key: str
    title: str = ""
    meaning: str = ""
    unit: str = ""
    place: Literal["table", "details", "method", "unseen"] = "table"
    by_size: bool = False


class Ranked(NamedTuple):
    """Text that is not sorted by its letters, such as a date."""

    rank: float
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


def time_text(clock: Clock, time: float) -> str:
    """To the minute, if it is a date."""
    text = clock.format(time)
    return text.replace("T", " ")[:16] if clock.calendar else text


def fluid_of(scene: Scene) -> str:
    return "water" if scene.geometry.geographic else "fluid"


def per_time(unit: str, clock: Clock) -> str:
    """The unit of a rate, such as km/day, or nothing if either part is not known."""
    time = clock.unit.removesuffix("s") if len(clock.unit) > 2 else clock.unit
    return unit and time and f"{unit}/{time}"


def quick_speeds(scene: Scene) -> tuple[float, str]:
    """The factor and the unit in which currents and winds are usually given."""
    unit = per_time(scene.geometry.length_unit, scene.clock)
    return (1000 / 86400, "m/s") if unit == "km/day" else (1.0, unit)


def set_row(one: CoherentSet, scene: Scene) -> Row:
    """All that was measured of a set. Its life is left to `life_cells`."""
    row: Row = measures(one, scene.clock) | {"birth": None, "death": None}
    for end in ("low", "high"):
        share = row[f"area_{end}"] / one.area if one.area else math.nan
        row[f"radius_{end}"] = one.radius * share ** (1 / scene.geometry.dim)
    places = one.centroids[np.isfinite(one.centroids).all(axis=1)] if len(one.centroids) else ()
    for place in places[:1]:
        row |= {f"place_{axis}": at for axis, at in enumerate(place)}
    row["leakage"] = one.leakage
    row["swirl_speed"] *= quick_speeds(scene)[0]
    return row | {"remark": row.get("fault") or row.get("doubt")}


def life_cells(birth: float, death: float, is_cut_short: bool, clock: Clock) -> Row:
    """A life ``is_cut_short`` if it may have gone on beyond the times that were searched."""
    row: Row = {"life": death - birth, "life_censored": is_cut_short}
    for end, time in (("birth", birth), ("death", death)):
        row[end] = Ranked(time, time_text(clock, time)) if clock.calendar else time
    return row


def with_kind(row: Row, colour: str) -> Row:
    """Add the name under which the map's key counts it, and the ``look`` in which it is drawn."""
    verdict, strength = row.get("verdict"), row.get("strength")
    rotation = row.get("rotation", "unknown")
    noun = _NOUNS.get(rotation, rotation)
    if verdict == "rejected":
        rank, name, look = 4, "rejected candidate", "rejected"
    elif row.get("background"):
        rank, name, look = 3, "background", "background"
    elif verdict == "unverified":
        rank, name, look = 2, f"unverified {noun}", "dashed"
    elif strength == "weak":
        rank, name, look = 1, f"weak {noun}", "pale"
    else:
        rank, name, look = 0, f"{strength or ''} {noun}".strip(), "solid"
    grade = verdict if verdict == "unverified" else strength
    return row | {
        "kind": Ranked(rank, name),
        "look": look,
        "colour": colour,
        "strength": grade and Ranked(_GRADES.index(grade), grade),
        "rotation": "background" if row.get("background") else rotation.replace("unknown", ""),
    }


def filled(columns: Sequence[Column], rows: Sequence[Row]) -> list[Column]:
    """The columns in which some row has a value."""
    return [column for column in columns if any(is_known(row.get(column.key)) for row in rows)]


def is_known(value: Any) -> bool:
    return bool(value) if isinstance(value, str | Ranked | None) else not math.isnan(value)


def packed_table(columns: Sequence[Column], rows: Sequence[Row]) -> list[dict[str, Any]]:
    """Each column as numbers in its unit. Those of a column of text count into its ``words``."""
    packed = []
    for column in columns:
        cells = {i: row[column.key] for i, row in enumerate(rows) if is_known(row.get(column.key))}
        entry = asdict(column)
        if any(isinstance(cell, str | Ranked) for cell in cells.values()):
            ranks = {word: rank for rank, word in enumerate(sorted(set(cells.values())))}
            entry["words"] = [word if isinstance(word, str) else word.text for word in ranks]
            cells = {i: ranks[cell] for i, cell in cells.items()}
        # Rejected candidates come last and have few values, so they add little to the page.
        values = np.full(max(cells, default=-1) + 1, np.nan)
        values[list(cells)] = list(cells.values())
        packed.append(entry | {"values": pack(values * (100 if column.unit == "%" else 1), "f4")})
    return packed


def set_columns(scene: Scene, rows: Sequence[Row], placed: bool = True) -> list[Column]:
    """What a set may have, the most telling first. One that is not ``placed`` has no geometry."""
    geometry, clock = scene.geometry, scene.clock
    length, time, solid = geometry.length_unit, clock.unit, geometry.dim == 3
    speed, when = per_time(length, clock), "" if clock.calendar else clock.unit
    tested, fluid = has(rows, "held"), fluid_of(scene)
    share, discs = f"{ENSEMBLE.share:.0%}", "The median for discs of equal area placed at random."
    size = f"The radius of a {'ball of its volume' if solid else 'disc of its area'}."
    if has(rows, "radius_low"):
        size += " Its range is that over the flows with errors."
    area = Column("area", "Weight", "The sum of its nodes' weights.")
    if placed:
        name, power = ("Volume", "³") if solid else ("Area", "²")
        area = Column(
            "area", name, "Its size when it starts.", length and length + power, "details"
        )
    places = [
        Column(f"place_{axis}", name, "Where its centre starts.", unit)
        for axis, (name, unit) in enumerate(zip(geometry.axes, geometry.unit_symbols, strict=True))
    ]
    listed = [
        Column("radius", "Radius", size, length),
        Column("rotation", "Sense", _sense(geometry.geographic)),
        Column(
            "strength",
            "Strength",
            f"Strong if at least {share} of its water goes all the way round it, and weak if that "
            "much goes only half-way. A set with a doubt is unverified. Equals sort by turns.",
        ),
        Column(
            "held",
            f"Held {fluid}",
            "The share of its water that stays by it and goes half-way round it, in flows with "
            f"errors that did not choose it. A verified set holds at least {share}.",
            "%",
        ),
        Column(
            "half_life",
            "Half-life",
            "The time in which it loses half of its first water, and the range over the flows with "
            "errors. The sign ≥ says that the record ended first.",
            time,
        ),
        Column(
            "life",
            "Life",
            "From its birth to its death. The sign ≥ says that it may have outlasted the search.",
            time,
        ),
        Column(
            "swirl_speed",
            "Swirl speed",
            "The greatest mean speed on a circle round it.",
            quick_speeds(scene)[1],
        ),
        area,
        Column("retained_mass", "Mass kept", "The share of its mass that ends in its image.", "%"),
        Column(
            "residence_time",
            "Residence time",
            "The mean time until its mass first leaves: in steps, for a matrix with no time.",
            time,
        ),
        Column(
            "residence", "Residence", "How long fluid stays in it: 1 if it just passes through."
        ),
        Column(
            "turns",
            "Turns",
            "How often its rim goes round its centre, anticlockwise. It is sorted by size.",
            by_size=True,
        ),
        Column(
            "boundary_stretch",
            "Stretch",
            "The last length of its outline, carried by the flow, over the first.",
            place="details" if tested else "table",
        ),
        Column("birth", "Birth", "The first stored time of its life.", when),
        Column("death", "Death", "The last stored time of its life.", when, "details"),
        Column(
            "drift",
            "Drift",
            "The distance from its first centre to its last.",
            length,
            "details" if tested else "table",
        ),
        *places,
        Column(
            "verdict",
            "Verdict",
            "Verified if it passed every test, and unverified if it is kept with a doubt.",
            place="details",
        ),
        Column("remark", "Reason", "Why it is unverified, or was rejected."),
    ]
    details = [
        Column("trapped", f"Trapped {fluid}", "As what is held, but going all the way round.", "%"),
        Column(
            "amplitude",
            "Amplitude",
            "The sea level at its centre, less that at its edge.",
            "m",
            by_size=True,
        ),
        Column("swirl_radius", "Swirl radius", "That of the circle of its swirl speed.", length),
        Column("rossby_number", "Rossby number", "Its swirl speed over f times its swirl radius."),
        Column("nonlinearity", "Nonlinearity", "Its swirl speed over its drift speed."),
        Column("period", "Period", "The time that one turn takes.", time),
        Column(
            "vorticity",
            "Vorticity",
            "The mean in it, anticlockwise.",
            per_time("1", clock),
            by_size=True,
        ),
        Column("drift_speed", "Drift speed", "The mean speed of its centre.", speed),
        Column("coherency_index", "Coherency index", "0 if its water does not spread, else less."),
        Column("convexity_deficiency", "Convexity deficiency", "The area that its hull adds.", "%"),
        Column(
            "perimeter_ratio", "Perimeter ratio", "Its outline at its longest, over its circle."
        ),
        Column("lost", "Lost", "Its tracers that beached or left the data.", "%"),
    ]
    ideal = "4.836 for a ball" if solid else "3.545 for a disc"
    method = [
        Column("reliability", "Reliability", "The least entry of its sparse vector: 0 at best."),
        Column("threshold", "Threshold", "The level at which its vector or field was cut."),
        Column("cheeger_ratio", "Cheeger ratio", f"Boundary for its size: {ideal} that stays one."),
        Column("size", "Nodes", "Its tracers, boxes or vertices."),
        Column(
            "retention",
            "Retention",
            "What ends inside its carried outline if the fluid also diffuses. It is high for any "
            "large set, so it is no test of an eddy.",
            "%",
        ),
        Column("disc_stretch", "Discs' stretch", discs),
        Column("area_change", "Area change", "That of its outline, carried by the flow.", "%"),
        Column("disc_area_change", "Discs' area change", discs, "%"),
    ]
    unseen = ("id", "kind", "look", "colour", "life_censored", "half_life_censored")
    ranged = [column for column in listed if column.key in RANGED]
    return [
        *listed,
        *(replace(column, place="details") for column in details),
        *(replace(column, place="method") for column in method),
        *(Column(key, place="unseen") for key in unseen),
        *(
            Column(f"{of.key}_{end}", unit=of.unit, place="unseen")
            for of in ranged
            for end in ("low", "high")
        ),
    ]


def has(rows: Sequence[Mapping[str, Any]], key: str) -> bool:
    """Whether any row has this quantity."""
    return any(is_known(row.get(key)) for row in rows)


def _sense(geographic: bool) -> str:
    if geographic:
        return (
            "A cyclone turns anticlockwise in the north and clockwise in the south, and an "
            "anticyclone the other way."
        )
    return "The way in which its fluid goes round its centre."
