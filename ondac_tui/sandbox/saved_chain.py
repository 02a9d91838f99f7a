"""The sandbox's chain on disk: one zip file of a manifest and Anvil's dump, replaced whole.

Anvil's own --state is not used: it is not written on SIGHUP or SIGKILL, and is rewritten in place.
"""

import gzip
import io
import json
import time
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path

from ondac_tui import locks, storage
from ondac_tui.errors import OndacError
from ondac_tui.sandbox.anvil import AnvilError, call
from ondac_tui.sandbox.folder import Folder

FORMAT = 1
RESET_REMEDY = "The file is left as it is. `ondac-tui sandbox --reset` sets it aside and starts afresh."
_MANIFEST = "manifest.json"
_DUMP = "anvil-state.json.gz"
_DUMP_ATTEMPTS = 20
# A lead this small is only the rounding of two clocks, and must not add up over restarts.
_CLOCK_NOISE_SECONDS = 2
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError, RuntimeError)


@dataclass(frozen=True, slots=True)
class Label:
    """Which sandbox this is. The same from its seeding until its reset."""

    instance: str
    context: str


@dataclass(frozen=True, slots=True)
class Manifest:
    label: Label
    head_hash: str
    head_time: int
    genesis_time: int
    # How far the chain's clock has been moved ahead of the real one.
    clock_lead: int

    def time_now(self) -> int:
        """The time to resume at. It is never before the last block, even if the real clock went back."""
        return max(int(time.time()) + self.clock_lead, self.head_time)


def read_manifest(path: Path) -> Manifest:
    with _opened(path) as archive:
        fields = json.loads(archive.read(_MANIFEST))
        if fields["format"] > FORMAT:
            raise OndacError(
                f"The sandbox in {path} has format {fields['format']}; this version reads format {FORMAT}.",
                f"Upgrade ondac-tui. {RESET_REMEDY}",
            )
        times = (int(fields[name]) for name in ("head_time", "genesis_time", "clock_lead"))
        return Manifest(Label(**fields["label"]), fields["head_hash"], *times)


def read_dump(path: Path) -> bytes:
    """The JSON that Anvil's --load-state reads."""
    with _opened(path) as archive:
        return gzip.decompress(archive.read(_DUMP))


def head_hash(port: int) -> str:
    return str(call(port, "eth_getBlockByNumber", "latest", False)["hash"])


def save(folder: Folder, port: int, label: Label) -> None:
    # Dumping inside the lock keeps an older dump from replacing a newer one.
    with locks.held(folder.save_lock):
        dump, manifest = _dump(port, label)
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w") as archive:
            archive.writestr(_MANIFEST, json.dumps({"format": FORMAT, **asdict(manifest)}, indent=1))
            archive.writestr(_DUMP, dump)
        storage.write_atomically(folder.chain, content.getvalue())


def _dump(port: int, label: Label) -> tuple[bytes, Manifest]:
    for _ in range(_DUMP_ATTEMPTS):
        head = call(port, "eth_getBlockByNumber", "latest", False)
        dump = bytes.fromhex(call(port, "anvil_dumpState").removeprefix("0x"))
        # A block mined during the dump could leave it with that block's effects but not its logs.
        if head_hash(port) == head["hash"]:
            asked_at = int(time.time())
            lead = _time_of(port, "pending") - asked_at
            lead = lead if lead > _CLOCK_NOISE_SECONDS else 0
            head_time = int(head["timestamp"], 16)
            return dump, Manifest(label, head["hash"], head_time, _time_of(port, "earliest"), lead)
    raise AnvilError("The sandbox is mining too fast to be saved.", "It is saved as soon as it is quiet.")


def _time_of(port: int, block: str) -> int:
    return int(call(port, "eth_getBlockByNumber", block, False)["timestamp"], 16)


@contextmanager
def _opened(path: Path) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(path) as archive:
            yield archive
    except (gzip.BadGzipFile, *_DAMAGE) as error:
        raise OndacError(f"The sandbox's saved chain, {path}, is damaged.", RESET_REMEDY) from error
    except OSError as error:
        raise OndacError(f"Cannot read {path}: {error.strerror}.", RESET_REMEDY) from error
