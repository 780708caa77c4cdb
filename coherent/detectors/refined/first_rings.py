"""First outlines, from the dynamic Laplacian of a disc of new tracers round each proposal."""

import contourpy
import numpy as np
from scipy import ndimage

from coherent.core.arrays import Floats
from coherent.core.parallel import chunks, parallel_map
from coherent.detectors.local_laplacian import first_eigenfunction
from coherent.detectors.refined.constants import REFINED
from coherent.detectors.refined.rings import TwoWayFlow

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
        for disc_values, kept, tracers in zip(
            values, seen[batch], paths[:, batch].swapaxes(0, 1), strict=True
        ):
            if (kept & interior).sum() >= REFINED.fewest_tracers:
                origin = np.flatnonzero(kept)[kept.sum() // 2]
                flat = geometry.offset(tracers[:, origin, None], tracers[:, kept])
                disc_values[places[kept & interior]] = first_eigenfunction(
                    flat, interior[kept], REFINED.iterations
                )
        return values.reshape(-1, *disc.shape)

    batches = chunks(len(centres), max(1, _BATCH // disc.size))
    values = np.concatenate(parallel_map(eigenfunctions, batches))
    values = ndimage.gaussian_filter(values, REFINED.smoothing, mode="constant", axes=(1, 2))
    rings = np.array([_rings(axis, heights, levels, vertices) for heights in values])
    harmonics = np.fft.fft(rings)
    harmonics[..., REFINED.harmonics + 2 : 1 - REFINED.harmonics] = 0
    smooth = np.fft.ifft(harmonics)
    flat = np.stack([smooth.real, smooth.imag], axis=-1)
    return geometry.move(centres[:, None], radii[:, None] * flat)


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
