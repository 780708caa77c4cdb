"""The values that a user's map has at other points."""

from collections.abc import Callable

import numpy as np
import xarray
from scipy.interpolate import RegularGridInterpolator

from coherent.core.arrays import Floats
from coherent.core.errors import InputError
from coherent.geometry.index import PointIndex
from coherent.geometry.spaces import Geometry

#: Gives the values (point, layer) that a field (node, layer) has at some points.
_Sampler = Callable[[Floats, Floats], Floats]


def map_sampler(x: xarray.DataArray, y: xarray.DataArray, geometry: Geometry) -> _Sampler:
    """Bilinear between two axes, and from the nearest node of any other grid."""
    if x.ndim == y.ndim == 1 and x.dims != y.dims:
        return _bilinear(x.values, y.values, geometry)
    nodes = np.stack([one.values.ravel() for one in xarray.broadcast(y, x)[::-1]], axis=-1)
    nodes = geometry.wrap(nodes)
    index, known = PointIndex(nodes, geometry), np.isfinite(nodes).all(axis=1)
    if known.sum() < 5:
        raise InputError("field has too few places to be a map. Give each value its own time.")

    def nearest(values: Floats, points: Floats) -> Floats:
        gaps, numbers = index.nearest(points)
        used, inverse = np.unique(numbers, return_inverse=True)
        spacing = index.nearest(nodes[used], [5])[0][inverse, 0]
        return np.where((gaps <= spacing)[:, None], values[numbers], np.nan)

    return nearest


def _bilinear(x: Floats, y: Floats, geometry: Geometry) -> _Sampler:
    axes, orders = [], []
    for name, nodes, period in zip("xy", (x, y), geometry.periods, strict=True):
        if not np.isfinite(nodes).all() or len(np.unique(nodes)) < 2:
            raise InputError(f"The {name} of field needs two or more values, and none missing.")
        nodes, order = np.unique(nodes % period if period < np.inf else nodes, return_index=True)
        if period < np.inf:  # start after the widest gap, or go all the way round
            gaps = np.diff(nodes, append=nodes[0] + period)
            closed = gaps.max() < 1.5 * np.sort(gaps)[-2]
            steps = gaps.argmax() + 1 + np.arange(len(nodes) + closed)
            turns, places = np.divmod(steps, len(nodes))
            nodes, order = nodes[places] + period * turns, order[places]
        axes.append(nodes)
        orders.append(order)
    middle = np.array([(nodes[0] + nodes[-1]) / 2 for nodes in axes])

    def between(values: Floats, points: Floats) -> Floats:
        ordered = values.reshape(len(y), len(x), -1)[np.ix_(*orders[::-1])]
        interpolate = RegularGridInterpolator(axes[::-1], ordered, bounds_error=False)
        return np.asarray(interpolate(geometry.unwrap(points, middle)[:, ::-1]))

    return between
