"""The gas that applying a change takes, before anyone has signed it."""

from __future__ import annotations

from typing import Any

from ondac_tui.chain import reverts
from ondac_tui.chain.abi import Undecodable, artifact, from_hex
from ondac_tui.chain.approvals import require_whole
from ondac_tui.chain.errors import Reverted
from ondac_tui.chain.reader import Snapshot
from ondac_tui.chain.records import Approval, Change, Proposal
from ondac_tui.chain.rpc import Rpc, checked, eth_call
from ondac_tui.chain.steps import step_gas
from ondac_tui.policy.values import Address

# Longer than any proposal is given, so that the rehearsal never has a real proposal's id.
_REHEARSAL_LIFETIME = 1_000 * 86_400
# Sending and checking a signature costs about this much more than the posted consent of the rehearsal.
_SIGNATURE_GAS = 2_500


def estimate(rpc: Rpc, snapshot: Snapshot, proposal: Proposal) -> int:
    """The gas of the transactions that apply it; posting a proposal and approvals costs extra.

    A change of one step is rehearsed on the node, and raises `Reverted` if it would fail. A longer
    one, or one on a node that cannot rehearse, gets the planner's upper bound.
    """
    require_whole(proposal)
    if len(proposal.steps) == 1 and proposal.change.revision == snapshot.description.revision:
        rehearsed = _rehearse(rpc, snapshot, proposal)
        if rehearsed is not None:
            return rehearsed
    tables = snapshot.ledger.tables
    return sum(step_gas(step, tables) for step in proposal.steps[proposal.applied_steps :])


def _rehearse(rpc: Rpc, snapshot: Snapshot, proposal: Proposal) -> int | None:
    """Play the change's whole life in `eth_simulateV1`, with each administrator's key as the caller."""
    description, contract = snapshot.description, artifact("Context")
    approvals = _consents(rpc, snapshot)[: description.threshold]
    if len(approvals) < description.threshold:
        return None
    change = Change(description.revision, snapshot.head.time + _REHEARSAL_LIFETIME, proposal.change.steps)
    step = proposal.steps[0], proposal.hashes[1]
    first = approvals[0]

    def message(key: Address, function: str, *arguments: Any) -> Any:
        return eth_call(snapshot.address, contract.encode(function, change, *arguments), sender=key)[1][0]

    blocks: list[dict[str, Any]] = []
    if len(approvals) > 1 or description.delay:
        calls = [message(first.key, "propose", *step, first)]
        calls += [message(each.key, "approve", each) for each in approvals[1:]]
        blocks.append({"calls": calls})
    blocks.append({"calls": [message(first.key, "execute", *step, approvals)]})
    if description.delay:
        blocks[0]["calls"].append(message(first.key, "schedule", approvals))
        # A day's margin, for the time that the node gives the first block.
        blocks[1]["blockOverrides"] = {"time": hex(snapshot.head.time + description.delay + 86_400)}
    [played] = rpc.read([("eth_simulateV1", ({"blockStateCalls": blocks}, "latest"))])
    try:
        gas = _gas_used(played)
    except (KeyError, TypeError, ValueError, AttributeError, Undecodable):
        # The method is young, and nodes differ in what they leave out.
        return None
    return None if gas is None else gas + _SIGNATURE_GAS * (len(approvals) - 1)


def _gas_used(played: Any) -> int | None:
    """Of the last call in a reply of `eth_simulateV1`."""
    if not isinstance(played, list):
        return None
    *preparations, execution = (call for block in played for call in block["calls"])
    if any(int(call["status"], 16) != 1 for call in preparations):
        return None
    if int(execution["status"], 16) == 1:
        return int(execution["gasUsed"], 16)
    data = from_hex((execution.get("error") or {}).get("data") or execution["returnData"])
    # The approvals are the rehearsal's own, so their failing says nothing of the change.
    if not data or reverts.error_name(data) == "BelowThreshold":
        return None
    raise Reverted(*reverts.explain(data), data=data)


def _consents(rpc: Rpc, snapshot: Snapshot) -> list[Approval]:
    """One for each owner key among the administrators who can sign."""
    seats, registry = snapshot.active_administrators, snapshot.description.registry
    owners = list(seats)
    if registry is not None:
        contract = artifact("EthereumDIDRegistry")
        replies = rpc.read([eth_call(registry, contract.encode("identityOwner", each)) for each in seats])
        owners = [contract.decode("identityOwner", checked(reply)) for reply in replies]
    suspended = snapshot.context.suspended or ()
    held = dict(zip(owners, seats, strict=True))
    return [Approval(seat, owner, b"") for owner, seat in held.items() if owner not in suspended]
