"""Tracks as the files have them, mended where their motion makes no sense. Each change is said."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from coherent.core.arrays import Bools, Floats, Ints
from coherent.core.notices import warn
from coherent.core.wording import counted
from coherent.geometry.spaces import Box, Geometry
from coherent.readers.metadata.findings import Findings
from coherent.readers.store.names import listing
from coherent.readers.trajectories.identity import numbered, restarts, split_at
from coherent.trajectories.jumps import CROWD, strays_and_breaks
from coherent.trajectories.observed import ObservedFlow
from coherent.trajectories.wrapping import wrapped_axes

# Strays that are close together hide each other, until some of them are gone.
_PASSES = 4
# With more than this share of the fixes astray or of the tracers parted, something else is amiss.
_MANY = 0.05
_KEEP = "flow.jumps: kept takes the tracks as they are."


@dataclass(frozen=True, eq=False)
class Draft:
    """The tracer and time of each row of the files, the tracers' identifiers, and their space."""

    track: Ints
    times: Floats
    ids: np.ndarray
    geometry: Geometry


def mended(
    draft: Draft,
    tracks: ObservedFlow,
    assemble: Callable[[Draft], ObservedFlow],
    findings: Findings,
) -> ObservedFlow:
    """The ``tracks`` that were assembled from a draft, with no jump that the flow does not make."""
    if (geometry := _with_periods(tracks, findings)) is not None:
        tracks = assemble(draft := replace(draft, geometry=geometry))
    if len(cuts := restarts(tracks)):
        track, ids = split_at(cuts, draft.track, draft.times, draft.ids)
        tracks = assemble(draft := replace(draft, track=track, ids=ids))
        findings.assume(
            f"Most tracers jump at {listing(map(tracks.scene.clock.format, cuts))}, so their "
            f"numbers are taken to start again there, for a new release. {_KEEP}"
        )
    fixes, count, first = len(tracks.times), 0, ""
    strays, breaks = strays_and_breaks(tracks)
    for _ in range(_PASSES):
        if not strays.any():
            break
        count, first = count + int(strays.sum()), first or _place(tracks, strays)
        dropped = np.append(strays, False)[tracks.fix_of_row]
        tracks = assemble(draft := replace(draft, times=np.where(dropped, np.nan, draft.times)))
        strays, breaks = strays_and_breaks(tracks)
    if count:
        text = counted(count, f"of {fixes:,} fixes is|are left out for a jump off the track")
        _say(f"{text}, such as the spike of {first}. {_KEEP}", count, fixes, findings)
    if not (count := int(breaks.sum())):
        return tracks
    text = f"{counted(count, 'jump(s) has|have')} no way back, such as that of "
    text += _place(tracks, breaks)
    if tracks.count == count == 1:  # nothing is gained by making two of it
        findings.assume(f"{text}. If this is more than one tracer, check flow.id.")
        return tracks
    keys = "flow.id" if draft.geometry.geographic else "flow.id and flow.periodic"
    text += f". What follows a jump is taken for another tracer. Check {keys}. {_KEEP}"
    _say(text, count, tracks.count, findings)
    return assemble(_parted(draft, tracks, breaks))


def _with_periods(tracks: ObservedFlow, findings: Findings) -> Geometry | None:
    """The plane with the periods that the tracers show, if they show any."""
    geometry = tracks.scene.geometry
    if not (wrapped := wrapped_axes(tracks)):
        return None
    names = " and ".join(geometry.axes[axis] for axis in wrapped)
    sign = f"Tracers leave one side and come back on the other along {names}"
    if not isinstance(geometry, Box):
        warn(f"{sign}. For a periodic box, set flow.geometry: plane and flow.periodic.")
        return None
    seams = tuple(wrapped.get(axis, seam) for axis, seam in enumerate(geometry.seams))
    periodic = {name: list(seam) for name, seam in zip(geometry.axes, seams, strict=True) if seam}
    written = ", ".join(f"{name}: [{a:.7g}, {b:.7g}]" for name, (a, b) in periodic.items())
    findings.assume(
        f"{sign}, so the box is taken to be periodic. Its ends are estimated as flow.periodic: "
        f"{{{written}}}. Set that to the true ones. {_KEEP}",
        periodic=periodic,
    )
    return replace(geometry, periodic=seams)


def _parted(draft: Draft, tracks: ObservedFlow, breaks: Bools) -> Draft:
    """With a new tracer from each of the ``breaks`` on."""
    begins = breaks.copy()
    begins[tracks.starts[:-1]] = True
    piece = np.cumsum(begins) - 1
    owners = np.searchsorted(tracks.starts, np.flatnonzero(begins), "right") - 1
    # The rows that follow a tracer's loss are no fixes, and stay with its last piece.
    used = tracks.fix_of_row >= 0
    last_piece = np.zeros(len(draft.ids), dtype=int)
    np.maximum.at(last_piece, draft.track[used], piece[tracks.fix_of_row[used]])
    track = np.where(used, piece[tracks.fix_of_row], last_piece[draft.track])
    return replace(draft, track=track, ids=np.array(numbered(tracks.ids[owners].astype(str))))


def _place(tracks: ObservedFlow, marked: Bools) -> str:
    fix = int(marked.argmax())
    name = tracks.ids[np.searchsorted(tracks.starts, fix, "right") - 1]
    return f"tracer {name} at {tracks.scene.clock.format(tracks.times[fix])}"


def _say(text: str, count: int, total: int, findings: Findings) -> None:
    if count > max(CROWD, _MANY * total):
        warn(text)
    else:
        findings.assume(text)
