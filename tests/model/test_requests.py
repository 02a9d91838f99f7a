import json
from dataclasses import replace
from typing import Any

import pytest
from eth_abi import encode
from hypothesis import given
from hypothesis import strategies as st

from ondac_tui.errors import OndacError
from ondac_tui.model import edits
from ondac_tui.model.context import Context, Policy, Reference
from ondac_tui.model.deciding import ContextWorld, decide
from ondac_tui.model.problems import ProblemsError
from ondac_tui.model.requests import REQUEST_KEYS, parse_request, request_json
from ondac_tui.policy.request import Cause, Request
from ondac_tui.policy.signature import parse_function
from tests.model.samples import (
    AUDITOR,
    ETHER,
    OUTSIDER,
    TREASURER,
    VAULT,
    WITHDRAW,
    quick,
    read_requests,
    sample,
)

ARGS = {"to": "auditor-1", "amount": "2 ether", "invoice": "e\u0301\0"}
WITHDRAWAL = {"subject": "treasurer-1", "target": "vault", "function": "withdraw", "args": ARGS}
DATA = WITHDRAW.selector + encode(["address", "uint256", "string"], [AUDITOR.hex, 2 * ETHER, "e\u0301\0"])


def request(**changes: Any) -> Request:
    merged = {key: value for key, value in {**WITHDRAWAL, **changes}.items() if value is not None}
    return parse_request(merged, sample())


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"target": VAULT.hex, "subject": f"did:ethr:{TREASURER}"},
        {"function": "withdraw(address,uint,string)"},
        {"function": f"0x{WITHDRAW.selector.hex()}"},
        {"args": [str(AUDITOR), 2 * ETHER, ARGS["invoice"]]},
        {"function": None, "args": None, "data": f"0x{DATA.hex()}"},
        {"request": {"cap": "99 ether", "other": []}},
    ],
)
def test_every_spelling_gives_the_same_request(changes: dict[str, Any]) -> None:
    assert request(**changes) == Request(TREASURER, VAULT, DATA)


def test_overloads_are_told_apart_by_their_arguments() -> None:
    paid = request(function="pay", args={"to": "vault", "tip": 1}, value="1 gwei")
    assert (paid.data[:4], paid.value) == (parse_function("pay(address,uint256)").selector, 10**9)
    assert request_json(paid, sample())["function"] == "pay(address,uint256)"
    with pytest.raises(OndacError, match=r"one of pay\(address\), pay\(address,uint256\)"):
        request(function="pay", args=None)


@pytest.mark.parametrize(
    "changes",
    [
        {"function": "sweep", "args": None},
        {"function": "no such thing"},
        {"function": "drain(uint256)"},
        {"function": "0xdeadbeef"},
        {"target": str(OUTSIDER)},
    ],
)
def test_a_function_that_is_not_bound_is_denied(changes: dict[str, Any]) -> None:
    assert decide(sample(), request(**changes)).cause is Cause.UNBOUND


def test_an_argument_that_the_rule_reads_is_never_made_up() -> None:
    assert decide(sample(), request(args={"amount": 1, "invoice": ""})).permit
    assert decide(sample(), request(args=None)).cause is Cause.CLAUSE_FAILED
    with pytest.raises(OndacError, match="reads the argument `amount`"):
        request(args={"to": "vault", "invoice": ""})


def test_a_request_parameter_is_taken_as_it_comes() -> None:
    def note(**sent: object) -> Request:
        return request(function="note", args=None, request=sent)

    assert decide(sample(), note(memo="rent")).permit
    assert note(memo="e\u0301\n").parameters == {"memo": "e\u0301\n"}
    assert decide(sample(), note()).cause is Cause.MISSING_PARAMETER
    with pytest.raises(OndacError, match="`memo`"):
        note(memo=5)


@pytest.mark.parametrize(
    ("changes", "says"),
    [
        ({"subjct": "x"}, "Did you mean `subject`"),
        ({"subject": None}, "no `subject`"),
        ({"target": "valt"}, "Did you mean `vault`"),
        ({"args": {**ARGS, "amout": 1}}, "amout"),
        ({"args": {**ARGS, "to": "nobody"}}, "args.to"),
        ({"args": [1]}, "takes 3 arguments"),
        ({"value": -1}, "not a uint"),
        ({"data": "0x00"}, "one or the other"),
    ],
)
def test_a_malformed_request_is_named(changes: dict[str, Any], says: str) -> None:
    with pytest.raises(OndacError, match=says):
        request(**changes)


@quick(150)
@given(st.integers(0, len(DATA)), st.binary(max_size=2), st.booleans())
def test_any_call_data_survives_json(position: int, patch: bytes, cut: bool) -> None:
    data = DATA[:position] + patch + (b"" if cut else DATA[position + len(patch) :])
    sent = Request(TREASURER, VAULT, data, value=2**70)
    written = json.dumps(request_json(sent, sample()), ensure_ascii=False).encode()
    assert parse_request(json.loads(written), sample()) == sent


def test_causes_come_in_the_order_of_the_contracts() -> None:
    suspended = edits.set_suspended(sample(), TREASURER, True)
    assert decide(sample(), request()).permit
    assert decide(suspended, request()).cause is Cause.SUSPENDED
    assert decide(suspended, request(), held={"vault"}).cause is Cause.HELD
    assert decide(edits.set_frozen(suspended, "vault", True), request(), held={"vault"}).cause is Cause.FROZEN


@pytest.mark.parametrize(
    ("text", "cause"),
    [(None, Cause.BROKEN_REFERENCE), ("subject.gone", Cause.BROKEN_REFERENCE), ("true", Cause.NONE)],
)
def test_a_reference_decides_only_once_it_is_read(text: str | None, cause: Cause) -> None:
    context = edits.set_policy(sample(), "withdrawals", Policy("", reference=Reference(OUTSIDER, "x", text)))
    assert decide(context, request()).cause is cause


def test_the_world_supplies_meters() -> None:
    def permits(context: Context, used: int) -> bool:
        return decide(context, request(), ContextWorld(context, used=lambda *_: used)).permit

    assert [permits(sample(), used) for used in (8 * ETHER, 8 * ETHER + 1)] == [True, False]


def test_a_batch_keeps_numbers_exact_and_skips_blank_lines() -> None:
    line = json.dumps({**WITHDRAWAL, "args": {**ARGS, "invoice": "\u2028"}}, ensure_ascii=False)
    read = read_requests(f'\ufeff{line}\r\n\r\n  {line[:-1]}, "value": 1.1e30}}\n', sample())
    assert read[1] == replace(read[0], value=11 * 10**29)


def test_a_batch_reports_every_bad_line() -> None:
    good = json.dumps(WITHDRAWAL)
    lines = [good, "{“subject”: 1}", "", '{"a": 1, "a": 2}', "[" * 99_999, "7", good[:-1] + ', "value": 0.5}']
    with pytest.raises(ProblemsError) as refusal:
        read_requests("\n".join(lines), sample())
    problems = refusal.value.problems
    assert [problem.line for problem in problems] == [2, 4, 5, 6, 7]
    for problem, says in zip(problems, ("curly", "twice", "deeply", "object", "floating"), strict=True):
        assert says in problem.message


@pytest.mark.parametrize("document", [[WITHDRAWAL], WITHDRAWAL])
def test_json_that_is_not_in_lines_gets_one_message(document: object) -> None:
    with pytest.raises(ProblemsError, match=r"(?s)an error.*one whole request a line"):
        read_requests(json.dumps(document, indent=2), sample())


_json = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(st.characters(), max_size=4),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from([*ARGS, "memo"]), inner),
    max_leaves=5,
)


@quick(300)
@given(st.sampled_from(["withdraw", "note", "pay"]), st.sampled_from(REQUEST_KEYS), _json)
def test_any_json_is_a_request_or_a_problem(function: str, key: str, value: object) -> None:
    base = WITHDRAWAL if function == "withdraw" else {**WITHDRAWAL, "function": function, "args": {}}
    try:
        [read] = read_requests(json.dumps({**base, key: value}), sample())
    except ProblemsError as error:
        problems = error.problems
    else:
        assert parse_request(request_json(read, sample()), sample()) == read
        return
    assert [problem.line for problem in problems] == [1]
