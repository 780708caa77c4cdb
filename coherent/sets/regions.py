"""The region that a set covers at any time of its life, as a shapely shape in its coordinates."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
import shapely

from coherent.core.arrays import Floats, Ints
from coherent.core.errors import ComputationError
from coherent.core.notices import Silence, listening
from coherent.curves.carry import MaterialCurve, Resolution, carry_curves
from coherent.curves.outlines import Outline
from coherent.geometry import rings
from coherent.geometry.rings import in_one_piece
from coherent.geometry.spaces import Geometry
from coherent.sets.base import CoherentSet, CoherentSets
from coherent.trajectories.base import Advect

#: Between two stored times an outline changes little, and needs few points.
_RESOLUTION = Resolution(gap=0.25, most_points=2000)


class Placed(NamedTuple):
    """Where a set is at one time, and how that is known.

    Its outline is ``stored`` for that time, or is the nearest stored one, ``carried`` by the flow
    or only ``shifted`` along with the centroid.
    """

    region: Any
    centre: Floats
    method: Literal["stored", "carried", "shifted"]


def folded_region(outline: Outline, geometry: Geometry) -> Any:
    """What an outline encloses, with any part beyond a seam brought in from the other side."""
    points = np.concatenate(outline)
    if not np.allclose(geometry.wrap(points), points, rtol=0, atol=1e-9):
        outline = rings.folded(outline, geometry)
    return rings.region(outline)


def region_area(shape: Any, geometry: Geometry) -> float:
    """In length units. The scale is taken at the centroid, which suits all but a hemisphere."""
    if shape.is_empty:
        return 0.0
    return float(shape.area * geometry.scale(shapely.get_coordinates(shape.centroid)).prod())


def outlined(one: CoherentSet) -> Ints:
    """The stored times at which a set has an outline and a centroid."""
    has = np.array([bool(outline) for outline in one.outlines], bool)
    return np.flatnonzero(has & np.isfinite(one.centroids).all(axis=1) if has.size else has)


def slack(times: Floats) -> float:
    """Two times that are closer than this are one."""
    return 1e-7 * float(np.ptp(times))


def centre_at(centroids: Floats, times: Floats, wanted: Floats, geometry: Geometry) -> Floats:
    """The centroid (time, axis), on straight lines between the stored ones."""
    order = np.argsort(times)
    order = order[np.isfinite(centroids[order]).all(axis=1)]
    path = in_one_piece(centroids[order], geometry)
    return geometry.wrap(np.column_stack([np.interp(wanted, times[order], x) for x in path.T]))


def place_sets(
    sets: Sequence[CoherentSet],
    times: Floats,
    time: float,
    geometry: Geometry,
    advect: Advect | None = None,
) -> list[Placed]:
    """Where some sets are at a time within their lives.

    Parameters
    ----------
    sets
        Each has an outline at one or more of the stored ``times``.
    advect
        Carries the nearest stored outline. Without it, or if a point is lost, that is shifted.

    Returns
    -------
    list of Placed
        The regions lie between the seams.
    """
    nearest = np.array([min(outlined(one), key=lambda i: abs(times[i] - time)) for one in sets])
    placed: dict[int, Placed] = {}
    for index in np.unique(nearest).tolist():
        places = np.flatnonzero(nearest == index).tolist()
        group = [sets[i] for i in places]
        guesses = [_shifted(one, index, times, time, geometry) for one in group]
        if advect and guesses[0].method != "stored":
            outlines, span = [one.outlines[index] for one in group], np.array([times[index], time])
            try:
                with listening(Silence()):
                    carried = carry_curves(outlines, advect, geometry, span, _RESOLUTION)
            except ComputationError:
                carried = []
            for i, moved in enumerate(carried):
                if (
                    moved.sides[-1].max() < moved.radius
                ):  # neither lost nor drawn out beyond resolving
                    guesses[i] = _carried(moved, guesses[i], geometry)
        placed |= dict(zip(places, guesses, strict=True))
    return [placed[i] for i in range(len(sets))]


def _shifted(
    one: CoherentSet, index: int, times: Floats, time: float, geometry: Geometry
) -> Placed:
    outline, start = one.outlines[index], one.centroids[index]
    if abs(times[index] - time) <= slack(times):
        return Placed(folded_region(outline, geometry), start, "stored")
    centre = centre_at(one.centroids, times, np.array([time]), geometry)[0]
    shift = geometry.unwrap(centre, start) - start
    moved = tuple(ring + shift for ring in outline)
    return Placed(folded_region(moved, geometry), centre, "shifted")


def _carried(curve: MaterialCurve, guess: Placed, geometry: Geometry) -> Placed:
    if not (outline := curve.outline(-1, guess.centre)):
        return guess
    centre = guess.centre
    if not rings.goes_round(outline, geometry):  # the centroid, on an equal-area chart
        flat = rings.region([geometry.offset(centre, ring) for ring in outline])
        if flat.area:
            centre = geometry.wrap(geometry.move(centre, shapely.get_coordinates(flat.centroid)[0]))
    return Placed(folded_region(outline, geometry), centre, "carried")


def has_outlines(sets: CoherentSets) -> bool:
    """Whether every set has an outline at some time, which is so if there are none."""
    return all(len(outlined(one)) for one in sets.sets)
