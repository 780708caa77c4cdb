"""A file's variables, whatever its format, and the unpacking of their values."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from coherent.core.arrays import Floats
from coherent.core.errors import InputError
from coherent.readers.store.packing import Packing


@dataclass(frozen=True, eq=False)
class Variable:
    """An array that is read when it is indexed.

    Attributes
    ----------
    origin
        The file, for messages.
    attrs
        With names in lower case.
    data
        The stored values: anything that takes NumPy's basic indexing, and can be pickled.
    chunks
        The shape of the pieces that the file can only read whole, if there are any.
    encoding
        The stored type, and the attributes that xarray has applied to the values already.
    """

    origin: str
    name: str
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    data: Any
    attrs: Mapping[str, Any] = field(default_factory=dict)
    chunks: tuple[int, ...] | None = None
    encoding: Mapping[str, Any] = field(default_factory=dict)

    def __str__(self) -> str:
        return f"{self.origin}: '{self.name}'"

    @property
    def ndim(self) -> int:
        return len(self.dims)

    @property
    def is_numeric(self) -> bool:
        return self.dtype.kind in "fiub"

    def text(self, attribute: str) -> str:
        """An attribute as text; empty if there is none."""
        return as_text(self.attrs.get(attribute, ""))

    @property
    def wording(self) -> str:
        """Its name and descriptions in lower case, to search for words in."""
        texts = map(self.text, ("standard_name", "long_name", "description"))
        return " ".join([self.name, *texts]).lower()

    def raw(self, index: Any = ...) -> np.ndarray:
        return np.asarray(self.data[index])

    def values(self, index: Any = ...) -> Floats:
        """The unpacked values, with NaN for every kind of fill."""
        return self.unpack(self.raw(index))

    def unpack(self, stored: np.ndarray, *, ranged: bool = False) -> Floats:
        """Undo the packing. With ``ranged``, values outside the valid range are missing too.

        That is not for coordinates, whose range is often left stale by a subsetting tool.
        """
        if stored.dtype.kind not in "fiub":
            raise InputError(f"{self} holds text or dates where numbers are needed.")
        values = self._packing.unpack(stored)
        if self._undone:
            values[self._undone.is_fill(values)] = np.nan
        if ranged:
            values[(self._undone or self._packing).is_invalid(values)] = np.nan
        return values

    @property
    def resolution(self) -> float:
        """The step between packed values; zero for floats."""
        return (self._undone or self._packing).resolution

    @cached_property
    def _packing(self) -> Packing:
        return Packing(self.attrs, self.dtype)

    @cached_property
    def _undone(self) -> Packing | None:
        """The packing in the file of values that xarray has decoded, but not all the way."""
        stored = np.dtype(self.encoding.get("dtype", self.dtype))
        decoded = stored != self.dtype or self.encoding.keys() - {"dtype"}
        if (
            not decoded
            or stored.kind not in "fiu"
            or self.attrs.keys() & {"scale_factor", "add_offset"}
        ):
            return None
        return Packing({**self.attrs, **self.encoding}, stored)


@dataclass(frozen=True, eq=False)
class Store:
    """One file or dataset. ``format`` is its name as users know it, such as netCDF or CSV."""

    origin: str
    format: str
    variables: Mapping[str, Variable]
    attrs: Mapping[str, Any] = field(default_factory=dict)

    @property
    def has_columns(self) -> bool:
        """Whether its variables are the columns of one table."""
        return self.format in ("CSV", "Parquet", "DataFrame")

    def text(self, attribute: str) -> str:
        return as_text(self.attrs.get(attribute, ""))


def in_memory(origin: str, name: str, dims: tuple[str, ...], values: Any, **attrs: Any) -> Variable:
    array = np.asarray(values)
    return Variable(origin, name, dims, array.shape, array.dtype, array, attrs)


def as_text(value: Any) -> str:
    return (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip()


def lower_keys(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    return {str(name).lower(): value for name, value in attrs.items()}


def units_of(variable: Variable) -> str:
    """A variable's unit attribute, however that is spelt; empty if it has none."""
    text = variable.text("units") or variable.text("unit")
    return "" if text.lower() in ("", "unknown", "none", "n/a", "-", "?") else text
