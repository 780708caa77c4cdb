"""The choice of a layer, where the layers' heights differ from node to node."""

import re
from collections.abc import Mapping

import numpy as np

from coherent.core.arrays import Floats
from coherent.core.errors import InputError
from coherent.core.notices import warn
from coherent.readers.metadata.findings import Findings
from coherent.readers.series.levels import choose_levels
from coherent.readers.store.names import simple_name
from coherent.readers.store.variables import Variable

_HEIGHTS = re.compile(r"sig(lay|lev|ma)|zval|zcor|zcoordinates|.*layer_(sigma|z|sigma_z)|.*_zcc")

#: The models' names for the dimension, by whether they count from the surface or from the bed.
_TOP_FIRST = re.compile(r"siglay|siglev|nz1?|nz_1")
_TOP_LAST = re.compile(r"nv|nvrt|nschism_vgrid_layers|.*mesh2d_n?layers?|laydim|num_v_nodes")

#: Heights are judged on at most so many nodes.
_SAMPLE = 2000


def choose_layers(
    variable: Variable,
    used: set[str],
    pool: Mapping[str, Variable],
    select: Mapping[str, float | str],
    findings: Findings,
) -> dict[str, int]:
    """As `choose_levels`, which also takes every dimension that has a coordinate of its own."""
    chosen, select = {}, dict(select)
    for dim, size in zip(variable.dims, variable.shape, strict=True):
        own = pool.get(dim)
        if dim in used or (own and own.ndim == 1):
            continue
        coordinate = _coordinate(dim, size, pool)
        known = _TOP_FIRST.fullmatch(dim.lower()) or _TOP_LAST.fullmatch(dim.lower())
        fixed = coordinate is not None and coordinate.ndim == 1 and not _is_sigma(coordinate)
        if not (coordinate or known) or (fixed and select and dim not in select):
            continue
        if dim in select:
            chosen[dim] = _index(variable, dim, select.pop(dim), size)
            findings.read("level", f"{dim} = {chosen[dim]} (an index from 0)")
        elif "depth" in select:
            raise InputError(
                f"The layers of {variable} have no one depth. Choose one by its index, from 0 to "
                f"{size - 1}, with flow.select: {{{dim}: …}}.",
                "flow.select",
            )
        else:
            chosen[dim] = _top(variable, dim, size, coordinate, findings) if size > 1 else 0
    return chosen | choose_levels(variable, used | set(chosen), pool, select, findings)


def _coordinate(dim: str, size: int, pool: Mapping[str, Variable]) -> Variable | None:
    along = (v for v in pool.values() if (dim, size) in zip(v.dims, v.shape, strict=True))
    named = [v for v in along if v.is_numeric and _HEIGHTS.fullmatch(simple_name(v.name))]
    return min(named, key=lambda v: v.ndim, default=None)


def _is_sigma(coordinate: Variable) -> bool:
    return "sig" in f"{coordinate.name} {coordinate.text('standard_name')}".lower()


def _index(variable: Variable, dim: str, wanted: float | str, size: int) -> int:
    if isinstance(wanted, str) or wanted % 1 or not 0 <= wanted < size:
        raise InputError(
            f"{variable} has no layer {wanted} along '{dim}'. Give an index from 0 to {size - 1}.",
            "flow.select",
        )
    return int(wanted)


def _columns(variable: Variable, dim: str) -> Floats:
    """The values (layer, some of the nodes) at the last time."""
    axis = variable.dims.index(dim)
    widest = int(np.argmax([0 if d == dim else n for d, n in zip(variable.dims, variable.shape)]))  # noqa: B905
    index = [slice(size - 1, size) for size in variable.shape]
    index[widest] = slice(0, _SAMPLE)
    index[axis] = slice(None)
    return np.moveaxis(variable.values(tuple(index)), axis, 0).reshape(variable.shape[axis], -1)


def _top(
    variable: Variable, dim: str, size: int, coordinate: Variable | None, findings: Findings
) -> int:
    order = np.arange(size) if _TOP_FIRST.fullmatch(dim.lower()) else np.arange(size)[::-1]
    if coordinate is not None:
        heights = _columns(coordinate, dim)
        heights = -heights if coordinate.text("positive").lower() == "down" else heights
        rise = np.nansum(np.sign(np.diff(heights, axis=0)))
        order = np.arange(size)[:: -1 if rise > 0 else 1] if rise else order
        top = heights[order[0]]
        if _is_sigma(coordinate) and (top < -0.5).any() and not (top >= -0.5).any():
            warn(
                f"{coordinate} reaches only {np.nanmax(top):.3g}, where -1 is the sea floor and 0 "
                "the surface. For surface currents, name a file with the upper layers in flow.path."
            )
    # Layers at fixed heights may stand above the water.
    filled = np.isfinite(_columns(variable, dim)).sum(axis=1)
    index = int(order[np.argmax(filled[order] >= 0.9 * filled.max())])
    findings.assume(
        f"Using the top one of {size} layers"
        + (" that is under water" if index != order[0] else "")
        + f", {dim} = {index} (an index from 0). Set flow.select: {{{dim}: …}} for another.",
        select={dim: index},
    )
    return index
