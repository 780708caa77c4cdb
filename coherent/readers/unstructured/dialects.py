"""What the models leave unsaid, put as the shared readers expect it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from coherent.core.arrays import Floats
from coherent.core.errors import InputError
from coherent.readers.metadata.epochs import epoch_in_days
from coherent.readers.metadata.times import as_in_the_file, seconds_in
from coherent.readers.store.variables import Store, Variable, in_memory, units_of

_AVERAGED = "barotropic velocity"

#: SCHISM's currents, which are in m/s. Those of its older output hold both components.
_SCHISM = {"horizontalVel": "velocity", "depthAverageVel": _AVERAGED}
_SCHISM_VECTORS = {"hvel": "velocity", "dahv": _AVERAGED}

#: FVCOM's `time` is in single precision, which is good to minutes only. These are exact.
_FVCOM_DAYS, _FVCOM_MILLISECONDS, _FVCOM_TEXT = "Itime", "Itime2", "Times"


@dataclass(frozen=True)
class _Component:
    """One entry along the last dimension of an array."""

    data: Any
    entry: int

    def __getitem__(self, index: Any) -> np.ndarray:
        return np.asarray(np.asarray(self.data[index])[..., self.entry])


def in_common_terms(store: Store, time_units: str | None = None) -> Store:
    """The same file in CF's terms. ``time_units`` is the key that overrules the file's times."""
    variables = dict(store.variables)
    for name, variable in store.variables.items():
        if name[:-1] in _SCHISM and name[-1] in "XY":
            variables[name] = _with(variable, long_name=_SCHISM[name[:-1]], units="m/s")
        elif name in _SCHISM_VECTORS and variable.shape[-1:] == (2,):
            del variables[name]
            for entry, axis in enumerate("xy"):
                variables[f"{name}_{axis}"] = replace(
                    _with(variable, long_name=_SCHISM_VECTORS[name], units="m/s"),
                    name=f"{name}_{axis}",
                    dims=variable.dims[:-1],
                    shape=variable.shape[:-1],
                    data=_Component(variable.data, entry),
                    chunks=variable.chunks and variable.chunks[:-1],
                )
        elif variable.dims == (name,) and name in ("nz", "nz1"):
            downward = np.nanmax(variable.values(), initial=0) > 0
            variables[name] = _with(variable, positive="down" if downward else "up")
        elif name.lower().endswith("layer_z") and variable.ndim == 1:  # heights, some above 0
            about = {"units": "m", "positive": "down"}
            depth = in_memory(variable.origin, "depth", variable.dims, -variable.values(), **about)
            variables.setdefault("depth", depth)
    if time := variables.get("time"):
        if store.text("fesom_include_fleapyear") == "0":
            time = _without_leap_years(time)
        dims = {dim for variable in variables.values() for dim in variable.dims}
        from_schism = any("SCHISM" in dim for dim in dims)
        if not time_units and (from_schism or "base_date" in time.attrs):
            time = _schism_time(time, from_schism)
        variables["time"] = _exact_time(time, variables)
    return replace(store, variables=variables)


def _with(variable: Variable, **defaults: str) -> Variable:
    return replace(variable, attrs={**defaults, **variable.attrs})


def _exact_time(time: Variable, variables: Mapping[str, Variable]) -> Variable:
    days, rest = variables.get(_FVCOM_DAYS), variables.get(_FVCOM_MILLISECONDS)
    if days and rest and days.shape == time.shape and days.dtype.kind == rest.dtype.kind == "i":
        data: Floats = days.values() + rest.values() / 86_400_000
        return replace(days, name=time.name, dtype=data.dtype, data=data)
    text = variables.get(_FVCOM_TEXT)
    if text and time.ndim and text.dims[:1] == time.dims and not text.is_numeric:
        return replace(text, name=time.name)
    return time


def _undecoded(time: Variable) -> Variable:
    """The numbers and units of the file, even if xarray has made dates of them."""
    if time.is_numeric or "units" not in time.encoding:
        return time
    stated = {key: time.encoding[key] for key in ("units", "calendar") if key in time.encoding}
    return replace(as_in_the_file(time), attrs={**time.attrs, **stated})


def _without_leap_years(time: Variable) -> Variable:
    stated = time.text("calendar") or time.encoding.get("calendar")
    return time if stated else _with(_undecoded(time), calendar="noleap")


def _schism_time(time: Variable, from_schism: bool) -> Variable:
    """In UTC. SCHISM counts its time zone westward, and writes that number into CF's units too.

    Its base date is the year, month, day, hour, and hours west of Greenwich.
    """
    stored = _undecoded(time)
    step, _, origin = units_of(stored).partition(" since ")
    base = time.text("base_date").split()
    if len(base) == 5 and all(re.fullmatch(r"-?\d+\.?\d*", word) for word in base):
        year, month, day, hour, west = map(float, base)
        midnight = f"{year:04.0f}-{month:02.0f}-{day:02.0f}"
        if stored.is_numeric and (not origin or _is_base(origin, midnight, hour, west)):
            seconds = stored.values() * (seconds_in(step or "s") or 1.0) + 3600 * (hour + west)
            units = f"seconds since {midnight}"
            return in_memory(time.origin, time.name, time.dims, seconds, units=units)
    zone = re.search(r":\d\d ?([-+])(?=[\d:]*[1-9])(\d\d)(:00)?$", origin)
    if zone and from_schism:
        opposite = origin[: zone.start(1)] + "+-"[zone[1] == "+"] + zone[2]
        raise InputError(
            f"{time} is in '{step} since {origin}', and has no base_date that agrees. SCHISM "
            "writes its time zone with the wrong sign. If the units are as it wrote them, set "
            f"flow.time_units to '{step} since {opposite}'. If you have mended them, repeat them "
            "there.",
            "flow.time_units",
        )
    return time


def _is_base(origin: str, midnight: str, hour: float, west: float) -> bool:
    """Whether a reference date is the base date, cut to whole hours, with or without a zone."""
    try:
        hours = 24 * (epoch_in_days(origin, "standard") - epoch_in_days(midnight, "standard"))
    except ValueError:
        return False
    return any(abs(hours - int(hour) - sign * int(west)) < 1 for sign in (-1, 0, 1))
