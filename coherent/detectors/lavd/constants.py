"""The values of this detector that no key sets."""

from dataclasses import dataclass


@dataclass(frozen=True)
class LAVDConstants:
    """They are recorded in each run's ``summary.json``.

    The method itself has none. These bound its cost, and its accuracy is tested with them.
    """

    #: The default tracers along a cell's side, as in the GLED atlas, and the most that they may
    #: come to in all.
    density: float = 8.0
    most_tracers: int = 500_000
    #: A formula has no cells, so its domain is taken to be this many across.
    cells_across: int = 40
    #: The default least radius, in cells. A smaller vortex would be the interpolation's.
    smallest_radius: float = 0.7
    #: Contours are tried at this many evenly spaced levels, and at as many quantiles.
    levels: int = 100
    #: LAVD is twice an angle. Below this it is rounding error, as in a uniform shear.
    faint: float = 0.01


LAVD = LAVDConstants()
