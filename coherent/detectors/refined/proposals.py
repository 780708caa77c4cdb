"""Where to look for an eddy: at the flow's centres of rotation, and at SEBA's features."""

from dataclasses import dataclass

import numpy as np

from coherent.core.arrays import Bools, Floats, Ints
from coherent.detectors.refined.constants import REFINED
from coherent.detectors.refined.rings import TwoWayFlow
from coherent.flows.base import Flow, VelocityFlow
from coherent.flows.vorticity import velocity_gradient
from coherent.geometry.index import PointIndex
from coherent.geometry.spaces import Geometry
from coherent.geometry.tiles import LATTICE

#: The `Proposals.features` of a centre of rotation.
NO_FEATURE = -1


@dataclass(frozen=True, eq=False)
class Proposals:
    """Discs in the middle of the window, with the size of the data's cells at each."""

    centres: Floats
    radii: Floats
    cells: Floats
    features: Ints


def on_lattice(flow: VelocityFlow, points: Floats) -> Floats:
    """The points of a lattice that is fixed to a regular grid, wherever there are these points.

    The search is sensitive to where it starts, and this keeps it from depending on the tracers.
    """
    points, extent = points[np.isfinite(points).all(axis=1)], flow.extent
    if not (extent.spacing and extent.bounds):
        return points
    if not np.allclose(flow.resolution(points), Flow.resolution(flow, points)):  # a graded mesh
        return points
    steps = LATTICE * np.array(extent.spacing)
    origin = np.array(extent.bounds)[:, 0] + steps / 4
    points = origin + steps * np.unique(np.rint((points - origin) / steps), axis=0)
    return np.asarray(points[flow.seedable(points)])


def joined(cores: Proposals, centres: Proposals, geometry: Geometry) -> Proposals:
    """Both kinds, each disc once. For the same reason as in `on_lattice`, a feature's disc moves to
    a centre of rotation that is near, and takes the nearest of a ladder of radii."""
    if not len(centres.radii) or not len(cores.radii):
        return cores if len(cores.radii) else centres
    apart, nearest = PointIndex(centres.centres, geometry).nearest(cores.centres)
    near = apart < cores.radii / 3
    places = np.where(near[:, None], centres.centres[nearest], cores.centres)
    cells = np.where(near, centres.cells[nearest], cores.cells)
    rungs = np.rint(
        np.log(cores.radii / (REFINED.search_radius * cells)) / np.log(REFINED.radius_step)
    )
    discs = np.column_stack(
        [places, REFINED.search_radius * cells * REFINED.radius_step**rungs, cells]
    )
    discs = np.vstack([discs, np.column_stack([centres.centres, centres.radii, centres.cells])])
    discs, first = np.unique(discs, axis=0, return_index=True)
    return Proposals(
        discs[:, :2], discs[:, 2], discs[:, 3], np.r_[cores.features, centres.features][first]
    )


def rotation_centres(window: TwoWayFlow, paths: Floats, cells: Floats, turns: float) -> Proposals:
    """The tracers at which √det ∇u, the rate at which water circles, peaks and gives ``turns``.

    ``paths`` holds them at the window's times. The rate is the mean along each path, since an eddy
    may be weak or out of shape at any one time.
    """
    known = np.isfinite(paths).all(axis=(0, 2))
    paths, cells, rates = paths[:, known], cells[known], []
    for time, points in zip(window.times[1::2], paths[1::2], strict=True):
        g = velocity_gradient(window.flow, time, points, cells)
        rates.append(np.sqrt(np.fmax(g[:, 0, 0] * g[:, 1, 1] - g[:, 0, 1] * g[:, 1, 0], 0.0)))
    rate, points = np.mean(rates, axis=0), paths[window.middle]
    fast = np.flatnonzero(rate > 2 * np.pi * turns / np.ptp(window.times))
    index = PointIndex(points[fast], window.flow.scene.geometry)
    first, second = _near_pairs(index, REFINED.peak_radius * cells[fast])
    peaks = np.delete(fast, np.where(rate[fast[first]] < rate[fast[second]], first, second))
    peaks = peaks[_holds_together(window, points[peaks], cells[peaks])]
    sizes = cells[peaks]
    return Proposals(
        points[peaks], REFINED.search_radius * sizes, sizes, np.full(len(peaks), NO_FEATURE)
    )


def _near_pairs(index: PointIndex, reach: Floats) -> tuple[Ints, Ints]:
    """Each pair of points that are within the reach of the first."""
    distances, others = index.nearest(index.points, REFINED.peak_neighbours)
    first, rank = np.nonzero(distances[:, 1:] <= reach[:, None])
    second = others[first, rank + 1]
    return np.minimum(first, second), np.maximum(first, second)


def _holds_together(window: TwoWayFlow, centres: Floats, cells: Floats) -> Bools:
    """Whether two of six close neighbours stay near each centre. Most centres last only days."""
    geometry, angles = window.flow.scene.geometry, np.arange(6) * np.pi / 3
    star = np.vstack([[0.0, 0.0], np.column_stack([np.cos(angles), np.sin(angles)])])
    paths, _ = window.carry(
        geometry.move(centres[:, None], REFINED.probe_start * cells[:, None, None] * star)
    )
    farthest = geometry.distance(paths[:, :, :1], paths[:, :, 1:]).max(axis=0)
    return np.asarray(np.sum(farthest < REFINED.probe_reach * cells[:, None], axis=1) >= 2)


def feature_cores(
    vectors: Floats, weights: Floats, geometry: Geometry, points: Floats, cells: Floats
) -> Proposals:
    """A disc round the peak of each vector on the nodes, which are at ``points``."""
    known = np.isfinite(points).all(axis=1)
    discs = []
    for feature, vector in enumerate(vectors.T):
        core = np.flatnonzero((vector > REFINED.core_level) & known)
        if not len(core):
            continue
        peak, radius = core[vector[core].argmax()], np.sqrt(weights[core].sum() / np.pi)
        core = core[geometry.distance(points[peak], points[core]) < 2 * radius]  # of this peak
        radius = max(
            REFINED.core_reach * np.sqrt(weights[core].sum() / np.pi),
            REFINED.search_radius * cells[peak],
        )
        centre = geometry.centroid(points[core], vector[core] ** 2)
        discs.append((*centre, radius, cells[peak], feature))
    table = np.reshape(discs, (-1, 5))
    return Proposals(table[:, :2], table[:, 2], table[:, 3], table[:, 4].astype(int))
