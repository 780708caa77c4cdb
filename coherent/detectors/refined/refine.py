"""The whole refinement, from proposals to measured sets."""

from dataclasses import asdict
from math import nan

import numpy as np
import shapely

from coherent.core.arrays import Bools, Bounds, Floats, Ints
from coherent.core.errors import InputError
from coherent.core.notices import Listener, Silence, current_listener, detail, listening, warn
from coherent.core.wording import counted
from coherent.detectors.refined import growth
from coherent.detectors.refined.constants import REFINED
from coherent.detectors.refined.first_rings import first_rings
from coherent.detectors.refined.growth import Tightness
from coherent.detectors.refined.proposals import (
    Proposals,
    feature_cores,
    joined,
    on_lattice,
    rotation_centres,
)
from coherent.detectors.refined.rings import TwoWayFlow
from coherent.detectors.refined.selection import Ring, proved
from coherent.detectors.requirements import check_nodes
from coherent.discretisation.nodes import Nodes
from coherent.features.base import Features
from coherent.flows.base import VelocityFlow
from coherent.geometry.index import PointIndex
from coherent.geometry.spaces import Geometry
from coherent.sets.base import CoherentSets
from coherent.sets.catalogue import label_nodes, set_of_curve
from coherent.trajectories.base import Advect

_TASK = "Growing outlines"


def refine(
    nodes: Nodes,
    features: Features | None,
    flow: VelocityFlow,
    advect: Advect,
    bounds: Bounds,
    *,
    max_perimeter_ratio: float = 2.0,
    min_turns: float = 0.5,
    min_radius: float | None = None,
) -> CoherentSets:
    """The largest disjoint outlines that stay tight, and whose centroids start within ``bounds``.

    Candidates are the flow's centres of rotation among the nodes, and the ``features`` if given.
    """
    tracers = check_nodes(nodes, features, "refined").trajectories
    assert tracers is not None
    if not (max_perimeter_ratio > 1 and min_turns > 0):
        raise InputError("max_perimeter_ratio must be above 1, and min_turns above 0.", "sets")
    limits, shown = Tightness(max_perimeter_ratio, min_turns), current_listener()
    window = TwoWayFlow.over(flow, advect, tracers.times)
    visited = tracers.positions[:, :: 1 + len(nodes.weights) // 5000].reshape(-1, 2)
    with listening(Silence()), flow.holding(visited), np.errstate(invalid="ignore"):
        proposals = _propose(nodes, features, window, limits)
        least = REFINED.smallest_radius * proposals.cells
        if min_radius is not None:
            least[:] = min_radius
        rings = _search(proposals, window, limits, nodes.weights.sum(), shown)
        rings = [ring for ring in rings if ring.area >= np.pi * least[ring.proposal] ** 2]
        rings = proved(rings, window, tracers.times, limits)
    shown.progress(_TASK, 1, 1)
    sets = _sets(rings, proposals, features, nodes, bounds)
    if sets.sets:
        detail(
            f"Of {counted(len(proposals.radii), 'candidate(s)')}, "
            f"{counted(len(sets.sets), 'has|have a tight')} outline."
        )
    else:
        warn(
            f"No outline stays within {limits.ratio:g} times the length of its circle and makes "
            f"{limits.turns:g} turns. There may be no eddy here. If the window is too short for "
            "one to turn, or too long for one to last, change time.duration."
        )
    return sets


def _sets(
    rings: list[Ring], proposals: Proposals, features: Features | None, nodes: Nodes, bounds: Bounds
) -> CoherentSets:
    """The proved rings whose centroids start within the bounds."""
    sets, minima = [], features.minima if features else ()
    for ring in rings:
        assert ring.first is not None
        assert ring.curve is not None
        centroids = nodes.scene.geometry.wrap(ring.curve.centroids)
        feature = int(proposals.features[ring.proposal])
        if nodes.scene.geometry.contains(bounds, centroids[0]):
            reliability = float(minima[feature]) if feature >= 0 else nan
            sets.append(
                set_of_curve(
                    ring.first, ring.curve, centroids, feature=feature, reliability=reliability
                )
            )
    constants = {"refined": asdict(REFINED)}
    return label_nodes(sets, nodes, carried=True, detector="refined", constants=constants)


def _propose(
    nodes: Nodes, features: Features | None, window: TwoWayFlow, limits: Tightness
) -> Proposals:
    assert nodes.trajectories is not None
    tracers, flow = nodes.trajectories, window.flow
    # A formula has no cells, so the tracers' spacing says how fine a set may be.
    spacing = np.sqrt(np.median(nodes.weights[nodes.weights > 0]))

    def cells_at(points: Floats) -> Floats:
        cells, known = np.full(len(points), spacing), np.isfinite(points).all(axis=1)
        cells[known] = np.nan_to_num(flow.resolution(points[known]), nan=spacing)
        return cells

    paths = window.advect(on_lattice(flow, tracers.positions[0]), window.times).positions
    centres = rotation_centres(window, paths, cells_at(paths[window.middle]), limits.turns)
    if features is None:
        return centres
    now = window.times[window.middle]
    stored = np.flatnonzero(tracers.times == now)
    points = tracers.positions[stored[0] if len(stored) else 0]
    if not len(stored):
        points = window.advect(points, np.array([tracers.times[0], now])).positions[-1]
    vectors, geometry = features.vectors[:, : features.k], nodes.scene.geometry
    return joined(
        feature_cores(vectors, nodes.weights, geometry, points, cells_at(points)), centres, geometry
    )


def _search(
    proposals: Proposals, window: TwoWayFlow, limits: Tightness, largest: float, shown: Listener
) -> list[Ring]:
    """Every ring that seemed tight on the way to its largest."""
    if not len(proposals.radii):
        return []
    geometry = window.flow.scene.geometry
    rings: list[Ring] = []
    starts = np.full((len(proposals.radii), REFINED.vertices, 2), nan)
    merits = np.full(len(starts), -np.inf)

    def solve(numbers: Ints, across: int) -> Floats:
        """Keep each proposal's tight rings and its best start. Return its inner ring's turns."""
        discs = proposals.centres[numbers], proposals.radii[numbers]
        nested = first_rings(window, *discs, across, REFINED.vertices)
        flat, owners = nested.reshape(-1, *nested.shape[2:]), np.repeat(numbers, nested.shape[1])
        measured = growth.measure(
            window, *window.carry(flat[:, :: 2 if across == REFINED.coarse_tracers else 1])
        )
        rings.extend(
            Ring(owners[i], flat[i], measured.areas[i])
            for i in np.flatnonzero(measured.tight(limits))
        )
        promising = measured.tight(
            Tightness(limits.ratio * REFINED.start_ratio, limits.turns * REFINED.start_turns)
        )
        for i, merit in zip(
            np.flatnonzero(promising), measured.merits(limits)[promising], strict=True
        ):
            if merit > merits[owners[i]]:
                merits[owners[i]], starts[owners[i]] = merit, flat[i]
        return measured.turns[:: nested.shape[1]]

    # The more often an eddy turns, the more its shear draws out an outline's errors.
    if len(
        quick := np.flatnonzero(
            solve(np.arange(len(starts)), REFINED.coarse_tracers) > REFINED.quick_turns
        )
    ):
        solve(quick, REFINED.fine_tracers)
    going = np.isfinite(merits)
    best = {ring.proposal: ring for ring in sorted(rings, key=lambda ring: ring.area)}
    _stop_repeats(best, going, geometry)
    rounds = growth.grow(window, starts, limits, going, largest)
    for done, (numbers, vertices, areas) in enumerate(rounds):
        for ring in map(Ring, numbers.tolist(), vertices, areas.tolist()):
            if ring.proposal not in best or ring.area > 1.01 * best[ring.proposal].area:
                best[ring.proposal] = ring
                rings.append(ring)
        _stop_repeats(best, going, geometry)
        shown.progress(_TASK, done, REFINED.rounds)
    return rings


def _stop_repeats(best: dict[int, Ring], going: Bools, geometry: Geometry) -> None:
    """Stop growing each ring whose centre is in a larger one: both are after the same eddy."""
    rings = sorted(best.values(), key=lambda ring: -ring.area)
    if not rings:
        return
    vertices = np.array([ring.vertices for ring in rings])
    flat = geometry.offset(vertices[:, :1], vertices)
    centres = geometry.move(vertices[:, 0], flat.mean(axis=1))
    index = PointIndex(centres, geometry)
    reach = np.linalg.norm(flat - flat.mean(axis=1, keepdims=True), axis=-1).max(axis=1)
    near = map(index.within, centres, reach)
    pairs = np.array([(i, j) for i, others in enumerate(near) for j in others if j > i], int)
    outer, inner = pairs.reshape(-1, 2).T
    x, y = geometry.offset(vertices[outer, 0], centres[inner]).T
    for place in inner[shapely.contains_xy(shapely.polygons(flat)[outer], x, y)]:
        going[rings[place].proposal] = False
