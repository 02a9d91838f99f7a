import json

import pytest
from eth_account import Account

from ondac_tui.workspace.options import ConnectOptions
from ondac_tui.workspace.settings import load_settings
from tests.support.chain import deploy_context
from tests.support.changes import review, sees, stage, workspace_of
from tests.support.node import ADDRESSES, KEYS
from tests.support.proxy import Proxy
from tests.support.ui import running
from tests.support.workspace import VAULT, limit_of, options_for, set_limit

pytestmark = pytest.mark.usefixtures("demo_home")


@pytest.fixture
def keystore(tmp_path, monkeypatch):
    """Account 0, as the Foundry account `admin`."""
    path = tmp_path / "keystores" / "admin"
    path.parent.mkdir()
    path.write_text(json.dumps(Account.encrypt(KEYS[0], "open sesame", kdf="pbkdf2", iterations=2)))
    monkeypatch.setattr("ondac_tui.chain.signers.FOUNDRY_KEYSTORES", path.parent)
    return path


@pytest.mark.usefixtures("keystore")
async def test_a_context_is_connected_saved_and_signed_for(node):
    team = deploy_context(node.url)
    team.apply(VAULT)
    # It answers 2 to everything, its version included.
    newer = "0x" + "22" * 20
    node.call("anvil_setCode", newer, "0x60025f5260205ff3")
    with Proxy(node.url) as proxy:
        async with running(ConnectOptions(sandbox=True), (80, 24)) as ui:
            await ui.press("ctrl+o", "n")
            await ui.type(f"{proxy.url}/v2/SECRET")
            await ui.until(f"{proxy.url}/…")
            for fields, words in (
                ({"context": ADDRESSES[9]}, "no contract is there"),
                ({"context": newer}, "is version 2, newer than"),
                ({"context": str(team.address), "chain": "1"}, "serves chain 31337, not chain 1."),
                ({"chain": "", "account": "nobody"}, "There is no account of that name"),
                ({"account": "admin", "name": "sandbox"}, "is built in"),
            ):
                await ui.fill(**fields)
                await sees(ui, words)
                assert "SECRET" not in ui.text
                assert workspace_of(ui).snapshot.is_sandbox
            await ui.fill(name="treasury")
            await ui.until("● treasury")
            assert load_settings().profiles["treasury"].rpc_url == f"{proxy.url}/v2/SECRET"

            await stage(ui, set_limit(3))
            await review(ui)
            ui.app.simulate_key("enter")
            await ui.fill(password="wrong")
            await sees(ui, "The password does not open this keystore.")
            assert limit_of(team.read().context) == 10
            await ui.fill(password="open sesame")
            await sees(ui, "✓ Confirmed")
            assert limit_of(team.read().context) == 3

            await ui.press("enter", "ctrl+o", "j")
            await sees(ui, "Signer the Foundry account admin ● Connected now")
            await ui.press("e")
            assert "SECRET" not in ui.text
            await ui.fill(name="vaults")
            assert list(load_settings().profiles) == ["vaults"]
            assert "SECRET" not in ui.text
            await ui.press("o")
            await ui.until(lambda: "read-only" in ui.text.splitlines()[0])
            await ui.press("2", "f", "enter", "S")
            assert ui.app.screen is ui.app.frame
            await stage(ui, set_limit(2))
            await review(ui)
            await sees(ui, "This connection is read-only.")
            await ui.press("enter", "escape", "ctrl+o", "j", "d", "y")
            assert not load_settings().profiles
            assert limit_of(team.read().context) == 3

            await ui.press("g", "enter")
            await ui.until("● sandbox")


async def test_a_context_is_deployed_after_a_connection_has_failed(node, keystore):
    async with running(options_for(node.url, ADDRESSES[9])) as ui:
        await ui.until("There is no OnDAC context")
        await ui.press("ctrl+o", "N")
        await ui.fill(url=node.url, signer="keystore", keystore=str(keystore), name="fresh")
        await sees(ui, "to chain 31337")
        await ui.fill(administrators=f"{ADDRESSES[0]}, did:ethr:0x7a69:{ADDRESSES[1]}", threshold="3")
        await sees(ui, "It cannot be above 2")
        await ui.fill(threshold="2", delay="90 minutes", password="wrong")
        await sees(ui, "Threshold 2 of 2 Delay 90 minutes")
        await ui.press("y")
        await sees(ui, "The password does not open this keystore.")
        assert not load_settings().profiles

        await ui.fill(password="open sesame")
        await ui.press("y")
        await sees(ui, "Saved as fresh.")
        address = load_settings().profiles["fresh"].context
        assert str(address) in ui.text
        await ui.press("enter")
        await ui.until("● fresh")
        snapshot = workspace_of(ui).snapshot
        assert (snapshot.address, snapshot.threshold, snapshot.delay) == (address, 2, 5400)
        assert {str(each) for each in snapshot.administrators} == set(ADDRESSES[:2])
        assert snapshot.registry is not None
