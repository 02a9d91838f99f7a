"""The demo, driven by keys: the editor's status, the review, the matrix and the saved cases."""

import threading
from pathlib import Path

import pytest

from ondac_tui.model import edits
from ondac_tui.model.analysis.report import compare_access
from ondac_tui.policy.analysis.solver import Cancelled
from ondac_tui.policy.schema import Parameter
from ondac_tui.policy.values import Type
from ondac_tui.ui.access import status
from ondac_tui.workspace.options import ConnectOptions
from tests.support.ui import Ui, running

SANDBOX = ConnectOptions(sandbox=True)


async def stage_limit(ui: Ui, ether: int) -> None:
    limit = Parameter(Type.UINT, ether * 10**18)
    await ui.pane.stage(lambda staged: edits.set_parameter(staged, "withdrawals", "limit", limit))


def row(ui: Ui, *words: str) -> bool:
    return any(all(word in line for word in words) for line in ui.text.splitlines())


async def test_the_editor_compares_and_lints_as_you_type(demo_home: Path) -> None:
    async with running(SANDBOX) as ui:
        await ui.press("G", "e", "ctrl+end")
        await ui.type(" and args.amount < 1 ether")
        await ui.until("▼ narrower: 2 subjects lose access")
        await ui.until("! This clause changes nothing")
        await ui.type(" or")
        assert "narrower" not in ui.text
        await ui.type(' subject.role == "intern"')
        await ui.until("▲ different: 1 subject gains access")
        await ui.until(lambda: not ui.pane.rule.effect.is_working)
        await ui.press("f8")
        for expected in ("ACCESS WIDENS", "gain: intern-1", "`intern-withdraws` expects a denial", "Line 3"):
            await ui.until(expected)


async def test_a_keystroke_cancels_the_analysis(demo_home: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    started, stopped = threading.Event(), threading.Event()

    def endless_at_first(*contexts, cancellation, **options):
        if not started.is_set():
            started.set()
            try:
                while not stopped.wait(0.01):
                    cancellation.check()
            except Cancelled:
                stopped.set()
                raise
        return compare_access(*contexts, cancellation=cancellation, **options)

    monkeypatch.setattr(status, "compare_access", endless_at_first)
    async with running(SANDBOX) as ui:
        await ui.press("G", "e", "ctrl+end")
        await ui.type(" and args.amount < 9")
        await ui.until(started.is_set)
        assert "comparing with the chain" in ui.text
        await ui.type("9")
        await ui.until(stopped.is_set)
        await ui.until("▼ narrower")


async def test_the_review_shows_who_gains_and_what_would_turn(demo_home: Path) -> None:
    async with running(SANDBOX) as ui:
        await ui.press("4")
        await ui.until("12 ether")
        await stage_limit(ui, 60)
        await ui.press("ctrl+r")
        await ui.until("ACCESS WIDENS")
        for expected in ("gain: treasurer-1, treasurer-2", "`treasurer-over-limit`", "amount: 12 ether"):
            await ui.until(expected)


async def test_the_matrix_both_ways(demo_home: Path) -> None:
    async with running(SANDBOX, size=(80, 24)) as ui:
        await ui.press("6", *"jjjjjj", *"llll")
        await ui.until("if amount <= 10 ether and kyc.isVerified(subject)")
        assert row(ui, "treasurer-2 calls vault.withdraw")
        await stage_limit(ui, 3)
        await ui.until("if amount <= 3 ether and kyc.isVerified(subject)")

        await ui.press("v", "G")
        await ui.until("2 on a condition, 9 no")
        assert row(ui, "intern-1", "✗ no: fails subject.role")
        await ui.press("v", "/", *"minter", "enter")
        await ui.until(lambda: row(ui, "minter-1 calls token.mint"))
        await ui.press("t")
        await ui.until(lambda: ui.pane.id == "policies" and row(ui, "subject", "minter-1"))
        assert ui.pane.policy == "minting"


async def test_a_case_is_saved_run_tried_edited_and_deleted(demo_home: Path) -> None:
    async with running(SANDBOX) as ui:
        await ui.press("G")
        await ui.until("on chain now: ✓ PERMIT")
        await ui.press("C")
        await ui.fill(name="treasurer-withdraws")
        await ui.until("There is already a case")
        await ui.fill(name="a [/b] case")
        saved = ui.pane.snapshot.staged.cases["a [/b] case"]
        assert (saved.expect, saved.request["views"][0]["returns"]) == (True, True)

        await ui.press("6", "v", "v", "v")
        await ui.until("8 of 8 pass")
        await ui.press("e")
        await ui.fill(expect="deny")
        await ui.until(lambda: row(ui, "✗ FAILS", "a [/b] case"))
        await ui.press("t")
        await ui.until(lambda: ui.pane.id == "policies" and ui.pane.policy == "withdrawals")
        await ui.press("6", "d", "y")
        await ui.until("7 of 7 pass")
        assert not ui.pane.snapshot.differences
