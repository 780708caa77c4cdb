"""Velocities on a mesh as a flow needs them, whatever file they come from."""

from abc import ABC, abstractmethod
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from coherent.core.arrays import Bools, Floats, Ints
from coherent.flows.series import Series
from coherent.geometry.scene import Scene
from coherent.geometry.unstructured.faces import Faces

Location: TypeAlias = Literal["node", "face"]


class MeshFields(Series, ABC):
    """Velocities on one mesh, read a time at once. It can be sent to a worker.

    Attributes
    ----------
    scene
        Without land, which the flow draws from the ``walls``.
    walls : (wall, 2)
        The pairs of nodes between which no water passes: the coast, and any thin dams. The rest
        of the boundary is open.
    """

    faces: Faces
    walls: Ints
    location: Location

    @abstractmethod
    def read(self, index: int) -> tuple[Floats, Bools]:
        """The velocity (node or face, 2) at ``times[index]``, and whether each face is dry.

        The velocity is in length units per time unit, and NaN where there is no water.
        """


class MeshArrays(MeshFields):
    """Velocities that are in memory.

    Parameters
    ----------
    values : (time, node or face, 2)
        A face is dry where it has no value, or where one of its nodes has none.
    walls
        None by default: the whole boundary is open.
    """

    def __init__(
        self,
        faces: Faces,
        times: ArrayLike,
        values: Floats,
        location: Location = "node",
        walls: Ints | None = None,
    ) -> None:
        self.scene, self.faces, self.location = Scene(faces.geometry), faces, location
        self.times, self.values = np.atleast_1d(np.asarray(times, dtype=float)), values
        self.walls = np.zeros((0, 2), dtype=np.int32) if walls is None else walls

    def read(self, index: int) -> tuple[Floats, Bools]:
        values = self.values[index]
        return values, on_faces(self.faces, np.isnan(values[:, 0] + values[:, 1]), self.location)


def on_faces(faces: Faces, marked: Bools, location: Location) -> Bools:
    """Whether each face is marked, or has a node that is."""
    if location == "face":
        return marked
    if not marked.any():
        return np.zeros(len(faces), dtype=bool)
    return np.asarray(np.append(marked, False)[faces.corners].any(axis=1))
