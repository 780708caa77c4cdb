"""A transition matrix from a file."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, model_validator

from coherent.config.choices import Choices
from coherent.config.registry import register
from coherent.config.settings import Count, Files, Number, Settings
from coherent.core.errors import InputError
from coherent.core.notices import Silence, listening, note, warn
from coherent.core.wording import counted
from coherent.pipeline.context import Context
from coherent.stages.transfer import weighed

if TYPE_CHECKING:
    from coherent.discretisation.transport import Transport
    from coherent.operators.base import Operator
    from coherent.readers.matrices import StateGrid

Axis = Literal["x", "y", "z"]
Edges = Annotated[tuple[Number, ...], Field(min_length=2)]


class GridSettings(Settings):
    x: Edges
    """The range of x or longitude, or every edge of unequal boxes."""
    y: Edges
    """The same for y or latitude."""
    z: Edges | None = None
    """The same for z, in three dimensions."""
    shape: tuple[Count, ...] | None = None
    """The number of boxes along each axis. It is not needed where every edge is given."""
    periodic: tuple[Axis, ...] = ()
    """The axes whose two ends are one place: `[x, y]` is a torus."""
    sphere: bool = False
    """Whether x and y are longitude and latitude."""
    order: tuple[Literal[Axis, "-x", "-y", "-z"], ...] | Literal["bisection"] | None = None
    """The axes from the fastest-running, x first by default. MATLAB's `meshgrid` gives `[y, x]`; `-y` counts downward; `bisection` is a binary tree that halves x first."""  # noqa: E501

    @property
    def axes(self) -> dict[str, tuple[float, ...]]:
        return {"x": self.x, "y": self.y} | ({"z": self.z} if self.z else {})

    @property
    def counts(self) -> tuple[int, ...]:
        return self.shape or tuple(len(edges) - 1 for edges in self.axes.values())

    def states(self) -> "StateGrid":
        """The boxes, in the order of the states."""
        import numpy as np

        from coherent.geometry.boxes import Boxes
        from coherent.geometry.spaces import Box, Sphere
        from coherent.readers.matrices import StateGrid

        axes = self.axes
        seams = tuple((x[0], x[-1]) if name in self.periodic else None for name, x in axes.items())
        corners = np.array([[x[end] for x in axes.values()] for end in (0, -1)])
        edges = tuple(
            np.linspace(x[0], x[1], count + 1) if len(x) == 2 else np.array(x)
            for x, count in zip(axes.values(), self.counts, strict=True)
        )
        boxes = Boxes(Sphere().centred_on(corners) if self.sphere else Box(seams), edges)
        return StateGrid(boxes, self.order or tuple(axes))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        axes = self.axes
        if len(self.counts) != len(axes) or max(self.counts) == 1:
            raise ValueError(
                f"give a shape of {counted(len(axes), 'number(s)')}: the boxes along each axis"
            )
        for (name, edges), count in zip(axes.items(), self.counts, strict=True):
            if list(edges) != sorted(set(edges)):
                raise ValueError(f"the edges in {name} must ascend; -{name} in order reverses them")
            if len(edges) not in (2, count + 1):
                raise ValueError(f"give {name} as a range, or as all {count + 1} edges")
        if not set(self.periodic) <= set(axes):
            raise ValueError("the periodic axis z has no range")
        if self.order == "bisection":
            if len(set(self.counts)) > 1 or self.counts[0].bit_count() > 1:
                raise ValueError("bisection needs the same power of two along each axis")
        elif self.order and sorted(axis[-1] for axis in self.order) != list(axes):
            raise ValueError(f"the order must name each of {', '.join(axes)} once")
        if self.sphere and (self.z or self.periodic):
            raise ValueError("a grid on the sphere takes neither z nor periodic")
        if self.sphere and (max(map(abs, self.y)) > 90 or self.x[-1] - self.x[0] > 360):
            raise ValueError("on the sphere, x spans at most 360 and y lies within -90 to 90")
        return self


class TransitionMatrixSettings(Settings):
    path: Files
    """A .npz, .npy, .mtx, .mat, HDF5 or CSV file. For `oseledets`, one for each step, in order."""
    variable: str | None = None
    """The matrix's name, if the file holds several."""
    orientation: Literal["auto", "rows", "columns"] = "auto"
    """Whether a start state is a row or a column. `auto` goes by the sums."""
    grid: GridSettings | None = None
    """Where the states' boxes are. Without one, all but the maps works."""
    outside: Literal["first", "last"] | None = None
    """The state that stands for all outside the boxes. Mass that goes there is lost."""
    weights: str | None = None
    """The states' mass: a variable in the file, or `stationary`. By default, their areas."""
    construction: Literal["ulam", "almost_invariant", "symmetrised", "basins", "oseledets"] = "ulam"
    """Which vectors to take, as for the operator type of that name. For a matrix that seems stationary the default is `basins`."""  # noqa: E501
    traps: Literal["keep", "drop"] = "keep"
    """Tiny groups of states that mass never leaves. For a matrix that seems stationary the default is `drop`, which leaves out them and the moves into them."""  # noqa: E501

    @model_validator(mode="after")
    def _enough_files(self) -> Self:
        count = len(self.path.paths)
        if (count > 1) != (self.construction == "oseledets"):
            raise ValueError(
                f"the path names {count}, but oseledets takes two or more files and the others one"
            )
        return self


def _read(settings: TransitionMatrixSettings) -> list["Transport"]:
    from coherent.readers.matrices import read_transport

    grid = settings.grid.states() if settings.grid else None
    named = None if settings.weights == "stationary" else settings.weights
    return [
        read_transport(path, settings.variable, settings.orientation, grid, settings.outside, named)
        for path in settings.path.paths
    ]


def _defaults(settings: TransitionMatrixSettings, choices: Choices) -> None:
    """A stationary matrix is cut into provinces, unless a construction is named."""
    if "construction" in settings.model_fields_set:
        return
    with listening(Silence()):  # the stage itself says how the file was read
        [transport] = _read(settings)
    if transport.stationary:
        why = "the matrix seems to be one step of a chain that repeats"
        note(f"Since {why}, the sets are its basins. Set operator.construction for others.")
        choices.prefer("operator.construction", "basins", why)
        choices.prefer("operator.traps", "drop", "a box that no drifter left is no province")
        choices.prefer("sets.type", "maximum_likelihood", "provinces share out the boxes")


def _with_coast(transport: "Transport") -> "Transport":
    from dataclasses import replace

    from coherent.readers.velocity.world import land_under

    if transport.boxes is None or transport.scene.land is not None:
        return transport
    land = land_under(transport.boxes, transport.keys[0][transport.mass > 0])
    return replace(transport, scene=replace(transport.scene, land=land))


def _with_traps_handled(transport: "Transport", drop: bool) -> "Transport":
    import numpy as np

    from coherent.discretisation.traps import traps, without_traps

    trapped = traps(transport.matrix, transport.mass)
    if not trapped.any():
        return transport
    numbers = (np.flatnonzero(trapped) + 1).tolist()
    listed = ", ".join(map(str, numbers[:8])) + ", …" * (len(numbers) > 8)
    fact = f"No mass returns from {counted(len(numbers), 'state(s)')} ({listed}, counting from 1)."
    if not drop:
        note(f"{fact} If that is a fault of the data, set operator.traps to drop.")
        return transport
    warn(
        f"{fact} Such traps take no part, and moves into them are not counted. If they are true "
        "attractors, set operator.traps to keep."
    )
    return without_traps(transport, trapped)


@register(
    "operator", "transition_matrix", TransitionMatrixSettings, nodes="own", defaults=_defaults
)
def transition_matrix(settings: TransitionMatrixSettings, run: Context) -> "Operator":
    """A transition matrix from a file. It needs no flow."""
    from coherent.operators import transfer

    steps = _read(settings)
    states = len(steps[0].mass)
    if any(len(step.mass) != states for step in steps):
        raise InputError("The matrices must all have the same states.", "operator.path")
    if settings.construction != "ulam" or settings.weights == "stationary":
        for step in steps:
            if step.boxes is None and step.matrix.shape[1] != states:
                message = f"This needs a square matrix, not one of shape {step.matrix.shape}."
                raise InputError(message, "operator.construction")
    if len(steps) == 1 and steps[0].matrix.shape[1] == states:
        steps[0] = _with_traps_handled(steps[0], settings.traps == "drop")
    steps = [_with_coast(step) for step in (weighed(steps[0], settings.weights), *steps[1:])]
    if settings.construction == "oseledets":
        return transfer.oseledets_operator(steps[: len(steps) // 2], steps[len(steps) // 2 :])
    if settings.construction == "basins":
        return transfer.basin_operator(steps[0])
    if settings.construction == "symmetrised":
        return transfer.symmetrised_operator(steps[0])
    if settings.construction == "almost_invariant":
        return transfer.almost_invariant_operator(steps[0])
    return transfer.ulam_operator(steps[0])
