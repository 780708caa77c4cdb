"""The recipes: each chooses the method for a kind of study. docs/validation.md has the evidence."""

from coherent.config.choices import Choices
from coherent.config.load import DEFAULT_TYPES
from coherent.config.registry import built_in_name
from coherent.core.notices import note

#: An eddy's Cheeger ratio is at most this, which a rigid ellipse has if it is five times as long
#: as it is wide.
EDDY_RATIO = 5.0


def prefer_suitable_recipe(choices: Choices) -> None:
    """For an operator whose sets move with the fluid, choose the recipe by the kind of data."""
    flow = choices.flow
    if flow is None or flow.scene.geometry.dim != 2:
        return
    if flow.observed_count:
        choices.prefer("recipe.type", "observed", "there are trajectories, and no velocities")
    elif flow.velocity_field and flow.open_edges:
        choices.prefer("recipe.type", "ocean_eddies", "these are velocity data with open edges")


def finds_eddies_locally(choices: Choices) -> bool:
    """Whether the sets, as given or by default, are of a type that can be sought in tiles."""
    config, flow = choices.config, choices.flow
    usual = config.types["operator"] == DEFAULT_TYPES["operator"] and config["operator"].safeguards
    if not (usual and flow and flow.open_edges and flow.material_field):
        return False
    if config.document.data.get("sets"):
        return config.types["sets"] in ("refined", built_in_name("sets", "trapped"))
    return config.types["recipe"] == "ocean_eddies" or not config.document.data.get("recipe")


def prefer_trapped(choices: Choices) -> None:
    why = "each eddy reaches as far as its water stays, although the data have errors"
    choices.prefer("sets.type", built_in_name("sets", "trapped"), why)


def observed(choices: Choices) -> None:
    choices.prefer("verify.enabled", True, "measure each set's stretch and rotation")
    choices.prefer("verify.max_relative_stretch", None, "trajectories hide thin filaments")
    choices.prefer("verify.against_chance", True, "any cloud has parts that happen to stay close")
    tested = getattr(choices["verify"], "against_chance", False) and choices["verify"].enabled
    chosen = choices.config.types["features"] != "seba" or choices["features"].model_fields_set
    if tested and not chosen and choices.config.stage_type("operator").nodes == "tracers":
        choices.prefer("sets.type", "multiscale", "noise can hide eddies from the leading vectors")


def ocean_eddies(choices: Choices) -> None:
    prefer, features = choices.prefer, choices["features"]
    prefer("operator.boundary", "dirichlet", "sets must keep clear of the edges")
    prefer("verify.enabled", True, "test each set afresh, and keep those that pass")
    if getattr(choices["verify"], "enabled", True) and choices.config.types["features"] == "seba":
        if not features.model_fields_set & {"k", "cutoff", "r_max"}:
            prefer("features.r", "all", "there are eddies of all sizes, and so no gap")
        if choices["features"].r != "auto" and features.cutoff is None:
            prefer("features.k", "all", "every feature is a candidate")
    if choices.flow and choices.flow.material_field:
        prefer_trapped(choices)
    prefer("sets.type", "cheeger", "each set gets the boundary that stays shortest")
    if choices.config.types["sets"] == "refined":
        prefer(
            "verify.max_relative_stretch", None, "a tight outline needs no comparison with discs"
        )
    if choices.config.types["sets"] != "cheeger":
        return
    prefer("sets.times", "all", "an eddy stays compact throughout")
    if not choices["sets"].superposition:
        prefer("sets.connected", True, "one set for each peak of a feature")
    if choices["sets"].connected and choices.flow and choices.flow.scene.geometry.geographic:
        prefer("verify.eddies_only", True, "false also keeps jets and slow fluid")
        prefer("verify.max_cheeger_ratio", EDDY_RATIO, "a rigid disc has 3.5")


def paper_operator(choices: Choices) -> None:
    """The paper's operator. It is chosen before the defaults that a sea's open edges bring."""
    choices.prefer("operator.boundary", "neumann", "as in the paper: sets may touch the edge")
    choices.prefer("operator.safeguards", False, "as in the paper: every cell counts")
    if getattr(choices["operator"], "boundary", None) == "neumann":
        # The paper loses no tracer. Those that vanish together would seem perfectly coherent.
        choices.prefer("nodes.keep_lost", False, "only tracers that last the window take part")
    if _is_data(choices) and "alpha" not in choices["nodes"].model_fields_set:
        choices.prefer("operator.alpha", "connected", "the lowest that joins all the tracers")


def paper(choices: Choices) -> None:
    """The paper's features and thresholds."""
    prefer = choices.prefer
    prefer("features.weights", "none", "as in the paper: all nodes weigh alike")
    is_inflated = choices.config.types["operator"].startswith("inflated")  # which has no scan
    if getattr(choices["features"], "r", None) == "auto" and not is_inflated:
        prefer("features.scan", True, "without a clear gap, the minima choose r and k")
    if _has_many_features(choices):
        prefer("sets.type", "cheeger", "where many features overlap, each needs its own threshold")
    prefer("sets.tolerance", 0.0, "as in the paper: the very least Cheeger ratio")
    if choices.flow and choices.flow.open_edges and not getattr(choices["verify"], "enabled", True):
        note(
            "The paper's method tests no set, so some may be bays or pieces of the domain's edge. "
            "Set verify.enabled to test them."
        )


def _is_data(choices: Choices) -> bool:
    """Whether the flow is a record or a simulation, and not a formula."""
    flow = choices.flow
    return flow is not None and bool(flow.extent.spacing or flow.observed_count)


def _has_many_features(choices: Choices) -> bool:
    """Whether the case is like the paper's turbulence, and has cells to measure a boundary on."""
    if choices.config.types["features"] != "seba":
        return False
    if choices.flow is None:
        return getattr(choices["operator"], "grid", None) is not None
    return _is_data(choices) and choices.flow.scene.geometry.dim in (2, 3)
