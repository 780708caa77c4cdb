"""Draws the figures that are asked for, and the index of all that the folder then holds."""

import json
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from coherent import __version__
from coherent.core.errors import InputError, suggest
from coherent.core.notices import progress
from coherent.core.parallel import serial_blas
from coherent.report.figure_layout import journal_style, save
from coherent.report.paper.index import write_index
from coherent.report.paper.thresholds import thresholds_figure
from coherent.results import folder, runs
from coherent.studies.paper.experiments import Experiment, Sources
from coherent.studies.paper.figures import FIGURES
from coherent.studies.paper.numbers import compared
from coherent.studies.paper.points import judged

FORMAT_VERSION = 1

_FORMATS = ("png", "pdf", "svg")
_SYNTHETIC = 5


def reproduce(figures: Iterable[int], target: Path, sources: Sources, suffix: str) -> list[int]:
    """Write these figures, or all for none, and return their numbers. Earlier ones stay."""
    if suffix not in _FORMATS:
        raise InputError(f"There is no --format '{suffix}'. {suggest(suffix, _FORMATS)}")
    wanted, suffixes = sorted(set(figures) or {*FIGURES, _SYNTHETIC}), sorted({"png", suffix})
    names = [f"figure-{number:02}.{each}" for number in wanted for each in suffixes]
    folder.check_writable(target, [*names, "index.html", "figures.json"])
    shares: dict[str, list[int]] = {}
    for number in sorted(FIGURES.keys() & wanted):
        shares.setdefault(sources.needed(FIGURES[number][0]), []).append(number)
    # All are opened first, so that a fault in the last one costs no waiting.
    experiments = {name: sources.open(name) for name in shares}

    with folder.replacing(target, keep_earlier=True) as staging, serial_blas(), journal_style():
        entries = _earlier(target)

        def add(number: int, figure: Figure, run: Experiment | None = None) -> None:
            for each in suffixes:
                save(figure, staging / f"figure-{number:02}.{each}")
            entries[number] = _entry(number, figure, run)
            progress(f"figure {number}", 1, 1)

        if _SYNTHETIC in wanted:
            add(_SYNTHETIC, thresholds_figure())
        for name in list(experiments):
            run = experiments.pop(name)  # one experiment's arrays are in memory at a time
            with run.base.config.locating_faults():
                for number in shares[name]:
                    add(number, FIGURES[number][1](run), run)
        listed = [entries[number] for number in sorted(entries)]
        record = {"format_version": FORMAT_VERSION, "figures": listed}
        (staging / "figures.json").write_text(json.dumps(record, indent=1) + "\n")
        write_index(listed, staging / "index.html")
    if cache := sources.store:
        cache.prune()
    return wanted


def _entry(number: int, figure: Figure, run: Experiment | None) -> dict[str, Any]:
    records = run.base.records.values() if run else ()
    return {
        "number": number,
        "file": f"figure-{number:02}.png",
        "title": " ".join(figure.texts[0].get_text().split()),
        "preset": run.preset if run else "",
        "settings": [f"{key}={value}" for key, value in run.overrides.items()] if run else [],
        "point": judged(number, run),
        "stand_in": run.nodes.scene.stand_in if run else "",
        "credit": run.nodes.scene.credit if run else "",
        "numbers": compared(number, run) if run else [],
        "warnings": [message for record in records for message in record.warnings],
        "version": __version__,
    }


def _earlier(target: Path) -> dict[int, dict[str, Any]]:
    """The entries of the figures that are in the folder already."""
    with suppress(FileNotFoundError):
        record = json.loads((target / "figures.json").read_bytes())
        runs.check_version(target, record["format_version"], FORMAT_VERSION)
        return {one["number"]: one for one in record["figures"] if (target / one["file"]).is_file()}
    return {}
