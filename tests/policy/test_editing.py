"""The editor's helpers: formatting, highlighting and completion."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ondac_tui.policy.checker import check_rule
from ondac_tui.policy.completion import complete
from ondac_tui.policy.diagnostics import RuleError
from ondac_tui.policy.formatter import format_rule, show
from ondac_tui.policy.highlighting import tokens
from ondac_tui.policy.scanner import scan
from tests.support.rules import SCHEMA, rules


def comments(text: str) -> list[str]:
    return [token.text for token in scan(text) if token.type == "COMMENT"]


@settings(derandomize=True, deadline=None, max_examples=200)
@given(rules(), st.lists(st.tuples(st.integers(0, 999), st.sampled_from([" ", "\n"])), max_size=5))
def test_formatting_keeps_meaning_and_comments_and_settles(text: str, notes: list[tuple[int, str]]) -> None:
    for number, (place, gap) in enumerate(notes):
        ends = [0, *(token.end for token in scan(text))]
        at = ends[place % len(ends)]
        text = f"{text[:at]}{gap}# {number}\n{text[at:]}"
    formatted, checked = format_rule(text), check_rule(text, SCHEMA)
    assert check_rule(formatted, SCHEMA) == checked
    assert check_rule(show(checked), SCHEMA) == checked
    assert comments(formatted) == comments(text)
    assert format_rule(formatted) == formatted


@pytest.mark.parametrize(
    ("text", "formatted"),
    [
        ("!$a&&HAS ( subject . Role )&&$b='x'", 'not $a\nand has(subject.Role)\nand $b == "x"'),
        ("$a and # first\n# second\n$b\n# last", "$a  # first\n# second\nand $b\n# last"),
        ("$a and $b or 1.5 ETHER in{1_0,2}", "$a and $b\nor 1.5 ether in {1_0, 2}"),
        (
            f"$a and (${'b' * 40} or ${'c' * 40})",
            f"$a\nand (\n  ${'b' * 40}\n  or ${'c' * 40}\n)",
        ),
    ],
)
def test_a_formatted_rule_has_a_clause_a_line(text: str, formatted: str) -> None:
    assert format_rule(text) == formatted


def test_formatting_neither_breaks_the_size_limit_nor_guesses() -> None:
    dense = "+".join(["1"] * 8000)
    assert format_rule(dense) == dense
    with pytest.raises(RuleError):
        format_rule("$a and")


def test_unfinished_text_is_highlighted() -> None:
    text = 'subject.or OR $t.f(1 ether) @ # why\n>= "open'
    assert " ".join(kind for _, kind in tokens(text)) == (
        "root operator name keyword parameter operator function bracket number number bracket"
        " error comment operator string"
    )


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("subject.ro|", ["role"]),
        ("args.order.|", ["amount", "to"]),
        ("args.note.inner.t|", ["text"]),
        ("args.order.to.ma|", ["manager"]),
        ("state.manager.te|", ["teams"]),
        ("$owner.wa|", ["ward"]),
        ("1 < ENV.t|", ["time"]),
        ("used.|", ["daily", "total"]),
        ("args.n < $li|", ["$limit"]),
        ("true a|", ["and"]),
        ("args.n not |", ["in"]),
        ("1 e|", ["ether"]),
        ("sub|", ["subject", "subset("]),
        ("rol|", ["subject.role"]),
    ],
)
def test_completion_offers_what_fits(text: str, first: list[str]) -> None:
    offers = complete(text.replace("|", ""), text.index("|"), SCHEMA)
    assert [offer.text for offer in offers][: len(first)] == first


@pytest.mark.parametrize("text", ["# sub", '"sub', "args.n.", "$limit.", "subject.role.", "args.blo", "."])
def test_completion_is_silent_where_nothing_fits(text: str) -> None:
    assert complete(text, len(text), SCHEMA) == []


def test_a_completion_replaces_the_whole_word_at_the_cursor() -> None:
    (offer,) = complete("subject.roxx == 1", 10, SCHEMA)
    assert (offer.text, offer.span, offer.detail) == ("role", (8, 12), "string")
