import numpy as np
import pytest

import coherent
from coherent.geometry.spaces import Box
from coherent.trajectories.base import Trajectories

FIVE = [(0.25, 0.25), (0.75, 0.25), (0.5, 0.5), (0.25, 0.75), (0.75, 0.75)]
THREE = [(0.25, 0.3), (0.75, 0.3), (0.5, 0.75)]


def among_vortices(centres, radius, boundary):
    """Each vortex turns the circles round its centre, the inner ones faster."""
    start = coherent.regular_grid(Box(), ((0, 1), (0, 1)), (40, 40)) @ [1, 1j]
    times, moved = np.arange(3.0), np.tile(start, (3, 1))
    for centre in np.dot(centres, [1, 1j]):
        turn = 20 * np.maximum(0, 1 - (abs(start - centre) / radius) ** 2) ** 2
        moved += (start - centre) * (np.exp(1j * np.outer(times, turn)) - 1)
    tracers = Trajectories(times, np.stack([moved.real, moved.imag], axis=-1))
    return coherent.solve(coherent.dynamic_laplacian(tracers, boundary=boundary), 12)


@pytest.mark.parametrize(("centres", "radius"), [(FIVE, 0.17), (THREE, 0.24)])
def test_corners_of_still_fluid_are_not_passed_off_as_vortices(heard, centres, radius):
    found = coherent.find_features(among_vortices(centres, radius, "dirichlet"))
    assert (len(centres),) * 2 in ((found.r, found.k), *found.scales)
    spectrum = among_vortices(centres, radius, "neumann")
    coherent.find_features(spectrum, r=4, k=4)
    assert not heard.warnings
    assert coherent.find_features(spectrum).k != len(centres)
    [warning] = heard.warnings
    assert "fill corners" in warning
