"""What a look at a few frames tells: the holes, which way y points, and any doubts."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import ndimage

from coherent.core.arrays import Bools, Floats
from coherent.core.errors import InputError
from coherent.core.notices import warn
from coherent.core.wording import counted
from coherent.readers.formats.vectors.columns import VectorFile
from coherent.readers.metadata.findings import Findings
from coherent.readers.piv import holes
from coherent.readers.piv.frames import VectorRows
from coherent.readers.series.keys import VelocityKeys

_FEWEST = 50


def direction_of_y(file: VectorFile, rows: VectorRows) -> str:
    """PIV programs list an image's vectors from its top down."""
    descends = rows.points[0, 1] > rows.points[-1, 1]
    if not file.software or file.software == "Tecplot":
        return "y points up in the maps, and v is along y; the file does not say which way is up"
    if descends:
        return "y points up in the camera's image as in the maps, and v is along y"
    return (
        "y points down in the camera's image, and v is along y. The maps have y up, so they show "
        "the image upside down, and each vortex turning the other way"
    )


def report_holes(
    fields: Sequence[Floats],
    mask: Bools | None,
    origin: str,
    read: int,
    files: int,
    findings: Findings,
) -> None:
    missing = np.isnan([field[..., 0] for field in fields])
    if missing.all():
        raise InputError(f"{origin}: every vector is flagged as invalid, or missing.", "flow.path")
    if mask is None:
        return
    mended = sum(int(holes.small_holes(own, mask).sum()) for own in missing)
    masked = int(mask.sum()) * len(fields)
    where = f" in {read} of the {files:,} files" * (read < files)
    left = int(missing.sum()) - masked - mended
    findings.read(
        "vectors",
        f"{missing.size:,}{where}, of which {counted(missing.sum(), 'is|are invalid')}: {masked:,} "
        f"masked in every frame, {mended:,} in small holes and {left:,} in large ones",
    )
    if mended:
        findings.assume(
            counted(
                mended,
                f"invalid vector(s){where} ({mended / missing.size:.2%}) lies|lie in small holes, "
                "and is|are filled from its|their neighbours.",
            )
        )
    still = np.logical_and.reduce([(field == 0).all(axis=-1) for field in fields])
    if ndimage.binary_erosion(still, np.ones((3, 3))).any():
        findings.assume(
            f"{still.sum():,} vectors are exactly zero in every frame, and are taken for still "
            "fluid. If they are masked, write NaN there or add a column 'valid'."
        )
    if mended > 0.15 * (missing.size - masked):
        share = mended / (missing.size - masked)
        warn(f"{origin}: {share:.0%} of the vectors are filled in, not measured.")


def warn_of_doubts(
    fields: Sequence[Floats],
    axes: tuple[Floats, Floats],
    file: VectorFile,
    roles: Mapping[str, int],
    keys: VelocityKeys,
) -> None:
    u, v = (file.names[roles[role]] for role in "uv")
    if not keys.v and _v_opposes_y(fields[:8], axes):
        warn(
            f"{file.origin}: the flow would keep its volume far better if '{v}' pointed against "
            f"y, as where a program counts y down the image and v up. To turn it, set flow.u: {u} "
            f"and flow.v: -{v}. To keep it, name both with no minus."
        )
    if len(fields) > 1 and not keys.steady and _are_unrelated(fields[0], fields[1]):
        warn(
            f"{file.origin}: the first two frames have little in common. Tracers follow the "
            "fluid only if the flow changes little from frame to frame, as in time-resolved PIV."
        )


def _v_opposes_y(fields: Sequence[Floats], axes: tuple[Floats, Floats]) -> bool:
    """Whether ∂u/∂x follows ∂v/∂y, where a fluid that keeps its volume has them opposed."""
    rates = []
    for field in fields:
        # Noise would swamp the derivatives, and the edges are where the smoothing is lopsided.
        u, v = (ndimage.correlate(field[..., i], np.full((3, 3), 1 / 9)) for i in (0, 1))
        both = np.gradient(u, axes[0], axis=1), np.gradient(v, axes[1], axis=0)
        rates.append(np.stack(both, axis=-1)[2:-2, 2:-2].reshape(-1, 2))
    return _likeness(*np.concatenate(rates).T) > 0.7


def _are_unrelated(first: Floats, second: Floats) -> bool:
    """Whether two frames share so little of their pattern that the flow between is unknown."""
    both = np.isfinite(first + second).all(axis=-1)
    if both.sum() < _FEWEST:
        return False
    a, b = (field[both] - field[both].mean(axis=0) for field in (first, second))
    # In a stream that is all but uniform, the pattern is only noise.
    patterned = (a**2).sum() > 0.05 * (first[both] ** 2).sum()
    return bool(patterned and _likeness(a.ravel(), b.ravel()) < 0.5)


def _likeness(a: Floats, b: Floats) -> float:
    """1 for equal values, -1 for opposite ones, 0 for unrelated ones; NaN if it cannot be told."""
    both = np.isfinite(a + b)
    a, b = a[both], b[both]
    size = a @ a + b @ b
    return float(2 * (a @ b) / size) if both.sum() >= _FEWEST and size > 1e-20 else np.nan
