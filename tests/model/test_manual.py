"""The examples in docs/files.md."""

import re
from pathlib import Path

from ondac_tui.model.csv_import import import_csv
from ondac_tui.model.deciding import decide
from ondac_tui.model.file_reader import parse_context
from ondac_tui.model.requests import parse_request
from ondac_tui.policy.syntax import Scope
from tests.model.samples import AUDITOR, TREASURER, read_requests

PAGE = (Path(__file__).parents[2] / "docs" / "files.md").read_text(encoding="utf-8")
EXAMPLES = dict(re.findall(r"```(\w+)\n(.*?)```", PAGE, re.DOTALL))


def test_the_context_file_decides_its_requests() -> None:
    read = parse_context(EXAMPLES["toml"])
    context = read.require()
    assert read.warnings == []
    [request] = read_requests(EXAMPLES["json"], context)
    assert decide(context, request).permit
    assert not decide(context, parse_request(context.cases["over-the-cap"].request, context)).permit


def test_the_table_imports() -> None:
    context = import_csv(parse_context(EXAMPLES["toml"]).require(), Scope.SUBJECT, EXAMPLES["csv"]).context
    assert context is not None
    assert context.names == {TREASURER: "treasurer-1", AUDITOR: "auditor-1"}
    assert context.subjects == {
        AUDITOR: {"role": "auditor", "teams": {"finance", "risk"}, "verified": True},
        TREASURER: {"role": "treasurer", "verified": False},
    }
