from itertools import product

import pytest

from coherent.core import units


def test_the_commonest_units_convert_as_pint_has_them():
    for unit, target in product(units._COMMON, repeat=2):
        (size, kind), (goal_size, goal_kind) = map(units._in_root_units, (unit, target))
        expected = pytest.approx(size / goal_size, rel=1e-14) if kind == goal_kind else None
        assert units.convert(unit, target) == expected
