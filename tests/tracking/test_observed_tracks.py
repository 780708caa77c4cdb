"""Tracks of sets in trajectories, which a current carries east at unit speed."""

import numpy as np
import pytest

import coherent
from coherent import Box, Features, Trajectories
from coherent.tracking.tracks import link_tracks

POINTS = coherent.regular_grid(Box(), ((0, 8), (0, 2)), (121, 31))
EAST = np.array([1.0, 0.0])


def window(start, *centres):
    """Three units of time, with discs of radius 0.4 at these places at its start."""
    tracers = Trajectories(start + np.array([0, 3.0]), [POINTS, POINTS + 3 * EAST])
    vectors = np.maximum(1 - np.linalg.norm(POINTS[:, None] - centres, axis=2) / 0.8, 0)
    nodes = coherent.dynamic_laplacian(tracers).nodes
    features = Features(vectors, len(centres), len(centres), nodes)
    return coherent.find_sets(features, method="manual", threshold=0.5)


def members(tracks):
    return [[(seen.window, seen.set.id) for seen in track.sightings] for track in tracks]


def test_a_track_follows_the_water_and_not_the_place():
    tracks = link_tracks([window(0, (1, 1)), window(1, (1, 1), (2, 1))])
    assert members(tracks) == [[(0, 1), (1, 2)], [(1, 1)]]
    assert tracks[0].lifetime == 4
    assert tracks[0].sightings[1].overlap == pytest.approx(1, abs=0.05)


def test_a_track_outlasts_a_window_that_missed_it():
    tracks = link_tracks([window(0, (1, 1)), window(1, (6, 1)), window(2, (3, 1))])
    assert members(tracks) == [[(0, 1), (2, 1)], [(1, 1)]]


def test_the_overlap_is_that_of_two_circles():
    windows = [window(0, (1, 1)), window(1, (2.4, 1))]
    lens = 2 / 3 - np.sqrt(3) / (2 * np.pi)  # centres one radius apart
    assert len(link_tracks(windows)) == 2
    (track,) = link_tracks(windows, min_overlap=0.3)
    assert track.sightings[1].overlap == pytest.approx(lens, abs=0.05)
