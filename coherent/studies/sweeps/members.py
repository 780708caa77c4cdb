"""Running one member of a sweep, here or on a worker."""

import json
import traceback
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from coherent.config.load import Config
from coherent.core.errors import CoherentError
from coherent.core.notices import Silence, Transcript, current_listener, listening
from coherent.pipeline import fingerprints
from coherent.pipeline.reopening import OpenData
from coherent.pipeline.runner import check, finish
from coherent.pipeline.windows import member_key, window_checksum
from coherent.results import folder


@dataclass(frozen=True)
class Outcome:
    """``kept`` means that an earlier sweep had finished the member."""

    status: Literal["done", "kept", "failed"]
    error: str = ""
    trace: str = ""


@dataclass(frozen=True)
class MemberJob:
    """A ``small`` member keeps its catalogue and outlines, but no tracers or vectors."""

    config: Config
    target: Path
    small: bool


def run_member(data: OpenData, job: MemberJob) -> Outcome:
    """Write a member's run folder, unless it is there already. A failure is an outcome too."""
    try:
        # What a member says is in its summary.
        with listening(Transcript(shown=current_listener())), job.config.locating_faults():
            pipeline = data.pipeline(job.config)
            with listening(Silence()):
                window_data = window_checksum(pipeline)
            key = fingerprints.digest(member_key(pipeline, window_data), job.small)
            if _is_kept(job.target, key):
                return Outcome("kept")
            check(pipeline, job.target)
            stamp = {"member_key": key, "window_data": window_data}
            finish(pipeline, job.target, stamp=stamp, small=job.small)
    except Exception as error:
        known = isinstance(error, CoherentError)
        message = str(error) if known else f"{type(error).__name__}: {error}"
        return Outcome("failed", message, "" if known else traceback.format_exc())
    return Outcome("done")


def _is_kept(target: Path, key: str) -> bool:
    """Whether the folder holds this very member, whole."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        stored = json.loads((target / "summary.json").read_bytes())["member_key"]
        return stored == key and folder.is_whole(target)
    return False
