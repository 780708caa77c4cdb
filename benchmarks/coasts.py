"""``python -m benchmarks.coasts``: the conditions at the coast, compared on the Mediterranean."""

from functools import partial
from pathlib import Path

import netCDF4
import numpy as np
from scipy.ndimage import map_coordinates
from scipy.spatial import KDTree

from coherent.flows.coast import ZONE, shore_distance
from coherent.flows.fields import ArrayFields
from coherent.flows.gridded import GriddedFlow
from coherent.geometry.scene import Scene
from coherent.geometry.seeding import regular_grid
from coherent.geometry.spaces import Sphere
from coherent.trajectories.advect import advect
from coherent.trajectories.deformation import flow_gradient

SEA_LEVEL = Path(__file__).parents[1] / "data" / "dt_med_allsat_phy_l4_2005T2.nc"
METHODS = [(c, i) for c in ("no_slip", "free_slip", "deflect") for i in ("linear", "cubic")]


def mediterranean(sphere=None):
    """The shipped sea level, with times in days from its first map."""
    with netCDF4.Dataset(SEA_LEVEL) as file:
        axes, height = (file["longitude"][:], file["latitude"][:]), file["adt"][:][..., None]
    return ArrayFields(axes, np.arange(len(height)), height, Scene(sphere or Sphere()), "height")


def seeded(fields, refinement):
    """Tracers all over the sea, with so many to a grid cell along each axis."""
    bounds = tuple((axis[0], axis[-1]) for axis in fields.axes)
    shape = tuple(round(refinement * len(axis)) for axis in fields.axes)
    points = regular_grid(fields.scene.geometry, bounds, shape)
    return points[~fields.scene.on_land(points)]


def main():
    fields = mediterranean()
    sphere, points = fields.scene.geometry, seeded(fields, 1.9)
    places = [
        np.interp(x, a, np.arange(len(a))) for x, a in zip(points.T, fields.axes, strict=True)
    ]
    offshore = map_coordinates(shore_distance(fields.scene.land.mask), places[::-1], order=1)
    coastal, open_sea = points[offshore < ZONE][::4], points[offshore > ZONE + 0.5]
    landless = ArrayFields(
        fields.axes, [0], fields.values[:1], quantity="height", scene=Scene(sphere)
    )
    landless.scene = Scene(sphere)  # land is then a gap, which is filled and has no coast

    print(f"{len(points):,} points at sea, 90 days")
    print("| coast | interpolation | beached | within 1 m of another | area change | open sea |")
    print("| --- " * 6 + "|")
    for coast, interpolation in METHODS:
        flow = GriddedFlow(fields, interpolation=interpolation, coast=coast)
        found = advect(flow, points[flow.seedable(points)], [0, 90])
        ends = sphere.flatten(found.positions[-1, found.status == 0])
        collapsed = (KDTree(ends).query(ends, 2)[0][:, 1] < 1e-3).sum()
        carry = partial(advect, flow, rtol=1e-8, atol=0)
        gradient = flow_gradient(carry, sphere, coastal, np.array([0, 10.0]), step=1e-3)[-1]
        area = np.abs(np.linalg.det(gradient[np.isfinite(gradient).all(axis=(1, 2))]))
        factor = np.quantile(np.maximum(area, 1 / np.maximum(area, 1e-30)), [0.5, 0.9])
        free = GriddedFlow(landless, interpolation=interpolation, coast=coast).velocity(0, open_sea)
        change = np.linalg.norm(flow.velocity(0, open_sea) - free) / np.linalg.norm(free)
        print(
            f"| `{coast}` | {interpolation} | {found.status.astype(bool).mean():.2%} "
            f"| {collapsed:,} | {factor[0]:.3g}, {factor[1]:.3g} | {100 * change:.2f}% |",
            flush=True,
        )


if __name__ == "__main__":
    main()
