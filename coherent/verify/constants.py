"""The values in the verification that no key sets."""

from dataclasses import dataclass


@dataclass(frozen=True)
class VerifyConstants:
    """They are recorded in each run's ``summary.json``."""

    #: An outline that grows no more than this is coherent, however little random discs stretch.
    #: It is the limit of a tight outline.
    mild_stretch: float = 2.0
    #: The points on an outline, and inside it, whose turns are counted. Their median is steady.
    rim_points: int = 20
    inner_points: int = 24
    #: An outline's longest side in radii: a little over the spacing on a random disc, so that one
    #: that stays a disc gains no points.
    gap: float = 0.375
    #: An outline gains points up to about this many, which bounds the cost. If it needs more, its
    #: length is a lower bound.
    most_points: int = 800
    #: A thin filament can slip out between a few points, so an outline whose perimeter ratio is at
    #: most ``short_ratio`` is carried again with ``dense_points``. At the usual tolerance, noise in
    #: the paths of such close neighbours could double its length.
    short_ratio: float = 2.5
    dense_points: int = 1000
    dense_tolerance: float = 1e-8
    #: The random discs of each size, enough for a steady median, and the sides of each.
    discs: int = 31
    disc_sides: int = 25
    #: The parcels of a set, which leave its retention uncertain by about 0.025, and their kicks.
    parcels: int = 256
    kicks: int = 10
    #: By default, diffusion spreads a parcel by this much of a cell, which the data cannot resolve.
    spread: float = 0.5
    #: A formula has no cells, so its domain is taken to be this many across.
    cells_across: int = 100
    #: Level sets with fewer nodes than this get a warning, as their outlines follow the mesh.
    resolved_size: int = 30


@dataclass(frozen=True)
class EnsembleConstants:
    """What it means for water to be held, and the flows in which that is tested."""

    #: A particle is held if it stays within ``reach`` radii of its set's centre and goes
    #: ``held_turns`` round it, which no shear or strain can make it do. It is trapped if it also
    #: makes ``trapped_turns``.
    reach: float = 2.0
    held_turns: float = 0.5
    trapped_turns: float = 1.0
    #: A set is verified if this share of its water is held, and strong if this share is trapped.
    share: float = 0.7
    #: The error of currents from altimetry, in m/s, and its life in days: about what a sea level
    #: that is wrong by 1 to 2 cm gives, and the time between a satellite's passes.
    altimetry_error: float = 0.02
    altimetry_days: float = 7.0
    #: For other data, the error as a share of the root mean square speed. For altimetry, the
    #: figure above is about this share too.
    relative_error: float = 0.1
    #: The error is smooth over this many cells, which is about the least that data resolve.
    error_cells: float = 3.0
    #: A formula has no cells, so its domain is taken to be this many across.
    cells_across: int = 40
    #: The plane waves that make up one error.
    waves: int = 32
    #: The flows with errors that choose an outline, and the others that test it. Flows differ more
    #: than particles do, so it pays to have many of them and few particles in each.
    choosing: int = 12
    testing: int = 20
    particles: int = 48
    #: The particles in the data as they are. A few that go far decide the coherency index.
    exact_particles: int = 192
    #: The error is added so often that the quickest water turns by at most this angle in between,
    #: within these bounds on the number of times.
    leg_angle: float = 1.0
    fewest_legs: int = 32
    most_legs: int = 1024
    #: The integrator's ``rtol``. It is a thousandth of a cell, far less than the error's effect.
    tolerance: float = 1e-4


@dataclass(frozen=True)
class LeakageConstants:
    """How an eddy's water is followed for its leak curve."""

    #: The flows, and the particles in each. They leave a share uncertain by about 0.04.
    members: int = 10
    particles: int = 24
    #: The quantiles of those flows that give a range.
    range: tuple[float, float] = (0.1, 0.9)
    #: By default water is followed for this many windows' lengths, and never for more than the
    #: second figure. It is followed in stages of this share of a window.
    windows: float = 6.0
    most_windows: float = 1000.0
    stage: float = 0.5
    #: A curve ends when no more than this share is held, or more than this has left the data.
    least_held: float = 0.05
    most_unseen: float = 0.1
    #: A particle that is lost, or whose record ends, had stopped turning if its half turn had by
    #: then taken this many times as long as the one before.
    overdue: float = 2.5


@dataclass(frozen=True)
class SwirlConstants:
    """How the swirl round an eddy is measured."""

    #: The least and greatest circle in radii of the set, their number, and the points on each.
    radii: tuple[float, float] = (1 / 16, 16.0)
    circles: int = 57
    points: int = 24
    #: The share of a circle that must be in the water.
    wet: float = 0.75
    #: The steps by which the centre moves to where the swirl is greatest, in swirl radii.
    centring: tuple[float, ...] = (0.3, 0.2, 0.1, 0.05)
    #: A maximum is the eddy's own once the swirl has fallen to this share of it.
    fall: float = 0.9
    #: The sea level is compared with that at no more than this many swirl radii.
    edge: float = 3.5


VERIFY, ENSEMBLE = VerifyConstants(), EnsembleConstants()
LEAKAGE, SWIRL = LeakageConstants(), SwirlConstants()
