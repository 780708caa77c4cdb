"""The commands that write a run folder."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from coherent.cli.console import Debug, command
from coherent.cli.options import Assignments, ConfigName, NoCache, Out, overrides

if TYPE_CHECKING:
    from coherent.io.result import Result


def run(
    config: ConfigName,
    out: Out = None,
    assignments: Assignments = None,
    until: Annotated[
        str | None,
        typer.Option(
            metavar="STAGE", help="Stop after trajectories, operator, spectrum, features or sets."
        ),
    ] = None,
    no_cache: NoCache = False,
    debug: Debug = False,
) -> None:
    """Run an experiment and write its run folder."""
    with command(debug):
        result = _run(config, out, overrides(assignments), until, not no_cache)
    _print_outcome(result)


def seba(
    file: Annotated[
        Path, typer.Argument(help="Vectors as columns, in .npy, .npz, .mat, .csv or netCDF.")
    ],
    out: Out = None,
    assignments: Assignments = None,
    debug: Debug = False,
) -> None:
    """Run SEBA and a threshold on vectors from anywhere.

    All the columns are used. Change that with --set features.r=auto, pick the array with
    --set spectrum.variable=NAME, or the threshold with --set sets.type=disjoint.
    """
    with command(debug):
        config = {
            "name": file.stem,
            "spectrum": {"type": "file", "path": str(file)},
            "features": {"type": "seba", "r": "all", "k": "all"},
        }
        result = _run(config, out, overrides(assignments), None, cache=False)
    _print_outcome(result)


def _run(
    source: Any, out: Path | None, changes: dict[str, Any], until: str | None, cache: bool
) -> "Result":
    from coherent.workflow.config import load_config

    config = load_config(source, changes)  # before the slow imports, so that a typo fails at once

    from coherent.workflow.cache import Cache, cache_folder
    from coherent.workflow.runner import execute

    return execute(config, out, until=until, cache=Cache(cache_folder()) if cache else None)


def _print_outcome(result: "Result") -> None:
    summary = result.summary
    timings = ", ".join(
        f"{stage} {'cached' if stage in summary['cached'] else f'{seconds:.1f} s'}"
        for stage, seconds in summary["timings"].items()
    )
    print(f"{summary['name']}: {result.headline}")
    print(f"  time     {timings}")
    print(f"  results  {result.folder}")
    for label, pattern in (("report", "report.html"), ("picture", "figures/sets.*")):
        for path in sorted(result.folder.glob(pattern)):
            print(f"  {label:<8} {path}")
