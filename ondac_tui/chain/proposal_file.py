"""A proposal as a file, which can be reviewed and signed with no node.

Operations name things by number, so a diff needs the context that they apply to. The file therefore
carries the context's history up to the change's revision. Only a node can vouch for that history.
"""

from __future__ import annotations

import json
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from ondac_tui.chain import approvals, proposals
from ondac_tui.chain.events import event_from_json, event_to_json
from ondac_tui.chain.history import fold, shaping
from ondac_tui.chain.ledger import Ledger
from ondac_tui.chain.operations import step_hashes
from ondac_tui.chain.reader import Snapshot
from ondac_tui.chain.records import Approval, Change, Event, Proposal
from ondac_tui.chain.signers import Signer
from ondac_tui.errors import OndacError
from ondac_tui.policy.values import Address

KIND = "ondac-proposal"
FORMAT = 1
UNVERIFIED = (
    "Unverified: with no node, this diff rests on the history that the file itself carries, and a forged "
    "history can make the same bytes look like another change. Review the file on a connected machine "
    "first, and sign here only if the proposal's id is the same."
)
_EXPORT_AGAIN = "Ask for it to be exported again."


@dataclass(frozen=True)
class ProposalFile:
    chain_id: int
    context: Address
    proposal: Proposal
    history: tuple[Event, ...]

    @cached_property
    def base(self) -> Ledger:
        """What the change was made against, if the file tells the truth."""
        return fold(self.history)

    @property
    def administrators(self) -> tuple[Address, ...]:
        administration = self.base.context.administration
        return () if administration is None else tuple(sorted(administration.administrators))


def export(snapshot: Snapshot, proposal: Proposal) -> ProposalFile:
    proposal = proposals.brought_up_to_date(snapshot, proposal)
    approvals.require_whole(proposal)
    if proposal.id != proposal.change.id:
        raise OndacError(f"Proposal {proposal.short} has been executed, so there is nothing left to sign.")
    portable = Proposal(proposal.change, proposal.steps, proposal.approvals)
    history = tuple(shaping(snapshot.events, proposal.change.revision))
    return ProposalFile(snapshot.chain_id, snapshot.address, portable, history)


def dump(file: ProposalFile) -> str:
    proposal = file.proposal
    document = {
        "kind": KIND,
        "format": FORMAT,
        "chain": file.chain_id,
        "context": str(file.context),
        "id": proposal.hex,
        "revision": proposal.change.revision,
        "expiry": proposal.change.expiry,
        "approvals": [
            {"administrator": str(a.administrator), "key": str(a.key), "signature": f"0x{a.signature.hex()}"}
            for a in proposal.approvals
        ],
        "steps": [f"0x{step.hex()}" for step in proposal.steps],
        "history": [event_to_json(event) for event in file.history],
    }
    return json.dumps(document, indent=2) + "\n"


def load(text: str) -> ProposalFile:
    try:
        document = json.loads(text.removeprefix("\ufeff"))
    except (ValueError, RecursionError):
        raise OndacError("This is not a proposal file, or it was cut short.", _EXPORT_AGAIN) from None
    if not isinstance(document, dict) or document.get("kind") != KIND:
        raise OndacError("This is not a proposal file.", "Choose a file that ondac-tui exported.")
    version = document.get("format")
    if isinstance(version, int) and version > FORMAT:
        raise OndacError(
            f"The proposal file has format {version}, and this program knows only format {FORMAT}.",
            "Upgrade ondac-tui.",
        )
    try:
        file = _parse(document)
    except (KeyError, TypeError, ValueError, AttributeError, OndacError):
        raise OndacError("The proposal file is damaged.", _EXPORT_AGAIN) from None
    if file.proposal.hex != document.get("id"):
        raise OndacError("The proposal file was altered: its contents do not match its id.", _EXPORT_AGAIN)
    return file


def sign_offline(file: ProposalFile, signer: Signer, administrator: Address | None = None) -> ProposalFile:
    """`administrator` is the identity signed for. It can be left out when it is the key's own address."""
    seat = administrator or signer.address
    if seat not in file.administrators:
        raise OndacError(
            f"{seat} is not an administrator of this context.",
            "If this key is an administrator's rotated key or delegate, name that administrator.",
        )
    approval = approvals.sign(file.chain_id, file.context, file.proposal.change, signer, seat)
    return replace(file, proposal=approvals.with_approval(file.proposal, approval))


def adopt(file: ProposalFile, snapshot: Snapshot) -> Proposal:
    """The file's proposal, once the chain has confirmed what the file says about it."""
    if file.chain_id != snapshot.chain_id:
        raise OndacError(
            f"The proposal is for chain {file.chain_id}, and this is chain {snapshot.chain_id}.",
            "Connect to that chain.",
        )
    if file.context != snapshot.address:
        raise OndacError(
            f"The proposal is for the context {file.context}, not {snapshot.address}.",
            "Connect to that context.",
        )
    revision = file.proposal.change.revision
    real = shaping(snapshot.events, revision)
    # Only freezes can have been added to that revision since the export.
    if (
        revision > snapshot.description.revision
        or _contents(real[: len(file.history)]) != _contents(file.history)
        or any(event.name != "Frozen" for event in real[len(file.history) :])
    ):
        raise OndacError(
            "The history in the proposal file is not this context's, so a diff shown from it may be false.",
            "Do not use its signatures. Cancel the proposal if anyone has signed it offline.",
        )
    return proposals.brought_up_to_date(snapshot, file.proposal)


def _contents(events: tuple[Event, ...] | list[Event]) -> list[tuple[tuple[str, ...], bytes]]:
    return [(event.topics, event.data) for event in events]


def _parse(document: dict[str, Any]) -> ProposalFile:
    steps = tuple(map(_bytes, document["steps"]))
    history = tuple(map(event_from_json, document["history"]))
    if _number(document["format"]) != FORMAT or not steps or not history:
        raise ValueError
    change = Change(_number(document["revision"]), _number(document["expiry"]), step_hashes(steps)[0])
    signed = tuple(
        Approval(Address.parse(each["administrator"]), Address.parse(each["key"]), _bytes(each["signature"]))
        for each in document["approvals"]
    )
    context = Address.parse(document["context"])
    return ProposalFile(_number(document["chain"]), context, Proposal(change, steps, signed), history)


def _bytes(text: str) -> bytes:
    return bytes.fromhex(text.removeprefix("0x"))


def _number(value: Any) -> int:
    if type(value) is not int or not 0 <= value < 2**64:
        raise ValueError
    return value
