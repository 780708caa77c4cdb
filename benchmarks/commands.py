"""``python -m benchmarks.commands [NAME…]``: whole commands, as a user waits for them.

Each starts with no stage cached, unless its name says otherwise.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

MILLION = ["--set", "domain.shape=[1897, 569]", "--set", "operator.alpha=0.019"]

#: By name: the arguments, and those of a command that goes before it.
COMMANDS = {
    "help": (["--help"], None),
    "double-gyre": (["run", "double-gyre"], ["run", "double-gyre", "--no-cache"]),
    "first compile": (["run", "double-gyre"], None),
    "bickley": (["run", "bickley"], None),
    "another threshold": (["run", "bickley", "--set", "sets.type=disjoint"], ["run", "bickley"]),
    "mediterranean": (["run", "mediterranean"], None),
    "mediterranean-90d": (["run", "mediterranean-90d"], None),
    "turbulence": (["run", "turbulence"], None),
    "a million tracers": (["run", "bickley", *MILLION], None),
}


def timed(arguments, folder, **environment):
    """Seconds, and the peak resident bytes."""
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "coherent", *arguments],
        cwd=folder,
        env=os.environ | {"COHERENT_CACHE": str(folder / "cache")} | environment,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"coherent {' '.join(arguments)} failed")
    return time.perf_counter() - start, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def main():
    print("| command | time | peak memory | stages (s) |", "| --- " * 4 + "|", sep="\n")
    for name in sys.argv[1:] or COMMANDS:
        arguments, before = COMMANDS[name]
        with tempfile.TemporaryDirectory() as made:
            folder = Path(made)
            if before:
                timed(before, folder)
            fresh = {"NUMBA_CACHE_DIR": str(folder / "kernels")} if name == "first compile" else {}
            seconds, peak = timed(arguments, folder, **fresh)
            timings = [
                f"{stage} {spent:.1f}"
                for summary in folder.glob("runs/*/summary.json")
                for stage, spent in json.loads(summary.read_text())["timings"].items()
                if spent >= 0.05
            ]
        print(
            f"| {name} | {seconds:.3g} s | {peak / 1e9:.2f} GB | {', '.join(timings)} |", flush=True
        )


if __name__ == "__main__":
    main()
