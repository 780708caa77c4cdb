"""A mesh of triangles or tetrahedra on any geometry."""

from dataclasses import dataclass

import numpy as np

from coherent.core.arrays import Floats, Ints
from coherent.core.reprs import short_repr
from coherent.geometry.spaces import Geometry


@dataclass(frozen=True, eq=False)
class Mesh:
    """Simplices over points.

    Attributes
    ----------
    geometry
        The `Box` or `Sphere` that the points lie in.
    points : (point, axis)
        Wrapped coordinates. A point may be NaN or unused; no cell refers to a NaN.
    cells : (cell, corner) int32
        A cell may cross a seam: `Geometry.flatten` and `Geometry.unwrap` make it whole.
    """

    geometry: Geometry
    points: Floats
    cells: Ints

    __repr__ = short_repr

    def cell_measures(self) -> Floats:
        """The area or volume of each cell.

        Returns
        -------
        (cell,)
            In the geometry's length unit, squared or cubed.
        """
        return self.geometry.measure(self.points[self.cells])

    def point_measures(self) -> Floats:
        """Each point's equal share of the cells around it.

        Returns
        -------
        (point,)
            Areas or volumes, which add up to that of the mesh.
        """
        corners = self.cells.shape[1]
        shares = np.repeat(self.cell_measures() / corners, corners)
        return np.asarray(np.bincount(self.cells.ravel(), shares, len(self.points)), dtype=float)
