"""Decided requests as entries, worded with the names and the policy of their time."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from ondac_tui.audit.arguments import show_arguments
from ondac_tui.audit.entry import Entry, Evidence, Kind, Outcome, Party, Reply
from ondac_tui.audit.node import Node
from ondac_tui.audit.past import rule_then
from ondac_tui.audit.published import PublishedRules
from ondac_tui.audit.sources.frames import Asked, Frame
from ondac_tui.audit.timeline import Timeline
from ondac_tui.chain.abi import artifact, from_hex
from ondac_tui.chain.ledger import Ledger
from ondac_tui.model.context import Binding, BindingKey
from ondac_tui.model.identity import address_book
from ondac_tui.model.requests import functions_of, target_at
from ondac_tui.policy.decision import describe
from ondac_tui.policy.formatter import show
from ondac_tui.policy.function import Function
from ondac_tui.policy.limits import MAX_STRING_BYTES
from ondac_tui.policy.normal_form import program_clauses
from ondac_tui.policy.request import Cause
from ondac_tui.policy.values import Address
from ondac_tui.printable import printable

# No rule accepts a longer reply. A longer question is left out, and its reply is then unknown.
_LONGEST_REPLY = MAX_STRING_BYTES + 64
_LONGEST_QUESTION = 4096
_ENGINE_CAUSES = (Cause.MISSING_PARAMETER, Cause.CLAUSE_FAILED, Cause.BROKEN_REFERENCE)


class Place(NamedTuple):
    block: int
    tx_index: int
    time: int
    tx: bytes


class _Route(NamedTuple):
    """What the context knew of a target and a selector."""

    target_name: str = ""
    function: Function | None = None
    binding: Binding | None = None


class RequestEntries:
    def __init__(self, context: Address, timeline: Timeline, node: Node) -> None:
        self._context = context.hex
        self._timeline = timeline
        self._published = PublishedRules(node)
        self._load = artifact("Context").selector("readValue")
        self._template_of = artifact("PolicyLibrary").selector("templateOf")
        self._route = lru_cache(4096)(self._find_route)
        self._outcome = lru_cache(4096)(self._word_outcome)

    def entry(
        self,
        place: Place,
        asked: Asked,
        evidence: Evidence,
        serial: int,
        inner: Sequence[Frame] = (),
        *,
        undone: bool = False,
    ) -> Entry:
        """`inner` are the frames below the context's. `serial` is 0 if the state of the time is unknown."""
        named_at = serial or self._timeline.serial or 1
        ledger, selector = self._timeline.ledger_at(named_at), asked.data[:4]
        route = self._route(named_at, asked.target, selector)
        subject = asked.subject or self._timeline.subject_of(asked.key)
        cause, detail = asked.cause, asked.detail
        if cause is None and serial:
            cause, detail = _find_cause(ledger, route, asked, subject, inner)
        replies, template = self._replies(ledger, subject, inner)
        referenced = ""
        if serial and route.binding and ledger.context.policies[route.binding.policy].reference:
            index = 0 if evidence is Evidence.INFERRED else place.tx_index
            referenced = self._published.text(
                ledger.context, route.binding.policy, (place.block, index), template
            )
        reverted = undone and cause is Cause.NONE
        names = address_book(ledger.context)
        return Entry(
            block=place.block,
            time=place.time,
            tx=place.tx,
            outcome=self._outcome(
                named_at, asked.target, selector, evidence, cause, detail, referenced, reverted, bool(serial)
            ),
            parties=(Party(subject, names.get(subject, "")),),
            serial=serial,
            key=asked.key,
            value=asked.value,
            data=asked.data,
            request=asked.request,
            arguments=show_arguments(route.function, asked.data, asked.request, names),
            replies=replies,
        )

    def _find_route(self, serial: int, target: Address, selector: bytes) -> _Route:
        context = self._timeline.ledger_at(serial).context
        name = target_at(context, target)
        if name is None:
            return _Route()
        function = next((each for each in functions_of(context, name) if each.selector == selector), None)
        return _Route(name, function, context.bindings.get(BindingKey(name, selector)))

    def _word_outcome(
        self,
        serial: int,
        target: Address,
        selector: bytes,
        evidence: Evidence,
        cause: Cause | None,
        detail: int,
        referenced: str,
        reverted: bool,
        state_is_known: bool,
    ) -> Outcome:
        name, function, binding = self._route(serial, target, selector)
        binding = binding if state_is_known else None
        bound = rule_then(self._timeline.ledger_at(serial).context, binding, referenced) if binding else None
        reason = "denied; the trace gives no cause" if cause is None else describe(cause, detail, bound)
        clauses = program_clauses(bound) if bound and cause is Cause.CLAUSE_FAILED else ()
        is_rule = detail < len(clauses) and clauses[detail].kind == "rule"
        if reverted:
            reason = "permitted, but the call then reverted"
        elif not state_is_known:
            reason += ", after a change that was later undone"
        return Outcome(
            Kind.PERMITTED if cause is Cause.NONE else Kind.DENIED,
            evidence,
            reason,
            target=target,
            target_name=name,
            selector=selector,
            signature=str(function or ""),
            policy=binding.policy if binding else "",
            cause=cause,
            detail=detail,
            clause=printable(show(clauses[detail].expression)) if is_rule else "",
            referenced_rule=referenced,
            reverted=reverted,
        )

    def _replies(
        self, ledger: Ledger, subject: Address, inner: Sequence[Frame]
    ) -> tuple[tuple[Reply, ...], bytes | None]:
        """What the engine learned that no event records: view replies, meters, and a reference's template."""
        replies, template = [], None
        for frame in inner:
            # The engine's own calls lie one below it. Nothing else that the context calls makes any.
            if frame.depth != inner[0].depth + 1 or frame.to == frame.sender:
                continue
            data = from_hex(frame.input)
            output = None if frame.error else from_hex(frame.output or "")
            if data[:4] == self._template_of and output:
                template = output[64 : 64 + int.from_bytes(output[32:64])]
            elif frame.to == self._context and data[:4] == self._load:
                if any(data[4:] == ledger.meter_slot(meter, subject) for meter in ledger.context.meters):
                    replies.append(Reply(None, data[4:], output))
            elif len(data) <= _LONGEST_QUESTION:
                output = output if output is not None and len(output) <= _LONGEST_REPLY else None
                replies.append(Reply(Address(int(frame.to, 16)), data, output))
        return tuple(dict.fromkeys(replies)), template


def _find_cause(
    ledger: Ledger, route: _Route, asked: Asked, subject: Address, inner: Sequence[Frame]
) -> tuple[Cause | None, int]:
    """`canCall` gives no cause: go through the context's checks in order, then read the engine's reply."""
    context, name = ledger.context, route.target_name
    if route.binding is None:
        return Cause.UNBOUND, 0
    for cause, applies in (
        (Cause.FROZEN, name in (context.frozen or ())),
        (Cause.HELD, name in ledger.held),
        (Cause.WRONG_PATTERN, context.targets[name].pattern is not asked.pattern),
        (Cause.SUSPENDED, not {subject, asked.key}.isdisjoint(context.suspended or ())),
    ):
        if applies:
            return cause, 0
    engine = next((each for each in inner if context.engine and each.to == context.engine.hex), None)
    if engine is None:
        return (Cause.KEY_NOT_VALID if inner else None), 0
    reply = from_hex(engine.output or "")
    if engine.error or len(reply) != 64 or int.from_bytes(reply[:32]) not in _ENGINE_CAUSES:
        return Cause.BROKEN_ENGINE, 0
    return Cause(int.from_bytes(reply[:32])), int.from_bytes(reply[32:])
