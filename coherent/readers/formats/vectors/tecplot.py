"""Tecplot's text format with ordered zones, which Insight and most PIV programs can write."""

import csv
import io
import re

import numpy as np

from coherent.core.arrays import Floats
from coherent.core.errors import InputError
from coherent.core.wording import counted
from coherent.readers.formats.vectors.columns import VectorFile, split_units
from coherent.readers.formats.vectors.pivlab import true_units

_VARIABLES = re.compile(r'(?i)\bVARIABLES\s*=\s*((?:"[^"]*"[\s,;]*)+|[^\n]*?(?=\bZONE\b|\n))')
# Lines that do not begin with a number, and any empty ones among them.
_WORDS = re.compile(r"(?im)((?:^[ \t]*(?![-+.\d]|nan|inf)[^\s].*\n?\s*?)+)")
_HEAD = 4000
_QUOTED = re.compile(r'"[^"\n]*"')


def is_tecplot(head: str) -> bool:
    return re.search(r'(?im)(^|["\s,])VARIABLES\s*=', head[:_HEAD]) is not None


def parse_tecplot(text: str, origin: str) -> VectorFile:
    """The rows of every zone. Each zone is a frame."""
    if re.search(r'(?i)VARIABLES\s*=\s*""\w', text[:_HEAD]):
        text = _as_before_a_spreadsheet(text)
    parts = _words_and_numbers(text)
    zones: list[tuple[str, str]] = []
    words = ""
    for header, body in zip(parts[1::2], parts[2::2], strict=True):
        words += header
        if not body.strip():
            continue
        if zones and not re.search(r"(?im)^\s*ZONE\b", words):
            if stray := re.search(r"(?m)^\s*([^#\s].*)", words):
                raise InputError(f"{origin}: '{stray[1][:60]}' is no row of numbers.", "flow.path")
            zones[-1] = (zones[-1][0], zones[-1][1] + body)
        else:
            zones.append((words, body))
        words = ""
    listed = _VARIABLES.search(zones[0][0]) if zones else None
    if not listed:
        raise InputError(f"{origin} is a Tecplot file with no rows of numbers.", "flow.path")
    first = zones[0][0]
    headers = re.findall(r'"([^"]*)"', listed[1]) or re.findall(r"[^\s,;']+", listed[1])
    names, units = split_units(headers)
    # PIVlab gives the units in a comment.
    remarked = dict(re.findall(r"(\w+) \[([^\]]*)\]", "".join(re.findall(r"(?m)^#.*", first))))
    blocks = [_zone(header, body, len(names), origin) for header, body in zones]
    times = [_setting(header, "SOLUTIONTIME") for header, _ in zones]
    timed = None not in times and len(set(times)) == len(times)
    pulse_gap = _setting(first, "MicrosecondsPerDeltaT")
    davis = re.search(r'DaVis|TITLE *= *"B\d{4,}', first)  # its buffers are B00001 and so on
    software = "PIVlab" if "PIVlab" in first else "DaVis" if davis else "Tecplot"
    units = tuple(unit or remarked.get(name, "") for name, unit in zip(names, units, strict=True))
    return VectorFile(
        origin,
        software if pulse_gap is None else "Insight",
        names,
        true_units(units, first, tecplot=True) if software == "PIVlab" else units,
        list(np.concatenate(blocks).T),
        zones=np.repeat(np.arange(len(blocks)), [len(block) for block in blocks]),
        zone_times=np.array(times, dtype=float) if timed else None,
        pulse_gap=pulse_gap * 1e-6 if pulse_gap else None,
    )


def _words_and_numbers(text: str) -> list[str]:
    """As `_WORDS` splits it, but sparing the search of a long tail that is only numbers."""
    tail = text.find("\n", _HEAD)
    if tail < 0 or text[tail:].encode().translate(None, b"0123456789+-.,;eE \t\n"):
        return _WORDS.split(text)
    parts = _WORDS.split(text[:tail])
    return [*parts[:-1], parts[-1] + text[tail:]]


def _as_before_a_spreadsheet(text: str) -> str:
    """Undo the quoting that a spreadsheet adds when it saves the file as a table."""
    delimiter = next((mark for mark in "\t;" if mark in text[:_HEAD]), ",")
    rows = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    lines = []
    for cells in ([cell.strip() for cell in row if cell.strip()] for row in rows):
        if any(re.search(r"(?i)VARIABLES\s*=", cell) for cell in cells):
            cells = [cell if "=" in cell else '"' + cell.strip('"') + '"' for cell in cells]
        lines.append(" ".join(cells))
    return "\n".join(lines) + "\n"


def _setting(header: str, name: str) -> float | None:
    match = re.search(rf'(?i)\b{name}\s*=\s*"?([-+]?\d*[.,]?\d+\.?(?:e[-+]?\d+)?)', header)
    return float(match[1].replace(",", ".")) if match else None


def _zone(header: str, body: str, width: int, origin: str) -> Floats:
    """A zone's numbers by (row, column)."""
    header = re.sub(r"(?m)^#.*", "", _QUOTED.sub('""', header)).upper()
    if re.search(r"\b(F|ZONETYPE)\s*=\s*FE|CELLCENTERED|VARSHARELIST", header):
        raise InputError(
            f"{origin} is a Tecplot file of finite elements, or of values that are centred in "
            "cells or shared by zones. Export ordered zones with every value at the nodes.",
            "flow.path",
        )
    sizes = [int(size) for size in re.findall(r"\b[IJK]\s*=\s*(\d+)", header)]
    row = body.strip().partition("\n")[0]
    # A comma between digits parts numbers only if nothing else does.
    spaced = len(re.split(r"[\s;]+", row.strip("; \t"))) > 1
    decimal_commas = spaced and re.search(r"\d,\d", body[:20_000])
    body = re.sub(r"(?<=\d),(?=\d)", ".", body) if decimal_commas else body
    cells = body.translate(str.maketrans(",;dD−", "  ee-")).split()
    try:
        numbers = np.array(cells, dtype=float)
    except ValueError as error:
        cell = str(error).rpartition(": ")[2]
        raise InputError(f"{origin}: {cell} is not a number.", "flow.path") from None
    rows = int(np.prod(sizes)) if sizes else len(numbers) // width
    if len(numbers) != rows * width:
        raise InputError(
            f"{origin}: a zone of {counted(rows, 'point(s)')} and {width} variables needs "
            f"{rows * width:,} numbers, but has {len(numbers):,}. The file may be cut short: "
            "export it again.",
            "flow.path",
        )
    if re.search(r"\b(F|DATAPACKING)\s*=\s*BLOCK", header):
        return numbers.reshape(width, rows).T
    return numbers.reshape(rows, width)
