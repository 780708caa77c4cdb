"""The step after the last stage, in which the flow carries the sets' outlines and particles."""

from functools import partial

from coherent.pipeline.eddies import described
from coherent.pipeline.pipeline import Pipeline
from coherent.sets.base import CoherentSets


def final_sets(run: Pipeline) -> CoherentSets | None:
    """The sets as they are stored and drawn, if the run has reached them."""
    from coherent.sets.later import carry_sets, holding, move_with
    from coherent.sets.particles import release_particles

    stage = "verify" if "verify" in run.results else "sets"
    sets: CoherentSets | None = run.results.get(stage)
    if sets is None or not (move_with(sets, run.optional_flow) and _in_window(sets, run)):
        return sets
    with_particles = run.config["report"].figures

    def compute() -> CoherentSets:
        with holding(sets, run.flow):
            carried = carry_sets(run.get(stage), run.flow, run.advect)
            return release_particles(carried, run.flow, run.advect) if with_particles else carried

    settings = {"stage": stage, "sets": run.key(stage), "particles": with_particles}
    outlined = run.extra("outlines", partial(run.memo, "outlines", settings, compute))
    return described(run, outlined) if stage == "verify" else outlined


def _in_window(sets: CoherentSets, run: Pipeline) -> bool:
    """A matrix from a file brings times of its own, which need not be the flow's."""
    same_clock = sets.nodes.scene.clock == run.flow.scene.clock
    first, last = run.times.min(), run.times.max()
    return same_clock and bool(first <= sets.times.min() and sets.times.max() <= last)
