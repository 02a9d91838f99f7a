"""What a context has been through, as far as it has been read."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ondac_tui.chain.ledger import Ledger
from ondac_tui.chain.reader import Snapshot as Reading
from ondac_tui.chain.records import Description, Event


@dataclass(frozen=True, slots=True)
class History:
    reading: Reading

    @property
    def events(self) -> Sequence[Event]:
        return self.reading.events

    @property
    def description(self) -> Description:
        return self.reading.description

    def ledger_at(self, revision: int) -> Ledger:
        return self.reading.ledger_at(revision)
