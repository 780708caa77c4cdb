"""Whose data these are."""

import re

from coherent.readers.store.variables import Store

COPERNICUS = "Generated using E.U. Copernicus Marine Service Information"
_COPERNICUS_LICENCE = "https://marine.copernicus.eu/user-corner/service-commitments-and-licence"
_COPERNICUS_SIGNS = re.compile(
    r"cmems|copernicus.?marine|marine\.copernicus|duacs|10\.48670/", re.IGNORECASE
)
_OWNERS = ("credit", "credits", "attribution", "institution", "creator_name", "acknowledgement")
_DOI = re.compile(r"\b10\.\d{4,9}/[^\s,;\"'<>]*\w")
#: Copernicus Marine's products have this prefix. Any other DOI may be of a paper or a program.
_PRODUCT_PREFIX = "10.48670/"
_PRODUCT_DOI_NAMES = ("doi", "product_doi", "dataset_doi", "identifier_product_doi", "id")
_LONGEST = 200


def credit_of(store: Store) -> str:
    """The origin and licence that a file's attributes give; empty if they give none."""
    licence = store.text("license") or store.text("licence")
    owner = next((store.text(name) for name in _OWNERS if store.text(name)), "")
    # A file's history may name Copernicus data that merely went into it.
    about = (f"{name} {store.text(name)}" for name in store.attrs if name != "history")
    if any(map(_COPERNICUS_SIGNS.search, about)):
        owner = "; ".join([COPERNICUS, *_product_links(store)])
        licence = licence if "http" in licence else _COPERNICUS_LICENCE
    parts = [_shorten(owner), f"Licence: {_shorten(licence)}" if licence else ""]
    return ". ".join(part.rstrip(".") for part in parts if part)


def _product_links(store: Store) -> list[str]:
    dois = (
        doi
        for name in store.attrs
        for doi in _DOI.findall(store.text(name))
        if name != "history" and (name in _PRODUCT_DOI_NAMES or doi.startswith(_PRODUCT_PREFIX))
    )
    return [f"https://doi.org/{doi}" for doi in dict.fromkeys(dois)][:3]


def _shorten(text: str) -> str:
    line = " ".join(text.split())
    return line if len(line) <= _LONGEST else line[: _LONGEST - 1] + "…"
