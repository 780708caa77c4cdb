"""Names for the array types in signatures."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]

#: A ``scipy.sparse.csr_array``. SciPy ships no type information.
Sparse: TypeAlias = Any

#: (lower, upper) along each axis, in coordinates.
Bounds: TypeAlias = tuple[tuple[float, float], ...]
