"""The step after verification that says what each eddy is, and how long it holds its water."""

from dataclasses import asdict, replace
from functools import partial

import numpy as np

from coherent.config import timing
from coherent.pipeline.pipeline import Pipeline
from coherent.sets.base import CoherentSets
from coherent.verify.constants import LEAKAGE, SWIRL


def described(run: Pipeline, sets: CoherentSets) -> CoherentSets:
    """Verified sets with their swirl and their leak curves, through the cache."""
    if not _has_velocity(run):
        return sets

    def compute() -> CoherentSets:
        run.get("verify")  # so that the cache need not store its nodes again
        return describe(run, sets)

    settings = {"sets": run.key("verify"), "particles": run.config["report"].figures}
    return run.extra("leakage", partial(run.memo, "leakage", settings, compute))


def describe(run: Pipeline, sets: CoherentSets) -> CoherentSets:
    """The same, without the cache."""
    from coherent.flows.errors import ErrorSize
    from coherent.verify.ensemble import Ensemble
    from coherent.verify.error_size import ensemble_round
    from coherent.verify.leakage import with_leakage
    from coherent.verify.swirl import with_swirl

    if not _has_velocity(run) or (flow := run.flow.velocity_field) is None:
        return sets
    sets = with_swirl(replace(sets, constants={**sets.constants, "swirl": asdict(SWIRL)}), flow)
    if (end := leakage_end(run)) is None:
        return sets
    if recorded := sets.constants.get("leakage"):  # stored sets may have no nodes
        size = recorded["error"]
        ensemble = Ensemble(flow, ErrorSize(size["speed"], size["length"], size["time"] or np.inf))
    else:
        ensemble = ensemble_round(sets.nodes, flow, run.settings("verify").chosen_error(run))
    constants = {**sets.constants, "leakage": asdict(LEAKAGE) | {"error": asdict(ensemble.error)}}
    return with_leakage(replace(sets, constants=constants), ensemble, end)


def leakage_end(run: Pipeline) -> float | None:
    """The last time to which any water is followed, or None if none is."""
    if not _has_velocity(run) or (given := run.settings("verify").leakage) is False:
        return None
    first, last = run.times[[0, -1]]
    longest = LEAKAGE.windows * abs(last - first)
    if given != "auto":
        length = timing.duration(given, run.flow.scene.clock, "verify.leakage")
        longest = min(max(length, abs(last - first)), LEAKAGE.most_windows * abs(last - first))
    known = run.flow.extent.times or (-np.inf, np.inf)
    end = first + np.copysign(longest, last - first)
    return float(np.clip(end, min(*known, last), max(*known, last)))


def _has_velocity(run: Pipeline) -> bool:
    """Whether the run verifies its sets with a velocity in two dimensions."""
    flow, settings = run.optional_flow, run.config["verify"]
    verifies = hasattr(settings, "leakage") and getattr(settings, "enabled", True)
    return bool(verifies and flow and flow.velocity_field and flow.scene.geometry.dim == 2)
