"""`decide`: would these requests be permitted?"""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ondac_tui.cli.options import FILE, connect, connection_options, json_option
from ondac_tui.cli.output import Output
from ondac_tui.errors import OndacError
from ondac_tui.wording import shortened
from ondac_tui.workspace.options import ConnectOptions
from ondac_tui.workspace.progress import Step

if TYPE_CHECKING:
    from ondac_tui.model.context import Context
    from ondac_tui.policy.decision import Decision
    from ondac_tui.policy.request import Request

# A rule that is one long `or` fails as a whole, and would fill every line of a batch with kilobytes.
LONGEST_REASON = 300
_PROGRESS_EVERY = 10_000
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
            asked = partial(_requests, batch, single, workspace.snapshot.live, workspace.snapshot.chain_id)
            # A first pass finds a bad line before the node is kept busy. A pipe can be read only once.
            total = sum(1 for _ in asked()) if batch and str(batch) != "-" and os.path.isfile(batch) else 0
            out.busy("Asking the contracts")
            decisions = workspace.requests.decide(_counted(asked(), total, out))
    out.results(decisions, _as_json, _as_text)


def _as_json(decision: Decision) -> dict[str, object]:
    return {
        "permit": decision.permit,
        "reason": shortened(decision.reason, LONGEST_REASON),
        "cause": decision.cause.name.lower(),
    }


def _as_text(decision: Decision) -> str:
    return "PERMIT" if decision.permit else f"DENY    {shortened(decision.reason, LONGEST_REASON)}"


def _counted(requests: Iterator[Request], total: int, out: Output) -> Iterator[Request]:
    for done, request in enumerate(requests):
        if done and done % _PROGRESS_EVERY == 0:
            out.progress(Step(f"Asked about {done:,} requests", done, total))
        yield request


def _requests(
    batch: Path | None, flags: dict[str, Any], context: Context, chain_id: int | None
) -> Iterator[Request]:
    from ondac_tui.model.decoding import decode_lines
    from ondac_tui.model.request_lines import stream_requests
    from ondac_tui.workspace.disk import pieces_of, read_lines
    from ondac_tui.workspace.typed_requests import request_from_texts

    if batch is None:
        return iter([request_from_texts(flags, context, chain_id)])
    if str(batch) != "-":
        return stream_requests(read_lines(batch), context, chain_id)
    if sys.stdin is None:
        raise OndacError("There is no stdin to read the requests from.", "Give --batch a file.")
    return stream_requests(decode_lines(pieces_of(sys.stdin.buffer), "stdin"), context, chain_id)
