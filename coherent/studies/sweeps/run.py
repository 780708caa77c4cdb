"""A sweep: its members, here or on a cluster, and then the tables that join them."""

import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from coherent.config.load import Config, Source, load_document
from coherent.config.sweep import read_sweep
from coherent.core.notices import note, progress, warn
from coherent.core.parallel import as_finished, using_cluster
from coherent.core.wording import counted
from coherent.pipeline.cache import Cache, cache_folder
from coherent.pipeline.cluster import connected
from coherent.pipeline.memory import check_memory
from coherent.pipeline.pipeline import Pipeline
from coherent.pipeline.reopening import OpenData
from coherent.pipeline.runner import default_folder
from coherent.report.backdrops import check_backdrop
from coherent.results import folder
from coherent.results.sweeps import FILES, StoredSweep, load_sweep
from coherent.studies.sweeps.census import write_census
from coherent.studies.sweeps.members import MemberJob, Outcome, run_member, stored_key
from coherent.studies.sweeps.plan import plan


def sweep(
    config: Source,
    out: str | os.PathLike[str] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    cache: bool = True,
    scheduler: str | None = None,
) -> StoredSweep:
    """See `coherent.sweep`."""
    document = load_document(config, overrides)
    settings = read_sweep(document)
    with ExitStack() as stack:
        data = OpenData(Cache(cache_folder().absolute()))

        def checked(member: Config) -> Pipeline:
            pipeline = data.pipeline(member)
            check_backdrop(member["report"].backdrop, pipeline.optional_flow)
            if scheduler is None:  # a worker knows its own limit
                check_memory(pipeline)
            return pipeline

        members = plan(document, settings, checked)
        target = default_folder(members[0].config) if out is None else Path(out).expanduser()
        folder.check_writable(target, FILES)
        workers = stack.enter_context(connected(scheduler))
        scratch = stack.enter_context(folder.reserved(target))
        if not cache:
            data.cache = Cache(scratch.absolute())

        home = target.absolute()
        # An earlier sweep stays whole until this one is, so new members must wait beside it.
        drafts = folder.pending(home) if (home / "sweep.json").exists() else home / "members"
        jobs = [
            MemberJob(one.config, home / "members" / one.name, drafts / one.name, settings.small)
            for one in members
        ]
        with using_cluster(workers):
            outcomes = _run_all(jobs, data)
        with _replacing_sweep(home, jobs, outcomes) as staging:
            write_census(staging, document, settings, members, outcomes, data)
    return replace(load_sweep(target), flow_dataset=members[0].config.dataset)


@contextmanager
def _replacing_sweep(home: Path, jobs: list[MemberJob], outcomes: list[Outcome]) -> Iterator[Path]:
    """Yields a folder for the tables. They go in with the new members, as the old ones go out."""
    finished = {outcome.folder for outcome in outcomes if outcome.folder}
    waiting = [job for job in jobs if job.draft in finished and job.draft != job.target]
    present = set((home / "members").glob("*")) if finished else set()
    others = [path for path in present - {job.target for job in jobs} if stored_key(path)]
    with folder.replacing(home, inner=[*others, *(job.target for job in waiting)]) as staging:
        yield staging
        for job in waiting:
            folder.copy_run(job.draft, staging / job.target.relative_to(home))
    shutil.rmtree(folder.pending(home), ignore_errors=True)
    if others:
        note(f"Removed {counted(len(others), 'member(s)')} that only an earlier sweep had.")


def _run_all(jobs: list[MemberJob], data: OpenData) -> list[Outcome]:
    outcomes: dict[int, Outcome] = {}
    progress("members", 0, len(jobs))
    for index, value in as_finished(run_member, data, jobs):
        outcome = value if isinstance(value, Outcome) else Outcome("failed", str(value))
        outcomes[index] = outcome
        if outcome.status == "failed":
            warn(f"{jobs[index].target.name} failed: {outcome.error}")
        else:
            note(f"{jobs[index].target.name}: {outcome.status} ({len(outcomes)} of {len(jobs)})")
        progress("members", len(outcomes), len(jobs))
        data.cache.prune()
    return [outcomes[index] for index in range(len(jobs))]
