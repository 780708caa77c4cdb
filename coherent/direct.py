"""Steps that a config would assemble, as functions to call from Python."""

from datetime import date
from functools import partial
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from coherent.config import placement
from coherent.config.load import load_config
from coherent.core.arrays import Bounds, Floats, Sparse
from coherent.core.errors import InputError
from coherent.core.wording import counted
from coherent.discretisation.boxes import nodes_with_centres
from coherent.discretisation.transport import Transport, sample_flow
from coherent.flows.base import Flow
from coherent.geometry.boxes import Boxes
from coherent.operators.base import Operator
from coherent.operators.transfer import ulam_operator
from coherent.readers.matrices import checked_matrix, node_weights, stochastic
from coherent.recipes.defaults import choose_defaults
from coherent.sets.base import CoherentSets
from coherent.sets.later import carry_sets, move_with
from coherent.trajectories.advect import advect
from coherent.trajectories.cost import check_sampling
from coherent.verify.material import verify


def make_flow(type: str, /, **settings: Any) -> Flow:
    """Any flow that a config can name, with the keys of its ``flow`` section.

    Parameters
    ----------
    type
        Such as ``gridded``, ``trajectories``, ``bickley`` or ``double_gyre``.
    **settings
        The other keys of that type, such as ``path="currents/*.nc"`` and ``select={"depth": 15}``.
        A gridded flow also takes an open xarray ``dataset``.

    Returns
    -------
    Flow
        For `advect` or `ulam`. Its data are read when they are needed.

    References
    ----------
    The Bickley jet: Rypina et al., J. Atmos. Sci. 64 (2007) 3595, https://doi.org/10.1175/JAS4036.1

    The double gyre: S. C. Shadden, F. Lekien and J. E. Marsden, Physica D 212 (2005) 271-304,
    https://doi.org/10.1016/j.physd.2005.10.007

    The ABC flow: Dombre et al., J. Fluid Mech. 167 (1986) 353-391,
    https://doi.org/10.1017/S0022112086002859

    The standard map: B. V. Chirikov, Phys. Rep. 52 (1979) 263-379,
    https://doi.org/10.1016/0370-1573(79)90023-1

    Examples
    --------
    >>> import coherent
    >>> jet = coherent.make_flow("bickley", speed=5.0)
    >>> jet.scene.geometry.length_unit
    'Mm'
    """
    config = load_config({"flow": {**settings, "type": type}})
    with config.locating_faults():
        return cast(Flow, config.open_flow())


def recipe(flow: Flow, name: str | None = None, **sections: Any) -> dict[str, dict[str, Any]]:
    """The settings that a run would choose for a flow, to use stage by stage.

    Parameters
    ----------
    flow
        From `make_flow`, or your own.
    name
        A type of the ``recipe`` section, such as ``ocean_eddies``. By default, the one that suits.
    **sections
        Sections of a config that you fix yourself, such as ``time={"duration": "30 days"}``.

    Returns
    -------
    dict
        For each section, the keys that were given or chosen. They are arguments of that stage's
        function, and ``sets`` has its type as ``method``. `dynamic_laplacian` meshes the tracers
        itself, so its ``operator`` also has the ``alpha`` and ``keep_lost`` of ``nodes``.

    Examples
    --------
    >>> import coherent
    >>> sea = coherent.make_flow("gridded", path="builtin:dt_med_allsat_phy_l4_2005T2.nc")
    >>> coherent.recipe(sea)["operator"]["boundary"]
    'dirichlet'
    """
    config = load_config(sections | ({"recipe": name} if name else {}))
    with config.locating_faults():
        config = choose_defaults(config, flow, tiles=False).config
    chosen = {
        section: settings.model_dump(include=settings.model_fields_set)
        for section, settings in config.sections.items()
    }
    if (config.types["nodes"], config.types["operator"]) == ("tracers", "dynamic_laplacian"):
        if not config["nodes"].keep_lost:
            chosen["operator"]["keep_lost"] = False
        if config["operator"].alpha == "auto" and "alpha" in chosen["nodes"]:
            chosen["operator"]["alpha"] = chosen["nodes"]["alpha"]
    return chosen | {"sets": {"method": config.types["sets"]} | chosen["sets"]}


def time_grid(
    flow: Flow, start: float | str | date, duration: float | str, step: float | str | None = None
) -> Floats:
    """Evenly spaced times on a flow's clock.

    Parameters
    ----------
    flow
        Its clock says what the values mean.
    start
        A date such as ``"2005-04-01"``, or a number for a flow without a calendar.
    duration
        Such as ``"30 days"``, or a number.
    step
        The time between stored positions. Without it there are just the first and the last.

    Returns
    -------
    (time,)
        For `advect` or `ulam`.

    Examples
    --------
    >>> import coherent
    >>> coherent.time_grid(coherent.make_flow("double_gyre"), 0, 1, 0.5).tolist()
    [0.0, 0.5, 1.0]
    """
    window = {"start": start, "duration": duration, "step": duration if step is None else step}
    return placement.times(load_config({"time": window})["time"], flow)


def ulam(
    flow: Flow,
    bounds: Bounds,
    shape: tuple[int, ...],
    times: ArrayLike,
    *,
    points_per_side: int = 4,
    diffusion: float = 0.0,
    rtol: float = 1e-6,
    atol: float = 1e-8,
) -> Operator:
    """Ulam's transfer operator, on ``shape`` boxes within ``bounds``.

    Parameters
    ----------
    flow
        From `make_flow`, or your own.
    bounds
        The (lower, upper) coordinates along each axis.
    shape
        The number of boxes along each axis.
    times
        On the flow's clock. Mass is carried from the first to the last.
    points_per_side
        Each box is sampled by a lattice with this many points along each side.
    diffusion
        The radius of a random jump before and after the flow, in its length unit.
    rtol, atol
        The integrator's tolerances, as for `advect`.

    Returns
    -------
    Operator
        Of Markov type, with a node for each box.

    References
    ----------
    G. Froyland, C. P. Rock and K. Sakellariou, Commun. Nonlinear Sci. Numer. Simul. 77 (2019)
    81-107, https://doi.org/10.1016/j.cnsns.2019.04.012
    """
    if not len(bounds) == len(shape) == flow.scene.geometry.dim:
        raise InputError("Give a range in bounds, and a number in shape, for each axis.")
    keys = {"type": "boxes", "points_per_side": points_per_side, "diffusion": diffusion}
    load_config({"nodes": keys})  # which refuses bad values by name
    stored, carry = np.asarray(times, dtype=float), partial(advect, flow, rtol=rtol, atol=atol)
    boxes = Boxes.regular(flow.scene.geometry.centred_on(np.transpose(bounds)), bounds, shape)
    check_sampling(flow, float(np.prod(shape)), points_per_side ** len(shape), stored)
    transport = sample_flow(carry, boxes, stored, flow.scene, points_per_side, diffusion)
    return ulam_operator(nodes_with_centres(transport, boxes, carry, stored))


def transition_operator(matrix: Sparse | ArrayLike, weights: ArrayLike | None = None) -> Operator:
    """The transfer operator of a transition matrix.

    Parameters
    ----------
    matrix : (start state, end state)
        Probabilities or counts, dense or sparse.
    weights : (start state,), optional
        The mass of each start state. They are equal by default.

    Returns
    -------
    Operator
        Of Markov type. `solve` gives its singular values and vectors.

    References
    ----------
    G. Froyland, C. P. Rock and K. Sakellariou, Commun. Nonlinear Sci. Numer. Simul. 77 (2019)
    81-107, https://doi.org/10.1016/j.cnsns.2019.04.012

    Examples
    --------
    >>> import coherent
    >>> operator = coherent.transition_operator([[0.9, 0.1], [0.1, 0.9]])
    >>> coherent.solve(operator, 2).values.round(3).tolist()
    [1.0, 0.8]
    """
    entries = checked_matrix(matrix if sparse.issparse(matrix) else np.asarray(matrix), "matrix")
    states = entries.shape[0]
    mass = np.ones(states) if weights is None else node_weights(weights, "weights", "operator")
    if len(mass) != states:
        raise InputError(
            f"The matrix has {counted(states, 'row(s)')}, but "
            f"{counted(len(mass), 'weight(s) is|are')} given."
        )
    return ulam_operator(Transport(mass, (stochastic(entries, "rows", "matrix"),)))


def verify_sets(sets: CoherentSets, flow: Flow | None = None, **limits: Any) -> CoherentSets:
    """Test each set without the operator, and keep those that pass.

    Parameters
    ----------
    sets
        From `find_sets` or `measure_sets`.
    flow
        If it has velocities, outlines are carried afresh, and the later outlines that come back are
        material curves, as in a run folder. Otherwise the stored trajectories serve.
    **limits
        The keys of a config's ``verify`` section.

    Returns
    -------
    CoherentSets
        Each set has its ``check``. Those that failed are in ``rejected``.
    """
    if sets.label_slices is not None:
        raise InputError("These sets have lives of their own. Use verify_lives.")
    settings = load_config({"verify": limits})["verify"]
    verified = verify(sets, flow, **settings.limits)
    if flow is None or not move_with(verified, flow):
        return verified
    return carry_sets(verified, flow, partial(advect, flow))
