"""Short reprs for the results of stages, whose arrays would otherwise fill a notebook."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

_LONGEST_TEXT = 60


def short_repr(record: Any) -> str:
    """A dataclass's plain values, and the size of the rest. What is unset is left out."""
    values = ((f.name, vars(record).get(f.name)) for f in fields(record) if f.repr)
    parts = [f"{name}={text}" for name, value in values if (text := _brief(value))]
    return f"<{type(record).__name__.removeprefix('_Small')}: {', '.join(parts)}>"


def _brief(value: Any) -> str:
    if value is None or (isinstance(value, float) and np.isnan(value)):
        return ""
    if isinstance(value, float):
        return f"{value:.4g}"
    if isinstance(value, str):
        return value and repr(value if len(value) < _LONGEST_TEXT else value[:_LONGEST_TEXT] + "…")
    if isinstance(value, int | np.generic):
        return str(value)
    if hasattr(value, "shape") and not is_dataclass(value):
        return f"[{' × '.join(map(str, value.shape))}]"
    if isinstance(value, tuple | list | Mapping):
        return f"[{len(value)}]" if value else ""
    return type(value).__name__
