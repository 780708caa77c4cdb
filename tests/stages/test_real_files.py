"""Real files run to the end with the defaults, and say what is wrong with them and no more."""

import re

import numpy as np
import pytest
import xarray as xr

import coherent

pytestmark = pytest.mark.slow

NO_EDDY = "candidate (sets passed|set did not pass)|There may be no eddy|No eddy holds its water"
FEW = "too few to trust|largest that was tried|no clear gap|no natural scale"
LOST = "left the data|leave the data|lost|beach"
AGULHAS = {"x": [5, 20], "y": [-40, -30]}


@pytest.fixture
def run(tmp_path, shared, heard):
    def run(kind, name, domain=None, sets=None, **keys):
        flow = {"type": kind, "path": str(shared / "samples" / name)} | keys
        config = {"flow": flow, "domain": domain, "sets": sets, "report": {"figures": False}}
        result = coherent.run(config, tmp_path, cache=False)
        assert heard.warnings == result.summary["warnings"]
        return result

    return run


def check_warnings(result, needed, allowed=()):
    said = result.summary["warnings"]
    assert [one for one in needed if not any(re.search(one, text) for text in said)] == []
    assert [text for text in said if not any(re.search(p, text) for p in (*needed, *allowed))] == []


def check_eddies(result, fewest):
    """They turn, and hold their water."""
    table = result.table
    assert len(table) >= fewest
    assert table["turns"].abs().min() >= 0.5
    assert table["held"].min() >= 0.7
    assert table["convexity_deficiency"].median() <= 0.05
    assert not result.scene.on_land(table[["lon_initial", "lat_initial"]].to_numpy()).any()


def check_sea_level(result, path):
    """An anticyclone stands above the sea around it, and a cyclone below.

    That is in the middle of the window, since an eddy may spin up after its start.
    """
    middle = np.datetime64(result.summary["times"][5])
    level = xr.load_dataset(path)["adt"].sel(time=middle, method="nearest")
    angles = xr.DataArray(np.linspace(0, 2 * np.pi, 16, endpoint=False))
    for one in result.sets.sets:
        (x, y), reach = one.centroids[5], 1.5 * one.radius / 111.2
        lon = x + reach * np.cos(angles) / np.cos(np.radians(y))
        around = level.interp(longitude=lon % 360, latitude=y + reach * np.sin(angles))
        centre = level.interp(longitude=x % 360, latitude=y)
        assert one.check.rotation == ("anticyclone" if centre > around.mean() else "cyclone"), (
            one.id
        )


@pytest.mark.parametrize(
    ("name", "keys", "fewest"),
    [
        ("jan2024_ionian_sea_duacs.nc", {}, 5),
        ("nrt_global_allsat_phy_l4_20190223_20190226.nc", {"steady": True, "domain": AGULHAS}, 10),
    ],
)
def test_eddies_sit_on_the_sea_levels_hills_and_hollows(run, shared, name, keys, fewest):
    result = run("gridded", f"velocity/{name}", **keys)
    # The Ionian file lacks up to three coastal values, from 15 to 18 January.
    check_warnings(result, [], ["missing on 2024-01-1[5-8]"])
    check_eddies(result, fewest)
    check_sea_level(result, shared / "samples" / "velocity" / name)


@pytest.mark.parametrize(
    ("name", "keys", "fewest", "allowed"),
    [
        ("Ocean_geostrophic_velocity.mat", {"units": "degrees/day"}, 15, []),
        ("globcurrent/*.nc", {"sets": {"error": "2 cm/s"}}, 1, [LOST]),
        ("wa_RTOFS_global.nc", {}, 1, [LOST]),
    ],
)
def test_flows_with_eddies(run, name, keys, fewest, allowed):
    result = run("gridded", f"velocity/{name}", **keys)
    check_warnings(result, [], allowed)
    check_eddies(result, fewest)


@pytest.mark.parametrize(
    ("name", "needed"),
    [
        ("gridded_current.nc", []),
        ("croco_his.nc", ["'s_rho' reaches only"]),
        ("Arctic20_*.nc", []),
        ("?wnd_mean.nc", []),
    ],
)
def test_short_or_coarse_records_give_no_eddy_and_say_why(run, name, needed):
    result = run("gridded", f"velocity/{name}")
    check_warnings(result, [NO_EDDY, *needed])
    assert result.table.empty
    assert all(one.check.fault for one in result.sets.rejected)


@pytest.mark.parametrize("name", ["toy_data_01.nc", "parcels.zarr"])
def test_a_hundred_particles_show_no_more_than_chance(run, name):
    result = run("trajectories", f"trajectories/{name}")
    check_warnings(result, ["no more than chance"], [FEW])
    assert result.table.empty


def test_stranded_oil_is_counted_as_its_file_counts_it(run, shared):
    result = run("trajectories", "trajectories/openoil.nc")
    check_warnings(result, [], [FEW, LOST, NO_EDDY])
    with xr.open_dataset(shared / "samples" / "trajectories" / "openoil.nc") as file:
        status = file["status"].sel(time=slice(None, result.summary["times"][-1]))
        stranded = status == status.attrs["flag_meanings"].split().index("stranded")
        assert result.summary["tracers"]["beached"] == pytest.approx(
            stranded.any("time").sum(), abs=15
        )
