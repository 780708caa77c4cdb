"""The values of this detector that no key sets."""

from dataclasses import dataclass


@dataclass(frozen=True)
class LivesConstants:
    """They are recorded in each run's ``summary.json``.

    No published rule dates a set. Unless its comment gives a reason, a value was set by trial on
    the switching gyre, the Childress-Soward flow and the eastern Mediterranean.
    """

    #: A candidate is alive while its peak is above this share of the highest that it gets.
    alive_share: float = 0.5
    #: A lesser peak counts if it is this high, and the pass to a higher one is below this share of
    #: it.
    least_peak: float = 0.5
    highest_pass: float = 0.7
    #: A feature with more peaks than this is noise.
    most_peaks: int = 8
    #: The nested outlines of a set that are tried, and the fewest tracers or boxes in the
    #: innermost.
    levels: int = 7
    fewest_nodes: int = 12
    #: The points on an outline while several are compared, and on the one that is chosen.
    coarse_points: int = 128
    fine_points: int = 1024
    #: An outline is smoothed along its length over this many spacings, to lose the mesh's kinks.
    smoothing: float = 1.0
    #: A stored outline keeps within this share of its radius of the carried one.
    stored_tolerance: float = 5e-4
    #: The largest outline is taken whose life is at least this share of the longest.
    life_share: float = 0.95
    #: Two sets that share fluid are one, unless it is for less than this share of the shorter life.
    handover: float = 0.5
    #: How often a candidate is tried: once, and again in what is left of its life.
    attempts: int = 2
    #: The most stored times by which a birth is put off, if the outline then does not hold.
    later_births: int = 3
    #: Another sample of the same outline may be this much longer.
    sampling_margin: float = 1.02
    #: With fewer tracers than this in it, a set is below the resolution of its feature.
    fewest_members: int = 5
    #: A set that makes this many turns about itself while it stays whole does not owe that to
    #: chance.
    vortex_turns: float = 1.0
    #: Any other set is compared with so many random discs, of so many points. It must last
    #: ``outlive`` times as long as the disc at ``disc_quantile``, since it was itself picked as the
    #: best of many.
    discs: int = 24
    disc_points: int = 64
    outlive: float = 2.5
    disc_quantile: float = 0.8
    #: The shares of its peak to which a set that stays in place may be shrunk.
    shrunk_levels: tuple[float, ...] = (0.3, 0.4, 0.5, 0.6, 0.7, 0.8)


LIVES = LivesConstants()
