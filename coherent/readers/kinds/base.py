"""What a kind of data provides, and the wording that all kinds share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from coherent.flows.base import Flow
from coherent.geometry.scene import Scene
from coherent.readers.metadata.findings import Findings
from coherent.readers.store.variables import Store


@dataclass(frozen=True, eq=False)
class Reading:
    """Files that were opened as one kind of data.

    Attributes
    ----------
    typical_speed
        The median, in the flow's length units per time unit.
    lines
        (topic, text) for what the ``findings`` do not say already.
    needs
        Keys that only the user can fill in, each with the message that asks for it.
    """

    flow: Flow
    findings: Findings
    typical_speed: float
    lines: Sequence[tuple[str, str]]
    needs: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Kind:
    """A kind of data.

    Attributes
    ----------
    flow_type
        The ``flow.type`` that reads it.
    keys
        The dataclass of what a user can say about it.
    recognises
        Whether files are of this kind, given the keys that the user set. It raises nothing.
    read
        Opens the files with an instance of ``keys``.
    """

    flow_type: str
    keys: type[Any]
    recognises: Callable[[Sequence[Store], Mapping[str, Any]], bool]
    read: Callable[[Sequence[Store], Any], Reading]


def axis_units(scene: Scene) -> list[str]:
    """What to write after a coordinate along each axis."""
    return [f" {unit}".rstrip().replace(" °", "°") for unit in scene.geometry.unit_symbols]


def format_range(scene: Scene, first: float, last: float) -> str:
    calendar = scene.clock.calendar
    kind = (
        "" if calendar == "standard" else f" ({calendar} calendar)" if calendar else " (no dates)"
    )
    return f"{scene.clock.format(first)} to {scene.clock.format(last)}{kind}"


def format_speed(speed: float, scene: Scene) -> str:
    length, time = scene.geometry.length_unit, scene.clock.unit.removesuffix("s")
    if scene.geometry.geographic:
        return f"{speed / 86.4:.2g} m/s ({speed:.3g} km/day)"
    return f"{speed:.3g} {length}/{time}" if length and time else f"{speed:.3g}"
