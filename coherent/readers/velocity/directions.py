"""Which way a file's u and v point, and how to turn them to the axes of the flow."""

from collections.abc import Mapping

import numpy as np

from coherent.core.arrays import Floats
from coherent.core.errors import InputError
from coherent.core.notices import warn
from coherent.geometry.spaces import Sphere
from coherent.readers.metadata.axes import in_degrees
from coherent.readers.metadata.findings import Findings
from coherent.readers.metadata.projections import Projection, mapping_of
from coherent.readers.series.coordinates import stated_frame
from coherent.readers.series.keys import VelocityKeys
from coherent.readers.store.names import is_geographic
from coherent.readers.store.variables import Variable, units_of
from coherent.readers.velocity.grids import Grid
from coherent.readers.velocity.locate import ModelGrid

# A map that turns or stretches vectors by less than this is taken to be true.
_NEGLIGIBLE = 2e-3


def grid_angle(pool: Mapping[str, Variable], grid: Grid, model: ModelGrid) -> Floats | None:
    """ROMS's angle from east to the grid's x, in radians, unless the coordinates contradict it."""
    if not ("angle" in pool and grid.holds(pool["angle"]) and model.geometry.geographic):
        return None
    angle = grid.by_rows(pool["angle"], pool["angle"].values())
    if np.isnan(angle).all():
        return None
    if units_of(pool["angle"]).lower().startswith("deg") or np.nanmax(np.abs(angle)) > 6.3:
        angle = np.radians(angle)
    along = model.direction(1) @ np.array([1, 1j])
    apart = np.degrees(np.nanmedian(np.abs(np.angle(along * np.exp(-1j * angle)))))
    if apart < 5:
        return angle
    warn(
        f"{pool['angle']} differs by {apart:.0f}° from the direction of the grid that "
        f"'{grid.x.name}' and '{grid.y.name}' give, and is ignored. Check flow.x and flow.y."
    )
    return None


def points_along_grid(
    variable: Variable,
    model: ModelGrid,
    staggered: bool,
    has_angle: bool,
    keys: VelocityKeys,
    findings: Findings,
) -> bool:
    """Whether the vectors follow a grid whose directions differ from the geometry's axes."""
    frame = _frame(variable, staggered, keys)
    if frame == "east_north" or model.x.ndim == 1:
        return False
    if frame:
        return True
    if has_angle:
        findings.assume(
            "The file has an 'angle', so u and v are taken to point along the grid's axes.",
            components="grid",
        )
        return True
    east, north = np.moveaxis(model.direction(1), -1, 0)
    rotation = float(np.nanmax(np.degrees(np.abs(np.arctan2(north, east)))))
    if rotation < 1:
        return False
    raise InputError(
        f"{variable} is on a grid that is turned by up to {rotation:.0f}°, and does not say "
        "whether it points along that grid or east. Set flow.components to grid or east_north.",
        "flow.components",
    )


def onto_map(
    variable: Variable,
    grid: Grid,
    model: ModelGrid,
    pool: Mapping[str, Variable],
    staggered: bool,
    keys: VelocityKeys,
    findings: Findings,
) -> Floats | None:
    """For a plane that is a map of the Earth: how a vector on the ground appears on it.

    Returns
    -------
    Floats or None
        (row, column, component, x or y) at the model's nodes. The components are east and north
        if the file's are, and otherwise x and y. None if they appear as they are.
    """
    if model.geometry.geographic or keys.w or is_geographic(grid.x, "x"):
        return None
    frame = _frame(variable, staggered, keys)
    ground = _ground_steps(variable, grid, model, pool, frame == "east_north")
    if ground is None:
        return None
    if frame is None and np.nanmax(np.abs(np.arctan2(*ground[..., 0, ::-1].T))) > np.radians(1):
        findings.assume(
            "u and v are taken to point along the map's x and y, not east and north.",
            components="grid",
        )
    if frame == "east_north":
        turn = _inverse(ground)
    else:
        turn = np.eye(2) / np.linalg.norm(ground, axis=-1, keepdims=True)
    return turn if np.nanmax(np.abs(turn - np.eye(2))) > _NEGLIGIBLE else None


def _frame(variable: Variable, staggered: bool, keys: VelocityKeys) -> str | None:
    """Components on different faces of a cell are normal to them, whatever they are called."""
    return keys.components or ("grid" if staggered else stated_frame(variable))


def _ground_steps(
    variable: Variable, grid: Grid, model: ModelGrid, pool: Mapping[str, Variable], needed: bool
) -> Floats | None:
    """As `Projection.to_ground`. Longitudes and latitudes alone give the directions only."""
    mapping = mapping_of(variable, grid.x, pool)
    unnamed = [v for v in pool.values() if v.text("grid_mapping_name") or v.text("crs_wkt")]
    mapping = mapping or (unnamed[0] if needed and len(unnamed) == 1 else None)
    failure = None
    if mapping:
        try:
            projection = Projection(mapping, grid.x, grid.y)
            if projection.is_map:
                return projection.to_ground(*np.moveaxis(model.points, -1, 0))
        except InputError:
            failure = InputError(
                f"{variable} points east, and '{mapping.name}' is no grid mapping that tells where "
                "east is on the plane. If it is along x, set flow.components: grid.",
                "flow.components",
            )
    if not needed:
        return None
    lon, lat = (
        next((v for v in pool.values() if is_geographic(v, axis) and grid.holds(v)), None)
        for axis in "xy"
    )
    if not (lon and lat):
        if failure:
            raise failure
        return None
    globe = ModelGrid(
        grid.by_rows(lon, in_degrees(lon)), grid.by_rows(lat, in_degrees(lat)), Sphere()
    )
    on_plane, on_globe = (np.stack([g.direction(1), g.direction(0)], -2) for g in (model, globe))
    ground = _inverse(on_plane) @ on_globe
    with np.errstate(invalid="ignore"):
        ground /= np.linalg.norm(ground, axis=-1, keepdims=True)
    return ground if np.isfinite(ground).any() else None


def _inverse(matrices: Floats) -> Floats:
    """Of 2 × 2 matrices, with NaN for the singular ones."""
    (a, b), (c, d) = np.moveaxis(matrices, (-2, -1), (0, 1))
    determinant = np.where(a * d == b * c, np.nan, a * d - b * c)
    inverse: Floats = np.array([[d, -b], [-c, a]]) / determinant
    return np.moveaxis(inverse, (0, 1), (-2, -1))
