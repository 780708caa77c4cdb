"""Which variables, in its own file or in a grid file beside it, say where a field's nodes are."""

import re
from collections.abc import Mapping

import numpy as np

from coherent.core.errors import InputError
from coherent.core.notices import warn
from coherent.core.units import is_dimensionless
from coherent.readers.metadata.axes import length_unit
from coherent.readers.metadata.findings import Findings
from coherent.readers.series.coordinates import Coordinates
from coherent.readers.series.fields import FileField
from coherent.readers.series.keys import VelocityKeys
from coherent.readers.store.names import by_name, is_axis, is_geographic, listing, look_up
from coherent.readers.store.variables import Variable, units_of

_PLAIN = ("lon", "longitude", "lat", "latitude")
_HORIZONTAL = re.compile(r"(?i).*l(on|at)(g|gitude|itude)?[uvtc]?(_.*)?|g(lam|phi)[tuvf]|[xy][cg]")
_NEMO = re.compile(r"(glam|gphi)[tuvf]")
_CORNERS = re.compile(r"(?i)[xy]g|g(lam|phi)f|.*_(c|psi)")
# Dimensions that lie half a cell after the centres, and half a cell before them.
_AFTER = re.compile(r"(?i)xi_u|eta_v|[xy]q|[xy]u_ocean")
_BEFORE = re.compile(r"(?i)[ij]_g|[xy]g")


def choose_coordinate(
    variable: Variable, point: str, pool: Mapping[str, Variable], axis: str, keys: VelocityKeys
) -> Variable:
    """The ``x`` or ``y`` of a variable. Its ``point`` in a model's cell is u, v or t."""
    if given := keys.x if axis == "x" else keys.y:
        named = look_up(pool, given, axis, variable.origin)
        # One key stands for both components, and NEMO has a longitude for each.
        if _NEMO.fullmatch(named.name) and (named.name[-1] != "t" or _nemo_face(variable)):
            return pool.get(named.name[:-1] + point, named)
        return named
    if any(dim.startswith("xi_") for dim in variable.dims):  # ROMS and CROCO
        names = [f"{'lon' if axis == 'x' else 'lat'}_rho", f"{axis}_rho"]
        if centres := by_name(pool.values(), names[::-1] if keys.geometry == "plane" else names):
            return centres
    candidates = _candidates(variable, pool, axis)
    if not candidates:
        absent = _absent(variable, pool)
        raise InputError(
            f"{variable} has no {axis} coordinate that can be recognised among {listing(pool)}. "
            + (f"It names {listing(absent)}. " if absent else "")
            + f"Add the model's grid file to flow.path, or name the coordinate with flow.{axis}.",
            f"flow.{axis}",
        )
    wanted, listed = keys.geometry != "plane", _listed(variable)
    true = [c for c in candidates if c.ndim > 1 and is_geographic(c, axis)]
    on_both_faces = {"u", "v"} <= set(map(point_of, candidates))

    def is_nominal(c: Variable) -> bool:
        """Beside true longitudes at every node, an axis of them is only a label."""
        overruled = any(t.name in listed or (fits(t, variable) and not _plain(c)) for t in true)
        return c.ndim == 1 and wanted and (overruled or "nominal" in c.wording)

    return min(
        candidates,
        key=lambda c: (
            counts_nodes(c),
            is_geographic(c, axis) != wanted,
            is_nominal(c),
            c.origin != variable.origin and not fits(c, variable),
            c.origin != variable.origin,
            not fits(c, variable),
            c.ndim > 1,
            # Each of NEMO's files has a nav_lon, and no two of them are alike.
            c.name not in listed or (c.name.startswith("nav_") and c.origin != variable.origin),
            not (point_of(c) == point and (on_both_faces or point == "t")),
            not fits(c, variable) and _CORNERS.fullmatch(c.name) is not None,
        ),
    )


def _candidates(variable: Variable, pool: Mapping[str, Variable], axis: str) -> list[Variable]:
    """Coordinates along the variable's dimensions, and those of other points of its cells."""
    coordinates = [
        c
        for c in pool.values()
        if c.ndim and c.is_numeric and c.name != variable.name and is_axis(c, axis)
        if "grid_index" not in c.text("standard_name") or c.ndim > 1
    ]
    exact = [c for c in coordinates if fits(c, variable)]
    placed = any(
        length_unit(c) or (is_geographic(c, axis) and "nominal" not in c.wording) for c in exact
    )
    return exact + [
        c
        for c in coordinates
        if c.ndim > 1 and c not in exact
        if np.abs(np.subtract(c.shape[-2:], variable.shape[-2:])).max() <= 1
        if not placed or c.origin != variable.origin or c.name in _listed(variable)
    ]


def fits(coordinate: Variable, variable: Variable) -> bool:
    """Whether the coordinate's last one or two dimensions are among the variable's."""
    sizes = dict(zip(variable.dims, variable.shape, strict=True))
    return all(sizes.get(dim) == size for dim, size in last_sizes(coordinate))


def last_sizes(variable: Variable) -> list[tuple[str, int]]:
    return list(zip(variable.dims, variable.shape, strict=True))[-2:]


def counts_nodes(axis: Variable) -> bool:
    """Whether an axis with no unit holds 0, 1, 2, … or the like, as an index does."""
    if axis.ndim != 1 or not is_dimensionless(units_of(axis)) or _plain(axis):
        return False
    values = axis.values()
    from_the_first = axis.dtype.kind in "iu" or values[:1].tolist() in ([0], [0.5], [1])
    return bool(from_the_first and (np.diff(values) == 1).all())


def point_of(coordinate: Variable) -> str:
    """u, v or t if the name says so, as in ``glamu`` and ``geolon_v``; or else empty."""
    suffix = re.search(r"(?:glam|gphi|_)([uvt])$", coordinate.name.lower())
    return suffix[1] if suffix else ""


def stagger_of(dim: str, pool: Mapping[str, Variable]) -> float:
    """How many cells the nodes along a dimension lie after the centres of the same index."""
    stated = pool[dim].text("c_grid_axis_shift") if dim in pool else ""
    if re.fullmatch(r"-?0?\.5", stated):
        return float(stated)
    return 0.5 if _AFTER.fullmatch(dim) else -0.5 if _BEFORE.fullmatch(dim) else 0.0


def nemo_shift(variable: Variable, x: Variable) -> tuple[float, float]:
    """NEMO's faces have the dimensions of its centres, so only names tell them apart."""
    central = point_of(x) == "t" or (x.name == "nav_lon" and x.origin != variable.origin)
    face = _nemo_face(variable) if central else ""
    return 0.5 * (face == "v"), 0.5 * (face == "u")


def _nemo_face(variable: Variable) -> str:
    words = " ".join([*variable.dims, *_listed(variable)]).lower()
    face = re.search(r"(?:\bdepth|grid_)([uv])\b", words)
    return face[1] if face else ""


def check_stand_ins(
    field: FileField[Coordinates],
    pool: Mapping[str, Variable],
    dated: bool,
    keys: VelocityKeys,
    findings: Findings,
) -> None:
    """Refuse indices, and warn of nominal axes, where the true coordinates are in no given file."""
    variable, x, y = field.variable, field.place.x, field.place.y
    names = f"'{x.name}' and '{y.name}'"
    if x.ndim > 1:
        if x.origin != variable.origin and x.name not in _listed(variable) and point_of(x):
            findings.assume(f"'{variable.name}' is taken to lie at {names} of {x.origin}.")
        return
    absent = _absent(variable, pool)
    lack = f"names the coordinates {listing(absent)}, which no given file has" if absent else ""
    remedy = "Add the model's grid file to flow.path."
    if is_geographic(x, "x") or not is_dimensionless(units_of(x)):
        nominal = "nominal" in x.wording or (absent and is_geographic(x, "x") and not _plain(x))
        if nominal and not keys.x:
            warn(
                f"{variable} {lack or 'has only nominal axes'}. {names} are used, which are wrong "
                f"wherever the grid is curved, as in a tripolar grid's Arctic. {remedy} If they "
                "are true in your region, name them with flow.x and flow.y."
            )
        elif absent and not keys.x:
            findings.assume(f"'{variable.name}' {lack}. {names} are used instead.")
        return
    if not (counts_nodes(x) and counts_nodes(y)):
        if absent:
            findings.assume(f"'{variable.name}' {lack}. {names} are used instead.")
        return
    physical = not is_dimensionless(field.unit)
    labelled = re.search(r"\bind(ex|ices)|_index", x.wording) or stagger_of(x.name, pool)
    message = f"{variable} {lack + ', and ' if lack else ''}lies along {names}, which only count"
    if absent or (labelled and physical):
        if not keys.geometry:
            raise InputError(f"{message} its nodes. {remedy}", "flow.path")
        warn(f"{message} its nodes, but flow.geometry makes positions of them. {remedy}")
    elif dated and physical and x.dtype.kind in "iu" and not keys.geometry:
        warn(f"{message} up by ones. If they are indices, the positions are wrong. {remedy}")


def _listed(variable: Variable) -> list[str]:
    return [name.rpartition("/")[2] for name in variable.text("coordinates").split()]


def _absent(variable: Variable, pool: Mapping[str, Variable]) -> list[str]:
    present = {name.rpartition("/")[2].lower() for name in pool}
    return [n for n in _listed(variable) if n.lower() not in present and _HORIZONTAL.fullmatch(n)]


def _plain(axis: Variable) -> bool:
    return axis.name.lower() in _PLAIN
