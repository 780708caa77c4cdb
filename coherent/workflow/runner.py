"""The main job: a config in, a run folder out."""

import os
import platform
import re
import time
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from coherent import __version__
from coherent.core.errors import InputError, suggest
from coherent.core.notices import progress
from coherent.core.parallel import serial_blas
from coherent.io import folder, runs
from coherent.io.result import Backdrop, Result
from coherent.workflow import fingerprints
from coherent.workflow.backdrops import backdrops, check_backdrop
from coherent.workflow.cache import Cache, cache_folder
from coherent.workflow.config import SECTIONS, Config, Source, load_config
from coherent.workflow.pipeline import STAGES, Pipeline


def run(
    config: Source,
    out: str | os.PathLike[str] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    until: str | None = None,
    cache: bool = True,
) -> Result:
    """Run an experiment, write its run folder, and return what is in it.

    Parameters
    ----------
    config
        A YAML file, the name of a preset, or a mapping with the same keys.
    out
        The run folder; ``runs/NAME`` by default.
    overrides
        Values for dotted keys, such as ``{"features.r": 2}``.
    until
        Stop after ``trajectories``, ``operator``, ``spectrum``, ``features`` or ``sets``.
    cache
        Whether to reuse and store the stages' results.
    """
    store = Cache(cache_folder()) if cache else None
    return execute(load_config(config, overrides), out, until=until, cache=store)


def execute(
    config: Config, out: str | os.PathLike[str] | None, *, until: str | None, cache: Cache | None
) -> Result:
    """`run` for a config that is already validated."""
    last_stages = list(STAGES)[1:]
    if until is not None and until not in last_stages:
        raise InputError(f"A run cannot stop at '{until}'. {suggest(until, last_stages)}")
    target = default_folder(config) if out is None else Path(out).expanduser()
    folder.check_writable(target, runs.FILES)

    with config.locating_faults(), serial_blas():
        pipeline = Pipeline(config, cache)
        check_backdrop(pipeline)
        if until in (None, "verify"):
            until = "verify" if pipeline.config["verify"].enabled else "sets"
        pipeline.get(until)
        fields = backdrops(pipeline) if "sets" in pipeline.results else ()

    report = pipeline.config["report"]
    with folder.replacing(target, spare=pipeline.checksums) as staging:
        start = time.perf_counter()
        progress("report", 0, 0)
        kept = {k: v for record in pipeline.records.values() for k, v in record.kept.items()}
        runs.save(_result(pipeline, staging, fields), kept)
        result = runs.load(staging)
        if report.figures:
            from coherent.report.write import write_report

            write_report(result, staging, format=report.format, animation=report.animation)
        result.summary["timings"]["report"] = round(time.perf_counter() - start, 3)
        runs.save_summary(result)
        progress("report", 1, 1)
    if cache:
        cache.prune()
    return replace(result, folder=target)


def default_folder(config: Config) -> Path:
    """``runs/NAME``, whatever characters the name has."""
    return Path("runs") / (re.sub(r"[^\w.-]+", "-", config.name)[:60].strip(".-") or "run")


def _result(pipeline: Pipeline, staging: Path, fields: tuple[Backdrop, ...]) -> Result:
    results, config = pipeline.results, pipeline.config
    records = pipeline.records.values()
    nodes = next((r.nodes for r in results.values() if hasattr(r, "nodes")), None)
    unused = {"domain", "time", "integrator"} if "flow" not in results else set()
    unused |= {"operator"} if "spectrum" in results and "operator" not in results else set()
    about = {
        "name": config.name,
        "warnings": [message for record in records for message in record.warnings],
        "notes": [message for record in records for message in record.notes],
        "timings": {stage: round(seconds, 3) for stage, seconds in pipeline.timings.items()},
        "cached": pipeline.cached,
        "versions": {"coherent": __version__, "python": platform.python_version()}
        | fingerprints.library_versions(),
        "inputs": {str(path): checksum for path, checksum in pipeline.checksums.items()},
    }
    return Result(
        folder=staging,
        summary=about,
        config=config.to_yaml(tuple(section for section in SECTIONS if section not in unused)),
        trajectories=nodes.trajectories if nodes else results.get("trajectories"),
        spectrum=results.get("spectrum"),
        features=results.get("features"),
        sets=results.get("verify") or results.get("sets"),
        backdrops=fields,
    )
