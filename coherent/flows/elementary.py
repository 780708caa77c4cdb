"""Sine, cosine and tanh as polynomials, good to 1e-12.

A loop that calls the C library handles one number at a time. With these it fills the vector lanes.
"""

from math import factorial, pi
from typing import Any

import numpy as np

from coherent.core.jit import kernel

#: Options of a kernel. Multiply-adds are fused, but full fast-math would assume there is no NaN.
FUSED: dict[str, Any] = {"fastmath": {"contract"}}
#: One that only kernels call and that allocates nothing: it needs no wrapper, and counts no
#: references, which saves both compile time and run time.
LEAF = {**FUSED, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
INLINE = {**LEAF, "forceinline": True}

# Taylor coefficients, highest power first.
_SINE = tuple((-1) ** n / factorial(2 * n + 1) for n in range(8, -1, -1))
_COSINE = tuple((-1) ** n / factorial(2 * n) for n in range(8, -1, -1))
_EXPONENTIAL = tuple(1 / factorial(n) for n in range(8, -1, -1))


@kernel(**INLINE)
def _horner(c: tuple[float, ...], x: float) -> float:
    upper = (((c[0] * x + c[1]) * x + c[2]) * x + c[3]) * x + c[4]
    return (((upper * x + c[5]) * x + c[6]) * x + c[7]) * x + c[8]


@kernel(**INLINE)
def sincos(angle: float) -> tuple[float, float]:
    half_turns = np.rint(angle * (1 / pi))
    rest = angle - pi * half_turns
    sign = 1 - 2 * abs(half_turns - 2 * np.rint(0.5 * half_turns))
    return sign * rest * _horner(_SINE, rest * rest), sign * _horner(_COSINE, rest * rest)


@kernel(**INLINE)
def tanh(x: float) -> float:
    size = 20.0 if abs(x) > 20.0 else abs(x)
    decay = _horner(_EXPONENTIAL, size * (-2 / 64))
    for _ in range(6):
        decay *= decay
    value = (1 - decay) / (1 + decay)
    return -value if x < 0 else value
