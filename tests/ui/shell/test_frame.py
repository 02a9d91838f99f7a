import re
import subprocess
import sys

import pytest

from ondac_tui.chain import proposals
from ondac_tui.chain.operations import Kind, Operation, words
from ondac_tui.chain.reader import read
from ondac_tui.chain.submission import submit
from ondac_tui.ui.actions import ACTIONS
from ondac_tui.ui.tabs import TABS
from ondac_tui.workspace.options import ConnectOptions, SignerOptions
from ondac_tui.workspace.settings import load_settings
from tests.support.chain import sender, signer
from tests.support.node import ADDRESSES, KEYS
from tests.support.proxy import DROP, Proxy
from tests.support.tools import ROOT
from tests.support.ui import on_demo, running
from tests.support.workspace import VAULT, apply_edit, new_workspace, options_for, set_limit

pytestmark = pytest.mark.usefixtures("demo_home")


def header(ui) -> str:
    return ui.text.splitlines()[0]


def show_a_limit_that_is_not_enforced(workspace) -> None:
    """A dishonest administrator's change: it rewrites a parameter's note, and leaves the program."""
    rpc, chain = workspace.rpc, read(workspace.rpc, workspace.address)
    note = words(param=[chain.ledger.policy_ids["withdrawals"], "limit", str(10**20)])
    proposal = proposals.draft(chain, [bytes(Operation(Kind.NOTE, note))])
    submit(sender(rpc), chain, proposals.approve(rpc, chain, proposal, signer(0)))


async def test_the_frame_at_80_by_24():
    async with on_demo(size=(80, 24)) as ui:
        assert re.search(r"sandbox · chain 31337 · block \d+ · admin-1 \(2 of 3", header(ui))
        assert all(tab.title in ui.text.splitlines()[1] for tab in TABS)
        assert re.fullmatch(r" n new  e edit .* \^r sign  \? help  \^p commands", ui.text.splitlines()[-1])
        await ui.press("ctrl+t")
        assert "admin-2" in header(ui)
        await ui.press("T")
        await ui.pick("intern")
        assert "intern-1 (no" in header(ui)

        await ui.press("shift+tab", "+")
        assert "Parameters" not in ui.text
        assert "✓ PERMIT" in ui.text
        await ui.press("escape", "]")
        assert ui.app.frame.tab == TABS[1].id

        await ui.press("ctrl+p")
        await ui.pick("invoices")
        assert "─ invoices ─" in ui.text
        await ui.press("4", "ctrl+p")
        await ui.pick("normalised")
        assert "Normalised clauses" in ui.text

        await ui.press("?")
        assert re.search(r"n +New policy +new", ui.text)
        await ui.press("tab")
        await ui.until("Only true permits")
        await ui.press("escape")
        await ui.pilot.click("TabBar", offset=(ui.text.splitlines()[1].index("Audit"), 0))
        assert ui.app.frame.tab == "audit"


async def test_settings_remap_keys_and_add_themes_and_their_faults_are_named(demo_home):
    (demo_home / "settings.toml").write_text(
        '[keys]\nnew = "N"\ndown = "J"\nedti = "E"\nsend = "ctrl-s"\nrename = "d"\n'
    )
    (demo_home / "themes").mkdir()
    (demo_home / "themes/paper.toml").write_bytes(
        'extends = "light"\r\n[colors]\r\nbackground = "#fff8e7"'.encode("utf-16")
    )
    (demo_home / "themes/broken.toml").write_text('[colors]\nprimary = "blurple"')
    async with running(ConnectOptions(sandbox=True)) as ui:
        assert "`delete` and `rename` the same key" in ui.text_of("#dialog")
        await ui.press("escape")
        faults = ui.text_of("#dialog")
        for named in ("Did you mean `edit`?", "`ctrl-s`", "broken.toml", "`colors.primary` is not a colour"):
            assert named in faults
        await ui.press("escape", "g", "n", "j")
        assert ui.app.screen is ui.app.frame
        assert "─ expenses ─" in ui.text
        await ui.press("J")
        assert "─ invoices ─" in ui.text
        assert " N new " in ui.text
        await ui.press("N")
        assert "New policy" in ui.text

        await ui.press("escape", "f9")
        await ui.pick("paper")
        await ui.press("escape")
        assert ui.app.frame.styles.background.hex == "#FFF8E7"
        assert ui.pane.region.size == (120, 37)
    assert load_settings().theme == "paper"


async def test_no_color_leaves_no_colour_and_still_a_verdict(monkeypatch):
    monkeypatch.setenv("NO_COLOR", "1")
    async with on_demo() as ui:
        styles = {part.style for strip in ui.strips() for part in strip if part.style}
        colours = {colour for style in styles for colour in (style.color, style.bgcolor) if colour}
        assert all(colour.is_default for colour in colours)
        assert "✓ PERMIT" in ui.text
        assert "▌withdrawals" in ui.text


async def test_the_header_follows_the_chain_a_lost_connection_and_a_tampered_rule(node):
    with new_workspace(node, VAULT) as colleague, Proxy(node.url) as proxy:
        options = options_for(f"{proxy.url}/v2/secret-key", colleague.address, None)
        async with running(options) as ui:
            assert "read-only" in header(ui)
            proxy.intercept = lambda _: DROP
            await ui.until("Connection lost")
            assert "secret-key" not in ui.text
            await ui.press("e")
            await ui.type(" and true")
            assert ui.text_of("#preview").startswith("✓ PERMIT on chain now: no answer")

            apply_edit(colleague, set_limit(1))
            proxy.intercept = lambda _: None
            await ui.until(lambda: ui.text_of("#preview").startswith("✗ DENY on chain now: ✗ DENY"))
            assert "Connection lost" not in ui.text
            assert ui.pane.editor.text.endswith("and true")

            show_a_limit_that_is_not_enforced(colleague)
            await ui.until("MISMATCH: 1 function")
            await ui.until(lambda: "MISMATCH: The program for vault.withdraw" in ui.text_of("#status"))
            await ui.until(lambda: ui.text_of("#preview").startswith("✓ PERMIT on chain now: ✗ DENY"))
            await ui.press("escape", "!")
            assert "MISMATCH in vault.withdraw" in ui.text_of("#dialog")


async def test_a_failed_connection_says_why_and_what_to_do(node):
    async with running(ConnectOptions(node.url, ADDRESSES[3])) as ui:
        await ui.until("F5 tries again")
        assert ADDRESSES[3] in ui.text
        await ui.press("2", "ctrl+r", "ctrl+t", "?", "escape", "ctrl+p", "escape")
        ui.app.connect(ConnectOptions(sandbox=True))
        await ui.until("✓ PERMIT")


async def test_a_locked_keystore_asks_for_its_password_when_it_must_sign(node, tmp_path):
    import json

    from eth_account import Account

    keystore = tmp_path / "key.json"
    keystore.write_text(json.dumps(Account.encrypt(KEYS[0], " open sesame", iterations=2)))
    with new_workspace(node, VAULT) as workspace:
        options = ConnectOptions(node.url, str(workspace.address), signer=SignerOptions(keystore=keystore))
    async with running(options) as ui:
        assert "locked" in header(ui)
        await ui.press("P", "enter")
        await ui.type("wrong\n")
        assert "Unlock" in ui.text
        await ui.type(" open sesame")
        assert "sesame" not in ui.text
        await ui.press("enter")
        await ui.until("Published withdrawals")
        assert "locked" not in header(ui)


def test_the_first_paint_imports_nothing_heavy():
    script = "import sys, ondac_tui.ui.app; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert "textual.app" in loaded.split()
    assert not {"web3", "eth_account", "z3", "lark", "ondac_tui.ui.policies.pane"} & set(loaded.split())


def test_the_manual_lists_every_action_with_its_keys():
    rows = re.findall(r"^\| `(\w+)` \| (.*?) \|", (ROOT / "docs/keys.md").read_text(), re.MULTILINE)
    listed = {action: ",".join(re.findall(r"`(.+?)`", keys)) for action, keys in rows}
    assert listed == {name: action.keys for name, action in ACTIONS.items()}
