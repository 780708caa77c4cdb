"""The presets against reference values. test_structures.py holds them against theory."""

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from scipy.spatial import KDTree

import coherent
from benchmarks.tightness import tight_sets
from benchmarks.validation import MEDITERRANEAN, sea_level, shapes_of, with_noise
from coherent.config.load import load_config
from coherent.config.presets import presets
from coherent.pipeline.pipeline import Pipeline
from coherent.studies.paper.experiments import Sources
from coherent.studies.paper.run import reproduce

NEED_DATA = {"agulhas", "blocking", "global", "north-atlantic", "turbulence-matrix"}


@pytest.fixture
def run(tmp_path, heard):
    def run(preset, changes=None):
        changes = {"report.figures": False} | (changes or {})
        return coherent.run(preset, tmp_path / "run", overrides=changes)

    return run


@pytest.mark.parametrize("name", sorted(presets().keys() - NEED_DATA))
def test_each_preset_opens_under_its_own_name(name):
    assert Pipeline(load_config(name), None).config.name == name


def test_a_torus_keeps_its_whole_domain_by_default():
    run = Pipeline(load_config({"flow": "turbulence"}), None)
    np.testing.assert_allclose(run.bounds, [[0, 2 * np.pi]] * 2)


def test_bickley_has_the_converged_reference_values(run):
    result = run("bickley")
    values = [0, -0.95, -4.04, -4.04, -4.12, -4.16, -4.97, -6.07, -10.68, -15.93]
    np.testing.assert_allclose(result.summary["eigenvalues"][:10], values, rtol=0.01)
    assert [r for r in result.summary["eigengaps"] if r < 17][:4] == [2, 15, 8, 9]
    assert np.sum(result.table["area"] < 10) == 6
    assert len(result.table) == 8
    for r, quality in {8: [5.0, 13.4, 46.9], 2: [10.3, 45.6, 65.7]}.items():
        found = coherent.find_features(result.spectrum, r=r, weights="none").quality
        np.testing.assert_allclose(100 * np.array([*vars(found).values()]), quality, atol=0.6)


def test_the_three_agulhas_rings(run, shared):
    path = shared / "samples" / "velocity" / "Ocean_geostrophic_velocity.mat"
    changes = {"flow.path": str(path), "sets": {"type": "cheeger", "times": "ends"}}
    table = run("agulhas", changes).table.sort_values("lon_initial")
    cores = [
        (-2.39, -30.97, -6.34, -30.38),
        (-0.93, -29.13, -3.53, -29.43),
        (2.91, -32.10, -0.49, -30.08),
    ]
    ends = table[["lon_initial", "lat_initial", "lon_final", "lat_final"]]
    assert np.linalg.norm((ends.to_numpy() - cores).reshape(6, 2), axis=1).max() < 0.3
    assert table["turns"].abs().min() > 1


@pytest.mark.slow
@pytest.mark.parametrize("detector", ["trapped", "refined"])
def test_the_five_agulhas_eddies_of_the_diffusion_barriers(run, shared, detector):
    path = shared / "samples" / "velocity" / "Ocean_geostrophic_velocity.mat"
    flow = {"path": str(path), "units": "degrees/day"}
    domain = {"x": [-4, 7.5], "y": [-37, -28]}
    result = run(
        {"flow": flow, "domain": domain, "time": {"duration": "90 days"}, "sets": detector}
    )
    shapes = [shapely.Polygon(one.outlines[0][0]) for one in result.sets.sets]
    if detector == "refined":
        shapes, _ = tight_sets(coherent.make_flow("gridded", **flow), result.sets)
    lon, lat = [2.9, -2.3, -1.0, 4.8, 0.3], [-32.1, -31.1, -29.1, -31.4, -35.7]
    inside = shapely.contains_xy(shapely.union_all(shapes), lon, lat)
    assert inside[:4].all()
    assert inside[4] or detector == "trapped"  # the smallest does not last 90 days of errors


def write_atlantic(path, centres):
    """The layout of the DUACS product, at a quarter of its resolution, with steady vortices."""
    lon, lat = np.arange(-69.75, -30, 0.5), np.arange(25.25, 55, 0.5)
    x, y = np.meshgrid(lon, lat)
    u, v = np.zeros((2, *x.shape))
    for east, north in centres:
        dx, dy = (x - east) * np.cos(np.radians(north)), y - north
        swirl = 0.3 * np.exp(-(dx**2 + dy**2) / 4)
        u, v = u - swirl * dy, v + swirl * dx
    days = pd.date_range("2015-01-14", "2015-04-16")
    land = (x < -60) & (y > 46)
    variables = {
        name: (
            ("time", "latitude", "longitude"),
            np.tile(np.where(land, np.nan, field), (len(days), 1, 1)),
            {"units": "m/s", "standard_name": f"surface_geostrophic_{way}ward_sea_water_velocity"},
            {"dtype": "int32", "scale_factor": 1e-4, "_FillValue": -2147483647},
        )
        for name, way, field in (("ugos", "east", u), ("vgos", "north", v))
    }
    axes = {
        "time": ("time", days, {}, {"units": "days since 1950-01-01", "dtype": "float32"}),
        "latitude": ("latitude", lat.astype("f4"), {"units": "degrees_north"}),
        "longitude": ("longitude", lon.astype("f4"), {"units": "degrees_east"}),
    }
    xr.Dataset(variables, axes).to_netcdf(path)


def test_north_atlantic_on_a_file_with_the_products_layout(run, tmp_path):
    centres, path = [(-55, 37), (-44, 42)], tmp_path / "atlantic.nc"
    write_atlantic(path, centres)
    small = {"domain.shape": [73, 56], "spectrum.count": 12, "features.r": 12, "features.k": 12}
    result = run("north-atlantic", {"flow.path": str(path)} | small)
    assert len(result.trajectories.times) == 31
    found = result.table[["lon_final", "lat_final"]].to_numpy()
    assert KDTree(found).query(centres)[0].max() < 0.3

    own = {f"ocean.{key}": value for key, value in small.items()}
    reproduce([18, 21, 23], tmp_path / "paper", Sources(data=str(path), overrides=own), "png")
    page = (tmp_path / "paper" / "index.html").read_text()
    assert "North Atlantic: the third" in page
    assert "Stand-in" not in page


@pytest.mark.slow
def test_the_mediterranean_eddies_hold_their_water_in_a_noisy_sea_level(run):
    result, data = run("mediterranean"), sea_level(MEDITERRANEAN)
    window = {"time": {"start": "2005-04-01", "duration": "30 days"}, "sets": {"error": 0}}
    copies = [window | {"flow": {"dataset": with_noise(data, seed)}} for seed in range(6)]
    held = np.mean([coherent.verify_outlines(shapes_of(result.sets), c).held for c in copies], 0)
    assert np.sum(held >= 0.7) >= max(25, 0.85 * len(held))
    assert np.median(np.abs(held - result.table.held)) < 0.1
    assert result.table.convexity_deficiency.median() < 0.05
    assert result.table.convexity_deficiency.max() < 0.12


@pytest.mark.slow
def test_turbulence_sets_sit_on_vortex_cores_and_beat_k_means(run):
    result = run("turbulence")
    for field, end in zip(result.backdrops, (0, -1), strict=True):
        x, y = np.transpose([one.centroids[end] for one in result.sets.sets])
        at_centres = field.values[np.searchsorted(field.y, y), np.searchsorted(field.x, x)]
        assert np.abs(at_centres).min() > 2 * field.values.std()
    scale = {"r": result.features.r, "k": result.features.k, "weights": "none"}
    unverified = {"verify.enabled": False, "report.backdrop": "none"}
    ours = run("turbulence", unverified).table["cheeger_ratio"].median()
    baseline = {"features": {"type": "kmeans", "background": True, **scale}}
    theirs = run("turbulence", unverified | baseline | {"sets": "maximum_likelihood"})
    assert ours < theirs.table["cheeger_ratio"].median()
