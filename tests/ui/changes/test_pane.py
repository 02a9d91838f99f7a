import re

import pytest

from ondac_tui.policy.values import Address
from ondac_tui.ui.pane import Place
from ondac_tui.workspace.keyring import Keyring
from ondac_tui.workspace.offline_signing import OfflineProposal
from ondac_tui.workspace.options import SignerOptions
from tests.support.chain import deploy_context
from tests.support.changes import review, reviewing, sees, sign, stage, workspace_of
from tests.support.node import ADDRESSES, KEYS
from tests.support.ui import running
from tests.support.workspace import VAULT, limit_of, new_workspace, options_for, role_of, set_limit, set_role

pytestmark = pytest.mark.usefixtures("demo_home")


async def test_staged_work_is_unstaged_discarded_and_settled(node):
    team = deploy_context(node.url)
    team.apply(VAULT)
    async with running(options_for(node.url, team.address), (80, 24)) as ui:
        workspace = workspace_of(ui)
        await stage(ui, set_limit(3), set_role(6, "[b]clerk[/b]"))
        await ui.press("5")
        await sees(ui, '"[b]clerk[/b]"', "Inspector")
        await ui.press("d", "n")
        assert limit_of(workspace.snapshot.staged) == 3
        await ui.press("d", "y")
        assert (limit_of(staged := workspace.snapshot.staged), role_of(staged, 6)) == (10, "[b]clerk[/b]")
        await ui.press("u", "D", "escape")
        assert len(workspace.snapshot.differences) == 2
        await ui.press("D", "y")
        assert not workspace.snapshot.has_staged
        await ui.press("u")

        async def overtake(limit, role):
            team.apply(set_role(6, role)(set_limit(limit)(team.read().context)))
            await ui.until(lambda: len(workspace.snapshot.conflicts) == 2)
            await ui.press("ctrl+r")
            await sees(ui, f"Yours 3 ether On chain now {limit} ether", "Inspector")

        async def settle(keep):
            await ui.press("e")
            await ui.pick(keep)
            snapshot = workspace.snapshot
            return limit_of(snapshot.staged), role_of(snapshot.staged, 6), len(snapshot.conflicts)

        await overtake(7, "auditor")
        assert await settle("All 2 mine") == (3, "[b]clerk[/b]", 0)
        await overtake(8, "minter")
        assert await settle("Keep theirs") == (8, "[b]clerk[/b]", 1)
        assert await settle("Keep mine") == (8, "[b]clerk[/b]", 0)


async def test_a_proposal_waits_out_its_delay_or_is_cancelled_or_overtaken(start_node):
    node = start_node()
    team = deploy_context(node.url, admins=3, threshold=2)
    team.apply(VAULT)
    seats = "".join(f'"{each}", ' for each in ADDRESSES[:3])
    team.apply(f'{VAULT}[administration]\nadministrators = [{seats}]\nthreshold = 2\ndelay = "1 hours"\n')
    first, second, third = (
        team.submit(team.draft(set_limit(limit)(team.read().context), 1), by=1).proposal
        for limit in (1, 2, 3)
    )

    def seconds_left():
        found = re.search(r"Delay +(?:1h 0m 0s|59m (\d+)s) left", ui.text)
        return int(found[1] or 60) if found else 99

    async with running(options_for(node.url, team.address)) as ui:
        workspace = workspace_of(ui)
        await ui.press("5")
        assert "Changes (3 for you)" in ui.text
        await sees(ui, "→ 3 ether", "Inspector")
        # The list's keys work in the diff too.
        await ui.press("enter", "c", "y", "escape")
        await sees(ui, f"{third.short} ✗ cancelled", "Proposals")

        await ui.press("g")
        await sees(ui, "→ 2 ether", "Inspector")
        await review(ui, "a")
        await sees(ui, "starts the delay of 1h")
        await sign(ui, "✓ Scheduled")
        await ui.until(lambda: seconds_left() <= 60)
        earlier = seconds_left()
        await ui.until(lambda: seconds_left() < earlier)
        await review(ui, "X")
        await sees(ui, "It is approved, and can be executed in 59m")
        await ui.press("enter")
        assert limit_of(workspace.current().live) == 10
        node.call("evm_increaseTime", 3600)
        node.call("evm_mine")
        await sees(ui, "enter execute")
        await sign(ui)
        assert limit_of(workspace.snapshot.live) == 2
        assert second.short not in ui.text

        await ui.press("G")
        await sees(ui, f"{first.short} ✗ overtaken", "Proposals")
        await sees(ui, "Another change was applied first", "Inspector")
        await ui.press("R")
        await sees(ui, "It was 10 ether Yours 1 ether On chain now 2 ether", "Inspector")
        assert limit_of(workspace.snapshot.live) == 2


async def test_a_proposal_travels_as_a_file(node, tmp_path):
    team = deploy_context(node.url, admins=3, threshold=2)
    team.apply(VAULT)
    unposted, posted = tmp_path / "unposted.json", tmp_path / "posted.json"
    async with running(options_for(node.url, team.address)) as ui:
        workspace = workspace_of(ui)
        await stage(ui, set_limit(4))
        await review(ui)
        await ui.press("x")
        await ui.fill(path=str(unposted))
        assert OfflineProposal(unposted).signers == [ADDRESSES[0]]
        assert not workspace.current().proposals
        await ui.press("escape")

        await stage(ui, set_limit(3))
        await review(ui)
        await sign(ui, "✓ Proposed")
        await sees(ui, "You have signed. Press", "Inspector")
        await review(ui, "a")
        await sees(ui, "You have signed, and it needs 1 more signature.")
        await ui.press("escape", "x")
        await ui.fill(path=str(posted))
        OfflineProposal(posted).sign(Keyring(SignerOptions(private_key=KEYS[2])), posted)

        await ui.press("i")
        await ui.fill(path=str(posted))
        await reviewing(ui)
        await sees(ui, "10 ether → 3 ether")
        await sign(ui)
        assert limit_of(workspace.snapshot.live) == 3

        await ui.press("i")
        await ui.fill(path=str(unposted))
        await sees(ui, "its signatures no longer count")
        await ui.press("y")
        await sees(ui, "Yours 4 ether On chain now 3 ether", "Inspector")


async def test_the_context_file_goes_out_and_comes_back_as_a_diff(node, tmp_path):
    path = tmp_path / "context.toml"
    with new_workspace(node, VAULT) as workspace:
        async with running(workspace, (80, 24)) as ui:

            async def import_it():
                await ui.press("i")
                await ui.fill(path=str(path))

            await ui.press("5", "x")
            await ui.fill(path=str(path))
            exported = path.read_text()
            assert "# Treasurers pay, within a limit." in exported
            await import_it()
            await sees(ui, "The chain already matches context.toml.")
            await ui.press("escape")

            path.write_text(exported.replace("subject.role ==", "subject.rol =="))
            line = exported[: exported.index("subject.role ==")].count("\n") + 1
            await import_it()
            await sees(ui, f"✗ line {line}, column ")
            await sees(ui, f'{line} │ subject.rol == "treasurer" ^')
            assert not workspace.snapshot.has_staged

            await stage(ui, set_role(7, "clerk"))
            path.write_text(VAULT.replace("10 ether", "2 ether").replace('role = "intern"', ""))
            await ui.press("enter")
            await sees(ui, "It replaces your 1 staged change.")
            assert re.search(r'REMOVED .*role +"intern"', ui.text)
            assert limit_of(workspace.snapshot.staged) == 10
            await ui.press("enter")
            staged = workspace.snapshot.staged
            assert (limit_of(staged), role_of(staged, 6), role_of(staged, 7)) == (2, None, None)
            assert limit_of(workspace.snapshot.live) == 10

            await ui.press("x")
            await ui.pick("staged")
            await ui.fill(path=str(path))
            await ui.press("y")
            assert path.read_text() == workspace.files.text(staged=True) != exported


async def test_administrators_threshold_delay_and_engine_are_changed(node):
    with new_workspace(node, VAULT, admins=2) as workspace:
        async with running(workspace) as ui:
            engine = workspace.snapshot.live.engine
            ui.app.go("changes", Place("administration"))
            await ui.press("n")
            await ui.fill(identity=ADDRESSES[1])
            await sees(ui, "That is an administrator already.")
            await ui.fill(identity=f"did:pkh:eip155:31337:{ADDRESSES[2]}", name="board", threshold="4")
            await sees(ui, "The threshold must be from 1 to 3")
            await ui.fill(threshold="3")
            await sees(ui, "+ board", "Administrators")

            # Accounts sort by address, and the second comes first.
            await ui.press("g", "d")
            await sees(ui, "can no longer approve")
            await ui.fill()
            await ui.press("G", "k", "enter")
            await ui.fill(delay="400 days")
            await sees(ui, "The delay must be from 0 to 365 days.")
            await ui.fill(delay="2 days")

            await ui.press("G", "e")
            await ui.pick("Use an")
            await ui.fill(engine=ADDRESSES[4])
            await sees(ui, "There is no engine at")
            await ui.press("escape", "e")
            await ui.pick("Deploy a new")
            await ui.press("y")
            assert workspace.snapshot.live.engine == engine

            await review(ui)
            await sees(ui, "All 2 administrators must sign")
            await sign(ui)
            snapshot = workspace.snapshot
            assert snapshot.administrators == {Address.parse(ADDRESSES[0]), Address.parse(ADDRESSES[2])}
            assert (snapshot.threshold, snapshot.delay) == (2, 2 * 86_400)
            assert snapshot.live.engine != engine


async def test_a_proposal_that_has_its_threshold_takes_a_spare_signature(node):
    team = deploy_context(node.url, admins=3, threshold=2)
    seats = "".join(f'"{each}", ' for each in ADDRESSES[:3])
    team.apply(f'{VAULT}[administration]\nadministrators = [{seats}]\nthreshold = 2\ndelay = "1 hours"\n')
    team.submit(team.draft(set_limit(1)(team.read().context), 1, 2), by=1)
    async with running(options_for(node.url, team.address)) as ui:
        await ui.press("5")
        await review(ui, "a")
        await sees(ui, "A sign too")
        await sign(ui, "✓ Scheduled", "A")
        (proposal,) = workspace_of(ui).current().proposals
        assert (set(map(str, proposal.signed)), proposal.state) == (set(ADDRESSES[:3]), "scheduled")
        await ui.until(lambda: "a approve" not in ui.text)
