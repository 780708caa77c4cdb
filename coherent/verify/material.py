"""Tests of sets that last the whole window, which do not use the operator that found them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import inf, nan
from typing import Any, cast

import numpy as np

from coherent.core.arrays import Floats, Ints
from coherent.core.errors import InputError
from coherent.core.notices import Silence, listening, warn
from coherent.core.wording import counted
from coherent.curves.interior import points_inside
from coherent.curves.outlines import area, points_along
from coherent.curves.turns import follow, rotation_name
from coherent.flows.base import Flow, VelocityFlow
from coherent.sets.base import Check, CoherentSet, CoherentSets
from coherent.sets.catalogue import places_of
from coherent.trajectories.advect import advect as advect_in
from coherent.trajectories.base import Advect
from coherent.verify import water
from coherent.verify.constants import VERIFY
from coherent.verify.ensemble import Ensemble
from coherent.verify.error_size import ensemble_round
from coherent.verify.holding import with_holding
from coherent.verify.limits import Limits
from coherent.verify.observed import observed_checks, share_lost
from coherent.verify.stretch import (
    carry_afresh,
    carry_closely,
    has_outline,
    stretch_of_curve,
    with_discs,
)
from coherent.verify.verdicts import judge, select_passed

#: The sets that are carried at once, which bounds the memory.
_BATCH = 200


def verify(
    sets: CoherentSets,
    flow: Flow | None = None,
    advect: Advect | None = None,
    *,
    sort: str | None = None,
    diffusivity: float | None = None,
    error: float | str = "auto",
    **keys: Any,
) -> CoherentSets:
    """Give each set its `Check`, and reject those that fail the `Limits`.

    Parameters
    ----------
    flow
        If it has velocities, it carries new tracers, without any noise that it has. Otherwise the
        values come from the stored trajectories, which cannot show a filament thinner than their
        spacing.
    advect
        ``advect(points, times)`` for this flow, if not with the default tolerances.
    sort
        A quantity of the set or its check. A leading ``-`` puts the largest first.
    diffusivity
        For `Check.retention`. By default it is scaled by the data's cells.
    error
        For `Check.held`, the size of the velocity's error, such as ``"2 cm/s"``.

    Returns
    -------
    CoherentSets
        Those that passed or are unverified, with the others in ``rejected``.
    """
    geometry = sets.nodes.scene.geometry
    if len(sets.nodes.frames) < 2 or geometry.dim != 2:
        raise InputError(
            "Only sets that move in two dimensions can be verified. Set this to false.",
            "verify.enabled",
        )
    limits = Limits(**keys)
    with listening(Silence()):
        if not sets.sets:
            checks = []
        elif flow and flow.velocity_field:
            field = cast(VelocityFlow, flow.velocity_field.during(sets.times[0], sets.times[-1]))
            if diffusivity is None:
                diffusivity = water.default_diffusivity(field, sets.nodes)
            carry = advect if advect and not flow.noisy else partial(advect_in, field)
            ensemble = ensemble_round(sets.nodes, field, error)
            checks = _Measurer(sets, limits, ensemble, carry, diffusivity).checks()
            sets = replace(sets, constants=ensemble.constants | dict(sets.constants))
        else:
            checks = with_discs(sets, observed_checks(sets, limits), None)
    pairs = zip(sets.sets, checks, strict=True)
    judged = tuple(judge(one, check, limits, sets.times, geometry) for one, check in pairs)
    advice = "Change time.duration, raise spectrum.count, or loosen the limits under verify."
    passed = select_passed(replace(sets, sets=judged), sort, advice)
    _warn_if_coarse(passed)
    return passed


@dataclass(frozen=True)
class _Measurer:
    """Measures sets with new tracers. Each test is made only of the sets that may still pass."""

    sets: CoherentSets
    limits: Limits
    ensemble: Ensemble
    advect: Advect
    diffusivity: float

    @property
    def flow(self) -> VelocityFlow:
        return self.ensemble.flow

    def checks(self) -> list[Check]:
        checks = []
        for at in range(0, len(self.sets.sets), _BATCH):
            batch = self.sets.sets[at : at + _BATCH]
            with self.ensemble.holding(places_of(batch)):
                checks += self._batch(batch)
        if self.limits.max_relative_stretch < inf:
            return with_discs(self.sets, checks, self.advect)
        return checks

    def _batch(self, batch: Sequence[CoherentSet]) -> list[Check]:
        geometry, times, limits = self.sets.nodes.scene.geometry, self.sets.times, self.limits
        # Any other set is put to the quicker tests first, which most candidates fail.
        by_water = self.sets.detector == "trapped"
        checks = dict.fromkeys(batch, Check()) if by_water else self._rotation(batch)
        if by_water:
            checks |= self._holding(batch, checks)
        passing = [one for one in batch if has_outline(one) and not limits.fault(one, checks[one])]
        carried = carry_afresh([one.outlines[0] for one in passing], self.advect, geometry, times)
        curves = dict(zip(passing, carried, strict=True))
        bound = (
            limits.max_perimeter_ratio if limits.max_perimeter_ratio < inf else VERIFY.short_ratio
        )
        short = [one for one in passing if curves[one].perimeter_ratio <= bound]
        carried = carry_closely([one.outlines[0] for one in short], self.flow, geometry, times)
        curves |= zip(short, carried, strict=True)
        for one, curve in curves.items():
            checks[one] = replace(checks[one], **stretch_of_curve(curve))

        if passing := [one for one in passing if not limits.fault(one, checks[one])]:
            carried = [curves[one] for one in passing]
            shares = water.retention(carried, self.flow, self.advect, times, self.diffusivity)
            curls = water.mean_vorticity(carried, self.flow, self.advect, times).tolist()
            for one, share, curl in zip(passing, shares, curls, strict=True):
                checks[one] = replace(
                    checks[one], retention=share, diffusivity=self.diffusivity, vorticity=curl
                )
        if not by_water:
            checks |= self._holding(passing, checks)
        return [checks[one] for one in batch]

    def _holding(
        self, some: Sequence[CoherentSet], checks: dict[CoherentSet, Check]
    ) -> dict[CoherentSet, Check]:
        so_far, firsts = [checks[one] for one in some], [one.outlines[0] for one in some]
        measured = with_holding(so_far, firsts, self.ensemble, self.sets.times)
        return dict(zip(some, measured, strict=True))

    def _rotation(self, batch: Sequence[CoherentSet]) -> dict[CoherentSet, Check]:
        """Each set's rotation and losses."""
        nodes, geometry = self.sets.nodes, self.sets.nodes.scene.geometry
        groups = [points for one in batch for points in self._points(one)]
        followed = follow(groups, self.advect, self.sets.times, geometry)
        checks = {}
        for one, rim, inside in zip(batch, followed[::2], followed[1::2], strict=True):
            made = inside.turns if rim.turns is None else rim.turns
            turns = nan if made is None else float(np.median(made))
            # A filament can wind round water that does not turn, so the water names the rotation,
            # unless the outline was chosen for staying short.
            by_rim = self.sets.detector == "refined" and made is not None
            members = self._members(one)
            enough = nodes.trajectories is not None and len(members) >= VERIFY.inner_points
            checks[one] = Check(
                turns=turns,
                rotation=rotation_name(
                    np.array([turns]) if by_rim else inside.turns, one.centroids[0], geometry
                ),
                lost=share_lost(nodes, members) if enough else inside.lost,
            )
        return checks

    def _points(self, one: CoherentSet) -> tuple[Floats, Floats]:
        """Some on the set's first outline, and some inside it."""
        nodes, geometry = self.sets.nodes, self.sets.nodes.scene.geometry
        if not has_outline(one):
            members = np.random.default_rng(0).permutation(self._members(one))
            return np.zeros((0, 2)), nodes.frames[0].mesh.points[members[: VERIFY.inner_points]]
        first = one.outlines[0]
        largest = max(first, key=lambda ring: area((ring,), geometry))
        return (
            points_along(largest, VERIFY.rim_points, geometry),
            points_inside(first, VERIFY.inner_points, geometry),
        )

    def _members(self, one: CoherentSet) -> Ints:
        return np.flatnonzero(self.sets.labels == one.id)


def _warn_if_coarse(sets: CoherentSets) -> None:
    # Only level sets on the nodes follow the mesh. A plug-in may say no more than `carried`.
    sizes = [] if sets.detector or sets.carried else [one.size for one in sets.sets]
    if sizes and (typical := max(np.median(sizes), 1)) < VERIFY.resolved_size:
        finer = np.sqrt(2 * VERIFY.resolved_size / typical)
        warn(
            f"A typical set has only {counted(typical, 'tracer(s)')}, too few to trust its "
            f"outline. Raise domain.shape about {finer:.1f} times along each axis."
        )
