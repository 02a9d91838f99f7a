"""Put questions and real requests to a deployed context."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

from ondac_tui.chain import reverts
from ondac_tui.chain.abi import artifact
from ondac_tui.chain.errors import Reverted
from ondac_tui.chain.reader import Snapshot
from ondac_tui.chain.records import Attempt, Call, Question, Receipt, Verdict
from ondac_tui.chain.rpc import HEAD_CALLS, Rpc, checked, eth_call, parse_head
from ondac_tui.chain.sender import Sender
from ondac_tui.model.context import Pattern
from ondac_tui.policy.request import Cause
from ondac_tui.policy.values import Address

# A call that reverts cannot be estimated. This is added to what its decision alone needs.
_DENIAL_ALLOWANCE = 700_000
_HEAD_BYTES = 6 * 32


class ContextClient:
    """Unless told otherwise, a question is put at the pending block, whose time follows the clock."""

    def __init__(self, rpc: Rpc, snapshot: Snapshot) -> None:
        self.rpc = rpc
        self.snapshot = snapshot
        self._contract = artifact("Context")

    def decide(self, questions: Sequence[Question], block: str = "pending") -> list[Verdict]:
        """A node builds the pending block anew for each question, so `latest` is several times as quick."""
        replies = self.rpc.read(
            [eth_call(self.snapshot.address, self._decision(q), block) for q in questions]
        )
        return [_verdict(checked(reply)) for reply in replies]

    def used(self, meters: Sequence[tuple[str, Address]]) -> list[int]:
        """What each meter has counted for a subject in its current period."""
        if not meters:
            return []
        ledger, address = self.snapshot.ledger, self.snapshot.address
        loads = [eth_call(address, self._contract.encode("readValue", ledger.meter_slot(*m))) for m in meters]
        latest, pending, *words = self.rpc.read([*HEAD_CALLS, *loads])
        now = parse_head(latest, pending).time
        return [
            ledger.meter_count(meter, int.from_bytes(self._contract.decode("readValue", checked(word))), now)
            for (meter, _), word in zip(meters, words, strict=True)
        ]

    def probe(self, calls: Sequence[tuple[Address, bytes]]) -> list[bytes | None]:
        """The reply that a rule would get to each view call; None if it would get none."""
        engine, address = artifact("Engine"), self.snapshot.description.engine
        replies = self.rpc.read([eth_call(address, engine.encode("probe", *call)) for call in calls])
        answers = (engine.decode("probe", checked(reply)) for reply in replies)
        return [reply if answered else None for answered, reply in answers]

    def subject_of(self, key: Address) -> Verdict:
        """The identity that a key acts for, and whether it may."""
        subject, cause = self._contract.read(self.rpc, self.snapshot.address, "subjectOf", key)
        return Verdict(subject, Cause(cause), 0)

    def has_code(self, addresses: Sequence[Address]) -> list[bool]:
        replies = self.rpc.read([("eth_getCode", (each.hex, "latest")) for each in addresses])
        return [checked(code) != "0x" for code in replies]

    def request_call(self, question: Question, *, record_denial: bool = False) -> Call:
        """The transaction that makes this request, by its target's pattern."""
        if not self._is_delegated(question.target):
            return Call(question.target, question.data, question.value, "Send the request")
        return artifact("Gateway").call(
            self.snapshot.description.gateway,
            "tryExecute" if record_denial else "execute",
            question.target,
            question.data,
            question.request,
            value=question.value,
            label="Send the request",
        )

    def send_request(
        self, sender: Sender, target: Address, data: bytes, value: int = 0, request: bytes = b""
    ) -> Attempt:
        """Send it even if it will be denied, so that the denial is on record.

        A permitted call that would fail for a reason of its own raises `Reverted`, and is not sent.
        """
        question = Question(sender.address, target, data, value, request, is_key=True)
        [verdict] = self.decide([question])
        if verdict.permit:
            try:
                receipt = sender.send(self.request_call(question), may_fail=True)
            except Reverted as error:
                cause = f"The policy permits this, but the call would fail, so it was not sent. {error.cause}"
                raise Reverted(cause, error.remedy, data=error.data) from None
        else:
            gas = sender.estimate(Call(self.snapshot.address, self._decision(question))) + _DENIAL_ALLOWANCE
            receipt = sender.send(self.request_call(question, record_denial=True), gas=gas, may_fail=True)
        return self._outcome(sender, question, verdict, receipt)

    def _outcome(self, sender: Sender, question: Question, expected: Verdict, receipt: Receipt) -> Attempt:
        """The chain may have moved since the question was put, so the receipt has the last word."""
        if not receipt.succeeded:
            failure = sender.failure(receipt)
            denial = reverts.denial(failure.data)
            if denial is not None and (denial.target, denial.selector) == (
                question.target,
                question.data[:4],
            ):
                return Attempt(Verdict(denial.subject, denial.cause, denial.detail), receipt)
            return Attempt(expected, receipt, failure.cause if expected.permit else "")
        if self._is_delegated(question.target):
            denied = self._denied_event(receipt)
            if denied is None:
                return Attempt(replace(expected, cause=Cause.NONE, detail=0), receipt)
            return Attempt(Verdict(denied["subject"], Cause(denied["cause"]), denied["detail"]), receipt)
        if expected.permit:
            return Attempt(expected, receipt)
        return Attempt(
            expected, receipt, "The call went through all the same: the target did not ask this context."
        )

    def _denied_event(self, receipt: Receipt) -> dict[str, Any] | None:
        """A permitted call may hold denials of its own, so only a receipt with no permit counts."""
        gateway = self.snapshot.description.gateway.hex
        logs = (
            artifact("Gateway").decode_log(log) for log in receipt.logs if log["address"].lower() == gateway
        )
        events = dict(filter(None, logs))
        return None if "Permitted" in events else events.get("Denied")

    def _is_delegated(self, address: Address) -> bool:
        targets = self.snapshot.context.targets.values()
        return any(each.address == address and each.pattern is Pattern.DELEGATION for each in targets)

    def _decision(self, question: Question) -> bytes:
        # Laid out here, because eth-abi takes longer to encode a question than a node takes to answer it.
        data, request = _dynamic(question.data), _dynamic(question.request)
        head = (question.who.number, question.is_key, question.target.number, question.value)
        words = (*head, _HEAD_BYTES, _HEAD_BYTES + len(data))
        return self._contract.selector("decide") + b"".join(w.to_bytes(32) for w in words) + data + request


def _dynamic(value: bytes) -> bytes:
    return len(value).to_bytes(32) + value + bytes(-len(value) % 32)


def _verdict(reply: object) -> Verdict:
    return _decoded_verdict(reply if isinstance(reply, str) else "")


@lru_cache(maxsize=4_096)
def _decoded_verdict(reply: str) -> Verdict:
    subject, cause, detail = artifact("Context").decode("decide", reply)
    return Verdict(subject, Cause(cause), detail)
