"""A run folder's files, written and read back. docs/results.md describes the format."""

import json
import os
import uuid
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from coherent.core.errors import InputError
from coherent.core.parallel import meanwhile
from coherent.results import particles, results_file, set_tables, tracers
from coherent.results.folder import recover, warn_of_changes
from coherent.results.result import StoredRun
from coherent.results.summary import summarise
from coherent.sets.joining import without_nodes

FORMAT_VERSION = 2

#: The files that nearly every run writes.
FILES = ("config.yaml", "results.nc", "summary.json", "sets.csv", "sets.geojson", "report.html")


def save(
    result: StoredRun, archives: Mapping[str, Mapping[str, Any]], *, small: bool = False
) -> dict[str, Any]:
    """Write the data files into ``result.folder``, and return the summary with the stages' numbers.

    A ``small`` folder holds the catalogue and the outlines, and nothing by tracer.
    """
    summary: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "run_id": uuid.uuid4().hex,
    } | summarise(result)
    result = replace(result, summary=summary)
    if small and result.sets is not None:
        if summary.get("window_data"):  # each member would list every file of the record
            summary["inputs"] = {}
        result = StoredRun(result.folder, summary, result.config, sets=without_nodes(result.sets))
    (result.folder / "config.yaml").write_text(result.config, encoding="utf-8")
    with meanwhile(partial(_save_without_netcdf, result, {} if small else archives, small)):
        results_file.write(result.folder / "results.nc", result)
        if result.sets is not None and not small:
            particles.write(result.folder / "particles.nc", result.sets, summary["run_id"])
    return summary


def _save_without_netcdf(
    result: StoredRun, archives: Mapping[str, Mapping[str, Any]], small: bool
) -> None:
    save_summary(result)
    if result.sets is not None:
        set_tables.write(result.folder, result.sets, geojson=not small)
    if result.trajectories and result.trajectories.ids is not None:
        rows = tracers.rows(result.trajectories, result.sets)
        set_tables.write_table(result.folder / "tracers.csv", rows)
    for name, arrays in archives.items():
        np.savez_compressed(result.folder / name, **arrays)


def save_summary(result: StoredRun) -> None:
    text = json.dumps(result.summary, indent=1, ensure_ascii=False, allow_nan=False)
    (result.folder / "summary.json").write_text(text + "\n", "utf-8", "backslashreplace")


def load(folder: str | os.PathLike[str]) -> StoredRun:
    """Open a run folder of this release or an earlier one."""
    path = Path(folder).expanduser()
    recover(path)
    name = "summary.json"
    try:
        summary = json.loads((path / name).read_bytes())
        version, name = int(summary["format_version"]), "config.yaml"
        config = (path / name).read_text(encoding="utf-8")
    except (FileNotFoundError, NotADirectoryError) as error:
        missing = Path(error.filename).name
        hint = " For a sweep's, use load_sweep." if (path / "sweep.json").exists() else ""
        raise InputError(f"{path} is no run folder: it has no {missing}.{hint}") from None
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise _damaged(path, name, error) from error
    check_version(path, version, FORMAT_VERSION)
    name = "results.nc"
    try:
        result = results_file.read(path / name, StoredRun(path, summary, config))
        name = "particles.nc"
        sets = result.sets and particles.read(path / name, result.sets, summary["run_id"])
    except (OSError, RuntimeError, ValueError, LookupError, AttributeError) as error:
        raise _damaged(path, name, error) from error
    warn_of_changes(path, ("summary.json", "results.nc"))
    if (path / "particles.nc").exists():  # it may be deleted, to save space
        warn_of_changes(path, ["particles.nc"])
    # A config is there to be edited, as when the data have moved, but not to lose its end.
    if "\nreport:" not in config or not config.endswith("\n"):
        warn_of_changes(path, ["config.yaml"])
    return replace(result, sets=sets)


def check_version(folder: Path, version: int, latest: int) -> None:
    if version > latest:
        raise InputError(
            f"{folder} has format version {version}, and this release reads up to {latest}. "
            "Upgrade coherent-sets."
        )


def _damaged(folder: Path, name: str, error: Exception) -> InputError:
    return InputError(
        f"{folder / name} cannot be read: {error}. "
        f"To compute it again: coherent run {folder / 'config.yaml'} --out NEW_FOLDER"
    )
