"""Where the nodes of a rectilinear grid fall on a model's own grid."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from coherent.core.arrays import Bools, Floats, cross
from coherent.core.errors import InputError
from coherent.core.notices import progress, warn
from coherent.geometry.spaces import Geometry, period_of

#: The most nodes that a resampled grid has.
MAX_NODES = 4_000_000

# Twice as fine as the model, so that interpolating a second time smooths little.
_REFINEMENT = 2
_BATCH = 100_000


@dataclass(frozen=True, eq=False)
class Placement:
    """New ``axes``, and the fractional row and column of the model's grid at each of their nodes.

    ``rows`` and ``columns`` broadcast to (y, x), and are NaN beyond the model's footprint.
    """

    axes: tuple[Floats, Floats]
    rows: Floats
    columns: Floats


@dataclass(frozen=True, eq=False)
class ModelGrid:
    """The nodes of a logically rectangular grid: two axes, or two arrays (row, column)."""

    x: Floats
    y: Floats
    geometry: Geometry

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.y), self.x.shape[-1]

    @cached_property
    def points(self) -> Floats:
        """(row, column, axis); NaN at nodes that have no position."""
        x, y = np.meshgrid(self.x, self.y) if self.x.ndim == 1 else (self.x, self.y)
        points = np.stack([x, y], axis=-1)
        for placeholder in (0, -1):  # NEMO's, where a processor held only land
            marked = (points == placeholder).all(axis=-1)
            if marked.sum() > 3:
                points[marked] = np.nan
        return points

    def direction(self, axis: int) -> Floats:
        """The step to the next row (0) or column (1) at each node, eastward and northward."""
        points = np.moveaxis(self.points, axis, 0)
        steps = np.full((2, *points.shape), np.nan)
        steps[0, :-1] = self.geometry.offset(points[:-1], points[1:])
        steps[1, 1:] = -self.geometry.offset(points[1:], points[:-1])
        centred: Floats = np.where(np.isnan(steps), steps[::-1], steps).mean(axis=0)
        return np.moveaxis(centred, 0, axis)

    def shift_of(self, other: "ModelGrid") -> tuple[float, float]:
        """The row and column of this grid at which the first node of a staggered one lies."""
        rows, columns = (
            np.linspace(0, min(mine, theirs) - 2, 7).astype(int)
            for mine, theirs in zip(self.shape, other.shape, strict=True)
        )
        j, i = (index.ravel() for index in np.meshgrid(rows, columns))
        origin = self.points[j, i]
        down, across, apart = (
            self.geometry.offset(origin, to)
            for to in (self.points[j + 1, i], self.points[j, i + 1], other.points[j, i])
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            shifts = np.stack([cross(apart, across), cross(down, apart)]) / cross(down, across)
        shifts = shifts[:, np.isfinite(shifts).all(axis=0)]
        if not shifts.size:
            return np.inf, np.inf
        shift = np.median(shifts, axis=1)
        halves = np.rint(2 * shift) / 2
        # A staggered grid that was thinned is shifted by less than half a cell, but evenly so.
        even = np.percentile(np.abs(shifts - shift[:, None]), 75, axis=1) < 0.02
        thinned = even & (np.abs(shift - halves) > 0.02) & (np.abs(shift) < 0.4)
        shift = np.where(thinned, shift, halves)
        return float(shift[0]), float(shift[1])

    def place(self, region: tuple[float, float, float, float] | None, halo: Bools) -> Placement:
        """Choose a rectilinear grid over the footprint, or over ``region``, and locate it.

        ``halo`` marks the columns that repeat others.
        """
        if self.x.ndim == 1:
            (x, columns), (y, rows) = self._refined(0), self._refined(1)
            return Placement((x, y), rows[:, None], columns[None, :])
        x, y = self._covering_axes(region)
        rows, columns = self._locate(np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2), halo)
        if np.isnan(rows).all():
            raise InputError("The model's grid has no cell in this region.", "flow.region")
        return Placement((x, y), rows.reshape(len(y), -1), columns.reshape(len(y), -1))

    def _refined(self, axis: int) -> tuple[Floats, Floats]:
        """An axis with its midpoints, which then holds every node of a staggered grid."""
        nodes, seam = (self.x, self.y)[axis], self.geometry.seams[axis]
        period = period_of(seam)
        nodes = np.unwrap(nodes, period=period) if seam else nodes
        step = 1 / _REFINEMENT if np.prod(self.shape) <= MAX_NODES else 1
        index = np.arange(0, len(nodes) - 1 + step / 2, step)
        fine = np.interp(index, np.arange(len(nodes)), nodes)
        fine, first = np.unique(fine, return_index=True)
        once = fine < fine[0] + period - np.diff(fine).min() / 2
        fine, index = fine[once], index[first][once]
        if fine[0] + period - fine[-1] < 2.5 * (fine[-1] - fine[-2]) and step < 1 and once.all():
            closing = (fine[-1] + fine[0] + period) / 2
            return np.append(fine, closing), np.append(index, index[-1])
        return fine, index

    def _covering_axes(
        self, region: tuple[float, float, float, float] | None
    ) -> tuple[Floats, Floats]:
        geometry, stride = self.geometry, max(1, min(self.shape) // 300)
        here = self.points[:-1:stride, :-1:stride]
        size = np.minimum(
            geometry.distance(here, self.points[1::stride, :-1:stride]),
            geometry.distance(here, self.points[:-1:stride, 1::stride]),
        )
        usable = size > 0
        if region:
            lower, upper = np.array(region[::2]), np.array(region[1::2])
            near = geometry.unwrap(here, (lower + upper) / 2)
            inside = usable & ((near >= lower) & (near <= upper)).all(axis=-1)
            usable = inside if inside.any() else usable
        cell = np.percentile(size[usable, None] / geometry.scale(here[usable]), 10, axis=0)
        if not region:
            lower, upper = self._footprint(cell)
        nodes = np.prod((upper - lower) / cell)
        refinement = min(_REFINEMENT, np.sqrt(MAX_NODES / nodes))
        if refinement < 0.9:
            warn(
                f"The model's grid is resampled {1 / refinement:.1f} times more coarsely than it "
                "is, to fit in memory. Set flow.region to the part that you need."
            )
        counts = np.ceil((upper - lower) / cell * refinement).astype(int) + 1
        x, y = (
            np.linspace(a, b, count, endpoint=not (seam and b - a >= period_of(seam)))
            for a, b, count, seam in zip(lower, upper, counts, geometry.seams, strict=True)
        )
        return x, y

    def _footprint(self, cell: Floats) -> tuple[Floats, Floats]:
        points = self.points[np.isfinite(self.points).all(axis=-1)]
        lower, upper = points.min(axis=0), points.max(axis=0)
        for axis, seam in enumerate(self.geometry.seams):
            if seam:
                period = period_of(seam)
                around = np.sort(self.geometry.wrap(points)[:, axis])
                gaps = np.diff(around, append=around[0] + period)
                widest = int(np.argmax(gaps))
                # Cells may be far wider than the finest, on which the new axes are based.
                steps = (np.abs(np.diff(self.points[..., axis], axis=along)) for along in (0, 1))
                usual = max(float(np.nanmedian(step)) for step in steps)
                if gaps[widest] < max(4 * cell[axis], 1.5 * usual):
                    lower[axis], upper[axis] = seam
                elif upper[axis] - lower[axis] > period - gaps[widest] + cell[axis]:
                    lower[axis] = around[(widest + 1) % len(around)]
                    upper[axis] = lower[axis] + period - gaps[widest]
        return lower, upper

    def _locate(self, targets: Floats, halo: Bools) -> tuple[Floats, Floats]:
        """Invert the bilinear map by Newton's method, from the nearest node that is no halo."""
        from scipy.spatial import KDTree

        # `embed` is smooth across the sphere's seam and poles, where coordinates are not.
        nodes = self.geometry.embed(self.points.reshape(-1, 2))[0]
        known = np.flatnonzero(np.isfinite(nodes).all(axis=1) & ~np.tile(halo, self.shape[0]))
        tree = KDTree(nodes[known], balanced_tree=False, compact_nodes=False)
        nodes = nodes.reshape(*self.shape, -1)
        sides = (np.linalg.norm(np.diff(nodes, axis=axis), axis=-1) for axis in (0, 1))
        reach = 1.5 * max(float(np.nanpercentile(side, 99.9)) for side in sides)
        indices = np.full((2, len(targets)), np.nan, dtype=np.float32)
        for start in range(0, len(targets), _BATCH):
            goals = self.geometry.embed(targets[start : start + _BATCH])[0]
            distance, nearest = tree.query(goals, distance_upper_bound=reach)
            near = np.flatnonzero(np.isfinite(distance))
            guess = np.array(np.unravel_index(known[nearest[near]], self.shape), dtype=float)
            indices[:, start + near] = _newton(nodes, goals[near], guess)
            progress("Resampling the grid", min(start + _BATCH, len(targets)), len(targets))
        return indices[0], indices[1]


def _newton(nodes: Floats, goals: Floats, index: Floats) -> Floats:
    """The (row, column) at which ``nodes``, interpolated bilinearly, come nearest to each goal."""
    last = np.array(nodes.shape[:2])[:, None] - 1
    moving = np.arange(len(goals))
    for _ in range(8):
        cell = np.clip(np.floor(index[:, moving]), 0, last - 1).astype(int)
        (j, i), (s, t) = cell, (index[:, moving] - cell)[..., None]
        corner = nodes[j, i]
        down, across = nodes[j + 1, i] - corner, nodes[j, i + 1] - corner
        twist = nodes[j + 1, i + 1] - corner - down - across
        miss = goals[moving] - (corner + s * down + t * across + s * t * twist)
        down, across = down + t * twist, across + s * twist
        dd, da, aa, dm, am = (
            np.einsum("ij,ij->i", p, q)
            for p, q in (
                (down, down),
                (down, across),
                (across, across),
                (down, miss),
                (across, miss),
            )
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            step = np.clip(
                np.array([aa * dm - da * am, dd * am - da * dm]) / (dd * aa - da**2), -2, 2
            )
        index[:, moving] += step
        moving = moving[np.abs(step).max(axis=0) > 0.01]
    # Each node stands for its cell, so the footprint reaches half a cell past the outer nodes.
    index[:, moving] = np.nan
    index[:, ~((index >= -0.501) & (index <= last + 0.501)).all(axis=0)] = np.nan
    return index
