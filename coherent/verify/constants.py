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


VERIFY = VerifyConstants()
