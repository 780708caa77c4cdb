"""``report.html`` for an atlas."""

import os
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from coherent.core.arrays import Floats
from coherent.core.clock import Clock
from coherent.report.atlas.model import Atlas, Entry, drift_titles, drift_velocity, speed_unit
from coherent.report.atlas.packed import drawn_lives, packed_lives, packed_map, slider_times
from coherent.report.atlas.statistics import bands, coherent_share, searched_name, statistics
from coherent.report.page.frame import write_framed
from coherent.report.page.packing import pack
from coherent.report.page.table import Column, number

#: In the order in which they need each other.
_SCRIPTS = (
    *(f"page/assets/{name}.js" for name in ("data", "charts", "camera", "dots", "map", "player")),
    *(f"atlas/assets/{name}.js" for name in ("lives", "atlas-map", "list", "life", "main")),
)
_STYLES = ("page/assets/page.css", "atlas/assets/atlas.css")


def write_atlas_page(atlas: Atlas, path: str | os.PathLike[str]) -> None:
    """Write the page of a tiled run or a census."""
    (lives, every), times, clock = drawn_lives(atlas), slider_times(atlas), atlas.scene.clock
    quantities, charts, (edges, _) = _quantities(atlas, lives), statistics(atlas), bands(atlas)
    start = atlas.span[0]
    dated = {time for life in lives for time in (life.birth, life.death)}
    dated |= {event.time for life in lives for event in life.events}
    dates = {time: index for index, time in enumerate(sorted(dated))}
    data = {
        "kind": atlas.kind,
        "mapData": packed_map(atlas),
        "lives": packed_lives(atlas, lives),
        "rotations": list(atlas.rotations.items()),
        "times": times - start,
        "timeLabels": [_say(clock, time) for time in times],
        "timeUnit": clock.unit,
        "dates": [(time - start, _say(clock, time)) for time in dates],
        "births": pack(np.array([dates[life.birth] for life in lives]), "u4"),
        "deaths": pack(np.array([dates[life.death] for life in lives]), "u4"),
        "events": {
            life.id: [(dates[event.time], event.words, event.other) for event in life.events]
            for life in lives
            if life.events
        },
        "figures": {column.key: pack(values, "f4") for column, values in quantities.items()},
        "bands": edges,
        "charts": [asdict(chart) for chart in charts],
    }
    write_framed(
        path,
        "atlas/assets/atlas.html",
        _STYLES,
        _SCRIPTS,
        data,
        summary=atlas.summary,
        scene=atlas.scene,
        headline=atlas.headline,
        config=atlas.config,
        facts=_facts(atlas),
        atlas=atlas,
        drawn=len(lives),
        every=every,
        columns=list(quantities),
        charts=charts,
    )


def _quantities(atlas: Atlas, lives: Sequence[Entry]) -> dict[Column, Floats]:
    """The radius, which the map needs, and each other quantity that any life has."""
    scene, geometry = atlas.scene, atlas.scene.geometry
    about = "That of a disc of its area" + (": the median" if atlas.kind == "track" else "")
    found: dict[Column, Any] = {}
    if atlas.kind == "track":
        column = Column("lifetime", "Lifetime", "From its birth to its death", scene.clock.unit)
        found[column] = [life.lifetime for life in lives]
    found[Column("radius", "Radius", about, geometry.length_unit)] = [one.radius for one in lives]
    drifts = np.reshape([drift_velocity(life, geometry) for life in lives], (-1, 2))
    for key, title, values in zip("xy", drift_titles(geometry), drifts.T, strict=True):
        about = "The mean velocity of its centre"
        found[Column(f"drift_{key}", title, about, speed_unit(scene))] = values
    for column in atlas.columns:
        found[column] = [life.quantities.get(column.key, np.nan) for life in lives]
    arrays = {column: np.array(values, float) for column, values in found.items()}
    return {c: own for c, own in arrays.items() if c.key == "radius" or np.isfinite(own).any()}


def _facts(atlas: Atlas) -> list[str]:
    facts = [" to ".join(_say(atlas.scene.clock, time) for time in atlas.span)]
    for count, name in ((len(atlas.tiles), "tiles"), (atlas.windows, "windows")):
        if count > 1:
            facts.append(f"{count:,} {name}")
    if atlas.lives and np.isfinite(share := coherent_share(atlas)):
        facts.append(f"{number(100 * share, 2)}% of the {searched_name(atlas)} is coherent")
    return facts


def _say(clock: Clock, time: float) -> str:
    text = clock.format(time)
    return text.replace("T", " ")[:16] if clock.calendar else text
