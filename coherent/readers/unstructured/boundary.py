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

#: ADCIRC's types of boundary across which a flow is prescribed, such as a river's.
_FLOW_TYPES = (2, 12, 22, 30, 32, 52)


def in_boxes(faces: Faces, points: Floats, boxes: Sequence[Box]) -> Bools:
    found = np.zeros(len(points), dtype=bool)
    for box in boxes:
        found |= faces.geometry.contains(((box[0], box[1]), (box[2], box[3])), points)
    return found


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
    for name in _OPEN_NODES:
        if name in pool:
            listed = np.concatenate([pool[name].values().ravel(), _river_nodes(pool)])
            opened = np.zeros(len(mesh.aliases), dtype=bool)
            opened[_nodes(mesh, pool[name], listed[listed > 0], 1)] = True
            ends = mesh.faces.ends(mesh.faces.boundary)
            return name, edge_keys(*ends[opened[ends].all(axis=1)].T), np.zeros(0, np.int64)
    return None


def _river_nodes(pool: Mapping[str, Variable]) -> Floats:
    if not {"nbvv", "nvell", "ibtype"} <= pool.keys():
        return np.zeros(0)
    nodes, lengths = pool["nbvv"].values(), np.nan_to_num(pool["nvell"].values()).astype(int)
    flowing = np.repeat(np.isin(pool["ibtype"].values(), _FLOW_TYPES), lengths)
    return np.asarray(nodes[flowing]) if nodes.shape == flowing.shape else np.zeros(0)


def _nodes(mesh: FileMesh, variable: Variable, numbers: Floats, start: int) -> Ints:
    if not ((numbers >= start) & (numbers < start + len(mesh.aliases))).all():
        raise InputError(
            f"{variable} names nodes that are out of range: the mesh has {len(mesh.aliases):,}. "
            "Set flow.open_boundary to none, all or a list of boxes, so that it is not needed.",
            "flow.open_boundary",
        )
    return np.asarray(mesh.aliases[numbers.astype(int) - start])
