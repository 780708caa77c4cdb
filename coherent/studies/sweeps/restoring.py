"""The tracers and vectors of a member that was stored without them, computed again."""

import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from coherent.core.errors import CoherentError
from coherent.core.notices import Silence, listening, warn
from coherent.pipeline.cache import Cache, cache_folder
from coherent.pipeline.reopening import OpenData, reopen
from coherent.pipeline.runner import finish
from coherent.results.result import StoredRun
from coherent.sets.base import CoherentSets
from coherent.sets.catalogue import label_nodes

if TYPE_CHECKING:
    import xarray


@dataclass(frozen=True, eq=False)
class Restored:
    """A member with all its stages, and the ``results.nc`` that it would have had."""

    run: StoredRun
    dataset: "xarray.Dataset"


def restore(small: StoredRun) -> Restored:
    """Run the member again, through the cache. Failing that, warn and give it as it is."""
    assert small.sets is not None
    try:
        pipeline = reopen(small, OpenData(Cache(cache_folder())))
        pipeline.config = pipeline.config.updated(
            "report", figures=False, animation=False, vtk=False
        )
        with listening(Silence()), tempfile.TemporaryDirectory() as scratch:
            whole = finish(pipeline, Path(scratch, "run"))
            dataset = whole.dataset
    except CoherentError as error:
        warn(
            f"{small.folder} was stored without its tracers and vectors, and they cannot be "
            f"computed again: {error}. To keep them, set sweep.vectors: true."
        )
        return Restored(small, small.dataset)
    assert whole.sets is not None
    sets = _labelled(small.sets, whole.sets)
    dataset["label"].values[:] = sets.labels
    return Restored(replace(whole, folder=small.folder, sets=sets), dataset)


def _labelled(stored: CoherentSets, again: CoherentSets) -> CoherentSets:
    """The stored sets on the new nodes. A later release may find others, so theirs cannot serve."""
    areas = [[one.area for one in sets.sets] for sets in (stored, again)]
    if len(areas[0]) == len(areas[1]) and np.allclose(areas[0], areas[1], rtol=1e-4):
        return again
    return replace(stored, labels=label_nodes(stored.sets, again.nodes).labels, nodes=again.nodes)
