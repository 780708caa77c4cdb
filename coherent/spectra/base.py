"""The leading values and vectors of an operator."""

from dataclasses import dataclass

import numpy as np

from coherent.core.arrays import Floats, Ints
from coherent.core.reprs import short_repr
from coherent.discretisation.nodes import Nodes
from coherent.operators.base import Boundary, Kind


@dataclass(frozen=True, eq=False)
class Slices:
    """Vectors that have a value for each node at each stored time.

    Attributes
    ----------
    values : (time, node, vector)
        Zero wherever the weight is.
    weights : (time, node)
        The node's mass, times the share of the window that the time stands for.
    material
        Whether the nodes move with the fluid. If not, they are fixed boxes.
    """

    values: Floats
    weights: Floats
    material: bool

    def squared_norms(self) -> Floats:
        """Each time's part (time, vector) of each vector's squared norm."""
        return np.asarray(np.einsum("tn,tnv,tnv->tv", self.weights, self.values, self.values))

    def strongest_times(self) -> Ints:
        """For each vector, the index of the time at which its mean square is largest."""
        masses = np.maximum(self.weights.sum(axis=1, keepdims=True), 1e-300)
        return np.asarray(np.argmax(self.squared_norms() / masses, axis=0))

    def strongest(self) -> Floats:
        """Each vector (node, vector) at the time at which it is strongest."""
        return np.asarray(self.values[self.strongest_times(), :, np.arange(self.values.shape[2])].T)


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Eigenpairs or singular triples, the slowest to decay first.

    Attributes
    ----------
    values : (count,)
        Descending; the real parts of complex eigenvalues. NaN for vectors that came without.
    vectors : (node, count)
        A real basis at the initial time, with fixed signs. It need not be orthonormal.
    kind, boundary
        Those of the `Operator`.
    nodes
        What the rows of the vectors stand for.
    residuals : (count,) or None
        The relative residual of each pair.
    imaginary : (count,) or None
        The imaginary parts of the values, if any is complex.
    final_vectors : (end state, count) or None
        The right singular vectors, on the last frame's mesh points where there are frames.
    slices
        For an inflated operator, the whole modes. ``vectors`` then has each at its strongest time.
    rates
        Whether the values are per unit of time, as a generator's are. A Laplacian's are per area.
    """

    values: Floats
    vectors: Floats
    kind: Kind
    boundary: Boundary
    nodes: Nodes
    residuals: Floats | None = None
    imaginary: Floats | None = None
    final_vectors: Floats | None = None
    slices: Slices | None = None
    rates: bool = False

    __repr__ = short_repr
