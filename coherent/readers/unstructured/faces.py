"""A file's table of faces, checked and put in order."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from coherent.core.arrays import Bools, Floats, Ints, cross
from coherent.core.errors import InputError
from coherent.core.wording import counted
from coherent.geometry.spaces import Geometry, period_of
from coherent.geometry.unstructured.faces import Faces, edge_keys
from coherent.readers.metadata.findings import Findings
from coherent.readers.store.variables import Variable
from coherent.readers.unstructured.topology import Topology

_MEND = "Mend the mesh, or get the file again."

#: Faces that reach this far round a pole are left out, since east and north turn within them.
_POLAR_SPAN = 45.0


@dataclass(frozen=True, eq=False)
class FileMesh:
    """The faces that are used, over all of the file's nodes.

    Attributes
    ----------
    rows
        Each face's row in the file.
    aliases
        For each of the file's nodes, the first that is in the same place.
    start
        The number of the file's first node: 0 or 1.
    """

    faces: Faces
    rows: Ints
    aliases: Ints
    start: int

    def keeping(self, kept: Bools) -> "FileMesh":
        if kept.all():
            return self
        faces = replace(self.faces, corners=self.faces.corners[kept])
        return replace(self, faces=faces, rows=self.rows[kept])


def read_faces(
    topology: Topology, nodes: Floats, geometry: Geometry, findings: Findings
) -> FileMesh:
    """Refuse indices out of range, and faces that are inverted, flat, repeated or overlapping."""
    table = topology.table
    corners, start = _corners(topology, len(nodes), findings)

    def refuse(faulty: Bools, fault: str | Callable[[int], str]) -> None:
        if faulty.any():
            first, more = int(faulty.argmax()), int(faulty.sum()) - 1
            raise InputError(
                f"{table}: face {mesh.rows[first] + start} (counting from {start}) "
                f"{fault if isinstance(fault, str) else fault(first)}."
                + (f" The same holds for {more:,} more. " if more else " ")
                + _MEND,
                "flow.path",
            )

    nodes, aliases = _joined(nodes, corners, geometry, findings)
    mesh = FileMesh(Faces(geometry, nodes, corners), np.arange(len(corners)), aliases, start)
    unplaced: Any = np.append(~np.isfinite(nodes).all(axis=1), False)[corners].any(axis=1)
    refuse(unplaced, f"has a node with no value of '{topology.x.name}' or '{topology.y.name}'")
    corners = _without_repeats(np.append(aliases, -1)[corners].astype(np.int32))
    ordered = np.sort(corners, axis=1)
    twice = ((ordered[:, 1:] == ordered[:, :-1]) & (ordered[:, 1:] >= 0)).any(axis=1)
    refuse(twice | (corners[:, 2] < 0), "has a node twice, or fewer than three different ones")

    mesh = replace(mesh, faces=Faces(geometry, nodes, corners))
    mesh = mesh.keeping(~_polar(mesh.faces, findings))
    faces = mesh.faces
    sides = faces.between(nodes[faces.tails], nodes[faces.heads])
    squares = np.bincount(faces.owners, np.sum(sides**2, axis=1))
    refuse(np.abs(faces.signed_areas) <= 1e-12 * squares, "has no area: its nodes are in a line")
    refuse(_tangled(faces, sides), "has sides that cross")
    clockwise = faces.signed_areas < 0
    inverted = clockwise != (clockwise.mean() > 0.5)
    if clockwise.any():
        faces = replace(faces, corners=_reversed(faces, clockwise))
        mesh = replace(mesh, faces=faces)

    # Whichever way its nodes are listed, a sound face has each neighbour on the other side.
    keys = 2 * edge_keys(faces.tails, faces.heads) + (faces.tails > faces.heads)
    if (np.diff(np.sort(keys)) == 0).any():
        _, first, group = np.unique(
            np.sort(faces.corners, axis=1), axis=0, return_index=True, return_inverse=True
        )
        original = first[group.ravel()]
        repeated = original != np.arange(len(faces))
        refuse(repeated, lambda face: f"repeats face {mesh.rows[original[face]] + start}")
        _, group, counts = np.unique(keys, return_inverse=True, return_counts=True)
        overlapping = np.bincount(faces.owners, counts[group] > 1) > 0
        refuse(overlapping & inverted, "has been inverted, and lies folded over its neighbours")
        refuse(overlapping, "overlaps another that shares a side with it")
    refuse(
        inverted & (inverted.mean() < 0.1),
        "has been inverted: its nodes run the other way round from those of the other faces",
    )
    return mesh


def _corners(topology: Topology, count: int, findings: Findings) -> tuple[Ints, int]:
    """The table (face, corner) counted from 0 and padded with -1, and the file's first index."""
    table = topology.table
    stored = table.values()
    stored = stored if table.dims[0] == topology.face_dim else stored.T
    if stored.shape[1] < 3:
        raise InputError(f"{table} gives each face fewer than three nodes. {_MEND}", "flow.faces")
    start = _start_index(table, stored, count, findings)
    spare = np.isnan(stored) | (stored < start)
    spare[:, :3] = False
    faulty = ~spare & ~((stored >= start) & (stored < start + count) & (stored % 1 == 0))
    if faulty.any():
        face, corner = np.argwhere(faulty)[0]
        value, more = stored[face, corner], faulty.any(axis=1).sum() - 1
        raise InputError(
            f"{table}: face {face + start} (counting from {start}) has "
            + ("a missing node" if np.isnan(value) else f"the node {value:.10g}")
            + f", which is out of range: '{topology.x.name}' has the nodes {start} to "
            f"{start + count - 1}."
            + (f" {counted(more, 'more face(s) is|are')} out of range." if more else "")
            + " If the file was cut from a larger one, cut it with a tool that renumbers the "
            "faces, or give the whole file and set flow.region.",
            "flow.path",
        )
    return np.where(spare, -1, stored - start).astype(np.int32), start


def _start_index(table: Variable, stored: Floats, count: int, findings: Findings) -> int:
    """By the indices themselves where they tell, since files do misstate it."""
    present = stored[:, :3][stored[:, :3] >= 0]
    has_zero, has_count = (present == 0).any(), (stored == count).any()
    stated = table.text("start_index").strip("[]").removesuffix(".0")
    if stated in ("0", "1"):
        start = int(stated)
        # One index beyond the range is a fault. It takes a shift of them all to excuse it.
        last_unused = not (stored == count - 1).any()
        if start == 0 and has_count and not has_zero and (present == 1).any() and not last_unused:
            start = 1
        elif start == 1 and has_zero and not has_count and not last_unused:
            start = 0
        if start != int(stated):
            findings.assume(
                f"'{table.name}' is said to count from {stated}, but its indices run from {start}."
            )
        return start
    if has_zero and has_count:
        return int((stored == count).sum() >= (present == 0).sum())
    if has_zero or has_count:
        return int(has_count)
    return int(table.text("cf_role") != "face_node_connectivity")  # UGRID's default is 0


def _joined(
    nodes: Floats, corners: Ints, geometry: Geometry, findings: Findings
) -> tuple[Floats, Ints]:
    """The nodes on one side of any seam that they do not surround, and their aliases."""
    used = np.flatnonzero(np.bincount(corners[corners >= 0], minlength=len(nodes)))
    used = used[np.isfinite(nodes[used]).all(axis=1)]
    nodes = nodes.copy()
    for axis, seam in enumerate(geometry.seams):
        if seam and used.size:
            x, lower, period = nodes[:, axis], seam[0], period_of(seam)
            places = np.sort((x[used] - lower) % period) + lower
            gaps = np.diff(places, append=places[0] + period)
            if geometry.geographic and gaps.max() > _POLAR_SPAN:
                # A regional mesh starts after its widest gap.
                lower = np.roll(places, -1)[gaps.argmax()] - gaps.max() / 2
            x -= period * np.floor((x - lower) / period)
    aliases = np.arange(len(nodes))
    _, first, group = np.unique(nodes[used] @ [1, 1j], return_index=True, return_inverse=True)
    aliases[used] = used[first][group]
    if len(first) < len(used):
        findings.assume(
            counted(
                len(used) - len(first), "node(s) lies|lie on others, and is|are joined to them."
            )
        )
    return nodes, aliases


def _without_repeats(corners: Ints) -> Ints:
    """Some models pad a triangle among quadrilaterals by repeating one of its nodes."""
    spare = corners < 0
    spare[:, 1:] |= corners[:, 1:] == corners[:, :-1]
    spare[:, 3:] |= corners[:, 3:] == corners[:, :1]
    if not spare.any():
        return corners
    order = np.argsort(spare, axis=1, kind="stable")
    packed = np.take_along_axis(np.where(spare, -1, corners), order, axis=1)
    return np.ascontiguousarray(packed[:, : max(3, (~spare).sum(axis=1).max())])


def _polar(faces: Faces, findings: Findings) -> Bools:
    polar = np.zeros(len(faces), dtype=bool)
    if faces.geometry.geographic:
        near = np.flatnonzero(np.abs(faces.nodes[faces.tails, 1]) > 70)
        tails, heads = faces.nodes[faces.ends(near).T]
        wide = np.abs(faces.between(tails, heads)[:, 0]) > _POLAR_SPAN
        polar[faces.owners[near[wide | (np.abs(tails[:, 1]) >= 90)]]] = True
        # Straight sides in longitude and latitude can fold a thin face there that is sound.
        near = np.unique(faces.owners[near[np.abs(tails[:, 1]) > 80]])
        a, b, c = faces.geometry.flatten(faces.nodes[faces.corners[near, :3].T])
        turn = np.sum(np.cross(b - a, c - a) * a, axis=1)
        polar[near[(turn * faces.signed_areas[near] < 0) & (faces.counts[near] == 3)]] = True
    if polar.any():
        findings.assume(
            counted(polar.sum(), "face(s) at a pole is|are left out. Tracers are lost there.")
        )
    return polar


def _tangled(faces: Faces, sides: Floats) -> Bools:
    """Whether each face's outline crosses itself. Only one that turns both ways can."""
    tangled = np.zeros(len(faces), dtype=bool)
    if faces.corners.shape[1] > 3:
        import shapely

        following = np.roll(sides, -1, axis=0)
        last = np.cumsum(faces.counts) - 1
        following[last] = sides[last - faces.counts + 1]
        turns = cross(sides, following) / faces.signed_areas[faces.owners]
        for face in np.unique(faces.owners[turns < -1e-9]):
            ring = np.cumsum(sides[last[face] - faces.counts[face] + 1 : last[face] + 1], axis=0)
            tangled[face] = not shapely.LinearRing(ring).is_simple
    return tangled


def _reversed(faces: Faces, chosen: Bools) -> Ints:
    columns = np.arange(faces.corners.shape[1])
    backward = faces.counts[:, None] - 1 - columns
    order = np.where(chosen[:, None] & (backward >= 0), backward, columns)
    return np.take_along_axis(faces.corners, order, axis=1)
