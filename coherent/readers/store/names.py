"""Which variable is which, by its CF attributes or else by its name."""

import re
from collections.abc import Iterable, Mapping

from coherent.core.errors import InputError, suggest
from coherent.core.units import is_other_than
from coherent.readers.store.variables import Variable, units_of

_LON = ("lon", "longitude", "long", "lng", "lons", "longitudes", "nav_lon", "xlong", "geolon")
_LAT = ("lat", "latitude", "lats", "latitudes", "nav_lat", "xlat", "geolat")

#: The usual names of each axis, the likeliest first.
AXIS_NAMES = {
    "x": (*_LON, "x", "xc", "xs", "xx", "xspan", "easting"),
    "y": (*_LAT, "y", "yc", "ys", "yy", "yspan", "northing"),
    "z": ("z", "zc", "zs", "depth", "lev", "level", "height", "altitude"),
    "time": (
        *("time", "valid_time", "ocean_time", "time_counter", "datetime", "date_time"),
        *("timestamp", "t", "times", "tspan", "datenum", "mt", "juld", "date"),
    ),
}

_GEOGRAPHIC = {
    "x": re.compile(rf"({'|'.join(_LON)})(_.*|[uvtc])?|glam[tuv]|[ut]long?"),
    "y": re.compile(rf"({'|'.join(_LAT)})(_.*|[uvtc])?|gphi[tuv]|[ut]lat"),
}
_DEGREES = {
    "x": re.compile(r"(deg(rees?)?|°)[_ ]?e(ast)?"),
    "y": re.compile(r"(deg(rees?)?|°)[_ ]?n(orth)?"),
}
_VERTICAL = re.compile(
    r"depth.*|.*_depth|z|z[_tcl].*|s_rho|s_w|lev.*|layer|sigma.*|sigl[ae][yv]|st_ocean"
    r"|height.*|altitude|elevation|nav_lev|num_metgrid_levels"
)
_VERTICAL_STANDARD = re.compile(r"depth|height|altitude|(ocean|atmosphere)_.*coordinate")


def simple_name(name: str) -> str:
    """In lower case, with underscores between its words."""
    return re.sub(r"[\W_]+", "_", name.lower()).strip("_")


def look_up(variables: Mapping[str, Variable], name: str, key: str, origin: str) -> Variable:
    """The variable that the user named with ``flow.<key>``, in any letter case."""
    if name in variables:
        return variables[name]
    alike = [v for other, v in variables.items() if simple_name(other) == simple_name(name)]
    # A variable goes without its group, unless another group has one of that name.
    alike = alike or [v for other, v in variables.items() if name.endswith(f"/{other}")]
    if len(alike) == 1:
        return alike[0]
    hint = suggest(name, variables)
    raise InputError(f"{origin} has no variable '{name}'. {hint}", f"flow.{key}")


def by_name(variables: Iterable[Variable], names: Iterable[str]) -> Variable | None:
    """The variable that has the earliest of these names."""
    known = {simple_name(variable.name): variable for variable in reversed(list(variables))}
    return next((known[name] for name in names if name in known), None)


def listing(variables: Iterable[str]) -> str:
    names = list(variables)
    return ", ".join(names[:30]) + (", …" if len(names) > 30 else "") if names else "nothing"


def is_geographic(variable: Variable, axis: str) -> bool:
    """Whether it is a true longitude (for ``x``) or latitude (for ``y``)."""
    standard, unit = variable.text("standard_name").lower(), units_of(variable).lower()
    if standard.startswith("projection_") or re.search("bnds|bounds", variable.name):
        return False
    # CF's grid_longitude is measured from a rotated pole. ROMS gives that name to the true one.
    rotated = standard.startswith("grid_l") and "_at_cell" not in standard
    rotated |= variable.name in ("rlon", "rlat") or "rotated" in variable.text("long_name").lower()
    if rotated and variable.ndim < 2 and standard not in ("longitude", "latitude"):
        return False
    if standard in ("grid_longitude", "grid_latitude") and not _DEGREES[axis].fullmatch(unit):
        return False
    if standard.startswith("longitude" if axis == "x" else "latitude"):
        return True
    if _DEGREES[axis].fullmatch(unit):
        return True
    in_degrees = unit.startswith(("deg", "°", "decimal deg"))
    name = simple_name(variable.name)
    if _GEOGRAPHIC[axis].fullmatch(name) or variable.text("long_name").lower() in (
        _LON if axis == "x" else _LAT
    ):
        return in_degrees or unit in ("", "dd") or unit.startswith("rad")
    return in_degrees and (name in AXIS_NAMES[axis] or variable.text("axis").lower() == axis)


def is_axis(variable: Variable, axis: str) -> bool:
    """Whether it is a coordinate along ``x`` or ``y``, geographic or not."""
    rotated = "grid_longitude" if axis == "x" else "grid_latitude"
    name = simple_name(variable.name)
    return (
        is_geographic(variable, axis)
        or variable.text("standard_name") in (f"projection_{axis}_coordinate", rotated)
        or variable.text("axis").lower() == axis
        or name in (*AXIS_NAMES[axis], "rlon" if axis == "x" else "rlat")
        or re.fullmatch(rf"{axis}(_?[uvtgqh]|_rho|_pos|_k?m|p1)", name) is not None
    )


def is_vertical(dim: str, coordinate: Variable | None) -> bool:
    if coordinate and (
        coordinate.text("axis").lower() == "z"
        or "positive" in coordinate.attrs
        or _VERTICAL_STANDARD.match(coordinate.text("standard_name"))
        or _VERTICAL.fullmatch(simple_name(coordinate.name))
    ):
        return True
    return _VERTICAL.fullmatch(simple_name(dim)) is not None


def time_candidates(variables: Iterable[Variable]) -> list[Variable]:
    """The variables that may be the time, the likeliest first."""

    def rank(variable: Variable) -> tuple[bool, bool, int] | None:
        name, standard = simple_name(variable.name), variable.text("standard_name")
        dated = " since " in units_of(variable).lower() or variable.dtype.kind == "M"
        names = AXIS_NAMES["time"]
        declared = standard == "time" or variable.text("axis").lower() == "t"
        if re.search("bnds|bounds", name) or not (
            dated or declared or name in names or name.startswith(("time_", "date_"))
        ):
            return None
        if not (dated or declared) and name == "t" and is_other_than(units_of(variable), "s"):
            return None  # a temperature
        reference = standard == "forecast_reference_time"
        return reference, not dated, names.index(name) if name in names else 99 - declared

    ranked = [(order, variable) for variable in variables if (order := rank(variable))]
    return [variable for _, variable in sorted(ranked, key=lambda pair: pair[0])]
