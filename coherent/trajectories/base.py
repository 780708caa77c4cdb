"""The positions of tracers over time."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import IntEnum
from typing import TypeAlias

import numpy as np

from coherent.core.arrays import Floats, Ints
from coherent.core.errors import InputError
from coherent.core.reprs import short_repr
from coherent.core.wording import counted
from coherent.geometry.scene import Scene


class Status(IntEnum):
    """What became of a tracer by the last time.

    Attributes
    ----------
    ACTIVE
        It is still in the fluid.
    BEACHED
        It ran onto land.
    LEFT_DATA
        It went beyond the data, or to where they have no values.
    FAILED
        The integrator could not meet its tolerance.
    """

    ACTIVE = 0
    BEACHED = 1
    LEFT_DATA = 2
    #: The integrator could not follow it within its tolerance.
    FAILED = 3


@dataclass(frozen=True, eq=False)
class Trajectories:
    """Where each tracer is at each time.

    Attributes
    ----------
    times : (time,)
        On ``scene.clock``. They descend for a run backward in time.
    positions : (time, tracer, axis)
        Wrapped coordinates. NaN where a tracer is lost or was not observed.
    scene
        The geometry, clock, land and credit.
    status : (tracer,) int8
        A `Status` for each tracer; all are active if it is not given.
    open_edges
        Whether they were seeded in data that fluid enters and leaves, as in any part of a sea.
    ids : (tracer,)
        The identifiers of observed tracers, as integers or text. Seeded ones have none.
    """

    times: Floats
    positions: Floats
    scene: Scene = field(default_factory=Scene)
    status: Ints = field(default_factory=lambda: np.zeros(0, np.int8))
    open_edges: bool = False
    ids: np.ndarray | None = None

    __repr__ = short_repr

    def __post_init__(self) -> None:
        for name in ("times", "positions"):
            object.__setattr__(self, name, np.asarray(getattr(self, name), dtype=float))
        shape, dim = self.positions.shape, self.scene.geometry.dim
        if len(shape) != 3 or shape[:1] != self.times.shape or shape[2] != dim:
            raise InputError(
                f"The positions have shape {shape}. For {counted(self.times.size, 'time(s)')} in "
                f"{dim} dimensions, (time, tracer, axis) must be ({self.times.size}, any, {dim})."
            )
        if self.status.size == 0:
            object.__setattr__(self, "status", np.zeros(self.positions.shape[1], np.int8))


#: Carries points (point, axis) from the first of some times to each of them.
Advect: TypeAlias = Callable[[Floats, Floats], Trajectories]
