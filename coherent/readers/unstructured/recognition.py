"""Whether files are on an unstructured mesh. A config with no flow.type asks, so it is quick."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from coherent.core.errors import InputError
from coherent.core.notices import Silence, listening
from coherent.readers.formats.signatures import Format, format_of, read_head
from coherent.readers.formats.stores import open_stores
from coherent.readers.store.names import simple_name
from coherent.readers.store.variables import Store, Variable

_TABLE_NAMES = re.compile(
    r"nv|ele|elem|elements?|elem2d|tri|triangles?|connectivity|(.*_)?(face|elem(ent)?)_?nodes?"
    r"|netelemnode"
)
FACE_DIMS = re.compile(r"nele|n?_?elem(2d|ents?|_n)?|.*_n?faces?|nflowelem")
_ELEMENT_DIMS = re.compile(r"nele|elem|.*mesh2d_n?faces?|nschism_hgrid_face")
_NODE_DIMS = re.compile(r"nod2d?|nod_n|n?nodes_2d|nschism_hgrid_node|.*mesh2d_n?nodes?")

_OWN_KEYS = {"mesh", "faces", "open_boundary", "pole"}


def names_a_mesh(source: Any, keys: Mapping[str, Any]) -> bool:
    """As `is_on_mesh`, for a list of paths or a Dataset. Files that cannot be read are on none."""
    if isinstance(source, Sequence):
        source = [path for path in _few(source) if _is_binary(path)]
    try:
        with listening(Silence()):
            return is_on_mesh(open_stores(source) if source else [], keys)
    except InputError:
        return is_on_mesh([], keys)


def is_on_mesh(stores: Sequence[Store], keys: Mapping[str, Any]) -> bool:
    """Whether the files hold a mesh, or values on one that is kept elsewhere."""
    for store in _few(stores):
        variables = store.variables
        dims = {dim.lower() for variable in variables.values() for dim in variable.dims}
        if face_tables(variables) or any(map(_NODE_DIMS.fullmatch, dims)):
            return True
        if any(map(_ELEMENT_DIMS.fullmatch, dims)):
            return True
    return bool(keys.keys() & _OWN_KEYS)


def _few(files: Sequence[Any]) -> list[Any]:
    return [*files[:2], *files[2:][-2:]]


def _is_binary(path: Path) -> bool:
    """Whether it may be netCDF or Zarr. Other formats are slow to open, and hold no mesh."""
    if path.is_dir():
        return True
    try:
        return format_of(path, read_head(path)) in (Format.NETCDF3, Format.HDF5)
    except OSError:
        return False


def face_tables(pool: Mapping[str, Variable]) -> list[Variable]:
    """The variables that list the nodes of each face: by UGRID's attributes, or else by name."""
    named = (v.text("face_node_connectivity") for v in pool.values())
    declared = [pool[name] for name in named if name in pool]
    declared = declared or [
        v for v in pool.values() if v.text("cf_role") == "face_node_connectivity"
    ]
    return (
        declared
        or [
            v
            for v in pool.values()
            if _TABLE_NAMES.fullmatch(simple_name(v.name))
            and v.is_numeric
            and (v.dtype.kind != "f" or v.name.lower() != "ele")  # which may be an elevation
            and v.ndim in (2, 3)
            and 3 <= min(v.shape[-2:]) <= 12
        ][:1]
    )
