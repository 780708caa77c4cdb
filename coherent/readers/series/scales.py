"""The space that velocity data are in, and the factor from their units to the flow's."""

import re

import numpy as np

from coherent.core.clock import Clock
from coherent.core.errors import InputError
from coherent.core.units import convert, is_dimensionless, split_rate
from coherent.readers.metadata.axes import length_unit, on_sphere
from coherent.readers.metadata.findings import Findings
from coherent.readers.metadata.times import in_named_unit, seconds_in
from coherent.readers.series.coordinates import Coordinates, stated_frame
from coherent.readers.series.keys import VelocityKeys
from coherent.readers.store.variables import Variable, units_of


class MissingUnitsError(InputError):
    """The velocity has no units. ``placeholder`` is one with which the rest can be read."""

    def __init__(self, message: str, key: str | None = None, placeholder: str = "") -> None:
        super().__init__(message, key)
        self.placeholder = placeholder


def stated_unit(variable: Variable, keys: VelocityKeys, findings: Findings) -> str:
    """The unit that the user or the file gives; empty if neither does."""
    if keys.units or units_of(variable):
        return keys.units or units_of(variable)
    bracketed = re.search(r"[(\[]([^()\[\]]+)[)\]]$", variable.text("long_name"))
    if bracketed and any(convert(bracketed[1], kind) for kind in ("m/s", "m")):
        findings.assume(
            f"There is no units attribute, so '{bracketed[1]}' is taken from the long name.",
            units=bracketed[1],
        )
        return bracketed[1]
    return ""


def is_angular(unit: str) -> bool:
    return re.match("(?i)deg|°|rad", unit) is not None and bool(convert(unit, "degree/day"))


def is_spherical(
    variable: Variable,
    place: Coordinates,
    unit: str,
    dated: bool,
    keys: VelocityKeys,
    findings: Findings,
) -> bool:
    if on_sphere(place.x, place.y, keys.geometry):
        return True
    if keys.geometry or length_unit(place.x):
        return False
    if units_of(place.x).lower().startswith("deg"):
        raise InputError(
            f"{place.x} is in degrees but is no true longitude, and the file gives no grid "
            "mapping. Add the file that has the true coordinates to flow.path, or name them with "
            "flow.x and flow.y. Set flow.geometry: sphere only if the grid's pole is the Earth's.",
            "flow.geometry",
        )
    x, y = place.x.values(), place.y.values()
    if np.nanmax(np.abs(x)) > 720 or np.nanmax(np.abs(y)) > 90:
        return False
    names = f"'{place.x.name}' and '{place.y.name}'"
    if is_angular(unit) or (dated and stated_frame(variable) == "east_north"):
        findings.assume(f"{names} are taken for longitude and latitude.", geometry="sphere")
        return True
    if dated and not is_dimensionless(unit):
        raise InputError(
            f"{variable.origin}: {names} have no units, and could be degrees or lengths. "
            "If so, set flow.geometry to sphere or plane. If they are only indices, add the "
            "model's grid file to flow.path.",
            "flow.geometry",
        )
    return False


def plane_units(
    place: Coordinates, clock: Clock, unit: str, findings: Findings
) -> tuple[str, Clock]:
    """A plane's length unit and clock. Where the axes have none, the velocity's are taken."""
    length = length_unit(place.x)
    if is_dimensionless(unit) or not convert(unit, "m/s"):
        return length, clock
    speed_length, speed_time = split_rate(unit)
    if units_of(place.x).lower().startswith("deg"):
        raise InputError(
            f"{place.x} is in degrees and the velocity in {unit}, which a plane cannot relate. "
            "Remove flow.geometry: plane, or name axes of length with flow.x and flow.y.",
            "flow.geometry",
        )
    if not length:
        length = speed_length
        findings.assume(f"The axes have no units, and are taken to be in {length}.")
    if not clock.unit:
        clock = in_named_unit(np.zeros(0), seconds_in(speed_time) or 1.0)[1]
        findings.assume(f"Time has no units, and is taken to be in {clock.unit}.")
    return length, clock


def unit_factor(variable: Variable, unit: str, target: str, keys: VelocityKeys) -> float:
    factor = convert(unit, target)
    if factor is None:
        kind, example = ("length", "m") if target == "m" else ("speed", "m/s or cm/s")
        given = f"flow.units is '{unit}'" if keys.units else f"{variable} has the units '{unit}'"
        raise InputError(
            f"{given}, which is not a {kind}. Set flow.units, such as {example}.", "flow.units"
        )
    return factor


def missing_units(variable: Variable, size: float, height: bool, sphere: bool) -> InputError:
    metric = "m" if size < 2 else "cm"
    choices = "m or cm" if height else "m/s, cm/s or degrees/day"
    if not sphere:
        choices = "m/s, or 1 for the axes' unit per unit of time"
    return MissingUnitsError(
        f"{variable} has no units. Its values are typically {size:.3g} in size. "
        f"Set flow.units, such as {choices}.",
        "flow.units",
        placeholder=metric if height else f"{metric}/s" if sphere else "1",
    )
