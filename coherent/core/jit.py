"""One way to compile a kernel."""

from collections.abc import Callable
from typing import Any, TypeVar, cast, overload

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """Compile with numba on first use, release the GIL, and cache on disk where one can write.

    Kernels are serial: `coherent.core.parallel` spreads them over cores. numba's own thread
    pools are either unsafe after a fork or unsafe from two threads, and cannot be interrupted.
    """
    options = {"nogil": True, "error_model": "numpy", **options}

    def compile_later(function: Function) -> Function:
        try:
            return cast(Function, numba.njit(cache=True, **options)(function))
        except RuntimeError:  # neither the install nor the home folder is writable
            return cast(Function, numba.njit(**options)(function))

    return compile_later if function is None else compile_later(function)
