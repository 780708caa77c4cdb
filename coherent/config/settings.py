"""The base of every settings model, and the field types that they share."""

import glob
import os
from pathlib import Path
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    GetCoreSchemaHandler,
    ValidationInfo,
)
from pydantic_core import CoreSchema, core_schema

from coherent.config.presets import shipped
from coherent.core.errors import InputError, unspellable
from coherent.core.speeds import parse_speed

#: A path that starts with this names a file in the package's ``data`` folder.
BUILTIN = "builtin:"


class Settings(BaseModel):
    """The keys of a section of a config, as a frozen pydantic model that refuses unknown keys.

    Subclass it for a plug-in, and give the subclass to `register`. A docstring under a field is its
    entry in the reference.

    Examples
    --------
    >>> import coherent
    >>> class VortexSettings(coherent.Settings):
    ...     radius: float = 1.0
    >>> VortexSettings(radius=2).radius
    2.0
    """

    model_config = ConfigDict(
        extra="forbid", frozen=True, use_attribute_docstrings=True, allow_inf_nan=False
    )


class Files:
    """A setting that names input files: a path, a pattern with ``*``, or a list of these.

    Paths are relative to the config file. The files' contents are part of the cache key.

    Parameters
    ----------
    given
        The path, pattern or list, as it is written in the config.
    folder
        Where relative paths start.

    Attributes
    ----------
    paths
        The files or Zarr folders, which all exist.
    patterns
        What the user wrote, made absolute.
    """

    def __init__(self, given: Any, folder: Path) -> None:
        names = given if isinstance(given, list | tuple) else [given]
        if not names or not all(name and isinstance(name, str | Path) for name in names):
            raise ValueError("give a path, a pattern such as currents/*.nc, or a list of paths")
        found = [_find(str(name), folder) for name in names]
        self.patterns = tuple(pattern for pattern, _ in found)
        self.paths = tuple(dict.fromkeys(path for _, paths in found for path in paths))

    @property
    def path(self) -> Path:
        """The file, for a setting that takes just one."""
        if len(self.paths) > 1:
            raise InputError(f"{self.patterns[0]} names {len(self.paths)} files. Name just one.")
        return self.paths[0]

    @classmethod
    def __get_pydantic_core_schema__(cls, _: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        def validate(value: Any, info: ValidationInfo) -> Files:
            if isinstance(value, Files):
                return value
            return cls(value, (info.context or {}).get("folder", Path()))

        def dump(files: Files) -> str | list[str]:
            return files.patterns[0] if len(files.patterns) == 1 else list(files.patterns)

        return core_schema.with_info_plain_validator_function(
            validate,
            json_schema_input_schema=handler.generate_schema(str | list[str]),
            serialization=core_schema.plain_serializer_function_ser_schema(dump, when_used="json"),
        )


def _find(name: str, folder: Path) -> tuple[str, list[Path]]:
    if name.startswith(BUILTIN):
        path = shipped("data") / name.removeprefix(BUILTIN)
        if not path.is_file():
            raise ValueError(f"the package has no data file '{path.name}'")
        return name, [path]
    try:
        os.fsencode(name)
    except UnicodeEncodeError as error:
        raise ValueError(str(unspellable(error)).rstrip(".")) from None
    given = Path(name).expanduser()
    path = folder.absolute() / given
    if path.exists():
        return str(path.resolve()), [path.resolve()]
    # The folder's own name may hold [ or *, which are no pattern.
    pattern = str(Path(glob.escape(str(folder.resolve()))) / given)
    paths = sorted(Path(match).resolve() for match in glob.glob(pattern, recursive=True))  # noqa: PTH207
    if not paths:
        raise ValueError(f"no file matches {path}")
    return pattern, paths


def _no_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("give a number, not true or false")
    return value


Auto: TypeAlias = Literal["auto"]
Number: TypeAlias = Annotated[float, BeforeValidator(_no_boolean)]
Positive: TypeAlias = Annotated[float, Field(gt=0), BeforeValidator(_no_boolean)]
Fraction: TypeAlias = Annotated[float, Field(ge=0, le=1), BeforeValidator(_no_boolean)]
Count: TypeAlias = Annotated[int, Field(ge=1), BeforeValidator(_no_boolean)]

#: A number in the flow's time unit, or text such as ``90 days``. `timing.duration` reads it.
Duration: TypeAlias = Number | str


def _error_speed(given: float | str) -> float | str:
    if given != "auto":
        parse_speed(given)
    return given


#: ``auto``, text such as ``2 cm/s``, or a number for a flow that has no units.
ErrorSpeed: TypeAlias = Annotated[Number | str, AfterValidator(_error_speed)]
