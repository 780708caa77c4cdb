"""The runs that the second release wrote open whole, and their configs give the same sets."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import coherent
from coherent.report.page import write_page

STORED = Path(__file__).parent / "stored" / "release-0.2"
WINDOW = "time.start=2020-01-01"


def assert_same_columns(table, written, **tolerance):
    written = written.dropna(axis=1, how="all")
    pd.testing.assert_frame_equal(table[written.columns], written, check_dtype=False, **tolerance)


@pytest.mark.parametrize("kind", ["sea", "lives", "tiled"])
def test_it_opens_and_draws(kind, tmp_path):
    result = coherent.load(STORED / kind)
    written = pd.read_csv(STORED / kind / "sets.csv", index_col="id")
    assert_same_columns(result.table, written, rtol=1e-5, atol=1e-7)
    assert result.tiled == (kind == "tiled")
    assert all(all(one.outlines) for one in result.sets.sets)
    write_page(replace(result, folder=tmp_path), tmp_path / "report.html")
    labels = result.mask(x=[12.4, 14.2, 16.1], y=[-35.0], time="2020-01-01")
    assert (labels.values.ravel() > 0).tolist() == [True, False, True]


@pytest.mark.parametrize("kind", ["sea", "lives"])
def test_its_config_gives_the_same_sets(kind, tmp_path):
    again = coherent.run(STORED / kind / "config.yaml", tmp_path)
    written = pd.read_csv(STORED / kind / "sets.csv", index_col="id")
    columns = ["area", "turns", "perimeter_ratio", "rotation", "birth", "death", "lat_initial"]
    assert_same_columns(again.table, written[columns], rtol=0.03)
    assert {"verify", "refined" if kind == "sea" else "lives"} <= set(again.summary["constants"])


def test_the_census_keeps_its_tracks():
    census = coherent.load_sweep(STORED / "census")
    assert (len(census.runs), len(census.sets), len(census.tracks)) == (2, 4, 2)
    assert len(census.paths) == len(census.outlines) > 0
    assert census.mask(x=[12.3], y=[-35.0], time="2020-01-07").item() == 1


def test_a_window_of_the_census_computes_its_vectors_when_asked():
    member = coherent.load_sweep(STORED / "census").member(WINDOW)
    assert len(member.table) == len(member.sets.sets) == 2
    assert "_restored" not in vars(member)
    assert member.features.vectors.shape == (36 * 20, 4)
    assert member.trajectories.positions.shape == (3, 36 * 20, 2)
    np.testing.assert_allclose(np.bincount(member.sets.labels)[1:], member.table["size"], atol=2)
    np.testing.assert_array_equal(member.dataset.label, member.sets.labels)


def test_without_its_data_a_window_says_why_it_has_no_vectors(tmp_path):
    member = coherent.load_sweep(shutil.copytree(STORED / "census", tmp_path / "a")).member(WINDOW)
    with pytest.warns(coherent.CoherentWarning, match="cannot be opened again"):
        assert member.features is None
    assert len(member.sets.sets) == 2
