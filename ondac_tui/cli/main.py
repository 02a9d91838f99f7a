"""The `ondac-tui` command: the screen by itself, and everything else as subcommands."""

from __future__ import annotations

import importlib
import io
import os
import sys
from collections.abc import Sequence

import click

from ondac_tui.cli.options import connect_options, connection_flags, json_flag
from ondac_tui.cli.output import Output, OutputLost, is_terminal
from ondac_tui.cli.secrets import refuse_misplaced_secrets, without_secrets
from ondac_tui.errors import OndacError

FAILED, WRONG_USAGE = 1, 2

# Each command's module is imported only when it is needed. The order is that of `--help`.
COMMANDS = {
    "Policies as files": {
        "check": "check:check",
        "plan": "plan:plan",
        "apply": "apply:apply",
        "export": "export:export",
        "decide": "decide:decide",
        "audit": "audit:audit",
        "probe": "guard:probe",
    },
    "Administering": {
        "status": "status:status",
        "proposals": "proposals:proposals",
        "approve": "proposals:approve",
        "execute": "proposals:execute",
        "cancel": "proposals:cancel",
        "restage": "proposals:restage",
        "proposal": "proposal_files:proposal",
        "wallet": "wallets:wallet",
        "freeze": "freeze:freeze",
        "thaw": "freeze:thaw",
        "identity": "identity:identity",
        "resume": "recovery:resume",
        "speed-up": "recovery:speed_up",
    },
    "Setting up": {
        "deploy": "deploy:deploy",
        "deploy-engine": "deploy:deploy_engine",
        "contracts": "guard:contracts",
        "library": "library:library",
        "profiles": "profiles:profiles",
        "sandbox": "sandbox:sandbox",
        "completion": "completion:completion",
    },
}
_PLACES = {name: place for section in COMMANDS.values() for name, place in section.items()}


class LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_PLACES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return _load(cmd_name) if cmd_name in _PLACES else None

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if args[0] not in _PLACES and not ctx.resilient_parsing:
            from ondac_tui.model.problems import unknown

            raise click.UsageError(str(unknown("command", args[0], _PLACES)), ctx)
        return super().resolve_command(ctx, args)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, section in COMMANDS.items():
            with formatter.section(title):
                formatter.write_dl([(name, _load(name).get_short_help_str(100)) for name in section])


def _load(name: str) -> click.Command:
    module, attribute = _PLACES[name].split(":")
    command: click.Command = getattr(importlib.import_module(f"ondac_tui.cli.{module}"), attribute)
    return command


@click.group(
    "ondac-tui",
    cls=LazyGroup,
    invoke_without_command=True,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@connection_flags
@json_flag
@click.version_option(package_name="ondac-tui", message="%(prog)s %(version)s")
@click.pass_context
def ondac_tui(ctx: click.Context, /, **_: object) -> None:
    """Write, preview, sign and audit access-control policies for smart contracts.

    With no command, open the screen: on the named or the last connection, or else on a sandbox with a demo.
    """
    if ctx.invoked_subcommand:
        return
    if ctx.params["json"]:
        raise click.UsageError("--json needs a command.")
    options = connect_options(ctx, for_screen=True)
    if not (is_terminal(sys.stdin) and is_terminal(sys.stdout)):
        raise OndacError(
            "The screen needs a terminal.", "In a script, use a command: see `ondac-tui --help`."
        )
    # At Textual's 60 frames a second, a key's answer waits up to 33 ms behind any other paint.
    os.environ.setdefault("TEXTUAL_FPS", "250")
    from ondac_tui.ui.app import run

    run(options)


def run_command(arguments: Sequence[str]) -> int:
    """Run a command line, and return its exit status."""
    out = Output(as_json="--json" in arguments)
    try:
        refuse_misplaced_secrets(arguments)
        return int(ondac_tui.main(list(arguments), "ondac-tui", standalone_mode=False) or 0)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return WRONG_USAGE
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "ondac-tui"
        out.error(OndacError(without_secrets(error.format_message()), f"See `{command} --help`."))
        return WRONG_USAGE
    except click.Abort:
        out.error(OndacError("Interrupted.", "If anything was being sent, the same command finishes it."))
    except OndacError as error:
        out.error(error)
    except MemoryError:
        out.error(OndacError("The command ran out of memory.", "Give it more, or a smaller input."))
    return FAILED


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A terminal's code page may lack a character of a rule or a name.
            stream.reconfigure(errors="backslashreplace")
    try:
        sys.exit(run_command(sys.argv[1:]))
    except OutputLost as error:
        # Python flushes once more as it exits, and would complain again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        Output(as_json=False).error(OndacError(f"Cannot write the result: {error}."))
        sys.exit(FAILED)
