"""From each file's variables to the components of one velocity, in the flow's units."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from coherent.core.arrays import Floats
from coherent.core.clock import Clock
from coherent.core.errors import InputError
from coherent.core.notices import warn
from coherent.core.units import convert, is_dimensionless
from coherent.core.wording import counted
from coherent.geometry.spaces import Geometry, Sphere
from coherent.readers.metadata.axes import plane, refuse_periodic_sphere
from coherent.readers.metadata.findings import Findings
from coherent.readers.series import scales, values
from coherent.readers.series.component import Component, Piece
from coherent.readers.series.coordinates import Coordinates
from coherent.readers.series.fields import FileField
from coherent.readers.series.keys import VelocityKeys
from coherent.readers.series.timeline import check_same_times
from coherent.readers.store.variables import Store, Variable


class SingleTimeError(InputError):
    """The data have one time, and the flow was not said to be steady."""


def catalogue_of(stores: Sequence[Store]) -> dict[str, Variable]:
    return {name: v for store in reversed(stores) for name, v in store.variables.items()}


def space_of(
    first: FileField[Coordinates],
    sphere: bool,
    height: bool,
    clock: Clock,
    keys: VelocityKeys,
    findings: Findings,
) -> tuple[Geometry, Clock]:
    if sphere:
        refuse_periodic_sphere(keys.periodic)
        if keys.w:
            raise InputError(
                f"{first.variable} is on longitude and latitude, and a flow in three dimensions "
                "needs axes of length. Remove flow.w to follow one level.",
                "flow.w",
            )
        return Sphere(), clock
    if height:
        raise InputError(
            f"{first.variable} is on a plane, and geostrophy needs latitudes. Name the velocity "
            "with flow.u and flow.v, or the longitude and latitude with flow.x and flow.y.",
            "flow.height",
        )
    length, clock = scales.plane_units(first.place, clock, first.unit, findings)
    if not (first.unit or length or clock.unit):
        findings.assume("Nothing has units, so the flow is taken to be dimensionless.", units="1")
    return plane(3 if keys.w else 2, length, keys.periodic), clock


def join_components(
    fields: Sequence[Sequence[FileField[Coordinates]]],
    pieces: Sequence[Sequence[Piece]],
    times: Sequence[Sequence[Floats]],
    clock: Clock,
    unit: str,
    sphere: bool,
    keys: VelocityKeys,
    origin: str,
    findings: Findings,
) -> list[Component]:
    """Each component over all its files, converted to ``unit`` and checked.

    ``fields``, ``pieces`` and ``times`` have an entry for each file of each component.
    """
    components = []
    for files, raw, file_times in zip(fields, pieces, times, strict=True):
        converted = [
            replace(piece, factor=_conversion_factor(field, piece, clock, unit, sphere, keys))
            for field, piece in zip(files, raw, strict=True)
        ]
        components.append(Component(converted, file_times, clock))
    names = [files[0].variable.name for files in fields]
    check_same_times(names, [component.times for component in components], clock, origin)
    for component in components:
        values.check_values(component, findings)
    _check_steadiness(components[0], keys, findings)
    if not (sphere or keys.geometry):
        _warn_of_degrees(fields[0][0].place, components[0], unit)
    return components


def _conversion_factor(
    field: FileField[Coordinates],
    piece: Piece,
    clock: Clock,
    target: str,
    sphere: bool,
    keys: VelocityKeys,
) -> float:
    if not is_dimensionless(field.unit):
        return scales.unit_factor(field.variable, field.unit, target, keys)
    if not sphere and (field.unit or target == "/"):
        return 1.0
    size = values.typical_magnitude(values.sample(Component([piece], [field.times], clock)))
    raise scales.missing_units(field.variable, size, target == "m", sphere)


def _warn_of_degrees(place: Coordinates, u: Component, unit: str) -> None:
    """Degrees that are labelled as metres make a sea so small that it is crossed in one step."""
    if len(u.times) < 2 or convert(unit.partition("/")[0] or "1", "m") != 1:
        return
    step = float(np.median(np.diff(u.times)))
    x, y = place.x.values(), place.y.values()
    if np.nanmax(np.abs(x)) > 360 or np.nanmax(np.abs(y)) > 90:
        return
    width = max(np.nanmax(c) - np.nanmin(c) for c in (x, y))
    if values.typical_magnitude(values.sample(u)) * step > 3 * width:
        warn(
            f"{place.x} and '{place.y.name}' are read as metres, but the flow would cross those "
            f"{width:.3g} m several times from one field to the next. If they are longitude and "
            "latitude, set flow.geometry: sphere, and otherwise flow.geometry: plane."
        )


def _check_steadiness(component: Component, keys: VelocityKeys, findings: Findings) -> None:
    first = component.clock.format(component.times[0])
    if len(component.times) == 1 and not keys.steady:
        raise SingleTimeError(
            f"{component.variable} has one time only ({first}). Add the files of other times, or "
            "set flow.steady: true to hold this field for all time.",
            "flow.steady",
        )
    if len(component.times) > 1 and keys.steady:
        findings.assume(f"The flow is steady, so only the first field ({first}) is used.")
    if component.repeated.size:
        time = component.clock.format(component.times[component.repeated[0]])
        findings.assume(
            counted(
                component.repeated.size,
                f"of the times, from {time}, is|are there more than once. Each is used once.",
            )
        )
