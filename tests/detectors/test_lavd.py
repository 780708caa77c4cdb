"""LAVD, in flows whose vorticity is known."""

from functools import partial

import numpy as np
import pytest
import shapely

import coherent
from coherent import Box, Extent, PythonFlow, Scene, Sphere
from coherent.detectors.lavd.vortices import convex_contours, even_axes, lavd_field

SQUARE = ((-3.0, 3.0), (-3.0, 3.0))


def grid(axes):
    return np.stack(np.meshgrid(*axes), axis=-1)


@pytest.mark.parametrize("end", [2.0, -2.0])
@pytest.mark.parametrize("frame", [0.0, 0.7])
def test_the_field_of_a_vortex_is_the_same_in_a_turning_frame(frame, end):
    def vortex(t, x, y):
        rate = (1 + t**2) * np.exp(-(x**2 + y**2) / 2) + frame
        return -rate * y, rate * x

    flow = PythonFlow(vortex, {}, Scene(), Extent(SQUARE))
    points = grid(even_axes(SQUARE, 0.3, Box())).reshape(-1, 2)
    field = lavd_field(flow, partial(coherent.advect, flow), points, np.linspace(0, end, 41), 1e-4)
    square = np.sum(points**2, axis=1)
    curl = (2 - square) * np.exp(-square / 2)
    np.testing.assert_allclose(field, (2 + 8 / 3) * np.abs(curl - curl.mean()), atol=0.01)


def test_the_field_of_a_planet_that_turns_rigidly():
    class Turning(coherent.VelocityFlow):
        scene, extent = Scene(Sphere()), Extent()

        def velocity(self, time, points):
            return 637.1 * np.cos(np.radians(points[:, 1:])) * [1, 0]

    flow, points = Turning(), grid(even_axes(((0, 40), (10, 70)), 300, Sphere())).reshape(-1, 2)
    field = lavd_field(flow, partial(coherent.advect, flow), points, np.linspace(0, 3, 4), 10.0)
    mean = np.sin(np.radians([10, 70])).mean()
    expected = 0.6 * np.abs(np.sin(np.radians(points[:, 1])) - mean)
    np.testing.assert_allclose(field, expected, atol=1e-3)


def test_a_contour_grows_until_it_is_no_longer_convex():
    axes = even_axes(SQUARE, 0.03, Box())
    z = grid(axes) @ [1, 1j]
    field = np.maximum(2 - np.abs(z) * (1 + 0.05 * np.abs(z) ** 2 * np.cos(5 * np.angle(z))), 0)
    areas = []
    for limit in (0.005, 0.05):
        (shape,) = map(shapely.Polygon, convex_contours(axes, field, Box(), limit, 0.1))
        assert 0.7 * limit < shape.convex_hull.area / shape.area - 1 <= limit
        areas.append(shape.area)
    assert areas[0] < areas[1]


@pytest.mark.parametrize("centre", [0.0, 2.5, 3.0])
def test_a_vortex_on_a_seam_is_found_once(centre):
    cylinder = Box(((-3.0, 3.0), None))
    axes = even_axes(SQUARE, 0.05, cylinder)
    field = np.maximum(1 - cylinder.distance(np.array([centre, 0]), grid(axes)), 0)
    (ring,) = convex_contours(axes, field, cylinder, 0.01, 0.1)
    assert shapely.Polygon(ring).area == pytest.approx(np.pi, rel=0.06)


def test_a_hollow_is_no_vortex():
    axes = even_axes(SQUARE, 0.05, Box())
    assert not convex_contours(axes, 1 + np.sum(grid(axes) ** 2, axis=-1), Box(), 0.01, 0.1)


def run(velocity, tmp_path, **sets):
    (tmp_path / "own.py").write_text(f"import numpy as np\ndef f(t, x, y):\n    {velocity}\n")
    config = {
        "flow": {"type": "python", "path": str(tmp_path / "own.py"), "function": "f"},
        "domain": {"x": [-3, 3], "y": [-3, 3], "shape": [30, 30]},
        "time": {"duration": 10, "step": 5},
        "sets": {"type": "lavd", "density": 2, "steps": 10, **sets},
        "verify": {"enabled": True},
        "report": {"figures": False},
    }
    return coherent.run(config, tmp_path / "out", cache=False)


def test_one_vortex_is_one_set_and_needs_no_spectrum(tmp_path):
    result = run("w = np.exp(-(x * x + y * y) / 2); return -w * y, w * x", tmp_path)
    (one,) = result.sets.sets
    assert result.spectrum is None
    assert 1.1 < one.radius < np.sqrt(2) + 0.05  # where the vorticity changes sign
    assert (one.check.verdict, one.check.rotation) == ("verified", "anticlockwise")
    assert one.size == np.sum(result.sets.labels == 1) == pytest.approx(one.area * 23, rel=0.15)
    assert np.load(result.folder / "lavd.npz")["lavd"].shape == (80, 80)


@pytest.mark.parametrize("velocity", ["y, 0 * x", "x / 9, -y / 9", "np.cosh(y) ** -2, 0 * x"])
def test_shear_strain_and_a_jet_have_no_vortex(velocity, tmp_path):
    with pytest.warns(coherent.CoherentWarning, match="no convex contour"):
        assert not run(f"return {velocity}", tmp_path).sets.sets


def test_a_flow_in_three_dimensions_is_refused(tmp_path):
    with pytest.raises(coherent.InputError, match="LAVD needs a velocity in two dimensions"):
        coherent.run({"flow": "abc", "sets": "lavd"}, tmp_path / "out", cache=False)
