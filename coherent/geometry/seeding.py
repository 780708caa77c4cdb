"""Where tracers start."""

from collections.abc import Callable

import numpy as np

from coherent.core.arrays import Bounds, Floats
from coherent.core.errors import InputError
from coherent.core.wording import counted
from coherent.geometry.spaces import Geometry, period_of

#: A graded grid is halved or doubled at most so many times.
_LEVELS = 5


def regular_grid(geometry: Geometry, bounds: Bounds, shape: tuple[int, ...]) -> Floats:
    """Points evenly spaced in each coordinate.

    Both ends of an axis are included, unless they are one place. A pole gets one point.

    Parameters
    ----------
    geometry
        Such as ``flow.scene.geometry``.
    bounds
        The (lower, upper) coordinates along each axis.
    shape
        The number of points along each axis.

    Returns
    -------
    (point, axis)
        With x varying fastest.

    Examples
    --------
    >>> import coherent
    >>> coherent.regular_grid(coherent.Box(), ((0, 2), (0, 1)), (2, 2)).tolist()
    [[0.0, 0.0], [2.0, 0.0], [0.0, 1.0], [2.0, 1.0]]
    """
    return _product(geometry, _even_axes(geometry, bounds, shape))


def mercator_grid(geometry: Geometry, bounds: Bounds, shape: tuple[int, ...]) -> Floats:
    """Points evenly spaced in longitude and in the Mercator ordinate asinh(tan(latitude)).

    The cells then have the same proportions at every latitude.

    Parameters
    ----------
    geometry
        A `Sphere`.
    bounds
        The ranges of longitude and latitude, in degrees. They must not reach a pole.
    shape
        The number of points along each.

    Returns
    -------
    (point, 2)
        Longitude and latitude, with longitude varying fastest.
    """
    if not geometry.geographic:
        raise InputError(
            "Mercator seeding needs a flow on the sphere. Use 'regular'.", "domain.seeding"
        )
    longitudes, latitudes = _even_axes(geometry, bounds, shape)
    if np.abs(bounds[1]).max() >= 90:
        raise InputError(
            "A Mercator grid cannot reach a pole. Narrow domain.y, or use regular seeding.",
            "domain.y",
        )
    ends = latitudes[[0, -1]]
    south, north = np.arcsinh(np.tan(np.radians(ends)))
    latitudes = np.degrees(np.arctan(np.sinh(np.linspace(south, north, shape[1]))))
    latitudes[[0, -1]] = ends  # rounding must not push a row out of the data
    return _product(geometry, [longitudes, latitudes])


def graded_grid(
    geometry: Geometry, bounds: Bounds, spacing: Callable[[Floats], Floats], usual: float
) -> Floats:
    """The centres of squares that are quartered until they are about as small as is wanted.

    Parameters
    ----------
    geometry, bounds
        A domain in two dimensions.
    spacing
        Gives the distance that is wanted between the points near any places, in length units.
    usual
        A distance that is met exactly. All others are powers of two times it.

    Returns
    -------
    ndarray : (point, 2)
    """
    lower, upper = np.transpose(bounds)
    middle = (lower + upper) / 2
    step = 2**_LEVELS * usual / geometry.scale(middle)
    counts = np.ceil((upper - lower) / step).astype(int)
    axes = [
        m + s * (np.arange(n) - (n - 1) / 2) for m, s, n in zip(middle, step, counts, strict=True)
    ]
    centres, kept = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2), []
    for _ in range(2 * _LEVELS):
        places = centres.clip(lower, upper)
        sizes = np.sqrt(np.prod(step * geometry.scale(places), axis=1))
        split = sizes > np.sqrt(2) * spacing(places)
        kept.append(centres[~split])
        step = step / 2
        quarters = step / 2 * [[-1, -1], [1, -1], [-1, 1], [1, 1]]
        centres = (centres[split, None] + quarters).reshape(-1, 2)
        centres = centres[(np.abs(centres - middle) < (upper - lower + step) / 2).all(axis=1)]
    points = np.concatenate([*kept, centres])
    points = points[((points >= lower) & (points < upper)).all(axis=1)]
    return np.asarray(points[np.lexsort(points.T)])


def _even_axes(geometry: Geometry, bounds: Bounds, shape: tuple[int, ...]) -> list[Floats]:
    if not len(bounds) == len(shape) == geometry.dim:
        raise InputError(
            f"The flow has {geometry.dim} axes, but the domain has "
            f"{counted(len(bounds), 'range(s)')} and a shape of "
            f"{counted(len(shape), 'number(s)')}.",
            "domain.shape",
        )
    axes: list[Floats] = []
    for axis, seam in enumerate(geometry.seams):
        (lower, upper), count = bounds[axis], shape[axis]
        period = period_of(seam)
        closed = abs((upper - lower) / period - 1) < 1e-4  # as when 2π is typed as 6.283
        if upper - lower > period and not closed:
            raise InputError(
                f"The range [{lower:g}, {upper:g}] is longer than the period, {period:g}, so "
                "tracers would overlap. Shorten it.",
                f"domain.{'xyz'[axis]}",
            )
        axes.append(np.linspace(lower, lower + period if closed else upper, count, not closed))
    return axes


def _product(geometry: Geometry, axes: list[Floats]) -> Floats:
    grids = np.meshgrid(*axes[::-1], indexing="ij")[::-1]
    points = np.stack([grid.ravel() for grid in grids], axis=-1)
    scale = geometry.scale(points)
    at_pole = np.abs(scale[:, 0]) < 1e-12 * scale[:, -1]
    return np.asarray(points[~at_pole | (points[:, 0] == axes[0][0])])
