"""Grows rings to the largest area at which they stay tight, by moving their points.

Moving vertex i by sᵢ along its normal in the middle of the window moves it by sᵢ Dᵢ(t) at time t,
where D comes from a second tracer beside it. A step minimises a quadratic model of Σₜ wₜ Lₜ, the
weighted lengths, for a chosen gain of area. The weights favour the times at which the ring is
longest. In the ring's own frame D has a normal part n and a tangential part τ, and the model's
second-order term is

    Σₜ wₜ Σᵢ [(Δ(s n))² + (Δ(s τ))²] / lᵢ(t),

with Δ the difference along a side of length l. The first part is the ring's bending. The second
stops shear from folding it, and leaves alone a shift that slides all its points alike.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from coherent.core.arrays import Bools, Floats, Ints, cross
from coherent.curves.outlines import perimeter_ratio
from coherent.detectors.refined.constants import REFINED
from coherent.detectors.refined.rings import (
    TwoWayFlow,
    areas,
    even_places,
    following,
    spline_points,
)


@dataclass(frozen=True)
class Tightness:
    """A tight outline is never over ``ratio`` times as long as its circle, and makes ``turns``."""

    ratio: float
    turns: float


@dataclass(frozen=True, eq=False)
class Measured:
    """Rings carried through the window. One that loses a vertex has NaN for its quantities.

    Attributes
    ----------
    flat : (time, ring, vertex, axis)
        Offsets from each ring's first vertex.
    sides : (time, ring, vertex)
        The distance to the next vertex.
    """

    flat: Floats
    sides: Floats
    areas: Floats
    ratios: Floats
    turns: Floats

    def only(self, rings: Bools) -> "Measured":
        quantities = (quantity[rings] for quantity in (self.areas, self.ratios, self.turns))
        return Measured(self.flat[:, rings], self.sides[:, rings], *quantities)

    def tight(self, limits: Tightness) -> Bools:
        slow = self.turns < limits.turns * np.sqrt(REFINED.turns_margin)
        return np.asarray((self.ratios <= limits.ratio * np.sqrt(REFINED.ratio_margin)) & ~slow)

    def merits(self, limits: Tightness) -> Floats:
        """The logarithm of the area, less a penalty for each limit that is overstepped."""
        long = np.maximum(2 * (self.ratios / limits.ratio - REFINED.ratio_margin), 0)
        slow = np.maximum(2 * (limits.turns * REFINED.turns_margin - self.turns), 0)
        scores: Floats = np.log(self.areas) - REFINED.penalty * (long + slow)
        return np.nan_to_num(scores, nan=-np.inf)


def measure(window: TwoWayFlow, paths: Floats, later: Floats) -> Measured:
    """Measure rings, from what `TwoWayFlow.carry` gave for them."""
    geometry, middle = window.flow.scene.geometry, window.middle
    flat = geometry.offset(paths[:, :, :1], paths)
    sides = np.linalg.norm(following(flat) - flat, axis=-1) + 1e-300
    inside = np.minimum(areas(flat[middle]), 1.05 * areas(flat[0]))  # a flow may diverge
    inside = np.where(inside > 0, inside, np.nan)
    # A polygon cuts corners. What half its vertices cut off tells how much more there is.
    lengths, halved = sides.sum(axis=2), flat[:, :, ::2]
    lengths += lengths - np.linalg.norm(following(halved) - halved, axis=-1).sum(axis=2)
    ratios = perimeter_ratio(lengths.max(axis=0), inside)

    chosen = even_places(np.nan_to_num(sides[0], nan=1.0), 20).round().astype(int) % flat.shape[2]
    both = np.concatenate([flat, geometry.offset(later[:, :1], later)[None]])
    arms = both[:, np.arange(len(chosen))[:, None], chosen] @ [1, 1j]
    arms -= arms.mean(axis=2, keepdims=True)
    summed = np.median(np.angle(arms[1:-1] * arms[:-2].conj()).sum(axis=0), axis=1)
    # The sum over so few times would alias a quick rotation, which an instant's rate reveals.
    rates = np.median(np.angle(arms[-1] * arms[middle].conj()), axis=1) / window.instant
    quick = np.abs(rates * np.ptp(window.times))
    angles = np.where(quick > np.pi / 2 * len(flat), quick, np.abs(summed))
    return Measured(flat, sides, inside, ratios, angles / (2 * np.pi))


def grow(
    window: TwoWayFlow, rings: Floats, limits: Tightness, going: Bools, largest: float
) -> Iterator[tuple[Ints, Floats, Floats]]:
    """Yield, round by round, the numbers of the rings that are tight, their vertices and areas.

    ``going`` says which rings still grow, and the caller may clear it between rounds. None grows
    beyond the area ``largest``.
    """
    geometry, count = window.flow.scene.geometry, len(rings)
    trials, origins = rings.copy(), rings[:, :1].copy()
    bases, steps = np.zeros((2, *rings.shape))
    spacings = np.ones(rings.shape[:2])
    merits, trust, idle = np.full(count, -np.inf), np.ones(count), np.zeros(count, int)
    for _ in range(REFINED.rounds):
        if not len(active := np.flatnonzero(going)):
            return
        measured, normals, moves = _carry_with_normals(window, trials[active])
        tight = measured.tight(limits)
        yield active[tight], trials[active[tight]], measured.areas[tight]

        merit = np.where(np.isfinite(moves).all(axis=(0, 2, 3)), measured.merits(limits), -np.inf)
        better, gained = merit > merits[active], merit > merits[active] + REFINED.least_gain
        idle[active] = np.where(gained, 0, idle[active] + 1)
        trust[active] = np.minimum(trust[active] * np.where(better, 1.5, 0.4), 1.0)
        if len(chosen := active[better]):
            best = measured.only(better)
            merits[chosen], origins[chosen] = merit[better], trials[chosen, :1]
            bases[chosen] = best.flat[window.middle]
            steps[chosen] = _step(best, moves[:, better], limits)[..., None] * normals[better]
            spacings[chosen] = np.sqrt(np.mean(best.sides**2, axis=0)) + best.sides[window.middle]
        going &= (idle < REFINED.patience) & np.isfinite(merits) & (merits < np.log(largest))
        chosen = np.flatnonzero(going)
        smooth = (
            2 * spacings[chosen]
            + np.roll(spacings[chosen], 1, 1)
            + np.roll(spacings[chosen], -1, 1)
        )
        moved = bases[chosen] + trust[chosen, None, None] * steps[chosen]
        flat = spline_points(moved, even_places(smooth, rings.shape[1]))
        trials[chosen] = geometry.move(origins[chosen], flat)


def _carry_with_normals(window: TwoWayFlow, rings: Floats) -> tuple[Measured, Floats, Floats]:
    """The rings' quantities, their outward normals, and D (time, ring, vertex, axis)."""
    geometry = window.flow.scene.geometry
    flat = geometry.offset(rings[:, :1], rings)
    tangents = following(flat) - np.roll(flat, 1, axis=1)
    normals = tangents[..., ::-1] * [1, -1] / np.linalg.norm(tangents, axis=-1, keepdims=True)
    nudges = 3e-3 * np.sqrt(np.abs(areas(flat)))[:, None, None]
    paths, later = window.carry(
        np.stack([rings, geometry.move(rings[:, :1], flat + nudges * normals)])
    )
    measured = measure(window, paths[:, 0], later[0])
    return (
        measured,
        normals,
        (geometry.offset(paths[:, 0, :, :1], paths[:, 1]) - measured.flat) / nudges,
    )


def _step(measured: Measured, moves: Floats, limits: Tightness) -> Floats:
    """How far each vertex (ring, vertex) goes along its normal."""
    sides, radii = measured.sides, np.sqrt(measured.areas / np.pi)[:, None]
    lengths = sides.sum(axis=2, keepdims=True)
    weights = (lengths / lengths.max(axis=0)) ** 6 + 0.02
    weights /= weights.sum(axis=0)
    ahead = (following(measured.flat) - measured.flat) / sides[..., None]
    behind, sides_behind = np.roll(ahead, 1, axis=2), np.roll(sides, 1, axis=2)
    tangents = ahead + behind
    tangents /= np.linalg.norm(tangents, axis=-1, keepdims=True) + 1e-9
    across, along = cross(moves, tangents), np.sum(moves * tangents, axis=-1)
    shares = (sides + sides_behind) / 2

    gradient = np.sum(weights * np.sum((behind - ahead) * moves, axis=-1), axis=0)
    stiffness = (across**2 + along**2) * (1 / sides + 1 / sides_behind)
    diagonal = np.sum(
        weights * (stiffness + across**2 * shares / (REFINED.step_width * radii) ** 2), axis=0
    )
    shared = across * following(across, 2) + along * following(along, 2)
    widths = shares[len(shares) // 2]
    shorten, inflate = _solve_cyclic(
        diagonal + 1e-6 / radii, -np.sum(weights * shared / sides, axis=0), -gradient, widths
    )

    room = REFINED.room_used * 2 * (1 - measured.ratios / limits.ratio)
    room = np.minimum(room, 1.5 * (measured.turns - limits.turns * REFINED.turns_margin))
    gain = np.clip(room, REFINED.most_shrinkage, REFINED.most_growth) * measured.areas - np.sum(
        shorten * widths, axis=1
    )
    step = shorten + inflate * (gain / np.sum(inflate * widths, axis=1))[:, None]
    return np.asarray(np.clip(step, -REFINED.step_width * radii / 2, REFINED.step_width * radii))


def _solve_cyclic(diagonal: Floats, onward: Floats, *sides: Floats) -> Floats:
    """Solve a symmetric, cyclic tridiagonal system for each ring and each right-hand side."""
    numbers = np.arange(diagonal.size).reshape(diagonal.shape)
    places = numbers.ravel(), np.roll(numbers, -1, axis=1).ravel()
    upper = sparse.coo_array((onward.ravel(), places), (diagonal.size,) * 2)
    matrix = (sparse.diags_array(diagonal.ravel()) + upper + upper.T).tocsc()
    solved = spsolve(matrix, np.reshape(sides, (len(sides), -1)).T, permc_spec="NATURAL")
    return np.asarray(solved.T.reshape(len(sides), *diagonal.shape))
