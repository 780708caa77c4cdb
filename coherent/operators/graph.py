"""The Laplacian of a weighted graph."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from coherent.core.arrays import Floats, Sparse
from coherent.core.errors import InputError
from coherent.core.notices import note
from coherent.core.wording import counted
from coherent.discretisation.nodes import Nodes
from coherent.discretisation.pieces import strays
from coherent.operators.base import Operator, Pencil
from coherent.operators.transfer import selection


def graph_laplacian(
    adjacency: Sparse | Floats, normalised: bool = True, dim: int = 2, *, nodes: Nodes | None = None
) -> Operator:
    """(D − W) u = −λ D u, where D = diag(W1); or with the identity on the right.

    Loops are ignored, and an edge has the larger of its weights in the two directions. Vertices
    that are alone, or in tiny pieces beside a large one, take no part.

    Parameters
    ----------
    adjacency : (vertex, vertex)
        W, whose entries are not negative.
    normalised
        Whether a vertex weighs as much as its edges do, or 1.
    dim
        The dimension in Weyl's law, for a graph that samples a manifold.
    nodes
        What the vertices stand for, such as `Context.nodes`. Their geometry, weights and dimension
        are kept, so that sets get outlines and maps. By default the vertices have no place.

    Returns
    -------
    Operator
        Of Laplace type, with a node for each vertex.

    References
    ----------
    U. von Luxburg, Stat. Comput. 17 (2007) 395-416, https://doi.org/10.1007/s11222-007-9033-z
    """
    weights = sparse.csr_array(adjacency, dtype=float)
    if weights.ndim != 2 or weights.shape[0] != weights.shape[1]:
        raise InputError(f"An adjacency matrix is square, not of shape {weights.shape}.")
    if not (np.isfinite(weights.data) & (weights.data >= 0)).all():
        raise InputError("The weights of the edges must be finite, and none negative.")
    if nodes is not None:
        if len(nodes.weights) != weights.shape[0]:
            raise InputError(
                f"The graph has {counted(weights.shape[0], 'vertex|vertices')}, but there are "
                f"{len(nodes.weights):,} nodes. Give it one for each node, in their order."
            )
        taking_part = sparse.diags_array(1.0 * (nodes.weights > 0))
        weights = taking_part @ weights @ taking_part
    weights = weights - sparse.diags_array(weights.diagonal())
    if not weights.count_nonzero():
        raise InputError("The graph has no edge between two vertices.")
    both = weights.minimum(weights.T)
    weights = weights.maximum(weights.T)
    if both.count_nonzero() and (weights - both).max() > 1e-9 * weights.max():
        note("The graph is directed. Each edge is given the larger of its two weights.")

    degrees = weights.sum(axis=1)
    if alone := np.sum(degrees == 0):
        note(counted(alone, "vertex|vertices has|have no edge, and takes|take no part."))
    live = (degrees > 0) & ~strays(weights, degrees > 0)
    mass = live * (degrees if normalised else 1.0)
    stiffness = (sparse.diags_array(degrees) - weights).tocsr()[live][:, live]
    pencil = Pencil(stiffness, sparse.diags_array(mass[live], format="csr"), selection(live))
    nodes = Nodes(mass, dim) if nodes is None else replace(nodes, weights=nodes.weights * live)
    return Operator("laplace", "neumann", pencil, nodes)
