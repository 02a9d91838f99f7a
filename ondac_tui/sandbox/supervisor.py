"""The process that owns the sandbox's Anvil: python -m ondac_tui.sandbox.supervisor FOLDER ANVIL.

It outlives whichever app started it, saves the chain when the head moves, and stops the node once no
lease is held. So neither a closed terminal nor kill -9 loses a block or leaves a node behind.
"""

import json
import signal
import sys
import time
from pathlib import Path

from ondac_tui import locks, storage
from ondac_tui.errors import OndacError
from ondac_tui.sandbox import saved_chain
from ondac_tui.sandbox.anvil import Anvil, AnvilError
from ondac_tui.sandbox.demo_history import HISTORY_HOURS
from ondac_tui.sandbox.folder import Folder

ANNOUNCEMENT_FORMAT = 1
_TICK_SECONDS = 0.1
_LOOK_SECONDS = 0.5
# Saving takes longer as the chain grows; it gets at most a fifth of the time.
_REST_FACTOR = 4


class Supervisor:
    def __init__(self, folder: Folder, binary: Path) -> None:
        self._folder = folder
        self._binary = binary
        self._told_to_stop = False
        self._next_look = 0.0
        signal.signal(signal.SIGTERM, self._stop_soon)
        signal.signal(signal.SIGINT, self._stop_soon)
        self._node = self._start(port=0)

    def run(self) -> None:
        try:
            _announce(self._folder, port=self._node.port)
            while not self._told_to_stop and self._folder.path.is_dir():
                if self._node.process.poll() is not None:
                    self._node.stop()
                    self._node = self._start(self._node.port)
                if not self._folder.is_in_use() and self._close_door():
                    break
                if time.monotonic() >= self._next_look:
                    self._save(only_if_moved=True)
                time.sleep(_TICK_SECONDS)
            self._save(only_if_moved=False)
        finally:
            self._folder.announcement.unlink(missing_ok=True)
            self._node.stop()

    def _stop_soon(self, *_: object) -> None:
        self._told_to_stop = True

    def _close_door(self) -> bool:
        """Withdraw the announcement, unless somebody is joining at this moment."""
        if (door := locks.take(self._folder.door, 0)) is None:
            return False
        try:
            if self._folder.is_in_use():
                return False
            self._folder.announcement.unlink(missing_ok=True)
            for lease in self._folder.leases.glob("*.lock"):
                lease.unlink(missing_ok=True)
            return True
        finally:
            door.release()

    def _start(self, port: int) -> Anvil:
        chain = self._folder.chain
        if not chain.exists():
            # In the past, to leave room for the demo's history.
            genesis_time = int(time.time()) - 3_600 * HISTORY_HOURS
            return Anvil(self._binary, "--port", str(port), "--timestamp", str(genesis_time))
        manifest = saved_chain.read_manifest(chain)
        unpacked = self._folder.path / "loading.json"
        storage.write_atomically(unpacked, saved_chain.read_dump(chain))
        try:
            # Given any other time, Anvil would make a second genesis block beside the saved one.
            flags = ["--timestamp", str(manifest.genesis_time), "--load-state", str(unpacked)]
            node = Anvil(self._binary, "--port", str(port), *flags)
        except AnvilError as error:
            raise OndacError(f"{error.cause} It was loading {chain}.", saved_chain.RESET_REMEDY) from error
        finally:
            unpacked.unlink(missing_ok=True)
        # Saving over the file from a node that read it wrongly would destroy it.
        if saved_chain.head_hash(node.port) != manifest.head_hash:
            node.stop()
            raise OndacError(
                f"{self._binary} did not restore the chain in {chain}.", saved_chain.RESET_REMEDY
            )
        node.call("evm_setTime", manifest.time_now())
        return node

    def _save(self, *, only_if_moved: bool) -> None:
        started = time.monotonic()
        try:
            # There is no file until the demo is complete, so half of one is never kept.
            if self._folder.chain.exists():
                saved = saved_chain.read_manifest(self._folder.chain)
                if not only_if_moved or saved.head_hash != saved_chain.head_hash(self._node.port):
                    saved_chain.save(self._folder, self._node.port, saved.label)
        except OndacError as error:
            # The node is still of use, and an app that saves is told of the fault itself.
            print(error, file=sys.stderr, flush=True)
        finished = time.monotonic()
        self._next_look = finished + max(_LOOK_SECONDS, _REST_FACTOR * (finished - started))


def _announce(folder: Folder, **news: object) -> None:
    storage.write_atomically(folder.announcement, json.dumps({"format": ANNOUNCEMENT_FORMAT, **news}))


def main(folder: Folder, binary: Path) -> None:
    # A short wait, because those who ask whether we are running take the lock for an instant.
    if (lock := locks.take(folder.node_lock, 2)) is None:
        return
    try:
        Supervisor(folder, binary).run()
    except OndacError as error:
        _announce(folder, cause=error.cause, remedy=error.remedy)
    finally:
        lock.release()


if __name__ == "__main__":
    main(Folder(Path(sys.argv[1])), Path(sys.argv[2]))
