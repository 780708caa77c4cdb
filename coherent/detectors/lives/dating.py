"""Date each material set by carrying its outline both ways, and verify it over that life."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import shapely

from coherent.core.notices import (
    Listener,
    Silence,
    current_listener,
    detail,
    listening,
    progress,
)
from coherent.core.wording import counted
from coherent.detectors.lives.carry import (
    Carrier,
    Fate,
    FlowCarrier,
    MeshCarrier,
    Start,
)
from coherent.detectors.lives.checks import chance_fault, check_life, held_through, holds_from_birth
from coherent.detectors.lives.constants import LIVES
from coherent.detectors.lives.find import hill_at, level_sets
from coherent.detectors.lives.life import Life, check_verifiable, collect, lives_of
from coherent.discretisation.nodes import Nodes
from coherent.features.base import Features
from coherent.flows.base import Flow
from coherent.geometry.levelsets import LevelSets
from coherent.sets.base import Check, CoherentSets
from coherent.trajectories.advect import advect as advect_tracers
from coherent.trajectories.base import Advect
from coherent.verify.error_size import ensemble_round
from coherent.verify.limits import Limits
from coherent.verify.verdicts import select_passed

_TASK = "Carrying outlines"


def verify_lives(
    found: CoherentSets,
    features: Features,
    flow: Flow | None = None,
    advect: Advect | None = None,
    *,
    max_perimeter_ratio: float = 2.0,
    min_life: float = 0.0,
    eddies_only: bool = False,
    sort: str | None = None,
    error: float | str = "auto",
    min_held: float = 0.0,
) -> CoherentSets:
    """Give each set the life through which an outline of it stays whole.

    Nested contours of the set's feature are carried forward and back until they tear. Of those
    that last about the longest, the largest becomes the set. Candidates that prove to be the
    same fluid are made one.

    Parameters
    ----------
    found, features
        From the inflated Laplacian.
    flow
        Without one that has a velocity, outlines are drawn round the same tracers at each time,
        and cannot show a filament thinner than their spacing.
    advect
        ``advect(points, times)`` carries new tracers with ``flow``, by default as `advect` does.
    max_perimeter_ratio
        An outline tears when it is over this many times as long as the circle of its area.
    min_life
        The shortest life.
    eddies_only
        Whether a set must rotate.
    sort
        A quantity to number the sets by, in place of their birth.
    error
        For `Check.held`, the size of the velocity's error, such as ``"2 cm/s"``.
    min_held
        The least share of its water that a set must hold through its life.

    Returns
    -------
    CoherentSets
        With a `Check` for each set, and those that failed it in ``rejected``.
    """
    check_verifiable(found, "inflated_laplacian", features.slices and features.slices.material)
    nodes, meshes = found.nodes, level_sets(found.nodes)
    # With noise, no curve holds the fluid.
    advect = (advect or partial(advect_tracers, flow)) if flow and flow.material_field else None
    carry: Carrier = FlowCarrier(nodes, meshes, advect) if advect else MeshCarrier(nodes, meshes)
    limits = Limits(
        min_held=min_held,
        min_life=min_life,
        min_times=3,
        eddies_only=eddies_only,
        time_unit=nodes.scene.clock.unit,
    )
    dater = _Dater(features, carry, advect, max_perimeter_ratio, limits)
    shown = current_listener()
    with listening(Silence()):
        trials, rejected = dater.first_trials(lives_of(found), shown)
        kept, repeats = list[Life](), 0
        while trials:
            trials.sort(key=lambda trial: (trial.duration, trial.area))
            trial = trials.pop()  # the longest-lived has first claim on its fluid
            if len(span := _unclaimed(trial.fate, kept, nodes)) < 2:
                repeats += 1
            elif isinstance(outcome := dater.settle(trial, span), _Trial):
                trials.append(outcome)
            else:
                (rejected if outcome.fault else kept).append(outcome)
        constants = {}
        if flow and flow.material_field:
            ensemble = ensemble_round(nodes, flow.material_field, error)
            kept = [held_through(life, ensemble, limits, nodes) for life in kept]
            constants = ensemble.constants
    progress(_TASK, 1, 1)
    if repeats:
        detail(counted(repeats, "of the candidates was|were the same fluid as one that passed."))
    advice = "If sets are expected, raise spectrum.count or domain.shape, or shorten time.step."
    judged = collect(kept + rejected, nodes)
    judged = replace(
        judged, carried=advect is not None, constants={**judged.constants, **constants}
    )
    return select_passed(judged, sort, advice)


@dataclass(frozen=True, eq=False)
class _Trial:
    """A candidate, the contour of it that was carried, and what became of that."""

    candidate: Life
    start: Start
    fate: Fate

    @property
    def duration(self) -> int:
        """The stored times for which the contour stays whole."""
        return len(self.fate.lengths)

    @property
    def area(self) -> float:
        return self.fate.areas[self.start.index]


@dataclass(frozen=True, eq=False)
class _Dater:
    """Finds the life of each candidate, which ends where its perimeter ratio passes ``ratio``."""

    features: Features
    carry: Carrier
    advect: Advect | None
    ratio: float
    limits: Limits

    def first_trials(self, lives: list[Life], shown: Listener) -> tuple[list[_Trial], list[Life]]:
        """The trials whose contours last, and the candidates whose contours all tear at once."""
        lasting, torn = list[_Trial](), list[Life]()
        check = Check(fault="its outline tears at once")
        for attempt in range(LIVES.attempts):
            trials = self._best_trials(lives)
            lasting += [trial for trial in trials if trial.duration > 2]
            if not attempt:
                torn = [t.candidate.changed(check=check) for t in trials if t.duration < 3]
            # A feature can run on from one set into the next, if they have much the same fluid.
            lives = [rest for t in trials if (rest := _remainder(t.candidate, t.fate))]
            shown.progress(_TASK, attempt + 1, LIVES.attempts + 1)
        return lasting, torn

    def settle(self, trial: _Trial, span: range) -> "Life | _Trial":
        """The set with its verdict, or else a smaller contour to be tried in its place."""
        nodes = self.carry.nodes
        # Carried back, an outline's points can drift too far apart to define it.
        for late in range(min(LIVES.later_births + 1, len(span) - 1)):
            life = self._judged(_dated(trial, span[late:], nodes), trial.fate)
            if (
                life.fault
                or not self.advect
                or holds_from_birth(life, nodes, self.advect, self.ratio)
            ):
                return life
        # It is at the very limit, which a smaller one may not be.
        if (half := len(trial.start.hill.members) // 2) >= LIVES.fewest_nodes:
            [smaller] = self._best_trials([trial.candidate], half)
            if smaller.duration > 2 and len(smaller.start.hill.members) < 2 * half:
                return smaller
        return life.failing("its outline tears if it is carried afresh from its birth")

    def _judged(self, life: Life, fate: Fate) -> Life:
        check, is_vortex = check_life(life, fate, self.carry.nodes, self.advect)
        life = life.judged(check, self.limits, self.carry.nodes)
        if life.set.size < LIVES.fewest_members:
            return life.failing(f"it holds only {counted(life.set.size, 'tracer(s)')}")
        if not (life.fault or is_vortex) and (fault := chance_fault(life, self.carry, self.ratio)):
            return life.failing(fault)
        return life

    def _best_trials(self, lives: list[Life], most: float = np.inf) -> list[_Trial]:
        """For each candidate, the contour that is taken, of ``most`` tracers or fewer."""
        nests = [_nested_starts(life, self.features, self.carry.meshes, most) for life in lives]
        starts = [start for nest in nests for start in nest]
        fates = iter(self.carry(starts, self.ratio, LIVES.coarse_points))
        best = [_best(nest, [next(fates) for _ in nest]) for nest in nests]
        return list(map(_Trial, lives, best, self.carry(best, self.ratio, LIVES.fine_points, True)))


def _remainder(life: Life, carried: Fate) -> Life | None:
    """The longer end of a candidate's life that its outline did not reach, if that is much."""
    if len(carried.lengths) < 3:
        return None
    before = [index for index in life.span if index < min(carried.lengths)]
    after = [index for index in life.span if index > max(carried.lengths)]
    rest = max(before[:-1], after[1:], key=len)
    if len(rest) < max(4, len(life.span) / 4):
        return None
    # The set would be at its clearest in the middle, away from the other's birth or death.
    middle = rest[len(rest) // 3 : len(rest) - len(rest) // 3]
    return replace(life, members={index: life.members[index] for index in middle})


def _nested_starts(
    life: Life, features: Features, meshes: Sequence[LevelSets], most: float
) -> list[Start]:
    """Contours from the set's own inward, evenly spaced in radius, when its feature peaks."""
    assert features.slices is not None
    whole = features.slices.values
    index = max(life.members, key=lambda i: whole[i, life.members[i], life.set.feature].max())
    hill = hill_at(life, index, features, meshes[index])
    descending = np.r_[np.sort(hill.values)[::-1], 0.0]
    most = min(most, len(life.members[index]), int(np.count_nonzero(hill.values)))
    counts = (
        np.linspace(
            np.sqrt(most), np.sqrt(min(most, max(LIVES.fewest_nodes, most / 10))), LIVES.levels
        )
        ** 2
    )
    places = np.unique(np.rint(counts).astype(int))
    levels = np.unique((descending[places - 1] + descending[places]) / 2)
    return [Start(index, replace(hill, level=level, threshold=level)) for level in levels.tolist()]


def _best(nest: list[Start], tried: list[Fate]) -> Start:
    lives = np.array([len(carried.lengths) for carried in tried])
    areas = [fate.areas.get(start.index, 0.0) for start, fate in zip(nest, tried, strict=True)]
    return nest[int(np.argmax(np.where(lives >= LIVES.life_share * lives.max(), areas, -1.0)))]


def _unclaimed(carried: Fate, kept: list[Life], nodes: Nodes) -> range:
    """The part of a life in which no kept set has the same fluid; none if it is that set."""
    first, last = min(carried.lengths), max(carried.lengths)
    for other in kept:
        start, end = max(first, other.span[0]), min(last, other.span[-1])
        if start > end:
            continue
        now, geometry = carried.snapshots[(start + end) // 2], nodes.scene.geometry
        outlines = (now.outline, other.set.outlines[(start + end) // 2])
        ours, theirs = (
            [shapely.Polygon(ring + geometry.unwrap(ring[0], now.centroid) - ring[0]) for ring in o]
            for o in outlines
        )
        if shapely.intersects(np.array(ours)[:, None], np.array(theirs)).any():
            if end - start + 1 > LIVES.handover * len(carried.lengths):
                return range(0)
            first, last = (end + 1, last) if start == first else (first, start - 1)
    return range(first, last + 1)


def _dated(trial: _Trial, span: range, nodes: Nodes) -> Life:
    rough, start, carried = trial.candidate, trial.start, trial.fate
    ratios = [carried.lengths[i] / np.sqrt(carried.areas[i]) for i in span]
    return Life.of(
        {index: carried.snapshots[index] for index in span},
        nodes,
        carried.areas[span[0]],
        feature=rough.set.feature,
        threshold=start.hill.threshold,
        size=len(carried.snapshots[span[0]].members),
        reliability=rough.set.reliability,
        cheeger_ratio=float(np.mean(ratios)),
        curve=rough.set.curve,
    )
