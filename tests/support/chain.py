"""Real contexts and contracts on a test's node."""

from __future__ import annotations

import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from ondac_tui.chain import proposals, submission
from ondac_tui.chain.abi import Contract, artifact
from ondac_tui.chain.client import ContextClient
from ondac_tui.chain.deployment import deploy, deploy_contract
from ondac_tui.chain.planner import plan
from ondac_tui.chain.reader import Snapshot, read
from ondac_tui.chain.records import Outcome, Proposal
from ondac_tui.chain.references import with_texts
from ondac_tui.chain.rpc import Rpc
from ondac_tui.chain.sender import Sender
from ondac_tui.chain.signers import Signer, development_signer
from ondac_tui.model.context import Context
from ondac_tui.model.file_reader import parse_context
from ondac_tui.policy.values import Address
from ondac_tui.sandbox.solidity import compile_files

# By a node's URL and a contract's name: where it was deployed, and its code.
_shared: dict[tuple[str, str], tuple[Address, str]] = {}


@cache
def signer(index: int) -> Signer:
    return development_signer(index)


def account(index: int) -> Address:
    return signer(index).address


def sender(rpc: Rpc, index: int = 0) -> Sender:
    return Sender(rpc, signer(index))


def advance_time(rpc: Rpc, seconds: int) -> None:
    rpc.call("evm_increaseTime", seconds)
    rpc.call("evm_mine")


@cache
def compile_source(text: str) -> dict[str, Contract]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "Source.sol")
        path.write_text(text)
        return {name: Contract(each["abi"], each["bytecode"]) for name, each in compile_files([path]).items()}


def parse(text: str) -> Context:
    parsed = parse_context(text)
    assert parsed.context is not None, parsed.errors
    assert not parsed.errors, parsed.errors
    return parsed.context


@dataclass
class Deployed:
    rpc: Rpc
    address: Address
    gateway: Address
    engine: Address
    registry: Address | None
    _snapshot: Snapshot | None = field(default=None, repr=False)

    def read(self) -> Snapshot:
        self._snapshot = read(self.rpc, self.address, self._snapshot)
        return self._snapshot

    def client(self) -> ContextClient:
        return ContextClient(self.rpc, self.read())

    def draft(self, wanted: Context | str, *signers: int) -> Proposal:
        """The change to `wanted`, signed by these accounts. Nothing is sent."""
        snapshot = self.read()
        context = with_texts(self.rpc, parse(wanted) if isinstance(wanted, str) else wanted)
        proposal = proposals.draft(snapshot, plan(snapshot.ledger, context))
        for index in signers:
            proposal = proposals.approve(self.rpc, snapshot, proposal, signer(index))
        return proposal

    def submit(self, proposal: Proposal, by: int = 0) -> Outcome:
        return submission.submit(sender(self.rpc, by), self.read(), proposal)

    def apply(self, wanted: Context | str) -> Outcome:
        """Make the chain match, signed by the first accounts up to the threshold. It must differ."""
        return self.submit(self.draft(wanted, *range(self.read().description.threshold)))

    def deploy(self, contract: str | Mapping[str, Any] | Contract, *arguments: Any) -> Address:
        if isinstance(contract, str):
            contract = artifact(contract)
        elif not isinstance(contract, Contract):
            contract = Contract(contract["abi"], contract["bytecode"])
        return deploy_contract(sender(self.rpc), contract, *arguments)


def shared(rpc: Rpc, name: str) -> Address:
    """One instance of an artifact for each node, deployed again if the node was reset."""
    address, code = _shared.get((rpc.safe_url, name), (None, ""))
    if address is None or rpc.call("eth_getCode", address.hex, "latest") != code:
        address = deploy_contract(sender(rpc), artifact(name))
        _shared[rpc.safe_url, name] = address, rpc.call("eth_getCode", address.hex, "latest")
    return address


def deploy_context(
    node: str | Rpc, identity: str = "pkh", admins: int = 1, threshold: int = 1, delay: int = 0
) -> Deployed:
    """Administered by the first `admins` accounts. It has its own registry, so a rotation stays with it."""
    rpc = Rpc(node) if isinstance(node, str) else node
    made = deploy(
        sender(rpc),
        identity=identity,
        engine=shared(rpc, "Engine"),
        administrators=[account(index) for index in range(admins)],
        threshold=threshold,
        delay=delay,
    )
    return Deployed(rpc, made.context, made.gateway, made.engine, made.registry)
