"""Whatever finds the sets, a run folder holds their material curves."""

import numpy as np
import pandas as pd
import pytest
import shapely

import coherent
from coherent.config import registry
from coherent.sets import later
from tests.pipeline.small import GYRE

pytestmark = pytest.mark.usefixtures("elsewhere")


@pytest.fixture(autouse=True)
def _disc(monkeypatch):
    monkeypatch.setitem(registry._types, "sets", registry.registered("sets"))

    @coherent.register("sets", "disc")
    def disc(settings, run):
        distance = np.hypot(*(run.nodes.frames[0].mesh.points - (1.0, 0.3)).T)
        return coherent.measure_sets(run.nodes, 1 - distance, 0.8)


def held(first, last, times):
    """The shares of the water inside and outside the first outline that end inside the last."""
    points = np.random.default_rng(0).uniform(0, (2, 1), (4000, 2))
    ends = coherent.advect(coherent.make_flow("double_gyre"), points, times).positions[-1]
    began, ended = shapely.contains_xy(first, *points.T), shapely.contains_xy(last, *ends.T)
    return ended[began].mean(), ended[~began].mean()


@pytest.mark.parametrize(
    "changes",
    [{"sets": "disc", "time.duration": 8}, {"operator.type": "ulam"}, {"time.duration": 6}],
)
def test_the_last_outline_holds_the_first_ones_water_and_no_other(changes):
    result = coherent.run(GYRE, overrides=changes)
    assert coherent.load(result.folder).sets.carried
    table = pd.read_csv(result.folder / "outlines.csv")
    shapes = shapely.from_wkt(table.outline[table.id == 1].values)
    assert shapely.is_valid(shapes).all()
    own, other = held(shapes[0], shapes[-1], result.sets.times)
    assert own > 0.995
    assert other < 0.005


def test_the_outlines_are_cached_and_follow_the_sets(monkeypatch):
    first = coherent.run(GYRE).sets.sets[0].outlines[-1][0]
    other = coherent.run(GYRE, overrides={"sets": "disc"}).sets.sets[0].outlines[-1][0]
    assert first.shape != other.shape
    monkeypatch.delattr(later, "carry_curves")
    np.testing.assert_array_equal(coherent.run(GYRE).sets.sets[0].outlines[-1][0], first)


def test_verify_sets_gives_carried_outlines():
    flow = coherent.make_flow("double_gyre")
    times = np.array([0.0, 3.0, 6.0])
    result = coherent.run(GYRE, overrides={"time": {"duration": 6, "step": 3}}, until="nodes")
    closeness = 1 - np.hypot(*(result.nodes.frames[0].mesh.points - 0.5).T)
    sets = coherent.measure_sets(result.nodes, closeness, 0.65)
    [one] = coherent.verify_sets(sets, flow, max_relative_stretch=None).sets
    own, other = held(*(shapely.Polygon(one.outlines[i][0]) for i in (0, -1)), times)
    assert own > 0.995
    assert other < 0.005


def test_the_particles_are_stored_and_may_be_deleted():
    result = coherent.run(GYRE, overrides={"sets": "disc", "report.figures": True})
    own = result.sets.sets[0].particles
    ends = coherent.advect(coherent.make_flow("double_gyre"), own.ring[0], own.times).positions
    np.testing.assert_allclose(own.ring, ends, atol=1e-4)
    (result.folder / "particles.nc").write_bytes(b"cut short")
    with pytest.raises(coherent.InputError, match=r"particles\.nc cannot be read"):
        coherent.load(result.folder)
    (result.folder / "particles.nc").unlink()
    assert coherent.load(result.folder).sets.sets[0].particles is None
