"""For tests of administration: a context on a node of its own, and calls that skip the client's checks."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from ondac_tui.chain import approvals, proposals, reverts
from ondac_tui.chain.abi import artifact
from ondac_tui.chain.errors import Reverted
from ondac_tui.chain.records import Approval, Attempt, Call, Proposal, Status
from ondac_tui.chain.rpc import eth_call
from ondac_tui.model.context import Administration, Context
from ondac_tui.policy.values import Address
from tests.support.chain import Deployed, account, deploy_context, sender, signer
from tests.support.node import launch

TREASURER = 5
PAYEE = Address(0xBEEF)

GUARDED = """
format = 1
[attributes.subject]
role = "string"
[subjects."{treasurer}"]
role = "treasurer"
[meters.daily]
per = "subject"
period = "1000 weeks"
[policies.payments]
rule = 'subject.role == "treasurer" and args.amount <= $limit'
params.limit = {{ type = "uint", value = 100 }}
[targets.vault]
address = "{vault}"
pattern = "injection"
[targets.token]
address = "{token}"
pattern = "delegation"
[[bindings]]
target = "vault"
function = "withdraw(address to, uint256 amount)"
policy = "payments"
charge = {{ daily = "args.amount" }}
[[bindings]]
target = "token"
function = "mint(address to, uint256 amount)"
policy = "payments"
"""


@contextmanager
def private_context(identity: str = "ethr", admins: int = 3, threshold: int = 2) -> Iterator[Deployed]:
    """It guards a vault by injection and a token by delegation, both for the treasurer alone."""
    node = launch()
    try:
        deployed = deploy_context(node.url, identity, admins, threshold)
        vault, token = (
            deployed.deploy("DemoVault", deployed.address),
            deployed.deploy("DemoToken", deployed.gateway),
        )
        node.call("anvil_setBalance", vault.hex, hex(10**18))
        deployed.apply(GUARDED.format(treasurer=account(TREASURER), vault=vault, token=token))
        yield deployed
    finally:
        node.stop()


@contextmanager
def undone(deployed: Deployed) -> Iterator[Deployed]:
    """Put the chain back afterwards."""
    before, snapshot = deployed.rpc.call("evm_snapshot"), deployed.read()
    try:
        yield replace(deployed, _snapshot=snapshot)
    finally:
        deployed.rpc.call("evm_revert", before)


def renamed(deployed: Deployed, name: str = "payee") -> Context:
    """The smallest of changes."""
    return replace(deployed.read().context, names={PAYEE: name})


def with_council(deployed: Deployed, members: list[int | Address], threshold: int, delay: int = 0) -> Context:
    seats = frozenset(each if isinstance(each, Address) else account(each) for each in members)
    return replace(deployed.read().context, administration=Administration(seats, threshold, delay))


def status(deployed: Deployed, proposal: Proposal) -> Status:
    return proposals.statuses(deployed.rpc, deployed.read(), [proposal])[0]


def approval(deployed: Deployed, proposal: Proposal, key: int, seat: int | None = None) -> Approval:
    administrator = account(key if seat is None else seat)
    return approvals.sign(
        deployed.rpc.chain_id, deployed.address, proposal.change, signer(key), administrator
    )


def call(deployed: Deployed, function: str, *arguments: Any) -> Call:
    return artifact("Context").call(deployed.address, function, *arguments)


def execution(deployed: Deployed, proposal: Proposal, *given: Approval) -> Call:
    return call(deployed, "execute", proposal.change, proposal.steps[0], proposal.hashes[1], given)


def refusal(deployed: Deployed, attempt: Call, by: int = 9) -> str | None:
    """The name of the error that the contract answers with; None if it would go through."""
    assert attempt.to is not None
    [result] = deployed.rpc.try_batch([eth_call(attempt.to, attempt.data, sender=account(by))])
    assert isinstance(result, str | Reverted), result
    return reverts.error_name(result.data) if isinstance(result, Reverted) else None


def request(deployed: Deployed, target: str, by: int, amount: int = 1) -> Attempt:
    contract, function = ("DemoVault", "withdraw") if target == "vault" else ("DemoToken", "mint")
    client = deployed.client()
    address = client.snapshot.context.targets[target].address
    return client.send_request(
        sender(deployed.rpc, by), address, artifact(contract).encode(function, PAYEE, amount)
    )


def received(deployed: Deployed, target: str) -> int:
    """What the payee really holds of the target's asset."""
    if target == "vault":
        return int(deployed.rpc.call("eth_getBalance", PAYEE.hex, "latest"), 16)
    token = deployed.read().context.targets[target].address
    return int(artifact("DemoToken").read(deployed.rpc, token, "balanceOf", PAYEE))
