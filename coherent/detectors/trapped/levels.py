"""Where to cut a hill. Its level sets are nested, so one carrying of its water serves them all."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from coherent.core.arrays import Floats
from coherent.curves.outlines import radius_of
from coherent.detectors.trapped.constants import TRAPPED
from coherent.detectors.trapped.hills import Hill
from coherent.verify.constants import ENSEMBLE
from coherent.verify.ensemble import Ensemble


@dataclass(frozen=True, eq=False)
class Cut:
    """The best level set of a hill.

    Attributes
    ----------
    area
        It is 0 if no level set holds its water.
    gain
        The area of its water that stays, less ``odds`` times all of it. No level has more.
    low, high
        The least and the greatest area that any one flow gives.
    held, turns
        The share of its water that is held, and the median turns. Without an area, they are
        those of the top of the hill.
    """

    hill: Hill
    area: float
    gain: float
    low: float
    high: float
    held: float
    turns: float


def cut_hills(
    hills: Sequence[Hill],
    areas: Sequence[float],
    count: int,
    ensemble: Ensemble,
    window: Floats,
    members: range | None,
) -> list[Cut]:
    """Release ``count`` particles on so much of the top of each hill, and see which stay."""
    if not hills:
        return []
    groups = np.array([h.particles(area, count) for h, area in zip(hills, areas, strict=True)])
    core = count // (4 if members else 8)  # at first, most of a hill may be outside its eddy
    exact = ensemble.follow(groups, window, None, core)
    fates = ensemble.follow(groups, window, members, core) if members else exact
    # Errors may carry water away, but may not save any that the data themselves lose.
    farthest = np.maximum(fates.farthest, exact.farthest)
    turns = np.where(np.abs(exact.turns) >= ENSEMBLE.held_turns, fates.turns, exact.turns)
    return [
        _cut(hill, area, farthest[:, number], np.abs(turns[:, number]))
        for number, (hill, area) in enumerate(zip(hills, areas, strict=True))
    ]


def _cut(hill: Hill, area: float, farthest: Floats, turns: Floats) -> Cut:
    """Take the level set whose particles (member, particle) gain most, at a cost of ``odds`` each.

    A particle gains 1 if it is trapped, and less if it is only held. So the best level set takes in
    a further ring of water just if more than ``odds`` of that stays.
    """
    sizes = np.arange(farthest.shape[1] + 1)
    areas = area * sizes / sizes[-1]
    inside = sizes[:-1] < sizes[:, None]  # (level, particle)
    near = farthest[:, None] < ENSEMBLE.reach * radius_of(areas)[:, None]
    held, trapped = (
        np.sum(inside & near & (turns[:, None] >= least), axis=2)  # (member, level)
        for least in (ENSEMBLE.held_turns, ENSEMBLE.trapped_turns)
    )
    gains = trapped + TRAPPED.weak_credit * (held - trapped) - TRAPPED.odds * sizes
    best = gains.mean(axis=0).argmax()
    singly = areas[[best, *gains.argmax(axis=1)]]
    shown = best or sizes[-1] // 4
    return Cut(
        hill,
        float(areas[best]),
        float(gains[:, best].mean() * areas[1]),
        float(singly.min()),
        float(singly.max()),
        float(held[:, shown].mean() / shown),
        float(np.median(np.nan_to_num(turns[:, :shown]))),
    )
