"""What a file or a user says about which parts of a mesh's boundary are open."""

from collections.abc import Mapping, Sequence

import numpy as np

from coherent.core.arrays import Bools, Floats, Ints
from coherent.core.errors import InputError
from coherent.geometry.unstructured.faces import Faces, edge_keys
from coherent.readers.store.variables import Variable
from coherent.readers.unstructured.faces import FileMesh
from coherent.readers.unstructured.keys import Box
from coherent.readers.unstructured.topology import Topology

#: Lists of the nodes on open boundaries, counted from 1: ADCIRC's, FVCOM's, and a text file's.
_OPEN_NODES = ("nbdv", "obc_nodes", "open_boundary_nodes")

#: ADCIRC's types of boundary across which a flow is prescribed, such as a river's, or radiated.
_FLOW_TYPES = (2, 12, 22, 30, 32, 52, 102, 112, 122)


def in_boxes(faces: Faces, points: Floats, boxes: Sequence[Box]) -> Bools:
    inside = np.zeros(len(points), dtype=bool)
    for box in boxes:
        inside |= faces.geometry.contains(((box[0], box[1]), (box[2], box[3])), points)
    return inside


def declared_edges(
    mesh: FileMesh, topology: Topology, pool: Mapping[str, Variable]
) -> tuple[str, Ints, Ints] | None:
    """The variable that classes the edges, and the `edge_keys` of the open and the closed ones.

    Closed edges are listed only if the file has them, as Delft3D-FM does for its thin dams.
    """
    name = topology.declaration.text("edge_node_connectivity") if topology.declaration else ""
    edges = pool.get(name)
    for kinds in pool.values():
        meanings = np.array(kinds.text("flag_meanings").split())
        if (
            edges
            and "boundary_closed" in meanings
            and kinds.ndim == 1
            and kinds.dims[0] in edges.dims
        ):
            codes = np.ravel(kinds.attrs.get("flag_values", np.arange(len(meanings))))
            pairs = np.moveaxis(edges.values(), edges.dims.index(kinds.dims[0]), 0)
            ends = _nodes(mesh, edges, pairs, mesh.start)
            keys, values = edge_keys(ends[:, 0], ends[:, 1]), kinds.values()
            closed = np.isin(values, codes[np.char.endswith(meanings, "closed")])
            # An inner edge is on the boundary only if the mesh was cut there.
            return kinds.name, keys[~closed], keys[closed]
    lists = [(pool[name], pool[name].values().ravel()) for name in _OPEN_NODES if name in pool][:1]
    if {"nbvv", "nvell", "ibtype"} <= pool.keys():
        lists.append((pool["nbvv"], _flow_nodes(pool["nbvv"], pool["nvell"], pool["ibtype"])))
    if not lists:
        return None
    opened = np.zeros(len(mesh.aliases), dtype=bool)
    for variable, listed in lists:
        opened[_nodes(mesh, variable, listed[listed > 0], 1)] = True
    ends = mesh.faces.ends(mesh.faces.boundary)
    return lists[0][0].name, edge_keys(*ends[opened[ends].all(axis=1)].T), np.zeros(0, np.int64)


def _flow_nodes(nodes: Variable, counts: Variable, types: Variable) -> Floats:
    """Those nodes of ADCIRC's other boundaries that water crosses."""
    numbers, lengths = nodes.values(), np.nan_to_num(counts.values()).astype(int)
    if numbers.ndim == 2:  # older files have a row for each boundary
        rows = numbers if nodes.dims[0] == counts.dims[0] else numbers.T
        numbers = rows[np.arange(rows.shape[1]) < lengths[:, None]]
    # There is room for both sides of each levee, so the list may end in padding.
    if len(numbers) < lengths.sum() or types.shape != counts.shape:
        raise InputError(
            f"{nodes} does not fit '{counts.name}' and '{types.name}', so the rivers cannot be "
            "told from the coast. Set flow.open_boundary to none, all or a list of boxes.",
            "flow.open_boundary",
        )
    flowing = np.repeat(np.isin(types.values(), _FLOW_TYPES), lengths)
    return np.asarray(numbers[: len(flowing)][flowing])


def _nodes(mesh: FileMesh, variable: Variable, numbers: Floats, start: int) -> Ints:
    if not ((numbers >= start) & (numbers < start + len(mesh.aliases))).all():
        raise InputError(
            f"{variable} names nodes that are out of range: the mesh has {len(mesh.aliases):,}. "
            "Set flow.open_boundary to none, all or a list of boxes, so that it is not needed.",
            "flow.open_boundary",
        )
    return np.asarray(mesh.aliases[numbers.astype(int) - start])
