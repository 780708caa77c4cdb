"""All the paper's figures, at a small size."""

import json

import numpy as np
import pytest
from markupsafe import escape
from PIL import Image
from scipy import sparse

import coherent
from coherent.core.notices import Silence, listening
from coherent.report.paper.index import write_index
from coherent.studies.paper.experiments import Sources
from coherent.studies.paper.points import judged
from coherent.studies.paper.run import reproduce

TURBULENCE = {
    "flow": {"type": "turbulence", "resolution": 32, "wavenumber": 4, "viscosity": 0.002},
    "domain.shape": [32, 32],
    "time": {"duration": 10, "step": 10},
    "flow.spin_up": 2,
    "flow.duration": 10,
    "spectrum.count": 10,
}
SMALL = {
    "disc.operator.nodes": 1500,
    "bickley.domain.shape": [120, 36],
    "bickley.operator.alpha": "auto",
    **{f"turbulence.{key}": value for key, value in TURBULENCE.items()},
    "ocean.domain": {"x": [16, 22], "y": [33, 36], "shape": [70, 42]},
    "ocean.time.duration": "12 days",
    "ocean.spectrum.count": 10,
}


def entries(folder, figures=(), suffix="png", **sources):
    with listening(Silence()):
        reproduce(figures, folder, Sources(**{"overrides": SMALL} | sources), suffix)
    listed = json.loads((folder / "figures.json").read_text())["figures"]
    return {entry["number"]: entry for entry in listed}


@pytest.mark.slow
def test_all_24_are_drawn_and_the_stand_ins_say_so(tmp_path):
    found, page = entries(tmp_path), (tmp_path / "index.html")
    assert list(found) == list(range(1, 25))
    for number, entry in found.items():
        pixels = np.asarray(Image.open(tmp_path / f"figure-{number:02}.png")).astype(int)
        red_label = np.abs(pixels[-70:] - [0xD1, 0x45, 0x2F]).max(axis=2) < 30
        assert red_label.any() == bool(entry["stand_in"]) == (number not in range(3, 8))
        assert entry["point"]["shown"] in ("yes", "partly", "no")
        assert str(escape(entry["point"]["ours"])) in page.read_text()
        assert entry["file"] in page.read_text()
        assert all(row["verdict"].startswith("Not comparable") for row in entry["numbers"])

    changes = {"domain.shape": [120, 36], "operator.alpha": "auto", "report.figures": False}
    run = coherent.run("bickley", tmp_path / "run", overrides=changes, until="features")
    assert "spectrum" in run.summary["cached"]
    assert found[3]["numbers"][0]["ours"] == f"{run.summary['subspace_error']:.1%}"


def test_the_ocean_figures_use_the_papers_method():
    for name in ("ocean", "front"):
        config = Sources().open(name).base.config
        assert (config["operator"].boundary, config["operator"].alpha) == ("neumann", "connected")
        assert config["features"].weights == "none"


@pytest.mark.parametrize(("outline", "shown"), [("small-blobs", "yes"), ("blobs", "partly")])
def test_only_small_blobs_share_out_the_disc_and_the_index_knows(outline, shown):
    changes = {"disc.operator.nodes": 1500, "disc.operator.path": f"builtin:disc-{outline}.csv"}
    assert judged(2, Sources(overrides=changes).open("disc"))["shown"] == shown


def test_changed_settings_hold_for_every_figure_of_their_experiment():
    sources = Sources(overrides={"turbulence.features.r": 20})
    assert [sources.needed(name) for name in ("early", "front")] == ["turbulence", "front"]


def test_a_moment_of_flow_makes_no_front():
    """The slowest mode of a rectangle is then a cosine."""
    box = {"x": [17, 20], "y": [34, 35], "shape": [60, 24]}
    changes = {"ocean.domain": box, "ocean.time.duration": "1 hour", "ocean.time.step": "1 hour"}
    changes["ocean.spectrum.count"] = 3
    point = judged(18, Sources(overrides=changes).open("ocean"))
    assert point["shown"] == "no"
    assert int(point["ours"].partition("%")[0]) == pytest.approx(21, abs=2)


def test_the_index_lists_figures_of_an_earlier_release(tmp_path):
    earlier = entries(tmp_path, [5])[5]
    del earlier["point"], earlier["settings"]
    earlier["preset"] = "disc-blobs"
    write_index([earlier], tmp_path / "earlier.html")
    assert "figure-05.png" in (tmp_path / "earlier.html").read_text()


def test_one_figure_computes_what_it_needs_and_keeps_the_others(tmp_path, elsewhere):
    entries(tmp_path, [5], "pdf")
    assert list(entries(tmp_path, [4])) == [4, 5]
    stages = {path.name.split("-")[0] for path in (tmp_path / "cache").glob("*.npz")}
    assert stages == {"trajectories", "nodes", "operator", "spectrum"}
    assert (tmp_path / "figure-05.pdf").read_bytes().startswith(b"%PDF")


def test_a_given_matrix_takes_the_papers_scales(tmp_path):
    random, n = np.random.default_rng(0), 24
    ring = np.roll(np.eye(n), 1, axis=0) + np.roll(np.eye(n), -1, axis=0) + np.eye(n)
    moves = np.kron(ring, ring) * random.random((n * n, n * n)) ** 4
    sparse.save_npz(tmp_path / "P.npz", sparse.csr_array(moves / moves.sum(axis=1)[:, None]))
    changes = {"turbulence.operator.grid.shape": [n, n]}
    found = entries(tmp_path, [8, 13, 16], matrix=str(tmp_path / "P.npz"), overrides=changes)
    assert not found[8]["stand_in"]
    assert "(7, 30)" in found[13]["title"]
    assert "(21, 38)" in found[16]["title"]


@pytest.mark.slow
def test_the_bickley_numbers_are_near_the_papers_at_full_size(tmp_path):
    found = entries(tmp_path, [3, 4, 6], overrides={})
    rows = {row["what"]: row for number in (3, 4, 6) for row in found[number]["numbers"]}
    assert all(row["verdict"].startswith("Comparable") for row in rows.values())
    shares = [row for row in rows.values() if row["paper"].endswith("%")]
    assert [row["paper"] for row in shares] == ["6.4%", "14.1%", "44.6%", "11.8%", "45.2%", "65.0%"]
    for row in shares:
        assert float(row["ours"][:-1]) == pytest.approx(float(row["paper"][:-1]), abs=2.5), row
    assert set(rows["largest Weyl drops, after r"]["ours"].split(", ")) == {"2", "8", "15"}
    assert rows["sparse vectors with no negative entry"]["ours"] == "6"
    # The one real difference, which docs/reproduce.md states. It must not grow or be hidden.
    assert float(rows["lowest minimum"]["ours"]) == pytest.approx(-0.27, abs=0.03)
    assert rows["lowest minimum"]["verdict"] == "Comparable: they differ."


@pytest.mark.slow
def test_a_coarse_bickley_mesh_is_nearer_to_the_paper(tmp_path):
    """The manual's command, against the values of an independent implementation."""
    changes = {"domain.shape": [100, 30], "time.step": 1, "operator.alpha": "auto"}
    found = entries(tmp_path, [3, 4, 6], overrides={f"bickley.{k}": v for k, v in changes.items()})
    ours = [row["ours"] for number in (6, 3, 4) for row in found[number]["numbers"]]
    shares = [float(share[:-1]) for share in ours[:6]]
    np.testing.assert_allclose(shares, [11.9, 45.1, 64.9, 5.7, 13.9, 46.5], atol=0.2)
    assert float(ours[-2]) > -0.02
    assert ours[-1] == "2, 8, 15"
