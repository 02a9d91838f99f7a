import json
import os
import subprocess
import sys

import pytest

from ondac_tui.cli.main import COMMANDS
from tests.support.node import ADDRESSES
from tests.support.workspace import VAULT


def withdrawal(account, amount):
    args = {"to": ADDRESSES[9], "amount": amount}
    return {"subject": ADDRESSES[account], "target": "vault", "function": "withdraw", "args": args}


def test_check_points_into_the_file(ondac, vault_file):
    assert ondac("check", vault_file, "--json").json["errors"] == []
    vault_file.write_text(VAULT.replace("subject.role ==", "subject.rol =="))
    [error] = ondac("check", "--json", vault_file, status=1).json["errors"]
    line = vault_file.read_text().splitlines()[error["line"] - 1]
    assert "rol ==" in line[error["column"] - 1 :]
    assert "`role`" in error["message"]
    assert (
        f"{vault_file}:{error['line']}:{error['column']}: error:" in ondac("check", vault_file, status=1).out
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_as_a_clean_one(ondac, vault_file, tmp_path, encoding):
    saved = tmp_path / "saved.toml"
    saved.write_bytes(VAULT.replace("\n", "\r\n").encode(encoding))
    assert ondac("plan", saved, "--against", vault_file, "--json").json["changes"] == []


def test_a_file_that_cannot_be_read_is_a_failure_in_json_too(ondac, tmp_path):
    [error] = ondac("check", tmp_path / "absent.toml", "--json", status=1).json["errors"]
    assert "Cannot read" in error["message"]
    assert "Cannot read" in ondac("plan", tmp_path, "--against", tmp_path, "--json", status=1).json["error"]


def test_plan_against_a_file_makes_removals_stand_out(ondac, vault_file, tmp_path):
    new = tmp_path / "new.toml"
    new.write_text(VAULT.replace('role = "intern"', "").replace("<= $limit", "< $limit"))
    changes = ondac("plan", new, "--against", vault_file, "--json").json["changes"]
    assert [(each["kind"], each["section"]) for each in changes] == [
        ("changed", "policies"),
        ("removed", "subjects"),
    ]
    text = ondac("plan", new, "--against", vault_file).out
    assert "    - and args.amount <= $limit\n    + and args.amount < $limit\n" in text
    assert "(REMOVED)" in text


def test_decide_answers_a_batch_in_order(ondac, vault_file, tmp_path):
    batch = tmp_path / "batch.jsonl"
    requests = [withdrawal(5, 5), withdrawal(5, "11 ether"), withdrawal(6, "5")]
    batch.write_text("".join(json.dumps(each) + "\n" for each in requests))
    answers = ondac("decide", "--json", "--batch", batch, "--file", vault_file).lines
    assert [each["permit"] for each in answers] == [True, False, False]
    assert "args.amount <= $limit" in answers[1]["reason"]


def test_a_bad_line_fails_the_whole_batch(ondac, vault_file, tmp_path):
    batch = tmp_path / "batch.jsonl"
    batch.write_text(json.dumps(withdrawal(5, 5)) + "\n{oops\n")
    result = ondac("decide", "--batch", batch, "--file", vault_file, "--json", status=1)
    assert [each["line"] for each in result.json["errors"]] == [2]


def test_decide_takes_one_request_by_flags_and_says_what_it_guessed(ondac, vault_file):
    rule = '$limit and $urgent and env.time < date("2030-01-01") and env.chain == 5'
    text = VAULT.replace("$limit'''", f'{rule}\'\'\'\nparams.urgent = {{ type = "bool", from = "request" }}')
    vault_file.write_text(text)
    asking = ("decide", "--file", vault_file, "--subject", ADDRESSES[5], "--target", "vault")
    asking += ("--function", "withdraw", "--arg", "amount=1 ether", "--request", "urgent=true")
    assert ondac(*asking, "--time", "2029-12-31", "--chain-id", 5).out == "PERMIT\n"
    assert ondac(*asking, "--time", "2030-01-01", "--chain-id", 5).out.startswith("DENY")
    assert "env.chain is undefined" in ondac(*asking, "--time", "2029-12-31").err
    assert "`urgent`" in ondac(*asking, "--request", "urgnet=true", status=1).err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["aply"], "`apply`"),
        (["check"], "FILE"),
        (["export", "--no-such-flag"], "--no-such-flag"),
        (["export"], "ETH_RPC_URL"),
        (["deploy"], "ETH_RPC_URL"),
        (["export", "--rpc-url", "http://node.invalid"], "ONDAC_CONTEXT"),
        (["decide", "--file", "x"], "--batch"),
        (["export", "--account", "a", "--keystore", "b"], "not both"),
    ],
)
def test_wrong_usage_exits_with_2(ondac, words, message):
    assert message in ondac(*words, "--json", status=2).json["error"]


def test_the_screen_needs_a_terminal(ondac):
    assert "needs a terminal" in ondac(status=1).err


def test_text_from_a_file_cannot_steer_the_terminal(ondac, tmp_path):
    path = tmp_path / "\x1b[2J.toml"
    path.write_text('format = 1\n"\\u001b]0;x\\u0007" = 1\n')
    result = ondac("check", path, status=1)
    assert "\x1b" not in result.out + result.err
    assert "\\u{1b}" in result.out


def test_every_command_has_help_and_takes_json(ondac):
    groups = {"proposal", "identity", "library", "wallet"}
    for name in (name for section in COMMANDS.values() for name in section):
        assert ("Commands:" if name in groups else "--json") in ondac(name, "--help").out
    assert ondac("--version").out.startswith("ondac-tui 0.")


def test_the_shell_completes_commands(ondac):
    assert "_ONDAC_TUI_COMPLETE" in ondac("completion", "zsh").out
    asking = {"_ONDAC_TUI_COMPLETE": "bash_complete", "COMP_WORDS": "ondac-tui app", "COMP_CWORD": "1"}
    done = subprocess.run(
        [sys.executable, "-m", "ondac_tui"], env=os.environ | asking, capture_output=True, text=True
    )
    assert done.stdout.split() == ["plain,apply", "plain,approve"]


def test_offline_commands_load_no_ethereum_library(vault_file, tmp_path):
    batch = tmp_path / "batch.jsonl"
    batch.write_text(json.dumps(withdrawal(5, 5)))
    lines = [
        ["--help"],
        ["check", str(vault_file)],
        ["decide", "--file", str(vault_file), "--batch", str(batch)],
    ]
    script = (
        "import sys; from ondac_tui.cli.main import run_command\n"
        f"assert [run_command(words) for words in {lines!r}] == [0, 0, 0]\n"
        "print(sorted({'web3', 'eth_account', 'eth_abi', 'textual'} & set(sys.modules)))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout.splitlines()[-1] == "[]"
