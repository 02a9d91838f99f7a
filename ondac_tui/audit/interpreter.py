"""Turns a range's logs and traces into entries: in the order that they happened, and each once.

A traced transaction's requests come from its frames alone, since every request passes through exactly one
frame of the context. The gateway's events stand in only where there is no trace.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Mapping, Sequence
from itertools import takewhile

from ondac_tui.audit.changes import change_entry
from ondac_tui.audit.entry import LATEST, Entry, Evidence
from ondac_tui.audit.node import Node
from ondac_tui.audit.questions import Entrances
from ondac_tui.audit.requests import Place, RequestEntries
from ondac_tui.audit.sources.frames import Asked, Frame, Json, Traced, quantity
from ondac_tui.audit.timeline import Timeline
from ondac_tui.chain.abi import artifact, from_hex
from ondac_tui.model.context import Pattern
from ondac_tui.policy.request import Cause
from ondac_tui.policy.values import Address

# The context's functions that change how requests are decided, and the one event that each emits.
_WRITERS = {"execute": "Changed", "resume": "Changed", "freeze": "Frozen", "actFor": "KeyLinked"}
_KEPT_OF_A_LOG = ("blockNumber", "blockHash", "transactionHash", "logIndex", "topics", "data")


class Interpreter:
    """Reads one range. `timeline` must stand at the range's start, and is left at its end."""

    def __init__(self, context: Address, gateway: Address, timeline: Timeline, node: Node) -> None:
        self._context = context.hex
        self._gateway = gateway.hex
        self._timeline = timeline
        self._entrances = Entrances()
        self._requests = RequestEntries(context, timeline, node)
        self._writers = {f"0x{artifact('Context').selector(name).hex()}": e for name, e in _WRITERS.items()}
        self._entries: list[Entry] = []
        self._logs: list[Json] = []

    def read(
        self, logs: Sequence[Json], transactions: Sequence[Traced], headers: Mapping[int, Json]
    ) -> tuple[list[Entry], list[Json]]:
        """The entries, and the context's own logs."""
        logs_of: defaultdict[str, list[Json]] = defaultdict(list)
        for log in sorted(logs, key=lambda log: quantity(log["logIndex"])):
            logs_of[log["transactionHash"]].append(log)
        traced = {each.hash: each for each in transactions}
        for block, header in sorted(headers.items()):
            time, opening = min(quantity(header["timestamp"]), LATEST), self._timeline.serial
            for index, transaction in enumerate(header["transactions"]):
                found, own_logs = traced.get(transaction), logs_of.get(transaction, [])
                place = Place(block, index, time, from_hex(transaction))
                if found and found.inferred:
                    # The replay ran on the parent block's state, so its clause is one of that state.
                    self._entries.append(
                        self._requests.entry(place, found.inferred, Evidence.INFERRED, opening)
                    )
                elif found:
                    self._read_frames(place, found.frames, own_logs)
                else:
                    for log in own_logs:
                        self._read_log(place, log)
        return self._entries, self._logs

    def _read_frames(self, place: Place, frames: Sequence[Frame], logs: Sequence[Json]) -> None:
        pending = deque(log for log in logs if log["address"].lower() == self._context)
        # The open frames that will fail, as depths; and those that write, with the event that they emit.
        failing: list[int] = []
        writing: list[tuple[int, str, int | None]] = []
        # Below this depth, a write is in force that a failing frame will undo, and that no event records.
        unrecorded: int | None = None
        for position, frame in enumerate(frames):
            while writing and writing[-1][0] >= frame.depth:
                _, event, undone_at = writing.pop()
                if undone_at is None:
                    self._read_until(place, pending, event)
                elif unrecorded is None:
                    unrecorded = undone_at
            while failing and failing[-1] >= frame.depth:
                failing.pop()
            if unrecorded is not None and frame.depth <= unrecorded:
                unrecorded = None
            if frame.enters(self._context):
                if asked := self._entrances.read(frame):
                    serial = self._timeline.serial if unrecorded is None else 0
                    self._add_request(place, asked, frames, position, serial, undone=bool(failing))
                elif not frame.error and (event := self._writers.get(frame.input[:10], "")):
                    writing.append((frame.depth, event, failing[-1] if failing else None))
            if frame.error:
                failing.append(frame.depth)
        for log in pending:
            self._read_log(place, log)

    def _add_request(
        self, place: Place, asked: Asked, frames: Sequence[Frame], position: int, serial: int, *, undone: bool
    ) -> None:
        frame = frames[position]
        if asked.pattern is Pattern.AUTHORITY and position:
            # `canCall` is told the selector alone; the arguments are in the frame that asked.
            caller = next(frames[at] for at in range(position, -1, -1) if frames[at].depth < frame.depth)
            if (data := from_hex(caller.input))[:4] == asked.data:
                asked = asked._replace(data=data)
        following = (frames[at] for at in range(position + 1, len(frames)))
        inner = list(takewhile(lambda each: each.depth > frame.depth, following))
        recorded = asked.pattern is Pattern.DELEGATION and not undone
        evidence = Evidence.EVENT if recorded else Evidence.TRACE
        self._entries.append(self._requests.entry(place, asked, evidence, serial, inner, undone=undone))

    def _read_until(self, place: Place, pending: deque[Json], event: str) -> None:
        while pending:
            log = pending.popleft()
            self._read_log(place, log)
            if self._timeline.name_of(log) == event:
                return

    def _read_log(self, place: Place, log: Json) -> None:
        if log["address"].lower() == self._gateway:
            self._read_gateway_log(place, log)
            return
        self._logs.append({name: log[name] for name in _KEPT_OF_A_LOG})
        if event := self._timeline.add(log):
            self._entries.append(change_entry(self._timeline, event, place.time))

    def _read_gateway_log(self, place: Place, log: Json) -> None:
        _, fields = artifact("Gateway").decode_log(log) or ("", {})
        if fields:
            asked = Asked(
                key=fields["key"],
                target=fields["target"],
                data=fields["data"],
                value=fields["value"],
                request=fields.get("request", b""),
                subject=fields["subject"],
                cause=Cause(fields.get("cause", Cause.NONE)),
                detail=fields.get("detail", 0),
            )
            self._entries.append(self._requests.entry(place, asked, Evidence.EVENT, self._timeline.serial))
