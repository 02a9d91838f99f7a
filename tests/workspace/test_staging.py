import json
import subprocess
import sys

import pytest

from ondac_tui.errors import OndacError
from ondac_tui.model import edits
from ondac_tui.policy.syntax import Scope
from ondac_tui.workspace.opening import open_workspace
from ondac_tui.workspace.review import InvalidChange
from tests.support.node import ADDRESSES
from tests.support.workspace import apply_edit, limit_of, options_for, role_of, set_limit, set_role


def reopened(workspace):
    return open_workspace(options_for(workspace.profile().rpc_url, workspace.address))


def test_staging_undoing_and_applying(vault):
    heard = []
    vault.subscribe(heard.append)
    vault.staging.stage(set_limit(3))
    snapshot = vault.staging.stage(set_role(6, None))
    assert heard[-1] is snapshot
    assert (limit_of(snapshot.live), limit_of(snapshot.staged), len(snapshot.differences)) == (10, 3, 2)
    assert not vault.staging.discard().has_staged
    assert len(vault.staging.undo().differences) == 2
    assert role_of(vault.staging.undo().staged, 6) == "intern"

    review = vault.changes.review()
    assert [each.name for each in review.differences] == ["withdrawals.limit"]
    outcome = vault.changes.apply(review)
    used = int(vault.rpc.call("eth_getTransactionReceipt", outcome.transactions[0])["gasUsed"], 16)
    assert review.gas == pytest.approx(used, rel=0.1)
    assert (limit_of(vault.snapshot.live), vault.snapshot.has_staged) == (3, False)
    assert not vault.staging.can_undo


def test_an_edit_back_to_the_chain_stages_nothing(vault):
    vault.staging.stage(set_limit(3))
    snapshot = vault.staging.stage(set_limit(10))
    assert snapshot.staged is snapshot.live
    assert vault.changes.apply(vault.changes.review()).status == "unchanged"


def test_an_invalid_change_cannot_be_reviewed_but_is_kept(vault):
    vault.staging.stage(lambda context: edits.set_rule(context, "withdrawals", "subject.rol"))
    with pytest.raises(InvalidChange, match="rol"):
        vault.changes.review()
    vault.flush()
    with reopened(vault) as again:
        assert again.snapshot.staged.policies["withdrawals"].rule == "subject.rol"


def test_staged_work_follows_the_chain_and_keeps_a_freeze(vault, colleague):
    vault.staging.stage(set_limit(3))
    other = colleague(vault)
    apply_edit(other, set_role(7, "auditor"))
    other.changes.freeze("vault")
    vault.changes.apply(vault.changes.review())
    live = vault.snapshot.live
    assert (limit_of(live), role_of(live, 7), live.frozen) == (3, "auditor", {"vault"})


@pytest.mark.parametrize(("keep", "limit"), [("mine", 3), ("theirs", 4)])
def test_a_conflict_stands_through_edits_and_restarts_until_it_is_settled(vault, colleague, keep, limit):
    vault.staging.stage(set_limit(3))
    apply_edit(colleague(vault), set_limit(4))
    vault.refresh()
    [conflict] = vault.staging.stage(set_role(7, "auditor")).conflicts
    assert (conflict.section, conflict.name) == ("parameters", "withdrawals.limit")
    vault.close()
    with reopened(vault) as again:
        with pytest.raises(OndacError, match="changed under the staged work"):
            again.changes.review()
        again.staging.resolve(keep)
        again.changes.apply(again.changes.review())
        assert (limit_of(again.snapshot.live), role_of(again.snapshot.live, 7)) == (limit, "auditor")


def test_a_review_that_was_overtaken_is_not_signed(vault, colleague):
    vault.staging.stage(set_limit(3))
    review = vault.changes.review()
    apply_edit(colleague(vault), set_role(5, None))
    with pytest.raises(OndacError, match="changed after this review"):
        vault.changes.apply(review)
    assert (limit_of(vault.snapshot.live), limit_of(vault.snapshot.staged)) == (10, 3)


def test_a_deletion_and_a_rename_come_back_from_the_disk(vault):
    vault.staging.stage(lambda context: edits.rename_policy(context, "withdrawals", "payments"))
    vault.staging.stage(lambda context: edits.delete_attribute(context, Scope.SUBJECT, "role"))
    vault.close()
    with reopened(vault) as again:
        assert again.snapshot.staged == vault.snapshot.staged
        assert not again.snapshot.conflicts


def test_work_that_was_applied_elsewhere_is_not_revived(vault, colleague):
    vault.staging.stage(set_limit(3))
    vault.close()
    other = colleague(vault)
    apply_edit(other, set_limit(3))
    reopened(vault).close()
    apply_edit(other, set_limit(10))
    with reopened(vault) as again:
        assert not again.snapshot.has_staged


def test_two_instances_keep_each_others_work(vault):
    with reopened(vault) as second:
        vault.staging.stage(set_limit(3))
        vault.drafts.set("policy:a", "first")
        vault.flush()
        second.staging.stage(set_role(7, "auditor"))
        second.drafts.set("policy:b", "second")
    vault.flush()
    assert len(vault.snapshot.differences) == 2
    with reopened(vault) as third:
        assert (limit_of(third.snapshot.staged), role_of(third.snapshot.staged, 7)) == (3, "auditor")
        assert (third.drafts.get("policy:a"), third.drafts.get("policy:b")) == ("first", "second")
        third.staging.discard()
    vault.flush()
    assert not vault.snapshot.has_staged


def test_two_instances_that_stage_the_same_thing_are_told(vault):
    with reopened(vault) as second:
        vault.staging.stage(set_limit(3))
        vault.flush()
        second.staging.stage(set_limit(4))
        second.flush()
        assert limit_of(second.snapshot.staged) == 4
        assert "3 ether" in second.snapshot.notices[0]


def test_drafts_and_staged_work_survive_a_kill(vault):
    script = f"""
import os, time
from ondac_tui.workspace.opening import open_workspace
from ondac_tui.workspace.options import ConnectOptions
from ondac_tui.model.edits import set_rule
workspace = open_workspace(ConnectOptions({vault.profile().rpc_url!r}, "{vault.address}"))
workspace.staging.stage(lambda context: set_rule(context, "withdrawals", "false"))
workspace.drafts.set("policy:withdrawals", "subject.ro")
for _ in range(2000):
    if (workspace.folder / "drafts.json").exists() and (workspace.folder / "staged.json").exists():
        break
    time.sleep(0.01)
os.kill(os.getpid(), 9)
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == -9
    with reopened(vault) as again:
        assert again.snapshot.staged.policies["withdrawals"].rule == "false"
        assert again.drafts.get("policy:withdrawals") == "subject.ro"


def test_the_file_holds_only_the_subjects_that_are_touched(vault):
    vault.staging.stage(set_role(6, "auditor"))
    vault.flush()
    text = (vault.folder / "staged.json").read_text()
    assert (ADDRESSES[6] in text, ADDRESSES[5] in text) == (True, False)


@pytest.mark.parametrize("name", ["staged.json", "drafts.json"])
def test_a_damaged_file_is_kept_and_a_newer_one_is_refused(vault, name):
    vault.close()
    (vault.folder / name).write_text('{"format": 1, "dra')
    with reopened(vault) as again:
        assert f"{name}.damaged-1" in again.snapshot.notices[0]
    assert (vault.folder / f"{name}.damaged-1").read_text() == '{"format": 1, "dra'
    (vault.folder / name).write_text(json.dumps({"format": 2}))
    with pytest.raises(OndacError, match="has format 2"):
        reopened(vault)


def test_a_failed_save_is_reported_and_tried_again(vault):
    (vault.folder / "drafts.json").mkdir()
    vault.drafts.set("policy:a", "kept")
    vault.flush()
    assert "not saved" in vault.snapshot.notices[0]
    (vault.folder / "drafts.json").rmdir()
    vault.close()
    with reopened(vault) as again:
        assert again.drafts.get("policy:a") == "kept"


def test_an_edit_made_while_its_entry_is_in_flight_is_no_conflict(vault):
    def edit_again(step):
        if "pending" in step.text:
            vault.staging.stage(set_limit(5))

    vault.staging.stage(set_limit(3))
    vault.changes.apply(vault.changes.review(), edit_again)
    snapshot = vault.snapshot
    assert (limit_of(snapshot.live), limit_of(snapshot.staged), snapshot.conflicts) == (3, 5, ())
