"""Put a new context on a chain."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from ondac_tui.chain.abi import Contract, Undecodable, artifact
from ondac_tui.chain.errors import Reverted
from ondac_tui.chain.records import Call, Deployment, Receipt
from ondac_tui.chain.rpc import Rpc
from ondac_tui.chain.sender import Sender
from ondac_tui.errors import OndacError
from ondac_tui.policy.limits import MAX_ADMINISTRATORS, MAX_DELAY
from ondac_tui.policy.values import Address

ENGINE_VERSION = 1


def deploy_contract(sender: Sender, contract: Contract, *arguments: Any, label: str = "") -> Address:
    return _created(sender.send(Call(None, contract.creation(*arguments), label=label or "Deploy")))


def deploy(
    sender: Sender,
    *,
    identity: str = "ethr",
    registry: Address | None = None,
    engine: Address | None = None,
    administrators: Iterable[Address] = (),
    threshold: int = 1,
    delay: int = 0,
    on_created: Callable[[str, Address], None] | None = None,
) -> Deployment:
    """A context and its gateway, with a new engine and registry where none is given.

    `on_created` hears of each contract at once, by its artifact's name, so that a rerun can use it.
    """
    seats = sorted(administrators) or [sender.address]
    _check_administration(seats, threshold, delay)
    if identity not in ("ethr", "pkh"):
        raise OndacError(f"There is no DID method {identity!r}.", "Choose ethr or pkh.")
    if identity == "pkh" and registry is not None:
        raise OndacError("A pkh context uses no DID registry.", "Leave the registry out, or choose ethr.")
    if engine is not None:
        _check_engine(sender.rpc, engine)
    if registry is not None:
        _check_registry(sender.rpc, registry, seats, threshold)
    receipts: list[Receipt] = []

    def create(name: str, label: str, *arguments: Any) -> Address:
        receipts.append(sender.send(Call(None, artifact(name).creation(*arguments), label=label)))
        address = _created(receipts[-1])
        if on_created is not None:
            on_created(name, address)
        return address

    engine = engine or create("Engine", "Deploy the engine")
    if identity == "ethr" and registry is None:
        registry = create("EthereumDIDRegistry", "Deploy the DID registry")
    context = create("Context", "Deploy the context", engine, registry or Address(0), seats, threshold, delay)
    gateway = artifact("Context").read(sender.rpc, context, "describe")["gateway"]
    return Deployment(context, engine, gateway, registry, tuple(each.transaction for each in receipts))


def _created(receipt: Receipt) -> Address:
    if receipt.contract is None:
        raise OndacError(f"The node names no new contract for the transaction {receipt.transaction}.")
    return receipt.contract


def _check_administration(seats: list[Address], threshold: int, delay: int) -> None:
    if len(set(seats)) < len(seats):
        raise OndacError("An administrator is named twice.", "Name each one once.")
    if Address(0) in seats:
        raise OndacError("The zero address cannot be an administrator.", "Name an account that has a key.")
    if len(seats) > MAX_ADMINISTRATORS:
        raise OndacError(f"A context has at most {MAX_ADMINISTRATORS} administrators.")
    if not 1 <= threshold <= len(seats):
        raise OndacError(
            f"A threshold of {threshold} cannot work with {len(seats)} administrator(s).",
            f"Choose a threshold from 1 to {len(seats)}, or name more administrators.",
        )
    if not 0 <= delay <= MAX_DELAY:
        raise OndacError(f"The delay must lie between 0 and {MAX_DELAY // 86_400} days.")


def _check_engine(rpc: Rpc, engine: Address) -> None:
    contract = artifact("Engine")
    try:
        # A context and a gateway have a version too, but no probe.
        contract.read(rpc, engine, "probe", engine, b"")
        version = contract.read(rpc, engine, "version")
    except (Reverted, Undecodable):
        raise OndacError(
            f"There is no OnDAC engine at {engine} on chain {rpc.chain_id}.",
            "Check the address, or leave it out to deploy a new engine.",
        ) from None
    if version > ENGINE_VERSION:
        raise OndacError(
            f"The engine at {engine} is version {version}; this program knows version {ENGINE_VERSION}.",
            "Upgrade ondac-tui.",
        )


def _check_registry(rpc: Rpc, registry: Address, seats: list[Address], threshold: int) -> None:
    try:
        owners = {
            artifact("EthereumDIDRegistry").read(rpc, registry, "identityOwner", each) for each in seats
        }
    except (Reverted, Undecodable):
        raise OndacError(
            f"There is no ERC-1056 registry at {registry} on chain {rpc.chain_id}.",
            "Check the address, or leave it out to deploy a new registry.",
        ) from None
    if len(owners) < threshold:
        raise OndacError(
            f"These administrators have only {len(owners)} different owner key(s), and one key counts once.",
            "Lower the threshold, or name other administrators.",
        )
