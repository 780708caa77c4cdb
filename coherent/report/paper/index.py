"""The page that shows the paper's figures, and its numbers beside ours."""

from collections.abc import Mapping, Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

from coherent.report.templates import write_html


def write_index(figures: Sequence[Mapping[str, Any]], path: Path) -> None:
    """``figures`` are the entries of ``figures.json``."""
    template = (files(__package__) / "index.html").read_text("utf-8")
    warnings = {(one["preset"], text): None for one in figures for text in one["warnings"]}
    write_html(path, template, figures=figures, warnings=list(warnings))
