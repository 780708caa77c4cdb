"""When paths cross a section, and which way."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from coherent.core.arrays import Floats, cross
from coherent.geometry.spaces import Geometry


class Crossing(NamedTuple):
    """Its ``sense`` is 1 towards the right of the section, and −1 towards its left."""

    time: float
    place: Floats
    sense: int


@dataclass(frozen=True, eq=False)
class Section:
    """Sides that are straight in the coordinates. An ``endless`` one goes on beyond its ends."""

    vertices: Floats
    geometry: Geometry
    endless: bool = False

    def crossings(self, times: Floats, path: Floats) -> list[Crossing]:
        """Those of a path (time, axis) that is straight between ascending times, in order."""
        geometry, crossings = self.geometry, []
        for first, last in zip(self.vertices[:-1], self.vertices[1:], strict=True):
            side = geometry.unwrap(last, first) - first
            points = geometry.unwrap(path, first + side / 2) - first
            steps = geometry.unwrap(path[1:], path[:-1]) - path[:-1]
            # A point has one offset for both its steps, so one on the section is not counted twice.
            offsets = cross(points, side)
            seamless = np.isclose(points[:-1] + steps, points[1:]).all(axis=1)
            after = np.where(seamless, offsets[1:], cross(points[:-1] + steps, side))
            for i in np.flatnonzero((offsets[:-1] >= 0) != (after >= 0)):
                share = offsets[i] / (offsets[i] - after[i])
                place = points[i] + share * steps[i]
                if self.endless or 0 <= place @ side < side @ side:
                    time = float(times[i] + share * (times[i + 1] - times[i]))
                    sense = 1 if after[i] >= 0 else -1
                    crossings.append(Crossing(time, geometry.wrap(first + place), sense))
        return sorted(crossings, key=lambda crossing: crossing.time)


def net_crossings(crossings: list[Crossing]) -> list[Crossing]:
    """Those that are not undone, so a path that wavers over a section crosses it once at most."""
    kept: list[Crossing] = []
    for crossing in crossings:
        if kept and kept[-1].sense != crossing.sense:
            kept.pop()
        else:
            kept.append(crossing)
    return kept
