"""Linear and quadratic finite elements on any geometry, assembled by scikit-fem.

Each cell is laid out alone in a flat chart about its centre. The cells' matrices are then glued
by the unknowns that they share, which serves the plane, the torus and the sphere alike.
"""

from typing import Any

import numpy as np
import skfem
from scipy import sparse
from skfem.helpers import dot, grad, mul

from coherent.core.arrays import Floats, Ints, Sparse
from coherent.geometry.mesh import Mesh
from coherent.geometry.simplices import boundary_sides, edge_corners

_ELEMENTS = {
    (2, 1): (skfem.MeshTri, skfem.ElementTriP1),
    (2, 2): (skfem.MeshTri, skfem.ElementTriP2),
    (3, 1): (skfem.MeshTet, skfem.ElementTetP1),
    (3, 2): (skfem.MeshTet, skfem.ElementTetP2),
}


class Numbering:
    """The unknowns of a mesh: one for each point, and for degree 2 one for each edge after them."""

    def __init__(self, mesh: Mesh, degree: int) -> None:
        self.mesh, self.degree = mesh, degree
        first, second = edge_corners(mesh.cells.shape[1])
        self._edges = np.empty(0, np.int64)
        if degree == 2:
            self._edges = np.unique(self._key(mesh.cells[:, first], mesh.cells[:, second]))
        self.size = len(mesh.points) + len(self._edges)

    def between(self, first: Ints, second: Ints) -> Ints:
        """The unknown midway between two points of a cell, which may be the same point."""
        edge = np.searchsorted(self._edges, self._key(first, second))
        return np.where(first == second, first, len(self.mesh.points) + edge)

    def on_boundary(self) -> Ints:
        sides = boundary_sides(self.mesh)
        if self.degree == 1:
            return np.unique(sides)
        return np.unique(self.between(sides[:, :, None], sides[:, None, :]))

    def _key(self, first: Ints, second: Ints) -> Ints:
        lower = np.minimum(first, second).astype(np.int64)
        return np.asarray(lower * len(self.mesh.points) + np.maximum(first, second))


class Elements:
    """Cells that are ready to be integrated over: all or some of a `Numbering`'s.

    Attributes
    ----------
    points : (cell, quadrature point, axis)
        Where a coefficient is sampled, in the geometry's coordinates.
    """

    def __init__(self, mesh: Mesh, degree: int) -> None:
        geometry, self.cells = mesh.geometry, mesh.cells
        corners = mesh.points[self.cells]
        spokes = geometry.offset(corners[:, :1], corners)
        centres = geometry.move(corners[:, :1], spokes.mean(axis=1, keepdims=True))
        flat = geometry.offset(centres, corners).reshape(-1, geometry.dim)
        apart = np.arange(len(flat)).reshape(self.cells.shape)
        kind, element = _ELEMENTS[geometry.dim, degree]
        pieces = kind(np.ascontiguousarray(flat.T), np.ascontiguousarray(apart.T))
        self._basis = skfem.Basis(pieces, element(), intorder=2 * degree)
        samples = np.moveaxis(np.asarray(self._basis.global_coordinates()), 0, -1)
        self.points = geometry.wrap(geometry.move(centres, samples))

    def stiffness(self, numbering: Numbering, tensor: Floats | None = None) -> Sparse:
        """∫ ∇φᵢ · A ∇φⱼ, where A (cell, quadrature point, i, j) is the identity by default."""
        if tensor is None:
            return self._glued(lambda u, v, _: dot(grad(u), grad(v)), numbering)
        field = np.ascontiguousarray(tensor.transpose(2, 3, 0, 1))
        return self._glued(lambda u, v, _: dot(mul(field, grad(u)), grad(v)), numbering)

    def mass(self, numbering: Numbering) -> Sparse:
        """∫ φᵢ φⱼ."""
        return self._glued(lambda u, v, _: u * v, numbering)

    def _glued(self, integrand: Any, numbering: Numbering) -> Sparse:
        places = self._basis.elem.doflocs
        nearest = np.column_stack([1 - places.sum(axis=1), places]) > 0.25  # barycentric
        first, last = nearest.argmax(axis=1), -1 - nearest[:, ::-1].argmax(axis=1)
        shared = np.empty(self._basis.N, np.int32)
        shared[self._basis.element_dofs.T] = numbering.between(
            self.cells[:, first], self.cells[:, last]
        )
        apart = skfem.BilinearForm(integrand).elemental(self._basis)
        rows, columns = shared[apart.indices]
        return sparse.csr_array((apart.data, (rows, columns)), (numbering.size, numbering.size))
