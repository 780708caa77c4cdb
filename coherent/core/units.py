"""Units as people and data files spell them, understood by pint."""

import math
import re
from functools import cache
from typing import Any

from coherent.core.errors import ComputationError

_SUPERSCRIPTS = str.maketrans("⁻−¹²", "--12")

# Spellings that pint would refuse or misread: to it, "ms-1" is a frequency.
_SPELLINGS = (
    (r"^([ck]?m)(s|d|h)(?=\^?-1$|\*\*-1$)", r"\1 \2"),
    (r"°\s*[EN]?|\bdeg(?:ree)?s?(?:[_ ]?(?:east|north|E|N))?\b", "degree"),
    (r"\b(?:kts|kn)\b", "knot"),
    (r"(?<=[a-z])[_ ]per[_ ]", "/"),
    (r"[ .*·]+([A-Za-z]+)(?:\^|\*\*)?[({]?-1[)}]?$", r"/\1"),
    (r"\s*/\s*", "/"),
    (r"^met(?:er|re)s?\b", "m"),
    (r"\b(?:seconds?|secs?)$", "s"),
    (r"\b(?:days|d)$", "day"),
)

# What each of the commonest units measures, and its size. Loading pint takes most of a second.
_LENGTHS = {"mm": 1e-3, "cm": 1e-2, "m": 1.0, "km": 1e3}
_TIMES = {"s": 1.0, "hour": 3600.0, "day": 86400.0}
_COMMON = (
    {"degree": ("angle", math.pi / 180)}
    | {name: ("length", size) for name, size in _LENGTHS.items()}
    | {name: ("time", size) for name, size in _TIMES.items()}
    | {f"{a}/{b}": ("speed", _LENGTHS[a] / _TIMES[b]) for a in _LENGTHS for b in _TIMES}
)


def convert(unit: str, target: str) -> float | None:
    """How many ``target`` make one ``unit``; None if that is unknown or another kind of thing."""
    if _tidy(unit) == _tidy(target):
        return 1.0
    if _tidy(unit) in _COMMON and _tidy(target) in _COMMON:
        (kind, size), (goal_kind, goal_size) = _COMMON[_tidy(unit)], _COMMON[_tidy(target)]
        return size / goal_size if kind == goal_kind else None
    goal = _in_root_units(_tidy(target))
    for spelling in (unit, unit.lower()):
        given = _in_root_units(_tidy(spelling))
        if given and goal and given[1] == goal[1]:
            return given[0] / goal[0]
    return None


def is_other_than(unit: str, *targets: str) -> bool:
    """Whether a unit is known, and measures something else than any of the ``targets``."""
    if is_dimensionless(unit) or any(convert(unit, target) for target in targets):
        return False
    powers = re.sub(r"(?<=[a-z])(-?\d)\b", r"^\1", _tidy(unit))  # CF writes m2 for m^2
    return _in_root_units(powers) is not None or unit.lower() in ("celsius", "psu", "degrees_c")


def split_rate(unit: str) -> tuple[str, str]:
    """The length and the time in a speed's unit: metres and seconds if it has no such parts."""
    length, _, time = _tidy(unit).partition("/")
    return (length, time) if convert(length, "m") and convert(time, "s") else ("m", "s")


def is_dimensionless(unit: str) -> bool:
    return re.fullmatch(r"|1|dimensionless|non-?dimensional", unit.lower()) is not None


def _tidy(unit: str) -> str:
    text = unit.strip().translate(_SUPERSCRIPTS)
    for pattern, replacement in _SPELLINGS:
        text = re.sub(pattern, replacement, text)
    return text


@cache
def _in_root_units(unit: str) -> tuple[float, Any] | None:
    """Root units keep the radian, so degrees a day are no frequency."""
    # Only names and small powers reach pint, which would evaluate 9**9**9.
    term = r"[^\W\d]+(?:(?:\*\*|\^)-?\d)?"
    match = re.fullmatch(rf"(\d*\.?\d+(?:e-?\d\d?)? +)?({term}(?:[ */]+{term})*)", unit)
    if not match or len(unit) > 60:
        return None
    registry = _registry()
    try:
        quantity = registry.Quantity(float(match[1] or 1), match[2]).to_root_units()
    except Exception:  # pint's parser raises many kinds on text that is no unit
        return None
    return float(quantity.magnitude), dict(quantity.unit_items())  # plain, for any registry


@cache
def _registry() -> Any:
    try:
        import pint

        return pint.UnitRegistry()
    except Exception as error:  # beside a newer flexparser, an old pint raises TypeError
        raise ComputationError(
            f"The library that reads units, pint, does not load: {error}. "
            "Repair it with `pip install --upgrade pint`."
        ) from error
