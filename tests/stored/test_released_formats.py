"""What a user stored with each released format still opens whole. Never regenerate these files."""

import shutil
from pathlib import Path

import pytest

from ondac_tui.policy.values import Address
from ondac_tui.workspace.offline_signing import OfflineProposal
from ondac_tui.workspace.opening import open_workspace
from ondac_tui.workspace.options import ConnectOptions
from ondac_tui.workspace.settings import Profile, Settings, SharedContracts, load_settings
from tests.support.ui import running
from tests.support.workspace import limit_of, request_in

ETHER = 10**18


@pytest.fixture(params=["format-1"])
def stored(request, tmp_path: Path, monkeypatch) -> Path:
    """The demo with a limit of 10 ether, a proposal for 3, a staged 7, and a draft that denies."""
    folder = shutil.copytree(Path(__file__).with_name(request.param), tmp_path / "stored")
    monkeypatch.setenv("ONDAC_HOME", str(folder / "home"))
    return folder


def test_the_settings_are_read(stored):
    context = Address.parse("0x9fE46736679d2D9a65F0992F2272dE9f3c7fa6e0")
    assert load_settings() == Settings(
        theme="light",
        keys={"review": "ctrl+e"},
        profiles={"team": Profile("http://127.0.0.1:8545", context, 31337, read_only=True)},
        chains={11155111: SharedContracts(Address(1), Address(2))},
    )


def test_the_deployed_context_matches_its_file_and_can_still_be_changed(stored):
    with open_workspace(ConnectOptions(sandbox=True)) as workspace:
        snapshot = workspace.snapshot
        assert (limit_of(snapshot.live), limit_of(snapshot.staged)) == (10, 7)
        assert not snapshot.mismatches
        assert not snapshot.notices
        exported = workspace.files.load(stored / "context.toml")
        assert not workspace.changes.review(exported).differences

        request = request_in(workspace, "treasurer-1", "vault.withdraw", to="supplier-1", amount=8 * ETHER)
        assert workspace.requests.decide([request])[0].permit
        workspace.changes.apply(workspace.changes.review(), cosign=True)
        assert not workspace.requests.decide([request])[0].permit


def test_the_proposal_reads_the_same_from_the_chain_and_from_its_file(stored):
    offline = OfflineProposal(stored / "proposal.json")
    review = offline.review()
    assert (limit_of(review.before), limit_of(review.after), review.alarms) == (10, 3, ())
    with open_workspace(ConnectOptions(sandbox=True)) as workspace:
        # The sandbox follows the clock, so it may have expired and left the list.
        posted = workspace.snapshot.reading.proposals[review.proposal.id]
        assert posted.steps == review.steps
        assert [str(each.administrator) for each in posted.posted_approvals] == offline.signers != []


async def test_the_app_opens_on_the_draft(stored):
    async with running(ConnectOptions(sandbox=True)) as ui:
        await ui.until("on chain now: ✓ PERMIT")
        for words in ("and state.paused # à revoir", "✗ DENY", "7 ether", "1 staged", "^e sign"):
            assert words in ui.text
        assert not ui.app.errors
