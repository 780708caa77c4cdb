"""What each stage must return, so that a faulty type is named where it fails."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from coherent.core.errors import InputError
from coherent.core.notices import warn
from coherent.core.wording import counted
from coherent.discretisation.nodes import Nodes
from coherent.features.base import Features
from coherent.flows.base import Extent, Flow
from coherent.geometry.scene import Scene
from coherent.operators.base import Operator, Problem
from coherent.sets.base import CoherentSets
from coherent.spectra.base import Spectrum
from coherent.trajectories.base import Trajectories

_RETURNS: dict[str, Any] = {
    "flow": Flow,
    "integrator": Callable,
    "trajectories": Trajectories,
    "nodes": Nodes,
    "operator": Operator,
    "spectrum": Spectrum,
    "features": Features,
    "sets": CoherentSets,
    "verify": CoherentSets,
}
_PARTS: dict[str, dict[str, type]] = {
    "flow": {"scene": Scene, "extent": Extent},
    "operator": {"problem": Problem, "nodes": Nodes},
    **{stage: {"nodes": Nodes} for stage in ("spectrum", "features", "sets", "verify")},
}


def checked(stage: str, section: str, name: str, result: Any) -> Any:
    """The result of the type ``name`` of a section, if later stages can use it."""
    for fault in _faults(stage, result):
        raise InputError(f"The {section} type '{name}' returned {fault}.", f"{section}.type")
    return result


def warn_if_placeless(name: str, operator: Operator) -> None:
    """For an operator that was made from tracers or boxes, and so should say where they are."""
    if not operator.nodes.frames and operator.nodes.trajectories is None:
        warn(
            f"The operator type '{name}' returned nodes with no geometry, so the sets get no "
            "areas, outlines or maps. Give run.nodes to the Operator, or nodes=run.nodes to "
            "graph_laplacian."
        )


def _faults(stage: str, result: Any) -> Iterator[str]:
    wanted = _RETURNS[stage].__name__
    if not isinstance(result, _RETURNS[stage]):
        yield f"{type(result).__name__}, not {wanted}"
    for part, kind in _PARTS.get(stage, {}).items():
        if not isinstance(getattr(result, part, None), kind):
            yield f"{wanted} whose `{part}` is no {kind.__name__}"
    if stage in ("flow", "integrator", "trajectories"):
        return
    nodes = result if stage == "nodes" else result.nodes
    shapes = {"points": nodes.frames[0].mesh.points.shape[:1]} if nodes.frames else {}
    match result:
        case Operator(problem=problem) if hasattr(problem, "expand"):
            shapes["problem"] = problem.expand.shape[:1]
        case Spectrum() | Features():
            shapes["vectors"] = np.shape(result.vectors)[:-1]
        case CoherentSets():
            shapes["labels"] = np.shape(result.labels)
    for part, shape in shapes.items():
        if shape != nodes.weights.shape:
            yield f"{wanted} with {len(nodes.weights):,} nodes, but `{part}` for {shape}"
    if stage == "spectrum" and np.shape(result.values) != result.vectors.shape[1:]:
        yield (
            f"{counted(np.size(result.values), 'value(s)')} for "
            f"{counted(result.vectors.shape[1], 'vector(s)')}"
        )
