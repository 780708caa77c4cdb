"""The units of a table's vectors, which may be displacements, and in pixels."""

import re

from coherent.core.errors import InputError
from coherent.core.units import convert
from coherent.readers.formats.vectors.columns import VectorFile, is_pixels
from coherent.readers.metadata.findings import Findings
from coherent.readers.metadata.snapshots import parse_step


def tidy_unit(unit: str) -> str:
    """In lower case, with one spelling for pixels; empty if it says that there is none."""
    unit = re.sub(r"(?i)\b(px|pix|pixels?)\b", "px", unit.strip().lower())
    return "" if unit in ("-", "none", "a.u.") else unit


def speed_unit(
    file: VectorFile, unit: str, length: str, step: float | str | None, findings: Findings
) -> str:
    """A unit of speed for vectors in ``unit`` on axes in ``length``; ``1`` if time has none."""
    unit = tidy_unit(unit)
    if length and unit not in ("", "1") and is_pixels(unit) != is_pixels(length):
        raise InputError(
            f"{file.origin} has positions in {length} but vectors in {unit}, and does not say "
            "how long a pixel is. Set flow.units to the speed that a vector of 1 stands for, as "
            f"in '250 {length}/s'.",
            "flow.units",
        )
    moved, per_frame = re.subn(r"(?i)\s*(/|per)\s*(frames?|dt|pairs?|images?)$", "", unit)
    if not (per_frame or (unit and convert(unit, "m"))):
        return unit
    if file.pulse_gap:
        findings.read("units", f"displacements in {moved} over {file.pulse_gap:g} s")
        return _per_second(moved, 1 / file.pulse_gap)
    findings.read("units", unit)
    given = parse_step(step) if step is not None else None
    if given and given.seconds:
        rate = 1 / (given.number * given.seconds)
        findings.assume(
            f"The vectors are displacements in {moved}, and the two images of a pair are taken "
            "to be one flow.time_step apart. If they are closer, set flow.units to the speed "
            f"that a vector of 1 stands for, as in '{4 * rate:.6g} {moved}/s'."
        )
        return _per_second(moved, rate)
    if length and convert(moved, length) != 1:
        message = f"{file.origin} has displacements in {moved}, so the step needs a unit: `2 ms`."
        raise InputError(message, "flow.time_step")
    findings.assume(
        f"The vectors are displacements in {moved}, so time counts the intervals between the two "
        "images of a pair: flow.time_step is 1 for pairs A-B, B-C, and 2 for pairs A-B, C-D."
    )
    return "1"


def _per_second(length: str, rate: float) -> str:
    return f"{rate:.12g}".replace("e+", "e") + f" {length}/s"
