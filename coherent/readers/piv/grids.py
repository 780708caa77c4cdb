"""Tables of vectors as the gridded reader takes them: a `Store` of fields for each file."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from coherent.core.arrays import Bools, Floats
from coherent.core.errors import InputError
from coherent.core.wording import counted
from coherent.readers.formats.stores import summarise
from coherent.readers.formats.vectors.columns import VectorFile, find_roles
from coherent.readers.formats.vectors.files import holds_statistics, is_table, vector_file
from coherent.readers.metadata.findings import Findings
from coherent.readers.metadata.snapshots import MissingStepError
from coherent.readers.piv import checks, holes
from coherent.readers.piv.frames import VectorRows, common_grid, on_grid, rows_of
from coherent.readers.piv.scales import speed_unit, tidy_unit
from coherent.readers.piv.validity import Validity, dropouts, learn_validity
from coherent.readers.series.keys import VelocityKeys
from coherent.readers.store.names import is_geographic, simple_name
from coherent.readers.store.variables import Store, Variable, in_memory

# So many vectors are read when a series is opened, to find its mask and to count its holes.
_SURVEYED = 1_000_000
_FEWEST_FILES, _MOST_FILES = 8, 100


@dataclass(frozen=True, eq=False)
class _Reader:
    """How each file of one series becomes fields.

    ``masked`` marks the nodes that are never filled; None means that no hole is.
    """

    given: Mapping[str, str | None]
    level: float | None
    header: tuple[str, ...]
    axes: tuple[Floats, Floats]
    validity: Validity
    complete: bool
    masked: Bools | None = None

    def rows(self, store: Store) -> VectorRows:
        file = vector_file(store)
        rows = rows_of(file, self.given, self.level)
        _check_units(file, self.given, self.header)
        return rows

    def measured(self, rows: VectorRows) -> Floats:
        """The fields (frame, y, x, component), NaN where there is no valid vector."""
        fields = on_grid(rows, self.axes, self.validity.blanked(rows.vectors, rows.flags))
        if self.complete and 2 * len(rows.points) < fields.size:
            raise InputError(
                f"{rows.origin} has {counted(len(rows.points), 'vector(s)')}, where the other "
                f"files have {fields.size // 2:,}. It may be cut short: export it again, or leave "
                "it out.",
                "flow.path",
            )
        for field in fields if not rows.flags else ():
            field[dropouts(field)] = np.nan
        return fields

    def mended(self, fields: Floats) -> Floats:
        for field in fields if self.masked is not None else ():
            assert self.masked is not None
            small = holes.small_holes(np.isnan(field[..., 0]), self.masked)
            field[...] = holes.filled(field, small, self.axes)
        return fields


@lru_cache(maxsize=4)
def _frame(reader: _Reader, store: Store) -> Floats:
    rows = reader.rows(store)
    if rows.count > 1:
        message = f"{store.origin} holds {rows.count} frames, and the other files one each."
        raise InputError(f"{message} Name the files of one series.", "flow.path")
    return np.asarray(reader.mended(reader.measured(rows))[0])


@dataclass(frozen=True, eq=False)
class _Component:
    """u or v of a file with one frame, which is read when it is needed."""

    reader: _Reader
    store: Store
    index: int

    def __getitem__(self, window: Any) -> Any:
        return _frame(self.reader, self.store)[..., self.index][window]


def tables_as_grids(
    stores: Sequence[Store], keys: VelocityKeys, findings: Findings
) -> tuple[Sequence[Store], VelocityKeys]:
    """Put tables of x, y, u and v on their grid. Other files pass as they are.

    Parameters
    ----------
    stores
        The files of one series.
    keys
        Those that name variables name columns here. A minus before ``u`` or ``v`` negates it.
    findings
        Receives the columns, the direction of y, and the numbers of invalid and filled vectors.

    Returns
    -------
    list of Store, VelocityKeys
        The fields, and the keys that are left to apply to them.
    """
    if not any(map(is_table, stores)):
        return stores, keys
    _check_request(stores, keys)
    stores = _without_statistics(sorted(stores, key=_natural_order), findings)
    given = {role: getattr(keys, role) for role in ("x", "y", "u", "v", "time")}
    file = vector_file(stores[0])
    roles = find_roles(file, given)
    level = _level(file, roles, keys)
    first = rows_of(file, given, level)
    streamed = first.count == 1 and first.stamps is None
    header = _header(file, given)

    surveyed = {stores[0]: first}
    for store in _spread(stores, len(first.points))[1:]:
        other = vector_file(store)
        surveyed[store] = rows_of(other, given, level)
        _check_units(other, given, header)
    sample = list(surveyed.values())
    axes = common_grid(sample)
    full = [len(rows.points) == rows.count * len(axes[0]) * len(axes[1]) for rows in sample]
    vectors, flags = [rows.vectors for rows in sample], [rows.flags for rows in sample]
    validity = learn_validity(file.software, vectors, flags, findings)
    reader = _Reader(given, level, header, axes, validity, complete=_mostly(full, sample))
    fields = [field for rows in sample for field in reader.measured(rows)]

    x, y = (
        in_memory(first.origin, name, (role,), nodes, units=tidy_unit(file.units[roles[role]]))
        for role, nodes in zip("xy", axes, strict=True)
        for name in [file.names[roles[role]]]
    )
    sphere = keys.geometry == "sphere" or (is_geographic(x, "x") and not keys.geometry)
    if not sphere:  # at sea, a hole may be an island
        never_valid = np.logical_and.reduce([np.isnan(field[..., 0]) for field in fields])
        reader = replace(reader, masked=holes.masked_region(never_valid))
        findings.read("axes", checks.direction_of_y(file, first))
    columns = (f"{role} = {file.names[roles[role]]}" for role in "xyuv")
    findings.read("layout", f"a row for each vector: {', '.join((*columns, *first.flags))}")
    checks.report_holes(fields, reader.masked, first.origin, len(sample), len(stores), findings)
    if not sphere:
        checks.warn_of_doubts(fields, axes, file, roles, keys)

    units = [
        speed_unit(file, keys.units or unit, x.text("units"), keys.time_step, findings)
        for unit in (file.units[roles[role]] for role in "uv")
    ]
    coordinates = {"x": replace(x, name="x"), "y": replace(y, name="y")}
    time_unit = file.units[roles["time"]] if "time" in roles else ""
    grids = []
    for store in stores:
        if streamed:
            parts: list[Any] = [_Component(reader, store, index) for index in (0, 1)]
            grids.append(_store(store, coordinates, parts, units, None))
            continue
        rows = surveyed.pop(store, None) or reader.rows(store)
        parts = list(np.moveaxis(reader.mended(reader.measured(rows)), -1, 0))
        grids.append(_store(store, coordinates, parts, units, _frames(rows, time_unit, keys)))
    geometry: Any = "sphere" if sphere else "plane"
    named = {"x": "x", "y": "y", "u": "u", "v": "v", "time": None, "units": None, "select": None}
    return grids, replace(keys, geometry=geometry, **named)  # type: ignore[arg-type]


def _check_request(stores: Sequence[Store], keys: VelocityKeys) -> None:
    table = next(filter(is_table, stores))
    if other := next((store for store in stores if not is_table(store)), None):
        message = f"{table.origin} is a table, but {other.origin} is not. Name files of one kind."
        raise InputError(message, "flow.path")
    for key in ("w", "height"):
        if getattr(keys, key):
            message = f"{table.origin} is a table, from which only u and v in a plane are read."
            raise InputError(f"{message} Remove flow.{key}.", f"flow.{key}")


def _without_statistics(stores: list[Store], findings: Findings) -> list[Store]:
    """PIVlab exports its means and deviations after the frames, and numbers them on."""
    frames = len(stores)
    while frames and holds_statistics(stores[frames - 1]):
        frames -= 1
    if 0 < frames < len(stores):
        findings.assume(f"Passed over {summarise(stores[frames:])}: means or the like, not frames.")
    return stores[:frames] or stores


def _natural_order(store: Store) -> list[Any]:
    return [int(p) if i % 2 else p for i, p in enumerate(re.split(r"([0-9]+)", store.origin))]


def _spread(stores: Sequence[Store], rows: int) -> list[Store]:
    """The first two files, and others from all over the series."""
    count = int(np.clip(_SURVEYED // rows, _FEWEST_FILES, _MOST_FILES))
    chosen = {0, min(1, len(stores) - 1), *np.linspace(0, len(stores) - 1, count).round()}
    return [stores[int(index)] for index in sorted(chosen)]


def _mostly(full: list[bool], sample: Sequence[VectorRows]) -> bool:
    """Whether the files list every node. Those that leave out invalid vectors may by chance."""
    ragged = (rows for rows, own in zip(sample, full, strict=True) if not own)
    last = next((rows.points[-1] for rows, own in zip(sample, full, strict=True) if own), None)
    return 2 * sum(full) >= len(full) and all((rows.points[-1] != last).any() for rows in ragged)


def _level(file: VectorFile, roles: Mapping[str, int], keys: VelocityKeys) -> float | None:
    for name, value in (keys.select or {}).items():
        own = file.names[roles["z"]] if "z" in roles else None
        if own is None or simple_name(name) != simple_name(own) or isinstance(value, str):
            can = f"only a number for '{own}'" if own else "nothing"
            raise InputError(f"In {file.origin}, {can} can be selected.", "flow.select")
        return value
    return None


def _header(file: VectorFile, given: Mapping[str, str | None]) -> tuple[str, ...]:
    roles = find_roles(file, given)
    return tuple(tidy_unit(file.units[roles[role]]) or "no unit" for role in "xyuv")


def _check_units(
    file: VectorFile, given: Mapping[str, str | None], header: tuple[str, ...]
) -> None:
    if (own := _header(file, given)) != header:
        raise InputError(
            f"{file.origin} has x, y, u and v in {', '.join(own)}, but the first file has them "
            f"in {', '.join(header)}. Export all frames alike.",
            "flow.path",
        )


def _frames(rows: VectorRows, time_unit: str, keys: VelocityKeys) -> Variable:
    """The times or the numbers of the frames in a file."""
    if rows.timed:
        unit = "" if time_unit.upper() == "UTC" else time_unit
        return in_memory(rows.origin, "time", ("time",), rows.stamps, units=unit)
    if keys.time_step is None and rows.count > 1:
        raise MissingStepError(
            f"{rows.origin} holds {rows.count} frames with no times. Set flow.time_step to the "
            "time from one to the next, as in `0.01 s`.",
            "flow.time_step",
        )
    numbers = np.arange(rows.count) if rows.stamps is None else rows.stamps
    return in_memory(rows.origin, "frame", ("frame",), numbers)


def _store(
    table: Store,
    coordinates: Mapping[str, Variable],
    parts: Sequence[Any],
    units: Sequence[str],
    frames: Variable | None,
) -> Store:
    along = [*([frames] if frames else ()), coordinates["y"], coordinates["x"]]
    dims, shape = tuple(v.name for v in along), tuple(v.shape[0] for v in along)
    variables = {v.name: v for v in along} | {
        name: Variable(table.origin, name, dims, shape, np.dtype(float), data, {"units": unit})
        for name, data, unit in zip("uv", parts, units, strict=True)
    }
    return Store(table.origin, table.format, variables)
