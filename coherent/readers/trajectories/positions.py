"""Positions and times to look up, from a table or a trajectory file, in the files' own order.

Unlike trajectories they need no identifiers, and may be single stations.
"""

from dataclasses import dataclass, replace

import numpy as np

from coherent.core.arrays import Floats
from coherent.core.errors import InputError
from coherent.geometry.scene import Scene
from coherent.readers.formats.columns import CsvColumn
from coherent.readers.formats.stores import Source, open_stores, summarise
from coherent.readers.metadata.findings import Findings
from coherent.readers.metadata.instants import on_clock
from coherent.readers.store.variables import Store
from coherent.readers.trajectories import layouts
from coherent.readers.trajectories.fixes import Fixes, TrajectoryKeys, find_positions, read_fixes
from coherent.readers.trajectories.reader import as_plain_table, geometry_of, positions_of


@dataclass(frozen=True, eq=False)
class Positions:
    """Places and times, which are NaN where they are missing or flagged as bad.

    Attributes
    ----------
    columns
        What tells the rows apart: a table's other cells, or each fix's trajectory.
    """

    times: Floats
    points: Floats
    columns: dict[str, np.ndarray]


def read_positions(source: Source | Store, scene: Scene, keys: TrajectoryKeys) -> Positions:
    """Read positions and times.

    Parameters
    ----------
    source
        As for `open_trajectories`, or a table that is open already.
    scene
        That of the run, whose units and clock they are converted to.
    keys
        What the metadata leave out or get wrong.

    Returns
    -------
    Positions
        Every row of a table, and every fix of a trajectory file but for its padding.
    """
    named, findings = {"x": keys.x, "y": keys.y, "time": keys.time}, Findings()
    stores = [source] if isinstance(source, Store) else open_stores(source, **named)
    parts = [_read(as_plain_table(store, keys), scene, keys, findings) for store in stores]
    times = np.concatenate([part.times for part in parts])
    points = np.concatenate([part.points for part in parts])
    if not (np.isfinite(times) & np.isfinite(points).all(axis=1)).any():
        raise InputError(f"{summarise(stores)} has no row with both a time and a position.")
    counts = [len(part.times) for part in parts]
    columns = {}
    if len(origins := [store.origin for store in stores]) > 1:
        columns["source_file"] = np.repeat(np.array(origins, object), counts)
    for name in dict.fromkeys(name for part in parts for name in part.columns):
        cells = [p.columns.get(name, np.full(n, "")) for p, n in zip(parts, counts, strict=True)]
        columns[name] = np.concatenate(cells, dtype=object)
    return Positions(times, points, columns)


def _read(store: Store, scene: Scene, keys: TrajectoryKeys, findings: Findings) -> Positions:
    is_table = store.has_columns
    plain, keys = _unnamed(store, keys) if is_table else (store, keys)
    fixes = read_fixes(plain, keys, findings)
    geometry = geometry_of(store, fixes, keys, Findings() if is_table else findings)
    if geometry.geographic != scene.geometry.geographic:
        x, y = (one.name for one in fixes.coordinates[:2])
        ours = "sphere" if scene.geometry.geographic else "plane"
        kind = "longitude and latitude" if geometry.geographic else "lengths on a plane"
        raise InputError(
            f"{store.origin}: '{x}' and '{y}' seem to be {kind}, but the run is on a {ours}. Name "
            f"others with flow.x and flow.y, or set flow.geometry={ours} if these are the run's."
        )
    points = positions_of(fixes, scene.geometry, findings)
    times = on_clock(fixes.times, fixes.clock, scene.clock, str(fixes.time))
    if is_table:
        return Positions(times, points, _other_columns(store, fixes))
    kept = (fixes.track >= 0) & np.isfinite(fixes.times) & np.isfinite(points).all(axis=1)
    names = fixes.track[kept] if fixes.labels is None else fixes.labels[fixes.track[kept]]
    return Positions(times[kept], points[kept], {"trajectory": names})


def _unnamed(store: Store, keys: TrajectoryKeys) -> tuple[Store, TrajectoryKeys]:
    """A table without its identifiers, since a row that lacks one is a position all the same."""
    x = find_positions(store, keys)[0]
    named = vars(keys).values()
    while (identifier := layouts.find_id(store, x, None)) and identifier.name not in named:
        others = {name: one for name, one in store.variables.items() if one is not identifier}
        store = replace(store, variables=others)
    return store, replace(keys, id=None)


def _other_columns(store: Store, fixes: Fixes) -> dict[str, np.ndarray]:
    read = {one.name for one in fixes.coordinates}
    read |= {fixes.time.name} if fixes.time is store.variables.get(fixes.time.name) else set()
    columns = {}
    for name, variable in store.variables.items():
        if name in read:
            continue
        if not isinstance(variable.data, CsvColumn):
            columns[name] = variable.raw().astype(str if variable.dtype.kind == "M" else object)
        elif any(cells := variable.data.cells) or variable.data.table.names[variable.data.index]:
            unit = variable.text("units")
            columns[f"{name} ({unit})" if unit else name] = np.array(cells, object)
    return columns
