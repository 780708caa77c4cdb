"""Flows that are as plausible as the data, and what becomes of some water in each of them."""

import math
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from coherent.core.arrays import Bools, Floats
from coherent.core.parallel import parallel_map, using_cluster
from coherent.flows.base import VelocityFlow
from coherent.flows.errors import ErrorField, ErrorSize
from coherent.flows.vorticity import vorticity
from coherent.geometry.spaces import Geometry
from coherent.trajectories.advect import in_legs
from coherent.verify.constants import ENSEMBLE

#: The members that choose a set's outline, and the others, which test it.
CHOOSING = range(ENSEMBLE.choosing)
TESTING = range(CHOOSING.stop, CHOOSING.stop + ENSEMBLE.testing)


@dataclass(frozen=True, eq=False)
class Fates:
    """What became of groups of particles. The first axes are (member, group, particle).

    Attributes
    ----------
    farthest
        The greatest distance from the group's centre. It is infinite for one that was lost.
    turns
        How often it went round that centre, anticlockwise forward in time.
    last : (member, group, particle, axis)
        Its offset from the centre at the end.
    """

    farthest: Floats
    turns: Floats
    last: Floats

    def stays(self, radii: Floats, turns: float) -> Bools:
        """Whether each stayed by a set with its group's radius, and went round so often."""
        near = self.farthest < ENSEMBLE.reach * radii[:, None]
        return np.asarray(near & (np.abs(self.turns) >= turns))


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Copies of a flow with seeded errors. Every other one meets the coast in the plain way."""

    flow: VelocityFlow
    error: ErrorSize

    @property
    def constants(self) -> dict[str, Any]:
        """What a run records of it."""
        return {"ensemble": asdict(ENSEMBLE) | {"error": asdict(self.error)}}

    @cached_property
    def _flows(self) -> tuple[VelocityFlow, ...]:
        plain = self.flow.with_plain_coast()
        return (self.flow,) if plain is self.flow else (self.flow, plain)

    @contextmanager
    def holding(self, points: Floats) -> Iterator[None]:
        """As `Flow.holding`, for all the members."""
        with ExitStack() as stack:
            for flow in self._flows:
                stack.enter_context(flow.holding(points))
            yield

    def follow(
        self, groups: Floats, window: Floats, members: range | None, core: int | None = None
    ) -> Fates:
        """Carry groups (group, particle, axis) from the first time of a window to its last.

        Parameters
        ----------
        members
            Their seeds, or None for the data as they are. With no error, one of a kind is enough.
        core
            A group's centre is the median of so many of its first particles, by default of all.
        """
        geometry, kinds = self.flow.scene.geometry, len(self._flows)
        errors: list[ErrorField | None] = [None] * (kinds if members else 1)
        if members and self.error.speed:
            errors = [ErrorField(self.error, geometry, seed, ENSEMBLE.waves) for seed in members]
        times = np.linspace(window[0], window[-1], self._legs(groups, window) + 1)
        tallies = []
        with using_cluster(None):  # a leg is too little work to send away
            for kind, flow in enumerate(self._flows[: len(errors)]):
                tallies += _carry(flow, errors[kind::kinds], groups, times, core)
        return Fates(
            np.array([np.nan_to_num(tally.farthest, nan=np.inf) for tally in tallies]),
            np.array([tally.angles for tally in tallies]) * np.sign(times[1] - times[0]) / math.tau,
            np.array([np.stack([tally.arms.real, tally.arms.imag], -1) for tally in tallies]),
        )

    def _legs(self, groups: Floats, window: Floats) -> int:
        """A power of two, so that it seldom depends on which groups are carried together."""
        points = groups[:, :: max(1, groups.shape[1] // 8)].reshape(-1, 2)
        steps = np.full(len(points), self.error.length / 30)
        rates = np.abs(vorticity(self.flow, window[0], points, steps)) / 2
        rate = np.quantile(np.nan_to_num(rates), 0.98) + self.error.speed / self.error.length
        legs = rate * np.ptp(window) / ENSEMBLE.leg_angle
        return int(2 ** np.ceil(np.log2(np.clip(legs, ENSEMBLE.fewest_legs, ENSEMBLE.most_legs))))


class _Tally:
    """The place of each particle from its group's centre, and what that has come to so far."""

    def __init__(self, groups: Floats, geometry: Geometry, core: int | None) -> None:
        self.geometry, self.core, self.centres = geometry, core, groups[:, :1]
        self.arms = self._arms(groups)
        self.farthest, self.angles = np.abs(self.arms), np.zeros(self.arms.shape)

    def add(self, groups: Floats) -> None:
        before, self.arms = self.arms, self._arms(groups)
        self.angles += np.angle(self.arms * before.conj())
        np.maximum(self.farthest, np.abs(self.arms), out=self.farthest)

    def _arms(self, groups: Floats) -> np.ndarray:
        offsets = self.geometry.offset(self.centres, groups)
        shifts = median_offset(offsets[:, : self.core])
        self.centres = self.geometry.move(self.centres, shifts)
        return np.asarray((offsets - shifts).view(complex)[..., 0])


def median_offset(offsets: Floats) -> Floats:
    """Of the offsets (group, particle, axis) that are known, as (group, 1, axis); 0 if none is."""
    ordered, known = np.sort(offsets, axis=1), np.isfinite(offsets).sum(axis=1, keepdims=True)
    middle = [np.take_along_axis(ordered, at, axis=1) for at in ((known - 1) // 2, known // 2)]
    return np.nan_to_num((middle[0] + middle[1]) / 2)


def _carry(
    flow: VelocityFlow,
    errors: Sequence[ErrorField | None],
    groups: Floats,
    times: Floats,
    core: int | None,
) -> list[_Tally]:
    """All members share one pass over the data: after each leg, its error moves each of them."""
    geometry, leg = flow.scene.geometry, times[1] - times[0]
    tallies = [_Tally(groups, geometry, core) for _ in errors]

    def moved(time: float, points: Floats, member: int) -> Floats:
        tallies[member].add(points[member].reshape(groups.shape))
        if (error := errors[member]) is None:
            return np.asarray(points[member])
        velocity = error.velocity(time - leg / 2, points[member])
        return geometry.move(points[member], leg * velocity)

    start = np.tile(groups.reshape(-1, 2), (len(errors), 1))
    for time, points in in_legs(flow, start, times, ENSEMBLE.tolerance):
        step = partial(moved, time, points.reshape(len(errors), -1, 2))
        kicked = np.concatenate(parallel_map(step, range(len(errors))))
        if errors[0] is not None and (afloat := np.flatnonzero(np.isfinite(kicked[:, 0]))).size:
            afloat = afloat[~flow.blocked(time, kicked[afloat])]  # no error puts water ashore
            points[afloat] = kicked[afloat]
    return tallies
