"""Verification, in linear flows whose deformation is known."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy.special import ellipe, i0e, i1e

import coherent
from coherent import Box, Extent, Features, PythonFlow, Scene, Sphere
from coherent.curves.carry import Resolution, carry_curves
from coherent.curves.turns import count_turns, rotation_name
from coherent.verify import stretch
from coherent.verify.constants import VERIFY

BOUNDS = ((-1.0, 1.0), (-1.0, 1.0))


def linear(t, x, y, spin, strain):
    return strain * x - spin * y, spin * x - strain * y


def flow_with(spin=0.0, strain=0.0):
    return PythonFlow(linear, {"spin": spin, "strain": strain}, Scene(), Extent(bounds=BOUNDS))


def discs(flow, duration=1.0, radii=(0.2, 0.3)):
    points = coherent.regular_grid(Box(), BOUNDS, (61, 61))
    tracers = coherent.advect(flow, points, np.linspace(0, duration, 17))
    nodes = coherent.dynamic_laplacian(tracers).nodes
    distances = np.linalg.norm(points[:, None] - [[-0.5, 0], [0.5, 0]], axis=2)
    vectors = np.maximum(1 - distances / radii / 2, 0)
    return coherent.find_sets(Features(vectors, 2, 2, nodes), method="manual", threshold=0.5)


def ellipse_stretch(factor):
    """The perimeter of a unit circle that is drawn out by this factor, over its own."""
    return 4 * factor * ellipe(1 - factor**-4) / (2 * np.pi)


@pytest.mark.parametrize("with_velocity", [True, False])
@pytest.mark.parametrize(
    ("turns", "duration", "name"),
    [(2, 1, "anticlockwise"), (-1.5, 1, "clockwise"), (2, -1, "anticlockwise")],
)
def test_a_rigid_rotation(turns, duration, name, with_velocity):
    flow = flow_with(spin=2 * np.pi * turns)
    checked = coherent.verify_sets(discs(flow, duration), flow if with_velocity else None)
    assert len(checked.sets) == 2
    for check in (one.check for one in checked.sets):
        assert (check.rotation, check.turns) == (name, pytest.approx(turns, abs=1e-3))
        assert check.boundary_stretch == pytest.approx(1, abs=0.01)
        assert check.area_change == pytest.approx(0, abs=0.01)


def test_a_strain_stretches_sets_and_random_discs_alike():
    flow = flow_with(strain=1.0)
    check = coherent.verify_sets(discs(flow), flow).sets[0].check
    assert check.boundary_stretch == pytest.approx(ellipse_stretch(np.e), rel=0.01)
    assert check.disc_stretch == pytest.approx(ellipse_stretch(np.e), rel=0.01)
    assert check.rotation == "not an eddy"


@pytest.mark.parametrize(
    ("limit", "fault"),
    [
        ({"eddies_only": True}, "does not rotate"),
        ({"max_stretch": 1.2}, "grew 1.8 times"),
        ({"max_perimeter_ratio": 1.5}, "times as long as its circle"),
        ({"max_cheeger_ratio": 3.6}, "not compact"),
    ],
)
def test_a_set_that_fails_loses_its_label_and_says_why(limit, fault, heard):
    flow = flow_with(strain=1.0)
    checked = coherent.verify_sets(discs(flow), flow, **limit)
    assert not checked.labels.any()
    assert [fault in one.check.fault for one in checked.rejected] == [True, True]
    assert "rejected.csv" in heard.warnings[-1]


def test_sorting_numbers_the_sets_and_their_labels_anew():
    flow = flow_with(spin=5)
    checked = coherent.verify_sets(discs(flow), flow, sort="-area")
    assert [one.radius for one in checked.sets] == pytest.approx([0.3, 0.2], rel=0.01)
    assert (checked.nodes.frames[0].mesh.points[checked.labels == 1, 0] > 0).all()


def test_too_few_tracers_for_the_sets(heard):
    flow = flow_with(spin=5)
    coherent.verify_sets(discs(flow, radii=(0.07, 0.08)), flow)
    assert "domain.shape" in heard.warnings[-1]


def test_points_are_added_where_an_outline_folds():
    flow = PythonFlow(lambda t, x, y: (np.sin(6 * np.pi * y), 0 * y), {}, Scene(), Extent(BOUNDS))
    square = np.array([[0.0, 0], [1, 0], [1, 0.4], [1, 1], [0, 1], [0, 0.4], [0, 0]])
    carry, window = partial(coherent.advect, flow), np.array([0.0, 1.0])
    (curve,) = carry_curves([(square,)], carry, Box(), window, Resolution(0.14, 800))
    folded = stretch.stretch_of_curve(curve)
    y = np.linspace(0, 1, 100_001)
    side = np.trapezoid(np.hypot(1, 6 * np.pi * np.cos(6 * np.pi * y)), y)
    assert folded["boundary_stretch"] == pytest.approx((2 + 2 * side) / 4, rel=0.02)
    assert folded["area_change"] == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize(
    ("turns", "latitude", "name"),
    [(2, 35, "cyclone"), (2, -35, "anticyclone"), (-2, -35, "cyclone"), (0.2, 35, "not an eddy")],
)
def test_the_hemisphere_names_the_rotation(turns, latitude, name):
    assert rotation_name(np.full(9, turns), np.array([0, latitude]), Sphere()) == name


def test_a_gap_counts_towards_the_turns_and_a_late_release_does_not():
    angles = np.pi / 10 * np.arange(21)[:, None] + np.arange(6) * np.pi / 3
    paths = np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    paths[17] = np.nan
    assert count_turns(paths, Box()) == pytest.approx(1)
    paths[:15] = np.nan
    assert count_turns(paths, Box()) == pytest.approx(0.25)


def test_times_too_far_apart_tell_no_rotation():
    angles = 2.5 * np.arange(5)[:, None] + np.arange(6) * np.pi / 3
    assert count_turns(np.stack([np.cos(angles), np.sin(angles)], axis=-1), Box()) is None


def test_a_set_with_no_first_outline_is_not_measured():
    found = discs(flow_with(spin=5))
    unseen = replace(found.sets[0], radius=0.0, area=0.0, outlines=((),) * len(found.times))
    checked = coherent.verify_sets(replace(found, sets=(unseen, found.sets[1])))
    stretches = [one.check.boundary_stretch for one in checked.sets]
    np.testing.assert_allclose(stretches, [np.nan, 1], atol=0.01)
    assert [one.check.verdict for one in checked.sets] == ["unverified", "verified"]


@pytest.mark.parametrize("duration", [1, -1])
def test_the_figures_of_a_disc_that_spins(duration):
    flow = flow_with(spin=-5)
    checked = coherent.verify_sets(discs(flow, duration), flow, diffusivity=0.004)
    for one in checked.sets:
        x = one.radius**2 / (2 * 0.004)
        assert one.check.retention == pytest.approx(1 - i0e(x) - i1e(x), abs=0.05)
        assert one.check.perimeter_ratio == pytest.approx(1, abs=0.005)
        assert one.check.vorticity == pytest.approx(-10, rel=1e-4)
        assert one.check.period == pytest.approx(2 * np.pi / 5, rel=1e-4)
        assert one.check.drift_speed == pytest.approx(5 * 0.5, rel=0.01)


def test_retention_converges_to_that_of_a_diffusing_disc(monkeypatch):
    monkeypatch.setattr("coherent.verify.water.VERIFY", replace(VERIFY, parcels=20_000))
    flow = flow_with(spin=1)
    for one in coherent.verify_sets(discs(flow), flow, diffusivity=0.004).sets:
        x = one.radius**2 / (2 * 0.004)
        assert one.check.retention == pytest.approx(1 - i0e(x) - i1e(x), abs=0.01)


@pytest.mark.parametrize("strain", [1.0, 6.0])
def test_without_diffusion_all_water_is_kept_however_thin_it_is_drawn(strain):
    flow = flow_with(strain=strain)
    checked = coherent.verify_sets(
        discs(flow_with()), flow, diffusivity=0, max_relative_stretch=None
    )
    for check in (one.check for one in checked.sets):
        assert check.retention > 0.98
        assert check.vorticity == pytest.approx(0, abs=1e-6)
        assert check.perimeter_ratio == pytest.approx(ellipse_stretch(np.exp(strain)), rel=0.01)
        assert np.isnan([check.period, check.disc_stretch]).all()


def test_the_perimeter_ratio_is_the_worst_of_all_times():
    def there_and_back(t, x, y):
        return linear(t, x, y, 0, np.pi * np.cos(np.pi * t))

    flow = PythonFlow(there_and_back, {}, Scene(), Extent(BOUNDS))
    check = coherent.verify_sets(discs(flow), flow).sets[0].check
    assert check.boundary_stretch == pytest.approx(1, abs=0.01)
    assert check.perimeter_ratio == pytest.approx(ellipse_stretch(np.e), rel=0.01)


def with_own_outlines(flow, carried):
    """A disc that holds no tracer, with outlines that are carried or only said to be."""
    found, angles = discs(flow), np.linspace(0, 2 * np.pi, 101)
    ring = 0.01 * np.column_stack([np.cos(angles), np.sin(angles)])
    rings = coherent.advect(flow, ring, found.times).positions if carried else [ring] * 17
    one = coherent.CoherentSet(
        1, 0, np.nan, 0, np.pi * 1e-4, 0.01, np.zeros((17, 2)), tuple((r,) for r in rings)
    )
    return replace(found, sets=(one,), labels=0 * found.labels, carried=True)


def test_a_set_that_holds_no_tracer_is_measured_by_its_outline(heard):
    flow = flow_with(spin=5)
    (one,) = coherent.verify_sets(with_own_outlines(flow, True), flow, eddies_only=True).sets
    assert (one.check.verdict, one.check.lost) == ("verified", 0)
    assert one.check.turns == pytest.approx(5 / (2 * np.pi), rel=1e-3)
    assert not heard.warnings


def test_outlines_that_the_flow_did_not_carry_are_not_believed():
    flow = flow_with(strain=1.0)
    (one,) = coherent.verify_sets(with_own_outlines(flow, False), flow).sets
    assert one.check.perimeter_ratio == pytest.approx(ellipse_stretch(np.e), rel=0.01)


def test_an_unknown_rotation_is_no_pass():
    checked = coherent.verify_sets(discs(flow_with(spin=40)), eddies_only=True)
    assert checked.unverified == 2
    assert checked.sets[0].check.doubt == "its rotation is unknown"
