"""From the rows of a table to frames on a grid."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from coherent.core.arrays import Bools, Floats, Ints
from coherent.core.errors import InputError
from coherent.readers.formats.vectors.columns import VectorFile, find_roles, require_vectors
from coherent.readers.piv.validity import flag_columns
from coherent.readers.store.names import listing

# Coordinates that differ by less than this share of a cell are one, rounded in two ways.
_ROUNDING = 0.02
# Vectors at fewer of a grid's nodes than this are taken for scattered.
_LEAST_COVER = 0.2
_HUGE = 1e9


@dataclass(frozen=True, eq=False)
class VectorRows:
    """One file's vectors.

    Attributes
    ----------
    points, vectors : (row, 2)
    flags
        The columns that say which vectors are valid, by name.
    frame
        The frame of each row, counted from 0.
    stamps
        The time or the number of each frame, if the file gives any. ``timed`` says which.
    """

    origin: str
    points: Floats
    vectors: Floats
    flags: Mapping[str, Floats]
    frame: Ints
    stamps: np.ndarray | None
    timed: bool

    @property
    def count(self) -> int:
        return int(self.frame.max()) + 1


def rows_of(file: VectorFile, given: Mapping[str, str | None], level: float | None) -> VectorRows:
    """The vectors in the plane z = ``level``. A name in ``given`` with a minus is negated."""
    import pandas as pd

    roles = find_roles(file, given)
    require_vectors(file, roles)
    x, y, u, v = (file.numbers(roles[role]) for role in "xyuv")
    signs = [-1 if (given.get(role) or "").startswith("-") else 1 for role in "uv"]
    kept = np.isfinite(x) & np.isfinite(y) & _in_plane(file, roles, level)
    if not kept.any():
        raise InputError(f"{file.origin} has no row with both x and y.", "flow.path")
    stamps: np.ndarray | None = file.zone_times
    frame = np.zeros(kept.sum(), dtype=int) if file.zones is None else file.zones[kept]
    timed = "time" in roles or stamps is not None
    if (column := roles.get("time", None if timed else roles.get("frame"))) is not None:
        frame, stamps = pd.factorize(file.values(column)[kept], sort=True)
        if frame.min() < 0:
            message = f"{file.origin}: a row has no '{file.names[column]}'. Fill it in."
            raise InputError(message, "flow.time")
    vectors = np.column_stack([u, v])[kept] * signs
    vectors[_are_fills(np.abs(vectors))] = np.nan
    flags = {name: values[kept] for name, values in flag_columns(file).items()}
    points = np.column_stack([x, y])[kept]
    return VectorRows(file.origin, points, vectors, flags, frame, stamps, timed)


def _are_fills(sizes: Floats) -> Bools:
    """Rows with a number that stands for none, such as -999 or Insight's 9.99e9."""
    nines = np.isin(np.floor(sizes), (999, 9999, 99999, 999999))
    others = sizes[~nines & (sizes < _HUGE)]
    fills = ~(sizes < _HUGE) | (nines & (sizes > 4 * others.max(initial=0)))
    return np.asarray(fills.any(axis=1))


def _in_plane(file: VectorFile, roles: Mapping[str, int], level: float | None) -> np.ndarray | bool:
    if "z" not in roles:
        return True
    z, name = file.numbers(roles["z"]), file.names[roles["z"]]
    levels = np.unique(z[np.isfinite(z)])
    if len(levels) < 2 or 4 * len(levels) > len(z):  # the height of a surface, not planes
        return True
    if level is None or not levels[0] <= level <= levels[-1]:
        raise InputError(
            f"{file.origin} holds a volume, with {name} = {listing(f'{z:g}' for z in levels)}. "
            f"Choose one plane, as in flow.select: {{{name}: {levels[0]:g}}}.",
            "flow.select",
        )
    return np.asarray(z == levels[np.abs(levels - level).argmin()])


def common_grid(files: Sequence[VectorRows]) -> tuple[Floats, Floats]:
    """The ascending x and y of the grid that the vectors are on. Rows may be left out."""
    fullest = max(files, key=lambda rows: len(rows.points) / rows.count)
    x, y = (_axis(values) for values in fullest.points.T)
    if min(len(x), len(y)) < 2:
        raise InputError(
            f"{fullest.origin} holds vectors along one line only, and a flow needs a plane of "
            "them. If the plane is not that of x and y, name its columns with flow.x, flow.y, "
            "flow.u and flow.v.",
            "flow.path",
        )
    if len(fullest.points) / fullest.count < _LEAST_COVER * len(x) * len(y):
        raise InputError(
            f"{fullest.origin} holds vectors that are scattered, or on a grid that is turned or "
            f"curved: {len(fullest.points):,} rows have {len(x):,} values of x and {len(y):,} of "
            "y. Interpolate them to a grid along x and y. If they follow particles, set "
            "flow.type: trajectories.",
            "flow.path",
        )
    return x, y


def _axis(values: Floats) -> Floats:
    distinct = np.unique(values)
    if len(distinct) < 3:
        return distinct
    gaps = np.sort(np.diff(distinct))
    typical = gaps[np.searchsorted(gaps.cumsum(), gaps.sum() / 2)]  # however many tiny ones
    # Only a clear break parts rounding from the fine cells of a stretched grid.
    breaks = np.flatnonzero((gaps[:-1] < _ROUNDING * typical) & (gaps[1:] > 20 * gaps[:-1]))
    nodes = distinct[np.append(True, np.diff(distinct) > gaps[breaks].max(initial=0))]
    steps = np.diff(nodes)
    places = np.append(0, np.rint(steps / np.median(steps)).cumsum()).astype(int)
    if places[-1] < 2 * len(nodes):  # even, but for rounding and for lines that are left out
        even = np.linspace(nodes[0], nodes[-1], places[-1] + 1)
        if np.abs(even[places] - nodes).max() < _ROUNDING * np.median(steps):
            return even
    return np.asarray(nodes)


def on_grid(rows: VectorRows, axes: tuple[Floats, Floats], vectors: Floats) -> Floats:
    """The ``vectors`` of the rows by (frame, y, x, component), NaN where there is no row."""
    places = []
    for name, nodes, values in zip("xy", axes, rows.points.T, strict=True):
        place = np.searchsorted((nodes[1:] + nodes[:-1]) / 2, values)
        astray = np.abs(values - nodes[place]) > 2 * _ROUNDING * np.gradient(nodes)[place]
        if astray.any():
            raise InputError(
                f"{rows.origin} has a vector at {name} = {values[astray][0]:g}, which is off the "
                f"series' grid of {len(nodes)} nodes from {nodes[0]:g} to {nodes[-1]:g}. All "
                "frames must share one grid: name the files of one series in flow.path.",
                "flow.path",
            )
        places.append(place)
    fields = np.full((rows.count, len(axes[1]), len(axes[0]), 2), np.nan)
    index = (rows.frame, places[1], places[0])
    fields[index] = vectors
    differs = (fields[index] != vectors) & np.isfinite(vectors)
    if differs.any():
        x, y = rows.points[differs.any(axis=1)][0]
        raise InputError(
            f"{rows.origin} has different vectors at one place (x = {x:g}, y = {y:g}). If it "
            "holds several frames, name the column that tells them apart with flow.time.",
            "flow.time",
        )
    return fields
