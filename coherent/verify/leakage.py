"""How long an eddy holds its first water, within its window and after it.

A particle is with the eddy while it is held: it stays within reach of the centre, and makes each
half turn within the length of the set's life. It is lost when it first fails either test. If it
had long stopped turning by then, its loss is dated from when its next half turn was due. So the
water of an eddy that fades does not count as held for all the time that it takes to be sure.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from math import inf, nan, tau

import numpy as np

from coherent.core.arrays import Bools, Floats
from coherent.core.errors import CoherentError
from coherent.core.notices import Silence, detail, listening, progress
from coherent.sets.base import CoherentSet, CoherentSets, Leakage
from coherent.sets.later import outlined_span
from coherent.trajectories.base import Status
from coherent.verify.constants import ENSEMBLE, LEAKAGE
from coherent.verify.ensemble import TESTING, Ensemble, median_offset
from coherent.verify.holding import filling

_TASK = "Following the eddies' water"


def with_leakage(catalogue: CoherentSets, ensemble: Ensemble, end: float) -> CoherentSets:
    """Give each eddy its leak curve and half-life, following its water until ``end`` at most."""
    times = catalogue.times
    eddies = [one for one in catalogue.sets if one.is_eddy and any(map(len, one.outlines))]
    if not eddies:
        return catalogue
    water = _Water(eddies, times, ensemble)
    water.follow(abs(end - times[0]))
    measured = {one: water.measured(one, index) for index, one in enumerate(eddies)}
    return replace(catalogue, sets=tuple(measured.get(one, one) for one in catalogue.sets))


class _Water:
    """The particles (member, eddy, particle). Their times are those since the window's start."""

    def __init__(self, eddies: Sequence[CoherentSet], times: Floats, ensemble: Ensemble) -> None:
        self.ensemble, self.start, self.sense = ensemble, times[0], np.sign(times[-1] - times[0])
        self.stored, self.members = np.abs(times - times[0]), TESTING[: LEAKAGE.members]
        firsts = [outlined_span(one, times).start for one in eddies]
        count = LEAKAGE.particles if ensemble.error.speed else ENSEMBLE.exact_particles
        geometry = ensemble.flow.scene.geometry
        groups = np.array(
            [
                filling(one.outlines[i], count, geometry)
                for one, i in zip(eddies, firsts, strict=True)
            ]
        )
        self.geometry, self.births = geometry, self.stored[firsts]
        self.reach = ENSEMBLE.reach * np.array([[one.radius] for one in eddies])
        self.patience = np.array([[one.death - one.birth] for one in eddies])
        self.points = np.repeat(groups[None], ensemble.size(self.members), axis=0)
        self.centres = self.points[:, :, :1].copy()
        self.arms = self._arms(np.ones(len(eddies), bool))
        shape = self.arms.shape
        #: The angle since each one's last half turn, the time of that, and how long it took.
        self.angles, self.turned = np.zeros(shape), np.zeros(shape) + self.births[:, None]
        self.pace = np.zeros(shape) + self.patience
        self.losses, self.unseen = np.full(shape, inf), np.zeros(shape, bool)
        #: How far each eddy has been followed, and whether it still is.
        self.ends, self.open = self.births.copy(), np.ones(len(eddies), bool)

    def follow(self, horizon: float) -> None:
        """Go in stages, after each of which the water that is lost costs no more."""
        window = self.stored[-1]
        edges = np.union1d(np.arange(0, horizon, LEAKAGE.stage * window), [*self.births, horizon])
        edges = edges[np.append(np.diff(edges) > 1e-9 * window, True)]
        for first, last in pairwise(edges):
            progress(_TASK, first, horizon)
            if not (which := self.open & (self.births <= first)).any():
                continue
            try:
                with listening(Silence()), np.errstate(invalid="ignore"):
                    self._stage(which, first, last)
            except CoherentError as error:  # the run itself asks nothing of these times
                if last <= window:
                    raise
                date = self.ensemble.flow.scene.clock.format(self.start + self.sense * first)
                detail(f"The leak curves end at about {date}. {str(error).splitlines()[0]}")
                break
        progress(_TASK, 1, 1)
        # A particle's turns are not counted after its loss, so they tell now what they told then.
        last_seen = np.minimum(self.losses, self.ends[:, None])
        overdue = last_seen - self.turned > LEAKAGE.overdue * self.pace
        self.losses = np.where(overdue, self.turned + self.pace, self.losses)

    def _stage(self, which: Bools, first: float, last: float) -> None:
        start, end = self.start + self.sense * np.array([first, last])
        self.ensemble.flow.check_times(start, end)
        self.ensemble = self.ensemble.during(start, end)
        with self.ensemble.holding(self.points[:, which].reshape(-1, 2)):
            self._carry(which, start, end)

    def _carry(self, which: Bools, start: float, end: float) -> None:
        ensemble, points, length = self.ensemble, self.points[:, which], abs(end - start)
        for_turns = ensemble.turn_rate(points[0], start) * length / ENSEMBLE.leg_angle
        share = length / self.stored[-1]
        legs = np.clip(for_turns, share * ENSEMBLE.fewest_legs, share * ENSEMBLE.most_legs)
        times = np.linspace(start, end, int(np.ceil(legs)) + 1)
        for time, moved, status in ensemble.legs(points, times, self.members):
            held = np.isinf(self.losses[:, which]) & self.open[which, None]
            self.points[:, which] = np.where(held[..., None], moved, nan)
            self.unseen[:, which] |= held & (status == Status.LEFT_DATA)
            self._tally(which & self.open, abs(time - self.start))

    def _tally(self, which: Bools, now: float) -> None:
        arms, pace, turned = self._arms(which), self.pace[:, which], self.turned[:, which]
        angles = self.angles[:, which] + np.angle(arms * self.arms[:, which].conj())
        near = np.abs(arms) < self.reach[which]
        half_turn = tau * ENSEMBLE.held_turns
        round_now = near & (np.abs(angles) >= half_turn)
        pace, turned = np.where(round_now, now - turned, pace), np.where(round_now, now, turned)
        self.angles[:, which] = angles - round_now * np.copysign(half_turn, angles)
        self.arms[:, which], self.pace[:, which], self.turned[:, which] = arms, pace, turned

        lost, losses = ~near | (now - turned >= self.patience[which]), self.losses[:, which]
        losses = np.where(lost, np.minimum(losses, now), losses)
        self.points[:, which] = np.where(lost[..., None], nan, self.points[:, which])
        # Water that leaves the data may well be with its eddy still, so the curve ends before that.
        in_sight = self.unseen[:, which].mean(axis=(0, 2)) <= LEAKAGE.most_unseen
        self.losses[:, which] = losses
        self.ends[which] = np.where(in_sight, now, self.ends[which])
        self.open[which] = in_sight & (np.isinf(losses).mean(axis=(0, 2)) > LEAKAGE.least_held)

    def _arms(self, which: Bools) -> np.ndarray:
        """From the median of the water that is still held, which no leak drags away."""
        centres = self.centres[:, which]
        offsets = self.geometry.offset(centres, self.points[:, which])
        shifts = median_offset(offsets.reshape(-1, *offsets.shape[2:])).reshape(centres.shape)
        self.centres[:, which] = self.geometry.move(centres, shifts)
        return np.asarray((offsets - shifts).view(complex)[..., 0])

    def measured(self, one: CoherentSet, index: int) -> CoherentSet:
        birth, end, losses = self.births[index], self.ends[index], self.losses[:, index]
        step, window = self.stored[1], self.stored[-1]
        times = np.append(self.stored, np.arange(window + step, end, step))
        times = np.append(times[(times >= birth) & (times < end - 1e-6 * step)], end)
        shares = np.mean(losses[..., None] > times, axis=1)
        gone = np.flatnonzero(shares.mean(axis=0) <= LEAKAGE.least_held)
        shares = shares[:, : gone[0] + 1] if gone.size else shares
        held, (low, high) = shares.mean(axis=0), np.quantile(shares, LEAKAGE.range, axis=0)
        times = self.start + self.sense * times[: len(held)]

        half_life = _half_gone(losses.ravel())
        shortest, longest = np.quantile(np.minimum(_half_gone(losses), end), LEAKAGE.range)
        return replace(
            one,
            leakage=Leakage(times, held, np.minimum(low, held), np.maximum(high, held)),
            half_life=float(min(half_life, end) - birth),
            half_life_low=float(min(shortest, half_life) - birth),
            half_life_high=float(max(longest, min(half_life, end)) - birth),
            half_life_censored=bool(half_life > end),
        )


def _half_gone(losses: Floats) -> Floats:
    return np.asarray(np.sort(losses)[..., (losses.shape[-1] - 1) // 2])
