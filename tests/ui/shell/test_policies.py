import re

import pytest

from ondac_tui.model import edits
from ondac_tui.policy.schema import Parameter
from ondac_tui.policy.values import Address, Type
from ondac_tui.ui.messages import TryRequest
from tests.support.node import ADDRESSES
from tests.support.ui import on_demo, running
from tests.support.workspace import new_workspace, request_in

pytestmark = pytest.mark.usefixtures("demo_home")

ETHER = 10**18


async def test_a_first_policy_is_written_previewed_renamed_and_deleted(node):
    with new_workspace(node) as workspace:
        async with running(workspace) as ui:
            assert "No policies yet. Press n" in ui.text_of("#policy-table")
            await ui.type("nblank\n[b]old\nargs.order.size < $most")
            assert "`$most`" in ui.text_of("#status")

            await ui.press("ctrl+n")
            await ui.fill(**{"value:uint": "1.5"})
            assert "whole number" in ui.text
            await ui.fill(**{"value:uint": "8"})
            await ui.until(lambda: "4 < 8" in ui.text_of("#preview"))
            assert ui.text_of("#preview").startswith("✓ PERMIT guards nothing")

            await ui.press("escape", "p", "r")
            await ui.fill(name="top")
            assert ui.pane.editor.text == "args.order.size < $top"
            await ui.press("escape", "r")
            await ui.fill(name="[/x]", description="[red]Sizes")
            assert "[/x] · edited" in ui.text
            assert "[red]Sizes" in ui.text
            await ui.press("ctrl+s")
            assert workspace.snapshot.staged.policies["[/x]"].rule == "args.order.size < $top"

            await ui.press("d", "escape")
            assert list(workspace.snapshot.staged.policies) == ["[/x]"]
            await ui.press("d", "y")
            assert not workspace.snapshot.has_staged


async def test_a_template_and_parameters_of_every_kind():
    async with on_demo() as ui:
        await ui.press("d")
        assert "still bound to vault.withdraw" in ui.text
        await ui.press("escape", "n")
        await ui.pick("allowlist")
        await ui.fill(name="minting")
        assert "That name is taken" in ui.text
        field = next(name for name in ui.app.screen.rows if name.startswith("$"))
        await ui.fill(name="friends", **{field: f"intern-1, did:ethr:0x7a69:{ADDRESSES[8]}"})
        await ui.until(lambda: "✓ in intern-1 supplier-1 ✗" in ui.text_of("#preview"))

        wanted = {
            "bool": ("true", True),
            "string": ("", ""),
            "address": ("admin-2", Address.parse(ADDRESSES[1])),
            "set<uint>": ("1, 2 ether", frozenset({1, 2 * ETHER})),
            "set<string>": ('a, "b, c"', frozenset({"a", "b, c"})),
        }
        for number, (kind, (text, value)) in enumerate(wanted.items()):
            await ui.press("ctrl+n")
            await ui.fill(name=f"p{number}", type=kind, **{f"value:{kind}": text})
            assert ui.pane.snapshot.staged.policies["friends"].parameters[f"p{number}"] == Parameter(
                Type(kind), value
            )
        await ui.press("ctrl+n")
        await ui.fill(name="memo", type="string", source="the requester")
        assert ui.pane.snapshot.staged.policies["friends"].parameters["memo"].from_request
        await ui.press("escape", "p", "d", "y")
        assert "memo" not in ui.pane.snapshot.staged.policies["friends"].parameters

        many = Parameter(Type.UINT_SET, frozenset(range(300)))
        await ui.pane.stage(lambda context: edits.set_parameter(context, "friends", "ids", many))
        ui.pane.parameters.table.select("ids")
        await ui.press("e")
        assert "300 elements" in ui.text_of("#dialog")
        await ui.fill(**{"add.set": "1000", "remove.set": "0, 300"})
        assert "does not hold 300" in ui.text
        await ui.fill(**{"remove.set": "0"})
        assert ui.pane.snapshot.staged.policies["friends"].parameters["ids"].value == {*range(1, 300), 1000}


async def test_the_preview_takes_another_subject_call_or_supposition():
    async with on_demo("expenses") as ui:
        preview = lambda: ui.text_of("#preview")  # noqa: E731
        await ui.press("t")
        await ui.fill(subject="auditor-1", **{"args.amount": "0.75 ether"})
        await ui.press("S", "y")
        await ui.until("The call went through")
        await ui.press("escape")
        await ui.until(lambda: "0.75 ether used 0.25 ether left" in preview())
        await ui.until(lambda: preview().startswith("✗ DENY on chain now: ✗ DENY"))

        await ui.press("w")
        await ui.fill(time="+1 days")
        await ui.until(lambda: preview().startswith("✓ PERMIT on chain now: ✗ DENY"))
        await ui.press("w")
        await ui.fill(**{"subject.role": ""})
        await ui.until(lambda: "auditor-1.role not stored" in preview())
        assert "? subject.role in $staff" in preview()
        assert not ui.pane.snapshot.has_staged

        await ui.press("a")
        await ui.until(lambda: re.search(r"supplier-1 +✗ DENY", ui.text))
        await ui.pick("minter-1")
        await ui.until(lambda: preview().startswith("✓ PERMIT on chain now: ✓ PERMIT subject minter-1"))
        await ui.press("#")
        await ui.until(lambda: ADDRESSES[5][:20] in preview())
        await ui.press("#")

        request = request_in(ui.pane.workspace, ADDRESSES[7], "token.mint", to=ADDRESSES[9], amount="7")
        await ui.press("4")
        ui.pane.post_message(TryRequest(request))
        await ui.until(lambda: "subject intern-1 call token.mint to supplier-2 amount 7" in preview())
        assert ui.pane.policy == "minting"
        await ui.press("C")
        await ui.fill(name="interns do not mint")
        assert ui.pane.snapshot.staged.cases["interns do not mint"].expect is False


async def test_a_published_rule_is_referred_to_with_a_warning():
    async with on_demo("verification") as ui:
        await ui.press("P", "enter")
        await ui.until("Published verification")
        await ui.press("y")
        library = ui.app.clipboard
        await ui.press("escape", "n")
        await ui.pick("reference")
        await ui.fill(name="shared", source=library, published="nothing")
        assert "publishes no rule of this name" in ui.text
        await ui.fill(published="verification")
        assert "owner can change this rule" in ui.text
        await ui.press("y")
        await ui.until("─ shared")
        assert "Nobody verifies themselves" in ui.text_of("#rule")
        assert "owner can change this rule" in ui.text_of("#status")
        text = ui.pane.editor.text
        await ui.press("z", "backspace", "backspace")
        assert ui.pane.editor.text == text
