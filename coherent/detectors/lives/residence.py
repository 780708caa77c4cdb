"""Verify sets that stay in place, by the flow through their outlines."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf

import numpy as np
from scipy.spatial.distance import pdist

from coherent.core.arrays import Floats
from coherent.core.notices import Silence, listening
from coherent.curves.outlines import Outline, area, length
from coherent.curves.turns import rotation_name
from coherent.detectors.lives.constants import LIVES
from coherent.detectors.lives.find import hill_at, snapshot
from coherent.detectors.lives.life import Life, check_verifiable, collect, lives_of
from coherent.features.base import Features
from coherent.flows.base import VelocityFlow
from coherent.geometry.levelsets import LevelSets
from coherent.sets.base import Check, CoherentSets
from coherent.verify.limits import Limits
from coherent.verify.verdicts import select_passed


def verify_residence(
    sets: CoherentSets,
    features: Features,
    flow: VelocityFlow,
    *,
    min_residence: float = 1.5,
    min_life: float = 0.0,
    eddies_only: bool = False,
    sort: str | None = None,
) -> CoherentSets:
    """Reject the sets that fluid simply passes through.

    The generator lets nothing out of an open domain, so it also marks the places where fluid
    would pile up against the edge. The true flow through their outlines gives them away. A
    set that fails is first shrunk, to the largest contour of its feature that passes.

    Parameters
    ----------
    sets, features
        From the inflated generator.
    flow
        The flow that they were sets in.
    min_residence
        The least `Check.residence`.
    min_life
        The shortest life.
    eddies_only
        Whether a set must rotate.
    sort
        A quantity to number the sets by, in place of their birth.

    Returns
    -------
    CoherentSets
        With a `Check` for each set, and those that failed it in ``rejected``.
    """
    in_place = features.slices and not features.slices.material
    check_verifiable(sets, "inflated_generator", in_place)
    nodes, lives, mesh = sets.nodes, lives_of(sets), LevelSets(sets.nodes.frames[0].mesh)
    nests = [[life, *_cores(life, features, mesh)] for life in lives]
    centres = mesh.mesh.points[nodes.weights > 0]
    quantities: dict[Life, list[Floats]] = {life: [] for nest in nests for life in nest}
    with listening(Silence()):
        for index, time in enumerate(sets.times.tolist()):
            speed = float(np.median(np.linalg.norm(flow.velocity(time, centres), axis=1)))
            for life, history in quantities.items():
                if outline := life.set.outlines[index]:
                    history.append(_exchange(outline, flow, time, speed))
    limits = Limits(
        min_life=min_life,
        min_times=3,
        min_residence=min_residence,
        eddies_only=eddies_only,
        time_unit=nodes.scene.clock.unit,
    )
    judged = []
    for nest in nests:
        checks = {life: _check(life, quantities[life], flow) for life in nest}
        # The first that is good enough, or else the best.
        life = max(nest, key=lambda life: min(checks[life].residence, min_residence))
        judged.append(life.judged(checks[life], limits, nodes))
    advice = "If sets are expected, raise spectrum.count, or lower verify.min_residence."
    return select_passed(collect(judged, nodes), sort, advice)


def _cores(life: Life, features: Features, mesh: LevelSets) -> Iterator[Life]:
    """Ever smaller parts of a set: where its feature is above a share of its peak at each time."""
    one, nodes = life.set, features.nodes
    hills = {index: hill_at(life, index, features, mesh) for index in life.span}
    for level in (level for level in LIVES.shrunk_levels if level > one.threshold):
        snapshots = {}
        for index, hill in hills.items():
            within = np.isin(hill.nodes, life.members[index])
            values = np.where(within, hill.values, np.minimum(hill.values, level))
            snapshots[index] = snapshot(replace(hill, values=values, level=level), mesh, nodes)
        largest = max(snapshots.values(), key=lambda each: len(each.members))
        if len(largest.members) < LIVES.fewest_nodes:
            return
        inside = area(largest.outline, nodes.scene.geometry)
        yield Life.of(
            snapshots,
            nodes,
            inside,
            feature=one.feature,
            threshold=level,
            size=len(largest.members),
            reliability=one.reliability,
            cheeger_ratio=length(largest.outline, nodes.scene.geometry) / np.sqrt(inside),
            curve=one.curve,
        )


def _exchange(outline: Outline, flow: VelocityFlow, time: float, speed: float) -> Floats:
    """The flux that would empty the set in one crossing, the true one, and its turns per time."""
    geometry = flow.scene.geometry
    starts, ends = (
        np.concatenate([r[part] for r in outline]) for part in (slice(-1), slice(1, None))
    )
    middles = (starts + ends) / 2
    sides = (ends - starts) * geometry.scale(middles)
    velocity = np.nan_to_num(flow.velocity(time, geometry.wrap(middles)))
    outflow = velocity[:, 0] * sides[:, 1] - velocity[:, 1] * sides[:, 0]
    inside = area(outline, geometry)
    width = pdist(geometry.flatten(outline[0][:: len(outline[0]) // 200 + 1])).max()
    turning = np.sum(velocity * sides) / (4 * np.pi * inside)
    return np.array([inside * speed / width, np.abs(outflow).sum() / 2, turning])


def _check(life: Life, quantities: list[Floats], flow: VelocityFlow) -> Check:
    if not quantities:
        return Check()
    sweeping, through, turning = np.mean(quantities, axis=0).tolist()
    turns = turning * (life.set.death - life.set.birth)
    centre = life.set.centroids[life.span[0]]
    return Check(
        turns=turns,
        rotation=rotation_name(np.array([turns]), centre, flow.scene.geometry),
        residence=sweeping / through if through else inf,
    )
