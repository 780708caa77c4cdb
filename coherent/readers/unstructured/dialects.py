"""What the models leave unsaid, put as the shared readers expect it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from coherent.core.arrays import Floats
from coherent.readers.store.units import units_of
from coherent.readers.store.variables import Store, Variable, in_memory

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


def in_common_terms(store: Store) -> Store:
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
    # SCHISM's base date is the year, month, day, hour, and hours west of Greenwich.
    base = time.text("base_date").split()
    numbers = len(base) == 5 and all(re.fullmatch(r"-?\d+\.?\d*", word) for word in base)
    if numbers and time.is_numeric and " since " not in units_of(time):
        year, month, day, hour, west = map(float, base)
        data = time.values() + 3600 * (hour + west)
        attrs = {"units": f"seconds since {year:04.0f}-{month:02.0f}-{day:02.0f}"}
        return replace(time, dtype=data.dtype, data=data, attrs=attrs)
    return time
