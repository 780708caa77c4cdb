"""PIVlab's sessions and MATLAB exports, and what the headers of its text exports mean."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from coherent.core.errors import InputError
from coherent.core.notices import note
from coherent.core.wording import counted
from coherent.readers.formats.matlab import matlab_names, read_matlab
from coherent.readers.formats.vectors.columns import VectorFile

# The rows of a session's `resultslist`, and what an export calls them.
_ROWS = {
    **{"x": 0, "y": 1, "u_original": 2, "v_original": 3, "typevector_original": 4},
    **{"u_filtered": 6, "v_filtered": 7, "typevector_filtered": 8},
}
_OTHERS = ("resultslist", "calxy", "calu", "calv", "caluv", "displacement_only", "units", "ismean")

_FACTORS = re.compile(r"conversion factor (?:xy|uv) \([^)]*\): *-?([\d.]+(?:e[-+]?\d+)?)")
_DERIVED = re.compile(r"FRAME: *\d+, filenames: *(?:MEAN|STDEV|SUM|TKE) of frames")


def true_units(units: tuple[str, ...], header: str, *, tecplot: bool) -> tuple[str, ...]:
    """The units of a text export, whose header may have m/s and m/frame the wrong way round.

    In Tecplot files PIVlab always swaps them. In plain ones it can say m/s for displacements. Its
    factors for lengths and for vectors are equal if the vectors were not divided by a time.
    """
    factors = _FACTORS.findall(header)
    displaced = len(factors) == 2 and factors[0] == factors[1]
    swaps = {"m/frame": "m/s"} if tecplot else {}
    swaps |= {"m/s": "m/frame"} if displaced else {}
    return tuple(swaps.get(unit, unit) for unit in units)


def is_derived(header: str) -> bool:
    """Whether a text export holds a mean, sum or deviation of other frames."""
    return _DERIVED.search(header) is not None


def is_pivlab(path: Path, *, hdf5: bool) -> bool:
    try:
        names = matlab_names(path, hdf5=hdf5)
    except Exception:  # the general reader says what is wrong with a damaged file
        return False
    return "resultslist" in names or names >= {"x", "y", "u_original", "v_original"}


def read_pivlab(path: Path, *, hdf5: bool) -> VectorFile:
    """Every frame, with the validated vectors where there are any."""
    try:
        stored = read_matlab(path, hdf5=hdf5, names=[*_ROWS, *_OTHERS])
        session = "resultslist" in stored
        cells = {name: _frames(stored, name, row) for name, row in _ROWS.items()}
        frames = {i: _frame(cells, i) for i, x in enumerate(cells["x"]) if np.size(x)}
        # Means, sums and deviations are appended as if they were frames.
        derived = frames.keys() & set(np.flatnonzero(np.ravel(stored.get("ismean", ())) == 1))
        if derived and len(derived) < len(frames):
            note(f"{path}: {counted(len(derived), 'frame(s)')} of means or the like left out.")
            frames = {i: frame for i, frame in frames.items() if i not in derived}
        columns = np.concatenate(list(frames.values()), axis=1)
    except Exception as error:  # SciPy and h5py raise many kinds on a damaged file
        raise InputError(
            f"{path} seems to be from PIVlab, but holds no frames that can be read ({error}). "
            "Analyse the images, and save it again.",
            "flow.path",
        ) from error
    if session:  # which is in pixels, with the calibration beside it
        length = _factor(stored, "calxy")
        speeds = [_factor(stored, name, "caluv") for name in ("calu", "calv")]
        columns[:4] *= np.array([length, length, *speeds])[:, None]
        unit = "m/frame" if np.any(stored.get("displacement_only", 0)) else "m/s"
        unit = "px/frame" if length == speeds[0] == 1 else unit
    else:
        text = "".join(map(str, np.ravel(stored.get("units", ""))))
        unit = next((unit for unit in ("px/frame", "m/frame", "m/s") if unit in text), "")
    numbers = np.repeat(list(frames), [frame.shape[1] for frame in frames.values()])
    return VectorFile(
        str(path),
        "PIVlab",
        ("x", "y", "u", "v", "typevector", "frame"),
        (*[unit.partition("/")[0]] * 2, unit, unit, "", ""),
        [*columns, numbers + 1.0],
    )


def _frames(stored: Mapping[str, Any], name: str, row: int) -> list[Any]:
    if "resultslist" in stored:
        return list(stored["resultslist"][row]) if row < len(stored["resultslist"]) else []
    value = stored.get(name, np.zeros(0))
    return list(value.ravel()) if value.dtype == object else [value]


def _frame(cells: Mapping[str, list[Any]], index: int) -> np.ndarray:
    x, y = cells["x"][index], cells["y"][index]

    def best(name: str, default: Any = None) -> Any:
        stages = [cells[f"{name}_{stage}"][index : index + 1] for stage in ("filtered", "original")]
        return next((cell[0] for cell in stages if cell and np.shape(cell[0]) == x.shape), default)

    parts = (x, y, best("u"), best("v"), best("typevector", np.ones(x.shape)))
    return np.array([np.ravel(part, order="F") for part in parts], dtype=float)


def _factor(stored: Mapping[str, Any], *names: str) -> float:
    """Without its sign, which turns an axis and the velocity along it alike."""
    factors = [stored[name] for name in names if np.size(stored.get(name, ()))]
    return abs(float(np.ravel(factors[0])[0])) if factors else 1.0
