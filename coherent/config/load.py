"""A validated config, from a file, a preset or a mapping."""

import io
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeAlias

from pydantic import ValidationError
from ruamel.yaml import YAML

from coherent.config.document import Document, read_document
from coherent.config.presets import directions, presets
from coherent.config.registry import StageType, built_in_name, look_up, registered
from coherent.config.sections import Domain, Report, Time
from coherent.config.settings import Files, Settings
from coherent.config.validation_errors import validation_messages
from coherent.core.errors import InputError, suggest

Source: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]

#: In the order of a run. None marks a section whose ``type`` picks its settings.
SECTIONS: dict[str, type[Settings] | None] = {
    "flow": None,
    "recipe": None,
    "domain": Domain,
    "time": Time,
    "integrator": None,
    "nodes": None,
    "operator": None,
    "spectrum": None,
    "features": None,
    "sets": None,
    "verify": None,
    "report": Report,
}
DEFAULT_TYPES = {
    "flow": "gridded",
    "recipe": "none",
    "integrator": "dormand_prince",
    "nodes": "tracers",
    "operator": "dynamic_laplacian",
    "spectrum": "leading",
    "features": "seba",
    "sets": "partition_of_unity",
    "verify": "material",
}
#: It heads the stored config of such a run.
DATASET_COMMENT = """\
# The flow was an xarray Dataset, which is not stored here. To repeat the run, give it again:
#     coherent.run("config.yaml", overrides={"flow.dataset": dataset})
# Or save it as netCDF, and name that file with flow.path.
"""
#: Top-level keys that are not sections of one run.
_OTHER_KEYS = ("name", "sweep")


@dataclass(frozen=True)
class Config:
    """One experiment.

    Attributes
    ----------
    sections
        The settings of each of `SECTIONS`. There may be no ``flow``.
    types
        The chosen type of each stage.
    """

    name: str
    sections: dict[str, Any]
    types: dict[str, str]
    document: Document = field(repr=False)

    def __getitem__(self, section: str) -> Any:
        return self.sections[section]

    @property
    def dataset(self) -> Any:
        """The xarray Dataset that the flow was given in place of files, or None."""
        return getattr(self.sections.get("flow"), "dataset", None)

    def stage_type(self, section: str) -> StageType:
        return look_up(section, self.types[section])

    def updated(self, section: str, **values: Any) -> "Config":
        changed = self[section].model_copy(update=values)
        return replace(self, sections=self.sections | {section: changed})

    def retyped(self, section: str, name: str) -> "Config":
        """With another type for a section, and that type's default settings."""
        sections = self.sections | {section: look_up(section, name).settings()}
        return replace(self, sections=sections, types=self.types | {section: name})

    def open_flow(self) -> Any:
        """The flow alone, outside any run. All that its function can ask of a run is `memo`."""
        run = SimpleNamespace(memo=lambda name, settings, compute, **_: compute())
        return self.stage_type("flow").function(self["flow"], run)

    def plain(self, section: str) -> dict[str, Any]:
        """A section as it would be written, with its defaults."""
        settings = self[section]
        values = settings.model_dump(mode="json", by_alias=True, fallback=repr)
        chosen = {"type": self.types[section]} if section in self.types else {}
        given = settings.model_fields_set
        return chosen | {k: v for k, v in values.items() if v is not None or k in given}

    def to_yaml(self, sections: tuple[str, ...] = tuple(SECTIONS)) -> str:
        given = [section for section in sections if section in self.sections]
        text = write_yaml({"name": self.name} | {section: self.plain(section) for section in given})
        return text if self.dataset is None else DATASET_COMMENT + text

    @contextmanager
    def locating_faults(self) -> Iterator[None]:
        """Put the file and line of its key in front of an `InputError` from within."""
        try:
            yield
        except InputError as error:
            if error.key is None:
                raise
            raise InputError(f"{self.document.place(error.key)}: {error.key}: {error}") from error


def write_yaml(data: Any) -> str:
    yaml = YAML(typ="safe", pure=True)
    yaml.sort_base_mapping_type_on_output = False  # type: ignore[assignment]
    yaml.representer.ignore_aliases = lambda data: True
    yaml.width = 1000
    text = io.StringIO()
    yaml.dump(data, text)
    return text.getvalue()


def load_config(source: Source, overrides: Mapping[str, Any] | None = None) -> Config:
    """Read and validate a config. ``overrides`` gives values to dotted keys."""
    return validate(load_document(source, overrides))


def load_document(source: Source, overrides: Mapping[str, Any] | None = None) -> Document:
    document = _open_document(source)
    for key, value in (overrides or {}).items():
        document.set(key, value)
    for section in ("flow", "operator") if document.source == f"preset {source}" else ():
        if _lacks_data(document.data.get(section)):
            how = directions(presets()[str(source)])
            raise InputError(f"This preset needs {section}.path. {how}")
    return document


def _lacks_data(section: Any) -> bool:
    reads = isinstance(section, Mapping) and section.get("type") in ("gridded", "transition_matrix")
    return reads and not section.keys() & {"path", "dataset"}


def _open_document(source: Source) -> Document:
    if isinstance(source, Mapping):
        return Document({"name": "run", **source})
    path = Path(source).expanduser()
    if not path.is_file():
        if str(source) not in presets():
            what = "is a folder, not a config file" if path.is_dir() else "is no config file"
            raise InputError(f"'{source}' {what} or preset. {suggest(path.stem, presets())}")
        path = presets()[str(source)]
    document = read_document(path)
    if not isinstance(source, Path) and str(source) in presets() and path != Path(source):
        document.places = {
            key: place.replace(str(path), f"preset {source}")
            for key, place in document.places.items()
        }
        document.source = f"preset {source}"
    document.data.setdefault("name", path.stem)
    return document


def validate(document: Document) -> Config:
    """Raises one `InputError` that lists every fault, each with its line."""
    data = document.data
    valid = (*_OTHER_KEYS, *SECTIONS)
    faults = [(key, _misplaced(str(key), valid)) for key in data if key not in valid]
    name = data.get("name", "run")
    if isinstance(name, bool) or not isinstance(name, str | int | float) or not str(name).strip():
        faults.append(("name", "Give a short text."))

    sections, types = {}, {}
    for section, model in SECTIONS.items():
        given = data.get(section)
        if given is None and section == "flow":
            continue
        if isinstance(given, str) and model is None:
            given = {"type": given}
        if not isinstance(given, Mapping | None):
            faults.append((section, f"Give keys and values here, not {given!r:.60}."))
            continue
        values = dict(given or {})
        try:
            if model is None:
                named = "type" in values
                types[section] = str(
                    values.pop("type") if named else _type(section, values, document)
                )
                model = look_up(section, types[section]).settings
            sections[section] = _settings(model, section, values, document)
        except ValidationError as error:
            assert model is not None
            faults += validation_messages(error, section, model, values, section in types)
        except InputError as error:
            faults.append((error.key or section, str(error)))

    if faults:
        raise InputError("\n".join(f"{document.place(key)}: {key}: {why}" for key, why in faults))
    return Config(_readable(str(name)), sections, types, document)


def _type(section: str, values: Mapping[str, Any], document: Document) -> str:
    """The type of a section that names none: one that recognises its files, or else the default."""
    if section == "sets" and values:  # the keys of a sea's default are given without naming it
        usual = built_in_name(section, "trapped")
        usual_keys, refined_keys = (
            values.keys() & look_up(section, name).settings.model_fields
            for name in (usual, "refined")
        )
        if usual_keys or refined_keys:
            return "refined" if refined_keys - usual_keys else usual
    keys = {key: value for key, value in values.items() if key != "path"}
    with suppress(ValueError):  # the settings will say what is wrong with the path
        typed = document.is_override(f"{section}.path")
        path = values.get("path")
        files = (
            path
            if isinstance(path, Files)
            else Files(path, Path.cwd() if typed else document.folder)
        )
        keys["path"] = files.paths
    kinds = registered(section).items()
    found = (name for name, kind in kinds if kind.recognises and kind.recognises(keys))
    return next(found, DEFAULT_TYPES[section])


def _readable(name: str) -> str:
    """A file's name or an argument may hold bytes that the locale could not decode."""
    return name.encode(errors="surrogateescape").decode(errors="replace")


def _settings(
    model: type[Settings], section: str, values: dict[str, Any], document: Document
) -> Settings:
    for key, declared in model.model_fields.items():
        takes_files = declared.annotation in (Files, Files | None)
        if (
            takes_files
            and isinstance(values.get(key), str | Path | list)
            and document.is_override(f"{section}.{key}")
        ):
            try:  # a path on the command line is relative to where it was typed
                values[key] = Files(values[key], Path.cwd())
            except ValueError as error:
                raise InputError(f"{error}.", f"{section}.{key}") from None
    try:
        return model.model_validate(values, context={"folder": document.folder})
    except ValidationError as error:
        # What was written for another type goes, if this one has no use for it.
        faulty = {detail["loc"][0] for detail in error.errors() if detail["loc"]} & values.keys()
        stale = {key for key in faulty if not document.is_override(f"{section}.{key}")}
        if section not in document.retyped or not stale:
            raise
    return _settings(model, section, {k: v for k, v in values.items() if k not in stale}, document)


def _misplaced(key: str, valid: tuple[str, ...]) -> str:
    for section, model in SECTIONS.items():
        models = [model] if model else [kind.settings for kind in registered(section).values()]
        if key != "type" and any(key in model.model_fields for model in models):
            return f"This key belongs inside a section, such as '{section}'. Indent it there."
    return f"Unknown section. {suggest(key, valid)}"
