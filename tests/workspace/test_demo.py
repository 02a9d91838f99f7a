"""Previews, real requests and switching signers, on the sandbox's demo."""

import shutil
from dataclasses import replace

import pytest

from ondac_tui.errors import OndacError
from ondac_tui.model import edits
from ondac_tui.model.requests import case_request
from ondac_tui.policy.request import Cause
from ondac_tui.policy.syntax import Scope
from ondac_tui.workspace.opening import open_workspace
from ondac_tui.workspace.options import ConnectOptions
from ondac_tui.workspace.preview import WhatIf
from tests.support.workspace import limit_of, request_in, set_limit


@pytest.fixture(scope="module")
def demo(seeded_chain, tmp_path_factory):
    home = tmp_path_factory.mktemp("demo")
    (home / "sandbox").mkdir()
    shutil.copy(seeded_chain, home / "sandbox")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ONDAC_HOME", str(home))
        with open_workspace(ConnectOptions()) as workspace:
            yield workspace


def test_a_preview_asks_the_node_nothing_and_says_what_it_lacks(demo, monkeypatch):
    request = request_in(demo, "treasurer-2", "vault.withdraw", to="supplier-1", amount="7 ether")
    live = demo.snapshot.live
    with monkeypatch.context() as patch:
        patch.delattr(demo.rpc, "_transport")
        first = demo.previews.preview(live, request)
    assert (first.decision.permit, first.lacking, first.on_chain) == (False, ("the reply of kyc",), None)
    assert first.stale
    assert not demo.previews.fetch(live, request).stale
    with monkeypatch.context() as patch:
        patch.delattr(demo.rpc, "_transport")
        lowered = demo.previews.preview(set_limit(6)(live), request)
    assert (lowered.decision.permit, lowered.on_chain.permit, lowered.lacking) == (False, True, ())
    assert [clause.truth for clause in lowered.clauses] == [True, False, True]


def test_a_view_call_that_depends_on_another_is_fetched_too(demo):
    rule = "$kyc.isVerified(call($kyc, 'owner()(address)')) == false"
    context = edits.set_rule(demo.snapshot.live, "withdrawals", rule)
    preview = demo.previews.fetch(context, request_in(demo, "intern-1", "vault.withdraw"))
    assert (preview.decision.permit, preview.lacking) == (True, ())


def test_what_if_attributes_and_time_and_a_meter(demo):
    request = request_in(demo, "minter-1", "vault.claimExpense", amount="0.6 ether")
    live = demo.snapshot.live
    assert demo.requests.send(request).succeeded
    preview = demo.previews.fetch(live, request)
    [meter] = preview.meters
    assert (preview.decision.permit, preview.on_chain.permit, meter.used) == (False, False, 6 * 10**17)
    assert demo.previews.meter_counts("daily", [request.subject]) == {request.subject: meter.used}
    tomorrow = WhatIf(time=meter.resets_at)
    assert demo.previews.preview(live, request, tomorrow).decision.permit
    dismissed = replace(tomorrow, attributes={(Scope.SUBJECT, request.subject, "role"): None})
    assert not demo.previews.preview(live, request, dismissed).decision.permit


def test_every_saved_case_gets_its_decision_from_the_preview_the_chain_and_a_real_request(demo):
    live = demo.snapshot.live
    for name, case in live.cases.items():
        request = case_request(case, live)
        preview = demo.previews.fetch(live, request)
        sent = demo.requests.send(request)
        assert preview.decision == preview.on_chain == sent.decision, name
        assert (sent.decision.permit, sent.succeeded) == (case.expect, case.expect), name


def test_after_a_rotation_the_new_key_sends_for_the_identity(demo):
    request = request_in(demo, "auditor-1", "vault.claimExpense", amount=1)
    demo.identities.rotate(request.subject, demo.identities.parse("supplier-2"))
    assert demo.requests.send(request).decision.cause is Cause.KEY_NOT_VALID
    demo.signers.switch("supplier-2")
    demo.identities.act_for(request.subject)
    demo.signers.switch("admin-1")
    assert demo.requests.send(request).succeeded
    with pytest.raises(OndacError, match="No key at hand"):
        demo.requests.send(replace(request, subject=demo.address))


def test_one_key_goes_round_the_administrators(demo):
    assert [demo.signers.next_administrator().signer.label for _ in range(3)] == [
        "admin-2",
        "admin-3",
        "admin-1",
    ]


def test_a_cosigned_change_is_one_transaction_and_is_saved_before_it_is_reported(demo, tmp_path, monkeypatch):
    assert demo.signers.can_cosign
    demo.staging.stage(set_limit(9))
    outcome = demo.changes.apply(demo.changes.review(), cosign=True)
    assert (outcome.status, len(outcome.transactions)) == ("applied", 1)

    (tmp_path / "sandbox").mkdir()
    shutil.copy(demo.folder.parents[3] / "sandbox" / "chain.zip", tmp_path / "sandbox")
    monkeypatch.setenv("ONDAC_HOME", str(tmp_path))
    with open_workspace(ConnectOptions(sandbox=True, read_only=True)) as restarted:
        assert limit_of(restarted.snapshot.live) == 9
