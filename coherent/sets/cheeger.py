"""Thresholds that minimise the Cheeger ratio (section 5.2.2)."""

from dataclasses import replace

import numpy as np

from coherent.core.arrays import Floats
from coherent.core.parallel import parallel_map
from coherent.geometry.levelsets import LevelSets
from coherent.sets.ratio import RatioMeter
from coherent.sets.regions import Region, make_disjoint, sum_above

#: The thresholds that are tried. Every feature has a maximum of 1.
LEVELS = np.arange(1, 100) / 100

#: A lesser peak counts if it is this high, and the pass to a higher one is below this share of it.
_PEAK, _PASS = 0.4, 0.7

#: SEBA cuts a vector off at zero, and contours through the cells at that kink are jagged. They
#: are skipped, but only up to this level, since a steep feature has no other cells.
_KINK = 0.2


def choose_levels(
    regions: list[Region],
    meter: RatioMeter,
    *,
    tolerance: float,
    min_size: int,
    connected: bool = False,
) -> list[Region]:
    """Each region at the lowest level whose ratio is within ``tolerance`` of its least.

    Levels that leave fewer than ``min_size`` nodes are not tried, and a region that has no level
    with a finite ratio is dropped. With ``connected``, each peak becomes a region of its own.
    """

    def prepare(region: Region) -> list[tuple[Region, Floats]]:
        kink = min(_KINK, region.rim(meter.first).max(initial=0.0))
        parts = _hills(region, meter.first) if connected else [region]
        return [(part, _levels(part, kink, min_size)) for part in parts]

    candidates = [pair for pairs in parallel_map(prepare, regions) for pair in pairs]
    _, curves = meter.measure([part for part, _ in candidates], [at for _, at in candidates])
    chosen = []
    for (part, levels), ratios in zip(candidates, curves, strict=True):
        if (finite := np.isfinite(ratios)).any():
            level = float(levels[np.argmax(ratios <= (1 + tolerance) * ratios.min() + 1e-12)])
            curve = np.column_stack([levels, ratios])[finite]
            chosen.append(replace(part, level=level, threshold=level, curve=curve))
    return chosen


def share_out(whole: Region, features: list[Region], count: int) -> list[Region]:
    """Divide a level set of the superposition among the features, by maximum likelihood."""
    total = whole.dense(count)
    return [
        replace(whole, feature=part.feature, nodes=part.nodes, values=values)
        for part in make_disjoint(features, count)
        for values in [np.minimum(total[part.nodes], whole.level + _clear_of_zero(part.values))]
    ]


def _clear_of_zero(lead: Floats) -> Floats:
    """A feature's lead over the next, raised where a tie was won so that it survives a sum."""
    return np.where(lead > 0, np.maximum(lead, 1e-12), lead)


def _levels(region: Region, kink: float, min_size: int) -> Floats:
    levels = LEVELS[region.level <= LEVELS]
    levels = levels[sum_above(region.values, np.ones(len(region.values)), levels) >= min_size]
    return np.asarray(levels[levels >= min(kink, levels.max(initial=0.0))])


def _hills(region: Region, mesh: LevelSets) -> list[Region]:
    """A region for each distinct peak, whose level is the highest pass to another of them."""
    values = np.where(mesh.used[region.nodes], region.values, 0.0)
    peaks: list[int] = []
    hills: list[Floats] = []
    passes, left = np.zeros(len(values)), values > 0
    while left.any():
        peaks.append(int(np.argmax(values * left)))
        hills.append(mesh.hill(region.nodes, values, peaks[-1]))
        passes = np.maximum(passes, hills[-1])
        left = (values >= _PEAK) & (passes < _PASS * values)
    parts = []
    for peak, hill in zip(peaks, hills, strict=True):
        level = max((float(hill[other]) for other in peaks if other != peak), default=0.0)
        parts.append(Region(region.feature, region.nodes[hill > 0], hill[hill > 0], level))
    return parts
