from ondac_tui.model import edits
from ondac_tui.model.analysis.lints import lint_context
from ondac_tui.model.context import Binding, Policy
from ondac_tui.model.file_reader import parse_context
from ondac_tui.policy.signature import parse_function
from ondac_tui.workspace.analysis import analysed
from tests.support.analysis_context import treasury, treasury_text


def test_a_sound_context_has_no_lints() -> None:
    assert lint_context(treasury()) == []


def test_findings_point_into_the_file() -> None:
    text = treasury_text(
        ("args.amount <= $limit", "args.amount <= 20 ether and args.amount < 30 ether"),
        ('role = "auditor"', 'role = "\u0430uditor"'),
    )
    file, lines = analysed(parse_context(text)), text.splitlines()
    idle, unused, lookalike = file.warnings
    assert lines[idle.line - 1][idle.column - 1 :] == "args.amount < 30 ether'"
    assert lines[unused.line - 1].startswith("params.limit")
    assert "\u0430uditor" in lines[lookalike.line - 1]
    assert [lines[error.line - 1] for error in file.errors] == ["[cases.too-much]"]


def test_an_unbound_policy_is_linted_too() -> None:
    [problem] = lint_context(edits.set_policy(treasury(), "draft", Policy("args.n < 1 and args.n > 1")))
    assert "never pass" in problem.message


def test_a_finding_for_one_function_names_it() -> None:
    context = edits.set_policy(treasury(), "small", Policy("args.n < 256"))
    for signature in ("narrow(uint8 n)", "wide(uint256 n)"):
        context = edits.set_binding(context, Binding("vault", parse_function(signature), "small"))
    [problem] = lint_context(context)
    assert problem.message.startswith("For `vault.narrow`: This rule always passes")


def test_a_case_that_cannot_be_read_is_reported_once() -> None:
    file = analysed(parse_context(treasury_text(('subject = "treasurer-1"', 'subject = "nobody"'))))
    assert (len(file.errors), file.warnings) == (1, [])
