"""The algebra of the operators that are built from transition matrices and generators."""

from dataclasses import dataclass

from coherent.core.arrays import Floats, Sparse
from coherent.operators.base import Problem


@dataclass(frozen=True, eq=False)
class Singular(Problem):
    """The singular triples of L = diag(√p) P diag(1/√q), where q = pP.

    The left vectors are divided by √p and the right ones by √q, which makes them functions on
    the start and end states.
    """

    transitions: Sparse
    mass: Floats


@dataclass(frozen=True, eq=False)
class Reversible(Problem):
    """W u = λ diag(W1) u for a symmetric, non-negative W: a reversible chain's eigenvectors."""

    flux: Sparse


@dataclass(frozen=True, eq=False)
class Chain(Problem):
    """A u = λ u for the λ of largest real part, where A is any matrix of Markov type.

    ``expand`` (node, unknown) turns a solution into values on the nodes.
    """

    matrix: Sparse
    expand: Sparse


@dataclass(frozen=True, eq=False)
class Generator(Problem):
    """The slowest modes of du/dt = G(t) u.

    ``phases`` holds G at even steps through one ``period``, or just one G for a steady flow.
    ``expand`` (node, unknown) turns a solution into values on the nodes.
    """

    phases: tuple[Sparse, ...]
    period: float
    expand: Sparse


@dataclass(frozen=True, eq=False)
class Cocycle(Problem):
    """The leading Oseledets vectors of a sequence of transition matrices, after ``past`` steps.

    ``mass`` is on the states before the first step.
    """

    steps: tuple[Sparse, ...]
    mass: Floats
    past: int
