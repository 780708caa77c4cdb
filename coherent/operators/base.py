"""An operator, described so that no later stage asks how it was made."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from scipy import sparse

from coherent.core.arrays import Floats, Sparse
from coherent.core.errors import InputError
from coherent.core.reprs import short_repr
from coherent.discretisation.nodes import Nodes

Kind: TypeAlias = Literal["laplace", "markov"]
Boundary: TypeAlias = Literal["neumann", "dirichlet"]


class Problem:
    """The algebra that gives an operator's leading vectors.

    A new kind of problem is a subclass that overrides `solve`. Make it a dataclass of arrays,
    sparse matrices and numbers, so that it can be cached.
    """

    def solve(self, count: int, tolerance: float) -> tuple[Floats, Floats]:
        """Compute the leading eigenpairs.

        Parameters
        ----------
        count
            How many are wanted.
        tolerance
            The largest relative residual that is allowed.

        Returns
        -------
        values : (count,)
            Descending.
        vectors : (node, count)
            Their values on the operator's nodes.
        """
        raise InputError(f"{type(self).__name__} has no solver. Give it a method `solve`.")


@dataclass(frozen=True, eq=False)
class Pencil(Problem):
    """K u = −λ M u, with K symmetric positive semi-definite and M positive definite.

    Parameters
    ----------
    stiffness, mass : (unknown, unknown)
        K and M.
    expand : (node, unknown)
        Turns a solution into values on the nodes, and leaves zeros at those that are pinned or
        take no part. By default each node is an unknown.
    """

    stiffness: Sparse
    mass: Sparse
    expand: Sparse = None

    def __post_init__(self) -> None:
        size = self.stiffness.shape[0]
        expand = sparse.eye_array(size) if self.expand is None else self.expand
        if not self.stiffness.shape == self.mass.shape == (size, size) or expand.shape[1] != size:
            shapes = f"{self.stiffness.shape}, {self.mass.shape} and {expand.shape}"
            raise InputError(f"A Pencil's stiffness, mass and expand do not fit: {shapes}.")
        for name, matrix in dict(vars(self), expand=expand).items():
            object.__setattr__(self, name, sparse.csr_array(matrix, dtype=float))


@dataclass(frozen=True, eq=False)
class Operator:
    """A Laplace-type (Re λ ≤ 0) or Markov-type (|λ| ≤ 1) operator on nodes.

    Attributes
    ----------
    kind
        ``laplace`` or ``markov``.
    boundary
        ``neumann`` if nothing is lost, so that the leading eigenvalue is 0 or 1; else
        ``dirichlet``.
    problem
        The algebra that gives its vectors, such as a `Pencil`.
    nodes
        What the entries of its vectors stand for.
    """

    kind: Kind
    boundary: Boundary
    problem: Problem
    nodes: Nodes

    __repr__ = short_repr
