"""YAML as plain data, with the line that each key came from."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, SequenceNode

from coherent.core.errors import InputError

MAX_BYTES = 1_000_000
MAX_DEPTH = 32
#: Both are counted with aliases expanded, which is what stops an alias bomb.
MAX_VALUES, MAX_CHARACTERS = 200_000, 2 * MAX_BYTES

_STANDARD = "tag:yaml.org,2002:"

#: What web pages, PDFs and some keyboards put for a space, and what has no width at all.
_ODD_SPACE = re.compile("[\xa0\u2000-\u200a\u202f\u205f\u3000]")
_WIDTHLESS = re.compile("[\u200b\u2060\ufeff]")


@dataclass
class Document:
    """A config before it is validated.

    Attributes
    ----------
    folder
        What its paths are relative to.
    places
        Where each dotted key was given, such as ``my.yaml, line 4``.
    retyped
        The sections whose ``type`` was overridden.
    """

    data: dict[str, Any]
    source: str = "config"
    folder: Path = field(default_factory=Path.cwd)
    places: dict[str, str] = field(default_factory=dict)
    retyped: list[str] = field(default_factory=list)

    def place(self, key: str) -> str:
        """Where ``key``, or else the nearest section around it, was given."""
        while key and key not in self.places:
            key = key.rpartition(".")[0]
        return self.places.get(key, self.source)

    def is_override(self, key: str) -> bool:
        return self.place(key).startswith("--set")

    def set(self, key: str, value: Any, place: str | None = None) -> None:
        """Give a dotted key a value."""
        place = place or f"--set {key}"
        *sections, last = key.split(".")
        holder = self.data
        for depth, section in enumerate(sections):
            inner = holder.get(section) or {}
            if depth == 0 and isinstance(inner, str) and section != "name":
                inner = {"type": inner}
            if not isinstance(inner, Mapping):
                raise InputError(f"{place}: '{section}' is a single value, and has no keys.")
            holder[section] = holder = dict(inner)
        if last == "type" and holder.get("type") != value:
            self.retyped.append(".".join(sections))
        holder[last] = value
        self.places = {k: v for k, v in self.places.items() if not k.startswith(f"{key}.")}
        self.places[key] = place


def read_document(path: Path) -> Document:
    from coherent.readers.formats.text_files import read_text

    if path.stat().st_size > MAX_BYTES:
        raise InputError(
            f"{path} is over {MAX_BYTES:,} bytes, too large for a config. "
            "If it is a dataset, `coherent init` prints a config for it."
        )
    data, places = _parse(read_text(path), str(path))
    if not isinstance(data, dict):
        raise InputError(f"{path} holds no config. The least is a line like `flow: bickley`.")
    return Document(data, str(path), path.absolute().parent, places)


def parse_assignment(text: str) -> tuple[str, Any]:
    """The key and value of ``a.b=value``."""
    key, equals, value = text.partition("=")
    key = key.strip()
    if not equals or not all(key.split(".")):
        raise InputError(f"--set {text}: write it as KEY=VALUE, such as features.r=8.")
    if value.lstrip().startswith("*"):  # a file pattern, though YAML would see an alias
        return key, value.strip()
    return key, _parse(value, f"--set {key}")[0]


def _parse(text: str, source: str) -> tuple[Any, dict[str, str]]:
    text = _WIDTHLESS.sub("", text)
    try:
        root = _compose(_ODD_SPACE.sub(" ", text))
    except MarkedYAMLError as error:
        raise _syntax_error(error, text, source) from None
    except YAMLError as error:
        raise InputError(f"{source} is not YAML text: {error}") from None
    except RecursionError:
        raise InputError(f"{source} nests more than {MAX_DEPTH} levels deep.") from None
    reader = _Reader(source, text)
    return (None if root is None else reader.value(root, ())), reader.places


def _compose(text: str) -> Any:
    return YAML(typ="safe", pure=True).compose(text)


def _syntax_error(error: MarkedYAMLError, text: str, source: str) -> InputError:
    mark = error.problem_mark or error.context_mark
    lines = [*text.split("\n"), ""]
    number = min(mark.line, len(lines) - 1)
    problem = f"{error.problem or error.context}."
    if "\t" in lines[number]:
        problem = "YAML allows no tab here. Use spaces."
    elif "undefined alias" in problem or "scanning an alias" in str(error.context):
        problem = 'A value that starts with * needs quotes, as in "*.nc".'
    elif "escape" in problem:
        problem += " Put a path with backslashes in single quotes."
    elif error.context_mark and error.context_mark.line != number:
        problem += (
            f" Check the brackets, quotes and indents from line {error.context_mark.line + 1}."
        )
    return InputError(f"{source}, line {number + 1}: {problem}")


class _Reader:
    """Turns YAML's nodes into plain data. It builds no other object, whatever the tags say."""

    def __init__(self, source: str, text: str) -> None:
        self.source, self.text = source, text
        self.places: dict[str, str] = {}
        self.count = self.characters = 0
        self._texts: dict[int, str] = {}  # by node, so that an alias is not parsed again

    def value(self, node: Node, path: tuple[str, ...]) -> Any:
        self.count += 1
        if self.count > MAX_VALUES:
            raise self._error(node, f"The config expands to more than {MAX_VALUES:,} values.")
        if len(path) > MAX_DEPTH:
            raise self._error(node, f"The config nests more than {MAX_DEPTH} levels deep.")
        tag = str(node.tag).removeprefix(_STANDARD)
        if isinstance(node, MappingNode) and tag == "map":
            return self._mapping(node, path)
        if isinstance(node, SequenceNode) and tag == "seq":
            return [self.value(item, (*path, str(i))) for i, item in enumerate(node.value)]
        if isinstance(node.value, str) and tag in _SCALARS:
            self._count_text(node, node.value)
            if id(node) not in self._texts:
                self._texts[id(node)] = self._as_written(node)
            try:
                return _SCALARS[tag](self._texts[id(node)])
            except ValueError:
                raise self._error(node, f"'{node.value[:40]}' is not a valid {tag}.") from None
        raise self._error(node, f"The YAML tag {node.tag} is not allowed. Write a plain value.")

    def _count_text(self, node: Node, text: str) -> None:
        self.characters += len(text)
        if self.characters > MAX_CHARACTERS:
            raise self._error(
                node,
                f"The config expands to more than {MAX_CHARACTERS:,} characters. Use fewer "
                "aliases, or shorter keys and values.",
            )

    def _as_written(self, node: Any) -> str:
        """Odd spaces were parsed as plain ones, but within a value they may be in a file's name."""
        written = self.text[node.start_mark.index : node.end_mark.index]
        if _ODD_SPACE.search(written) and written[0] not in "&!|>":
            return str(_compose(written).value)
        return str(node.value)

    def _mapping(self, node: MappingNode, path: tuple[str, ...]) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        written: dict[str, Any] = {}
        for key_node, value_node in node.value:
            name = key_node.value
            if not isinstance(name, str):
                raise self._error(key_node, "A key must be a plain name.")
            key = ".".join((*path, name))
            self._count_text(key_node, key)
            if name in written:
                first = self.places[key].rpartition(", ")[2]
                raise self._error(key_node, f"'{key}' is given twice, first on {first}. Keep one.")
            self.places[key] = self._place(key_node)
            value = self.value(value_node, (*path, name))
            if name != "<<":
                written[name] = value
                continue
            for other in value if isinstance(value, list) else [value]:
                if not isinstance(other, dict):
                    raise self._error(key_node, "Only a section can be merged with <<.")
                for merged_name, merged_value in other.items():
                    merged.setdefault(merged_name, merged_value)
        return merged | written

    def _place(self, node: Node) -> str:
        return f"{self.source}, line {node.start_mark.line + 1}"

    def _error(self, node: Node, message: str) -> InputError:
        return InputError(f"{self._place(node)}: {message}")


def _integer(text: str) -> int:
    return int(text, 10 if re.fullmatch(r"[-+]?[\d_]+", text) else 0)  # 08 is eight


_SCALARS: dict[str, Any] = {
    "str": str,
    "timestamp": str,  # only the flow's calendar can say whether 30 February exists
    "null": lambda text: None,
    "bool": lambda text: text.lower() in ("true", "yes", "on", "y"),
    "int": _integer,
    "float": lambda text: float(re.sub(r"\.(inf|nan)", r"\1", text.lower())),
}
