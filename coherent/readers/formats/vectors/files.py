"""Recognise a file of vectors without reading it all, since a series may have thousands."""

from functools import partial
from pathlib import Path

from coherent.readers.formats.text_files import read_text
from coherent.readers.formats.vectors.columns import VectorFile, VectorTable, holds_vectors
from coherent.readers.formats.vectors.pivlab import is_derived, is_pivlab, read_pivlab
from coherent.readers.formats.vectors.text import read_vectors, software_of
from coherent.readers.store.variables import Store, units_of

_PIVLAB = "MATLAB, from PIVlab"


def open_text_vectors(path: Path, previous: Store | None) -> VectorTable | None:
    """A text file as a table of vectors, if it is one or follows one of the same suffix."""
    follows = isinstance(previous, VectorTable) and Path(previous.origin).suffix == path.suffix
    if previous and follows:
        form = previous.format
    elif (software := software_of(path)) is not None:
        form = f"text, from {software}" if software else "text"
    else:
        return None
    return VectorTable(str(path), form, {}, load=partial(read_vectors, path.absolute()))


def open_pivlab(path: Path, *, hdf5: bool) -> VectorTable | None:
    """A MATLAB file as a table of vectors, if PIVlab wrote it."""
    if not is_pivlab(path, hdf5=hdf5):
        return None
    return VectorTable(str(path), _PIVLAB, {}, load=partial(read_pivlab, path, hdf5=hdf5))


def holds_statistics(store: Store) -> bool:
    """Whether a text file of vectors says that it is a mean or the like of other frames."""
    text = isinstance(store, VectorTable) and store.format != _PIVLAB
    return text and is_derived(read_text(store.origin, limit=4000, any_code_page=True))


def is_table(store: Store) -> bool:
    return isinstance(store, VectorTable) or store.has_columns


def is_vector_table(store: Store) -> bool:
    if isinstance(store, VectorTable):
        return True
    return store.format == "Parquet" and holds_vectors(vector_file(store))


def vector_file(store: Store) -> VectorFile:
    """The rows of any table."""
    if isinstance(store, VectorTable):
        return store.load()
    if store.format == "CSV":
        return read_vectors(Path(store.origin))
    columns = store.variables.values()
    units, data = tuple(map(units_of, columns)), [column.raw() for column in columns]
    return VectorFile(store.origin, "", tuple(store.variables), units, data)
