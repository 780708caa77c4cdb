"""Whether a carried set is more than a blob that happened to stay whole for a while."""

from dataclasses import replace
from math import nan

import numpy as np

from coherent.core.arrays import Floats
from coherent.core.wording import counted
from coherent.curves.carry import AS_GIVEN, carry_curves
from coherent.curves.outlines import closed, perimeter_ratio, points_along
from coherent.curves.turns import Followed, count_turns, follow, rotation_name
from coherent.detectors.lives.carry import Carrier, Fate, Start
from coherent.detectors.lives.constants import LIVES
from coherent.detectors.lives.life import Life
from coherent.discretisation.nodes import Nodes
from coherent.geometry.spaces import Geometry
from coherent.sets.base import Check
from coherent.sets.candidates import Candidate
from coherent.trajectories.base import Advect
from coherent.verify.constants import VERIFY
from coherent.verify.ensemble import Ensemble
from coherent.verify.holding import with_holding
from coherent.verify.limits import Limits
from coherent.verify.stretch import stretch_of_sizes


def check_life(life: Life, fate: Fate, nodes: Nodes, advect: Advect | None) -> tuple[Check, bool]:
    """A set's quantities from its birth to its death, and whether it is a vortex."""
    geometry, water = nodes.scene.geometry, _followed(life, nodes, advect)
    sense = 1 if nodes.frames[-1].time > nodes.frames[0].time else -1
    span, typical = (
        life.span[::sense],
        nan if water.turns is None else float(np.median(water.turns)),
    )
    lengths = [fate.lengths[index] for index in span]
    stretch = stretch_of_sizes(lengths, [fate.areas[index] for index in span])
    stretch["perimeter_ratio"] = float(perimeter_ratio(max(lengths), life.set.area))
    rotation = rotation_name(water.turns, life.set.centroids[span[0]], geometry)
    spins = rotation != "not an eddy" and abs(typical) >= LIVES.vortex_turns
    # A blob on the flank of a vortex also turns once with each lap that it makes.
    is_vortex = spins and _orbit(water.paths, sense * typical, geometry) < life.set.radius
    return Check(turns=typical, rotation=rotation, **stretch), is_vortex


def held_through(life: Life, ensemble: Ensemble, limits: Limits, nodes: Nodes) -> Life:
    """The set, judged again with the water that it holds from its birth to its death."""
    window = np.array([nodes.frames[index].time for index in life.span])
    first = life.set.outlines[life.span[0]]
    [check] = with_holding([life.set.check or Check()], [first], ensemble, window)
    return life.judged(replace(check, doubt=""), limits, nodes)


def chance_fault(life: Life, carry: Carrier, limit: float) -> str:
    """A fault if random discs of a set's size last nearly as long, and it is born or dies."""
    nodes = carry.nodes
    if len(life.span) == len(nodes.frames):
        return ""
    index = life.span[len(life.span) // 2]
    points, geometry = nodes.frames[index].mesh.points, nodes.scene.geometry
    meshed = np.flatnonzero(carry.meshes[index].used)
    discs = []
    for centre in np.random.default_rng(0).choice(meshed, 2 * LIVES.discs):
        closeness = 2 - geometry.distance(points[centre], points) / life.set.radius
        discs.append(Start(index, Candidate.above(0, np.nan_to_num(closeness), 1.0)))
    # A disc that the coast or the domain's edge cuts into is no fair match.
    discs.sort(key=lambda disc: -len(disc.hill.members))
    lives = [len(fate.lengths) for fate in carry(discs[: LIVES.discs], limit, LIVES.disc_points)]
    disc_life = np.quantile(lives, LIVES.disc_quantile)
    if len(life.span) >= LIVES.outlive * (disc_life + 1):
        return ""
    lasts = counted(len(life.span), "stored time(s)")
    return f"it lasts {lasts}, and some random discs {disc_life:.0f}"


def holds_from_birth(life: Life, nodes: Nodes, advect: Advect, limit: float) -> bool:
    """Whether the first outline, as it is stored, keeps within the limit to the end of the life."""
    geometry, times = nodes.scene.geometry, np.array([nodes.frames[i].time for i in life.span])
    ring = closed(points_along(life.set.outlines[life.span[0]][0], LIVES.fine_points, geometry))
    [curve] = carry_curves([(ring,)], advect, geometry, times, AS_GIVEN)
    return curve.perimeter_ratio <= LIVES.sampling_margin * limit


def _followed(life: Life, nodes: Nodes, advect: Advect | None) -> Followed:
    """Some of a set's tracers through its life."""
    geometry, frames = nodes.scene.geometry, [nodes.frames[index] for index in life.span]
    members, times = life.members[life.span[0]], np.array([frame.time for frame in frames])
    paths = np.stack([frame.mesh.points[members] for frame in frames])
    if len(members) < LIVES.fewest_members:
        return Followed(paths, None)
    if advect is None:
        turns = count_turns(paths, geometry)
        return Followed(paths, None if turns is None else turns * np.sign(times[-1] - times[0]))
    points = np.random.default_rng(0).permutation(paths[0, np.isfinite(paths[0, :, 0])])
    return follow([points[: VERIFY.inner_points]], advect, times, geometry)[0]


def _orbit(paths: Floats, turns: float, geometry: Geometry) -> float:
    """The radius of the circle that the tracers' centre goes round, at about their own rate."""
    centres = np.array([geometry.centroid(points) for points in paths])
    steps = np.nan_to_num(geometry.offset(centres[:-1], centres[1:])) @ np.array([1, 1j])
    shares = (np.arange(len(steps)) + 0.5) / len(steps)
    laps = turns * np.linspace(0.7, 1.3, 25)
    travelled = np.exp(-2j * np.pi * np.outer(laps, shares)) @ (steps - steps.mean())
    return float(np.max(np.abs(travelled / (2 * np.pi * laps))))
