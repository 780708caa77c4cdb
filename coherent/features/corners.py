"""Features that may be no more than the corners of a box.

Under Neumann conditions the slowest modes of a box peak in its corners. Small vortices barely
disturb them, so the box's own gap can pass for the flow's.
"""

import numpy as np

from coherent.core.arrays import Bools, Floats
from coherent.core.notices import warn
from coherent.discretisation.nodes import Nodes
from coherent.features.scales import Scale
from coherent.geometry.spaces import period_of

#: A node is in a corner if it is within this share of the domain's size from an end of each axis.
_NEAR = 0.03

#: A feature that overlaps the others by less than this ends at a barrier, wherever it lies.
_SEALED = 0.01


def warn_of_corners(scale: Scale, vectors: Floats, nodes: Nodes) -> None:
    """Warn if several of a scale's leading features fill corners. One alone is a background."""
    in_corner = vectors[_corner_nodes(nodes)].max(axis=0, initial=0.0) > 0.5
    count = int(np.sum(in_corner & (scale.overlaps[: len(in_corner)] > _SEALED)))
    if count > 1 and not scale.mere_halves:  # which has its own warning
        warn(
            f"{count} of the {len(in_corner)} features fill corners of the domain, as those of a "
            "box of still fluid do. They may come from its shape, and hide vortices. To seek "
            "those, set operator.boundary: dirichlet if the operator has that key, or raise "
            "features.r."
        )


def _corner_nodes(nodes: Nodes) -> Bools:
    """A domain that is round, or that wraps round a periodic axis, has none."""
    corners, takes_part = np.zeros(len(nodes.weights), dtype=bool), nodes.weights > 0
    if not nodes.frames:
        return corners
    mesh = nodes.frames[0].mesh
    points = mesh.points[takes_part]
    size = np.ptp(points, axis=0)
    if (size < [0.9 * period_of(seam) for seam in mesh.geometry.seams]).all():
        from_end = np.minimum(points - points.min(axis=0), points.max(axis=0) - points)
        corners[takes_part] = (from_end <= _NEAR * size).all(axis=1)
    return corners
