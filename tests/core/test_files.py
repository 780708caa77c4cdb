import errno
import os

import pytest

from coherent.core.files import WriteError, replacing_file, writing


def test_a_failure_leaves_the_earlier_file_and_nothing_else(tmp_path):
    path = tmp_path / "found[1].csv"
    path.write_text("earlier")

    def fill_the_disk():
        with writing(path), replacing_file(path) as file:
            file.write(b"half")
            raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(WriteError, match=r"found\[1\]\.csv could not be written: No space"):
        fill_the_disk()
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "earlier")


@pytest.mark.skipif(os.name != "posix", reason="needs links and modes")
def test_a_link_and_a_mode_stay_and_a_killed_writers_part_goes(tmp_path):
    path, link = tmp_path / "a.csv", tmp_path / "b.csv"
    path.touch(0o600)
    link.symlink_to(path)
    (tmp_path / ".a.csv.99999999-1.part").touch()
    with replacing_file(link) as file:
        file.write(b"new")
    assert sorted(tmp_path.iterdir()) == [path, link]
    assert (link.is_symlink(), path.read_text(), path.stat().st_mode & 0o777) == (
        True,
        "new",
        0o600,
    )
