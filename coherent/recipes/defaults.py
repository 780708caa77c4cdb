"""The order in which a config's defaults are chosen. The first choice of a key stands."""

from coherent.config.choices import Choices
from coherent.config.load import DEFAULT_TYPES, Config
from coherent.core.errors import InputError
from coherent.flows.base import Flow
from coherent.recipes.window import WindowChooser


def choose_defaults(config: Config, flow: Flow | None, tiles: bool = True) -> Choices:
    """Fill in all that a config left out, in the order that docs/architecture.md gives.

    Without ``tiles``, a large domain gets one coarse grid of tracers.
    """
    choices = Choices(config, flow)
    if wanted := config.stage_type("operator").nodes:
        choices.prefer("nodes.type", "tracers" if wanted == "own" else wanted, "")
    _as_declared(choices, "flow")
    window = None if flow is None else WindowChooser(choices, flow, tiles)
    if window:
        window.choose_extent()
    for section in DEFAULT_TYPES:
        if section != "flow":
            _as_declared(choices, section)
    if window:
        window.choose_sizes()
        choices.tiled = window.is_tiled
        if window.is_gridded and window.flow.open_edges:
            why = "fluid crosses the edges, so sets must keep clear of them"
            choices.prefer("operator.boundary", "dirichlet", why)
    choices.config.stage_type("recipe").function(choices["recipe"], choices)
    _fit_count(choices)
    return choices


def _as_declared(choices: Choices, section: str) -> None:
    if section in choices.config.types and (declare := choices.config.stage_type(section).defaults):
        declare(choices[section], choices)


def _vectors_needed(choices: Choices) -> tuple[int, str]:
    """The most vectors that the features take in, and the key that says so."""
    given = [(getattr(choices["features"], name, None), name) for name in ("r", "r_max", "k")]
    counts = [(count, name) for count, name in given if isinstance(count, int)]
    return max(counts, key=lambda pair: pair[0], default=(0, ""))


def _fit_count(choices: Choices) -> None:
    """Features need as many vectors as they take in."""
    spectrum, (wanted, name) = choices["spectrum"], _vectors_needed(choices)
    if wanted <= getattr(spectrum, "count", wanted):
        return
    if "count" in spectrum.model_fields_set and "spectrum.count" not in choices.reasons:
        raise InputError(
            f"This is {wanted}, but spectrum.count is only {spectrum.count}. Raise that.",
            f"features.{name}",
        )
    choices.config = choices.config.updated("spectrum", count=wanted)
    choices.reasons["spectrum.count"] = f"as many as features.{name} takes in"
