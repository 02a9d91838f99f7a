"""Putting a new context, or a new engine, on a chain."""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

from ondac_tui.errors import OndacError
from ondac_tui.model.identity import parse_identity
from ondac_tui.policy.values import Address
from ondac_tui.workspace.options import ConnectOptions
from ondac_tui.workspace.progress import Progress, Step, silent
from ondac_tui.workspace.settings import Settings, SharedContracts, load_settings, update_settings

if TYPE_CHECKING:
    from ondac_tui.chain.rpc import Rpc
    from ondac_tui.workspace.workspace import Workspace

# Where the maintainers of did:ethr deployed ERC-1056. Resolvers look there, so a context should too.
PUBLIC_REGISTRIES = {
    1: Address.parse("0xdca7ef03e98e0dc2b855be647c39abe984fcf21b"),
    137: Address.parse("0xdca7ef03e98e0dc2b855be647c39abe984fcf21b"),
    11155111: Address.parse("0x03d5003bf0e79c5f5223588f347eba39afbc3818"),
}


@dataclass(frozen=True, slots=True)
class DeployOptions:
    """Addresses, identities and the delay are as a person typed them."""

    identity: Literal["ethr", "pkh"] = "ethr"
    did_registry: str = ""
    engine: str = ""
    administrators: tuple[str, ...] = ()
    threshold: int = 1
    delay: str = ""


@dataclass(frozen=True, slots=True)
class Deployed:
    context: Address
    engine: Address
    gateway: Address
    did_registry: Address | None
    chain_id: int
    transactions: tuple[str, ...]

    def to_json(self) -> dict[str, object]:
        return {
            "context": str(self.context),
            "engine": str(self.engine),
            "gateway": str(self.gateway),
            "did_registry": self.did_registry and str(self.did_registry),
            "chain_id": self.chain_id,
            "transactions": list(self.transactions),
        }


def parse_duration(text: str) -> int:
    """Seconds, from `3600`, `2 days`, `1 day`, `48h` or `1 hours`."""
    from ondac_tui.policy.literals import TIME_UNITS, parse_uint

    units = {unit[0]: unit for unit in TIME_UNITS}
    found = re.fullmatch(r"([0-9][0-9_.]*)\s*([a-z]*)", text.strip().lower())
    unit = found and units.get(found[2][:1], "")
    if not found or not (unit or "").startswith(found[2]):
        raise OndacError(
            f"{text[:40]!r} is not a length of time.", "Write it like 3600, 90 minutes or 2 days."
        )
    return parse_uint(f"{found[1]} {unit}")


def deploy_context(
    options: ConnectOptions,
    wanted: DeployOptions,
    progress: Progress = silent,
    password: str | Callable[[str], str] | None = None,
) -> Deployed:
    """`password` opens a keystore. As a function, it is given the keystore's name only if one is locked."""
    from ondac_tui.chain.deployment import deploy
    from ondac_tui.workspace.connection import connect
    from ondac_tui.workspace.outbox import Outbox

    delay = parse_duration(wanted.delay) if wanted.delay.strip() else 0
    with closing(connect(replace(options, context=""), progress)) as connection:
        rpc, keyring = connection.rpc, connection.keyring()
        administrators = [parse_identity(each, rpc.chain_id) for each in wanted.administrators]
        known = _known_contracts(rpc)
        engine = _named(wanted.engine) or known.engine
        registry = _named(wanted.did_registry) or (known.did_registry if wanted.identity == "ethr" else None)
        if password is not None and keyring.is_locked:
            keyring.unlock(password if isinstance(password, str) else password(keyring.current))
        with Outbox(connection, keyring).sending(progress, recover=False) as sender:
            made = deploy(
                sender,
                identity=wanted.identity,
                registry=registry,
                engine=engine,
                administrators=administrators,
                threshold=wanted.threshold,
                delay=delay,
                on_created=lambda name, address: _remember(rpc.chain_id, name, address, progress),
            )
        return Deployed(
            made.context, made.engine, made.gateway, made.registry, rpc.chain_id, made.transactions
        )


def deploy_engine(workspace: Workspace, progress: Progress = silent) -> Address:
    from ondac_tui.chain.abi import artifact
    from ondac_tui.chain.deployment import deploy_contract

    with workspace.outbox.sending(progress, recover=False) as sender:
        return deploy_contract(sender, artifact("Engine"), label="Deploy the engine")


def _named(text: str) -> Address | None:
    return parse_identity(text) if text.strip() else None


def _known_contracts(rpc: Rpc) -> SharedContracts:
    """Development chains start afresh, so a remembered address counts only while it holds the very code."""
    known = load_settings().chains.get(rpc.chain_id, SharedContracts())
    engine = known.engine if holds_code(rpc, known.engine, "Engine") else None
    registry = known.did_registry or PUBLIC_REGISTRIES.get(rpc.chain_id)
    is_there = holds_code(rpc, registry, "EthereumDIDRegistry" if rpc.is_development else None)
    return SharedContracts(engine, registry if is_there else None)


def holds_code(rpc: Rpc, address: Address | None, contract: str | None) -> bool:
    """Whether there is that contract's code at the address; with no contract named, any code."""
    from ondac_tui.chain.abi import artifact

    if address is None or (code := rpc.call("eth_getCode", address.hex, "latest")) == "0x":
        return False
    return contract is None or code == rpc.call(
        "eth_call", {"data": f"0x{artifact(contract).creation().hex()}"}, "latest"
    )


def _remember(chain_id: int, contract: str, address: Address, progress: Progress) -> None:
    """Done at once, so that a rerun after a crash makes the very call that the journal holds."""

    def edit(settings: Settings) -> Settings:
        shared = settings.chains.get(chain_id, SharedContracts())
        shared = (
            replace(shared, engine=address) if contract == "Engine" else replace(shared, did_registry=address)
        )
        return replace(settings, chains={**settings.chains, chain_id: shared})

    if contract == "Context":
        return
    try:
        update_settings(edit)
    except OndacError as error:
        progress(Step(f"The contract at {address} is not remembered for next time. {error}"))
