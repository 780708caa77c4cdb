"""Which set is only what the others leave over, as a chaotic sea is round its islands.

Where nothing is lost, the features add up to a constant, so one of them has to cover whatever
lies between the true sets. It has no boundary of its own: the others are holes in it.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from coherent.core.arrays import Floats, Ints
from coherent.discretisation.nodes import Nodes
from coherent.geometry.mesh import Mesh
from coherent.geometry.simplices import boundary_points, edge_corners

#: A set is surrounded by another if they share this much of its border, the domain's edge included.
#: Each half of a channel shares about half of its border with the other.
SURROUNDED = 2 / 3


def find_background(vectors: Floats, nodes: Nodes) -> int | None:
    """The column whose feature surrounds all the others, and covers most of what they leave.

    It does not depend on any threshold. The nodes must have a mesh.
    """
    count = vectors.shape[1]
    if count < 2:
        return None
    claimed = vectors.max(axis=1) > 0
    sizes = np.bincount(vectors.argmax(axis=1), nodes.weights * claimed, count)
    covers = sizes > nodes.weights[~claimed].sum()
    if not covers.any():
        return None
    surrounded = _border_shares(vectors, nodes.frames[0].mesh) >= SURROUNDED
    surrounding = np.flatnonzero(surrounded.sum(axis=0) == count - 1)
    # On a sphere or a torus two sets surround each other. Then only their sizes can tell.
    if len(surrounding) == 2:
        surrounding = np.flatnonzero(sizes >= 2 * sizes[::-1])
    return next((int(column) for column in surrounding if covers[column]), None)


def _border_shares(vectors: Floats, mesh: Mesh) -> Floats:
    """The share of feature i's border that it has with feature j, once they fill the mesh."""
    count, features = vectors.shape
    starts, ends = (mesh.cells[:, corners].ravel() for corners in edge_corners(mesh.cells.shape[1]))
    links = sparse.csr_array((np.ones(len(starts)), (starts, ends)), (count, count))
    owner = _owners(vectors, links)
    starts, ends = np.r_[starts, ends], np.r_[ends, starts]
    crossing = owner[starts] != owner[ends]
    faces = np.zeros((count, features), bool)
    faces[starts[crossing], owner[ends[crossing]]] = True
    on_edge = boundary_points(mesh)
    border = (faces.any(axis=1) | on_edge) & (owner >= 0)
    shared = np.zeros((features, features))
    np.add.at(shared, owner[border], faces[border] & ~on_edge[border, None])
    return np.asarray(shared / np.bincount(owner[border], minlength=features).clip(1)[:, None])


def _owners(vectors: Floats, links: sparse.csr_array) -> Ints:
    """Each node's largest feature, or else that of the nearest node; −1 if it is cut off."""
    claimed = np.flatnonzero(vectors.max(axis=1) > 0)
    nearest = dijkstra(
        links, False, claimed, return_predecessors=True, unweighted=True, min_only=True
    )[2]
    return np.where(nearest >= 0, vectors.argmax(axis=1)[nearest.clip(0)], -1)
