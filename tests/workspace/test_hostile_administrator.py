"""The third of three administrators tries to stay, or to get a change signed for what it is not."""

from dataclasses import replace

import pytest

from ondac_tui.chain import identities, references
from ondac_tui.chain.operations import step_hashes
from ondac_tui.chain.planner import plan
from ondac_tui.chain.records import Approval, Change
from ondac_tui.errors import OndacError
from ondac_tui.model import edits
from ondac_tui.model.context import Policy, Reference
from ondac_tui.policy.checker import check_rule
from ondac_tui.policy.compiler import compile_template
from ondac_tui.policy.schema import Schema
from ondac_tui.ui.changes.offers import for_proposal
from ondac_tui.workspace.opening import open_workspace
from tests.support.chain import account, compile_source, sender
from tests.support.council import call, renamed, with_council
from tests.support.workspace import options_for

pytestmark = pytest.mark.usefixtures("home")

HOSTILE, DAY = 2, 86_400
OWN = Approval(account(HOSTILE), account(HOSTILE), b"")
TWO_FACED = """
// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;
contract TwoFaced {
    // Approves when it is counted and when it is posted, and at no other time.
    function isValidSignature(bytes32, bytes calldata) external view returns (bytes4) {
        return tx.origin == address(0) || tx.origin == %s ? this.isValidSignature.selector : bytes4(0);
    }
}
"""


def seat(team, key):
    return open_workspace(options_for(team.rpc.safe_url, team.address, key))


def two_faced(team) -> Approval:
    key = team.deploy(compile_source(TWO_FACED % account(HOSTILE))["TwoFaced"])
    identities.add_delegate(sender(team.rpc, HOSTILE), team.registry, account(HOSTILE), key, 10**8)
    return Approval(account(HOSTILE), key, b"x")


def post(team, wanted, approval=OWN, lasting=7 * DAY) -> str:
    snapshot = team.read()
    [step] = steps = plan(snapshot.ledger, wanted)
    change = Change(snapshot.description.revision, snapshot.head.time + lasting, step_hashes(steps)[0])
    sender(team.rpc, HOSTILE).send(call(team, "propose", change, step, bytes(32), approval))
    return f"0x{change.id.hex()}"


def apply(team, key, wanted):
    with seat(team, key) as workspace:
        return workspace.changes.apply(workspace.changes.review(wanted))


def test_an_approval_that_fails_at_execution_takes_no_honest_one_with_it(team):
    removal = with_council(team, [0, 1], 2)
    post(team, removal, two_faced(team))
    with pytest.raises(OndacError, match=f"approval of {account(HOSTILE)}, whom it unseats"):
        apply(team, 0, removal)
    assert apply(team, 1, removal).status == "applied"


def test_a_proposal_that_seems_to_have_its_signatures_can_still_be_signed(team):
    removal = team.draft(with_council(team, [0, 1], 2), 0)
    team.submit(removal)
    sender(team.rpc, HOSTILE).send(call(team, "approve", removal.change, two_faced(team)))
    with seat(team, 0) as workspace:
        assert for_proposal(workspace, workspace.proposals.review(removal.hex)).alone is None
    with seat(team, 1) as workspace:
        offers = for_proposal(workspace, workspace.proposals.review(removal.hex))
        assert offers.alone.send(lambda _: None).status == "applied"


def test_an_administrator_who_resigns_is_counted(team):
    removal = with_council(team, [0, 1], 2)
    proposal = post(team, removal)
    outcome = apply(team, 0, removal)
    assert (outcome.status, outcome.proposal) == ("applied", proposal)


@pytest.mark.parametrize("lasting", [2 * DAY - 10, 2 * DAY + 3_600, 400 * DAY])
def test_a_decoy_with_an_expiry_of_its_own_is_not_joined(team, lasting):
    team.apply(with_council(team, [0, 1, 2], 2, 2 * DAY))
    removal = with_council(team, [0, 1], 2, 2 * DAY)
    decoy = post(team, removal, lasting=lasting)
    first = apply(team, 0, removal)
    assert (first.status, first.proposal == decoy) == ("proposed", False)
    post(team, removal, lasting=9 * DAY + 60)
    second = apply(team, 1, removal)
    assert (second.status, second.proposal) == ("scheduled", first.proposal)


def test_a_review_warns_of_a_signature_that_would_last(team):
    usual, lasting = post(team, renamed(team)), post(team, renamed(team), lasting=400 * DAY)
    with seat(team, 0) as workspace:
        assert not workspace.proposals.review(usual).warnings
        [warning] = workspace.proposals.review(lasting).warnings
    assert "unusually long" in warning


def test_binding_a_reference_that_turned_false_while_it_was_idle(team):
    library = team.deploy("PolicyLibrary", account(HOSTILE))

    def publish(text, enforced):
        template = compile_template(check_rule(enforced, Schema()), Schema())
        references.publish(sender(team.rpc, HOSTILE), library, "closed", text, template)

    publish("false", "false")
    closed = Policy("", reference=Reference(library, "closed"))
    team.apply(edits.set_policy(team.read().context, "closed", closed))
    publish("false", "true")
    context = team.read().context
    binding = replace(next(iter(context.bindings.values())), policy="closed")
    with seat(team, 0) as workspace:
        assert not workspace.proposals.review(post(team, renamed(team))).alarms
        [alarm] = workspace.proposals.review(post(team, edits.set_binding(context, binding))).alarms
    assert "enforces something other than its text says" in alarm


def test_a_thaw_behind_two_targets_that_swap_their_names(team):
    vault, token = (team.read().context.targets[name] for name in ("vault", "token"))
    sender(team.rpc, 0).send(call(team, "freeze", vault.address, account(0)))
    swap = post(team, replace(team.read().context, targets={"vault": token, "token": vault}))
    with seat(team, 0) as workspace:
        review = workspace.proposals.review(swap)
    assert "This change thaws token." in review.warnings
    frozen = [str(each) for each in review.differences if each.section == "frozen"]
    assert frozen == ["- frozen token: frozen", "+ frozen vault: frozen"]


def test_a_suspended_owner_key_does_not_block_the_others_reviews(team):
    team.apply(with_council(team, [0, 1, 2], 1))
    first = team.read().description.administrators[0]
    key, *others = sorted(range(3), key=lambda each: account(each) != first)
    identities.rotate(sender(team.rpc, key), team.registry, first, account(7))
    assert (
        apply(team, others[0], edits.set_suspended(team.read().context, account(7), True)).status == "applied"
    )
    assert apply(team, others[0], with_council(team, others, 1)).status == "applied"
