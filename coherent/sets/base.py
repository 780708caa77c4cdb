"""The coherent sets and what was measured of each. A quantity that does not apply is NaN."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import isnan, nan
from typing import TYPE_CHECKING, Any

from coherent.core.arrays import Floats, Ints
from coherent.core.reprs import short_repr
from coherent.curves.outlines import Outline
from coherent.discretisation.nodes import Nodes

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True)
class Check:
    """A test of one set that does not use the operator.

    Attributes
    ----------
    boundary_stretch, area_change
        The advected outline's final length over its first, and its relative change of area.
    disc_stretch, disc_area_change
        The medians of the same quantities for discs of equal area placed at random.
    turns
        How often the points of its outline went round their centroid, anticlockwise: the median.
        Without a velocity, that of its tracers.
    rotation
        ``cyclone``, ``anticyclone`` or ``not an eddy``; off the sphere ``anticlockwise`` or
        ``clockwise``; ``unknown`` if the times are too far apart to tell.
    lost
        The share of its tracers that beached or left the data.
    residence
        For a set that stays in place: how long fluid stays in it, over the time that the domain's
        median speed takes to cross it. It is about 1 where fluid simply passes through.
    fault
        Why it did not pass. Empty if it did.
    perimeter_ratio
        The longest that its carried outline gets at the stored times, over the circumference of a
        circle of its first area.
    retention, diffusivity
        The share of its water that ends inside its carried outline, if it also diffuses this fast.
    vorticity
        The mean over its water and the stored times, anticlockwise.
    period
        For an eddy, the time that one of its ``turns`` takes.
    drift_speed
        The length of its centroid's path over the time that it takes.
    doubt
        Why it is unverified: which test could not be made, or how little water it holds.
    held, trapped
        The share of its water that stays by it and goes half-way round it, in flows that are as
        plausible as the data; and the share that goes all the way round.
    strength
        ``strong`` if most of its water is trapped, ``weak`` if it is only held, or else empty.
    coherency_index
        One less the last over the first variance of its water's positions: 0 if it does not spread.
    convexity_deficiency
        The area that its convex hull adds to its first outline, as a share of that.
    """

    boundary_stretch: float = nan
    area_change: float = nan
    disc_stretch: float = nan
    disc_area_change: float = nan
    turns: float = nan
    rotation: str = "unknown"
    lost: float = 0.0
    fault: str = ""
    residence: float = nan
    perimeter_ratio: float = nan
    retention: float = nan
    diffusivity: float = nan
    vorticity: float = nan
    period: float = nan
    drift_speed: float = nan
    doubt: str = ""
    held: float = nan
    trapped: float = nan
    strength: str = ""
    coherency_index: float = nan
    convexity_deficiency: float = nan

    __repr__ = short_repr

    @property
    def verdict(self) -> str:
        """``verified``, ``rejected``, or ``unverified`` if it is kept with a ``doubt``."""
        if self.fault:
            return "rejected"
        untested = isnan(self.held) and isnan(self.boundary_stretch) and isnan(self.residence)
        return "unverified" if self.doubt or untested else "verified"


@dataclass(frozen=True, eq=False)
class Particles:
    """Particles that show a set's water beside that of a ring round it.

    Attributes
    ----------
    times : (time,)
        Through the set's life. There may be more or fewer than the stored times.
    inside, ring : (time, particle, axis)
        Those that start in the set, and just outside it. NaN once one is lost.
    """

    times: Floats
    inside: Floats
    ring: Floats

    __repr__ = short_repr


@dataclass(frozen=True, eq=False)
class Leakage:
    """The share of an eddy's first water that is still with it.

    Attributes
    ----------
    times : (time,)
        From its first outline, the way that the window runs, and on past the window's end.
    held : (time,)
        The mean over flows that are as plausible as the data.
    low, high : (time,)
        The range over those flows.
    """

    times: Floats
    held: Floats
    low: Floats
    high: Floats

    __repr__ = short_repr


@dataclass(frozen=True, eq=False)
class CoherentSet:
    """One set, in the length unit of its geometry.

    Attributes
    ----------
    id
        Its value in `CoherentSets.labels`, from 1.
    feature
        Its column in `Features.vectors`, from 0, or −1 if it came from no vector.
    threshold
        The level at which its vector or field was cut.
    size
        The number of its nodes.
    area
        At the initial time. A volume in three dimensions; a sum of weights without a geometry.
    radius
        That of the disc or ball with this area.
    centroids : (time, axis)
        At each of `CoherentSets.times`.
    outlines
        At each of `CoherentSets.times`, the rings (vertex, axis) that bound it. They are empty
        outside two dimensions.
    drift
        The distance from the first centroid to the last.
    reliability
        Its vector's minimum: zero at best.
    cheeger_ratio
        The size of its boundary over its area, averaged over time: the lower, the more coherent.
    retained_mass
        For a transfer operator, the share of its mass that ends in its image.
    curve : (level, 2) or None
        Thresholds, and the Cheeger ratio at each.
    check
        What verification found, if it was verified.
    birth, death
        The first and last time of its life, by default those of the window. At other times its
        centroid is NaN and its outline is empty.
    particles
        Those that a run released for its report, if any.
    background
        Whether it is only what the other sets leave over, such as the chaotic sea round vortices.
    residence_time
        For a set that stays in place under a transition matrix, the mean time until its mass first
        leaves. It is in steps if the matrix's own time is not known.
    area_low, area_high
        The range of its area over flows that are as plausible as the data.
    leakage
        For a verified eddy, how its first water leaves it.
    half_life, half_life_low, half_life_high
        The time in which half of that water is lost, and its range over the plausible flows.
    half_life_censored
        Whether the record ended first, so that the half-life is at least this long.
    swirl_speed, swirl_radius
        The greatest mean speed along a circle round an eddy at its first time, and that circle's
        radius.
    amplitude
        In metres, how far the sea level at its centre is above or below that at its edge.
    rossby_number, nonlinearity
        The swirl speed over f times the swirl radius, and over the drift speed.
    """

    id: int
    feature: int
    threshold: float
    size: int
    area: float
    radius: float
    centroids: Floats
    outlines: tuple[Outline, ...]
    drift: float = nan
    reliability: float = nan
    cheeger_ratio: float = nan
    retained_mass: float = nan
    curve: Floats | None = None
    check: Check | None = None
    birth: float = nan
    death: float = nan
    particles: Particles | None = None
    background: bool = False
    residence_time: float = nan
    area_low: float = nan
    area_high: float = nan
    leakage: Leakage | None = None
    half_life: float = nan
    half_life_low: float = nan
    half_life_high: float = nan
    half_life_censored: bool = False
    amplitude: float = nan
    swirl_speed: float = nan
    swirl_radius: float = nan
    rossby_number: float = nan
    nonlinearity: float = nan

    __repr__ = short_repr

    @property
    def is_eddy(self) -> bool:
        """Whether verification found that its water turns."""
        return self.check is not None and self.check.rotation not in ("unknown", "not an eddy")


@dataclass(frozen=True, eq=False)
class CoherentSets:
    """Disjoint sets of nodes.

    Attributes
    ----------
    labels : (node,) int32
        The id of each node's set, or 0.
    sets
        With ids 1, 2, … in order.
    times : (time,)
        Those of the frames.
    nodes
        What the labels belong to.
    final_labels : (point of the last frame,) or None
        The sets' images, if the last frame has a ``carry``.
    rejected
        Candidates that failed their `Check`. Their ids follow on, and are not in ``labels``.
    label_slices : (time, node) or None
        For sets that are born and die, the labels at each time. ``labels`` then gives each node the
        longest-lived set that it is ever in.
    carried
        Whether each later outline is the first one, carried by the flow as a material curve. It is
        empty where that curve is not known. Otherwise they are contours on each time's mesh.
    detector
        What drew the first outlines, such as ``refined``. It is empty for level sets on the nodes.
    constants
        For the detector and for the verification, the values that no key sets.
    """

    labels: Ints
    sets: tuple[CoherentSet, ...]
    times: Floats
    nodes: Nodes
    final_labels: Ints | None = None
    rejected: tuple[CoherentSet, ...] = ()
    label_slices: Ints | None = None
    carried: bool = False
    detector: str = ""
    constants: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    __repr__ = short_repr

    @property
    def table(self) -> "pandas.DataFrame":
        """A row for each set, indexed by id, with the columns of ``sets.csv``."""
        from coherent.sets.table import as_frame, rows

        return as_frame(rows(self.sets, self.nodes.scene, self.times), self.nodes.scene)

    @property
    def unverified(self) -> int:
        """How many of the sets were kept although a test of them could not be made."""
        return sum(one.check.verdict == "unverified" for one in self.sets if one.check)

    def __post_init__(self) -> None:
        if len(self.times) < 2:
            return
        life: dict[str, Any] = {"birth": float(min(self.times)), "death": float(max(self.times))}
        for name in ("sets", "rejected"):
            dated = [
                replace(one, **life) if isnan(one.birth) else one for one in getattr(self, name)
            ]
            object.__setattr__(self, name, tuple(dated))
