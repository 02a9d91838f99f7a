"""Locks between processes. The system releases one when its holder dies, however that happens."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from ondac_tui import storage

_POLL_SECONDS = 0.02


def take(path: Path, seconds: float = -1) -> FileLock | None:
    """Take a lock, or give up after `seconds` (never, by default). Any thread may release it."""
    lock = FileLock(path, thread_local=False)
    try:
        lock.acquire(timeout=seconds, poll_interval=_POLL_SECONDS)
    except Timeout:
        return None
    except OSError as error:
        raise storage.write_failure(path, error) from error
    return lock


def is_held(path: Path) -> bool:
    # Asking takes the lock for an instant, so wait long enough not to mistake another asker for a holder.
    lock = take(path, 2 * _POLL_SECONDS)
    if lock:
        lock.release()
    return lock is None


@contextmanager
def held(path: Path, progress: Callable[[str], None] | None = None, waiting: str = "") -> Iterator[None]:
    """Hold a lock, and report `waiting` for as long as another process has it."""
    while (lock := take(path, 1)) is None:
        if progress:
            progress(waiting)
    try:
        yield
    finally:
        lock.release()
