"""Coherent sets of a flow, by sparse eigenbasis approximation.

The names in ``__all__`` are the public interface; the modules below are private. Each is
imported on first use, so that ``import coherent`` is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

_HOMES = {
    "workflow.runner": "run",
    "io.runs": "load",
    "io.result": "Result",
    "core.errors": "CoherentError CoherentWarning ComputationError InputError",
    "features.seba": "seba",
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names.split()}

__all__ = list(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module 'coherent' has no attribute '{name}'")
    return getattr(import_module(f"coherent.{_HOME_OF[name]}"), name)
