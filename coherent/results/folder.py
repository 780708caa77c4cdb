"""Replaces the files that we wrote in a folder, and no others.

A hidden list holds the checksum of each file that we wrote. A file that is not on it, or has
been edited since, is the user's. New files are made whole in a hidden folder and then renamed
into place. The earlier ones are kept until the last has been renamed, and are put back if one
cannot be, so a folder holds all of one run or all of the other.
"""

import json
import os
import shutil
import time
import uuid
from collections.abc import Collection, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path

from coherent.core.errors import ComputationError, InputError
from coherent.core.files import file_checksum, replacing_file, writing
from coherent.core.locks import locked
from coherent.core.notices import note, warn

FORMAT_VERSION = 1

_HIDDEN = ".coherent"
_LIST = f"{_HIDDEN}/files.json"

#: Without locks only its age tells that a killed run left a folder: that of the earlier files,
#: which lasts as long as the renaming, or one of new files.
_RENAMING_SECONDS, _WRITING_SECONDS = 60.0, 86400.0

Checksums = dict[str, list[str]]


def check_writable(folder: Path, names: Iterable[str]) -> None:
    """Refuse a folder that we cannot write to, or where one of ``names`` is the user's."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file, not a folder. Choose another --out.")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"The folder {nearest} cannot be written to. Choose another --out.")
    with writing(folder):
        if not (folder / _HIDDEN).is_dir():
            return _refuse_foreign(folder, names, {})
        with _lock(folder) as is_locked, _exchange(folder, is_locked):  # another run may be at it
            return _refuse_foreign(folder, names, _read_list(folder))


def is_whole(folder: Path) -> bool:
    """Whether all that we wrote there last is still there, unchanged."""
    ours = _read_list(folder)
    # Two checksums for one file mean that it was being replaced.
    return bool(ours) and all(
        len(sums) == 1 and _is_ours(folder / name, sums) for name, sums in ours.items()
    )


def is_unchanged(folder: Path, name: str) -> bool | None:
    """Whether a file is as we wrote it; None if it is not on the list, or that is gone."""
    sums = _read_list(folder).get(name)
    if not sums:
        return None
    return (folder / name).is_file() and file_checksum(folder / name) in sums


def warn_of_changes(folder: Path, names: Iterable[str]) -> None:
    for name in names:
        if is_unchanged(folder, name) is False:
            warn(
                f"{folder / name} has been edited, damaged or removed since it was written, so "
                "what is read from the folder may be wrong."
            )


def recover(folder: Path) -> None:
    """Put the earlier files back, if a run was killed while it was replacing them."""
    if os.path.exists(folder / _HIDDEN / "earlier" / "undo.json"):  # noqa: PTH110
        with writing(folder), _lock(folder) as is_locked, _exchange(folder, is_locked):
            pass


@contextmanager
def replacing(
    folder: Path,
    spare: Collection[Path] = (),
    keep_earlier: bool = False,
    inner: Collection[Path] = (),
) -> Iterator[Path]:
    """Yields an empty folder, whose files then move into ``folder``.

    Our earlier files there go, but for those in ``spare``, or all with ``keep_earlier``. So do
    those of the ``inner`` folders, which have lists of their own; `copy_run` brings in new ones.
    """
    with writing(folder), _scratch(folder, "lock", "staging") as (staging, is_locked):
        yield staging
        new = _flushed(staging)
        within = [path.relative_to(folder).as_posix() for path in inner]
        with _exchange(folder, is_locked) as earlier:
            _publish(staging, new, folder, earlier, spare, keep_earlier, within)
        for path in inner:
            _remove_if_bare(path)


@contextmanager
def reserved(folder: Path) -> Iterator[Path]:
    """Hold a folder against other sweeps for as long as one takes. Yields a scratch folder."""
    with ExitStack() as held:
        with writing(folder):
            scratch, _ = held.enter_context(_scratch(folder, "sweep.lock", "scratch"))
        yield scratch


def pending(folder: Path) -> Path:
    """Where finished runs wait, out of sight, until they can all go into a folder at once."""
    return folder / _HIDDEN / "pending"


def copy_run(source: Path, copy: Path) -> None:
    """Copy our files and their list, by hard links where there are any."""
    for name in (*_read_list(source), _LIST):
        _duplicate(source / name, copy / name)


@contextmanager
def _scratch(folder: Path, lock: str, purpose: str) -> Iterator[tuple[Path, bool]]:
    """A hidden folder that lasts for the block, and whether its lock is held.

    Those that killed runs left for the same purpose are removed first.
    """
    hidden = folder / _HIDDEN
    hidden.mkdir(parents=True, exist_ok=True)
    with ExitStack() as held:
        try:
            is_locked = held.enter_context(locked(hidden / lock, timeout=1))
        except TimeoutError:
            note(f"Another command is writing to {folder}. This one waits for it.")
            is_locked = held.enter_context(locked(hidden / lock))
        for left in hidden.glob(f"{purpose}*"):
            if is_locked or _age(left) > _WRITING_SECONDS:
                shutil.rmtree(left, ignore_errors=True)
        scratch = hidden / f"{purpose}-{uuid.uuid4().hex[:8]}"
        held.callback(shutil.rmtree, scratch, ignore_errors=True)
        scratch.mkdir()
        yield scratch, is_locked


def _remove_if_bare(folder: Path) -> None:
    """Remove a folder's empty folders, and itself if nothing is left in it but our lock."""
    if not (folder / _LIST).exists():
        shutil.rmtree(folder / _HIDDEN, ignore_errors=True)
    for path in sorted([folder, *folder.rglob("*")], reverse=True):
        with suppress(OSError):
            path.rmdir()


@contextmanager
def _exchange(folder: Path, is_locked: bool) -> Iterator[Path]:
    """Yields the folder for the earlier files, which are put back if the work within fails.

    Only one run can make that folder, so it also keeps runs apart where there are no locks.
    """
    earlier = folder / _HIDDEN / "earlier"
    while True:
        with suppress(FileExistsError):
            earlier.mkdir()
            break
        if is_locked or _age(earlier) > _RENAMING_SECONDS:  # left by a run that was killed
            _put_back(folder, earlier)
        else:
            time.sleep(0.05)
    try:
        yield earlier
    finally:
        try:
            _put_back(folder, earlier)
        except OSError as error:
            raise ComputationError(
                f"{folder} was left with files of two runs: {error}. The earlier ones that are "
                f"missing from it are in {earlier}, and the next run there puts them back."
            ) from error


def _flushed(staging: Path) -> Checksums:
    files = sorted(path for path in staging.rglob("*") if path.is_file())
    for path in files:
        with path.open("rb+") as file:
            os.fsync(file.fileno())
    return {path.relative_to(staging).as_posix(): [file_checksum(path)] for path in files}


def _publish(
    staging: Path,
    new: Checksums,
    folder: Path,
    earlier: Path,
    spare: Collection[Path],
    keep_earlier: bool,
    inner: Collection[str],
) -> None:
    listed = _read_list(folder)
    old = dict(listed)
    for within in inner:
        if ours := _read_list(folder / within):
            ours[_LIST] = [file_checksum(folder / within / _LIST)]
            old |= {f"{within}/{name}": sums for name, sums in ours.items()}
    _refuse_foreign(folder, new, old)
    kept = {
        n: old[n]
        for n in old.keys() - new.keys()
        if keep_earlier or (folder / n).resolve() in spare
    }
    going = [
        name
        for name in old.keys() - new.keys() - kept.keys()
        if _is_inside(folder, name) and _is_ours(folder / name, old[name])
    ]
    for name in (*new, *going):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        if (folder / name).exists():
            _duplicate(folder / name, earlier / "files" / name)
            os.utime(earlier)  # a sign of life
    # From here until this record goes, `_put_back` undoes all.
    _write_json(earlier / "undo.json", {"old": old, "new": new, "going": going, "list": listed})
    _write_list(folder, old | {name: sums + old.get(name, []) for name, sums in new.items()})
    for name in (*going, *new):
        try:
            if name in new:
                (staging / name).replace(folder / name)
            else:
                (folder / name).unlink()
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(folder / name)) from error
    elsewhere = tuple(f"{within}/" for within in inner)
    _write_list(
        folder, {n: sums for n, sums in (new | kept).items() if not n.startswith(elsewhere)}
    )
    (earlier / "undo.json").unlink()


def _duplicate(path: Path, copy: Path) -> None:
    """The file stays in place meanwhile, so one that cannot be replaced needs no putting back."""
    copy.parent.mkdir(parents=True, exist_ok=True)
    try:
        os.link(path, copy)
    except OSError:  # a file system without hard links
        shutil.copy2(path, copy)


def _put_back(folder: Path, earlier: Path) -> None:
    """Undo an exchange that was not finished, and remove the folder of earlier files."""
    undo = None
    with suppress(FileNotFoundError, ValueError):
        undo = json.loads((earlier / "undo.json").read_bytes())
    if undo:
        for name in filter(partial(_is_inside, folder), (*undo["new"], *undo["going"])):
            path, copy, sums = folder / name, earlier / "files" / name, undo["new"].get(name, [])
            if _is_ours(path, undo["old"].get(name, [])):
                continue
            if copy.is_file() and (_is_ours(path, sums) or not os.path.lexists(path)):
                copy.replace(path)
            elif _is_ours(path, sums):
                path.unlink()
        _write_list(folder, undo.get("list", undo["old"]))
        (earlier / "undo.json").unlink()
    with suppress(FileNotFoundError):
        shutil.rmtree(earlier)


def _is_inside(folder: Path, name: str) -> bool:
    return (folder / name).resolve().is_relative_to(folder.resolve())


def _age(path: Path) -> float:
    with suppress(FileNotFoundError):
        return abs(time.time() - path.stat().st_mtime)
    return 0.0


def _refuse_foreign(folder: Path, names: Iterable[str], ours: Checksums) -> None:
    for name in names:
        path = folder / name
        if os.path.lexists(path) and not _is_ours(path, ours.get(name, [])):
            why = "was changed after a run wrote it" if name in ours else "was not written by a run"
            raise InputError(
                f"{path} {why}, and would be overwritten. Move it, or choose another --out."
            )


def _is_ours(path: Path, checksums: list[str]) -> bool:
    is_plain = path.is_file() and not path.is_symlink()
    return bool(checksums) and is_plain and file_checksum(path) in checksums


def _lock(folder: Path) -> AbstractContextManager[bool]:
    return locked(folder / _HIDDEN / "lock")


def _read_list(folder: Path) -> Checksums:
    with suppress(OSError, ValueError, KeyError, TypeError):
        return dict(json.loads((folder / _LIST).read_bytes())["files"])
    return {}


def _write_list(folder: Path, files: Checksums) -> None:
    _write_json(folder / _LIST, {"format_version": FORMAT_VERSION, "files": files})


def _write_json(path: Path, record: object) -> None:
    with replacing_file(path) as file:
        file.write(json.dumps(record, indent=1).encode())
