"""Each case runs in a new interpreter, since the test runner has threads of its own."""

import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")

START = """
import os, time
from pathlib import Path
from coherent.core.forks import allowing_forks, aside
os.environ["COHERENT_THREADS"], parent, file = "2", os.getpid(), Path("who")
def write(): file.write_text("parent" if os.getpid() == parent else "copy")
"""


def printed(code, folder):
    command = [sys.executable, "-c", START + code]
    done = subprocess.run(
        command, cwd=folder, capture_output=True, text=True, timeout=60, check=True
    )
    return done.stdout.split()


def test_a_copy_writes_only_where_that_is_allowed(tmp_path):
    code = """
with aside(write): pass
print(file.read_text())
with allowing_forks(), aside(write): pass
print(file.read_text())
"""
    assert printed(code, tmp_path) == ["parent", "copy"]


def test_the_error_of_a_copy_is_raised_here(tmp_path):
    code = """
try:
    with allowing_forks(), aside(lambda: 1 / 0): pass
except ZeroDivisionError: print(os.getpid() == parent)
"""
    assert printed(code, tmp_path) == ["True"]


def test_no_copy_outlives_an_interruption(tmp_path):
    code = """
try:
    with allowing_forks(), aside(lambda: time.sleep(600)): raise KeyboardInterrupt
except KeyboardInterrupt:
    try: os.wait()
    except ChildProcessError: print("none")
"""
    assert printed(code, tmp_path) == ["none"]


def test_a_copy_ends_with_a_parent_that_is_killed(tmp_path):
    code = "with allowing_forks(), aside(lambda: time.sleep(600)): os.kill(parent, 9)"
    # The output's pipe stays open for as long as the copy lives.
    command = [sys.executable, "-c", START + code]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=60, check=False)
    assert done.returncode == -9
