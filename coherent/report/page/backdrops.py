"""The fields under the sets, such as the sea level, packed for ``assets/backdrop.js``."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from coherent.core.arrays import Floats
from coherent.geometry.scene import cell_edges
from coherent.report.page.packing import FULL, GONE, pack
from coherent.results.result import SEA_LEVEL, Backdrop

_RAMPS = {"vorticity": "signed", SEA_LEVEL: "sea"}


def packed_backdrops(fields: Sequence[Backdrop], times: Floats) -> list[dict[str, Any]]:
    """Those that are at one of the clock's times. They share a scale, so they can be compared."""
    known = np.concatenate([[], *(field.values[np.isfinite(field.values)] for field in fields)])
    if not len(known) or not len(times):
        return []
    ramp = _RAMPS.get(fields[0].name, "shade")
    least, most = np.percentile(known, [0.5, 99.5])
    if ramp == "signed":
        least, most = np.array([-1, 1]) * max(-least, most)
    packed = []
    for field in fields:
        frame = int(np.abs(times - field.time).argmin())
        if abs(times[frame] - field.time) > 1e-6 * np.ptp(times):
            continue
        shares = np.clip((field.values - least) / (most - least or 1.0), 0, 1)
        codes = np.nan_to_num(np.rint((2 * shares - 1) * FULL), nan=GONE)
        x, y = (cell_edges(axis)[[0, -1]] for axis in (field.x, field.y))
        packed.append(
            {"name": field.name, "unit": field.unit, "ramp": ramp, "least": least, "most": most}
            | {"frame": frame, "x": x, "y": y, "width": len(field.x), "codes": pack(codes, "i1")}
        )
    return packed
