"""The checks that stored trajectories allow, when there is no velocity to carry new tracers."""

from dataclasses import replace
from math import nan

import numpy as np

from coherent.core.arrays import Ints
from coherent.curves.turns import count_turns, rotation_name
from coherent.discretisation.nodes import Nodes
from coherent.sets.base import Check, CoherentSets
from coherent.trajectories.base import Status
from coherent.verify.chance import Chance
from coherent.verify.limits import Limits
from coherent.verify.stretch import has_outline, stretch_of_outlines


def observed_checks(sets: CoherentSets, limits: Limits) -> list[Check]:
    """Each set's check, with a fault or a doubt from the test against chance if that is made."""
    tracers, geometry, checks = sets.nodes.trajectories, sets.nodes.scene.geometry, []
    chance = Chance(tracers.positions, geometry) if tracers else None
    for one in sets.sets:
        members, turns = np.flatnonzero(sets.labels == one.id), None
        # Over a single step, any number of whole turns would look like none.
        if tracers is not None and len(tracers.times) > 2 and len(members):
            turns = count_turns(tracers.positions[:, members], geometry)
        if turns is not None:
            turns = turns * np.sign(sets.times[-1] - sets.times[0])
        check = Check(
            turns=nan if turns is None else float(np.median(turns)),
            rotation=rotation_name(turns, one.centroids[0], geometry),
            lost=share_lost(sets.nodes, members),
        )
        if has_outline(one) and not limits.fault(one, check):
            check = replace(check, **stretch_of_outlines(one.outlines, geometry))
        if limits.against_chance and not limits.fault(one, check):
            untested = replace(check, doubt="boxes cannot be tested against chance")
            check = chance.judge(one, members, check) if chance else untested
        checks.append(check)
    return checks


def share_lost(nodes: Nodes, members: Ints) -> float:
    """The share of these tracers that beached or left the data."""
    if nodes.trajectories is None:
        return 0.0
    status = nodes.trajectories.status[members]
    return float(np.mean(status != Status.ACTIVE)) if len(members) else nan
