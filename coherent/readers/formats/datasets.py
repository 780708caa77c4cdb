"""xarray's Datasets and DataTrees, decoded or not."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from coherent.core.errors import InputError
from coherent.core.hdf5 import HDF5_LOCK
from coherent.readers.formats.groups import join_groups
from coherent.readers.store.variables import Store, Variable, lower_keys

# Attributes that xarray moves to a variable's encoding, though it leaves the values alone.
_MOVED = ("coordinates", "grid_mapping", "formula_terms", "bounds")
# And those that it has applied to the values.
_APPLIED = (
    *("dtype", "scale_factor", "add_offset", "_Unsigned", "_FillValue", "missing_value"),
    *("units", "calendar"),
)


@dataclass(frozen=True)
class _XarrayData:
    variable: Any
    label: str

    def __getitem__(self, index: Any) -> np.ndarray:
        try:
            with HDF5_LOCK:  # the dataset may be backed by a netCDF file
                return np.asarray(self.variable[index].values)
        except (OSError, RuntimeError, ValueError, EOFError) as error:
            raise InputError(f"{self.label} cannot be read: {error}", "flow.path") from error


def tree_stores(tree: Any, origin: str, kind: str) -> list[Store]:
    """The groups of a DataTree, or a Dataset as one group."""
    if not hasattr(tree, "subtree"):
        return [dataset_store(tree, origin, kind)]
    nodes = {n.relative_to(tree).strip("."): n.to_dataset(inherit=False) for n in tree.subtree}
    return join_groups({path: dataset_store(own, origin, kind) for path, own in nodes.items()})


def dataset_store(dataset: Any, origin: str, kind: str) -> Store:
    """A Dataset's metadata. Its values are read when they are needed."""
    variables = {}
    for key, source in dataset.variables.items():
        name, encoding = str(key), source.encoding
        moved = {attr: encoding[attr] for attr in _MOVED if encoding.get(attr)}
        applied = {attr: encoding[attr] for attr in _APPLIED if encoding.get(attr) is not None}
        preferred = encoding.get("preferred_chunks", {})
        chunks = [max(sizes) for sizes in source.chunks or ()]
        variables[name] = Variable(
            origin=origin,
            name=name,
            dims=tuple(map(str, source.dims)),
            shape=source.shape,
            dtype=source.dtype if isinstance(source.dtype, np.dtype) else np.dtype(object),
            data=_XarrayData(source, f"{origin}: '{name}'"),
            attrs=moved | lower_keys(source.attrs),
            chunks=tuple(chunks or (preferred.get(dim, 1) for dim in source.dims)),
            encoding=lower_keys(applied),
        )
    return Store(origin, kind, variables, lower_keys(dataset.attrs))
