"""Open velocities on an unstructured mesh."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from coherent.core.arrays import Floats, Ints
from coherent.core.errors import InputError
from coherent.core.notices import warn
from coherent.core.units import convert
from coherent.flows.unstructured.fields import Location
from coherent.geometry.scene import Scene
from coherent.geometry.spaces import Geometry
from coherent.readers.formats.mesh_text import is_text_mesh, open_text_mesh
from coherent.readers.formats.stores import Source, open_stores, summarise
from coherent.readers.metadata.axes import in_degrees, in_length_unit
from coherent.readers.metadata.credit import credit_of
from coherent.readers.metadata.findings import Findings
from coherent.readers.series import scales
from coherent.readers.series.assembly import catalogue_of, join_components, space_of
from coherent.readers.series.choice import choose_variables
from coherent.readers.series.component import Component, Piece
from coherent.readers.series.coordinates import Coordinates
from coherent.readers.series.fields import FileField, describe_field
from coherent.readers.series.timeline import is_dated, series_times
from coherent.readers.store.names import listing
from coherent.readers.store.variables import Store, Variable, units_of
from coherent.readers.unstructured import fesom
from coherent.readers.unstructured.coverage import find_walls
from coherent.readers.unstructured.dialects import in_common_terms
from coherent.readers.unstructured.faces import read_faces
from coherent.readers.unstructured.keys import MeshKeys
from coherent.readers.unstructured.layers import choose_layers
from coherent.readers.unstructured.series import Dryness, MeshSeries, sign_of_dryness
from coherent.readers.unstructured.topology import Topology, find_topology

# A mesh is as costly to read as a field, so only so many files' are compared.
_MESHES_COMPARED = 10


def open_unstructured(source: Source, **keys: Any) -> MeshSeries:
    """Open velocities on a mesh, reading the mesh, the metadata and a few fields.

    Parameters
    ----------
    source
        netCDF or Zarr files, as a path, a pattern or a list; or an xarray Dataset. The files may
        split the data by time and by variable, and one may hold the mesh alone.
    **keys
        Any attributes of `MeshKeys`, for what the metadata leave out or get wrong.

    Returns
    -------
    MeshSeries
        The fields of an `UnstructuredFlow`.
    """
    given = MeshKeys(**keys)
    return unstructured_of(open_stores(source, x=given.x, y=given.y, time=given.time), given)


def unstructured_of(stores: Sequence[Store], keys: MeshKeys) -> MeshSeries:
    """As `open_unstructured`, for files that are open already."""
    findings, origin, shared = Findings(), summarise(stores), keys.shared
    stores = [in_common_terms(store, keys.time_units) for store in stores]
    catalogue, mesh_variables = catalogue_of(stores), catalogue_of(_mesh_stores(keys))
    mesh_origin = next(iter(mesh_variables.values())).origin if mesh_variables else origin
    topology = find_topology(mesh_variables or catalogue, stores[0], keys, mesh_origin, findings)
    names = _choose_velocity(catalogue, topology, keys, origin, findings)
    holders = [[store for store in stores if name in store.variables] for name in names]
    _check_one_mesh(holders[0], topology)
    pool = mesh_variables | catalogue
    fields = [
        [_examine(store, name, pool, topology, keys, findings) for store in files]
        for name, files in zip(names, holders, strict=True)
    ]
    first, other = fields[0][0], fields[1][0]
    location = _place(first.variable, topology)[0]
    if _place(other.variable, topology)[0] != location:
        message = f"{first.variable} is on the {location}s of the mesh, and '{names[1]}' is not."
        raise InputError(f"{message} Name two that are in the same places.", "flow.v")

    sphere = _is_spherical(first, is_dated(fields[0], shared), keys, findings)
    times, clock = series_times(fields, sphere, shared, findings)
    geometry, clock = space_of(first, sphere, False, clock, shared, findings)
    mesh = read_faces(topology, _nodes(topology, geometry, sphere), geometry, findings)
    unit, pieces = f"{geometry.length_unit}/{clock.unit}", [list(map(_piece, f)) for f in fields]
    components = join_components(
        fields, pieces, times, clock, unit, sphere, shared, origin, findings
    )

    scene = Scene(geometry, clock, credit=credit_of(holders[0][0]))
    series = MeshSeries(components, scene, findings, keys, mesh, location)
    series.dryness = _dryness(stores, pool, topology, series.times, sphere, keys, findings)
    if fesom.is_from_fesom(holders[0][0], first.variable, topology):
        series.zero_is_missing = True
        fesom.note_late_means(holders[0][0], first.time, findings)
        if sphere:
            fesom.check_frame(holders[0], names[0], topology, keys.pole)
    series.north = _north(series, topology, keys)
    find_walls(series, topology, catalogue | mesh_variables, keys)

    findings.read("variables", f"u = {names[0]}, v = {names[1]}, on the {location}s")
    findings.read("variables", f"x = {topology.x.name}, y = {topology.y.name}")
    findings.read("variables", f"faces = {topology.table.name}, counted from {mesh.start}")
    if first.time:
        findings.read("variables", f"time = {first.time.name}")
    findings.read("units", ", ".join(dict.fromkeys(f.unit or "none" for fs in fields for f in fs)))
    return series


def _mesh_stores(keys: MeshKeys) -> list[Store]:
    source = keys.mesh
    if source is None:
        return []
    if hasattr(source, "data_vars"):
        return open_stores(source)
    stores = []
    for name in [source] if isinstance(source, str | os.PathLike) else source:
        path = Path(name).expanduser()
        try:
            folder = path.is_dir() and is_text_mesh(path)
            stores += [open_text_mesh(path)] if folder else open_stores(path)
        except InputError as error:
            raise InputError(str(error), "flow.mesh") from error
    return [in_common_terms(store, keys.time_units) for store in stores]


def _choose_velocity(
    catalogue: Mapping[str, Variable],
    topology: Topology,
    keys: MeshKeys,
    origin: str,
    findings: Findings,
) -> list[str]:
    if keys.u or keys.v:
        return choose_variables(catalogue, keys.shared, origin, findings)
    # The choice looks for fields of two dimensions or more, and would settle for a sea level.
    fields = {
        name: replace(v, dims=("", *v.dims), shape=(1, *v.shape))
        for name, v in catalogue.items()
        if v.ndim and not convert(units_of(v) or "1", "m")
    }
    placed = {name: v for name, v in fields.items() if topology.place(v)}
    for candidates in (placed, fields):  # the second is for the message of `_place`
        try:
            names = choose_variables(candidates, keys.shared, origin, findings)
        except InputError:
            continue
        if len(names) == 2:
            return names
    raise InputError(
        f"{origin}: found a mesh, but no pair of velocity components on its nodes or faces, among "
        f"{listing(catalogue)}. Add the files that hold them to flow.path, or name them with "
        "flow.u and flow.v. A velocity across the edges alone cannot be used.",
        "flow.u",
    )


def _place(variable: Variable, topology: Topology) -> tuple[Location, str]:
    if place := topology.place(variable):
        return place
    shape = ", ".join(f"{d} = {n:,}" for d, n in zip(variable.dims, variable.shape, strict=True))
    raise InputError(
        f"{variable} ({shape}) is on neither the {topology.sizes['node']:,} nodes nor the "
        f"{topology.sizes['face']:,} faces of the mesh in {topology.table.origin}. Name the mesh "
        "that it belongs to with flow.mesh. The partitions of a parallel run must be merged first.",
        "flow.mesh",
    )


def _check_one_mesh(stores: Sequence[Store], topology: Topology) -> None:
    chosen = np.unique(np.linspace(0, len(stores) - 1, _MESHES_COMPARED).astype(int))
    for first in (topology.x, topology.y, topology.table):
        others = [stores[index].variables.get(first.name) for index in chosen]
        others = [v for v in others if v and v.origin != first.origin and v.dims == first.dims]
        values = first.values() if others else np.zeros(0)
        for other in filter(None, others):
            close = 0.0 if first is topology.table else 1e-6
            if other.shape != first.shape or not np.allclose(
                other.values(), values, close, 0, True
            ):
                raise InputError(
                    f"{other} differs from that in {first.origin}, so the files are on different "
                    "meshes. Name files of one mesh. The partitions of a parallel run must be "
                    "merged first.",
                    "flow.path",
                )


def _examine(
    store: Store,
    name: str,
    catalogue: Mapping[str, Variable],
    topology: Topology,
    keys: MeshKeys,
    findings: Findings,
) -> FileField[Coordinates]:
    variable = store.variables[name]
    if 0 in variable.shape:
        raise InputError(f"{variable} is empty: its shape is {variable.shape}.", "flow.path")
    dim = _place(variable, topology)[1]
    place, pool = Coordinates(topology.x, topology.y, (dim,)), {**catalogue, **store.variables}
    return describe_field(place, variable, store, pool, keys.shared, findings, choose_layers)


def _piece(field: FileField[Coordinates]) -> Piece:
    variable, dim = field.variable, field.place.dims[0]
    order = _in_order(variable.shape[variable.dims.index(dim)])
    return Piece(variable, (dim,), (order,), field.time_dim, field.fixed)


@lru_cache(maxsize=2)
def _in_order(size: int) -> Ints:
    """One array for all the files of a series."""
    return np.arange(size)


def _is_spherical(
    first: FileField[Coordinates], dated: bool, keys: MeshKeys, findings: Findings
) -> bool:
    sphere = scales.is_spherical(
        first.variable, first.place, first.unit, dated, keys.shared, findings
    )
    if sphere and (highest := np.nanmax(np.abs(in_degrees(first.place.y)))) > 90.001:
        raise InputError(
            f"{first.place.y} reaches {highest:g}, so it is no latitude. Set flow.geometry: plane, "
            "or name the coordinates with flow.x and flow.y.",
            "flow.geometry",
        )
    return sphere


def _nodes(topology: Topology, geometry: Geometry, sphere: bool) -> Floats:
    unit, both = geometry.length_unit, (topology.x, topology.y)
    return np.column_stack([in_degrees(c) if sphere else in_length_unit(c, unit) for c in both])


def _dryness(
    stores: Sequence[Store],
    pool: Mapping[str, Variable],
    topology: Topology,
    velocity_times: Floats,
    sphere: bool,
    keys: MeshKeys,
    findings: Findings,
) -> Dryness | None:
    variables = catalogue_of(stores).items()
    sign = sign_of_dryness({n: v for n, v in variables if v.ndim == 2 and topology.place(v)})
    if sign is None:
        return None
    (name, test), plain = sign, replace(keys, select=None, units="1")
    holders = [store for store in stores if name in store.variables]
    fields = [_examine(store, name, pool, topology, plain, findings) for store in holders]
    (times,), clock = series_times([fields], sphere, keys.shared, findings)
    component = Component([_piece(f) for f in fields], times, clock)
    indices = np.minimum(np.searchsorted(component.times, velocity_times), len(component.times) - 1)
    if len(component.times) > 1 and (component.times[indices] != velocity_times).any():
        warn(
            f"{fields[0].variable} lacks some of the velocity's times, so it is not used to tell "
            "where it is dry. Add its other files to flow.path."
        )
        return None
    return Dryness(component, _place(fields[0].variable, topology)[0], test, indices)


def _north(series: MeshSeries, topology: Topology, keys: MeshKeys) -> Any:
    """`MeshSeries.north`, for a model whose own frame has its pole elsewhere."""
    geometry, pole = series.scene.geometry, keys.pole
    if pole is None or pole[1] == 90:
        return None
    if not geometry.geographic:
        raise InputError("Only a mesh on longitude and latitude has a pole.", "flow.pole")
    places = series.faces.nodes
    if series.location == "face":
        places = np.zeros((topology.sizes["face"], 2))
        places[series.mesh.rows] = series.faces.centres
    east, north = geometry.offset(places, np.array(pole, dtype=float)).T
    series.findings.read("variables", f"v points to {pole[0]:g}°E {pole[1]:g}°N, and is turned")
    return np.exp(-1j * np.arctan2(east, north))
