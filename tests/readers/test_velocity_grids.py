"""Projected, rotated, staggered and curvilinear grids; planes; three dimensions."""

import pickle

import numpy as np
import pytest
import xarray as xr

from coherent.core.errors import InputError
from coherent.flows.gridded import GriddedFlow
from coherent.geometry.spaces import Box
from coherent.readers.velocity.reader import open_velocity
from coherent.trajectories.advect import advect
from coherent.trajectories.base import Status
from tests.readers.currents import (
    DAYS,
    KM_PER_DAY,
    LAT,
    LON,
    WHOLE,
    assert_same,
    clean,
    current,
    save,
)

TIME = ("time", DAYS, {"units": "days since 2020-02-27"})
ROWS, COLUMNS = np.arange(36.0), np.arange(40.0)


def turned(j, i, turn=0.6):
    """A grid that is square on a Mercator map, on which it is turned anticlockwise."""
    place = 0.3 * ((i - 19.5) + 1j * (j - 17.5)) * np.exp(1j * turn)
    mercator = np.arcsinh(np.tan(np.radians(40))) + np.radians(place.imag)
    return place.real, np.degrees(np.arctan(np.sinh(mercator)))


def on_nodes(j, i, turn=0.6):
    """Longitude, latitude, and the velocity along the grid as the complex number u + iv."""
    lon, lat = turned(j[:, None], i[None, :], turn)
    u, v = current(lon, lat, DAYS[:, None, None])
    return lon, lat, (u + 1j * v) * np.exp(-1j * turn)


def roms(turn=0.6, centre=0.0):
    lon, lat, _ = on_nodes(ROWS, COLUMNS, turn)
    u = on_nodes(ROWS, COLUMNS[:-1] + 0.5, turn)[2].real
    v = on_nodes(ROWS[:-1] + 0.5, COLUMNS, turn)[2].imag
    mask = np.ones(lon.shape)
    mask[:6, :6] = u[:, :6, :6] = v[:, :6, :6] = 0
    rho, units = ("eta_rho", "xi_rho"), {"units": "meter second-1"}
    return xr.Dataset(
        {
            "u": (("ocean_time", "s_rho", "eta_u", "xi_u"), np.stack([-u, u], axis=1), units),
            "v": (("ocean_time", "s_rho", "eta_v", "xi_v"), np.stack([-v, v], axis=1), units),
            "lon_rho": (rho, (lon + centre + 180) % 360 - 180),
            "lat_rho": (rho, lat),
            "mask_rho": (rho, mask),
            "angle": (rho, np.full(lon.shape, turn), {"units": "radians"}),
            "ocean_time": ("ocean_time", *TIME[1:]),
        }
    )


@pytest.mark.parametrize(("turn", "centre"), [(0.6, 0), (0, 0), (2.5, 0), (-0.4, 180)])
def test_roms(turn, centre):
    fields = assert_same(roms(turn, centre), centre=centre, atol=3e-4)
    points = np.transpose(turned(np.array([2, 5.1, 5.9, 20]), np.array([2, 3, 3, 20]), turn))
    assert list(fields.scene.on_land(points + np.array([centre, 0]))) == [True, True, False, False]


def test_roms_with_no_angle_and_a_grid_file(tmp_path):
    data, grid = roms().drop_vars("angle"), ["lon_rho", "lat_rho", "mask_rho"]
    history = save(data.drop_vars(grid), tmp_path / "his.nc")
    with pytest.raises(InputError, match="grid file"):
        open_velocity(history)
    assert_same([history, save(data[grid], tmp_path / "grd.nc")], atol=3e-4)


def test_beyond_the_footprint_is_not_land():
    fields = pickle.loads(pickle.dumps(open_velocity(roms())))
    assert fields.outside[0, 0]
    assert not (fields.outside & fields.scene.land.mask).any()
    np.testing.assert_array_equal(
        np.isnan(fields.read(1, WHOLE)[..., 0]), fields.outside | fields.scene.land.mask
    )
    start = np.transpose(turned(np.array([18.0]), np.array([38.0])))
    assert advect(GriddedFlow(fields), start, fields.times[[0, -1]]).status == Status.LEFT_DATA


def test_a_window_of_a_resampled_grid_and_a_region():
    fields, window = open_velocity(roms()), (slice(30, 50), slice(20, 45))
    np.testing.assert_allclose(fields.read(2, window), fields.read(2, WHOLE)[window[::-1]])
    fields = assert_same(roms(), region=(-3, 4, 38, 42), atol=3e-4)
    assert (fields.axes[0][0], fields.axes[1][-1]) == (-3, 42)


@pytest.mark.parametrize("turn", [0.6, 0])
def test_nemo(tmp_path, turn):
    for name, shift, part in (("vozocrtx", (0, 0.5), np.real), ("vomecrty", (0.5, 0), np.imag)):
        lon, lat, velocity = on_nodes(ROWS + shift[0], COLUMNS + shift[1], turn)
        velocity[:, :8, :8] = 0
        if turn:
            lon[:3, :3] = lat[:3, :3] = -1
        depth = "depthu" if shift[1] else "depthv"
        values = np.stack([-part(velocity), part(velocity)], axis=1)
        variables = {
            name: (("time_counter", depth, "y", "x"), values, {"units": "m/s"}),
            "nav_lon": (("y", "x"), lon.astype("f4")),
            "nav_lat": (("y", "x"), lat.astype("f4")),
            depth: (depth, [0.5, 10.0]),
            "time_counter": ("time_counter", *TIME[1:]),
        }
        save(xr.Dataset(variables), tmp_path / f"{name}.nc")
    fields = assert_same(tmp_path, select={"depth": 10}, atol=3e-4)
    assert fields.scene.on_land(np.array(turned(5.0, 5.0, turn)))


def test_a_staggered_grid_with_its_own_axes():
    u = clean(LON - 0.25)[["uo"]].rename(lon="lon_u")
    v = clean(lat=LAT - 0.25)[["vo"]].rename(lat="lat_v")
    assert_same(xr.merge([u, v]))
    assert_same(xr.merge([u, v]).isel(lat=slice(None, None, -1), lat_v=slice(None, None, -1)))


def curvilinear(velocity, **attrs):
    lon, lat, _ = on_nodes(ROWS, COLUMNS)
    dims, attrs = ("time", "j", "i"), {"units": "m/s"} | attrs
    return xr.Dataset(
        {"u": (dims, velocity.real, attrs), "v": (dims, velocity.imag, attrs)},
        {"lon": (dims[1:], lon), "lat": (dims[1:], lat), "time": TIME},
    )


def test_components_along_the_grid_or_east_and_north():
    along = on_nodes(ROWS, COLUMNS)[2]
    true = along * np.exp(0.6j)
    assert_same(curvilinear(along, standard_name="sea_water_x_velocity"), atol=3e-4)
    assert_same(curvilinear(true, standard_name="eastward_sea_water_velocity"), atol=3e-4)
    with pytest.raises(InputError, match=r"turned by up to 34°.*flow\.components"):
        open_velocity(curvilinear(along))
    assert_same(curvilinear(along), components="grid", atol=3e-4)
    assert_same(curvilinear(true), components="east_north", atol=3e-4)


def polar(x, y):
    """A uniform 0.5 m/s along x and 0.2 m/s along y of a polar stereographic map, in km."""
    dims, ones = ("time", "Y", "X"), np.ones((len(DAYS), len(y), len(x)))
    attrs = {"units": "m/s", "grid_mapping": "map"}
    mapping = {
        "grid_mapping_name": "polar_stereographic",
        "straight_vertical_longitude_from_pole": 58.0,
        "latitude_of_projection_origin": 90.0,
        "scale_factor_at_projection_origin": 1.0,
        "earth_radius": 6371e3,
    }
    return xr.Dataset(
        {
            "u": (dims, 0.5 * ones, attrs | {"standard_name": "x_sea_water_velocity"}),
            "v": (dims, 0.2 * ones, attrs | {"standard_name": "y_sea_water_velocity"}),
            "map": ((), 0, mapping),
        },
        {"X": ("X", x, {"units": "km"}), "Y": ("Y", y, {"units": "km"}), "time": TIME},
    )


@pytest.mark.parametrize("flip", [(1, 1), (1, -1), (-1, 1)])
@pytest.mark.parametrize("has_degrees", [False, True])
def test_a_polar_projection_round_the_pole(flip, has_degrees):
    x, y = np.arange(-950.0, 1000, 100)[:: flip[0]], np.arange(-750.0, 900, 100)[:: flip[1]]
    data = polar(x, y)
    if has_degrees:
        lon = 58 + np.degrees(np.arctan2(x, -y[:, None]))
        lat = 90 - 2 * np.degrees(np.arctan(np.hypot(x, y[:, None]) / (2 * 6371)))
        data = data.drop_vars("map").assign(lon=(("Y", "X"), lon), lat=(("Y", "X"), lat))
    fields = open_velocity(data)
    field = fields.read(0, WHOLE) / KM_PER_DAY
    expected = (0.5 + 0.2j) * np.exp(-1j * np.radians(fields.axes[0] - 58))
    near = fields.axes[1] > 84
    assert np.abs(field[near, :, 0] + 1j * field[near, :, 1] - expected).max() < 1e-3
    assert np.ptp(fields.axes[0]) > 355


def test_a_projection_can_be_used_as_a_plane():
    fields = open_velocity(polar(np.arange(5.0), np.arange(4.0)), geometry="plane")
    assert fields.scene.geometry == Box(unit="km")
    np.testing.assert_allclose(fields.read(0, WHOLE)[0, 0] / KM_PER_DAY, [0.5, 0.2])


def test_a_rotated_pole():
    """Rotation about the grid's pole, which lies at 40°N on the dateline."""
    rlon, rlat = np.arange(-5, 5.1, 0.25), np.arange(-4, 4.1, 0.25)
    u = np.cos(np.radians(rlat))[:, None] * np.ones((len(DAYS), 1, len(rlon)))
    dims, attrs = ("time", "rlat", "rlon"), {"units": "m/s", "grid_mapping": "pole"}
    pole = {
        "grid_mapping_name": "rotated_latitude_longitude",
        "grid_north_pole_latitude": 40.0,
        "grid_north_pole_longitude": 180.0,
    }
    data = xr.Dataset(
        {
            "u": (dims, u, attrs | {"standard_name": "grid_eastward_wind"}),
            "v": (dims, 0 * u, attrs | {"standard_name": "grid_northward_wind"}),
            "pole": ((), 0, pole),
        },
        {
            "rlon": ("rlon", rlon, {"standard_name": "grid_longitude", "units": "degrees"}),
            "rlat": ("rlat", rlat, {"standard_name": "grid_latitude", "units": "degrees"}),
            "time": TIME,
        },
    )
    points = np.array([[0.0, 50.0], [5.0, 52.0], [-4.0, 47.0]])
    (lon, lat), tilt = np.radians(points.T), np.radians(40)
    east = np.sin(tilt) * np.cos(lat) + np.cos(tilt) * np.sin(lat) * np.cos(lon)
    north = -np.cos(tilt) * np.sin(lon)
    velocity = GriddedFlow(open_velocity(data)).velocity(18319.0, points) / KM_PER_DAY
    np.testing.assert_allclose(velocity, np.column_stack([east, north]), atol=2e-4)


def box(length="", time="", speed="", **fields):
    axes = {"t": np.arange(3.0), "z": np.arange(4.0), "y": np.arange(5.0), "x": np.arange(7.0)}
    grid = dict(zip(axes, np.meshgrid(*axes.values(), indexing="ij"), strict=True))
    return xr.Dataset(
        {name: (tuple(axes), 1 + grid[axis], {"units": speed}) for name, axis in fields.items()},
        {n: (n, a, {"units": time if n == "t" else length}) for n, a in axes.items()},
    )


@pytest.mark.parametrize(
    ("units", "length", "clock", "factor"),
    [
        (("km", "hours", "m/s"), "km", "hours", 3.6),
        (("m", "days since 2000-01-01", "cm/s"), "m", "days", 864),
        (("", "", "mm/s"), "mm", "seconds", 1),
        (("", "", ""), "", "", 1),
    ],
)
def test_a_plane_keeps_its_own_units(units, length, clock, factor):
    # Daily fields of six metres could be mislabelled degrees.
    geometry = "plane" if clock == "days" else None
    fields = open_velocity(box(*units, u="y", v="x"), geometry=geometry)
    assert (fields.scene.geometry, fields.scene.clock.unit) == (Box(unit=length), clock)
    np.testing.assert_allclose(fields.read(0, WHOLE)[2, 3], [3 * factor, 4 * factor])


def test_three_dimensions_only_when_asked():
    data = box(u="z", v="x", w="y").isel(z=slice(None, None, -1))
    assert len(open_velocity(data).axes) == 2
    flow = GriddedFlow(open_velocity(data, w="w"))
    np.testing.assert_allclose(flow.velocity(1.0, np.array([[2.5, 1.5, 0.5]])), [[1.5, 3.5, 2.5]])


def test_a_periodic_axis_loses_its_repeated_node():
    fields = open_velocity(box(u="y", v="y"), periodic={"x": (0, 6)})
    assert fields.scene.geometry.seams == ((0, 6), None)
    np.testing.assert_array_equal(fields.axes[0], np.arange(6))


def test_an_unstructured_mesh_is_named():
    data = clean().stack(node=("lat", "lon")).reset_index("node")
    with pytest.raises(InputError, match="unstructured"):
        open_velocity(data)
