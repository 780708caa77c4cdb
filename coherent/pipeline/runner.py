"""The main job: a config in, a run folder out."""

import os
import platform
import re
import sys
import time
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from coherent import __version__
from coherent.config.load import SECTIONS, Config, Source, load_config
from coherent.core.errors import InputError, suggest
from coherent.core.notices import note, progress
from coherent.core.parallel import serial_blas, using_cluster
from coherent.pipeline import fingerprints
from coherent.pipeline.cache import Cache, cache_folder
from coherent.pipeline.cluster import connected
from coherent.pipeline.eddies import leakage_end
from coherent.pipeline.memory import check_memory, tiles_at_once
from coherent.pipeline.outlines import final_sets
from coherent.pipeline.pipeline import STAGES, Pipeline
from coherent.pipeline.tiles import run_tiles
from coherent.report.backdrops import backdrops, check_backdrop, sea_levels
from coherent.report.view import has_map, view_of
from coherent.results import folder, runs
from coherent.results.result import Backdrop, StoredRun
from coherent.sets.base import CoherentSets
from coherent.sets.regions import has_outlines


def run(
    config: Source,
    out: str | os.PathLike[str] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    until: str | None = None,
    cache: bool = True,
    scheduler: str | None = None,
) -> StoredRun:
    """See `coherent.run`."""
    loaded, last_stages = load_config(config, overrides), list(STAGES)[1:]
    if until is not None and until not in last_stages:
        raise InputError(f"A run cannot stop at '{until}'. {suggest(until, last_stages)}")
    target = default_folder(loaded) if out is None else Path(out).expanduser()
    store = Cache(cache_folder()) if cache else None
    if loaded.document.data.get("sweep"):
        note("This is one run. `coherent sweep` runs all that the config's sweep describes.")
    with loaded.locating_faults():
        pipeline = Pipeline(loaded, store, tiles=until in (None, "sets", "verify"))
        check(pipeline, target, until)
        if store and loaded.dataset is not None and not pipeline.dataset_checksum:
            note(
                f"Over {fingerprints.MOST_UNREAD_BYTES / 1e9:g} GB of the Dataset are on disk, "
                "so this run cannot be cached. Select the part that it needs, or use flow.path."
            )
        with connected(scheduler) as workers, using_cluster(workers):
            result = finish(pipeline, target, until)
    if store:
        store.prune()
    return result


def check(pipeline: Pipeline, target: Path, until: str | None = None) -> None:
    """Refuse what would fail later, before anything is computed."""
    folder.check_writable(target, runs.FILES)
    if pipeline.tiled and pipeline.config["report"].backdrop in ("ftle", "vorticity"):
        raise InputError(
            "A tiled run has no backdrop but the sea level. Set it to auto.", "report.backdrop"
        )
    check_backdrop(pipeline.config["report"].backdrop, pipeline.optional_flow)
    leakage_end(pipeline)
    check_memory(pipeline, until)


def finish(
    pipeline: Pipeline,
    target: Path,
    until: str | None = None,
    *,
    stamp: Mapping[str, Any] | None = None,
    small: bool = False,
) -> StoredRun:
    """Compute the stages, and write the run folder, with any ``stamp`` in its summary.

    A ``small`` folder has no tracers or vectors, unless its sets are known only by those.
    """
    sets: CoherentSets | None
    with serial_blas():
        if pipeline.tiled:
            if until == "sets":
                pipeline.config = pipeline.config.updated("verify", enabled=False)
            search = partial(run_tiles, pipeline, tiles_at_once(pipeline, until))
            sets, about = pipeline.extra("tiles", search)
        else:
            pipeline.get(_last_stage(pipeline, until))
            sets, about = final_sets(pipeline), {}
        searched = pipeline.tiled or "sets" in pipeline.results
        fields = _backdrops(pipeline, sets, small) if sets and searched else ()

    report = pipeline.config["report"]
    with folder.replacing(target, spare=pipeline.checksums) as staging:
        start = time.perf_counter()
        progress("report", 0, 0)
        kept = {k: v for record in pipeline.records.values() for k, v in record.kept.items()}
        computed = _result(pipeline, staging, fields, _key(pipeline, until))
        computed = replace(
            computed, sets=sets, summary=computed.summary | about | dict(stamp or {})
        )
        small = small and sets is not None and sets.nodes.dim == 2 and has_outlines(sets)
        with _drawing_stages(pipeline, computed):
            summary = runs.save(computed, kept, small=small)
            result = replace(computed, summary=summary) if small else runs.load(staging)
            if report.figures or report.animation or report.vtk:
                from coherent.report.write import write_set_pictures

                write_set_pictures(result, **report.model_dump(exclude={"backdrop"}))
            if report.figures:
                from coherent.report.page import write_page

                result.summary["timings"]["report"] = round(time.perf_counter() - start, 3)
                write_page(result, staging / "report.html")
        result.summary["timings"]["report"] = round(time.perf_counter() - start, 3)
        runs.save_summary(result)
        progress("report", 1, 1)
    return replace(result, folder=target, flow_dataset=pipeline.config.dataset)


def _drawing_stages(pipeline: Pipeline, computed: StoredRun) -> AbstractContextManager[None]:
    if not pipeline.config["report"].figures:
        return nullcontext()
    from coherent.pipeline.figures import stage_figures  # matplotlib is slow to import

    return stage_figures(pipeline, computed)


def _last_stage(pipeline: Pipeline, until: str | None) -> str:
    if until in (None, "verify"):
        return "verify" if getattr(pipeline.config["verify"], "enabled", True) else "sets"
    return pipeline.source_of_nodes() if until == "nodes" else until


def _backdrops(run: Pipeline, sets: CoherentSets, small: bool) -> tuple[Backdrop, ...]:
    name = run.config["report"].backdrop
    if name == "none" or (name == "auto" and (small or not run.optional_flow)):
        return ()
    if name in ("auto", "sea_level"):
        on_grid = run.flow.without_noise.sampled and run.flow.scene.geometry.geographic
        same_times = sets.nodes.scene.clock == run.flow.scene.clock and len(sets.times) > 0
        if not (on_grid and same_times and (run.tiled or has_map(sets.nodes))):
            return ()
        bounds = run.bounds if run.tiled else view_of(sets.nodes).bounds
        return sea_levels(run.flow, bounds, sets.times)
    drawing = {"code": fingerprints.drawing_version()}
    compute = partial(backdrops, name, run.flow, run.advect, run.bounds, run.times)
    return run.extra("backdrop", partial(run.memo, name, drawing, compute))


def _key(pipeline: Pipeline, until: str | None) -> str:
    return fingerprints.digest(pipeline.key("report"), _last_stage(pipeline, until))


def default_folder(config: Config) -> Path:
    """``runs/NAME``, whatever characters the name has."""
    name = os.fsdecode(config.name.encode(sys.getfilesystemencoding(), "replace"))
    return Path("runs") / (re.sub(r"[^\w.-]+", "-", name)[:60].strip(".-") or "run")


def _result(pipeline: Pipeline, staging: Path, fields: tuple[Backdrop, ...], key: str) -> StoredRun:
    results, config = pipeline.results, pipeline.config
    records = pipeline.records.values()
    nodes = next((r.nodes for r in reversed(results.values()) if hasattr(r, "nodes")), None)
    nodes = nodes or results.get("nodes")
    unused = {"recipe", "domain", "time", "integrator", "nodes"} if "flow" not in results else set()
    unused |= {"operator"} if "spectrum" in results and "operator" not in results else set()
    about: dict[str, Any] = {
        "name": config.name,
        "warnings": list(dict.fromkeys(text for record in records for text in record.warnings)),
        "notes": list(dict.fromkeys(text for record in records for text in record.notes)),
        "timings": {stage: round(seconds, 3) for stage, seconds in pipeline.timings.items()},
        "cached": pipeline.cached,
        "key": key,
        "versions": {"coherent": __version__, "python": platform.python_version()}
        | fingerprints.library_versions(),
        "inputs": {str(path): checksum for path, checksum in pipeline.checksums.items()},
    }
    if config.dataset is not None:
        about["dataset"] = pipeline.dataset_checksum
    return StoredRun(
        folder=staging,
        summary=about,
        config=config.to_yaml(tuple(section for section in SECTIONS if section not in unused)),
        trajectories=nodes.trajectories if nodes else results.get("trajectories"),
        spectrum=results.get("spectrum"),
        features=results.get("features"),
        backdrops=fields,
        nodes=nodes,
    )
