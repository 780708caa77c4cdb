"""What a file's flags say about its fixes: which are bad, and where a particle was lost."""

import re
from collections.abc import Sequence

import numpy as np

from coherent.core.arrays import Bools, Ints
from coherent.readers.metadata.dates import as_strings
from coherent.readers.metadata.findings import Findings
from coherent.readers.store.names import simple_name
from coherent.readers.store.variables import Store, Variable, as_text, in_memory
from coherent.trajectories.base import Status

_FATES = (
    (re.compile("strand|beach|ground|on_?land"), Status.BEACHED),
    (re.compile("outside|missing_data|out_of|off_?map"), Status.LEFT_DATA),
)
_STATUS = re.compile("(particle_)?(status|state)(_codes?|_flags?)?")
_UNRELEASED = re.compile("(not_|un)released")
_BAD = re.compile("(?<!not_)(bad|fail|invalid|missing|suspect|reject)|not_(good|valid)")
_QUALITY = {"qc", "quality", "flag", "flags", "qartod", "qf"}
_FILLERS = {"primary", "agg", "aggregate", "rollup", "control", "code", "test", "seadatanet"}
_OF_A_FIX = {"position", "pos", "location", "loc", "gps", "fix", "time", "date"}
_OF_A_FIX |= {"lon", "lat", "longitude", "latitude"}
# Argo, OceanSITES, SeaDataNet and QARTOD agree on these: probably bad, bad, and missing.
_USUAL_BAD = ("3", "4", "9")


def bad_fixes(store: Store, subjects: Sequence[Variable], findings: Findings) -> Bools:
    """Which fixes are flagged as bad or unreleased. ``subjects`` are x, then the other variables.

    Flags on anything else, such as a temperature, say nothing of a fix.
    """
    x = subjects[0]
    own = {simple_name(subject.name) for subject in subjects}
    linked = {name for subject in subjects for name in subject.text("ancillary_variables").split()}
    bad = np.zeros(x.shape, dtype=bool)
    for flag in store.variables.values():
        name = simple_name(flag.name)
        spelt = flag.dtype == "S1" and flag.ndim > 1 and flag.dims[-1] not in x.dims
        dims = flag.dims[:-1] if spelt else flag.dims
        if flag in subjects or not dims or not set(dims) <= set(x.dims):
            continue
        words = name.split("_")
        rest = [word for word in words if word not in _QUALITY | _FILLERS]
        about_fixes = set(rest) <= _OF_A_FIX or "_".join(rest) in own
        is_status = _STATUS.fullmatch(name)
        if not (is_status or flag.name in linked or (_QUALITY & set(words) and about_fixes)):
            continue
        if spelt:
            flag = in_memory(flag.origin, flag.name, dims, as_strings(flag), **flag.attrs)
        marked = (
            _meaning(flag, _UNRELEASED) if is_status else _bad_quality(flag, set(words), findings)
        )
        if marked.any():
            findings.assume(f"Fixes that '{flag.name}' flags are left out.")
            bad |= _spread(marked, flag, x)
    return bad


def fates(store: Store, x: Variable) -> Ints | None:
    """The `Status` at each fix, from a flag variable such as OpenDrift and GNOME write."""
    for flag in store.variables.values():
        if _STATUS.fullmatch(simple_name(flag.name)) and flag.dims == x.dims:
            fate = np.zeros(x.shape, dtype=np.int8)
            for pattern, status in _FATES:
                fate[_meaning(flag, pattern)] = status
            if fate.any():
                return fate.ravel()
    return None


def _bad_quality(flag: Variable, words: set[str], findings: Findings) -> Bools:
    marked = _meaning(flag, _BAD)
    if _meanings(flag) or marked.any() or not words & _QUALITY:
        return marked
    codes, where = _codes(flag)
    if words & {"qc", "qartod"} or "table 2" in flag.text("conventions").lower():
        return np.asarray(np.isin(codes, _USUAL_BAD)[where])
    if len(codes) > 1:  # among Argos location classes, for one, 3 is the best
        findings.assume(
            f"'{flag.name}' does not say what its values mean, so no fix is left out for it."
        )
    return marked


def _meaning(flag: Variable, pattern: re.Pattern[str]) -> Bools:
    """Where a flag means something that matches. A flag in words is its own meaning."""
    meanings = _meanings(flag)
    if not meanings and flag.is_numeric:
        return np.zeros(flag.shape, dtype=bool)
    wanted = [code for code, meaning in meanings.items() if pattern.search(meaning)]
    if "flag_masks" in flag.attrs and "flag_values" not in flag.attrs:
        bits = np.nan_to_num(flag.values()).astype(np.int64)
        return np.asarray((bits & sum(map(int, wanted))) != 0)
    if meanings and flag.is_numeric:
        return np.isin(flag.raw(), [int(code) for code in wanted])
    codes, where = _codes(flag)
    hits = [pattern.search(meanings.get(code, simple_name(code))) is not None for code in codes]
    return np.asarray(np.array(hits, dtype=bool)[where])


def _meanings(flag: Variable) -> dict[str, str]:
    """The meaning of each code, as CF lists them or as GNOME does: ``2:in_water``."""
    text = flag.text("flag_meanings").lower()
    if pairs := re.findall(r"(-?\d+) *: *(\w+)", text):
        return dict(pairs)
    words = text.replace(",", " ").split()
    listed = flag.attrs.get("flag_values", flag.attrs.get("flag_masks", range(len(words))))
    codes = re.findall(r"(-?\d+)(?:\.\d*)?", " ".join(map(as_text, np.ravel(listed))))
    return dict(zip(codes, words, strict=False))


def _codes(flag: Variable) -> tuple[list[str], Ints]:
    """A flag's distinct values as text, and which of them each element has."""
    import pandas as pd

    where, distinct = pd.factorize(flag.raw().ravel(), use_na_sentinel=False)
    return [as_text(code).removesuffix(".0") for code in distinct], where.reshape(flag.shape)


def _spread(marked: Bools, flag: Variable, x: Variable) -> Bools:
    """From the flag's dimensions to those of the positions."""
    ordered = marked.transpose([flag.dims.index(dim) for dim in x.dims if dim in flag.dims])
    return ordered[tuple(slice(None) if dim in flag.dims else None for dim in x.dims)]
