from itertools import product

from ondac_tui.model import edits
from ondac_tui.model.analysis.matrix import Answer, Cell, what_can_do, who_can_call
from ondac_tui.model.analysis.subjects import ANYONE_ELSE
from ondac_tui.model.context import Policy, Reference
from ondac_tui.model.deciding import decide
from ondac_tui.model.requests import parse_request
from ondac_tui.policy.schema import Parameter
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Type
from tests.support.analysis_context import AUDITOR, DEPUTY, KYC, OWNER, TREASURER, key_of, treasury

CONTEXT = treasury()
YES, NO = Cell(Answer.YES), Cell(Answer.NO)


def test_who_can_call() -> None:
    limited = Cell(Answer.IF, "amount <= 10 ether")
    column = who_can_call(CONTEXT, key_of(CONTEXT, "withdraw"))
    assert column == {TREASURER: limited, DEPUTY: limited, AUDITOR: NO, ANYONE_ELSE: NO}
    assert column[AUDITOR].why == 'fails subject.role == "treasurer"'
    assert [each for each, cell in who_can_call(CONTEXT, key_of(CONTEXT, "sweep")).items() if cell != NO] == [
        OWNER
    ]


def test_what_a_subject_can_do() -> None:
    assert list(what_can_do(CONTEXT, TREASURER).values()) == [
        Cell(Answer.IF, "amount <= 10 ether"),
        Cell(Answer.IF, "resource.owner == subject and to.verified"),
        Cell(Answer.IF, "used.daily + amount <= 1 ether"),
        NO,
    ]
    assert what_can_do(CONTEXT, OWNER)[key_of(CONTEXT, "sweep")] == YES


def test_no_means_that_no_stored_resource_would_do() -> None:
    context = edits.set_value(CONTEXT, Scope.RESOURCE, 17, "owner", AUDITOR)
    column = who_can_call(context, key_of(context, "pay"))
    permitted = set()
    for subject, to, invoice in product(column, column, ("invoice-1", "17", "other")):
        request = {"subject": str(subject), "target": "vault", "function": "pay", "args": [str(to), invoice]}
        if decide(context, parse_request(request, context)).permit:
            permitted.add(subject)
    assert {subject for subject, cell in column.items() if cell != NO} == permitted == {TREASURER, AUDITOR}


def test_what_stands_before_the_rule() -> None:
    key = key_of(CONTEXT, "sweep")
    assert what_can_do(edits.set_frozen(CONTEXT, "vault", True), OWNER)[key] == Cell(
        Answer.NO, "the target is frozen"
    )
    assert what_can_do(edits.set_suspended(CONTEXT, OWNER, True), OWNER)[key] == Cell(Answer.NO, "suspended")
    needy = edits.set_parameter(CONTEXT, "upkeep", "memo", Parameter(Type.STRING, None))
    assert what_can_do(needy, OWNER)[key] == Cell(Answer.IF, "sends $memo")
    unread = edits.set_policy(CONTEXT, "upkeep", Policy("", reference=Reference(KYC, "upkeep")))
    assert what_can_do(unread, OWNER)[key].answer is Answer.UNKNOWN
