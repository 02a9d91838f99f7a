"""Asking the deployed contracts about requests, and sending real ones."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice

from ondac_tui.chain.client import ContextClient
from ondac_tui.chain.records import Question, Verdict
from ondac_tui.chain.rpc import Rpc
from ondac_tui.chain.signers import Signer
from ondac_tui.errors import OndacError
from ondac_tui.model.caching import per_rule
from ondac_tui.model.context import Context, Pattern
from ondac_tui.model.deciding import decider
from ondac_tui.model.requests import binding_for
from ondac_tui.model.rules import bound_rule, nodes_of
from ondac_tui.policy.calldata import decode_call, encode_call
from ondac_tui.policy.decision import Decision, describe
from ondac_tui.policy.function import input_names
from ondac_tui.policy.request import Cause, Request
from ondac_tui.policy.request_codec import encode_request
from ondac_tui.policy.schema import BoundRule
from ondac_tui.policy.syntax import Env, Used, ViewCall
from ondac_tui.policy.values import Address
from ondac_tui.workspace.board import Board
from ondac_tui.workspace.follower import Follower
from ondac_tui.workspace.keyring import Keyring
from ondac_tui.workspace.outbox import Outbox
from ondac_tui.workspace.progress import Progress, silent
from ondac_tui.workspace.snapshot import Snapshot

_REQUESTS_AT_ONCE = 1_000


@dataclass(frozen=True, slots=True)
class Sent:
    decision: Decision
    # False also where the context permitted the call and the target then refused it.
    succeeded: bool
    tx: str
    block: int
    gas_used: int
    summary: str


@dataclass(frozen=True)
class Requests:
    _rpc: Rpc
    _board: Board
    _follower: Follower
    _keyring: Keyring
    _outbox: Outbox

    def senders(self) -> tuple[Address, ...]:
        return tuple(dict.fromkeys(key.address for key in self._keyring.keys.values()))

    def subjects_at_hand(self) -> tuple[Address, ...]:
        """Whom the keys make requests for: their own identities, or those that they act for."""
        addresses = dict.fromkeys((*self.senders(), self._keyring.signer().address))
        client = ContextClient(self._rpc, self._board.snapshot.reading)
        return tuple(dict.fromkeys(client.subject_of(address).subject for address in addresses))

    def decide(self, requests: Iterable[Request]) -> list[Decision]:
        """Any number of requests: only a few of them are held at a time."""
        snapshot, remaining = self._board.snapshot, iter(requests)
        client = ContextClient(self._rpc, snapshot.reading)
        decisions: list[Decision] = []
        while part := list(islice(remaining, _REQUESTS_AT_ONCE)):
            rules = [_enforced_rule(snapshot, each) for each in part]
            questions = [
                Question(each.subject, each.target, each.data, each.value, _encoded(snapshot.live, each))
                for each in part
            ]
            are_timeless = all(rule and _is_timeless(rule) for rule in rules)
            verdicts = client.decide(questions, "latest" if are_timeless else "pending")
            decisions += map(_decision, rules, verdicts)
        return decisions

    def send(self, request: Request, progress: Progress = silent) -> Sent:
        """Send by the target's pattern. Only the sandbox gets a request that would be denied."""
        snapshot = self._follower.current()
        client = ContextClient(self._rpc, snapshot.reading)
        key = self._key_for(snapshot, client, request.subject)
        parameters = _encoded(snapshot.live, request)
        data = _carrying(snapshot.live, request, parameters)
        if not snapshot.is_sandbox and not (expected := self.decide([request])[0]).permit:
            raise OndacError(f"The request would be denied, so it was not sent: {expected.reason}")
        with self._outbox.sending(progress, key, recover=False) as sender:
            attempt = client.send_request(sender, request.target, data, request.value, parameters)
        self._follower.refresh()
        decision, receipt = _decision(_enforced_rule(snapshot, request), attempt.verdict), attempt.receipt
        succeeded = decision.permit and receipt.succeeded
        if not decision.permit:
            summary = f"Denied in block {receipt.block}: {decision.reason}"
        elif succeeded:
            summary = f"Permitted, and carried out in block {receipt.block} for {receipt.gas_used:,} gas."
        else:
            summary = f"Permitted, but the call itself failed. {attempt.failure}"
        return Sent(decision, succeeded, receipt.transaction, receipt.block, receipt.gas_used, summary)

    def _key_for(self, snapshot: Snapshot, client: ContextClient, subject: Address) -> Signer:
        current = self._keyring.signer()
        keys = sorted([current, *self._keyring.keys.values()], key=lambda key: key.address != subject)
        # After a rotation the subject's own key is the wrong one; it is used only if no other acts for it.
        linked = [
            (key, verdict) for key in keys if (verdict := client.subject_of(key.address)).subject == subject
        ]
        if linked:
            return next((key for key, verdict in linked if verdict.permit), linked[0][0])
        raise OndacError(
            f"No key at hand acts for {snapshot.name(subject)}.",
            "Choose a demo subject."
            if snapshot.is_sandbox
            else "Send as the signer, or use that subject's key.",
        )


def _encoded(live: Context, request: Request) -> bytes:
    if not request.parameters:
        return b""
    binding = binding_for(live, request)
    return encode_request(request.parameters, live.policies[binding.policy].parameters if binding else {})


def _carrying(live: Context, request: Request, parameters: bytes) -> bytes:
    """The call data to send. Under injection, parameters travel in the function's own `bytes` argument."""
    binding = binding_for(live, request)
    if not parameters or binding is None or live.targets[binding.target].pattern is not Pattern.INJECTION:
        return request.data
    function = binding.function
    arguments = decode_call(function, request.data) or {}
    types = dict(zip(input_names(function.inputs), (each.type for each in function.inputs), strict=True))
    free = [
        name for name, value in arguments.items() if types[name] == "bytes" and value in (b"", parameters)
    ]
    if len(free) > 1:
        free = [name for name in free if name.strip("_") == "request"]
    if len(free) != 1:
        raise OndacError(
            f"{function.name} has no one empty `bytes` argument to carry the request parameters.",
            "Give it a `bytes request` argument, and pass that to `authorizedWith`.",
        )
    return encode_call(function, {**arguments, free[0]: parameters})


def _decision(rule: BoundRule | None, verdict: Verdict) -> Decision:
    if rule is not None and verdict.cause == Cause.CLAUSE_FAILED:
        return decider(rule).denial(verdict.detail)
    return _plain_decision(verdict.cause, verdict.detail)


@lru_cache(maxsize=256)
def _plain_decision(cause: Cause, detail: int) -> Decision:
    return Decision(cause, describe(cause, detail, None), detail)


@per_rule
def _is_timeless(rule: BoundRule) -> bool:
    """Whether the rule is known to decide the same at any time and block number."""
    if rule.charges:
        return False
    return not any(isinstance(node, Env | Used | ViewCall) for node in nodes_of(rule))


def _enforced_rule(snapshot: Snapshot, request: Request) -> BoundRule | None:
    """None where the text cannot be trusted to name the program's clauses."""
    binding = binding_for(snapshot.live, request)
    if binding is None or binding.key in snapshot.mismatches:
        return None
    try:
        return bound_rule(snapshot.live, binding)
    except OndacError:
        return None
