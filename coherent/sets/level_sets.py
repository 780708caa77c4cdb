"""The level sets of fields on the nodes as measured sets, whichever way they were cut."""

from dataclasses import replace
from math import nan
from typing import Any

import numpy as np
from scipy import sparse

from coherent.core.arrays import Floats, Ints
from coherent.core.parallel import checkpoint, parallel_map
from coherent.curves.outlines import Outline
from coherent.discretisation.nodes import Frame, Nodes
from coherent.geometry.boxes import Boxes
from coherent.geometry.levelsets import LevelSets
from coherent.geometry.outlines import outline
from coherent.sets.base import CoherentSets
from coherent.sets.candidates import Candidate, PushForward, make_disjoint
from coherent.sets.catalogue import new_set
from coherent.sets.connectivity import connectivity, residence_steps
from coherent.sets.ratio import RatioMeter, push_forward


def measure_candidates(
    candidates: list[Candidate],
    nodes: Nodes,
    meter: RatioMeter | None,
    minima: Floats | None = None,
) -> CoherentSets:
    """Measure disjoint candidates. Without a ``meter`` there is no mesh to measure them on."""
    frames = nodes.frames
    members = [candidate.members for candidate in candidates]
    if meter is None:
        areas = [float(nodes.weights[inside].sum()) for inside in members]
        ratios = [nan] * len(candidates)
    else:
        candidates = [lifted(candidate, meter.first) for candidate in candidates]
        measured = meter.measure(
            candidates, [np.array([candidate.level]) for candidate in candidates]
        )
        areas, ratios = ([float(value[0]) for value in values] for values in measured)
    if boxes := nodes.boxes:  # a contour between their centres can miss most of a few boxes
        centres = frames[0].mesh.points
        areas = [float(boxes.measures(boxes.locate(centres[inside])).sum()) for inside in members]
    traces = parallel_map(lambda frame: _trace(frame, candidates, nodes), frames, "Outlines")
    final_labels = _final_labels(candidates, nodes)
    labels = _labels(candidates, len(nodes.weights))
    retained = np.full(len(candidates), nan)
    if nodes.transitions is not None:
        images = labels if final_labels is None else final_labels
        retained = connectivity(nodes, labels, images).diagonal()[1:]

    geometry = frames[0].mesh.geometry if frames else nodes.scene.geometry
    sets = []
    for index, candidate in enumerate(candidates):
        centroids = np.reshape([trace[index][0] for trace in traces], (len(frames), geometry.dim))
        sets.append(
            new_set(
                areas[index],
                centroids,
                tuple(trace[index][1] for trace in traces),
                geometry,
                **({"radius": nan} if meter is None else dict[str, Any]()),
                id=index + 1,
                feature=candidate.feature,
                threshold=candidate.threshold,
                size=len(members[index]),
                reliability=nan if minima is None else float(minima[candidate.feature]),
                cheeger_ratio=ratios[index],
                retained_mass=float(retained[index]),
                residence_time=_residence_time(nodes, members[index]),
                curve=candidate.curve,
                background=candidate.background,
            )
        )
    return CoherentSets(
        labels,
        tuple(sets),
        np.array([frame.time for frame in frames], dtype=float),
        nodes,
        final_labels if frames else None,
    )


def lifted(candidate: Candidate, mesh: LevelSets) -> Candidate:
    """The same nodes, with a contour that passes between them and their neighbours.

    At a level of zero it would run through the neighbours, and make the set too large.
    """
    if candidate.level > 0 or len(rim := candidate.rim(mesh)) == 0:
        return candidate
    lift = float(np.median(rim))
    raised = np.maximum(candidate.values + lift, lift * (1 + 1e-12))
    values = np.where(
        candidate.values > 0, raised, np.where(candidate.values < 0, candidate.values + lift, 0)
    )
    return replace(candidate, values=values, level=lift)


def _trace(frame: Frame, candidates: list[Candidate], nodes: Nodes) -> list[tuple[Floats, Outline]]:
    """The centroid and outline of each candidate's image."""
    mesh, push = frame.mesh, push_forward(frame)
    planar = mesh.geometry.dim == 2 and mesh.cells.size > 0 and mesh.cells.shape[1] == 3
    index = LevelSets(mesh) if planar else None
    weights = nodes.weights if push is None else push.mass
    traced = []
    for candidate in candidates:
        checkpoint()
        image = candidate if push is None else push.image(candidate)
        members = image.members
        centroid = mesh.geometry.centroid(mesh.points[members], weights[members])
        rings: Outline = ()
        if (boxes := _outlined_boxes(nodes)) and len(members):
            rings = boxes.outline(boxes.locate(mesh.points[members]), centroid)
        elif index is not None and np.isfinite(centroid).all():
            near = replace(mesh, cells=index.cells_around(members))
            rings = outline(near, image.dense(len(mesh.points)), image.level, centroid)
        traced.append((centroid, rings))
    return traced


def _labels(candidates: list[Candidate], count: int) -> Ints:
    labels = np.zeros(count, np.int32)
    for label, candidate in enumerate(candidates, start=1):
        labels[candidate.members] = label
    return labels


def _final_labels(candidates: list[Candidate], nodes: Nodes) -> Ints | None:
    """The label of each end state, where these are not just the nodes after they have moved."""
    push = push_forward(nodes.frames[-1]) if nodes.frames else None
    if not nodes.frames and nodes.transitions is not None and nodes.step is None:
        flux = nodes.transitions.T @ sparse.diags_array(nodes.weights)
        mass = np.asarray(flux.sum(axis=1)).ravel()
        push = PushForward(sparse.diags_array(1 / np.where(mass > 0, mass, 1.0)) @ flux, mass)
    if push is None:
        return None
    images = make_disjoint([push.image(candidate) for candidate in candidates], len(push.mass))
    return _labels(images, len(push.mass))


def _outlined_boxes(nodes: Nodes) -> Boxes | None:
    """The boxes whose sides outline a set. An outline that a flow will carry must be smooth."""
    moves = nodes.trajectories is not None and len(nodes.trajectories.times) > 1
    return None if moves or nodes.dim != 2 else nodes.boxes


def _residence_time(nodes: Nodes, members: Ints) -> float:
    """It has no meaning for a set that moves on to other boxes."""
    if nodes.transitions is None or len(nodes.frames) > 1:
        return nan
    return (nodes.step or 1.0) * residence_steps(nodes.transitions, nodes.weights, members)
