import math
import pickle
from fractions import Fraction

import numpy as np
import pytest

from coherent.core.errors import InputError
from coherent.flows.user import FileFunction, PythonFlow, PythonMap
from coherent.geometry.scene import Scene
from coherent.geometry.spaces import Box, Sphere
from coherent.trajectories.advect import advect
from tests.flows.grids import rotation_over_the_poles, turned_over_the_poles

POINTS = np.random.default_rng(0).uniform(-1, 1, (12, 2))


def with_numpy(t, x, y, rate):
    return -rate * np.cos(t) * y, rate * np.cos(t) * x


def with_one_time(t, x, y, rate):
    return np.array([-y, x]) * rate * math.cos(t)


def with_a_branch(t, x, y, rate, limit=99.0):
    if x > limit:
        return 0.0, 0.0
    return -rate * math.cos(t) * y, rate * math.cos(t) * x


def beyond_numba(t, x, y, *, rate):
    return [-rate * math.cos(t) * float(Fraction(y)), rate * math.cos(t) * x]


def wrong_for_arrays(t, x, y, rate):
    return -rate * np.cos(t) * np.sum([y]), rate * np.cos(t) * x


def changes_its_arguments(t, x, y, rate):
    x *= rate * np.cos(t)
    y *= -rate * np.cos(t)
    return y, x


@pytest.mark.parametrize(
    ("function", "slow"),
    [
        (with_numpy, False),
        (with_one_time, False),
        (with_a_branch, False),
        (changes_its_arguments, False),
        (beyond_numba, True),
        (wrong_for_arrays, True),
    ],
)
def test_a_function_works_however_it_is_written(function, slow, heard):
    ends = advect(PythonFlow(function, {"rate": 2}), POINTS, [0, 1]).positions[-1]
    np.testing.assert_allclose(ends @ [1, 1j], POINTS @ [1, 1j] * np.exp(2j * np.sin(1)), atol=1e-5)
    assert any("one point at a time" in note for note in heard.notes) == slow


def test_the_function_sees_wrapped_coordinates():
    def velocity(t, x, y, z):
        assert np.all((x >= 0) & (x < 1))
        return 1, 0, 2

    flow = PythonFlow(velocity, scene=Scene(Box(((0, 1), None, None))))
    np.testing.assert_allclose(advect(flow, [[0, 1, 0]], [0, 2.5]).positions[-1], [[0.5, 1, 5]])


def test_tracers_cross_the_poles():
    points = np.array([[90, 60], [89.999, 60], [80, 0], [-90, -70], [10, 90]])
    flow = PythonFlow(rotation_over_the_poles, scene=Scene(Sphere()))
    ends = advect(flow, points, [0, 0.4]).positions[-1]
    assert Sphere().distance(ends, turned_over_the_poles(points, 0.4)).max() < 0.1
    assert np.abs(ends[:, 1]).max() <= 90


def test_a_map_gets_whole_times_and_needs_an_inverse_to_go_back():
    flow = PythonMap(lambda n, x, y: (x + [1, 10, 100][n], 2 * y))
    assert advect(flow, [[0, 1]], [0, 3]).positions[-1].tolist() == [[111, 8]]
    with pytest.raises(InputError, match="inverse"):
        advect(flow, [[0, 1]], [3, 0])
    flow = PythonMap(lambda n, x, y: (x + 1, y), inverse=lambda n, x, y: (x - 1, y))
    assert advect(flow, [[0, 1]], [3, 0]).positions[-1].tolist() == [[-3, 1]]


def test_a_flow_from_a_file_travels_without_the_file(tmp_path):
    path = tmp_path / "my flow.py"
    path.write_text("def velocity(t, x, y, speed):\n    return speed, 0\n")
    sent = pickle.dumps(PythonFlow(FileFunction(path, "velocity"), {"speed": 3}))
    path.unlink()
    assert pickle.loads(sent).velocity(0, POINTS[:1]).tolist() == [[3, 0]]
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("source", "parameters", "message"),
    [
        ("def velocity(:", {}, "failed to load: SyntaxError"),
        ("\nimport not_installed", {}, r"not_installed.*line 2 of my\.py"),
        ("raise SystemExit(3)", {}, "failed to load: SystemExit"),
        ("def velocty(t, x, y): ...", {}, "Did you mean 'velocty'"),
        ("def velocity(t, p): ...", {}, r"cannot be called as velocity\(t, x, y"),
        ("def velocity(t, x, y, speed): ...", {}, "missing a required argument: 'speed'"),
        ("def velocity(t, x, y, speed): ...", {"sped": 1}, "Did you mean 'speed'"),
        ("def velocity(t, x, y): ...", {}, "must return 2 values.*None"),
        ("def velocity(t, x, y): return x, y, t", {}, "must return 2 values"),
        ("def velocity(t, x, y): return x, 1j", {}, "complex"),
        ("def velocity(t, x, y): return x, 'up'", {}, "velocity failed: ValueError"),
        ("def velocity(t, x, y):\n return x, speed", {}, r"NameError.*line 2 of my\.py"),
        ("def velocity(t, x, y):\n return [1, 2][int(3 * t)], 0", {}, "IndexError"),
    ],
)
def test_faults_in_the_file_are_explained(tmp_path, source, parameters, message):
    (tmp_path / "my.py").write_text(source)
    function = FileFunction(tmp_path / "my.py", "velocity")
    with pytest.raises(InputError, match=message):
        advect(PythonFlow(function, parameters), POINTS, [0, 1])
