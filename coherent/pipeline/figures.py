"""The figures of the stages before the sets, which a run with other sets need not draw again."""

from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path

import numpy as np

from coherent.core.forks import aside
from coherent.pipeline import fingerprints
from coherent.pipeline.cache import fetch
from coherent.pipeline.pipeline import Pipeline
from coherent.report.write import write_stage_figures
from coherent.results.result import StoredRun


def stage_figures(run: Pipeline, result: StoredRun) -> AbstractContextManager[None]:
    """By the end of the block, they are in the result's folder."""
    return aside(partial(_write, run, result))


def _write(run: Pipeline, result: StoredRun) -> None:
    format, last = run.config["report"].format, "features" if result.features else "spectrum"

    def key() -> str:
        drawing = format, fingerprints.drawing_version()
        return f"figures-{fingerprints.digest(run.key(last), last, drawing)}"

    def draw() -> dict[str, np.ndarray]:
        return {
            path.name: np.fromfile(path, np.uint8) for path in write_stage_figures(result, format)
        }

    # Without a spectrum they show the nodes, which a later stage may have made.
    files, hit = fetch(run.cache if result.spectrum else None, key, draw)
    for name, content in files.items() if hit else ():
        path = result.folder / "figures" / Path(name).name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content.tobytes())
