"""How much memory a run will take, and whether there is that much."""

import math
import os
from collections import Counter
from contextlib import suppress

import numpy as np
import psutil

from coherent.core.cgroups import memory_limits
from coherent.core.errors import InputError
from coherent.core.notices import Silence, listening
from coherent.geometry.seeding import regular_grid
from coherent.pipeline.pipeline import STAGES, Pipeline
from coherent.pipeline.tiles import tile_pipeline, tiles_of

#: Python, the libraries, the figures and a few fields of velocities.
_FIXED = 0.4e9
#: For a point of the grid, while those on land are sorted out.
_SEED = 40.0
#: For the outlines of a tiled run's sets, by tracer and stored time, as on the whole globe.
_OUTLINES = 30.0


def check_memory(run: Pipeline, until: str | None = None) -> None:
    """Refuse a run whose tracers or boxes cannot fit, and name what takes most."""
    parts, limit = estimate(run, until), available()
    needed = _FIXED + sum(parts.values())
    if needed <= limit or not parts:
        return
    if run.tiled:  # a shape would make it one run, which needs far more
        parts.pop("domain.shape", None)
    key = max(parts, key=parts.__getitem__)
    change = f"{'raise' if key == 'time.step' else 'lower'} {key}"
    fewer = (needed - _FIXED) / max(limit - _FIXED, 1e7)
    advice = f"Take at least {fewer:.2g} times fewer tracers or boxes (domain.shape)"
    if run.tiled:
        advice = f"That is with one tile at a time, so {change}, or search a smaller domain"
    elif key != "domain.shape":
        advice += f", or {change}"
    raise InputError(
        f"This run needs about {needed / 1e9:,.1f} GB of memory, and there are {limit / 1e9:,.1f}. "
        f"{advice}. COHERENT_MEMORY_GB overrides the limit.",
        key,
    )


def estimate(run: Pipeline, until: str | None = None) -> dict[str, float]:
    """Bytes at the peak, by the setting that they grow with, as the stages' types declare them."""
    if run.tiled:
        tile, catalogue = _tiled(run, until)
        return dict(Counter(tile) + Counter({"time.step": catalogue}))
    if run.optional_flow is None or not run.node_count:
        return {}  # a file of nodes is larger than anything that we can guess
    parts = Counter({"domain.shape": _SEED * math.prod(run.config["domain"].shape or ())})
    stages = list(STAGES)[1 : list(STAGES).index(until or "verify") + 1]
    if "sets" in stages and not getattr(run.config["sets"], "use_features", True):
        stages = [stage for stage in stages if stage not in ("operator", "spectrum", "features")]
    for section in (STAGES[stage] for stage in stages):
        unused = section == "nodes" and run.source_of_nodes() != "nodes"
        if (declared := run.config.stage_type(section).memory) and not unused:
            parts.update(declared(run.settings(section), run))
    return dict(parts)


def tiles_at_once(run: Pipeline, until: str | None = None) -> int:
    """How many tiles there is room for."""
    tile, catalogue = _tiled(run, until)
    return max(1, int((available() - _FIXED - catalogue) / max(sum(tile.values()), 1.0)))


def _tiled(run: Pipeline, until: str | None) -> tuple[dict[str, float], float]:
    """The `estimate` for the tile with most tracers in the fluid, and the bytes of all the sets."""
    scene, tracers = run.flow.scene, {}
    for tile in tiles_of(run):
        sample = regular_grid(scene.geometry, tile.seeded, (12, 12))
        tracers[tile] = math.prod(tile.shape) * float(np.mean(~scene.on_land(sample)))
    catalogue = _OUTLINES * sum(tracers.values()) * len(run.times)
    if tracers:
        # A tile that cannot be searched says so when its turn comes.
        with listening(Silence()), suppress(InputError):
            largest = tile_pipeline(run.config, run.flow, max(tracers, key=tracers.__getitem__))
            return estimate(largest, until), catalogue
    return {}, catalogue


def available() -> float:
    """Bytes: ``COHERENT_MEMORY_GB``, or the least of the machine's and the job's limits."""
    if given := os.environ.get("COHERENT_MEMORY_GB"):
        with suppress(ValueError):
            if float(given) > 0:
                return float(given) * 1e9
        raise InputError(f"COHERENT_MEMORY_GB is '{given}'. Set it to a number, or unset it.")
    limits = [float(psutil.virtual_memory().total), *memory_limits()]
    with suppress(AttributeError):  # not on Windows or macOS
        limits.append(psutil.Process().rlimit(psutil.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)
