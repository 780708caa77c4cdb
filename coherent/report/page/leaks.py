"""Leak curves, packed for ``assets/chosen.js``."""

from collections.abc import Sequence

import numpy as np

from coherent.report.page.packing import pack
from coherent.sets.base import Leakage

#: The points of all the curves of a page, and the fewest that a curve is thinned to.
MOST_POINTS, _FEWEST = 300_000, 5
#: A share of 1 has this code.
_WHOLE = 200


def packed_leaks(curves: Sequence[Leakage | None], start: float) -> dict[str, str]:
    """The curve of each row of the table that has one, end to end."""
    known = {row: curve for row, curve in enumerate(curves) if curve}
    most = max(_FEWEST, MOST_POINTS // max(len(known), 1))
    parts, counts = [np.zeros((0, 4))], np.zeros(len(curves), int)
    for row, curve in known.items():
        points = np.column_stack([curve.times - start, curve.held, curve.low, curve.high])
        points = points[np.isfinite(points).all(axis=1)]
        counts[row] = min(len(points), most)
        parts.append(points[np.linspace(0, len(points) - 1, counts[row]).round().astype(int)])
    points = np.concatenate(parts)
    return {
        "counts": pack(np.trim_zeros(counts, "b"), "u4"),
        "times": pack(points[:, 0], "f4"),
        "shares": pack(np.rint(_WHOLE * points[:, 1:]), "u1"),
    }
