"""Where to look for an eddy: at the flow's centres of rotation, and at SEBA's features."""

from dataclasses import dataclass

import numpy as np

from coherent.core.arrays import Bools, Floats, Ints
from coherent.detectors.centres import peaks_above, rotation_rates
from coherent.detectors.refined.constants import REFINED
from coherent.detectors.refined.rings import TwoWayFlow
from coherent.flows.base import Flow, VelocityFlow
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
    """The tracers, with these paths at the window's times, at which the rotation peaks."""
    known = np.isfinite(paths).all(axis=(0, 2))
    paths, cells, geometry = paths[:, known], cells[known], window.flow.scene.geometry
    rates = rotation_rates(window.flow, window.times[1::2], paths[1::2], cells)
    points, least = paths[window.middle], 2 * np.pi * turns / float(np.ptp(window.times))
    peaks = peaks_above(rates, least, points, REFINED.peak_radius * cells, geometry)
    peaks = peaks[_holds_together(window, points[peaks], cells[peaks])]
    sizes = cells[peaks]
    return Proposals(
        points[peaks], REFINED.search_radius * sizes, sizes, np.full(len(peaks), NO_FEATURE)
    )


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
