"""Runs the commands of the manual's pages, in a real shell, on copies of the examples."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from ondac_tui.sandbox.imports import OPENZEPPELIN_VERSION, openzeppelin
from ondac_tui.sandbox.solidity import solc
from tests.support.tools import ROOT, cast, forge

# A line that ends with `# prints WORDS` must have a line of output that holds them.
PRINTS = re.compile(r"^(.*?) +# prints (.*)$", re.MULTILINE)
EXPECT = 'expect() { local out; out=$(cat); grep -qwF -- "$1" <<<"$out" || { echo "No $1: $out"; false; }; }'


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8")


def commands(name):
    script = "".join(re.findall("```sh\n(.*?)```", page(name), re.DOTALL))
    return PRINTS.sub(lambda line: f"{line[1]} | expect {shlex.quote(line[2])}", script)


@pytest.fixture
def follow(start_node, tmp_path):
    """Follows an example's page, then runs `more`. Returns all that was printed."""

    def run(example, more=""):
        folder = shutil.copytree(ROOT / "examples" / example, tmp_path / example)
        # In place of the page's `npm install`.
        shutil.copytree(openzeppelin(), folder / "node_modules" / "@openzeppelin" / "contracts")
        programs = (Path(sys.executable).parent, forge().parent, cast().parent, os.environ["PATH"])
        settings = {
            "PATH": os.pathsep.join(map(str, programs)),
            "HOME": str(tmp_path),
            "ONDAC_HOME": str(tmp_path / "home"),
            "ETH_RPC_URL": start_node().url,
            "FOUNDRY_SOLC": str(solc()),
            "FOUNDRY_OFFLINE": "true",
            "NO_COLOR": "1",
        }
        script = "\n".join([EXPECT, commands("guarding"), commands(f"guarding-{example}"), more])
        done = subprocess.run(
            ["bash", "-euo", "pipefail", "-c", script],
            cwd=folder,
            env=os.environ | settings,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            check=False,
        )
        assert done.returncode == 0, done.stdout
        return done.stdout

    return run


def test_protected_guards_a_new_contract_under_every_compiler_setting(follow, tmp_path):
    settings = ["--optimize", "--via-ir --optimize false", "--via-ir --optimize"]
    more = "\n".join(f"forge test --fork-url $ETH_RPC_URL --deny warnings {each}" for each in settings)
    # The page has spent 6 ether of today's cap, which the tests of a fork would find used up.
    printed = follow("protected", f"cast rpc evm_increaseTime 86400\ncast rpc evm_mine\n{more}")
    assert printed.count("6 tests passed, 0 failed") == 4
    assert printed.count("Compiler run successful!") == 4
    assert "warning" not in printed.lower()
    built = json.loads((tmp_path / "protected/out/Treasury.sol/Treasury.json").read_text())
    assert built["metadata"]["settings"]["viaIR"]


def test_the_gateway_owns_an_unmodified_contract(follow):
    assert follow("ownable").count(": enforced") == 3


def test_the_context_is_the_authority_of_an_unmodified_contract(follow):
    assert follow("access-managed").count(": enforced") == 1


def test_the_pages_agree_with_the_examples():
    assert f"@openzeppelin/contracts@{OPENZEPPELIN_VERSION}`" in page("guarding")
    [excerpt] = re.findall("```solidity\n(.*?)```", page("guarding-protected"), re.DOTALL)
    source = (ROOT / "examples/protected/src/Treasury.sol").read_text()
    assert set(excerpt.splitlines()) <= set(source.splitlines())
