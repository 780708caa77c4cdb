"""The outline of the region where a function on a triangle mesh exceeds a level."""

from dataclasses import replace

import numpy as np

from coherent.core.arrays import Bools, Floats, Ints
from coherent.core.jit import kernel
from coherent.geometry.mesh import Mesh
from coherent.geometry.spaces import Geometry, period_of

#: A prime.
_SIEVE = 262_139


def outline(mesh: Mesh, values: Floats, level: float, centre: Floats) -> tuple[Floats, ...]:
    """Closed rings around the region where ``values`` exceed ``level``, the largest first.

    They run anticlockwise around the region and clockwise around its holes, and follow the mesh's
    edge where the region meets it. They stay whole across a seam, on the side of ``centre``. A
    region that goes right round a periodic axis is cut open along the cells at the seam.

    ``mesh`` need hold only the cells near the region.
    """
    heights = np.asarray(values[mesh.cells] - level, dtype=float)
    near = (heights[:, 0] > 0) | (heights[:, 1] > 0) | (heights[:, 2] > 0)
    corners, names = _lay_flat(replace(mesh, cells=mesh.cells[near]), centre)
    sides, positions = _sides(corners, names, heights[near], 9 * len(mesh.points))
    rings = [positions[[*path, path[0]]] for path in _cycles(sides)]
    areas = np.array([ring_area(ring) for ring in rings])
    # A level that passes through a point, or a flat cell, leaves rings around nothing.
    real = np.abs(areas) > 1e-12 * np.abs(areas).max(initial=0.0)
    return tuple(rings[i] for i in np.argsort(-areas, kind="stable") if real[i])


def ring_area(ring: Floats) -> float:
    """The area inside a closed ring, in its coordinates. It is negative if that runs clockwise."""
    x, y = (ring - ring[0]).T
    return float(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2


def _lay_flat(mesh: Mesh, centre: Floats) -> tuple[Floats, Ints]:
    """Each cell's corners in one piece, and names that tell a point's periodic copies apart."""
    geometry, names = mesh.geometry, mesh.cells.astype(np.int64)
    corners = geometry.unwrap(mesh.points.take(mesh.cells, axis=0), centre)
    torn = _torn_axes(geometry, corners)
    if not any(torn):
        return corners, names
    middles = [np.mean(seam or 0.0) for seam in geometry.seams]
    centre = np.where(torn, middles, centre)
    corners = geometry.unwrap(corners, centre)
    whole = geometry.unwrap(corners, corners[:, :1])
    means = whole.mean(axis=1, keepdims=True)
    whole += geometry.unwrap(means, centre) - means
    periods = geometry.periods
    copies = np.rint((whole - corners) / periods).astype(np.int64) + 1
    return whole, names + len(mesh.points) * (copies[..., 0] + 3 * copies[..., 1])


def _torn_axes(geometry: Geometry, corners: Floats) -> list[bool]:
    return [
        seam is not None
        and 2 * np.abs(corners[:, 1:, axis] - corners[:, :1, axis]).max(initial=0) > period_of(seam)
        for axis, seam in enumerate(geometry.seams)
    ]


@kernel
def _sides(corners: Floats, names: Ints, heights: Floats, base: int) -> tuple[Ints, Floats]:
    """The anticlockwise sides of each triangle's part above zero, and their first points.

    A side is its start, its end, and the mesh edge that it runs along: signed by direction, and
    zero for a piece of contour. An edge is named by its two corners. So is a vertex: by the one
    inside and the one outside, or by a corner twice.
    """
    sides = np.zeros((4 * len(names), 3), np.int64)
    positions, count = np.empty((4 * len(names), 2)), 0
    for cell in range(len(names)):
        x, y = corners[cell, :, 0], corners[cell, :, 1]
        turn = 1 if (x[1] - x[0]) * (y[2] - y[0]) >= (x[2] - x[0]) * (y[1] - y[0]) else 2
        first = count
        for side in range(3):
            a, b = side * turn % 3, (side + 1) * turn % 3
            start, end = names[cell, a], names[cell, b]
            edge = start * base + end if start < end else -(end * base + start)
            if heights[cell, a] > 0:
                sides[count, 0], sides[count, 2] = start * base + start, edge
                positions[count, 0], positions[count, 1] = x[a], y[a]
                count += 1
            if (heights[cell, a] > 0) != (heights[cell, b] > 0):
                if heights[cell, b] > 0:
                    a, b, sides[count, 2] = b, a, edge
                share = heights[cell, a] / (heights[cell, a] - heights[cell, b])
                sides[count, 0] = names[cell, a] * base + names[cell, b]
                positions[count, 0] = x[a] + share * (x[b] - x[a])
                positions[count, 1] = y[a] + share * (y[b] - y[a])
                count += 1
        for at in range(first, count):
            sides[at, 1] = sides[at + 1 if at + 1 < count else first, 0]
    return sides[:count], positions[:count]


def _among(keys: Ints, few: Ints) -> Bools:
    """`numpy.isin`, with a sieve that leaves it little to do."""
    sieve = np.zeros(_SIEVE, dtype=bool)
    sieve[few % _SIEVE] = True
    found = sieve.take(keys % _SIEVE)
    found[found] = np.isin(keys[found], few)
    return found


def _cycles(sides: Ints) -> list[list[int]]:
    """Chain the sides that no neighbouring cell runs along in the other direction."""
    edges = sides[:, 2]
    ordered = np.sort(edges)
    opposite = -ordered[::-1]  # a search is many times quicker for keys that ascend
    alone = -opposite[ordered.take(np.searchsorted(ordered, opposite), mode="clip") != opposite]
    kept = np.flatnonzero(_among(edges, np.append(alone, 0)))
    leaving: dict[int, list[tuple[int, int]]] = {}
    for side, (start, end, _) in zip(kept.tolist(), sides[kept].tolist(), strict=True):
        leaving.setdefault(start, []).append((side, end))
    cycles = []
    for origin, onward in leaving.items():
        while onward:
            side, vertex = onward.pop()
            cycles.append([side])
            while vertex != origin and leaving.get(vertex):
                side, vertex = leaving[vertex].pop()
                cycles[-1].append(side)
    return cycles
