"""Every stage takes types from outside, written with public names alone."""

from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import coherent
from coherent.config import registry

pytestmark = pytest.mark.usefixtures("elsewhere")
SMALL = {"flow": "double_gyre", "domain": {"shape": [30, 15]}, "report": {"figures": False}}
SEA = {"path": "builtin:dt_med_allsat_phy_l4_2005T2.nc"}


@pytest.fixture(autouse=True)
def _own_registry(monkeypatch):
    for stage in list(registry._types):
        monkeypatch.setitem(registry._types, stage, registry.registered(stage))


@pytest.mark.parametrize(
    "stage", ["flow", "integrator", "nodes", "operator", "spectrum", "features", "sets", "verify"]
)
def test_a_wrong_result_names_its_type(stage):
    coherent.register(stage, "faulty")(lambda settings, run: [1, 2])
    with pytest.raises(coherent.InputError, match=f"{stage} type 'faulty' returned list, not"):
        coherent.run(SMALL | {stage: "faulty"}, "out")


def test_a_result_that_does_not_fit_its_nodes_names_its_type():
    @coherent.register("operator", "short")
    def short(settings, run):
        eye = sparse.eye_array(5)
        return coherent.Operator("laplace", "neumann", coherent.Pencil(eye, eye), run.nodes)

    with pytest.raises(coherent.InputError, match=r"'short' returned Operator with 450 nodes"):
        coherent.run(SMALL | {"operator": "short"}, "out")


def test_a_plain_subclass_of_flow_moves_tracers():
    class Drift(coherent.Flow):
        scene, extent = coherent.Scene(), coherent.Extent()

        def velocity(self, time, points):
            return np.full(points.shape, time)

    np.testing.assert_allclose(coherent.advect(Drift(), [[0, 1]], [0, 2]).positions[-1], [[2, 3]])


@dataclass(frozen=True)
class Cosines(coherent.Problem):
    x: np.ndarray

    def solve(self, count, tolerance):
        waves = np.pi / 2 * np.arange(count)
        return -(waves**2), np.cos(np.outer(self.x, waves))


def test_a_problem_brings_its_solver_and_an_integrator_its_steps():
    @coherent.register("integrator", "still")
    def still(settings, run):
        scene = run.flow.scene
        return lambda points, times: coherent.Trajectories(times, [points] * len(times), scene)

    @coherent.register("operator", "cosines")
    def cosines(settings, run):
        x = run.nodes.frames[-1].mesh.points[:, 0]
        return coherent.Operator("laplace", "neumann", Cosines(x), run.nodes)

    config = SMALL | {"integrator": "still", "operator": "cosines", "features": {"r": 2, "k": 2}}
    table = coherent.run(config, "out").table.sort_values("x_initial")
    assert table.drift.max() == 0
    assert table.x_initial.iloc[0] == pytest.approx(2 - table.x_initial.iloc[1], abs=0.01)
    assert (table.birth == 0).all()


def test_a_type_declares_its_defaults_and_memory():
    def defaults(settings, choices):
        choices.prefer("time.step", 0.25, "often")

    coherent.register(
        "sets", "greedy", defaults=defaults, memory=lambda settings, run: {"time.step": 1e15}
    )(print)
    config = SMALL | {"sets": "greedy", "time": {"duration": 1}}
    assert len(coherent.run(config, "out", until="nodes").trajectories.times) == 5
    with pytest.raises(coherent.InputError, match=r"time.step: This run needs about 1,000,000"):
        coherent.run(config, "out")


@pytest.mark.parametrize("kind", ["tracers", "boxes"])
def test_nodes_are_stored_and_drawn_with_no_operator(kind):
    coherent.run(SMALL | {"nodes": kind, "report": {}}, "out", until="nodes")
    result = coherent.load("out")
    assert result.spectrum is None
    assert result.nodes.weights.sum() == pytest.approx(2.0)
    assert (result.folder / "figures" / "nodes.png").is_file()


def test_another_operator_reuses_the_meshes():
    coherent.run(SMALL, "out", until="nodes")
    assert "nodes" in coherent.run(SMALL, "out", until="spectrum").summary["cached"]
    changed = coherent.run(SMALL, "out", overrides={"operator.alpha": 0.2}, until="operator")
    assert "nodes" not in changed.summary["cached"]


@given(shift=st.floats(-50, 50), radius=st.floats(0.2, 0.8))
def test_any_field_gives_the_set_above_its_threshold(shift, radius):
    points = coherent.regular_grid(coherent.Box(), ((-1, 1), (-1, 1)), (41, 41))
    nodes = coherent.tracer_nodes(coherent.Trajectories([0, 1], [points, points + 3]))
    distance = np.hypot(*points.T)
    fields = np.column_stack([np.full(len(points), np.nan), shift - distance])
    (disc,) = coherent.measure_sets(nodes, fields, [0, shift - radius]).sets
    assert (disc.feature, disc.threshold) == (1, shift - radius)
    assert disc.area == pytest.approx(np.pi * radius**2, rel=0.03)
    np.testing.assert_allclose(disc.centroids, [[0, 0], [3, 3]], atol=0.02)


def test_python_and_yaml_share_the_recipe_for_a_sea():
    flow, window = coherent.make_flow("gridded", **SEA), {"duration": "2 days"}
    domain = {"x": [5, 7], "y": [38, 40], "shape": [20, 20]}
    chosen = coherent.recipe(flow, domain=domain, time=window)
    config = {"flow": SEA, "domain": domain, "time": window, "report": {"figures": False}}
    result = coherent.run(config, "out", until="spectrum")
    assert "ocean_eddies" in result.config

    points = coherent.regular_grid(flow.scene.geometry, (domain["x"], domain["y"]), (20, 20))
    tracers = coherent.advect(flow, points, coherent.time_grid(flow, **chosen["time"]))
    operator = coherent.dynamic_laplacian(tracers, **chosen["operator"])
    values = coherent.solve(operator, **chosen["spectrum"]).values
    np.testing.assert_allclose(values, result.spectrum.values)
    with pytest.warns(coherent.CoherentWarning, match="coherent.recipe"):
        coherent.dynamic_laplacian(tracers)


def mesh_graph(nodes):
    cells, count = nodes.frames[0].mesh.cells, len(nodes.weights)
    ends = cells.ravel(), np.roll(cells, 1, axis=1).ravel()
    links = sparse.csr_array((np.ones(cells.size), ends), (count, count))
    return links + links.T


@pytest.mark.parametrize("shape", [[30, 15], [50, 25]])  # a dense solver, and a sparse one
@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda degrees, links, eye: (links - degrees, eye), "sign of K"),
        (lambda degrees, links, eye: (degrees - links, -eye), "sign of K"),
        (lambda degrees, links, eye: (degrees - 2 * links, eye), "sign of K"),
        (lambda degrees, links, eye: (degrees - sparse.triu(links), eye), "not symmetric"),
        (lambda degrees, links, eye: (degrees - links, eye * np.nan), "not finite"),
    ],
)
def test_a_pencil_that_is_no_laplacian_is_refused(make, message, shape):
    @coherent.register("operator", "faulty", nodes="tracers")
    def faulty(settings, run):
        links = mesh_graph(run.nodes)
        degrees, eye = sparse.diags_array(links.sum(axis=1)), sparse.eye_array(links.shape[0])
        pencil = coherent.Pencil(*make(degrees, links, eye))
        return coherent.Operator("laplace", "neumann", pencil, run.nodes)

    config = SMALL | {"operator": "faulty", "domain": {"shape": shape}, "time": {"duration": 1}}
    with pytest.raises(coherent.InputError, match=f"operator.type: .*{message}"):
        coherent.run(config, "out")


@pytest.mark.parametrize(("kind", "values"), [("laplace", [0.0, 2.0]), ("markov", [3.0, 1.0])])
def test_a_solver_whose_values_grow_is_refused(kind, values):
    class Growing(coherent.Problem):
        def solve(self, count, tolerance):
            return values, np.eye(2)

    operator = coherent.Operator(kind, "neumann", Growing(), coherent.Nodes(np.ones(2)))
    with pytest.raises(coherent.InputError, match=f"'{kind}' operator are at most"):
        coherent.solve(operator, 2)


def test_a_graph_keeps_the_geometry_of_its_nodes_or_warns():
    @coherent.register("operator", "placed", nodes="tracers")
    def placed(settings, run):
        with pytest.raises(coherent.InputError, match="2 vertices, but there are 450 nodes"):
            coherent.graph_laplacian(np.ones((2, 2)), nodes=run.nodes)
        return coherent.graph_laplacian(mesh_graph(run.nodes), nodes=run.nodes)

    @coherent.register("operator", "bare", nodes="tracers")
    def bare(settings, run):
        return coherent.graph_laplacian(mesh_graph(run.nodes))

    config = SMALL | {"features": {"r": 2, "k": 2}, "time": {"duration": 1}}
    table = coherent.run(config | {"operator": "placed"}, "out").table
    assert sorted(table.x_initial) == pytest.approx([0.5, 1.5], abs=0.1)
    with pytest.warns(coherent.CoherentWarning, match="'bare' returned nodes with no geometry"):
        coherent.run(config | {"operator": "bare"}, "out")
