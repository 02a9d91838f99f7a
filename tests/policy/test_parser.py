import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ondac_tui.policy import syntax as s
from ondac_tui.policy.checker import check_rule
from ondac_tui.policy.completion import complete
from ondac_tui.policy.diagnostics import MAX_DIAGNOSTICS, RuleError, line_and_column
from ondac_tui.policy.formatter import format_rule, show
from ondac_tui.policy.highlighting import tokens
from ondac_tui.policy.parser import parse
from ondac_tui.policy.scanner import CANONICAL, KEYWORDS
from ondac_tui.policy.values import Address
from tests.support.rules import SCHEMA, rules

A, B, C = (s.ParameterUse(name) for name in "abc")


def faults(text: str) -> list[tuple[str, str]]:
    with pytest.raises(RuleError) as caught:
        parse(text)
    return [(text[slice(*each.span)], str(each)) for each in caught.value.diagnostics]


@pytest.mark.parametrize(
    ("text", "tree"),
    [
        ("$a or $b and $c", s.Logic("or", (A, s.Logic("and", (B, C))))),
        ("$a implies $b implies $c", s.Logic("implies", (A, B, C))),
        ("$a or $b implies $c", s.Logic("implies", (s.Logic("or", (A, B)), C))),
        ("($a and $b) and $c", s.Logic("and", (s.Logic("and", (A, B)), C))),
        ("not $a == $b and $c", s.Logic("and", (s.Not(s.Compare("==", A, B)), C))),
        ("not not (($a))", s.Not(s.Not(A))),
        ("$a not in $b", s.Compare("not in", A, B)),
        ("$a - $b + $c", s.Arithmetic(("-", "+"), (A, B, C))),
        ("$a - $b * $c", s.Arithmetic(("-",), (A, s.Arithmetic(("*",), (B, C))))),
        ("$a ++ $b ++ $c", s.Concat((A, B, C))),
        ("{$a, $b,}", s.SetLiteral((A, B))),
        ("args.not.IN.days", s.Argument(("not", "IN", "days"))),
        ("STATE . # why\n and", s.Attribute(s.Scope.STATE, "and")),
        ("$a.has($b)", s.ViewCall(A, "has", (B,))),
        ('call($a, "f(uint)(bytes4)", $b)', s.ViewCall(A, "f", (B,), ("uint256",), "bytes4")),
        ("0x" + "1" * 40, s.Constant(Address(int("1" * 40, 16)))),
        ("0x" + "1" * 41, s.Constant(int("1" * 41, 16))),
        (r"'it\'s \\ # here'", s.Constant("it's \\ # here")),
        ('"e\u0301"', s.Constant("é")),
    ],
)
def test_the_tree_follows_the_text(text: str, tree: s.Expr) -> None:
    assert parse(text) == tree


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("¬$a ∧ $b ∨ $c → $a", "not $a and $b or $c implies $a"),
        ("!$a && $b || $c = $a", "not $a and $b or $c == $a"),
        ("1 × 2 ÷ 3 MOD 4 ≤ 5 AND 1 ≥ 2 Or 1 ≠ 2", "1 * 2 / 3 % 4 <= 5 and 1 >= 2 or 1 != 2"),
        ("\ufeff“a” ⊕\u00a0‘b’\r\n// done", '"a" ++ "b"'),
        ("2Ether + Date('1970-01-02')", "2000000000000000000 + 86400"),
    ],
)
def test_other_spellings_mean_the_same(text: str, plain: str) -> None:
    assert parse(text) == parse(plain)


def test_a_span_takes_in_the_brackets_of_its_operands_but_not_its_own() -> None:
    text = "(($a + 1) * 2 == ($b))"
    assert [text[slice(*node.span)] for node in s.walk(parse(text))][:3] == [
        "($a + 1) * 2 == ($b)",
        "($a + 1) * 2",
        "$a + 1",
    ]


@pytest.mark.parametrize(
    ("text", "where", "words"),
    [
        ("# only this", "# only this", "nothing to evaluate"),
        ("1 < 2 < 3", "<", "cannot be chained"),
        ("$a and", "and", "condition is missing"),
        ("and $a", "and", "cannot start"),
        ("$a == and $b", "==", "value is missing"),
        ("($a or ($b)", "(", "never closed"),
        ("$a in {1, 2)", "{", "Add a `}`"),
        ("$a)", ")", "closes nothing"),
        ("$a $b", "$b", "operator is missing"),
        ("$a in {1 2}", "2", "commas"),
        ("$a in {1,000}", "1,000", "underscores"),
        ("$a == 1, 2", ",", "comma"),
        ("subject.", ".", "name must follow"),
        ("args == 1", "args", "args.amount"),
        ("subjct.role", "subjct", "Did you mean `subject`?"),
        ("msg.sender", "msg", "`subject`"),
        ("$a == admin", "admin", '"admin" for a string'),
        ("$a аnd $b", "аnd", "CYRILLIC"),
        ("1 day", "day", "`days`"),
        ("$a ether", "ether", "multiply"),
        ("$a == -1", "-", "negative"),
        ("$a == not $b", "not", "brackets"),
        ("$a not $b", "not", "`in`"),
        ("$a === 1", "===", "`==`"),
        ("$a ==\u200b1", "\u200b", "ZERO WIDTH SPACE"),
        ('$a == "x”', '"x”', "curly"),
        ('"a\\n"', '"a\\n"', "not an escape"),
        ('"a\u202e"', '"a\u202e"', "RIGHT-TO-LEFT OVERRIDE"),
        ("true # \u202e", "\u202e", "comment"),
        ("$a # note\ror true", "\r", "CRLF"),
        ("env.timestamp", "timestamp", "`time`"),
        ("env.time()", "time", "not a function"),
        ("has(args.to)", "has(args.to)", "one attribute"),
        ("subset($a)", "subset($a)", "two sets"),
        ("date(1)", "date(1)", "in quotes"),
        ('date("2027-02-30")', '"2027-02-30"', "calendar"),
        ('call($a, "f()")', '"f()"', "one result"),
        ('call($a, "f(int8)(bool)", 1)', '"f(int8)(bool)"', "`int8`"),
        ('call($a, "f(bool)(bool)")', 'call($a, "f(bool)(bool)")', "takes 1"),
        ("$a + $b ++ $c", "$a + $b ++ $c", "mixed"),
        ("0x" + "aA" * 20, "0x" + "aA" * 20, "EIP-55"),
    ],
)
def test_a_fault_is_pointed_at_and_explained(text: str, where: str, words: str) -> None:
    ((found, message),) = faults(text)
    assert found == where
    assert words in message


def test_faults_in_several_clauses_come_together() -> None:
    assert [where for where, _ in faults("1.5 > 1\nand $a @ 2\nand $b <\nor $c $d")] == [
        "1.5",
        "@",
        "<",
        "$d",
    ]
    assert len(faults(" and ".join(["x"] * 500))) == MAX_DIAGNOSTICS


@settings(derandomize=True, deadline=None, max_examples=150)
@given(rules(), rules(), st.sampled_from(("and", "or", "implies")))
def test_remembered_clauses_give_the_tree_and_spans_of_one_reading(
    first: str, second: str, word: str
) -> None:
    for text in (first, f"{second}\n{word} {first}", f"  # moved\n{first} {word} {second}"):
        # Within brackets nothing is cut into clauses.
        at_once = s.moved(parse(f"({text}\n)"), -1)
        assert parse(text) == at_once
        assert [node.span for node in s.walk(parse(text))] == [node.span for node in s.walk(at_once)]


def test_a_remembered_clause_is_spelled_and_placed_as_it_stands() -> None:
    for text in ("$a > 1 ether and $b", "$b and $a > 1e18", "$b  and\n$a > 1 ether"):
        (number,) = (node for node in s.walk(parse(text)) if isinstance(node, s.Constant))
        assert text[slice(*number.span)] == number.spelling
    assert [where for where, _ in faults("$b and \ufeff$b")] == ["\ufeff"]


def test_lines_and_columns_count_from_one() -> None:
    assert [line_and_column("ab\ncd", offset) for offset in (0, 2, 3, 5)] == [(1, 1), (1, 3), (2, 1), (2, 3)]


AT_AND_PAST_A_LIMIT = {
    "text": ("true" + " " * 16_380, "true" + " " * 16_381, "16 KiB"),
    "text in bytes": ("true #" + "é" * 8189, "true #" + "é" * 8190, "16 KiB"),
    "brackets": ("(" * 64 + "true" + ")" * 64, "(" * 65 + "true" + ")" * 65, "nesting"),
    "negations": ("!" * 64 + "has(subject.role)", "!" * 65 + "true", "nesting"),
    "a flood of negations": ("true", "!" * 16_000 + "true", "nesting"),
    "attributes": (
        "subject" + ".manager" * 64 + ".active",
        "subject" + ".manager" * 65 + ".active",
        "nesting",
    ),
    "of arguments": (
        "args.to" + ".manager" * 64 + ".active",
        "args.to" + ".manager" * 65 + ".active",
        "nesting",
    ),
    "a flood of dots": ("true", "args" + ".a" * 8000, "nesting"),
    "string": (f'"" == "{"é" * 512}"', f'"" == "{"é" * 512}x"', "1 KiB"),
    "set": (f"1 in {set(range(256))}", f"1 in {set(range(257))}", "256"),
    "number": (f"0 < {2**256 - 1}", f"0 < {2**256}", "2^256"),
    "exponent": ("0 < 1e77", "0 < 1e999999999", "2^256"),
    "digits": ("true", "0 < " + "9" * 16_000, "2^256"),
    "arguments": (f"$oracle.f({'1,' * 15}1)", f"$oracle.f({'1,' * 16}1)", "16"),
}


@pytest.mark.parametrize("limit", AT_AND_PAST_A_LIMIT)
def test_a_limit_is_exact_and_named(limit: str) -> None:
    at, past, name = AT_AND_PAST_A_LIMIT[limit]
    assert check_rule(at, SCHEMA).type == "bool"
    with pytest.raises(RuleError) as caught:
        check_rule(past, SCHEMA)
    assert name in str(caught.value)


def survives(text: str) -> None:
    """Any text gives a tree or diagnostics that are fit to show, and the editor's helpers cope with it."""
    assert all(0 <= start < end <= len(text) for (start, end), _ in tokens(text))
    assert all(each.span.end <= len(text) for each in complete(text, len(text) // 2, SCHEMA))
    try:
        assert parse(format_rule(text)) == parse(text)
        checked = check_rule(text, SCHEMA)
    except RuleError as error:
        diagnostics = error.diagnostics
    else:
        assert check_rule(show(checked), SCHEMA) == checked
        return
    for each in diagnostics:
        assert 0 <= each.span.start <= each.span.end <= len(text)
        assert each.hint
        assert str(each).isprintable() or any(space in text for space in "\u00a0\u2003")
        assert not any(name in str(each) for name in ("LPAR", "RPAR", "$END", "``") if name not in text)


FRAGMENTS = (
    *KEYWORDS, *CANONICAL, *"(){},.+-*<\"'\\#\n$“”", "++", "1", "1.5", "0x", "1e", '"a"', '"f()(bool)"',
    "subject.role", "args.to", "args.order", ".teams", ".f(", "$limit", "$oracle", "\ud800", "\x1b", "\u00a0",
)  # fmt: skip


@settings(derandomize=True, deadline=None, max_examples=400)
@given(st.text() | st.lists(st.sampled_from(FRAGMENTS), max_size=12).map(" ".join))
def test_any_text_gives_a_tree_or_diagnostics(text: str) -> None:
    survives(text)


@settings(derandomize=True, deadline=None, max_examples=300)
@given(rules(), st.integers(0, 10_000), st.integers(0, 8), st.sampled_from(("", *FRAGMENTS)))
def test_a_slip_in_a_good_rule_gives_a_tree_or_diagnostics(text: str, at: int, cut: int, slip: str) -> None:
    at %= len(text)
    survives(text[:at] + slip + text[at + cut :])
