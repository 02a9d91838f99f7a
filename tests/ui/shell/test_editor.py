import gc
import random
import re
import sys
import threading
from pathlib import Path

import pytest
from textual._compositor import ChopsUpdate, Compositor
from textual.strip import Strip

from ondac_tui.chain.transport import Transport
from ondac_tui.errors import OndacError
from ondac_tui.model import edits
from ondac_tui.policy.schema import BoundRule
from ondac_tui.ui.compositor import ThriftyCompositor
from ondac_tui.ui.policies.external_editor import run_editor
from tests.support.ui import on_demo, running
from tests.support.workspace import VAULT, new_workspace

pytestmark = pytest.mark.usefixtures("demo_home")


def underlined(ui) -> str:
    region = ui.pane.editor.region
    rows = ui.strips()[region.y : region.bottom]
    return "".join(part.text for row in rows for part in row if part.style and part.style.underline)


def looks(strip) -> list[str]:
    return [str(part.style) for part in strip for _ in part.text]


def cells_of(segments, x: int, y: int):
    painted = [(character, str(part.style)) for part in segments for character in part.text]
    return (((x + index, y), cell) for index, cell in enumerate(painted))


async def test_each_key_gives_an_underlined_error_or_a_verdict():
    async with on_demo() as ui:
        await ui.until(lambda: re.search(r"about [0-9,]+ gas a call", ui.text))
        await ui.press("e")
        await ui.type('\nand subject.rol == "x"')
        assert underlined(ui) == "rol"
        assert "Did you mean `role`?" in ui.text_of("#status")
        assert "NO VERDICT" in ui.text_of("#preview")

        await ui.press("ctrl+s")
        assert "cannot be staged" in ui.text
        await ui.press("escape", *["left"] * 7, "e")
        assert underlined(ui) == ""
        preview = ui.text_of("#preview")
        assert preview.startswith("✗ DENY on chain now: ✓ PERMIT")
        assert '✗ subject.role == "x" "treasurer" == "x"' in preview
        assert "✓ args.amount <= $limit 5 ether <= 10 ether" in preview
        await ui.until(lambda: "✓ in nobody" in ui.text_of("#preview"))
        assert not ui.pane.snapshot.has_staged

        await ui.press("ctrl+s")
        assert ui.pane.snapshot.staged.policies["withdrawals"].rule.endswith('subject.role == "x"')
        assert "1 staged" in ui.text


async def test_completion_formatting_undo_and_the_normal_form():
    async with on_demo() as ui:
        editor = ui.pane.editor
        await ui.press("e", "f7")
        await ui.type("!(args.am")
        await ui.press("tab")
        await ui.type(">$l")
        await ui.press("tab")
        await ui.type("||state.")
        await ui.press("ctrl+l")
        await ui.pick("paused")
        await ui.type(")")
        typed = "!(args.amount>$limit||state.paused)"
        assert editor.text == typed

        for key in ["x", "backspace", "y", "left", "z", "delete", "w", "end", "backspace", "backspace"]:
            await ui.send(key)
        await ui.settle()
        assert editor.text == typed

        await ui.press("ctrl+f")
        assert editor.text.strip() == "not (args.amount > $limit or state.paused)"
        await ui.press("ctrl+z")
        assert editor.text == typed

        await ui.press("escape", "v")
        assert ui.text_of("#preview").endswith("1 args.amount <= $limit 2 not state.paused")


async def test_partial_repaints_leave_what_a_full_one_would():
    chance = random.Random(3)
    keys = [
        "up",
        "down",
        "enter",
        "backspace",
        "shift+up",
        "shift+left",
        "home",
        "ctrl+z",
        "ctrl+k",
        "pageup",
        "(",
        "x",
    ]
    async with on_demo("invoices", (80, 24)) as ui:
        await ui.press("e")
        await ui.type(" or " + "1 + " * 20 + "1 > 2")
        editor = ui.pane.editor
        for _ in range(50):
            await ui.press(chance.choice(keys))
            partial = editor.render_lines(editor.region.size.region)
            editor.notify_style_update()
            editor.refresh()
            full = editor.render_lines(editor.region.size.region)
            assert [strip.text for strip in partial] == [strip.text for strip in full]
            assert [looks(strip) for strip in partial] == [looks(strip) for strip in full]


async def test_what_is_sent_to_the_terminal_adds_up_to_the_whole_screen(monkeypatch):
    cells: dict[tuple[int, int], tuple[str, str]] = {}

    def terminal(screen, update):
        if isinstance(update, ChopsUpdate):
            for y, left, right in update.spans:
                for x, strip in update.chops[y].items():
                    cells.update(
                        (at, cell) for at, cell in cells_of(strip or (), x, y) if left <= at[0] < right
                    )
        elif update is not None:
            for y, strips in enumerate(update.strips):
                cells.update(cells_of(Strip.join(strips), 0, y))

    def is_whole() -> bool:
        compositor = ui.app.screen._compositor
        for widget in compositor.visible_widgets:
            widget._styles_cache.clear()
        with monkeypatch.context() as patch:
            patch.setattr(ThriftyCompositor, "_get_renders", Compositor._get_renders)
            rows = compositor.render_strips()
        return all(cells[at] == cell for y, row in enumerate(rows) for at, cell in cells_of(row, 0, y))

    async with on_demo(size=(100, 30)) as ui:
        monkeypatch.setattr(ui.app, "_display", terminal)
        terminal(None, ui.app.screen._compositor.render_full_update())
        keys = ["e", "enter", *"or args.am", "tab", *">9", "backspace", "7", "up", "ctrl+z", "ctrl+y"]
        for key in [*keys, "ctrl+s", "escape", "k", "j", "v"]:
            await ui.press(key)
            await ui.until(is_whole, 5)
        assert "1 staged" in ui.text


async def test_typing_leaves_no_rules_behind():
    def rules_alive() -> int:
        gc.collect()
        return sum(isinstance(each, BoundRule) for each in gc.get_objects())

    async with on_demo() as ui:
        await ui.press("e")
        await ui.type(' and subject.role != ""')
        await ui.press("left")
        await ui.type("a" * 20)
        before = rules_alive()
        await ui.type("b" * 60)
        assert "✓ PERMIT" in ui.text_of("#preview")
        assert rules_alive() - before < 20


async def test_a_draft_outlives_the_app_and_is_discarded_only_on_request():
    async with on_demo() as ui:
        await ui.press("e")
        await ui.type(" and half a thou")
    async with on_demo("minting") as ui:
        assert "Policies (1 draft)" in ui.text
        await ui.press("G", "u", "escape")
        assert ui.pane.editor.text.endswith("and half a thou")
        await ui.press("u", "y")
        assert ui.pane.editor.text.endswith("isVerified(subject)")
        assert "draft" not in ui.text


async def test_a_draft_does_not_silently_replace_a_newer_rule():
    async with on_demo() as ui:
        await ui.press("e")
        await ui.type(" and true")
        await ui.pane.stage(lambda context: edits.set_rule(context, "withdrawals", "not state.paused"))
        await ui.press("ctrl+s")
        assert "+ not state.paused" in ui.text
        await ui.press("escape")
        assert ui.pane.snapshot.staged.policies["withdrawals"].rule == "not state.paused"
        await ui.press("ctrl+s", "y")
        assert ui.pane.snapshot.staged.policies["withdrawals"].rule.endswith("and true")


async def test_typing_asks_the_node_nothing_on_the_ui_thread(node, monkeypatch):
    with new_workspace(node, VAULT) as workspace:
        threads, post = set(), Transport.post

        def spy(transport, calls):
            threads.add(threading.current_thread())
            return post(transport, calls)

        monkeypatch.setattr(Transport, "post", spy)
        async with running(workspace) as ui:
            await ui.press("e")
            await ui.type(f" and {workspace.snapshot.live.engine}.version() > 0")
            await ui.until(lambda: "✓ PERMIT on chain now: ✓" in ui.text_of("#preview"))
        assert threads
        assert threading.main_thread() not in threads


def test_the_external_editor_gets_the_rule_and_gives_it_back(tmp_path: Path, monkeypatch):
    script = tmp_path / "my editor.py"
    script.write_text(
        "import sys; p = sys.argv[1]; t = open(p).read(); open(p, 'wb').write(f'not {t}'.encode('utf-16'))"
    )
    monkeypatch.setenv("VISUAL", f"{sys.executable} '{script}'")
    assert run_editor("state.paused") == "not state.paused"


@pytest.mark.parametrize(
    ("command", "message"),
    [("", "Neither"), ("false", "status 1"), ("no-such-editor", "Cannot run"), ("'unclosed", "Cannot run")],
)
def test_an_editor_that_fails_is_named(command, message, monkeypatch):
    monkeypatch.setenv("VISUAL", command)
    monkeypatch.delenv("EDITOR", raising=False)
    with pytest.raises(OndacError, match=message):
        run_editor("true")
