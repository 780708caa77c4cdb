"""Open gridded velocities or sea level."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from coherent.geometry.scene import Scene
from coherent.readers.formats.stores import Source, open_stores, summarise
from coherent.readers.metadata.axes import (
    in_length_unit,
    ordered_axis,
)
from coherent.readers.metadata.credit import credit_of
from coherent.readers.metadata.findings import Findings
from coherent.readers.piv.grids import tables_as_grids
from coherent.readers.series import scales
from coherent.readers.series.assembly import catalogue_of, join_components, space_of
from coherent.readers.series.choice import choose_variables, sea_levels, warn_of_tides
from coherent.readers.series.component import Piece
from coherent.readers.series.fields import FileField, check_one_level
from coherent.readers.series.keys import VelocityKeys
from coherent.readers.series.timeline import is_dated, series_times
from coherent.readers.store.variables import Store, Variable
from coherent.readers.velocity.arrange import arrange
from coherent.readers.velocity.examine import check_levels, examine
from coherent.readers.velocity.grid_coordinates import check_stand_ins
from coherent.readers.velocity.grids import Grid
from coherent.readers.velocity.mask_values import GridFiles
from coherent.readers.velocity.moving import cut_to_fixed_grid
from coherent.readers.velocity.series import FileSeries

#: The keys that say nothing of a sea level in the same files.
_OF_VELOCITIES = ("u", "v", "w", "z", "height", "units", "components", "select")


def open_velocity(source: Source, **keys: Any) -> FileSeries:
    """Open gridded velocities or sea level, reading the metadata and a few fields.

    Parameters
    ----------
    source
        netCDF, Zarr, GRIB or MATLAB files, as a path, a pattern or a list; or an xarray Dataset.
        The files may split the data by time and by variable, and come in any order.
    **keys
        Any attributes of `VelocityKeys`, for what the metadata leave out or get wrong.
    """
    given = VelocityKeys(**keys)
    stores = open_stores(source, x=given.x, y=given.y, z=given.z, time=given.time)
    series = velocity_of(stores, given)
    if series.quantity == "velocity" and (heights := sea_levels(catalogue_of(stores))):
        shared = {key: value for key, value in keys.items() if key not in _OF_VELOCITIES}
        series.open_sea_level = partial(open_velocity, source, height=heights[0].name, **shared)
    return series


def velocity_of(stores: Sequence[Store], keys: VelocityKeys) -> FileSeries:
    """As `open_velocity`, for files that are open already."""
    findings, origin = Findings(), summarise(stores)
    stores, keys = tables_as_grids(stores, keys, findings)
    names = choose_variables(catalogue_of(stores), keys, origin, findings, stores)
    stores = cut_to_fixed_grid(stores, names[0], keys, findings)
    catalogue = catalogue_of(stores)
    holders = [[store for store in stores if name in store.variables] for name in names]
    fields = [
        [examine(store, name, point, catalogue, keys, findings) for store in files]
        for name, point, files in zip(names, "uvt" if names[1:] else "t", holders, strict=False)
    ]
    check_one_level([f for files in fields for f in files])
    first, height = fields[0][0], len(names) == 1
    dated = is_dated(fields[0], keys)
    pool = {**catalogue, **holders[0][0].variables}
    if not first.place.mapping:
        check_stand_ins(first, pool, dated, keys, findings)
    sphere = bool(first.place.mapping) or scales.is_spherical(
        first.variable, first.place, first.unit, dated, keys, findings
    )
    times, clock = series_times(fields, sphere, keys, findings)
    geometry, clock = space_of(first, sphere, height, clock, keys, findings)

    layout = arrange(
        [[(f.variable, f.place) for f in files] for files in fields], pool, geometry, keys, findings
    )
    axes = layout.axes
    if first.z:
        levels = ordered_axis(in_length_unit(first.z, geometry.length_unit), first.z, "z")
        axes = (*axes, levels.nodes)
    angular = sphere and scales.is_angular(first.unit)
    target = "degree/day" if angular else f"{geometry.length_unit}/{clock.unit}"
    pieces: list[list[Piece]] = [[] for _ in fields]
    for files, file_orders, component in zip(fields, layout.orders, pieces, strict=True):
        for f, orders in zip(files, file_orders, strict=True):
            dims: tuple[str, ...] = f.place.dims[::-1]
            if f.z:
                check_levels(f, first, layout.resampler is not None)
                dims, orders = (*dims, f.z.dims[0]), (*orders, levels.order)
            component.append(Piece(f.variable, dims, orders, f.time_dim, f.fixed))
    unit = "m" if height else target
    components = join_components(fields, pieces, times, clock, unit, sphere, keys, origin, findings)
    if height:
        warn_of_tides(first.variable, components[0].times)

    series = FileSeries(
        components,
        axes,
        Scene(geometry, clock, credit=credit_of(holders[0][0])),
        findings,
        keys,
        resampler=layout.resampler,
        angular=angular,
    )
    _record(fields, findings)
    by_file: dict[str, dict[str, Variable]] = {}
    for store in stores:
        for name, variable in store.variables.items():
            by_file.setdefault(variable.origin, {})[name] = variable
    masks = series.find_land(first.place, GridFiles(pool, by_file), keys.land)
    grids = [files[0].place for files in fields]
    read = (*masks, *(v for grid in grids for v in (grid.x, grid.y, grid.mapping) if v))
    used = {v.origin for v in read} | {store.origin for files in holders for store in files}
    if unused := [store for store in stores if store.origin not in used]:
        findings.assume(f"Passed over {summarise(unused)}, with no '{names[0]}' in it.")
    return series


def _record(fields: list[list[FileField[Grid]]], findings: Findings) -> None:
    roles = ["sea level"] if len(fields) == 1 else ["u", "v", "w"]
    named = (
        f"{role} = {files[0].variable.name}" for role, files in zip(roles, fields, strict=False)
    )
    findings.read("variables", ", ".join(named))
    units = dict.fromkeys(f.unit or "none" for files in fields for f in files)
    findings.read("units", ", ".join(units))
    if time := fields[0][0].time:
        findings.read("variables", f"time = {time.name}")
