"""What one file says about a variable on a grid."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from coherent.core.errors import InputError
from coherent.readers.metadata.findings import Findings
from coherent.readers.series.fields import FileField, describe_field
from coherent.readers.series.keys import VelocityKeys
from coherent.readers.store.names import is_vertical, look_up
from coherent.readers.store.variables import Store, Variable
from coherent.readers.velocity.grids import Grid, find_grid


def examine(
    store: Store,
    name: str,
    point: str,
    catalogue: Mapping[str, Variable],
    keys: VelocityKeys,
    findings: Findings,
) -> FileField[Grid]:
    """``catalogue`` holds the variables of all files, for coordinates that this one lacks."""
    variable, pool = store.variables[name], {**catalogue, **store.variables}
    if variable.ndim < 2 or 0 in variable.shape:
        message = f"{variable} has the shape {variable.shape}, so it is no field on a grid."
        raise InputError(message, "flow.path")
    grid = find_grid(variable, point, pool, keys)
    if store.format in ("MATLAB", "HDF5") and len(set(variable.shape)) < variable.ndim:
        findings.assume(
            "Some dimensions have equal lengths, and are taken in the order "
            f"{'(y, x, time)' if store.format == 'MATLAB' else '(time, y, x)'} that meshgrid gives."
        )
    z = _vertical_axis(variable, grid, pool, keys) if keys.w else None
    field = describe_field(grid, variable, store, pool, keys, findings, z=z)
    return replace(field, place=grid.on_tile(field.fixed))


def _vertical_axis(
    variable: Variable, grid: Grid, pool: Mapping[str, Variable], keys: VelocityKeys
) -> Variable:
    named = [look_up(pool, keys.z, "z", variable.origin)] if keys.z else None
    for z in named or [v for v in pool.values() if is_vertical("", v)]:
        if z.ndim == 1 and z.dims[0] in set(variable.dims) - set(grid.dims):
            return z
    raise InputError(
        f"{variable} has no vertical axis, which flow.w needs. Name it with flow.z.", "flow.z"
    )


def check_levels(field: FileField[Grid], first: FileField[Grid], resampled: bool) -> None:
    assert field.z and first.z  # noqa: PT018
    if resampled or not np.array_equal(field.z.values(), first.z.values()):
        raise InputError(
            f"{field.variable} is on a staggered or curvilinear grid. A flow in three dimensions "
            "needs u, v and w on one rectilinear grid: interpolate them to one, or remove flow.w.",
            "flow.w",
        )
    if field.z.text("positive").lower() == "down" and "upward" in field.variable.text(
        "standard_name"
    ):
        raise InputError(
            f"{field.variable} points up, but '{field.z.name}' counts down. Negate one of them.",
            "flow.w",
        )
