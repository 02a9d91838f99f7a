"""did:ethr identities on an ERC-1056 registry: who holds them, and changing that."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from ondac_tui.chain.abi import Contract, artifact
from ondac_tui.chain.records import Delegate, Identity, Receipt
from ondac_tui.chain.rpc import HEAD_CALLS, Rpc, checked, eth_call, parse_head
from ondac_tui.chain.sender import Sender
from ondac_tui.chain.transport import RpcCall
from ondac_tui.errors import OndacError
from ondac_tui.policy.values import Address

SIG_AUTH = b"sigAuth".ljust(32, b"\0")
MAX_VALIDITY = 100 * 365 * 86_400

_Record = tuple[str, dict[str, Any]]


def _registry() -> Contract:
    return artifact("EthereumDIDRegistry")


def resolve(rpc: Rpc, registry: Address | None, addresses: Iterable[Address]) -> list[Identity]:
    """Each identity's owner and live `sigAuth` delegates. With no registry, an address is its own key."""
    wanted = list(addresses)
    if registry is None or not wanted:
        return [Identity(each, each) for each in wanted]
    calls = [
        eth_call(registry, _registry().encode(function, each), "latest")
        for each in wanted
        for function in ("identityOwner", "changed")
    ]
    latest, pending, *replies = rpc.read([*HEAD_CALLS, *calls])
    owners = [_registry().decode("identityOwner", checked(reply)) for reply in replies[::2]]
    changed = [_registry().decode("changed", checked(reply)) for reply in replies[1::2]]
    histories = _histories(rpc, registry, dict(zip(wanted, changed, strict=True)))
    now = parse_head(latest, pending).time
    return [_identity(each, owner, histories[each], now) for each, owner in zip(wanted, owners, strict=True)]


def acted_for(
    rpc: Rpc, registry: Address | None, candidates: Sequence[Address], key: Address
) -> tuple[Address, ...]:
    """The candidates that a key may act for now; those it owns come first."""
    if registry is None:
        return (key,) if key in candidates else ()
    contract = _registry()
    calls = [eth_call(registry, contract.encode("identityOwner", each)) for each in candidates]
    calls += [
        eth_call(registry, contract.encode("validDelegate", each, SIG_AUTH, key)) for each in candidates
    ]
    replies = [checked(reply) for reply in rpc.read(calls)]
    answers = list(zip(candidates, replies, replies[len(candidates) :], strict=False))
    owned = [each for each, owner, _ in answers if contract.decode("identityOwner", owner) == key]
    lent = [each for each, _, valid in answers if contract.decode("validDelegate", valid)]
    return tuple(dict.fromkeys(owned + lent))


def rotate(sender: Sender, registry: Address | None, identity: Address, new_owner: Address) -> Receipt:
    """Hand the identity to another key. Its delegates stay."""
    if not new_owner.number:
        raise OndacError(
            "With the zero address as its owner, contracts would accept the identity's original key again.",
            "Rotate to a real key, or have the administrators suspend the identity.",
        )
    return _as_owner(sender, registry, identity, "Rotate the key", "changeOwner", new_owner)


def add_delegate(
    sender: Sender, registry: Address | None, identity: Address, key: Address, seconds: int
) -> Receipt:
    if not 0 < seconds <= MAX_VALIDITY:
        raise OndacError("A delegate is valid for between a second and 100 years.")
    return _as_owner(sender, registry, identity, "Add the delegate", "addDelegate", SIG_AUTH, key, seconds)


def revoke_delegate(sender: Sender, registry: Address | None, identity: Address, key: Address) -> Receipt:
    return _as_owner(sender, registry, identity, "Revoke the delegate", "revokeDelegate", SIG_AUTH, key)


def act_for(sender: Sender, context: Address, identity: Address) -> Receipt:
    """Make the signer's requests count as the identity's. Its own address undoes that."""
    return sender.send(artifact("Context").call(context, "actFor", identity, label="Link the key"))


def _as_owner(
    sender: Sender, registry: Address | None, identity: Address, label: str, function: str, *arguments: Any
) -> Receipt:
    if registry is None:
        raise OndacError(
            "This context uses did:pkh, which has no key rotation and no delegates.",
            "Deploy a context with did:ethr for these.",
        )
    call = _registry().call(registry, function, identity, *arguments, label=label)
    if not any(entry.call == call for entry in sender.pending()):
        owner = _registry().read(sender.rpc, registry, "identityOwner", identity)
        if owner != sender.address:
            raise OndacError(
                f"Only the owner of {identity} can do this, and that is {owner}, not {sender.address}.",
                "Sign with the owner's key.",
            )
    return sender.send(call)


def _histories(rpc: Rpc, registry: Address, changed: dict[Address, int]) -> dict[Address, list[_Record]]:
    """Oldest first. Each event names the block of the one before, so no request spans more than a block."""
    histories: dict[Address, list[_Record]] = {identity: [] for identity in changed}
    while changed := {identity: block for identity, block in changed.items() if block}:
        replies = rpc.read([_logs_call(registry, identity, block) for identity, block in changed.items()])
        for (identity, block), logs in zip(list(changed.items()), replies, strict=True):
            ordered = sorted(checked(logs), key=lambda log: int(log["logIndex"], 16))
            records = [record for log in ordered if (record := _registry().decode_log(log))]
            if not records or records[0][1]["previousChange"] >= block:
                raise OndacError(
                    f"The node at {rpc.safe_url} does not give the history of the identity {identity}.",
                    "Use a node that keeps old logs.",
                )
            histories[identity][:0] = records
            changed[identity] = records[0][1]["previousChange"]
    return histories


def _logs_call(registry: Address, identity: Address, block: int) -> RpcCall:
    topics = [None, f"0x{identity.number:064x}"]
    query = {"address": registry.hex, "fromBlock": hex(block), "toBlock": hex(block), "topics": topics}
    return "eth_getLogs", (query,)


def _identity(address: Address, owner: Address, history: list[_Record], now: int) -> Identity:
    valid_to = {
        fields["delegate"]: fields["validTo"]
        for name, fields in history
        if name == "DIDDelegateChanged" and fields["delegateType"] == SIG_AUTH
    }
    delegates = tuple(Delegate(key, "sigAuth", end) for key, end in valid_to.items() if end > now)
    # The DID method makes deactivation final, though the registry lets the original key go on.
    deactivated = any(name == "DIDOwnerChanged" and not fields["owner"].number for name, fields in history)
    return Identity(address, owner, delegates, deactivated)
