"""The body of a set that has shed filaments: where most of the water is still its own."""

import numpy as np
import shapely
from contourpy import contour_generator
from scipy import ndimage

from coherent.core.arrays import Floats
from coherent.curves.outlines import Outline, length, on_chart
from coherent.geometry.outlines import ring_area
from coherent.geometry.rings import region
from coherent.geometry.spaces import Geometry
from coherent.sets.base import CoherentSet, CoherentSets

#: An outline has filaments if it is this many times as long as the circle of its area.
FILAMENTED = 1.6
#: The set's share of the water is averaged over this length, and sought this far, in radii.
_SMOOTHING, _REACH = 0.22, 4.0
_CELLS = 100
#: Fewer points than this say too little of where the water is.
_FEWEST_POINTS = 30


def is_compact(one: CoherentSet, index: int, geometry: Geometry) -> bool:
    """Whether it has an outline at a stored time, which is its first or has no filaments."""
    if not (one.outlines and one.outlines[index]):
        return False
    is_first = not any(one.outlines[:index])
    return is_first or length(one.outlines[index], geometry) <= FILAMENTED * 2 * np.pi * one.radius


def water_of(sets: CoherentSets, one: CoherentSet, index: int) -> Floats:
    """Its particles or its tracers at a stored time, whichever are more. Lost ones are NaN."""
    time, tracers = sets.times[index], sets.nodes.trajectories
    samples = [np.zeros((0, 2))]
    if one.particles:
        samples += list(one.particles.inside[np.isclose(one.particles.times, time, 1e-12, 0)])
    if tracers and tracers.positions.shape[1] == len(sets.labels):
        labels = sets.labels if sets.label_slices is None else sets.label_slices[index]
        samples += list(tracers.positions[tracers.times == time][:, labels == one.id])
    return max(samples, key=len)


def body_of(
    outline: Outline, water: Floats, centre: Floats, radius: float, geometry: Geometry
) -> Outline:
    """The rings within which over half of the water belongs to a set.

    Parameters
    ----------
    outline
        The set's, with any filaments. It is empty if it is not known.
    water : (point, axis)
        Points that share the set's area equally, for when there is no outline.
    centre, radius
        Those of the set.

    Returns
    -------
    Outline
        The largest ring first. It is empty if the water has dispersed, or is not known.
    """
    if not (np.isfinite(centre).all() and radius > 0):
        return ()
    edges = radius * np.linspace(-_REACH, _REACH, _CELLS + 1)
    middles, side = (edges[1:] + edges[:-1]) / 2, edges[1] - edges[0]
    if outline:
        shape = region([on_chart(ring, centre, geometry) for ring in outline])
        share = shapely.contains_xy(shape, *np.meshgrid(middles, middles)).astype(float)
    elif len(water) >= _FEWEST_POINTS:
        x, y = geometry.offset(centre, water[np.isfinite(water).all(axis=1)]).T
        share = np.histogram2d(y, x, [edges, edges])[0] * np.pi * (radius / side) ** 2 / len(water)
    else:
        return ()
    share = ndimage.gaussian_filter(share, _SMOOTHING * radius / side, mode="constant")
    share[[0, -1]] = share[:, [0, -1]] = 0.0  # so that every ring closes
    rings = [np.asarray(ring) for ring in contour_generator(middles, middles, share).lines(0.5)]
    # Holes, which run clockwise, and specks are below what the smoothing resolves.
    rings = [ring for ring in rings if ring_area(ring) > np.pi * (_SMOOTHING * radius) ** 2]
    rings.sort(key=lambda ring: -ring_area(ring))
    return tuple(geometry.unwrap(geometry.move(centre, ring), centre) for ring in rings)
