"""The page that shows the paper's figures, and its numbers beside ours."""

from collections.abc import Mapping, Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2


def write_index(figures: Sequence[Mapping[str, Any]], path: Path) -> None:
    """``figures`` are the entries of ``figures.json``."""
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    template = environment.from_string((files(__package__) / "index.html").read_text("utf-8"))
    warnings = {(one["preset"], text): None for one in figures for text in one["warnings"]}
    page = template.render(figures=figures, warnings=list(warnings))
    path.write_text(page, "utf-8", "backslashreplace", newline="\n")
