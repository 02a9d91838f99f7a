"""The delay, vetoes and freezes: what one administrator can do alone, and what they cannot."""

from dataclasses import replace

import pytest

from ondac_tui.chain import identities, submission
from ondac_tui.chain.errors import Reverted
from ondac_tui.chain.records import Approval, State
from ondac_tui.errors import OndacError
from ondac_tui.policy.request import Cause
from ondac_tui.policy.values import Address
from tests.support.chain import account, advance_time, sender
from tests.support.council import (
    TREASURER,
    call,
    execution,
    received,
    refusal,
    renamed,
    request,
    status,
    with_council,
)

DELAY = 3_600


@pytest.fixture
def slow(team):
    team.apply(with_council(team, [0, 1, 2], 2, DELAY))
    return team


def cancel(team, proposal, by):
    return submission.cancel(sender(team.rpc, by), team.read(), proposal)


def freeze(team, target, by):
    snapshot = team.read()
    return submission.freeze(sender(team.rpc, by), snapshot, snapshot.context.targets[target].address)


def test_a_delay_holds_an_approved_change_until_its_last_second(slow):
    change = slow.draft(renamed(slow), 0, 1)
    direct = execution(slow, change, *change.approvals)
    assert refusal(slow, direct) == "NotScheduled"
    assert refusal(slow, call(slow, "schedule", change.change, change.approvals)) == "NotPosted"
    outcome = slow.submit(change)
    waiting = status(slow, change)
    assert (outcome.status, waiting.state) == ("scheduled", State.WAITING)
    assert 0 < waiting.ready_in <= DELAY
    assert slow.submit(change).transactions == ()
    slow.rpc.call("evm_setNextBlockTimestamp", outcome.proposal.ready_at - 1)
    assert refusal(slow, direct) == "NotReady"
    slow.rpc.call("evm_setNextBlockTimestamp", outcome.proposal.ready_at)
    assert status(slow, change).state is State.READY
    # The chain alone holds all that a stranger needs to finish it.
    assert slow.submit(slow.read().proposals[change.id], by=9).status == "applied"
    assert slow.read().context.names


def test_the_delay_does_not_start_below_the_threshold(slow):
    change = slow.draft(renamed(slow), 0)
    assert slow.submit(change).status == "proposed"
    assert refusal(slow, call(slow, "schedule", change.change, change.approvals)) == "BelowThreshold"


def test_shortening_the_delay_takes_the_delay(slow):
    assert slow.apply(with_council(slow, [0, 1, 2], 2)).status == "scheduled"
    assert slow.read().description.delay == DELAY


def test_approvals_are_counted_again_when_the_delay_is_over(slow):
    change = slow.apply(renamed(slow)).proposal
    identities.rotate(sender(slow.rpc, 1), slow.registry, account(1), account(7))
    advance_time(slow.rpc, DELAY)
    assert refusal(slow, execution(slow, change, *change.approvals)) == "BelowThreshold"
    assert (status(slow, change).state, status(slow, change).lapsed) == (State.OPEN, (account(1),))
    assert slow.submit(slow.draft(renamed(slow), 7)).status == "applied"


def test_any_one_administrator_can_cancel_and_a_stranger_cannot(slow):
    change = slow.apply(renamed(slow)).proposal
    with pytest.raises(OndacError, match="not the key of any administrator"):
        cancel(slow, change, 9)
    cancel(slow, change, 2)
    advance_time(slow.rpc, DELAY)
    assert refusal(slow, execution(slow, change, *change.approvals)) == "WasCancelled"
    with pytest.raises(OndacError, match=f"cancelled by {account(2)}"):
        slow.submit(change)
    assert slow.apply(renamed(slow)).proposal.id != change.id


@pytest.mark.parametrize("how", ["removed", "suspended"])
def test_nobody_can_block_their_own_removal(slow, how):
    suspended = replace(slow.read().context, suspended=frozenset({account(2)}))
    change = slow.apply(with_council(slow, [0, 1], 2, DELAY) if how == "removed" else suspended).proposal
    identities.add_delegate(sender(slow.rpc, 2), slow.registry, account(2), account(7), 10 * DELAY)
    for key in (2, 7):
        with pytest.raises(Reverted, match="cannot cancel a change that removes or suspends them"):
            cancel(slow, change, key)
    freeze(slow, "vault", 2)
    slow.submit(slow.draft(renamed(slow), 2), by=2)
    identities.rotate(sender(slow.rpc, 2), slow.registry, account(2), account(0))
    advance_time(slow.rpc, DELAY)
    assert slow.submit(change).status == "applied"
    assert account(2) not in slow.read().active_administrators


def test_a_delegate_cannot_veto_its_own_suspension_and_has_no_say_afterwards(team):
    identities.add_delegate(sender(team.rpc, 2), team.registry, account(2), account(7), DELAY)
    change = team.draft(replace(team.read().context, suspended=frozenset({account(7)})), 0, 1)
    with pytest.raises(Reverted, match="cannot cancel"):
        cancel(team, change, 7)
    freezing = call(team, "freeze", team.read().context.targets["vault"].address, account(2))
    assert refusal(team, freezing, by=7) is None
    team.submit(change)
    assert refusal(team, freezing, by=7) == "NotAdministrator"
    with pytest.raises(OndacError, match="not the key of any administrator"):
        team.draft(renamed(team), 7)


def test_a_removal_in_a_change_of_many_steps_cannot_be_cancelled_either(team):
    crowd = {Address(0x1000 + index): {"role": f"{index:01000}"} for index in range(25)}
    change = team.draft(replace(with_council(team, [0, 1], 2), subjects=crowd), 0)
    assert len(change.steps) > 1
    with pytest.raises(Reverted, match="cannot cancel"):
        cancel(team, change, 2)


@pytest.mark.parametrize(
    "turncoat",
    [
        "fe",
        # Says yes while the context is only being asked, and burns all gas in a real transaction.
        "3215600657fe5b631626ba7e60e01b5f5260205ff3",
    ],
)
def test_approvals_that_turn_into_gas_traps_do_not_block_a_removal(team, turncoat):
    change = team.draft(with_council(team, [0, 1], 2))
    traps = [Address(0xBAD0 + index) for index in range(4)]
    for trap in traps:
        team.rpc.call("anvil_setCode", trap.hex, "0x631626ba7e60e01b5f5260205ff3")
        identities.add_delegate(sender(team.rpc, 2), team.registry, account(2), trap, DELAY)
    team.submit(replace(change, approvals=tuple(Approval(account(2), trap, b"\1") for trap in traps)), by=2)
    for trap in traps:
        team.rpc.call("anvil_setCode", trap.hex, f"0x{turncoat}")
    assert team.apply(with_council(team, [0, 1], 2)).status == "applied"
    assert account(2) not in team.read().description.administrators


@pytest.mark.parametrize("target", ["vault", "token"])
def test_one_administrator_freezes_and_the_threshold_thaws(team, target):
    with pytest.raises(OndacError, match="not the key of any administrator"):
        freeze(team, target, TREASURER)
    freeze(team, target, 2)
    assert team.read().context.frozen == {target}
    assert request(team, target, TREASURER).verdict.cause is Cause.FROZEN
    with pytest.raises(Reverted, match="already frozen"):
        freeze(team, target, 1)
    thawed = replace(team.read().context, frozen=frozenset())
    assert team.submit(team.draft(thawed, 2), by=2).status == "proposed"
    assert not request(team, target, TREASURER).verdict.permit
    assert received(team, target) == 0
    assert team.submit(team.draft(thawed, 0)).status == "applied"
    assert request(team, target, TREASURER).verdict.permit
    assert received(team, target) == 1


def test_a_freeze_ignores_the_delay_and_outlives_a_change_signed_before_it(slow):
    context = slow.read().context
    bindings = (replace(b, target=b.target.replace("vault", "safe")) for b in context.bindings.values())
    targets = {name.replace("vault", "safe"): target for name, target in context.targets.items()}
    change = slow.apply(replace(context, targets=targets, bindings={b.key: b for b in bindings})).proposal
    freeze(slow, "vault", 2)
    advance_time(slow.rpc, DELAY)
    assert slow.submit(change).status == "applied"
    assert slow.read().context.frozen == {"safe"}
