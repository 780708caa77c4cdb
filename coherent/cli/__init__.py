"""The command line: argument parsing and printing only.

Each command imports what it needs when it runs, so that ``--help`` is quick.
"""


def main() -> None:
    from coherent.cli.app import app

    app(prog_name="coherent")
