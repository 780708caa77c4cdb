"""Tracers that are hardly ever seen. They have no time to part, so a crowd of them seems a set."""

import numpy as np

from coherent.core.arrays import Bools, Floats
from coherent.geometry.index import PointIndex
from coherent.geometry.spaces import Geometry

_NEIGHBOURS = 16


def hardly_seen(seen: Bools) -> Bools:
    """From (time, tracer), those seen at just one time, or at two of five or more."""
    counts = seen.sum(axis=0)
    return np.asarray((counts > 0) & (counts < min(len(seen), 3 if len(seen) >= 5 else 2)))


def fleeting(seen: Bools) -> Bools:
    """Those that are `hardly_seen` even if their gaps are filled in."""
    since, until = np.logical_or.accumulate(seen), np.logical_or.accumulate(seen[::-1])[::-1]
    return hardly_seen(since & until)


def unaccompanied(positions: Floats, brief: Bools, geometry: Geometry) -> Bools:
    """Those of the ``brief`` tracers that never have any other kind among their neighbours.

    The rest do no harm: they fill in the mesh between tracers that are followed for longer, as in
    any record that has most of its fixes missing.
    """
    alone = brief.copy()
    for points in positions:
        if (asked := np.flatnonzero(alone & np.isfinite(points[:, 0]))).size:
            nearest = PointIndex(points, geometry).nearest(points[asked], _NEIGHBOURS + 1)[1]
            alone[asked] = (brief[nearest] | (nearest < 0)).all(axis=1)
    return alone
