"""Follows a page of the manual as a reader would.

`python -m tests.tutorials` follows the tutorials, and renews their pictures in docs/images.
"""

import contextlib
import os
import re
import shlex
import tempfile
from importlib.util import find_spec
from pathlib import Path

import matplotlib.pyplot as plt
from PIL import Image
from typer.testing import CliRunner

from coherent.cli.app import app

ROOT = Path(__file__).parents[1]
#: A sample that may not be redistributed.
RINGS = "Ocean_geostrophic_velocity.mat"

#: For each tutorial, the files that it makes and their names in docs/images.
PICTURES = {
    "first-map": {"runs/crete/figures/sets.png": "crete"},
    "own-data": {"algeria.png": "algeria"},
    "bickley": {"spectrum.png": "spectrum", "vectors.png": "vectors", "sets.png": "bickley"},
    "composite": {"composite.png": "composite"},
    "agulhas": {"rings.png": "rings"},
}


@plt.rc_context()
def follow(page):
    """Run a page's code in the current folder, and return its variables and commands' output.

    A YAML block is saved under the name in its first comment. Of shell blocks, the lines that
    call `coherent` are run. A block that needs Cartopy is left out if that is not installed.
    """
    Path("data").symlink_to(ROOT / "data")
    names, printed = {"__name__": "manual"}, []
    text = (ROOT / "docs" / page).read_text()
    if RINGS in text:
        Path(RINGS).symlink_to(Path(os.environ["COHERENT_SHARED"], "samples/velocity", RINGS))
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", text, re.M | re.S):
        if language == "python" and ("cartopy" not in code or find_spec("cartopy")):
            exec(compile(code, page, "exec"), names)
        elif language == "yaml" and (named := re.match(r"# (\S+\.yaml)\n", code)):
            Path(named[1]).write_text(code)
        elif language == "sh":
            printed += [_run(line) for line in code.splitlines() if line.startswith("coherent ")]
    plt.close("all")
    return names, printed


def _run(line):
    command, _, target = line.partition(" > ")
    done = CliRunner().invoke(app, shlex.split(command, comments=True)[1:], catch_exceptions=False)
    assert done.exit_code == 0, f"{line}\n{done.output}"
    if target:
        Path(target).write_text(done.stdout)
    return done.output


def renew_pictures(tutorial):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        print(*follow(f"tutorials/{tutorial}.md")[1], sep="\n")
        for made, name in PICTURES[tutorial].items():
            picture = Image.open(made).convert("RGB")
            picture.thumbnail((1000, 1000), Image.Resampling.LANCZOS)
            small = picture.quantize(
                255, Image.Quantize.MAXCOVERAGE, kmeans=1, dither=Image.Dither.NONE
            )
            small.save(ROOT / "docs" / "images" / f"tutorial-{name}.png", optimize=True)


if __name__ == "__main__":
    for tutorial in PICTURES:
        renew_pictures(tutorial)
