"""Transition matrices from users' files, and the archive in which a run stores its own."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np
from scipy import sparse

from coherent.core.arrays import Floats, Ints, Sparse
from coherent.core.clock import Clock
from coherent.core.errors import InputError
from coherent.core.notices import note, warn
from coherent.core.wording import counted
from coherent.discretisation.transport import Transport
from coherent.geometry.boxes import Boxes
from coherent.geometry.scene import Land, Scene
from coherent.geometry.spaces import Box, Geometry, Sphere
from coherent.readers.formats.arrays import UNNAMED, Arrays, read_arrays

Orientation: TypeAlias = Literal["auto", "rows", "columns"]

#: Of the archive that `matrix_archive` makes.
FORMAT_VERSION = 1
#: How far sums may be from 1 in a matrix whose entries were rounded.
ROUNDING = 2e-3
#: A matrix seems stationary if it has this many states, this share of the mass stays in its own,
#: and some state's mass grows by this factor in a step.
_MANY_STATES, _SHORT_STEP, _PILING = 100, 0.2, 1.2


@dataclass(frozen=True, eq=False)
class StateGrid:
    """The boxes of a matrix's states.

    ``order`` is the key of each state's box; or the axes from the fastest-running, such as
    ``("y", "x")``, where ``-y`` counts downward; or ``bisection``, the depth-first order of a
    binary tree that halves each axis in turn.
    """

    boxes: Boxes
    order: Ints | tuple[str, ...] | Literal["bisection"] = ("x", "y")

    @property
    def count(self) -> int:
        return len(self.order) if isinstance(self.order, np.ndarray) else self.boxes.count

    @property
    def keys(self) -> Ints:
        if isinstance(self.order, np.ndarray):
            return self.order
        keys = self.boxes.keys.reshape(self.boxes.shape, order="F")
        if isinstance(self.order, str):
            bits = keys.reshape((2,) * (keys.size.bit_length() - 1))
            return bits.transpose(np.arange(bits.ndim).reshape(keys.ndim, -1).T.ravel()).ravel()
        axes = ["xyz".index(name[-1]) for name in self.order]
        downward = tuple(
            axis for axis, name in zip(axes, self.order, strict=True) if name[0] == "-"
        )
        return np.flip(keys, downward).transpose(axes).ravel(order="F")


def read_transport(
    path: str | Path,
    variable: str | None = None,
    orientation: Orientation = "auto",
    grid: StateGrid | None = None,
    outside: Literal["first", "last"] | None = None,
    weights: str | None = None,
) -> Transport:
    """A transition matrix with its states' mass and, if they are known, their boxes.

    Parameters
    ----------
    variable, weights
        The names of the matrix and of the mass in the file. The mass is the boxes' areas by
        default, and equal without boxes.
    orientation
        Whether a start state's transitions lie along a row or a column.
    grid
        By default, the grid that a run stored in the file, or the boxes that UlamMethod.jl did.
    outside
        The state that stands for everything outside. Mass that goes there is lost.
    """
    file = read_arrays(path, "operator.path")
    if "format_version" in file.arrays and grid is None:
        transport = _from_archive(file)
    else:
        name = file.choose(variable, "operator.variable", "the matrix", is_square, _is_matrix)
        place = file.place(name)
        entries = checked_matrix(file.named(name, "operator.variable"), place)
        matrix = stochastic(
            entries, "rows" if "format_version" in file.arrays else orientation, place
        )
        if grid is None and (grid := _grid_of_polygons(file, matrix.shape[0])) is not None:
            outside = outside or ("last" if matrix.shape[0] == grid.count + 1 else None)
        if outside:
            note(
                f"The {outside} state stands for the outside. It is in no set, mass that goes "
                "there is lost, and none comes back."
            )
            inside = slice(1, None) if outside == "first" else slice(-1)
            matrix = matrix[inside, inside]
        transport = _on_grid(matrix, grid, place)
        transport = replace(transport, stationary=bool(outside) or _seems_stationary(transport))
    if weights is not None:
        mass = node_weights(
            file.named(weights, "operator.weights"), file.place(weights), "operator"
        )
        if outside and len(mass) == len(transport.mass) + 1:
            mass = mass[inside]
        if len(mass) != len(transport.mass):
            message = (
                f"{file.place(weights)}: {counted(len(mass), 'weight(s)')}, but "
                f"{len(transport.mass)} states."
            )
            raise InputError(message, "operator.weights")
        transport = replace(transport, mass=mass)
    return transport


def checked_matrix(array: Any, place: str) -> Sparse:
    """A sparse matrix whose entries are real, finite and not negative."""
    if array.ndim != 2 or array.dtype.kind == "c":
        what = "complex numbers" if array.ndim == 2 else f"an array of shape {array.shape}"
        raise InputError(f"{place} holds {what}, not a real matrix.", "operator.variable")
    matrix = sparse.coo_array(array.astype(float))
    if len(bad := np.flatnonzero(~(np.isfinite(matrix.data) & (matrix.data >= 0)))):
        raise InputError(
            f"{place}: the entry in row {matrix.row[bad[0]] + 1}, column {matrix.col[bad[0]] + 1} "
            f"(counting from 1) is {matrix.data[bad[0]]:g}. Every entry must be a number, zero or "
            f"more, and {counted(len(bad), 'is|are not')}.",
            "operator.path",
        )
    if not matrix.data.any():
        raise InputError(f"{place}: every entry is zero.", "operator.path")
    matrix.eliminate_zeros()
    return matrix.tocsr()


def node_weights(array: Any, place: str, section: str) -> Floats:
    """One weight for each node, where NaN means none."""
    weights = np.ravel(array.toarray() if sparse.issparse(array) else array)
    if weights.dtype.kind == "c" or np.any(weights < 0) or np.isinf(weights).any():
        raise InputError(
            f"{place}: weights must be real, finite and not negative.", f"{section}.weights"
        )
    if not np.any(weights > 0):
        raise InputError(f"{place}: every weight is zero.", f"{section}.weights")
    return np.asarray(np.nan_to_num(weights.astype(float)))


def matrix_archive(transport: Transport) -> dict[str, Any]:
    """The arrays of an ``.npz`` file for `read_transport`, and for ``scipy.sparse.load_npz``."""
    matrix, scene, boxes = transport.matrix.tocsr(), transport.scene, transport.boxes
    assert boxes is not None
    geometry = boxes.geometry
    archive = {
        "format_version": FORMAT_VERSION,
        "format": "csr",
        "shape": matrix.shape,
        "data": matrix.data,
        "indices": matrix.indices,
        "indptr": matrix.indptr,
        "mass": transport.mass,
        "times": transport.times[[0, -1]],
        "time_unit": scene.clock.unit,
        "calendar": scene.clock.calendar or "",
        "credit": scene.credit,
        "stand_in": scene.stand_in,
        "length_unit": geometry.length_unit,
        "seams": [seam or (np.nan, np.nan) for seam in geometry.seams],
        "outer_centres": boxes.points(transport.keys[-1][len(transport.mass) :]),
    }
    archive |= {f"edges_{axis}": edges for axis, edges in enumerate(boxes.edges)}
    if isinstance(geometry, Sphere):
        archive["radius"] = geometry.radius
    if scene.land is not None:
        archive |= {"land_x": scene.land.x, "land_y": scene.land.y, "land": scene.land.mask}
    return {name: np.asarray(value) for name, value in archive.items()}


def _from_archive(file: Arrays) -> Transport:
    stored = file.arrays
    if stored["format_version"].tolist() != FORMAT_VERSION:
        raise InputError(
            f"{file.path} has format version {stored['format_version']}, and this release reads "
            f"{FORMAT_VERSION}. Upgrade coherent-sets.",
            "operator.path",
        )
    try:
        seams = tuple(None if np.isnan(a) else (a, b) for a, b in stored["seams"].tolist())
        geometry: Geometry = Box(seams, str(stored["length_unit"]))
        if "radius" in stored:
            geometry = Sphere(float(stored["radius"]), float(stored["seams"][0, 0]))
        boxes = Boxes(geometry, tuple(stored[f"edges_{axis}"] for axis in range(len(seams))))
        land = (
            Land(stored["land_x"], stored["land_y"], stored["land"]) if "land" in stored else None
        )
        clock = Clock(str(stored["time_unit"]), str(stored["calendar"]) or None)
        scene = Scene(geometry, clock, land, str(stored["credit"]), str(stored["stand_in"]))
        keys = (boxes.keys, np.concatenate([boxes.keys, boxes.locate(stored["outer_centres"])]))
        matrix, mass, times = stored[UNNAMED], stored["mass"], stored["times"]
    except KeyError as error:
        raise InputError(f"{file.path} lacks the array {error}.", "operator.path") from None
    if matrix.shape != tuple(map(len, keys)) or len(mass) != boxes.count:
        raise InputError(f"{file.path}: the matrix does not fit the grid.", "operator.path")
    return Transport(mass, (checked_matrix(matrix, str(file.path)),), times, scene, boxes, keys)


def _is_matrix(array: Any) -> bool:
    return bool(array.ndim == 2 and min(array.shape) > 1)


def is_square(array: Any) -> bool:
    return _is_matrix(array) and array.shape[0] == array.shape[1]


def stochastic(matrix: Sparse, orientation: Orientation, place: str) -> Sparse:
    """Probabilities by rows, from probabilities or counts by rows or columns."""
    evident = _evident_orientation(matrix)
    if orientation == "auto":
        if evident is None:
            raise InputError(
                f"{place}: the sums do not tell whether a start state is a row or a column. "
                "Set it to rows or columns.",
                "operator.orientation",
            )
        orientation = evident
        note(f"The start states are the {orientation} of the matrix.")
    elif evident not in (None, orientation) and not _is_symmetric(matrix):
        warn(
            f"{place}: the sums suggest that operator.orientation is {evident}, not {orientation}."
        )
    matrix = matrix if orientation == "rows" else matrix.T.tocsr()
    sums = matrix.sum(axis=1)
    if empty := np.sum(sums == 0):
        note(counted(empty, f"of the {len(sums):,} states has|have no transitions."))
    joint = abs(sums.sum() - 1) < ROUNDING  # the probabilities of pairs of states
    if sums.max() > 1 + ROUNDING or joint:
        note("The entries are read as counts, and each state's are divided by their sum.")
    else:
        sums[sums < 1 - ROUNDING] = 1  # this mass is lost, and not just rounded away
    return (sparse.diags_array(1 / np.where(sums > 0, sums, 1)) @ matrix).tocsr()


def _evident_orientation(matrix: Sparse) -> Literal["rows", "columns"] | None:
    """The way along which the sums are all equal or, failing that, all at most 1."""
    if _is_symmetric(matrix):
        return "rows"
    rows, columns = (sums[sums > 0] for sums in (matrix.sum(axis=1), matrix.sum(axis=0)))
    by_rows, by_columns = (max(np.ptp(sums) / sums.max(), 1e-7) for sums in (rows, columns))
    if min(by_rows, by_columns) < 2 * ROUNDING:
        if max(by_rows, by_columns) < 10 * min(by_rows, by_columns):
            return None
        return "rows" if by_rows < by_columns else "columns"
    if (rows.max() <= 1 + ROUNDING) == (columns.max() <= 1 + ROUNDING):
        return None
    return "rows" if rows.max() < columns.max() else "columns"


def _is_symmetric(matrix: Sparse) -> bool:
    return is_square(matrix) and bool(abs(matrix - matrix.T).max() <= 1e-12 * matrix.max())


def _on_grid(matrix: Sparse, grid: StateGrid | None, place: str) -> Transport:
    live = 1.0 * (matrix.sum(axis=1) > 0)
    if grid is None:
        return Transport(live, (matrix,))
    count = grid.count
    if matrix.shape != (count, count):
        extra = matrix.shape == (count + 1, count + 1)
        raise InputError(
            f"{place}: a matrix of shape {matrix.shape} does not fit a grid of {count:,} boxes."
            + (" If one state stands for the outside, set operator.outside." if extra else ""),
            "operator.grid.shape",
        )
    mass, scene = live * grid.boxes.measures(grid.keys), Scene(grid.boxes.geometry)
    return Transport(mass, (matrix,), scene=scene, boxes=grid.boxes, keys=(grid.keys,) * 2)


def _seems_stationary(transport: Transport) -> bool:
    """Whether the step is too short to be a window, and piles mass up as pooled drifters do.

    The singular vectors of such a matrix pick out the single boxes that receive least.
    """
    matrix, mass = transport.matrix, transport.mass
    if not is_square(matrix) or np.count_nonzero(mass) < _MANY_STATES:
        return False
    stays = np.average(matrix.diagonal(), weights=mass)
    change = (mass @ matrix)[mass > 0] / mass[mass > 0]
    return bool(stays >= _SHORT_STEP and change.max() > _PILING)


def _grid_of_polygons(file: Arrays, states: int) -> StateGrid | None:
    """The boxes in UlamMethod.jl's ``polys``: x, y and the polygon's number, for each corner."""
    name = next((name for name in file.arrays if name.rpartition("/")[2] == "polys"), None)
    if name is None or file.arrays[name].ndim != 2 or 3 not in file.arrays[name].shape:
        return None
    table = file.arrays[name] if file.arrays[name].shape[1] == 3 else file.arrays[name].T
    corners, owners = table[:, :2], np.unique(table[:, 2], return_inverse=True)[1]
    sizes = np.bincount(owners)
    centres = np.column_stack([np.bincount(owners, x) / sizes for x in corners.T])
    edges = tuple(x[np.r_[True, np.diff(x) > 1e-6 * np.ptp(x)]] for x in np.sort(corners, axis=0).T)
    degrees = np.abs(corners[:, 0]).max() <= 360 and 10 < np.abs(corners[:, 1]).max() <= 90
    boxes = Boxes(Sphere().centred_on(corners) if degrees else Box(), edges)
    keys = boxes.locate(centres)
    offsets = np.abs(corners - centres[owners])
    if states - len(keys) not in (0, 1) or not np.allclose(2 * offsets, boxes.sides(keys)[owners]):
        note(f"The polygons in '{name}' are not the states' boxes on a grid, so there are no maps.")
        return None
    reading = "longitude and latitude" if degrees else "x and y"
    note(f"The {len(keys):,} boxes are those of '{name}', read as {reading}.")
    return StateGrid(boxes, keys)
