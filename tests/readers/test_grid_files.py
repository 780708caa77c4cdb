"""Models that keep their coordinates and masks in a file beside the data."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from coherent.core.errors import InputError
from coherent.flows.gridded import GriddedFlow
from coherent.readers.describe import describe
from coherent.readers.velocity.reader import open_velocity
from coherent.trajectories.advect import advect
from tests.readers.currents import KM_PER_DAY, WHOLE, clean, current, save

pytestmark = pytest.mark.usefixtures("heard")

EAST, NORTH, SPEED = {"units": "degrees_east"}, {"units": "degrees_north"}, {"units": "m s-1"}
TIME = {"time": ("time", [0.0, 1.0], {"units": "days since 2020-01-01"})}
ROWS, COLUMNS = np.mgrid[:20, :24].astype(float)
POINTS = {"t": (0, 0), "u": (0, 0.5), "v": (0.5, 0), "f": (0.5, 0.5)}
PROBES = np.array([[6.2, 5.7], [4.6, 17.1], [15.3, 18.4]])  # row and column


def place(rows, columns, turn=30):
    """A grid of tenths of a degree on the equator, whose columns run ``turn`` north of east."""
    position = 0.1 * ((columns - 12) + 1j * (rows - 10)) * np.exp(1j * np.radians(turn))
    return position.real - 25, position.imag


def component(name, offset, turn=30):
    """The current along the grid's axis, at (time, row, column)."""
    lon, lat = place(ROWS + offset[0], COLUMNS + offset[1], turn)
    u, v = current(10 * (lon + 25), 10 * lat + 40, 0)
    along = (u + 1j * v) * np.exp(-1j * np.radians(turn))
    return np.stack([along.real if name == "u" else along.imag] * 2)


def velocity(fields, points):
    flow = GriddedFlow(fields, interpolation="linear")
    return flow.velocity(fields.times[0], np.array(points, float)) / KM_PER_DAY


def assert_current(fields, turn=30):
    """Half a cell's error in a component's place would be 0.01 m/s."""
    lon, lat = place(*PROBES.T, turn)
    expected = np.transpose(current(10 * (lon + 25), 10 * lat + 40, 0))
    np.testing.assert_allclose(velocity(fields, np.transpose([lon, lat])), expected, atol=5e-4)


def is_land(fields, row, column):
    i, j = (
        np.abs(axis - at).argmin() for axis, at in zip(fields.axes, place(row, column), strict=True)
    )
    return bool(fields.scene.land and fields.scene.land.mask[j, i])


def nemo(folder, *, masks="tuv", placed=True, dims=("y", "x"), levels=(0, 1, 2), points="tuvf"):
    """An island at the row 10 and column 10, and a bank from the second level down at 10 and 17."""
    depths, wet = np.array([1.0, 30.0, 90.0]), np.ones((1, 3, 20, 24), "i1")
    wet[..., 9:12, 9:12] = wet[:, 1:, 9:12, 16:19] = 0
    faces = {"t": wet, "u": wet * np.roll(wet, -1, 3), "v": wet * np.roll(wet, -1, 2)}
    mesh = {f"{p}mask": (("t", "nav_lev", "y", "x"), faces[p]) for p in masks}
    mesh["gdept_1d"] = ("t", "nav_lev"), depths[None]
    mesh["nav_lon"], mesh["nav_lat"] = ((("y", "x"), part) for part in place(ROWS, COLUMNS))
    for point in points:
        parts = place(ROWS + POINTS[point][0], COLUMNS + POINTS[point][1])
        mesh[f"glam{point}"], mesh[f"gphi{point}"] = ((("t", "y", "x"), p[None]) for p in parts)
    save(xr.Dataset(mesh), folder / "a_mesh_mask.nc")
    for name in "uv":
        level, flat = f"depth{name}", tuple(dim.format(name.upper()) for dim in dims)
        values = np.stack([component(name, POINTS[name])] * len(levels), axis=1)
        about = SPEED | {"coordinates": "nav_lon nav_lat"}
        data = {f"{name}o": (("time", level, *flat), values, about)}
        if placed:
            lon, lat = place(ROWS + POINTS[name][0], COLUMNS + POINTS[name][1])
            data |= {"nav_lon": (flat, lon, EAST), "nav_lat": (flat, lat, NORTH)}
        axes = TIME | {level: (level, depths[list(levels)], {"units": "m", "positive": "down"})}
        save(xr.Dataset(data, axes), folder / f"grid_{name.upper()}.nc")
    return folder


@pytest.mark.parametrize(
    "layout",
    [
        {},
        {"masks": "t"},
        {"masks": "uv"},
        {"placed": False},
        {"placed": False, "points": ""},
        {"dims": ("y_grid_{}", "x_grid_{}")},
        {"dims": ("j", "i"), "placed": False, "levels": [0]},
    ],
    ids=str,
)
def test_a_nemo_mesh_mask_gives_land_and_places(layout, tmp_path, heard):
    fields = open_velocity(nemo(tmp_path, **layout))
    assert_current(fields)
    ring = [is_land(fields, 10 + j, 10 + i) for j, i in [(0, 1.9), (0, -1.9), (1.9, 0), (-1.9, 0)]]
    assert is_land(fields, 10, 10)
    assert not any([*ring, is_land(fields, 10, 17)])
    assert not heard.warnings
    assert "Passed over" not in str(fields.findings.lines)


@pytest.mark.parametrize("levels", [(0, 1, 2), (1, 2), (1,)])
def test_the_mask_is_that_of_the_level(levels, tmp_path):
    assert is_land(open_velocity(nemo(tmp_path, levels=levels), select={"depth": 30}), 10, 17)


@pytest.mark.parametrize("point", "tu")
def test_naming_one_of_nemos_longitudes_misplaces_neither_component(point, tmp_path):
    assert_current(open_velocity(nemo(tmp_path), x=f"glam{point}", y=f"gphi{point}"))


@pytest.mark.parametrize(("rule", "status"), [("auto", 2), ("missing", 0)])
def test_the_closed_rim_of_a_regional_nemo_is_an_open_boundary(rule, status, tmp_path):
    path = nemo(tmp_path, masks="t") / "a_mesh_mask.nc"
    mesh = xr.load_dataset(path)
    mesh.tmask.values[..., [0, -1], :] = mesh.tmask.values[..., [0, -1]] = 0
    save(mesh, path)
    fields = open_velocity(tmp_path, land=rule)
    assert is_land(fields, 10, 10)
    assert is_land(fields, 10, 23) == (rule == "missing")
    assert advect(GriddedFlow(fields), np.array([place(10, 20.8)]), fields.times).status == status


def test_a_mask_that_does_not_fit_is_not_passed_over_in_silence(tmp_path, heard):
    path = nemo(tmp_path) / "a_mesh_mask.nc"
    save(xr.load_dataset(path).isel(x=slice(3, None)), path)
    assert_current(describe(tmp_path).flow.fields)
    open_velocity(tmp_path)
    assert "'tmask' is not used" in heard.warnings[0]


@settings(max_examples=8)
@given(st.booleans(), st.booleans(), st.booleans(), st.integers(0, 3))
def test_a_mask_may_have_axes_of_its_own(tmp_path_factory, descending, transposed, eastward, rim):
    folder, data = tmp_path_factory.mktemp("mask"), clean()
    lon, lat = (np.pad(data[n].values, rim, "reflect", reflect_type="odd") for n in ("lon", "lat"))
    sea = ~((lon < -3) & (lat[:, None] > 43))
    mask = xr.Dataset(
        {"mask": (("latitude", "longitude"), 1 * sea, {"standard_name": "sea_binary_mask"})},
        {"latitude": lat, "longitude": lon % 360 if eastward else lon},
    ).sortby("longitude")
    mask = mask.isel(latitude=slice(None, None, -1 if descending else 1))
    save(mask.transpose("longitude", ...) if transposed else mask, folder / "static.nc")
    save(data, folder / "data.nc")
    land = np.isnan(open_velocity(folder).read(0, WHOLE)[..., 0])
    np.testing.assert_array_equal(land, (data.lon.values < -3) & (data.lat.values[:, None] > 43))


def mitgcm(turn, tiles=False):
    """The fields and the grid, as xmitgcm gives them."""
    about = {"long_name": "Zonal Component of Velocity", "mate": "V"}
    fields = {
        "U": (("time", "j", "i_g"), component("u", (0, -0.5), turn), SPEED | about),
        "V": (("time", "j_g", "i"), component("v", (-0.5, 0), turn), SPEED),
    }
    axes = {
        dim: (dim, np.arange(20 if dim[0] == "j" else 24), {"axis": "Y" if dim[0] == "j" else "X"})
        for dim in ("i", "j", "i_g", "j_g")
    }
    grid = {}
    for point, dims, offset in (("G", ("j_g", "i_g"), -0.5), ("C", ("j", "i"), 0)):
        lon, lat = place(ROWS + offset, COLUMNS + offset, turn)
        grid |= {f"X{point}": (dims, lon, EAST), f"Y{point}": (dims, lat, NORTH)}
    grid["hFacC"] = ("j", "i"), np.where(np.hypot(ROWS - 10, COLUMNS - 10) < 2, 0, 0.3)
    parts = xr.Dataset(fields), xr.Dataset(grid)
    if tiles:
        with xr.set_options(keep_attrs=True):
            parts = [xr.concat([part + 20, part], "tile") for part in parts]
    return parts[0].assign_coords(axes | TIME), parts[1]


@pytest.mark.parametrize(
    ("turn", "keys"),
    [(-90, {}), (30, {}), (30, {"x": "XG", "y": "YG"}), (30, {"x": "XC", "y": "YC"})],
)
def test_a_face_of_an_llc_grid(turn, keys):
    assert_current(open_velocity(xr.merge(mitgcm(turn)), **keys), turn)


def test_a_face_that_was_averaged_to_its_centres():
    data = mitgcm(-90)[1]
    for name in "uv":
        data[name] = ("time", "j", "i"), component(name, (0, 0), -90), SPEED | {"mate": "other"}
    assert_current(open_velocity(data.assign_coords(TIME), land="none"), -90)


def test_a_tile_has_its_own_coordinates_and_mask(tmp_path):
    for name, part in zip(("data.nc", "grid.nc"), mitgcm(30, tiles=True), strict=True):
        save(part, tmp_path / name)
    with pytest.raises(InputError, match="2 values along 'tile'"):
        open_velocity(tmp_path)
    fields = open_velocity(tmp_path, select={"tile": 1})
    assert_current(fields)
    assert is_land(fields, 10, 10)
    assert not is_land(fields, 10, 14)


def test_indices_are_not_taken_for_positions(heard):
    data = mitgcm(30)[0]
    with pytest.raises(InputError, match=r"only count its nodes.*grid file") as error:
        open_velocity(data)
    assert "geometry" not in str(error.value)
    open_velocity(data, geometry="plane")
    assert "only count" in heard.warnings[0]


def mom(folder, static, listed):
    """With nominal axes, which a turned grid has left far behind."""
    axes, data, grid = dict(TIME), {}, {}
    for dim, size, about in (("x", 24, EAST), ("y", 20, NORTH)):
        about = about if listed else about | {"long_name": "nominal"}
        for point, offset in (("h", 0), ("q", 0.5)):
            axes[dim + point] = dim + point, 0.1 * (np.arange(size) + offset) - 25, about
    for point, dims in (("u", ("yh", "xq")), ("v", ("yq", "xh")), ("t", ("yh", "xh"))):
        names = [f"geolon_{point}", f"geolat_{point}"]
        if point != "t":
            about = SPEED | ({"coordinates": " ".join(names)} if listed else {})
            data[f"{point}o"] = ("time", *dims), component(point, POINTS[point]), about
        if point in static:
            lon, lat = place(ROWS + POINTS[point][0], COLUMNS + POINTS[point][1])
            grid |= {names[0]: (dims, lon, EAST), names[1]: (dims, lat, NORTH)}
    save(xr.Dataset(data, axes), folder / "ocean.nc")
    if grid:
        save(xr.Dataset(grid, axes).drop_vars("time"), folder / "static.nc")
    return folder


@pytest.mark.parametrize(("static", "listed"), [("tuv", True), ("tuv", False), ("t", False)])
def test_true_coordinates_in_another_file_overrule_nominal_axes(static, listed, tmp_path, heard):
    assert_current(open_velocity(mom(tmp_path, static, listed)))
    assert not heard.warnings


@pytest.mark.parametrize("listed", [True, False])
def test_nominal_axes_are_not_used_in_silence(listed, tmp_path, heard):
    open_velocity(mom(tmp_path, "", listed))
    assert "grid file" in heard.warnings[0]


@pytest.mark.parametrize(("turn", "shift"), [(0, 1 / 6), (30, 1 / 6), (0, 0.25), (0, 0.5)])
def test_components_in_two_files_that_both_say_lon_and_lat(turn, shift, tmp_path):
    for name, offset in (("u", (0, -shift)), ("v", (-shift, 0))):
        lon, lat = place(ROWS + offset[0], COLUMNS + offset[1], turn)
        data = {name: (("time", "Y", "X"), component(name, offset, turn), SPEED)}
        data |= {"lon": (("Y", "X"), lon, EAST), "lat": (("Y", "X"), lat, NORTH)}
        save(xr.Dataset(data, TIME), tmp_path / f"{name}.nc")
    assert_current(open_velocity(tmp_path), turn)


@pytest.mark.parametrize(("bend", "stagger"), [(0, 0), (0, 0.5), (0.2, 0.5)])
@pytest.mark.parametrize("masked", [False, True])
def test_an_empty_halo_is_no_coast(bend, stagger, masked, tmp_path):
    lon, lat = np.meshgrid(69.0 + 4 * np.arange(92), np.arange(-58.0, -46))
    wet = np.ones(lon.shape)
    wet[:, [0, -1]] = 0
    for name, (dx, dy) in (("u", (4 * stagger, 0)), ("v", (0, stagger))):
        values = 0.5 + 0.3 * np.sin(np.radians(lon + dx - 73)) if name == "u" else 0 * lon + 0.1
        values = np.stack([np.where(wet, values, 0 if masked else np.nan)] * 2)
        data = {
            name: (("time", "y", "x"), values, SPEED | {"standard_name": "sea_water_x_velocity"}),
            "nav_lon": (("y", "x"), (lon + dx + 180) % 360 - 180, EAST),
            "nav_lat": (("y", "x"), lat + dy + bend * np.cos(np.radians(lon)) * (lat > -49), NORTH),
        }
        mask = {"tmask": (("y", "x"), wet)} if masked else {}
        save(xr.Dataset(data | mask, TIME), tmp_path / f"{name}.nc")
    fields, across = open_velocity(tmp_path), np.arange(62.0, 82)
    expected = np.transpose([0.5 + 0.3 * np.sin(np.radians(across - 73)), 0 * across + 0.1])
    np.testing.assert_allclose(velocity(fields, [[x, -54] for x in across]), expected, atol=3e-4)
    assert fields.scene.land is None


def test_the_empty_row_beyond_a_tripolar_fold_is_no_coast():
    """Elliptic coordinates: the last row but one is the line between the two poles."""
    angle, outward = np.meshgrid(np.arange(-1, 49) * np.pi / 24, 0.1 * np.arange(8, -2, -1))
    position = np.cosh(outward - 1j * angle)
    values = np.full((2, *angle.shape), 0.2)
    values[:, -1] = values[..., [0, -1]] = np.nan
    data = {n: (("time", "y", "x"), values, clean()[n].attrs) for n in ("uo", "vo")}
    data["lon"] = ("y", "x"), position.real - 25, EAST
    data["lat"] = ("y", "x"), position.imag, NORTH
    fields = open_velocity(xr.Dataset(data, TIME))
    crossing = [[-25.2, lat] for lat in np.linspace(-0.4, 0.4, 41)]
    np.testing.assert_allclose(velocity(fields, crossing), 0.2, atol=1e-6)
