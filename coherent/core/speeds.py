"""The size of a velocity's error, as people write it."""

import re

from coherent.core.errors import InputError
from coherent.core.units import convert

_SPEED = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)")


def parse_speed(given: float | str) -> tuple[float, str]:
    """The number and its unit, which is empty if none was given."""
    match = _SPEED.fullmatch(str(given).strip())
    if not match or not float(match[1]) < float("inf"):
        raise ValueError(f"'{given}' is not a speed. Write a number and a unit, as in `2 cm/s`")
    if float(match[1]) < 0:
        raise ValueError(
            "the size of an error cannot be negative. Give 0 to take the data as exact"
        )
    return float(match[1]), match[2]


def _in_own_units(unit: str, units: tuple[str, str]) -> float | None:
    length, time = units
    own = f"{length}/{time}"
    return convert(unit, own) if length and time else None


def error_speed(given: float | str, units: tuple[str, str], key: str) -> float | None:
    """In a flow's ``units`` of length and time, or None for ``auto``."""
    if given == "auto":
        return None
    try:
        number, unit = parse_speed(given)
    except ValueError as error:
        raise InputError(f"{str(error)[0].upper()}{str(error)[1:]}.", key) from None
    has_units = _in_own_units("m/s", units) is not None
    if not number or not (unit or has_units):
        return number
    if not has_units:
        raise InputError(f"This flow has no units. Write a plain number, not '{given}'.", key)
    if not unit:
        raise InputError(f"Say in which unit, as in `{number:g} cm/s` or `{number:g} m/s`.", key)
    if (factor := _in_own_units(unit, units)) is None:
        raise InputError(f"'{unit}' is no unit of speed. Use one such as cm/s or m/s.", key)
    return number * factor


def write_speed(speed: float, units: tuple[str, str]) -> float | str:
    """To two digits."""
    factor = _in_own_units("cm/s", units)
    rounded = float(f"{speed / (factor or 1):.2g}")
    return f"{rounded:g} cm/s" if factor and rounded else rounded
