"""The spaces that tracers move in. They own distance, area and wrapping.

Points are arrays whose last axis holds the coordinates. NaN marks a missing point, and passes
through every method but `Geometry.centroid` and `Geometry.centred_on`, which ignore it.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from coherent.core.arrays import Bools, Bounds, Floats

EARTH_RADIUS_KM = 6371.0


def period_of(seam: tuple[float, float] | None) -> float:
    """The length of a periodic axis. That of an open one is infinite."""
    return math.inf if seam is None else seam[1] - seam[0]


class Geometry(ABC):
    """A box with any periodic axes, or the sphere."""

    #: Whether the coordinates are longitude and latitude on a planet, as map formats need.
    geographic: ClassVar[bool] = False

    @property
    @abstractmethod
    def seams(self) -> tuple[tuple[float, float] | None, ...]:
        """For each axis, the (lower, upper) coordinates that are one place; None if it is open."""

    @property
    @abstractmethod
    def axes(self) -> tuple[str, ...]:
        """The names of the coordinates."""

    @property
    @abstractmethod
    def coordinate_units(self) -> tuple[str, ...]:
        """The CF unit of each coordinate; empty if it has none."""

    @property
    @abstractmethod
    def length_unit(self) -> str:
        """The unit of distances; empty if they have none."""

    @abstractmethod
    def scale(self, points: Floats) -> Floats:
        """The length of one unit of each coordinate at each point.

        Parameters
        ----------
        points : (..., axis)
            Coordinates.

        Returns
        -------
        (..., axis)
            In length units.
        """

    @abstractmethod
    def distance(self, a: Floats, b: Floats) -> Floats:
        """The length of the shortest path.

        Parameters
        ----------
        a, b : (..., axis)
            Its ends.

        Returns
        -------
        (...)
            In length units.
        """

    @abstractmethod
    def offset(self, origin: Floats, points: Floats) -> Floats:
        """Flat coordinates on an equal-area chart.

        Parameters
        ----------
        origin : (..., axis)
            The chart's centre.
        points : (..., axis)
            Coordinates.

        Returns
        -------
        (..., axis)
            In length units, and zero at the origin.
        """

    @abstractmethod
    def move(self, origin: Floats, offsets: Floats) -> Floats:
        """The inverse of `offset`.

        Parameters
        ----------
        origin : (..., axis)
            The chart's centre.
        offsets : (..., axis)
            In length units.

        Returns
        -------
        (..., axis)
            Coordinates next to the origin: they are not wrapped.
        """

    @abstractmethod
    def flatten(self, corners: Floats) -> Floats:
        """Euclidean coordinates of small simplices, each in one piece, also across a seam.

        Parameters
        ----------
        corners : (..., corner, axis)
            The coordinates of the corners.

        Returns
        -------
        (..., corner, axis)
            In length units. On the sphere there are three axes.
        """

    @abstractmethod
    def embed(self, points: Floats) -> tuple[Floats, Floats | None]:
        """Coordinates in which a ``scipy.spatial.KDTree`` finds the true neighbours.

        Parameters
        ----------
        points : (point, axis)
            Coordinates.

        Returns
        -------
        tuple
            The tree's ``data`` and its ``boxsize``.
        """

    def tangents(self, points: Floats) -> Floats:
        """The directions in which the coordinates grow, in the space of `embed`.

        Parameters
        ----------
        points : (..., axis)
            Coordinates.

        Returns
        -------
        (..., axis, embedded axis)
            Unit vectors.
        """
        return np.broadcast_to(np.eye(self.dim), (*points.shape, self.dim))

    @abstractmethod
    def centroid(self, points: Floats, weights: Floats | None = None) -> Floats:
        """The weighted centre of points, also across a seam.

        Parameters
        ----------
        points : (point, axis)
            Coordinates.
        weights : (point,), optional
            Equal by default.

        Returns
        -------
        (axis,)
            NaN if no point is known.
        """

    @property
    def dim(self) -> int:
        """The number of axes."""
        return len(self.seams)

    @property
    def periods(self) -> Floats:
        """The period of each axis, in coordinates; infinite if it is open."""
        return np.array([period_of(seam) for seam in self.seams])

    @property
    def unit_symbols(self) -> tuple[str, ...]:
        """The unit of each coordinate, as people write it."""
        return self.coordinate_units

    @property
    def axis_titles(self) -> tuple[str, ...]:
        """The names of the coordinates, as people write them."""
        return self.axes

    @property
    def directions(self) -> tuple[str, ...]:
        """The way in which each coordinate grows, such as ``along x`` or ``to the east``."""
        return tuple(f"along {axis}" for axis in self.axes)

    @property
    def degree(self) -> float:
        """The length of a degree of latitude, or 0 in flat space."""
        return 0.0

    @property
    @abstractmethod
    def description(self) -> dict[str, Any]:
        """What defines this space, in the plain values that a run folder stores."""

    def is_position(self, points: Floats) -> Bools:
        """Whether each point is a place in this space.

        Parameters
        ----------
        points : (..., axis)
            Coordinates.

        Returns
        -------
        (...) bool
            False if a coordinate is not finite, or a latitude is beyond a pole.
        """
        return np.asarray(np.isfinite(points).all(axis=-1))

    def rotation_name(self, sense: float, point: Floats) -> str:
        """What an eddy is called.

        Parameters
        ----------
        sense
            Positive if it turns anticlockwise, and negative if clockwise.
        point : (axis,)
            Where it is.

        Returns
        -------
        str
            ``cyclone`` or ``anticyclone`` on the sphere, else ``anticlockwise`` or ``clockwise``.
        """
        return "anticlockwise" if sense > 0 else "clockwise"

    def centred_on(self, points: Floats) -> Self:
        """The same space, with any seam that is free to move put far from the points.

        Parameters
        ----------
        points : (..., axis)
            Coordinates.

        Returns
        -------
        Box or Sphere
            Only a sphere's seam can move.
        """
        return self

    def wrap(self, points: Floats) -> Floats:
        """The same points, with each periodic coordinate between its seams.

        Parameters
        ----------
        points : (..., axis)
            Coordinates.

        Returns
        -------
        (..., axis)
            A new array.
        """
        wrapped = np.array(points, dtype=float)
        for axis, seam in enumerate(self.seams):
            if seam is not None:
                lower, upper = seam
                x = wrapped[..., axis]
                x -= (upper - lower) * np.floor((x - lower) / (upper - lower))
                x[(x >= upper) | (x < lower)] = lower  # rounding, right at the seam
        return wrapped

    def unwrap(self, points: Floats, reference: Floats) -> Floats:
        """The periodic copy of each point that is nearest to ``reference``.

        Parameters
        ----------
        points : (..., axis)
            Coordinates.
        reference : (..., axis)
            One point, or one for each.

        Returns
        -------
        (..., axis)
            They may lie beyond a seam.
        """
        difference = np.subtract(points, reference, dtype=float)
        unwrapped = np.array(np.broadcast_to(points, difference.shape), dtype=float)
        for axis, seam in enumerate(self.seams):
            if seam is not None:
                period = period_of(seam)
                unwrapped[..., axis] -= period * np.rint(difference[..., axis] / period)
        return unwrapped

    def contains(self, bounds: Bounds, points: Floats) -> Bools:
        """Whether each point, or a periodic copy of it, is within the bounds.

        Parameters
        ----------
        bounds
            The (lower, upper) coordinates along each axis.
        points : (..., axis)
            Coordinates.

        Returns
        -------
        (...) bool
            True on the edge too.
        """
        lower, upper = np.transpose(bounds)
        near = self.unwrap(points, (lower + upper) / 2)
        return np.asarray(((lower <= near) & (near <= upper)).all(axis=-1))

    def measure(self, corners: Floats) -> Floats:
        """The length, area or volume of small simplices.

        Parameters
        ----------
        corners : (..., corner, axis)
            The coordinates of the corners.

        Returns
        -------
        (...)
            One for each simplex.
        """
        flat = self.flatten(corners)
        edges = flat[..., 1:, :] - flat[..., :1, :]
        with np.errstate(invalid="ignore"):
            gram = np.linalg.det(edges @ edges.swapaxes(-1, -2))
        return np.asarray(np.sqrt(np.maximum(gram, 0.0)) / math.factorial(edges.shape[-2]))


@dataclass(frozen=True)
class Box(Geometry):
    """Flat space: the plane by default; with periodic axes, a cylinder or a torus.

    Parameters
    ----------
    periodic
        One entry for each axis: (lower, upper) if it is periodic, else None.
    unit
        The unit of length, for labels.

    Examples
    --------
    >>> import coherent
    >>> cylinder = coherent.Box(periodic=((0, 10), None))
    >>> float(cylinder.distance([1, 0], [9, 0]))
    2.0
    """

    periodic: tuple[tuple[float, float] | None, ...] = (None, None)
    unit: str = ""

    @property
    def seams(self) -> tuple[tuple[float, float] | None, ...]:
        return self.periodic

    @property
    def axes(self) -> tuple[str, ...]:
        if self.dim > 3:
            return tuple(f"x{axis + 1}" for axis in range(self.dim))
        return ("x", "y", "z")[: self.dim]

    @property
    def coordinate_units(self) -> tuple[str, ...]:
        return (self.unit,) * self.dim

    @property
    def length_unit(self) -> str:
        return self.unit

    @property
    def description(self) -> dict[str, Any]:
        return {"type": "box", "periodic": self.periodic, "unit": self.unit}

    def scale(self, points: Floats) -> Floats:
        return np.ones(np.shape(points))

    def distance(self, a: Floats, b: Floats) -> Floats:
        return np.asarray(np.linalg.norm(self.offset(a, b), axis=-1))

    def offset(self, origin: Floats, points: Floats) -> Floats:
        return self.unwrap(points, origin) - origin

    def move(self, origin: Floats, offsets: Floats) -> Floats:
        return np.asarray(np.add(origin, offsets))

    def flatten(self, corners: Floats) -> Floats:
        return self.offset(corners[..., :1, :], corners)

    def embed(self, points: Floats) -> tuple[Floats, Floats | None]:
        if not any(self.seams):
            return points, None
        lower, upper = np.transpose([seam or (0.0, 0.0) for seam in self.seams])
        periods = upper - lower  # KDTree reads a size of zero as an open axis
        shifted = self.wrap(points) - lower
        return np.where((periods > 0) & (shifted >= periods), 0.0, shifted), periods

    def centroid(self, points: Floats, weights: Floats | None = None) -> Floats:
        points, weights = _present(points, weights)
        if not weights.sum() > 0:
            return np.full(self.dim, np.nan)
        guess = np.zeros(self.dim)
        for axis, seam in enumerate(self.seams):
            if seam is not None:
                wavenumber = 2 * np.pi / period_of(seam)
                mean = weights @ np.exp(1j * wavenumber * points[:, axis])
                guess[axis] = np.angle(mean) / wavenumber
        return self.wrap(np.average(self.unwrap(points, guess), axis=0, weights=weights))


@dataclass(frozen=True)
class Sphere(Geometry):
    """The sphere, with longitude and latitude in degrees and lengths in km.

    Parameters
    ----------
    radius
        The Earth's by default.
    west
        Longitudes are kept in [west, west + 360).

    Examples
    --------
    >>> import coherent
    >>> round(float(coherent.Sphere().distance([0, 0], [0, 1])))
    111
    """

    radius: float = EARTH_RADIUS_KM
    west: float = -180.0
    geographic: ClassVar[bool] = True

    @property
    def seams(self) -> tuple[tuple[float, float] | None, ...]:
        return ((self.west, self.west + 360.0), None)

    @property
    def axes(self) -> tuple[str, ...]:
        return ("lon", "lat")

    @property
    def coordinate_units(self) -> tuple[str, ...]:
        return ("degrees_east", "degrees_north")

    @property
    def length_unit(self) -> str:
        return "km"

    @property
    def unit_symbols(self) -> tuple[str, ...]:
        return ("°E", "°N")

    @property
    def axis_titles(self) -> tuple[str, ...]:
        return ("longitude", "latitude")

    @property
    def directions(self) -> tuple[str, ...]:
        return ("to the east", "to the north")

    @property
    def degree(self) -> float:
        return float(np.radians(self.radius))

    @property
    def description(self) -> dict[str, Any]:
        return {"type": "sphere", "radius": self.radius, "west": self.west}

    def is_position(self, points: Floats) -> Bools:
        return super().is_position(points) & (np.abs(points[..., 1]) <= 90)

    def centred_on(self, points: Floats) -> Self:
        longitudes = points[..., 0][np.isfinite(points[..., 0])]
        if longitudes.size == 0:
            return self
        lowest, highest = float(longitudes.min()), float(longitudes.max())
        return replace(self, west=min(lowest, float(round((lowest + highest) / 2 - 180))))

    def rotation_name(self, sense: float, point: Floats) -> str:
        return "cyclone" if sense * point[1] > 0 else "anticyclone"

    def wrap(self, points: Floats) -> Floats:
        folded = np.array(points, dtype=float)
        over = np.abs(folded[..., 1]) > 90  # a path that went on over a pole
        folded[over] = _lon_lat(_unit_vectors(folded[over]))
        return super().wrap(folded)

    def scale(self, points: Floats) -> Floats:
        cosine = np.cos(np.radians(points[..., 1]))
        shares: Floats = np.stack([cosine, np.ones_like(cosine)], axis=-1)
        return shares * self.degree

    def distance(self, a: Floats, b: Floats) -> Floats:
        # Haversines of the angle and of its supplement: sums of squares, in which nothing cancels.
        (lon_a, lat_a), (lon_b, lat_b) = _radians(a), _radians(b)
        cosines, half = np.cos(lat_a) * np.cos(lat_b), (lon_b - lon_a) / 2
        near = np.sin((lat_b - lat_a) / 2) ** 2 + cosines * np.sin(half) ** 2
        far = np.sin((lat_b + lat_a) / 2) ** 2 + cosines * np.cos(half) ** 2
        return np.asarray(2 * self.radius * np.arctan2(np.sqrt(abs(near)), np.sqrt(abs(far))))

    def offset(self, origin: Floats, points: Floats) -> Floats:
        # Lambert's azimuthal projection.
        (lon_0, lat_0), (lon, lat) = _radians(origin), _radians(points)
        sine_0, cosine_0, sine, cosine = np.sin(lat_0), np.cos(lat_0), np.sin(lat), np.cos(lat)
        east, outward = cosine * np.sin(lon - lon_0), cosine * np.cos(lon - lon_0)
        north, up = cosine_0 * sine - sine_0 * outward, sine_0 * sine + cosine_0 * outward
        stretch = self.radius * np.sqrt(2 / np.maximum(1 + up, 1e-300))
        return np.stack([stretch * east, stretch * north], axis=-1)

    def move(self, origin: Floats, offsets: Floats) -> Floats:
        origin, flat = np.asarray(origin), np.divide(offsets, self.radius)
        square = flat[..., 0] ** 2 + flat[..., 1] ** 2
        shrink = np.sqrt(np.maximum(1 - square / 4, 0))
        east, north, up = shrink * flat[..., 0], shrink * flat[..., 1], 1 - square / 2
        lat_0 = np.radians(origin[..., 1])
        sine_0, cosine_0 = np.sin(lat_0), np.cos(lat_0)
        outward, sine = cosine_0 * up - sine_0 * north, sine_0 * up + cosine_0 * north
        lon = origin[..., 0] + np.degrees(np.arctan2(east, outward))
        lat = np.degrees(np.arctan2(sine, np.sqrt(east**2 + outward**2)))
        return np.stack([lon, lat], axis=-1)

    def flatten(self, corners: Floats) -> Floats:
        return np.asarray(self.radius * _unit_vectors(corners))

    def embed(self, points: Floats) -> tuple[Floats, Floats | None]:
        return self.flatten(points), None

    def tangents(self, points: Floats) -> Floats:
        lon, lat = _radians(points)
        x, y, sine = np.cos(lon), np.sin(lon), np.sin(lat)
        east_north = [-y, x, 0 * x, -sine * x, -sine * y, np.cos(lat)]
        return np.stack(east_north, axis=-1).reshape(*points.shape, 3)

    def centroid(self, points: Floats, weights: Floats | None = None) -> Floats:
        points, weights = _present(points, weights)
        if not weights.sum() > 0:
            return np.full(2, np.nan)
        return self.wrap(_lon_lat(weights @ _unit_vectors(points)))


def _present(points: Floats, weights: Floats | None) -> tuple[Floats, Floats]:
    present = np.isfinite(points).all(axis=-1)
    return points[present], np.ones(present.sum()) if weights is None else weights[present]


def _radians(points: Floats) -> tuple[Floats, Floats]:
    angles = np.multiply(points, np.pi / 180, dtype=float)
    return angles[..., 0], angles[..., 1]


def _unit_vectors(points: Floats) -> Floats:
    lon, lat = _radians(points)
    cosine = np.cos(lat)
    return np.stack([cosine * np.cos(lon), cosine * np.sin(lon), np.sin(lat)], axis=-1)


def _lon_lat(vectors: Floats) -> Floats:
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.asarray(np.degrees(np.stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))], -1)))
