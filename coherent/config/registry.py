"""The types that a config can choose for each stage."""

import importlib
import pkgutil
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any, Literal, TypeAlias, TypeVar, get_args

from coherent.config.settings import Settings
from coherent.core.errors import InputError, suggest

Stage: TypeAlias = Literal[
    "flow", "recipe", "integrator", "nodes", "operator", "spectrum", "features", "sets", "verify"
]
Function = TypeVar("Function", bound=Callable[..., Any])

#: An entry point in this group is named ``STAGE.TYPE``. Importing it registers that type.
ENTRY_POINTS = "coherent.stages"
#: Each module of this package registers some of the built-in types.
_BUILT_IN = "coherent.stages"
#: These built-in types took names that were free in an earlier release, so a plug-in may have them.
_LATER_TYPES = {("sets", "trapped"), ("recipe", "paper")}
#: The built-in type is then known by this prefix and its name.
_QUALIFIED = "coherent."


@dataclass(frozen=True)
class StageType:
    settings: type[Settings]
    function: Callable[[Any, Any], Any]
    defaults: Callable[[Any, Any], None] | None = None
    memory: Callable[[Any, Any], Mapping[str, float]] | None = None
    nodes: str | None = None
    recognises: Callable[[Mapping[str, Any]], bool] | None = None


_types: dict[str, dict[str, StageType]] = {stage: {} for stage in get_args(Stage)}


def register(
    stage: Stage,
    name: str,
    settings: type[Settings] = Settings,
    *,
    defaults: Callable[[Any, Any], None] | None = None,
    memory: Callable[[Any, Any], Mapping[str, float]] | None = None,
    nodes: str | None = None,
    recognises: Callable[[Mapping[str, Any]], bool] | None = None,
) -> Callable[[Function], Function]:
    """Make a function available to configs as ``stage: {type: name}``.

    The function takes the validated ``settings`` and a `Context`, from which it draws the earlier
    stages' results, and returns its stage's. Its docstring's first line describes the type.

    Parameters
    ----------
    stage
        The section of the config.
    name
        The value of its ``type``.
    settings
        The model of its other keys.
    defaults
        ``defaults(settings, choices)`` fills in keys of any section that the user left out,
        through `Choices`. It overrules the recipe.
    memory
        ``memory(settings, run)`` gives the bytes that the stage adds at its peak, by the dotted
        key that they grow with. A run that cannot fit is refused before it starts.
    nodes
        For an operator or a spectrum, the type of ``nodes`` that it works on, or ``own`` if it
        makes them itself. Any of its keys that this type has too is handed on.
    recognises
        ``recognises(keys)`` says whether a section that names no type is of this one. The keys
        are as the user wrote them, except that ``path`` is a list of the files.

    Returns
    -------
    callable
        A decorator, which leaves the function as it is.
    """
    if stage not in _types:
        raise InputError(f"There is no stage '{stage}'. {suggest(stage, _types)}")

    def add(function: Function) -> Function:
        if not function.__module__.startswith(_BUILT_IN):
            _load_built_in()
        taken = _types[stage].get(name)
        module = taken.function.__module__ if taken else function.__module__
        gives_way = (stage, name) in _LATER_TYPES and module.startswith(_BUILT_IN)
        if module != function.__module__ and not gives_way:
            raise InputError(f"{module} already has a {stage} type '{name}'. Choose another name.")
        if taken and gives_way and module != function.__module__:
            _types[stage][_QUALIFIED + name] = taken
        _types[stage][name] = StageType(settings, function, defaults, memory, nodes, recognises)
        return function

    return add


def registered(stage: str) -> dict[str, StageType]:
    """The built-in types of a stage, and those registered so far."""
    _load_built_in()
    return dict(_types[stage])


def look_up(stage: str, name: str) -> StageType:
    plain = name.removeprefix(_QUALIFIED)
    if name != plain and (stage, plain) in _LATER_TYPES:
        return registered(stage).get(name) or _types[stage][plain]
    if name in registered(stage) and (stage, name) not in _LATER_TYPES:
        return _types[stage][name]
    # A plug-in is imported only when a config asks for it, so a broken one harms no other run.
    plugins = _plugins(stage, tuple(sys.path))
    if name in plugins:
        try:
            plugins[name].load()
        except Exception as error:
            message = f"The plug-in {plugins[name].value} failed to load: {error}"
            raise InputError(message, f"{stage}.type") from error
    if name not in _types[stage]:
        hint = suggest(name, {*_types[stage], *plugins} - {name})
        raise InputError(f"There is no {stage} type '{name}'. {hint}", f"{stage}.type")
    return _types[stage][name]


def built_in_name(stage: str, name: str) -> str:
    """The name by which a config gets this built-in type, even if a plug-in has taken its own."""
    taken = name in _plugins(stage, tuple(sys.path)) or _QUALIFIED + name in registered(stage)
    return _QUALIFIED + name if taken else name


@cache
def _plugins(stage: str, path: tuple[str, ...]) -> dict[str, EntryPoint]:
    """The installed types of a stage. Finding them reads every package's metadata on the path."""
    return {
        point.name.removeprefix(f"{stage}."): point
        for point in entry_points(group=ENTRY_POINTS)
        if point.name.startswith(f"{stage}.")
    }


@cache
def _load_built_in() -> None:
    for module in pkgutil.iter_modules(importlib.import_module(_BUILT_IN).__path__):
        importlib.import_module(f"{_BUILT_IN}.{module.name}")
