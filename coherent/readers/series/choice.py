"""Which of a dataset's variables are the velocity, or failing that the sea level."""

import re
from collections.abc import Iterator, Mapping, Sequence
from difflib import SequenceMatcher

import numpy as np

from coherent.core.arrays import Floats
from coherent.core.errors import InputError
from coherent.core.notices import warn
from coherent.core.units import convert, is_other_than
from coherent.readers.metadata.findings import Findings
from coherent.readers.series.keys import VelocityKeys
from coherent.readers.series.levels import describe_levels, has_level, vertical_coordinate
from coherent.readers.store.names import is_axis, listing, look_up, simple_name, time_candidates
from coherent.readers.store.variables import Store, Variable, units_of

_VELOCITY_NAME = re.compile(
    r"u(u|o|nod|t|s|x|c|n|e|g|\d+m?|gosa?|wnd|vel|cur+|comp|bar|tot(al)?|tide|ice|geo|mean)?(_.*)?"
    r"|.*_u|(ss|sozocrt|vozocrt|v|vel_?)[ux]"
)
_VELOCITY_WORDS = re.compile(r"veloc|current|wind|momentum")
_NOT_VELOCITY = re.compile(
    r"(\b|_)[uv]?err|std|uncert|stress|flux|transport|tendency|varian|square|mask|flag"
)
_ANOMALY = re.compile(r"anomal|assuming_sea_level_for_geoid|above_sea_level|\b(ugosa|sla|ssha)\b")
# A file that has a current is about the current, and failing that about a part or a mean of it.
_PART_OF_CURRENT = re.compile(
    r"barotrop|ubar|tide|tidal|ekman|bolus|eddy.induced|bottom|sea.floor"
    r"|(depth|vertical(ly)?).?(averag|mean|integr)|(depth|layers?|lev\w*|\bz\w?): mean"
)
_NOT_CURRENT = re.compile(r"stokes|wave|(\b|_|u)ice|wind|uwnd|\bu10")
# The kinds of level in GRIB on which a wind may be taken without asking.
_USUAL_LEVELS = ("isobaricInhPa", "heightAboveGround")
_TWINS = (
    ("eastward", "northward"),
    ("east", "north"),
    ("zonal", "meridional"),
    ("zocrtx", "mecrty"),
)
_AT_U_POINTS = re.compile(
    r"(^|_)(lon|lat|longitude|latitude|h|hz|z|zeta|ssh|eta|xi|d[xyz]|depth|height|hgt|area|wet|mapfac)(_|$)"
)
_MODEL_SURFACES = ("zeta", "surf_el")
_HEIGHT_NAMES = ("adt", "zos", "ssh", "zeta", "sossheig", "surf_el", "sla", "ssha")


def choose_variables(
    variables: Mapping[str, Variable],
    keys: VelocityKeys,
    origin: str,
    findings: Findings,
    stores: Sequence[Store] = (),
) -> list[str]:
    """The names of u, v and perhaps w; or of the sea level alone.

    The ``stores`` that the variables come from tell which levels each of them has.
    """
    if keys.height:
        height = look_up(variables, keys.height, "height", origin)
        _warn_of_anomaly(height)
        return [height.name]
    fields = [v for v in variables.values() if v.ndim >= 2 and v.is_numeric]
    vertical = [look_up(variables, keys.w, "w", origin).name] if keys.w else []
    if keys.u or keys.v:
        if not (keys.u and keys.v):
            raise InputError("Name both flow.u and flow.v.", "flow.v" if keys.u else "flow.u")
        named = look_up(variables, keys.u, "u", origin), look_up(variables, keys.v, "v", origin)
        if named[0] is named[1]:
            raise InputError(f"flow.u and flow.v both name '{keys.u}'.", "flow.v")
        _warn_of_anomaly(named[0])
        return [named[0].name, named[1].name, *vertical]
    pairs = list(_pairs(fields))
    levels = {u: _levels(u, stores) for u, _ in pairs}
    pairs.sort(key=lambda pair: _rank(pair[0], levels[pair[0]], keys))
    heights = sea_levels(variables)
    # A mere suffix, as in WRF's MAPFAC_U, counts only where there is nothing better.
    evident = [pair for pair in pairs if not _has_suffix_only(pair[0])]
    pairs = evident if evident or heights else pairs
    has_absolute = bool(heights) and not _is_anomaly(heights[0])
    if pairs and not (has_absolute and _is_anomaly(pairs[0][0])):
        (u, v), others = pairs[0], [f"{a.name} and {b.name}" for a, b in pairs[1:]]
        if not keys.select:
            _refuse_many_kinds_of_level(pairs, levels, origin)
        if others:
            absolute = not _is_anomaly(u) and any(_is_anomaly(a) for a, _ in pairs)
            findings.assume(
                f"Using the {'absolute ' * absolute}velocity {u.name} and {v.name}, not "
                f"{', nor '.join(others)}. Set flow.u and flow.v to choose.",
                u=u.name,
                v=v.name,
            )
        _warn_of_anomaly(u)
        return [u.name, v.name, *vertical]
    if heights and not vertical:
        findings.assume(
            f"There is no {'absolute ' * bool(pairs)}velocity in the data, so the flow is the "
            f"geostrophic one of the sea level '{heights[0].name}'.",
            height=heights[0].name,
        )
        _warn_of_anomaly(heights[0])
        return [heights[0].name]
    lone = next(filter(_is_velocity, fields), None)
    hint = f" '{lone.name}' has no partner: is the other component in another file?" if lone else ""
    raise InputError(
        f"{origin}: found no pair of velocity components, and no sea level, among "
        f"{listing(variables)}.{hint} Name them with flow.u and flow.v, or flow.height.",
        "flow.u",
    )


def sea_levels(variables: Mapping[str, Variable]) -> list[Variable]:
    """The fields of sea level, with anomalies last."""
    fields = (v for v in variables.values() if v.ndim >= 2 and v.is_numeric)
    return sorted(filter(_is_height, fields), key=_is_anomaly)


def holds_fields(stores: Sequence[Store]) -> bool:
    """Whether there is a velocity or a sea level on a grid, and not along tracks."""
    variables = [variable for store in stores[:3] for variable in store.variables.values()]
    positions = max((v.ndim for v in variables if is_axis(v, "x")), default=1)
    timed = {dim for time in time_candidates(variables) for dim in time.dims}
    return any(
        # Tracks have as many dimensions as their positions too, but one of them is time.
        (v.ndim > positions or (v.ndim == positions == 2 and timed.isdisjoint(v.dims)))
        and (_is_velocity(v) or _is_height(v))
        for v in variables
    )


def warn_of_tides(height: Variable, times: Floats) -> None:
    """Warn of a sea level that is not in geostrophic balance. ``times`` are in days."""
    about = _about(height)
    if re.search(r"de-?tided|non-?tidal|(sub|no|without)[-_ ]?tid|tides? removed|low-?pass", about):
        return
    if re.search(r"tid(e|al)", about):
        sign = "is a tidal sea level"
    elif len(times) > 1 and np.median(np.diff(times)) < 0.49:
        sign = "changes within hours, so it may hold tides"
    elif _leaf(height) in _MODEL_SURFACES and not re.search(
        "averag|mean", about + height.text("cell_methods")
    ):
        sign = "is a model's free surface, which may hold tides"
    else:
        return
    warn(
        f"{height} {sign}. Tidal currents are not geostrophic, so this flow may be far from the "
        "true one. Name the files that hold the velocity in flow.path, or average the tides out."
    )


def _leaf(variable: Variable) -> str:
    """The name without its group."""
    return simple_name(variable.name.rpartition("/")[2])


def _about(variable: Variable) -> str:
    return f"{variable.name} {variable.text('standard_name')} {variable.text('long_name')}".lower()


def _is_anomaly(variable: Variable) -> bool:
    return _ANOMALY.search(_about(variable)) is not None


def _is_velocity(variable: Variable) -> bool:
    about, name = _about(variable), _leaf(variable)
    if not (_VELOCITY_NAME.fullmatch(name) or _VELOCITY_WORDS.search(about)):
        return False
    if is_axis(variable, "x") or is_axis(variable, "y") or _NOT_VELOCITY.search(about):
        return False
    # A staggered grid has a lat_u, an h_u and a u_depth. A plain u may just have the wrong units.
    other = _AT_U_POINTS.search(name) and not _VELOCITY_WORDS.search(name)
    return "_" not in name or not (other or is_other_than(units_of(variable), "m/s", "degree/day"))


def _has_suffix_only(variable: Variable) -> bool:
    told = _VELOCITY_WORDS.search(_about(variable)) or re.search("water|cur|vel", _leaf(variable))
    unit = units_of(variable)
    speed = unit and (convert(unit, "m/s") or convert(unit, "degree/day"))
    return _leaf(variable).endswith("_u") and not (told or speed)


def _is_height(variable: Variable) -> bool:
    standard = variable.text("standard_name")
    if "vorticity" in _about(variable):  # which is also called zeta
        return False
    return _leaf(variable) in _HEIGHT_NAMES or (
        standard.startswith("sea_surface_height") and not re.search(" |correction|bias", standard)
    )


def _levels(variable: Variable, stores: Sequence[Store]) -> Variable | None:
    holder = next((store for store in stores if variable.name in store.variables), None)
    return vertical_coordinate(variable, holder.variables) if holder else None


def _rank(u: Variable, levels: Variable | None, keys: VelocityKeys) -> tuple[int, ...]:
    select, about = keys.select or {}, f"{_about(u)} {u.text('cell_methods').lower()}"
    # WRF's U is on model levels, none of which would be an obvious default beside its U10.
    aloft = "bottom_top" in u.dims and not select
    other = aloft or _NOT_CURRENT.search(_about(u)) is not None
    part = not other and _PART_OF_CURRENT.search(about) is not None
    selected = bool(set(u.dims) & set(select)) or bool(levels and has_level(levels, select))
    kind = u.text("grib_typeoflevel")
    return (
        other,
        part,
        bool(select) and not selected,
        aloft,
        _is_anomaly(u),
        _USUAL_LEVELS.index(kind) if kind in _USUAL_LEVELS else len(_USUAL_LEVELS),
        not u.text("standard_name"),
        len(_leaf(u)),
    )


def _refuse_many_kinds_of_level(
    pairs: Sequence[tuple[Variable, Variable]],
    levels: Mapping[Variable, Variable | None],
    origin: str,
) -> None:
    """A forecast in GRIB has a wind on pressure levels, at the tropopause and on much else."""
    best = pairs[0][0]
    kinds = {u.text("grib_typeoflevel") for u, _ in pairs}
    if len(kinds) < 2 or ("/" not in best.name and best.text("grib_typeoflevel") in _USUAL_LEVELS):
        return
    choices = [
        f"{u.name} and {v.name}" + (f" ({describe_levels(level)})" if (level := levels[u]) else "")
        for u, v in pairs
    ]
    raise InputError(
        f"{origin} has a velocity on several kinds of level: {'; '.join(choices)}. Choose a level "
        "with flow.select: {level: …}, or name a pair with flow.u and flow.v.",
        "flow.select",
    )


def _pairs(fields: list[Variable]) -> Iterator[tuple[Variable, Variable]]:
    for u in filter(_is_velocity, fields):
        names, standard = _twins(u.name.lower()), _twins(u.text("standard_name"))
        partners = [v for v in fields if v.name.lower() in names]
        alike = [v for v in fields if v.text("standard_name") in standard]
        # Several levels or groups may share a standard name, so the nearest name wins.
        partners += sorted(alike, key=lambda v: -SequenceMatcher(None, u.name, v.name).ratio())
        if partners:
            yield u, partners[0]


def _twins(name: str) -> set[str]:
    """What the second component may be called, if this is the first."""
    worded = {name, *(name.replace(first, second) for first, second in _TWINS)}
    lettered = {
        word[:index] + "vy"["ux".index(letter)] + word[index + 1 :]
        for word in worded
        for index, letter in enumerate(word)
        if letter in "ux"
    }
    return (worded | lettered | {re.sub("^uu", "vv", name)}) - {name}


def _warn_of_anomaly(variable: Variable) -> None:
    """Naming a variable does not make it the whole flow, so it is warned of all the same."""
    if _is_anomaly(variable):
        warn(
            f"{variable} is an anomaly: it lacks the mean current, so the tracers do not follow "
            "the fluid. Use the absolute fields, such as adt, if you can get them."
        )
