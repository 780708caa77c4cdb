"""Which trajectory each fix of a file belongs to, and what that trajectory is called."""

import re
from dataclasses import replace

import numpy as np

from coherent.core.arrays import Floats, Ints
from coherent.core.errors import InputError
from coherent.readers.formats.columns import CsvColumn
from coherent.readers.formats.tables import BLANKS
from coherent.readers.metadata.dates import as_strings
from coherent.readers.metadata.findings import Findings
from coherent.readers.store.names import by_name, look_up, simple_name
from coherent.readers.store.variables import Store, Variable

_THINGS = "trajectory|traj|track|particle|tracer|drifter|float|buoy|platform|device|wmo|ptt|imei"
_ID = re.compile(rf"(({_THINGS})s?_?)?(id|ids|number|no|name|names|code)|{_THINGS}|pid")


def own_dims(variable: Variable) -> tuple[str, ...]:
    """Without the dimension that counts the letters of a character array."""
    return variable.dims[:-1] if variable.dtype == "S1" else variable.dims


def with_one_list_of_fixes(store: Store) -> Store:
    """OceanSITES gives the time, each coordinate and their flags a dimension each, of one size."""
    sizes = {d: n for v in store.variables.values() for d, n in zip(v.dims, v.shape, strict=True)}
    alike = ("TIME", "LATITUDE", "LONGITUDE", "POSITION")
    if not set(alike) <= sizes.keys() or len({sizes[dim] for dim in alike}) > 1:
        return store
    variables = {
        name: replace(v, dims=tuple("TIME" if dim in alike else dim for dim in v.dims))
        for name, v in store.variables.items()
    }
    return replace(store, variables=variables)


def counts_by_time(store: Store, x: Variable) -> Variable | None:
    """The number of fixes at each time, where they are listed time by time as GNOME does."""
    variables = [v for v in store.variables.values() if v.ndim == x.ndim == 1 and v.dims != x.dims]
    declared = next((v for v in variables if "ragged_row_count" in v.attrs), None)
    return declared or by_name(variables, ("particle_count",))


def rows_of(counts: Variable, x: Variable) -> Ints:
    """The row of each fix in a contiguous ragged array; -1 for padding."""
    sizes, size = np.nan_to_num(np.ravel(counts.values())).astype(int), x.shape[0]
    if sizes.min(initial=0) < 0 or sizes.sum() > size:
        message = f"{counts} adds up to {sizes.sum():,}, but there are {size:,} fixes."
        raise InputError(message, "flow.path")
    rows = np.repeat(np.arange(len(sizes)), sizes)
    return np.pad(rows, (0, size - len(rows)), constant_values=-1)


def find_id(store: Store, x: Variable, given: str | None) -> Variable | None:
    if given:
        return look_up(store.variables, given, "id", store.origin)
    variables = list(store.variables.values())
    candidates = [v for v in variables if v.text("cf_role") == "trajectory_id"]
    named = [v for v in variables if _ID.fullmatch(simple_name(v.name))]
    # A bare "id" is often the number of the row.
    candidates += sorted(named, key=lambda v: not re.match(_THINGS, simple_name(v.name)))
    if x.ndim == 2:
        candidates = [v for v in candidates if set(own_dims(v)) <= set(x.dims)]
    # A WMO number passes to a new drifter when the old one dies, so their archives add an ID.
    wmo, serial = (by_name(candidates, (name,)) for name in ("wmo", "id"))
    if wmo and serial and wmo is candidates[0] and serial.dims == x.dims == wmo.dims:
        repeats = 2 * len(np.unique(_identifiers(serial))) <= np.prod(x.shape)
        return serial if repeats else wmo
    return next(iter(candidates), None)


def trajectory_axis(
    store: Store,
    x: Variable,
    time: Variable,
    times: Floats,
    identifier: Variable | None,
    findings: Findings,
) -> int:
    """Which dimension of a two-dimensional array counts the trajectories."""
    if times.ndim == 1:
        if store.format == "MATLAB" and x.shape[0] == x.shape[1]:
            findings.assume(f"'{x.name}' is square, and each row is taken for a trajectory.")
            return 0
        return 1 - x.dims.index(time.dims[0])
    if identifier and len(own_dims(identifier)) == 1 and identifier.dims[0] in x.dims:
        return x.dims.index(identifier.dims[0])
    for axis, dim in enumerate(x.dims):
        if re.match(_THINGS, dim.lower()) or re.match("obs|time", x.dims[1 - axis].lower()):
            return axis
    # Time advances at each step along a trajectory, and seldom from one trajectory to the next.
    times = times.T if time.dims == x.dims[::-1] else times
    return int(np.argmin([(np.diff(times, axis=axis) > 0).sum() for axis in (0, 1)]))


def row_labels(identifier: Variable | None, x: Variable, axis: int) -> np.ndarray | None:
    """The identifier of each trajectory in a two-dimensional array."""
    if identifier is None or x.dims[axis] not in identifier.dims:
        return None
    if len(own_dims(identifier)) == 1:
        return _identifiers(identifier)
    # Parcels repeats it at each fix, and pads it.
    along = 1 - identifier.dims.index(x.dims[axis])
    if not identifier.is_numeric:
        return np.asarray(as_strings(identifier).max(axis=along)).astype(str)
    stored = identifier.raw()
    first = np.isfinite(identifier.unpack(stored)).argmax(axis=along, keepdims=True)
    return _as_labels(np.take_along_axis(stored, first, along).ravel(), identifier)


def ragged(
    store: Store, x: Variable, identifier: Variable | None, findings: Findings
) -> tuple[Ints, np.ndarray | None]:
    """The trajectory of each fix in a list of fixes, and the trajectories' identifiers."""
    variables = list(store.variables.values())
    per_fix = identifier is not None and own_dims(identifier) == x.dims
    if by_time := counts_by_time(store, x):
        findings.read("layout", f"{store.format} ragged array, time by time")
        if identifier and per_fix:
            return _by_identifier(identifier, findings)
        return _by_place_in_row(by_time, x, findings), None
    labels = None if identifier is None or per_fix else np.ravel(_identifiers(identifier))
    counts = next((v for v in variables if v.text("sample_dimension") == x.dims[0]), None)
    counts = counts or by_name(variables, ("rowsize", "row_size"))
    index = next((v for v in variables if "instance_dimension" in v.attrs), None)
    if counts and counts.dims != x.dims:
        findings.read("layout", f"{store.format} contiguous ragged array")
        track = rows_of(counts, x)
    elif index and index.dims == x.dims:
        findings.read("layout", f"{store.format} indexed ragged array")
        track = np.nan_to_num(index.values(), nan=-1).astype(int)
    elif identifier and per_fix:
        findings.read("layout", f"{store.format} table with a row for each fix")
        return _by_identifier(identifier, findings)
    else:
        findings.read("layout", f"{store.format} file of one trajectory")
        track = np.zeros(x.shape, dtype=int)
    if identifier and per_fix:
        rows, first = np.unique(track, return_index=True)
        labels = np.full(track.max(initial=0) + 1, "", dtype=object)
        labels[rows[rows >= 0]] = _identifiers(identifier)[first[rows >= 0]]
        return track, labels.astype(str)
    return track, labels if labels is not None and len(labels) > track.max(initial=0) else None


def _by_identifier(identifier: Variable, findings: Findings) -> tuple[Ints, np.ndarray]:
    import pandas as pd

    if identifier.is_numeric and not isinstance(identifier.data, CsvColumn):
        track, distinct = pd.factorize(identifier.raw(), use_na_sentinel=False)
        names = _as_labels(distinct, identifier)
    else:
        track, distinct = pd.factorize(as_strings(identifier))
        names = distinct.astype(str)
    blank = np.isin(np.char.lower(names), list(BLANKS))
    if blank.any():
        findings.assume(f"Rows with no '{identifier.name}' are left out.")
    return np.where(blank[track], -1, track), names


def _by_place_in_row(counts: Variable, x: Variable, findings: Findings) -> Ints:
    rows = rows_of(counts, x)
    sizes = np.unique(rows[rows >= 0], return_counts=True)[1]
    if len(set(sizes)) != 1:
        raise InputError(
            f"{counts} changes with time, and nothing says which particle is which. Name their "
            "identifiers with flow.id, or write the file again with them.",
            "flow.id",
        )
    findings.assume("The particles have no identifiers, and are taken to keep their order.")
    return np.where(rows < 0, -1, np.arange(len(rows)) % sizes[0])


def _identifiers(variable: Variable) -> np.ndarray:
    """As text, which keeps long integers whole; empty where one is missing."""
    if variable.is_numeric and not isinstance(variable.data, CsvColumn):
        return _as_labels(np.atleast_1d(variable.raw()), variable)
    return as_strings(variable).astype(str)


def _as_labels(stored: np.ndarray, variable: Variable) -> np.ndarray:
    missing = np.isnan(variable.unpack(stored))
    stored = np.where(missing, 0, stored).astype(stored.dtype)
    if stored.dtype.kind == "f" and (stored == np.rint(stored)).all():
        stored = stored.astype(np.int64)
    return np.where(missing, "", stored.astype(str))
