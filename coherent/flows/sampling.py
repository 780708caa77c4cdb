"""The kernels that interpolate a gridded flow for a block of tracers."""

from typing import NamedTuple

import numpy as np

from coherent.core.arrays import Floats, Ints
from coherent.core.jit import kernel
from coherent.flows.elementary import FUSED, sincos
from coherent.flows.splines import Four, Ruler, cubic_weights, dot, locate

#: How the velocity comes from the fields.
LINEAR, CUBIC, GEOSTROPHIC = range(3)

#: Bits of `Samples.flags`: no tracer may be nearest to this node; a neighbour is such a node; the
#: cell that starts at this node feels the coast.
BARRED, NEAR_BARRED, COASTAL = 1, 2, 4

#: A tracer is ashore this far behind the coastline, in cells. It only gets there by rounding.
_ASHORE = -0.05


class Samples(NamedTuple):
    """Fields over a region and a few times.

    Attributes
    ----------
    z
        Unused in two dimensions.
    values : (component, time, node)
        The velocity or sea level, as spline coefficients unless the method is `LINEAR`. If
        ``deflect`` is set, the last component is the transport s of `coherent.flows.coast`.
    shore : (2, node)
        Spline coefficients of the distance from the coast, over the width of the coastal zone.
    degree
        The length of a degree of latitude, or zero in flat space.
    balance, equator
        g / 2Ω, and the latitude within which there is no flow.
    """

    t: Ruler
    x: Ruler
    y: Ruler
    z: Ruler
    values: Floats
    flags: Ints
    shore: Floats
    method: int
    deflect: bool
    degree: float
    balance: float
    equator: float


@kernel(fastmath=FUSED)
def surface_rate(t: Floats, x: Floats, out: Floats, count: int, data: Samples) -> None:
    """The `Rate` of a flow in two dimensions."""
    cells, places = np.empty((3, count), np.uint32), np.empty((3, count))
    work = np.empty((6, count))
    east, north, per_x, per_y, coriolis, turned = (
        work[0], work[1], work[2], work[3], work[4], work[5],
    )  # fmt: skip
    degree, equator = data.degree, data.equator
    if degree:
        for i in range(count):
            longitude, latitude = x[0, i], x[1, i]
            over = abs(latitude) > 90  # the path went on over a pole
            east[i] = longitude + 180 if over else longitude
            north[i] = np.copysign(180.0, latitude) - latitude if over else latitude
            turned[i] = -1.0 if over else 1.0
        for i in range(count):
            sine, cosine = sincos(north[i] * (np.pi / 180))
            per_x[i], per_y[i] = 1 / (degree * max(cosine, 1e-12)), 1 / degree
            coriolis[i] = sine if abs(north[i]) >= equator else np.nan
    else:
        for i in range(count):
            east[i], north[i], per_x[i], per_y[i], turned[i] = x[0, i], x[1, i], 1.0, 1.0, 1.0
    locate(data.t, t, cells[0], places[0], count)
    locate(data.x, east, cells[1], places[1], count)
    locate(data.y, north, cells[2], places[2], count)

    u, v, values, width = out[0], out[1], data.values, len(data.x.nodes)
    if data.method == GEOSTROPHIC:
        _slopes(values[0], data.x, data.y, cells, places, v, u)
        balance = data.balance
        for i in range(count):
            factor = balance / coriolis[i]
            u[i], v[i] = -factor * per_y[i] * u[i], factor * per_x[i] * v[i]
    else:
        for axis in range(2):
            if data.method == LINEAR:
                _bilinear(values[axis], width, cells, places, out[axis])
            else:
                _bicubic(values[axis], data.x, data.y, cells, places, out[axis])
    _meet_coast(data, cells, places, per_x, per_y, u, v)
    for i in range(count):
        barred = 0 * coriolis[i] if equator else 0.0
        u[i], v[i] = u[i] * per_x[i] + barred, v[i] * per_y[i] * turned[i]


@kernel(fastmath=FUSED, forceinline=True)
def _blend(field: Floats, now: int, node: int, place: float) -> float:
    earlier = field[now, np.uint64(node)]
    return float(earlier + place * (field[np.uint64(now + 1), np.uint64(node)] - earlier))


@kernel(fastmath=FUSED, forceinline=True)
def _row(field: Floats, now: int, node: int, place: float) -> Four:
    return (
        _blend(field, now, node - 1, place),
        _blend(field, now, node, place),
        _blend(field, now, node + 1, place),
        _blend(field, now, node + 2, place),
    )


@kernel(fastmath=FUSED, forceinline=True)
def _linear_at(
    field: Floats, width: int, now: int, node: int, ft: float, fx: float, fy: float
) -> float:
    a, b = _blend(field, now, node, ft), _blend(field, now, node + 1, ft)
    c, d = _blend(field, now, node + width, ft), _blend(field, now, node + width + 1, ft)
    south, north = a + fx * (b - a), c + fx * (d - c)
    return south + fy * (north - south)


@kernel(fastmath=FUSED, forceinline=True)
def _cubic_at(
    field: Floats,
    width: int,
    now: int,
    node: int,
    ft: float,
    x: tuple[Four, Four],
    y: tuple[Four, Four],
) -> tuple[float, float, float]:
    """The value, and its derivatives by the fractions of the cell, given `cubic_weights`."""
    value = by_x = by_y = 0.0
    for j in range(4):
        row = _row(field, now, node + (j - 1) * width, ft)
        level = dot(x[0], row)
        value, by_x, by_y = (
            value + y[0][j] * level,
            by_x + y[0][j] * dot(x[1], row),
            by_y + y[1][j] * level,
        )
    return value, by_x, by_y


@kernel(fastmath=FUSED)
def _bilinear(field: Floats, width: int, cells: Ints, places: Floats, out: Floats) -> None:
    for i in range(cells.shape[1]):
        node = cells[2, i] * width + cells[1, i]
        out[i] = _linear_at(
            field, width, cells[0, i], node, places[0, i], places[1, i], places[2, i]
        )


@kernel(fastmath=FUSED)
def _bicubic(field: Floats, x: Ruler, y: Ruler, cells: Ints, places: Floats, out: Floats) -> None:
    width, x_basis, y_basis = len(x.nodes), x.basis, y.basis
    for i in range(cells.shape[1]):
        column, row = cells[1, i], cells[2, i]
        wx, wy = (
            cubic_weights(x_basis, column, places[1, i]),
            cubic_weights(y_basis, row, places[2, i]),
        )
        out[i] = _cubic_at(field, width, cells[0, i], row * width + column, places[0, i], wx, wy)[0]


@kernel(fastmath=FUSED)
def _slopes(
    field: Floats, x: Ruler, y: Ruler, cells: Ints, places: Floats, by_x: Floats, by_y: Floats
) -> None:
    width, x_basis, y_basis = len(x.nodes), x.basis, y.basis
    per_column, per_row = x.inverse_widths, y.inverse_widths
    for i in range(cells.shape[1]):
        column, row = cells[1, i], cells[2, i]
        wx, wy = (
            cubic_weights(x_basis, column, places[1, i]),
            cubic_weights(y_basis, row, places[2, i]),
        )
        _, dx, dy = _cubic_at(field, width, cells[0, i], row * width + column, places[0, i], wx, wy)
        by_x[i], by_y[i] = dx * per_column[column], dy * per_row[row]


@kernel(fastmath=FUSED)
def _meet_coast(
    data: Samples, cells: Ints, places: Floats, per_x: Floats, per_y: Floats, u: Floats, v: Floats
) -> None:
    """Apply the coast's condition, as `coherent.flows.coast` sets it out."""
    flags, shore, transport, width = data.flags, data.shore, data.values[-1], len(data.x.nodes)
    x_basis, y_basis = data.x.basis, data.y.basis
    per_column, per_row = data.x.inverse_widths, data.y.inverse_widths
    for i in range(cells.shape[1]):
        now, column, row = cells[0, i], cells[1, i], cells[2, i]
        node = row * width + column
        flag = flags[np.uint64(node)]
        if not flag:
            continue
        ft, fx, fy = places[0, i], places[1, i], places[2, i]
        if flags[node + (fx >= 0.5) + width * (fy >= 0.5)] & BARRED:
            u[i] = np.nan
        if not flag & COASTAL:
            continue
        wx, wy = cubic_weights(x_basis, column, fx), cubic_weights(y_basis, row, fy)
        distance, nx, ny = _cubic_at(shore, width, np.uint32(0), node, 0.0, wx, wy)
        if distance >= 1:
            continue
        near = 1 - distance if distance > _ASHORE else np.nan
        nx, ny = nx * per_column[column] * per_x[i], ny * per_row[row] * per_y[i]
        ramp = 1 - near**3
        if data.deflect:
            if data.method == LINEAR:
                s = _linear_at(transport, width, now, node, ft, fx, fy)
            else:
                s = _cubic_at(transport, width, now, node, ft, wx, wy)[0]
            u[i], v[i] = ramp * u[i] - 3 * near**2 * s * ny, ramp * v[i] + 3 * near**2 * s * nx
        else:
            # The second term keeps this smooth in mid-channel, where there is no normal.
            steep = nx**2 + ny**2 + 0.1 * distance**2 * (per_row[row] * per_y[i]) ** 2
            onshore = near**3 * (u[i] * nx + v[i] * ny) / steep
            u[i], v[i] = u[i] - onshore * nx, v[i] - onshore * ny


@kernel(fastmath=FUSED)
def volume_rate(t: Floats, x: Floats, out: Floats, count: int, data: Samples) -> None:
    """The `Rate` of a flow in three dimensions, as a weighted sum over levels."""
    cells, places = np.empty((4, count), np.uint32), np.empty((4, count))
    locate(data.t, t, cells[0], places[0], count)
    locate(data.x, x[0], cells[1], places[1], count)
    locate(data.y, x[1], cells[2], places[2], count)
    locate(data.z, x[2], cells[3], places[3], count)
    width, height = len(data.x.nodes), len(data.y.nodes)
    x_basis, y_basis, z_basis = data.x.basis, data.y.basis, data.z.basis
    flags, linear = data.flags, data.method == LINEAR
    for axis in range(3):
        field = data.values[axis]
        for i in range(count):
            now, ft, fx, fy, fz = (
                cells[0, i],
                places[0, i],
                places[1, i],
                places[2, i],
                places[3, i],
            )
            node = (cells[3, i] * height + cells[2, i]) * width + cells[1, i]
            nearest = node + (fx >= 0.5) + width * ((fy >= 0.5) + height * (fz >= 0.5))
            value = np.nan if flags[nearest] & BARRED else 0.0
            if linear:
                value += (1 - fz) * _linear_at(field, width, now, node, ft, fx, fy)
                value += fz * _linear_at(field, width, now, node + width * height, ft, fx, fy)
            else:
                wx, wy = (
                    cubic_weights(x_basis, cells[1, i], fx),
                    cubic_weights(y_basis, cells[2, i], fy),
                )
                wz = cubic_weights(z_basis, cells[3, i], fz)[0]
                for k in range(4):
                    level = node + (k - 1) * width * height
                    value += wz[k] * _cubic_at(field, width, now, level, ft, wx, wy)[0]
            out[axis, i] = value
