"""A real 2-of-2 Safe, from npm, as one administrator of a 2-of-2 context."""

import json
from dataclasses import dataclass

import pytest
from eth_account.messages import encode_typed_data

from ondac_tui.chain import approvals, proposals, submission
from ondac_tui.chain.abi import Contract
from ondac_tui.chain.records import Call, State
from ondac_tui.errors import OndacError
from ondac_tui.policy.hashing import keccak
from ondac_tui.policy.values import Address
from tests.support import tools
from tests.support.chain import Deployed, account, sender, signer
from tests.support.council import (
    call,
    execution,
    private_context,
    refusal,
    renamed,
    status,
    undone,
    with_council,
)

OWNERS = (6, 7)
NOBODY = Address(0)


def from_npm(path):
    folder = tools.package("@safe-global/safe-smart-account") / "build/artifacts/contracts"
    stored = json.loads((folder / f"{path}.sol" / f"{path.rpartition('/')[2]}.json").read_text())
    return Contract(stored["abi"], stored["bytecode"])


@dataclass
class Safe:
    team: Deployed
    contract: Contract
    address: Address

    def signatures(self, kind, members, message, owners=OWNERS):
        domain = [{"name": "chainId", "type": "uint256"}, {"name": "verifyingContract", "type": "address"}]
        typed = {
            "types": {"EIP712Domain": domain, kind: [{"name": n, "type": t} for n, t in members.items()]},
            "primaryType": kind,
            "domain": {"chainId": 31337, "verifyingContract": str(self.address)},
            "message": message,
        }
        return b"".join(signer(index).sign_typed_data(typed) for index in sorted(owners, key=account))

    def sign(self, proposal, owners=OWNERS):
        typed = approvals.typed_data(31337, self.team.address, proposal.change, self.address)
        encoded = encode_typed_data(full_message=typed)
        digest = keccak(b"\x19" + encoded.version + encoded.header + encoded.body)
        return self.signatures("SafeMessage", {"message": "bytes"}, {"message": digest}, owners)

    def send(self, inner: Call):
        [entry] = (each for each in self.contract.abi if each.get("name") == "execTransaction")
        members = {each["name"]: each["type"] for each in entry["inputs"][:-1]} | {"nonce": "uint256"}
        values = [str(inner.to), 0, inner.data, 0, 0, 0, 0, str(NOBODY), str(NOBODY)]
        nonce = self.contract.read(self.team.rpc, self.address, "nonce")
        signatures = self.signatures("SafeTx", members, dict(zip(members, [*values, nonce], strict=True)))
        sender(self.team.rpc, 9).send(
            self.contract.call(self.address, "execTransaction", *values, signatures)
        )


@pytest.fixture(scope="module")
def shared_safe():
    with private_context() as team:
        contract = from_npm("Safe")
        handler = team.deploy(from_npm("handler/CompatibilityFallbackHandler"))
        address = team.deploy(from_npm("proxies/SafeProxy"), team.deploy(contract))
        owners = [account(index) for index in OWNERS]
        sender(team.rpc).send(
            contract.call(address, "setup", owners, 2, NOBODY, b"", handler, NOBODY, 0, NOBODY)
        )
        team.apply(with_council(team, [0, address], 2))
        yield Safe(team, contract, address)


@pytest.fixture
def safe(shared_safe):
    with undone(shared_safe.team) as team:
        yield Safe(team, shared_safe.contract, shared_safe.address)


def with_signature(safe, proposal, signature):
    team = safe.team
    return proposals.add_signature(team.rpc, team.read(), proposal, safe.address, safe.address, signature)


def test_a_safe_approves_by_erc_1271(safe):
    change = safe.team.draft(renamed(safe.team), 0)
    outcome = safe.team.submit(with_signature(safe, change, safe.sign(change)))
    assert (outcome.status, set(outcome.proposal.signers)) == ("applied", {account(0), safe.address})


def test_too_few_of_the_safe_s_owners_are_not_the_safe(safe):
    change, other = (safe.team.draft(renamed(safe.team, name), 0) for name in ("one", "other"))
    for signature in (safe.sign(change, OWNERS[:1]), safe.sign(other), b""):
        with pytest.raises(OndacError, match="not a signature of this change"):
            with_signature(safe, change, signature)


@pytest.mark.parametrize("safe_goes_first", [False, True])
def test_a_safe_approves_by_sending_a_transaction(safe, safe_goes_first):
    team = safe.team
    change = team.draft(renamed(team), 0)
    if not safe_goes_first:
        team.submit(change)
    safe.send(submission.approval_call(team.read(), change, safe.address, safe.address))
    assert team.submit(change, by=9).status == "applied"


def test_a_signature_that_the_safe_no_longer_stands_by_lapses(safe):
    team = safe.team
    change = team.draft(renamed(team))
    change = team.submit(with_signature(safe, change, safe.sign(change))).proposal
    safe.send(safe.contract.call(safe.address, "swapOwner", Address(1), account(OWNERS[0]), account(8)))
    change = team.draft(renamed(team), 0)
    assert (status(team, change).state, status(team, change).lapsed) == (State.OPEN, (safe.address,))
    assert refusal(team, execution(team, change, *change.approvals)) == "BelowThreshold"


def test_a_safe_freezes(safe):
    safe.send(call(safe.team, "freeze", safe.team.read().context.targets["vault"].address, safe.address))
    assert safe.team.read().context.frozen == {"vault"}
