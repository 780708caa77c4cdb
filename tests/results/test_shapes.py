"""The shapes in outlines.csv and sets.geojson."""

import json

import numpy as np
import pandas as pd
import pytest
import shapely

from coherent.geometry.spaces import Sphere
from coherent.results import set_tables
from tests.sets.test_later import sets_of


@pytest.mark.parametrize("west", [10.0, 179.5, 200.0])
def test_a_filament_whose_sides_cross_stays_a_valid_shape(tmp_path, west):
    """Its sides cross just below the topmost vertex, by which a ring's sense is often told."""
    ring = np.array([[0, 0], [1, 0], [0.51, 1], [0.49, 3], [0.51, 2.9], [0.49, 1], [0, 0]])
    set_tables.write(tmp_path, sets_of(Sphere(), [0, 1], (ring + np.array([west, 30]),)))
    stored = shapely.from_wkt(pd.read_csv(tmp_path / "outlines.csv").outline[1])
    features = json.loads((tmp_path / "sets.geojson").read_text())["features"]
    mapped = shapely.geometry.shape(features[1]["geometry"])
    for shape in (stored, mapped):
        assert shape.is_valid
        assert shape.area == pytest.approx(0.53, abs=0.005)
        assert shape.bounds[1::2] == (30, 33)
    assert -180 <= mapped.bounds[0] < mapped.bounds[2] <= 180
