"""The steps of a long change, kept while it is sent: the chain may hold only those already applied."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from ondac_tui.chain.records import Proposal
from ondac_tui.errors import OndacError
from ondac_tui.workspace import disk


@dataclass(frozen=True)
class BegunSteps:
    folder: Path

    def keep(self, proposal: Proposal) -> None:
        if len(proposal.steps) > 1 and proposal.posted_steps < len(proposal.steps):
            disk.save_record(self._path(proposal), {"steps": [step.hex() for step in proposal.steps]})

    def forget(self, proposal: Proposal) -> None:
        with suppress(OSError):
            self._path(proposal).unlink()

    def completed(self, proposal: Proposal) -> Proposal:
        """The proposal with the steps that were kept, if they hash to what was signed."""
        with suppress(OndacError, KeyError, TypeError, ValueError):
            if not proposal.is_whole and (record := disk.load_record(self._path(proposal))):
                kept = replace(proposal, steps=tuple(map(bytes.fromhex, record["steps"])))
                return kept if kept.is_whole else proposal
        return proposal

    def _path(self, proposal: Proposal) -> Path:
        return self.folder / f"steps-{proposal.change.steps.hex()[:16]}.json"
