"""The values of this detector that no key sets."""

from dataclasses import dataclass


@dataclass(frozen=True)
class RefinedConstants:
    """They are recorded in each run's ``summary.json``.

    Unless its comment gives a reason, a value steers the search, and was set by trial on the
    Mediterranean and Agulhas data. Every outline is proved afterwards, so such a value can change
    which outlines are found, but not whether they are tight.
    """

    #: The least radius of a set, in cells of the data. A smaller one would be the interpolation's.
    smallest_radius: float = 0.7
    #: A ring is judged at no fewer times, and searched at no more, than these. Its length changes
    #: little in a tenth of a window over which it stays short.
    fewest_times: int = 11
    most_times: int = 16
    #: The least radius that is searched, in cells. Few eddies that data resolve are smaller.
    search_radius: float = 3.0
    #: A centre rotates faster than any point within this many cells.
    peak_radius: float = 1.5
    #: In cells: where a centre's close neighbours start, and how far they may get.
    probe_start: float = 0.6
    probe_reach: float = 2.5
    #: The ratio of two successive radii that are searched.
    radius_step: float = 1.4
    #: A feature's core is where it exceeds this level, and the search reaches so many times as far.
    core_level: float = 0.3
    core_reach: float = 1.5
    #: The tracers across a disc: at first, and again where the water makes over ``quick_turns``.
    coarse_tracers: int = 15
    fine_tracers: int = 30
    quick_turns: float = 2.0
    #: The fewest tracers in a disc that give an eigenfunction, and the inverse iterations for it.
    fewest_tracers: int = 20
    iterations: int = 5
    #: The eigenfunction is smoothed over this many spacings, since shear draws out any wiggle.
    smoothing: float = 0.7
    #: A first ring departs from a circle by waves of which at most this many fit round it.
    harmonics: int = 4
    #: A first ring is grown if it is within these shares of the limits on ratio and turns.
    start_ratio: float = 1.3
    start_turns: float = 0.8
    #: The vertices of a ring while it grows, and the most rounds of growth.
    vertices: int = 48
    rounds: int = 24
    #: The search aims this far within the limits, since its rings have few vertices.
    ratio_margin: float = 0.97
    turns_margin: float = 1.06
    #: The shares by which one step may shrink or grow the area.
    most_shrinkage: float = -0.1
    most_growth: float = 0.4
    #: A step is smooth over this many radii, and moves no vertex further.
    step_width: float = 0.4
    #: A ring is given up after this many rounds that gain less than this share of its area.
    patience: int = 4
    least_gain: float = 0.015
    #: The merit that overstepping a limit costs, and the share of the room under it that a step
    #: uses.
    penalty: float = 3.0
    room_used: float = 0.45
    #: In radii: the longest side of the curve that is carried for the proof, and the length that
    #: the sag of a first outline's side may add before that side is halved, up to so many times.
    proof_gap: float = 0.1
    most_detour: float = 0.004
    halvings: int = 5
    #: A ring with more sides than this to halve at once is too sensitive to be worth the work.
    most_halved: int = 150
    #: A ring is given up at this multiple of the limit, since its first area may be a little
    #: larger.
    give_up_ratio: float = 1.02
    #: After a ring fails its proof, the next that is tried has at most this share of its area.
    #: There are so many tries.
    retreat: float = 0.92
    tries: int = 4
    #: The steps in which a proof counts turns. A ring that turns too quickly for them passes.
    turn_steps: int = 120


REFINED = RefinedConstants()
