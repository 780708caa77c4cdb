"""Run a config, or a sweep of configs."""

import os
from collections.abc import Mapping
from typing import Any

from coherent.api.results import Result, SweepResult, as_result
from coherent.config.load import Source
from coherent.pipeline import runner


def run(
    config: Source,
    out: str | os.PathLike[str] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    until: str | None = None,
    cache: bool = True,
    scheduler: str | None = None,
) -> Result:
    """Run an experiment, write its run folder, and return what is in it.

    Parameters
    ----------
    config
        A YAML file, the name of a preset, or a mapping with the same keys.
    out
        The run folder; ``runs/NAME`` by default.
    overrides
        Values for dotted keys, such as ``{"features.r": 2}``.
    until
        Stop after this stage: trajectories, nodes, operator, spectrum, features or sets.
    cache
        Whether to reuse and store the stages' results.
    scheduler
        The address of a dask.distributed scheduler, whose workers then carry the tracers and try
        each r.

    Returns
    -------
    Result
        The same as `load` gives for the folder.

    Examples
    --------
    >>> import coherent
    >>> config = {
    ...     "flow": {"type": "double_gyre"},
    ...     "domain": {"shape": [40, 20]},
    ...     "features": {"r": 2, "k": 2},
    ...     "report": {"figures": False},
    ... }
    >>> result = coherent.run(config, "gyre")
    >>> result.features.vectors.shape
    (800, 2)
    >>> coherent.load("gyre").headline == result.headline
    True
    """
    stored = runner.run(
        config, out, overrides=overrides, until=until, cache=cache, scheduler=scheduler
    )
    return as_result(stored)


def sweep(
    config: Source,
    out: str | os.PathLike[str] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    cache: bool = True,
    scheduler: str | None = None,
) -> SweepResult:
    """Run each member of a config's ``sweep``, and write the tables of runs, sets and tracks.

    A member that fails is listed with its error, and the rest go on. One that an earlier sweep
    finished in the same folder is kept, unless its settings or the data in its window have changed.

    Parameters
    ----------
    config, out, overrides
        As for `run`.
    cache
        Whether to use the lasting cache. The members share their stages either way.
    scheduler
        The address of a dask.distributed scheduler, whose workers then run the members. They
        must see the data and ``out`` at the same paths.

    Returns
    -------
    SweepResult
        The same as `load_sweep` gives for the folder.
    """
    from coherent.studies.sweeps import run as sweeps

    stored = sweeps.sweep(config, out, overrides=overrides, cache=cache, scheduler=scheduler)
    return SweepResult(stored.folder, stored.summary, stored.flow_dataset)
