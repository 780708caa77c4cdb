"""Which fixes a drifter made without its drogue, when it follows the wind as well as the water."""

import re

import numpy as np

from coherent.core.arrays import Bools, Floats
from coherent.core.errors import InputError
from coherent.core.notices import Silence, listening
from coherent.readers.metadata.findings import Findings
from coherent.readers.metadata.times import read_times
from coherent.readers.store.names import simple_name
from coherent.readers.store.variables import Store, Variable
from coherent.readers.trajectories import flags
from coherent.readers.trajectories.fixes import Fixes
from coherent.readers.trajectories.layouts import own_dims

_LOSS = "un_?drog|no_?drog|not_|without|lost|loss|(?<![a-z])off|drogueoff|detach|absent|missing"
_ABOUT_ITS_MAKE = re.compile("type|length|depth|diam|area|ballast|sensor|drag|ratio|weight|size")
_DATED = re.compile("date|time|day")
_NO, _YES = re.compile("^(0|false|f|no|n)$"), re.compile("^(1|true|t|yes|y)$")
_ATTACHED = re.compile("^(drogued|on|attached|present|ok|intact|unknown|nan|na|none|)$")


def undrogued_fixes(
    store: Store, fixes: Fixes, time_format: str | None, findings: Findings
) -> tuple[Bools, list[str]]:
    """The fixes that a flag or a date of loss marks, and the names of the variables that do."""
    undrogued, names = np.zeros(len(fixes.track), dtype=bool), []
    for variable in store.variables.values():
        name = simple_name(variable.name)
        if "drog" not in name or _ABOUT_ITS_MAKE.search(name):
            continue
        is_date = variable.dtype.kind == "M" or " since " in variable.text("units")
        marked = None if is_date or _DATED.search(name) else _by_flag(variable, fixes)
        if marked is None and re.search(f"{_LOSS}|end", simple_name(variable.wording)):
            marked = _by_date(variable, fixes, time_format)
        if marked is None:
            findings.assume(
                f"'{variable.name}' is no flag or date of a drogue's loss that can be read, so no "
                "fix is left out for it."
            )
        elif marked.any():
            undrogued |= marked
            names.append(variable.name)
    return undrogued, names


def _by_flag(variable: Variable, fixes: Fixes) -> Bools | None:
    flag = flags.as_words(variable, fixes.coordinates[0])
    lost = flags.meaning(flag, re.compile(_LOSS))
    if not flags.meanings(flag):
        no, yes, attached = (flags.coded(flag, pattern) for pattern in (_NO, _YES, _ATTACHED))
        blank = np.isnan(flag.values()) if flag.is_numeric else False
        if not (lost | no | yes | attached | blank).all():
            return None
        lost = lost | (yes if re.search(_LOSS, simple_name(flag.name)) else no)
    at_fixes = _at_fixes(lost.astype(float), flag.dims, fixes)
    return None if at_fixes is None else at_fixes > 0


def _by_date(variable: Variable, fixes: Fixes, time_format: str | None) -> Bools | None:
    """The Global Drifter Program dates a drogue that was always in doubt to 1970."""
    try:
        with listening(Silence()):
            layout = None if variable.is_numeric else time_format
            dates, clock = read_times(variable, Findings(), None, layout)
    except InputError:
        return None
    if np.isnan(dates).all():
        return np.zeros(len(fixes.track), dtype=bool)
    at_fixes = _at_fixes(dates, own_dims(variable), fixes) if clock == fixes.clock else None
    return None if at_fixes is None else fixes.times > at_fixes


def _at_fixes(values: Floats, dims: tuple[str, ...], fixes: Fixes) -> Floats | None:
    """The value at each fix, from one for each fix, each trajectory or the whole file."""
    x = fixes.coordinates[0]
    if values.size == 1:
        return np.full(len(fixes.track), values.item())
    if set(dims) <= set(x.dims):
        return np.broadcast_to(flags.spread(values, dims, x), x.shape).ravel()
    if values.ndim == 1 and len(values) > fixes.track.max(initial=0):
        return values[fixes.track]
    return None
