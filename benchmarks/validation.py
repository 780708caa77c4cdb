"""``python -m benchmarks.validation PART``: the tables of docs/validation.md.

methods    each detector's sets, judged in copies of the sea level with noise added to the file
same       the same eddies on another grid, in a mirrored sea, in a shifted domain and on a mesh
constants  the same eddies with each constant changed by a tenth
ranges     how often the range of an area holds the area that another plausible flow gives

The noise owes nothing to the ensemble that the product uses: it is white noise under a Gaussian
filter of 3 cells and 7 days, of 1 cm for each eighth of a degree that a cell measures.
"""

import argparse
import tempfile
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from scipy import ndimage

import coherent
from coherent.config.load import load_config
from coherent.config.settings import Files
from coherent.core.notices import Silence, listening
from coherent.detectors.trapped.constants import TRAPPED
from coherent.sets.catalogue import select_sets
from coherent.verify.constants import ENSEMBLE

MEDITERRANEAN = "builtin:dt_med_allsat_phy_l4_2005T2.nc"
EAST = {
    "domain": {"x": [14, 30], "y": [31, 37.5], "shape": [216, 108]},
    "time": {"start": "2005-04-01", "duration": "30 days"},
}
COPIES = 8


def run(config, **overrides):
    with tempfile.TemporaryDirectory() as folder:
        result = coherent.run(config, folder, overrides={"report.figures": False} | overrides)
        return result.sets, result.table


def sea_level(path):
    return xr.load_dataset(Files(path, Path.cwd()).paths[0])


def with_noise(data, seed):
    name = next(name for name in ("adt", "sla") if name in data)
    level = data[name].transpose("time", ...)
    days = float(np.diff(level.time)[0] / np.timedelta64(1, "D"))
    cell = abs(float(np.diff(level[level.dims[1]])[0]))
    white = np.random.default_rng(1000 + seed).standard_normal(level.shape, np.float32)
    noise = ndimage.gaussian_filter(white, (7 / days, 3, 3), mode="wrap")
    return level.copy(data=level.values + 0.08 * cell * noise / noise.std()).to_dataset()


def shapes_of(sets):
    return shapely.make_valid([shapely.Polygon(one.outlines[0][0]) for one in sets.sets])


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def methods(arguments):
    config = load_config(arguments.config)
    data = xr.load_dataset(config["flow"].path.paths[0])
    for start in arguments.starts or [config["time"].start]:
        runs = {
            kind: run(arguments.config, **{"time.start": start, "sets": {"type": kind} | keys})
            for kind in arguments.sets
            for keys in [{"connected": True} if kind == "cheeger" else {}]
        }
        shapes = np.concatenate([shapes_of(sets) for sets, _ in runs.values()])
        window = {
            "domain": config.plain("domain"),
            "time": config.plain("time") | {"start": start},
            "sets": {"error": 0},
        }
        judged = [
            coherent.verify_outlines(shapes, window | {"flow": {"dataset": with_noise(data, seed)}})
            for seed in range(COPIES)
        ]
        shares = sum(table[["held", "trapped"]] for table in judged) / COPIES
        for kind, (_, table) in runs.items():
            held, trapped = shares[: len(table)].to_numpy().T
            shares = shares[len(table) :]
            row(
                start,
                f"`{kind}`",
                f"{np.sum(held >= 0.7)} of {len(table)}",
                f"{np.sum(table.area * trapped * (trapped >= 0.7)):,.0f}",
                f"{table.convexity_deficiency.median():.2f}",
                f"{np.mean(table.coherency_index >= -1):.0%}",
                f"{np.median(np.abs(table.held - held)):.2f}",
            )


def compare(name, first, second, moved=lambda points: points):
    """How many of the first run's strong eddies the second has, and how alike they are."""
    (sets, table), (others, other_table) = first, second
    ours, theirs = shapes_of(sets), shapely.transform(shapes_of(others), moved)
    common = shapely.area(shapely.intersection(ours[:, None], theirs))
    overlap = common / (shapely.area(ours)[:, None] + shapely.area(theirs) - common)
    best, strong = overlap.max(axis=1, initial=0), (table.strength == "strong").to_numpy()
    again = best > 0.25
    row(
        name,
        f"{np.sum(again & strong)} of {strong.sum()}",
        f"{np.sum(again & ~strong)} of {np.sum(~strong)}",
        f"{np.median(best[again]):.2f}" if again.any() else "",
        f"{other_table.area.sum() / table.area.sum():.2f}",
    )


def same(arguments):
    data, east = sea_level(MEDITERRANEAN), EAST | {"flow": {"path": MEDITERRANEAN}}
    usual = run(east)
    compare("another grid of tracers", usual, run(east, **{"domain.shape": [283, 141]}))
    shifted = {"domain.x": [13.3, 30.9], "domain.y": [30.7, 37.6]}
    compare("a shifted domain", usual, run(east, **shifted))
    compare("local problems alone", usual, run(east, **{"sets.use_features": False}))
    mirrored = data.assign_coords(latitude=data.latitude.copy(data=-data.latitude.values))
    south = run(EAST | {"flow": {"dataset": mirrored}}, **{"domain.y": [-37.5, -31]})
    compare("the sea mirrored in the equator", usual, south, lambda points: points * [1, -1])
    for error in ("1 cm/s", "4 cm/s", "20 cm/s"):
        compare(f"an error of {error}", usual, run(east, **{"sets.error": error}))
    on_grid, on_mesh = grid_and_mesh()
    compare("a mesh against a grid", on_grid, on_mesh)
    if arguments.duacs:
        window = {"time": {"duration": "30 days"}}
        velocity = run(window | {"flow": {"path": arguments.duacs, "u": "ugos", "v": "vgos"}})
        height = run(window | {"flow": {"path": arguments.duacs, "height": "adt"}})
        compare("`adt` against `ugos` and `vgos`", velocity, height)


def grid_and_mesh():
    """The same velocities at the nodes of a grid in the open Ionian Sea, and of its triangles."""
    flow = coherent.make_flow("gridded", path=MEDITERRANEAN)
    lon, lat = np.arange(15.3, 22.6, 0.1), np.arange(33.1, 36.5, 0.1)
    points, days = np.stack(np.meshgrid(lon, lat), axis=-1).reshape(-1, 2), np.arange(31)
    velocity = np.nan_to_num([flow.velocity(flow.extent.times[0] + day, points) for day in days])
    time = {"time": np.datetime64("2005-04-01", "ns") + days.astype("m8[D]")}
    names = {"u": "eastward_sea_water_velocity", "v": "northward_sea_water_velocity"}
    about = {name: {"units": "km/day", "standard_name": text} for name, text in names.items()}
    degrees = {"lon": {"units": "degrees_east"}, "lat": {"units": "degrees_north"}}
    parts = dict(zip("uv", np.moveaxis(velocity, -1, 0), strict=True))
    grid = xr.Dataset(
        {
            k: (("time", "lat", "lon"), v.reshape(-1, len(lat), len(lon)), about[k])
            for k, v in parts.items()
        },
        time | {"lon": ("lon", lon, degrees["lon"]), "lat": ("lat", lat, degrees["lat"])},
    )
    node = np.arange(len(points)).reshape(len(lat), len(lon))
    a, b, c, d = node[:-1, :-1], node[:-1, 1:], node[1:, 1:], node[1:, :-1]
    topology = {
        "cf_role": "mesh_topology",
        "topology_dimension": 2,
        "node_coordinates": "lon lat",
        "face_node_connectivity": "faces",
    }
    on_nodes = {"mesh": "mesh", "location": "node"}
    mesh = xr.Dataset(
        {k: (("time", "node"), v, about[k] | on_nodes) for k, v in parts.items()}
        | {name: ("node", x, degrees[name]) for name, x in zip(degrees, points.T, strict=True)}
        | {"faces": (("face", "three"), np.stack([a, b, c, a, c, d], -1).reshape(-1, 3))}
        | {"mesh": ((), 0, topology)},
        time,
    )
    config = {
        "domain": {"x": [16, 22], "y": [33.2, 36.4], "shape": [90, 56]},
        "time": EAST["time"],
        "sets": {"error": "2 cm/s"},
    }
    flows = {"dataset": grid}, {"type": "unstructured", "dataset": mesh}
    return [run(config | {"flow": one}) for one in flows]


@contextmanager
def changed(constants, name, factor):
    usual = getattr(constants, name)
    value = np.multiply(usual, factor).tolist()
    object.__setattr__(constants, name, round(value) if isinstance(usual, int) else value)
    try:
        yield
    finally:
        object.__setattr__(constants, name, usual)


def constants(_):
    with tempfile.TemporaryDirectory() as folder:
        config = EAST | {"flow": {"path": MEDITERRANEAN}, "report": {"figures": False}}
        features = coherent.run(config, folder, until="features").features
    flow = coherent.make_flow("gridded", path=MEDITERRANEAN)

    def eddies():
        sets = coherent.find_sets(features, method="trapped", flow=flow)
        shares = coherent.verify_outlines(shapes_of(sets), config).reset_index()
        kept = (shares.verdict == "verified").to_numpy()
        return select_sets(sets, (1 + np.flatnonzero(kept)).tolist()), shares[kept]

    usual = eddies()
    of_method = list(asdict(TRAPPED))[:5]
    of_test = ["reach", "held_turns", "trapped_turns", "share", "altimetry_error"]
    of_test += ["altimetry_days", "error_cells"]
    for owner, names in ((TRAPPED, of_method), (ENSEMBLE, of_test)):
        for name in names:
            for factor in (0.9, 1.1):
                with changed(owner, name, factor):
                    compare(f"`{name}` × {factor}", usual, eddies())
    for name in list(asdict(TRAPPED))[5:]:
        with changed(TRAPPED, name, 1.1):
            compare(f"`{name}` × 1.1", usual, eddies())


def ranges(_):
    data = sea_level(MEDITERRANEAN)
    sets, table = run(EAST | {"flow": {"path": MEDITERRANEAN}})
    ours, areas = shapes_of(sets), []
    for seed in range(COPIES):
        others, other_table = run(EAST | {"flow": {"dataset": with_noise(data, seed)}})
        common = shapely.area(shapely.intersection(ours[:, None], shapes_of(others)))
        areas.append(
            np.where(common.any(axis=1), other_table.area.values[common.argmax(axis=1)], 0)
        )
    areas = pd.DataFrame(areas, columns=table.index)
    within = (table.area_low <= areas) & (areas <= table.area_high)
    row("where it is found again", f"{within.values[areas.values > 0].mean():.0%}")
    row("counting 0 where it is not", f"{within.values.mean():.0%}")
    row("below", f"{(areas < table.area_low).values.mean():.0%}")
    row("above", f"{(areas > table.area_high).values.mean():.0%}")


def main():
    parts = {part.__name__: part for part in (methods, same, constants, ranges)}
    parser = argparse.ArgumentParser(
        "python -m benchmarks.validation",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("part", choices=parts)
    parser.add_argument("starts", nargs="*", metavar="START", help="dates, for methods")
    parser.add_argument("--config", default="mediterranean")
    parser.add_argument("--sets", nargs="+", default=["trapped", "cheeger", "refined", "lavd"])
    parser.add_argument("--duacs", help="a file with both adt and ugos, for same")
    arguments = parser.parse_args()
    with listening(Silence()):
        parts[arguments.part](arguments)


if __name__ == "__main__":
    main()
