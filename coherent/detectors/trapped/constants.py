"""The values of this detector that no key sets."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TrappedConstants:
    """They are recorded in each run's ``summary.json``.

    The first five belong to the method. The others say where it looks and how finely, and were
    set by trial on the Mediterranean. docs/validation.md shows how little each one matters.
    """

    #: Water belongs to an eddy where it is trapped in more than this share of the flows.
    odds: float = 0.7
    #: Water that is only held counts for this much, so it must be held in seven flows of eight.
    #: A little error can stop so slow a turn.
    weak_credit: float = 0.8
    #: An eigenfunction is smoothed over this many of its tracers' spacings.
    smoothing: float = 0.7
    #: The most that an eddy's convex hull may add to its area, as in the GLED atlas. Lower down, a
    #: hill has arms that reach into other water.
    convexity_deficiency: float = 0.1
    #: The least radius of an eddy, in cells. A smaller one would be the interpolation's.
    smallest_radius: float = 0.7

    #: A centre rotates faster than any tracer within this many cells.
    peak_radius: float = 1.5
    #: A probe is a disc of a few particles round a centre. It has this radius in cells, and grows
    #: by ``probe_step`` while it holds half of its water.
    probe_particles: int = 16
    probe_radius: float = 1.2
    probe_step: float = 1.5
    #: A centre is given up if its probe holds no more than this, in the data or in so many members.
    hopeless: float = 0.35
    probe_members: int = 4
    #: The radii of the two discs round a centre: in radii of its probe, and at least in cells.
    #: In calm surroundings a wide disc may peak beside its eddy. A narrow one clips a long eddy.
    disc_radii: tuple[float, float] = (1.3, 2.6)
    least_disc_radii: tuple[float, float] = (4.0, 6.0)
    #: The tracers across a disc, the times at which they are meshed, and the inverse iterations.
    disc_tracers: int = 29
    disc_times: int = 9
    iterations: int = 8
    #: A hill reaches down to this share of its peak, and is sampled on a lattice of this side.
    foot: float = 0.05
    lattice: int = 48
    #: The particles that sound a hill in the data as they are, and those that choose its level.
    #: The latter cover ``margin`` times the area that the former found.
    first_particles: int = 48
    particles: int = 72
    margin: float = 1.3


TRAPPED = TrappedConstants()
