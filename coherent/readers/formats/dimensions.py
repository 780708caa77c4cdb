"""Names for the dimensions of bare arrays, as MATLAB, HDF5 and NumPy files hold them."""

from collections import Counter
from collections.abc import Mapping, Sequence

from coherent.readers.store.names import AXIS_NAMES, simple_name

#: The orders of dimensions that meshgrid gives, which settle axes of equal length.
MATLAB_ORDER = ("y", "x", "z", "time")
NUMPY_ORDER = ("time", "z", "y", "x")


def dimensions_by_length(
    shapes: Mapping[str, tuple[int, ...]], order: Sequence[str], axes: Mapping[str, str | None]
) -> dict[str, tuple[str, ...]]:
    """Match each dimension of an array to the axis of its length.

    Parameters
    ----------
    shapes
        Of each array, by name.
    order
        In which axes of equal length follow one another in an array.
    axes
        The names that the user gave for x, y, z and time.

    Returns
    -------
    dict
        The dimensions of each array.
    """
    seen: Counter[int] = Counter()
    named = {}
    has_fields = any(len(shape) > 2 for shape in shapes.values())
    for role in order:
        for name, shape in shapes.items():
            if name == axes[role] if axes.get(role) else simple_name(name) in AXIS_NAMES[role]:
                if len(shape) == 1 or (role == "y" and len(shape) == 2 and has_fields):
                    named[name] = _dims(shape, seen)
                elif role == "x" and len(shape) == 2:
                    y = next((n for n in named if shapes[n] == shape), None)
                    named |= {name: named[y]} if y else {}
                break
    return {name: named.get(name) or _dims(shape, Counter()) for name, shape in shapes.items()}


def _dims(shape: tuple[int, ...], seen: Counter[int]) -> tuple[str, ...]:
    dims = []
    for size in shape:
        dims.append(f"n{size}" + "'" * seen[size])
        seen[size] += 1
    return tuple(dims)
