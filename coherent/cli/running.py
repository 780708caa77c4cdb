"""The commands that write a run folder."""

from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import coherent
from coherent.cli.console import Debug, command
from coherent.cli.options import Assignments, ConfigName, NoCache, Out, Scheduler, overrides
from coherent.core.wording import counted

if TYPE_CHECKING:
    from coherent.results.result import StoredRun


def run(
    config: ConfigName,
    out: Out = None,
    assignments: Assignments = None,
    until: Annotated[
        str | None,
        typer.Option(
            metavar="STAGE",
            help="Stop after trajectories, nodes, operator, spectrum, features or sets.",
        ),
    ] = None,
    scheduler: Scheduler = None,
    no_cache: NoCache = False,
    debug: Debug = False,
) -> None:
    """Run an experiment and write its run folder."""
    with command(debug):
        from coherent.cli.compiling import compiling_ahead
        from coherent.core.forks import allowing_forks

        with compiling_ahead(), nullcontext() if scheduler else allowing_forks():
            result = coherent.run(
                config,
                out,
                overrides=overrides(assignments),
                until=until,
                cache=not no_cache,
                scheduler=scheduler,
            )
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
        result = coherent.run(config, out, overrides=overrides(assignments), cache=False)
    _print_outcome(result)


def sweep(
    config: ConfigName,
    out: Out = None,
    assignments: Assignments = None,
    scheduler: Scheduler = None,
    no_cache: NoCache = False,
    debug: Debug = False,
) -> None:
    """Run a grid of settings and sliding windows, and link the sets into tracks."""
    with command(debug):
        result = coherent.sweep(
            config, out, overrides=overrides(assignments), cache=not no_cache, scheduler=scheduler
        )
    print(f"{result.summary['name']}: {result.headline}")
    print(f"  results  {result.folder}")
    for label, pattern in (("report", "report*.html"), ("picture", "figures/tracks*")):
        for path in sorted(result.folder.glob(pattern)):
            print(f"  {label:<8} {path}")
    if result.summary["counts"]["failed"]:
        print(f"  errors   {result.folder / 'runs.csv'}")
        raise typer.Exit(1)


def reproduce(
    figures: Annotated[
        list[int] | None,
        typer.Option("--figure", metavar="N", min=1, max=24, help="Only this one. Repeatable."),
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write.")] = Path(
        "runs/paper"
    ),
    data: Annotated[
        str | None,
        typer.Option(metavar="PATH", help="North Atlantic velocities, for Figures 18 to 24."),
    ] = None,
    matrix: Annotated[
        str | None,
        typer.Option(metavar="PATH", help="The authors' transition matrix, for Figures 8 to 17."),
    ] = None,
    suffix: Annotated[
        str, typer.Option("--format", metavar="FORMAT", help="Also write pdf or svg.")
    ] = "png",
    assignments: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="Change a setting of disc, bickley, turbulence or ocean: bickley.time.step=10.",
        ),
    ] = None,
    no_cache: NoCache = False,
    debug: Debug = False,
) -> None:
    """Draw the paper's figures, and set its numbers beside ours."""
    with command(debug):
        from coherent.studies.paper.experiments import Sources
        from coherent.studies.paper.run import reproduce

        sources = Sources(data, matrix, overrides(assignments), cache=not no_cache)
        drawn = reproduce(figures or (), out.expanduser(), sources, suffix)
    print(f"{counted(len(drawn), 'figure(s)')} in {out}")
    print(f"  index    {out / 'index.html'}")


def _print_outcome(result: "StoredRun") -> None:
    summary = result.summary
    timings = ", ".join(
        f"{stage} {'cached' if stage in summary['cached'] else f'{seconds:.1f} s'}"
        for stage, seconds in summary["timings"].items()
    )
    print(f"{summary['name']}: {result.headline}")
    print(f"  time     {timings}")
    print(f"  results  {result.folder}")
    for label, pattern in (
        ("report", "report.html"),
        ("picture", "figures/sets.*"),
        ("film", "figures/*.gif"),
    ):
        for path in sorted(result.folder.glob(pattern)):
            print(f"  {label:<8} {path}")
