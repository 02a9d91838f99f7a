"""An administrator's EIP-712 signature on a change. Needs no node."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ondac_tui.chain.records import Approval, Change, Proposal
from ondac_tui.chain.signers import Signer
from ondac_tui.errors import OndacError
from ondac_tui.policy.values import Address


def _members(**types: str) -> list[dict[str, str]]:
    return [{"name": name, "type": kind} for name, kind in types.items()]


def typed_data(chain_id: int, context: Address, change: Change, administrator: Address) -> dict[str, Any]:
    """As `eth_signTypedData_v4`, a Safe and `cast wallet sign --data` take it."""
    return {
        "types": {
            "EIP712Domain": _members(
                name="string", version="string", chainId="uint256", verifyingContract="address"
            ),
            "Approval": _members(
                administrator="address", revision="uint64", expiry="uint64", steps="bytes32"
            ),
        },
        "primaryType": "Approval",
        "domain": {"name": "OnDAC", "version": "1", "chainId": chain_id, "verifyingContract": str(context)},
        "message": {
            "administrator": str(administrator),
            "revision": change.revision,
            "expiry": change.expiry,
            "steps": f"0x{change.steps.hex()}",
        },
    }


def sign(chain_id: int, context: Address, change: Change, signer: Signer, administrator: Address) -> Approval:
    signature = signer.sign_typed_data(typed_data(chain_id, context, change, administrator))
    return Approval(administrator, signer.address, signature)


def with_approval(proposal: Proposal, approval: Approval) -> Proposal:
    """It takes the place of an earlier one by the same key for the same administrator."""
    seat = approval.administrator, approval.key
    others = (each for each in proposal.approvals if (each.administrator, each.key) != seat)
    return replace(proposal, approvals=(*others, approval))


def require_whole(proposal: Proposal) -> None:
    if not proposal.is_whole:
        raise OndacError(
            f"Not all steps of proposal {proposal.short} are known, so nobody can see what it does.",
            "Its proposer must finish posting it, or send it as a file.",
        )
