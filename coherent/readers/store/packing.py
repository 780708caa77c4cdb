"""How stored numbers stand for values: scale and offset, sign, fills and the valid range."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from coherent.core.arrays import Bools, Floats

#: No velocity, position or time is this large, and the usual undeclared fills are larger.
HUGE = 9.2e18

# What netCDF leaves in cells that were never written.
_DEFAULT_FILLS = {"i2": -32767, "i4": -2147483647, "u2": 65535, "u4": 4294967295}


@dataclass(frozen=True, eq=False)
class Packing:
    """The CF attributes, in lower case, of a variable that is stored as ``dtype``.

    xarray decodes these too, but it ignores the valid range and netCDF's default fills, misses a
    fill that is declared in another precision, and unpacks short integers in single precision.
    """

    attrs: Mapping[str, Any]
    dtype: np.dtype[Any]

    @property
    def scale(self) -> float:
        return float(next(iter(self._numbers("scale_factor")), 1.0))

    @property
    def offset(self) -> float:
        return float(next(iter(self._numbers("add_offset")), 0.0))

    @property
    def resolution(self) -> float:
        """The step between packed values; zero for floats."""
        return abs(self.scale) if self.dtype.kind in "iu" else 0.0

    def unpack(self, stored: np.ndarray) -> Floats:
        """The values, with NaN for every kind of fill."""
        with np.errstate(over="ignore", invalid="ignore"):
            values = stored.astype(self._meant, copy=False).astype(float)
            missing = ~(np.abs(values) < HUGE)
            for fill in self._fills:
                missing |= values == fill
            if (self.scale, self.offset) != (1.0, 0.0):
                values *= self.scale
                values += self.offset
        values[missing] = np.nan
        return values

    def is_fill(self, values: Floats) -> Bools:
        """Where values that were unpacked elsewhere stand for a fill."""
        found = np.zeros(values.shape, dtype=bool)
        for fill in self._fills * self.scale + self.offset:
            found |= np.abs(values - fill) <= (self.resolution / 2 or 2e-7 * abs(fill))
        return found

    def is_invalid(self, values: Floats) -> Bools:
        """Where unpacked values are outside the valid range."""
        lower, upper = self._valid_range
        return np.asarray((values < lower) | (values > upper))

    @cached_property
    def _meant(self) -> np.dtype[Any]:
        """netCDF 3 has no unsigned integers and DAP 2 no signed bytes, hence ``_Unsigned``."""
        said = self.attrs.get("_unsigned", "")
        said = (said.decode() if isinstance(said, bytes) else str(said)).strip().lower()
        kind = {"true": "u", "false": "i"}.get(said) if self.dtype.kind in "iu" else None
        return np.dtype(f"{kind}{self.dtype.itemsize}") if kind else self.dtype

    @cached_property
    def _fills(self) -> Floats:
        fills = [self._as_stored(self._numbers(name)) for name in ("_fillvalue", "missing_value")]
        default = _DEFAULT_FILLS.get(self.dtype.str[1:])
        if default and "_fillvalue" not in self.attrs and self._meant.kind == self.dtype.kind:
            fills.append(np.array([float(default)]))
        every = np.concatenate(fills)
        return np.asarray(every[np.abs(every) < HUGE])

    def _as_stored(self, numbers: np.ndarray) -> Floats:
        """An attribute's numbers in the precision and with the sign of the stored ones."""
        if self.dtype.kind == "f":
            with np.errstate(over="ignore"):
                return numbers.astype(self.dtype).astype(float)
        values = numbers.astype(float)
        if self._meant.kind != self.dtype.kind:
            own, meant = np.iinfo(self.dtype), np.iinfo(self._meant)
            wrapped = (values - meant.min) % 2.0**meant.bits + meant.min
            values = np.where((own.min <= values) & (values <= own.max), wrapped, values)
        return values

    @cached_property
    def _valid_range(self) -> tuple[float, float]:
        both = self._numbers("valid_range")
        lower = both[:1] if both.size == 2 else self._numbers("valid_min")[:1]
        upper = both[1:] if both.size == 2 else self._numbers("valid_max")[:1]
        given = np.concatenate([own for own in (lower, upper) if own.size] or [lower])
        # Short integers beside floats were left behind by a tool that unpacked the values.
        stale = self.dtype.kind == "f" and given.dtype.kind != "f" and given.itemsize <= 2
        # CDFTOOLS writes zero for both ends.
        if not given.size or stale or (given.size == 2 and given[0] == given[1]):
            return -np.inf, np.inf
        packed = self._are_packed(given)
        ends = np.array([-np.inf, np.inf])
        ends[[lower.size > 0, upper.size > 0]] = self._as_stored(given) if packed else given
        ends = np.sort(ends * self.scale + self.offset if packed else ends)
        slack = self.resolution / 2 or 2e-7 * np.abs(ends)
        low, high = ends + np.array([-1, 1]) * slack
        return float(low), float(high)

    def _are_packed(self, limits: np.ndarray) -> bool:
        """CF wants the limits packed, in the stored type. Many files give them in real units."""
        if self.dtype.kind not in "iu" or limits.dtype in (self.dtype, self._meant):
            return True
        size, stored = np.abs(limits.astype(float)).max(), np.iinfo(self._meant)
        if limits.dtype.kind != "f":
            return bool(size >= 50 or abs(self.scale) >= 1)
        reach = np.abs(np.array([stored.min, stored.max]) * self.scale + self.offset).max()
        may_be_real = size <= min(1.05 * reach, 1000)
        return bool(
            (limits % 1 == 0).all() and not may_be_real and size >= min(stored.max / 2, 500)
        )

    def _numbers(self, attribute: str) -> np.ndarray:
        value = np.ravel(self.attrs.get(attribute, ()))
        try:
            return value if value.dtype.kind in "fiu" else value.astype(float)
        except ValueError:
            return np.zeros(0)
