import numpy as np
import pytest
import shapely
import xarray as xr
from matplotlib.figure import Figure

import coherent
from coherent.flows.survey import liveliest_part, survey
from coherent.flows.unstructured.seeding import graded_seeds, is_graded
from coherent.recipes.starter import starter_config
from tests.flows.meshes import eddy, flow_on, graded, square
from tests.readers import models

pytestmark = pytest.mark.usefixtures("elsewhere")

WHOLE = ((-1, 1), (-1, 1))
QUIET = {"report.figures": False}


def test_seeds_follow_the_resolution():
    flow = flow_on(*graded(48), eddy)
    points = graded_seeds(flow, WHOLE, 8000)
    assert len(points) == pytest.approx(8000, rel=0.05)
    sizes, usual = flow.resolution(points), flow.fields.faces.sizes
    # Each quarter of the faces, from the smallest to the largest, gets a quarter of the tracers.
    shares = np.histogram(sizes, [0, *np.percentile(usual, [25, 50, 75]), 1])[0] / len(points)
    assert shares == pytest.approx(0.25, abs=0.07)
    assert is_graded(flow)
    assert not is_graded(flow_on(*square(20, jitter=0.3), eddy))


def test_the_defaults_count_the_cells_where_the_domain_is():
    flow = flow_on(*graded(96), eddy)
    harbour, nodes = ((0.2, 0.3), (0.05, 0.15)), flow.fields.faces.nodes
    inside = (np.abs(nodes - [0.25, 0.1]).max(axis=1) < 0.05).sum()
    assert survey(flow, harbour, 0).cells == pytest.approx(inside, rel=0.05)
    assert flow.cell_count(liveliest_part(flow, WHOLE, 0, 1000)) == pytest.approx(1000, rel=0.2)


def test_a_path_needs_no_type_and_init_writes_a_config_that_runs(tmp_path):
    paths = models.saved(tmp_path, models.schism())
    keys = {"domain.shape": [20, 20], "time.duration": "1 hour", "time.step": "1 hour"}
    untyped = coherent.run({"flow": {"path": "part-*.nc"}}, overrides=keys, until="trajectories")
    (tmp_path / "bay.yaml").write_text(starter_config([*map(str, paths)], {}))
    typed = coherent.run("bay.yaml", overrides=keys, until="trajectories")
    assert "type: unstructured" in (tmp_path / "bay.yaml").read_text()
    assert np.array_equal(untyped.trajectories.positions, typed.trajectories.positions, True)


def test_graded_seeding_needs_a_mesh():
    with pytest.raises(coherent.InputError, match="this flow has none"):
        coherent.run("double-gyre", overrides={"domain.seeding": "graded"}, until="trajectories")


def test_the_coastline_is_stored_and_drawn(tmp_path):
    from coherent.report.basemap import draw_basemap
    from coherent.report.view import View

    corners = np.delete(models.QUADS, 27, axis=0)
    flow = {"dataset": models.ugrid(corners), "open_boundary": [[-69.905, -69, 41, 43]]}
    config = {"flow": flow, "domain": {"shape": [20, 20]}, "time": {"duration": "5 minutes"}}
    coherent.run(config, out=tmp_path / "bay", until="trajectories")
    scene = coherent.load(tmp_path / "bay").scene
    island = shapely.Polygon(models.LON_LAT[models.QUADS[27]])
    assert any(shapely.equals(shapely.Polygon(r), island) for r in scene.land.coastline.rings)

    ax = Figure().subplots()
    draw_basemap(ax, scene, View(scene.geometry, ((-70.1, -69.9), (41.9, 42.1))))
    drawn = ax.patches[-1].get_path().to_polygons()
    assert any(shapely.equals(shapely.Polygon(ring), island) for ring in drawn)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::coherent.core.errors.CoherentWarning")
def test_an_eddy_on_a_graded_mesh_is_the_set_that_it_is_on_a_grid():
    def current(points):
        """The eddy in a strain, which bounds it, in m/s on a sea 100 km wide."""
        return 0.5 * (eddy(points) + 0.35 * points * [1, -1])

    nodes, triangles = graded(96)
    on_mesh = models.ugrid(triangles, 5e4 * nodes, fields=current(nodes).T[:, None])
    axis = np.linspace(-1, 1, 101)
    values = current(np.stack(np.meshgrid(axis, axis), axis=-1))
    on_grid = xr.Dataset(
        {
            name: (("time", "y", "x"), values[None, ..., k], models.SPEED)
            for k, name in enumerate("uv")
        },
        {"time": on_mesh.time, **{name: (name, 5e4 * axis, {"units": "m"}) for name in "xy"}},
    )
    rest = {"domain": {"x": [-4e4, 4e4], "y": [-4e4, 4e4]}, "time": {"duration": "15 days"}}
    rest |= {"recipe": "none", "spectrum": {"count": 4}, "features": {"r": 1}, "sets": "cheeger"}
    found = [
        coherent.run({"flow": {"dataset": data, "steady": True}, **rest}, overrides=QUIET)
        for data in (on_mesh, on_grid)
    ]
    assert "seeding: graded" in found[0].config
    a, b = (shapely.Polygon(one.outlines[0][0]) for run in found for one in run.sets.sets)
    print(a.area, b.area, (a & b).area / (a | b).area)
    assert (a & b).area / (a | b).area > 0.9
