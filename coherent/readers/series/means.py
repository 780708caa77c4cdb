"""A mean over an interval stands for the middle of it, whichever end the file stamps it with."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from coherent.core.arrays import Floats
from coherent.core.clock import Clock
from coherent.core.errors import InputError
from coherent.readers.metadata.findings import Findings
from coherent.readers.metadata.times import read_times
from coherent.readers.store.variables import Variable, units_of

#: A stamp within this share of the interval from its middle is kept, as the 15th is for a month.
_CENTRAL = 0.1
_BOUNDS_ENDINGS = ("bnds", "bounds", "bound")


def at_middles(
    variable: Variable,
    time: Variable,
    stamps: Floats,
    clock: Clock,
    siblings: Mapping[str, Variable],
    time_units: str | None,
    findings: Findings,
) -> Floats:
    """The times that a variable's fields stand for.

    Parameters
    ----------
    variable
        The fields.
    time, stamps, clock
        Their time variable, and its values on a clock.
    siblings
        The variables of the same file, which may hold the bounds of the times.
    time_units
        The key that replaces the units of the times, and so those of their bounds.
    findings
        Receives a note if the times are moved, or if their bounds cannot be used.

    Returns
    -------
    Floats
        The middles of the intervals, if the fields are means that are stamped elsewhere.
    """
    names = [time.text("bounds"), *(f"{time.name}_{ending}" for ending in _BOUNDS_ENDINGS)]
    bounds = next((siblings[name] for name in names if name in siblings), None)
    if bounds is None or _is_instantaneous(variable, time, siblings):
        return stamps
    ends = _ends(bounds, time, clock, time_units)
    if ends is not None and len(ends) == len(stamps):
        middles, lengths = ends.mean(axis=1), np.ptp(ends, axis=1)
        offsets = np.abs(middles - stamps)
        if not ((offsets > _CENTRAL * lengths) & (lengths > 0)).any():
            return stamps
        # Some models stamp a mean with the step that follows it.
        if (offsets <= (0.5 + _CENTRAL) * lengths)[np.isfinite(stamps) & (lengths != 0)].all():
            findings.assume(
                f"The fields are taken for means over the intervals in '{bounds.name}', so each "
                f"is placed at the middle of its interval, and not at '{time.name}'."
            )
            if clock.calendar:  # so that one instant is one number
                middles = np.rint(middles * 86_400_000) / 86_400_000
            return np.where(np.isfinite(stamps) & (lengths > 0), middles, stamps)
    findings.assume(
        f"The bounds in '{bounds.name}' do not fit '{time.name}', and are ignored. Each field is "
        "placed at its own time."
    )
    return stamps


def _is_instantaneous(variable: Variable, time: Variable, siblings: Mapping[str, Variable]) -> bool:
    """A file that marks its means, as CAM's does, leaves its snapshots unmarked."""
    method = _time_method(variable, time)
    if method:
        return method.startswith(("point", "inst"))
    return any(_time_method(sibling, time).startswith("mean") for sibling in siblings.values())


def _time_method(variable: Variable, time: Variable) -> str:
    """What CF's ``cell_methods``, or else XIOS, says was done along the time."""
    names = "|".join(map(re.escape, (time.name, *time.dims)))
    stated = re.search(
        rf"\b(?:time\w*|{names}) ?: *(?:\w+: *)*(\w+)", variable.text("cell_methods")
    )
    return (stated[1] if stated else variable.text("online_operation")).lower()


def _ends(bounds: Variable, time: Variable, clock: Clock, time_units: str | None) -> Floats | None:
    """(time, 2) on the times' clock; None if the bounds are no such pairs."""
    if 2 not in bounds.shape or bounds.ndim > 2:
        return None
    # CF gives bounds the units and the calendar of their times. MOM writes a bare "days" on them.
    inherited = {
        "units": units_of(time) or time.encoding.get("units", ""),
        "calendar": time.text("calendar") or time.encoding.get("calendar", ""),
    }
    if " since " in units_of(bounds):
        del inherited["units"]
    try:
        bounds = replace(bounds, attrs={**bounds.attrs, **inherited})
        ends, bounds_clock = read_times(bounds, Findings(), time_units)
    except InputError:
        return None
    time_last = ends.ndim == 2 and bounds.dims[1:] == time.dims
    return (ends.T if time_last else ends).reshape(-1, 2) if bounds_clock == clock else None
