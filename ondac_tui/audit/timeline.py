"""The context as it was at any point, rebuilt from the events in the index."""

from __future__ import annotations

from ondac_tui.audit.node import IncompleteReplyError
from ondac_tui.audit.sources.frames import Json
from ondac_tui.audit.store import Mark, Store
from ondac_tui.chain.abi import artifact
from ondac_tui.chain.events import CHAINED, parse_event
from ondac_tui.chain.history import fold, shaping
from ondac_tui.chain.ledger import Ledger
from ondac_tui.chain.records import Event
from ondac_tui.policy.values import Address

_KEPT_LEDGERS = 8


class MissingEventError(IncompleteReplyError):
    def __init__(self, serial: int, after_block: int) -> None:
        super().__init__(f"event {serial} of the context")
        # The index is known to be whole before this block.
        self.after_block = after_block


class Timeline:
    """For one thread at a time."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._names = {artifact("Context").topic(name): name for name in (*CHAINED, "KeyLinked")}
        self._clear()

    def _clear(self) -> None:
        # An event's serial is its place here, from 1.
        self.events: list[Event] = []
        # The serial of the last event that changed what is enforced.
        self.serial = 0
        self._links: dict[Address, Address] = {}
        self._ledgers: dict[int, Ledger] = {}
        self._mark: Mark | None = None
        self._ahead = False

    def load(self, tip: Mark | None) -> bool:
        """Hold exactly the stored events up to `tip`. False if the index no longer has that mark."""
        if tip == self._mark and not self._ahead:
            return True
        usable = tip and self._mark and not self._ahead and self._mark.block < tip.block
        logs = self._store.logs_between(self._mark, tip) if tip and usable else None
        if logs is None:
            self._clear()
            logs = self._store.logs_between(None, tip) if tip else []
        if logs is None:
            return False
        for log in logs:
            self.add(log)
        self.stored(tip)
        return True

    def stored(self, tip: Mark | None) -> None:
        """All that was added is now in the index, which ends at `tip`."""
        self._mark, self._ahead = tip, False

    def name_of(self, log: Json) -> str:
        return self._names.get(log["topics"][0], "")

    def add(self, log: Json) -> Event | None:
        """Take in the context's next event. Returns it if it changes what is enforced."""
        self._ahead = True
        if self.name_of(log) == "KeyLinked":
            key, identity = (Address(int(topic, 16)) for topic in log["topics"][1:])
            self._links[key] = identity
            return None
        event = parse_event(log)
        if event.serial != len(self.events) + 1:
            raise self._missing()
        self.events.append(event)
        if not shaping([event]):
            return None
        self.serial = event.serial
        return event

    def expect(self, serial: int) -> None:
        if len(self.events) < serial:
            raise self._missing()

    def subject_of(self, key: Address) -> Address:
        return self._links.get(key, key)

    def ledger_at(self, serial: int) -> Ledger:
        """Just after the event with this serial."""
        ledger = self._ledgers.pop(serial, None)
        if ledger is None:
            start = max((known for known in self._ledgers if known < serial), default=0)
            ledger = fold(self.events[start:serial], self._ledgers.get(start))
        self._ledgers[serial] = ledger
        if len(self._ledgers) > _KEPT_LEDGERS:
            del self._ledgers[next(iter(self._ledgers))]
        return ledger

    def steps_of(self, event: Event) -> list[Event]:
        """The steps of a change up to this one. The first names the signers."""
        return [
            each
            for each in self.events[: event.serial]
            if each.name == "Changed" and each.fields["proposal"] == event.fields["proposal"]
        ]

    def _missing(self) -> MissingEventError:
        return MissingEventError(len(self.events) + 1, self.events[-1].block - 1 if self.events else -1)
