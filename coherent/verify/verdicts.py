"""From a set's measurements to its verdict, and from the verdicts to a catalogue."""

from collections.abc import Sequence
from dataclasses import asdict, replace

import numpy as np

from coherent.core.arrays import Floats
from coherent.core.notices import detail, note, warn
from coherent.core.wording import counted
from coherent.geometry.spaces import Geometry
from coherent.sets.base import Check, CoherentSet, CoherentSets
from coherent.sets.catalogue import rank, select_sets, strong_first
from coherent.verify.chance import BY_CHANCE
from coherent.verify.constants import VERIFY
from coherent.verify.limits import STILL, Limits


def judge(
    one: CoherentSet, check: Check, limits: Limits, times: Floats, geometry: Geometry
) -> CoherentSet:
    """The set with its check: what follows from its life, and any fault or doubt."""
    seen = np.isfinite(one.centroids).all(axis=1)
    path = one.centroids[seen]
    if len(path) > 1:
        travelled = geometry.distance(path[:-1], path[1:]).sum()
        check = replace(check, drift_speed=float(travelled / np.ptp(times[seen])))
    if one.background:
        check = replace(check, rotation="not an eddy")
    if check.rotation not in ("unknown", "not an eddy") and check.turns:
        check = replace(check, period=(one.death - one.birth) / abs(check.turns))
    fault = check.fault or limits.fault(one, check)
    doubt = "" if fault else check.doubt or limits.doubt(one, check)
    return replace(one, check=replace(check, fault=fault, doubt=doubt))


def select_passed(judged: CoherentSets, sort: str | None, advice: str) -> CoherentSets:
    """Keep the sets that have no fault, and say how many those are.

    ``advice`` is given if none is left, unless most of them fail in a way that has its own.
    """
    passed = [one for one in judged.sets if one.check and not one.check.fault]
    if judged.detector == "trapped":
        passed = strong_first(passed)
    passed.sort(key=lambda one: rank(one, sort))
    _comment(len(passed), [one.check for one in judged.sets if one.check], advice)
    constants = {**judged.constants, "verify": asdict(VERIFY)}
    return select_sets(replace(judged, constants=constants), [one.id for one in passed])


def _comment(passed: int, checks: Sequence[Check], advice: str) -> None:
    candidates, doubts = len(checks), [check.doubt for check in checks if check.doubt]
    if candidates and not passed:
        if 2 * sum(check.fault == STILL for check in checks) > candidates:
            advice = (
                "Most make less than half a turn, so the window may be too short to tell an eddy. "
                "Lengthen time.duration, or set verify.eddies_only to false."
            )
        elif 2 * sum(check.fault in BY_CHANCE for check in checks) > candidates:
            advice = (
                "Most are no more than chance would give, as in a cloud that only spreads. To see "
                "them all the same, set verify.against_chance to false."
            )
        none = f"None of the {candidates:,} candidate sets passed"
        none = "The one candidate set did not pass" if candidates == 1 else none
        warn(f"{none}: rejected.csv says why. {advice}")
    elif passed < candidates:
        detail(
            f"{passed - len(doubts)} of {counted(candidates, 'candidate set(s)')} passed "
            "verification."
        )
    if doubts:
        note(
            f"Unverified sets: {len(doubts)} of {passed}. The column doubt of sets.csv says "
            f"why; for one, {max(doubts, key=doubts.count)}."
        )
