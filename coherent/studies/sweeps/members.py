"""Running one member of a sweep, here or on a worker."""

import json
import traceback
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from coherent.config.load import Config
from coherent.core.errors import CoherentError
from coherent.core.files import WriteError
from coherent.core.notices import Silence, Transcript, current_listener, listening
from coherent.core.parallel import serial_blas
from coherent.pipeline import fingerprints
from coherent.pipeline.eddies import describe, leakage_end
from coherent.pipeline.pipeline import Pipeline
from coherent.pipeline.reopening import OpenData
from coherent.pipeline.runner import check, finish
from coherent.pipeline.windows import member_key, window_checksum
from coherent.results import folder, runs
from coherent.results.result import StoredRun


@dataclass(frozen=True)
class Outcome:
    """``kept`` means that an earlier sweep had finished the member, which is in ``folder``."""

    status: Literal["done", "kept", "failed"]
    error: str = ""
    trace: str = ""
    folder: Path | None = None


@dataclass(frozen=True)
class MemberJob:
    """A member that belongs in ``target``, and is written to ``draft`` if it is not there yet.

    A ``small`` one keeps its catalogue and outlines, but no tracers or vectors.
    """

    config: Config
    target: Path
    draft: Path
    small: bool


def run_member(data: OpenData, job: MemberJob) -> Outcome:
    """Write a member's run folder, unless it is there already. A failure is an outcome too."""
    try:
        # What a member says is in its summary.
        with listening(Transcript(shown=current_listener())), job.config.locating_faults():
            pipeline = data.pipeline(job.config)
            with listening(Silence()):
                window_data = window_checksum(pipeline)
                later_data = window_checksum(pipeline, leakage_end(pipeline))
            key = fingerprints.digest(member_key(pipeline, window_data), job.small)
            stamp = {"member_key": key, "window_data": window_data, "later_data": later_data}
            places = dict.fromkeys((job.target, job.draft))
            finished = [at for at in places if stored_key(at) == key and folder.is_whole(at)]
            for place in finished:
                if stored_key(place, "later_data") == str(later_data):
                    return Outcome("kept", folder=place)
            check(pipeline, job.target)
            if finished and (stored := runs.load(finished[0])).small:
                _renew_leakage(stored, pipeline, job.draft, stamp)
                return Outcome("kept", folder=job.draft)
            finish(pipeline, job.draft, stamp=stamp, small=job.small)
    except WriteError:  # the fault is not the member's, and the next would fare no better
        raise
    except Exception as error:
        known = isinstance(error, CoherentError)
        message = str(error) if known else f"{type(error).__name__}: {error}"
        return Outcome("failed", message, "" if known else traceback.format_exc())
    return Outcome("done", folder=job.draft)


def _renew_leakage(
    stored: StoredRun, pipeline: Pipeline, target: Path, stamp: Mapping[str, Any]
) -> None:
    """Write a small member again, with its water followed through the data as they now are."""
    assert stored.sets is not None
    with serial_blas():
        sets = describe(pipeline, stored.sets)
    renewed = ("run_id", "sets", "constants")
    summary = {name: value for name, value in stored.summary.items() if name not in renewed}
    with folder.replacing(target) as staging:
        runs.save(
            StoredRun(staging, summary | dict(stamp), stored.config, sets=sets), {}, small=True
        )


def stored_key(run: Path, name: str = "member_key") -> str | None:
    """The key of the member in a folder, or None if no sweep wrote it."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        return str(json.loads((run / "summary.json").read_bytes())[name])
    return None
