"""Tracks of drifters, floats or particles."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from coherent.core.wording import counted
from coherent.readers.formats.vectors.files import is_vector_table
from coherent.readers.kinds.base import Kind, Reading, axis_units, format_range
from coherent.readers.metadata.findings import Findings
from coherent.readers.metadata.times import format_span
from coherent.readers.series.choice import holds_fields
from coherent.readers.store.names import is_axis, time_candidates
from coherent.readers.store.variables import Store
from coherent.readers.trajectories.fixes import TrajectoryKeys
from coherent.readers.trajectories.layouts import own_dims
from coherent.readers.trajectories.reader import trajectories_of
from coherent.trajectories.base import Status
from coherent.trajectories.observed import ObservedFlow

_FEWEST_TRACERS = 20


def _recognises(stores: Sequence[Store], options: Mapping[str, Any]) -> bool:
    if options.keys() & {"u", "v", "height", "units", "steady", "time_step"}:
        return False
    store = stores[0]
    if is_vector_table(store):
        return "id" in options
    declared = store.text("featuretype") or store.text("feature_type")
    if declared.lower().startswith("trajectory") or store.has_columns or "id" in options:
        return True
    if holds_fields(stores):
        return False
    x, y = ([v for v in store.variables.values() if v.ndim and is_axis(v, a)] for a in "xy")
    paired = [set(a.dims) for a in x for b in y if a.dims == b.dims]
    times = [set(own_dims(time)) for time in time_candidates(store.variables.values())]
    # A list of timed positions is a track, whatever was measured along it, as in Argo's files.
    if any(len(dims) == 1 and dims in times for dims in paired) and all(v.ndim == 1 for v in x):
        return True
    if not paired or any(v.ndim > 2 for v in store.variables.values()):
        return False
    # One field on a curvilinear grid is shaped like trajectories, but no time runs along it.
    timed = any(time and time <= dims for time in times for dims in paired)
    return timed or all(len(dims) == 1 for dims in paired) or "time" in options


def _read(stores: Sequence[Store], keys: TrajectoryKeys) -> Reading:
    findings = Findings()
    flow = trajectories_of(stores, keys, findings)
    return Reading(flow, findings, flow.typical_speed, list(_track_lines(flow)))


def _track_lines(tracks: ObservedFlow) -> Iterator[tuple[str, str]]:
    scene, extent = tracks.scene, tracks.extent
    for name, (lower, upper), unit in zip(
        scene.geometry.axes, extent.bounds or (), axis_units(scene), strict=True
    ):
        yield "axes", f"{name} from {lower:.6g} to {upper:.6g}{unit}"
    fates = ((Status.BEACHED, "beached"), (Status.LEFT_DATA, "left the data"))
    lost = [f", {count:,} {word}" for s, word in fates if (count := (tracks.status == s).sum())]
    yield (
        "tracers",
        f"{tracks.count:,}, with {counted(len(tracks.times), 'fix(es)')}{''.join(lost)}",
    )
    if tracks.released_together:
        yield "tracers", "released from shared points, so a window starts after the first fix"
    step = format_span(extent.time_step or 0.0, scene.clock)
    yield "times", f"{format_range(scene, *extent.times or (0, 0))}, usually every {step}"
    limit = format_span(tracks.max_gap, scene.clock)
    yield "gaps", f"{tracks.gap_count or 'none'} longer than {limit}, the most to interpolate over"
    if tracks.count < _FEWEST_TRACERS:
        yield (
            "warning",
            f"Coherent sets need dozens of tracers at least, and this has {tracks.count}.",
        )


TRAJECTORIES = Kind("trajectories", TrajectoryKeys, _recognises, _read)
