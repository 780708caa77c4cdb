"""The times of a series of files."""

from collections.abc import Sequence

import numpy as np

from coherent.core.arrays import Floats
from coherent.core.clock import Clock
from coherent.core.errors import InputError
from coherent.core.wording import counted
from coherent.readers.metadata.filenames import dates_in_names
from coherent.readers.metadata.findings import Findings
from coherent.readers.metadata.snapshots import Snapshots, parse_step, snapshot_times
from coherent.readers.metadata.times import format_span, on_one_clock, seconds_in
from coherent.readers.series.coordinates import Coordinates
from coherent.readers.series.fields import FileField
from coherent.readers.series.keys import VelocityKeys


def is_dated(files: Sequence[FileField[Coordinates]], keys: VelocityKeys) -> bool:
    """Whether a variable's fields have dates, in their files or in the files' names."""
    if files[0].time or len(files) == 1:
        return bool(files[0].clock.calendar)
    named = dates_in_names([f.variable.origin for f in files], keys.time_format)
    return named is not None and not named.doubtful


def series_times(
    components: Sequence[Sequence[FileField[Coordinates]]],
    sphere: bool,
    keys: VelocityKeys,
    findings: Findings,
) -> tuple[list[list[Floats]], Clock]:
    """The times in each file of each component, on one clock."""
    every = [f for files in components for f in files]
    timeless = [f for f in every if f.time is None]
    if timeless and len(every) == len(components) and all(len(f.times) == 1 for f in every):
        return [[np.zeros(1)] for _ in components], Clock("days" if sphere else "")
    if 0 < len(timeless) < len(every):
        timed = next(f for f in every if f.time)
        raise InputError(
            f"{timeless[0].variable} has no time, unlike {timed.variable}, so the files cannot be "
            "put in order. Name files of one kind, or the time variable with flow.time.",
            "flow.time",
        )
    counted = keys.time_step is not None and all(
        not f.clock.unit and (f.times % 1 == 0).all() for f in every
    )
    if timeless or counted or _all_start_alike(components[0], keys):
        series = [
            [
                Snapshots(f.variable.origin, len(f.times), f.times if f.time else f.numbers)
                for f in files
            ]
            for files in components
        ]
        return snapshot_times(
            series,
            findings,
            step=keys.time_step,
            units=keys.time_units,
            layout=keys.time_format,
            sphere=sphere,
        )
    parts, clock = on_one_clock(
        [(f.times, f.clock) for f in every], [f.time or f.variable for f in every], in_days=sphere
    )
    if keys.time_step is not None:
        _check_step(np.concatenate(parts), clock, every[0], keys.time_step)
    remaining = iter(parts)
    return [[next(remaining) for _ in files] for files in components], clock


def _all_start_alike(files: Sequence[FileField[Coordinates]], keys: VelocityKeys) -> bool:
    """Whether the time variable is a placeholder, which is the same in every file."""
    told = keys.time_step is not None or keys.time_format is not None
    doubtful = told or not (files[0].clock.calendar or keys.steady)
    return doubtful and len(files) > 1 and len({f.times.tobytes() for f in files}) == 1


def _check_step(
    times: Floats, clock: Clock, first: FileField[Coordinates], given: float | str
) -> None:
    """A step must never overrule times that the files state."""
    step, gaps = parse_step(given), np.diff(np.unique(times[np.isfinite(times)]))
    unit = seconds_in(clock.unit) if clock.unit else None
    length = step.number * (step.seconds / unit if step.seconds and unit else 1.0)
    usual = float(np.median(gaps)) if gaps.size else length
    if not np.isclose(usual, length, rtol=1e-3, atol=0):
        raise InputError(
            f"{first.time} gives the times already, {format_span(usual, clock)} apart. "
            "Remove flow.time_step, or set flow.time_units if their unit is wrong. "
            "How often a run stores its tracers is time.step.",
            "flow.time_step",
        )


def check_same_times(names: list[str], times: list[Floats], clock: Clock, origin: str) -> None:
    """Refuse components that are not known at the same times."""
    for name, others in zip(names[1:], times[1:], strict=True):
        lone = np.setxor1d(times[0], others)
        if lone.size:
            has, lacks = (names[0], name) if lone[0] in times[0] else (name, names[0])
            raise InputError(
                f"{origin}: there is a '{has}' but no '{lacks}' for {clock.format(lone[0])}"
                + (f" and {counted(lone.size - 1, 'more time(s)')}" if lone.size > 1 else "")
                + ". Is a file missing from flow.path?",
                "flow.path",
            )
