"""Groups of strongly linked nodes, each of which becomes one node of a coarser level."""

from importlib.util import find_spec

import numpy as np
from scipy import sparse

from coherent.core.arrays import Ints, Sparse
from coherent.core.jit import kernel


def aggregate(stiffness: Sparse, share: float) -> tuple[Sparse, Sparse]:
    """The links with this share of a node's strongest, both ways; and the (node, group) matrix."""
    if find_spec("pyamg") is None:  # it has no wheel for Linux or Windows on ARM
        return _without_pyamg(stiffness, share)
    from pyamg.aggregation.aggregate import standard_aggregation
    from pyamg.strength import classical_strength_of_connection

    strong = classical_strength_of_connection(stiffness, share, norm="min")
    strong = sparse.csr_array(strong + strong.T)
    return strong, sparse.csr_array(standard_aggregation(strong)[0], dtype=float)


def _without_pyamg(stiffness: Sparse, share: float) -> tuple[Sparse, Sparse]:
    links = sparse.csr_array(sparse.diags_array(stiffness.diagonal()) - stiffness)
    strongest = np.repeat(links.max(axis=1).toarray().ravel(), np.diff(links.indptr))
    links.data = ((links.data > 0) & (links.data >= share * strongest)).astype(float)
    strong = sparse.csr_array(links + links.T)
    strong.eliminate_zeros()
    groups = _grow_groups(strong.indptr, strong.indices)
    nodes = np.flatnonzero(groups >= 0)
    shape = (len(groups), max(groups.max() + 1, 1))
    return strong, sparse.csr_array((np.ones(len(nodes)), (nodes, groups[nodes])), shape)


@kernel
def _grow_groups(starts: Ints, neighbours: Ints) -> Ints:
    """Vaněk, Mandel and Brezina's rule. A node without links joins no group, and gets −1."""
    cores, count = np.full(len(starts) - 1, -1), 0
    for node in range(len(cores)):  # a node whose neighbours are all free founds a group of them
        near = neighbours[starts[node] : starts[node + 1]]
        if len(near) and cores[node] < 0 and cores[near].max() < 0:
            cores[node] = cores[near] = count
            count += 1
    groups = cores.copy()
    for free in np.flatnonzero(cores < 0):  # each of the rest has a neighbour in one
        for other in neighbours[starts[free] : starts[free + 1]]:
            if groups[free] < 0:
                groups[free] = cores[other]
    return groups
