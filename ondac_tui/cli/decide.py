"""`decide`: would these requests be permitted?"""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ondac_tui.cli.options import FILE, connect, connection_options, json_option
from ondac_tui.cli.output import Output
from ondac_tui.workspace.options import ConnectOptions

if TYPE_CHECKING:
    from ondac_tui.model.context import Context
    from ondac_tui.policy.request import Request

_UINT = click.IntRange(0, 2**256 - 1)


def _pairs(ctx: click.Context, param: click.Parameter, given: tuple[str, ...]) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for name, equals, value in (each.partition("=") for each in given):
        if not equals:
            raise click.BadParameter("write it as NAME=VALUE.")
        if name in pairs:
            raise click.BadParameter(f"{name} is given twice.")
        pairs[name] = value
    return pairs


@click.command()
@click.option("--batch", type=FILE, metavar="REQUESTS", help="A JSON request a line; `-` is stdin.")
@click.option("--file", type=FILE, help="Decide offline, by this context file.")
@click.option("--subject", metavar="ID", help="One request: who makes it.")
@click.option("--target", metavar="NAME", help="One request: the contract.")
@click.option("--function", metavar="NAME", help="One request: the function, by name or signature.")
@click.option("--arg", "args", multiple=True, callback=_pairs, metavar="NAME=VALUE", help="An argument.")
@click.option("--request", multiple=True, callback=_pairs, metavar="NAME=VALUE", help="A request parameter.")
@click.option("--value", metavar="AMOUNT", help="The ether sent, such as `2 ether`.")
@click.option("--time", metavar="TIME", help="With --file: env.time, in seconds or as a date. Default: now.")
@click.option("--block", type=_UINT, metavar="N", help="With --file: env.block.")
@click.option("--chain-id", type=_UINT, metavar="N", help="With --file: env.chain.")
@connection_options
@json_option
def decide(
    batch: Path | None,
    file: Path | None,
    time: str | None,
    block: int | None,
    chain_id: int | None,
    options: ConnectOptions,
    out: Output,
    **flags: Any,
) -> None:
    """Ask whether requests are permitted: of the contracts or, with --file, offline.

    Nothing is sent. A denial is a result, so the exit status is 0.
    """
    from ondac_tui.policy.literals import parse_uint
    from ondac_tui.workspace.files import load_context
    from ondac_tui.workspace.offline import decide_offline

    single = {name: value for name, value in flags.items() if value}
    if batch and single:
        raise click.UsageError("Give --batch or one request's flags, not both.")
    if not batch and not {"subject", "target", "function"} <= single.keys():
        raise click.UsageError("Give --batch, or --subject, --target and --function.")
    if file:
        context = load_context(file, chain_id)
        requests, now = _requests(batch, single, context, chain_id), parse_uint(time) if time else None
        decisions, warnings = decide_offline(context, requests, time=now, block=block, chain_id=chain_id)
        for warning in warnings:
            out.warn(warning)
    elif (time, block, chain_id) != (None, None, None):
        raise click.UsageError("--time, --block and --chain-id need --file: a chain has its own.")
    else:
        with connect(options, out) as workspace:
            snapshot = workspace.snapshot
            out.busy("Asking the contracts")
            decisions = workspace.requests.decide(_requests(batch, single, snapshot.live, snapshot.chain_id))
    for each in decisions:
        out.result(
            {"permit": each.permit, "reason": each.reason, "cause": each.cause.name.lower()},
            "PERMIT" if each.permit else f"DENY    {each.reason}",
        )


def _requests(
    batch: Path | None, flags: dict[str, Any], context: Context, chain_id: int | None
) -> list[Request]:
    from ondac_tui.model.decoding import decode_text
    from ondac_tui.model.request_lines import read_requests
    from ondac_tui.workspace.files import read_text
    from ondac_tui.workspace.typed_requests import request_from_texts

    if batch is None:
        return [request_from_texts(flags, context, chain_id)]
    text = decode_text(sys.stdin.buffer.read(), "stdin") if str(batch) == "-" else read_text(batch)
    return read_requests(text, context, chain_id)
