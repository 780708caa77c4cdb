"""A first look at the values: undeclared fills, repeated times, and the typical speed."""

import numpy as np

from coherent.core.arrays import Floats
from coherent.core.errors import InputError
from coherent.readers.metadata.findings import Findings
from coherent.readers.series.component import Component

_USUAL_FILLS = (99.0, 99.99, 999.0, 999.9, 999.99, 9999.0, 99999.0, 999999.0, 32767.0, 32768.0)
_REPEATS_CHECKED = 8


def typical_magnitude(values: Floats) -> float:
    """The median size of the values that are neither missing nor zero."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return float(np.median(sizes)) if sizes.size else 0.0


def sample(component: Component) -> Floats:
    """A whole field, from the last, first or middle time: the first of these that has values."""
    count, whole = len(component.times), (slice(None),) * len(component.shape)
    indices = dict.fromkeys((count - 1, 0, count // 2))
    for index in indices:
        field = component.read(index, whole, ahead=False)
        if not np.isnan(field).all():
            return field
    times = ", ".join(component.clock.format(component.times[i]) for i in sorted(indices))
    raise InputError(
        f"{component.variable} is NaN or fill everywhere, at each time that was tried ({times}). "
        "The file holds no usable values: get it again, or choose other variables with flow.u "
        "and flow.v, or another level with flow.select.",
        "flow.path",
    )


def check_values(component: Component, findings: Findings) -> None:
    """Refuse an empty variable or a time with two different fields, and find undeclared fills."""
    field = sample(component)
    factor = component.pieces[0].factor
    for extreme in (np.nanmin(field), np.nanmax(field)):
        stored = abs(extreme / factor)
        usual = stored >= 1e9 or np.isclose(stored, _USUAL_FILLS, rtol=1e-6).any()
        others = np.abs(field[np.abs(field) < abs(extreme)])
        if usual and others.size and abs(extreme) > 4 * others.max() > 0:
            component.fills += (float(extreme),)
            findings.assume(
                f"{extreme / factor:g} in '{component.variable.name}' is taken for a fill value."
            )
    # The others are compared when they are read.
    for index in component.repeated[:_REPEATS_CHECKED]:
        component.read(int(index), (slice(None),) * len(component.shape), ahead=False)
