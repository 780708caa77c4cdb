"""Gridded flows that are sampled from formulas."""

import numpy as np

from coherent.flows.fields import ArrayFields
from coherent.flows.gridded import GriddedFlow
from coherent.geometry.scene import Scene
from coherent.geometry.spaces import Box, Sphere

DEGREE = np.radians(Sphere().radius)


def sampled(function, axes, times=(0.0,), geometry=None, quantity="velocity", **options):
    """The gridded flow of ``function(t, x, y[, z])``, which returns its components."""
    grids = np.meshgrid(*axes[::-1], indexing="ij")[::-1]
    values = [
        np.stack([np.broadcast_to(part, grids[0].shape) for part in function(t, *grids)], -1)
        for t in times
    ]
    scene = Scene(geometry or Box((None,) * len(axes)))
    return GriddedFlow(
        ArrayFields(axes, times, np.array(values, float), scene, quantity), **options
    )


def rotation_over_the_poles(t, lon, lat):
    """The sphere turns once a day about the axis through 0°N 0°E."""
    lon, lat, speed = np.radians(lon), np.radians(lat), 360 * DEGREE
    return -speed * np.sin(lat) * np.cos(lon), speed * np.sin(lon)


def turned_over_the_poles(points, days):
    x, y, z = Sphere(1.0).flatten(points).T
    turned = (y + 1j * z) * np.exp(2j * np.pi * days)
    longitude = np.arctan2(turned.real, x)
    return np.degrees(np.stack([longitude, np.arctan2(turned.imag, np.hypot(x, turned.real))], -1))
