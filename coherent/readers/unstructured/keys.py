"""What a user can say about data on a mesh."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Literal, TypeAlias

import numpy as np

from coherent.core.errors import InputError
from coherent.readers.series.keys import SeriesKeys, VelocityKeys

#: West, east, south and north.
Box: TypeAlias = tuple[float, float, float, float]


@dataclass(frozen=True, kw_only=True)
class MeshKeys(SeriesKeys):
    """The further keys of a mesh.

    Attributes
    ----------
    mesh
        The files that hold the mesh, if those of the velocity do not.
    faces
        The variable that lists the nodes of each face.
    open_boundary
        ``auto``, ``none``, ``all``, or the boxes within which the boundary is open.
    pole
        The longitude and latitude that v points to, for a model that works in a rotated frame.
    """

    mesh: Any = None
    faces: str | None = None
    open_boundary: Literal["auto", "none", "all"] | Sequence[Box] = "auto"
    pole: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        named = self.open_boundary in ("auto", "none", "all")
        for key, shape, example in (
            ("open_boundary", None if named else (-1, 4), "auto, none, all, or a list of boxes"),
            ("region", None if self.region is None else (4,), "[west, east, south, north]"),
            ("pole", None if self.pole is None else (2,), "[longitude, latitude]"),
        ):
            if shape and not _has_shape(getattr(self, key), shape):
                raise InputError(f"Give {example}, not {getattr(self, key)!r}.", f"flow.{key}")

    @property
    def shared(self) -> VelocityKeys:
        """The keys that mean the same as for a grid."""
        names = {field.name for field in fields(VelocityKeys)} - {"region"}
        return VelocityKeys(**{k: v for k, v in vars(self).items() if k in names})


def _has_shape(value: Any, shape: tuple[int, ...]) -> bool:
    try:
        numbers = np.array(value, dtype=float)
    except (TypeError, ValueError):
        return False
    empty = numbers.size == 0 and len(shape) > 1
    return empty or (numbers.ndim == len(shape) and numbers.shape[-1] == shape[-1])
