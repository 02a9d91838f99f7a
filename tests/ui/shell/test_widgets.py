"""The shared widgets, each in a dialog of the real app."""

from collections.abc import Iterator
from pathlib import Path

import pytest

from ondac_tui.errors import OndacError
from ondac_tui.model.context import BindingKey
from ondac_tui.model.diff import Difference
from ondac_tui.policy.calldata import decode_call, encode_call
from ondac_tui.policy.request import Request
from ondac_tui.policy.signature import parse_function
from ondac_tui.policy.values import Address
from ondac_tui.ui.dialogs.base import Dialog
from ondac_tui.ui.dialogs.form import Field, Form
from ondac_tui.ui.dialogs.path import ask_path
from ondac_tui.ui.dialogs.picker import Choice, MultiPicker, Picker
from ondac_tui.ui.dialogs.request import RequestForm
from ondac_tui.ui.widgets.diff import DiffView
from ondac_tui.ui.widgets.table import Column, Table
from ondac_tui.workspace.workspace import Workspace
from tests.support.bindings import bind_many
from tests.support.ui import running
from tests.support.workspace import VAULT, new_workspace

HOSTILE = "[/x][b]a\x1b[31m\u202e"
TAMED = "[/x][b]a\\u{1b}[31m\\u{202e}"


@pytest.fixture(scope="module")
def workspace(node) -> Iterator[Workspace]:
    with new_workspace(node, VAULT) as opened:
        yield opened


class Holder(Dialog[None]):
    def __init__(self, widget):
        super().__init__(HOSTILE, wide=True)
        self.widget = widget

    def compose_body(self):
        yield self.widget


class Million:
    sortable = ()

    def __init__(self):
        self.drawn = set()

    def __len__(self):
        return 1_000_000

    def item(self, index):
        return index

    def cells(self, index):
        self.drawn.add(index)
        return f"row {index}", HOSTILE

    def arrange(self, query, sort):
        pass


async def test_tables(workspace):
    async with running(workspace, (80, 24)) as ui:
        table = Table([Column("Name"), Column("Note")], empty="Press {new}.")
        await ui.app.push_screen(Holder(table))
        await ui.until("Press n.")

        table.set_source(million := Million())
        await ui.press("G", "k")
        assert "▌row 999998" in ui.text
        assert TAMED in ui.text
        assert "\x1b" not in ui.text
        assert len(million.drawn) < 60

        table.show(
            range(5000), lambda number: (f"n{number}", "odd" if number % 2 else "even"), sort_keys={0: int}
        )
        await ui.type("/n499 odd\n")
        await ui.until("6 matches")
        await ui.press("s", "s")
        await ui.until("▌n4999")
        await ui.pilot.click(table, offset=(3, 3))
        assert table.current == 4997
        await ui.press("y")
        assert ui.app.clipboard == "n4997  odd"
        await ui.press("escape")
        await ui.until(lambda: table.row_count == 5000)
        assert table.current == 4997

        diff = DiffView()
        await ui.app.push_screen(Holder(diff))
        long_rule = "a\n" + " or ".join(f"term{number}" for number in range(20))
        diff.show(
            [
                Difference("changed", "policies", "p", "a\nb", long_rule, "a\nb", long_rule),
                Difference("removed", "subjects", HOSTILE, "admin", None),
            ]
        )
        await ui.until(f"REMOVED  {TAMED}")
        assert "− b" in ui.text
        await ui.press("k")
        assert "▌ ~ p" in ui.text
        assert ui.text.count("term19") == 1
        assert all(f"term{number}" in ui.text for number in range(20))


async def test_dialogs(workspace, tmp_path: Path):
    async with running(workspace, (80, 24)) as ui:
        answers = []

        def refuse_once(values):
            if values["kind"] == "a":
                raise OndacError("Not that kind.", HOSTILE)

        fields = [
            Field("name", "Name", complete=["treasurer"]),
            Field("kind", "Kind", choices=["a", "b"]),
            Field("more", "More", optional=True, when=lambda texts: texts["kind"] == "b"),
        ]
        await ui.app.push_screen(Form("Form", fields, refuse_once), answers.append)
        await ui.press("enter")
        assert "This is needed" in ui.text
        await ui.type("tr")
        await ui.until("treasurer")
        await ui.press("right", "enter")
        assert TAMED in ui.text
        assert "More" not in ui.text
        await ui.press("tab")
        assert [str(label.render()) for label in ui.app.screen.query(".-lit")] == ["Kind"]
        await ui.press("right", "enter")
        assert answers.pop() == {"name": "treasurer", "kind": "b", "more": None}

        choices = [Choice(f"subject-{number}", number) for number in reversed(range(10_000))]
        await ui.app.push_screen(Picker("Pick", choices), answers.append)
        await ui.type("subject-99\n")
        await ui.until(lambda: answers)
        assert answers.pop() == 99
        await ui.app.push_screen(MultiPicker("Pick", choices[-3:], [0]), answers.append)
        await ui.press("space", "enter")
        assert answers.pop() == [2, 0]

        (existing := tmp_path / "context.toml").touch()
        asking = ui.app.run_worker(ask_path(ui.pane, "Save", save=True, suggestion=str(tmp_path / "no/x")))
        await ui.fill()
        assert "There is no folder" in ui.text
        await ui.fill(path=str(existing))
        assert "Overwrite?" in ui.text
        await ui.press("y")
        assert await asking.wait() == existing

        function = parse_function(
            "f((address to, uint8 size) order, string memo, bytes4 tag, int8[] list) payable"
        )
        context = bind_many(workspace.snapshot.staged, "vault", [function], "withdrawals")
        given = {"order": {"to": Address(7), "size": 1}, "memo": HOSTILE, "tag": b"abcd", "list": [-1, 2]}
        request = Request(Address(1), context.targets["vault"].address, encode_call(function, given))
        form = RequestForm(context, None, BindingKey("vault", function.selector), function, request)
        await ui.app.push_screen(form, answers.append)
        await ui.fill(**{"args.order.size": "256"})
        assert "does not fit uint8" in ui.text
        await ui.fill(value="1 gwei", **{"args.order.size": "255"})
        assert decode_call(function, answers[0].data) == given | {"order": {"to": Address(7), "size": 255}}
        assert answers[0].value == 10**9
