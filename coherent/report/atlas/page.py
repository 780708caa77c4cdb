"""``report.html`` for an atlas."""

import os
from collections.abc import Sequence
from dataclasses import asdict, replace

import numpy as np

from coherent.core.wording import agreeing, counted
from coherent.report.atlas.from_census import EVENT_WORDS, MEDIANS
from coherent.report.atlas.model import Atlas, Entry, drift_titles, drift_velocity, speed_unit
from coherent.report.atlas.packed import drawn_lives, packed_lives, packed_map, slider_times
from coherent.report.atlas.statistics import bands, coherent_share, searched_name, statistics
from coherent.report.colours import BACKGROUND
from coherent.report.page import introduction
from coherent.report.page.frame import write_framed
from coherent.report.page.packing import pack
from coherent.report.page.table import (
    RANGED,
    Column,
    Row,
    fluid_of,
    number,
    set_columns,
    time_text,
    with_kind,
)

#: In the order in which they need each other.
_SCRIPTS = ("lives", "atlas-map", "life", "main")
#: A page lists no more mergers and splits than this.
MOST_EVENTS = 1000


def write_atlas_page(atlas: Atlas, path: str | os.PathLike[str]) -> None:
    """Write the page of a tiled run or a census."""
    (lives, every), times, clock = drawn_lives(atlas), slider_times(atlas), atlas.scene.clock
    rows = {life.id: _row(life, atlas) for life in atlas.lives}
    charts, (edges, _), events = statistics(atlas), bands(atlas), _events(atlas)
    start = atlas.span[0]
    dated = {time for life in lives for time in (life.birth, life.death)}
    dated |= {event.time for life in lives for event in life.events}
    dates = {time: index for index, time in enumerate(sorted(dated))}
    data = {
        "carried": True,
        "noun": atlas.kind.title(),
        "order": ("life" if atlas.kind == "track" else "radius", -1),
        "nothingHere": f"No {atlas.kind} is here at this time.",
        "mapData": packed_map(atlas, times),
        "lives": packed_lives(atlas, lives),
        "dates": [(time - start, time_text(clock, time)) for time in dates],
        "births": pack(np.array([dates[life.birth] for life in lives]), "u4"),
        "deaths": pack(np.array([dates[life.death] for life in lives]), "u4"),
        "events": {
            life.id: [(dates[event.time], event.words, event.other) for event in life.events]
            for life in lives
            if life.events
        },
        "bands": edges,
        "charts": [asdict(chart) for chart in charts],
    }
    write_framed(
        path,
        "atlas/assets/atlas.html",
        [f"atlas/assets/{name}.js" for name in _SCRIPTS],
        data,
        scene=atlas.scene,
        times=times,
        columns=_columns(atlas, list(rows.values())),
        rows=[rows[life.id] for life in lives],
        summary=atlas.summary,
        headline=atlas.headline,
        introduction=_introduction(atlas, list(rows.values()), len(events)),
        config=atlas.config,
        searched=True,
        sought=introduction.sought(list(rows.values()), atlas.scene),
        atlas=atlas,
        drawn=len(lives),
        every=every,
        charts=charts,
        events=events[:MOST_EVENTS],
        event_count=len(events),
    )


def _row(life: Entry, atlas: Atlas) -> Row:
    row = life.quantities | {"id": life.id, "radius": life.radius, "rotation": life.rotation}
    row["drift_x"], row["drift_y"] = drift_velocity(life, atlas.scene.geometry)
    return with_kind(row, BACKGROUND if row.get("background") else atlas.rotations[life.rotation])


def _columns(atlas: Atlas, rows: Sequence[Row]) -> list[Column]:
    """Those of a run's page, and what only an atlas has."""
    scene, columns = atlas.scene, set_columns(atlas.scene, rows)
    for key, title in zip("xy", drift_titles(scene.geometry), strict=True):
        about = "The mean velocity of its centre."
        columns.append(Column(f"drift_{key}", title, about, speed_unit(scene), "details"))
    if atlas.kind == "set":
        return columns
    by_key = {column.key: column for column in columns}
    for key in by_key.keys() & {*MEDIANS, "strength", "verdict"}:
        over = "the median" if key in MEDIANS else "the commonest"
        over += " over its windows" + (", and the range of them all." if key in RANGED else ".")
        by_key[key] = replace(by_key[key], meaning=f"{by_key[key].meaning} A track has {over}")
    windows = Column("windows", "Windows", "How many windows found it.")
    distance = Column("distance", "Distance", "The length of its path.", scene.geometry.length_unit)
    about = (
        f"{by_key['half_life'].meaning} A track has that of its first window, and the leak curve."
    )
    by_key["half_life"] = replace(by_key["half_life"], meaning=about)
    about = "The longest that it held half of the same water. It may live longer than that."
    age = Column("water_age", "Water's age", about, scene.clock.unit, "details")
    return [by_key.pop("life"), *by_key.values(), windows, distance, age]


def _events(atlas: Atlas) -> list[tuple[float, str, int, str, int]]:
    """Each merger and split once: its time and its date, a track, some words, and another track."""
    return sorted(
        (
            event.time - atlas.span[0],
            time_text(atlas.scene.clock, event.time),
            life.id,
            event.words,
            event.other,
        )
        for life in atlas.lives
        for event in life.events
        if event.words in (own_words for own_words, _ in EVENT_WORDS.values())
    )


def _introduction(atlas: Atlas, rows: list[Row], events: int) -> list[tuple[str, str]]:
    scene, noun = atlas.scene, introduction.noun_for(rows, atlas.scene)
    data = introduction.which_data(atlas.summary, atlas.config)
    data += introduction.which_times(scene, atlas.span)
    found = introduction.what_was_found(rows, "track(s)" if atlas.kind == "track" else noun, scene)
    found = f"{found}, in {data}."
    if rows and np.isfinite(share := coherent_share(atlas)):
        found += f" They cover {number(100 * share, 2)}% of the {searched_name(atlas)} searched."
    sentences, during = [("Found:", found)], "during the run"
    if atlas.kind == "track":
        length, step = (
            f"{time:.4g} {scene.clock.unit}".strip()
            for time in (atlas.window_length, atlas.window_step)
        )
        window = f"is one search for {agreeing(2, noun)}"
        window += f" that last {length}" if np.isfinite(atlas.window_length) else ""
        window += f"; there {agreeing(atlas.windows, 'is|are')} {atlas.windows:,}"
        window += f", starting {step} apart" if np.isfinite(atlas.window_step) else ""
        window += f", and a track follows the same {fluid_of(scene)} through them"
        window += f" ({counted(events, 'merger(s) or split(s)')})." if events else "."
        sentences.append(("A window", window))
        during = "during a window"
    constants = atlas.summary.get("constants") or {}
    return sentences + introduction.what_was_tested(rows, constants, scene, atlas.config, during)
