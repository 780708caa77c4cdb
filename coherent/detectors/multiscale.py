"""Sets among noisy trajectories, where the leading vectors only cut up the background."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from coherent.core.arrays import Floats, Ints
from coherent.core.notices import Silence, listening, note
from coherent.curves.turns import EDDY_TURNS, spans
from coherent.detectors.find import find_sets, measure_sets
from coherent.discretisation.nodes import Nodes
from coherent.features.base import Features
from coherent.features.find import find_features
from coherent.geometry.spaces import Geometry
from coherent.sets.base import CoherentSet, CoherentSets
from coherent.spectra.base import Spectrum
from coherent.verify.chance import FEWEST
from coherent.verify.limits import Limits
from coherent.verify.observed import observed_checks

#: Each number of vectors that is tried is this many times the last.
_GROWTH = 1.6
#: A set gives way if more than this share of it is in a better one.
_OVERLAP = 0.1
_ROUNDS = 6


@dataclass(frozen=True, eq=False)
class _Entry:
    """A set, and the part of its vector that gives it."""

    found: CoherentSet
    members: Ints
    field: Floats
    passes: bool
    may_rotate: bool


def search_scales(features: Features, deeper: Callable[[], Spectrum]) -> CoherentSets:
    """The features' sets and, if any is no better than chance, the eddies of any scale that are.

    Parameters
    ----------
    features
        They are thresholded to a partition of unity. If all those sets beat chance, they stand.
    deeper
        Gives the spectrum in which to look further.

    Returns
    -------
    CoherentSets
        Among them are those that failed and that nothing replaced, for verification to reject.
        An eddy that was searched for has a ``feature`` of −1.
    """
    first = find_sets(features)
    if features.nodes.trajectories is None or features.slices or features.nodes.dim != 2:
        return first
    own = _entries(first, features)
    if own and all(entry.passes for entry in own):
        return first
    with listening(Silence()):
        others = list(_eddies([*own, *_other_scales(deeper())], features.nodes))
    others.sort(key=lambda entry: entry.found.cheeger_ratio)
    ranked = [*others, *sorted(own, key=lambda entry: not entry.passes)]
    taken, kept = np.zeros(len(first.labels), dtype=bool), []
    for entry in ranked:
        if taken[entry.members].mean() <= _OVERLAP:
            kept.append(replace(entry, field=np.where(taken, 0.0, entry.field)))
            taken[entry.members] = True
    if not (added := sum(entry.found.feature < 0 for entry in kept)):
        return first
    note(f"Some features' sets are no better than chance. A search for eddies finds {added}.")
    fields = np.column_stack([entry.field for entry in kept])
    merged = measure_sets(features.nodes, fields, [entry.found.threshold for entry in kept])
    sets = (
        replace(one, feature=was.feature, reliability=was.reliability, curve=was.curve)
        for one in merged.sets
        for was in [kept[one.feature].found]
    )
    return replace(merged, sets=tuple(sets))


def _other_scales(spectrum: Spectrum) -> Iterator[_Entry]:
    """Only sets that may rotate are taken, since among so many others some would pass by luck."""
    count = len(spectrum.values)
    for r in np.unique(np.rint(count / _GROWTH ** np.arange(6)).clip(2).astype(int)).tolist():
        features = find_features(spectrum, r=r, k="all")
        found = find_sets(features, method="cheeger", connected=True, times="all")
        yield from _entries(found, features, eddies_only=True)


def _eddies(parts: Iterable[_Entry], nodes: Nodes) -> Iterator[_Entry]:
    """The whole eddies of which these sets are parts, where they beat chance."""
    assert nodes.trajectories is not None
    positions, in_eddy = nodes.trajectories.positions, np.zeros(len(nodes.weights), dtype=bool)
    for part in parts:
        if not (part.passes and part.may_rotate) or in_eddy[part.members].mean() > 0.5:
            continue
        field = np.zeros(len(in_eddy))
        field[_whole_eddy(part.members, positions, nodes.scene.geometry)] = 1.0
        whole = measure_sets(nodes, field, 0.5)
        for entry in _entries(whole, Features(field[:, None], 1, 1, nodes), eddies_only=True):
            if entry.passes:
                in_eddy[entry.members] = True
                yield replace(entry, found=replace(entry.found, feature=-1))


def _whole_eddy(members: Ints, positions: Floats, geometry: Geometry) -> Ints:
    """The tracers that stay near a part of an eddy and go round with it.

    The vectors that reach a small eddy also cut it into parts.
    """
    for _ in range(_ROUNDS):
        centres = np.array([geometry.centroid(points) for points in positions[:, members]])
        arms = geometry.offset(centres[:, None], positions) @ np.array([1, 1j])
        steps = np.ma.masked_invalid(np.angle(arms[1:] * arms[:-1].conj()))
        turns = steps.mean(axis=0).filled(0.0) * spans(positions) / (2 * np.pi)
        radii = np.ma.masked_invalid(np.abs(arms))
        usual, farthest = radii.mean(axis=0).filled(np.inf), radii.max(axis=0).filled(np.inf)
        reach, typical = np.quantile(usual[members], 0.9), np.median(turns[members])
        along = np.sign(typical) * turns >= max(EDDY_TURNS, abs(typical) / 2)
        grown = np.flatnonzero(along & (farthest < np.minimum(2 * reach, usual + reach / 2)))
        if len(grown) < FEWEST or np.array_equal(grown, members):
            break
        members = grown
    return members


def _entries(found: CoherentSets, features: Features, eddies_only: bool = False) -> list[_Entry]:
    entries, bar = [], Limits(against_chance=True, eddies_only=eddies_only)
    for one, check in zip(found.sets, observed_checks(found, bar), strict=True):
        inside, vector = found.labels == one.id, features.vectors[:, one.feature]
        field = np.where(inside | (vector <= one.threshold), vector, 0.0)
        entries.append(
            _Entry(
                one, np.flatnonzero(inside), field, not check.fault, check.rotation != "not an eddy"
            )
        )
    return entries
