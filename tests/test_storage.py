import os
import threading
from collections.abc import Iterator
from pathlib import Path

import pytest

from ondac_tui import storage
from ondac_tui.errors import OndacError


def test_home_follows_the_variable(monkeypatch: pytest.MonkeyPatch, tmp_path: Path) -> None:
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("ONDAC_HOME", "here")
    assert storage.home() == tmp_path / "here"
    monkeypatch.setenv("ONDAC_HOME", "")
    assert storage.home().name == "ondac-tui"


def test_writing_makes_the_folder_and_leaves_only_the_file(tmp_path: Path) -> None:
    path = tmp_path / "new" / "file"
    storage.write_atomically(path, "é\n")
    assert path.read_bytes() == b"\xc3\xa9\n"
    assert list(path.parent.iterdir()) == [path]


def test_replacing_keeps_a_link_and_the_mode(tmp_path: Path) -> None:
    real, link = tmp_path / "real", tmp_path / "link"
    real.touch(0o600)
    link.symlink_to(real)
    storage.write_atomically(link, b"new")
    assert link.is_symlink()
    assert real.read_bytes() == b"new"
    assert real.stat().st_mode & 0o777 == 0o600


def test_a_pipe_is_written_to_and_not_replaced(tmp_path: Path) -> None:
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    writer = threading.Thread(target=storage.write_atomically, args=(pipe, "through"))
    writer.start()
    assert pipe.read_text() == "through"
    writer.join()
    assert pipe.is_fifo()


def test_a_full_disk_leaves_the_old_content(monkeypatch: pytest.MonkeyPatch, tmp_path: Path) -> None:
    def fail(_: int) -> None:
        raise OSError(28, "No space left on device")

    path = tmp_path / "file"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OndacError, match="No space left"):
        storage.write_atomically(path, "new")
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_a_folder_in_the_way_is_named(tmp_path: Path) -> None:
    with pytest.raises(OndacError, match="Is a directory"):
        storage.write_atomically(tmp_path, "text")


def test_a_stream_is_written_whole_or_not_at_all(tmp_path: Path) -> None:
    def broken() -> Iterator[bytes]:
        yield b"half"
        raise OndacError("The source failed.")

    path = tmp_path / "file"
    storage.write_atomically(path, iter([b"a", b"b"]))
    with pytest.raises(OndacError, match="source failed"):
        storage.write_atomically(path, broken())
    assert path.read_bytes() == b"ab"
    assert list(tmp_path.iterdir()) == [path]
