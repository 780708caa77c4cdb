"""Which outlines are tight, by a measurement that uses none of a run's own verification."""

import numpy as np
import shapely

import coherent

POINTS, LIMIT = 1000, 2.05


def tight_outlines(geometry, carry, polygons, times):
    """The first outlines that stay within the limit and make half a turn, and their area.

    ``carry(points, times)`` gives the positions (time, point, axis).
    """
    shapes, areas, fine = [], [], np.linspace(times[0], times[-1], 401)
    along = np.linspace(0, 1, POINTS + 1)
    rims = [shapely.line_interpolate_point(p.exterior, along, normalized=True) for p in polygons]
    if not rims:
        return [], 0.0
    rims = shapely.get_coordinates(rims).reshape(len(rims), -1, 2)
    paths = carry(rims.reshape(-1, 2), times)
    spins = carry(rims[:, :POINTS:50].reshape(-1, 2), fine)
    each = (np.split(positions, len(rims), axis=1) for positions in (paths, spins))
    for polygon, path, spin in zip(polygons, *each, strict=True):
        area = shapely.Polygon(geometry.offset(path[0, 0], path[0])).area
        longest = geometry.distance(path[:, 1:], path[:, :-1]).sum(axis=1).max()
        arms = geometry.offset(spin[:, :1], spin) @ [1, 1j]
        arms -= arms.mean(axis=1, keepdims=True)
        angle = np.median(np.angle(arms[1:] * arms[:-1].conj()).sum(axis=0))
        if longest <= LIMIT * np.sqrt(4 * np.pi * area) and abs(angle) >= np.pi:
            shapes.append(shapely.make_valid(polygon))
            areas.append(area)
    return shapes, sum(areas)


def tight_sets(flow, sets):
    """`tight_outlines` of a run's sets."""

    def carry(points, times):
        return coherent.advect(flow, points, times, rtol=1e-7).positions

    firsts = [shapely.Polygon(one.outlines[0][0]) for one in sets.sets]
    return tight_outlines(flow.scene.geometry, carry, firsts, sets.times)
