"""The commands that use a finished run or census."""

from pathlib import Path
from typing import Annotated

import typer

from coherent.cli.console import Debug, command
from coherent.cli.options import overrides
from coherent.core.wording import counted

Folder = Annotated[Path, typer.Argument(metavar="FOLDER", help="That of a run or a census.")]
Series = Annotated[
    int | None,
    typer.Option(metavar="N", help="Which series of windows, if the census has a grid too."),
]


def locate(
    folder: Folder,
    files: Annotated[
        list[str],
        typer.Argument(metavar="FILE...", help="Positions and times: tables or trajectory files."),
    ],
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="FILE", help="The CSV file to write. [default: print it]"),
    ] = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=VALUE", help="Say how to read the files, as in flow.time=Date."
        ),
    ] = None,
    series: Series = None,
    debug: Debug = False,
) -> None:
    """Say which set each position is in, and how far from the nearest centre."""
    with command(debug):
        from coherent.core.files import replacing_file, writing
        from coherent.studies.locating import table
        from coherent.studies.locating.windows import load_any

        if out:
            table.check_target(out.expanduser(), files)
        text = table.as_csv(table.locate(load_any(folder), files, overrides(assignments), series))
        if out:
            with writing(out), replacing_file(out.expanduser()) as file:
                file.write(text.encode())
    if not out:
        typer.echo(text.encode(), nl=False)


def export(
    folder: Folder,
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="DIR", help="Where to write. [default: FOLDER/eddy-tracker]"),
    ] = None,
    series: Series = None,
    debug: Debug = False,
) -> None:
    """Write the eddies in the atlas format of py-eddy-tracker."""
    with command(debug):
        from coherent.api import using

        written = using.export(folder, out, series=series)
    for path, count in written.items():
        print(f"{path}: {counted(count, 'track(s)')}")
