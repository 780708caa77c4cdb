"""The dynamic Laplacian from trajectories, by the adaptive transfer-operator method.

A tracer keeps its value as it moves, so the mesh of the tracers at time t carries a function's
push-forward. With Kₜ the stiffness matrix of that mesh, the eigenproblem is

    (1/T) Σₜ Kₜ u = −λ M u.

References
----------
G. Froyland, C. P. Rock and K. Sakellariou, Commun. Nonlinear Sci. Numer. Simul. 77 (2019) 81-107,
who use the method of Froyland and Junge (2018).
"""

import operator
from functools import reduce

import numpy as np

from coherent.core.arrays import Bools, Floats, Sparse
from coherent.core.errors import InputError
from coherent.core.notices import detail, progress, warn
from coherent.core.parallel import chunks, parallel_map, thread_count
from coherent.core.wording import counted
from coherent.discretisation.nodes import Nodes
from coherent.discretisation.tracers import has_gaps, tracer_nodes
from coherent.geometry.alpha import Alpha
from coherent.geometry.mesh import Mesh
from coherent.geometry.simplices import boundary_points, point_shares, used_points
from coherent.operators.base import Boundary, Operator
from coherent.operators.linear_elements import (
    edge_weights,
    mass_matrix,
    stiffness_matrix,
    sum_on_edges,
)
from coherent.operators.unknowns import check_boundary, constrain
from coherent.trajectories.base import Status, Trajectories

#: Cells that are thinner than this, in height over width, are softened.
THINNEST = 1e-3


def dynamic_laplacian(
    trajectories: Trajectories,
    *,
    boundary: Boundary = "neumann",
    alpha: Alpha = "auto",
    weighted: bool = False,
    safeguards: bool = True,
    keep_lost: bool | None = None,
) -> Operator:
    """The dynamic Laplacian, with one node for each tracer and one frame for each time.

    M is the mass matrix of the first mesh. If tracers go unobserved at some times it is the mean
    over all the meshes, so that a tracer has mass exactly when it has stiffness.

    Parameters
    ----------
    trajectories
        The tracers, in two or three dimensions.
    boundary
        ``dirichlet`` pins to zero the tracers that start on the boundary, and those that beach or
        leave the data. Under ``neumann`` lost tracers take no part: the operator is that of the
        fluid that stays. Either way, tracers cannot form a set by being lost together.
    alpha
        The largest circumradius of a cell: a length, ``auto`` for one that follows the tracers'
        spacing, or ``connected`` for the least that joins them all.
    weighted
        Weight each cell by the density of the fluid in it, for flows that do not preserve area.
    safeguards
        False gives the paper's plain method: land is ignored, lost tracers count for as long as
        they last, no cell is softened and every stray piece is kept.
    keep_lost
        Whether lost tracers are meshed for as long as they last. By default, ``boundary`` and
        ``safeguards`` decide, as above.

    Returns
    -------
    Operator
        Of Laplace type, for `solve`.

    References
    ----------
    G. Froyland, Nonlinearity 28 (2015) 3587-3622, arXiv:1411.7186

    G. Froyland and O. Junge, SIAM J. Appl. Dyn. Syst. 17 (2018) 1891-1924, arXiv:1705.03640

    G. Froyland, C. P. Rock and K. Sakellariou, Commun. Nonlinear Sci. Numer. Simul. 77 (2019)
    81-107, https://doi.org/10.1016/j.cnsns.2019.04.012

    Examples
    --------
    >>> import coherent
    >>> flow = coherent.make_flow("double_gyre")
    >>> points = coherent.regular_grid(flow.scene.geometry, ((0, 2), (0, 1)), (40, 20))
    >>> tracers = coherent.advect(flow, points, [0, 0.5, 1])
    >>> spectrum = coherent.solve(coherent.dynamic_laplacian(tracers), 3)
    >>> spectrum.vectors.shape
    (800, 3)
    """
    check_boundary(boundary)
    if trajectories.open_edges and boundary == "neumann" and safeguards:
        warn(
            "Fluid crosses the edges of these data, so Neumann conditions give sets that are "
            "artefacts of the edges. `coherent.recipe` gives each stage's settings for such data."
        )
    if keep_lost is None:
        keep_lost = boundary == "dirichlet" or not safeguards
    nodes = tracer_nodes(
        trajectories,
        alpha=alpha,
        safeguards=safeguards,
        keep_lost=keep_lost,
        initial_weights=weighted,
    )
    return laplacian_on(nodes, boundary=boundary, weighted=weighted, safeguards=safeguards)


def laplacian_on(nodes: Nodes, *, boundary: Boundary, weighted: bool, safeguards: bool) -> Operator:
    """`dynamic_laplacian`, on tracers that are meshed already."""
    tracers, meshed = nodes.trajectories, nodes.weights > 0
    if tracers is None or not nodes.frames or nodes.frames[-1].carry is not None:
        raise InputError("This operator needs nodes that are meshed tracers.", "nodes.type")
    meshes = [frame.mesh for frame in nodes.frames if len(frame.mesh.cells)]
    mean_mass = has_gaps(tracers) and not weighted
    thinnest = THINNEST if safeguards else 0.0
    stiffness, mass = _assemble(meshes, thinnest, mean_mass=mean_mass, weighted=weighted)
    pinned = np.zeros_like(meshed)
    if boundary == "dirichlet":
        pinned = meshed & (tracers.status != Status.ACTIVE) & safeguards
        if pinned.any():
            detail(
                counted(
                    pinned.sum(), "tracer(s) that beached or left the data is|are pinned to zero."
                )
            )
        pinned |= enters_on_boundary(meshes, meshed)
    pencil, boundary = constrain(stiffness, mass, meshed, pinned, boundary)
    return Operator("laplace", boundary, pencil, nodes)


class _Sum:
    """Adds sparse matrices in pairs, so that the growing total is not copied for each one."""

    def __init__(self) -> None:
        self.parts: list[Sparse] = []
        self.count = 0

    def add(self, matrix: Sparse) -> None:
        self.count += 1
        while self.parts and self.parts[-1].nnz < 2 * matrix.nnz:
            matrix = self.parts.pop() + matrix
        self.parts.append(matrix)

    def mean(self) -> Sparse:
        total = reduce(operator.add, reversed(self.parts))
        total.data /= self.count
        return total


def _assemble(
    meshes: list[Mesh], thinnest: float, *, mean_mass: bool, weighted: bool
) -> tuple[Sparse, Sparse]:
    """K and M on all the tracers. M is that of the first mesh, or the mean of all."""
    masses = meshes[0].point_measures() if weighted else None

    def one_time(mesh: Mesh) -> tuple[Sparse, Sparse]:
        weights, measures = edge_weights(mesh, thinnest)
        if masses is not None:
            weights *= _densities(mesh, measures, masses)
        has_mass = mean_mass or mesh is meshes[0]
        return sum_on_edges(mesh, weights), sum_on_edges(mesh, measures) if has_mass else None

    sums = _Sum(), _Sum()
    for batch in chunks(len(meshes), 4 * thread_count()):
        for matrices in parallel_map(one_time, meshes[batch]):
            for total, matrix in zip(sums, matrices, strict=True):
                if matrix is not None:
                    total.add(matrix)
        progress("Assembling", batch.stop, len(meshes))
    return stiffness_matrix(sums[0].mean()), mass_matrix(sums[1].mean(), meshes[0].geometry.dim)


def _densities(mesh: Mesh, measures: Floats, masses: Floats) -> Floats:
    """The fluid's density in each cell: its corners' initial areas over their present ones."""
    shares = point_shares(mesh, measures)
    meshed = masses[shares > 0].sum() / masses.sum()  # the others' fluid is there, though unseen
    return np.asarray(masses[mesh.cells].sum(axis=1) / shares[mesh.cells].sum(axis=1) / meshed)


def enters_on_boundary(meshes: list[Mesh], meshed: Bools) -> Bools:
    """Whether each tracer is on the boundary of the first mesh that holds it."""
    waiting, found = meshed.copy(), np.zeros_like(meshed)
    for mesh in meshes:
        entering = waiting & used_points(mesh)
        if entering.any():
            found |= entering & boundary_points(mesh)
            waiting &= ~entering
        if not waiting.any():
            break
    return found
