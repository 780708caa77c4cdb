"""The config types of the ``recipe`` section."""

from coherent.config.choices import Choices
from coherent.config.registry import register
from coherent.config.settings import Settings


@register("recipe", "none")
def none(settings: Settings, choices: Choices) -> None:
    """Each stage's own defaults. For data in two dimensions, another recipe is the default."""


@register("recipe", "ocean_eddies")
def ocean_eddies(settings: Settings, choices: Choices) -> None:
    """For velocity data with open edges: take many candidates, and keep the eddies among them."""
    from coherent.recipes import methods

    methods.ocean_eddies(choices)


@register("recipe", "observed")
def observed(settings: Settings, choices: Choices) -> None:
    """For trajectories with no velocities: test each set on the trajectories themselves."""
    from coherent.recipes import methods

    methods.observed(choices)


def _paper_operator(settings: Settings, choices: Choices) -> None:
    from coherent.recipes import methods

    methods.paper_operator(choices)


@register("recipe", "paper", defaults=_paper_operator)
def paper(settings: Settings, choices: Choices) -> None:
    """The paper's own method: Neumann conditions, no weights, its heuristics and its thresholds."""
    from coherent.recipes import methods

    methods.paper(choices)
