"""The manual's pages on commands, teams and Python."""

import re
import shlex

import click
import pytest

from ondac_tui import api
from ondac_tui.cli.main import ondac_tui
from ondac_tui.workspace.settings import load_settings, settings_path
from tests.support.node import ADDRESSES, KEYS
from tests.support.tools import ROOT
from tests.support.workspace import VAULT


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def blocks(name, language):
    return re.findall(f"```{language}\n(.*?)```", page(name), re.DOTALL)


def command_lines(block):
    return [
        shlex.split(line, comments=True)[1:] for line in block.splitlines() if line.startswith("ondac-tui")
    ]


def leaves(command, path=()):
    if not isinstance(command, click.Group):
        return {path: command}
    context = click.Context(command)
    children = (
        leaves(command.get_command(context, name), (*path, name)) for name in command.list_commands(context)
    )
    return {key: leaf for child in children for key, leaf in child.items()}


@pytest.fixture
def project(ondac, node, tmp_path, monkeypatch):
    (tmp_path / "context.toml").write_text(blocks("files.md", "toml")[0], encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("ETH_RPC_URL", node.url)
    monkeypatch.setenv("ONDAC_PRIVATE_KEY", KEYS[0])


def test_the_first_example_of_the_commands_runs(ondac, project, monkeypatch):
    deploy, *others = command_lines(blocks("commands.md", "sh")[0])
    monkeypatch.setenv("ONDAC_CONTEXT", ondac(*deploy).out.split("=")[-1].strip())
    assert "PERMIT\n" in [ondac(*words).out for words in others]


def test_the_python_examples_run(project, capsys):
    exec("\n".join(blocks("python.md", "python")), {})
    assert "withdrawals.cap" in capsys.readouterr().out


def test_the_settings_example_is_read(ondac):
    settings_path().parent.mkdir()
    settings_path().write_text(blocks("commands.md", "toml")[0])
    assert load_settings().profiles["treasury"].account == "admin"


def test_every_command_is_listed_and_every_example_is_a_valid_command_line():
    commands = leaves(ondac_tui)
    assert [path for path in commands if f"`{' '.join(path)}" not in page("commands.md")] == []
    examples = [words for block in blocks("team.md", "sh") for words in command_lines(block)]
    assert len(examples) > 10
    for words in examples:
        depth = 1 if (words[0],) in commands else 2
        commands[tuple(words[:depth])].make_context("ondac-tui", words[depth:])


def test_every_public_name_is_documented():
    methods = [name for name in vars(api.Client) if not name.startswith("_") and name != "close"]
    assert [name for name in (*api.__all__, *methods) if f"`{name}" not in page("python.md")] == []


def test_a_team_works_through_the_python_api(ondac, node, vault_file):
    first, second = (api.SignerOptions(private_key=key) for key in KEYS[:2])
    made = api.deploy(node.url, signer=first, identity="pkh", administrators=ADDRESSES[:2], threshold=2)
    with (
        api.connect(node.url, made.context, signer=first) as proposer,
        api.connect(node.url, made.context, signer=second) as cosigner,
    ):
        cancelled = proposer.apply(api.load(vault_file)).proposal
        assert cosigner.cancel(cancelled).status == "cancelled"
        proposer.apply(api.loads(VAULT))
        [proposal] = cosigner.proposals()
        with pytest.raises(api.OndacError, match="cannot be executed yet"):
            cosigner.execute(proposal.id)
        assert cosigner.approve(proposal.id).status == "applied"
        assert proposer.freeze("vault").status == "frozen"
        assert cosigner.export().frozen == {"vault"}
    vault_file.write_text("format = 1\n[policy]")
    assert [(problem.line, problem.warning) for problem in api.check(vault_file)] == [(2, False)]
