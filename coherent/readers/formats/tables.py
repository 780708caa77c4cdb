"""Tables in text files, as people and spreadsheets save them."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TypeVar

import numpy as np

from coherent.core.arrays import Floats
from coherent.core.errors import InputError
from coherent.core.notices import note
from coherent.core.wording import agreeing, counted
from coherent.readers.formats.text_files import read_text

#: Cells that stand for no value, in lower case.
BLANKS = frozenset(["", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "-", "--", "—", "–"])

_SAMPLE = 200
_NUMBER = re.compile(
    r"[-+−]?[.,]?\d[\d.,'’ \xa0\u202f]*(?:[eEdD][-+−]?\d+)?\s*°?\s*[NSEW]?|[-+]?[iI]nf"
)
_GROUPED = {mark: re.compile(rf"[-+−]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+") for mark in ".,"}
_UNIT = re.compile(
    r"|-|1|[(\[].*[)\]]|°.*|deg.*|utc|[kcmuµ]?m|(?:kilo)?met(?:er|re)s?|[shd]|sec.*|hours?|days?"
    r"|.* since .*|[kcmuµ]?m[/ ]s.*|ms|(?:px|pixels?)(?:/.*)?|yyyy.*|units?",
    re.IGNORECASE,
)
#: What a spreadsheet writes for a formula that failed, as #DIV/0! or #NAME?.
_ERROR = re.compile(r"#[A-Z][A-Z/0_]*[!?]")
_PLAIN = str.maketrans("−dD", "-ee", " \xa0\u202f'’°")

_Row = tuple[int, list[str]]
T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Table:
    """The cells of a CSV file, as text.

    Attributes
    ----------
    names, units
        One for each column, from the header and from a row of units; empty where there is none.
    lines
        The line of the file that each row is on.
    """

    path: str
    names: tuple[str, ...]
    units: tuple[str, ...]
    columns: tuple[Sequence[str], ...]
    lines: Sequence[int]
    delimiter: str

    def place(self, row: int, column: int) -> str:
        """Where a cell is, for a message."""
        name = f"'{self.names[column]}'" if self.names[column] else column + 1
        return f"{self.path}, line {self.lines[row]}, column {name}"

    def is_numeric(self, column: int) -> bool:
        """Whether most of a column's values look like numbers."""
        cells = [cell for cell in _spread(self.columns[column]) if cell.lower() not in BLANKS]
        return 2 * sum(map(_is_number, cells)) >= len(cells)

    def numbers(self, column: int) -> Floats:
        """A column's values, NaN where a cell is blank. ``12.5 W`` and ``12.5 S`` are negative."""
        if self.decimal_mark == ".":
            try:
                return np.array(self.columns[column], dtype=float)
            except ValueError:
                pass
        return np.array([self._number(row, column) for row in range(len(self.lines))])

    @cached_property
    def decimal_mark(self) -> str | None:
        """None if the only commas are like that of 1,234, which could be either kind."""
        cells = [cell for column in self.columns for cell in _spread(column) if _is_number(cell)]
        with_comma = [cell for cell in cells if "," in cell]
        if not with_comma:
            return "."
        for cell in with_comma:
            if "." in cell:
                return "." if cell.rfind(".") > cell.rfind(",") else ","
            if cell.count(",") > 1 or not _GROUPED[","].fullmatch(cell):
                return "." if cell.count(",") > 1 else ","
        if any("." in cell for cell in cells):
            return "."
        return "," if self.delimiter == ";" else None

    def _number(self, row: int, column: int) -> float:
        cell = self.columns[column][row]
        if cell.lower() in BLANKS:
            return np.nan
        text, sign = cell.translate(_PLAIN), 1
        if text[-1:] in ("N", "S", "E", "W") and text[0] not in "+-":
            text, sign = text[:-1], -1 if text[-1] in "SW" else 1
        mark = self.decimal_mark
        group = "." if mark == "," else ","
        whole, point, rest = text.partition(mark or ".")
        if _GROUPED[group].fullmatch(whole):
            if mark is None or (mark == "," and not point and whole.count(".") == 1):
                raise InputError(
                    f"{self.place(row, column)}: the '{group}' in '{cell}' could mark decimals or "
                    "thousands. Save the file with decimal points and no thousands marks."
                )
            text = whole.replace(group, "") + point + rest
        try:
            return sign * float(text.replace(",", "."))
        except ValueError:
            raise InputError(f"{self.place(row, column)}: '{cell}' is not a number.") from None


def read_table(path: str | Path) -> Table:
    """Read a table that is separated by commas, semicolons, tabs, bars or spaces.

    Titles, comments, empty rows, a repeated header and a closing remark or total are passed over.
    """
    return parse_table(read_text(path), str(path))


def parse_table(text: str, path: str) -> Table:
    """As `read_table`, for the text of the file ``path``."""
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    delimiter = declared[1] if declared else _delimiter(text)
    try:
        rows = list(_rows(text, delimiter))
    except csv.Error as error:
        raise InputError(f"{path} is not a table: {error}. Is a quote left open?") from None
    start, width = _first_data_row(rows)
    if start == len(rows):
        raise InputError(f"{path} holds no rows of numbers.")
    names, units = _header([cells for _, cells in rows[:start]], width)
    width = max(width, len(names))
    body = [row for row in rows[start:] if not _is_comment(row[1]) and row[1] != names]
    while len(body) > 1 and _is_footer(body[-1][1], width):
        body.pop()
    if not names:
        width = max(width, len(body[0][1]))
    for line, cells in body:
        if len(cells) > width:
            raise InputError(
                f"{path}, line {line}: there {agreeing(len(cells), 'is|are')} "
                f"{counted(len(cells), 'value(s)')}, not {width}."
            )
        cells.extend([""] * (width - len(cells)))
    return Table(
        path,
        names=tuple(names + [""] * (width - len(names))),
        units=tuple(unit.strip("()[] ") for unit in units + [""] * (width - len(units))),
        columns=tuple(zip(*(cells for _, cells in body), strict=True)),
        lines=[line for line, _ in body],
        delimiter=delimiter,
    )


def read_numbers(path: str | Path) -> Floats:
    """The numbers (row, column) of a table, with or without a header.

    Left out are the unnamed first column in which pandas and R number their rows, and named
    columns of text at the end.
    """
    table = read_table(path)
    wanted = [i for i, cells in enumerate(table.columns) if any(cells) or table.names[i]]
    while len(wanted) > 1 and table.names[wanted[-1]] and not table.is_numeric(wanted[-1]):
        note(f"{path}: the column '{table.names[wanted.pop()]}' holds text, and is left out.")
    for column in wanted:
        if "" in table.columns[column]:
            place = table.place(table.columns[column].index(""), column)
            raise InputError(f"{place}: a number is missing.")
    numbers = np.column_stack([table.numbers(column) for column in wanted])
    unnamed = len(wanted) > 1 and not table.names[wanted[0]] and table.names[wanted[1]]
    return numbers[:, 1:] if unnamed and (np.diff(numbers[:, 0]) > 0).all() else numbers


def _rows(text: str, delimiter: str) -> Iterator[_Row]:
    """Each row that is not empty, with its line, and without empty cells at its end."""
    if delimiter == " ":
        text = text.replace("\t", " ")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    for row in reader:
        cells = [cell.strip() for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield reader.line_num, cells


def _delimiter(text: str) -> str:
    """The first delimiter that splits most lines, and leaves a number standing alone."""
    filled = [line for line in text.split("\n") if line.strip("\t;|, ")]
    lines = [line for line in _spread(filled) if not _is_comment([line.strip()])]
    split = Counter[str]()
    for delimiter in "\t;|, ":
        with suppress(csv.Error):
            rows = [cells for _, cells in _rows("\n".join(lines), delimiter)]
            split[delimiter] = sum(len(row) > 1 and any(map(_is_number, row)) for row in rows)
    # A title may be split where the rows of a single column are not.
    enough = max(1, 0.6 * max(split.values(), default=0), (len(lines) - 6) / 2)
    return next((delimiter for delimiter, count in split.items() if count >= enough), ",")


def _first_data_row(rows: list[_Row]) -> tuple[int, int]:
    """Where the data begin, and how many columns they have."""
    sample = [cells for _, cells in _spread(rows) if not _is_comment(cells)]
    sample = [cells for cells in sample if any(map(_is_number, cells))]
    if not sample:
        return len(rows), 0
    width = Counter(map(len, reversed(sample))).most_common(1)[0][0]
    votes = Counter(i for cells in sample for i, cell in enumerate(cells) if _is_number(cell))
    numeric = [i for i, count in votes.items() if 2 * count >= max(votes.values())]
    for start, (_, cells) in enumerate(rows):
        if _is_comment(cells) or (2 * len(cells) <= width and not all(map(_is_number, cells))):
            continue
        found = [cells[i] for i in numeric if i < len(cells)]
        words = sum(not _is_number(cell) and cell.lower() not in BLANKS for cell in found)
        headed = start > 0 and len(rows[start - 1][1]) == width > 1
        if any(_is_spoilt(cell, headed and not _is_comment(rows[start - 1][1])) for cell in found):
            return start, width
        if any(_is_number(cell) or cell.lower() == "nan" for cell in found) or not (
            words or all(map(_UNIT.fullmatch, cells))
        ):
            below = [cells for _, cells in rows[start + 1 : start + _SAMPLE]]
            return start + _numbers_its_columns(cells, below), width
    return len(rows), width


def _numbers_its_columns(cells: list[str], below: list[list[str]]) -> bool:
    """Whether this is the header 0, 1, 2, … that pandas writes over unnamed columns."""
    counted = cells[1:] if not cells[0] else cells
    if not below or counted != [str(i) for i in range(len(counted))]:
        return False
    return not cells[0] or all("." in cell or "e" in cell for row in below for cell in row)


def _header(rows: list[list[str]], width: int) -> tuple[list[str], list[str]]:
    """The names and the units, from the rows above the data."""
    full = [cells for cells in rows if not _is_comment(cells)]
    if not full and rows:  # NumPy writes its header as a comment
        cells = [rows[-1][0].lstrip("#% "), *rows[-1][1:]]
        cells = cells if cells[0] else cells[1:]
        return (cells if len(cells) == width else []), []
    units_alone = full == rows[-1:] and len(rows) > 1 and all(map(_UNIT.fullmatch, full[0]))
    if units_alone and (names := _header(rows[:-1], width)[0]):
        return names, full[0]
    if len(full) > 1 and len(full[-2]) >= width:
        unit_like = sum(bool(_UNIT.fullmatch(cell)) for cell in full[-1])
        if 2 * unit_like > len(full[-1]) and len(full[-1]) <= len(full[-2]):
            return full[-2], full[-1]
    return (full[-1] if full and 2 * len(full[-1]) > width else []), []


def _is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell)) and not re.fullmatch(r"\d\d?\.\d\d?\.\d\d(\d\d)?.*", cell)


def _is_footer(cells: list[str], width: int) -> bool:
    remark = len(cells) == 1 < width and not _is_number(cells[0])
    return remark or re.fullmatch(r"(?i)(grand )?totals?:?|sum:?", cells[0]) is not None


def _is_comment(cells: list[str]) -> bool:
    first = cells[0]
    return first.startswith(("#", "%")) and not (first.lower() in BLANKS or _ERROR.fullmatch(first))


def _is_spoilt(cell: str, below_header: bool) -> bool:
    """Whether a cell is a number gone wrong, whose row must not pass for the header."""
    has_decimals = bool(re.search(r"\d[.,．]\d", cell)) and not _UNIT.fullmatch(cell)
    return bool(_ERROR.fullmatch(cell)) or (below_header and has_decimals)


def _spread(items: Sequence[T]) -> Iterable[T]:
    """A few hundred items, from all over."""
    return items[:: max(1, len(items) // _SAMPLE)]
