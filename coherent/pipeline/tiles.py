"""A run over a large domain: a small run for each tile, and one catalogue of them all."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from coherent.config.load import Config
from coherent.core.arrays import Floats
from coherent.core.errors import ComputationError, InputError
from coherent.core.notices import Silence, Transcript, listening, note, warn
from coherent.core.parallel import spread
from coherent.core.wording import counted
from coherent.flows.base import Flow
from coherent.geometry.seeding import regular_grid
from coherent.geometry.tiles import Tile, cut
from coherent.pipeline import fingerprints
from coherent.pipeline.cache import Cache, fetch
from coherent.pipeline.eddies import describe
from coherent.pipeline.pipeline import Inputs, Pipeline
from coherent.sets.base import CoherentSets
from coherent.sets.joining import join, without_nodes
from coherent.sets.later import carry_sets
from coherent.trajectories.base import Status

#: A tile with fewer tracers in the fluid has no room for a set.
_FEWEST_TRACERS = 30
#: The area that was searched is summed in this many bands along y.
_BANDS = 140


@dataclass(frozen=True, eq=False)
class TileResult:
    """``areas`` is the fluid's in each band, and ``lost`` the part of it that beached or left."""

    sets: CoherentSets | None
    areas: Floats
    lost: float = 0.0
    warnings: tuple[str, ...] = ()
    fault: str = ""
    fault_key: str | None = None

    @property
    def count(self) -> int:
        return len(self.sets.sets) if self.sets else 0


@dataclass(frozen=True, eq=False)
class _Job:
    config: Config
    flow: Flow
    edges: Floats
    cache: Cache | None
    key: str


def tiles_of(run: Pipeline) -> list[Tile]:
    extent = run.flow.extent
    assert extent.bounds is not None
    assert extent.spacing is not None
    return cut(run.flow.scene.geometry, run.bounds, extent.bounds, extent.spacing)


def tile_pipeline(config: Config, flow: Flow, tile: Tile) -> Pipeline:
    """It has no cache, since only a tile's sets are kept."""
    x, y = tile.seeded
    return Pipeline(config.updated("domain", x=x, y=y, shape=tile.shape), None, inputs=Inputs(flow))


def run_tiles(run: Pipeline, at_once: int) -> tuple[CoherentSets, dict[str, Any]]:
    """The sets of the whole domain, and what the summary says of its tiles."""
    flow, tiles = run.flow, tiles_of(run)
    note(f"The domain is large, so it is searched in {len(tiles):,} overlapping tiles.")
    flow.check_times(run.times[0], run.times[-1])
    flow.describe_domain(run.bounds)
    job = _Job(
        run.config, flow, np.linspace(*run.bounds[1], _BANDS + 1), run.cache, run.key("verify")
    )
    try:
        results = spread(_through_cache, job, tiles, "Tiles", at_once)
    except MemoryError as error:
        raise ComputationError(
            "Out of memory. Raise time.step, or search fewer tiles at once with COHERENT_THREADS. "
            "The finished tiles are cached."
        ) from error
    _comment(results)
    scene = replace(flow.scene, geometry=flow.scene.geometry.centred_on(np.transpose(run.bounds)))
    sets = join([tile.sets for tile in results if tile.sets], run.times, scene, run.bounds)
    listed = [
        {"bounds": tile.bounds, "sets": part.count, "warnings": part.warnings, "fault": part.fault}
        for tile, part in zip(tiles, results, strict=True)
    ]
    areas = {"edges": job.edges, "areas": np.sum([tile.areas for tile in results], axis=0)}
    return sets, {"domain": run.bounds, "tiles": listed, "sea_area": areas}


def _through_cache(job: _Job, tile: Tile) -> TileResult:
    key = f"tile-{fingerprints.digest(job.key, tile.bounds)}"
    return fetch(job.cache, lambda: key, lambda: _compute(job, tile))[0]


def _compute(job: _Job, tile: Tile) -> TileResult:
    flow, geometry = job.flow.separate(), job.flow.scene.geometry
    points, nothing = regular_grid(geometry, tile.seeded, tile.shape), np.zeros(_BANDS)
    with listening(Silence()):
        if flow.seedable(points).sum() < _FEWEST_TRACERS:
            return TileResult(None, nothing)
    with listening(said := Transcript()):
        run = tile_pipeline(job.config, flow, tile)
        try:
            tracers = run.nodes.trajectories
        except InputError as error:  # as when all of a sliver of sea leaves the data
            return TileResult(None, nothing, fault=str(error), fault_key=error.key)
        last = run.get("verify" if getattr(run.config["verify"], "enabled", True) else "sets")
        sets = carry_sets(last, flow, run.advect)
        kept = tuple(one for one in sets.sets if geometry.contains(tile.keeps, one.centroids[0]))
        sets = describe(run, replace(sets, sets=kept))
    assert tracers is not None
    inner = geometry.contains(tile.bounds, tracers.positions[0])
    weights = run.nodes.weights[inner]
    rejected = [one for one in sets.rejected if geometry.contains(tile.bounds, one.centroids[0])]
    return TileResult(
        without_nodes(replace(sets, rejected=tuple(rejected))),
        np.histogram(tracers.positions[0, inner, 1], job.edges, weights=weights)[0],
        float(weights[tracers.status[inner] != Status.ACTIVE].sum()),
        tuple(said.warnings),
    )


def _comment(results: list[TileResult]) -> None:
    area, faults = sum(tile.areas.sum() for tile in results), [t.fault for t in results if t.fault]
    if not area:
        message = faults[0] if faults else "The whole domain is land, or has no values."
        key = next((tile.fault_key for tile in results if tile.fault), None)
        raise InputError(message, key if key not in (None, "domain.shape") else "domain")
    if faults:
        warn(f"{len(faults)} of the tiles could not be searched. {faults[0]}")
    if (lost := sum(tile.lost for tile in results) / area) > 1 / 3:
        warn(f"{lost:.0%} of the fluid beached or left the data. Shorten time.duration.")
    if warned := [tile.warnings[0] for tile in results if tile.warnings]:
        say = note if any(tile.count for tile in results) else warn
        say(
            f"{counted(len(warned), 'of the tiles has|have')} warnings, listed in summary.json. "
            f"One is: {warned[0]}"
        )
