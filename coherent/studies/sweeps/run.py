"""A sweep: its members, here or on a cluster, and then the tables that join them."""

import os
import tempfile
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from coherent.config.load import Config, Source, load_document
from coherent.config.sweep import read_sweep
from coherent.core.notices import note, progress, warn
from coherent.core.parallel import as_finished, using_cluster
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
from coherent.studies.sweeps.members import MemberJob, Outcome, run_member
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
        if not cache:
            target.mkdir(parents=True, exist_ok=True)
            scratch = tempfile.TemporaryDirectory(prefix=".cache-", dir=target.absolute())
            data.cache = Cache(Path(stack.enter_context(scratch)))

        parent = target.absolute() / "members"
        jobs = [MemberJob(one.config, parent / one.name, settings.small) for one in members]
        with using_cluster(workers):
            outcomes = _run_all(jobs, data)
        with folder.replacing(target) as staging:
            write_census(staging, target, document, settings, members, outcomes, data)
    return load_sweep(target)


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
