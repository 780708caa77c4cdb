"""Discs in a current that carries everything east at unit speed, known only by their outlines."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coherent import Box, CoherentSet, CoherentSets, Nodes, Scene, Sphere, Trajectories
from coherent.sets.base import Check
from coherent.tracking.sharing import shared_water
from coherent.tracking.tracks import link_tracks

ANGLES = np.linspace(0, 2 * np.pi, 201)
CIRCLE = np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])
CIRCLE[-1] = CIRCLE[0]
EAST = np.array([1.0, 0.0])
PLANE = Box()


def window(start, *discs, length=3, geometry=PLANE):
    """Each disc is its x at time 0, its radius and perhaps its turns."""
    times, sets = start + np.linspace(0, length, 4), []
    for id, (x, radius, *turns) in enumerate(discs, start=1):
        centres = geometry.wrap((x + times)[:, None] * EAST)
        outlines = tuple((centre + radius * CIRCLE,) for centre in centres)
        check = Check(turns=turns[0], rotation="cyclone") if turns else None
        area = np.pi * radius**2
        sets.append(CoherentSet(id, -1, np.nan, 0, area, radius, centres, outlines, check=check))
    nodes = Nodes(np.zeros(0), scene=Scene(geometry))
    return CoherentSets(np.zeros(0, int), tuple(sets), times, nodes, carried=True)


def advect(points, times):
    return Trajectories(times, points + (times - times[0])[:, None, None] * EAST)


def members(tracks):
    return [[(seen.window, seen.set.id) for seen in track.sightings] for track in tracks]


@given(st.floats(0.05, 1.9), st.floats(0.1, 2.9), st.sampled_from([None, advect]), st.floats(0, 8))
def test_the_overlap_is_the_lens_of_two_circles(apart, start, carry, x):
    cylinder = Box(((0.0, 8.0), None))
    old, new = (
        window(0, (x, 1), geometry=cylinder),
        window(start, (x + apart, 1), geometry=cylinder),
    )
    (pair,) = shared_water(old, [1], new, carry)
    lens = 2 * np.arccos(apart / 2) - apart * np.sqrt(1 - apart**2 / 4)
    assert pair.overlap == pytest.approx(lens / np.pi, abs=2e-3)


def test_a_track_crosses_the_dateline():
    windows = [window(start, (178, 1), geometry=Sphere()) for start in (0, 2, 4)]
    (track,) = link_tracks(windows)
    assert [seen.overlap for seen in track.sightings[1:]] == pytest.approx([1, 1])
    assert track.distance(Sphere()) == pytest.approx(7 * 111.195, rel=1e-4)


def test_a_much_smaller_core_continues_the_track_and_does_not_shrink_it():
    (track,) = link_tracks([window(0, (0, 1)), window(1, (0.5, 0.2)), window(2, (0, 1))])
    assert track.life == (0, 5)
    assert [step.time for step in track.steps] == [0, 1, 2, 3, 4, 5]
    assert [step.seen.areas[step.time_index] for step in track.steps] == pytest.approx(
        [np.pi] * 6, 1e-3
    )


def test_a_jump_between_two_windows_is_no_distance():
    (track,) = link_tracks([window(0, (0, 1)), window(1, (0.4, 0.9))])
    assert track.distance(PLANE) == pytest.approx(4)


def test_the_flow_bridges_a_missed_window_after_the_last_outline():
    windows = [window(0, (0, 1)), window(3), window(6, (0, 0.8), (-3, 1))]
    assert members(link_tracks(windows, advect)) == [[(0, 1), (2, 1)], [(2, 2)]]
    assert len(link_tracks(windows)) == 3


def test_other_water_or_the_other_sense_is_another_track():
    assert len(link_tracks([window(0, (0, 1)), window(2, (-2, 1))])) == 2
    tracks = link_tracks([window(0, (0, 1, 2)), window(1, (0, 1, -2))])
    assert [track.events for track in tracks] == [{}, {}]


def test_a_merger_ends_the_lesser_track():
    pair, whole = [(1.1, 0.5), (-0.5, 1)], (0, 2)
    lesser, greater = link_tracks([window(0, *pair), window(1, whole), window(2, whole)])
    assert (lesser.life, greater.life) == ((0, 1), (0, 5))
    assert (lesser.events["merger"].time, lesser.events["merger"].other) == (1, greater)
    assert (list(lesser.events), greater.events) == (["merger"], {})


def test_a_split_starts_a_track_once():
    pair = [(1.1, 0.5), (-0.5, 1)]
    tracks = link_tracks([window(0, (0, 2)), window(1, *pair), window(2, *pair)])
    assert members(tracks) == [[(0, 1), (1, 2), (2, 2)], [(1, 1), (2, 1)]]
    assert (tracks[1].events["split"].time, tracks[1].events["split"].other) == (1, tracks[0])


def test_windows_that_run_backward_tell_events_the_way_that_time_runs():
    windows = [window(5, (0, 2), length=-3), window(4, (1.1, 0.5), (-0.5, 1), length=-3)]
    greater, lesser = link_tracks(windows)
    assert (list(lesser.events), lesser.life, greater.life) == (["merger"], (1, 4), (1, 5))


def test_the_radius_does_not_jump_where_one_window_takes_over():
    radii = [0.47, 0.29, 0.29, 0.52]
    (track,) = link_tracks([window(2 * i, (0, radius)) for i, radius in enumerate(radii)])
    steps = np.sqrt([step.area / np.pi for step in track.steps])
    assert steps[[0, -1]] == pytest.approx([0.47, 0.52], abs=1e-3)
    assert np.abs(np.diff(steps)).max() < 0.4 * (0.52 - 0.29)


def test_a_structure_outlives_its_water():
    windows = [window(start, (0, 1)) for start in range(0, 12, 2)]
    leaky = [replace(one, sets=(replace(one.sets[0], half_life=4.5),)) for one in windows]
    (track,) = link_tracks(leaky)
    assert (track.lifetime, track.censored) == (13, (True, True))
    assert [track.water_age(time) for time in (0, 3, 4, 5, 6, 13)] == [0, 3, 4, 3, 4, 3]
    assert np.isnan(link_tracks(windows)[0].water_age(3))


def test_a_merger_is_no_bound():
    lesser, _ = link_tracks([window(0, (1.1, 0.5), (-0.5, 1)), window(3, (0, 2))])
    assert lesser.censored == (True, False)
