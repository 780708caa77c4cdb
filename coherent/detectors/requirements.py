"""What the detectors that carry new tracers need of a run."""

from coherent.core.errors import InputError
from coherent.discretisation.nodes import Nodes
from coherent.features.base import Features
from coherent.flows.base import Flow, VelocityFlow


def check_flow(flow: Flow | None, detector: str) -> VelocityFlow:
    if not (flow and flow.material_field):
        raise InputError(
            f"The type {detector} carries new tracers, so it needs a two-dimensional velocity "
            "field without noise. Choose cheeger.",
            "sets.type",
        )
    return flow.material_field


def check_nodes(nodes: Nodes, features: Features | None, detector: str) -> Nodes:
    if nodes.trajectories is None or len(nodes.trajectories.times) < 2:
        raise InputError("These nodes do not move with the flow. Choose cheeger.", "sets.type")
    if features and features.slices:
        message = f"The type {detector} is for sets that last the whole window."
        raise InputError(message, "sets.type")
    return nodes
