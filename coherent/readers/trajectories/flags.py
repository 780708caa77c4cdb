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
_USUAL_BAD = re.compile("^[349]$")
_INTERPOLATED, _USUAL_INTERPOLATED = re.compile("interpolat|estimated"), re.compile("^8$")


def bad_fixes(
    store: Store, subjects: Sequence[Variable], findings: Findings, *, interpolated: bool = False
) -> Bools:
    """Which fixes are flagged as bad or unreleased, or if asked for, as ``interpolated``.

    ``subjects`` are the coordinates and then the time. Flags on anything else, such as a
    temperature, say nothing of a fix.
    """
    x = subjects[0]
    subject_names = {simple_name(subject.name) for subject in subjects}
    linked = {name for subject in subjects for name in subject.text("ancillary_variables").split()}
    bad = np.zeros(x.shape, dtype=bool)
    for flag in store.variables.values():
        name = simple_name(flag.name)
        dims = flag.dims[:-1] if _is_spelt(flag, x) else flag.dims
        if flag in subjects or not dims or not set(dims) <= set(x.dims):
            continue
        words = name.split("_")
        rest = [word for word in words if word not in _QUALITY | _FILLERS]
        about_fixes = set(rest) <= _OF_A_FIX or "_".join(rest) in subject_names
        is_status = _STATUS.fullmatch(name)
        if not (is_status or flag.name in linked or (_QUALITY & set(words) and about_fixes)):
            continue
        flag = as_words(flag, x)
        marked = (
            meaning(flag, _UNRELEASED) if is_status else _bad_quality(flag, set(words), findings)
        )
        if marked.any():
            findings.assume(f"Fixes that '{flag.name}' flags are left out.")
            bad |= spread(marked, dims, x)
        of_time = {"time", "date", simple_name(subjects[-1].name)} & {*rest, "_".join(rest)}
        if is_status or of_time:
            continue
        filled_in = meaning(flag, _INTERPOLATED)
        if _has_usual_scale(flag, set(words)):
            filled_in = filled_in | coded(flag, _USUAL_INTERPOLATED)
        if filled_in.any() and interpolated:
            findings.assume(f"Positions that '{flag.name}' flags as interpolated are left out.")
            bad |= spread(filled_in, dims, x)
        elif filled_in.any():
            findings.assume(
                f"'{flag.name}' flags some positions as interpolated, not measured, as under ice. "
                "They are used. Set flow.interpolated: dropped to leave them out."
            )
    return bad


def as_words(flag: Variable, x: Variable) -> Variable:
    """The flag with its letters joined, if it is an array of characters."""
    if not _is_spelt(flag, x):
        return flag
    return in_memory(flag.origin, flag.name, flag.dims[:-1], as_strings(flag), **flag.attrs)


def _is_spelt(flag: Variable, x: Variable) -> bool:
    return flag.dtype == "S1" and flag.ndim > 1 and flag.dims[-1] not in x.dims


def fates(store: Store, x: Variable) -> Ints | None:
    """The `Status` at each fix, from a flag variable such as OpenDrift and GNOME write."""
    for flag in store.variables.values():
        if _STATUS.fullmatch(simple_name(flag.name)) and flag.dims == x.dims:
            fate = np.zeros(x.shape, dtype=np.int8)
            for pattern, status in _FATES:
                fate[meaning(flag, pattern)] = status
            if fate.any():
                return fate.ravel()
    return None


def _bad_quality(flag: Variable, words: set[str], findings: Findings) -> Bools:
    marked = meaning(flag, _BAD)
    if meanings(flag) or marked.any() or not words & _QUALITY:
        return marked
    if _has_usual_scale(flag, words):
        return coded(flag, _USUAL_BAD)
    if len(_codes(flag)[0]) > 1:  # among Argos location classes, for one, 3 is the best
        findings.assume(
            f"'{flag.name}' does not say what its values mean, so no fix is left out for it."
        )
    return marked


def _has_usual_scale(flag: Variable, words: set[str]) -> bool:
    named = bool(words & {"qc", "qartod"}) or "table 2" in flag.text("conventions").lower()
    return named and not meanings(flag)


def coded(flag: Variable, pattern: re.Pattern[str]) -> Bools:
    """Where a flag's own value, as text in lower case, matches."""
    codes, where = _codes(flag)
    hits = [pattern.search(code.lower()) is not None for code in codes]
    return np.asarray(np.array(hits, dtype=bool)[where])


def meaning(flag: Variable, pattern: re.Pattern[str]) -> Bools:
    """Where a flag means something that matches. A flag in words is its own meaning."""
    listed = meanings(flag)
    if not listed and flag.is_numeric:
        return np.zeros(flag.shape, dtype=bool)
    wanted = [code for code, words in listed.items() if pattern.search(words)]
    if "flag_masks" in flag.attrs and "flag_values" not in flag.attrs:
        bits = np.nan_to_num(flag.values()).astype(np.int64)
        return np.asarray((bits & sum(map(int, wanted))) != 0)
    if listed and flag.is_numeric:
        return np.isin(flag.raw(), [int(code) for code in wanted])
    codes, where = _codes(flag)
    hits = [pattern.search(listed.get(code, simple_name(code))) is not None for code in codes]
    return np.asarray(np.array(hits, dtype=bool)[where])


def meanings(flag: Variable) -> dict[str, str]:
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


def spread(values: np.ndarray, dims: tuple[str, ...], x: Variable) -> np.ndarray:
    """Values along some of the positions' dimensions, in a shape that broadcasts to theirs."""
    ordered = values.transpose([dims.index(dim) for dim in x.dims if dim in dims])
    return ordered[tuple(slice(None) if dim in dims else None for dim in x.dims)]
