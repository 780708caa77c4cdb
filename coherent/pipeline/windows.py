"""What a member of a sweep depends on: its settings, the code, and its window's data.

So it stays the same when the record grows, by more files or by a longer one. Only its leak curves
draw on later data.
"""

import hashlib
from typing import Any

import numpy as np

from coherent.flows.base import Flow
from coherent.pipeline import fingerprints
from coherent.pipeline.pipeline import Pipeline
from coherent.trajectories.observed import ObservedFlow


def member_key(pipeline: Pipeline, data: str | None) -> str:
    """The digest of all that a member's folder depends on. ``data`` is its `window_checksum`."""
    if data is None:
        return pipeline.key("report")
    config = pipeline.config
    sections = {name: dict(pipeline.settings(name)) for name in config.sections}
    sections["flow"] |= {"path": None, "dataset": None}
    others = list(dict.fromkeys(fingerprints.input_files(sections)))
    return fingerprints.digest(
        fingerprints.code_version(),
        data,
        config.types,
        [fingerprints.function_version(config.stage_type(name).function) for name in config.types],
        fingerprints.fingerprint(sections, fingerprints.checksums(others, pipeline.cache)),
    )


def window_checksum(pipeline: Pipeline, end: float | None = None) -> str | None:
    """That of the window's values, or None if the flow is not read from data.

    With an ``end``, the window reaches on to that.
    """
    if pipeline.optional_flow is None or not hasattr(pipeline.config["flow"], "dataset"):
        return None
    flow, times = pipeline.flow.without_noise, pipeline.times
    if isinstance(flow, ObservedFlow):
        # Other operators may pool the steps of the whole record.
        follows = pipeline.config.stage_type("operator").nodes == "tracers"
        return _checksum(_about(flow), *_fixes(flow, times)) if follows else None
    if (sampled := flow.sampled) is None:
        return None
    grid = _checksum(*sampled.layout())
    times = times if end is None else np.append(times, end)
    stored, slack = sampled.fields.times, 1e-6 * (flow.extent.time_step or 0.0)
    first = max(0, int(np.searchsorted(stored, times.min() + slack, "right")) - 1)
    indices = range(len(stored))[first : int(np.searchsorted(stored, times.max() - slack)) + 1]
    known = pipeline.inputs.field_checksums
    for index in indices:
        if (grid, index) not in known:
            known[grid, index] = _checksum(stored[index], *sampled.values(index))
    return _checksum(_about(flow), grid, *(known[grid, index] for index in indices))


def _about(flow: Flow) -> str:
    """A sphere's seam is left out: it is put far from all the data, and changes no set."""
    geometry = flow.scene.geometry
    return repr((geometry.geographic or geometry.seams, geometry.length_unit, flow.scene.clock))


def _fixes(flow: ObservedFlow, times: np.ndarray) -> list[Any]:
    """The fixes within a window, and the positions at its times, which may draw on others."""
    geometry, tracers = flow.scene.geometry, flow.resample(times)
    present = np.isfinite(tracers.positions).all(axis=2).any(axis=0)
    inside = (flow.times >= times.min()) & (flow.times <= times.max())
    owners = np.repeat(flow.ids, np.diff(flow.starts))[inside]
    places = (tracers.positions[:, present], flow.positions[inside])
    # Single precision hides the rounding that comes with another seam.
    embedded = [geometry.embed(points)[0].astype(np.float32) for points in places]
    return [*embedded, tracers.status[present], owners.tolist(), flow.times[inside]]


def _checksum(*parts: Any) -> str:
    total = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            # Not every NaN has the same bits.
            values = np.where(np.isnan(part), np.nan, part) if part.dtype.kind == "f" else part
            total.update(f"{values.dtype}{values.shape}".encode() + values.tobytes())
        else:
            total.update(repr(part).encode())
    return total.hexdigest()[:32]
