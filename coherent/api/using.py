"""What can be asked of a finished run or census: positions, composites and an atlas."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from coherent.api.results import Result, SweepResult
from coherent.core.errors import InputError
from coherent.sets.table import dated
from coherent.studies.exporting import export_atlas
from coherent.studies.locating import composites, table
from coherent.studies.locating.windows import load_any

if TYPE_CHECKING:
    import pandas
    import xarray

Finished: TypeAlias = Result | SweepResult | str | os.PathLike[str]


def locate(
    result: Finished,
    positions: Any,
    *,
    overrides: Mapping[str, Any] | None = None,
    series: int | None = None,
) -> "pandas.DataFrame":
    """Say which set each position is in, and which is nearest, as ``coherent locate`` does.

    Parameters
    ----------
    result
        A run or a census, or its folder.
    positions
        Times, longitudes and latitudes, or x and y: a pandas DataFrame, a mapping of columns, an
        xarray Dataset of trajectories, or the paths of tables or trajectory files.
    overrides
        How to read them where that is not plain, such as ``{"flow.time": "Date"}``.
    series
        Which series of windows, if the census has a grid too.

    Returns
    -------
    pandas.DataFrame
        A row for each position, with its own columns first. A DataFrame's index is kept.
    """
    import pandas

    stored, frame = load_any(result), None
    if isinstance(positions, pandas.DataFrame | Mapping) and not hasattr(positions, "data_vars"):
        frame = _as_frame(positions)
        positions = table.frame_store(frame)
    elif not (hasattr(positions, "data_vars") or _are_paths(positions)):
        raise InputError(
            f"positions is a {type(positions).__name__}. Give a DataFrame, a Dataset or paths, or "
            'columns as in {"time": …, "lon": …, "lat": …}.'
        )
    columns = table.locate(stored, positions, overrides, series)
    located = dated(pandas.DataFrame(columns, None if frame is None else frame.index))
    for name in list(located)[list(located).index("status") :]:
        if name.removeprefix("nearest_") in ("set", "track"):
            located[name] = located[name].astype("Int64")
        elif name.endswith(("distance", "radius", "radii")) or name.startswith("centre_"):
            located[name] = located[name].astype(float)
    for name in list(located)[: list(located).index("time")]:
        if (
            frame is not None
            and (given := name if name in frame else name[: -len("_given")]) in frame
        ):
            located[name] = frame[given].array
        elif frame is None:
            located[name] = _as_numbers(located[name])
    return located


def _as_frame(positions: Any) -> "pandas.DataFrame":
    import numpy as np
    import pandas

    try:
        one_row = isinstance(positions, Mapping) and not any(map(np.ndim, positions.values()))
        frame = pandas.DataFrame([positions] if one_row else positions).rename(columns=str)
    except ValueError as error:
        raise InputError(f"positions is no table: {error}.") from None
    if frame.empty or frame.columns.has_duplicates:
        raise InputError("positions needs at least one row, and no two columns of one name.")
    return frame


def _are_paths(positions: Any) -> bool:
    names = positions if isinstance(positions, list | tuple) else [positions]
    return all(isinstance(name, str | os.PathLike) for name in names)


def _as_numbers(column: "pandas.Series") -> "pandas.Series":
    """A file's cells as numbers, unless any is other text or a code such as 007."""
    import pandas

    if column.astype(str).str.match(r"0\d").any():
        return column
    try:
        return pandas.to_numeric(column)
    except (ValueError, TypeError):
        return column


def composite(
    result: Finished,
    field: "xarray.DataArray",
    *,
    reach: float = 3.0,
    step: float = 0.1,
    ids: Iterable[int] | None = None,
    x: Any = None,
    y: Any = None,
    time: Any = None,
    series: int | None = None,
) -> "xarray.Dataset":
    """Average a field round the sets' centres, in their radii, for each sense of rotation.

    A map is sampled round every set at each of its times. Values that have their own places and
    times, such as the profiles of floats, go each to one cell of the nearest set.

    Parameters
    ----------
    result
        A run or a census, or its folder.
    field
        On any grid, or along tracks. Other dimensions, such as depth, are kept. A map with no
        time is used at each stored time.
    reach, step
        The distance from the centre to each edge of the composite, and between its cells, in radii.
    ids
        The sets to use, or for a census the tracks. By default, all.
    x, y, time
        As for `Result.mask`, if the field's own are not recognised.
    series
        Which series of windows, if the census has a grid too.

    Returns
    -------
    xarray.Dataset
        The ``mean``, ``std`` and ``count`` of the values by ``rotation``, ``y`` and ``x``, and the
        number of ``eddies`` of each rotation that gave any.
    """
    given = {"x": x, "y": y, "time": time}
    return composites.composite(load_any(result), field, given, reach, step, ids, series)


def export(
    result: Finished, out: str | os.PathLike[str] | None = None, *, series: int | None = None
) -> dict[Path, int]:
    """Write the eddies in the atlas format of py-eddy-tracker, as ``coherent export`` does.

    Parameters
    ----------
    result
        A census, or a run, each of whose sets is then a track; or its folder.
    out
        The folder for ``Anticyclonic.nc`` and ``Cyclonic.nc``. By default, ``eddy-tracker`` within
        that of the result.
    series
        Which series of windows, if the census has a grid too.

    Returns
    -------
    dict
        The number of tracks in each file, by its path.
    """
    if not isinstance(out, str | os.PathLike | None):
        raise InputError(f"out is a {type(out).__name__}. Give the path of a folder.")
    stored = load_any(result)
    return export_atlas(stored, Path(out or stored.folder / "eddy-tracker").expanduser(), series)
