"""A first look at the fields: where the mesh has water, and where that water meets a wall."""

from collections.abc import Mapping

import numpy as np

from coherent.core.arrays import Bools, Floats, Ints
from coherent.core.errors import InputError
from coherent.core.wording import counted
from coherent.geometry.unstructured.faces import Faces, edge_keys
from coherent.readers.series.values import typical_magnitude
from coherent.readers.store.variables import Variable
from coherent.readers.unstructured.boundary import declared_edges, in_boxes
from coherent.readers.unstructured.crossing import crossed_sides
from coherent.readers.unstructured.keys import MeshKeys
from coherent.readers.unstructured.series import MeshSeries
from coherent.readers.unstructured.topology import Topology

#: The fields that are looked at, as shares of the record. They are uneven, so as to miss no tide.
_LOOKS = (0.0, 0.11, 0.29, 0.43, 0.62, 0.83, 1.0)


def find_walls(
    series: MeshSeries, topology: Topology, pool: Mapping[str, Variable], keys: MeshKeys
) -> None:
    """Cut the series' mesh to ``keys.region`` and to its water, and give it its walls."""
    whole, findings = series.faces, series.findings
    velocity, typical, dry = _look(series)
    opened, dams, source = _open_sides(series, topology, pool, keys, velocity, typical)
    walls = [whole.ends(whole.boundary[~opened]), dams]

    kept: Bools = np.ones(len(whole), dtype=bool)
    always, ever = np.asarray(dry.all(axis=0)), dry.any(axis=0)
    # Where some ground floods, the rest may do so at a time that was not looked at.
    if always.any() and (always == ever).all() and (len(series.times) == 1 or not series.dryness):
        kept = ~always
        inner = np.flatnonzero(whole.twins >= 0)
        walls.append(whole.ends(inner[always[whole.owners[whole.twins[inner]]]]))
        findings.read(
            "land", counted(always.sum(), "face(s) never has|have a value, and is|are land")
        )
    elif ever.any():
        sign = f"'{series.dryness.component.variable.name}'" if series.dryness else "missing values"
        findings.read("land", f"{ever.mean():.1%} of the faces are dry at times, by {sign}")
    if keys.region:
        kept &= in_boxes(whole, whole.centres, [keys.region])
    if not (kept & ~always).any():
        covered = " and ".join(f"[{lower:.6g}, {upper:.6g}]" for lower, upper in whole.bounds)
        raise InputError(
            f"{topology.table}: no face has a value"
            + (f" in flow.region. The mesh covers {covered}." if keys.region else " at any time."),
            "flow.region" if keys.region else "flow.path",
        )
    series.keep(kept)
    pairs = np.concatenate(walls)
    series.walls = pairs[series.faces.used[pairs].all(axis=1)]

    faces = series.faces
    ends = faces.ends(faces.boundary)
    coast = np.isin(edge_keys(*ends.T), edge_keys(*series.walls.T))
    lengths = faces.geometry.distance(*faces.nodes[ends.T])
    if len(ends):
        share = lengths[coast].sum() / lengths.sum()
        findings.read(
            "land",
            f"{counted(coast.sum(), 'edge(s) of the boundary is|are')} coast ({share:.0%} of its "
            f"length) and {counted((~coast).sum(), 'is|are open')}, {source}",
        )
    if len(dams):
        findings.read(
            "land", counted(len(dams), "edge(s) inside the mesh is|are closed, as thin dams")
        )


def _look(series: MeshSeries) -> tuple[Floats, float, Bools]:
    """The velocity (time, side, 2) on the boundary, the typical speed, and the dry (time, face)."""
    faces, edge, speeds, dry = series.faces, [], [], []
    for index in np.unique(np.rint(np.multiply(_LOOKS, len(series.times) - 1)).astype(int)):
        values, marked = series.decode(int(index), ahead=False)
        if np.isnan(values).all():
            continue
        if series.location == "face":
            edge.append(values[faces.owners[faces.boundary]])
        else:
            edge.append(values[faces.ends(faces.boundary)].mean(axis=1))
        speeds.append(typical_magnitude(np.hypot(*values.T)))
        dry.append(marked)
    shape = (len(edge), len(faces.boundary), 2)
    return np.reshape(edge, shape), max(speeds, default=0.0), np.reshape(dry, (-1, len(faces))) > 0


def _open_sides(
    series: MeshSeries,
    topology: Topology,
    pool: Mapping[str, Variable],
    keys: MeshKeys,
    velocity: Floats,
    typical: float,
) -> tuple[Bools, Ints, str]:
    """Which sides of the boundary are open, the nodes (dam, 2) of any dams, and the source."""
    faces, given = series.faces, keys.open_boundary
    ends = faces.ends(faces.boundary)
    no_dams = ends[:0]
    if given != "auto":
        if isinstance(given, str):
            return np.full(len(ends), given == "all"), no_dams, "as given"
        tails, heads = faces.nodes[ends.T]
        return in_boxes(faces, tails + faces.between(tails, heads) / 2, given), no_dams, "as given"
    if declared := declared_edges(series.mesh, topology, pool):
        name, opened, closed = declared
        return np.isin(edge_keys(*ends.T), opened), _inner(faces, closed), f"by '{name}'"
    if len(ends):
        series.findings.assume(
            "The file does not say where its boundary is open, so it is open where fluid crosses "
            "it, and coast elsewhere. Set flow.open_boundary to overrule that."
        )
    return crossed_sides(faces, velocity, typical), no_dams, "by the flow across it"


def _inner(faces: Faces, keys: Ints) -> Ints:
    """The nodes (edge, 2) of those of these edges that have a face on both sides."""
    ends = faces.ends(np.flatnonzero(faces.twins > np.arange(len(faces.twins))))
    return np.asarray(ends[np.isin(edge_keys(*ends.T), keys)])
