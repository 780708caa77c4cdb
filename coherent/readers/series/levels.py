"""The choice of one level, member or the like along each dimension that a flow does not use."""

import re
from collections.abc import Mapping

import numpy as np

from coherent.core.errors import InputError
from coherent.core.notices import warn
from coherent.core.units import convert
from coherent.readers.metadata.dates import as_strings
from coherent.readers.metadata.findings import Findings
from coherent.readers.store.names import is_vertical, listing
from coherent.readers.store.variables import Variable, in_memory, units_of


def choose_levels(
    variable: Variable,
    used: set[str],
    pool: Mapping[str, Variable],
    select: Mapping[str, float | str],
    findings: Findings,
) -> dict[str, int]:
    """The index to read along each dimension of ``variable`` but the ``used`` ones."""
    chosen, unused = {}, set(select)
    for dim, size in zip(variable.dims, variable.shape, strict=True):
        if dim in used:
            continue
        along = [v for v in pool.values() if v.dims == (dim,) and v.shape == (size,)]
        coordinate = _coordinate(dim, along)
        vertical = is_vertical(dim, coordinate)
        names = {dim: coordinate} | {v.name: v for v in along}
        if vertical:
            names.setdefault("level", coordinate)
            if dim.startswith("depth"):  # NEMO has depthu beside depthv
                names.setdefault("depth", coordinate)
            elif coordinate and (depths := _as_depths(coordinate, variable)):
                names.setdefault("depth", depths)
        key = next((name for name in select if name in names), None)
        if key:
            unused.remove(key)
            chosen[dim] = _selected(variable, key, select[key], size, names[key], findings)
        elif size == 1:
            chosen[dim] = 0
        elif vertical and not (coordinate and _is_air_pressure(coordinate)):
            chosen[dim] = _surface(variable, dim, size, coordinate, findings)
        else:
            values = listing(_labels(coordinate)) if coordinate else f"indices 0 to {size - 1}"
            hint = "" if vertical else " If that is the time, set flow.time or flow.time_step."
            raise InputError(
                f"{variable} has {size} values along '{dim}' ({values}). Choose one with "
                f"flow.select: {{{dim}: …}}.{hint}",
                "flow.select",
            )
    for key in unused:
        scalar = pool.get(key) or (vertical_coordinate(variable, pool) if key == "level" else None)
        if scalar is None or scalar.ndim:
            raise InputError(
                f"{variable} has no dimension '{key}' to select along. It has {listing(chosen)} "
                "beside its axes and time.",
                "flow.select",
            )
        _selected(variable, key, select[key], 1, scalar, findings)
    return chosen


def vertical_coordinate(variable: Variable, pool: Mapping[str, Variable]) -> Variable | None:
    """The levels along one of a variable's dimensions, or the one level that it names."""
    named = [variable.text("grib_typeoflevel"), *variable.text("coordinates").split()]
    candidates = [pool[name] for name in (*variable.dims, *named) if name in pool]
    placed = (
        c for c in candidates if c.is_numeric and c.ndim < 2 and {*c.dims} <= {*variable.dims}
    )
    return next((coordinate for coordinate in placed if is_vertical("", coordinate)), None)


def has_level(coordinate: Variable, select: Mapping[str, float | str]) -> bool:
    """Whether ``flow.select`` asks for a level that lies among those of a coordinate."""
    wanted = select.get(coordinate.name, select.get("level"))
    if wanted is None or isinstance(wanted, str):
        return False
    values = coordinate.values()
    return bool(np.nanmin(values) <= wanted <= np.nanmax(values))


def describe_levels(coordinate: Variable) -> str:
    """Its values and unit, for a message."""
    return f"{listing(_labels(coordinate))} {units_of(coordinate)}".strip()


def level_values(
    variable: Variable, fixed: Mapping[str, int], pool: Mapping[str, Variable]
) -> list[float]:
    """Where the chosen levels are, by the vertical coordinates of the variable's own file."""
    sizes = dict(zip(variable.dims, variable.shape, strict=True))
    coordinates = ((dim, pool.get(dim)) for dim in fixed)
    return [
        float(v.values()[fixed[dim]])
        for dim, v in coordinates
        if v and v.is_numeric and v.shape == (sizes[dim],) and is_vertical(dim, v)
    ]


def _selected(
    variable: Variable,
    key: str,
    wanted: float | str,
    size: int,
    coordinate: Variable | None,
    findings: Findings,
) -> int:
    labels = _labels(coordinate) if coordinate else [str(index) for index in range(size)]
    label = wanted if isinstance(wanted, str) else f"{wanted:.6g}"
    if label in labels:
        findings.read("level", f"{key} = {label}" + ("" if coordinate else " (an index)"))
        return labels.index(label)
    if coordinate and coordinate.is_numeric and not isinstance(wanted, str):
        values = np.ravel(coordinate.values())
        if key == "depth" and wanted > 0 and (values <= 0).all():
            wanted = -wanted  # the file counts upward
        index = int(np.nanargmin(np.abs(values - wanted)))
        reach = np.abs(np.diff(values))[max(index - 1, 0) : index + 1].max(initial=0.0)
        if abs(values[index] - wanted) <= max(reach, 0.1 * abs(wanted), 0.5 * (key == "depth")):
            findings.assume(f"The {key} nearest to {label} is {labels[index]}, which is used.")
            return index
    raise InputError(
        f"{variable} has no {key} at or near {label}. It has {listing(labels)}.", "flow.select"
    )


def _coordinate(dim: str, along: list[Variable]) -> Variable | None:
    """The dimension's own coordinate, unless that only counts levels that another one places."""
    namesake = next((v for v in along if v.name == dim), None)
    others = [v for v in along if v is not namesake and is_vertical("", v)]
    placed = next((v for v in others if v.is_numeric and _counts_upward(v) is not None), None)
    if namesake and not (placed and namesake.is_numeric and _counts_upward(namesake) is None):
        return namesake
    return placed or next(iter(others), None)


def _counts_upward(coordinate: Variable) -> bool | None:
    """Whether greater values are higher, if the attributes or the values tell."""
    values, about = coordinate.values(), coordinate.wording
    positive = coordinate.text("positive").lower()
    if np.nanmax(values) <= 0 and np.nanmin(values) < 0:
        return True  # the surface is at zero, whatever `positive` says
    if re.search(r"(above|from)[ _](the )?(sea[ _]?)?(floor|bed|bottom|ground)", about):
        return True
    if re.search(r"^depth|depth_below", about) or coordinate.text("standard_name") == "depth":
        return False
    if positive in ("up", "down"):
        return positive == "up"
    if "depth" in about or units_of(coordinate).lower() in ("dbar", "decibar"):
        return False
    return True if re.search(r"height|altitude|elevation|ocean_s|^s_", about) else None


def _as_depths(coordinate: Variable, variable: Variable) -> Variable | None:
    """In metres, if it measures the distance below the surface."""
    if not coordinate.is_numeric or _is_terrain_following(coordinate) or _is_in_air(variable):
        return None
    unit, values = units_of(coordinate).lower(), coordinate.values()
    counts = not unit and (np.diff(values) == 1).all() and not coordinate.name.startswith("z")
    metres = 1.0 if unit in ("", "dbar", "decibar") else convert(unit, "m")
    if counts or not metres or (_counts_upward(coordinate) and np.nanmin(values) >= 0):
        return None
    return in_memory(coordinate.origin, coordinate.name, coordinate.dims, values * metres)


def _surface(
    variable: Variable, dim: str, size: int, coordinate: Variable | None, findings: Findings
) -> int:
    """The level that is nearest to the sea's surface, or in the air to the ground."""
    coordinate = coordinate if coordinate and coordinate.is_numeric else None
    values = coordinate.values() if coordinate else np.arange(float(size))
    upward = _counts_upward(coordinate) if coordinate else dim.startswith("s_") or None
    in_air = bool(coordinate and _is_in_air(variable) and convert(units_of(coordinate), "m"))
    if dim == "num_metgrid_levels":  # WPS puts the winds near the ground first
        upward = in_air = True
    if upward is None:
        index = int(np.nanargmin(np.abs(values)))
    else:
        index = int(np.nanargmax(values) if upward != in_air else np.nanargmin(values))
    value = float(f"{values[index]:.6g}")
    if coordinate and _is_terrain_following(coordinate) and value < -0.5:
        warn(
            f"{coordinate} reaches only {value:g}, where -1 is the sea floor and 0 the "
            "surface. For surface currents, name a file with the upper levels in flow.path."
        )
    unit = units_of(coordinate) if coordinate else "(an index)"
    key = "depth" if dim.startswith("depth") else coordinate.name if coordinate else dim
    level = f"{key} = {f'{value:g} {unit}'.strip()}"
    if upward is None and not (in_air or dim.startswith("depth")):
        choice = f"Using {level}, which may be the bottom: the {size} levels have no direction"
    else:
        choice = f"Using the {'lowest' if in_air else 'top one'} of {size} levels, {level}"
    findings.assume(f"{choice}. Set flow.select: {{{key}: …}} for another.", select={key: value})
    return index


def _is_in_air(variable: Variable) -> bool:
    about = variable.wording
    return bool(re.search(r"wind|[uv](wnd|grd)", about)) and not re.search("water|current", about)


def _labels(coordinate: Variable) -> list[str]:
    if coordinate.dtype.kind == "m":  # a forecast's lead, which GRIB gives in hours
        return [f"{value:.6g}" for value in np.ravel(coordinate.raw()) / np.timedelta64(1, "h")]
    if coordinate.dtype.kind == "M":
        return list(np.datetime_as_string(np.ravel(coordinate.raw()), "m"))
    if coordinate.is_numeric:
        return [f"{value:.6g}" for value in np.ravel(coordinate.values())]
    return list(np.ravel(as_strings(coordinate)))


def _is_terrain_following(coordinate: Variable) -> bool:
    named = coordinate.name.startswith(("s_", "sig")) or "ocean_s" in coordinate.wording
    return named or "formula_terms" in coordinate.attrs


def _is_air_pressure(coordinate: Variable) -> bool:
    return units_of(coordinate).lower() in ("hpa", "pa", "mb", "mbar", "millibar", "millibars")
