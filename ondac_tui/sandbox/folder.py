"""The sandbox's folder: the saved chain, and the locks by which the processes that use it meet."""

from dataclasses import dataclass
from pathlib import Path

from ondac_tui import locks


@dataclass(frozen=True, slots=True)
class Folder:
    path: Path

    @property
    def chain(self) -> Path:
        """The only file that outlives a run."""
        return self.path / "chain.zip"

    @property
    def announcement(self) -> Path:
        """The running node's port, or why it could not start."""
        return self.path / "node.json"

    @property
    def log(self) -> Path:
        return self.path / "supervisor.log"

    @property
    def door(self) -> Path:
        """Held to join, to reset, and to shut down: so nobody joins a node that is about to stop."""
        return self.path / "door.lock"

    @property
    def node_lock(self) -> Path:
        """Held by the supervisor for as long as it lives."""
        return self.path / "node.lock"

    @property
    def save_lock(self) -> Path:
        return self.path / "save.lock"

    @property
    def leases(self) -> Path:
        """Holds one locked file for each user of the node."""
        return self.path / "leases"

    def is_running(self) -> bool:
        return locks.is_held(self.node_lock)

    def is_in_use(self) -> bool:
        return any(map(locks.is_held, self.leases.glob("*.lock")))
