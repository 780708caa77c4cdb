"""The code of the tutorials and of the plug-in guide runs, and does what their text says."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from coherent.config import registry
from tests.tutorials import PICTURES, ROOT, follow

pytestmark = pytest.mark.usefixtures("elsewhere")


def tutorial(name):
    found = follow(f"tutorials/{name}.md")
    assert all(Path(picture).is_file() for picture in PICTURES[name])
    return found


def test_every_tutorial_is_followed():
    pages = {page.stem for page in ROOT.glob("docs/tutorials/*.md")}
    assert pages == set(PICTURES)
    assert {f"test_{page.replace('-', '_')}" for page in pages} <= set(globals())


def test_first_map():
    names, _ = tutorial("first-map")
    result, solid, other = names["result"], names["solid"], names["other"].table
    assert result.summary["warnings"] == []
    assert (result.table["held"] >= 0.7).all()
    assert solid["rotation"].tolist() == ["anticyclone"] * 2
    for one in solid.itertuples():
        apart = np.hypot(other.lon_initial - one.lon_initial, other.lat_initial - one.lat_initial)
        assert apart.min() < 0.25
        assert other.radius[apart.idxmin()] == pytest.approx(one.radius, rel=0.3)


def test_own_data():
    names, printed = tutorial("own-data")
    assert "flow.units" in printed[0]
    assert "typically 0.1" in Path("algeria.yaml").read_text()
    result, speeds = names["result"], names["mean_speed"]
    assert len(result.table) >= 3
    assert "Copernicus" in result.scene.credit
    assert speeds.size == len(result.table)
    assert ((speeds > 1) & (speeds < 100)).all()


def test_bickley():
    names, _ = tutorial("bickley")
    assert names["trajectories"].positions.shape == (5, 12_000, 2)
    scaled = names["spectrum"].values[1:] / np.arange(1, 12)
    assert set(np.argsort(np.diff(scaled))[:3] + 2) >= {2, 8}
    np.testing.assert_allclose(names["features"].minima[:6], 0, atol=0.005)
    checks = [one.check for one in names["sets"].sets]
    assert len(checks) == 6
    assert all(2 < check.boundary_stretch < 5 < 100 < check.disc_stretch for check in checks)


@pytest.mark.slow
@pytest.mark.usefixtures("shared")
def test_agulhas():
    names, _ = follow("tutorials/agulhas.md")
    rings, carried = names["rings"], names["carried"]
    # The largest ring of the literature goes from 2.9°E 32.1°S to 0.5°W 30.1°S in these 90 days.
    largest = rings.loc[rings["radius"].idxmax()]
    ends = largest[["lon_initial", "lat_initial", "lon_final", "lat_final"]].tolist()
    assert ends == pytest.approx([2.9, -32.1, -0.5, -30.1], abs=0.4)
    assert largest["half_life"] > 70
    assert carried.crossings["track"].is_unique
    assert largest.name in carried.crossings["track"].tolist()
    assert -12 < carried.low < carried.value < carried.high < -1
    assert Path("rings.png").is_file() == bool(find_spec("cartopy"))


@pytest.mark.slow
def test_composite():
    names, _ = tutorial("composite")
    mean = names["mean_eddy"]
    centres = mean["mean"].sel(x=0, y=0)
    assert centres.sel(rotation="cyclone") < -0.02 < 0.02 < centres.sel(rotation="anticyclone")
    around = mean["mean"].where(np.hypot(mean["x"], mean["y"]) > 2).mean(("x", "y"))
    assert (abs(around) < 0.3 * abs(centres)).all()
    assert (mean["count"].sel(x=0, y=0) == 31 * mean["eddies"]).all()
    assert names["located"]["status"].tolist() == ["inside", "outside"]


def test_the_plugin_guide(monkeypatch):
    for stage in ("flow", "operator", "sets"):
        monkeypatch.setitem(registry._types, stage, registry.registered(stage))
    names = follow("plugins.md")[0]
    result, gyres = names["result"], names["gyres"].table
    labels, x = names["gyres"].sets.labels, names["gyres"].trajectories.positions[0, :, 0]
    assert {tuple(np.unique(x[labels == id] > 1)) for id in gyres.index} == {(False,), (True,)}
    assert gyres.area.between(0.2, 0.45).all()
    (found,) = result.sets.sets
    assert len(result.sets.times) == 21
    assert 0.95 < found.radius < 1.2
    assert found.cheeger_ratio == pytest.approx(2 * np.sqrt(np.pi), rel=0.1)
