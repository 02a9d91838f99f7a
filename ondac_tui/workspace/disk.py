"""Reading people's files, and reading and writing our own versioned ones."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO

from ondac_tui import storage
from ondac_tui.errors import OndacError
from ondac_tui.model.decoding import decode_lines, decode_text

FORMAT = 1
MAX_FILE_BYTES = 256 * 1024 * 1024
_PIECE_BYTES = 1024 * 1024


class Damaged(OndacError):
    """One of our own files is not as we wrote it."""

    def __init__(self, path: Path, remedy: str = "Mend it or move it away.") -> None:
        super().__init__(f"The file {path} is damaged.", remedy)


@contextmanager
def _opened(path: Path) -> Iterator[BinaryIO]:
    try:
        with path.expanduser().open("rb") as file:
            yield file
    except OSError as error:
        raise OndacError(f"Cannot read {path}: {error.strerror or error}.", "Check the path.") from error
    except (ValueError, RuntimeError) as error:
        raise OndacError(f"{str(path)!r} is not a usable path.", "Check the path.") from error


def pieces_of(file: BinaryIO) -> Iterator[bytes]:
    return iter(lambda: file.read(_PIECE_BYTES), b"")


def read_lines(path: Path) -> Iterator[str]:
    with _opened(path) as file:
        yield from decode_lines(pieces_of(file), str(path))


def read_bytes(path: Path) -> bytes:
    # In pieces, because one `read` would reserve the whole limit, even for a small file.
    with _opened(path) as file:
        raw = b"".join(islice(pieces_of(file), MAX_FILE_BYTES // _PIECE_BYTES + 1))
    if len(raw) > MAX_FILE_BYTES:
        raise OndacError(f"{path} is larger than {MAX_FILE_BYTES >> 20} MiB.", "Check the path.")
    return raw


def read_text(path: Path, encoding: str | None = None) -> str:
    return decode_text(read_bytes(path), str(path), encoding)


def check_format(path: Path, found: object) -> None:
    if type(found) is not int or found < 1:
        raise OndacError(f"{path} does not state its format.", f"It needs the entry `format = {FORMAT}`.")
    if found > FORMAT:
        raise OndacError(
            f"{path} has format {found}, and this version of ondac-tui reads format {FORMAT}.",
            "Upgrade ondac-tui.",
        )


def load_record(path: Path) -> dict[str, Any] | None:
    """One of our JSON files; None if there is none."""
    if not path.exists():
        return None
    try:
        record = json.loads(read_bytes(path))
    except (ValueError, RecursionError) as error:
        raise Damaged(path) from error
    if not isinstance(record, dict) or "format" not in record:
        raise Damaged(path)
    check_format(path, record["format"])
    return record


def save_record(path: Path, record: Mapping[str, object]) -> None:
    storage.write_atomically(path, json.dumps({"format": FORMAT, **record}, separators=(",", ":")))


def write_privately(path: Path, text: str) -> None:
    """Write a file that only its owner can read. An atomic write keeps the mode of what it replaces."""
    storage.make_folder(path.parent)
    try:
        path.touch(mode=0o600)
        path.chmod(0o600)
    except OSError as error:
        raise storage.write_failure(path, error) from error
    storage.write_atomically(path, text)


def set_aside(path: Path) -> str:
    """Keep a damaged file under another name, and say so."""
    number = 1
    while (kept := path.with_name(f"{path.name}.damaged-{number}")).exists():
        number += 1
    try:
        path.replace(kept)
    except OSError as error:
        raise storage.write_failure(kept, error) from error
    return f"The file {path} could not be read. It was kept as {kept.name}."


@contextmanager
def locked(path: Path, on_wait: Callable[[], None] | None = None) -> Iterator[None]:
    """Keep other threads and instances away from `path`. The system frees the lock of a killed process."""
    from ondac_tui import locks

    marker = storage.make_folder(path.parent) / f".{path.name}.lock"
    if (lock := locks.take(marker, 0)) is None:
        if on_wait:
            on_wait()
        lock = locks.take(marker)
    assert lock is not None
    try:
        yield
    finally:
        lock.release()
