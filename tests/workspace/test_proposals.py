import pytest

from ondac_tui.chain import proposals
from ondac_tui.chain.planner import plan
from ondac_tui.errors import OndacError
from ondac_tui.model import edits
from tests.support.chain import account, deploy_context, signer
from tests.support.workspace import VAULT, apply_edit, limit_of, new_workspace, role_of, set_limit, set_role


@pytest.fixture
def team(node, home):
    with new_workspace(node, VAULT, admins=3, threshold=2) as workspace:
        yield workspace


def test_a_proposal_takes_the_reviewed_work_and_leaves_the_rest_staged(team, colleague):
    team.staging.stage(set_limit(3))
    review = team.changes.review()
    team.staging.stage(set_role(7, "auditor"))
    outcome = team.changes.apply(review)
    assert [each.section for each in team.snapshot.differences] == ["subjects"]
    [view] = team.snapshot.proposals
    assert (view.id, view.state, view.signed) == (outcome.proposal, "open", (account(0),))

    other = colleague(team)
    assert other.proposals.review(view.id).differences == review.differences
    assert other.proposals.approve(view.id).status == "applied"
    assert (team.refresh().proposals, limit_of(team.snapshot.staged)) == ((), 3)


def test_an_overtaken_proposal_is_restaged_with_its_conflicts(team, colleague):
    team.staging.stage(set_role(7, "auditor"))
    mine = apply_edit(team, set_limit(3)).proposal
    second, third = colleague(team, 1), colleague(team, 2)
    second.staging.stage(set_role(8, "supplier"))
    third.proposals.approve(apply_edit(second, set_limit(4)).proposal)
    assert [each.state for each in team.refresh().proposals] == ["overtaken"]
    with pytest.raises(OndacError, match="overtaken"):
        third.proposals.approve(mine)

    snapshot = team.proposals.restage(mine)
    assert [each.name for each in snapshot.conflicts] == ["withdrawals.limit"]
    staged = team.staging.resolve("theirs").staged
    assert (limit_of(staged), role_of(staged, 7), role_of(staged, 8)) == (4, "auditor", "supplier")


def test_a_file_that_changed_after_its_review_is_not_sent(team, tmp_path):
    path = tmp_path / "change.json"
    team.proposals.export_review(team.changes.review_edit(set_limit(3)), path)
    reviewed = team.proposals.review_file(path).proposal_id
    team.proposals.export_review(team.changes.review_edit(set_limit(300)), path)
    with pytest.raises(OndacError, match="changed after it was reviewed"):
        team.proposals.import_file(path, reviewed=reviewed)


def test_only_the_sandbox_cosigns(team):
    assert not team.signers.can_cosign
    with pytest.raises(OndacError, match="Only the sandbox"):
        team.changes.apply(team.changes.review_edit(set_limit(3)), cosign=True)


def test_a_program_that_is_not_its_text_raises_alarms(node, home, colleague, monkeypatch, capsys):
    from ondac_tui import api
    from ondac_tui.chain import planner
    from tests.support.commands import Commands
    from tests.support.node import KEYS

    deployed = deploy_context(node.url, admins=2, threshold=2)
    deployed.apply(VAULT)
    reading, honest = deployed.read(), planner.program_for
    with monkeypatch.context() as patch:
        lying = lambda context, *rest: honest(edits.set_rule(context, "withdrawals", "true"), *rest)  # noqa: E731
        patch.setattr(planner, "program_for", lying)
        steps = plan(reading.ledger, set_limit(3)(reading.context))
    proposal = proposals.approve(deployed.rpc, reading, proposals.draft(reading, steps), signer(0))
    deployed.submit(proposal)

    ondac, where = Commands(capsys, monkeypatch), ("--rpc-url", node.url, "--context", deployed.address)
    assert "ALARM" in ondac("approve", proposal.hex, "--yes", *where, key=1, status=1).err
    client = api.connect(node.url, deployed.address, signer=api.SignerOptions(private_key=KEYS[1]))
    with client:
        with pytest.raises(OndacError, match="alarm"):
            client.approve(proposal.hex)
        with pytest.raises(OndacError, match="alarm"):
            client.apply(client.review(proposal.hex))
    ondac("approve", proposal.hex, "--yes", "--despite-alarms", *where, key=1)
    status = ondac("status", "--json", *where)
    assert (status.json["mismatches"], "ALARM" in status.err) == (["vault.withdraw"], True)
