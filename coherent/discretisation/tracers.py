"""Tracers as nodes: an alpha complex of them at each stored time."""

from functools import reduce
from typing import Any

import numpy as np

from coherent.core.arrays import Bools, Floats
from coherent.core.errors import InputError
from coherent.core.notices import detail, note, warn
from coherent.core.parallel import parallel_map
from coherent.core.wording import counted
from coherent.discretisation.nodes import Frame, Nodes
from coherent.discretisation.pieces import STRAY_SHARE, mesh_links, without_strays
from coherent.geometry.alpha import Alpha, mesh_and_alpha
from coherent.geometry.mesh import Mesh
from coherent.geometry.simplices import cell_sizes, point_shares, used_points
from coherent.trajectories.base import Status, Trajectories

#: A mesh of fewer tracers has no interior to speak of.
FEWEST_TRACERS = 10

#: Warn if more than this share of the observed tracers is left out of the meshes.
_MANY_UNMESHED = 0.1


def tracer_nodes(
    trajectories: Trajectories,
    *,
    alpha: Alpha = "auto",
    safeguards: bool = True,
    keep_lost: bool = True,
    initial_weights: bool = False,
) -> Nodes:
    """Mesh the tracers at each stored time.

    Parameters
    ----------
    trajectories
        The tracers, in two or three dimensions.
    alpha
        The largest circumradius of a cell: a length, ``auto``, ``local`` or ``connected``.
    safeguards
        Whether to leave out the cells that overlap land, and small pieces that are cut off.
    keep_lost
        Whether tracers that beach or leave the data are meshed for as long as they last.
    initial_weights
        Whether a node's weight is its share of the first mesh even if the record has gaps.
        Otherwise it is then the mean over all the meshes.

    Returns
    -------
    Nodes
        One for each tracer, with a frame for each time.
    """
    scene, positions = trajectories.scene, trajectories.positions
    included = _seen(trajectories)
    observed: Bools = np.asarray(included.any(axis=0))
    lost = observed & (trajectories.status != Status.ACTIVE)
    if not keep_lost:
        included &= ~lost
    _check_enough(included, observed)
    if lost.any() and not keep_lost:
        detail(counted(lost.sum(), "tracer(s) that beached or left the data takes|take no part."))
    if initial_weights and (included.any(axis=0) & ~included[0]).any():
        raise InputError(
            "The weighted form takes each tracer's mass from the first time, when some are "
            "missing. Set operator.weighted to false.",
            "operator.weighted",
        )

    def mesh_at(index: int, least: float | Floats) -> tuple[Mesh, Any]:
        chosen = np.where(included[index, :, None], positions[index], np.nan)
        land = scene.land if safeguards else None
        mesh, used = mesh_and_alpha(scene.geometry, chosen, alpha, land, least)
        return Mesh(scene.geometry, positions[index], mesh.cells), used

    mean_weights = has_gaps(trajectories) and not initial_weights
    fullest = int(included.sum(axis=1).argmax()) if mean_weights else 0
    reference, least = mesh_at(fullest, 0.0)
    _check_meshed(reference, alpha, included[fullest])
    if alpha == "auto":
        length = f"{least:.3g} {scene.geometry.length_unit}".strip()
        detail(f"α is {length}, from the tracers' spacing.")
    if not mean_weights:  # a tracer outside the first mesh has no mass
        included &= used_points(reference)
    meshes = parallel_map(
        lambda i: reference if i == fullest else mesh_at(i, least)[0],
        range(len(positions)),
        "Meshes",
    )
    solid = [mesh for mesh in meshes if len(mesh.cells)]
    _check_times(len(solid), len(meshes))

    weighed = solid if mean_weights else [reference]
    areas = np.mean([point_shares(mesh, cell_sizes(mesh)) for mesh in weighed], axis=0)
    meshed = without_strays(mesh_links(solid), areas > 0, STRAY_SHARE if safeguards else 0.0)
    _report_unmeshed(observed & ~(lost & (safeguards or not keep_lost)), meshed)
    frames = tuple(map(Frame, map(float, trajectories.times), meshes))
    return Nodes(areas * meshed, scene.geometry.dim, scene, frames, trajectories)


def has_gaps(trajectories: Trajectories) -> bool:
    """Whether any tracer that is not lost goes unobserved at some of the times."""
    seen = _seen(trajectories)
    return bool(
        (seen.any(axis=0) & ~seen.all(axis=0) & (trajectories.status == Status.ACTIVE)).any()
    )


def _seen(trajectories: Trajectories) -> Bools:
    axes = np.moveaxis(trajectories.positions, -1, 0)
    return reduce(np.logical_and, map(np.isfinite, axes))  # `all` is slow along a short axis


def _check_enough(seen: Bools, observed: Bools) -> None:
    most = int(seen.sum(axis=1).max(initial=0))
    if most >= FEWEST_TRACERS:
        return
    if gone := int(observed.sum() - seen.any(axis=0).sum()):
        raise InputError(
            f"{gone:,} of {observed.sum():,} tracers beached or left the data, and the rest are "
            "too few to mesh. Shorten time.duration, or move the domain further inside the data.",
            "time.duration",
        )
    raise InputError(
        f"There are too few tracers to mesh: at most {most} at any one time. A mesh needs "
        f"{FEWEST_TRACERS}, and coherent sets need hundreds. Give more trajectories, or a larger "
        "domain.shape where the tracers are seeded."
    )


def _check_meshed(mesh: Mesh, alpha: Alpha, included: Bools) -> None:
    if len(mesh.cells):
        return
    spread, suitable = mesh_and_alpha(mesh.geometry, mesh.points[included], "auto")
    if not len(spread.cells):
        raise InputError(
            "The tracers cannot be meshed: they coincide, lie on one line or plane, or are too "
            "few to go round a periodic axis. Spread more of them over the domain."
        )
    if isinstance(alpha, str) or alpha >= suitable:
        raise InputError(
            "Every cell between the tracers overlaps land. Use more tracers (domain.shape), or a "
            "domain with less land."
        )
    raise InputError(
        f"No cell has a circumradius below operator.alpha = {alpha:g}. Set it to auto, which is "
        f"{suitable:.3g} {mesh.geometry.length_unit}".strip()
        + " here.",
        "operator.alpha",
    )


def _check_times(meshed: int, total: int) -> None:
    if meshed == 1 < total:
        warn(
            f"The tracers could be meshed at only one of {total} times, so the result says "
            "nothing about the flow. Shorten time.duration, or raise operator.alpha."
        )
    elif meshed < total:
        note(
            counted(
                total - meshed,
                f"of {total} times has|have too few tracers to mesh, and is|are left out.",
            )
        )


def _report_unmeshed(staying: Bools, meshed: Bools) -> None:
    unmeshed = int((staying & ~meshed).sum())
    message = counted(
        unmeshed,
        f"of {staying.sum():,} tracers takes|take no part: it|they is|are far from the others, on "
        "top of another, or at the very coast.",
    )
    if unmeshed > _MANY_UNMESHED * staying.sum():
        warn(f"{message} Raise operator.alpha, or use more tracers (domain.shape).")
    elif unmeshed:
        detail(message)
