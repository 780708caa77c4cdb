"""What every report has: its style, scripts and data in one file that may fetch nothing."""

import base64
import hashlib
import json
import os
from collections.abc import Iterable, Mapping, Sequence
from importlib.resources import files
from typing import Any

import numpy as np
from markupsafe import Markup
from matplotlib import colormaps
from matplotlib.colors import to_hex

from coherent.core.arrays import Floats
from coherent.core.clock import Clock
from coherent.core.wording import counted
from coherent.geometry.scene import Scene
from coherent.report.colours import DIVERGING, SEA_LEVELS, SEQUENTIAL
from coherent.report.page.introduction import caveats
from coherent.report.page.leaks import packed_leaks
from coherent.report.page.table import (
    Column,
    Row,
    filled,
    fluid_of,
    number,
    packed_table,
    time_text,
)
from coherent.report.templates import write_html
from coherent.results.set_tables import plain

#: Those of every page, in the order in which they need each other.
_SCRIPTS = (
    *("data", "figures", "charts", "camera", "dots", "backdrop", "map", "player", "table"),
    *("chosen", "report"),
)
#: A map that is this many times as wide as it is high goes above the table, not beside it.
_WIDE = 1.4
#: And one that is this long leaves no room for its key beside it.
_LONG = 2.6


def write_framed(
    path: str | os.PathLike[str],
    template: str,
    scripts: Iterable[str],
    data: Mapping[str, Any],
    /,
    *,
    scene: Scene,
    times: Floats,
    columns: Sequence[Column],
    rows: Sequence[Row],
    **values: Any,
) -> None:
    """Fill a template that extends ``frame.html``. Files are named from ``coherent/report``.

    Parameters
    ----------
    scripts
        Those that this kind of page adds.
    data
        For the scripts. All pages give the ``noun`` for a row, the first ``order`` of the table,
        and what to say of a click on ``nothingHere``.
    times
        Those of the clock.
    values
        For the template. The frame needs ``summary``, ``headline``, ``introduction`` and
        ``config``, whether sets were ``searched`` for, and the word for what was ``sought``.
    """
    start, columns = times[0] if len(times) else 0.0, filled(columns, rows)
    data = {
        **data,
        "table": packed_table(columns, rows),
        "leaks": packed_leaks([row.get("leakage") for row in rows], start),
        "times": times - start if len(times) else [0.0],
        "timeLabels": _time_labels(times, scene.clock),
        "timeUnit": scene.clock.unit,
        "fluid": fluid_of(scene),
        "ramps": _ramps(),
    }
    style = _asset("page/assets/page.css")
    script = "\n".join(map(_asset, [*(f"page/assets/{name}.js" for name in _SCRIPTS), *scripts]))
    write_html(
        path,
        _asset(template),
        {"number": number, "counted": counted},
        data=data,
        scene=scene,
        columns=columns,
        caveats=caveats(values["summary"], scene),
        layout=_layout(data.get("mapData")),
        # Only our own style and script may run, and nothing may be fetched.
        policy=f"default-src 'none'; img-src data:; style-src {_hash(style)}; "
        f"script-src {_hash(script)}; base-uri 'none'; form-action 'none'",
        style=Markup(style),
        script=Markup(script),
        json=Markup(json.dumps(plain(data), separators=(",", ":")).replace("<", "\\u003c")),
        **values,
    )


def _ramps() -> dict[str, list[str]]:
    ramps = {"signed": DIVERGING, "plain": SEQUENTIAL, "shade": "Greys"}
    return {"sea": list(SEA_LEVELS)} | {
        name: [to_hex(colour) for colour in colormaps[ramp].resampled(17)(range(17))]
        for name, ramp in ramps.items()
    }


def _layout(map_data: Mapping[str, Any] | None) -> str:
    """The classes by which the style sheet arranges the first screen."""
    if map_data is None:
        return "wide"
    sides = np.subtract(map_data["upper"], map_data["lower"]) * map_data["stretch"]
    aspect = sides[0] / sides[1] if len(sides) == 2 else 1.0
    return "wide long" if aspect > _LONG else "wide" if aspect > _WIDE else ""


def _time_labels(times: Floats, clock: Clock) -> list[str]:
    """A plain number needs no more digits than tell it from its neighbours."""
    if not clock.calendar and len(times) > 1:
        times = times.round(2 - int(np.floor(np.log10(np.abs(np.diff(times)).min()))))
    return [time_text(clock, time) for time in times]


def _asset(name: str) -> str:
    return files("coherent.report").joinpath(*name.split("/")).read_text("utf-8")


def _hash(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
