"""Units, axes, levels, packing and the choice of variables."""

import netCDF4
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from coherent.core.errors import InputError
from coherent.core.units import convert
from coherent.flows.gridded import GriddedFlow
from coherent.readers.velocity.reader import open_velocity
from coherent.trajectories.advect import advect
from tests.readers.currents import (
    DAYS,
    KM_PER_DAY,
    KM_PER_DEGREE,
    LAT,
    LON,
    WHOLE,
    assert_same,
    clean,
    save,
    scaled,
)


def refusal(source, **keys):
    with pytest.raises(InputError) as caught:
        open_velocity(source, **keys)
    return caught.value


def test_one_metre_a_second_at_sixty_north(tmp_path):
    data = clean(lat=np.arange(55.0, 66))
    data.uo[:], data.vo[:] = 1.0, 0.0
    fields = open_velocity(save(data, tmp_path / "a.nc"))
    moved = advect(GriddedFlow(fields), np.array([[0.0, 60.0]]), fields.times[:2])
    np.testing.assert_allclose(moved.positions[-1, 0], [1.554, 60], atol=1e-4)


@pytest.mark.parametrize(
    ("attribute", "unit", "in_one_metre_a_second"),
    [
        ("units", "cm/s", 100),
        ("units", "centimeter/s", 100),
        ("units", "m s**-1", 1),
        ("units", "meter second-1", 1),
        ("units", "knots", 3600 / 1852),
        ("units", "km/day", 86.4),
        ("Unit", "m s-1", 1),
        ("Units", "cm s^-1", 100),
    ],
)
def test_units(tmp_path, attribute, unit, in_one_metre_a_second):
    data = scaled(clean(), in_one_metre_a_second, **{attribute: unit})
    assert_same(save(data, tmp_path / "a.nc"))


@pytest.mark.parametrize(
    ("unit", "metres_a_second"),
    [
        *((unit, 1) for unit in ("ms-1", "m.s-1", "M/S", "m s⁻¹", "meters per second", "m/sec")),
        *((unit, 0.01) for unit in ("cms-1", "Centimeters/Second", "0.01 m/s", "cm sec-1")),
        ("kts", 1852 / 3600),
        ("km h-1", 1 / 3.6),
        ("Mm/day", 1e6 / 86400),
        ("mm/s", 1e-3),
        *((unit, None) for unit in ("m2/s", "degC", "degrees/day", "9**9**9", "m/s)", "")),
    ],
)
def test_spellings_of_units(unit, metres_a_second):
    assert convert(unit, "m/s") == pytest.approx(metres_a_second)


def test_degrees_a_day_are_rates_of_longitude_and_latitude():
    data = scaled(clean(), KM_PER_DAY / KM_PER_DEGREE)
    data["uo"] = data.uo / np.cos(np.radians(data.lat.values))[:, None]
    assert_same(data, units="degrees/day")


def test_no_units_asks_for_them_and_shows_the_magnitude(tmp_path):
    data = scaled(clean(), 1)
    data.uo[:] = 23.4
    error = refusal(save(data, tmp_path / "a.nc"))
    assert error.key == "flow.units"
    assert all(part in str(error) for part in ("a.nc", "'uo'", "23.4", "flow.units"))
    assert_same(scaled(clean(), 100), units="cm/s")


def test_units_that_are_no_speed():
    assert "'degC', which is not a speed" in str(refusal(scaled(clean(), 1, units="degC")))


def test_units_in_the_long_name_are_said_aloud(heard):
    assert_same(scaled(clean(), 100, long_name="velocity (cm/s) "))
    assert "cm/s" in heard.notes[0]


@pytest.mark.parametrize(
    ("lon", "centre"),
    [
        (LON + 330, -30),  # the grid on 0..360, the tracers on ±180
        (LON - 30, 330),
        (LON + 180, 180),
        ((LON + 360) % 360 - 180, 180),  # runs 174…179.5, -180…-174
        (np.sort((LON + 360) % 360 - 180), -180),
        (LON % 360, 0),
        (np.sort(LON % 360), 0),
        (np.arange(0.0, 360, 2), 0),
        (np.arange(0.0, 361, 2), 0),
        (np.arange(-180.0, 180, 2), 180),
        (np.arange(-180.0, 181, 2), 180),
        (np.arange(360.0, -1, -2), 0),
        (np.arange(20.0, 386, 2), 20),  # an overlap of three columns
    ],
)
def test_longitude_conventions(lon, centre):
    fields = assert_same(clean(lon, centre=centre), centre=centre)
    assert len(fields.axes[0]) in (len(LON), 180)


def test_descending_and_uneven_axes():
    assert_same(clean(LON[::-1], LAT[::-1], DAYS[::-1]))
    assert_same(clean(np.sinh(LON / 3) * 2, 40 + np.sinh((LAT - 40) / 2)))


@given(st.permutations(["time", "lat", "lon"]), st.booleans(), st.tuples(*[st.integers(0, 20)] * 4))
def test_any_window_in_any_order_of_dimensions(order, flipped, ends):
    data = clean()
    fields = open_velocity(data.transpose(*order).isel(lat=slice(None, None, -1 if flipped else 1)))
    x, y = slice(*sorted(ends[:2])), slice(*sorted(ends[2:]))
    expected = np.stack([data.uo.values[2, y, x], data.vo.values[2, y, x]], axis=-1) * KM_PER_DAY
    np.testing.assert_allclose(fields.read(2, (x, y)), expected)


def test_single_precision_axes_are_even(tmp_path):
    lon, lat = 350 + np.arange(-180, 240) / 60, 38 + np.arange(240) / 60
    data = clean(lon, lat, DAYS[[0, 4]], centre=350)
    encoding = {"lon": {"dtype": "f4"}, "lat": {"dtype": "f4"}}
    fields = assert_same(save(data, tmp_path / "a.nc", encoding=encoding), centre=350)
    assert np.ptp(np.diff(fields.axes[0])) < 1e-12


@pytest.mark.parametrize(
    "names",
    [
        {"lon": "longitude", "lat": "latitude", "time": "valid_time"},
        {"lon": "x", "lat": "y", "time": "t", "uo": "a", "vo": "b"},
        {"lon": "i", "lat": "j", "time": "MT"},
    ],
)
def test_other_names_with_attributes(names):
    assert_same(clean().rename(names))


@pytest.mark.parametrize(
    ("u", "v"),
    [
        *(("u", "v"), ("U", "V"), ("ugos", "vgos"), ("water_u", "water_v"), ("u10", "v10")),
        *(("uwnd", "vwnd"), ("vx", "vy"), ("vozocrtx", "vomecrty"), ("UVEL", "VVEL")),
        ("eastward_current", "northward_current"),
    ],
)
def test_names_with_no_attributes(u, v):
    data = scaled(clean(), 1, units="m/s").rename(uo=u, vo=v, lon="Longitude", lat="LAT")
    data.Longitude.attrs = data.LAT.attrs = {}
    assert_same(data)


def test_unknown_names_can_be_given():
    data = scaled(clean(), 1, units="m/s").rename(uo="p", vo="q", lon="a", lat="b")
    data.a.attrs = data.b.attrs = {}
    assert "p, q" in str(refusal(data))
    assert "Did you mean 'q'" in str(refusal(data, u="p", v="qq"))
    assert refusal(data, u="p", v="q").key == "flow.x"
    assert refusal(data, u="p", v="q", x="a", y="b").key == "flow.geometry"
    assert_same(data, u="p", v="q", x="a", y="b", geometry="sphere")


def test_dimensions_of_length_one(heard):
    assert_same(clean().expand_dims(depth=[0.49], ensemble=1))
    assert not heard.notes


def stacked(name, levels, true_level, **attrs):
    layers = [scaled(clean(), 1 if at == true_level else -2, units="m/s") for at in levels]
    return xr.concat(layers, xr.DataArray(levels, dims=name, attrs=attrs))


@pytest.mark.parametrize(
    ("name", "levels", "top", "attrs"),
    [
        ("depth", [0.5, 15.0, 50.0], 0.5, {}),
        ("depth", [50.0, 15.0, 0.5], 0.5, {}),
        ("k", [-50.0, -15.0, -0.5], -0.5, {"positive": "up"}),
        ("s_rho", [-0.9, -0.5, -0.1], -0.1, {}),
    ],
)
def test_the_top_level_is_said_aloud(heard, name, levels, top, attrs):
    assert_same(stacked(name, levels, top, **attrs))
    assert f"top one of 3 levels, {name} = {top}" in heard.notes[0]


def test_select_picks_a_level(heard):
    data = stacked("depth", [0.5, 15.8, 50.0], 15.8)
    assert_same(data, select={"depth": 15})
    assert "15.8" in heard.notes[0]
    assert "0.5, 15.8, 50" in str(refusal(data, select={"depth": 900}))
    assert "no dimension 'dept'" in str(refusal(data, select={"dept": 15}))


def test_an_ensemble_member_must_be_chosen():
    data = stacked("member", [1, 2, 3], 2)
    assert refusal(data).key == "flow.select"
    assert_same(data, select={"member": 2})


def write_stored(path, data, dtype, pack, land, **attrs):
    """Store exactly these numbers and attributes, with no help from a library."""
    save(data.drop_vars(["uo", "vo"]), path)
    with netCDF4.Dataset(path, "a") as file:
        for name in ("uo", "vo"):
            variable = file.createVariable(
                name, dtype, data[name].dims, fill_value=attrs.get("_FillValue")
            )
            variable.set_auto_maskandscale(False)
            variable.setncatts(
                {"units": "m/s"} | {k: v for k, v in attrs.items() if k != "_FillValue"}
            )
            values = data[name].values
            variable[:] = np.where(np.isnan(values), land, pack(np.nan_to_num(values))).astype(
                dtype
            )
    return path


def packed(scale, offset=0.0):
    return lambda values: np.rint((values - offset) / scale)


STORAGE = {
    "packed": (
        "i2",
        packed(1e-4, 0.1),
        -999,
        {"scale_factor": 1e-4, "add_offset": 0.1, "_FillValue": -999},
    ),
    "negative scale": ("i2", packed(-1e-4), 32767, {"scale_factor": -1e-4, "_FillValue": 32767}),
    "default fill": ("i2", packed(1e-4), -32767, {"scale_factor": 1e-4}),
    "unsigned": (
        "i2",
        lambda u: packed(1e-4, -4)(u) - 65536,
        -1,
        {"scale_factor": 1e-4, "add_offset": -4.0, "_Unsigned": "true", "_FillValue": -1},
    ),
    "missing_value": ("f4", np.asarray, -3.3, {"missing_value": -3.3}),
    "missing_value as text": ("f4", np.asarray, -2, {"missing_value": "-2"}),
    "valid_range": ("f4", np.asarray, 2.5, {"valid_range": [-2.0, 2.0]}),
    "packed valid_range": (
        "i2",
        packed(1e-4),
        25000,
        {"scale_factor": 1e-4, "valid_range": np.int16([-20000, 20000])},
    ),
    "unpacked valid_max": ("i2", packed(1e-4), 25000, {"scale_factor": 1e-4, "valid_max": 2.0}),
    "undeclared 1e30": ("f4", np.asarray, 1e30, {}),
    "undeclared 9.97e36": ("f8", np.asarray, 9.97e36, {}),
    "undeclared -999": ("f4", np.asarray, -999, {}),
    "zeros": ("f4", np.asarray, 0, {}),
}


@pytest.mark.filterwarnings("ignore::xarray.SerializationWarning")
@pytest.mark.parametrize("case", STORAGE)
def test_packing_and_fills_leave_land_as_land(tmp_path, case):
    dtype, pack, land, attrs = STORAGE[case]
    data = clean(land=True)
    path = write_stored(tmp_path / "a.nc", data, dtype, pack, land, **attrs)
    fields = assert_same(path, atol=1e-4)
    np.testing.assert_array_equal(fields.scene.land.mask, data.uo[0].isnull())
    np.testing.assert_array_equal(np.isnan(fields.read(3, WHOLE)[..., 1]), data.uo[0].isnull())
    if "valid" in case:
        with xr.open_dataset(path) as decoded:
            mask = open_velocity(decoded).scene.land.mask
        np.testing.assert_array_equal(mask, data.uo[0].isnull())


def test_packing_that_differs_by_file(tmp_path):
    for day, (scale, offset) in enumerate([(1e-4, 0), (5e-5, 0.3), (-1e-4, -1)] * 2):
        attrs = {"scale_factor": scale, "add_offset": float(offset), "_FillValue": -32000 - day}
        data = clean(days=[day], land=True)
        write_stored(
            tmp_path / f"{day}.nc", data, "i2", packed(scale, offset), -32000 - day, **attrs
        )
    assert assert_same(tmp_path / "*.nc", atol=1e-4).scene.land.mask.sum() == 16


def test_a_vortex_that_fades_to_zero_has_no_land():
    data = clean()
    x, y = np.meshgrid(LON, LAT - 40)
    bump = np.exp(-(x**2 + y**2) / 3)
    data.uo[:], data.vo[:] = np.round(-y * bump, 3), np.round(x * bump, 3)
    assert 0.2 < ((data.uo == 0) & (data.vo == 0)).mean() < 0.7
    assert open_velocity(data).scene.land is None


def sea_level(name, lat=LAT):
    """A slope of 1 cm in a degree of latitude."""
    data = clean(lat=lat)
    height = (data.uo.dims, np.zeros(data.uo.shape) + lat[:, None], {"units": "cm"})
    return data.drop_vars(["uo", "vo"]).assign({name: height})


@pytest.mark.parametrize("name", ["adt", "zos", "ssh"])
def test_sea_level_alone_gives_the_geostrophic_flow(heard, name):
    flow = GriddedFlow(open_velocity(sea_level(name)))
    coriolis = 2 * 7.2921e-5 * np.sin(np.radians(40))
    expected = -9.81 / coriolis * 0.01 / (1000 * KM_PER_DEGREE) * KM_PER_DAY
    velocity = flow.velocity(flow.extent.times[0], np.array([[0.0, 40.0]]))
    np.testing.assert_allclose(velocity, [[expected, 0]], atol=2e-3 * abs(expected))
    assert "geostrophic" in heard.notes[0]


def test_no_geostrophy_at_the_equator():
    fields = open_velocity(sea_level("adt", LAT - 38))
    with pytest.raises(InputError, match="equator"):
        advect(GriddedFlow(fields), np.array([[0.0, 3.0]]), fields.times[:2])


def test_absolute_velocity_is_preferred_and_said_aloud(heard):
    anomaly = scaled(clean(), 0.3, units="m/s").rename(uo="ugosa", vo="vgosa")
    absolute = scaled(clean(), 1, units="m/s").rename(uo="ugos", vo="vgos")
    assert_same(xr.merge([anomaly, sea_level("adt"), absolute]))
    assert "absolute velocity ugos and vgos, not ugosa and vgosa" in heard.notes[0]
    assert open_velocity(xr.merge([anomaly, sea_level("adt")])).quantity == "height"
    assert not heard.warnings
    open_velocity(anomaly)
    assert "anomaly" in heard.warnings[0]


@pytest.mark.parametrize("keys", [{"height": "sla"}, {"u": "ugosa", "v": "vgosa"}])
def test_an_anomaly_is_warned_of_even_if_it_is_named(heard, keys):
    anomaly = scaled(clean(), 0.3, units="m/s").rename(uo="ugosa", vo="vgosa")
    data = xr.merge([anomaly, sea_level("adt"), sea_level("sla")])
    open_velocity(data, height="adt")
    assert not heard.warnings
    open_velocity(data, **keys)
    assert "is an anomaly" in heard.warnings[0]


def test_the_current_is_preferred_to_wind_and_errors():
    others = [
        scaled(clean(), 9, units="m/s").rename(uo=u, vo=v)
        for u, v in (("u10", "v10"), ("ubar", "vbar"), ("u_err", "v_err"), ("uice", "vice"))
    ]
    assert_same(
        xr.merge([*others, scaled(clean(), 1, units="m/s").rename(uo="water_u", vo="water_v")])
    )


@pytest.mark.parametrize(
    ("attrs", "parts"),
    [
        ({"title": "SSALTO/DUACS L4"}, ["E.U. Copernicus Marine Service Information", "https://"]),
        ({"institution": "An institute", "license": "CC BY 4.0"}, ["An institute", "CC BY 4.0"]),
    ],
)
def test_credit(attrs, parts):
    credit = open_velocity(clean().assign_attrs(attrs)).scene.credit
    assert all(part in credit for part in parts)
