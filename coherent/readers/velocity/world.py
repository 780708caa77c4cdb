"""Where the world has land, coarsely: why a dataset has no values somewhere, or a map's coast.

``world_land.png`` has twelve pixels to a degree, from 180°W and 90°N. Each sums up 10 × 10 cells
of NOAA's public-domain GLOBE elevation model, as the land mask of the Python package
global-land-mask 1.0.0 by Todd Karin has them. Lakes, the Caspian Sea too, count as land.
"""

from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np

from coherent.core.arrays import Bools, Floats, Ints
from coherent.geometry.boxes import Boxes
from coherent.geometry.scene import Land, cell_edges

#: The side of a pixel, in degrees.
PIXEL = 1 / 12

_SEA, _COAST, _LAND = range(3)


@cache
def _pixels() -> Ints:
    """(latitude, longitude), both ascending."""
    from PIL import Image

    with Image.open(Path(__file__).with_name("world_land.png")) as image:
        return np.asarray(image)[::-1]


def world_land(lon: Floats, lat: Floats) -> tuple[Bools, Bools]:
    """Whether the cell round each node (lat, lon) has some land, and whether it is all land."""
    pixels = _pixels()
    columns = np.floor((cell_edges(lon) + 180) / PIXEL).astype(int)
    rows = np.floor((cell_edges(lat) + 90) / PIXEL).astype(int).clip(0, len(pixels) - 1)
    part = pixels[rows[0] : rows[-1] + 1].take(range(columns[0], columns[-1] + 1), 1, mode="wrap")

    def over_cells(extreme: np.ufunc) -> Ints:
        by_row = _reduced(extreme, part, rows)
        return np.ascontiguousarray(_reduced(extreme, by_row.T.copy(), columns).T)

    return over_cells(np.maximum) != _SEA, over_cells(np.minimum) == _LAND


def land_under(boxes: Boxes, used: Ints) -> Land | None:
    """The world's land under a grid, if the boxes that are used keep to the sea."""
    if not boxes.geometry.geographic:
        return None
    side = max(PIXEL, *(float(np.ptp(edges)) / 720 for edges in boxes.edges))
    lon, lat = (
        np.linspace(x[0], x[-1], 2 * max(2, int(np.ptp(x) / side)) + 1)[1::2] for x in boxes.edges
    )
    land = world_land(lon, lat)[1]
    points = np.stack(np.meshgrid(lon, lat), axis=-1)
    inland = ~np.isin(used, boxes.locate(points[~land]))
    inland &= np.isin(used, boxes.locate(points[land]))
    return Land(lon, lat, land) if land.any() and inland.mean() < 0.02 else None


def _reduced(extreme: np.ufunc, pixels: Ints, edges: Ints) -> Ints:
    """As ``extreme.reduceat`` over the rows between the edges, which is many times slower."""
    spans = pairwise([*(edges[:-1] - edges[0]), len(pixels)])
    return np.stack([extreme.reduce(pixels[start : max(stop, start + 1)]) for start, stop in spans])
