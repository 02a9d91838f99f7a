import pytest

from ondac_tui.policy.analysis.lint import Kind, lint_logic, lint_text
from ondac_tui.policy.analysis.lookalikes import find_lookalike
from ondac_tui.policy.analysis.solver import Prover
from ondac_tui.policy.schema import Parameter
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Type
from tests.support.analysis_rules import FIRST, THIRD, side


def proved(rule: str, **parameters: Parameter) -> list[tuple[Kind, str]]:
    return [(each.kind, rule[slice(*each.span)]) for each in lint_logic(side(rule, **parameters), Prover())]


@pytest.mark.parametrize(
    ("rule", "kind"),
    [
        ("args.a < 5 and args.a > 5", Kind.NEVER),
        ('subject.role == "a" and subject.role == "b"', Kind.NEVER),
        ("args.b > 255", Kind.NEVER),
        ("args.a >= 0", Kind.ALWAYS),
        ('args.s != "a" or args.s != "b"', Kind.ALWAYS),
        ("subject.banned or not subject.banned", Kind.ALWAYS),
    ],
)
def test_never_and_always(rule: str, kind: Kind) -> None:
    assert proved(rule) == [(kind, rule)]


@pytest.mark.parametrize(
    ("rule", "idle"),
    [
        ("args.a < 5 and args.flag and args.a < 9", ["args.a < 9"]),
        ("args.a < 5 or args.a < 9", ["args.a < 5"]),
        ("args.flag and (args.a < 5 or args.a > 9 or args.a == 1)", ["args.a == 1"]),
        ("args.a < 5 implies args.a < 9 implies args.flag", ["args.a < 9"]),
        ("args.flag and args.flag", ["args.flag"]),
        # Not a tautology, since the attribute may be missing.
        ("args.flag and (subject.level > 1 or subject.level <= 1)", []),
        ('subject.role == "a" and args.a <= 10 and not state.paused', []),
    ],
)
def test_clauses_that_change_nothing(rule: str, idle: list[str]) -> None:
    assert proved(rule) == [(Kind.IDLE_CLAUSE, clause) for clause in idle]


@pytest.mark.parametrize(
    ("rule", "type_", "is_open"),
    [
        ('$p == "admin"', Type.STRING, True),
        ('subject.role == "admin" or $p == 42', Type.UINT, True),
        ("subject == $p", Type.ADDRESS, True),
        ("$p.level > 3 and not state.paused", Type.ADDRESS, True),
        ("subject in $p and args.a < 5", Type.ADDRESS_SET, True),
        ("args.a <= $p", Type.UINT, True),
        ('subject.role == "admin" and $p == "rent"', Type.STRING, False),
        ("subject.role == $p", Type.STRING, False),
        ("resource.owner == subject and $p", Type.BOOL, False),
        (f"subject == {FIRST} and $p", Type.BOOL, False),
        (f"{THIRD}.proves(subject, $p)", Type.UINT, False),
    ],
)
def test_rules_that_a_requester_can_satisfy_alone(rule: str, type_: Type, is_open: bool) -> None:
    assert proved(rule, p=Parameter(type_, None)) == [(Kind.SELF_SERVICE, "$p")] * is_open


def test_an_administrators_parameter_is_no_self_service() -> None:
    assert proved("args.a <= $p", p=Parameter(Type.UINT, 5)) == []


def test_a_rule_that_was_not_linted_says_so() -> None:
    assert [each.kind for each in lint_logic(side("args.flag"), Prover(total_seconds=0))] == [Kind.UNCHECKED]


def test_lints_that_need_no_solver() -> None:
    rule = 'subject.role == "аdmin" and subject.level > 1 and subject.level < 9 and not subject.banned'
    fee, spare = Parameter(Type.UINT, 1), Parameter(Type.STRING, "ｒent")
    bound = side(rule, charge="$fee", fee=fee, spare=spare).bound
    found = lint_text(bound.rule, bound.schema, [bound.charges[0][1]], {(Scope.SUBJECT, "role")})
    assert [(each.kind, each.parameter or rule[slice(*each.span)]) for each in found] == [
        (Kind.UNUSED_PARAMETER, "spare"),
        (Kind.LOOKALIKE, "spare"),
        (Kind.UNHELD_ATTRIBUTE, "subject.level"),
        (Kind.LOOKALIKE, '"аdmin"'),
    ]
    assert "U+0430 CYRILLIC SMALL LETTER A" in found[-1].message


@pytest.mark.parametrize(
    "text", ["\u0430dmin", "\u0421\u0415\u041e", "a\u00a0b", "a\u200bb", "read\u2011only", "\ufb01n"]
)
def test_lookalikes(text: str) -> None:
    assert find_lookalike(text)


@pytest.mark.parametrize(
    "text", ["admin", "Zürich # 1", "казначей", "касса и сейф", "Αθήνα", "財務部（東京）", "5 μs"]
)
def test_honest_text_in_any_script_is_left_alone(text: str) -> None:
    assert find_lookalike(text) is None
