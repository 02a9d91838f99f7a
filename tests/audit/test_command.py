import csv
import io
import json
import signal
import subprocess
import sys
from contextlib import closing

import pytest

from ondac_tui.cli.main import run_command
from ondac_tui.errors import OndacError
from ondac_tui.wording import iso_time
from ondac_tui.workspace.audit import Filter, Kind, entry_json
from ondac_tui.workspace.audit_filter import parse_filter, parse_time
from ondac_tui.workspace.opening import open_workspace
from tests.audit.scene import INTERN, TREASURER, Scene, offering
from tests.support.chain import account
from tests.support.workspace import options_for


@pytest.fixture
def audit(story, capsys, tmp_path, monkeypatch):
    monkeypatch.setenv("ONDAC_HOME", str(tmp_path))

    def run(*arguments, url=story.scene.url, status=0):
        assert (
            run_command(["audit", "--rpc-url", url, "--context", str(story.scene.context), *arguments])
            == status
        )
        return capsys.readouterr()

    return run


def objects(printed):
    return [json.loads(line) for line in printed.out.splitlines()]


def test_json_lines_and_filters(audit, story, fresh):
    middle = fresh[len(fresh) // 2]
    did = f"did:pkh:eip155:31337:{account(INTERN)}"
    for arguments, matches in {
        (): lambda e: True,
        ("--denied",): lambda e: e.kind is Kind.DENIED,
        ("--permitted", "--changes"): lambda e: e.kind is not Kind.DENIED,
        # Today's name finds what happened under the old one.
        ("--subject", "trainee"): lambda e: e.subject == account(INTERN),
        ("--subject", did, "--target", "plain"): lambda e: (
            e.who == "intern" and e.outcome.target_name == "plain"
        ),
        ("--denied", "--function", "peek(uint amount)"): lambda e: e.outcome.function == "peek",
        ("--denied", "--policy", "caps"): lambda e: e.kind is Kind.DENIED and e.outcome.policy == "caps",
        ("--changes", "--target", "managed", "--search", "FROZE"): lambda e: e.tx == story.acts["freeze"].tx,
        ("--since", iso_time(middle.time)): lambda e: e.time >= middle.time,
        ("--until", str(middle.time)): lambda e: e.time <= middle.time,
        ("--limit", "2"): lambda e: e in fresh[-2:],
    }.items():
        expected = [entry_json(entry) for entry in fresh if matches(entry)]
        assert expected, arguments
        assert objects(audit("--json", *arguments)) == expected, arguments
    (line,) = objects(audit("--json", "--search", f"0x{story.acts['over the limit'].tx.hex()}"))
    assert list(line.items())[:7] == [
        ("kind", "denied"),
        ("block", line["block"]),
        ("tx", f"0x{story.acts['over the limit'].tx.hex()}"),
        ("subject", str(account(TREASURER))),
        ("target", "vault"),
        ("function", "withdraw"),
        ("reason", "clause failed: args.amount <= $limit"),
    ]


def test_hostile_arguments_stay_text(audit, fresh):
    text, table = audit().out, audit("--csv").out
    assert "[/b][red]\\u{1b}[2J" in text
    assert all(line.isprintable() for line in (*text.split("\n"), *table.split("\r\n")))
    rows = list(csv.DictReader(io.StringIO(table)))
    assert len(rows) == len(fresh)
    assert any(";'=cmd()" in row["arguments"] for row in rows)


def test_statistics(audit, fresh):
    (found,) = objects(audit("--stats", "--json"))
    denials = [entry for entry in fresh if entry.kind is Kind.DENIED]
    assert found["denials"] == sum(bar["denials"] for bar in found["over_time"]) == len(denials)
    count = sum(entry.who == "intern" for entry in denials)
    assert {"subject": str(account(INTERN)), "name": "intern", "denials": count} in found["subjects"]
    assert "limits: args.amount <= $limit" in audit("--stats").out


def test_what_the_node_cannot_show_is_a_warning(audit, story):
    audit()
    with offering(story.scene.url) as proxy:
        assert "No traces" not in audit(url=proxy.url).err
        printed = audit("--denied", "--rebuild", url=proxy.url)
    assert "warning: No traces for blocks" in printed.err
    assert "(inferred)" in printed.out


def test_wrong_input(audit):
    assert "not a time" in audit("--since", "yesterdayish", status=1).err
    assert "not an address" in audit("--subject", "0x12", status=1).err
    assert "either" in audit("--csv", "--json", status=2).err
    assert audit("--subject", "nobody").out == "No entries match.\n"


def test_follow_prints_what_arrives_and_tells_of_a_reorganisation(start_node):
    node = start_node()
    scene = Scene(node.url)
    scene.send(TREASURER, scene.withdraw(11))
    arguments = [
        "audit",
        "--denied",
        "--follow",
        "--json",
        "--rpc-url",
        node.url,
        "--context",
        str(scene.context),
    ]
    command = [sys.executable, "-c", "from ondac_tui.cli.main import main; main()", *arguments]
    with (
        closing(scene.rpc),
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process,
    ):
        try:
            lines = (json.loads(line)["arguments"] for line in process.stdout)
            assert next(lines).endswith("11")
            scene.send(TREASURER, scene.withdraw(1))
            scene.send(TREASURER, scene.withdraw(12))
            assert next(lines).endswith("12")
            node.call("anvil_reorg", 1, [[scene.transaction(TREASURER, scene.withdraw(13)), 0]])
            assert next(lines).endswith("13")
            process.send_signal(signal.SIGINT)
            rest, warnings = process.communicate(timeout=60)
        finally:
            process.kill()
    assert (process.returncode, rest) == (0, "")
    assert "reorganised" in warnings


def test_a_typed_filter(story):
    with open_workspace(options_for(story.scene.url, story.scene.context)) as workspace:
        snapshot = workspace.snapshot
    typed = 'is:den,ch Subject:trainee  policy:"two words" "a phrase" amount: since: until:2027-01-31 "open'
    assert parse_filter(typed, snapshot) == Filter(
        frozenset({Kind.DENIED, Kind.CHANGE}),
        subject=account(INTERN).hex,
        policy="two words",
        until=1_801_439_999,
        words=("a phrase", "amount:", "open"),
    )
    with pytest.raises(OndacError, match="not an outcome"):
        parse_filter("is:maybe", snapshot)


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("2h", 10**9 - 7200),
        ("30 min ago", 10**9 - 1800),
        ("999999 weeks", 0),
        ("2027-01-31", 1_801_353_600),
        ("2027-01-31T09:00+09:00", 1_801_353_600),
        ("1801353600", 1_801_353_600),
    ],
)
def test_times(text, seconds):
    assert parse_time(text, 10**9) == seconds
