"""What a set must meet to pass its verification."""

from dataclasses import dataclass
from math import inf, isnan

import numpy as np

from coherent.sets.base import Check, CoherentSet
from coherent.verify.constants import ENSEMBLE, VERIFY

STILL = "it does not rotate"


@dataclass(frozen=True)
class Limits:
    """A quantity beyond its limit rejects a set. One that is unknown leaves it unverified."""

    max_stretch: float = inf
    max_relative_stretch: float = inf
    max_perimeter_ratio: float = inf
    max_cheeger_ratio: float = inf
    max_lost: float = 1.0
    min_held: float = 0.0
    eddies_only: bool = False
    against_chance: bool = False
    #: For sets that are born and die: the shortest life, and the fewest stored times in it.
    min_life: float = 0.0
    min_times: int = 0
    min_residence: float | None = None
    time_unit: str = ""

    def fault(self, one: CoherentSet, check: Check) -> str:
        """Why the set fails, or nothing."""
        if self.min_residence is not None and not check.residence >= self.min_residence:
            return f"fluid passes through it: its residence is {check.residence:.2f}"
        lasted, times = one.death - one.birth, np.isfinite(one.centroids).all(axis=1).sum()
        if times < self.min_times or lasted < self.min_life * (1 - 1e-9):
            return f"it lasts only {lasted:.3g} {self.time_unit}".strip()
        if check.lost > self.max_lost:
            return f"{check.lost:.0%} of its tracers beached or left the data"
        if check.held < self.min_held:
            return leaks(check)
        if self.eddies_only and check.rotation == "not an eddy":
            return STILL
        if one.cheeger_ratio > self.max_cheeger_ratio:
            return f"it is not compact: its Cheeger ratio is {one.cheeger_ratio:.1f}"
        stretch, grew = check.boundary_stretch, f"its outline grew {check.boundary_stretch:.1f}"
        if check.perimeter_ratio > self.max_perimeter_ratio:
            return f"its outline gets {check.perimeter_ratio:.2f} times as long as its circle"
        if self.max_perimeter_ratio < inf and isnan(check.perimeter_ratio) and not isnan(stretch):
            return "part of its outline beached or left the data"
        if stretch > self.max_stretch:
            return f"{grew} times"
        if (
            stretch > VERIFY.mild_stretch
            and stretch > self.max_relative_stretch * check.disc_stretch
        ):
            return f"{grew} times, and those of random discs {check.disc_stretch:.1f} times"
        return ""

    def doubt(self, one: CoherentSet, check: Check) -> str:
        """Why a set that has no fault is not verified, or nothing."""
        if not isnan(check.residence):  # it stays in place, and has no outline to carry
            return ""
        if check.held < ENSEMBLE.share:
            return leaks(check)
        limited = min(self.max_stretch, self.max_relative_stretch, self.max_perimeter_ratio) < inf
        by_outline = limited or isnan(check.held)
        if by_outline and isnan(check.boundary_stretch):
            return "its outline could not be followed"
        if by_outline and isnan(check.perimeter_ratio):
            return "part of its outline beached or left the data"
        if self.max_lost < 1 and isnan(check.lost):
            return "its losses are unknown"
        if self.eddies_only and check.rotation == "unknown":
            return "its rotation is unknown"
        if self.max_cheeger_ratio < inf and isnan(one.cheeger_ratio):
            return "its Cheeger ratio is unknown"
        compared = self.max_relative_stretch < inf and check.boundary_stretch > VERIFY.mild_stretch
        if compared and isnan(check.disc_stretch):
            return "no random disc could be followed, to compare it with"
        return ""


def leaks(check: Check) -> str:
    return f"only {int(100 * check.held)}% of its water stays and goes round it"
