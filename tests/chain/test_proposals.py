import threading
from dataclasses import replace

import pytest

from ondac_tui.chain import estimation, identities, proposals, submission
from ondac_tui.chain.errors import Interrupted, NodeUnreachable, Reverted, TooLittleEther
from ondac_tui.chain.journal import MemoryJournal
from ondac_tui.chain.operations import Kind, Operation
from ondac_tui.chain.planner import plan
from ondac_tui.chain.reader import read
from ondac_tui.chain.records import State
from ondac_tui.chain.rpc import Rpc
from ondac_tui.chain.sender import Sender
from ondac_tui.errors import OndacError
from ondac_tui.policy.values import Address
from ondac_tui.wording import show_duration
from tests.support.chain import account, advance_time, sender, signer
from tests.support.council import PAYEE, renamed, status, undone, with_council
from tests.support.proxy import DROP, LOSE_REPLY, Proxy, error


def in_three_steps(team, *signers):
    ledger, steps = team.read().ledger, []
    for name in ("first", "second", "third"):
        steps += plan(ledger, renamed(team, name))
        ledger = ledger.apply(steps[-1])
    change = proposals.draft(team.read(), steps)
    for index in signers:
        change = proposals.approve(team.rpc, team.read(), change, signer(index))
    return change


def interrupt_after(team, change, transactions):
    cancel = threading.Event()
    stopping = Sender(team.rpc, signer(0), cancel=cancel)
    with pytest.raises(Interrupted):
        submission.submit(
            stopping, team.read(), change, lambda done, _: done == transactions and cancel.set()
        )


def test_with_the_threshold_at_hand_a_change_is_one_transaction(team):
    change = team.draft(renamed(team), 0, 1)
    outcome = team.submit(change)
    assert (outcome.status, len(outcome.transactions)) == ("applied", 1)
    [applied] = proposals.statuses(team.rpc, team.read(), [team.read().proposals[change.id]])
    assert (applied.state, applied.counted) == (State.APPLIED, (account(0), account(1)))
    assert (applied.proposal.steps, applied.proposal.is_whole) == (change.steps, True)
    assert team.submit(change).transactions == ()


def test_a_co_signer_needs_nothing_but_the_chain(team):
    outcome = team.submit(team.draft(renamed(team), 0))
    assert (outcome.status, team.read().context.names) == ("proposed", {})
    snapshot = read(team.rpc, team.address)
    found = proposals.find(snapshot, outcome.proposal.short.upper())
    standing = status(team, found)
    assert (standing.state, standing.counted, standing.missing) == (State.OPEN, (account(0),), 1)
    assert set(standing.waiting_for) == {account(1), account(2)}
    assert standing.summary.startswith("1 of 2 signed; expires in ")
    assert proposals.approve(team.rpc, snapshot, found, signer(0)) == found
    signed = proposals.approve(team.rpc, snapshot, found, signer(2))
    assert submission.submit(sender(team.rpc, 2), snapshot, signed).status == "applied"
    assert team.read().context.names == {PAYEE: "payee"}


def test_the_same_change_twice_is_one_proposal(team):
    first = team.submit(team.draft(renamed(team), 0))
    advance_time(team.rpc, 60)
    assert team.submit(team.draft(renamed(team), 0)).transactions == ()
    second = team.submit(team.draft(renamed(team), 1), by=1)
    assert (second.status, second.proposal.id) == ("applied", first.proposal.id)


@pytest.mark.parametrize(("text", "words"), [("12", "not a proposal's id"), ("0xabcdef12", "no proposal")])
def test_an_unknown_id_is_named(team, text, words):
    with pytest.raises(OndacError, match=words):
        proposals.find(team.read(), text)


def test_a_stranger_can_neither_sign_nor_post(team):
    with pytest.raises(OndacError, match=f"{account(9)} is not the key of any administrator"):
        team.draft(renamed(team), 9)
    with pytest.raises(OndacError, match="needs one administrator's approval"):
        team.submit(team.draft(renamed(team)), by=9)


def test_an_overtaken_proposal_says_so_and_overwrites_nothing(team):
    stale, mine = team.read(), team.draft(renamed(team, "mine"), 0, 1)
    team.apply(renamed(team, "theirs"))
    assert status(team, mine).state is State.OVERTAKEN
    with pytest.raises(OndacError, match=r"overtaken.*Restage"):
        submission.submit(sender(team.rpc), stale, mine)
    assert team.read().context.names == {PAYEE: "theirs"}


def test_an_expired_proposal_says_so(team):
    change = team.submit(team.draft(renamed(team), 0)).proposal
    advance_time(team.rpc, proposals.LIFETIME + 60)
    assert status(team, change).state is State.EXPIRED
    with pytest.raises(OndacError, match="expired on"):
        proposals.approve(team.rpc, team.read(), change, signer(1))
    assert team.draft(renamed(team)).id != change.id


def test_a_rotated_key_s_signature_lapses_and_blocks_nobody(team):
    change = team.submit(team.draft(renamed(team), 0)).proposal
    identities.rotate(sender(team.rpc), team.registry, account(0), account(7))
    assert (status(team, change).counted, status(team, change).lapsed) == ((), (account(0),))
    assert team.submit(team.draft(renamed(team), 7), by=7).status == "proposed"
    assert (status(team, change).counted, status(team, change).lapsed) == ((account(0),), ())


def test_a_key_with_two_seats_takes_the_one_that_is_free(team):
    for seat in (0, 1):
        identities.add_delegate(sender(team.rpc, seat), team.registry, account(seat), account(7), 1_000)
    assert status(team, team.draft(renamed(team), 7, 7)).missing == 1
    assert team.submit(team.draft(renamed(team), 0, 7)).status == "applied"


def test_a_proposal_cannot_be_signed_until_all_of_it_is_posted(team):
    change = in_three_steps(team, 0)
    interrupt_after(team, change, 2)
    posted = team.read().proposals[change.id]
    assert status(team, posted).state is State.INCOMPLETE
    with pytest.raises(OndacError, match="nobody can see what it does"):
        proposals.approve(team.rpc, team.read(), posted, signer(1))
    with undone(team) as branch:
        submission.cancel(sender(team.rpc, 1), branch.read(), posted)
        assert status(branch, posted).state is State.CANCELLED
    assert len(team.submit(change).transactions) == 1
    assert status(team, team.read().proposals[change.id]).state is State.OPEN


def test_an_interrupted_change_is_finished_by_anyone(team):
    change = team.submit(in_three_steps(team, 0)).proposal
    interrupt_after(team, proposals.approve(team.rpc, team.read(), change, signer(1)), 2)
    unfinished = team.read().unfinished
    assert (unfinished.id, status(team, unfinished).state) == (change.id, State.UNFINISHED)
    steps = []
    outcome = submission.submit(
        sender(team.rpc, 9), team.read(), unfinished, lambda *step: steps.append(step)
    )
    assert (outcome.status, outcome.proposal.applied_steps, steps) == ("applied", 3, [(0, 1), (1, 1)])
    assert (team.read().context.names, team.read().unfinished) == ({PAYEE: "third"}, None)


def test_a_new_change_drops_the_rest_of_an_unfinished_one(team):
    change = in_three_steps(team, 0, 1)
    interrupt_after(team, change, 1)
    team.apply(renamed(team, "instead"))
    assert (status(team, change).state, team.read().unfinished) == (State.DROPPED, None)


def test_a_change_whose_reply_was_lost_is_found_and_not_sent_again(team):
    change, journal = team.draft(renamed(team), 0, 1), MemoryJournal()
    with Proxy(team.rpc.safe_url) as proxy:
        proxy.intercept = lambda request: (
            LOSE_REPLY
            if request["method"] == "eth_sendRawTransaction"
            else DROP
            if proxy.sent("eth_sendRawTransaction")
            else None
        )
        impatient = Sender(Rpc(proxy.url), signer(0), journal)
        impatient.patience = 0
        stale = team.read()
        with pytest.raises(NodeUnreachable):
            submission.submit(impatient, stale, change)
    [entry] = journal.load()
    outcome = submission.submit(Sender(team.rpc, signer(0), journal), stale, change)
    assert (outcome.status, outcome.transactions) == ("applied", entry.hashes)


def test_too_little_ether_leaves_the_signatures_usable(team):
    change = team.draft(renamed(team), 0, 1)
    team.rpc.call("anvil_setBalance", account(0).hex, "0x1")
    with pytest.raises(TooLittleEther):
        team.submit(change)
    assert team.submit(change, by=1).status == "applied"


@pytest.mark.parametrize(("threshold", "delay"), [(1, 0), (3, 0), (2, 600)])
def test_the_estimate_before_signing_is_close_to_the_receipt(team, threshold, delay):
    team.apply(with_council(team, [0, 1, 2], threshold, delay))
    wanted = replace(team.read().context, subjects={Address(n): {"role": "clerk"} for n in range(1, 4)})
    estimate = estimation.estimate(team.rpc, team.read(), team.draft(wanted))
    outcome = team.apply(wanted)
    if delay:
        advance_time(team.rpc, delay)
        outcome = team.submit(outcome.proposal)
    assert estimate == pytest.approx(outcome.gas_used, rel=0.05)


@pytest.mark.parametrize(
    "reply",
    [error(-32601, "no"), {"result": []}, {"result": [{"calls": [{"status": "0x0", "error": None}]}]}],
)
def test_a_node_that_cannot_rehearse_gets_an_upper_bound(team, reply):
    change = team.draft(renamed(team), 0, 1)
    with Proxy(team.rpc.safe_url) as proxy:
        proxy.intercept = lambda request: reply if request["method"] == "eth_simulateV1" else None
        estimate = estimation.estimate(Rpc(proxy.url), team.read(), change)
    assert estimate >= team.submit(change).gas_used


def test_the_estimate_of_a_change_that_would_fail_says_why(team):
    change = proposals.draft(team.read(), [bytes(Operation(Kind.SET_THRESHOLD, b"\4"))])
    with pytest.raises(Reverted, match="threshold would be 4, with 3 administrator"):
        estimation.estimate(team.rpc, team.read(), change)


def test_durations_show_their_two_largest_units():
    seconds = [0, 59, 3_600, 3_725, 7 * 86_400 - 1]
    assert list(map(show_duration, seconds)) == ["0 s", "59 s", "1 h", "1 h 2 min", "6 d 23 h"]
