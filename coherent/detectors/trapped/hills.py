"""The shapes that an eddy may have: the level sets of an eigenfunction round one of its peaks."""

from dataclasses import dataclass
from functools import cached_property

import contourpy
import numpy as np
from scipy import ndimage

from coherent.core.arrays import Floats, Ints
from coherent.core.parallel import parallel_map
from coherent.curves.interior import GOLDEN
from coherent.curves.outlines import convexity_deficiency
from coherent.detectors.local_laplacian import first_eigenfunction
from coherent.detectors.trapped.constants import TRAPPED
from coherent.features.base import Features
from coherent.geometry.index import PointIndex
from coherent.geometry.outlines import ring_area
from coherent.geometry.spaces import Geometry
from coherent.trajectories.base import Advect

#: A particle is chosen, by its bearing, among the lattice's points that are this near in height.
_NEAR_RANKS = np.arange(-4, 5)
#: The shares of an area at which a hill is tried for roundness, until one will do.
_SHARES = 0.94 ** np.arange(32)


@dataclass(frozen=True, eq=False)
class Hill:
    """Heights (y, x) on a square lattice round a centre, at the start of the window.

    They peak at 1, and each level set is in one piece. So the ``area`` of a level set names it.

    Attributes
    ----------
    axis
        The lattice's offsets from the centre, along either axis.
    feature
        The column of `Features.vectors` that it comes from, or −1 for a disc of its own.
    """

    centre: Floats
    axis: Floats
    heights: Floats
    geometry: Geometry
    feature: int = -1

    @cached_property
    def _descent(self) -> Ints:
        """The lattice's points from the peak down to the foot."""
        order = np.argsort(-self.heights, axis=None, kind="stable")
        return order[: np.count_nonzero(self.heights > TRAPPED.foot)]

    @property
    def _cell(self) -> float:
        return float(self.axis[1] - self.axis[0]) ** 2

    @property
    def area(self) -> float:
        """That of its lowest level set."""
        return len(self._descent) * self._cell

    @property
    def top(self) -> Floats:
        """Where it peaks."""
        return np.asarray(self.particles(0.0, 1)[0]) if self.area else self.centre

    def particles(self, area: float, count: int) -> Floats:
        """Points that share a level set evenly, from the highest down, like a sunflower's seeds."""
        ranks = ((np.arange(count) + 0.5) / count * area / self._cell).astype(int)
        alike = np.clip(ranks[:, None] + _NEAR_RANKS, 0, max(ranks[-1], 0))
        rows, columns = np.divmod(self._descent[alike], len(self.axis))
        peak = np.divmod(self._descent[0], len(self.axis))
        order = np.argsort(np.arctan2(rows - peak[0], columns - peak[1]), axis=1, kind="stable")
        shares = np.arange(count) * GOLDEN % 1
        taken = np.arange(count), order[np.arange(count), (shares * len(_NEAR_RANKS)).astype(int)]
        return self.geometry.move(
            self.centre, self.axis[np.column_stack([columns[taken], rows[taken]])]
        )

    def level(self, area: float) -> float:
        heights = self.heights.flat[self._descent]
        return float(np.interp(area / self._cell - 0.5, np.arange(len(heights)), heights))

    def round_area(self, most: float) -> float:
        """That of the largest level set, up to ``most``, that has not begun to grow arms."""
        for area in most * _SHARES:
            deficiency = convexity_deficiency((self.ring(area),), self.geometry)
            if deficiency <= TRAPPED.convexity_deficiency:
                break
        return float(area)

    def ring(self, area: float) -> Floats:
        """The closed, anticlockwise rim of a level set."""
        contours = contourpy.contour_generator(self.axis, self.axis, self.heights)
        # Just below the level, so that the contour passes through no point of the lattice.
        lines = [np.asarray(line) for line in contours.lines(self.level(area) - 1e-6)]
        rim = max(lines, key=lambda line: abs(ring_area(line)))
        return self.geometry.move(self.centre, rim if ring_area(rim) > 0 else rim[::-1])


def feature_hills(features: Features) -> list[Hill]:
    """A hill round the peak of each of SEBA's features."""
    nodes = features.nodes
    geometry, weights = nodes.scene.geometry, nodes.weights
    points = np.where(weights[:, None] > 0, nodes.frames[0].mesh.points, np.nan)
    index, placed = PointIndex(points, geometry), np.isfinite(points[:, 0])

    def hill(feature: int) -> Hill | None:
        vector = np.where(placed, features.vectors[:, feature], 0.0)
        peak, support = vector.argmax(), np.flatnonzero(vector > TRAPPED.foot)
        if not len(support):
            return None
        spacing = float(np.sqrt(np.median(weights[support])))
        # The support may have other parts, far away.
        apart = geometry.distance(points[peak], points[support])
        reach = min(apart.max(), 2 * np.sqrt(weights[support].sum() / np.pi)) + 2 * spacing
        near = index.within(points[peak], np.sqrt(2) * reach)
        offsets = geometry.offset(points[peak], points[near])
        axis, heights = _smoothed(offsets, vector[near].clip(0), spacing, reach)
        return Hill(points[peak], axis, heights, geometry, feature)

    return [one for one in parallel_map(hill, range(features.k)) if one and one.area]


def disc_hills(
    centres: Floats, radii: Floats, advect: Advect, window: Floats, geometry: Geometry
) -> list[Hill]:
    """The first eigenfunction of the dynamic Laplacian of each disc, which is zero on its rim.

    Tracers that are lost count as rim. A hill has no area if that leaves none.
    """
    across = TRAPPED.disc_tracers
    square = np.stack(np.meshgrid(*[np.linspace(-1, 1, across)] * 2), axis=-1)
    disc = np.linalg.norm(square, axis=-1) <= 1 + 1 / across
    starts = geometry.move(centres[:, None], radii[:, None, None] * square[disc])
    times = np.linspace(window[0], window[-1], TRAPPED.disc_times)
    paths = advect(starts.reshape(-1, 2), times).positions.reshape(-1, *starts.shape)

    def hill(number: int) -> Hill:
        kept, values, radius = disc.copy(), np.zeros(disc.shape), radii[number]
        kept[disc] = np.isfinite(paths[-1, number, :, 0])
        if (free := ndimage.binary_erosion(kept)).any():
            tracers = paths[:, number, kept[disc]]
            flat = geometry.offset(tracers[:, [tracers.shape[1] // 2]], tracers)
            values[free] = first_eigenfunction(flat, free[kept], TRAPPED.iterations)
        offsets, spacing = radius * square.reshape(-1, 2), 2 * radius / (across - 1)
        axis, heights = _smoothed(offsets, values.ravel().clip(0), spacing, radius)
        return Hill(centres[number], axis, heights, geometry)

    return parallel_map(hill, range(len(centres)))


def _smoothed(
    offsets: Floats, values: Floats, spacing: float, reach: float
) -> tuple[Floats, Floats]:
    """A lattice's axis, and on it the one hill of a Gaussian mean of scattered values."""
    axis, width = np.linspace(-reach, reach, TRAPPED.lattice), TRAPPED.smoothing * spacing
    across, along = np.exp(-0.5 * ((axis[:, None] - offsets.T[:, None]) / width) ** 2)
    # Where tracers are missing, as on land, the mean falls to zero.
    total = np.maximum(along @ across.T, 2 * np.pi * TRAPPED.smoothing**2)
    heights = np.pad(((along * values) @ across.T / total)[1:-1, 1:-1], 1)
    if not heights.max() > 0:
        return axis, np.zeros(heights.shape)
    return axis, _one_hill(heights / heights.max())


def _one_hill(heights: Floats) -> Floats:
    """Cut every other peak down to the pass by which it is reached from the highest."""
    tops = heights == ndimage.maximum_filter(heights, 3)
    if np.count_nonzero(tops & (heights > TRAPPED.foot)) == 1:
        return heights
    reached, before = np.where(heights == 1, 1.0, 0.0), heights * 0
    while not np.array_equal(reached, before):
        reached, before = np.minimum(ndimage.maximum_filter(reached, 3), heights), reached
    return reached
