"""Eddies in the atlas format of py-eddy-tracker.

There is a file for each sense of rotation. That package counts rows as days, so each track has a
row for every day of its life. It refuses any variable that it does not know, so only its own are
written.
"""

from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import netCDF4
import numpy as np

from coherent import __version__
from coherent.core.arrays import Floats
from coherent.core.errors import InputError
from coherent.core.hdf5 import HDF5_LOCK
from coherent.curves.outlines import circles, points_along, radius_of
from coherent.geometry.outlines import ring_area
from coherent.geometry.rings import in_one_piece
from coherent.geometry.scene import Scene
from coherent.geometry.spaces import Geometry
from coherent.results import folder

#: The points of a contour, the last of which repeats the first.
SAMPLES = 50

#: Each sense's name, which is also its file's title, and its ``rotation_type``.
SENSES = {"anticyclone": ("Anticyclonic", 1), "cyclone": ("Cyclonic", -1)}

_COMMENT = (
    "The effective contour bounds the body of a coherent set, and is no contour of sea level. The "
    "speed contour is the circle with the greatest mean speed. Days between the stored times are "
    "interpolated, and have an observation_flag of 1."
)
_SECOND = 1 / 86400

Columns = dict[str, np.ndarray]


class Observation(NamedTuple):
    """An eddy at a stored time, in km and days but for the amplitude. What is unknown is NaN.

    Attributes
    ----------
    radius, ring
        That of the set's first area; and the edge of its body then, or None.
    """

    track: int
    date: str
    rotation: str
    centre: Floats
    radius: float
    ring: Floats | None
    amplitude: float
    swirl_speed: float
    swirl_radius: float


def write_atlas(observations: Sequence[Observation], scene: Scene, out: Path) -> dict[Path, int]:
    """Write ``Anticyclonic.nc`` and ``Cyclonic.nc`` in a folder, and count the tracks of each."""
    ordered = sorted(observations, key=lambda one: (one.track, one.date))
    origin = _days(ordered).min(initial=np.inf)
    tracks: dict[str, list[Columns]] = {sense: [] for sense in SENSES}
    for (_, sense), track in groupby(ordered, lambda one: (one.track, one.rotation)):
        if len((rows := _daily(list(track), origin, scene.geometry))["time"]):
            tracks[sense].append(rows)
    names = {sense: f"{title}.nc" for sense, (title, _) in SENSES.items()}
    folder.check_writable(out, names.values())
    with folder.replacing(out, keep_earlier=True) as staging:
        for sense, name in names.items():
            _write(staging / name, _variables(tracks[sense], scene.geometry), sense, scene)
    return {out / name: len(tracks[sense]) for sense, name in names.items()}


def _days(observations: Sequence[Observation]) -> Floats:
    try:
        dates = np.array([one.date for one in observations], "M8[s]")
    except ValueError as error:
        raise InputError(f"The atlas format has Gregorian dates only: {error}.") from None
    return np.asarray((dates - np.datetime64("1950-01-01")) / np.timedelta64(1, "D"))


def _daily(track: list[Observation], origin: float, geometry: Geometry) -> Columns:
    """One track's rows, at whole days from the ``origin``. Contours are offsets from the centre."""
    stored = _days(track)
    first, last = stored[[0, -1]] - origin
    days = origin + np.arange(np.ceil(first - _SECOND), np.floor(last + _SECOND) + 1)

    def interpolated(values: Any) -> Floats:
        known = np.isfinite(values)
        if not known.any():
            return np.full(len(days), np.nan)
        return np.asarray(np.interp(days, stored[known], np.asarray(values)[known]))

    path = in_one_piece(np.array([one.centre for one in track]), geometry)
    centres = np.column_stack([interpolated(x) for x in path.T])
    drawn = np.array([one.ring is not None for one in track])
    drawn |= not drawn.any()
    shapes = np.array([_shape(one, geometry) for one in track])
    areas = np.array([abs(ring_area(shape)) for shape in shapes])
    nearest = np.flatnonzero(drawn)[abs(days[:, None] - stored[drawn]).argmin(axis=1)]
    area = interpolated(np.where(drawn, areas, np.nan))
    growth = np.sqrt(area / np.where(areas > 0, areas, np.inf)[nearest])
    measures = ("amplitude", "swirl_speed", "swirl_radius")
    return {
        "time": days,
        "track": np.full(len(days), track[0].track),
        "number": np.arange(len(days)),
        "interpolated": abs(days - stored[nearest]) > _SECOND,
        "centre": np.column_stack([centres[:, 0] % 360, centres[:, 1]]),
        "area": area,
        "shape": growth[:, None, None] * shapes[nearest],
        **{name: interpolated([getattr(one, name) for one in track]) for name in measures},
    }


def _shape(one: Observation, geometry: Geometry) -> Floats:
    """Even steps round the eddy, from its centre. Without an outline it is a circle."""
    ring = circles(one.centre[None], one.radius, SAMPLES - 1, geometry)[0]
    points = points_along(ring if one.ring is None else one.ring, SAMPLES - 1, geometry)
    return geometry.offset(one.centre, np.vstack([points, points[:1]]))


def _variables(tracks: list[Columns], geometry: Geometry) -> dict[str, Any]:
    """The values, unit and meaning of each of a file's variables."""

    def column(name: str, *shape: int) -> np.ndarray:
        return np.concatenate([np.zeros((0, *shape)), *(track[name] for track in tracks)])

    centres, swirl_radii = column("centre", 2), column("swirl_radius")
    outlines = geometry.move(centres[:, None], column("shape", SAMPLES, 2))
    # Without a swirl, the effective contour stands in, since that package works on either.
    has_swirl = np.isfinite(swirl_radii)
    fastest = circles(centres, np.nan_to_num(swirl_radii), SAMPLES - 1, geometry)
    contours = {
        "effective": (outlines, column("area")),
        "speed": (
            np.where(has_swirl[:, None, None], fastest, outlines),
            np.where(has_swirl, np.pi * swirl_radii**2, column("area")),
        ),
    }
    speeds = column("swirl_speed") * 1000 * _SECOND
    variables = {
        "time": (column("time"), "days since 1950-01-01 00:00:00", "time"),
        "track": (column("track").astype("u4"), None, "number of the track, or of a run's set"),
        "observation_number": (column("number").astype("u2"), None, "days since the track's first"),
        "observation_flag": (column("interpolated").astype("i1"), None, "1 if interpolated"),
        "longitude": (centres[:, 0].astype("f4"), "degrees_east", "longitude of the centre"),
        "latitude": (centres[:, 1].astype("f4"), "degrees_north", "latitude of the centre"),
        "amplitude": (column("amplitude").astype("f4"), "m", "sea level from centre to edge"),
        "speed_average": (speeds.astype("f4"), "m/s", "greatest mean speed along a circle"),
    }
    for kind, (points, areas) in contours.items():
        points, areas = (
            geometry.unwrap(points, centres[:, None]).astype("f4"),
            (1e6 * areas).astype("f4"),
        )
        variables |= {
            f"{kind}_area": (areas, "m^2", f"area within the {kind} contour"),
            f"{kind}_radius": (radius_of(areas), "m", "radius of a disc of the same area"),
            f"{kind}_contour_longitude": (points[..., 0], "degrees_east", f"{kind} contour"),
            f"{kind}_contour_latitude": (points[..., 1], "degrees_north", f"{kind} contour"),
            f"num_point_{kind[0]}": (np.full(len(areas), SAMPLES, "u2"), None, "points of contour"),
        }
    return variables


def _write(path: Path, variables: dict[str, Any], sense: str, scene: Scene) -> None:
    title, rotation = SENSES[sense]
    about = {"title": title, "rotation_type": np.int32(rotation), "comment": _COMMENT}
    about |= {"source": f"coherent {__version__}", "credit": scene.credit}
    try:
        with HDF5_LOCK, netCDF4.Dataset(path, "w") as root:
            root.setncatts(about | ({"stand_in": scene.stand_in} if scene.stand_in else {}))
            root.createDimension("obs", len(variables["time"][0]))
            root.createDimension("NbSample", SAMPLES)
            for name, (values, unit, meaning) in variables.items():
                dims = ("obs", "NbSample")[: values.ndim]
                variable = root.createVariable(name, values.dtype, dims, compression="zlib")
                variable.setncatts({"long_name": meaning} | ({"units": unit} if unit else {}))
                if len(values):
                    variable[:] = values
    except RuntimeError as error:  # how netCDF reports a full disk
        raise OSError(f"{path.name}: {error}") from error
