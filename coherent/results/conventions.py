"""What the CF conventions ask of ``results.nc`` besides its values: names, units, coordinates."""

from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

import numpy as np

from coherent.results.result import StoredRun

_STANDARD_NAMES = {"lon": "longitude", "lat": "latitude"}
_RATIOS = {
    "residuals": "relative residual",
    "sparse_vectors": "sparse vector, the most reliable first",
    "superposition": "likelihood of belonging to any feature",
    "minima": "least entry of each sparse vector, for each r",
    "reliability": "least entry of the set's sparse vector",
    "threshold": "level of the sparse vector at the set's edge",
    "cheeger_ratio": "Cheeger ratio, free of scale",
    "background": "1 for the set that is only what the others leave over",
    "retained_mass": "share of the mass that ends in the set's image",
    "boundary_stretch": "final length of the outline over its first",
    "area_change": "relative change of area",
    "disc_stretch": "median boundary_stretch of random discs",
    "disc_area_change": "median area_change of random discs",
    "turns": "anticlockwise turns about the centroid",
    "perimeter_ratio": "greatest length of the carried outline over that of a circle of its area",
    "retention": "share of the fluid that ends inside the carried outline, with diffusion",
    "held": "share of the water that stays and goes half-way round, in plausible flows",
    "trapped": "share of the water that stays and goes all the way round, in plausible flows",
    "coherency_index": "one less the last over the first variance of the water's positions",
    "convexity_deficiency": "area that the convex hull adds, as a share of the area",
    "half_life_censored": "1 if the record ended first, so that half_life is a lower bound",
    "rossby_number": "swirl speed over the Coriolis parameter times the swirl radius",
    "nonlinearity": "swirl speed over drift speed",
    "lost": "share of the tracers that were lost",
}
#: A variable that is in neither table is described by its own name.
_LONG_NAMES = _RATIOS | {
    "tracer": "number of the tracer, box or vertex",
    "status": "fate of the tracer",
    "eigenvalues": "eigenvalue or singular value, descending",
    "eigenvalues_imaginary": "imaginary part of the eigenvalue",
    "eigenvectors": "eigenvector or left singular vector",
    "weight_slices": "area, volume or mass of the node at each time",
    "eigenvector_slices": "eigenvector at each time",
    "sparse_vector_slices": "sparse vector at each time",
    "label_slices": "id of the set at each time, or 0",
    "final_vectors": "right singular vector",
    "final_label": "id of the set whose image holds the end state, or 0",
    "points": "position of the mesh point",
    "cells": "mesh points of the cell, from 0",
    "mass": "mass that arrives at the mesh point",
    "residence_time": "mean time until the set's mass first leaves it",
    "feature": "column of sparse_vectors, from 0",
    "size": "number of nodes",
    "radius": "radius of the disc or ball of this area",
    "drift": "distance from the first centroid to the last",
    "area_low": "least area in plausible flows",
    "area_high": "greatest area in plausible flows",
    "half_life": "time in which half of the first water is lost",
    "half_life_low": "short half-life in plausible flows",
    "half_life_high": "long half-life in plausible flows",
    "leakage": "times, the share of the first water still held, and its range, set after set",
    "amplitude": "difference in sea level between the centre and the edge",
    "swirl_speed": "greatest mean speed along a circle round the centre",
    "swirl_radius": "radius of the circle with the greatest swirl speed",
    "strength": "whether most of the water is trapped (strong), or only held (weak)",
    "fault": "why the set was rejected",
    "doubt": "why the set is unverified",
    "diffusivity": "diffusivity with which the retention was measured",
    "vorticity": "mean relative vorticity, anticlockwise",
    "period": "time of one turn",
    "drift_speed": "mean speed of the centroid",
    "curve": "thresholds and their Cheeger ratios, set after set",
    "vertex": "vertices of the outlines, ring after ring",
}


def describe(root: Any, result: StoredRun) -> None:
    """Complete a file whose values are written."""
    root.history = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} written by {root.source}"
    _add_coordinates(root, result)
    units = dict.fromkeys(_RATIOS, "1") | _units(result)
    for variable in _variables(root):
        name, known = variable.name, variable.ncattrs()
        if "long_name" not in known:
            variable.long_name = _LONG_NAMES.get(name) or _STANDARD_NAMES.get(name) or _words(name)
        if "units" not in known and name in units:
            variable.units = units[name]
        if getattr(variable, "calendar", "") in ("standard", "proleptic_gregorian", "julian"):
            variable.units_metadata = "leap_seconds: none"


def _add_coordinates(root: Any, result: StoredRun) -> None:
    """A variable's coordinates can have no dimension that it lacks, so ``label`` gets the first."""
    geometry, nodes, tracers = result.scene.geometry, result.nodes, result.trajectories
    if nodes and nodes.frames and len(nodes.frames[0].mesh.points) == len(nodes.weights):
        first = nodes.frames[0].mesh.points
    elif tracers:
        first = tracers.positions[0]
    else:
        return
    by_tracer = [v for v in root.variables.values() if v.dimensions[:1] == ("tracer",)]
    names = [f"{axis}_initial" for axis in geometry.axes]
    for variable in by_tracer:
        if variable.name not in ("tracer", *geometry.axes):
            variable.coordinates = " ".join(names)
    for name, axis, unit, values in zip(
        names, geometry.axes, geometry.coordinate_units, first.T, strict=True
    ):
        variable = root.createVariable(name, float, ["tracer"], fill_value=np.nan)
        variable[:] = values
        variable.long_name = f"{_STANDARD_NAMES.get(axis, axis)} at the first time"
        if axis in _STANDARD_NAMES:
            variable.standard_name = _STANDARD_NAMES[axis]
        for one in (variable, root.variables.get(axis, variable)):
            one.units = unit or "1"
    if tracers:
        present = root.createVariable("present", "i1", ["tracer", "time"], compression="zlib")
        present[:] = np.isfinite(tracers.positions[..., 0]).T
        present.long_name = "whether the tracer's position is known"
        present.setncatts(
            {"flag_values": np.array([0, 1], "i1"), "flag_meanings": "absent present"}
        )
        present.coordinates = " ".join(["time", *geometry.axes])


def _units(result: StoredRun) -> dict[str, str]:
    """Only those that are certain. A graph's weights, for one, are in its user's own unit."""
    nodes, spectrum, units = result.nodes, result.spectrum, {}
    length, dim = result.scene.geometry.length_unit, result.scene.geometry.dim
    if nodes and nodes.frames:
        units = dict.fromkeys(["radius", "drift", "swirl_radius"], length or "1")
        units["amplitude"] = "m"
        if length and (time := result.scene.clock.unit):
            units |= dict.fromkeys(["half_life", "half_life_low", "half_life_high"], time)
            units["swirl_speed"] = f"{length} {time}-1"
            units |= {"period": time, "vorticity": f"{time}-1"}
            units |= {"drift_speed": f"{length} {time}-1", "diffusivity": f"{length}2 {time}-1"}
    if nodes and nodes.frames and nodes.frames[0].mesh.cells.size:
        units |= dict.fromkeys(
            ["weight", "area", "area_low", "area_high", "mass"], f"{length}{dim}" if length else "1"
        )
        # Only a Laplacian on moving meshes is sure to be per area: a generator's are rates.
        first, last = nodes.frames[0], nodes.frames[-1]
        if last.carry is None and not np.array_equal(first.mesh.points, last.mesh.points):
            units["eigenvalues"] = f"{length}-2" if length else "1"
    if spectrum and spectrum.rates:
        rate = f"{time}-1" if (time := result.scene.clock.unit) else "1"
        units |= dict.fromkeys(["eigenvalues", "eigenvalues_imaginary"], rate)
    if spectrum and spectrum.kind == "markov":
        units |= dict.fromkeys(["eigenvalues", "eigenvalues_imaginary"], "1")
    return units


def _variables(group: Any) -> Iterator[Any]:
    yield from group.variables.values()
    for inner in group.groups.values():
        yield from _variables(inner)


def _words(name: str) -> str:
    return name.replace("_", " ")
