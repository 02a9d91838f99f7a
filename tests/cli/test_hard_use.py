"""Commands under large batches, limits, broken streams and misplaced secrets."""

import json
import os
import subprocess
import sys
import tracemalloc
from pathlib import Path

import pytest

from benchmarks.limits import LIMITS, refusal
from ondac_tui.cli.decide import LONGEST_REASON
from ondac_tui.model.file_reader import parse_context
from tests.support.chain import deploy_context
from tests.support.node import ADDRESSES, KEYS
from tests.support.workspace import VAULT

COMMAND = (sys.executable, "-m", "ondac_tui")


def line(account, **args):
    request = {"subject": ADDRESSES[account], "target": "vault", "function": "withdraw", "args": args}
    return json.dumps(request) + "\n"


@pytest.fixture
def batch(tmp_path):
    return tmp_path / "batch.jsonl"


@pytest.mark.parametrize("limit", LIMITS, ids=lambda limit: limit.name)
def test_input_past_a_limit_is_refused_by_name_under_a_memory_cap(limit):
    assert not parse_context(limit.file_of(limit.most)).errors
    assert limit.words in parse_context(limit.file_of(limit.most + 1)).errors[0].message
    assert limit.words in refusal(limit.file_of(limit.far))[0]


def test_a_resource_argument_may_be_left_out_unless_the_rule_reads_the_resource(ondac, vault_file, batch):
    text = VAULT.replace("uint256 amount)", "uint256 amount, string invoice)") + 'resource = "args.invoice"\n'
    vault_file.write_text(text)
    batch.write_text(line(5, amount="5"))
    asking = ("decide", "--file", vault_file, "--batch", batch, "--json")
    assert ondac(*asking).json["permit"]
    reading = text.replace("$limit'''", "$limit and not has(resource.paid)'''")
    vault_file.write_text(reading + '[attributes.resource]\npaid = "bool"\n')
    assert "`invoice`" in ondac(*asking, status=1).json["error"]


def test_a_long_batch_keeps_its_order_on_chain_and_off(ondac, use_context, vault_file, batch):
    use_context(VAULT)
    batch.write_text("".join(line(5 + (n % 7 == 0), amount=n * 10**16) for n in range(1_200)))
    on_chain = ondac("decide", "--batch", batch, "--json").lines
    assert [each["permit"] for each in on_chain] == [n % 7 != 0 and n <= 1_000 for n in range(1_200)]
    assert ondac("decide", "--batch", batch, "--file", vault_file, "--json").lines == on_chain


def test_a_rule_about_time_is_asked_at_the_pending_block(ondac, start_node, batch):
    node = start_node()
    deployed = deploy_context(node.url)
    opens = deployed.rpc.head().time + 1_000
    deployed.apply(VAULT.replace("args.amount <= $limit", f"args.amount <= $limit and env.time >= {opens}"))
    batch.write_text(line(5, amount=1))
    asking = ("decide", "--batch", batch, "--json", "--rpc-url", node.url, "--context", deployed.address)
    assert not ondac(*asking).json["permit"]
    deployed.rpc.call("evm_setNextBlockTimestamp", opens)
    assert ondac(*asking).json["permit"]


def test_a_batch_is_not_held_in_memory(ondac, vault_file, batch):
    batch.write_text(line(5, amount=1).replace("{", "{" + " " * 40_000, 1) * 1_000)
    tracemalloc.start()
    try:
        answers = ondac("decide", "--file", vault_file, "--batch", batch, "--json").lines
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert [each["permit"] for each in answers] == [True] * 1_000
    assert peak < batch.stat().st_size / 2


def test_the_reason_of_a_long_rule_is_cut(ondac, vault_file, batch):
    choices = " or ".join(f'subject.role == "role-{n}"' for n in range(100))
    vault_file.write_text(VAULT.replace('subject.role == "treasurer"', f"({choices})"))
    batch.write_text(line(5, amount=1))
    reason = ondac("decide", "--file", vault_file, "--batch", batch, "--json").json["reason"]
    assert (len(reason), reason[-1]) == (LONGEST_REASON, "…")


@pytest.mark.parametrize(
    "words",
    [
        ("check", KEYS[1]),
        ("export", "--profile", KEYS[1]),
        ("approve", "1234", f"--profile={KEYS[1]}"),
        ("deploy", "--delay", KEYS[1][2:]),
        ("export", "--context", f"https://node.invalid/{KEYS[1][2:30]}"),
        ("plan", f"https://node.invalid/{KEYS[1][2:30]}"),
    ],
)
def test_a_secret_in_the_wrong_place_is_not_repeated(ondac, words):
    result = ondac(*words, "--json", status=2)
    assert "Argument" in result.err
    assert KEYS[1][2:20] not in result.out + result.err


def test_check_ignores_the_connection(ondac, vault_file):
    assert not ondac("check", vault_file, "--profile", "none", "--read-only", "--json").json["errors"]


def test_a_result_that_cannot_be_written_is_a_plain_failure(vault_file):
    with Path(vault_file).open() as unwritable:
        done = subprocess.run(
            [*COMMAND, "check", vault_file, "--json"],
            stdout=unwritable,
            stderr=subprocess.PIPE,
            text=True,
            check=False,
        )
    assert done.returncode == 1
    assert done.stderr.startswith("error: Cannot write the result")
    assert done.stderr.count("\n") == 1


def test_with_a_node_the_deepest_rule_applies_and_deep_json_is_refused(use_context, ondac, vault_file, batch):
    use_context()
    rule = "args.amount == 1"
    for depth in range(62):
        rule = f"args.amount > 0 and ({rule})" if depth % 2 else f"args.amount == 0 or ({rule})"
    vault_file.write_text(VAULT.replace("args.amount <= $limit", f"args.amount <= $limit and ({rule})"))
    batch.write_text(line(5, amount=1) + "[" * 200_000)

    # In a process of its own, where nothing else has imported web3.
    def run(*words):
        environment = {**os.environ, "ONDAC_PRIVATE_KEY": KEYS[0]}
        done = subprocess.run([*COMMAND, *words, "--json"], capture_output=True, env=environment, check=False)
        return json.loads(done.stdout)

    assert run("apply", vault_file, "--yes")["status"] == "applied"
    assert "line 2: The JSON is nested too deeply" in run("decide", "--batch", batch)["error"]
