"""How wrong some velocities may be, unless the user says."""

import numpy as np

from coherent.core.arrays import Bounds
from coherent.core.speeds import error_speed
from coherent.discretisation.nodes import Nodes
from coherent.flows.base import VelocityFlow
from coherent.flows.errors import ErrorSize
from coherent.flows.survey import lattice, wet_velocity
from coherent.verify.constants import ENSEMBLE
from coherent.verify.ensemble import Ensemble

#: A metre a second, in kilometres a day.
METRE_A_SECOND = 86.4


def error_size(
    flow: VelocityFlow, bounds: Bounds, time: float, speed: float | None = None
) -> ErrorSize:
    """The error for a domain and the start of a window. ``speed`` replaces its usual size.

    Altimetry has an error of its own. Other data are taken to be wrong by a share of their typical
    speed, for as long as water takes to cross the error. A formula or our own simulation is exact.
    """
    geometry, extent = flow.scene.geometry, flow.extent
    scale = geometry.scale(np.mean(bounds, axis=1))
    if extent.spacing:  # along a meridian, a cell has one size wherever the domain is
        cell = scale[1] * extent.spacing[1] if geometry.geographic else max(extent.spacing)
    else:
        cell = np.min(scale * np.ptp(bounds, axis=1)) / ENSEMBLE.cells_across
    length = float(ENSEMBLE.error_cells * cell)
    if flow.altimetric and geometry.geographic:
        usual, life = ENSEMBLE.altimetry_error * METRE_A_SECOND, ENSEMBLE.altimetry_days
    else:
        squares = np.sum(wet_velocity(flow, time, lattice(bounds).reshape(-1, 2)) ** 2, axis=1)
        typical = float(np.sqrt(np.nansum(squares) / max(np.isfinite(squares).sum(), 1)))
        measured = extent.spacing and not extent.simulated
        usual = ENSEMBLE.relative_error * typical if measured else 0.0
        life = length / typical if typical else np.inf
    return ErrorSize(usual if speed is None else speed, length, life)


def ensemble_round(
    nodes: Nodes, flow: VelocityFlow, error: float | str = "auto", key: str = "verify.error"
) -> Ensemble:
    """The plausible flows for the place and the time at which some nodes start.

    ``error`` is as the user gave it under ``key``.
    """
    speed = error_speed(error, flow.scene.units, key)
    return Ensemble(flow, error_size(flow, first_bounds(nodes), nodes.frames[0].time, speed))


def first_bounds(nodes: Nodes) -> Bounds:
    """The box round the nodes at the first time."""
    points = nodes.frames[0].mesh.points
    return tuple(zip(np.nanmin(points, axis=0), np.nanmax(points, axis=0), strict=True))
