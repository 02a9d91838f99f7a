"""Context files and Solidity sources, in and out."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ondac_tui import storage
from ondac_tui.model.context import Context
from ondac_tui.workspace.disk import read_text
from ondac_tui.workspace.progress import Progress, Step, silent
from ondac_tui.workspace.review import InvalidChange
from ondac_tui.workspace.snapshot import Snapshot

if TYPE_CHECKING:
    from ondac_tui.chain.rpc import Rpc
    from ondac_tui.model.file_reader import ContextFile
    from ondac_tui.workspace.board import Board
    from ondac_tui.workspace.staging import Staging

__all__ = [
    "Files",
    "compile_source",
    "exportable",
    "load_context",
    "read_context_file",
    "read_text",
    "write_text",
]


def write_text(path: Path, text: str) -> None:
    storage.write_atomically(path.expanduser(), text)


def read_context_file(path: Path, chain_id: int | None = None) -> ContextFile:
    from ondac_tui.model.file_reader import parse_context

    return parse_context(read_text(path), chain_id)


def load_context(path: Path, chain_id: int | None = None) -> Context:
    file = read_context_file(path, chain_id)
    if file.context is None:
        raise InvalidChange(str(path), file.errors)
    return file.context


def exportable(context: Context) -> Context:
    """An empty list would name freezes and suspensions, and applying the file would lift any made since."""
    return replace(context, frozen=context.frozen or None, suspended=context.suspended or None)


def compile_source(path: Path, progress: Progress = silent) -> dict[str, list[Any]]:
    """The ABI of each contract that a Solidity file defines."""
    from ondac_tui.sandbox.solidity import compile_files

    compiled = compile_files([path.expanduser()], abi_only=True, progress=lambda text: progress(Step(text)))
    return {name: contract["abi"] for name, contract in compiled.items()}


@dataclass(frozen=True)
class Files:
    _rpc: Rpc
    _board: Board
    _staging: Staging

    def text(self, *, staged: bool = False) -> str:
        from ondac_tui.model.file_writer import dump_context

        snapshot = self._board.snapshot
        return dump_context(exportable(snapshot.staged if staged else snapshot.live))

    def export(self, path: Path, *, staged: bool = False) -> None:
        write_text(path, self.text(staged=staged))

    def read(self, path: Path) -> ContextFile:
        return read_context_file(path, self._board.snapshot.chain_id)

    def load(self, path: Path) -> Context:
        return load_context(path, self._board.snapshot.chain_id)

    def stage_file(self, path: Path) -> Snapshot:
        """Stage whatever makes the chain match the file, in place of the staged work."""
        from ondac_tui.chain.references import with_texts

        wanted = with_texts(self._rpc, self.load(path))
        return self._staging.stage(lambda _: wanted)
