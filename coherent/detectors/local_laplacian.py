"""The dynamic Laplacian of a small disc of tracers.

With Dirichlet conditions its first eigenfunction peaks in the water that keeps the shortest
boundary. A disc has so few tracers that dense algebra is quickest.
"""

import numpy as np
from scipy.linalg import lapack

from coherent.core.arrays import Bools, Floats, Ints
from coherent.core.jit import kernel
from coherent.geometry import flips
from coherent.operators.dynamic_laplacian import THINNEST


def first_eigenfunction(paths: Floats, free: Bools, iterations: int) -> Floats:
    """Of tracers with equal masses at flat positions (time, tracer, axis), by inverse iteration."""
    count, size = paths.shape[1], free.sum()
    stiffness, rows = np.zeros((size + 1, size + 1)), np.where(free, np.cumsum(free) - 1, size)
    planes = np.zeros((len(paths), count + 3, 2))
    planes[:, :count] = paths / np.abs(paths).max(axis=(1, 2), keepdims=True)
    _assemble(planes, rows, stiffness, *np.empty((2, flips.room_for(count)), np.int32))
    stiffness.flat[:: size + 2] += 1e-9
    stiffness[-1], stiffness[:, -1], stiffness[-1, -1] = 0.0, 0.0, 1.0  # where the rim was summed
    (factor, failed), values = lapack.dpotrf(stiffness.T, overwrite_a=True), np.ones(size + 1)
    for _ in range(iterations):
        values = lapack.dpotrs(factor, values / values.max())[0]
    return np.zeros(size) if failed else np.asarray(values[:-1])


@kernel(_nrt=False, no_cfunc_wrapper=True)
def _assemble(planes: Floats, rows: Ints, stiffness: Floats, triangles: Ints, room: Ints) -> None:
    """Mesh each of ``planes``, and add its `edge_weights` at each tracer's row and column."""
    count = len(rows)
    for time in range(len(planes)):
        plane = planes[time]
        for at in range(flips.SIZE, flips.insert_all(plane, count, triangles, room), flips.SIZE):
            a, b, c = triangles[at], triangles[at + 1], triangles[at + 2]
            if max(a, b, c) >= count:
                continue
            ux, uy = plane[b, 0] - plane[a, 0], plane[b, 1] - plane[a, 1]
            vx, vy = plane[c, 0] - plane[a, 0], plane[c, 1] - plane[a, 1]
            ab, ac, bc = ux * ux + uy * uy, vx * vx + vy * vy, (ux - vx) ** 2 + (uy - vy) ** 2
            scale = 1 / (4 * max(ux * vy - uy * vx, THINNEST * max(ab, ac, bc)))
            for one, other, square in ((a, b, ab), (a, c, ac), (b, c, bc)):
                i, j, weight = rows[one], rows[other], (ab + ac + bc - 2 * square) * scale
                stiffness[i, i] += weight
                stiffness[j, j] += weight
                stiffness[i, j] -= weight
                stiffness[j, i] -= weight
