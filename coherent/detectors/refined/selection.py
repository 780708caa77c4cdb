"""From the rings that seemed tight to disjoint outlines that are proved to be."""

from dataclasses import dataclass
from itertools import compress

import numpy as np
import shapely
from scipy import ndimage

from coherent.core.arrays import Floats, Ints
from coherent.curves.carry import MaterialCurve, Resolution, carry_curves, carry_groups
from coherent.curves.overlap import largest_disjoint
from coherent.curves.turns import count_turns
from coherent.detectors.refined.constants import REFINED
from coherent.detectors.refined.growth import Tightness
from coherent.detectors.refined.rings import TwoWayFlow, even_places, spline_values
from coherent.geometry.rings import in_one_piece
from coherent.geometry.spaces import Geometry


@dataclass(eq=False)
class Ring:
    """A ring in the middle of the window, and once it is proved its first and carried outline."""

    proposal: int
    vertices: Floats
    area: float
    first: Floats | None = None
    curve: MaterialCurve | None = None


def disjoint(rings: list[Ring], geometry: Geometry) -> list[Ring]:
    """The largest rings first, leaving out each that meets an earlier one or crosses itself."""
    if not rings:
        return []
    vertices = np.array([ring.vertices for ring in rings])
    simple = shapely.is_valid(shapely.polygons(geometry.offset(vertices[:, :1], vertices)))
    rings = list(compress(rings, simple))
    areas, proposals = [ring.area for ring in rings], np.array([ring.proposal for ring in rings])
    taken, _ = largest_disjoint(list(vertices[simple]), areas, geometry, families=proposals)
    return [rings[index] for index in taken]


def proved(rings: list[Ring], window: TwoWayFlow, stored: Floats, limits: Tightness) -> list[Ring]:
    """Disjoint rings whose outlines are tight. One that fails gives way to a smaller one."""
    geometry = window.flow.scene.geometry
    for _ in range(REFINED.tries):
        new = [ring for ring in disjoint(rings, geometry) if ring.curve is None]
        if not new:
            break
        _prove(new, window, stored, limits)
        failed = {ring.proposal: ring.area for ring in new if ring.curve is None}
        rings = [
            ring
            for ring in rings
            if ring.area < REFINED.retreat * failed.get(ring.proposal, np.inf)
        ]
    return disjoint([ring for ring in rings if ring.curve], geometry)


def _prove(rings: list[Ring], window: TwoWayFlow, stored: Floats, limits: Tightness) -> None:
    """Give a ring its outline if the polygon that will be stored for it is tight."""
    window = window.precise
    geometry = window.flow.scene.geometry
    radii = np.sqrt([ring.area / np.pi for ring in rings])
    vertices = np.array([ring.vertices for ring in rings])
    firsts = _first_outlines(vertices, radii, window, limits.ratio)
    whole = [i for i, first in firsts.items() if np.isfinite(first).all()]
    outlines = [(_with_midpoints(firsts[i]),) for i in whole]
    resolution = Resolution(REFINED.proof_gap, 1200, most_ratio=limits.ratio)
    carried = carry_curves(outlines, window.advect, geometry, stored, resolution)
    short = {
        i: curve
        for i, curve in zip(whole, carried, strict=True)
        if curve.sides.max() < 2 * REFINED.proof_gap * radii[i]
        and curve.perimeter_ratio <= limits.ratio
    }
    if not short:
        return
    for i, turns in zip(short, _turns([firsts[i] for i in short], window), strict=True):
        if turns >= 1.02 * limits.turns:
            rings[i].first, rings[i].curve = firsts[i], short[i]


def _first_outlines(
    vertices: Floats, radii: Floats, window: TwoWayFlow, most_ratio: float
) -> dict[int, Floats]:
    """Closed polygons at the start that follow the splines through rings (ring, vertex, axis).

    The vertices lie on a curve that stays short, but a chord between two of them does not, and
    the flow may draw out the slightest sag. So a side is halved until the detour through
    its midpoint is negligible. A ring is left out if it turns out too long, or too sensitive.
    """
    geometry, count = window.flow.scene.geometry, vertices.shape[1]
    flat = geometry.offset(vertices[:, :1], vertices)
    coefficients = ndimage.spline_filter1d(flat, axis=1, mode="grid-wrap")

    def paths_from(owners: Ints, places: Floats) -> Floats:
        offsets = spline_values(coefficients, owners, places)
        return window.carry(geometry.move(vertices[owners, 0], offsets))[0]

    owners, places = np.divmod(np.arange(len(vertices) * count), count)
    places, width = places.astype(float), 1.0
    starts = paths_from(owners, places)
    ends = np.roll(starts.reshape(len(starts), -1, count, 2), -1, axis=2).reshape(starts.shape)
    samples = [(owners, places, starts[0])]
    sides = geometry.distance(starts, ends)
    perimeters = sides.reshape(len(starts), -1, count).sum(axis=2)
    longest, viable = (
        REFINED.give_up_ratio * most_ratio * 2 * np.pi * radii,
        np.ones(len(radii), dtype=bool),
    )
    for _ in range(REFINED.halvings):
        width /= 2
        curve = paths_from(owners, places + width)
        samples.append((owners, places + width, curve[0]))
        chords = (starts[0] + geometry.unwrap(ends[0], starts[0])) / 2
        middles = np.stack([window.advect(chords, window.times).positions, curve])
        before, after = geometry.distance(middles, starts), geometry.distance(middles, ends)
        lengths = before + after
        perimeters += [np.bincount(owners, gain, len(vertices)) for gain in lengths[1] - sides]
        rough = (lengths[0] - lengths[1]).max(axis=0) > REFINED.most_detour * radii[owners]
        viable &= perimeters.max(axis=0) <= longest
        viable &= np.bincount(owners[rough], minlength=len(vertices)) <= REFINED.most_halved
        rough &= viable[owners]
        if not rough.any():
            break
        owners, places = np.tile(owners[rough], 2), np.r_[places[rough], places[rough] + width]
        starts = np.concatenate([starts[:, rough], curve[:, rough]], axis=1)
        sides = np.concatenate([before[1][:, rough], after[1][:, rough]], axis=1)
        ends = np.concatenate([curve[:, rough], ends[:, rough]], axis=1)
    owners, places, points = map(np.concatenate, zip(*samples, strict=True))
    order = np.lexsort((places, owners))
    rings = np.split(points[order], np.flatnonzero(np.diff(owners[order])) + 1)
    return {
        i: in_one_piece(np.concatenate([rings[i], rings[i][:1]]), geometry)
        for i in np.flatnonzero(viable).tolist()
    }


def _with_midpoints(ring: Floats) -> Floats:
    return np.insert(ring, np.arange(1, len(ring)), (ring[1:] + ring[:-1]) / 2, axis=0)


def _turns(firsts: list[Floats], window: TwoWayFlow) -> list[float]:
    """The median turns of points spread evenly along each ring; infinite if too quick to count."""
    geometry = window.flow.scene.geometry
    points = [
        ring[even_places(geometry.distance(ring[:-1], ring[1:])[None], 20)[0].round().astype(int)]
        for ring in firsts
    ]
    times = np.linspace(window.times[0], window.times[-1], REFINED.turn_steps + 1)
    made = [count_turns(paths, geometry) for paths in carry_groups(points, window.advect, times)]
    return [np.inf if turns is None else abs(float(np.median(turns))) for turns in made]
