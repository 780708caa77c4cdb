"""A folder holds all of one sweep or all of another, and a damaged file is named."""

import errno
import itertools
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import coherent
from coherent.core.errors import ComputationError, InputError
from coherent.results import folder, runs
from coherent.studies.exporting import export_atlas
from coherent.studies.sweeps import members, reports
from tests.pipeline.small import GYRE

pytestmark = pytest.mark.usefixtures("elsewhere")

STORED = Path(__file__).parents[1] / "results" / "stored" / "release-0.2" / "census"
FIRST = GYRE | {"sweep": {"windows": {"every": 1, "until": 4}}}
#: It changes the members that it shares with the first, and has one fewer.
SECOND = GYRE | {"domain": {"shape": [30, 16]}, "sweep": {"windows": {"every": 1, "until": 3}}}


@pytest.fixture(autouse=True)
def _no_pictures(monkeypatch):
    monkeypatch.setattr(reports, "write_reports", lambda *_: None)


def contents(top="out"):
    """The bytes of each file, but for the members that wait and the locks."""
    files = (path for path in Path(top).rglob("*") if path.is_file())
    return {p: p.read_bytes() for p in files if "pending" not in p.parts and "lock" not in p.name}


def names_in(top):
    return sorted(path.name for path in Path(top).iterdir())


def failing(monkeypatch, owner, name, call, error, when=lambda *_: True):
    count, function = itertools.count(1), getattr(owner, name)

    def fail(*arguments, **keys):
        if when(*arguments) and next(count) == call:
            raise error
        return function(*arguments, **keys)

    monkeypatch.setattr(owner, name, fail)


def into_members(source, target):
    return "members" in target.parts and "earlier" not in source.parts


@pytest.mark.parametrize(
    "fault",
    [
        (members, "finish", 2, KeyboardInterrupt()),
        (runs, "save_summary", 3, OSError(errno.ENOSPC, "No space left on device")),
        (Path, "replace", 9, KeyboardInterrupt(), into_members),
    ],
    ids=["between members", "a full disk", "while renaming"],
)
def test_the_earlier_sweep_is_whole_until_the_next_one_is(monkeypatch, heard, fault):
    coherent.sweep(FIRST, "out")
    before = contents()
    with monkeypatch.context() as patch:
        failing(patch, *fault)
        with pytest.raises((KeyboardInterrupt, ComputationError)):
            coherent.sweep(SECOND, "out")
    assert contents() == before

    heard.notes.clear()
    second = coherent.sweep(SECOND, "out")
    assert "time.start=0.0: kept (1 of 2)" in heard.notes
    assert names_in("out/members") == [*second.runs["member"]]
    for name in second.runs["member"]:
        assert "shape: [30, 16]" in second.member(name).config
        assert folder.is_whole(Path("out/members", name))
    assert {path.name for path in Path("out/.coherent").iterdir() if path.is_dir()} == set()


def test_a_sweep_that_was_killed_while_renaming_is_undone_when_it_is_opened(monkeypatch):
    coherent.sweep(FIRST, "out")
    before = contents()
    with monkeypatch.context() as patch:
        failing(patch, Path, "replace", 9, KeyboardInterrupt(), into_members)
        patch.setattr(
            folder, "_put_back", lambda home, earlier: home.name == "out" or shutil.rmtree(earlier)
        )
        patch.setattr(folder, "check_writable", lambda *_: None)
        with pytest.raises(KeyboardInterrupt):
            coherent.sweep(SECOND, "out")
    assert contents() != before
    assert len(coherent.load_sweep("out").runs) == 3
    assert contents() == before


def test_a_users_files_outlast_the_member_that_they_were_in():
    coherent.sweep(FIRST, "out")
    Path("out/members/time.start=2.0/notes.txt").write_text("mine")
    coherent.run(GYRE, "out/members/mine")
    coherent.sweep(SECOND, "out")
    assert names_in("out/members/time.start=2.0") == ["notes.txt"]
    assert folder.is_whole(Path("out/members/mine"))


def test_two_sweeps_into_one_folder_take_turns():
    with ThreadPoolExecutor(2) as threads:
        list(threads.map(lambda config: coherent.sweep(config, "out"), (FIRST, SECOND)))
    last = coherent.load_sweep("out")
    shapes = {len(last.member(name).sets.labels) for name in names_in("out/members")}
    assert (len(last.runs), shapes) in ((3, {800}), (2, {480}))


def test_the_scratch_folder_of_a_killed_sweep_goes_with_the_next():
    Path("out/.coherent/scratch-0123abcd").mkdir(parents=True)
    coherent.sweep(SECOND, "out", cache=False)
    assert not list(Path("out").rglob("scratch*"))


def test_a_member_of_another_sweep_is_refused():
    first = coherent.sweep(FIRST, "out")
    coherent.run(GYRE | {"domain": {"shape": [30, 16]}}, "out/members/time.start=1.0")
    with pytest.raises(InputError, match="different sweeps"):
        first.member("time.start=1.0")


@pytest.mark.parametrize("name", ["runs", "sets", "tracks", "paths", "outlines"])
@pytest.mark.parametrize("cut", ["in a line", "after a line", "to nothing"])
@pytest.mark.parametrize("hidden_files", [True, False])
def test_a_table_that_was_cut_short_is_named(heard, name, cut, hidden_files):
    shutil.copytree(STORED, "out", ignore=None if hidden_files else shutil.ignore_patterns(".*"))
    path = Path(f"out/{name}.csv")
    text = path.read_bytes()
    ends = {"in a line": -5, "after a line": text.rindex(b"\n", 0, -1) + 1, "to nothing": 0}
    path.write_bytes(text[: ends[cut]])
    with pytest.raises(InputError, match=rf"{name}\.csv (has been cut short|cannot be read)"):
        export_atlas(coherent.load_sweep("out"), Path("atlas"))


@pytest.mark.parametrize("name", ["tracks.csv", "members/time.start=2020-01-01/config.yaml"])
def test_a_file_that_has_changed_is_named(heard, name):
    shutil.copytree(STORED, "out")
    text = Path("out", name).read_bytes()
    Path("out", name).write_bytes(text.replace(b"2020", b"2021").partition(b"verify:")[0])
    export_atlas(coherent.load_sweep("out"), Path("atlas"))
    assert str(Path("out", name)) in " ".join(heard.warnings)
