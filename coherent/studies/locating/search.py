"""The search through a folder's windows that both the table and the mask are made from."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from coherent.core.arrays import Floats
from coherent.core.errors import InputError
from coherent.core.notices import progress, warn
from coherent.sets.membership import Held, Points
from coherent.studies.locating.windows import SearchedWindow, SearchedWindows


class Finding(NamedTuple):
    """What one window holds at one of the times that were asked for, by its number."""

    window: SearchedWindow
    time_index: int
    points: Points
    held: list[Held]


def search(
    windows: SearchedWindows, times: Floats, points_at: Callable[[int], Points]
) -> Iterator[Finding]:
    """Look in each window at each of some times that it covers, and warn of approximations."""
    shifted, searched = Counter[str](), False
    for window in windows.covering(times):
        searched, finder = True, window.finder
        time_indices = np.flatnonzero(finder.covers(times)).tolist()
        for done, time_index in enumerate(time_indices):
            time, points = float(times[time_index]), points_at(time_index)
            near = finder.near(time, points)
            carrier = window.carrier if near and not finder.is_stored(time) else ""
            advect = None if isinstance(carrier, str) else carrier
            places = list(finder.holding(near, time, points, advect))
            if any(one.placed.method == "shifted" for one in places):
                lost = "a part of it beached, left the data or was drawn out too far"
                shifted[carrier if isinstance(carrier, str) else lost] += 1
            yield Finding(window, time_index, points, [one for one in places if len(one.points)])
            progress(f"Locating {window.member}".strip(), done + 1, len(time_indices))
    say = windows.scene.clock.format
    if not searched:
        raise InputError(
            f"No window of {windows.result.folder} holds any of these times, which run from "
            f"{say(float(np.nanmin(times)))} to {say(float(np.nanmax(times)))}. "
            "Its sets are known from "
            f"{say(windows.span[0])} to {say(windows.span[1])}."
        )
    for reason in shifted:
        warn(
            "Between stored times, the nearest outline was shifted with its centroid, and not "
            f"turned or deformed, because {reason}. Points near an edge may be on the wrong side."
        )
