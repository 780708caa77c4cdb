"""Vectors in text files: plain tables, and those of DaVis, OpenPIV and PIVlab."""

import io
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from coherent.core.arrays import Floats
from coherent.core.errors import InputError
from coherent.readers.formats.tables import Table, parse_table
from coherent.readers.formats.text_files import read_text
from coherent.readers.formats.vectors.columns import VectorFile, holds_vectors, repeats, split_units
from coherent.readers.formats.vectors.pivlab import true_units
from coherent.readers.formats.vectors.tecplot import is_tecplot, parse_tecplot

_HEAD_BYTES = 2**16
_HEAD_LINES = 60
_DAVIS = re.compile(r'^"?# ?DaVis\b.*', re.MULTILINE)
_PROGRAMS = {
    "DaVis": _DAVIS,
    "PIVlab": re.compile(r"PIVlab|Vector type"),
    "OpenPIV": re.compile(r"\A# x\s+y\s+u\s+v(\s+(flags?|mask|sig2noise|s2n))+\s*$", re.MULTILINE),
}
# The columns of a table that names none, by their number.
_UNNAMED = {5: "xyuvw", 6: "xyzuvw", 7: "xyzuvw"}


def software_of(path: Path) -> str | None:
    """What wrote a text file of vectors: empty if it does not say; None if it is no such file."""
    try:
        head = read_text(path, limit=_HEAD_BYTES, any_code_page=True)
        if is_tecplot(head):
            return "Insight" if "MicrosecondsPerDeltaT" in head else "Tecplot"
        file = _named(parse_table(_untitled(head), str(path)), head)
        return file.software if file.software or holds_vectors(file) else None
    except InputError:
        return None


def read_vectors(path: Path) -> VectorFile:
    """All the rows of a text file of vectors."""
    text = read_text(path, any_code_page=True)
    if is_tecplot(text[:_HEAD_BYTES]):
        return parse_tecplot(text, str(path))
    head, text = text[:_HEAD_BYTES], _untitled(text)
    lines = text.split("\n", _HEAD_LINES)
    numbers = None
    if len(lines) > _HEAD_LINES:
        try:
            table = parse_table("\n".join(lines[:_HEAD_LINES]), str(path))
            numbers = _plain_numbers("\n".join(lines[table.lines[0] - 1 :]), table)
        except InputError:
            pass
    if numbers is None:
        table = parse_table(text, str(path))
    file = _named(table, head, numbers)
    if file.software == "DaVis":
        _check_davis_size(text, len(table.lines if numbers is None else numbers), path)
    return file


def _untitled(text: str) -> str:
    """Without PIVlab's titles, which could pass for a row, or the spaces within its names."""
    head = re.sub(r'(?m)^"?(PIVlab|FRAME:).*(?=\n)', "", text[:4000])
    head = re.sub(r"(?m)^x \[[^,;\t\n]*$", lambda line: re.sub(r"(?<!]) ", "_", line[0]), head)
    return head + text[4000:]


def _plain_numbers(body: str, head: Table) -> Floats | None:
    """The rows, many times faster than a `Table` reads them, if they hold nothing unusual."""
    if head.decimal_mark == "," and head.delimiter != "," and "." not in body:
        body = body.replace(",", ".")
    elif head.decimal_mark != ".":
        return None
    delimiter = None if head.delimiter == " " else head.delimiter
    try:
        numbers = np.loadtxt(io.StringIO(body), delimiter=delimiter, comments=None, ndmin=2)
    except ValueError:
        return None
    return numbers if numbers.shape[1] == len(head.names) else None


def _named(table: Table, head: str, numbers: Floats | None = None) -> VectorFile:
    """The table with the names and units that its header or its program gives."""
    software = next((name for name, mark in _PROGRAMS.items() if mark.search(head[:2000])), "")
    width = len(table.names)
    names, units = split_units(table.names)
    units = tuple(own or below for own, below in zip(units, table.units, strict=True))
    units = true_units(units, head[:4000], tecplot=False) if software == "PIVlab" else units
    file = VectorFile(
        table.path, software, names, units, table if numbers is None else list(numbers.T)
    )
    if software == "DaVis" and "x" not in map(str.lower, names):
        match = _DAVIS.search(head)
        stated = re.findall(r'"+([^"]*)"+', match[0].lstrip('"') if match else "")[1::2]
        names = _padded(_UNNAMED.get(width, "xyuv"), width)
        stated = [unit.strip("[] ") for unit in stated] if len(stated) > 2 else [""]
        units = tuple(stated[0] if n in "xyz" else stated[-1] if n in "uvw" else "" for n in names)
        return replace(file, names=names, units=units)
    if not any(names) and width >= 4 and _begins_with_a_grid(file):
        flat = width >= 6 and len(set(file.values(2))) == 1 < len(set(file.values(3)))
        return replace(file, names=_padded("xyzuvw" if flat else "xyuv", width))
    return file


def _padded(letters: str, width: int) -> tuple[str, ...]:
    return (*letters[:width], *(f"column {i + 1}" for i in range(len(letters), width)))


def _begins_with_a_grid(file: VectorFile) -> bool:
    """Whether one of the first two columns moves on from each row to the next, but not both."""
    x, y = file.values(0), file.values(1)
    if x.dtype.kind != "f" or y.dtype.kind != "f" or len(x) < 9 or len(x) <= len(file.names):
        return False
    steps = np.abs(np.diff(x)) + np.abs(np.diff(y))
    along = ((np.diff(x) == 0) != (np.diff(y) == 0)).mean() > 0.6
    even = np.isclose(steps, np.median(steps), rtol=0.5).mean() > 0.6
    return bool(along and even and (repeats(x) or repeats(y)))


def _check_davis_size(text: str, rows: int, path: Path) -> None:
    size = re.search(r'(?m)^# ?DaVis.*2D-vector \d+ (\d+) (\d+) "', text[:2000])
    if size and rows < int(size[1]) * int(size[2]) and not text.endswith("\n"):
        raise InputError(
            f"{path} ends after {rows:,} of its {size[1]} × {size[2]} vectors. Export it again.",
            "flow.path",
        )
