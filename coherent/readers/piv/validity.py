"""Which vectors are invalid, by the conventions of the programs that write them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from coherent.core.arrays import Bools, Floats
from coherent.readers.formats.vectors.columns import VectorFile
from coherent.readers.metadata.findings import Findings
from coherent.readers.store.names import simple_name

# Insight's choice code and PIVlab's vector type are above zero for a vector that may be used.
_MARKS_VALID = re.compile("chc|(is_?)?(valid|good)|validity|vector_?type|type_?vector")
_MARKS_INVALID = re.compile("(is_?)?(nan|invalid|bad|outliers?|masked|spurious|rejected)")
_MARKS_EITHER = re.compile("flags?|mask|status")
_WORDS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}


@dataclass(frozen=True)
class Validity:
    """How to tell invalid vectors.

    Attributes
    ----------
    zero_is_valid
        For each column of flags, whether it is zero for a valid vector, or else above zero.
    zeros
        Whether a vector of exactly zero is a missing one, as DaVis writes it.
    """

    zero_is_valid: Mapping[str, bool]
    zeros: bool

    def blanked(self, vectors: Floats, flags: Mapping[str, Floats]) -> Floats:
        """The vectors (row, 2), with NaN for the invalid ones."""
        invalid = (vectors == 0).all(axis=1) & self.zeros
        for name, zero in self.zero_is_valid.items():
            if name in flags:
                invalid |= ~(flags[name] == 0 if zero else flags[name] > 0)
        return np.where(invalid[:, None], np.nan, vectors)


def flag_columns(file: VectorFile) -> dict[str, Floats]:
    """The columns that flag vectors: by their names, or nameless ones of zeros and ones."""
    flags = {}
    for column, name in enumerate(file.names):
        marks = (_MARKS_VALID, _MARKS_INVALID, _MARKS_EITHER)
        if any(mark.fullmatch(simple_name(name)) for mark in marks):
            values = file.values(column)
            if values.dtype == object and {str(v).lower() for v in set(values)} <= _WORDS.keys():
                flags[name] = np.array([_WORDS[str(value).lower()] for value in values])
            else:
                flags[name] = file.numbers(column)
        elif re.fullmatch(r"column \d+", name) and set(file.values(column)) <= {0, 1}:
            flags[name] = file.numbers(column)
    return flags


def learn_validity(
    software: str,
    vectors: Sequence[Floats],
    flags: Sequence[Mapping[str, Floats]],
    findings: Findings,
) -> Validity:
    """From the vectors and the flags of some files."""
    rules = {}
    joined = np.concatenate(vectors)
    empty = ~(np.abs(joined) > 0).any(axis=1)
    for name in flags[0]:
        if _MARKS_VALID.fullmatch(simple_name(name)):
            rules[name] = False
        elif _MARKS_INVALID.fullmatch(simple_name(name)) or software == "OpenPIV":
            rules[name] = True
        elif all(name in own for own in flags):
            zero = np.concatenate([own[name] for own in flags]) == 0
            rules[name] = _zero_is_valid(zero, empty)
            if 0 < zero.sum() < len(zero):
                findings.assume(
                    f"'{name}' is taken to be {'' if rules[name] else 'above '}zero for a valid "
                    "vector. Call the column 'valid' or 'invalid' to settle it."
                )
    return Validity(rules, zeros=software == "DaVis")


def _zero_is_valid(zero: Bools, empty: Bools) -> bool:
    """The invalid vectors are those that were blanked, or else the fewer."""
    if zero.any() and not zero.all():
        contrast = empty[~zero].mean() - empty[zero].mean()
        if abs(contrast) > 0.5:
            return bool(contrast > 0)
    return bool(zero.mean() >= 0.5)


def dropouts(field: Floats) -> Bools:
    """Lone vectors of exactly zero where the flow around runs on, unlike at a vortex's centre."""
    zero = (field == 0).all(axis=-1)
    rows, columns = np.nonzero(zero[1:-1, 1:-1])
    offsets = [(j, i) for j in range(3) for i in range(3) if (j, i) != (1, 1)]
    around = np.stack([field[rows + j, columns + i] for j, i in offsets], axis=1)
    around[(around == 0).all(axis=-1)] = np.nan
    lone = np.isfinite(around[..., 0]).sum(axis=1) >= 6
    mean = np.nanmean(around[lone], axis=1)
    spread = np.sqrt(np.nanmean((around[lone] - mean[:, None]) ** 2, axis=1).sum(axis=-1))
    found = np.zeros_like(zero)
    found[rows[lone] + 1, columns[lone] + 1] = np.linalg.norm(mean, axis=-1) > spread
    return np.asarray(found)
