import sys

import pytest

import coherent
from coherent.core import units
from tests.readers.currents import clean

COPERNICUS = "Generated using E.U. Copernicus Marine Service Information"


def credit(**attributes):
    return coherent.make_flow("gridded", dataset=clean().assign_attrs(attributes)).scene.credit


@pytest.mark.parametrize(
    ("attributes", "doi"),
    [
        ({"doi": "10.48670/moi-00148"}, "10.48670/moi-00148"),
        ({"DOI": "https://doi.org/10.25423/CMCC/MEDSEA_E3R1"}, "10.25423/CMCC/MEDSEA_E3R1"),
        ({"references": "10.1029/2007JC004244 (doi:10.48670/mds-00327)."}, "10.48670/mds-00327"),
        ({"NCO": "Citation = 10.1016/j.envsoft.2008.03.004"}, None),
        ({"history": "forced by 10.48670/moi-00148"}, None),
    ],
)
def test_copernicus_data_carry_the_products_doi_and_no_other(attributes, doi):
    link = f"; https://doi.org/{doi}" if doi else ""
    assert credit(project="CMEMS", **attributes).startswith(f"{COPERNICUS}{link}. Licence: ")


def test_a_product_doi_alone_tells_copernicus_data():
    assert credit(doi="10.48670/moi-00148").startswith(COPERNICUS)
    assert "Copernicus" not in credit(doi="10.5067/OSCAR-25F20", institution="An institute")


def test_a_broken_units_library_is_not_blamed_on_the_file(monkeypatch):
    monkeypatch.setitem(sys.modules, "pint", None)
    units._registry.cache_clear()
    with pytest.raises(coherent.ComputationError, match="pint, does not load"):
        units.convert("furlong/fortnight", "m/s")
