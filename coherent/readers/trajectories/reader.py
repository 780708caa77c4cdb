"""Open trajectories."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from coherent.core.arrays import Bools, Floats, Ints
from coherent.core.errors import InputError
from coherent.core.wording import agreeing, counted
from coherent.geometry.scene import Scene
from coherent.geometry.spaces import Geometry, Sphere
from coherent.readers.formats.columns import CsvColumn, table_store
from coherent.readers.formats.stores import Source, open_stores, summarise
from coherent.readers.formats.tables import read_table
from coherent.readers.formats.vectors.columns import VectorTable
from coherent.readers.metadata import axes
from coherent.readers.metadata.credit import credit_of
from coherent.readers.metadata.findings import Findings
from coherent.readers.metadata.times import on_one_clock
from coherent.readers.store.names import AXIS_NAMES, by_name, listing, time_candidates
from coherent.readers.store.variables import Store
from coherent.readers.trajectories.drogues import undrogued_fixes
from coherent.readers.trajectories.fixes import Fixes, TrajectoryKeys, read_fixes
from coherent.readers.trajectories.identity import REUSED, identify
from coherent.readers.trajectories.sense import Draft, mended
from coherent.readers.trajectories.splices import refuse_spliced
from coherent.trajectories.observed import ObservedFlow

# With more than this share of fixes in two places at once, the tracers were not told apart.
_MOST_CONFLICTS = 0.2


def open_trajectories(source: Source, **keys: Any) -> ObservedFlow:
    """Read trajectories.

    Parameters
    ----------
    source
        netCDF, Zarr, Parquet, CSV or MATLAB files, as a path, a pattern or a list; or an xarray
        Dataset. A trajectory that has an identifier may go on from one file to another.
    **keys
        Any attributes of `TrajectoryKeys`, for what the metadata leave out or get wrong.
    """
    given = TrajectoryKeys(**keys)
    stores = open_stores(source, x=given.x, y=given.y, z=given.z, time=given.time)
    return trajectories_of(stores, given, Findings())


def trajectories_of(
    stores: Sequence[Store], keys: TrajectoryKeys, findings: Findings
) -> ObservedFlow:
    """As `open_trajectories`, for files that are open already."""
    stores = [as_plain_table(store, keys) for store in stores]
    files = [read_fixes(store, keys, findings) for store in stores]
    geometry = geometry_of(stores[0], files[0], keys, findings)
    parts, clock = on_one_clock(
        [(f.times, f.clock) for f in files],
        [f.time for f in files],
        in_days=geometry.geographic,
    )
    scene = Scene(geometry, clock, credit=credit_of(stores[0]))
    places = [positions_of(f, geometry, findings) for f in files]
    for file, part, points in zip(files, parts, places, strict=True):
        part[(file.track < 0) | np.isnan(points).any(axis=1)] = np.nan
    times, positions = np.concatenate(parts), np.concatenate(places)
    if np.isnan(times).all():
        raise InputError(
            f"{files[0].coordinates[0]} has no position with a time: all are missing, or flagged "
            "as bad.",
            "flow.path",
        )
    if keys.undrogued == "dropped":
        times[_undrogued(stores, files, np.isfinite(times), keys, findings)] = np.nan
    fixes = int(np.isfinite(times).sum())

    def drafted(*, joined: bool) -> Draft:
        track, ids = identify(files, times, positions, geometry, findings, joined=joined)
        return Draft(track, times, ids, geometry)

    def assemble(draft: Draft) -> ObservedFlow:
        status, lost_at = _losses(files, draft.track, draft.times)
        return ObservedFlow(
            draft.track,
            draft.times,
            positions,
            replace(scene, geometry=draft.geometry),
            status=status,
            max_gap=keys.max_gap,
            ids=draft.ids,
            lost_at=lost_at,
            keep_brief=keys.brief == "kept",
        )

    tracks = assemble(draft := drafted(joined=True))
    if tracks.conflicts > _MOST_CONFLICTS * fixes and len(files) > 1:
        tracks = assemble(draft := drafted(joined=False))
        findings.assume(REUSED)
    if tracks.conflicts > _MOST_CONFLICTS * fixes:
        raise InputError(
            f"{summarise(stores)}: {tracks.conflicts:,} of {fixes:,} fixes "
            f"{agreeing(tracks.conflicts, 'puts|put')} a tracer in two places at one time. Name "
            "the variable that tells the tracers apart with flow.id. There are "
            f"{listing(stores[0].variables)}.",
            "flow.id",
        )
    if keys.jumps == "mended":
        if not keys.id:
            for store, file, part, points in zip(stores, files, parts, places, strict=True):
                refuse_spliced(store, file, part, points, geometry)
        tracks = mended(draft, tracks, assemble, findings)
    if len(files) == 1 and files[0].labels is None and not files[0].track.any():
        findings.assume(
            "No identifier is found, so the fixes are taken for one track. If a variable tells "
            "tracers apart, name it with flow.id."
        )
    if tracks.conflicts:
        findings.assume(
            f"{counted(tracks.conflicts, 'fix(es) repeats|repeat')} a time with another position. "
            "The first is used."
        )
    if keys.stuck != "kept":
        tracks.beach("any" if keys.stuck == "beached" or geometry.geographic else "abrupt")
    if tracks.extent.time_step is None:
        raise InputError(
            f"{summarise(stores)}: no tracer has fixes at two times. Check flow.id and flow.time. "
            f"There are {listing(stores[0].variables)}.",
            "flow.id",
        )
    if tracks.stopped:
        findings.assume(
            counted(
                tracks.stopped,
                f"of {tracks.count:,} tracers stops|stop moving for good, and counts|count as "
                "beached from then on. Set flow.stuck: kept if they are still in the fluid.",
            )
        )
    return tracks


def as_plain_table(store: Store, keys: TrajectoryKeys) -> Store:
    """Particles that start on a grid and carry their velocity look like a table of vectors."""
    if not isinstance(store, VectorTable):
        return store
    if store.format == "text":
        table = table_store(read_table(store.origin))
        if keys.id or keys.time or time_candidates(table.variables.values()):
            return table
    raise InputError(
        f"{store.origin} seems to hold velocities on a grid, not trajectories. Remove flow.type.",
        "flow.type",
    )


def _undrogued(
    stores: Sequence[Store],
    files: Sequence[Fixes],
    known: Bools,
    keys: TrajectoryKeys,
    findings: Findings,
) -> Bools:
    """Those of the ``known`` fixes to leave out for want of a drogue."""
    marks = [
        undrogued_fixes(store, file, keys.time_format, findings)
        for store, file in zip(stores, files, strict=True)
    ]
    undrogued: Bools = known & np.concatenate([marked for marked, _ in marks])
    names = listing(dict.fromkeys(f"'{name}'" for _, names in marks for name in names))
    if undrogued.sum() == known.sum():
        findings.assume(
            f"By {names}, no drifter has a drogue. All are used, and they follow the wind as well "
            "as the water.",
            undrogued="kept",
        )
        return np.zeros_like(known)
    if undrogued.any():
        text = counted(undrogued.sum(), f"of {known.sum():,} fixes is|are left out")
        findings.assume(
            f"{text}: by {names} the drogue was lost, and a drifter then follows the wind as well "
            "as the water. Set flow.undrogued: kept to use them."
        )
    return undrogued


def geometry_of(store: Store, fixes: Fixes, keys: TrajectoryKeys, findings: Findings) -> Geometry:
    x, y = fixes.coordinates[:2]
    # Parcels calls its coordinates lon and lat, and gives them degrees, on a flat mesh too.
    mesh = (store.text("parcels_mesh") or store.text("parcels_grid_mesh")).lower()
    stated = "plane" if "flat" in mesh else "sphere" if "spher" in mesh else None
    name: Any = keys.geometry or stated
    if axes.on_sphere(x, y, name):
        axes.refuse_periodic_sphere(keys.periodic)
        if keys.z:
            raise InputError(
                f"{x} is a longitude, and three dimensions need axes of length. Remove flow.z.",
                "flow.z",
            )
        return Sphere()
    unit = axes.length_unit(x)
    if not (name or unit or keys.periodic):
        findings.assume(
            f"'{x.name}' and '{y.name}' have no units, and are taken for lengths on a plane. "
            "Set flow.geometry: sphere if they are longitude and latitude.",
            geometry="plane",
        )
    z = by_name(store.variables.values(), AXIS_NAMES["z"][:3])
    if not keys.z and z and z.dims == x.dims and z.is_numeric:
        heights = z.values()
        if np.fmax.reduce(heights, axis=None) > np.fmin.reduce(heights, axis=None):
            findings.assume(f"'{z.name}' varies, but is not used unless flow.z names it.", z=z.name)
    return axes.plane(len(fixes.coordinates), unit, keys.periodic)


def positions_of(fixes: Fixes, geometry: Geometry, findings: Findings) -> Floats:
    for coordinate in fixes.coordinates:
        if isinstance(coordinate.data, CsvColumn) and not coordinate.is_numeric:
            coordinate.data.table.numbers(coordinate.data.index)  # names the first faulty cell
    if not geometry.geographic:
        columns = [axes.in_length_unit(c, geometry.length_unit) for c in fixes.coordinates]
        return np.stack(columns, axis=-1).reshape(-1, geometry.dim)
    positions = np.stack([axes.in_degrees(c).ravel() for c in fixes.coordinates], axis=-1)
    positions[np.isnan(fixes.times)] = np.nan  # flagged ones may hold anything
    # Longitudes may wind on round the globe, so only the usual fills are impossible there.
    lon, lat = np.abs(positions.T)
    filled = np.isin(np.floor(positions).max(axis=1), (999, 9999, 99999))
    filled |= np.isin(np.ceil(positions).min(axis=1), (-999, -9999, -99999))
    beyond = (lat > 90) & ~filled
    if beyond.sum() > 0.05 * np.isfinite(lat).sum():
        raise InputError(
            f"{fixes.coordinates[1]} reaches {lat[beyond].max():g}, so it is no latitude. Check "
            "flow.x and flow.y, or set flow.geometry: plane.",
            "flow.geometry",
        )
    impossible = filled | beyond | (lon > 1e5)
    if impossible.any():
        findings.assume("Positions that are not on the globe are taken for fill values.")
    positions[impossible] = np.nan
    return positions


def _losses(files: Sequence[Fixes], track: Ints, times: Floats) -> tuple[Ints, Floats]:
    """Each tracer's status by the files' flags, and the time at which it was first lost."""
    ends, status = np.full(track.max() + 1, np.inf), np.zeros(track.max() + 1, np.int8)
    fate = np.concatenate(
        [np.zeros(len(f.track), np.int8) if f.fate is None else f.fate for f in files]
    )
    lost = np.flatnonzero((fate != 0) & np.isfinite(times))
    np.minimum.at(ends, track[lost], times[lost])
    lost = lost[times[lost] == ends[track[lost]]]
    status[track[lost]] = fate[lost]
    return status, ends
