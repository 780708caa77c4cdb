"""The search through a folder's windows that the table, the mask and composites are made from."""

from collections.abc import Iterator

import numpy as np

from coherent.core.arrays import Floats, Ints
from coherent.core.errors import InputError
from coherent.core.notices import progress, warn
from coherent.studies.locating.windows import SearchedWindow, SearchedWindows

#: About so many points are looked for at once.
_BATCH = 500_000


def search(
    windows: SearchedWindows, times: Floats, points_per_time: int = 1
) -> Iterator[tuple[SearchedWindow, Ints]]:
    """Each window with the numbers of the times in it, in batches. It warns of approximations."""
    reasons, searched = dict[str, None](), False
    for window in windows.covering(times):
        searched, rows = True, np.flatnonzero(window.finder.centres.covers(times))
        rows, size = rows[np.argsort(times[rows])], max(1, _BATCH // points_per_time)
        for start in range(0, len(rows), size):
            yield window, rows[start : start + size]
            progress(f"Locating {window.member}".strip(), min(start + size, len(rows)), len(rows))
        if window.finder.approximated:
            reasons[str(window.carrier)] = None
    say = windows.scene.clock.format
    if not searched:
        raise InputError(
            f"No window of {windows.result.folder} holds any of these times, which run from "
            f"{say(float(np.nanmin(times)))} to {say(float(np.nanmax(times)))}. "
            "Its sets are known from "
            f"{say(windows.span[0])} to {say(windows.span[1])}."
        )
    for reason in reasons:
        warn(
            "Where no outline is stored, the nearest one was shifted with its centroid, and not "
            f"turned or deformed, because {reason}. Points near an edge may be on the wrong side."
        )
