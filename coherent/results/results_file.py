"""``results.nc``: CF variables by tracer at the root, and groups for all that a figure needs."""

import json
from dataclasses import astuple, fields, replace
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from scipy import sparse

from coherent.core.clock import Clock
from coherent.core.hdf5 import HDF5_LOCK
from coherent.discretisation.nodes import Frame, Nodes
from coherent.features.base import Features, Quality, Scan
from coherent.geometry.boxes import Boxes
from coherent.geometry.mesh import Mesh
from coherent.geometry.scene import Coverage, Land, Scene
from coherent.geometry.spaces import Box, Geometry, Sphere
from coherent.geometry.unstructured.coastline import Coastline
from coherent.results.conventions import describe
from coherent.results.netcdf_arrays import get, numbered, put
from coherent.results.result import Backdrop, StoredRun
from coherent.results.rounding import MOST_EXACT_VERTICES, stored_rings, stored_vectors
from coherent.sets.base import Check, CoherentSet, CoherentSets, Leakage
from coherent.sets.table import MEASURES
from coherent.spectra.base import Slices, Spectrum
from coherent.trajectories.base import Status, Trajectories

_STANDARD_NAMES = {"lon": "longitude", "lat": "latitude"}
_CHECKS = tuple(field.name for field in fields(Check))


def write(path: Path, result: StoredRun) -> None:
    try:
        with HDF5_LOCK, netCDF4.Dataset(path, "w") as root:
            root.setncatts({"Conventions": "CF-1.11", "title": result.summary["name"]})
            root.setncatts({key: result.summary[key] for key in ("format_version", "run_id")})
            root.source = f"coherent {result.summary['versions']['coherent']}"
            _write_scene(root, result.scene)
            if result.trajectories:
                _write_trajectories(root, result.trajectories)
            if result.nodes:
                _write_nodes(root, result.nodes)
            if result.spectrum:
                _write_spectrum(root, result.spectrum)
            if result.features:
                _write_features(root, result.features)
            if result.sets:
                _write_sets(root, result.sets)
            for index, backdrop in enumerate(result.backdrops):
                group = root.createGroup(f"backdrops/{index}")
                group.setncatts({"label": backdrop.name, "time": backdrop.time})
                _put_map(group, backdrop.x, backdrop.y, backdrop.values, units=backdrop.unit)
            describe(root, result)
    except RuntimeError as error:  # how netCDF reports a full disk
        raise OSError(f"{path.name}: {error}") from error


def read(path: Path, result: StoredRun) -> StoredRun:
    """``result`` with the stages that the file holds."""
    with HDF5_LOCK, netCDF4.Dataset(path) as root:
        root.set_auto_mask(False)
        if root.run_id != result.summary["run_id"]:
            raise ValueError("it is from another run than summary.json")
        scene = _read_scene(root)
        tracers = _read_trajectories(root, scene) if "status" in root.variables else None
        result = replace(result, trajectories=tracers, backdrops=_read_backdrops(root))
        if "weight" not in root.variables:
            return result
        nodes = _read_nodes(root, scene, tracers)
        result = replace(result, nodes=nodes)
        if "eigenvalues" in root.variables:
            result = replace(result, spectrum=_read_spectrum(root, nodes))
        if "sparse_vectors" in root.variables:
            result = replace(result, features=_read_features(root, nodes, result.summary))
        if "label" in root.variables:
            result = replace(result, sets=_read_sets(root, nodes, result.summary))
    return result


def _put_map(group: Any, x: Any, y: Any, values: Any, **attributes: Any) -> None:
    put(group, "x", "x", x)
    put(group, "y", "y", y)
    put(group, "values", "y x", values, pack=True, **attributes)


def _get_map(group: Any) -> tuple[Any, Any, Any]:
    return group["x"][:], group["y"][:], group["values"][:]


def _read_backdrops(root: Any) -> tuple[Backdrop, ...]:
    return tuple(
        Backdrop(group.label, getattr(group["values"], "units", ""), group.time, *_get_map(group))
        for group in numbered(root, "backdrops")
    )


def _write_scene(root: Any, scene: Scene) -> None:
    root.space = json.dumps(scene.geometry.description, default=float)
    root.clock = json.dumps({"unit": scene.clock.unit, "calendar": scene.clock.calendar})
    root.setncatts({"credit": scene.credit, "stand_in": scene.stand_in})
    if land := scene.land:
        mask = land.mask.astype(np.int8)
        _put_map(root.createGroup("land"), land.x, land.y, mask, long_name="1 on land")
        if coast := land.coastline:
            group = root.createGroup("coastline")
            put(group, "points", "vertex axis", coast.points, long_name="rings round the land")
            put(group, "counts", "ring", coast.counts, long_name="vertices in each ring")
    if known := scene.coverage:
        _put_map(
            root.createGroup("coverage"),
            known.x,
            known.y,
            (known.beyond + 2 * known.missing).astype(np.int8),
            long_name="why the flow has no value, apart from land",
            flag_values=np.array([1, 2], np.int8),
            flag_meanings="beyond_the_data missing_at_times",
        )


def _read_scene(root: Any) -> Scene:
    space = json.loads(root.space)
    geometry: Geometry
    if space["type"] == "sphere":
        geometry = Sphere(space["radius"], space["west"])
    else:
        geometry = Box(tuple(seam and tuple(seam) for seam in space["periodic"]), space["unit"])
    land = None
    if "land" in root.groups:
        x, y, mask = _get_map(root["land"])
        rings = root.groups.get("coastline")
        coast = None if rings is None else Coastline(rings["points"][:], rings["counts"][:])
        land = Land(x, y, mask.astype(bool), coast)
    coverage = None
    if "coverage" in root.groups:
        x, y, flags = _get_map(root["coverage"])
        coverage = Coverage(x, y, flags == 1, flags == 2)
    clock = Clock(**json.loads(root.clock))
    return Scene(geometry, clock, land, root.credit, root.stand_in, coverage)


def _put_times(group: Any, times: Any, clock: Clock) -> None:
    name = "time" if clock.calendar else ""
    put(
        group,
        "time",
        "time",
        np.asarray(times, float),
        units=clock.cf_units,
        calendar=clock.calendar,
        standard_name=name,
        long_name="time",
    )


def _write_trajectories(root: Any, tracers: Trajectories) -> None:
    geometry = tracers.scene.geometry
    root.featureType = "trajectory"
    numbers = np.arange(len(tracers.status), dtype=np.int32)
    put(root, "tracer", "tracer", numbers, cf_role="trajectory_id")
    put(root, "id", "tracer", tracers.ids, long_name="identifier of the tracer in its own file")
    _put_times(root, tracers.times, tracers.scene.clock)
    for axis, (name, unit) in enumerate(zip(geometry.axes, geometry.coordinate_units, strict=True)):
        values = tracers.positions[..., axis].T
        put(root, name, "tracer time", values, units=unit, standard_name=_STANDARD_NAMES.get(name))
    put(
        root,
        "status",
        "tracer",
        tracers.status.astype(np.int8),
        flag_values=np.array(list(Status), np.int8),
        flag_meanings=" ".join(status.name.lower() for status in Status),
    )


def _read_trajectories(root: Any, scene: Scene) -> Trajectories:
    positions = np.stack([root[name][:].T for name in scene.geometry.axes], axis=-1)
    ids = get(root, "id")
    if ids is not None and ids.dtype == object:
        ids = ids.astype(str)
    return Trajectories(root["time"][:], positions, scene, root["status"][:], ids=ids)


def _write_nodes(root: Any, nodes: Nodes) -> None:
    root.dimension = nodes.dim
    put(root, "weight", "tracer", nodes.weights, long_name="area, volume or mass of the node")
    for axis, edges in enumerate(nodes.boxes.edges if nodes.boxes else ()):
        root.setncattr(f"box_edges_{axis}", edges)
    # The meshes in between are many times the size of all else, and no figure needs them.
    for index, frame in enumerate(nodes.frames[:1] + nodes.frames[1:][-1:]):
        group = root.createGroup(f"frames/{index}")
        group.time = frame.time
        put(group, "points", "point axis", frame.mesh.points)
        put(group, "cells", "cell corner", frame.mesh.cells, pack=True)
        put(group, "mass", "point", frame.mass)
        if frame.carry is not None:
            carry = sparse.csr_array(frame.carry)
            put(group, "carry_values", "entry", carry.data, pack=True)
            put(group, "carry_columns", "entry", carry.indices, pack=True)
            put(group, "carry_starts", "row_edge", carry.indptr, pack=True)


def _read_nodes(root: Any, scene: Scene, tracers: Trajectories | None) -> Nodes:
    weights, frames = root["weight"][:], []
    for group in numbered(root, "frames"):
        mesh = Mesh(scene.geometry, group["points"][:], group["cells"][:])
        carry = None
        if "carry_values" in group.variables:
            parts = tuple(group[f"carry_{part}"][:] for part in ("values", "columns", "starts"))
            carry = sparse.csr_array(parts, (len(mesh.points), len(weights)))
        frames.append(Frame(float(group.time), mesh, carry, get(group, "mass")))
    edges = tuple(root.getncattr(name) for name in root.ncattrs() if name.startswith("box_edges_"))
    boxes = Boxes(scene.geometry, edges) if edges else None
    return Nodes(weights, int(root.dimension), scene, tuple(frames), tracers, boxes=boxes)


def _write_spectrum(root: Any, spectrum: Spectrum) -> None:
    about: dict[str, Any] = {"operator_kind": spectrum.kind, "boundary": spectrum.boundary}
    put(root, "eigenvalues", "mode", spectrum.values, rates=int(spectrum.rates), **about)
    put(root, "eigenvalues_imaginary", "mode", spectrum.imaginary)
    put(root, "residuals", "mode", spectrum.residuals)
    vectors = stored_vectors(spectrum)
    put(root, "eigenvectors", "tracer mode", vectors, pack=vectors is not spectrum.vectors)
    put(root, "final_vectors", "end_state mode", spectrum.final_vectors)
    if slices := spectrum.slices:
        if "time" not in root.variables:
            _put_times(
                root, [frame.time for frame in spectrum.nodes.frames], spectrum.nodes.scene.clock
            )
        _put_slices(root, "weight_slices", "tracer", slices.weights, pack=True)
        values, kind = slices.values.astype(np.float32), "material" if slices.material else "fixed"
        _put_slices(root, "eigenvector_slices", "tracer mode", values, nodes=kind)


def _put_slices(root: Any, name: str, dims: str, values: Any, **options: Any) -> None:
    """Time is first in memory, and last in the file, where CF wants it."""
    if values is not None:
        put(root, name, f"{dims} time", np.moveaxis(values, 0, -1), **options)


def _get_slices(root: Any, name: str) -> Any:
    values = get(root, name)
    return None if values is None else np.ascontiguousarray(np.moveaxis(values, -1, 0))


def _read_slices(root: Any, name: str) -> Slices | None:
    if name not in root.variables:
        return None
    material = root["eigenvector_slices"].nodes == "material"
    return Slices(_get_slices(root, name), _get_slices(root, "weight_slices"), material)


def _read_spectrum(root: Any, nodes: Nodes) -> Spectrum:
    values = root["eigenvalues"]
    # Earlier releases did not say. Only a generator is of Laplace type on paths of a single time.
    at_rest = nodes.trajectories is not None and len(nodes.trajectories.times) == 1
    return Spectrum(
        values[:],
        np.asarray(root["eigenvectors"][:], float),
        values.operator_kind,
        values.boundary,
        nodes,
        residuals=get(root, "residuals"),
        imaginary=get(root, "eigenvalues_imaginary"),
        final_vectors=get(root, "final_vectors"),
        slices=_read_slices(root, "eigenvector_slices"),
        rates=bool(getattr(values, "rates", at_rest and values.operator_kind == "laplace")),
    )


def _write_features(root: Any, features: Features) -> None:
    put(root, "sparse_vectors", "tracer feature", features.vectors, pack=True, shuffle=False)
    put(root, "superposition", "tracer", features.superposition)
    if features.slices:
        values = features.slices.values.astype(np.float32)
        _put_slices(root, "sparse_vector_slices", "tracer feature", values, pack=True)
    if features.scan:
        put(root.createGroup("scan"), "minima", "r column", features.scan.minima)


def _read_features(root: Any, nodes: Nodes, summary: dict[str, Any]) -> Features:
    measures = [summary[field.name] for field in fields(Quality)]
    return Features(
        root["sparse_vectors"][:],
        summary["r"],
        summary["k"],
        nodes,
        quality=None if None in measures else Quality(*measures),
        reason=summary["reason"],
        scales=tuple((scale["r"], scale["k"]) for scale in summary["natural_scales"]),
        scan=Scan(root["scan/minima"][:]) if "scan" in root.groups else None,
        slices=_read_slices(root, "sparse_vector_slices"),
    )


def _write_sets(root: Any, sets: CoherentSets) -> None:
    put(root, "label", "tracer", sets.labels.astype(np.int32), long_name="id of the set, or 0")
    _put_slices(root, "label_slices", "tracer", sets.label_slices, pack=True)
    group, found = root.createGroup("sets"), sets.sets + sets.rejected
    group.accepted, group.carried = len(sets.sets), np.int8(sets.carried)
    _put_times(group, sets.times, sets.nodes.scene.clock)
    put(group, "final_label", "end_state", sets.final_labels)
    if not found:
        return
    for name in MEASURES:
        put(group, name, "set", [getattr(one, name) for one in found])
    if any(one.check for one in found):
        for name in _CHECKS:
            put(group, name, "set", [getattr(one.check or Check(), name) for one in found])
    put(group, "centroid", "set moment axis", [one.centroids for one in found])
    _put_ragged(group, "curve", "set", [one.curve for one in found])
    if curves := [astuple(one.leakage) for one in found if one.leakage]:
        counts = [len(one.leakage.times) if one.leakage else 0 for one in found]
        put(group, "leakage_count", "set", np.array(counts, np.int32))
        put(group, "leakage", "leakage_row leakage_column", np.hstack(curves).T, pack=True)
    outlines = [outline for one in found for outline in one.outlines]
    put(group, "outline_count", "set", np.array([len(one.outlines) for one in found], np.int32))
    put(group, "ring_count", "outline", np.array([len(rings) for rings in outlines], np.int32))
    _put_ragged(group, "vertex", "ring", stored_rings(sets))


def _read_sets(root: Any, nodes: Nodes, summary: dict[str, Any]) -> CoherentSets:
    group, found = root["sets"], []
    if "id" in group.variables:
        columns = {
            name: group[name][:].tolist()
            for name in (*MEASURES, *_CHECKS)
            if name in group.variables
        }
        for name in columns.keys() & {"background", "half_life_censored"}:
            columns[name] = [bool(flag) for flag in columns[name]]
        leaks = _get_ragged(group, "leakage") if "leakage" in group.variables else None
        outlines = _split(tuple(_get_ragged(group, "vertex")), group["ring_count"][:])
        by_set = _split(tuple(outlines), group["outline_count"][:])
        for i, (curve, centroids) in enumerate(
            zip(_get_ragged(group, "curve"), group["centroid"][:], strict=True)
        ):
            checks = {name: columns[name][i] for name in _CHECKS if name in columns}
            found.append(
                CoherentSet(
                    **{name: columns[name][i] for name in MEASURES if name in columns},
                    centroids=centroids,
                    outlines=by_set[i],
                    curve=curve if len(curve) else None,
                    leakage=Leakage(*leaks[i].T) if leaks and len(leaks[i]) else None,
                    check=Check(**checks) if checks else None,
                )
            )
    accepted, rejected = tuple(found[: group.accepted]), tuple(found[group.accepted :])
    final, slices = get(group, "final_label"), _get_slices(root, "label_slices")
    carried = bool(getattr(group, "carried", False))
    about = summary.get("detector", ""), summary.get("constants", {})
    return CoherentSets(
        root["label"][:],
        accepted,
        group["time"][:],
        nodes,
        final,
        rejected,
        slices,
        carried,
        *about,
    )


def _put_ragged(group: Any, name: str, dim: str, pieces: list[Any]) -> None:
    """Arrays of pairs end to end, and the length of each."""
    none = np.zeros((0, 2))
    pieces = [none if piece is None else piece for piece in pieces]
    put(group, f"{name}_count", dim, np.array([len(piece) for piece in pieces], np.int32))
    pairs = np.concatenate([none, *pieces])
    put(group, name, f"{name}_row pair", pairs, pack=len(pairs) > MOST_EXACT_VERTICES)


def _get_ragged(group: Any, name: str) -> list[Any]:
    return _split(group[name][:], group[f"{name}_count"][:])


def _split(items: Any, counts: Any) -> list[Any]:
    return [items[end - count : end] for count, end in zip(counts, np.cumsum(counts), strict=True)]
