"""From features to disjoint sets."""

from dataclasses import replace
from functools import partial
from typing import Any, Literal, TypeAlias, cast, get_args

import numpy as np
from numpy.typing import ArrayLike

from coherent.core.errors import InputError, suggest
from coherent.core.notices import detail, warn
from coherent.core.wording import counted
from coherent.detectors.lives.find import find_dated_sets
from coherent.detectors.refined.refine import refine
from coherent.detectors.requirements import check_flow, check_nodes
from coherent.detectors.trapped.find import find_trapped
from coherent.discretisation.nodes import Nodes
from coherent.features.base import Features
from coherent.flows.base import Flow, VelocityFlow
from coherent.sets.background import find_background
from coherent.sets.base import CoherentSets
from coherent.sets.candidates import Candidate, make_disjoint
from coherent.sets.cheeger import choose_thresholds, share_out
from coherent.sets.level_sets import measure_candidates
from coherent.sets.ratio import RatioMeter, has_cells
from coherent.sets.thresholds import RULES
from coherent.trajectories.advect import advect
from coherent.verify.error_size import ensemble_round, first_bounds

Method: TypeAlias = Literal[
    "partition_of_unity",
    "disjoint",
    "maximum_likelihood",
    "manual",
    "cheeger",
    "refined",
    "trapped",
]

#: A threshold above this leaves little of features that peak at 1.
_HIGH = 0.9


def find_sets(
    features: Features,
    *,
    method: Method = "partition_of_unity",
    threshold: float | None = None,
    times: Literal["ends", "all"] = "ends",
    superposition: bool = False,
    connected: bool = False,
    tolerance: float = 0.05,
    min_size: int = 12,
    flow: Flow | None = None,
    **limits: Any,
) -> CoherentSets:
    """Threshold the k reliable features, and measure the sets.

    Parameters
    ----------
    features
        From `find_features`.
    method
        ``partition_of_unity`` and ``disjoint`` are Algorithms 4.1 and 4.2 of the paper.
        ``maximum_likelihood`` uses no threshold, and ``manual`` the given one. ``cheeger``
        minimises the Cheeger ratio of each vector's level set. ``trapped`` cuts each feature
        where its water stops staying, and is the one for a sea. ``refined`` grows the largest
        tight outline. Both also search round each centre of rotation.
    threshold
        For ``manual``: at least 0, and below 1.
    times
        Whether Cheeger ratios are averaged over the first and last frame, or over all.
    superposition
        With ``cheeger``, find one threshold for the superposition vector.
    connected
        With ``cheeger``, make a set of the connected part around each distinct peak.
    tolerance
        With ``cheeger``, take the largest set whose ratio is within this share of the least.
    min_size
        With ``cheeger``, the fewest nodes that a set may have.
    flow
        With ``trapped`` or ``refined``, the flow that carries new tracers.
    **limits
        With ``trapped``: ``error``, such as ``"2 cm/s"``, and ``min_radius``.
        With ``refined``: ``max_perimeter_ratio``, ``min_turns`` and ``min_radius``.

    Returns
    -------
    CoherentSets
        Disjoint sets, with their outlines and measurements.

    References
    ----------
    G. Froyland, C. P. Rock and K. Sakellariou, Commun. Nonlinear Sci. Numer. Simul. 77 (2019)
    81-107, https://doi.org/10.1016/j.cnsns.2019.04.012

    Examples
    --------
    >>> import numpy as np
    >>> import coherent
    >>> triangles = np.kron(np.eye(2), 1 - np.eye(3))
    >>> triangles[2, 3] = triangles[3, 2] = 0.1  # a weak link between them
    >>> spectrum = coherent.solve(coherent.graph_laplacian(triangles), 2)
    >>> sets = coherent.find_sets(coherent.find_features(spectrum, r=2, k=2))
    >>> [one.size for one in sets.sets]
    [3, 3]
    """
    _check(method, threshold, times, tolerance, superposition, connected)
    if method in ("trapped", "refined"):
        return _with_new_tracers(features, method, check_flow(flow, method), limits)
    for key in limits:
        raise InputError(f"'{key}' is no argument of the method '{method}'.", "sets.type")
    if features.slices:
        return find_dated_sets(
            features,
            method,
            threshold,
            every_frame=times == "all",
            superposition=superposition,
            connected=connected,
            tolerance=tolerance,
            min_size=min_size,
        )
    nodes, count = features.nodes, len(features.vectors)
    vectors = np.where(nodes.weights[:, None] > 0, features.vectors[:, : features.k], 0.0)
    meter = RatioMeter(nodes, times == "all") if has_cells(nodes) else None

    if method != "cheeger":
        if threshold is None:
            threshold = RULES[method](vectors) if method in RULES else 0.0
            if threshold > _HIGH:
                warn(
                    f"Features overlap, so the threshold is {threshold:.2f} and leaves only their "
                    "tips. Lower features.k, or set sets.type to cheeger or maximum_likelihood."
                )
        candidates = [Candidate.above(j, vector, threshold) for j, vector in enumerate(vectors.T)]
        min_size, advice = 1, "Lower features.k, or choose another sets.type or threshold."
    elif meter is None:
        raise InputError(
            "The Cheeger ratio measures boundaries, but these nodes have no mesh or grid. "
            "Use sets: {type: partition_of_unity}, or describe the grid.",
            "sets.type",
        )
    else:
        candidates = [Candidate.above(j, vector) for j, vector in enumerate(vectors.T)]
        advice = "Use more tracers or boxes (domain.shape), or lower sets.min_size."
        if superposition:
            total = Candidate.above(0, np.minimum(1.0, np.maximum(vectors, 0.0).sum(axis=1)))
            least = min(min_size * features.k, max(min_size, len(total.nodes) // 2))
            whole = choose_thresholds([total], meter, tolerance=tolerance, min_size=least)
            candidates = share_out(whole[0], candidates, count) if whole else []
        else:
            candidates = choose_thresholds(
                candidates, meter, tolerance=tolerance, min_size=min_size, connected=connected
            )

    candidates = [one for one in make_disjoint(candidates, count) if len(one.members) >= min_size]
    if not candidates:
        warn(f"No feature gives a set (k = {features.k}). {advice}")
    elif empty := features.k - len({one.feature for one in candidates}):
        detail(counted(empty, f"of the {features.k} features gives|give no set. {advice}"))
    columns = [one.feature for one in candidates]
    place = find_background(vectors[:, columns], nodes) if meter and not connected else None
    if place is not None:  # it comes last, so that the true sets count from 1
        candidates.append(replace(candidates.pop(place), background=True))
    return measure_candidates(candidates, nodes, meter, features.minima)


def measure_sets(nodes: Nodes, fields: ArrayLike, thresholds: ArrayLike) -> CoherentSets:
    """Make a set of the nodes where each field exceeds its threshold, and measure it.

    Parameters
    ----------
    nodes
        Such as `Context.nodes`.
    fields : (node, set)
        Any values at the first time, or one vector for a single set. NaN is outside.
    thresholds
        One for all the fields, or one for each.

    Returns
    -------
    CoherentSets
        A node that two fields claim goes to the one that exceeds its threshold most. A field that
        gets no node gives no set, so each set's ``feature`` says which column it came from.

    Examples
    --------
    >>> import coherent
    >>> flow = coherent.make_flow("double_gyre")
    >>> points = coherent.regular_grid(flow.scene.geometry, ((0, 2), (0, 1)), (40, 20))
    >>> tracers = coherent.advect(flow, points, [0, 0.5, 1])
    >>> nodes = coherent.tracer_nodes(tracers)
    >>> [left] = coherent.measure_sets(nodes, 1 - points[:, 0], 0).sets
    >>> round(left.area, 1)
    1.0
    """
    values, count = np.array(fields, dtype=float), len(nodes.weights)
    values = values[:, None] if values.ndim == 1 else values
    if values.ndim != 2 or len(values) != count:
        raise InputError(f"fields has shape {values.shape}. It must be ({count}, number of sets).")
    levels = np.ravel(thresholds).astype(float)
    if len(levels) not in (1, values.shape[1]) or not np.isfinite(levels).all():
        raise InputError(
            f"Give one finite threshold, or one for each of {counted(values.shape[1], 'field(s)')}."
        )
    candidates = []
    for j, (field, level) in enumerate(
        zip(values.T, np.resize(levels, values.shape[1]), strict=True)
    ):
        known = np.isfinite(field) & (nodes.weights > 0)
        floor = min(field[known].min(initial=0.0), level - 1e-9 * (level < 0))  # moved up to zero
        raised = Candidate.above(j, np.where(known, field - floor, 0.0), float(level - floor))
        candidates.append(replace(raised, threshold=float(level)))
    candidates = [one for one in make_disjoint(candidates, count) if len(one.members)]
    return measure_candidates(candidates, nodes, RatioMeter(nodes) if has_cells(nodes) else None)


def _with_new_tracers(
    features: Features, method: str, flow: VelocityFlow, limits: dict[str, Any]
) -> CoherentSets:
    nodes = check_nodes(features.nodes, features, method)
    flow = cast(VelocityFlow, flow.during(nodes.frames[0].time, nodes.frames[-1].time))
    carry, bounds = partial(advect, flow), first_bounds(nodes)
    if method == "refined":
        return refine(nodes, features, flow, carry, bounds, **limits)
    for key in limits.keys() - {"error", "min_radius"}:
        raise InputError(f"'{key}' is no argument of the method '{method}'.", "sets.type")
    ensemble = ensemble_round(nodes, flow, limits.get("error", "auto"), "sets.error")
    return find_trapped(nodes, features, ensemble, carry, bounds, limits.get("min_radius"))


def _check(
    method: str,
    threshold: float | None,
    times: str,
    tolerance: float,
    superposition: bool,
    connected: bool,
) -> None:
    if method not in get_args(Method):
        hint = suggest(str(method), get_args(Method))
        raise InputError(f"There is no method '{method}'. {hint}", "sets.type")
    if (method == "manual") != (threshold is not None):
        raise InputError("The method 'manual', and no other, takes a threshold.", "sets.threshold")
    if threshold is not None and not 0 <= threshold < 1:
        message = f"threshold is {threshold}. It must be at least 0 and below 1."
        raise InputError(message, "sets.threshold")
    if times not in ("ends", "all"):
        raise InputError(f"times is {times!r}. Use 'ends' or 'all'.", "sets.times")
    if not 0 <= tolerance < np.inf:
        raise InputError(f"tolerance is {tolerance}. It must be 0 or more.", "sets.tolerance")
    if superposition + connected > (method == "cheeger"):
        message = "superposition and connected are for the method 'cheeger', one at a time."
        raise InputError(message, "sets.connected")
