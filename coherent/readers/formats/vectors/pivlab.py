"""PIVlab's MATLAB files: a saved session, or the results that it exports."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from coherent.core.errors import InputError
from coherent.core.hdf5 import HDF5_LOCK
from coherent.readers.formats.vectors.columns import VectorFile

# The rows of a session's `resultslist`, and what an export calls them.
_ROWS = {
    **{"x": 0, "y": 1, "u_original": 2, "v_original": 3, "typevector_original": 4},
    **{"u_filtered": 6, "v_filtered": 7, "typevector_filtered": 8},
}
_OTHERS = ("resultslist", "calxy", "calu", "calv", "caluv", "displacement_only", "units")


def is_pivlab(path: Path, *, hdf5: bool) -> bool:
    import h5py
    from scipy.io import whosmat

    try:
        if hdf5:
            with HDF5_LOCK, h5py.File(path, "r") as file:
                names = set(file)
        else:
            names = {name for name, *_ in whosmat(path)}
    except Exception:  # the general reader says what is wrong with a damaged file
        return False
    return "resultslist" in names or names >= {"x", "y", "u_original", "v_original"}


def read_pivlab(path: Path, *, hdf5: bool) -> VectorFile:
    """Every frame, with the validated vectors where there are any."""
    try:
        stored = _hdf5_variables(path) if hdf5 else _version5_variables(path)
        session = "resultslist" in stored
        cells = {name: _frames(stored, name, row) for name, row in _ROWS.items()}
        frames = {i: _frame(cells, i) for i, x in enumerate(cells["x"]) if np.size(x)}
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
        found = [cells[f"{name}_{stage}"][index : index + 1] for stage in ("filtered", "original")]
        return next((own[0] for own in found if own and np.shape(own[0]) == x.shape), default)

    parts = (x, y, best("u"), best("v"), best("typevector", np.ones(x.shape)))
    return np.array([np.ravel(part, order="F") for part in parts], dtype=float)


def _factor(stored: Mapping[str, Any], *names: str) -> float:
    """Without its sign, which turns an axis and the velocity along it alike."""
    found = [stored[name] for name in names if np.size(stored.get(name, ()))]
    return abs(float(np.ravel(found[0])[0])) if found else 1.0


def _version5_variables(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat

    return dict(loadmat(path, variable_names=[*_ROWS, *_OTHERS]))


def _hdf5_variables(path: Path) -> dict[str, Any]:
    import h5py

    def read(item: Any) -> Any:
        if not isinstance(item, h5py.Dataset) or item.attrs.get("MATLAB_empty"):
            return np.zeros(0)
        values = np.asarray(item[()]).T
        if item.attrs.get("MATLAB_class") in (b"char", "char"):
            return "".join(map(chr, values.ravel()))
        if values.dtype != object:
            return values
        cells = np.empty(values.shape, dtype=object)
        for index, reference in np.ndenumerate(values):
            cells[index] = read(item.file[reference]) if reference else np.zeros(0)
        return cells

    with HDF5_LOCK, h5py.File(path, "r") as file:
        return {name: read(file[name]) for name in (*_ROWS, *_OTHERS) if name in file}
