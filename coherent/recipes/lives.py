"""The defaults of the inflated operators, whose unknowns are the nodes at every stored time."""

import math

import numpy as np

from coherent.config import placement, timing
from coherent.config.choices import Choices
from coherent.core.errors import InputError
from coherent.discretisation.nodes import Nodes
from coherent.flows.base import Flow
from coherent.flows.survey import survey
from coherent.operators.inflation import check_times

#: Nodes for a model flow, and the most tracers and boxes for data.
MODEL_NODES, MOST_TRACERS, MOST_BOXES = 2_500, 12_000, 3_500
#: The steps through the window: many, and fewer where there must be many tracers.
MANY_STEPS, FEW_STEPS = 80, 30


def material_lives(choices: Choices) -> None:
    """For the inflated Laplacian."""
    if (flow := choices.flow) is None:
        return
    is_data = flow.open_edges or flow.observed_count
    _choose_step(choices, flow, FEW_STEPS if is_data else MANY_STEPS)
    if not (flow.observed_count or choices["domain"].points):
        choices.choose("domain.shape", lambda: _shape(choices, flow, 4, MOST_TRACERS))
    why = "each set takes about one, and a long-lived one several"
    if flow.observed_count:
        choices.prefer("spectrum.count", min(28, max(2, flow.observed_count // 20)), why)
    choices.prefer("spectrum.count", 56 if flow.open_edges else 28, why)
    if flow.open_edges:
        choices.prefer("spectrum.tolerance", 0.01, "the outlines are tested afresh")
    _choose_method(choices, flow, "lifespan")
    if flow.open_edges and flow.scene.geometry.geographic:
        choices.prefer("verify.eddies_only", True, "false also keeps slow fluid")


def lives_in_place(choices: Choices) -> None:
    """For the inflated generator."""
    if (flow := choices.flow) is None:
        return
    _choose_step(choices, flow, MANY_STEPS if flow.extent.time_step else FEW_STEPS)
    choices.choose("domain.shape", lambda: _shape(choices, flow, 1, MOST_BOXES))
    choices.prefer(
        "operator.boundary", "neumann", "nothing passes the edge, as the authors have it"
    )
    choices.prefer("spectrum.count", 16, "the real ones among them give a feature each")
    _choose_method(choices, flow, "residence")


def eddy_size(flow: Flow, nodes: Nodes) -> float | None:
    """In velocity data with open edges, the wavelength of the flow where the nodes start."""
    if not (flow.velocity_field and flow.open_edges):
        return None
    points = nodes.frames[0].mesh.points[nodes.weights > 0]
    box = tuple(zip(np.nanmin(points, axis=0), np.nanmax(points, axis=0), strict=True))
    surveyed = survey(flow.velocity_field, box, nodes.frames[0].time)
    return 2 * math.pi * surveyed.speed / surveyed.shear if surveyed.shear > 0 else None


def _choose_step(choices: Choices, flow: Flow, steps: int) -> None:
    clock, least = flow.scene.clock, flow.extent.time_step
    length = abs(timing.duration(choices["time"].duration, clock, "time.duration"))
    step = length / steps
    if least and not (flow.velocity_field and length < FEW_STEPS / 2 * least):
        step = least * max(1, round(step / least))
    why = "births and deaths are dated to this"
    choices.prefer("time.step", timing.write_duration(step, clock), why)
    check_times(placement.times(choices["time"], flow))


def _shape(choices: Choices, flow: Flow, per_cell: int, most: int) -> tuple[tuple[int, ...], str]:
    box, count, wet = placement.bounds(choices["domain"], flow), float(MODEL_NODES), 1.0
    if flow.velocity_field and flow.extent.spacing:
        surveyed = survey(
            flow.velocity_field, box, float(placement.times(choices["time"], flow)[0])
        )
        count, wet = min(max(per_cell * surveyed.cells, count), most), surveyed.wet
    sides = np.ptp(box, axis=1) * flow.scene.geometry.scale(np.mean(box, axis=1))
    spacing = (wet * math.prod(sides) / count) ** (1 / len(sides))
    why = f"about {count:,.0f} nodes, since each is an unknown at every stored time"
    return tuple(max(4, round(side / spacing)) for side in sides), why


def _choose_method(choices: Choices, flow: Flow, verification: str) -> None:
    if choices.config.types["features"] == "kmeans":
        raise InputError("k-means cannot date a set. Use seba.", "features.type")
    choices.prefer("sets.type", "cheeger", "each set gets the boundary that stays shortest")
    choices.prefer("sets.connected", True, "one set for each peak of a feature")
    written = choices.config.document.data.get("verify") or {}
    if "type" not in written:
        config = choices.config.retyped("verify", verification)
        given = choices["verify"].model_dump(include=set(written))
        for key in given.keys() - type(config["verify"]).model_fields.keys():
            message = f"This is no setting of verify.type: {verification}, which dated sets need."
            raise InputError(message, f"verify.{key}")
        choices.config = config.updated("verify", **given)
        choices.reasons["verify.type"] = "each set is tested over its own life"
    elif written["type"] != verification and written["type"] in (
        "material",
        "lifespan",
        "residence",
    ):
        raise InputError(f"This operator's sets need {verification}.", "verify.type")
    if flow.scene.geometry.dim != 2:
        choices.prefer("verify.enabled", False, "only outlines in two dimensions can be tested")
