"""Pipelines that share one open dataset, and the pipeline of a stored run."""

import threading
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from coherent.config.load import Config, load_config
from coherent.core.errors import CoherentError, InputError
from coherent.core.notices import Silence, listening
from coherent.pipeline import fingerprints
from coherent.pipeline.cache import Cache
from coherent.pipeline.pipeline import Inputs, Pipeline
from coherent.pipeline.windows import window_checksum
from coherent.results.result import StoredRun


class OpenData:
    """Keeps the last config's files open, since a long record can take longer to open than to run.

    Each thread has its own, and a copy that is sent to a worker has none. A ``dataset`` is the
    flow of runs that were given one from Python.
    """

    def __init__(self, cache: Cache, dataset: Any = None) -> None:
        self.cache, self.dataset, self._last = cache, dataset, threading.local()

    def __reduce__(self) -> tuple[Any, ...]:
        return OpenData, (self.cache,)

    def pipeline(self, config: Config) -> Pipeline:
        files = [(path, path.stat()) for path in fingerprints.input_files(config.sections)]
        key = (
            "flow" in config.sections and config.plain("flow"),
            id(config.dataset),
            [(path, status.st_size, status.st_ctime_ns) for path, status in files],
        )
        if getattr(self._last, "key", None) != key:
            # The config is held so that the id of its dataset stays in use.
            vars(self._last).update(key=key, config=config, inputs=Inputs())
        return Pipeline(config, self.cache, inputs=self._last.inputs)


def reopen(run: StoredRun, data: OpenData) -> Pipeline:
    """The pipeline of a stored run. The message of an error is a clause that says why not."""
    if (YAML(typ="safe").load(run.config).get("flow") or {}).get("type") == "python":
        raise InputError("the flow is a Python file, which only `run` and `sweep` execute")
    inputs, overrides = run.summary.get("inputs", {}), {}
    if read_a_dataset(run):
        overrides["flow.dataset"] = data.dataset if run.flow_dataset is None else run.flow_dataset
        if overrides["flow.dataset"] is None:
            raise InputError("the flow was a Dataset, and none was given to `load` as dataset=")
    try:
        with listening(Silence()):
            pipeline = data.pipeline(load_config(run.folder / "config.yaml", overrides))
            if run.summary.get("window_data"):
                same = run.summary["window_data"] == window_checksum(pipeline)
            elif overrides:
                same = run.summary.get("dataset") in (None, pipeline.dataset_checksum)
            else:
                stored = {Path(name): total for name, total in inputs.items()}
                same = _contents(stored, stored) <= _contents(pipeline.checksums, stored)
    except (CoherentError, OSError) as error:
        reason = str(error).splitlines()[0].rstrip(".")
        raise InputError(f"the flow cannot be opened again ({reason})") from error
    if not same:
        raise InputError("the flow's data have changed since the run")
    return pipeline


def read_a_dataset(run: StoredRun) -> bool:
    """Whether its flow was given from Python. Earlier releases show that only by naming no file."""
    flow = YAML(typ="safe").load(run.config).get("flow") or {}
    return flow.get("type") in ("gridded", "unstructured", "trajectories") and not flow.get("path")


def _contents(checksums: dict[Path, str], stored: dict[Path, str]) -> set[tuple[str, str]]:
    """With their names if the run read several files, since those may have given the dates."""
    return {(path.name if len(stored) > 1 else "", total) for path, total in checksums.items()}
