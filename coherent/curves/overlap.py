"""Of rings that overlap, the largest."""

from collections.abc import Sequence

import numpy as np
import shapely

from coherent.core.arrays import Floats, Ints
from coherent.curves.outlines import on_chart
from coherent.geometry.index import PointIndex
from coherent.geometry.spaces import Geometry


def largest_disjoint(
    rings: Sequence[Floats] | Floats,
    areas: Sequence[float] | Floats,
    geometry: Geometry,
    *,
    touching: float = 0.0,
    families: Ints | None = None,
) -> tuple[list[int], dict[int, int]]:
    """Take the largest ring, leave out those that overlap it, and go on.

    Parameters
    ----------
    areas
        What is to be largest: each ring's area, or another measure of its worth.
    touching
        The share of its area that a ring may have in common with a larger one.
    families
        A number for each ring. Only one ring of a family is taken.

    Returns
    -------
    tuple
        The places in ``rings`` of those that are taken, the largest first; and for each of the
        others, the place of the one that it gave way to.
    """
    if not len(rings):
        return [], {}
    centres = np.array([geometry.centroid(ring) for ring in rings])
    reach = np.array([geometry.distance(*pair).max() for pair in zip(centres, rings, strict=True)])
    index, free = PointIndex(centres, geometry), np.ones(len(rings), dtype=bool)
    taken, beaten = [], dict[int, int]()
    for place in np.argsort(np.negative(areas), kind="stable").tolist():
        if not free[place]:
            continue
        taken.append(place)
        free[place], centre = False, centres[place]
        rivals = np.flatnonzero(free & (families is not None and families == families[place]))
        free[rivals] = False
        near = index.within(centre, reach[place] + reach.max())
        near = near[
            free[near] & (geometry.distance(centre, centres[near]) < reach[place] + reach[near])
        ]
        if len(near):
            flat = (on_chart(rings[i], centre, geometry) for i in (place, *near))
            shapes = shapely.make_valid([shapely.Polygon(ring) for ring in flat])
            overlaps = shapely.intersects(shapes[0], shapes[1:])
            if touching:
                shared = shapely.area(shapely.intersection(shapes[0], shapes[1:]))
                overlaps = shared > touching * shapely.area(shapes[1:])
            rivals = np.append(rivals, near[overlaps])
            free[rivals] = False
        beaten |= dict.fromkeys(rivals.tolist(), place)
    return taken, beaten
