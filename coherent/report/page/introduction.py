"""The sentences that open a page: what was found, in which data, and what was and was not tested.

They are made from the rows of the table, so they hold for every kind of page, and for a run of an
earlier release, which measured less.
"""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import PureWindowsPath
from typing import Any

import numpy as np
from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError

from coherent.core.arrays import Floats
from coherent.core.wording import agreeing, counted
from coherent.geometry.scene import Scene
from coherent.report.page.table import Row, fluid_of, has, is_known, number, quick_speeds, time_text


def settings_of(config: str) -> dict[str, dict[str, Any]]:
    """The sections of a run's config that are mappings. Text that is no config has none."""
    try:
        sections = YAML(typ="safe").load(config)
    except YAMLError:
        return {}
    pairs = sections.items() if isinstance(sections, dict) else ()
    return {name: section for name, section in pairs if isinstance(section, dict)}


def sought(rows: Sequence[Row], scene: Scene) -> str:
    """``eddy`` if all the sets are cyclones or anticyclones, and otherwise ``set``."""
    cyclonic = all(row["rotation"].endswith("cyclone") for row in _found(rows))
    return "eddy" if cyclonic and scene.geometry.geographic else "set"


def noun_for(rows: Sequence[Row], scene: Scene) -> str:
    """What to call the sets, in the forms that `counted` takes."""
    return "eddy|eddies" if sought(rows, scene) == "eddy" else "coherent set(s)"


def what_was_found(rows: Sequence[Row], noun: str, scene: Scene) -> str:
    """Such as ``9 eddies: 4 cyclones and 5 anticyclones, 3 of them strong, with radii of …``."""
    found = _found(rows)
    if not found:
        return f"no {agreeing(1, noun)}"
    senses = Counter(row["rotation"] for row in found)
    parts = []
    if any(sense.endswith(("cyclone", "clockwise")) for sense in senses):
        names = {"cyclone": "cyclone(s)", "anticyclone": "anticyclone(s)"}
        names |= {sense: f"that turns|turn {sense}" for sense in ("anticlockwise", "clockwise")}
        names |= {"not an eddy": "that does|do not rotate", "": "of unknown sense"}
        parts.append(_listed([counted(senses[s], name) for s, name in names.items() if senses[s]]))
    if has(found, "held"):
        strong = sum(row["strength"].text == "strong" for row in found if row["strength"])
        parts.append(f"{strong:,} strong" if strong else "none strong")
    if unverified := sum(row.get("verdict") == "unverified" for row in found):
        parts.append(f"{unverified:,} unverified")
    text = counted(len(found), noun) + (f" ({'; '.join(parts)})" if parts else "")
    if any(row["look"] == "background" for row in rows):
        text += " besides the background,"
    spans = [
        _span(found, "radius", "a radius", scene.geometry.length_unit),
        _span(found, "life", "a life", scene.clock.unit),
    ]
    return (
        (text + f" with {_listed([span for span in spans if span])}")
        if any(spans)
        else text.rstrip(",")
    )


def which_data(summary: Mapping[str, Any], config: str) -> str:
    """Such as ``the velocity of currents.nc``."""
    settings = settings_of(config)
    flow = settings.get("flow", {})
    kind = str(flow.get("type", "gridded" if "path" in flow else ""))
    # The windows of a census do not list their files.
    given = flow.get("path") or ()
    paths = summary.get("inputs") or ([given] if isinstance(given, str) else given)
    # The run may have been made on another system, and this class knows both separators.
    names = [PureWindowsPath(str(path).removeprefix("builtin:")).name for path in paths]
    if not names:
        if not kind or kind in ("gridded", "unstructured", "trajectories", "python"):
            return "the data that it was given"
        return f"the model flow “{kind}”"
    files = names[0] + (f" and {counted(len(names) - 1, 'more file(s)')}" if names[1:] else "")
    if flow.get("height") or any("geostrophic one" in note for note in summary["notes"]):
        return f"the currents from the sea level in {files}"
    if kind in ("gridded", "unstructured"):
        return f"the velocity in {files}"
    if kind == "trajectories":
        return f"the trajectories in {files}"
    return f"the matrix in {files}" if "path" in settings.get("operator", {}) else files


def which_times(scene: Scene, times: Sequence[float] | Floats) -> str:
    """Such as ``, from 2005-04-01 to 2005-05-01``, or nothing without a span of time."""
    if len(times) < 2:
        return ""
    first, last = (time_text(scene.clock, time) for time in (times[0], times[-1]))
    return f", from {'' if scene.clock.calendar or scene.clock.unit else 'time '}{first} to {last}"


def what_was_tested(
    rows: Sequence[Row], constants: Mapping[str, Any], scene: Scene, config: str, during: str
) -> list[tuple[str, str]]:
    """Two sentences, each after its label. The tests were made ``during`` some span of time."""
    ensemble, rows = constants.get("ensemble"), [row for row in rows if row["look"] != "background"]
    fluid = fluid_of(scene)
    beyond = "or other times"
    if scene.geometry.geographic or settings_of(config).get("flow", {}).get("path"):
        beyond = "other times, other depths, or anything finer than the data"
    if ensemble and (has(rows, "held") or not has(rows, "boundary_stretch")):
        speed, share = ensemble["error"]["speed"], f"{ensemble['share']:.0%}"
        flows = (
            f"{ensemble['testing']} copies of the flow with errors of about {_speed(speed, scene)}"
        )
        test = (
            f"means that at least {share} of a set's {fluid} stays with it and goes half-way round "
            f"it {during}, in {flows if speed else 'the flow as it is'}; a set is strong if that "
            "much goes all the way round."
        )
        return [
            ("Verified", test),
            ("Not tested:", f"{'larger errors' if speed else 'errors in the flow'}, {beyond}."),
        ]
    if has(rows, "residence"):
        test = f"means that {fluid} stays in a set for longer than it would take to pass through."
    elif settings_of(config).get("verify", {}).get("against_chance") and has(rows, "verdict"):
        test = f"means that a set's tracers keep together {during} better than by chance."
    elif has(rows, "boundary_stretch"):
        test = f"means that a set's outline, carried by the flow, stretches little {during}."
    else:
        untested = "the sets were not checked against a flow, so each is only the method's proposal"
        if has(rows, "retained_mass"):
            untested += "; “mass kept” is the share of it that the operator itself keeps together"
        return [("Not tested:", f"{untested}.")] if rows else []
    return [("Verified", test), ("Not tested:", f"errors in the data, {beyond}.")]


def caveats(summary: Mapping[str, Any], scene: Scene) -> list[str]:
    """What must not wait for the list further down: a stand-in, a warning, a part not searched."""
    unsearched = [note for note in summary["notes"] if "band is left out" in note]
    # The folders of a file that is named would take the room of the warning itself.
    warnings = [re.sub(r"^\S*[/\\](?=\S+: )", "", text) for text in summary["warnings"][:1]]
    return list(filter(None, [scene.stand_in, " ".join(warnings + unsearched[:1])]))


def _found(rows: Sequence[Row]) -> list[Row]:
    return [row for row in rows if row["look"] not in ("rejected", "background")]


def _listed(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def _span(rows: Sequence[Row], key: str, name: str, unit: str) -> str:
    values = [row[key] for row in rows if is_known(row.get(key))]
    if not values:
        return ""
    ends = dict.fromkeys(number(float(end(values)), 2) for end in (np.min, np.max))
    return f"{name} of {' to '.join(ends)} {unit}".strip()


def _speed(speed: float, scene: Scene) -> str:
    factor, unit = quick_speeds(scene)
    speed *= factor
    if unit == "m/s" and speed < 1:
        speed, unit = 100 * speed, "cm/s"
    return f"{float(f'{speed:.2g}'):g} {unit}".strip()
