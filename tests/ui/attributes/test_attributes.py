"""On the demo: declarations, values, meters and CSV."""

import re

import pytest

from ondac_tui.model import edits
from ondac_tui.policy.schema import Declaration, Meter
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Address, Type
from ondac_tui.ui.pane import Place
from ondac_tui.workspace.options import ConnectOptions
from tests.support.chain import account
from tests.support.changes import review, sees, sign, stage, workspace_of
from tests.support.ui import running
from tests.support.workspace import request_in

pytestmark = pytest.mark.usefixtures("demo_home")

DEMO = ConnectOptions(sandbox=True)
INTERN, NEWCOMER = account(7), Address(0xC0FFEE)
TYPED = {
    Type.BOOL: ("true", True),
    Type.UINT: ("1.5 ether", 15 * 10**17),
    Type.STRING: ("[b]x", "[b]x"),
    Type.ADDRESS: ("intern-1", INTERN),
    Type.UINT_SET: ("1, 2 days", frozenset({1, 172_800})),
    Type.STRING_SET: ('a, "b, c"', frozenset({"a", "b, c"})),
    Type.ADDRESS_SET: (f"intern-1, did:ethr:0x7a69:{NEWCOMER}", frozenset({INTERN, NEWCOMER})),
}


async def go(ui, kind, key):
    ui.app.go("attributes", Place(kind, key))
    await ui.settle()


def shows(ui, pattern):
    return lambda: re.search(pattern, ui.text)


async def test_values_of_every_type_reach_the_chain():
    async with running(DEMO, (80, 24)) as ui:
        workspace = workspace_of(ui)
        await go(ui, "attribute", (Scope.SUBJECT, "role"))
        await ui.press("n")
        await ui.fill(name="two words")
        await sees(ui, "A rule could not spell this name")
        await ui.fill(name="level", type="uint", default="high")
        assert ui.app.screen.focused is ui.app.screen.rows["default"].editor
        await ui.fill(default="3")
        for number, kind in enumerate(TYPED):
            await ui.press("n")
            await ui.fill(name=f"a{number}", type=kind.value)
        await ui.press("tab", "n")
        await ui.fill(key="intern-1")
        await sees(ui, "has values already")
        texts = {f"value.a{number}": text for number, (text, _) in enumerate(TYPED.values())}
        await ui.fill(key=str(NEWCOMER), name="clerk-1", **texts)
        await ui.until("▌clerk-1 +")

        await ui.press("v", "n")
        await ui.fill(key="0", **{"value.amount": "0"})
        await ui.press("v", "e")
        await ui.fill(**{"value.paused": "true"})
        await review(ui)
        await sign(ui)
        live = workspace.snapshot.live
        assert live.subjects[NEWCOMER] == {f"a{n}": value for n, (_, value) in enumerate(TYPED.values())}
        assert (live.names[NEWCOMER], live.resources[0], live.state) == (
            "clerk-1",
            {"amount": 0},
            {"paused": True},
        )
        assert live.attributes[Scope.SUBJECT, "level"] == Declaration(Type.UINT, 3)

        await ui.press("3", "d", "y")
        assert not workspace.snapshot.staged.state
        await go(ui, "subject", NEWCOMER)
        await ui.press("e", "enter")
        assert workspace.snapshot.staged.subjects == live.subjects

        many = frozenset(f"desk, {number}" for number in range(60))
        await stage(ui, lambda context: edits.set_value(context, Scope.SUBJECT, NEWCOMER, "teams", many))
        await ui.press("e")
        await ui.fill(**{"add.teams": "annex", "remove.teams": "cellar"})
        await sees(ui, "does not hold cellar")
        await ui.fill(**{"remove.teams": '"desk, 7"'})
        assert workspace.snapshot.staged.subjects[NEWCOMER]["teams"] ^ many == {"annex", "desk, 7"}
        await ui.press("e")
        lines = ui.app.screen.rows["list.teams"].text.replace("annex", "")
        await ui.fill(**{"value.teams": "edit the list", "list.teams": lines})
        assert workspace.snapshot.staged.subjects[NEWCOMER]["teams"] ^ many == {"desk, 7"}

        await ui.press("r")
        await ui.fill(name="clerk-2")
        await ui.until("▌clerk-2 ●")
        await ui.press("d", "y")
        staged = workspace.snapshot.staged
        assert NEWCOMER not in {*staged.subjects, *staged.names}


async def test_declarations_are_renamed_retyped_deleted_and_looked_up():
    async with running(DEMO) as ui:
        workspace = workspace_of(ui)
        await go(ui, "attribute", (Scope.SUBJECT, "teams"))
        await ui.until(shows(ui, "read by +invoices, verification"))
        await ui.press("w")
        await ui.fill(value="operations")
        await ui.until("Who has teams: operations · 2")
        assert ("minter-1" in ui.text, "intern-1" in ui.text) == (True, False)
        await ui.press("escape")
        await ui.until("intern-1")

        await go(ui, "attribute", (Scope.SUBJECT, "teams"))
        await ui.press("d")
        await sees(ui, "still read by invoices, verification")
        await ui.press("escape", "r")
        await ui.fill(name="desks")
        staged = workspace.snapshot.staged
        assert "subject.desks" in staged.policies["invoices"].rule
        assert staged.subjects[INTERN]["desks"] == {"finance"}
        await ui.press("e")
        await ui.fill(type="uint")
        await sees(ui, "drops the 5 stored values")
        await ui.press("n")
        assert workspace.snapshot.staged is staged

        await ui.press("n")
        await ui.fill(name="spare")
        await stage(ui, lambda context: edits.set_value(context, Scope.SUBJECT, INTERN, "spare", "x"))
        await ui.press("d")
        await sees(ui, "1 stored value")
        await ui.press("y")
        assert workspace.snapshot.staged == staged


async def test_a_meter_shows_what_is_used_and_left():
    async with running(DEMO, (80, 24)) as ui:
        workspace = workspace_of(ui)
        await go(ui, "meter", "daily")
        await ui.until(shows(ui, r"auditor-1 +0 +1 ether"))
        for amount, shown in (("0.25 ether", "0.25 ether +0.75 ether"), ("0.75 ether", "1 ether +✗ none")):
            workspace.requests.send(request_in(workspace, account(6), "vault.claimExpense", amount=amount))
            await ui.until(shows(ui, f"auditor-1 +{shown}"))
        await ui.press("d")
        await sees(ui, "still charged by vault.claimExpense")
        await ui.press("escape", "n")
        await ui.fill(name="calls", per="context", period="0")
        await sees(ui, "A period is from 1")
        await ui.fill(period="1 hour")
        await ui.until(shows(ui, r"everyone +0 +no cap"))
        await ui.press("r")
        await ui.fill(name="burst")
        await ui.press("e")
        await ui.fill(period="5 minutes")
        assert workspace.snapshot.staged.meters["burst"] == Meter("context", 300)
        await ui.press("d", "y")
        assert list(workspace.snapshot.staged.meters) == ["daily"]


async def test_csv_is_previewed_and_its_faults_are_placed(tmp_path):
    path = tmp_path / "staff.csv"
    path.write_text(f"subject,role\n{INTERN},clerk\n1.2E+47,clerk\n")
    async with running(DEMO, (80, 24)) as ui:
        workspace = workspace_of(ui)
        await ui.press("3", "i")
        await ui.fill(path=str(path))
        await sees(ui, "row 3, column 1 (A)")
        path.write_bytes(f"subject;role;teams\r\n{INTERN};бухгалтер;\r\n".encode("cp1251"))
        await ui.press("y")
        await sees(ui, "Cyrillic (Windows-1251) бухгалтер")
        await ui.pick("Cyrillic")
        await sees(ui, "1 removal")
        assert not workspace.snapshot.has_staged
        await ui.press("enter")
        assert workspace.snapshot.staged.subjects[INTERN] == {"role": "бухгалтер"}

        await ui.press("x", "enter")
        await ui.fill(path=str(path))
        await ui.press("y")
        assert f"{INTERN},intern-1,бухгалтер" in path.read_text(encoding="utf-8-sig")
        await ui.press("i")
        await ui.fill(path=str(path))
        await sees(ui, "would change nothing")


async def test_ten_thousand_subjects_are_filtered_sorted_and_counted():
    many = {Address(0x1000 + n): {"role": f"role-{n:05}"} for n in range(10_000)}
    async with running(DEMO) as ui:
        await stage(ui, lambda context: edits.set_values(context, Scope.SUBJECT, many))
        await ui.press("3")
        await ui.until("Subjects · 10,010")
        await ui.press("G")
        await ui.until("role-09999")
        await ui.type("/role-0777")
        await ui.until("10 matches")
        await ui.press("enter", "s", "s")
        await ui.until(shows(ui, "▌.*role-07779"))
        await go(ui, "subject", Address(0x1000 + 5000))
        await ui.until(shows(ui, "▌.*role-05000"))
        await go(ui, "meter", "daily")
        await ui.press("tab", "G")
        await ui.until(shows(ui, "▌0x0000…370[fF] +0 +1 ether"))
