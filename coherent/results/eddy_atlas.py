"""A run's or a census's eddies in the atlas format of py-eddy-tracker.

There is a file for each sense of rotation, with a row for each eddy at each time. That package
refuses any variable that it does not know, so only its own are written.
"""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import netCDF4
import numpy as np
import shapely

from coherent import __version__
from coherent.core.arrays import Floats
from coherent.core.errors import InputError
from coherent.core.hdf5 import HDF5_LOCK
from coherent.core.notices import warn
from coherent.core.wording import counted
from coherent.curves.outlines import area, points_along
from coherent.geometry.rings import region
from coherent.geometry.scene import Scene
from coherent.results import folder
from coherent.results.result import StoredRun
from coherent.results.sweeps import StoredSweep, damaged, series_members
from coherent.sets.regions import outlined

#: The points of a contour, the last of which repeats the first.
SAMPLES = 50

#: Each sense's name, which is also its file's title, and its ``rotation_type``.
_SENSES = {"anticyclone": ("Anticyclonic", 1), "cyclone": ("Cyclonic", -1)}
_COMMENT = (
    "The contours are the outlines of coherent sets, which are material curves and not contours of "
    "sea level. The speed contour and radius repeat the effective ones. There is no amplitude."
)


class _Observation(NamedTuple):
    track: int
    date: str
    rotation: str
    centre: Floats
    area: float
    region: Any


def export_atlas(
    result: StoredRun | StoredSweep, out: Path, series: int | None = None
) -> dict[Path, int]:
    """Write ``Anticyclonic.nc`` and ``Cyclonic.nc``.

    Parameters
    ----------
    result
        A census, or a run, each of whose sets is then a track.
    out
        The folder to write them in.
    series
        Which series of windows, if the census has several.

    Returns
    -------
    dict
        The number of tracks in each file.
    """
    scene = result.scene
    if not (scene.geometry.geographic and scene.clock.calendar):
        raise InputError(
            f"The atlas format needs longitudes, latitudes and dates, which {result.folder} lacks. "
            "Its outlines are in outlines.csv."
        )
    if isinstance(result, StoredRun) and series is not None:
        raise InputError(f"{result.folder} is one run, and has no series. Leave that out.")
    rows = list(_of_run(result) if isinstance(result, StoredRun) else _of_census(result, series))
    rows.sort(key=lambda row: (row.track, row.date))
    counts = Counter({row.track: row.rotation for row in rows}.values())
    if others := counts.total() - sum(counts[sense] for sense in _SENSES):
        message = counted(
            others, f"of {counts.total():,} is|are not known to be cyclones or anticyclones"
        )
        if others == counts.total():
            raise InputError(f"{message}. A run tells them apart with verify.enabled: true.")
        warn(f"{message}, and are left out.")
    if scene.clock.calendar not in ("standard", "proleptic_gregorian"):
        warn(f"The {scene.clock.calendar} calendar's dates are written as Gregorian ones.")
    names = {sense: f"{title}.nc" for sense, (title, _) in _SENSES.items()}
    folder.check_writable(out, names.values())
    with folder.replacing(out, keep_earlier=True) as staging:
        for sense, name in names.items():
            _write(staging / name, [row for row in rows if row.rotation == sense], sense, scene)
    return {out / name: counts[sense] for sense, name in names.items()}


def _of_run(result: StoredRun) -> Iterator[_Observation]:
    if result.sets is None:
        raise InputError(f"{result.folder} has no sets. Run it to the end, without --until.")
    scene, times = result.scene, result.sets.times
    for one in result.sets.sets:
        rotation = one.check.rotation if one.check else "unknown"
        for time_index in outlined(one):
            outline, date = one.outlines[time_index], scene.clock.format(times[time_index])
            size = abs(area(outline, scene.geometry))
            yield _Observation(
                one.id, date, rotation, one.centroids[time_index], size, region(outline)
            )


def _of_census(census: StoredSweep, series: int | None) -> Iterator[_Observation]:
    paths, outlines = census.paths, census.outlines
    if len(paths) != len(outlines):
        shorter = "paths.csv" if len(paths) < len(outlines) else "outlines.csv"
        raise damaged(census.folder / shorter, "has been cut short")
    paths = paths.assign(outline=outlines["outline"])
    paths = paths[paths["member"].isin(series_members(census, series)["member"])]
    tracks = census.tracks
    rotations = dict(zip(tracks["track"], tracks.get("rotation", ()), strict=False))
    for row in paths.dropna(subset="outline").itertuples():
        centre, rotation = np.array([row.lon, row.lat]), rotations.get(row.track, "unknown")
        yield _Observation(row.track, row.time, rotation, centre, row.area, row.outline)


def _contour(row: _Observation, scene: Scene) -> Floats:
    """Even steps round the largest piece of a region, next to its centre in 0° to 360° east."""
    pieces = shapely.get_parts(row.region)
    if not shapely.area(pieces).any():
        return np.tile(_eastward(row.centre), (SAMPLES, 1))
    ring = shapely.get_coordinates(pieces[shapely.area(pieces).argmax()].exterior)
    points = points_along(ring, SAMPLES - 1, scene.geometry)
    return scene.geometry.unwrap(np.vstack([points, points[:1]]), _eastward(row.centre))


def _eastward(point: Floats) -> Floats:
    return np.array([point[0] % 360, point[1]])


def _write(path: Path, rows: list[_Observation], sense: str, scene: Scene) -> None:
    try:
        dates = np.array([row.date for row in rows], "M8[s]")
    except ValueError as error:
        raise InputError(f"The atlas format has Gregorian dates only: {error}.") from None
    tracks = np.array([row.track for row in rows], np.uint32)
    centres = np.reshape([row.centre for row in rows], (-1, 2)).astype("f4")
    areas = 1e6 * np.array([row.area for row in rows], "f4")
    contours = np.reshape([_contour(row, scene) for row in rows], (-1, SAMPLES, 2)).astype("f4")
    days = (dates - np.datetime64("1950-01-01")) / np.timedelta64(1, "D")
    numbers = np.arange(len(rows)) - np.searchsorted(tracks, tracks)
    variables = {
        "time": (days, "days since 1950-01-01 00:00:00", "time"),
        "track": (tracks, None, "number of the track, or of a run's set"),
        "observation_number": (numbers.astype("u2"), None, "number within the track, from 0"),
        "observation_flag": (np.zeros(len(rows), "i1"), None, "1 if interpolated, which none is"),
        "longitude": (centres[:, 0] % 360, "degrees_east", "longitude of the centroid"),
        "latitude": (centres[:, 1], "degrees_north", "latitude of the centroid"),
        "effective_area": (areas, "m^2", "area within the outline"),
    }
    for kind in ("effective", "speed"):
        variables |= {
            f"{kind}_radius": (np.sqrt(areas / np.pi), "m", "radius of a disc of the same area"),
            f"{kind}_contour_longitude": (contours[..., 0], "degrees_east", "outline"),
            f"{kind}_contour_latitude": (contours[..., 1], "degrees_north", "outline"),
            f"num_point_{kind[0]}": (np.full(len(rows), SAMPLES, "u2"), None, "points of outline"),
        }
    title, rotation = _SENSES[sense]
    about = {"title": title, "rotation_type": np.int32(rotation), "comment": _COMMENT}
    about |= {"source": f"coherent {__version__}", "credit": scene.credit}
    try:
        with HDF5_LOCK, netCDF4.Dataset(path, "w") as root:
            root.setncatts(about | ({"stand_in": scene.stand_in} if scene.stand_in else {}))
            root.createDimension("obs", len(rows))
            root.createDimension("NbSample", SAMPLES)
            for name, (values, unit, meaning) in variables.items():
                dims = ("obs", "NbSample")[: values.ndim]
                variable = root.createVariable(name, values.dtype, dims, compression="zlib")
                variable.setncatts({"long_name": meaning} | ({"units": unit} if unit else {}))
                if rows:
                    variable[:] = values
    except RuntimeError as error:  # how netCDF reports a full disk
        raise OSError(f"{path.name}: {error}") from error
