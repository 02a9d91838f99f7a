"""Read a whole context from nothing but a node and an address, and keep it up to date cheaply."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from ondac_tui.chain import references
from ondac_tui.chain.abi import artifact
from ondac_tui.chain.description import describe, description_call, parse_description
from ondac_tui.chain.events import ChainMoved, anchor_calls, catch_up
from ondac_tui.chain.history import Docket, fold, shaping
from ondac_tui.chain.ledger import Ledger
from ondac_tui.chain.records import Description, Event, Head, OnProgress, Proposal
from ondac_tui.chain.rpc import HEAD_CALLS, Rpc, checked, eth_call, parse_head
from ondac_tui.model.context import BindingKey, Context, Reference
from ondac_tui.policy.values import Address

_ATTEMPTS = 3


@dataclass(frozen=True, eq=False)
class Snapshot:
    address: Address
    chain_id: int
    head: Head
    description: Description
    events: tuple[Event, ...] = field(repr=False)
    ledger: Ledger = field(repr=False)
    # The ledger's context, with the text of referenced policies filled in.
    context: Context = field(repr=False)
    docket: Docket = field(repr=False)
    # Bindings that do not enforce what is shown for them, and why.
    alarms: Mapping[BindingKey, str]
    # Whether events that the read started from have left the chain.
    rewound: bool
    published: Mapping[Reference, references.Published] = field(repr=False)
    # Bindings whose stored program is not the ledger's.
    strays: frozenset[BindingKey] = field(repr=False)

    @property
    def proposals(self) -> Mapping[bytes, Proposal]:
        return self.docket.proposals

    @property
    def unfinished(self) -> Proposal | None:
        if self.description.next_step is None or self.docket.latest is None:
            return None
        return self.proposals[self.docket.latest]

    @property
    def active_administrators(self) -> tuple[Address, ...]:
        """Those who are not suspended."""
        suspended = self.context.suspended or frozenset()
        return tuple(each for each in self.description.administrators if each not in suspended)

    def ledger_at(self, revision: int) -> Ledger:
        """The ledger as that revision ended, freezes included."""
        return self.ledger if revision >= self.description.revision else fold(shaping(self.events, revision))


def read(
    rpc: Rpc,
    address: Address,
    previous: Snapshot | None = None,
    *,
    cached: Sequence[Event] = (),
    progress: OnProgress | None = None,
) -> Snapshot:
    """One round trip if nothing has changed since `previous`. `cached` events are checked before use."""
    if previous is not None and (previous.address, previous.chain_id) != (address, rpc.chain_id):
        previous = None
    known = cached if previous is None else previous.events
    for attempt in range(1, _ATTEMPTS + 1):
        try:
            return _read(rpc, address, previous, known if attempt < _ATTEMPTS else (), progress)
        except ChainMoved:
            continue
    raise ChainMoved(rpc)


def _read(
    rpc: Rpc, address: Address, previous: Snapshot | None, known: Sequence[Event], progress: OnProgress | None
) -> Snapshot:
    watched = [] if previous is None else list(previous.published)
    asker = None if previous is None else previous.description.engine
    anchors = anchor_calls(known)
    latest, pending, described, *rest = rpc.read(
        [*HEAD_CALLS, description_call(address), *anchors, *references.reference_calls(watched, asker)]
    )
    head, description = parse_head(latest, pending), parse_description(rpc, address, described)
    # A new engine may be given other answers.
    published = (
        references.parse_published(watched, rest[len(anchors) :]) if asker == description.engine else {}
    )
    events = catch_up(rpc, address, description, known, rest[: len(anchors)], progress)

    before = tuple(known) if previous is None else previous.events
    rewound = events[: len(before)] != before
    base = None if rewound else previous
    new = events if base is None else events[len(before) :]
    ledger = fold(new, None if base is None else base.ledger)
    docket = (Docket() if base is None else base.docket).after(new)
    if base is not None and ledger is base.ledger and published == base.published:
        return replace(base, head=head, description=description, events=events, docket=docket, rewound=False)

    wanted = references.references_of(ledger.context)
    unread = [each for each in wanted if each not in published]
    unchecked = _unchecked(ledger, base)
    contract, targets = artifact("Context"), ledger.context.targets
    questions = [
        eth_call(address, contract.encode("bindingOf", targets[key.target].address, key.selector), "latest")
        for key in unchecked
    ]
    replies = rpc.read([*questions, *references.reference_calls(unread, description.engine)])
    published |= references.parse_published(unread, replies[len(questions) :])
    published = {each: published[each] for each in wanted}
    strays = frozenset(
        key
        for key, reply in zip(unchecked, replies, strict=False)
        if contract.decode("bindingOf", checked(reply))[1] != ledger.program(key)
    )
    if strays and describe(rpc, address) != description:
        raise ChainMoved(rpc)
    return Snapshot(
        address,
        rpc.chain_id,
        head,
        description,
        events,
        ledger,
        references.fill_in(ledger.context, published),
        docket,
        _alarms(ledger.context, published, strays),
        rewound,
        published,
        strays,
    )


def _unchecked(ledger: Ledger, base: Snapshot | None) -> list[BindingKey]:
    """The bindings whose program has not yet been seen in the contract's storage."""
    context = ledger.context
    if base is None:
        return list(context.bindings)
    return [
        key
        for key in context.bindings
        if key in base.strays
        or key not in base.context.bindings
        or base.context.targets[key.target].address != context.targets[key.target].address
        or base.ledger.program(key) != ledger.program(key)
    ]


def _alarms(
    context: Context, published: Mapping[Reference, references.Published], strays: frozenset[BindingKey]
) -> dict[BindingKey, str]:
    faults = references.template_faults(context, published)
    alarms = {key: faults[each.policy] for key, each in context.bindings.items() if each.policy in faults}
    stray = "The program that the contract enforces is not the one in its history."
    return alarms | dict.fromkeys(strays, stray)
