"""How a dataset is understood: what `coherent inspect` prints and `coherent init` builds on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from coherent.core.errors import InputError, suggest
from coherent.core.notices import Listener, Silence, listening
from coherent.flows.base import Flow
from coherent.readers.formats.stores import Source, open_stores, summarise
from coherent.readers.kinds.base import Kind, format_speed
from coherent.readers.kinds.gridded import GRIDDED
from coherent.readers.kinds.trajectories import TRAJECTORIES
from coherent.readers.kinds.unstructured import UNSTRUCTURED
from coherent.readers.metadata.findings import Option
from coherent.readers.store.variables import Store

#: The first kind that recognises the files reads them.
KINDS = (
    UNSTRUCTURED,
    TRAJECTORIES,
    GRIDDED,
)

# Lines are printed in this order. Those on any other topic come after "axes".
_TOPICS = (
    *("files", "layout", "variables", "units", "grid", "level", "axes", "tracers", "times"),
    *("gaps", "land", "beyond", "missing", "speed", "credit", "assumed", "warning", "needed"),
)


@dataclass(frozen=True, eq=False)
class Description:
    """A dataset as it was understood.

    Attributes
    ----------
    options
        The flow's keys beyond ``type`` and ``path`` that were given or had to be assumed.
    needs
        Keys that only the user can fill in, each with the message that asks for it. While there
        are any, the sizes of ``flow``'s velocities and ``typical_speed`` are mere placeholders.
    typical_speed
        The median, in the flow's length units per time unit.
    lines
        (topic, text), in the order in which to print them.
    """

    flow_type: str
    options: Mapping[str, Option]
    needs: Mapping[str, str]
    flow: Flow
    typical_speed: float
    lines: Sequence[tuple[str, str]]


class _Warnings(Listener):
    def __init__(self) -> None:
        self.lines: list[tuple[str, str]] = []

    def warn(self, message: str) -> None:
        self.lines.append(("warning", message))

    def note(self, message: str) -> None:
        """The findings hold these already."""


def describe(source: Source, **options: Any) -> Description:
    """Tell which kind of data the files hold, open them, and say how they were understood.

    ``options`` are keys of that kind's reader; ``type`` forces a kind. Warnings become lines.
    """
    axes = {name: options.get(name) for name in ("x", "y", "z", "time")}
    stores = open_stores(source, **axes)
    kind = _kind(stores, options.pop("type", None), options)
    valid = [field.name for field in fields(kind.keys)]
    for key in options.keys() - valid:
        message = f"A {kind.flow_type} flow has no key '{key}'. {suggest(key, valid)}"
        raise InputError(message, f"flow.{key}")
    heard = _Warnings()
    with listening(heard):
        reading = kind.read(stores, kind.keys(**options))
    flow, findings, needs = reading.flow, reading.findings, reading.needs
    formats = " and ".join(dict.fromkeys(store.format for store in stores))
    lines = [*reading.lines, ("files", f"{summarise(stores)} ({formats})")]
    lines += [*findings.lines, *heard.lines, *(("needed", message) for message in needs.values())]
    if "time_step" in needs:
        lines = [line for line in lines if line[0] not in ("times", "gaps")]
    if "units" in needs:
        lines = [line for line in lines if line[0] != "units"] + [("units", "none")]
    elif "time_step" in needs and len(units := [line for line in lines if line[0] == "units"]) > 1:
        lines.remove(units[-1])  # displacements, which only the step can make speeds of
    else:
        lines.append(("speed", f"typically {format_speed(reading.typical_speed, flow.scene)}"))
    if flow.scene.credit:
        lines.append(("credit", flow.scene.credit))
    lines = sorted(dict.fromkeys(lines), key=lambda line: _rank(line[0]))
    given = {key: Option(value, "as given") for key, value in options.items()}
    chosen = findings.options | given
    return Description(kind.flow_type, chosen, needs, flow, reading.typical_speed, lines)


def flow_type_of(source: Source, options: Mapping[str, Any]) -> str:
    """The ``flow.type`` that reads a source, from a look at a few of its files.

    It raises nothing: files that cannot be opened are left for the gridded reader to refuse.
    """
    if isinstance(source, list | tuple):
        source = [*source[:3], *source[3:][-2:]]
    axes = {name: options.get(name) for name in ("x", "y", "z", "time")}
    axes = {axis: name if isinstance(name, str) else None for axis, name in axes.items()}
    try:
        with listening(Silence()):
            return _kind(open_stores(source, **axes), None, options).flow_type
    except InputError:
        return GRIDDED.flow_type


def _kind(stores: Sequence[Store], named: str | None, options: Mapping[str, Any]) -> Kind:
    if not named:
        return next((kind for kind in KINDS if kind.recognises(stores, options)), GRIDDED)
    types = {kind.flow_type: kind for kind in KINDS}
    if named not in types:
        raise InputError(f"Files hold {' or '.join(sorted(types))}, not '{named}'.", "flow.type")
    return types[named]


def _rank(topic: str) -> int:
    return _TOPICS.index(topic if topic in _TOPICS else "axes")
