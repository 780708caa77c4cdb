"""The ``coherent`` command and its subcommands."""

from typing import Annotated

import typer

from coherent import __version__
from coherent.cli import datasets, housekeeping, running, using, verifying

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"coherent {__version__}")
        raise typer.Exit


@app.callback()
def coherent(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Find the coherent sets of a flow: the eddies, jets and gyres that carry fluid unmixed.

    Start with `coherent run bickley`, or with `coherent init currents/*.nc > my.yaml`.
    """


app.command()(running.run)
app.command()(housekeeping.presets)
app.command()(datasets.inspect)
app.command()(datasets.init)
app.command()(running.seba)
app.command()(running.sweep)
app.command()(verifying.verify)
app.command()(using.locate)
app.command()(using.export)
app.command()(running.reproduce)
app.command()(housekeeping.cache)
app.command()(housekeeping.schema)
