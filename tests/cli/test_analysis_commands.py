"""Lints, cases and access as `check`, `plan`, `apply` and `approve` show them."""

import json
import re
import shlex
from pathlib import Path

import pytest

from tests.support.analysis_context import treasury_text
from tests.support.node import ADDRESSES
from tests.support.tools import ROOT

WIDER, NARROWER = ("10 ether", "20 ether"), ("10 ether", "5 ether")


@pytest.fixture
def write(tmp_path: Path):
    def file(name: str, *replacements: tuple[str, str]) -> Path:
        (tmp_path / name).write_text(treasury_text(*replacements), encoding="utf-8")
        return tmp_path / name

    return file


def test_a_lint_warns_and_a_failing_case_is_an_error(ondac, write):
    [warning] = ondac(
        "check", write("a.toml", ("subject == $owner", "subject == $owner or true")), "--json"
    ).json["warnings"]
    assert "always passes" in warning["message"]
    assert warning["column"] == len("rule = '") + 1
    [error] = ondac("check", write("b.toml", WIDER), "--json", status=1).json["errors"]
    assert "`too-much` expects a denial" in error["message"]


@pytest.mark.parametrize(
    ("change", "relation", "status"),
    [
        (WIDER, "wider", 1),
        (NARROWER, "narrower", 0),
        (("args.amount <= $limit", "not (args.amount > $limit)"), "same", 0),
        (('subject.role == "treasurer"', 'subject.role == "auditor"'), "different", 1),
        (('role = "auditor"', 'role = "treasurer"'), "same", 1),
    ],
)
def test_plan_fails_on_anything_that_widens(ondac, write, tmp_path, change, relation, status):
    old, new = write("old.toml"), write("new.toml", change)
    ondac("plan", new, "--against", old)
    [entry] = ondac("plan", new, "--against", old, "--fail-on-wider", "--json", status=status).json["access"]
    assert (entry["target"], entry["function"], entry["relation"]) == ("vault", "withdraw", relation)
    assert (entry["example"] is None) == (relation == "same" and not status)
    if entry["example"]:
        (tmp_path / "example.jsonl").write_text(json.dumps(entry["example"]))
        decided = (
            ondac("decide", "--file", each, "--batch", tmp_path / "example.jsonl", "--json")
            for each in (old, new)
        )
        assert [each.json["permit"] for each in decided] == [not status, bool(status)]


def test_both_signers_are_told_that_access_widens(ondac, write, use_context):
    use_context()
    ondac("apply", write("old.toml"), "--yes")
    team = f"format = 1\n[administration]\nadministrators = {json.dumps(ADDRESSES[:2])}\nthreshold = 2\n"
    ondac("apply", write("team.toml", ("format = 1\n", team)), "--yes")
    proposed = ondac("apply", write("new.toml", WIDER), "--yes", "--json")
    approved = ondac("approve", proposed.json["proposal"], "--yes", key=1)
    for shown in (proposed.err, approved.out):
        assert "ACCESS WIDENS" in shown
        assert "gain: treasurer-1, treasurer-2" in shown
        assert "`too-much` expects a denial" in shown


def test_plan_finds_the_recorded_requests_that_would_turn(ondac, demo_home, monkeypatch, tmp_path):
    monkeypatch.setenv("ONDAC_HOME", str(demo_home))
    exported = ondac("export", "--profile", "sandbox", key=None).out
    file = tmp_path / "demo.toml"
    file.write_text(exported, encoding="utf-8")
    assert ondac("check", file, "--json").json == {"errors": [], "warnings": []}
    file.write_text(exported.replace('"10 ether"', '"20 ether"'), encoding="utf-8")
    [turned] = ondac("plan", file, "--profile", "sandbox", "--json", key=None).json["flipped"]
    assert not turned["was_permitted"]
    assert 10**19 < int(turned["request"]["args"]["amount"]) <= 2 * 10**19


def test_the_manuals_example_prints_what_it_shows(ondac, tmp_path, monkeypatch):
    page = (ROOT / "docs" / "analysis.md").read_text(encoding="utf-8")
    context, shell, shown = (
        re.search(f"```{kind}\n(.*?)```", page, re.DOTALL)[1] for kind in ("toml", "sh", "text")
    )
    (tmp_path / "old.toml").write_text(context, encoding="utf-8")
    (tmp_path / "new.toml").write_text(context.replace('"10 ether"', '"20 ether"'), encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    check, plan = (shlex.split(line)[1:] for line in shell.splitlines() if line.startswith("ondac-tui"))
    assert "0 errors, 0 warnings" in ondac(*check).out
    # The solver is free to choose the example.
    printed, promised = (
        re.sub(r"(now permitted: \S+).*", r"\1", each) for each in (ondac(*plan, status=1).out, shown)
    )
    assert printed == promised
