"""Which variables hold a mesh, and on which part of it a variable's values lie."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from coherent.core.errors import InputError
from coherent.flows.unstructured.fields import Location
from coherent.readers.metadata.findings import Findings
from coherent.readers.store.names import is_axis, is_geographic, listing, look_up, simple_name
from coherent.readers.store.variables import Store, Variable, in_memory
from coherent.readers.unstructured.keys import MeshKeys
from coherent.readers.unstructured.recognition import FACE_DIMS, face_tables


@dataclass(frozen=True, eq=False)
class Topology:
    """A mesh in a file.

    Attributes
    ----------
    table
        The nodes of each face. Its dimension ``face_dim`` counts the faces.
    x, y
        The nodes' coordinates.
    declaration
        The UGRID variable that describes the mesh, if there is one.
    """

    table: Variable
    face_dim: str
    x: Variable
    y: Variable
    declaration: Variable | None

    @property
    def sizes(self) -> dict[Location, int]:
        faces = self.table.shape[self.table.dims.index(self.face_dim)]
        return {"node": self.x.shape[0], "face": faces}

    def place(self, variable: Variable) -> tuple[Location, str] | None:
        """Whether a variable is on the nodes or on the faces, and along which dimension."""
        sizes = self.sizes
        own: dict[Location, str] = {"node": self.x.dims[0], "face": self.face_dim}
        shape = dict(zip(variable.dims, variable.shape, strict=True))
        for location, dim in own.items():
            if shape.get(dim) == sizes[location]:
                return location, dim
        if variable.text("location") == "edge":
            return None
        # A mesh in a file of its own need not name its dimensions as the data do.
        for dim in reversed(variable.dims):
            fitting = [location for location, size in sizes.items() if size == shape[dim]]
            if fitting and "time" not in dim.lower():
                return fitting[-1] if FACE_DIMS.fullmatch(dim.lower()) else fitting[0], dim
        return None


def find_topology(
    pool: Mapping[str, Variable], store: Store, keys: MeshKeys, origin: str, findings: Findings
) -> Topology:
    """The mesh among the variables of all files. ``store`` gives the model's global attributes."""
    tables = [look_up(pool, keys.faces, "faces", origin)] if keys.faces else face_tables(pool)
    if not tables:
        raise InputError(
            f"{origin}: the values are on an unstructured mesh, but no variable lists the nodes of "
            f"its faces, among {listing(pool)}. Name the mesh's own file with flow.mesh (such as "
            "fesom.mesh.diag.nc or out2d_1.nc), or the variable with flow.faces.",
            "flow.mesh",
        )
    table = _chosen_table(tables, pool, keys, findings)
    if table.ndim == 3 and (table.shape[0] == 1 or "time" in table.dims[0].lower()):
        table = _first_time(table)
    if table.ndim != 2 or not table.is_numeric or max(table.shape) < 3 or 0 in table.shape:
        raise InputError(
            f"{table} has the shape {table.shape}, so it is no table of the nodes of each face. "
            "Name that table with flow.faces.",
            "flow.faces",
        )
    declaration = _declaration(table, pool)
    face_dim = declaration.text("face_dimension") if declaration else ""
    if face_dim not in table.dims:
        across = table.shape[0] < table.shape[1] and table.shape[0] >= 3 and not declaration
        face_dim = table.dims[across or table.shape[1] > max(table.shape[0], 20)]
    x, y = _coordinates(pool, declaration, face_dim, store, keys, table)
    if keys.geometry == "plane" and is_geographic(y, "y") and np.nanmax(np.abs(y.values())) > 90:
        x, y = replace(x, attrs={}), replace(y, attrs={})  # ADCIRC calls metres degrees too
    return Topology(table, face_dim, x, y, declaration)


def _declaration(table: Variable, pool: Mapping[str, Variable]) -> Variable | None:
    return next((v for v in pool.values() if v.text("face_node_connectivity") == table.name), None)


def _chosen_table(
    tables: list[Variable], pool: Mapping[str, Variable], keys: MeshKeys, findings: Findings
) -> Variable:
    if len(tables) == 1:
        return tables[0]
    users = [pool[keys.u]] if keys.u and keys.u in pool else list(pool.values())

    def uses(table: Variable) -> int:
        mesh = _declaration(table, pool)
        return sum(bool(mesh and v.text("mesh") == mesh.name and v.ndim > 1) for v in users)

    table = max(tables, key=uses)
    findings.assume(
        f"Of {len(tables)} meshes, using that of '{table.name}'. Set flow.faces for another.",
        faces=table.name,
    )
    return table


def _first_time(variable: Variable) -> Variable:
    """Joining files with xarray repeats the mesh for every time."""
    data = variable.raw(0)
    return replace(variable, dims=variable.dims[1:], shape=data.shape, data=data, chunks=None)


def _coordinates(
    pool: Mapping[str, Variable],
    declaration: Variable | None,
    face_dim: str,
    store: Store,
    keys: MeshKeys,
    table: Variable,
) -> tuple[Variable, Variable]:
    if keys.x or keys.y:
        if not (keys.x and keys.y):
            raise InputError("Name both flow.x and flow.y.", "flow.y" if keys.x else "flow.x")
        x, y = look_up(pool, keys.x, "x", table.origin), look_up(pool, keys.y, "y", table.origin)
        if x.ndim != 1 or x.dims != y.dims or x.dims[0] == face_dim:
            message = f"{x} and '{y.name}' must both have one value for each node of the mesh."
            raise InputError(message, "flow.x")
        return x, y
    stated = declaration.text("node_coordinates").split() if declaration else []
    pairs = _pairs([pool[name] for name in stated if name in pool], face_dim, stated=True)
    others = _pairs(list(pool.values()), face_dim, stated=False)
    pairs += [pair for pair in others if not pairs or pair[0].dims == pairs[0][0].dims]
    # FVCOM writes both kinds of coordinate, and leaves zeros in the kind that it did not use.
    pairs = [pair for pair in pairs if np.nanmax(np.abs(pair[0].values()), initial=0) > 0]
    if not pairs:
        raise InputError(
            f"{table.origin}: found no coordinates for the nodes of '{table.name}' among "
            f"{listing(pool)}. Name them with flow.x and flow.y.",
            "flow.x",
        )
    # The velocity of a projected model points along its own axes, even if it has longitudes too.
    projected = store.text("coordinatesystem").lower() == "cartesian"
    if stated and not keys.geometry and not projected:
        return pairs[0]
    sphere = keys.geometry == "sphere" if keys.geometry else not projected
    return next((pair for pair in pairs if is_geographic(pair[0], "x") == sphere), pairs[0])


def _pairs(
    variables: list[Variable], face_dim: str, *, stated: bool
) -> list[tuple[Variable, Variable]]:
    """The pairs that may be the nodes' x and y."""
    pairs = []
    for both in variables:  # FESOM keeps longitude and latitude in one variable
        if both.name.lower() in ("nodes", "coord_nod2d") and both.ndim == 2 and 2 in both.shape:
            axis = both.shape.index(2)
            values = np.moveaxis(both.values(), axis, 0)
            unit = "radians" if np.nanmax(np.abs(values[1])) <= np.pi / 2 + 1e-6 else "degrees"
            dims = (both.dims[1 - axis],)
            lon, lat = (
                in_memory(both.origin, name, dims, row, units=both.text("units") or unit)
                for name, row in zip(("lon", "lat"), values, strict=True)
            )
            pairs.append((lon, lat))
    lines = [
        _first_time(v) if v.ndim == 2 else v
        for v in variables
        if (v.ndim == 1 or (v.ndim == 2 and "time" in v.dims[0].lower()))
        and v.is_numeric
        and v.dims[-1] != face_dim
        and not re.search("edge|face|elem", f"{v.dims[-1]} {v.text('location')}".lower())
        and (stated or _along(v, "x") or _along(v, "y"))
    ]
    found = [
        (x, y)
        for x in lines
        for y in lines
        if x is not y
        and x.dims == y.dims
        and _along(x, "x")
        and _along(y, "y")
        and is_geographic(x, "x") == is_geographic(y, "y")
    ]
    if stated and not found and len(lines) >= 2:
        found = [(lines[0], lines[1])]
    return found + pairs


def _along(variable: Variable, axis: str) -> bool:
    ending = "x|lon" if axis == "x" else "y|lat"
    name = simple_name(variable.name)
    return is_axis(variable, axis) or bool(
        re.fullmatch(f".*node_?({ending})|({ending})_node", name)
    )
