"""The operators that are built on boxes from a flow: Table 1 of the paper."""

from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from coherent.config.registry import register
from coherent.config.settings import Count, Duration, Number, Positive, Settings
from coherent.core.errors import InputError
from coherent.core.wording import counted
from coherent.pipeline.context import Context

if TYPE_CHECKING:
    from coherent.core.arrays import Bools, Floats
    from coherent.discretisation.nodes import Nodes
    from coherent.discretisation.transport import Transport
    from coherent.geometry.boxes import Boxes
    from coherent.operators.base import Operator

NotNegative = Annotated[Number, Field(ge=0)]


class UlamSettings(Settings):
    points_per_side: Annotated[Count, Field(le=1000)] = 4
    """A box is sampled by a lattice with this many points along each side: 4 gives 16 in 2-D."""
    diffusion: NotNegative = 0.0
    """The radius of a random jump before and after the flow, in its length unit (km on Earth)."""


class Hole(Settings):
    centre: Annotated[tuple[Number, ...], Field(min_length=2, max_length=3)]
    """Its coordinates."""
    radius: Positive
    """In the flow's length unit (km on Earth)."""


class AlmostInvariantSettings(UlamSettings):
    weights: Literal["area", "stationary"] = "area"
    """The mass of a box: its area, or the mass that the flow leaves as it is."""


class BasinsSettings(UlamSettings):
    holes: tuple[Hole, ...] = ()
    """Balls that swallow mass, each `{centre: [x, y], radius: r}`. So does the domain's edge."""


class OseledetsSettings(UlamSettings):
    past: Count | None = None
    """How many time steps before the start to look back: by default, as many as lie ahead."""


class GeneratorSettings(Settings):
    vectors: Literal["left", "right"] = "left"
    """Left eigenvectors give almost-invariant sets, and right ones basins of attraction."""
    diffusivity: NotNegative = 0.0
    """Added to the scheme's own, in length units squared per time unit."""
    period: Duration | None = None
    """The flow's period, if it does not know its own. 0 freezes the flow at `time.start`."""
    phases: Annotated[Count, Field(ge=2, le=1000)] = 32
    """The number of times in a period at which the flow is sampled."""
    holes: tuple[Hole, ...] = ()
    """Balls that swallow mass, each `{centre: [x, y], radius: r}`. So does the domain's edge."""


def _memory(settings: Settings, run: Context) -> dict[str, float]:
    """A box has about as many entries in a matrix as it has points, until they fill its image."""
    count, dim = run.node_count, len(run.shape)
    entries = min(getattr(settings, "points_per_side", 2) ** dim, 5**dim)
    return {
        "domain.shape": 600.0 * count,
        "time.step": (24.0 * entries + 12 * dim**2) * count * len(run.times),
    }


@register("nodes", "boxes", UlamSettings, memory=_memory)
def boxes(settings: UlamSettings, run: Context) -> "Nodes":
    """Boxes that fill the domain, with the transitions of their mass to each stored time."""
    from coherent.readers.matrices import matrix_archive

    transport = _transport(settings, run, run.times)
    run.keep("matrix.npz", matrix_archive(transport))
    return _with_centres(transport, run)


@register("operator", "ulam", UlamSettings, nodes="boxes")
def ulam(settings: UlamSettings, run: Context) -> "Operator":
    """Finite-time coherent sets, from singular vectors of the transfer operator on boxes."""
    from coherent.operators.transfer import ulam_operator

    return ulam_operator(run.nodes)


@register("operator", "almost_invariant", AlmostInvariantSettings, nodes="own", memory=_memory)
def almost_invariant(settings: AlmostInvariantSettings, run: Context) -> "Operator":
    """Sets that stay in place for a long time, from left eigenvectors of the transfer operator."""
    from coherent.operators.transfer import almost_invariant_operator

    return almost_invariant_operator(weighed(_one_step(settings, run), settings.weights))


@register("operator", "symmetrised", AlmostInvariantSettings, nodes="own", memory=_memory)
def symmetrised(settings: AlmostInvariantSettings, run: Context) -> "Operator":
    """Sets that stay in place over one time step, from the symmetrised transfer operator."""
    from coherent.operators.transfer import symmetrised_operator

    return symmetrised_operator(weighed(_one_step(settings, run), settings.weights))


@register("operator", "basins", BasinsSettings, nodes="own", memory=_memory)
def basins(settings: BasinsSettings, run: Context) -> "Operator":
    """Basins of attraction, from right eigenvectors of an open system's transfer operator."""
    from coherent.operators.transfer import basin_operator

    holes = _in_holes(settings.holes, run_boxes(run))
    return basin_operator(_one_step(settings, run), holes)


@register("operator", "oseledets", OseledetsSettings, nodes="own", memory=_memory)
def oseledets(settings: OseledetsSettings, run: Context) -> "Operator":
    """Sets that are coherent in the past and the future, from Oseledets vectors."""
    import numpy as np

    from coherent.operators.transfer import oseledets_operator

    if run.flow.observed_count:
        raise InputError("This type needs velocities or a map. Choose ulam.", "operator.type")
    ahead = _even_times(run)
    count = settings.past or len(ahead) - 1
    behind = ahead[0] - (ahead[1] - ahead[0]) * np.arange(count, -1, -1)
    known, clock = run.flow.extent.times, run.flow.scene.clock
    if known and not known[0] <= behind[0] <= known[1]:
        raise InputError(
            f"Looking back {counted(count, 'step(s)')} reaches {clock.format(behind[0])}, but the "
            f"data run from {clock.format(known[0])} to {clock.format(known[1])}. Lower it, or "
            "start later.",
            "operator.past",
        )
    past, future = _steps(settings, run, behind), _steps(settings, run, ahead)
    nodes = _with_centres(_transport(settings, run, run.times), run)
    return oseledets_operator(past, future, nodes)


@register("operator", "generator", GeneratorSettings, nodes="own", memory=_memory)
def generator(settings: GeneratorSettings, run: Context) -> "Operator":
    """Almost-invariant sets or basins of a steady or periodic flow, with no trajectories."""
    from coherent.config.timing import duration
    from coherent.operators.generator import generator_operator

    flow, boxes = run.flow.velocity_field, run_boxes(run)
    if flow is None:
        raise InputError("This type needs velocities. Choose almost_invariant.", "operator.type")
    period = flow.extent.period
    if settings.period is not None:
        period = duration(settings.period, flow.scene.clock, "operator.period")
    if period is None or period < 0:
        raise InputError(
            "The generator needs a steady or periodic flow. Give a positive period, or 0 to "
            "freeze the flow at time.start.",
            "operator.period",
        )
    return generator_operator(
        flow,
        boxes,
        float(run.times[0]),
        period,
        settings.phases,
        settings.diffusivity,
        settings.vectors,
        _in_holes(settings.holes, boxes),
    )


def weighed(transport: "Transport", weights: str | None) -> "Transport":
    """With the stationary mass in place of its own, if ``weights`` asks for that."""
    from dataclasses import replace

    from coherent.spectra.markov import stationary_mass

    if weights != "stationary":
        return transport
    return replace(transport, mass=stationary_mass(transport.matrix, transport.mass))


def run_boxes(run: Context) -> "Boxes":
    """The grid of boxes on the domain of a run."""
    import numpy as np

    from coherent.geometry.boxes import Boxes

    geometry = run.flow.scene.geometry.centred_on(np.transpose(run.bounds))
    return Boxes.regular(geometry, run.bounds, run.shape)


def _transport(settings: UlamSettings, run: Context, times: "Floats") -> "Transport":
    from coherent.discretisation.transport import count_tracers, sample_flow
    from coherent.trajectories.cost import check_sampling

    if run.flow.observed_count:
        return count_tracers(run.trajectories, run_boxes(run), settings.diffusion)
    check_sampling(run.flow, run.node_count, settings.points_per_side ** len(run.shape), run.times)
    return sample_flow(
        run.advect,
        run_boxes(run),
        times,
        run.flow.scene,
        settings.points_per_side,
        settings.diffusion,
    )


def _with_centres(transport: "Transport", run: Context) -> "Nodes":
    from coherent.discretisation.boxes import carried_nodes, nodes_with_centres

    if run.flow.observed_count:
        return carried_nodes(transport)
    return nodes_with_centres(transport, run_boxes(run), run.advect, run.times)


def _even_times(run: Context) -> "Floats":
    import numpy as np

    steps = np.diff(run.times)
    if np.ptp(steps) > 1e-6 * abs(steps[0]):
        raise InputError("This operator needs a step that divides time.duration.", "time.step")
    return run.times


def _steps(settings: UlamSettings, run: Context, times: "Floats") -> list["Transport"]:
    """The transitions from each of some evenly spaced times to the next."""
    import numpy as np

    period, made = run.flow.extent.period, {}
    steps = []
    for start, end in pairwise(times):
        # Steps that start at one phase of a steady or periodic flow are the same.
        phase = start if period is None else period and round((start - times[0]) / period, 9) % 1
        if phase not in made:
            made[phase] = _transport(settings, run, np.array([start, end]))
        steps.append(made[phase])
    return steps


def _one_step(settings: UlamSettings, run: Context) -> "Transport":
    """The mean transitions over one time step of the window."""
    from coherent.discretisation.transport import count_steps, mean_step

    times = _even_times(run)
    if run.flow.observed_count:
        return count_steps(run.trajectories, run_boxes(run), settings.diffusion)
    return mean_step(_steps(settings, run, times))


def _in_holes(holes: tuple[Hole, ...], boxes: "Boxes") -> "Bools":
    import numpy as np

    centres, swallowed = boxes.points(boxes.keys), np.zeros(boxes.count, dtype=bool)
    for hole in holes:
        if len(hole.centre) != len(boxes.shape):
            raise InputError(f"A centre needs {len(boxes.shape)} coordinates.", "operator.holes")
        within = boxes.geometry.distance(np.array(hole.centre), centres) <= hole.radius
        if not within.any():
            message = f"The hole at {list(hole.centre)} holds no box's centre. Move or widen it."
            raise InputError(message, "operator.holes")
        swallowed |= within
    if swallowed.all():
        raise InputError("The holes cover the whole domain. Make them smaller.", "operator.holes")
    return swallowed
