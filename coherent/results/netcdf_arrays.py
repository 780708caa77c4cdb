"""Arrays put into the groups of a netCDF file, and got back."""

from typing import Any

import numpy as np


def put(
    group: Any,
    name: str,
    dims: str,
    values: Any,
    pack: bool = False,
    shuffle: bool = True,
    **attributes: Any,
) -> None:
    """Store an array, if there is one.

    ``pack`` compresses it, which pays where most values or most of their bits are zero. In the
    first case it is quicker and smaller not to ``shuffle`` the bytes.
    """
    if values is None:
        return
    values = np.asarray(values)
    if values.dtype == bool:  # netCDF has no such type
        values = values.astype(np.int8)
    for dim, size in zip(dims.split(), values.shape, strict=True):
        if dim not in group.dimensions:
            group.createDimension(dim, size)
    kind, is_axis = values.dtype.kind, name == dims
    pack = pack and values.size > 0
    # Neighbours in a column of vectors or coordinates are alike, and those in a row are not.
    by_column = pack and kind == "f" and values.ndim == 2 and len(values) > 10 * values.shape[1]
    variable = group.createVariable(
        name,
        str if kind == "U" else values.dtype,
        dims.split(),
        compression="zlib" if pack else None,
        complevel=1,
        shuffle=shuffle,
        chunksizes=(min(len(values), 2**16), 1) if by_column else None,
        fill_value=np.nan if kind == "f" and not is_axis else None,
    )
    variable.setncatts(
        {key: value for key, value in attributes.items() if np.size(value) > 1 or value}
    )
    if values.size:
        variable[:] = values.astype(object) if kind == "U" else values


def get(group: Any, name: str) -> Any:
    return group[name][:] if name in group.variables else None


def numbered(root: Any, name: str) -> list[Any]:
    groups = root[name].groups if name in root.groups else {}
    return [groups[key] for key in sorted(groups, key=int)]
