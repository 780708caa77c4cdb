"""From the candidates to the eddies, and to the reason why each of the others is none."""

from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from math import nan
from typing import Any

import numpy as np

from coherent.core.arrays import Bounds, Floats
from coherent.core.errors import InputError
from coherent.core.notices import Silence, current_listener, detail, listening, warn
from coherent.core.parallel import serial_blas
from coherent.core.wording import counted
from coherent.curves.carry import carry_groups
from coherent.curves.interior import members, points_inside
from coherent.curves.outlines import area, beside, centre_of, circles, radius_of
from coherent.curves.overlap import largest_disjoint
from coherent.detectors.trapped.constants import TRAPPED
from coherent.detectors.trapped.hills import Hill, disc_hills, feature_hills
from coherent.detectors.trapped.levels import Cut, cut_hills
from coherent.detectors.trapped.probes import probe, rotation_centres
from coherent.discretisation.nodes import Nodes
from coherent.features.base import Features
from coherent.geometry.index import PointIndex
from coherent.geometry.spaces import Geometry
from coherent.sets.base import Check, CoherentSet, CoherentSets
from coherent.sets.catalogue import label_nodes, new_set
from coherent.trajectories.base import Advect, Trajectories
from coherent.verify.constants import ENSEMBLE
from coherent.verify.ensemble import CHOOSING, Ensemble, median_offset

_TASK = "Finding eddies"
_SLOW = "its water makes only"
_EXACT, _INEXACT = "even without errors", "with errors"
#: The sides of the circle that shows the place of a candidate that has no outline.
_SIDES = 8


def find_trapped(
    nodes: Nodes,
    features: Features | None,
    ensemble: Ensemble,
    advect: Advect,
    bounds: Bounds,
    min_radius: float | None = None,
) -> CoherentSets:
    """The disjoint level sets that hold their water, and whose centres start within ``bounds``.

    Each of the ``features`` is a candidate, and so is each centre of rotation among the nodes.
    The data as they are show which candidates are worth the ensemble, and about how large.
    """
    assert nodes.trajectories is not None
    search, shown = _Search(nodes, ensemble, advect, min_radius), current_listener()
    visited = nodes.trajectories.positions[:, :: 1 + len(nodes.weights) // 5000].reshape(-1, 2)
    quiet = np.errstate(invalid="ignore")
    with listening(Silence()), quiet, serial_blas(), ensemble.holding(visited):
        hills = search.hills_round_centres() + (feature_hills(features) if features else [])
        shown.progress(_TASK, 1, 3)
        soundings = search.sound(hills)
        shown.progress(_TASK, 2, 3)
        sets = search.sets_of(search.choose(soundings))
        rejected = _elsewhere(search.rejected, sets, nodes.scene.geometry)
    shown.progress(_TASK, 3, 3)

    sets, rejected = (
        [one for one in some if nodes.scene.geometry.contains(bounds, one.centroids[0])]
        for some in (sets, rejected)
    )
    if features:
        minima = [*features.minima.tolist(), nan]
        sets = [replace(one, reliability=minima[one.feature]) for one in sets]
    _comment(sets, rejected)
    return label_nodes(
        sets,
        nodes,
        rejected=tuple(replace(one, id=n) for n, one in enumerate(rejected, start=len(sets) + 1)),
        detector="trapped",
        constants={"trapped": asdict(TRAPPED)} | ensemble.constants,
    )


@dataclass(frozen=True, eq=False)
class _Search:
    """Each step hands on the candidates that are left, and adds the others to ``rejected``."""

    nodes: Nodes
    ensemble: Ensemble
    advect: Advect
    min_radius: float | None
    rejected: list[CoherentSet] = field(default_factory=list)

    @property
    def geometry(self) -> Geometry:
        return self.nodes.scene.geometry

    @cached_property
    def times(self) -> Floats:
        return np.array([frame.time for frame in self.nodes.frames], dtype=float)

    def hills_round_centres(self) -> list[Hill]:
        """The eigenfunctions of two discs round each centre of rotation whose probe holds water."""
        tracers = self.nodes.trajectories
        assert tracers is not None
        if len(tracers.times) < TRAPPED.disc_times:
            times = np.linspace(self.times[0], self.times[-1], TRAPPED.disc_times)
            tracers = self.advect(tracers.positions[0], times)
        centres = rotation_centres(tracers, self._cells(tracers.positions[0]), self.ensemble)
        cells, widest = self._cells(centres), radius_of(self.nodes.weights.sum())
        probes = probe(centres, cells, widest, self.ensemble, self.times)
        rings = circles(centres, probes.radii, _SIDES, self.geometry)
        hopeful = np.flatnonzero(probes.with_errors > TRAPPED.hopeless)
        for i in np.setdiff1d(np.arange(len(centres)), hopeful):
            is_exact = np.isnan(probes.with_errors[i])
            held = probes.held[i] if is_exact else probes.with_errors[i]
            self._reject(rings[i], _leaks(held, probes.turns[i], _EXACT if is_exact else _INEXACT))
        # The flat core of a wide eddy may have many centres.
        taken, _ = largest_disjoint(
            rings[hopeful], probes.radii[hopeful], self.geometry, touching=0.5
        )
        kept = hopeful[taken]
        radii = np.maximum(
            np.outer(TRAPPED.disc_radii, probes.radii[kept]),
            np.outer(TRAPPED.least_disc_radii, cells[kept]),
        )
        discs = np.tile(centres[kept], (len(radii), 1)), radii.ravel()
        return (
            disc_hills(*discs, self._advect_discs, self.times, self.geometry) if len(kept) else []
        )

    def sound(self, hills: list[Hill]) -> list[Cut]:
        """Cut hills by the data as they are."""
        hills, count = [hill for hill in hills if hill.area], TRAPPED.first_particles
        cuts = cut_hills(hills, [h.area for h in hills], count, self.ensemble, self.times, None)
        return self._holding(cuts, _EXACT)

    def choose(self, soundings: list[Cut]) -> list[Cut]:
        """Cut them again by the ensemble, and keep the better of any two that overlap."""
        hills = [cut.hill for cut in soundings]
        areas = [c.hill.round_area(min(TRAPPED.margin * c.area, c.hill.area)) for c in soundings]
        cuts = cut_hills(hills, areas, TRAPPED.particles, self.ensemble, self.times, CHOOSING)
        cuts = self._holding(cuts, _INEXACT)
        rings = [cut.hill.ring(cut.area) for cut in cuts]
        taken, beaten = largest_disjoint(rings, [cut.gain for cut in cuts], self.geometry)
        for i in beaten:
            self._reject(rings[i], "a better candidate overlaps it", cuts[i].hill.feature)
        return sorted((cuts[i] for i in taken), key=lambda cut: -cut.area)

    def sets_of(self, cuts: list[Cut]) -> list[CoherentSet]:
        rings, sets = [cut.hill.ring(cut.area) for cut in cuts], []
        water = [points_inside((ring,), ENSEMBLE.exact_particles, self.geometry) for ring in rings]
        carried = carry_groups(water, self.advect, self.times)
        for cut, ring, paths in zip(cuts, rings, carried, strict=True):
            centroids = _centres(paths, radius_of(cut.area), self.geometry)
            level = cut.hill.level(cut.area)
            one = self._set(ring, centroids, feature=cut.hill.feature, threshold=level)
            low, high = (one.area * (end / cut.area) for end in (cut.low, cut.high))
            sets.append(replace(one, area_low=low, area_high=high))
        return sets

    def _advect_discs(self, points: Floats, times: Floats) -> Trajectories:
        """A disc may reach where the flow refuses tracers, as at the equator. Those are lost."""
        flow = self.ensemble.flow
        try:
            flow.check_points(points)
        except InputError:
            points = np.where(flow.seedable(points)[:, None], points, nan)
        return self.advect(points, times)

    def _holding(self, cuts: list[Cut], when: str) -> list[Cut]:
        """Those that hold water, and enough of it for the data to resolve."""
        kept = []
        for cut in cuts:
            top, radius = cut.hill.top[None], radius_of(cut.area)
            least = self.min_radius or TRAPPED.smallest_radius * self._cells(top)[0]
            if radius >= least:
                kept.append(cut)
                continue
            size = f"{radius:.2g} {self.geometry.length_unit}".strip()
            small = f"{when}, it holds water only within {size}, which is too small to trust"
            fault = small if cut.area else _leaks(cut.held, cut.turns, when)
            self._reject(circles(top, least, _SIDES, self.geometry)[0], fault, cut.hill.feature)
        return kept

    def _cells(self, points: Floats) -> Floats:
        """A formula has no cells, so the tracers' spacing says how fine a set may be."""
        return np.nan_to_num(self.ensemble.flow.resolution(points), nan=self._spacing)

    @cached_property
    def _spacing(self) -> float:
        return float(np.sqrt(np.median(self.nodes.weights[self.nodes.weights > 0])))

    def _reject(self, ring: Floats, fault: str, feature: int = -1) -> None:
        centroids, check = np.full((len(self.times), 2), nan), Check(fault=fault, lost=nan)
        self.rejected.append(self._set(ring, centroids, feature=feature, check=check))

    def _set(self, ring: Floats, centroids: Floats, **quantities: Any) -> CoherentSet:
        geometry = self.geometry
        centroids = geometry.wrap(np.vstack([centre_of(ring, geometry), centroids[1:]]))
        outlines = ((beside(ring, centroids[0], geometry),), *[()] * (len(self.times) - 1))
        return new_set(area((ring,), geometry), centroids, outlines, geometry, **quantities)


def _centres(paths: Floats, radius: float, geometry: Geometry) -> Floats:
    """The centre (time, axis) of the water that is still with a set, so no leak drags it away."""
    anchors = paths[:, np.isfinite(paths[-1, :, 0]).argmax(), None]
    medians = geometry.move(anchors, median_offset(geometry.offset(anchors, paths)))
    offsets = geometry.offset(medians, paths)
    near = np.linalg.norm(offsets, axis=-1, keepdims=True) < ENSEMBLE.reach * radius
    means = np.where(near, offsets, 0.0).sum(axis=1) / np.maximum(near.sum(axis=1), 1)
    return geometry.move(medians[:, 0], means)


def _elsewhere(
    rejected: list[CoherentSet], sets: list[CoherentSet], geometry: Geometry
) -> list[CoherentSet]:
    """A candidate within an eddy was that eddy, of which another candidate had the better shape."""
    places = PointIndex(np.reshape([one.centroids[0] for one in rejected], (-1, 2)), geometry)
    within = {int(i) for one in sets if rejected for i in members(one.outlines[0], places)}
    return [one for i, one in enumerate(rejected) if i not in within]


def _leaks(held: float, turns: float, when: str) -> str:
    if turns < ENSEMBLE.held_turns:
        return f"{_SLOW} {int(100 * turns) / 100} turns"
    return f"{when}, its core holds {held:.0%} of its water, which is too little"


def _comment(sets: list[CoherentSet], rejected: list[CoherentSet]) -> None:
    faults = [one.check.fault for one in rejected if one.check]
    if sets:
        candidates = counted(len(sets) + len(faults), "candidate(s)")
        detail(f"Of {candidates}, {counted(len(sets), 'holds|hold its|their')} water.")
    elif all(fault.startswith(_SLOW) for fault in faults):
        warn(
            "No water makes half a turn round a centre. There may be no eddy here, or the window "
            "may be too short to tell one: if so, lengthen time.duration."
        )
    else:
        warn(
            "No eddy holds its water through the window: rejected.csv says why for each "
            "candidate. Shorten time.duration, or lower sets.error if the data are more exact."
        )
