import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from coherent.core.errors import CoherentWarning, InputError
from coherent.core.parallel import using_cluster
from coherent.flows.analytic import BickleyJet, DoubleGyre, StandardMap
from coherent.flows.base import Extent, Flow, VelocityFlow
from coherent.flows.motion import Motion
from coherent.flows.user import PythonFlow
from coherent.geometry.scene import Scene
from coherent.trajectories import advect as module
from coherent.trajectories import stepper
from coherent.trajectories.advect import advect
from coherent.trajectories.base import Status
from tests.flows.grids import sampled

POINTS = np.random.default_rng(0).uniform((0, -3), (20, 3), (300, 2))


def test_the_method_is_of_fifth_order():
    def rate(t, x, out, count, data):
        out[0], out[1] = 1.0, np.cos(t) * x[1] ** 2

    def error(step):  # x moves at unit speed, so its stride sets the step
        motion = Motion(rate, None, stride=np.array([1.0001 * step, np.inf]))
        start, stops = np.array([[0, 0.5]]), np.array([0, 2.0])
        passage = stepper.integrate(motion, start, stops, [step], stepper.Control(1, 1))
        return abs(passage.positions[-1, 0, 1] - 1 / (2 - np.sin(2)))

    assert np.log2(error(1 / 64) / error(1 / 128)) == pytest.approx(5, abs=0.25)


def test_the_error_follows_the_tolerance_and_agrees_with_scipy():
    jet, points, times = BickleyJet(), POINTS[:20], [0, 2, 5]

    def rate(t, x):
        return jet.velocity(t, x.reshape(-1, 2)).ravel()

    truth = solve_ivp(rate, (0, 5), points.ravel(), "DOP853", times, rtol=1e-12, atol=1e-12)
    for rtol in 1e-4, 1e-6, 1e-8:
        found = advect(jet, points, times, rtol=rtol, atol=0).positions
        error = jet.scene.geometry.distance(found, truth.y.T.reshape(3, -1, 2))
        assert rtol / 10 < np.median(error[-1]) < 30 * rtol
        assert error[1].max() < 300 * rtol


def test_the_error_control_does_not_depend_on_the_unwrapped_position():
    jet = BickleyJet()
    far = POINTS + np.array([1000 * np.pi * jet.radius, 0])
    ends = [advect(jet, points, [0, 3]).positions[-1] for points in (POINTS, far)]
    assert jet.scene.geometry.distance(*ends).max() < 1e-6


@given(st.floats(0.05, 1.95), st.floats(0.05, 0.95), st.floats(-5, 5), st.floats(0.01, 1))
def test_going_back_undoes_going_forward(x, y, start, duration):
    there = advect(DoubleGyre(), [[x, y]], [start, start + duration], rtol=1e-9).positions[-1]
    back = advect(DoubleGyre(), there, [start + duration, start], rtol=1e-9).positions[-1]
    np.testing.assert_allclose(back, [[x, y]], atol=1e-5)


def gridded_jet():
    jet = BickleyJet()
    axes = np.linspace(0, np.pi * jet.radius, 60, endpoint=False), np.linspace(-3, 3, 20)

    def velocity(t, x, y):
        return jet.velocity(t, np.stack([x.ravel(), y.ravel()], -1)).T.reshape(2, *x.shape)

    return sampled(velocity, axes, np.arange(21.0), jet.scene.geometry, interpolation="cubic")


@pytest.mark.parametrize("make", [BickleyJet, gridded_jet])
def test_batches_threads_and_workers_change_nothing(make, monkeypatch):
    expected = advect(make(), POINTS, [0, 7.5, 20])
    monkeypatch.setattr(module, "BATCH", 77)
    monkeypatch.setattr(stepper, "SLOTS", 5)
    monkeypatch.setenv("COHERENT_THREADS", "3")
    threaded = advect(make(), POINTS, [0, 7.5, 20])

    class Pickling:
        def as_finished(self, function, shared, items):
            for index, item in enumerate(items):
                sent, *arguments = pickle.loads(pickle.dumps((function, shared, item)))
                yield index, sent(*arguments)

    with using_cluster(Pickling()):
        remote = advect(pickle.loads(pickle.dumps(make())), POINTS, [0, 7.5, 20])
    for found in threaded, remote:
        np.testing.assert_array_equal(found.positions, expected.positions)
        np.testing.assert_array_equal(found.status, expected.status)


class Spiral(VelocityFlow):
    """A flow from outside the package, which takes one time for all its points."""

    scene, extent, calls = Scene(), Extent(), 0

    def velocity(self, time, points):
        assert isinstance(time, float)
        self.calls += 1
        radius = np.hypot(*points.T)[:, None]
        return np.where(radius < 19, points[:, ::-1] * [-1, 1] * time + 0.1 * points, np.nan)


def test_any_velocity_flow_is_integrated_in_few_calls():
    flow, points = Spiral(), POINTS[np.hypot(*POINTS.T) < 15]
    expected = (points @ [1, 1j]) * np.exp(0.2 + 2j)
    np.testing.assert_allclose(advect(flow, points, [0, 2]).positions[-1] @ [1, 1j], expected, 1e-5)
    assert flow.calls < 300


def test_a_tracer_is_lost_where_the_velocity_ends():
    found = advect(Spiral(), [[1, 0], [17, 0], [30, 0], [np.nan, 0]], [0, 1, 2])
    assert np.isfinite(found.positions[..., 0]).sum(axis=0).tolist() == [3, 2, 0, 0]
    assert found.status.tolist() == [Status.ACTIVE] + [Status.LEFT_DATA] * 3


def test_a_gust_after_a_calm_is_not_missed():
    flow = PythonFlow(lambda t, x, y: (np.exp(-((t - 70) ** 2)), 0))
    assert advect(flow, [[0, 0]], [0, 100]).positions[-1, 0, 0] == pytest.approx(np.pi**0.5, 1e-5)


def test_a_tracer_that_runs_to_infinity_has_failed():
    with pytest.warns(CoherentWarning, match="failed for 1 of 2"):
        found = advect(PythonFlow(lambda t, x, y: (x**2, 0)), [[1, 0], [0.1, 0]], [0, 2])
    assert found.status.tolist() == [Status.FAILED, Status.ACTIVE]
    assert found.positions[-1, 1, 0] == pytest.approx(1 / 8)


@pytest.mark.parametrize("make", [BickleyJet, gridded_jet, StandardMap])
def test_one_time_and_no_tracers(make):
    np.testing.assert_array_equal(advect(make(), [[1, 1]], [3]).positions, [[[1, 1]]])
    assert advect(make(), np.zeros((0, 2)), [0, 1]).positions.shape == (2, 0, 2)


@pytest.mark.parametrize(
    ("flow", "points", "times", "message"),
    [
        (BickleyJet(), [1, 2], [0, 1], r"shape \(tracer, 2\)"),
        (BickleyJet(), [[1, 2]], [0, 2, 1], "ascend or descend"),
        (BickleyJet(), [[1, 2]], [0, np.inf], "finite"),
        (StandardMap(), [[1, 2]], [0, 1.5], "whole times only, not 1.5"),
        (
            type("Seen", (Flow,), {"scene": Scene(), "extent": Extent()})(),
            [[1, 2]],
            [0, 1],
            "no velocity",
        ),
    ],
)
def test_bad_arguments_are_explained(flow, points, times, message):
    with pytest.raises(InputError, match=message):
        advect(flow, points, times)
