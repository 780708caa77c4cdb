"""A tiled run and a census of discs, whose sizes and motions are known."""

from pathlib import Path

import numpy as np

from coherent.core.clock import Clock
from coherent.discretisation.nodes import Nodes
from coherent.geometry.scene import Land, Scene
from coherent.geometry.spaces import Sphere
from coherent.report.atlas.from_census import census_atlas
from coherent.results.result import StoredRun
from coherent.results.track_tables import Series
from coherent.sets.base import Check, CoherentSet, CoherentSets
from coherent.tracking.tracks import link_tracks

NAME = "</script><img src=x onerror=alert(1)> $x^2$ & {{ 7 * 7 }}"
SPHERE = Sphere(west=0.0)
DEGREE = np.radians(SPHERE.radius)
SUMMARY = {
    "name": NAME,
    "warnings": [NAME],
    "notes": [],
    "timings": {"tiles": 1.0},
    "cached": [],
    "inputs": {},
    "versions": {"coherent": "0"},
}

_x, _y = np.arange(0.5, 360), np.arange(-79.5, 80)
#: A continent from 20°W to 20°E and from 40°N to 60°N, which the grid's seam cuts in two.
LAND = Land(_x, _y, (abs(_x - 180) > 160) & (abs(_y - 50) < 10)[:, None])
SCENE = Scene(SPHERE, Clock.dated(), LAND, credit=NAME)


def disc(id, centre, radius, times, rotation="cyclone", east=0.0):
    """It is at ``centre`` at time 0, and goes ``east`` at so many km a day."""
    path = centre + np.outer(times, [east / DEGREE / np.cos(np.radians(centre[1])), 0])
    angles = np.append(np.linspace(0, 2 * np.pi, 400, endpoint=False), 0)
    circle = radius * np.column_stack([np.cos(angles), np.sin(angles)])
    outlines = tuple((SPHERE.move(point, circle),) for point in path)
    turns = np.sign(centre[1]) * (2 if rotation == "cyclone" else -2)
    check = Check(boundary_stretch=1.0, rotation=rotation, turns=turns, retention=0.9)
    area = np.pi * radius**2
    return CoherentSet(id, -1, np.nan, 0, area, radius, SPHERE.wrap(path), outlines, check=check)


def window(sets, times, scene=SCENE):
    nodes = Nodes(np.zeros(0), 2, scene)
    return CoherentSets(np.zeros(0, np.int32), tuple(sets), times, nodes, carried=True)


def tiled(sets, times, folder=Path(), scene=SCENE):
    """Each band of 10° has a million km² of sea, but for the two at the equator."""
    edges = np.arange(-60, 61, 10)
    summary = SUMMARY | {
        "tiles": [{"bounds": [[west, west + 180], [-60, 60]]} for west in (0, 180)],
        "domain": [[0, 360], [-60, 60]],
        "sea_area": {"edges": edges.tolist(), "areas": [1e6] * 5 + [0, 0] + [1e6] * 5},
    }
    return StoredRun(folder, summary, NAME, sets=window(sets, times, scene))


def census():
    """Three windows of 20 days, 10 days apart, at 30°S.

    Track 1 goes west over the seam. The cores 2 and 3 are one set from day 10, and 4 is born then.
    """
    windows = []
    for start in (0, 10, 20):
        times = start + np.arange(0, 21, 5.0)
        sets = [disc(1, (1, -30), 50 + start, times, "anticyclone", east=-5)]
        if start == 0:
            sets += [disc(2, (5.4, -30), 35, times), disc(3, (4.5, -30), 25, times)]
        else:
            sets += [disc(2, (5, -30), 90, times), disc(3, (-5, -33), 40, times)]
        windows.append(window(sets, times))
    series = Series({"key": NAME}, ["a", "b", "c"], link_tracks(windows))
    return census_atlas(series, 1, SCENE, ((-10, 10), (-36, -24)), (0, 40), SUMMARY, NAME)
