"""The command that tests a user's own outlines."""

from pathlib import Path
from typing import Annotated

import typer

from coherent.cli.console import Debug, command
from coherent.cli.options import overrides


def verify(
    source: Annotated[
        str, typer.Argument(metavar="RUN", help="A run folder, a config file or a preset.")
    ],
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="GeoJSON, an atlas of py-eddy-tracker, or CSV with WKT polygons."
        ),
    ],
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="FILE", help="The CSV file to write. [default: print it]"),
    ] = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Change a key, as in verify.error=3cm/s."),
    ] = None,
    debug: Debug = False,
) -> None:
    """Measure how much of its water each of your own outlines holds."""
    with command(debug):
        from coherent.core.files import replacing_file, writing
        from coherent.studies.locating.table import as_csv, check_target
        from coherent.studies.outlines import judge_outlines, open_window

        if out:
            check_target(out.expanduser(), [str(file)], b",convexity_deficiency,fault")
        text = as_csv(judge_outlines(file, open_window(source, overrides(assignments))))
        if out:
            with writing(out), replacing_file(out.expanduser()) as written:
                written.write(text.encode())
    if not out:
        typer.echo(text.encode(), nl=False)
