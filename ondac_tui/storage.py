"""Where our files live, and how they are written so that a crash never leaves half of one."""

import contextlib
import os
import secrets
import stat
from collections.abc import Iterable
from pathlib import Path
from typing import Literal

import platformdirs

from ondac_tui.errors import OndacError

_PACKAGE = Path(__file__).resolve().parent


def home() -> Path:
    """The folder of all settings, drafts, caches and the sandbox. It may not exist yet."""
    if chosen := os.environ.get("ONDAC_HOME"):
        return Path(chosen).expanduser().absolute()
    return platformdirs.user_data_path("ondac-tui", appauthor=False)


def resource_folder(name: Literal["contracts", "docs", "themes"]) -> Path:
    """A folder that a wheel carries inside the package, and a checkout beside it."""
    packaged = _PACKAGE / name
    return packaged if packaged.is_dir() else _PACKAGE.parent / name


def make_folder(path: Path) -> Path:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise write_failure(path, error) from error
    return path


def write_atomically(path: Path, data: bytes | str | Iterable[bytes]) -> None:
    """Replace a file whole and durably, making its folder if need be. Text is written as UTF-8."""
    content = data.encode() if isinstance(data, str) else data
    chunks = [content] if isinstance(content, bytes) else content
    try:
        if path.exists() and not path.is_file():
            # A pipe or a device, such as /dev/stdout, must not be replaced by a file.
            with path.open("wb") as stream:
                stream.writelines(chunks)
        else:
            _replace(Path(os.path.realpath(path)), chunks)
    except OSError as error:
        raise write_failure(path, error) from error


def write_failure(path: Path, error: OSError) -> OndacError:
    return OndacError(
        f"Cannot write {path}: {error.strerror or error}.",
        "Check that the folder is writable and that the disk has room.",
    )


def _replace(path: Path, chunks: Iterable[bytes]) -> None:
    if not path.parent.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{path.name[:48]}.{secrets.token_hex(4)}.tmp")
    try:
        with temporary.open("xb") as file:
            with contextlib.suppress(FileNotFoundError):
                temporary.chmod(stat.S_IMODE(path.stat().st_mode))
            file.writelines(chunks)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)
    _sync_folder(path.parent)


def _sync_folder(folder: Path) -> None:
    # Windows and some network file systems cannot sync a folder; the rename is still atomic there.
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
