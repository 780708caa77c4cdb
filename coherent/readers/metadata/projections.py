"""CF grid mappings, through pyproj."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from coherent.core.arrays import Floats
from coherent.core.errors import InputError
from coherent.core.units import convert
from coherent.readers.metadata.axes import length_unit
from coherent.readers.store.variables import Variable, units_of

_PROJ_STRINGS = ("proj4", "proj4_string", "proj4text", "proj4string", "proj4_params", "proj_string")
_HALF_WAY_ROUND = 2e7  # metres


def mapping_of(variable: Variable, x: Variable, pool: Mapping[str, Variable]) -> Variable | None:
    """The grid mapping that a variable names for its coordinate ``x``."""
    name = ""
    named: list[str] = []
    for word in variable.text("grid_mapping").replace(" :", ":").split():
        if word.endswith(":") or not named:  # either "crs", or "crs: x y other: lon lat"
            named.append(word.rstrip(":").rpartition("/")[2])
        elif word == x.name:
            name = named[-1]
    return pool.get(name or (named[0] if named else ""))


def is_rotated_pole(mapping: Variable) -> bool:
    return mapping.text("grid_mapping_name") == "rotated_latitude_longitude"


class Projection:
    """The map on which a file's coordinates are given.

    Parameters
    ----------
    mapping
        The grid mapping variable.
    x, y
        The coordinates, whose unit is that of CF's false easting and northing too.
    """

    def __init__(self, mapping: Variable, x: Variable, y: Variable) -> None:
        import pyproj

        metres = convert(length_unit(x), "m") if length_unit(x) else None
        try:
            system = _reference_system(mapping, (x, y), metres or 1.0)
            while system.is_compound or system.is_bound:
                system = system.sub_crs_list[0] if system.is_compound else system.source_crs
            self._system, self._globe = system, system.source_crs or system.geodetic_crs
            self._inverse = pyproj.Transformer.from_crs(system, self._globe, always_xy=True)
        except (pyproj.exceptions.ProjError, KeyError, ValueError, TypeError) as error:
            fault = f"it lacks {error}" if isinstance(error, KeyError) else error
            raise InputError(
                f"{mapping} is a grid mapping that cannot be understood ({fault}). Add longitudes "
                "and latitudes to the file, or set flow.geometry: plane to work in the map's "
                "coordinates.",
                "flow.geometry",
            ) from None
        self._factor = metres / system.axis_info[0].unit_conversion_factor if metres else 1.0
        if units_of(x).lower().startswith("rad"):  # a satellite's scan angles, or a rotated pole
            self._factor = float(mapping.attrs.get("perspective_point_height", np.degrees(1.0)))

    @property
    def is_map(self) -> bool:
        """Whether the coordinates are lengths, and not angles."""
        return bool(self._system.is_projected)

    def to_degrees(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Longitude from Greenwich and latitude, for points in the unit of the file's x."""
        degree = np.degrees(self._globe.axis_info[0].unit_conversion_factor)
        meridian = self._globe.prime_meridian
        lon, lat = self._inverse.transform(x * self._factor, y * self._factor)
        lon = lon * degree + np.degrees(meridian.longitude * meridian.unit_conversion_factor)
        known = np.isfinite(lon) & np.isfinite(lat)
        return np.where(known, lon, np.nan), np.where(known, lat * degree, np.nan)

    def to_ground(self, x: Floats, y: Floats) -> Floats:
        """(…, x or y, east or north): the ground covered by a step of unit length on the map."""
        metres = self._factor * self._system.axis_info[0].unit_conversion_factor
        step, here, ellipsoid = 10.0, self.to_degrees(x, y), self._system.get_geod()
        rows = []
        for dx, dy in np.eye(2) * step / metres:
            azimuth, _, length = ellipsoid.inv(*here, *self.to_degrees(x + dx, y + dy))
            direction = np.stack([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))], -1)
            rows.append(direction * length[..., None] / step)
        return np.stack(rows, axis=-2)


def _reference_system(mapping: Variable, axes: tuple[Variable, Variable], metres: float) -> Any:
    import pyproj

    text = next(filter(None, map(mapping.text, _PROJ_STRINGS)), "")
    if text and not is_rotated_pole(mapping):
        return pyproj.CRS(text)
    code = mapping.text("epsg_code") or mapping.text("epsg")
    try:
        return pyproj.CRS.from_cf(_as_pyproj_reads_it(dict(mapping.attrs), axes, metres))
    except (pyproj.exceptions.CRSError, KeyError):
        if not (code or text):
            raise
        return pyproj.CRS(text or (f"EPSG:{code}" if code.isdigit() else code))


def _as_pyproj_reads_it(
    cf: dict[str, Any], axes: tuple[Variable, Variable], metres: float
) -> dict[str, Any]:
    """CF's parameters, restated where pyproj would misread them."""
    cf = {k: v.tolist() if isinstance(v, np.ndarray | np.generic) else v for k, v in cf.items()}
    names = ("false_easting", "false_northing")
    false = np.array([float(cf.get(name, 0.0)) for name in names])
    centre = np.array([np.nanmean(axis.values()) for axis in axes])
    # They are in the axes' unit, unless only metres keep the grid on the Earth.
    if np.abs(centre - false).max() * metres < _HALF_WAY_ROUND:
        cf |= dict(zip(names, (false * metres).tolist(), strict=True))
    if "semi_major_axis" in cf and not (cf.get("inverse_flattening") or cf.get("semi_minor_axis")):
        cf.pop("inverse_flattening", None)
        cf["earth_radius"] = cf.pop("semi_major_axis")
    if 6000 < float(cf.get("earth_radius", 0)) < 7000:
        cf["earth_radius"] = 1000 * float(cf["earth_radius"])
    kind, parallel = cf.get("grid_mapping_name"), cf.get("standard_parallel")
    origin = cf.get("latitude_of_projection_origin")
    if isinstance(parallel, float | int) and origin is not None:
        if kind == "lambert_conformal_conic":  # with one parallel, pyproj ignores the origin
            cf["standard_parallel"] = [parallel, parallel]
        elif kind == "polar_stereographic":  # and here it takes the pole from the parallel
            cf["standard_parallel"] = float(np.copysign(parallel, float(origin)))
    if kind == "polar_stereographic" and "longitude_of_projection_origin" in cf:
        cf.setdefault("straight_vertical_longitude_from_pole", cf["longitude_of_projection_origin"])
    return cf
