import tomllib
import unicodedata
from dataclasses import replace

import pytest
import tomli_w
from hypothesis import given
from hypothesis import strategies as st

from ondac_tui.model import edits
from ondac_tui.model.context import Administration, Context, Policy
from ondac_tui.model.diff import diff
from ondac_tui.model.file_reader import parse_context
from ondac_tui.model.file_writer import dump_context
from ondac_tui.model.problems import MAX_PROBLEMS, Problem, ProblemsError
from ondac_tui.policy.limits import MAX_UINT
from ondac_tui.policy.syntax import Scope, Span
from ondac_tui.printable import printable
from tests.model.samples import AUDITOR, ETHER, TEXT, TREASURER, VAULT, contexts, prose, quick, sample


def pointed_at(text: str, problem: Problem) -> str:
    assert problem.line
    assert problem.column
    return text.split("\n")[problem.line - 1][problem.column - 1 :]


def test_reads_every_part() -> None:
    context = sample()
    assert context.subjects[TREASURER]["teams"] == {"finance", "Zürich"}
    assert context.subjects[AUDITOR] == {"role": "auditor", "level": 3}
    assert context.resources == {"invoice-17": {"owner": TREASURER}}
    assert context.meters["daily"].period == 86_400
    assert context.policies["withdrawals"].parameters["cap"].value == 10 * ETHER
    assert context.policies["notes"].parameters["memo"].from_request
    assert context.cases["small"].expect
    assert (context.administration, context.engine, context.frozen, context.suspended) == (None,) * 4


def test_reads_what_may_be_left_unsaid() -> None:
    top = 'format = 1\nengine = "vault"\nfrozen = ["vault"]\nsuspended = []\n'
    seats = (
        '[administration]\nadministrators = ["auditor-1", "treasurer-1"]\nthreshold = 2\ndelay = "2 hours"'
    )
    read = parse_context(TEXT.replace("format = 1\n", top) + seats)
    context = read.require()
    assert context.administration == Administration(frozenset({AUDITOR, TREASURER}), 2, 7_200)
    assert (context.engine, context.frozen, context.suspended) == (VAULT, {"vault"}, frozenset())
    assert ["one lost key" in warning.message for warning in read.warnings] == [True]


def test_resource_ids_are_typed_by_their_spelling() -> None:
    keys = ("17", "017", "0xff", str(VAULT), "0xzz", str(2**256))
    tables = "".join(f'[resources."{key}"]\nn = 1\n' for key in keys)
    context = parse_context(f'format = 1\nattributes.resource.n = "uint"\n{tables}').require()
    assert list(context.resources) == [17, "017", 255, VAULT, "0xzz", str(2**256)]


@quick(100)
@given(contexts())
def test_export_then_parse_gives_the_same_context(context: Context) -> None:
    text = dump_context(context)
    assert text.replace("\n", "").replace("\t", "").isprintable()
    again = parse_context(text, check=False).require()
    assert again == context
    assert diff(context, again) == []
    assert dump_context(again) == text


@quick(300)
@given(prose)
def test_rule_text_survives_even_a_checkout_with_crlf(rule: str) -> None:
    text = dump_context(Context(policies={"p": Policy(rule)}))
    for saved in (text, text.replace("\n", "\r\n")):
        assert parse_context(saved, check=False).require().policies["p"].rule == rule


def test_large_numbers_are_written_as_strings() -> None:
    context = edits.set_value(sample(), Scope.SUBJECT, AUDITOR, "level", MAX_UINT)
    text = dump_context(context)
    assert f'level = "{MAX_UINT}"' in text
    assert 'value = "10 ether"' in text
    assert parse_context(text).require() == context


@pytest.mark.parametrize(
    "saved", ["\ufeff" + TEXT, TEXT.replace("\n", "\r\n"), unicodedata.normalize("NFD", TEXT)], ids=range(3)
)
def test_a_file_reads_the_same_however_it_was_saved(saved: str) -> None:
    assert parse_context(saved).require() == sample()


@pytest.mark.parametrize(
    ("old", "new", "says", "at"),
    [
        ("[meters.daily]", "[meter.other]\n[meters.daily]", "Did you mean `meters`?", "meter.other"),
        ("pattern =", "patern =", "Did you mean `pattern`?", "patern"),
        ('"injection"', '"injecton"', "Did you mean `injection`?", '"injecton"'),
        ("default = false", "defualt = false", "Did you mean `default`?", "defualt"),
        ("level = 3", "levle = 3", "Did you mean `level`?", "levle"),
        ("[names]", f'[names]\n"é" = "{VAULT}"\n"e\u0301" = "{VAULT}"', "given twice", ""),
        ("level = 3", "level = -3", "not a uint", "-3"),
        ("level = 3", "level = 1e18", "floating-point", "1e18"),
        ("level = 3", "level = true", "found true", "true"),
        ("level = 3", "level = 2027-01-31", 'date("2027-01-31")', "2027"),
        ("level = 3", "level = 3\nlevel = 4", "given twice", ""),
        ('role = "string"', 'role = "strng"', "Did you mean `string`?", '"strng"'),
        ('role = "auditor"', "role = “auditor”", "curly quote", "“"),
        ('role = "auditor"', 'role = "a\\u202eb"', "bidi", '"a'),
        ('"finance", ', '"finance", 7, ', "found a number", "7"),
        ("paused = false", 'paused = "false"', "without quotes", '"false"'),
        ('"10 ether"', '"10 ethr"', "ether", '"10 ethr"'),
        (', value = "10 ether"', "", "`value` is missing", "cap"),
        ('from = "request"', 'from = "request", value = "x"', "not both", "value"),
        ('policy = "notes"', 'policy = "note"', "Did you mean `notes`?", '"note"'),
        ('"note()"', '"withdraw(address,uint,string)"', "listed twice", '"withdraw(address,uint,'),
        ('"args.invoice"', '"args.invoce"', "invoice", "invoce"),
        ('daily = "args.amount"', 'daily = "1 + args.to"', "uint", "args.to"),
        ('{ daily = "args', '{ dayly = "args', "Did you mean `daily`?", '"args.amount"'),
        ("<= $cap", "<= $cup", "cap", "$cup"),
        (f'"{AUDITOR.hex}"]', f'"did:ethr:0x7a69:{TREASURER}"]', "same subject as `treasurer-1`", '"did'),
        (f'address = "{VAULT}"', f'address = "{str(VAULT).replace("F", "f", 1)}"', "checksum", '"0x5f'),
        ('expect = "permit"', 'expect = "allow"', "`permit`, `deny`", '"allow"'),
        ("format = 1", 'format = 1\nfrozen = ["vault", "safe"]', "no target `safe`", '"safe"'),
        ("format = 1", "format = 2\nnovelty = 1", "format 2", "2"),
        ("format = 1", "", "format = 1", ""),
    ],
)
def test_a_mistake_gives_one_error_that_points_at_it(old: str, new: str, says: str, at: str) -> None:
    text = TEXT.replace(old, new, 1)
    read = parse_context(text)
    assert read.context is None
    [error] = read.errors
    assert says in error.message
    assert pointed_at(text, error).removeprefix("args." if at == "invoce" else "").startswith(at)


@pytest.mark.parametrize(
    "policy",
    [
        "[policies.p]\nrule = '\"é\" == $oops'",
        '[policies.p]\nrule = "\\"\\u00e9\\U0001F600\\\\\\\\\\" ==\\n\\t$oops"',
        "[policies.p]\r\nrule = '''\r\n# it's \\n\r\ntrue and\r\n  $oops'''",
        '[policies.p]\nrule = """\n\\"a\\" \\\n     == \\  \n\n  $oops"""',
        "# rule = [\npolicies . 'p' = { description = 'rule = \"}', rule = \"$oops\" }",
        '[policies]\nq.description = """a""""\nq.rule = "true"\n"\\u0070".rule = "not $oops"',
    ],
)
def test_an_error_in_a_rule_points_into_the_file(policy: str) -> None:
    text = f"format = 1\n{policy}\n"
    [error] = parse_context(text).errors
    assert pointed_at(text, error).startswith("$oops")


@quick(100)
@given(prose)
def test_any_character_of_a_written_rule_is_found(before: str) -> None:
    text = dump_context(Context(policies={"p": Policy(f"{before}@{before}")}))
    problem = Problem("", where=("policies", "p", "rule"), span=Span(len(before), len(before) + 1))
    assert pointed_at(text, parse_context(text, check=False).locate(problem)).startswith("@")


def test_a_problem_is_found_under_another_spelling_of_its_subject() -> None:
    problem = parse_context(TEXT).locate(Problem("", where=("subjects", str(TREASURER), "role")))
    assert pointed_at(TEXT, problem) == '"treasurer"'


def test_several_errors_come_at_once_in_order() -> None:
    text = TEXT.replace("level = 3", "level = []").replace("$cap", "$cup").replace("note()", "note(")
    text = text.replace('"withdrawals"\nres', '"withdrawals"\npolicey = 1\nres')
    read = parse_context(text)
    assert [pointed_at(text, error)[:4] for error in read.errors] == ["[]", "$cup", "poli", '"not']
    with pytest.raises(ProblemsError, match=r"a\.toml has 4 errors"):
        read.require("a.toml")


def test_a_did_of_another_chain_is_refused() -> None:
    assert parse_context(TEXT, 31_337).context == sample()
    [error] = parse_context(TEXT, 1).errors[:1]
    assert "chain 31337" in error.message
    assert "mainnet" in error.message


def test_a_draft_may_hold_a_broken_rule() -> None:
    draft = edits.set_rule(sample(), "notes", "$memo ==")
    assert parse_context(dump_context(draft), check=False).context == draft
    assert parse_context(dump_context(draft)).context is None


@pytest.mark.parametrize(
    "text",
    [
        "a = " + "[" * 50_000,
        "a" + ".a" * 50_000 + " = 1",
        "a = " + "1" * 50_000,
        "a = " + "[" * 200 + "]" * 200,
        "[state]\n" + "".join(f"a{index} = 1\n" for index in range(5_000)),
        "[meters.m]\nper = 'context'\nperiod = 0x" + "f" * 50_000,
    ],
    ids=range(6),
)
def test_an_outsized_file_gives_a_few_errors(text: str) -> None:
    assert 1 <= len(parse_context("format = 1\n" + text).errors) <= MAX_PROBLEMS


_WORDS = sorted(
    {word for word in TEXT.replace(".", " ").replace("[", " ").replace("]", " ").split() if word.isalpha()}
)
_keys = st.sampled_from(
    [*_WORDS, "administration", "administrators", "frozen", "reference", "source", "data"]
)
_documents = st.recursive(
    st.booleans() | st.integers() | st.floats() | st.dates() | _keys | st.just(str(VAULT)),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(_keys, inner, max_size=4),
    max_leaves=6,
)


def assert_diagnosed_or_stable(text: str) -> None:
    read = parse_context(text)
    assert (read.context is None) == bool(read.errors)
    for problem in read.errors + read.warnings:
        pointed_at(text, problem)
        assert printable(problem.message) == problem.message
    if read.context is not None:
        assert parse_context(dump_context(read.context)).context == read.context


@quick(300)
@given(st.integers(0, len(TEXT)), st.integers(0, 12), prose | st.text(max_size=4))
def test_damaged_text_never_crashes(start: int, length: int, inserted: str) -> None:
    assert_diagnosed_or_stable(TEXT[:start] + inserted + TEXT[start + length :])


@quick(300)
@given(st.data(), _documents)
def test_any_value_in_any_place_never_crashes(data: st.DataObject, value: object) -> None:
    whole = replace(
        sample(), administration=Administration(frozenset({AUDITOR}), 1), frozen=frozenset({"vault"})
    )
    document = holder = tomllib.loads(dump_context(whole))
    while True:
        key = data.draw(st.sampled_from(range(len(holder)) if isinstance(holder, list) else sorted(holder)))
        if not isinstance(holder[key], dict | list) or not data.draw(st.integers(0, 3)):
            break
        holder = holder[key]
    holder[key] = value
    assert_diagnosed_or_stable(tomli_w.dumps(document))
