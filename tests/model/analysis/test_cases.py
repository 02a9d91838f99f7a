from dataclasses import replace

import pytest

from ondac_tui.model import edits
from ondac_tui.model.analysis.cases import broken_cases, case_problems, make_case, run_case, run_cases
from ondac_tui.model.analysis.replaying import Circumstances, Recorded, flipped
from ondac_tui.model.context import Case
from ondac_tui.model.deciding import ContextWorld
from ondac_tui.model.file_reader import parse_context
from ondac_tui.model.file_writer import dump_context
from ondac_tui.model.requests import parse_request
from ondac_tui.policy.request import Request
from tests.support.analysis_context import KYC, TREASURER, treasury

CONTEXT = treasury()
LOOSER = treasury(("10 ether", "20 ether"))
WORLDLY = edits.set_rule(CONTEXT, "withdrawals", f"{KYC}.ok(subject) and env.time < 100 and used.daily == 3")


def withdrawal(amount: str) -> dict[str, object]:
    return {
        "subject": "treasurer-1",
        "target": "vault",
        "function": "withdraw",
        "args": ["auditor-1", amount],
    }


def request(amount: str) -> Request:
    return parse_request(withdrawal(amount), CONTEXT)


def test_a_failing_case_is_an_error() -> None:
    assert case_problems(CONTEXT) == []
    [problem] = case_problems(LOOSER)
    assert (problem.where, problem.warning) == (("cases", "too-much"), False)


def test_a_saved_case_keeps_its_circumstances_through_a_file() -> None:
    world = ContextWorld(WORLDLY, {"time": 99}, lambda *_: 3, lambda *_: (1).to_bytes(32))
    saved = edits.set_case(WORLDLY, "too-much", make_case(WORLDLY, request("1"), True, world))
    [result] = run_cases(parse_context(dump_context(saved)).require())
    assert (result.permit, result.passed) == (True, True)
    view = {"contract": str(KYC), "function": "ok(address)(bool)", "args": [str(TREASURER)], "returns": True}
    assert saved.cases["too-much"].request["views"] == [view]


@pytest.mark.parametrize("reply", [None, b"", b"\x02" * 32])
def test_a_view_call_that_failed_is_saved_as_one(reply: bytes | None) -> None:
    world = ContextWorld(WORLDLY, {"time": 99}, lambda *_: 3, lambda *_: reply)
    case = make_case(WORLDLY, request("1"), False, world)
    assert run_case(WORLDLY, "failed", case, ask=lambda *_: (1).to_bytes(32)).passed


def test_a_view_can_be_written_by_hand() -> None:
    context = edits.set_rule(CONTEXT, "withdrawals", "args.to.allowance(subject, 7) >= args.amount")
    view = {"contract": "auditor-1", "function": "allowance(address,uint256)(uint256)", "returns": "2 ether"}
    views = [view | {"args": ["treasurer-1", 7]}]
    for amount, expect in (("2 ether", True), ("3 ether", False)):
        assert run_case(context, "typed", Case({**withdrawal(amount), "views": views}, expect)).passed


def test_a_view_call_that_was_not_recorded_is_no_denial() -> None:
    case = Case({**withdrawal("1"), "env": {"time": 99}, "used": {"daily": 3}}, True)
    [problem] = case_problems(replace(WORLDLY, cases={"open": case}))
    assert problem.warning
    assert "view call" in problem.message
    assert run_case(WORLDLY, "open", case, ask=lambda *_: (1).to_bytes(32)).passed
    late = Case({**case.request, "env": {"time": 100}}, True)
    assert run_case(WORLDLY, "late", late).is_failure


@pytest.mark.parametrize(
    "fault",
    [
        {"env": {"tmie": 1}},
        {"env": 5},
        {"used": {"weekly": 1}},
        {"used": {"daily": -1}},
        {"views": "x"},
        {"views": [{"contract": str(KYC)}]},
        {"views": [{"contract": str(KYC), "data": "0x1"}]},
        {"views": [{"contract": 7, "data": "0x"}]},
        {"views": [{"contract": str(KYC), "function": "ok(address)", "args": [str(KYC)]}]},
        {"views": [{"contract": str(KYC), "function": "ok(address)(bool)", "returns": True}]},
        {"views": [{"contract": str(KYC), "function": "ok()(bool)", "returns": 7}]},
        {"views": [{"contract": str(KYC), "function": "ok()(bool)", "retruns": True}]},
        {"target": "safe"},
    ],
)
def test_a_case_that_cannot_be_read_fails(fault: dict[str, object]) -> None:
    result = run_case(CONTEXT, "odd", Case({**withdrawal("11 ether"), **fault}, False))
    assert (result.permit, result.is_failure) == (None, True)


def test_a_change_cannot_hide_a_broken_case_by_deleting_it() -> None:
    assert [each.name for each in broken_cases(CONTEXT, replace(LOOSER, cases={}))] == ["too-much"]
    assert broken_cases(CONTEXT, replace(CONTEXT, cases={})) == []
    assert broken_cases(LOOSER, LOOSER) == []


def test_only_requests_that_this_change_turns_are_flipped() -> None:
    outcomes = [("1 ether", True), ("15 ether", False), ("30 ether", False), ("15 ether", True), ("1", False)]
    records = [
        Recorded(request(amount), went, n, "0x", Circumstances()) for n, (amount, went) in enumerate(outcomes)
    ]
    assert flipped(CONTEXT, LOOSER, records) == [records[1]]
