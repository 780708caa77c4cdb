import pytest

import coherent
from coherent.config.load import load_config

SEA = {"flow": {"path": "builtin:dt_med_allsat_phy_l4_2005T2.nc"}}


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("min_turns", 1),
        ("min_radius", 20),
        ("max_perimeter_ratio", 3),
        ("use_features", False),
        ("error", 0),
    ],
)
def test_a_key_of_a_detector_for_seas_needs_no_type(key, value):
    config = load_config(SEA, {f"sets.{key}": value})
    only_refined = key in ("min_turns", "max_perimeter_ratio")
    assert config.types["sets"] == ("refined" if only_refined else "trapped")
    assert getattr(config["sets"], key) == value


def test_a_named_type_stands():
    assert load_config(SEA | {"sets": {"type": "lavd", "min_radius": 20}}).types["sets"] == "lavd"
    with pytest.raises(coherent.InputError, match="min_turns"):
        load_config(SEA | {"sets": {"type": "cheeger", "min_turns": 1}})
