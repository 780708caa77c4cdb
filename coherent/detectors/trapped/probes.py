"""Which centres of rotation are worth a local problem, and how large that should be.

A sea has forty times as many centres as eddies. Most last only days, which a few particles show.
"""

from dataclasses import dataclass

import numpy as np

from coherent.core.arrays import Floats, Ints
from coherent.curves.interior import GOLDEN
from coherent.detectors.centres import peaks_above, rotation_rates
from coherent.detectors.trapped.constants import TRAPPED
from coherent.trajectories.base import Trajectories
from coherent.verify.constants import ENSEMBLE
from coherent.verify.ensemble import CHOOSING, Ensemble

#: The rate of rotation is averaged over the times at these shares of the window.
_SHARES = np.array([0.1, 0.3, 0.5, 0.7, 0.9])


@dataclass(frozen=True, eq=False)
class Probes:
    """Discs round centres, and the shares of their water that are held.

    ``with_errors`` is NaN for those that are hopeless in the data as they are.
    """

    centres: Floats
    radii: Floats
    turns: Floats
    held: Floats
    with_errors: Floats


def rotation_centres(tracers: Trajectories, cells: Floats, ensemble: Ensemble) -> Floats:
    """Where those tracers start that rotate fastest, if that is fast enough to hold water."""
    whole, flow = np.isfinite(tracers.positions).all(axis=(0, 2)), ensemble.flow
    times, paths, cells = tracers.times, tracers.positions[:, whole], cells[whole]
    some = np.rint(_SHARES * (len(times) - 1)).astype(int)
    rates = rotation_rates(flow, times[some], paths[some], cells)
    least = 2 * np.pi * ENSEMBLE.held_turns / float(np.ptp(times))
    reach = TRAPPED.peak_radius * cells
    return np.asarray(paths[0][peaks_above(rates, least, paths[0], reach, flow.scene.geometry)])


def probe(
    centres: Floats, cells: Floats, largest: float, ensemble: Ensemble, window: Floats
) -> Probes:
    """Round each centre, the widest disc that holds half its water, or else the smallest."""

    def measure(numbers: Ints, radii: Floats, members: range | None) -> Floats:
        """The share that is held, and the median turns."""
        if not len(numbers):
            return np.zeros((2, 0))
        rank = np.arange(TRAPPED.probe_particles) + 0.5
        angles, out = 2 * np.pi * GOLDEN * rank, np.sqrt(rank / len(rank))
        disc = np.column_stack([out * np.cos(angles), out * np.sin(angles)])
        groups = geometry.move(centres[numbers, None], radii[:, None, None] * disc)
        fates = ensemble.follow(groups, window, members, core=len(rank) // 4)
        held = fates.stays(radii, ENSEMBLE.held_turns).mean(axis=(0, 2))
        return np.array([held, np.median(np.nan_to_num(np.abs(fates.turns[0])), axis=1)])

    geometry, radii = ensemble.flow.scene.geometry, TRAPPED.probe_radius * cells
    held, turns = measure(np.arange(len(centres)), radii, None)
    hopeful = growing = np.flatnonzero(held > TRAPPED.hopeless)
    while len(growing := growing[radii[growing] < largest]):
        wider = measure(growing, TRAPPED.probe_step * radii[growing], None)[0]
        growing = growing[wider > 1 / 2]
        radii[growing] *= TRAPPED.probe_step
    with_errors = np.full(len(centres), np.nan)
    with_errors[hopeful] = measure(hopeful, radii[hopeful], CHOOSING[: TRAPPED.probe_members])[0]
    return Probes(centres, radii, turns, held, with_errors)
