"""Flows that are as plausible as the data, and what becomes of some water in each of them."""

import math
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass
from functools import cached_property, partial
from typing import Any, TypeAlias, cast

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

Legs: TypeAlias = Iterator[tuple[float, Floats, np.ndarray]]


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
        geometry = self.flow.scene.geometry
        times = np.linspace(window[0], window[-1], self._legs(groups, window) + 1)
        tallies = [_Tally(groups, geometry, core) for _ in range(self.size(members))]
        start = np.broadcast_to(groups, (len(tallies), *groups.shape))
        for _, moved, _ in self.legs(start, times, members):
            parallel_map(lambda pair: pair[0].add(pair[1]), list(zip(tallies, moved, strict=True)))
        return Fates(
            np.array([np.nan_to_num(tally.farthest, nan=np.inf) for tally in tallies]),
            np.array([tally.angles for tally in tallies]) * np.sign(times[1] - times[0]) / math.tau,
            np.array([np.stack([tally.arms.real, tally.arms.imag], -1) for tally in tallies]),
        )

    def legs(self, points: Floats, times: Floats, members: range | None) -> Legs:
        """Carry each member's points (member, ..., axis), and give them after each leg.

        They come with the time and their `Status`. The last leg's error has not moved them yet.
        """
        errors, carried, at = self._errors(members), [], 0
        for flow, some in zip(self._flows, errors, strict=False):
            carried.append(_carry(flow, some, points[at : at + len(some)].reshape(-1, 2), times))
            at += len(some)
        for time in times[1:]:
            with using_cluster(None):  # a leg is too little work to send away
                moved, status = map(np.concatenate, zip(*map(next, carried), strict=True))
            yield time, moved.reshape(points.shape), status.reshape(points.shape[:-1])

    def size(self, members: range | None) -> int:
        """How many flows stand for these seeds."""
        return sum(map(len, self._errors(members)))

    def during(self, start: float, end: float) -> "Ensemble":
        """As `Flow.during`, with the same errors."""
        flow = cast(VelocityFlow, self.flow.during(start, end))
        return self if flow is self.flow else Ensemble(flow, self.error)

    def turn_rate(self, groups: Floats, time: float) -> float:
        """The angular speed of the quickest water, errors included."""
        points = groups[:, :: max(1, groups.shape[1] // 8)].reshape(-1, 2)
        steps = np.full(len(points), self.error.length / 30)
        rates = np.abs(vorticity(self.flow, time, points, steps)) / 2
        return float(np.quantile(np.nan_to_num(rates), 0.98) + self.error.speed / self.error.length)

    def _errors(self, members: range | None) -> list[list[ErrorField | None]]:
        """Those of each kind of coast that is used."""
        geometry, kinds = self.flow.scene.geometry, len(self._flows)
        errors: list[ErrorField | None] = [None] * (kinds if members else 1)
        if members and self.error.speed:
            errors = [ErrorField(self.error, geometry, seed, ENSEMBLE.waves) for seed in members]
        return [errors[kind::kinds] for kind in range(min(kinds, len(errors)))]

    def _legs(self, groups: Floats, window: Floats) -> int:
        """A power of two, so that it seldom depends on which groups are carried together."""
        legs = self.turn_rate(groups, window[0]) * np.ptp(window) / ENSEMBLE.leg_angle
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
    flow: VelocityFlow, errors: Sequence[ErrorField | None], start: Floats, times: Floats
) -> Iterator[tuple[Floats, np.ndarray]]:
    """All members share one pass over the data: after each leg, its error moves each of them."""
    geometry, leg = flow.scene.geometry, times[1] - times[0]

    def moved(time: float, points: Floats, member: int) -> Floats:
        error = errors[member]
        assert error is not None
        return geometry.move(points[member], leg * error.velocity(time - leg / 2, points[member]))

    for time, points, status in in_legs(flow, start, times, ENSEMBLE.tolerance):
        yield points, status
        if errors[0] is None:
            continue
        step = partial(moved, time, points.reshape(len(errors), -1, 2))
        kicked = np.concatenate(parallel_map(step, range(len(errors))))
        if (afloat := np.flatnonzero(np.isfinite(kicked[:, 0]))).size:
            afloat = afloat[~flow.blocked(time, kicked[afloat])]  # no error puts water ashore
            points[afloat] = kicked[afloat]
