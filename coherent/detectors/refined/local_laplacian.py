"""First outlines, from the dynamic Laplacian of a small disc of new tracers round each proposal.

With Dirichlet conditions its first eigenfunction peaks in the water that keeps the shortest
boundary. A disc has so few tracers that dense algebra is quickest.
"""

import contourpy
import numpy as np
from scipy import ndimage
from scipy.linalg import lapack

from coherent.core.arrays import Floats, Ints
from coherent.core.jit import kernel
from coherent.core.parallel import chunks, parallel_map
from coherent.detectors.refined.constants import REFINED
from coherent.detectors.refined.rings import TwoWayFlow
from coherent.geometry import flips
from coherent.operators.dynamic_laplacian import THINNEST

#: About so many tracers make one piece of work.
_BATCH = 10_000


def first_rings(
    window: TwoWayFlow, centres: Floats, radii: Floats, across: int, vertices: int
) -> Floats:
    """Nested rings (disc, level, vertex, axis) in the middle of the window, or NaN.

    Each disc has ``across`` tracers along its diameter, and a ring for every five of them.
    """
    geometry, axis = window.flow.scene.geometry, np.linspace(-1, 1, across)
    lattice = np.stack(np.meshgrid(axis, axis), axis=-1)
    disc = np.linalg.norm(lattice, axis=-1) <= 1 + 1 / across
    interior, levels = ndimage.binary_erosion(disc)[disc], np.linspace(0.85, 0.25, across // 5)
    centres, radii = centres[:, None], radii[:, None, None]
    paths, _ = window.carry(geometry.move(centres, radii * lattice[disc]))

    seen = np.asarray(np.isfinite(paths).all(axis=(0, 3)))
    paths = paths[:: 1 if across > 20 else 2]  # a coarse disc gains nothing from more times

    def eigenfunctions(batch: slice) -> Floats:
        values, places = np.zeros((batch.stop - batch.start, disc.size)), np.flatnonzero(disc)
        for own, kept, tracers in zip(
            values, seen[batch], paths[:, batch].swapaxes(0, 1), strict=True
        ):
            if (kept & interior).sum() >= REFINED.fewest_tracers:
                origin = np.flatnonzero(kept)[kept.sum() // 2]
                flat = geometry.offset(tracers[:, origin, None], tracers[:, kept])
                own[places[kept & interior]] = _first_eigenfunction(flat, interior[kept])
        return values.reshape(-1, *disc.shape)

    batches = chunks(len(centres), max(1, _BATCH // disc.size))
    values = np.concatenate(parallel_map(eigenfunctions, batches))
    values = ndimage.gaussian_filter(values, REFINED.smoothing, mode="constant", axes=(1, 2))
    rings = np.array([_rings(axis, own, levels, vertices) for own in values])
    harmonics = np.fft.fft(rings)
    harmonics[..., REFINED.harmonics + 2 : 1 - REFINED.harmonics] = 0
    smooth = np.fft.ifft(harmonics)
    flat = np.stack([smooth.real, smooth.imag], axis=-1)
    return geometry.move(centres[:, None], radii[:, None] * flat)


def _first_eigenfunction(paths: Floats, free: np.ndarray) -> Floats:
    """Of tracers with equal masses at flat positions (time, tracer, axis), by inverse iteration."""
    count, size = paths.shape[1], free.sum()
    stiffness, rows = np.zeros((size + 1, size + 1)), np.where(free, np.cumsum(free) - 1, size)
    planes = np.zeros((len(paths), count + 3, 2))
    planes[:, :count] = paths / np.abs(paths).max(axis=(1, 2), keepdims=True)
    _assemble(planes, rows, stiffness, *np.empty((2, flips.room_for(count)), np.int32))
    stiffness.flat[:: size + 2] += 1e-9
    stiffness[-1], stiffness[:, -1], stiffness[-1, -1] = 0.0, 0.0, 1.0  # where the rim was summed
    (factor, failed), values = lapack.dpotrf(stiffness.T, overwrite_a=True), np.ones(size + 1)
    for _ in range(REFINED.iterations):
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


def _rings(axis: Floats, values: Floats, levels: Floats, vertices: int) -> np.ndarray:
    """The largest contour (level, vertex) at each share of the peak, as even complex points."""
    rings = np.full((len(levels), vertices), complex(np.nan, np.nan))
    if not values.max() > 0:
        return rings
    contours = contourpy.contour_generator(axis, axis, values / values.max(), line_type="Separate")
    for ring, level in zip(rings, levels, strict=True):
        lines = [np.asarray(line) @ [1, 1j] for line in contours.lines(level)]
        sizes = [np.vdot(line[:-1], line[1:]).imag for line in lines]
        if lines and len(line := lines[largest := np.abs(sizes).argmax()]) > 4:
            line = line if sizes[largest] > 0 else np.append(line[-2::-1], line[-2])
            along = np.append(0, np.abs(line[1:] - line[:-1]).cumsum())
            ring[:] = np.interp(np.arange(vertices) * (along[-1] / vertices), along, line)
    return rings
