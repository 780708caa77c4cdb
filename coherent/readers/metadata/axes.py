"""Coordinates: whether they are on the sphere, and how to put an axis in order."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from coherent.core.arrays import Floats, Ints
from coherent.core.errors import InputError
from coherent.core.units import convert, is_dimensionless
from coherent.geometry.spaces import Box
from coherent.readers.store.names import is_geographic
from coherent.readers.store.variables import Variable, units_of

GeometryName: TypeAlias = Literal["sphere", "plane"]

#: (lower, upper) for each periodic axis of a plane, by its name: x, y or z.
Periodic: TypeAlias = Mapping[str, tuple[float, float]]


@dataclass(frozen=True, eq=False)
class Axis:
    """Strictly ascending ``nodes``, and the ``order``: where each of them is in the file."""

    nodes: Floats
    order: Ints

    def matches(self, nodes: Floats) -> bool:
        if len(nodes) != len(self.nodes):
            return False
        return bool(np.abs(self.nodes - nodes).max() <= 0.02 * np.diff(nodes).min())

    def starting_at(self, first: float, period: float) -> "Axis":
        """The same nodes of a periodic axis, counted from the one at ``first``."""
        start = first - np.diff(self.nodes).min() / 2
        nodes = self.nodes - period * np.floor((self.nodes - start) / period)
        rank = np.argsort(nodes)
        return Axis(nodes[rank], self.order[rank])


def on_sphere(x: Variable, y: Variable, geometry: GeometryName | None) -> bool:
    if geometry:
        return geometry == "sphere"
    return is_geographic(x, "x") and is_geographic(y, "y")


def in_degrees(variable: Variable) -> Floats:
    values = variable.values()
    return np.degrees(values) if units_of(variable).lower().startswith("rad") else values


def length_unit(variable: Variable) -> str:
    """The unit of a plane's coordinate; empty if it has none, or one that is no length."""
    unit = units_of(variable)
    return unit if not is_dimensionless(unit) and convert(unit, "m") else ""


def in_length_unit(variable: Variable, unit: str) -> Floats:
    own = length_unit(variable)
    return variable.values() * ((convert(own, unit) or 1.0) if own and unit else 1.0)


def plane(dim: int, unit: str, periodic: Periodic | None) -> Box:
    names, periodic = "xyz"[:dim], periodic or {}
    for name, (lower, upper) in periodic.items():
        if name not in tuple(names) or not lower < upper:
            raise InputError(
                f"Give [lower, upper] for any of {', '.join(names)}, "
                f"not {name}: [{lower}, {upper}].",
                "flow.periodic",
            )
    seams = (periodic.get(name) for name in names)
    return Box(tuple((float(s[0]), float(s[1])) if s else None for s in seams), unit)


def refuse_periodic_sphere(periodic: Periodic | None) -> None:
    if periodic:
        message = "These data are on the sphere, where longitude is periodic already. Remove it."
        raise InputError(message, "flow.periodic")


def ordered_axis(values: Floats, variable: Variable, key: str, period: float | None = None) -> Axis:
    """Sort an axis. One with a ``period`` is made to run on across its seam, and loses repeats."""
    if len(values) < 2 or not np.isfinite(values).all():
        fault = "fewer than two nodes" if len(values) < 2 else "missing values"
        raise InputError(f"{variable} has {fault}, so it is no axis of a grid.", f"flow.{key}")
    step = float(np.median(np.abs(np.diff(values))))
    nodes = values
    if period:
        nodes = values.min() + np.mod(values - values.min() + step / 50, period) - step / 50
        nodes = values - period * np.rint((values - nodes) / period)
    order = np.argsort(nodes, kind="stable")
    distinct = np.append(True, np.diff(nodes[order]) > (step / 50 if period else 0))
    if len(np.unique(values)) < len(values) - (2 if period else 0) or distinct.sum() < 2:
        raise InputError(f"{variable} repeats values, so it is no axis of a grid.", f"flow.{key}")
    order = order[distinct]
    nodes = nodes[order]
    if period:
        gaps = np.diff(nodes)
        widest = int(np.argmax(gaps))
        if gaps[widest] > 1.5 * (nodes[0] + period - nodes[-1]) and gaps[widest] > 2.5 * step:
            nodes = np.append(nodes[widest + 1 :], nodes[: widest + 1] + period)
            nodes -= period * (nodes[0] > 0.75 * period)  # 350…370 reads better as -10…10
            order = np.roll(order, -widest - 1)
    return Axis(_evened(nodes, values), order)


def _evened(nodes: Floats, stored: Floats) -> Floats:
    """Even spacing, if only rounding to single precision keeps the nodes from it."""
    even = np.linspace(nodes[0], nodes[-1], len(nodes))
    rounding = min(3e-7 * np.abs(stored).max(), 0.1 * (even[1] - even[0]))
    return even if np.abs(nodes - even).max() <= rounding else nodes
