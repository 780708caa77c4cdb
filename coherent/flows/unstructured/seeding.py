"""Tracers and boxes in step with a mesh's resolution."""

import numpy as np

from coherent.core.arrays import Bounds, Floats
from coherent.flows.unstructured.flow import UnstructuredFlow
from coherent.geometry.seeding import graded_grid

#: A mesh is graded if its faces differ by more than this in size, the extremes aside.
_GRADED = 3.0


def is_graded(flow: UnstructuredFlow) -> bool:
    """Whether evenly spaced tracers would miss its fine parts, or be wasted on its coarse ones."""
    faces = flow.fields.faces
    order = np.argsort(faces.sizes)
    shares = np.cumsum(faces.areas[order]) / faces.areas.sum()
    coarse = faces.sizes[order[np.searchsorted(shares, 0.75)]]
    return bool(coarse > _GRADED * np.percentile(faces.sizes, 10))


def graded_seeds(flow: UnstructuredFlow, bounds: Bounds, count: int) -> Floats:
    """About so many points (point, 2) in the water, with equally many to each face."""
    faces = flow.fields.faces
    sizes = faces.sizes[faces.geometry.contains(bounds, faces.centres)]
    usual = np.median(sizes) if sizes.size else flow.resolution(np.mean(bounds, axis=1))
    factor = np.sqrt(max(flow.cell_count(bounds), 1.0) / count)

    def spacing(places: Floats) -> Floats:
        # It widens inland, so that no time is spent on points that will be dropped.
        own, distances = flow.sizes_and_distances(places)
        return np.asarray(np.maximum(factor * own, distances / 2))

    for _ in range(4):
        points = graded_grid(flow.scene.geometry, bounds, spacing, float(factor * usual))
        points = points[flow.seedable(points)]
        if abs(len(points) / count - 1) < 0.05:
            break
        factor *= np.sqrt(max(len(points) / count, 1 / 16))
    return points
