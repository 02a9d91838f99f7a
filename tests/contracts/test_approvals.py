"""What the context refuses to count. Each test also shows the nearest thing that it accepts."""

from dataclasses import replace

import pytest

from ondac_tui.chain import approvals, identities
from ondac_tui.chain.abi import artifact
from ondac_tui.chain.operations import Kind, Operation, step_hashes
from ondac_tui.chain.records import NO_STEP, Approval, Call, Proposal
from ondac_tui.chain.signers import CURVE_ORDER, Signer
from ondac_tui.policy.hashing import keccak
from ondac_tui.policy.values import Address
from tests.support.chain import account, advance_time, compile_source, deploy_context, sender, signer
from tests.support.council import (
    approval,
    call,
    execution,
    refusal,
    renamed,
    with_council,
)


def signed(team, proposal, *keys):
    return [approval(team, proposal, key) for key in keys]


def outcome(team, proposal, *given, by=9):
    return refusal(team, execution(team, proposal, *given), by)


def of_operations(team, *operations):
    steps = (b"".join(map(bytes, operations)),)
    return Proposal(replace(team.draft(renamed(team)).change, steps=step_hashes(steps)[0]), steps)


def test_the_threshold_is_needed_and_anyone_may_relay_it(team):
    change = team.draft(renamed(team))
    assert outcome(team, change) == outcome(team, change, *signed(team, change, 0)) == "BelowThreshold"
    assert outcome(team, change, *signed(team, change, 0, 9)) == "BelowThreshold"
    assert outcome(team, change, *signed(team, change, 2, 0)) is None


def test_a_signature_cannot_be_replayed(team):
    change = team.draft(renamed(team))
    given = signed(team, change, 0, 1)
    sender(team.rpc, 9).send(execution(team, change, *given))
    assert outcome(team, change, *given) == "Overtaken"
    again = replace(change, change=replace(change.change, revision=change.change.revision + 1))
    assert outcome(team, again, *given) == "BelowThreshold"
    assert outcome(team, again, *signed(team, again, 0, 1)) is None


def test_a_signature_covers_the_operations_and_the_expiry(team):
    change, other = team.draft(renamed(team)), team.draft(renamed(team, "other"))
    given = signed(team, change, 0, 1)
    assert outcome(team, replace(change, steps=other.steps), *given) == "WrongStep"
    assert outcome(team, other, *given) == "BelowThreshold"
    longer = replace(change, change=replace(change.change, expiry=change.change.expiry + 1))
    assert outcome(team, longer, *given) == "BelowThreshold"
    more = call(team, "execute", change.change, change.steps[0], other.change.steps, given)
    assert refusal(team, more) == "WrongStep"


def test_a_signature_for_another_chain_is_rejected(team):
    change = team.draft(renamed(team))
    foreign = approvals.sign(1337, team.address, change.change, signer(1), account(1))
    assert outcome(team, change, approval(team, change, 0), foreign) == "BelowThreshold"


def test_signatures_do_not_carry_over_to_a_fork(team):
    change = team.draft(renamed(team))
    given = signed(team, change, 0, 1)
    team.rpc.call("anvil_setChainId", 1337)
    try:
        assert outcome(team, change, *given) == "BelowThreshold"
    finally:
        team.rpc.call("anvil_setChainId", 31337)
    assert outcome(team, change, *given) is None


def test_a_signature_for_another_context_is_rejected(team):
    first, second = (deploy_context(team.rpc, admins=2, threshold=2) for _ in range(2))
    change = first.draft(renamed(first))
    assert outcome(first, change, *signed(first, change, 0, 1)) is None
    assert outcome(second, change, *signed(first, change, 0, 1)) == "BelowThreshold"
    assert outcome(second, change, *signed(second, change, 0, 1)) is None


def test_an_expired_change_is_rejected_from_the_next_second(team):
    change = team.draft(renamed(team))
    given = signed(team, change, 0, 1)
    for time, expected in ((change.change.expiry, None), (change.change.expiry + 1, "Expired")):
        team.rpc.call("evm_setNextBlockTimestamp", time)
        assert outcome(team, change, *given) == expected
    team.rpc.call("evm_mine")


def test_a_duplicated_signature_counts_once(team):
    change = team.draft(renamed(team))
    mine = approval(team, change, 0)
    assert outcome(team, change, mine, mine) == "BelowThreshold"
    assert outcome(team, change, mine, replace(mine, signature=b""), by=0) == "BelowThreshold"
    assert outcome(team, change, mine, mine, approval(team, change, 1)) is None


def test_a_malleated_signature_is_rejected(team):
    change = team.draft(renamed(team))
    first, second = signed(team, change, 0, 1)
    r, s, v = second.signature[:32], int.from_bytes(second.signature[32:64]), second.signature[64]
    mirrored = r + (CURVE_ORDER - s).to_bytes(32) + bytes([55 - v])
    compact = r + (s | (v - 27) << 255).to_bytes(32)
    for signature in (mirrored, compact, second.signature + b"\0", bytes(65)):
        assert outcome(team, change, first, replace(second, signature=signature)) == "BelowThreshold"


def test_a_removed_administrator_is_not_counted(team):
    pending = team.draft(renamed(team))
    team.apply(with_council(team, [0, 1], 2))
    assert outcome(team, pending, *signed(team, pending, 0, 2)) == "Overtaken"
    change = team.draft(renamed(team))
    assert outcome(team, change, *signed(team, change, 0, 2)) == "BelowThreshold"
    assert outcome(team, change, *signed(team, change, 0, 1)) is None


def test_a_suspended_administrator_is_not_counted(team):
    team.apply(replace(team.read().context, suspended=frozenset({account(2)})))
    change = team.draft(renamed(team))
    assert outcome(team, change, *signed(team, change, 0, 2)) == "BelowThreshold"


def test_a_rotated_key_is_not_counted_even_if_it_approved_before(team):
    change = team.draft(renamed(team))
    consent = Approval(account(1), account(1), b"")
    sender(team.rpc, 1).send(call(team, "propose", change.change, change.steps[0], NO_STEP, consent))
    first, old = signed(team, change, 0, 1)
    assert outcome(team, change, first, consent) is None
    identities.rotate(sender(team.rpc, 1), team.registry, account(1), account(7))
    assert outcome(team, change, first, old) == outcome(team, change, first, consent) == "BelowThreshold"
    assert outcome(team, change, first, approval(team, change, 7, seat=1)) is None


@pytest.mark.parametrize("how", ["owner", "delegate"])
def test_one_key_behind_two_identities_counts_once(team, how):
    if how == "owner":
        identities.rotate(sender(team.rpc, 1), team.registry, account(1), account(0))
    else:
        identities.add_delegate(sender(team.rpc, 1), team.registry, account(1), account(0), 1_000)
    change = team.draft(renamed(team))
    own, other = approval(team, change, 0), approval(team, change, 0, seat=1)
    assert outcome(team, change, own, other) == outcome(team, change, other, own) == "BelowThreshold"
    assert outcome(team, change, other, approval(team, change, 2)) is None


def test_an_owner_of_two_identities_cannot_count_twice_through_a_delegate(team):
    identities.rotate(sender(team.rpc, 1), team.registry, account(1), account(0))
    identities.add_delegate(sender(team.rpc, 0), team.registry, account(1), account(7), 1_000)
    change = team.draft(renamed(team))
    lent = approval(team, change, 7, seat=1)
    assert outcome(team, change, approval(team, change, 0), lent) == "BelowThreshold"
    assert outcome(team, change, approval(team, change, 2), lent) is None


def test_a_delegate_approves_until_it_expires_and_never_beside_its_owner(team):
    identities.add_delegate(sender(team.rpc, 1), team.registry, account(1), account(7), 1_000)
    change = team.draft(renamed(team))
    lent = approval(team, change, 7, seat=1)
    assert outcome(team, change, approval(team, change, 1), lent) == "BelowThreshold"
    assert outcome(team, change, approval(team, change, 0), lent) is None
    advance_time(team.rpc, 1_001)
    assert outcome(team, change, approval(team, change, 0), lent) == "BelowThreshold"


def test_a_signature_for_one_seat_does_not_count_for_another(team):
    identities.add_delegate(sender(team.rpc, 1), team.registry, account(1), account(0), 1_000)
    change = team.draft(renamed(team))
    moved = replace(approval(team, change, 0), administrator=account(1))
    assert outcome(team, change, moved, approval(team, change, 2)) == "BelowThreshold"


def test_an_empty_signature_counts_only_for_the_caller(team):
    change = team.draft(renamed(team))
    unsigned = [Approval(account(index), account(index), b"") for index in (0, 1)]
    assert outcome(team, change, *unsigned, by=0) == "BelowThreshold"
    assert outcome(team, change, unsigned[0], approval(team, change, 1), by=0) is None


def administrative_calls(team, change):
    """One for each function that writes, claiming the consent of two administrators."""
    claimed = [Approval(account(index), account(index), b"") for index in (0, 1)]
    step, vault = (change.steps[0], NO_STEP), team.read().context.targets["vault"].address
    return {
        "propose": (change.change, *step, claimed[0]),
        "post": (change.id, *step),
        "approve": (change.change, claimed[0]),
        "schedule": (change.change, claimed),
        "execute": (change.change, *step, claimed),
        "resume": step,
        "cancel": (change.change, *step, account(0)),
        "freeze": (vault, account(0)),
        "actFor": (account(0),),
        "admit": (account(0), vault, 0, b"", b""),
        "enforceOrRevert": (account(0), 0, artifact("DemoVault").encode("withdraw", vault, 1), b""),
    }


def test_no_administrative_function_can_be_called_directly_or_through_the_gateway(team):
    posted = team.submit(team.draft(renamed(team, "posted"), 2), by=2).proposal
    writes = {
        entry["name"]
        for entry in artifact("Context").abi
        if entry["type"] == "function" and entry["stateMutability"] not in ("view", "pure")
    }
    for change in (team.draft(renamed(team)), posted):
        calls = administrative_calls(team, change)
        assert set(calls) == writes
        for function, arguments in calls.items():
            direct = call(team, function, *arguments)
            assert refusal(team, direct), function
            forwarded = artifact("Gateway").call(team.gateway, "execute", team.address, direct.data, b"")
            assert refusal(team, forwarded, by=0) == "Unauthorized", function
    assert refusal(team, Call(team.address, change.steps[0])) == ""


def test_the_context_and_its_gateway_can_be_neither_targets_nor_administrators(team):
    for address in (team.address, team.gateway, Address(0)):
        for operation, error in (
            (Operation(Kind.SET_TARGET, bytes(address) + b"\2{}"), "InvalidTarget"),
            (Operation(Kind.ADD_ADMINISTRATOR, bytes(address)), "InvalidAdministrator"),
        ):
            change = of_operations(team, operation)
            assert outcome(team, change, *signed(team, change, 0, 1)) == error


def test_no_change_can_put_the_threshold_out_of_reach(team):
    def remove(index):
        return Operation(Kind.REMOVE_ADMINISTRATOR, bytes(account(index)))

    def result(*operations):
        change = of_operations(team, *operations)
        return outcome(team, change, *signed(team, change, 0, 1))

    suspend, unanimous = Operation(Kind.SUSPEND, bytes(account(1))), Operation(Kind.SET_THRESHOLD, b"\3")
    assert result(remove(2)) is result(suspend) is result(unanimous) is None
    for operations in (
        [Operation(Kind.SET_THRESHOLD, b"\0")],
        [Operation(Kind.SET_THRESHOLD, b"\4")],
        [remove(1), remove(2)],
        [remove(2), suspend],
    ):
        assert result(*operations) == "UnreachableThreshold"
    identities.rotate(sender(team.rpc, 2), team.registry, account(2), account(0))
    assert result(unanimous) == "UnreachableThreshold"
    identities.rotate(sender(team.rpc, 0), team.registry, account(2), account(7))
    assert result(unanimous) is None
    assert result(unanimous, Operation(Kind.SUSPEND, bytes(account(7)))) == "UnreachableThreshold"


def test_a_key_with_no_ether_can_still_approve(team):
    cold = Signer.from_key(keccak(b"kept offline"))
    team.apply(with_council(team, [0, cold.address], 2))
    change = team.draft(renamed(team))
    offline = approvals.sign(31337, team.address, change.change, cold, cold.address)
    assert outcome(team, change, offline, approval(team, change, 0)) is None


FICKLE = """
// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;
contract Fickle {
    // Approves for everybody but the administrators who would execute the change.
    function isValidSignature(bytes32, bytes calldata) external view returns (bytes4) {
        return tx.origin == %s || tx.origin == %s ? bytes4(0) : this.isValidSignature.selector;
    }
}
"""


def test_an_administrator_cannot_shadow_the_approval_of_their_own_removal(team):
    fickle = team.deploy(compile_source(FICKLE % (account(0), account(1)))["Fickle"])
    identities.add_delegate(sender(team.rpc, 2), team.registry, account(2), fickle, 10**6)
    identities.rotate(sender(team.rpc, 2), team.registry, account(2), account(1))
    removal = team.draft(with_council(team, [0, 1], 2), 0)
    team.submit(removal)
    sender(team.rpc, 2).send(call(team, "approve", removal.change, Approval(account(2), fickle, b"x")))
    assert team.submit(team.draft(with_council(team, [0, 1], 2), 1), by=1).status == "applied"
