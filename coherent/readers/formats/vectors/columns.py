"""The columns of a table of vectors, and which of them is which."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from coherent.core.arrays import Floats, Ints
from coherent.core.errors import InputError, suggest
from coherent.readers.formats.tables import Table
from coherent.readers.store.names import listing, simple_name
from coherent.readers.store.variables import Store

_LENGTH = r"(?:[kcmuµμ]?m|in|ft|px|pix(?:els?)?)"
_TIME = r"(?:[muµμ]?s(?:ec)?|min|frame)"
_BRACKETED = re.compile(r"(.*?)[ _]*(?:[(\[][^()\[\]]*[)\]] *)*[(\[]([^()\[\]]*)[)\]]")
_TRAILING = re.compile(rf"(.+?)[ _/,]+({_LENGTH}(?:(?:/|_?per_?|_|p){_TIME})?|{_TIME})", re.I)
_PLACE = r"(?:pos|position|coord|coordinate|location)"
_SPEED = r"(?:vel|velocity|displacement|disp)"
_ROLES = {
    "x": rf"({_PLACE}_?)?x(_?{_PLACE})?|lon|long|longitude|points_0",
    "y": rf"({_PLACE}_?)?y(_?{_PLACE})?|lat|latitude|points_1",
    "z": rf"({_PLACE}_?)?z(_?{_PLACE})?|depth|points_2",
    "u": rf"({_SPEED}_?)?u(_?{_SPEED}|_comp(onent)?|o|gos)?|([uvd]|{_SPEED})_?x|x_?{_SPEED}"
    r"|(u|velocity)_0|water_u",
    "v": rf"({_SPEED}_?)?v(_?{_SPEED}|_comp(onent)?|o|gos)?|([uvd]|{_SPEED})_?y|y_?{_SPEED}"
    r"|(u|velocity)_1|water_v",
    "time": r"t|time|date|date_?time|timestamp",
    "frame": r"(frame|snapshot|step|time_?step)(_?(no|nr|number|index|id))?",
    "id": r"(\w*_)?(id|ids)|(traj|track|particle|tracer|drifter|float|buoy|platform|device)\w*",
}


@dataclass(frozen=True, eq=False)
class VectorFile:
    """One file's vectors, a row for each.

    Attributes
    ----------
    software
        What wrote the file, if it says so.
    names, units
        Of each column; empty where there is none.
    data
        The columns, as arrays or still as text.
    zones, zone_times
        If the file itself parts the rows into frames: the frame of each row, and any times.
    pulse_gap
        The seconds between the two images of a pair, which is not the time between frames.
    """

    origin: str
    software: str
    names: tuple[str, ...]
    units: tuple[str, ...]
    data: Table | Sequence[np.ndarray]
    zones: Ints | None = None
    zone_times: Floats | None = None
    pulse_gap: float | None = None

    def numbers(self, column: int) -> Floats:
        if isinstance(self.data, Table):
            return self.data.numbers(column)
        if self.data[column].dtype.kind not in "fiub":
            message = f"{self.origin}: the column '{self.names[column]}' does not hold numbers."
            raise InputError(message, "flow.path")
        return np.asarray(self.data[column], dtype=float)

    def values(self, column: int) -> np.ndarray:
        """Numbers, or else text or dates."""
        if not isinstance(self.data, Table):
            return self.data[column]
        if self.data.is_numeric(column):
            return self.data.numbers(column)
        return np.array(self.data.columns[column], dtype=object)


@dataclass(frozen=True, eq=False, kw_only=True)
class VectorTable(Store):
    """A file of vectors, which ``load`` reads. It has no variables until it is made a grid."""

    load: Callable[[], VectorFile]


def split_units(headers: Sequence[str]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The names and the units in headers such as ``x [mm]``, ``U m/s`` and ``u_mm_per_s``."""
    names, units = [], []
    for header in headers:
        name, unit = header.strip(), ""
        if match := _BRACKETED.fullmatch(name):
            name, unit = match[1], match[2].strip()
        elif match := _TRAILING.fullmatch(name):
            name = match[1]
            unit = re.sub(rf"(?i)(_?per_?|_|p)(?={_TIME}$)", "/", match[2]).lower()
        names.append(name)
        units.append(unit)
    return tuple(names), tuple(units)


def find_roles(file: VectorFile, given: Mapping[str, str | None]) -> dict[str, int]:
    """The column of each of x, y, z, u, v, time, frame and id that is there.

    ``given`` holds the names that the user gave.
    """
    names = [simple_name(name) for name in file.names]
    roles = {}
    for role, pattern in _ROLES.items():
        found = [i for i, name in enumerate(names) if re.fullmatch(pattern, name)]
        if wanted := given.get(role):
            name = simple_name(split_units([wanted])[0][0])
            found = [i for i, own in enumerate(file.names) if own == wanted]
            found = found or [i for i, own in enumerate(names) if own == name]
            if not found:
                hint = suggest(wanted, file.names)
                raise InputError(f"{file.origin} has no column '{wanted}'. {hint}", f"flow.{role}")
        if found:  # some programs write the index, the pixel and the length side by side
            roles[role] = min(found, key=lambda i: (not file.units[i], is_pixels(file.units[i])))
    return roles


def require_vectors(file: VectorFile, roles: Mapping[str, int]) -> None:
    """Refuse a table that lacks x, y, u or v, and say what it seems to be."""
    missing = [role for role in "xyuv" if role not in roles]
    if not missing:
        return
    columns = listing(name or "(no name)" for name in file.names)
    if missing == ["u", "v"] and roles.keys() & {"time", "id"}:
        raise InputError(
            f"{file.origin} seems to hold trajectories, not velocities: its columns are "
            f"{columns}. Set flow.type: trajectories, or name the velocity with flow.u and flow.v.",
            "flow.type",
        )
    raise InputError(
        f"{file.origin} is a table with the columns {columns}. A table of vectors needs x, y, u "
        f"and v, and this has no {' or '.join(missing)}. Name the columns with "
        f"{', '.join(f'flow.{role}' for role in missing)}.",
        f"flow.{missing[0]}",
    )


def holds_vectors(file: VectorFile) -> bool:
    """Whether these rows are a field. Trajectories may have columns of velocity too."""
    roles = find_roles(file, {})
    if not roles.keys() >= set("xyuv"):
        return False
    timed = roles.get("time", roles.get("frame"))
    if timed is None and "id" not in roles:
        return True
    if timed is not None and ("id" in roles or not repeats(file.values(timed))):
        return False
    return repeats(file.values(roles["x"])) or repeats(file.values(roles["y"]))


def repeats(values: np.ndarray) -> bool:
    """Whether a column has each value twice or more, on the whole, as a grid's coordinates do."""
    return 2 * len(set(values.tolist())) <= len(values)


def is_pixels(unit: str) -> bool:
    return re.search(r"(?i)\b(px|pix|pixels?)\b", unit) is not None
