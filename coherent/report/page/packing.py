"""Arrays as compact text, which ``assets/data.js`` unpacks."""

import base64
from dataclasses import dataclass
from typing import Any

import numpy as np

from coherent.core.arrays import Floats

#: The code of a coordinate that is missing or out of range.
MISSING = 65535
#: The code of a vector's full scale.
FULL = 127
#: The code, in one byte, of a value that is missing or out of view.
GONE = -128


def pack(values: np.ndarray, dtype: str) -> str:
    """Base64 of the values as a little-endian ``dtype``, such as ``u2``."""
    return base64.b64encode(np.ascontiguousarray(values, f"<{dtype}").data).decode()


def pack_vector(values: Floats, scale: float) -> dict[str, Any]:
    """A byte for each value, or only for those that are not zero if that is shorter."""
    codes = np.rint(np.clip(np.nan_to_num(values) / scale, -1, 1) * FULL).astype(np.int8)
    rows = np.flatnonzero(codes)
    if 5 * len(rows) >= len(codes):
        return {"codes": pack(codes, "i1")}
    return {"codes": pack(codes[rows], "i1"), "rows": pack(rows, "u4"), "count": len(codes)}


def packed_bytes(vectors: Floats) -> float:
    """What `pack_vector` takes for one row of these columns, whose scale is 1."""
    filled = np.mean(np.abs(vectors) > 0.5 / FULL, axis=0)
    return float(np.minimum(5 * filled, 1).sum())


@dataclass(frozen=True, eq=False)
class Quantiser:
    """Coordinates in two bytes each, as steps from ``origin``."""

    origin: Floats
    step: Floats

    @classmethod
    def around(cls, lower: Floats, upper: Floats) -> "Quantiser":
        """It reaches as far again on each side, where outlines stick out beyond a seam."""
        span = upper - lower
        return cls(lower - span, 3 * span / (MISSING - 1))

    def pack(self, points: Floats, clip: bool = False) -> str:
        """Points that are out of range go missing, or with ``clip`` move to its edge."""
        codes = np.rint((points - self.origin) / self.step)
        if clip:
            codes = np.clip(codes, 0, MISSING - 1)
        known = ((codes >= 0) & (codes < MISSING)).all(axis=-1, keepdims=True)
        return pack(np.where(known, codes, MISSING), "u2")
