import pickle

import numpy as np
import pytest

from coherent.flows.turbulence import TurbulentFlow
from coherent.flows.turbulence_solver import Torus, Turbulence, evolve, simulate

SMALL = Turbulence(resolution=32, viscosity=1e-3, wavenumber=4, spin_up=1, duration=1)


def grid(resolution):
    return np.meshgrid(*[np.arange(resolution) * 2 * np.pi / resolution] * 2)


def random_vorticity(torus):
    return torus.random_field(0.1 * np.ones_like(torus.k), np.random.default_rng(1))


def invariants(torus, modes):
    return np.array([np.mean(torus.velocity(modes) ** 2), np.mean(torus.values(modes) ** 2)])


def test_taylor_green_vortices_decay_at_their_known_rate():
    torus, (x, y) = Torus(32), grid(32)
    first = 4 * np.sin(2 * x) * np.sin(2 * y)
    last = evolve(torus, torus.modes(first), 3.0, viscosity=0.02)
    decay = np.exp(-0.02 * 8 * 3.0)
    np.testing.assert_allclose(torus.values(last), decay * first, atol=1e-12)
    u, v = torus.velocity(last)
    np.testing.assert_allclose(u, decay * np.sin(2 * x) * np.cos(2 * y), atol=1e-12)
    np.testing.assert_allclose(v, -decay * np.cos(2 * x) * np.sin(2 * y), atol=1e-12)


def test_advection_is_minus_velocity_dot_gradient():
    torus, (x, y) = Torus(16), grid(16)
    u, v = -np.sin(2 * y) / 2, np.sin(x)
    expected = -(u * -np.sin(x) + v * -2 * np.sin(2 * y))
    found = torus.values(torus.advection(torus.modes(np.cos(x) + np.cos(2 * y))))
    np.testing.assert_allclose(found, expected, atol=1e-12)


@pytest.mark.parametrize("resolution", [24, 25, 32])
def test_a_finer_grid_gives_the_same_advection_so_nothing_is_aliased(resolution):
    coarse, fine = Torus(resolution), Torus(3 * resolution)
    modes, rows = random_vorticity(coarse), coarse.ky[:, 0].astype(int)
    padded = np.zeros_like(fine.k, dtype=complex)
    padded[rows, : modes.shape[1]] = modes
    exact = fine.advection(padded)[rows, : modes.shape[1]] * coarse.kept
    np.testing.assert_allclose(coarse.advection(modes), exact, atol=1e-12)


def test_inviscid_flow_keeps_energy_and_enstrophy_to_fourth_order():
    torus = Torus(32)
    first = random_vorticity(torus)
    lasts = [evolve(torus, first, 2.0, 0.0, courant=courant) for courant in (0.8, 0.4)]
    coarse, fine = (abs(invariants(torus, last) / invariants(torus, first) - 1) for last in lasts)
    assert np.linalg.norm(lasts[1] - first) > 0.5 * np.linalg.norm(first)
    assert fine.max() < 1e-5
    assert (coarse / fine > 12).all()


def test_speed_and_forcing_have_their_stated_sizes():
    torus = Torus(32)
    first = simulate(Turbulence(32, speed=0.3, wavenumber=4, spin_up=0, duration=0.25))[0]
    assert np.sqrt(2 * np.mean(torus.velocity(torus.modes(first)) ** 2)) == pytest.approx(0.3)
    forced = simulate(Turbulence(32, 0.0, 1e-6, 4, speed=0, spin_up=0, duration=0.25))[-1]
    assert np.mean(forced**2) == pytest.approx(1e-6 * 0.25, rel=1e-3)


def test_the_seed_fixes_the_simulation():
    np.testing.assert_array_equal(simulate(SMALL), simulate(SMALL))
    other = Turbulence(**{**vars(SMALL), "seed": 1})
    assert not np.allclose(simulate(SMALL), simulate(other))


def test_the_flow_simulates_once_and_only_when_asked():
    calls = []
    flow = TurbulentFlow(SMALL, lambda: calls.append(1) or simulate(SMALL))
    assert "stand-in" in flow.scene.stand_in
    assert flow.extent.times == (0, 1)
    assert not calls
    x, y, vorticity = flow.vorticity(0.6)
    points = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    u, v = pickle.loads(pickle.dumps(flow)).velocity(0.6, points).T.reshape(2, 32, 32)
    torus = Torus(32)
    curl = torus.values(1j * (torus.kx * torus.modes(v) - torus.ky * torus.modes(u)))
    np.testing.assert_allclose(curl, vorticity, atol=1e-4)
    assert calls == [1]
