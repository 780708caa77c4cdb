"""The result of a run, as `coherent.run` and `coherent.load` return it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from coherent.core.arrays import Floats
from coherent.features.base import Features
from coherent.sets.base import CoherentSets
from coherent.spectra.base import Spectrum
from coherent.trajectories.base import Trajectories


@dataclass(frozen=True, eq=False)
class Backdrop:
    """A field (y, x) to draw behind the sets at one time, such as the FTLE or the vorticity."""

    name: str
    unit: str
    time: float
    x: Floats
    y: Floats
    values: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A run folder's contents. A stage that the run did not reach or need is None.

    Attributes
    ----------
    summary
        ``summary.json``.
    config
        The text of ``config.yaml``, with every default filled in.
    spectrum, features, sets
        They share one `Nodes`, which has the first and last frame only.
    """

    folder: Path
    summary: dict[str, Any]
    config: str
    trajectories: Trajectories | None = None
    spectrum: Spectrum | None = None
    features: Features | None = None
    sets: CoherentSets | None = None
    backdrops: tuple[Backdrop, ...] = ()
